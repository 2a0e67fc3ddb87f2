//! The player that never adapts.

use serde::Deserialize;

use super::{Adaptation, Player, View};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Fixed {
    buffer: Seconds,
}

impl Default for Fixed {
    fn default() -> Self {
        Self { buffer: Seconds(30.0) }
    }
}

pub fn configure(part: &Part) -> Result<Player> {
    part.options::<Fixed>().map(Player::one_by_one)
}

impl Adaptation for Fixed {
    fn choose(&mut self, view: &View<'_>) -> Level {
        view.wanted
    }

    fn buffer_target(&mut self, _: Seconds, _: &mut Random) -> Seconds {
        self.buffer
    }
}
