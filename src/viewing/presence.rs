//! Who is watching: viewers that join and leave, and when each device starts its next viewing.

use rand::Rng;

use super::{Timer, Watching};
use crate::model::{Choice, Seconds, ViewerId, Viewing, random};

#[derive(Default, Clone)]
pub struct Presence {
    present: bool,
    /// How often the viewer has been stopped. A start that was set before the last stop is void.
    stops: u32,
    /// When the next viewing arrives. On a device that is busy, this may lie in the past.
    next_arrival: f64,
    pub sessions: Vec<u64>,
}

impl Watching<'_> {
    pub fn join(&mut self, viewer: ViewerId) {
        if !std::mem::replace(&mut self.viewers.presence[viewer.index()].present, true) {
            self.draw_arrival(viewer, self.now, None);
            // A flash crowd may have brought the viewer in already.
            if self.supply.world().audience(viewer).overlap
                || self.viewers.presence[viewer.index()].sessions.is_empty()
            {
                self.set_start(viewer);
            }
        }
    }

    /// Ends the viewer's viewings, and drops those that wait for its device.
    pub fn leave(&mut self, viewer: ViewerId) {
        let presence = &mut self.viewers.presence[viewer.index()];
        presence.present = false;
        presence.stops += 1;
        presence.sessions.clone().into_iter().for_each(|session| self.end_session(session));
    }

    pub fn change_video(&mut self, viewer: ViewerId) {
        let presence = &self.viewers.presence[viewer.index()];
        if presence.present {
            let watched =
                presence.sessions.last().map(|session| self.viewers.sessions[session].viewing.video);
            self.start_afresh(viewer, watched.map_or(Choice::Own, Choice::OtherThan));
        }
    }

    /// Has each viewer start the video at a random time within `over`. `event` seeds those times.
    pub fn flash_crowd(&mut self, viewers: &[ViewerId], video: u32, over: Seconds, event: u64) {
        let mut stream = random::stream(self.viewers.seed, "flash crowd", event);
        for &viewer in viewers {
            self.viewers.timers.add(self.now + over.0 * stream.random::<f64>(), Timer::Switch(viewer, video));
        }
    }

    /// A viewer who is absent comes for this one viewing.
    pub(super) fn switch_to(&mut self, viewer: ViewerId, video: u32) {
        self.start_afresh(viewer, Choice::Named(video));
    }

    /// Drops all that the viewer is watching or waiting to watch, and starts a viewing now.
    fn start_afresh(&mut self, viewer: ViewerId, choice: Choice) {
        let present = self.viewers.presence[viewer.index()].present;
        self.leave(viewer);
        self.viewers.presence[viewer.index()].present = present;
        let viewing = self.viewers.workload.viewing(self.supply.world(), viewer, self.now, choice);
        if present { self.start(viewer, self.now, viewing) } else { self.begin_session(viewer, viewing) }
    }

    pub(super) fn on_start_timer(&mut self, viewer: ViewerId, stops: u32) {
        let presence = &self.viewers.presence[viewer.index()];
        if let Some(wait) = self.retry_after(viewer).filter(|_| stops == presence.stops) {
            self.viewers.timers.add(self.now + wait, Timer::Start(viewer, stops));
        } else if stops == presence.stops {
            let overlap = self.supply.world().audience(viewer).overlap;
            let arrived = if overlap { self.now } else { presence.next_arrival };
            let viewing = self.viewers.workload.viewing(self.supply.world(), viewer, self.now, Choice::Own);
            self.start(viewer, arrived, viewing);
        }
    }

    /// Arrivals follow one another whether or not the device is free, so those that wait need no queue.
    fn start(&mut self, viewer: ViewerId, arrived: f64, viewing: Viewing) {
        self.draw_arrival(viewer, arrived, Some(&viewing));
        if self.supply.world().audience(viewer).overlap {
            self.set_start(viewer);
        }
        self.begin_session(viewer, viewing);
    }

    pub(super) fn on_session_end(&mut self, viewer: ViewerId, session: u64) {
        let presence = &mut self.viewers.presence[viewer.index()];
        presence.sessions.retain(|&other| other != session);
        if presence.present && !self.supply.world().audience(viewer).overlap {
            self.set_start(viewer);
        }
    }

    fn draw_arrival(&mut self, viewer: ViewerId, after: f64, previous: Option<&Viewing>) {
        let at = self.viewers.workload.next_arrival(self.supply.world(), viewer, after, previous);
        self.viewers.presence[viewer.index()].next_arrival = at;
    }

    fn set_start(&mut self, viewer: ViewerId) {
        let Presence { next_arrival, stops, .. } = self.viewers.presence[viewer.index()];
        self.viewers.timers.add(next_arrival.max(self.now), Timer::Start(viewer, stops));
    }
}
