//! Caches that decide as content passes: an admission rule in front of an eviction rule.
//!
//! Keys are opaque. Sizes are in the unit of the capacity: bytes, or 1 for each packet.

mod admission;
mod eviction;
mod factory;
mod line;
#[cfg(test)]
mod ndnsim_tests;
mod queue;
mod ranking;
mod registry;
#[cfg(feature = "cli")]
pub mod replay;
mod size;
mod store;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use admission::{Admission, Passage, Stop, passages};
pub use eviction::{Eviction, SegmentRequest};
use factory::Factory;
pub use ranking::Ranking;
pub use registry::{admissions, built_in, evictions, register_eviction};
pub use size::CacheSize;
pub use store::{Pins, Store};

use crate::{Error, model::Ledger};

/// An eviction rule and an admission rule with checked options, from which caches are built.
#[derive(Clone)]
pub struct CacheSpec {
    eviction: Factory<dyn Eviction>,
    admission: Factory<dyn Admission>,
    reads_passage: bool,
    reads_videos: bool,
    /// The name of the eviction rule, if that is a plug-in's.
    plug_in: Option<Arc<str>>,
    ledger: Ledger,
}

impl CacheSpec {
    /// Takes the eviction rule of the plug-in's part of this name.
    pub fn evict_by(&mut self, name: &str, eviction: Factory<dyn Eviction>) {
        (self.eviction, self.plug_in) = (eviction, Some(name.into()));
    }

    pub fn admit_by(&mut self, admission: Factory<dyn Admission>, reads_passage: bool) {
        (self.admission, self.reads_passage) = (admission, reads_passage);
    }

    /// Where the rules of all its caches record their metrics.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// Whether admission depends on the [`Passage`]. If not, a default one will do.
    pub fn reads_passage(&self) -> bool {
        self.reads_passage
    }

    /// Whether the eviction policy is a built-in one that makes use of [`Eviction::describe`].
    pub fn reads_videos(&self) -> bool {
        self.reads_videos
    }

    /// An empty cache. Give each cache of a network its own seed.
    pub fn build(&self, capacity: u64, seed: u64) -> Cache {
        let (eviction, admission) = ((self.eviction)(capacity, seed), (self.admission)(capacity, seed));
        Cache {
            capacity,
            used: 0,
            reserved: 0,
            sizes: Default::default(),
            eviction,
            admission,
            spec: self.clone(),
            seed,
        }
    }
}

/// The index of one cache. It alone accounts for space, so no rule can overfill it.
pub struct Cache {
    capacity: u64,
    used: u64,
    /// The part of the capacity that its owner has taken for pinned items.
    reserved: u64,
    sizes: FxHashMap<u64, u64>,
    eviction: Box<dyn Eviction>,
    admission: Box<dyn Admission>,
    spec: CacheSpec,
    seed: u64,
}

impl Cache {
    /// Counts one request, and says whether it is a hit.
    pub fn lookup(&mut self, key: u64) -> bool {
        let hit = self.contains(key);
        if hit {
            self.eviction.hit(key);
            self.admission.hit(key);
        } else {
            self.eviction.miss(key);
            self.admission.miss(key);
        }
        hit
    }

    /// Counts a request that a new version of the item has answered. See [`Eviction::renew`].
    pub fn renew(&mut self, key: u64) {
        if self.contains(key) {
            self.eviction.renew(key);
        } else {
            self.lookup(key);
        }
    }

    /// See [`Eviction::describe`].
    pub fn describe(&mut self, key: u64, request: &SegmentRequest) {
        self.eviction.describe(key, request);
        self.admission.describe(key, request);
    }

    /// Whether the item is held. This is not a request.
    pub fn contains(&self, key: u64) -> bool {
        self.sizes.contains_key(&key)
    }

    /// Offers a passing item, and says whether the cache holds it afterwards. Appends the keys
    /// that made room for it to `evicted`. An item held at another size is replaced.
    ///
    /// # Panics
    /// If a plug-in names a victim that is not in the cache.
    pub fn offer(&mut self, key: u64, size: u64, passage: &Passage, evicted: &mut Vec<u64>) -> bool {
        let replaces = match self.sizes.get(&key) {
            Some(&held) if held == size => return true,
            Some(_) => self.remove(key),
            None => false,
        };
        if size > self.room() || self.room() == 0 || !(replaces || self.admission.admits(key, size, passage))
        {
            return false;
        }
        self.store(key, size, evicted)
    }

    fn store(&mut self, key: u64, size: u64, evicted: &mut Vec<u64>) -> bool {
        let room = self.room() - size;
        if !self.eviction.accept(key, size, self.used.saturating_sub(room)) {
            return false;
        }
        while self.used > room {
            evicted.push(self.evict().0);
        }
        self.sizes.insert(key, size);
        self.used += size;
        self.eviction.insert(key, size);
        true
    }

    fn room(&self) -> u64 {
        self.capacity.saturating_sub(self.reserved)
    }

    /// Sets what is reserved, and evicts until the rest holds the items.
    fn reserve(&mut self, reserved: u64, evicted: &mut Vec<u64>) {
        self.reserved = reserved;
        while self.used > self.room() {
            evicted.push(self.evict().0);
        }
    }

    /// The next victim, and its size.
    fn evict(&mut self) -> (u64, u64) {
        let victim = self.eviction.evict().expect("the eviction rule named no victim in a full cache");
        let Some(size) = self.sizes.remove(&victim) else {
            let cause = format!("chose key {victim}, which the cache does not hold");
            match &self.spec.plug_in {
                Some(name) => Error::of_plug_in(name, "evict", format!("it {cause}")).raise(),
                None => panic!("the eviction rule {cause}"),
            }
        };
        self.used -= size;
        (victim, size)
    }

    /// Changes the capacity. The rules start afresh, with the items that would have left last.
    pub fn resize(&mut self, capacity: u64, evicted: &mut Vec<u64>) {
        let mut old = std::mem::replace(self, self.spec.build(capacity, self.seed));
        self.reserved = old.reserved;
        while !old.sizes.is_empty() {
            let fits = old.used <= self.room() && self.room() > 0;
            let (key, size) = old.evict();
            if !(fits && self.store(key, size, evicted)) {
                evicted.push(key);
            }
        }
    }

    /// Takes an item out, and says whether it was held.
    pub fn remove(&mut self, key: u64) -> bool {
        let Some(size) = self.sizes.remove(&key) else { return false };
        self.used -= size;
        self.eviction.remove(key);
        true
    }

    /// Takes every item out. What the rules remember of past requests stays.
    pub fn clear(&mut self) {
        for key in self.keys() {
            self.remove(key);
        }
    }

    /// The keys held, in ascending order.
    pub fn keys(&self) -> std::vec::IntoIter<u64> {
        let mut keys: Vec<u64> = self.sizes.keys().copied().collect();
        keys.sort_unstable();
        keys.into_iter()
    }

    #[cfg(test)]
    pub fn used(&self) -> u64 {
        self.used
    }

    pub fn capacity(&self) -> u64 {
        self.capacity
    }
}
