//! What the Content Stores keep: the Data that passes, what a protocol makes of it, and copies that go stale.

use super::{Action, DropIn, SeenName, stores::Held};
use crate::{
    Result,
    cache::Passage,
    control::ControlPlane,
    model::{Bytes, ItemId, NodeId},
    schemes::{Command, Request},
};

impl DropIn {
    /// Offers a node's store a passing Data packet, under the name that brought it. Returns whether the store
    /// holds it afterwards, and the keys that must leave in either case.
    ///
    /// If the store holds that key already, this packet is a new version, and takes over the old one's place.
    pub fn offer(
        &mut self,
        node: NodeId,
        seen: SeenName<'_>,
        held: Held,
        passage: &Passage,
    ) -> Result<(bool, &[u64])> {
        let (key, item) = (seen.key, self.learn(seen)?);
        if self.names.add(&mut self.world, item, seen, held.bytes) {
            let asked = self.flights.of(key).iter().find_map(|flight| flight.wire.as_deref());
            self.names.remember_interest(key, asked);
        }
        if self.stores.changes_size(node, key, held) {
            self.remove(node, key);
        }
        let offered = self.show_data(node, key, held.bytes);
        let (mut evicted, mut wanted) = (Vec::new(), false);
        for command in std::mem::take(&mut self.control.runner.commands) {
            match command {
                Command::Discard(at, item) if at == node => evicted.extend(self.take_out(node, item)),
                Command::Keep(at, passing) if (at, passing) == (node, item) => wanted = true,
                other => self.control.runner.commands.push(other),
            }
        }
        if wanted {
            self.stores.planned.insert(node, item);
            self.effect.has_placed = true;
        }
        if offered || wanted || self.stores.holds(node, key) {
            self.stores.offer(&mut self.names, node, key, held, passage);
            evicted.append(&mut self.stores.evicted);
        }
        if wanted && !self.stores.is_pinned(node, key) {
            self.lose(node, item);
        }
        let goes_stale = self.by_protocol && self.names.entry(item).wants_only_fresh();
        if goes_stale && held.fresh_until.is_finite() && self.stores.is_pinned(node, key) {
            self.stale.add(held.fresh_until, (node, key));
        }
        self.settle()?;
        evicted.retain(|&other| other != key);
        self.stores.evicted = evicted;
        Ok((self.stores.holds(node, key), &self.stores.evicted))
    }

    /// Shows the protocol a packet that answers a request. Returns whether the store's policy is offered it.
    /// Where the scheme cannot help, the policy is offered everything, as NFD's own would be.
    fn show_data(&mut self, node: NodeId, key: u64, bytes: u32) -> bool {
        if self.survey.is_beyond_reach(&self.world, node) {
            return true;
        }
        let Some((flight, hop, path)) = self.way_of_data(node, key) else { return true };
        let (request, overruled) =
            (Request { size: Bytes(bytes.into()), ..flight.request }, flight.overruled);
        let offered = self.call(Some((request.item, key)), |protocol, context| {
            protocol.on_data(context, hop, &request, &path)
        });
        offered || self.world.capacity(node) == Bytes(0) || (overruled && !self.by_protocol)
    }

    /// Has a store pin what is planned for it, and nothing else. See [`ContentStores::follow`](super::stores::ContentStores::follow).
    pub(super) fn pin_planned(&mut self, node: NodeId, limit: Option<u64>) {
        self.stores.follow(&mut self.names, node, limit, self.world.planning.spare.is_some());
        // Evictions go ahead of all else, so that NFD's store is in step before any packet moves.
        self.stores.evicted.iter().for_each(|&key| self.actions.push_front(Action::Evict(node, key)));
    }

    /// Takes an item out of a store, and returns the keys that have left.
    pub(super) fn take_out(&mut self, node: NodeId, item: ItemId) -> Vec<u64> {
        self.stores.planned.remove(node, item);
        let mut keys = self.names.entry(item).packets.clone();
        keys.retain(|&key| self.stores.holds(node, key));
        keys.iter().for_each(|&key| self.stores.remove(&mut self.names, node, key));
        keys
    }

    /// Tells the protocol that a store no longer keeps an item for it.
    fn lose(&mut self, node: NodeId, item: ItemId) {
        self.stores.planned.remove(node, item);
        self.call(None, |protocol, context| protocol.on_lost(context, node, item));
    }

    /// Tells a protocol of the packets that it had kept and the program has taken out.
    pub(super) fn report_losses(&mut self, node: NodeId) {
        if self.by_protocol {
            let items = self.stores.evicted.iter().filter_map(|&key| Some(self.names.packet(key)?.item));
            Vec::from_iter(items).into_iter().for_each(|item| self.lose(node, item));
        }
    }

    /// Hands a protocol's packet to the policy for spare room.
    fn unpin(&mut self, node: NodeId, item: ItemId) {
        self.stores.planned.remove(node, item);
        for key in self.names.entry(item).packets.clone() {
            self.stores.unpin(&mut self.names, node, key);
            self.actions.extend(self.stores.evicted.iter().map(|&key| Action::Evict(node, key)));
        }
    }

    /// A stale copy is of no use to a protocol while every request for its name has MustBeFresh. The protocol
    /// loses it, and so has room for a fresh copy and sends no request there.
    pub(super) fn release_stale(&mut self) {
        while let Some((node, key)) = self.stale.pop_due(self.now) {
            let is_stale = self.stores.is_pinned(node, key) && !self.stores.holds_fresh(node, key, self.now);
            let item = self.names.packet(key).map(|packet| packet.item);
            if let Some(item) = item.filter(|&item| is_stale && self.names.entry(item).wants_only_fresh()) {
                self.unpin(node, item);
                self.lose(node, item);
            }
        }
    }

    /// Offers a restarted protocol what its predecessor had kept. What it does not take goes to the policy for
    /// spare room, so the caches keep their contents in either case.
    pub(super) fn hand_over_contents(&mut self) {
        for node in self.world.topology.routers() {
            for item in Vec::from_iter(self.stores.planned.items(node)) {
                let is_cache = self.world.capacity(node) > Bytes(0);
                if !(is_cache
                    && self.with_protocol(|protocol, context| protocol.inherit(context, node, item)))
                {
                    self.unpin(node, item);
                }
            }
        }
    }
}
