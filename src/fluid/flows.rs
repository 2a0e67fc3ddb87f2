//! How transfers become flows: their first bytes, their merging, their interruptions and their ends.
//!
//! A merged transfer takes its bytes from the router where it merged, and cannot end before its leader. On a live
//! channel most requests merge, and one slow viewer would hold all the others back. So there a leader's flow is cut
//! at each router where another merges, and each piece runs at its own rate.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Event, Host, sharing::Links};
use crate::{
    engine::queues,
    model::{Bytes, Hop, NodeId, Progress, TransferId},
    network::TRANSFER_ID_BITS,
    viewing::PROGRESS_INTERVAL,
};

/// The upper pieces of flows that were cut have the ids from here up, which no transfer has.
const FIRST_PIECE: u32 = 1 << TRANSFER_ID_BITS;

/// The bits that each transfer or piece still lacked, for those that were interrupted at this moment.
pub type Lacked = FxHashMap<TransferId, f64>;

/// A transfer, or an upper piece of one.
#[derive(Default)]
pub struct Fetch {
    /// What its own flow has still to carry. It is out of date while the flow runs.
    bits_left: f64,
    /// What it lacked when this attempt began.
    bits_at_start: f64,
    attempt: u32,
    /// The hops that its data takes, the last first.
    links: Links,
    /// When its first byte comes, until it has.
    begins_at: Option<f64>,
    flow: Option<usize>,
    /// The transfer or piece that it takes its bytes from, and whether that is a piece cut off itself.
    leader: Option<TransferId>,
    is_cut: bool,
    /// All the hops that have been cut off it.
    upper_links: Vec<u32>,
    /// Those that have all their own bytes and wait for this one, each with its attempt.
    followers: Vec<(TransferId, u32)>,
}

