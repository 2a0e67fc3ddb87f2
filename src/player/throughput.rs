//! The plain rate-based player: the highest quality whose bitrate fits the estimate.

use serde::Deserialize;

use super::{Adaptation, Download, Player, View, check_positive, estimate::HarmonicMean};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    window: usize,
    safety: f64,
    buffer: Seconds,
    /// Whether the next segment's real size counts, and not the nominal bitrate.
    real_sizes: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { window: 3, safety: 0.9, buffer: Seconds(30.0), real_sizes: false }
    }
}

#[derive(Clone)]
struct Throughput {
    options: Options,
    estimate: HarmonicMean,
}

pub fn configure(part: &Part) -> Result<Player> {
    let options: Options = part.options()?;
    check_positive(
        part,
        &[("window", options.window as f64), ("safety", options.safety), ("buffer", options.buffer.0)],
    )?;
    Ok(Player::one_by_one(Throughput { estimate: HarmonicMean::new(options.window), options }))
}

impl Adaptation for Throughput {
    fn choose(&mut self, view: &View<'_>) -> Level {
        let budget = self.options.safety * self.estimate.get().0;
        (0..view.levels()).rfind(|&level| view.rate(level, self.options.real_sizes) <= budget).unwrap_or(0)
    }

    fn on_download(&mut self, _: &View<'_>, download: &Download) {
        self.estimate.add(download.size, download.time);
    }

    fn buffer_target(&mut self, _: Seconds, _: &mut Random) -> Seconds {
        self.options.buffer
    }
}
