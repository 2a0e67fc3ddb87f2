//! Each viewer's own figures, and what they say of all: QoE, fairness and the worst tenth.

use serde::{Deserialize, Serialize};

use crate::{
    model::{Catalog, Item, Level, Mean, Seconds},
    player::{LINEAR_STALL_WEIGHT, LOG_STALL_WEIGHT, Qoe},
};

/// The most values that a result keeps of a distribution.
const QUANTILES: usize = 50;

/// One viewer, or several added up. Times are in seconds.
#[derive(Debug, Clone, Copy, Default)]
pub struct Experience {
    pub bitrate: Mean,
    /// Of the segments that follow another: the quality less its change, on either scale.
    pub linear: Mean,
    pub log: f64,
    pub shown: f64,
    pub stalled: f64,
    pub waited: f64,
}

impl Experience {
    /// `before` is the quality of the segment before it in its viewing.
    pub fn add_segment(&mut self, catalog: &Catalog, item: Item, before: Option<Level>) {
        let mbps_at = |level| catalog.bitrate_of(item.video, level).mbps();
        let mbps = mbps_at(item.level);
        self.bitrate.add(mbps);
        before.into_iter().for_each(|before| self.score(mbps, mbps_at(before), mbps_at(0)));
    }

    /// Scores a segment that follows another. The rates are in Mbps.
    fn score(&mut self, rate: f64, before: f64, lowest: f64) {
        // Stalls are charged as they happen, since a segment may never end them.
        let Qoe { linear, log } = Qoe::of(rate, before, lowest, Seconds(0.0));
        self.linear.add(linear);
        self.log += log;
    }

    /// One who has waited and got nothing has a bitrate of 0.
    fn bitrate_mbps(&self) -> f64 {
        if self.bitrate.count == 0.0 && self.stalled + self.waited > 0.0 { 0.0 } else { self.bitrate.get() }
    }

    fn rebuffer_ratio(&self) -> f64 {
        self.stalled / (self.shown + self.stalled)
    }

    /// A stall that no segment has ended is charged to the one that it waits for.
    fn scored(&self) -> f64 {
        self.linear.count.max(f64::from(self.stalled > 0.0))
    }

    pub fn qoe_log(&self) -> f64 {
        (self.log - LOG_STALL_WEIGHT * self.stalled) / self.scored()
    }

    pub fn qoe_linear(&self) -> f64 {
        (self.linear.sum - LINEAR_STALL_WEIGHT * self.stalled) / self.scored()
    }
}

/// Over the viewers that have the figure, in rising order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Distributions {
    pub bitrate_mbps: Vec<f64>,
    pub rebuffer_ratio: Vec<f64>,
    pub qoe_linear: Vec<f64>,
}

impl Distributions {
    fn whole(viewers: &[Experience]) -> Self {
        let sorted = |figure: fn(&Experience) -> f64| {
            let mut values: Vec<f64> = viewers.iter().map(figure).filter(|value| value.is_finite()).collect();
            values.sort_by(f64::total_cmp);
            values
        };
        Self {
            bitrate_mbps: sorted(Experience::bitrate_mbps),
            rebuffer_ratio: sorted(Experience::rebuffer_ratio),
            qoe_linear: sorted(Experience::qoe_linear),
        }
    }

    /// Every viewer, or among many the middle one of each of [`QUANTILES`] equal parts.
    pub fn of(viewers: &[Experience]) -> Self {
        let Self { bitrate_mbps, rebuffer_ratio, qoe_linear } = Self::whole(viewers);
        let thinned = |values: Vec<f64>| {
            let parts = values.len().min(QUANTILES);
            (0..parts).map(|part| values[(2 * part + 1) * values.len() / (2 * parts)]).collect()
        };
        Self {
            bitrate_mbps: thinned(bitrate_mbps),
            rebuffer_ratio: thinned(rebuffer_ratio),
            qoe_linear: thinned(qoe_linear),
        }
    }
}

/// The mean of the first tenth, rounded up to whole viewers.
fn tenth<'a>(values: impl ExactSizeIterator<Item = &'a f64>) -> f64 {
    let count = values.len().div_ceil(10);
    values.take(count).sum::<f64>() / count as f64
}

pub fn figures(viewers: &[Experience]) -> [(&'static str, f64); 6] {
    let sum = |part: fn(&Experience) -> f64| viewers.iter().map(part).sum::<f64>();
    let (scored, stalled) = (sum(Experience::scored), sum(|viewer| viewer.stalled));
    let Distributions { bitrate_mbps: rates, rebuffer_ratio, qoe_linear } = Distributions::whole(viewers);
    let squares: f64 = rates.iter().map(|rate| rate * rate).sum();
    [
        ("qoe_linear", (sum(|viewer| viewer.linear.sum) - LINEAR_STALL_WEIGHT * stalled) / scored),
        ("qoe_log", (sum(|viewer| viewer.log) - LOG_STALL_WEIGHT * stalled) / scored),
        ("fairness", rates.iter().sum::<f64>().powi(2) / (rates.len() as f64 * squares)),
        ("worst_tenth_bitrate_mbps", tenth(rates.iter())),
        ("worst_tenth_rebuffer_ratio", tenth(rebuffer_ratio.iter().rev())),
        ("worst_tenth_qoe_linear", tenth(qoe_linear.iter())),
    ]
}

/// The start of one viewing: the first to begin after the warm-up, which is the same under every scheme.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timeline {
    pub viewer: u32,
    pub viewing: u64,
    pub began_s: f64,
    /// By segment: when it was asked for and when it came, its bitrate, and the buffer with it in.
    pub asked_s: Vec<f64>,
    pub arrived_s: Vec<f64>,
    pub bitrate_mbps: Vec<f64>,
    pub buffer_s: Vec<f64>,
    /// The mean rate of the viewer's link, in equal steps from the beginning to the last arrival.
    pub bandwidth_mbps: Vec<f64>,
}

impl Timeline {
    /// The most segments that it keeps.
    pub const SEGMENTS: usize = 100;
}