impl Host<'_> {
    /// The bits that have not come. A flow may be ahead of its leader, but no byte is there before the leader's.
    pub(super) fn bits_left(&self, id: TransferId, lacked: &Lacked) -> Option<f64> {
        let fetch = self.fetches.get(&id)?;
        let own = fetch.flow.map_or(fetch.bits_left, |flow| self.sharing.bits_left(self.engine.now(), flow));
        let lacks = |leader| lacked.get(&leader).copied().or_else(|| self.bits_left(leader, lacked));
        Some(fetch.leader.and_then(lacks).map_or(own, |bits| own.max(bits.min(fetch.bits_at_start))))
    }

    /// A transfer and the pieces of it that have not ended, from the lowest up.
    fn pieces(&self, id: TransferId) -> impl Iterator<Item = (TransferId, &Fetch)> {
        let with_fetch = |id| Some((id, self.fetches.get(&id)?));
        std::iter::successors(with_fetch(id), move |(_, fetch)| {
            with_fetch(fetch.leader.filter(|_| fetch.is_cut)?)
        })
    }

    /// Stops a transfer that is restarted or given up. Either way it keeps what has come through its leaders and
    /// no more, and so do those that merged with it, whose own interruptions follow.
    pub(super) fn interrupt(&mut self, id: TransferId, lacked: &mut Lacked) {
        let Some(size) = self.engine.network.size_of(id) else { return };
        let come = |bits_left: f64| Bytes(((size.bits() - bits_left) / 8.0).round() as u64);
        let with_bits = |(piece, _)| Some((piece, self.bits_left(piece, lacked)?));
        let pieces: SmallVec<[(TransferId, f64); 2]> = self.pieces(id).filter_map(with_bits).collect();
        // A piece that has ended lacks nothing.
        let crossed = |hop: &u32| {
            let piece = pieces.iter().find(|(piece, _)| self.fetches[piece].links.contains(hop));
            (Hop(*hop).reverse(), come(piece.map_or(0.0, |&(_, bits)| bits)))
        };
        let ahead = Vec::from_iter(
            self.fetches.get(&id).into_iter().flat_map(|fetch| &fetch.upper_links).map(crossed),
        );
        if let Some(ledger) = &mut self.ledger {
            ledger.follow_bytes(id, &self.sharing, self.engine.now());
        }
        for &(piece, bits) in &pieces {
            lacked.insert(piece, bits);
            self.stop_flow(piece);
            if piece != id {
                self.forget(piece);
            }
        }
        if let (Some(fetch), Some(&(_, bits))) = (self.fetches.get_mut(&id), pieces.first()) {
            *fetch = Fetch {
                bits_left: bits,
                bits_at_start: bits,
                attempt: fetch.attempt + 1,
                ..Fetch::default()
            };
        }
        let received = pieces.first().map(|&(_, bits)| come(bits)).unwrap_or_default();
        let heir = self.engine.network.on_interrupted(id, received, &ahead);
        if let Some(ledger) = &mut self.ledger {
            ledger.on_interruption(id, heir);
        }
    }

    pub(super) fn forget(&mut self, id: TransferId) -> Option<Fetch> {
        if let Some(ledger) = &mut self.ledger {
            ledger.close(id);
        }
        self.fetches.remove(&id)
    }

    /// Finds a transfer's way, and sets the time of its first byte.
    pub(super) fn start(&mut self, id: TransferId) {
        let Some(transfer) = self.engine.network.transfer(id) else { return };
        let (item, bits_left) = (transfer.request.item, (transfer.request.size - transfer.resumed).bits());
        self.fetches.entry(id).or_insert_with(|| Fetch {
            bits_left,
            bits_at_start: bits_left,
            ..Fetch::default()
        });
        let has_way = self.engine.network.trace(id).is_some();
        if let Some(ledger) = &mut self.ledger {
            ledger.on_start(id, &self.engine.network, has_way);
        }
        let Some(transfer) = self.engine.network.transfer(id).filter(|_| has_way) else { return };
        let (now, world, hops) = (self.engine.now(), self.engine.world(), transfer.carrying_hops());
        let one_way: f64 = hops.iter().map(|&hop| world.topology.link(hop).delay_at(now)).sum();
        // An early request for a live segment waits at its source, so the data has only the way back to go.
        let begins_at =
            (now.max(transfer.ready_at) + 2.0 * one_way).max(world.catalog.item_produced_at(item) + one_way);
        let links = hops.iter().map(|hop| hop.reverse().0).collect();
        let merge = transfer.merge.map(|merge| (merge.leader, world.topology.to(hops[hops.len() - 1])));
        let leader = match merge {
            Some((leader, router)) if world.catalog.is_live() => self.cut(leader, router),
            _ => merge.map(|(leader, _)| leader),
        };
        let Some(fetch) = self.fetches.get_mut(&id) else { return };
        (fetch.links, fetch.leader, fetch.begins_at) = (links, leader, Some(begins_at));
        self.events.add(begins_at, Event::FirstByte(id, fetch.attempt));
    }

    /// Cuts a leader's flow at a router, and returns the piece that brings the item there. There is none if all of
    /// the item has got there.
    fn cut(&mut self, leader: TransferId, router: NodeId) -> Option<TransferId> {
        // A router's own fetch is merged with even before it has started.
        if self.fetches.get(&leader).is_none_or(|fetch| fetch.links.is_empty()) {
            return Some(leader);
        }
        let arrives = |&hop: &u32| self.topology().to(Hop(hop)) == router;
        let (lower, place, has_ended) = self.pieces(leader).find_map(|(piece, fetch)| {
            Some((
                piece,
                fetch.links.iter().position(arrives)?,
                fetch.flow.is_none() && fetch.begins_at.is_none(),
            ))
        })?;
        if place == 0 || has_ended {
            return Some(lower);
        }
        self.pieces_made = self.pieces_made.checked_add(1).unwrap_or_default().max(FIRST_PIECE);
        let upper = TransferId(self.pieces_made);
        self.stop_flow(lower);
        let fetch = self.fetches.get_mut(&lower)?;
        let piece = Fetch {
            links: fetch.links.drain(place..).collect(),
            leader: fetch.leader.replace(upper),
            is_cut: std::mem::replace(&mut fetch.is_cut, true),
            attempt: 0,
            upper_links: Vec::new(),
            followers: Vec::new(),
            ..*fetch
        };
        fetch.upper_links.extend_from_slice(&piece.links);
        let begins_at = piece.begins_at;
        self.fetches.insert(upper, piece);
        if let Some(ledger) = &mut self.ledger {
            ledger.on_cut(lower, upper);
        }
        match begins_at {
            Some(at) => self.events.add(at, Event::FirstByte(upper, 0)),
            None => [lower, upper].into_iter().for_each(|piece| self.run_flow(piece)),
        }
        Some(upper)
    }

    /// The transfers and pieces that neither flow, nor are about to, nor wait for another.
    #[cfg(test)]
    pub(super) fn stranded(&self) -> Vec<TransferId> {
        let waits = |fetch: &Fetch| fetch.leader.is_some_and(|leader| self.fetches.contains_key(&leader));
        let is_stranded = |fetch: &Fetch| fetch.flow.is_none() && fetch.begins_at.is_none() && !waits(fetch);
        self.fetches.iter().filter(|(_, fetch)| is_stranded(fetch)).map(|(&id, _)| id).collect()
    }

    fn is_current(&self, id: TransferId, attempt: u32) -> bool {
        self.fetches.get(&id).is_some_and(|fetch| fetch.attempt == attempt)
    }

    pub(super) fn on_first_byte(&mut self, id: TransferId, attempt: u32) {
        let Some(fetch) = self.fetches.get_mut(&id).filter(|fetch| fetch.attempt == attempt) else { return };
        fetch.begins_at = None;
        let links = fetch.links.clone();
        links.iter().for_each(|&hop| self.follow_if_stale(Hop(hop).link()));
        self.count_overflow(&links);
        self.run_flow(id);
        self.report_progress(id, attempt, Bytes(0));
    }

    fn run_flow(&mut self, id: TransferId) {
        let Some(fetch) = self.fetches.get_mut(&id) else { return };
        let flow = *fetch.flow.insert(self.sharing.add(id, fetch.links.clone(), fetch.bits_left));
        if let Some(ledger) = &mut self.ledger {
            ledger.on_flow(id, self.engine, &fetch.links, flow, fetch.bits_left);
        }
    }

    fn stop_flow(&mut self, id: TransferId) {
        let Some(fetch) = self.fetches.get_mut(&id) else { return };
        let Some(flow) = fetch.flow.take() else { return };
        fetch.bits_left = self.sharing.remove(self.engine.now(), flow);
        if let Some(ledger) = &mut self.ledger {
            ledger.on_stop(id, fetch.bits_left);
        }
    }

    /// For a flow that is about to begin.
    fn count_overflow(&mut self, links: &Links) {
        if self.engine.now() >= self.engine.world().warmup.0 {
            let overflows = |&hop: &u32| {
                queues::overflows(self.topology().link(Hop(hop)), self.sharing.flows_on(hop as usize) + 1)
            };
            self.engine.overflowing.add(links.iter().any(overflows).into());
        }
    }

    pub(super) fn on_progress(&mut self, id: TransferId, attempt: u32) {
        let bits_left =
            self.is_current(id, attempt).then(|| self.bits_left(id, &Lacked::default())).flatten();
        if let (Some(size), Some(bits_left)) = (self.engine.network.size_of(id), bits_left) {
            self.report_progress(id, attempt, Bytes(((size.bits() - bits_left) / 8.0).round() as u64));
        }
    }

    /// Only the first report's time counts as that of the first byte.
    fn report_progress(&mut self, id: TransferId, attempt: u32, received: Bytes) {
        let now = self.engine.now();
        let Some(until) = self.engine.on_progress(id, Progress { first_byte: now, received }) else { return };
        // The looks that could change nothing are left out, and the others keep their times.
        let mut next = now + PROGRESS_INTERVAL;
        while next + PROGRESS_INTERVAL < until {
            next += PROGRESS_INTERVAL;
        }
        self.events.add(next, Event::Progress(id, attempt));
    }

    pub(super) fn on_last_byte(&mut self, id: TransferId) {
        let Some(fetch) = self.fetches.get_mut(&id) else { return };
        (fetch.flow, fetch.bits_left) = (None, 0.0);
        let (waiting, leader) = ((id, fetch.attempt), fetch.leader);
        if let Some(ledger) = &mut self.ledger {
            ledger.on_stop(id, 0.0);
        }
        if let Some(leader) = leader.and_then(|leader| self.fetches.get_mut(&leader)) {
            return leader.followers.push(waiting);
        }
        let mut done = SmallVec::from_buf([waiting]);
        while let Some((id, attempt)) = done.pop() {
            if !self.is_current(id, attempt) {
                continue;
            }
            if let Some(ledger) = &mut self.ledger {
                ledger.complete(id, self.engine, &self.sharing);
            } else {
                self.engine.complete(id);
            }
            done.extend(self.forget(id).into_iter().flat_map(|fetch| fetch.followers));
        }
    }
}
