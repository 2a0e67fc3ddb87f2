//! Greedy-Dual-Size-Frequency, by Cherkasova, with a cost of 1. An item's worth is its requests
//! while held over its size, plus the worth of the last victim at the time of its last request.

use rustc_hash::FxHashMap;

use crate::cache::{Eviction, ranking::Ranking};

struct Item {
    requests: u64,
    size: u64,
}

#[derive(Default)]
pub struct Gdsf {
    items: FxHashMap<u64, Item>,
    /// Scores are the bits of the worth: floats from zero up sort as their bits do.
    ranking: Ranking,
    inflation: f64,
}

impl Eviction for Gdsf {
    fn hit(&mut self, key: u64) {
        let Some(item) = self.items.get_mut(&key) else { return };
        item.requests += 1;
        self.ranking.set(key, (self.inflation + item.requests as f64 / item.size.max(1) as f64).to_bits());
    }

    fn evict(&mut self) -> Option<u64> {
        let (key, worth) = self.ranking.pop()?;
        self.inflation = f64::from_bits(worth);
        self.items.remove(&key);
        Some(key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        self.items.insert(key, Item { requests: 0, size });
        self.hit(key);
    }

    fn remove(&mut self, key: u64) {
        self.items.remove(&key);
        self.ranking.remove(key);
    }
}
