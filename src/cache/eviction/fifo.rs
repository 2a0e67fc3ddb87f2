//! First in, first out.

use crate::cache::{Eviction, line::Line};

#[derive(Default)]
pub struct Fifo(Line);

impl Eviction for Fifo {
    fn hit(&mut self, _: u64) {}

    fn renew(&mut self, key: u64) {
        self.0.leave(key);
        self.0.join(key);
    }

    fn evict(&mut self) -> Option<u64> {
        self.0.pop()
    }

    fn insert(&mut self, key: u64, _: u64) {
        self.0.join(key);
    }

    fn remove(&mut self, key: u64) {
        self.0.leave(key);
    }
}
