//! BBA-0, from Huang, Johari, McKeown, Trunnell and Watson, "A Buffer-Based Approach to Rate
//! Adaptation: Evidence from a Large Video Streaming Service".

use serde::Deserialize;

use super::{Adaptation, Player, View, check_positive};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

/// The rate rises in a line from the lowest, at the top of the reservoir, to the highest, at the
/// top of the cushion.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct BufferBased {
    reservoir: Seconds,
    cushion: Seconds,
    buffer: Seconds,
}

impl Default for BufferBased {
    fn default() -> Self {
        Self { reservoir: Seconds(10.0), cushion: Seconds(16.0), buffer: Seconds(30.0) }
    }
}

pub fn configure(part: &Part) -> Result<Player> {
    let rule: BufferBased = part.options()?;
    check_positive(part, &[("cushion", rule.cushion.0), ("buffer", rule.buffer.0)])?;
    Ok(Player::one_by_one(rule))
}

impl Adaptation for BufferBased {
    /// The quality stays until the line crosses a neighbouring rate.
    fn choose(&mut self, view: &View<'_>) -> Level {
        let (top, current) = (view.levels() - 1, view.last.unwrap_or(0));
        let rate = |level: Level| view.bitrate(level);
        let filled = (view.buffer.0 - self.reservoir.0) / self.cushion.0;
        let mapped = rate(0) + filled * (rate(top) - rate(0));
        if filled <= 0.0 {
            0
        } else if filled >= 1.0 {
            top
        } else if mapped >= rate((current + 1).min(top)) {
            (0..=top).rfind(|&level| rate(level) < mapped).unwrap_or(current)
        } else if mapped <= rate(current.saturating_sub(1)) {
            (0..=top).find(|&level| rate(level) > mapped).unwrap_or(current)
        } else {
            current
        }
    }

    fn buffer_target(&mut self, _: Seconds, _: &mut Random) -> Seconds {
        self.buffer
    }
}
