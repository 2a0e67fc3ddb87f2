//! The units of a trace that states none. A reading is taken where the numbers allow no other, and otherwise the
//! user is asked. Where seconds and Mbps, the units of Pensieve's traces, are one of two readings, they stay, and
//! a warning names the other.

use crate::{
    Error, Result,
    input::{oddities::Oddities, units::typical},
};

/// A time from here up is a Unix time in seconds, since no trace lasts three years.
pub const UNIX_SECONDS: f64 = 1e8;
/// In seconds this would be the year 5138.
pub const UNIX_MILLISECONDS: f64 = 1e11;
/// Nobody writes so many rows by hand, so their steps are those of a measurement.
const MEASURED_ROWS: usize = 30;

/// The raw numbers of a trace.
pub struct Evidence<'a> {
    /// The first time, or 0 for a table of durations.
    pub first: f64,
    pub steps: &'a [f64],
    /// Empty if their unit is known.
    pub rates: &'a [f64],
}

impl Evidence<'_> {
    /// Oboe writes each rate twice, at the start and at the end of a download.
    fn is_paired(&self) -> bool {
        self.rates.len() >= 6
            && self.rates.chunks(2).all(|pair| pair.first() == pair.last())
            && self.rates.iter().any(|rate| rate.fract() != 0.0)
    }

    /// `key` is the column's role.
    pub fn time_unit(&self, key: &str, oddities: &mut Oddities) -> Result<&'static str> {
        let step = typical(self.steps.iter().copied());
        let looks_measured =
            self.steps.len() >= MEASURED_ROWS && (step % 60.0 != 0.0 || step % 1000.0 == 0.0);
        let has_large_rates = typical(self.rates.iter().copied()) >= 1000.0;
        let (unit, reason) = match self.first {
            1e17.. => ("ns", "they are Unix times"),
            1e14.. => ("us", "they are Unix times"),
            UNIX_MILLISECONDS.. => ("ms", "they are Unix times"),
            _ if step >= 1e5 => {
                return Err(Error::input(format!(
                    "which unit is the {key} in, with steps of about {step}? Give it as `units.{key}`, such as us"
                )));
            }
            // A clock that has run for over a day reaches these numbers in milliseconds too.
            UNIX_SECONDS.. if step < 100.0 || (9e8..3e9).contains(&self.first) => return Ok("s"),
            _ if step >= 100.0 && (looks_measured || has_large_rates || self.is_paired()) => {
                ("ms", "in seconds its steps would last for minutes")
            }
            _ if step >= 100.0 || step >= 10.0 && self.steps.iter().sum::<f64>() > 86_400.0 => {
                ("s", "ms would fit too")
            }
            _ => return Ok("s"),
        };
        oddities.add(
            None,
            &format!("the {key} has no unit, and is read in {unit} ({reason}); `units.{key}` sets another"),
        );
        Ok(unit)
    }

    /// `in_ms` says whether the times are in milliseconds, which go with kbps in the published traces.
    pub fn rate_unit(&self, in_ms: bool, oddities: &mut Oddities) -> Result<&'static str> {
        let usual = typical(self.rates.iter().copied());
        let peak = self.rates.iter().copied().fold(0.0, f64::max);
        let ask = |units: &str| {
            Error::input(format!("is the rate, typically {usual}, in {units}? Give the unit as `units.rate`"))
        };
        let (unit, reason) = match usual {
            ..2000.0 if in_ms && self.is_paired() => ("kbps", "the trace has the form of Oboe's"),
            ..100.0 if in_ms => ("Mbps", "in kbps it could carry no video"),
            ..100.0 => return Ok("Mbps"),
            ..2000.0 if peak <= 4000.0 && (in_ms || usual >= 1000.0) => return Err(ask("kbps or in Mbps")),
            ..1000.0 if peak <= 4000.0 => ("Mbps", "kbps would fit too"),
            ..1e5 => ("kbps", "in Mbps it would be several Gbps"),
            ..1e6 => return Err(ask("bps, kbps or B/s")),
            _ => ("bps", "in kbps it would be over 1 Gbps"),
        };
        oddities.add(
            None,
            &format!("the rate has no unit, and is read in {unit} ({reason}); `units.rate` sets another"),
        );
        Ok(unit)
    }
}
