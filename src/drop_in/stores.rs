//! The index of each of NFD's Content Stores. NFD keeps the packets, so a pin needs the packet to be there.

use rustc_hash::{FxHashMap, FxHashSet};

use super::name_table::{Entry, NameTable};
use crate::{
    cache::{CacheSpec, Passage, Store},
    control::pin_plan,
    model::{Bytes, ItemId, NodeId, Placement},
    schemes::{Holdings, Space},
};

/// The room that a protocol sees each packet take in a store that counts packets.
pub const PLACE: Space = Space(1024);

/// The size of a store.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Room {
    pub capacity: u64,
    pub in_bytes: bool,
}

impl Room {
    /// ndnSIM's manual turns a store off by leaving it one packet.
    pub fn is_cache(self) -> bool {
        self.capacity > u64::from(!self.in_bytes)
    }

    fn size(self, bytes: u32) -> u64 {
        if self.in_bytes { bytes.into() } else { 1 }
    }
}

/// What one store's copy of a packet is like. Two stores may hold different versions under one name.
#[derive(Debug, Clone, Copy)]
pub struct Held {
    pub bytes: u32,
    /// The time at which it goes stale.
    pub fresh_until: f64,
}

struct ContentStore {
    room: Room,
    /// What a plan that pools the caches' room has given it, and otherwise the room's capacity.
    limit: u64,
    store: Store<FxHashSet<u64>>,
    /// The size of what is pinned, in the room's unit.
    pinned: u64,
    /// Kept only where it is read: in a store that counts bytes, and once an Interest has had MustBeFresh.
    copies: FxHashMap<u64, Held>,
}

#[derive(Default)]
pub struct ContentStores {
    stores: FxHashMap<NodeId, ContentStore>,
    /// What the plan or the protocol wants each store to keep.
    pub planned: Placement,
    /// The keys that left in the last call.
    pub evicted: Vec<u64>,
    /// Whether any Interest has had MustBeFresh.
    pub tracks_freshness: bool,
}

/// What the stores can answer, for a hook. An item of many packets counts as held where the packet that is
/// being asked for is, and for any other request where its first packet is.
pub struct Sources<'a> {
    pub stores: &'a ContentStores,
    pub names: &'a NameTable,
    pub asked: Option<(ItemId, u64)>,
    pub now: f64,
}

impl Holdings for Sources<'_> {
    fn holds(&self, node: NodeId, item: ItemId) -> bool {
        let entry = self.names.entry(item);
        let asked = self.asked.filter(|&(asked, _)| asked == item).map(|(_, key)| key);
        let key = asked.or_else(|| entry.packets.first().copied());
        key.is_some_and(|key| self.stores.can_answer(node, entry, key, self.now))
    }

    fn footprint(&self, node: NodeId, size: Bytes) -> Space {
        if self.stores.room(node).is_some_and(|room| room.in_bytes) { Space(size.0) } else { PLACE }
    }
}

impl ContentStores {
    pub fn add(&mut self, node: NodeId, room: Room, policy: Option<&CacheSpec>, seed: u64) {
        let store = Store::new(policy.map(|policy| policy.build(room.capacity, seed)));
        let copies = FxHashMap::default();
        self.stores.insert(node, ContentStore { room, limit: room.capacity, store, pinned: 0, copies });
    }

    pub fn room(&self, node: NodeId) -> Option<Room> {
        self.stores.get(&node).map(|cs| cs.room)
    }

    /// The room that a store may fill. It is the store's size unless a plan has pooled the caches' room.
    pub fn limit(&self, node: NodeId) -> u64 {
        self.stores.get(&node).map_or(0, |cs| cs.limit)
    }

    pub fn rooms(&self) -> impl Iterator<Item = Room> {
        self.stores.values().map(|cs| cs.room)
    }

    pub fn holds(&self, node: NodeId, key: u64) -> bool {
        self.stores.get(&node).is_some_and(|cs| cs.store.holds(key))
    }

    pub fn holds_fresh(&self, node: NodeId, key: u64, now: f64) -> bool {
        let is_fresh = |cs: &ContentStore| cs.copies.get(&key).is_none_or(|copy| now < copy.fresh_until);
        self.stores.get(&node).is_some_and(|cs| cs.store.holds(key) && is_fresh(cs))
    }

    /// Whether a store would answer a request like the latest one for this item.
    pub fn can_answer(&self, node: NodeId, entry: &Entry, key: u64, now: f64) -> bool {
        if entry.wants_fresh { self.holds_fresh(node, key, now) } else { self.holds(node, key) }
    }

    pub fn is_pinned(&self, node: NodeId, key: u64) -> bool {
        self.stores.get(&node).is_some_and(|cs| cs.store.is_pinned(key))
    }

    /// Whether a store holds an older version of this packet that takes another amount of room.
    pub fn changes_size(&self, node: NodeId, key: u64, new: Held) -> bool {
        let differs = |cs: &ContentStore| cs.copies.get(&key).is_some_and(|old| old.bytes != new.bytes);
        self.stores.get(&node).is_some_and(|cs| cs.room.in_bytes && differs(cs))
    }

