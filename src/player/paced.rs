//! Players that ask at the pace of playback, so that a viewer loads the network at its bitrate.

use serde::Deserialize;

use super::{Pace, Player, fixed::Fixed};
use crate::{
    Error, Result,
    model::{Part, Seconds},
};

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    startup: Seconds,
    /// The most that is on order or unplayed.
    buffer: Seconds,
    /// Whether each segment is asked for once the last has arrived and no more than `buffer` is unplayed.
    one_by_one: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { startup: Seconds(1.0), buffer: Seconds(4.0), one_by_one: false }
    }
}

pub fn directed(part: &Part) -> Result<Player> {
    let Options { startup, buffer, one_by_one } = part.options()?;
    if buffer <= startup {
        return Err(Error::input(format!(
            "option `buffer` of `{}` must be above its `startup`, {startup}",
            part.name
        )));
    }
    let pace = if one_by_one { Pace::UpTo { buffer } } else { Pace::Steady { ahead: buffer } };
    Ok(Player { rule: None, pace, startup })
}

pub fn steady(part: &Part) -> Result<Player> {
    Ok(Player { rule: Player::one_by_one(Fixed::default()).rule, ..directed(part)? })
}
