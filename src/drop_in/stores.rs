//! The index of each of NFD's stores. NFD keeps the packets, so a pin needs the packet to be there.

use rustc_hash::{FxHashMap, FxHashSet};

use super::name_table::{NameTable, Packet};
use crate::{
    cache::{CacheSpec, Passage, Store},
    control::pin_plan,
    model::{Bytes, ItemId, NodeId, Placement},
    schemes::{Holdings, Space},
};

/// What a packet counts for, to a protocol, in a store that counts packets.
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

    fn size(self, packet: &Packet) -> u64 {
        if self.in_bytes { packet.bytes.into() } else { 1 }
    }
}

pub struct ContentStore {
    pub room: Room,
    /// What a plan that pools the caches' room has given it, and otherwise the room's capacity.
    limit: u64,
    store: Store<FxHashSet<u64>>,
    /// In the room's unit.
    pinned: u64,
}

#[derive(Default)]
pub struct ContentStores {
    stores: FxHashMap<NodeId, ContentStore>,
    pub planned: Placement,
    /// The keys that left in the last call.
    pub evicted: Vec<u64>,
}

/// What the stores hold, for a hook. An item of many packets counts as held where the packet that is
/// being asked for is, and for any other request where its first is.
pub struct Held<'a> {
    pub stores: &'a ContentStores,
    pub names: &'a NameTable,
    pub asked: Option<(ItemId, u64)>,
}

impl Holdings for Held<'_> {
    fn holds(&self, node: NodeId, item: ItemId) -> bool {
        let asked = self.asked.filter(|&(asked, _)| asked == item).map(|(_, key)| key);
        let key = asked.or_else(|| self.names.entry(item).packets.first().copied());
        key.is_some_and(|key| self.stores.holds(node, key))
    }

    fn footprint(&self, node: NodeId, size: Bytes) -> Space {
        if self.stores.room(node).is_some_and(|room| room.in_bytes) { Space(size.0) } else { PLACE }
    }
}

impl ContentStores {
    pub fn add(&mut self, node: NodeId, room: Room, rule: Option<&CacheSpec>, seed: u64) {
        let store = Store::new(rule.map(|rule| rule.build(room.capacity, seed)));
        self.stores.insert(node, ContentStore { room, limit: room.capacity, store, pinned: 0 });
    }

    pub fn room(&self, node: NodeId) -> Option<Room> {
        self.stores.get(&node).map(|cs| cs.room)
    }

    pub fn rooms(&self) -> impl Iterator<Item = Room> {
        self.stores.values().map(|cs| cs.room)
    }

    pub fn holds(&self, node: NodeId, key: u64) -> bool {
        self.stores.get(&node).is_some_and(|cs| cs.store.holds(key))
    }

    pub fn is_pinned(&self, node: NodeId, key: u64) -> bool {
        self.stores.get(&node).is_some_and(|cs| cs.store.is_pinned(key))
    }

    pub fn keys(&self, node: NodeId) -> Vec<u64> {
        self.stores.get(&node).map(|cs| cs.store.keys()).unwrap_or_default()
    }

    pub fn lookup(&mut self, node: NodeId, key: u64) {
        self.stores.get_mut(&node).map(|cs| cs.store.lookup(key));
    }

    /// Changes a cs, and keeps the name table's count of copies true for what is evicted.
    fn change<T>(
        &mut self,
        names: &mut NameTable,
        node: NodeId,
        change: impl FnOnce(&mut ContentStore, &NameTable, &Placement, &mut Vec<u64>) -> T,
    ) -> Option<T> {
        self.evicted.clear();
        let outcome = change(self.stores.get_mut(&node)?, names, &self.planned, &mut self.evicted);
        self.evicted.iter().for_each(|&key| names.count_copy(key, false));
        Some(outcome)
    }

    /// Offers a packet that the name table knows, and says whether the store holds it afterwards.
    pub fn offer(&mut self, names: &mut NameTable, node: NodeId, key: u64, passage: &Passage) -> bool {
        let kept = self.change(names, node, |cs, names, planned, evicted| {
            if cs.store.holds(key) {
                return Some(false);
            }
            let packet = names.packet(key)?;
            let pinned = planned.holds(node, packet.item) && cs.pin(names, key, evicted);
            (pinned || cs.store.offer(key, cs.room.size(packet), passage, evicted)).then_some(true)
        });
        if kept.flatten() == Some(true) {
            names.count_copy(key, true);
        }
        kept.flatten().is_some()
    }

    pub fn remove(&mut self, names: &mut NameTable, node: NodeId, key: u64) {
        self.change(names, node, |cs, names, _, evicted| {
            let size = cs.size(names, key);
            cs.pinned -= if cs.store.is_pinned(key) { size } else { 0 };
            evicted.extend(cs.store.remove(key, size).then_some(key));
        });
    }

    /// The scenario has changed a store's size.
    pub fn resize(&mut self, names: &mut NameTable, node: NodeId, capacity: u64) {
        self.stores.entry(node).and_modify(|cs| cs.room.capacity = capacity);
        self.follow(names, node, None, true);
    }

    /// The room that a store's planned packets take, in the store's unit.
    pub fn planned_size(&self, names: &NameTable, node: NodeId) -> u64 {
        let keys = self.planned.items(node).flat_map(|item| &names.entry(item).packets);
        self.stores.get(&node).map_or(0, |cs| keys.map(|&key| cs.size(names, key)).sum())
    }

    /// See [`pin_plan`]. A plan that pools the caches' room gives a `limit` in place of the store's own size.
    pub fn follow(&mut self, names: &mut NameTable, node: NodeId, limit: Option<u64>, keeps_spare: bool) {
        self.change(names, node, |cs, names, planned, evicted| {
            let room = cs.room;
            let is_planned = |key| names.packet(key).is_some_and(|packet| planned.holds(node, packet.item));
            let size = |key| names.packet(key).map_or(0, |packet| room.size(packet));
            cs.limit = limit.unwrap_or(room.capacity);
            cs.pinned = pin_plan(&mut cs.store, is_planned, size, Some(cs.limit), keeps_spare, evicted);
        });
    }

    pub fn forget(&mut self, keys: &[u64]) {
        for cs in self.stores.values_mut() {
            keys.iter().for_each(|&key| cs.store.forget(key));
        }
    }
}

impl ContentStore {
    fn size(&self, names: &NameTable, key: u64) -> u64 {
        names.packet(key).map_or(0, |packet| self.room.size(packet))
    }

    /// Pins a packet that the store does not hold yet. Returns whether there was room.
    fn pin(&mut self, names: &NameTable, key: u64, evicted: &mut Vec<u64>) -> bool {
        let size = self.size(names, key);
        let fits = self.pinned + size <= self.limit;
        if fits {
            self.pinned += size;
            self.store.pin_one(key, size, evicted);
        }
        fits
    }
}
