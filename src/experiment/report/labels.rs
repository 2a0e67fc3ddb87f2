//! The words that figures and tables show in place of keys, metrics and schemes.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::{
    experiment::summary::{column_of, plain},
    input::scenario::Point,
    model::{BitRate, Bytes, Seconds, split_quantity},
};

/// The names of the keys that are swept most, without their places in lists. Any other key is spelled out.
const KEYS: [(&str, &str); 27] = [
    ("caches.size", "cache size"),
    ("ReelCacheSize", "cache size"),
    ("ReelPlanPeriod", "planning period"),
    ("viewers.zipf", "Zipf exponent"),
    ("viewers.count", "viewers at each router"),
    ("viewers.access", "access rate"),
    ("viewers.access_delay", "access delay"),
    ("viewers.access_trace", "bandwidth trace"),
    ("viewers.trace_scale", "scale of the bandwidth trace"),
    ("viewers.session_gap", "time between viewings"),
    ("viewers.watch_time", "watch time"),
    ("viewers.player", "ABR algorithm"),
    ("viewers.device", "device"),
    ("viewers.nodes", "viewers' routers"),
    ("catalog.videos", "number of videos"),
    ("catalog.segments", "segments in a video"),
    ("catalog.segment_duration", "segment duration"),
    ("catalog.bitrates", "bitrate ladder"),
    ("catalog.coding", "coding"),
    ("topology.rate", "link rate"),
    ("topology.delay", "link delay"),
    ("topology.generate.routers", "number of routers"),
    ("topology.generate.depth", "depth of the tree"),
    ("topology.generate.fanout", "fan-out of the tree"),
    ("topology.links", "link"),
    ("control_loss", "share of control messages lost"),
    ("warmup", "warm-up"),
];

/// How a kind of quantity is read, and its units from the smallest up.
type Kind = (fn(&str) -> Option<f64>, &'static [(&'static str, f64)]);

/// The user's labels, by the name of a scheme, a swept key, a swept value or a metric.
#[derive(Debug, Clone, Default)]
pub struct Labels {
    given: BTreeMap<String, String>,
    /// The swept keys. Two that would get the same words keep their places in their lists.
    keys: Vec<String>,
}

