//! A link's rate, delay, length and weight among a graph's attributes, and the units that they are in.

use super::{
    annotated,
    graph::{Graph, asked},
};
use crate::{
    Error, Result,
    input::{element::Element, number, oddities::Oddities, table::letters, units::Dimension},
};

/// The Topology Zoo's, in bit/s.
const ZOO_RATE: &str = "LinkSpeedRaw";

/// A number, and what its unit is worth if the file says.
type Amount = (f64, Option<f64>);

pub struct Quantity {
    /// In a scenario's `attributes`.
    key: &'static str,
    /// The usual ones, the best first, without `link` or `edge` in front and without a unit behind.
    names: &'static [&'static str],
    /// What a unit is in bit/s, seconds or kilometres.
    factor: fn(&str) -> Option<f64>,
    /// Each with the range that all numbers must lie in, and the one that the largest must, to be taken for it.
    likely_units: &'static [(&'static str, f64, std::ops::RangeInclusive<f64>)],
}

pub const RATE: Quantity = Quantity {
    key: "rate",
    names: &["speedraw", "bandwidth", "bw", "capacity", "rate", "datarate", "bitrate", "speed"],
    factor: rate_factor,
    likely_units: &[("Mbps", 0.0, 0.1..=4e5), ("bps", 5e4, 1e6..=1e14)],
};

pub const DELAY: Quantity = Quantity {
    key: "delay",
    names: &["delay", "latency", "propagationdelay", "propdelay"],
    // In `delay_min`, the ending is no unit.
    factor: |unit| Dimension::Time.factor(unit).filter(|&seconds| seconds <= 1.0),
    likely_units: &[("ms", 0.0, 1.0..=999.0)],
};

pub const DISTANCE: Quantity = Quantity {
    key: "distance",
    names: &["dist", "distance", "length"],
    factor: |unit| Dimension::Length.factor(unit),
    likely_units: &[("km", 0.0, 1.0..=40_000.0)],
};

pub const METRIC: Quantity = Quantity {
    key: "metric",
    names: &["weight", "metric", "cost", "igpmetric", "igpweight", "ospfcost", "ospfweight"],
    factor: |_| None,
    likely_units: &[],
};

/// The usual units, and those that leave something out, as `Gb` and the Topology Zoo's `M` do.
fn rate_factor(unit: &str) -> Option<f64> {
    let ending = match unit {
        "k" | "K" | "m" | "M" | "g" | "G" => "bps",
        _ if unit.len() > 1 && ["b", "it", "its"].iter().any(|bits| unit.ends_with(bits)) => "/s",
        _ => "",
    };
    Dimension::Rate.factor(unit).or_else(|| Dimension::Rate.factor(&format!("{unit}{ending}")))
}

/// A number and the unit behind it. The lines of SONET and SDH stand for their rates.
fn amount(text: &str) -> Option<(f64, &str)> {
    for (prefix, mbps) in [("OC-", 51.84), ("STM-", 155.52)] {
        if let Some(multiple) = text.strip_prefix(prefix) {
            return Some((f64::from(multiple.trim_end_matches('c').parse::<u16>().ok()?) * mbps, "Mbps"));
        }
    }
    annotated::quantity(text)
        .filter(|_| number::is_number(text) || text.starts_with(|c: char| c.is_ascii_digit()))
}

impl Quantity {
    /// `Link delay (ms)` is `delay`, in units of 0.001.
    fn split(&self, name: &str) -> (String, Option<f64>) {
        let name = name.trim_end_matches([')', ']']);
        // In a name that is all capitals, a B says nothing of bytes.
        let shouted = name.ends_with("BPS") && !name.contains(char::is_lowercase);
        let name = &if shouted { name.to_lowercase() } else { name.to_owned() };
        let cuts =
            [name.rfind(['_', ' ', '(', '[', '-', '.']).map(|at| at + 1), name.rfind(char::is_uppercase)];
        let with_unit = |at: usize| Some((&name[..at], Some((self.factor)(&name[at..])?)));
        let (stem, factor) = cuts.into_iter().flatten().find_map(with_unit).unwrap_or((name, None));
        let stem: String = letters(stem).collect();
        let bare = stem.strip_prefix("link").or(stem.strip_prefix("edge")).unwrap_or(&stem);
        (bare.to_owned(), if name.eq_ignore_ascii_case(ZOO_RATE) { Some(1.0) } else { factor })
    }

    /// Numbers without a unit get the one that their range makes likely.
    fn scaled(
        &self,
        name: &str,
        amounts: Vec<Option<Amount>>,
        oddities: &mut Oddities,
    ) -> Result<Vec<Option<f64>>> {
        let key = self.key;
        let bare = amounts.iter().flatten().filter(|(_, factor)| factor.is_none()).map(|(value, _)| *value);
        let (least, most) =
            bare.fold((f64::INFINITY, 0.0_f64), |(least, most), value| (least.min(value), most.max(value)));
        let mut usual = 1.0;
        if most > 0.0 && !self.likely_units.is_empty() {
            let likely =
                self.likely_units.iter().find(|(_, floor, top)| least >= *floor && top.contains(&most));
            let Some((unit, ..)) = likely else {
                return Err(Error::input(format!(
                    "which unit is the links' `{name}` in, from {least} to {most}? Give it as `attributes.{key}_unit`"
                )));
            };
            let cause = format!(
                "the links' `{name}` has no unit, and is read in {unit}; `attributes.{key}_unit` sets another"
            );
            oddities.add(None, &cause);
            usual = self.unit(unit)?;
        }
        Ok(amounts
            .into_iter()
            .map(|amount| amount.map(|(value, factor)| value * factor.unwrap_or(usual)))
            .collect())
    }

