//! Players: which quality a viewer asks for next, and when.

mod bola;
mod bola_e;
mod buffer_based;
mod dynamic;
mod estimate;
mod festive;
mod fixed;
mod forecast;
mod layered;
mod mpc;
mod paced;
mod playback;
mod throughput;

use std::sync::Arc;

pub use layered::LayerBuffer;
pub use playback::{Buffered, CatchUp, Playback, Span, Stretch};

use crate::{
    Error, Result,
    model::{Bytes, Catalog, Ledger, Level, Part, Seconds, random::Random},
    plugins::{self, Kind},
};

/// What a second of stall costs in the linear QoE, in Mbps, and in the logarithmic one: Pensieve's weights.
pub const LINEAR_STALL_WEIGHT: f64 = 4.3;
pub const LOG_STALL_WEIGHT: f64 = 2.66;

/// What one segment adds to the quality of experience, on either scale.
#[derive(Debug, Clone, Copy, Default)]
pub struct Qoe {
    pub linear: f64,
    pub log: f64,
}

impl Qoe {
    /// The quality of a segment that follows another, less its change and the stall before it. Rates are in Mbps.
    pub fn of(rate: f64, before: f64, lowest: f64, stall: Seconds) -> Self {
        Self {
            linear: rate - (rate - before).abs() - LINEAR_STALL_WEIGHT * stall.0,
            log: (rate / lowest).ln() - (rate / before).ln().abs() - LOG_STALL_WEIGHT * stall.0,
        }
    }
}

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
    /// How long this viewing has stalled so far.
    pub stalled: Seconds,
}

impl View<'_> {
    pub fn levels(&self) -> Level {
        self.catalog.levels_of(self.video)
    }

    /// Of one segment.
    pub fn duration(&self) -> Seconds {
        self.catalog.segment_duration_of(self.video)
    }

    /// In the video, this one included.
    pub fn segments_left(&self) -> u32 {
        self.catalog.segments(self.video) - self.segment
    }

    /// Nominal, in bps.
    pub fn bitrate(&self, quality: Level) -> f64 {
        self.catalog.bitrate_of(self.video, quality).0
    }

    fn utility(&self, quality: Level) -> f64 {
        (self.bitrate(quality) / self.bitrate(0)).ln()
    }

    /// The real size of the segment so far after this one.
    pub fn size(&self, ahead: u32, quality: Level) -> Bytes {
        self.catalog.quality_size(self.video, self.segment + ahead, quality)
    }

    /// The nominal bitrate, or this segment's real size over its duration.
    fn rate(&self, quality: Level, real: bool) -> f64 {
        if real { self.size(0, quality).bits() / self.duration().0 } else { self.bitrate(quality) }
    }

    /// The highest quality up to `most` whose nominal segment has no more than so many bits, or else the lowest.
    fn highest_within(&self, most: Level, bits: f64) -> Level {
        (1..=most).take_while(|&level| self.bitrate(level) * self.duration().0 <= bits).last().unwrap_or(0)
    }
}

/// One segment's download, so far.
pub struct Download {
    pub level: Level,
    pub size: Bytes,
    pub received: Bytes,
    /// Since it was asked for.
    pub time: Seconds,
    /// From then to its first byte.
    pub latency: Seconds,
    pub outcome: Outcome,
}

/// What is known of a download only once its segment has arrived. Until then all is zero.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outcome {
    /// The stall that the segment has ended.
    pub stall: Seconds,
    pub qoe: Qoe,
    pub hops: u32,
    pub from_cache: bool,
}

impl Download {
    /// The seconds since the first byte, or since the request if all came at once.
    fn flowing(&self) -> f64 {
        if self.time > self.latency { self.time.0 - self.latency.0 } else { self.time.0.max(1e-9) }
    }

    fn rate(&self) -> f64 {
        self.received.bits() / self.flowing()
    }

    fn bits_left(&self) -> f64 {
        (self.size - self.received).bits()
    }

