//! Downloads in progress: their first bytes, and the giving up of one that is too slow.

use super::{Watching, sessions::Session};
use crate::{
    model::{Bytes, Catalog, Coding, Progress, Seconds, TransferId},
    player::{Download, Outcome, View},
};

/// A rule judges a download again once it has gone on for this many seconds more, and for this many bytes.
pub const PROGRESS_INTERVAL: f64 = 0.05;
const PROGRESS_BYTES: Bytes = Bytes(1500);

impl Session {
    /// What its rule knows, with this segment next in turn.
    pub fn view<'a>(&self, catalog: &'a Catalog, now: f64, segment: u32) -> View<'a> {
        let (video, wanted) = (self.viewing.video, self.viewing.wanted);
        View {
            now,
            catalog,
            video,
            segment,
            buffer: self.playback.buffer(),
            last: self.last_asked,
            wanted,
            stalled: self.stalled_in_all,
        }
    }
}

impl Watching<'_> {
    /// A host tells this at a transfer's first byte, and then every so often for as long as it gets a time back. The
    /// download will not be given up before that time, so the host need not tell of it until then.
    pub fn on_progress(&mut self, id: u64, transfer: TransferId, progress: Progress) -> Option<f64> {
        let (now, catalog) = (self.now, &self.supply.world().catalog);
        let session = self.viewers.sessions.get_mut(&id)?;
        let place = session.orders.iter().position(|order| order.missing.contains(&transfer))?;
        let start = session.download_start(catalog, &session.orders[place]);
        let order = &mut session.orders[place];
        let latency = *order.latency.get_or_insert(Seconds((progress.first_byte - start).max(0.0)));
        let level = order.quality.filter(|&level| level > 0 && catalog.coding() == Coding::Versions)?;
        session.rule.as_ref().filter(|rule| rule.may_abandon())?;
        let (judged_at, judged_bytes) = order.judged;
        let (segment, received) = (order.segment, progress.received);
        let is_due = now >= judged_at + PROGRESS_INTERVAL - 1e-9 && received >= judged_bytes + PROGRESS_BYTES;
        if !is_due {
            return Some(now);
        }
        order.judged = (now, received);
        let size = catalog.quality_size(session.viewing.video, segment, level);
        if received >= size {
            return Some(now);
        }
        let download = Download {
            level,
            size,
            received,
            time: Seconds(now - start),
            latency,
            outcome: Outcome::default(),
        };
        let mut view = session.view(catalog, now, segment);
        view.buffer = session.playback.buffer_at(now);
        view.stalled.0 += session.playback.stall_until(now);
        let rule = session.rule.as_mut()?;
        if !rule.abandons(&view, &download) {
            return Some(start + rule.patience(&view, &download).0).filter(|until| until.is_finite());
        }
        session.orders.pop_back();
        session.ordered -= 1;
        self.supply.give_up(transfer);
        self.viewers.quality.on_abandon(now, received);
        self.on_session_timer(id);
        None
    }
}
