//! The index of each of NFD's stores. NFD keeps the packets, so a pin needs the packet to be there.

use rustc_hash::{FxHashMap, FxHashSet};

use super::library::{Library, Packet};
use crate::{
    cache::{CacheSpec, Passage, Store},
    model::{Bytes, ItemId, NodeId, Placement},
    schemes::Holdings,
};

/// What a packet counts for, to a protocol, in a store that counts packets.
pub const PLACE: Bytes = Bytes(1024);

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

pub struct Shelf {
    pub room: Room,
    /// What a plan that pools the caches' room has given it, and otherwise the room's capacity.
    limit: u64,
    store: Store<FxHashSet<u64>>,
    /// In the room's unit.
    pinned: u64,
}

#[derive(Default)]
pub struct Shelves {
    shelves: FxHashMap<NodeId, Shelf>,
    pub planned: Placement,
    /// The keys that left in the last call.
    pub evicted: Vec<u64>,
}

/// What the stores hold, for a hook. An item of many packets counts as held where the packet that is
/// being asked for is, and for any other request where its first is.
pub struct Held<'a> {
    pub shelves: &'a Shelves,
    pub library: &'a Library,
    pub asked: Option<(ItemId, u64)>,
}

impl Holdings for Held<'_> {
    fn holds(&self, node: NodeId, item: ItemId) -> bool {
        let asked = self.asked.filter(|&(asked, _)| asked == item).map(|(_, key)| key);
        let key = asked.or_else(|| self.library.entry(item).packets.first().copied());
        key.is_some_and(|key| self.shelves.holds(node, key))
    }

    fn footprint(&self, node: NodeId, size: Bytes) -> Bytes {
        if self.shelves.room(node).is_some_and(|room| room.in_bytes) { size } else { PLACE }
    }
}

impl Shelves {
    pub fn add(&mut self, node: NodeId, room: Room, rule: Option<&CacheSpec>, seed: u64) {
        let store = Store::new(rule.map(|rule| rule.build(room.capacity, seed)));
        self.shelves.insert(node, Shelf { room, limit: room.capacity, store, pinned: 0 });
    }

    pub fn room(&self, node: NodeId) -> Option<Room> {
        self.shelves.get(&node).map(|shelf| shelf.room)
    }

    pub fn rooms(&self) -> impl Iterator<Item = Room> {
        self.shelves.values().map(|shelf| shelf.room)
    }

    pub fn holds(&self, node: NodeId, key: u64) -> bool {
        self.shelves.get(&node).is_some_and(|shelf| shelf.store.holds(key))
    }

    pub fn is_pinned(&self, node: NodeId, key: u64) -> bool {
        self.shelves.get(&node).is_some_and(|shelf| shelf.store.is_pinned(key))
    }

    pub fn keys(&self, node: NodeId) -> Vec<u64> {
        self.shelves.get(&node).map(|shelf| shelf.store.keys()).unwrap_or_default()
    }

    pub fn lookup(&mut self, node: NodeId, key: u64) {
        self.shelves.get_mut(&node).map(|shelf| shelf.store.lookup(key));
    }

    /// Changes a shelf, and keeps the library's count of copies true for what is evicted.
    fn change<T>(
        &mut self,
        library: &mut Library,
        node: NodeId,
        change: impl FnOnce(&mut Shelf, &Library, &Placement, &mut Vec<u64>) -> T,
    ) -> Option<T> {
        self.evicted.clear();
        let outcome = change(self.shelves.get_mut(&node)?, library, &self.planned, &mut self.evicted);
        self.evicted.iter().for_each(|&key| library.count_copy(key, false));
        Some(outcome)
    }

    /// Offers a packet that the library knows, and says whether the store holds it afterwards.
    pub fn offer(&mut self, library: &mut Library, node: NodeId, key: u64, passage: &Passage) -> bool {
        let kept = self.change(library, node, |shelf, library, planned, evicted| {
            if shelf.store.holds(key) {
                return Some(false);
            }
            let packet = library.packet(key)?;
            let pinned = planned.holds(node, packet.item) && shelf.pin(library, key, evicted);
            (pinned || shelf.store.offer(key, shelf.room.size(packet), passage, evicted)).then_some(true)
        });
        if kept.flatten() == Some(true) {
            library.count_copy(key, true);
        }
        kept.flatten().is_some()
    }

    pub fn remove(&mut self, library: &mut Library, node: NodeId, key: u64) {
        self.change(library, node, |shelf, library, _, evicted| {
            let size = shelf.size(library, key);
            shelf.pinned -= if shelf.store.is_pinned(key) { size } else { 0 };
            evicted.extend(shelf.store.remove(key, size).then_some(key));
        });
    }

    /// The scenario has changed a store's size.
    pub fn resize(&mut self, library: &mut Library, node: NodeId, capacity: u64) {
        self.shelves.entry(node).and_modify(|shelf| shelf.room.capacity = capacity);
        self.follow(library, node, None);
    }

    /// Pins what the plan lists and the store holds, as far as it fits, and hands the rest to the rule.
    pub fn follow(&mut self, library: &mut Library, node: NodeId, limit: Option<u64>) {
        self.change(library, node, |shelf, library, planned, evicted| {
            shelf.limit = limit.unwrap_or(shelf.room.capacity);
            let is_planned =
                |key: u64| library.packet(key).is_some_and(|packet| planned.holds(node, packet.item));
            // Pins first: what is handed back may push out what is about to be pinned.
            let (wanted, unwanted): (Vec<u64>, Vec<u64>) =
                shelf.store.keys().into_iter().partition(|&key| is_planned(key));
            wanted.iter().for_each(|&key| shelf.force_pin(library, key, evicted));
            unwanted.iter().for_each(|&key| shelf.unpin(library, key, evicted));
            for &key in wanted.iter().rev() {
                if shelf.pinned > shelf.limit {
                    shelf.unpin(library, key, evicted);
                }
            }
            shelf.store.resize(shelf.limit, evicted);
        });
    }

    /// With no rule for spare room, the one that ran until the first plan ends.
    pub fn drop_spare(&mut self, library: &mut Library, node: NodeId) {
        self.change(library, node, |shelf, _, _, evicted| shelf.store.drop_spare(evicted));
    }

    pub fn forget(&mut self, keys: &[u64]) {
        for shelf in self.shelves.values_mut() {
            keys.iter().for_each(|&key| shelf.store.forget(key));
        }
    }
}

impl Shelf {
    fn size(&self, library: &Library, key: u64) -> u64 {
        library.packet(key).map_or(0, |packet| self.room.size(packet))
    }

    /// Says whether there was room.
    fn pin(&mut self, library: &Library, key: u64, evicted: &mut Vec<u64>) -> bool {
        let fits = self.pinned + self.size(library, key) <= self.limit;
        if fits {
            self.force_pin(library, key, evicted);
        }
        fits
    }

    fn force_pin(&mut self, library: &Library, key: u64, evicted: &mut Vec<u64>) {
        if !self.store.is_pinned(key) {
            let size = self.size(library, key);
            self.pinned += size;
            self.store.pin_one(key, size, evicted);
        }
    }

    fn unpin(&mut self, library: &Library, key: u64, evicted: &mut Vec<u64>) {
        if self.store.is_pinned(key) {
            let size = self.size(library, key);
            self.pinned -= size;
            self.store.unpin_one(key, size, evicted);
        }
    }
}
