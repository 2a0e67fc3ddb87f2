//! FESTIVE, from Jiang, Sekar and Zhang, "Improving Fairness, Efficiency, and Stability in
//! HTTP-based Adaptive Video Streaming with FESTIVE".

use std::collections::VecDeque;

use rand::Rng;
use serde::Deserialize;

use super::{Adaptation, Download, Player, View, check_positive, estimate::HarmonicMean};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

/// How long a switch counts against the next.
const SWITCH_MEMORY: f64 = 20.0;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    window: usize,
    drop_threshold: f64,
    combine_weight: f64,
    buffer: Seconds,
}

impl Default for Options {
    fn default() -> Self {
        Self { window: 20, drop_threshold: 0.85, combine_weight: 12.0, buffer: Seconds(30.0) }
    }
}

#[derive(Clone)]
struct Festive {
    options: Options,
    estimate: HarmonicMean,
    segments_at_level: u32,
    switch_times: VecDeque<f64>,
}

pub fn configure(part: &Part) -> Result<Player> {
    let options: Options = part.options()?;
    let Options { window, drop_threshold, combine_weight, buffer } = options;
    let checked = [
        ("window", window as f64),
        ("drop_threshold", drop_threshold),
        ("combine_weight", combine_weight),
        ("buffer", buffer.0),
    ];
    check_positive(part, &checked)?;
    let estimate = HarmonicMean::new(window);
    Ok(Player::one_by_one(Festive { options, estimate, segments_at_level: 0, switch_times: VecDeque::new() }))
}

impl Festive {
    /// One step at most: down at once, and up from the k-th level only after k segments there.
    fn reference(&self, view: &View<'_>, current: Level) -> Level {
        let fits = |level| view.bitrate(level) <= self.options.drop_threshold * self.estimate.get().0;
        if !fits(current) {
            current.saturating_sub(1)
        } else if current + 1 < view.levels() && self.segments_at_level > current && fits(current + 1) {
            current + 1
        } else {
            current
        }
    }

    /// The delayed update. After n recent switches, staying costs 2^n and switching 2^(n+1).
    fn worth_switching(&self, view: &View<'_>, current: Level, reference: Level) -> bool {
        let goal = self.estimate.get().0.min(view.bitrate(reference));
        let inefficiency = |level| self.options.combine_weight * (view.bitrate(level) / goal - 1.0).abs();
        let instability = 2f64.powi(self.switch_times.len() as i32);
        2.0 * instability + inefficiency(reference) < instability + inefficiency(current)
    }
}

impl Adaptation for Festive {
    fn choose(&mut self, view: &View<'_>) -> Level {
        let current = view.last.unwrap_or(0);
        self.switch_times.retain(|&time| view.now - time < SWITCH_MEMORY);
        let reference = self.reference(view, current);
        if reference != current && self.worth_switching(view, current, reference) {
            self.switch_times.push_back(view.now);
            self.segments_at_level = 1;
            return reference;
        }
        self.segments_at_level += 1;
        current
    }

    fn on_download(&mut self, _: &View<'_>, download: &Download) {
        self.estimate.add(download.size, download.time);
    }

    /// Randomised by a segment either way, so that players do not lock into each other's rhythm.
    fn buffer_target(&mut self, segment: Seconds, random: &mut Random) -> Seconds {
        Seconds(self.options.buffer.0 + segment.0 * random.random_range(-1.0..1.0))
    }
}
