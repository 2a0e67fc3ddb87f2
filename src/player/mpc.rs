//! RobustMPC, from Yin, Jindal, Sekar and Sinopoli, "A Control-Theoretic Approach for Dynamic Adaptive Video
//! Streaming over HTTP", with the defaults of Pensieve's evaluation.

use std::collections::VecDeque;

use serde::Deserialize;

use super::{
    Adaptation, Download, LINEAR_STALL_WEIGHT, Player, View, check_positive, estimate::HarmonicMean,
    forecast::Forecast, room_for_one,
};
use crate::{
    Error, Result,
    model::{Level, Part, Seconds, random::Random},
};

const LONGEST_HORIZON: u32 = 8;
/// Plans whose QoE is this close are equal, and the one that starts higher is taken.
const TIE: f64 = 1e-9;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    horizon: u32,
    window: usize,
    stall_weight: f64,
    switch_weight: f64,
    first_level: Level,
    buffer: Seconds,
    abandon: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            horizon: 5,
            window: 5,
            stall_weight: LINEAR_STALL_WEIGHT,
            switch_weight: 1.0,
            first_level: 1,
            buffer: Seconds(60.0),
            abandon: false,
        }
    }
}

#[derive(Clone)]
struct RobustMpc {
    options: Options,
    estimate: HarmonicMean,
    /// How far off the last few estimates were, as shares of the true rate.
    errors: VecDeque<f64>,
    forecast: Forecast,
    /// The level of the last segment that came.
    playing: Option<Level>,
}

pub fn configure(part: &Part) -> Result<Player> {
    let options: Options = part.options()?;
    let Options { horizon, window, stall_weight, switch_weight, buffer, .. } = options;
    check_positive(part, &[("window", window as f64), ("stall_weight", stall_weight), ("buffer", buffer.0)])?;
    if !(1..=LONGEST_HORIZON).contains(&horizon) || switch_weight < 0.0 {
        let name = &part.name;
        return Err(Error::input(format!(
            "`{name}` needs a `horizon` from 1 to {LONGEST_HORIZON}, and a `switch_weight` of 0 or more"
        )));
    }
    let (estimate, forecast) = (HarmonicMean::new(window), Forecast::default());
    Ok(Player::one_by_one(RobustMpc { options, estimate, errors: VecDeque::new(), forecast, playing: None }))
}

/// Where a plan has got to.
#[derive(Clone, Copy)]
struct State {
    level: usize,
    buffer: f64,
    qoe: f64,
}

/// The exact search for the best plan, depth first and from the top level down.
struct Search<'a> {
    options: &'a Options,
    duration: f64,
    mbps: Vec<f64>,
    top_mbps: f64,
    /// By step and then level: the seconds that the download will take,
    times: Vec<f64>,
    /// and the buffer and QoE of the best plan that has got there.
    seen: Vec<(f64, f64)>,
    best: f64,
}

impl Search<'_> {
    fn steps(&self) -> usize {
        self.times.len() / self.mbps.len()
    }

    fn next(&self, state: State, step: usize, level: usize) -> State {
        let spare = state.buffer - self.times[step * self.mbps.len() + level];
        let switch = self.options.switch_weight * (self.mbps[level] - self.mbps[state.level]).abs();
        let qoe = state.qoe + self.mbps[level] - switch + self.options.stall_weight * spare.min(0.0);
        State { level, buffer: spare.max(0.0) + self.duration, qoe }
    }

    /// The level at this step of a plan that beats the best so far, if there is one.
    fn improve(&mut self, state: State, step: usize) -> Option<usize> {
        let (levels, after) = (self.mbps.len(), (self.steps() - step - 1) as f64);
        let mut found = None;
        for level in (0..levels).rev() {
            let next = self.next(state, step, level);
            let climb = (after - self.options.switch_weight).max(0.0) * (self.top_mbps - self.mbps[level]);
            if next.qoe + after * self.mbps[level] + climb <= self.best + TIE {
                continue;
            }
            let (buffer, qoe) = self.seen[step * levels + level];
            // A second more of buffer saves at most a second of stall.
            if next.qoe + self.options.stall_weight * (next.buffer - buffer).max(0.0) <= qoe {
                continue;
            }
            if next.qoe > qoe {
                self.seen[step * levels + level] = (next.buffer, next.qoe);
            }
            if after == 0.0 {
                (self.best, found) = (next.qoe, Some(level));
            } else if self.improve(next, step + 1).is_some() {
                found = Some(level);
            }
        }
        found
    }
}

impl Adaptation for RobustMpc {
    fn choose(&mut self, view: &View<'_>) -> Level {
        let Some(playing) = self.playing else {
            return view.last.map_or(self.options.first_level.min(view.levels() - 1), |_| 0);
        };
        let rate = self.estimate.get().0 / (1.0 + self.errors.iter().copied().fold(0.0, f64::max));
        let ahead = 0..self.options.horizon.min(view.segments_left());
        let times = |step| (0..view.levels()).map(move |level| view.size(step, level).bits() / rate);
        let times: Vec<f64> = ahead.flat_map(times).collect();
        let mbps: Vec<f64> = (0..view.levels()).map(|level| view.bitrate(level) / 1e6).collect();
        let mut search = Search {
            options: &self.options,
            duration: view.duration().0,
            top_mbps: mbps.iter().copied().fold(0.0, f64::max),
            mbps,
            seen: vec![(0.0, f64::NEG_INFINITY); times.len()],
            times,
            best: 0.0,
        };
        let start = State { level: playing as usize, buffer: view.buffer.0, qoe: 0.0 };
        // The best plan that keeps one level is a good one to beat.
        let steady =
            |level| (0..search.steps()).fold(start, |state, step| search.next(state, step, level)).qoe;
        search.best = (0..search.mbps.len()).map(steady).fold(f64::NEG_INFINITY, f64::max) - 2.0 * TIE;
        search.improve(start, 0).unwrap_or(0) as Level
    }

    fn on_download(&mut self, view: &View<'_>, download: &Download) {
        if self.playing.replace(download.level).is_some() {
            if self.errors.len() == self.options.window {
                self.errors.pop_front();
            }
            self.errors
                .push_back((self.estimate.get().0 * download.time.0 / download.size.bits() - 1.0).abs());
        }
        self.estimate.add(download.size, download.time);
        self.forecast.add(download, view.duration());
    }

    fn may_abandon(&self) -> bool {
        self.options.abandon
    }

    fn patience(&self, view: &View<'_>, download: &Download) -> Seconds {
        Forecast::patience(view, download)
    }

    /// The slow rate goes into the estimate, or the same level would be chosen again.
    fn abandons(&mut self, view: &View<'_>, download: &Download) -> bool {
        let too_slow = self.forecast.is_too_slow(view, download);
        if too_slow {
            self.estimate.add(download.received, download.time);
        }
        too_slow
    }

    fn buffer_target(&mut self, segment: Seconds, _: &mut Random) -> Seconds {
        room_for_one(self.options.buffer, segment)
    }
}