/// The values in one unit, and that unit, if all are of one kind: sizes, rates, times, percentages or numbers.
pub fn quantities(names: &[String]) -> Option<(Vec<f64>, &'static str)> {
    let kinds: [Kind; 5] = [
        (|text| text.parse().ok().filter(|value: &f64| value.is_finite()), &[("", 1.0)]),
        (|text| split_quantity(text).filter(|&(_, unit)| unit == "%").map(|(value, _)| value), &[("%", 1.0)]),
        (
            |text| text.parse().ok().map(|Bytes(size)| size as f64),
            &[("B", 1.0), ("kB", 1e3), ("MB", 1e6), ("GB", 1e9), ("TB", 1e12)],
        ),
        (
            |text| text.parse().ok().map(|BitRate(rate)| rate),
            &[("bps", 1.0), ("kbps", 1e3), ("Mbps", 1e6), ("Gbps", 1e9), ("Tbps", 1e12)],
        ),
        (
            |text| text.parse().ok().map(|Seconds(time)| time),
            &[("µs", 1e-6), ("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("h", 3600.0)],
        ),
    ];
    kinds.into_iter().find_map(|(read, units)| {
        let values = names.iter().map(|name| read(name)).collect::<Option<Vec<f64>>>()?;
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        // The largest unit that the middle value reaches, and in which each value is short.
        let is_short = |value: f64| (value * 1e3 - (value * 1e3).round()).abs() < 1e-6;
        let middle = *sorted.get(sorted.len() / 2)?;
        let mut reached = units.iter().rev().filter(|(_, factor)| middle >= *factor);
        let short =
            reached.clone().take(2).find(|(_, factor)| values.iter().all(|value| is_short(value / factor)));
        let &(unit, factor) = short.or(reached.next()).unwrap_or(&units[0]);
        Some((values.iter().map(|value| value / factor).collect(), unit))
    })
}

/// A symbol such as `k` or `α` stays as it is.
fn capitalised(text: &str) -> String {
    if !text.get(..2).is_some_and(|start| start.bytes().all(|byte| byte.is_ascii_alphabetic())) {
        return text.to_owned();
    }
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A key's steps without its places in lists, and those places.
fn split_places(key: &str) -> (Vec<&str>, Vec<&str>) {
    key.split('.').partition(|step| step.parse::<usize>().is_err())
}

/// Plain words for a dotted key or a program's flag.
fn spell(key: &str) -> String {
    let steps = split_places(key).0;
    if let Some((_, words)) = KEYS.iter().find(|(known, _)| *known == steps.join(".")) {
        return (*words).to_owned();
    }
    if let ["options", part, option] = steps[..] {
        return format!("{} of {part}", option.replace('_', " "));
    }
    let (mut words, mut before) = (String::new(), ' ');
    for letter in steps.join(" ").trim_start_matches("Reel").chars() {
        if letter.is_uppercase() && before.is_lowercase() {
            words.extend([' '].into_iter().chain(letter.to_lowercase()));
        } else {
            words.push(if letter == '_' { ' ' } else { letter });
        }
        before = letter;
    }
    words
}

impl Labels {
    /// The labels in a scenario, whose sweep has these keys.
    pub fn of(scenario: &Value, keys: Vec<String>) -> Self {
        let given = scenario["labels"].as_object().into_iter().flatten();
        Self { given: given.map(|(name, text)| (name.clone(), plain(text))).collect(), keys }
    }

    pub fn set(&mut self, name: &str, text: &str) {
        self.given.insert(name.to_owned(), text.to_owned());
    }

    pub fn has(&self, name: &str) -> bool {
        self.given.contains_key(name)
    }

    pub fn scheme(&self, name: &str) -> String {
        self.given.get(name).map_or(name, String::as_str).to_owned()
    }

    /// A swept value. A list loses its brackets and quotes.
    pub fn value(&self, name: &str) -> String {
        match serde_json::from_str(name) {
            Ok(Value::Array(list)) if !self.has(name) => Vec::from_iter(list.iter().map(plain)).join(", "),
            _ => self.scheme(name),
        }
    }

    /// The label of a swept key, or of a column by its title. It ends in the unit, unless the user's label has a
    /// bracket of its own.
    pub fn axis(&self, title: &str, unit: &str) -> String {
        let is_key =
            self.keys.iter().any(|key| key == title) || (!title.contains(' ') && title.contains(['.', '_']));
        let (words, unit) = match title.strip_suffix(')').and_then(|title| title.rsplit_once(" (")) {
            Some((words, unit)) => (words.to_owned(), unit),
            None if is_key && unit == "%" && title.starts_with("caches.") => {
                (spell(title), "% of the catalogue")
            }
            None if is_key => (spell(title), unit),
            None => (title.to_owned(), unit),
        };
        // A column of bytes has the unit that suits its figures, so the words before the unit identify it.
        let bare = |title: &str| title.split(" (").next().map(str::to_owned);
        let of_metric = self.given.iter().find(|(name, _)| {
            let own = column_of(name).title;
            own != name.as_str() && bare(own) == bare(title)
        });
        let label = match self.given.get(title).or(of_metric.map(|(_, label)| label)) {
            Some(label) if label.contains(['(', '[']) => return label.clone(),
            Some(label) => label.clone(),
            None if is_key && self.keys.iter().any(|key| key != title && spell(key) == words) => {
                format!("{} {}", capitalised(&words), split_places(title).1.join("."))
            }
            None => capitalised(&words),
        };
        if unit.is_empty() { label } else { format!("{label} ({unit})") }
    }

    pub fn point(&self, point: &Point) -> String {
        let pair = |(key, value): (&String, &Value)| {
            format!("{}: {}", self.axis(key, ""), self.value(&plain(value)))
        };
        point.iter().map(pair).collect::<Vec<_>>().join(", ")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn keys_and_metrics_get_words_and_units_unless_the_user_has_others() {
        let given = json!({"labels": {"origin_bytes": "Server load", "duration": "Length [min]"}});
        let labels =
            Labels::of(&given, vec!["viewers.0.count".into(), "viewers.1.count".into(), "cacheSize".into()]);
        for (title, unit, expected) in [
            ("viewers.0.zipf", "", "Zipf exponent"),
            ("viewers.1.count", "", "Viewers at each router 1"),
            ("planning.half_life", "min", "Planning half life (min)"),
            ("options.usher.zone_size", "", "Zone size of usher"),
            ("α", "", "α"),
            ("QoE", "", "QoE"),
            ("cacheSize", "", "Cache size"),
            ("bitrate (Mbps)", "", "Bitrate (Mbps)"),
            ("origin (MB)", "", "Server load (MB)"),
            ("duration", "min", "Length [min]"),
        ] {
            assert_eq!(labels.axis(title, unit), expected);
        }
    }
}