    fn unit(&self, unit: &str) -> Result<f64> {
        let wrong = || match self.likely_units.first() {
            Some((example, ..)) => format!("`{unit}` is not a unit of {}, such as {example}", self.key),
            None => format!("a weight has no unit, but `{unit}` follows it"),
        };
        (self.factor)(unit).ok_or_else(|| Error::input(wrong()))
    }
}

/// Reads one quantity after the other, and knows what is left.
pub struct Reader<'a> {
    graph: &'a Graph,
    names: Vec<&'a str>,
    used: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    pub fn new(graph: &'a Graph) -> Result<Self> {
        Ok(Self { graph, names: graph.edges.names()?, used: vec!["id", "key", "source", "target"] })
    }

    /// By edge, in bit/s, seconds or kilometres. An attribute that the scenario does not name is left unread, with a
    /// warning, where it cannot be read for certain.
    pub fn read(
        &mut self,
        quantity: &Quantity,
        wanted: &Option<String>,
        unit: &Option<String>,
        oddities: &mut Oddities,
    ) -> Result<Vec<Option<f64>>> {
        let (key, none) = (quantity.key, vec![None; self.graph.edges.each.len()]);
        let in_unit_key = |error: Error| error.at(format!("attributes.{key}_unit"));
        let factor = unit.as_deref().map(|unit| quantity.unit(unit)).transpose().map_err(in_unit_key)?;
        let called = |usual: &&str| self.names.iter().copied().find(|name| quantity.split(name).0 == *usual);
        let usual = quantity.names.iter().find_map(called);
        let name = wanted.as_ref().map_or(Ok(usual), |wanted| asked(&self.names, wanted, key))?;
        self.used.extend(name.or(usual));
        let Some(name) = name else {
            let lost = || in_unit_key(Error::input(format!("no attribute is read as the {key}; name one")));
            return if factor.is_some() { Err(lost()) } else { Ok(none) };
        };
        let edges = &self.graph.edges;
        let are_amounts =
            edges.each.iter().filter_map(|edge| edges.value(edge, name)).any(|text| amount(text).is_some());
        let amounts = self.amounts(quantity, name, factor);
        let is_damaged = self.graph.strict && are_amounts && amounts.is_err();
        amounts.and_then(|amounts| quantity.scaled(name, amounts, oddities)).or_else(|error| {
            if wanted.is_some() || unit.is_some() || is_damaged || name.eq_ignore_ascii_case(ZOO_RATE) {
                return Err(error);
            }
            oddities.add(None, &format!("{error}; until then it is not read"));
            Ok(none)
        })
    }

    fn amounts(&self, quantity: &Quantity, name: &str, given: Option<f64>) -> Result<Vec<Option<Amount>>> {
        let (Graph { whole, edges, .. }, key) = (self.graph, quantity.key);
        // FNSS has `delay_unit` on the graph, and the Zoo `LinkSpeedUnits` on the edge.
        let unit_keys = [format!("{name}_unit"), format!("{name}Units"), format!("{key}_unit")];
        let for_all = unit_keys.iter().find_map(|key| whole.get(key));
        let by_name = given.or(quantity.split(name).1);
        let read = |edge: &Element| -> Result<Option<Amount>> {
            let Some(text) = edges.value(edge, name).filter(|text| !number::is_missing(text)) else {
                return Ok(None);
            };
            let wrong = || Error::input(format!("`{text}` is not a number from 0 up"));
            let (value, unit) = amount(text).filter(|(value, _)| *value >= 0.0).ok_or_else(wrong)?;
            let beside = || unit_keys.iter().find_map(|key| edges.value(edge, key)).or(for_all);
            let factor = match (unit, by_name) {
                ("", Some(factor)) => Some(factor),
                ("", None) => beside().map(|unit| quantity.unit(unit)).transpose()?,
                _ => Some(quantity.unit(unit)?),
            };
            // A rate of 0 is how files say that it is not known.
            Ok(Some((value, factor)).filter(|_| value > 0.0 || key != RATE.key))
        };
        let in_edge = |edge: &Element, error| {
            edge.error(format!("`{name}`: {error}; mend it, or set `attributes.{key}`"))
        };
        edges.each.iter().map(|edge| read(edge).map_err(|error| in_edge(edge, error))).collect()
    }

    /// Warns of the attributes that hold amounts and were not read. The Zoo says a link's rate in several ways.
    pub fn name_unread(&self, rates: &[Option<f64>], oddities: &mut Oddities) {
        const RATE_AGAIN: [&str; 5] = ["LinkSpeed", "LinkLabel", "LinkType", "LinkNote", "label"];
        let edges = &self.graph.edges;
        let unrated = rates.contains(&None);
        let mut unread: Vec<&str> = Vec::new();
        for (edge, unrated) in
            edges.each.iter().zip(rates.iter().map(Option::is_none)).chain([(&edges.defaults, unrated)])
        {
            for (name, value) in &edge.attributes {
                let name = name.as_str();
                let passed = self.used.iter().any(|used| used.eq_ignore_ascii_case(name))
                    || !unrated && RATE_AGAIN.contains(&name);
                if !passed && unread.len() < 20 && !unread.contains(&name) && amount(value.trim()).is_some() {
                    unread.push(name);
                }
            }
        }
        if !unread.is_empty() {
            let keys = "`attributes.rate`, `attributes.delay`, `attributes.distance` or `attributes.metric`";
            oddities
                .add(None, &format!("not read of the links: `{}`; name one as {keys}", unread.join("`, `")));
        }
    }
}
