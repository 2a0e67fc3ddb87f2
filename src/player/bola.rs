//! BOLA-BASIC, from Spiteri, Urgaonkar and Sitaraman, "BOLA: Near-Optimal Bitrate Adaptation for
//! Online Videos".

use serde::Deserialize;

use super::{Adaptation, Player, View, check_positive};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Bola {
    /// The paper's γp: the worth of not stalling, in units of utility.
    smoothness: f64,
    /// The most that is buffered, the segment on order included.
    buffer: Seconds,
}

impl Default for Bola {
    fn default() -> Self {
        Self { smoothness: 5.0, buffer: Seconds(30.0) }
    }
}

pub fn configure(part: &Part) -> Result<Player> {
    let rule: Bola = part.options()?;
    check_positive(part, &[("smoothness", rule.smoothness), ("buffer", rule.buffer.0)])?;
    Ok(Player::one_by_one(rule))
}

impl Bola {
    fn ceiling(&self, segment: Seconds) -> Seconds {
        Seconds((self.buffer.0 - segment.0).max(segment.0))
    }
}

impl Adaptation for Bola {
    fn choose(&mut self, view: &View<'_>) -> Level {
        let catalog = view.catalog;
        let worth = |level: Level| (catalog.bitrate(level).0 / catalog.bitrate(0).0).ln() + self.smoothness;
        let scale = self.ceiling(catalog.segment_duration()).0 / worth(catalog.levels() - 1);
        let score = |level: &Level| (scale * worth(*level) - view.buffer.0) / view.real_rate(*level).0;
        (0..catalog.levels()).max_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or(0)
    }

    fn buffer_target(&mut self, segment: Seconds, _: &mut Random) -> Seconds {
        self.ceiling(segment)
    }
}
