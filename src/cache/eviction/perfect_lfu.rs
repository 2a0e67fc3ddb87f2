//! LFU that counts every request ever made, held or not. An item comes in only by displacing
//! items with fewer requests, so under steady demand the cache settles on the most popular ones.

use rustc_hash::FxHashMap;

use crate::cache::{
    Eviction,
    ranking::{Ranking, frees},
};

#[derive(Default)]
pub struct PerfectLfu {
    requests: FxHashMap<u64, u64>,
    held: Ranking,
    sizes: FxHashMap<u64, u64>,
}

impl PerfectLfu {
    fn count(&mut self, key: u64) -> u64 {
        let requests = self.requests.entry(key).or_default();
        *requests += 1;
        *requests
    }

    fn requests(&self, key: u64) -> u64 {
        self.requests.get(&key).copied().unwrap_or(0)
    }
}

impl Eviction for PerfectLfu {
    fn hit(&mut self, key: u64) {
        let requests = self.count(key);
        self.held.set(key, requests);
    }

    fn miss(&mut self, key: u64) {
        self.count(key);
    }

    fn accept(&mut self, key: u64, _: u64, shortfall: u64) -> bool {
        frees(self.held.iter(), self.requests(key), shortfall, |victim| self.sizes[&victim])
    }

    fn evict(&mut self) -> Option<u64> {
        let (key, _) = self.held.pop()?;
        self.sizes.remove(&key);
        Some(key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        self.held.set(key, self.requests(key));
        self.sizes.insert(key, size);
    }

    fn remove(&mut self, key: u64) {
        self.held.remove(key);
        self.sizes.remove(&key);
    }

    fn forget(&mut self, key: u64) {
        self.requests.remove(&key);
    }
}
