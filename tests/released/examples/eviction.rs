//! The `reelcache` command with one more policy, which evicts the largest item first.
//!
//!     cargo run --release --example eviction -- replay TRACE --policy largest --size 16MB
//!     cargo run --release --example eviction -- run examples/ripple/small.json --scheme largest

use std::{
    collections::{BTreeSet, HashMap},
    process::ExitCode,
};

#[derive(Default)]
struct Largest {
    by_size: BTreeSet<(u64, u64)>,
    sizes: HashMap<u64, u64>,
}

impl reelcache::Eviction for Largest {
    fn hit(&mut self, _key: u64) {}

    fn evict(&mut self) -> Option<u64> {
        let &(_, key) = self.by_size.last()?;
        self.remove(key);
        Some(key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        self.by_size.insert((size, key));
        self.sizes.insert(key, size);
    }

    fn remove(&mut self, key: u64) {
        if let Some(size) = self.sizes.remove(&key) {
            self.by_size.remove(&(size, key));
        }
    }
}

fn main() -> Result<ExitCode, reelcache::Error> {
    reelcache::register_eviction("largest", "evicts the largest item", |_capacity, _seed| {
        Largest::default()
    })?;
    Ok(reelcache::command_line())
}