    /// The size to expect of the same segment at another level.
    fn bits_at(&self, view: &View<'_>, level: Level) -> f64 {
        self.size.bits() * view.bitrate(level) / view.bitrate(self.level)
    }
}

/// The buffer at which one more segment fits into `whole`.
fn room_for_one(whole: Seconds, segment: Seconds) -> Seconds {
    Seconds((whole.0 - segment.0).max(segment.0))
}

/// One viewing's adaptation rule.
pub trait Adaptation: Send {
    /// First of all, with the viewing's random stream.
    fn begin(&mut self, _random: &Random) {}

    /// A level of the catalogue.
    fn choose(&mut self, view: &View<'_>) -> Level;

    /// How long to wait before asking for what was just chosen.
    fn pause(&self) -> Seconds {
        Seconds(0.0)
    }

    /// A segment has arrived, and is in the view's buffer.
    fn on_download(&mut self, _view: &View<'_>, _download: &Download) {}

    /// The last request has timed out, and [`Self::choose`] is called next.
    fn on_timeout(&mut self, _view: &View<'_>) {}

    /// The viewer has jumped to a place outside the buffer, which is now empty.
    fn on_seek(&mut self) {}

    /// Whether it wants to be asked [`Self::abandons`].
    fn may_abandon(&self) -> bool {
        false
    }

    /// Whether to give up a download that is under way, and choose again.
    fn abandons(&mut self, _view: &View<'_>, _download: &Download) -> bool {
        false
    }

    /// The age up to which a download will not be given up, even if no more of it comes.
    fn patience(&self, _view: &View<'_>, _download: &Download) -> Seconds {
        Seconds(0.0)
    }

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

const PLAYERS: &[Entry] = &[
    ("festive", "harmonic mean of throughput, gradual switching, randomised scheduling", festive::configure),
    ("throughput", "the highest quality that recent throughput sustains", throughput::configure),
    ("buffer-based", "maps the buffer's level to a rate (BBA-0)", buffer_based::configure),
    ("bola", "weighs utility against the buffer's level (BOLA-BASIC)", bola::basic),
    ("bola-u", "BOLA, stepping up no further than throughput supports", bola::capped),
    ("bola-e", "BOLA with a placeholder buffer, which gives up slow downloads", bola_e::configure),
    ("dynamic", "by throughput at a low buffer and by BOLA above it, as in dash.js", dynamic::configure),
    ("robust-mpc", "plans five segments ahead for the best QoE at a cautious rate", mpc::configure),
    ("fixed", "keeps the quality that the viewing wants", fixed::configure),
    ("steady", "keeps the quality that the viewing wants, and asks at the pace of playback", paced::steady),
    ("directed", "asks at the pace of playback for the quality that the scheme names", paced::directed),
    ("layered", "fetches each layer at its own pace, and drops those that are late", layered::configure),
];

/// The names of the built-in players.
pub fn built_in() -> impl Iterator<Item = &'static str> {
    PLAYERS.iter().map(|entry| entry.0)
}

/// The name and summary of each player, plug-ins last.
pub fn players() -> Vec<(String, String)> {
    let added = plugins::all().into_iter().filter(|part| matches!(part.kind, Kind::Player(_)));
    (PLAYERS.iter().map(|&(name, summary, _)| (name.to_owned(), summary.to_owned())))
        .chain(added.map(|part| (part.name, part.summary)))
        .collect()
}

pub fn is_player(name: &str) -> bool {
    players().iter().any(|(known, _)| known == name)
}

pub fn configure(part: &Part, ledger: &Ledger) -> Result<Player> {
    if let Some((.., configure)) = PLAYERS.iter().find(|entry| entry.0 == part.name) {
        return configure(part);
    }
    match plugins::find(&part.name) {
        Some(Kind::Player(configure)) => configure(part, ledger),
        _ => Err(Error::unknown("player", &part.name, players().into_iter().map(|(name, _)| name))),
    }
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
