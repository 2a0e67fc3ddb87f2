//! One router's cache. It holds the items that a scheme has pinned, and runs an eviction policy in the
//! remaining space.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use super::{Cache, Passage, SegmentRequest};

/// A set of keys.
pub trait Pins: Default {
    fn has(&self, key: u64) -> bool;

    fn mark_one(&mut self, key: u64, pinned: bool);

    fn mark(&mut self, keys: Range<u64>, pinned: bool) {
        keys.for_each(|key| self.mark_one(key, pinned));
    }

    fn keys(&self) -> Vec<u64>;
}

/// For keys that count up from 0.
impl Pins for FixedBitSet {
    fn has(&self, key: u64) -> bool {
        self.contains(key as usize)
    }

    fn mark_one(&mut self, key: u64, pinned: bool) {
        self.mark(key..key + 1, pinned);
    }

    fn mark(&mut self, keys: Range<u64>, pinned: bool) {
        if self.len() < keys.end as usize {
            self.grow((keys.end as usize).next_power_of_two());
        }
        self.set_range(keys.start as usize..keys.end as usize, pinned);
    }

    fn keys(&self) -> Vec<u64> {
        self.ones().map(|key| key as u64).collect()
    }
}

/// For keys that are hashes.
impl Pins for FxHashSet<u64> {
    fn has(&self, key: u64) -> bool {
        self.contains(&key)
    }

    fn mark_one(&mut self, key: u64, pinned: bool) {
        _ = if pinned { self.insert(key) } else { self.remove(&key) };
    }

    fn keys(&self) -> Vec<u64> {
        self.iter().copied().collect()
    }
}

/// Whoever pins sees to it that the pins fit. The rule gives way to them.
pub struct Store<P> {
    pins: P,
    /// Without it, the room that is not pinned stays empty.
    spare: Option<Cache>,
}

impl<P: Pins> Store<P> {
    pub fn new(spare: Option<Cache>) -> Self {
        Self { pins: P::default(), spare }
    }

    pub fn is_pinned(&self, key: u64) -> bool {
        self.pins.has(key)
    }

    /// This is not a request.
    pub fn holds(&self, key: u64) -> bool {
        self.pins.has(key) || self.spare.as_ref().is_some_and(|spare| spare.contains(key))
    }

    /// Tells the rule what the next lookup is for.
    pub fn describe(&mut self, key: u64, request: &SegmentRequest) {
        self.spare.iter_mut().for_each(|spare| spare.describe(key, request));
    }

    /// Counts a request, and says whether it is a hit. The rule hears nothing of pinned items.
    pub fn lookup(&mut self, key: u64) -> bool {
        self.pins.has(key) || self.spare.as_mut().is_some_and(|spare| spare.lookup(key))
    }

    /// See [`Cache::renew`]. The rule hears nothing of pinned items.
    pub fn renew(&mut self, key: u64) {
        if let Some(spare) = self.spare.as_mut().filter(|_| !self.pins.has(key)) {
            spare.renew(key);
        }
    }

    /// Offers a passing item to the rule, and says whether the store holds it afterwards.
    pub fn offer(&mut self, key: u64, size: u64, passage: &Passage, evicted: &mut Vec<u64>) -> bool {
        self.pins.has(key)
            || self.spare.as_mut().is_some_and(|spare| spare.offer(key, size, passage, evicted))
    }

    pub fn has_policy(&self) -> bool {
        self.spare.is_some()
    }

    /// Changes the rule of a store that has one, before it has been offered anything.
    #[cfg(feature = "cli")]
    pub fn replace_policy(&mut self, spec: &super::CacheSpec) {
        if let Some(spare) = &mut self.spare {
            *spare = Cache { reserved: spare.reserved, ..spec.build(spare.capacity, spare.seed) };
        }
    }

    /// Hands an item to the rule, which needs no admission for it.
    pub fn admit(&mut self, key: u64, size: u64, evicted: &mut Vec<u64>) {
        if !self.holds(key)
            && let Some(spare) = self.spare.as_mut().filter(|spare| size <= spare.room())
        {
            spare.store(key, size, evicted);
        }
    }