    pub fn keys(&self, node: NodeId) -> Vec<u64> {
        self.stores.get(&node).map(|cs| cs.store.keys()).unwrap_or_default()
    }

    pub fn lookup(&mut self, node: NodeId, key: u64) {
        self.stores.get_mut(&node).map(|cs| cs.store.lookup(key));
    }

    /// See [`Store::renew`].
    pub fn renew(&mut self, node: NodeId, key: u64) {
        self.stores.get_mut(&node).into_iter().for_each(|cs| cs.store.renew(key));
    }

    /// Changes a store, and keeps the name table's count of copies true for what is evicted.
    fn change(
        &mut self,
        names: &mut NameTable,
        node: NodeId,
        change: impl FnOnce(&mut ContentStore, &NameTable, &Placement, &mut Vec<u64>),
    ) {
        self.evicted.clear();
        let Some(cs) = self.stores.get_mut(&node) else { return };
        change(cs, names, &self.planned, &mut self.evicted);
        for key in &self.evicted {
            names.count_copy(*key, false);
            cs.copies.remove(key);
        }
        debug_assert!(cs.pinned <= cs.limit, "the pins of node {} exceed its limit", node.0);
    }

    /// Offers a packet that the name table knows. A planned one is pinned if there is room.
    pub fn offer(&mut self, names: &mut NameTable, node: NodeId, key: u64, held: Held, passage: &Passage) {
        let (was_held, tracks_freshness) = (self.holds(node, key), self.tracks_freshness);
        self.change(names, node, |cs, names, planned, evicted| {
            let size = cs.room.size(held.bytes);
            let is_planned = names.packet(key).is_some_and(|packet| planned.holds(node, packet.item));
            if is_planned && !cs.store.is_pinned(key) && cs.pinned + size <= cs.limit {
                cs.pinned += size;
                cs.store.pin_one(key, size, evicted);
            }
            if cs.store.offer(key, size, passage, evicted) && (cs.room.in_bytes || tracks_freshness) {
                cs.copies.insert(key, held);
            }
        });
        if !was_held && self.holds(node, key) {
            names.count_copy(key, true);
        }
    }

    pub fn remove(&mut self, names: &mut NameTable, node: NodeId, key: u64) {
        self.change(names, node, |cs, _, _, evicted| {
            let size = cs.size(key);
            cs.pinned -= if cs.store.is_pinned(key) { size } else { 0 };
            evicted.extend(cs.store.remove(key, size).then_some(key));
        });
    }

    /// Hands a pinned packet to the policy for spare room, which may evict it.
    pub fn unpin(&mut self, names: &mut NameTable, node: NodeId, key: u64) {
        self.change(names, node, |cs, _, _, evicted| {
            if cs.store.is_pinned(key) {
                let size = cs.size(key);
                cs.pinned -= size;
                cs.store.unpin_one(key, size, evicted);
            }
        });
    }

    /// The program has changed a store's size.
    pub fn resize(&mut self, names: &mut NameTable, node: NodeId, capacity: u64) {
        self.stores.entry(node).and_modify(|cs| cs.room.capacity = capacity);
        self.follow(names, node, None, true);
    }

    /// The room that a store's planned packets take, in the store's unit.
    pub fn planned_size(&self, names: &NameTable, node: NodeId) -> u64 {
        let keys = self.planned.items(node).flat_map(|item| &names.entry(item).packets);
        let packets = keys.filter_map(|&key| names.packet(key));
        self.room(node).map_or(0, |room| packets.map(|packet| room.size(packet.bytes)).sum())
    }

    /// See [`pin_plan`]. A plan that pools the caches' room gives a `limit` in place of the store's own size.
    pub fn follow(&mut self, names: &mut NameTable, node: NodeId, limit: Option<u64>, keeps_spare: bool) {
        self.change(names, node, |cs, names, planned, evicted| {
            let ContentStore { room, store, copies, .. } = cs;
            let is_planned = |key| names.packet(key).is_some_and(|packet| planned.holds(node, packet.item));
            let size = |key| room.size(copies.get(&key).map_or(0, |copy| copy.bytes));
            let limit = limit.unwrap_or(room.capacity);
            (cs.limit, cs.pinned) =
                (limit, pin_plan(store, is_planned, size, Some(limit), keeps_spare, evicted));
        });
    }

    /// Lets the policies forget names that the name table has forgotten.
    pub fn forget(&mut self, keys: &[u64]) {
        for cs in self.stores.values_mut() {
            keys.iter().for_each(|&key| cs.store.forget(key));
        }
    }
}

impl ContentStore {
    /// The room that a held packet takes.
    fn size(&self, key: u64) -> u64 {
        self.room.size(self.copies.get(&key).map_or(0, |copy| copy.bytes))
    }
}
