//! Players: which quality a viewer asks for next, and when.

mod bola;
mod buffer_based;
mod estimate;
mod festive;
mod fixed;
mod layered;
mod paced;
mod playback;
mod throughput;

use std::sync::Arc;

pub use layered::LayerBuffer;
pub use playback::{Playback, Span};

use crate::{
    Error, Result,
    model::{BitRate, Bytes, Catalog, Level, Part, Seconds, random::Random},
};

/// What a player knows as it picks the next segment's quality.
pub struct View<'a> {
    pub now: f64,
    pub catalog: &'a Catalog,
    pub video: u32,
    pub segment: u32,
    /// Received and not yet played.
    pub buffer: Seconds,
    /// The quality of the segment before, if this viewing had one.
    pub last: Option<Level>,
    /// The quality that the viewing wants, for players that do not adapt.
    pub wanted: Level,
}

impl View<'_> {
    /// This segment's real size at a quality, over its duration.
    fn real_rate(&self, quality: Level) -> BitRate {
        BitRate(
            self.catalog.quality_size(self.video, self.segment, quality).bits()
                / self.catalog.segment_duration().0,
        )
    }
}

/// One viewing's adaptation rule.
pub trait Adaptation: Send {
    /// A level of the catalogue.
    fn choose(&mut self, view: &View<'_>) -> Level;

    /// A segment has arrived, this long after it was asked for.
    fn on_download(&mut self, _size: Bytes, _time: Seconds) {}

    /// After each download: the next request waits until the buffer has fallen to this.
    fn buffer_target(&mut self, segment: Seconds, random: &mut Random) -> Seconds;
}

/// When requests are made.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pace {
    /// One segment at a time, each when the last has arrived and the buffer has room.
    OneByOne,
    /// The same without a rule: each when the last has arrived and the buffer has fallen to this.
    UpTo { buffer: Seconds },
    /// One in each segment duration, arrived or not, unless this much is on order or unplayed.
    Steady { ahead: Seconds },
    /// Each wanted layer by itself, one segment after another with no pause. Playback is due to start
    /// this long after the viewing.
    ByLayer { prebuffer: Seconds },
}

/// A player with checked options.
#[derive(Clone)]
pub struct Player {
    /// Makes a viewing's rule. Without it, the scheme's protocol picks each quality.
    pub rule: Option<Arc<dyn Fn() -> Box<dyn Adaptation> + Send + Sync>>,
    pub pace: Pace,
    /// What is buffered before playback starts; at least one segment is.
    pub startup: Seconds,
}

impl Player {
    /// A player that starts on its first segment and fetches one at a time, each viewing with a
    /// copy of the rule.
    fn one_by_one(rule: impl Adaptation + Clone + Sync + 'static) -> Self {
        Self {
            rule: Some(Arc::new(move || Box::new(rule.clone()))),
            pace: Pace::OneByOne,
            startup: Seconds(0.0),
        }
    }
}

type Entry = (&'static str, &'static str, fn(&Part) -> Result<Player>);

pub const PLAYERS: &[Entry] = &[
    ("festive", "harmonic mean of throughput, gradual switching, randomised scheduling", festive::configure),
    ("throughput", "the highest quality that recent throughput sustains", throughput::configure),
    ("buffer-based", "maps the buffer's level to a rate (BBA-0)", buffer_based::configure),
    ("bola", "weighs utility against the buffer's level (BOLA-BASIC)", bola::configure),
    ("fixed", "keeps the quality that the viewing wants", fixed::configure),
    ("steady", "keeps the quality that the viewing wants, and asks at the pace of playback", paced::steady),
    ("directed", "asks at the pace of playback for the quality that the scheme names", paced::directed),
    ("layered", "fetches each layer at its own pace, and drops those that are late", layered::configure),
];

pub fn is_player(name: &str) -> bool {
    PLAYERS.iter().any(|entry| entry.0 == name)
}

pub fn configure(part: &Part) -> Result<Player> {
    let entry = PLAYERS.iter().find(|entry| entry.0 == part.name);
    entry.ok_or_else(|| Error::unknown("player", &part.name, PLAYERS.iter().map(|entry| entry.0)))?.2(part)
}

fn check_positive(part: &Part, options: &[(&str, f64)]) -> Result<()> {
    match options.iter().find(|(_, value)| *value <= 0.0) {
        Some((option, _)) => {
            Err(Error::input(format!("option `{option}` of `{}` must be above 0", part.name)))
        }
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests;
