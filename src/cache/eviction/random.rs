//! Evicts any held item with equal chance.

use std::sync::Arc;

use rand::Rng;
use rustc_hash::FxHashMap;

use crate::{
    Result,
    cache::{Eviction, factory::Factory},
    model::{
        Part,
        part::NoOptions,
        random::{Random, stream},
    },
};

struct RandomVictim {
    keys: Vec<u64>,
    positions: FxHashMap<u64, usize>,
    random: Random,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Eviction>> {
    part.options::<NoOptions>()?;
    Ok(Arc::new(|_, seed| {
        let random = stream(seed, "eviction", 0);
        Box::new(RandomVictim { keys: Vec::new(), positions: FxHashMap::default(), random })
    }))
}

impl Eviction for RandomVictim {
    fn hit(&mut self, _: u64) {}

    fn evict(&mut self) -> Option<u64> {
        let key = self.keys[self.random.random_range(0..self.keys.len())];
        self.remove(key);
        Some(key)
    }

    fn insert(&mut self, key: u64, _: u64) {
        self.positions.insert(key, self.keys.len());
        self.keys.push(key);
    }

    fn remove(&mut self, key: u64) {
        let Some(position) = self.positions.remove(&key) else { return };
        self.keys.swap_remove(position);
        if let Some(&moved) = self.keys.get(position) {
            self.positions.insert(moved, position);
        }
    }
}
