//! BOLA-E: BOLA on a buffer that is topped up with a placeholder, so that it starts high and is not misled
//! by a buffer that was kept low.

use serde::Deserialize;

use super::{
    Adaptation, Download, Player, View, bola::Objective, check_positive, forecast::Forecast, room_for_one,
};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

/// The seconds of buffer at which the lowest level stops being worth fetching.
const LOW_BUFFER: f64 = 10.0;
/// The levels' ceilings lie at least this many seconds apart, on average.
const PER_LEVEL: f64 = 2.0;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    buffer: Seconds,
    abandon: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { buffer: Seconds(30.0), abandon: true }
    }
}

#[derive(Clone, Default)]
struct BolaE {
    options: Options,
    forecast: Forecast,
    /// Seconds that count as buffered, and are not.
    placeholder: f64,
    steady: bool,
    pause: f64,
}

pub fn configure(part: &Part) -> Result<Player> {
    let options: Options = part.options()?;
    check_positive(part, &[("buffer", options.buffer.0)])?;
    Ok(Player::one_by_one(BolaE { options, ..BolaE::default() }))
}

impl BolaE {
    fn objective(&self, view: &View<'_>) -> Objective {
        let high = self.options.buffer.0.max(LOW_BUFFER + PER_LEVEL * f64::from(view.levels()));
        let scale = (high - LOW_BUFFER) / view.utility(view.levels() - 1).max(f64::EPSILON);
        // Utility counts from 1 here, which lifts every ceiling by one unit.
        Objective { scale, smoothness: LOW_BUFFER / scale + 1.0 }
    }

    /// The least buffer at which a level beats all those below it.
    fn floor(&self, view: &View<'_>, level: Level) -> f64 {
        let (objective, rate) = (self.objective(view), view.bitrate(level));
        let crossing = |lower: Level| {
            let lower_rate = view.bitrate(lower);
            (rate * objective.ceiling(view, lower) - lower_rate * objective.ceiling(view, level))
                / (rate - lower_rate)
        };
        (0..level).filter(|&lower| view.bitrate(lower) < rate).map(crossing).fold(0.0, f64::max)
    }

    /// Shrinks the placeholder until it lifts the buffer to no more than `most`.
    fn deflate(&mut self, buffer: f64, most: f64) {
        self.placeholder = self.placeholder.min((most - buffer).max(0.0));
    }
}

impl Adaptation for BolaE {
    fn choose(&mut self, view: &View<'_>) -> Level {
        self.pause = 0.0;
        let Some(last) = view.last else { return 0 };
        let (objective, buffer) = (self.objective(view), view.buffer.0);
        let sustained = self.forecast.sustained(view, self.forecast.rate());
        if !std::mem::replace(&mut self.steady, true) {
            self.placeholder = (self.floor(view, sustained) - buffer).max(0.0);
            return sustained;
        }
        let best = objective.best(view, buffer + self.placeholder, |level| view.bitrate(level));
        let wanted = best.min(last.max(sustained) + 1);
        let ceiling = objective.ceiling(view, wanted);
        self.deflate(buffer, ceiling);
        let level = self.forecast.within_buffer(view, wanted);
        if level < wanted {
            self.deflate(buffer, self.floor(view, level));
        } else if level + 1 < view.levels() {
            self.pause = (buffer - ceiling).max(0.0);
        }
        level
    }

    fn pause(&self) -> Seconds {
        Seconds(self.pause)
    }

    fn on_download(&mut self, view: &View<'_>, download: &Download) {
        self.forecast.add(download, view.duration());
        // The placeholder is made to agree with the level that came, whichever rule chose it.
        let buffer = view.buffer.0 + download.time.0;
        self.deflate(buffer, self.objective(view).ceiling(view, download.level));
        self.placeholder = self.placeholder.max(self.floor(view, download.level) - buffer);
        // What is played while there is no room for a request is not the network's fault.
        self.placeholder += (view.buffer.0 - room_for_one(self.options.buffer, view.duration()).0).max(0.0);
    }

    /// It starts up again, from what it knows of the network.
    fn on_seek(&mut self) {
        self.steady = false;
        self.forecast.trust_buffer_again();
    }

    fn may_abandon(&self) -> bool {
        self.options.abandon
    }

    /// Scores the rest of this download against the whole of each lower level, as of when a new request
    /// would bring its first byte.
    fn abandons(&mut self, view: &View<'_>, download: &Download) -> bool {
        let objective = self.objective(view);
        let buffer = (view.buffer.0 + self.placeholder - download.latency.0).max(0.0);
        let left = download.bits_left() - download.latency.0 * download.rate();
        let score = |level, bits: f64| (objective.ceiling(view, level) - buffer) / bits;
        let smaller = (0..download.level)
            .map(|level| (level, download.bits_at(view, level)))
            .filter(|other| other.1 < left);
        let best =
            smaller.map(|(level, bits)| (level, score(level, bits))).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((level, _)) = best.filter(|best| best.1 > score(download.level, left)) else { return false };
        self.deflate(view.buffer.0, if level > 0 { self.floor(view, level) } else { LOW_BUFFER });
        true
    }

    fn buffer_target(&mut self, segment: Seconds, _: &mut Random) -> Seconds {
        room_for_one(self.options.buffer, segment)
    }
}
