//! Least recently used.

use crate::cache::{Eviction, queue::Order};

#[derive(Default)]
pub struct Lru(Order<()>);

impl Eviction for Lru {
    fn hit(&mut self, key: u64) {
        self.0.to_back(&key);
    }

    fn evict(&mut self) -> Option<u64> {
        self.0.pop_front().map(|(key, ())| key)
    }

    fn insert(&mut self, key: u64, _: u64) {
        self.0.insert(key, ());
    }

    fn remove(&mut self, key: u64) {
        self.0.remove(&key);
    }
}
