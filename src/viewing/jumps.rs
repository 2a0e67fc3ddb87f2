//! Viewings that do not play straight through: viewers who quit or seek, and live players that skip ahead.

use rand::Rng;
use rand_distr::Exp1;

use super::{Timer, Watching, sessions::Session};
use crate::{
    model::{
        Catalog, LivePlayback, Seeks, Viewing,
        random::{self, Random},
    },
    player::Pace,
};

/// A viewing's seeks so far, and the next.
pub struct Seeking {
    random: Random,
    /// How many of the listed seeks have been made or passed over.
    listed: usize,
    /// The segment that the next seek goes to, which may lie beyond the video. `None` if the viewer quits first.
    target: Option<u32>,
}

impl Seeking {
    pub fn new(viewing: &Viewing) -> Self {
        Self { random: random::stream(viewing.seed, "seeks", 0), listed: 0, target: None }
    }

    /// The seconds of video from this position to the next seek, and the segment that it goes to.
    fn next(&mut self, seeks: &Seeks, catalog: &Catalog, video: u32, position: f64) -> Option<(f64, u32)> {
        let (segments, duration) = (catalog.segments(video), catalog.segment_duration_of(video).0);
        let length = f64::from(segments) * duration;
        let holding = |time: f64| (time / duration + 1e-9) as u32;
        match seeks {
            Seeks::Listed(seeks) => {
                let is_ahead = |at: f64| (position - 1e-9..length).contains(&at);
                let place =
                    (self.listed..seeks.len()).find(|&place| is_ahead(seeks[place].at.within(length)))?;
                self.listed = place + 1;
                Some((seeks[place].at.within(length) - position, holding(seeks[place].to.within(length))))
            }
            Seeks::Random(seeks) => {
                let after = seeks.every.0 * self.random.sample::<f64, _>(Exp1);
                let Some(distance) = seeks.distance else {
                    return Some((after, self.random.random_range(0..segments)));
                };
                let (from, distance) = (position + after, distance.0 * self.random.sample::<f64, _>(Exp1));
                if self.random.random_bool(seeks.forward.unwrap_or(0.5)) {
                    Some((after, holding(from + distance).max(holding(from).saturating_add(1))))
                } else {
                    Some((after, holding(from - distance)))
                }
            }
        }
    }
}

impl Session {
    /// Has playback halt at the next seek, or where the viewer quits if that comes first.
    pub fn plan_halt(&mut self, seeks: Option<&Seeks>, catalog: &Catalog) {
        let mut halt = self.viewing.watch_time;
        if let (Some(seeks), Some(seeking)) = (seeks, &mut self.seeking) {
            let next = seeking.next(seeks, catalog, self.viewing.video, self.playback.position());
            let next = next.map(|(after, target)| (self.playback.played() + after, target));
            let next = next.filter(|&(at, _)| at < halt);
            seeking.target = next.map(|(_, target)| target);
            halt = next.map_or(halt, |(at, _)| at);
        }
        self.playback.halt_at(halt);
    }

    /// On a live channel: passes over the segments that would be played later than the player allows.
    pub fn skip_late_segments(&mut self, live: &LivePlayback, catalog: &Catalog, now: f64) {
        let Some(most) = live.max_latency.filter(|_| catalog.is_live() && self.playback.is_running()) else {
            return;
        };
        let (viewing, duration) = (&mut self.viewing, self.duration.0);
        let played_at = now + self.playback.buffer().0 + self.orders.len() as f64 * duration;
        let (next, length) = (viewing.first_segment + self.ordered, catalog.segments(viewing.video));
        if played_at - f64::from(next) * duration > most.0 {
            let target =
                live.segment_at(self.duration, played_at).min((now / duration) as u32).min(length - 1);
            viewing.first_segment += target.saturating_sub(next);
            viewing.segments = viewing.segments.min(length - viewing.first_segment);
        }
    }
}

impl Watching<'_> {
    /// Sets a timer for the moment at which playback halts, if the buffer reaches that far.
    pub(super) fn expect_halt(&mut self, id: u64) {
        if let Some(time) = self.viewers.sessions.get(&id).and_then(|session| session.playback.time_to_halt())
        {
            self.viewers.timers.add(self.now + time, Timer::Halt(id));
        }
    }

    /// Each arrival may set this timer again, so the session may have gone on, or ended.
    pub(super) fn on_halt_timer(&mut self, id: u64) {
        let Some(session) = self.play_on(id).filter(|session| session.playback.has_halted()) else { return };
        let (video, target) =
            (session.viewing.video, session.seeking.as_ref().and_then(|seeking| seeking.target));
        match target.filter(|&target| target < self.supply.world().catalog.segments(video)) {
            Some(target) => self.seek(id, target),
            None => self.finish_session(id),
        }
    }

    /// A player that fetches one segment at a time keeps what it has buffered from the target on.
    fn seek(&mut self, id: u64, target: u32) {
        let Some(session) = self.viewers.sessions.get_mut(&id) else { return };
        let (world, quality) = (self.supply.world(), &mut self.viewers.quality);
        let keeps_buffer = matches!(session.pace, Pace::OneByOne | Pace::UpTo { .. });
        let passed_over = keeps_buffer.then(|| session.playback.skip_to(target)).flatten();
        quality.on_seek(self.now);
        quality.on_waste(passed_over.unwrap_or_else(|| session.playback.restart_at(target)));
        session.plan_halt(world.audience(session.viewer).seeks.as_ref(), &world.catalog);
        (session.seeks, session.chosen) = (session.seeks.wrapping_add(1), None);
        if passed_over.is_some() {
            quality.on_seek_end(session.viewer, self.now, self.now);
            if session.orders.is_empty() {
                self.expect_request(id);
            }
            return self.expect_halt(id);
        }
        let played = (session.playback.played() / session.duration.0) as u32;
        let viewing = &mut session.viewing;
        viewing.first_segment = target;
        viewing.segments =
            viewing.stays.saturating_sub(played).clamp(1, world.catalog.segments(viewing.video) - target);
        (session.ordered, session.due, session.sought_at) = (0, 0, Some(self.now));
        session.rule.iter_mut().for_each(|rule| rule.on_seek());
        self.cancel_orders(id);
        self.on_session_timer(id);
    }
}
