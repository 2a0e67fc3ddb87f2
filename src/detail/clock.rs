//! The steps into which the tables divide a run. One of them always ends with the warm-up.

use std::str::FromStr;

use crate::{Error, Result, model::Seconds};

/// By default the measured time has at most so many steps, and the warm-up at most so many more.
const MEASURED_STEPS: f64 = 24.0;
const WARMUP_STEPS: f64 = 5.0;
const MOST_STEPS: f64 = 10_000.0;
/// A run of unknown length doubles its steps after so many.
const STEPS_OF_ONE_LENGTH: usize = 30;
const ROUND_LENGTHS: [f64; 14] =
    [1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1200.0, 1800.0];

/// A time, or `auto`.
#[derive(Debug, Clone, Copy)]
pub struct StepLength(Option<f64>);

impl FromStr for StepLength {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        match (text != "auto").then(|| text.parse()).transpose()? {
            Some(Seconds(..1e-3)) => Err(Error::input("a step must last at least 1ms")),
            length => Ok(Self(length.map(|Seconds(length)| length))),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Clock {
    pub warmup: f64,
    /// Infinite if it is not known.
    duration: f64,
    /// Of the steps in the warm-up, and of those after it.
    lengths: [f64; 2],
    doubles: bool,
    /// Of the steps that have ended.
    pub ends: Vec<f64>,
    /// When the step under way ends. The last step has no such time, since it ends with the run.
    pub due: f64,
}

fn round_length(least: f64) -> f64 {
    ROUND_LENGTHS.into_iter().find(|&length| length >= least).unwrap_or((least / 3600.0).ceil() * 3600.0)
}

impl Clock {
    pub fn new(StepLength(length): StepLength, warmup: f64, duration: f64) -> Result<Self> {
        let known = if duration.is_finite() { duration } else { warmup };
        if let Some(length) = length.filter(|length| known / length > MOST_STEPS) {
            let cause =
                format!("steps of {length} s divide the run into more than {MOST_STEPS}; choose longer ones");
            return Err(Error::input(cause));
        }
        let measured = round_length((known - warmup) / MEASURED_STEPS);
        let lengths = length
            .map_or([round_length(warmup / WARMUP_STEPS).max(measured), measured], |length| [length; 2]);
        let doubles = length.is_none() && !duration.is_finite();
        let mut clock = Self { warmup, duration, lengths, doubles, ends: Vec::new(), due: 0.0 };
        clock.set_due();
        Ok(clock)
    }

    /// When the step under way began.
    pub fn start(&self) -> f64 {
        self.start_of(self.ends.len())
    }

    pub fn start_of(&self, step: usize) -> f64 {
        step.checked_sub(1).map_or(0.0, |before| self.ends[before])
    }

    /// The step that a time lies in, which may be the one under way.
    pub fn step_at(&self, time: f64) -> usize {
        self.ends.partition_point(|&end| end <= time)
    }

    pub fn end_step(&mut self, now: f64) {
        self.ends.push(now);
        if self.doubles && self.ends.len().is_multiple_of(STEPS_OF_ONE_LENGTH) {
            self.lengths[1] *= 2.0;
        }
        self.set_due();
    }

    fn set_due(&mut self) {
        let start = self.start();
        let next = |from: f64, length: f64| from + length * (((start - from) / length + 1e-6).floor() + 1.0);
        let due = match next(0.0, self.lengths[0]) {
            _ if start >= self.warmup => next(self.warmup, self.lengths[1]),
            due if due < self.warmup - 1e-6 => due,
            _ => self.warmup,
        };
        self.due = if due < self.duration - 1e-6 { due } else { f64::INFINITY };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(length: &str, warmup: f64, duration: f64) -> Vec<f64> {
        let mut clock = Clock::new(length.parse().unwrap(), warmup, duration).unwrap();
        while clock.due.is_finite() {
            clock.end_step(clock.due);
        }
        clock.ends
    }

    #[test]
    fn a_step_ends_with_the_warm_up_and_a_long_warm_up_has_few() {
        assert_eq!(ends("4s", 6.0, 18.0), [4.0, 6.0, 10.0, 14.0]);
        let long = ends("auto", 40_000.0, 40_600.0);
        assert_eq!((long.len(), &long[2..5]), (23, &[32_400.0, 40_000.0, 40_030.0][..]));
    }
}
