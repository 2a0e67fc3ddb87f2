//! The throughput estimate that rate-based players share.

use std::collections::VecDeque;

use crate::model::{BitRate, Bytes, Seconds};

/// The harmonic mean of the last few downloads' throughputs.
#[derive(Debug, Clone)]
pub struct HarmonicMean {
    window: usize,
    seconds_per_bit: VecDeque<f64>,
}

impl HarmonicMean {
    pub fn new(window: usize) -> Self {
        Self { window, seconds_per_bit: VecDeque::new() }
    }

    pub fn add(&mut self, size: Bytes, time: Seconds) {
        if self.seconds_per_bit.len() == self.window {
            self.seconds_per_bit.pop_front();
        }
        self.seconds_per_bit.push_back(time.0 / size.bits());
    }

    /// Zero before the first download.
    pub fn get(&self) -> BitRate {
        let total: f64 = self.seconds_per_bit.iter().sum();
        BitRate(if total > 0.0 { self.seconds_per_bit.len() as f64 / total } else { 0.0 })
    }
}
