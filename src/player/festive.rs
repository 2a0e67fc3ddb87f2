//! FESTIVE, from Jiang, Sekar and Zhang, "Improving Fairness, Efficiency, and Stability in
//! HTTP-based Adaptive Video Streaming with FESTIVE".

use std::collections::VecDeque;

use rand::Rng;
use serde::Deserialize;

use super::{Adaptation, Download, Player, View, check_positive, estimate::HarmonicMean};
use crate::{
    Result,
    model::{Bytes, Level, Part, Seconds, random::Random},
};

/// How long a switch counts against the next.
const SWITCH_MEMORY: f64 = 20.0;
/// A request that times out counts as a throughput of this share of the lowest bitrate.
const TIMEOUT_SHARE: f64 = 0.25;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    window: usize,
    drop_threshold: f64,
    combine_weight: f64,
    buffer: Seconds,
    /// How many of a viewing's first requests are for the lowest level.
    hold: u32,
    step_up: StepUp,
    switch_cost: SwitchCost,
}

/// What the estimate must cover before the next level is proposed.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StepUp {
    /// The next level's bitrate. A level is covered if it is at most `drop_threshold` times the estimate.
    Next,
    /// The current level's bitrate, as in the RippleCache authors' simulator. The level below is proposed once the
    /// estimate is under `drop_threshold` times that bitrate.
    Current,
}

/// What a switch costs more than staying.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum SwitchCost {
    /// 2^n after n recent switches.
    Doubling,
    /// Always 1, as in the RippleCache authors' simulator.
    Flat,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            window: 20,
            drop_threshold: 0.85,
            combine_weight: 12.0,
            buffer: Seconds(30.0),
            hold: 0,
            step_up: StepUp::Next,
            switch_cost: SwitchCost::Doubling,
        }
    }
}

#[derive(Clone)]
struct Festive {
    options: Options,
    estimate: HarmonicMean,
    choices: u32,
    segments_at_level: u32,
    switch_times: VecDeque<f64>,
}

pub fn configure(part: &Part) -> Result<Player> {
    let options: Options = part.options()?;
    let Options { window, drop_threshold, combine_weight, buffer, .. } = options;
    let checked = [
        ("window", window as f64),
        ("drop_threshold", drop_threshold),
        ("combine_weight", combine_weight),
        ("buffer", buffer.0),
    ];
    check_positive(part, &checked)?;
    let estimate = HarmonicMean::new(window);
    Ok(Player::one_by_one(Festive {
        options,
        estimate,
        choices: 0,
        segments_at_level: 0,
        switch_times: VecDeque::new(),
    }))
}

impl Festive {
    /// One step at most: down at once, and up from the k-th level only after k segments there.
    fn reference(&self, view: &View<'_>, current: Level) -> Level {
        let fits = |level| view.bitrate(level) <= self.options.drop_threshold * self.estimate.get().0;
        let (falls, may_rise) = match self.options.step_up {
            StepUp::Next => (!fits(current), current + 1 < view.levels() && fits(current + 1)),
            StepUp::Current => {
                let covered = self.estimate.get().0 / view.bitrate(current);
                (covered < self.options.drop_threshold, current + 1 < view.levels() && covered >= 1.0)
            }
        };
        if falls {
            current.saturating_sub(1)
        } else if may_rise && self.segments_at_level > current {
            current + 1
        } else {
            current
        }
    }

    /// The delayed update. After n recent switches, staying costs 2^n and switching 2^(n+1).
    fn worth_switching(&self, view: &View<'_>, current: Level, reference: Level) -> bool {
        let goal = self.estimate.get().0.min(view.bitrate(reference));
        let inefficiency = |level| self.options.combine_weight * (view.bitrate(level) / goal - 1.0).abs();
        let instability = match self.options.switch_cost {
            SwitchCost::Doubling => 2f64.powi(self.switch_times.len() as i32),
            SwitchCost::Flat => 1.0,
        };
        2.0 * instability + inefficiency(reference) < instability + inefficiency(current)
    }
}

impl Adaptation for Festive {
    fn choose(&mut self, view: &View<'_>) -> Level {
        let current = view.last.unwrap_or(0);
        self.switch_times.retain(|&time| view.now - time < SWITCH_MEMORY);
        self.choices = self.choices.saturating_add(1);
        let reference =
            if self.choices > self.options.hold { self.reference(view, current) } else { current };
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

    fn on_timeout(&mut self, view: &View<'_>) {
        let lowest = Bytes((view.bitrate(0) * view.duration().0 / 8.0).ceil() as u64);
        self.estimate.add(lowest, Seconds(view.duration().0 / TIMEOUT_SHARE));
    }

    /// Randomised by a segment either way, so that players do not lock into each other's rhythm.
    fn buffer_target(&mut self, segment: Seconds, random: &mut Random) -> Seconds {
        Seconds(self.options.buffer.0 + segment.0 * random.random_range(-1.0..1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BitRate, Catalog, Coding};

    const AUTHORS: &str =
        "festive:window=5:drop_threshold=0.8:combine_weight=8:hold=5:step_up=current:switch_cost=flat";

    /// The levels chosen a second apart, when each request then brings this throughput or, at 0, times out.
    fn levels(mbps: &[f64]) -> Vec<Level> {
        let bitrates = [1e6, 2.5e6, 5e6, 8e6].map(BitRate).into();
        let catalog = &Catalog::new(Coding::Versions, [100], Seconds(4.0), bitrates).unwrap();
        let (mut rule, mut last) = (configure(&Part::parse(AUTHORS).unwrap()).unwrap().rule.unwrap()(), None);
        let choose = |(now, &mbps): (u8, &f64)| {
            let (now, buffer, size) = (now.into(), Seconds(10.0), Bytes(1_000_000));
            let view =
                View { now, catalog, video: 0, segment: 0, buffer, last, wanted: 0, stalled: Seconds(0.0) };
            let (level, time, latency) = (rule.choose(&view), Seconds(8.0 / mbps), Seconds(0.0));
            if mbps > 0.0 {
                rule.on_download(
                    &view,
                    &Download { level, size, received: size, time, latency, outcome: Default::default() },
                );
            } else {
                rule.on_timeout(&view);
            }
            *last.insert(level)
        };
        (0..).zip(mbps).map(choose).collect()
    }

    #[test]
    fn the_authors_festive_holds_five_segments_and_then_climbs_whatever_its_recent_switches() {
        assert_eq!(levels(&[20.0; 12]), [0, 0, 0, 0, 0, 1, 1, 2, 2, 2, 3, 3]);
    }

    #[test]
    fn it_takes_a_level_above_its_estimate_where_that_is_the_nearer_one() {
        // 8 (2.5/e - 1) + 1 < 8 (1 - 1/e) from e = 28/15 on, and it drops again below 0.8 x 2.5.
        assert_eq!([1.86, 1.88].map(|mbps| levels(&[mbps; 6])[5]), [0, 1]);
        assert_eq!(levels(&[2.1; 9])[5..], [1; 4]);
    }

    #[test]
    fn a_timeout_counts_as_a_quarter_of_the_lowest_bitrate() {
        // The harmonic mean of four times 20 and of 0.25 Mbps is 1.19 Mbps.
        assert_eq!(levels(&[20.0, 20.0, 20.0, 20.0, 20.0, 0.0, 20.0])[5..], [1, 0]);
    }
}
