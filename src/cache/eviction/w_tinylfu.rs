//! W-TinyLFU, by Einziger, Friedman and Manes. A new item enters a small LRU window. When it leaves that,
//! it moves on into a segmented LRU only if it has had more recent requests than what it displaces.
//!
//! The counts are exact where the paper's sketch can only overestimate them. An item that is larger than
//! the window, as a video segment often is, is judged at once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Eviction, slru::Slru};
use crate::{
    Result,
    cache::{
        factory::{Factory, check_share},
        queue::Queue,
    },
    model::Part,
};

const MOST_COUNT: u8 = 15;
const PROTECTED: f64 = 0.8;

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The window's share of the cache.
    window: Option<f64>,
    /// The requests between two halvings of the counts, for each item held.
    sample: Option<std::num::NonZeroU32>,
}

#[derive(Default)]
struct WTinyLfu {
    window: Queue,
    window_limit: u128,
    main: Slru,
    counts: FxHashMap<u64, u8>,
    sample: u64,
    sampled: u64,
    held: u64,
    /// The size of the item that is on its way into the window.
    arriving: u128,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Eviction>> {
    let options: Options = part.options()?;
    let share = check_share(part, "window", options.window.unwrap_or(0.01))?;
    let sample = options.sample.map_or(10, |sample| sample.get().into());
    Ok(Arc::new(move |capacity, _| {
        Box::new(WTinyLfu {
            window_limit: (capacity as f64 * share) as u128,
            main: Slru::new(capacity as f64 * (1.0 - share) * PROTECTED),
            sample,
            ..WTinyLfu::default()
        })
    }))
}

impl WTinyLfu {
    fn count(&self, key: u64) -> u8 {
        self.counts.get(&key).copied().unwrap_or(0)
    }

    fn record(&mut self, key: u64) {
        self.counts.insert(key, MOST_COUNT.min(self.count(key) + 1));
        self.sampled += 1;
        if self.sampled >= self.sample * self.held.max(8) {
            self.sampled /= 2;
            self.counts.retain(|_, count| {
                *count /= 2;
                *count > 0
            });
        }
    }

    /// Whether a key has more requests than each item that would leave the main cache to free this much.
    fn wins(&self, key: u64, mut shortfall: u64) -> bool {
        let mut victims = self.main.victims();
        while let Some((victim, size)) = victims.next().filter(|_| shortfall > 0) {
            if self.count(victim) >= self.count(key) {
                return false;
            }
            shortfall = shortfall.saturating_sub(size);
        }
        true
    }

    fn overflow(&mut self) -> Option<(u64, u64)> {
        let over = self.window.size() + self.arriving > self.window_limit;
        over.then(|| self.window.pop())?.map(|(key, member)| (key, member.size))
    }
}

impl Eviction for WTinyLfu {
    fn hit(&mut self, key: u64) {
        self.record(key);
        if !self.window.renew(key) {
            self.main.hit(key);
        }
    }

    fn miss(&mut self, key: u64) {
        self.record(key);
    }

    fn accept(&mut self, key: u64, size: u64, shortfall: u64) -> bool {
        let fits = u128::from(size) <= self.window_limit;
        self.arriving = if fits { size.into() } else { 0 };
        fits || self.wins(key, shortfall)
    }

    fn evict(&mut self) -> Option<u64> {
        self.held -= 1;
        if let Some((candidate, size)) = self.overflow() {
            if !self.wins(candidate, size) {
                return Some(candidate);
            }
            let victim = self.main.evict();
            victim.inspect(|_| self.main.insert(candidate, size));
            return victim.or(Some(candidate));
        }
        self.main.evict().or_else(|| self.window.pop().map(|(key, _)| key))
    }

    fn insert(&mut self, key: u64, size: u64) {
        (self.held, self.arriving) = (self.held + 1, 0);
        if u128::from(size) > self.window_limit {
            return self.main.insert(key, size);
        }
        self.window.push(key, size, 0);
        while let Some((key, size)) = self.overflow() {
            self.main.insert(key, size);
        }
    }

    fn remove(&mut self, key: u64) {
        self.held -= 1;
        if self.window.remove(key).is_none() {
            self.main.remove(key);
        }
    }
}
