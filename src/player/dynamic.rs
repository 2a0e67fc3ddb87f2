//! DYNAMIC, the default of dash.js: by throughput while the buffer is low, and by BOLA once it is not.

use serde::Deserialize;

use super::{
    Adaptation, Download, Player, View,
    bola::Objective,
    check_positive,
    forecast::{Forecast, SAFETY},
    room_for_one,
};
use crate::{
    Result,
    model::{Level, Part, Seconds, random::Random},
};

/// BOLA aims at a buffer of at least so many segments.
const LEAST_SEGMENTS: f64 = 3.0;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    smoothness: f64,
    /// The buffer at which the rules take turns.
    threshold: Seconds,
    buffer: Seconds,
    abandon: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { smoothness: 5.0, threshold: Seconds(10.0), buffer: Seconds(30.0), abandon: true }
    }
}

#[derive(Clone, Default)]
struct Dynamic {
    options: Options,
    forecast: Forecast,
    /// What BOLA last chose, in charge or not.
    by_buffer: Level,
    bola_leads: bool,
}

pub fn configure(part: &Part) -> Result<Player> {
    let options: Options = part.options()?;
    check_positive(part, &[("smoothness", options.smoothness), ("buffer", options.buffer.0)])?;
    Ok(Player::one_by_one(Dynamic { options, ..Dynamic::default() }))
}

impl Adaptation for Dynamic {
    fn choose(&mut self, view: &View<'_>) -> Level {
        if self.forecast.downloads == 0 {
            return 0;
        }
        let Options { smoothness, threshold, buffer, .. } = self.options;
        // As in BOLA-FINITE, the buffer aimed at is smaller near either end of the video.
        let from_an_end = f64::from(self.forecast.downloads.min(view.segments_left()));
        let aim = Seconds(buffer.0.min((from_an_end / 2.0).max(LEAST_SEGMENTS) * view.duration().0));
        let objective = Objective::up_to(view, room_for_one(aim, view.duration()), smoothness);
        self.by_buffer = objective.capped(view, self.by_buffer, &self.forecast);
        let sustained = self.forecast.sustained(view, SAFETY * self.forecast.rate());
        let by_rate = self.forecast.within_buffer(view, sustained);
        self.bola_leads = if self.bola_leads {
            view.buffer >= threshold || self.by_buffer >= by_rate
        } else {
            view.buffer > threshold && self.by_buffer >= by_rate
        };
        if self.bola_leads { self.by_buffer } else { by_rate }
    }

    fn on_download(&mut self, view: &View<'_>, download: &Download) {
        self.forecast.add(download, view.duration());
    }

    fn may_abandon(&self) -> bool {
        self.options.abandon
    }

    fn patience(&self, view: &View<'_>, download: &Download) -> Seconds {
        Forecast::patience(view, download)
    }

    fn abandons(&mut self, view: &View<'_>, download: &Download) -> bool {
        self.forecast.is_too_slow(view, download)
    }

    fn buffer_target(&mut self, segment: Seconds, _: &mut Random) -> Seconds {
        room_for_one(self.options.buffer, segment)
    }
}
