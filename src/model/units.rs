//! Sizes, rates and times as types, and how users write them.

use std::{borrow::Cow, fmt, iter::Sum, ops, str::FromStr};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, Result};

/// A size in bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bytes(pub u64);

/// A rate in bits per second.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct BitRate(pub f64);

/// A length of time in seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Seconds(pub f64);

type Units = &'static [(&'static str, f64)];

const SIZES: Units = &[("B", 1.0), ("kB", 1e3), ("MB", 1e6), ("GB", 1e9), ("TB", 1e12)];
const RATES: Units = &[("bps", 1.0), ("kbps", 1e3), ("Mbps", 1e6), ("Gbps", 1e9), ("Tbps", 1e12)];
const TIMES: Units = &[("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86400.0)];

/// Splits `2.5Mbps` into its number and its unit. The number is finite and not negative.
pub fn split_quantity(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '/' || c == '%');
    let value: f64 = number.trim().parse().ok()?;
    (value.is_finite() && value >= 0.0).then_some((value, &text[number.len()..]))
}

/// Letter case counts, since it is all that tells `MB` from `Mb`; only `K` may stand for `k`.
fn parse(text: &str, kind: &str, units: Units) -> Result<f64> {
    split_quantity(text)
        .and_then(|(value, unit)| {
            let unit = unit.replacen('K', "k", 1);
            units.iter().find(|(name, _)| *name == unit).map(|(_, factor)| value * factor)
        })
        .filter(|value| *value < 1e18)
        .ok_or_else(|| {
            let names: Vec<&str> = units.iter().map(|(name, _)| *name).collect();
            Error::input(format!(
                "`{text}` is not a {kind}; write a number from 0 up and one of {}",
                names.join(", ")
            ))
        })
}

/// Writes the value in the largest unit that shows it briefly and reads back exactly.
fn write(out: &mut fmt::Formatter<'_>, value: f64, units: Units) -> fmt::Result {
    let fits = |factor: f64| {
        let shown = (value / factor * 1e3).round() / 1e3;
        (shown >= 1.0 && shown * factor == value).then_some(shown)
    };
    let base = units.iter().find(|(_, factor)| *factor == 1.0).map_or("", |(name, _)| name);
    let best = units.iter().rev().find_map(|(name, factor)| Some((fits(*factor)?, *name)));
    let (shown, unit) = best.unwrap_or((value, base));
    write!(out, "{shown}{unit}")
}

macro_rules! quantity {
    ($type:ident, $kind:literal, $example:literal, $units:ident, $from:expr) => {
        impl FromStr for $type {
            type Err = Error;
            fn from_str(text: &str) -> Result<Self> {
                parse(text, $kind, $units).map($from)
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                write(out, self.0 as f64, $units)
            }
        }

        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                parse_value(deserializer)
            }
        }

        impl JsonSchema for $type {
            fn schema_name() -> Cow<'static, str> {
                stringify!($type).into()
            }
            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({"type": "string", "description": concat!("A ", $kind, " with its unit, such as ", $example)})
            }
        }
    };
}

quantity!(Bytes, "size", "70MB", SIZES, |value| Bytes(value.round() as u64));
quantity!(BitRate, "rate", "2.5Mbps", RATES, BitRate);
quantity!(Seconds, "time", "4s", TIMES, Seconds);

/// Reads any JSON value through `FromStr`, so that a bare number gets the message about units.
pub fn parse_value<'de, D: Deserializer<'de>, T: FromStr<Err = Error>>(
    deserializer: D,
) -> Result<T, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::String(text) => text.parse(),
        other => other.to_string().parse(),
    }
    .map_err(de::Error::custom)
}

impl Bytes {
    /// The same size in bits.
    pub fn bits(self) -> f64 {
        self.0 as f64 * 8.0
    }
}

impl BitRate {
    /// The rate in Mbit/s.
    pub fn mbps(self) -> f64 {
        self.0 / 1e6
    }

    /// What this rate carries in the given time.
    pub fn over(self, time: Seconds) -> Bytes {
        Bytes((self.0 * time.0 / 8.0).round() as u64)
    }
}

impl ops::Add for Bytes {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl ops::Sub for Bytes {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl ops::AddAssign for Bytes {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl ops::SubAssign for Bytes {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Sum for Bytes {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        sizes.fold(Self(0), |total, size| total + size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_powers_of_ten() {
        assert_eq!("43875MB".parse(), Ok(Bytes(43_875_000_000)));
        assert_eq!("2.5 Mbps".parse(), Ok(BitRate(2_500_000.0)));
        assert_eq!("20min".parse(), Ok(Seconds(1200.0)));
        assert_eq!(BitRate(8e6).over(Seconds(4.0)), Bytes(4_000_000));
    }

    #[test]
    fn bits_are_never_taken_for_bytes() {
        for text in ["70Mb", "70mb", "70", "-1MB", "NaNMB", "1e30TB"] {
            assert!(text.parse::<Bytes>().is_err(), "{text}");
        }
        assert!("20MBps".parse::<BitRate>().is_err());
    }

    #[test]
    fn what_is_written_reads_back() {
        assert_eq!(Bytes(70_000_000).to_string(), "70MB");
        for size in [0, 1, 1_234_567, 43_875_000_000] {
            assert_eq!(Bytes(size).to_string().parse(), Ok(Bytes(size)));
        }
        for time in [0.0, 0.1, 1e-7, 100.0, 5400.0] {
            assert_eq!(Seconds(time).to_string().parse(), Ok(Seconds(time)));
        }
    }
}
