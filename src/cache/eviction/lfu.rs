//! LFU as ndnSIM 2.7 had it: hits count only while an item is held, a new item starts at zero and
//! is always let in, and among equal counts the item that reached that count first leaves.

use crate::cache::{Eviction, ranking::Ranking};

#[derive(Default)]
pub struct Lfu(Ranking);

impl Eviction for Lfu {
    fn hit(&mut self, key: u64) {
        if let Some(hits) = self.0.score(key) {
            self.0.set(key, hits + 1);
        }
    }

    /// The new version keeps the old one's hits, and the request that fetched it is no hit.
    fn renew(&mut self, key: u64) {
        if let Some(hits) = self.0.score(key) {
            self.0.set(key, hits);
        }
    }

    fn evict(&mut self) -> Option<u64> {
        self.0.pop().map(|(key, _)| key)
    }

    fn insert(&mut self, key: u64, _: u64) {
        self.0.set(key, 0);
    }

    fn remove(&mut self, key: u64) {
        self.0.remove(key);
    }
}
