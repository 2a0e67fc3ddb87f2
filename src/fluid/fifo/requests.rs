//! The requesting side of whole segments, for both hosts: one Interest for each transfer, sent again when its
//! lifetime ends or its viewer's timeout says so.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{
    engine::Engine,
    model::{ItemId, NodeId, Timers, TransferId},
    network::{Answer, Network},
};

/// An Interest that its host has yet to send.
pub struct Ask {
    pub transfer: TransferId,
    /// A viewer's device, or a router that fetches for itself.
    pub node: NodeId,
    pub item: ItemId,
    /// How often it has been asked for, this time included.
    pub attempt: u8,
}

struct Pending {
    transfer: TransferId,
    node: NodeId,
    attempts: u8,
    /// When the segment was first at each node, for a planner that times the links.
    seen: Vec<(NodeId, f64)>,
}

impl Pending {
    fn see(&mut self, node: NodeId, now: f64) {
        if self.seen.iter().all(|&(other, _)| other != node) {
            self.seen.push((node, now));
        }
    }
}

#[derive(Default)]
pub struct Requests {
    by_item: FxHashMap<ItemId, SmallVec<[Pending; 1]>>,
    items: FxHashMap<TransferId, ItemId>,
    /// Each with the attempt whose lifetime ends.
    expiries: Timers<(TransferId, u8)>,
    pub asks: VecDeque<Ask>,
}

impl Requests {
    fn pending(&mut self, id: TransferId) -> Option<&mut Pending> {
        self.by_item.get_mut(self.items.get(&id)?)?.iter_mut().find(|pending| pending.transfer == id)
    }

    /// Sends a transfer's first Interest, or another.
    pub fn ask(&mut self, network: &Network, id: TransferId) {
        let Some(transfer) = network.transfer(id) else { return };
        let (world, item) = (&network.world, transfer.request.item);
        let node = transfer.fetcher(&world.topology);
        if self.items.insert(id, item).is_none() {
            let pending = Pending { transfer: id, node, attempts: 0, seen: Vec::new() };
            self.by_item.entry(item).or_default().push(pending);
        }
        let Some(pending) = self.pending(id) else { return };
        pending.attempts = pending.attempts.wrapping_add(1);
        let attempt = pending.attempts;
        self.asks.push_back(Ask { transfer: id, node, item, attempt });
        let viewer_repeats =
            transfer.is_viewers() && world.audience(transfer.request.viewer).timeout.is_some();
        if !viewer_repeats {
            self.expiries.add(network.now + world.packets.interest_lifetime.0, (id, attempt));
        }
    }

    /// NDN cannot call an Interest back, so its Data still comes, and is ignored.
    pub fn forget(&mut self, id: TransferId) {
        self.take(id);
    }

    fn take(&mut self, id: TransferId) -> Option<Pending> {
        let item = self.items.remove(&id)?;
        let all = self.by_item.get_mut(&item)?;
        let pending = all.remove(all.iter().position(|pending| pending.transfer == id)?);
        if all.is_empty() {
            self.by_item.remove(&item);
        }
        Some(pending)
    }

    /// When [`Self::advance`] must be called at the latest.
    pub fn next_wake(&self) -> f64 {
        self.expiries.next()
    }

    pub fn advance(&mut self, network: &Network) {
        while let Some((id, attempt)) = self.expiries.pop_due(network.now) {
            if self.pending(id).is_some_and(|pending| pending.attempts == attempt) {
                self.ask(network, id);
            }
        }
    }

    pub fn transfers(&self) -> impl Iterator<Item = TransferId> {
        self.items.keys().copied()
    }

    /// A node has decided what to do with a transfer's Interest.
    pub fn on_answer(&mut self, network: &Network, id: TransferId, node: NodeId, answer: Answer) {
        let at = match answer {
            Answer::Forward(_) => return,
            Answer::Serve(at) => at.max(network.now),
            Answer::Produce => network.now,
        };
        if network.times_links()
            && let Some(pending) = self.pending(id)
        {
            pending.see(node, at);
        }
    }

    /// A segment has reached a node. It is offered to the node's cache, and completes the node's own transfers of it.
    pub fn on_data(&mut self, engine: &mut Engine, node: NodeId, item: ItemId) {
        let Some(all) = self.by_item.get_mut(&item) else { return };
        if engine.network.times_links() {
            all.iter_mut().for_each(|pending| pending.see(node, engine.now()));
        }
        if engine.world().topology.is_router(node) {
            // The oldest request is the one that went on, and so knows the whole path.
            all.iter().any(|pending| engine.network.offer_segment(pending.transfer, node));
        }
        let own = all.iter().filter(|pending| pending.node == node).map(|pending| pending.transfer);
        for id in SmallVec::<[TransferId; 2]>::from_iter(own) {
            if let Some(pending) = self.take(id) {
                engine.network.on_whole_segment(id, &pending.seen);
                engine.complete(id);
            }
        }
    }
}
