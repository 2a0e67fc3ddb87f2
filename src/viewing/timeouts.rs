//! Requests that time out, and viewers who put off a viewing while they are still downloading.

use super::{Timer, Watching, sessions::Order};
use crate::model::{Seconds, ViewerId};

/// A busy viewer waits at least this many seconds before it tries again.
const LEAST_RETRY: f64 = 2.0;

impl Order {
    /// What a player takes its throughput from: the time since the first request, or since the last one if the first
    /// is older than the viewer's timeout.
    pub(super) fn download_time(&self, arrived: f64, timeout: Option<Seconds>) -> Seconds {
        let is_stale = timeout.is_some_and(|timeout| arrived - self.asked_at > timeout.0);
        Seconds(arrived - self.repeated_at.filter(|_| is_stale).unwrap_or(self.asked_at))
    }
}

impl Watching<'_> {
    /// Called when a viewing has asked for a segment. The request times out when the buffer runs empty, or after
    /// the viewer's `timeout` if there is nothing to play.
    pub(super) fn set_timeout(&mut self, id: u64) {
        let Some(session) = self.viewers.sessions.get_mut(&id) else { return };
        let Some(timeout) = self.supply.world().audience(session.viewer).timeout else { return };
        let buffer = session.playback.buffer_at(self.now);
        let Some(order) = session.orders.back_mut().filter(|order| !order.missing.is_empty()) else { return };
        let is_playing = session.playback.is_running() && buffer > Seconds(1e-6);
        let at = self.now + if is_playing { buffer.0 } else { timeout.0 };
        order.times_out_at = at;
        self.viewers.timers.add(at, Timer::Timeout(id));
    }

    /// The player chooses again. The same level is asked for once more, and another level takes the request's place.
    pub(super) fn on_timeout(&mut self, id: u64) {
        let is_due = |order: &Order| order.times_out_at <= self.now;
        if !self.viewers.sessions.get(&id).and_then(|session| session.orders.back()).is_some_and(is_due) {
            return;
        }
        self.play_on(id);
        let Some(session) = self.viewers.sessions.get_mut(&id) else { return };
        let Some(mut order) = session.orders.pop_back() else { return };
        let view = session.view(&self.supply.world().catalog, self.now, order.segment);
        let level = session.rule.as_mut().map(|rule| {
            rule.on_timeout(&view);
            rule.choose(&view)
        });
        if level == order.quality {
            order.missing.iter().for_each(|&transfer| self.supply.repeat(transfer));
            order.repeated_at = Some(self.now);
            session.orders.push_back(order);
            return self.set_timeout(id);
        }
        (session.ordered, session.chosen) = (session.ordered - 1, level);
        order.missing.iter().for_each(|&transfer| self.supply.give_up(transfer));
        self.viewers.quality.on_abandon(self.now, order.size);
        self.viewers.quality.on_waste(order.measured);
        self.on_session_timer(id);
    }

    /// How long a viewer whose next viewing is due puts it off, if it does.
    pub(super) fn retry_after(&self, viewer: ViewerId) -> Option<f64> {
        if !self.supply.world().audience(viewer).retry_when_busy {
            return None;
        }
        let sessions = self.viewers.presence[viewer.index()].sessions.iter();
        let mut sessions = sessions.filter_map(|id| self.viewers.sessions.get(id));
        let busy =
            sessions.find(|session| session.ordered < session.viewing.segments || !session.orders.is_empty());
        busy.map(|session| session.playback.buffer_at(self.now).0.max(LEAST_RETRY))
    }
}
