//! S3-FIFO, by Yang and others. New items enter a small queue. Those hit twice there move to the
//! main queue; the rest leave as ghosts, and go straight to the main queue if they return.
//!
//! It follows libCacheSim, except that it admits an item larger than the small queue: one video
//! segment is often more than a tenth of a router's cache.

use std::sync::Arc;

use crate::{
    Result,
    cache::{
        Eviction,
        factory::{Factory, check_share},
        queue::Queue,
    },
    model::Part,
};

const HITS_TO_PROMOTE: u8 = 2;
const MOST_HITS: u8 = 3;

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The small queue's share of the cache.
    small: Option<f64>,
}

#[derive(Default)]
struct S3Fifo {
    small: Queue,
    main: Queue,
    ghosts: Queue,
    small_limit: u128,
    main_limit: u128,
    ghost_limit: u128,
    has_filled: bool,
    arrival_was_ghost: bool,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Eviction>> {
    let share = check_share(part, "small", part.options::<Options>()?.small.unwrap_or(0.1))?;
    Ok(Arc::new(move |capacity, _| {
        let small_limit = (capacity as f64 * share) as u128;
        Box::new(S3Fifo {
            small_limit,
            main_limit: u128::from(capacity).saturating_sub(small_limit),
            ghost_limit: (capacity as f64 * (1.0 - share)) as u128,
            ..S3Fifo::default()
        })
    }))
}

impl S3Fifo {
    fn evict_from_small(&mut self) -> Option<u64> {
        loop {
            let (key, member) = self.small.pop()?;
            if member.hits < HITS_TO_PROMOTE {
                self.ghosts.push(key, member.size, 0);
                while self.ghosts.size() > self.ghost_limit && self.ghosts.pop().is_some() {}
                return Some(key);
            }
            self.main.push(key, member.size, 0);
        }
    }

    fn evict_from_main(&mut self) -> Option<u64> {
        loop {
            let (key, member) = self.main.pop()?;
            if member.hits == 0 {
                return Some(key);
            }
            self.main.push(key, member.size, member.hits - 1);
        }
    }
}

impl Eviction for S3Fifo {
    fn hit(&mut self, key: u64) {
        if !self.small.count_hit(key, MOST_HITS) {
            self.main.count_hit(key, MOST_HITS);
        }
    }

    fn accept(&mut self, key: u64, _: u64, _: u64) -> bool {
        self.arrival_was_ghost = self.ghosts.remove(key).is_some();
        true
    }

    fn evict(&mut self) -> Option<u64> {
        self.has_filled = true;
        if self.main.size() > self.main_limit {
            return self.evict_from_main();
        }
        self.evict_from_small().or_else(|| self.evict_from_main())
    }

    fn insert(&mut self, key: u64, size: u64) {
        let overflows_while_filling = !self.has_filled && self.small.size() >= self.small_limit;
        let to_main = self.arrival_was_ghost || overflows_while_filling;
        (if to_main { &mut self.main } else { &mut self.small }).push(key, size, 0);
    }

    fn remove(&mut self, key: u64) {
        self.small.remove(key).or_else(|| self.main.remove(key));
    }
}
