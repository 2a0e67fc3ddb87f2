//! The units that files state, in a heading or beside a number, and that users state for them.

use super::table::is_named;

/// What a column measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Time,
    Rate,
    Size,
    Length,
}

impl Dimension {
    /// What a unit is worth in seconds, bit/s, bytes or kilometres. A capital B is a byte, and a small one a bit.
    pub fn factor(self, unit: &str) -> Option<f64> {
        match self {
            Self::Time => time_factor(unit),
            Self::Rate => rate_factor(unit),
            Self::Size => size_factor(unit),
            Self::Length => match unit.to_lowercase().as_str() {
                "km" => Some(1.0),
                "m" => Some(1e-3),
                "mi" | "miles" => Some(1.609_344),
                _ => None,
            },
        }
    }

    /// The usual spellings, for messages.
    pub fn units(self) -> &'static [&'static str] {
        match self {
            Self::Time => &["ns", "us", "ms", "s", "min", "h", "d"],
            Self::Rate => &["bps", "kbps", "Mbps", "Gbps", "B/s", "kB/s", "MB/s"],
            Self::Size => &["bit", "kbit", "Mbit", "B", "kB", "MB", "KiB", "MiB"],
            Self::Length => &["m", "km", "mi"],
        }
    }

    /// Splits `Throughput (Mbit/s)` or `time_ms` into the name and the unit's factor. A unit that nothing sets
    /// off, as in `timems`, counts only after one of the `|`-separated `names`.
    pub fn split<'a>(self, heading: &'a str, names: &str) -> Option<(&'a str, f64)> {
        const LONGEST_HEADING: usize = 80;
        let heading = heading.trim_end_matches([')', ']', ' ']);
        if heading.len() > LONGEST_HEADING || !heading.ends_with(char::is_alphabetic) {
            return None;
        }
        heading.char_indices().find_map(|(at, first)| {
            let (name, unit) = heading.split_at(at);
            // A single letter is a whole heading far more often as a name (`d`, `b`) than as a unit.
            let is_set_off = name.chars().next_back().map_or(unit.len() > 1, |before| {
                !before.is_alphanumeric() || before.is_lowercase() && first.is_uppercase()
            });
            let factor =
                (is_set_off || unit.len() > 1 && is_named(name, names)).then(|| self.factor(unit))??;
            Some((name.strip_suffix(" in ").or(name.strip_suffix("_in_")).unwrap_or(name), factor))
        })
    }
}

fn time_factor(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "ns" | "nsec" | "nanos" | "nanoseconds" => 1e-9,
        "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => 1e-6,
        "ms" | "msec" | "msecs" | "millis" | "millisecond" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "min" | "mins" | "minutes" => 60.0,
        "h" | "hours" => 3600.0,
        "d" | "days" => 86_400.0,
        _ => return None,
    })
}

/// A size for each second: `Mbps`, `kB/s`, `Mbits/sec` or `bytes_per_second`.
fn rate_factor(unit: &str) -> Option<f64> {
    // In a unit that is all capitals, a B says nothing of bytes.
    let is_shouted = unit.ends_with("BPS") && !unit.contains(char::is_lowercase);
    let unit = if is_shouted { unit.to_lowercase() } else { unit.to_owned() };
    let lower = unit.to_ascii_lowercase();
    let second = ["second", "sec", "s"].iter().find_map(|second| lower.strip_suffix(second))?;
    let size = ["_per_", " per ", "per", "/", "_", "p"].iter().find_map(|per| second.strip_suffix(per))?;
    size_factor(&unit[..size.len()]).map(|bytes| 8.0 * bytes)
}

fn size_factor(unit: &str) -> Option<f64> {
    let lower = unit.to_ascii_lowercase();
    let words = [("bytes", 1.0), ("byte", 1.0), ("bits", 0.125), ("bit", 0.125)];
    let letter = ("b", if unit.ends_with('B') { 1.0 } else { 0.125 });
    let (prefix, bytes) = words
        .into_iter()
        .chain([letter])
        .find_map(|(word, bytes)| Some((lower.strip_suffix(word)?, bytes)))?;
    let multiple = match prefix {
        "" => 1.0,
        "k" | "kilo" => 1e3,
        "m" | "mega" => 1e6,
        "g" | "giga" => 1e9,
        "ki" => 1024.0,
        "mi" => 1024_f64.powi(2),
        "gi" => 1024_f64.powi(3),
        _ => return None,
    };
    Some(multiple * bytes)
}

/// Whether a heading such as `size_kb` ends in a unit that people write for bits and for bytes alike.
pub fn is_bits_or_bytes(heading: &str) -> bool {
    let heading = heading.trim_end_matches([')', ']', ' ']);
    ["kb", "mb", "gb", "Kb"].iter().any(|unit| heading.ends_with(unit))
}

/// The median of the values above 0, by which the plausibility of a unit is judged. Without any it is 0.
pub fn typical(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|&value| value > 0.0).collect();
    if values.is_empty() {
        return 0.0;
    }
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::{Dimension::*, typical};

    #[test]
    fn a_heading_states_its_unit_in_any_usual_spelling() {
        for (dimension, heading, expected) in [
            (Rate, "Throughput (Mbit/s)", Some(1e6)),
            (Rate, "throughput (MBps)", Some(8e6)),
            (Rate, "RATE_MBPS", Some(1e6)),
            (Rate, "rate [KiB/s]", Some(8192.0)),
            (Rate, "bytes_per_second", Some(8.0)),
            (Rate, "bandwidthKbps", Some(1e3)),
            (Rate, "kbps", Some(1e3)),
            (Rate, "hops", None),
            (Time, "timems", Some(1e-3)),
            (Time, "Time in seconds", Some(1.0)),
            (Time, "times", None),
            (Time, "items", None),
            (Size, "size_bits", Some(0.125)),
            (Size, "Size (kB)", Some(1e3)),
        ] {
            assert_eq!(dimension.split(heading, "time|rate").map(|split| split.1), expected, "{heading}");
        }
        for dimension in [Time, Rate, Size, Length] {
            assert!(dimension.units().iter().all(|unit| dimension.factor(unit).is_some()));
        }
    }

    #[test]
    fn outages_do_not_move_the_typical_value() {
        assert_eq!(typical([0.0, 0.0, 0.0, 9.0, 1.0, 2.0].into_iter()), 2.0);
    }
}
