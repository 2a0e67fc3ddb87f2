//! SIEVE, by Zhang and others. A hand moves from the oldest item to the newest, clears the mark of
//! each item that was hit, and evicts the first that has none. Survivors keep their place.

use crate::cache::{Eviction, queue::Queue};

/// The one queue, cut in two at the hand.
#[derive(Default)]
pub struct Sieve {
    passed: Queue,
    ahead: Queue,
}

impl Sieve {
    /// Past the newest item, the hand returns to the oldest.
    fn wrap(&mut self) {
        if self.ahead.is_empty() {
            std::mem::swap(&mut self.passed, &mut self.ahead);
        }
    }
}

impl Eviction for Sieve {
    fn hit(&mut self, key: u64) {
        if !self.passed.count_hit(key, 1) {
            self.ahead.count_hit(key, 1);
        }
    }

    fn evict(&mut self) -> Option<u64> {
        loop {
            let (key, member) = self.ahead.pop()?;
            if member.hits > 0 {
                self.passed.push(key, member.size, 0);
            }
            self.wrap();
            if member.hits == 0 {
                return Some(key);
            }
        }
    }

    fn insert(&mut self, key: u64, size: u64) {
        self.ahead.push(key, size, 0);
    }

    fn remove(&mut self, key: u64) {
        self.ahead.remove(key).or_else(|| self.passed.remove(key));
        self.wrap();
    }
}