    /// Holds these keys until they are unpinned, whether or not the rule had them.
    pub fn pin(&mut self, keys: Range<u64>, size: impl Fn(u64) -> u64, evicted: &mut Vec<u64>) {
        if let Some(spare) = &mut self.spare {
            // Those that the rule has go first, or the others would push them out.
            let (there, absent): (Vec<u64>, Vec<u64>) = keys.partition(|&key| spare.contains(key));
            return there.into_iter().chain(absent).for_each(|key| self.pin_one(key, size(key), evicted));
        }
        self.pins.mark(keys, true);
    }

    /// Hands the pinned ones among these keys to the rule, which needs no admission for them.
    pub fn unpin(&mut self, keys: Range<u64>, size: impl Fn(u64) -> u64, evicted: &mut Vec<u64>) {
        if self.spare.is_none() {
            return self.pins.mark(keys, false);
        }
        for key in keys {
            if self.pins.has(key) {
                self.unpin_one(key, size(key), evicted);
            }
        }
    }

    pub fn pin_one(&mut self, key: u64, size: u64, evicted: &mut Vec<u64>) {
        if let Some(spare) = self.spare.as_mut().filter(|_| !self.pins.has(key)) {
            spare.remove(key);
            spare.reserve(spare.reserved + size, evicted);
        }
        self.pins.mark_one(key, true);
    }

    /// Hands a pinned key to the rule. Without a rule, or if that refuses it, it is evicted.
    pub fn unpin_one(&mut self, key: u64, size: u64, evicted: &mut Vec<u64>) {
        self.pins.mark_one(key, false);
        let kept = self.spare.as_mut().is_some_and(|spare| {
            spare.reserved -= size;
            size <= spare.room() && spare.store(key, size, evicted)
        });
        evicted.extend((!kept).then_some(key));
    }

    /// Takes out an item of this size, pinned or not, and says whether it was held.
    pub fn remove(&mut self, key: u64, size: u64) -> bool {
        if !self.pins.has(key) {
            return self.spare.as_mut().is_some_and(|spare| spare.remove(key));
        }
        self.pins.mark_one(key, false);
        self.spare.iter_mut().for_each(|spare| spare.reserved -= size);
        true
    }

    /// See [`Eviction::forget`](super::Eviction::forget).
    pub fn forget(&mut self, key: u64) {
        self.spare.iter_mut().for_each(|spare| spare.eviction.forget(key));
    }

    /// All that it holds, in ascending order.
    pub fn keys(&self) -> Vec<u64> {
        let mut keys = self.pins.keys();
        keys.extend(self.spare.iter().flat_map(Cache::keys));
        keys.sort_unstable();
        keys
    }

    /// Ends the rule, and with it what is not pinned.
    pub fn drop_spare(&mut self, evicted: &mut Vec<u64>) {
        evicted.extend(self.spare.take().iter().flat_map(Cache::keys));
    }

    /// Tells the rule of another capacity.
    pub fn resize(&mut self, capacity: u64, evicted: &mut Vec<u64>) {
        if let Some(spare) = self.spare.as_mut().filter(|spare| spare.capacity != capacity) {
            spare.resize(capacity, evicted);
        }
    }

    /// Takes every item out. What the rule remembers of past requests stays.
    pub fn clear(&mut self) {
        self.pins = P::default();
        if let Some(spare) = &mut self.spare {
            spare.clear();
            spare.reserved = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::CacheSpec;

    #[test]
    fn a_pin_takes_its_room_from_the_rule_and_gives_it_back() {
        let mut store = Store::<FixedBitSet>::new(Some(CacheSpec::parse("lru").unwrap().build(3, 0)));
        let mut evicted = Vec::new();
        let offer = |store: &mut Store<_>, key| store.offer(key, 1, &Passage::default(), &mut Vec::new());
        assert!([1, 2, 3].into_iter().all(|key| offer(&mut store, key)));
        store.pin(3..5, |_| 1, &mut evicted);
        assert_eq!((store.keys(), &evicted[..]), (vec![2, 3, 4], &[1][..]));
        offer(&mut store, 5);
        assert_eq!(store.keys(), [3, 4, 5]);
        store.unpin(3..4, |_| 1, &mut evicted);
        offer(&mut store, 6);
        assert_eq!((store.keys(), store.pins.keys()), (vec![3, 4, 6], vec![4]));
    }
}
