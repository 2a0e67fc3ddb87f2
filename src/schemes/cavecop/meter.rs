//! The load that a router sees on a link, where a segment lasts longer than a period.

use std::collections::BTreeMap;

use crate::{model::Hop, schemes::TransferId};

struct Stream {
    mbps: f64,
    /// When its segment's duration is over.
    until: f64,
    pending: bool,
}

/// A request counts at its segment's own rate for the segment's duration, as the paper's paced Interests
/// would, or until it is answered if that takes longer. Viewers who wait for one segment before they ask
/// for the next would otherwise hide an overload.
#[derive(Default)]
pub struct StreamMeter(BTreeMap<(Hop, TransferId), Stream>);

impl StreamMeter {
    pub fn on_request(&mut self, hop: Hop, transfer: TransferId, mbps: f64, until: f64) {
        self.0.insert((hop, transfer), Stream { mbps, until, pending: true });
    }

    pub fn on_answer(&mut self, hop: Hop, transfer: TransferId) {
        self.0.entry((hop, transfer)).and_modify(|stream| stream.pending = false);
    }

    /// Each request that counts now, with its Mbit/s.
    pub fn loads(&mut self, now: f64) -> impl Iterator<Item = (Hop, f64)> {
        self.0.retain(|_, stream| stream.pending || stream.until > now);
        self.0.iter().map(|(&(hop, _), stream)| (hop, stream.mbps))
    }
}
