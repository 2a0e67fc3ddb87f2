//! First in, first out.

use crate::cache::{Eviction, queue::Order};

#[derive(Default)]
pub struct Fifo(Order<()>);

impl Eviction for Fifo {
    fn hit(&mut self, _: u64) {}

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
