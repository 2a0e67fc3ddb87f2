//! BOLA-BASIC and BOLA-U, from Spiteri, Urgaonkar and Sitaraman, "BOLA: Near-Optimal Bitrate Adaptation for
//! Online Videos".

use serde::Deserialize;

use super::{Adaptation, Download, Player, View, check_positive, forecast::Forecast, room_for_one};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

/// BOLA's objective, with the logarithm of the bitrate as utility.
#[derive(Clone, Copy)]
pub struct Objective {
    /// The paper's V, in seconds of buffer for each unit of utility.
    pub scale: f64,
    /// The paper's γp: the worth of not stalling, in units of utility.
    pub smoothness: f64,
}

impl Objective {
    /// The objective under which the top level is wanted until the buffer has reached `ceiling`.
    pub fn up_to(view: &View<'_>, ceiling: Seconds, smoothness: f64) -> Self {
        Self { scale: ceiling.0 / (view.utility(view.levels() - 1) + smoothness), smoothness }
    }

    /// The buffer above which a level is not worth fetching.
    pub fn ceiling(self, view: &View<'_>, level: Level) -> f64 {
        self.scale * (view.utility(level) + self.smoothness)
    }

    /// The level that gains the most for its cost.
    pub fn best(self, view: &View<'_>, buffer: f64, cost: impl Fn(Level) -> f64) -> Level {
        let scores =
            (0..view.levels()).map(|level| (level, (self.ceiling(view, level) - buffer) / cost(level)));
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(level, _)| level)
    }

    /// BOLA-U's choice: it steps up to no more than one level above what the network sustains.
    pub fn capped(self, view: &View<'_>, last: Level, forecast: &Forecast) -> Level {
        let best = self.best(view, view.buffer.0, |level| view.bitrate(level));
        best.min(last.max(forecast.sustained(view, forecast.rate()) + 1))
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Basic {
    smoothness: f64,
    buffer: Seconds,
    /// Whether a level costs its segment's real size, and not its nominal bitrate.
    real_sizes: bool,
}

impl Default for Basic {
    fn default() -> Self {
        Self { smoothness: 5.0, buffer: Seconds(30.0), real_sizes: false }
    }
}

pub fn basic(part: &Part) -> Result<Player> {
    let rule: Basic = part.options()?;
    check_positive(part, &[("smoothness", rule.smoothness), ("buffer", rule.buffer.0)])?;
    Ok(Player::one_by_one(rule))
}

impl Adaptation for Basic {
    fn choose(&mut self, view: &View<'_>) -> Level {
        let objective = Objective::up_to(view, room_for_one(self.buffer, view.duration()), self.smoothness);
        objective.best(view, view.buffer.0, |level| view.rate(level, self.real_sizes))
    }

    fn buffer_target(&mut self, segment: Seconds, _: &mut Random) -> Seconds {
        room_for_one(self.buffer, segment)
    }
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Capped {
    smoothness: f64,
    buffer: Seconds,
    abandon: bool,
    #[serde(skip)]
    forecast: Forecast,
}

impl Default for Capped {
    fn default() -> Self {
        Self { smoothness: 5.0, buffer: Seconds(30.0), abandon: false, forecast: Forecast::default() }
    }
}

pub fn capped(part: &Part) -> Result<Player> {
    let rule: Capped = part.options()?;
    check_positive(part, &[("smoothness", rule.smoothness), ("buffer", rule.buffer.0)])?;
    Ok(Player::one_by_one(rule))
}

impl Adaptation for Capped {
    fn choose(&mut self, view: &View<'_>) -> Level {
        let objective = Objective::up_to(view, room_for_one(self.buffer, view.duration()), self.smoothness);
        view.last.map_or(0, |last| objective.capped(view, last, &self.forecast))
    }

    fn on_download(&mut self, view: &View<'_>, download: &Download) {
        self.forecast.add(download, view.duration());
    }

    fn may_abandon(&self) -> bool {
        self.abandon
    }

    fn patience(&self, view: &View<'_>, download: &Download) -> Seconds {
        Forecast::patience(view, download)
    }

    fn abandons(&mut self, view: &View<'_>, download: &Download) -> bool {
        self.forecast.is_too_slow(view, download)
    }

    fn buffer_target(&mut self, segment: Seconds, _: &mut Random) -> Seconds {
        room_for_one(self.buffer, segment)
    }
}
