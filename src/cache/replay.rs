//! Replays requests through one cache as they arrive, or a recorded trace through Belady's algorithm.

use std::collections::{BTreeMap, BinaryHeap};

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::{Cache, Passage};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Request {
    pub key: u64,
    /// In the unit of the caches' capacities.
    pub size: u64,
}

/// Some requests, and their total size.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Tally {
    pub count: u64,
    pub size: f64,
}

impl Tally {
    pub fn add(&mut self, size: u64) {
        self.count += 1;
        self.size += size as f64;
    }
}

/// A cache that is the only one on its path, and is offered each missed object at once.
pub struct Replay {
    cache: Cache,
    pub hits: Tally,
}

impl Replay {
    pub fn new(cache: Cache) -> Self {
        Self { cache, hits: Tally::default() }
    }

    /// What the rules of plug-ins have measured.
    pub fn metrics(&self) -> BTreeMap<String, f64> {
        self.cache.spec.ledger().figures()
    }

    /// The first `uncounted` belong to the warm-up.
    pub fn serve(&mut self, batch: &[Request], uncounted: usize) {
        let (warming, counted) = batch.split_at(uncounted);
        self.cache.spec.ledger().set_time(0.0, 1.0);
        self.look_up(warming, Tally::default());
        self.cache.spec.ledger().set_time(1.0, 1.0);
        self.hits = self.look_up(counted, self.hits);
    }

    /// Returns `hits` with those of the batch.
    fn look_up(&mut self, batch: &[Request], mut hits: Tally) -> Tally {
        let passage = Passage {
            hops_from_source: 1,
            path_hops: 1,
            capacity_ahead: self.cache.capacity(),
            is_edge: true,
            is_most_central: true,
        };
        let mut evicted = Vec::new();
        for &Request { key, size } in batch {
            if self.cache.lookup(key) {
                hits.add(size);
            } else {
                evicted.clear();
                self.cache.offer(key, size, &passage, &mut evicted);
            }
        }
        hits
    }
}

/// Numbers the distinct objects from 0.
#[derive(Default)]
pub struct Census {
    numbers: FxHashMap<u64, u32>,
    /// The objects, each at the size of its first request.
    pub objects: Tally,
}

impl Census {
    /// The number of each request's object.
    pub fn number(&mut self, batch: &[Request]) -> impl Iterator<Item = u32> {
        // Looking up many in a row lets the processor wait for their memory at once.
        let known: Vec<Option<u32>> =
            batch.iter().map(|request| self.numbers.get(&request.key).copied()).collect();
        batch.iter().zip(known).map(|(request, known)| {
            known.unwrap_or_else(|| {
                *self.numbers.entry(request.key).or_insert_with(|| {
                    self.objects.add(request.size);
                    self.objects.count as u32 - 1
                })
            })
        })
    }
}

/// A whole trace, for a rule that needs its future.
pub struct Recording {
    census: Census,
    objects: Vec<u32>,
    /// `None` if each is 1.
    sizes: Option<Vec<u64>>,
}

const NEVER: u32 = u32::MAX;

impl Recording {
    pub fn new(with_sizes: bool) -> Self {
        Self { census: Census::default(), objects: Vec::new(), sizes: with_sizes.then(Vec::new) }
    }

    pub fn add(&mut self, batch: &[Request]) {
        self.objects.extend(self.census.number(batch));
        self.sizes.iter_mut().for_each(|sizes| sizes.extend(batch.iter().map(|request| request.size)));
    }

    pub fn requests(&self) -> usize {
        self.objects.len()
    }

    pub fn finish(self) -> Foresight {
        let Self { census: Census { objects: Tally { count, .. }, numbers }, objects, sizes } = self;
        drop(numbers);
        let mut seen_at = vec![NEVER; count as usize];
        let mut next_uses = vec![NEVER; objects.len()];
        for (position, &object) in objects.iter().enumerate().rev() {
            next_uses[position] = std::mem::replace(&mut seen_at[object as usize], position as u32);
        }
        Foresight { object_count: count as usize, objects, sizes, next_uses }
    }
}

/// A trace, and for each request the position of the next one for the same object.
pub struct Foresight {
    pub object_count: usize,
    objects: Vec<u32>,
    sizes: Option<Vec<u64>>,
    next_uses: Vec<u32>,
}

impl Foresight {
    /// Belady's rule: evicts the object whose next request is furthest away. With equal sizes, no rule
    /// that stores every missed object has more hits after the first `warmup` requests. With `bypass` the missed
    /// object may itself be the victim, and then no rule at all has more. With unequal sizes it is a yardstick,
    /// not a bound.
    pub fn belady(&self, capacity: u64, bypass: bool, warmup: u64) -> Tally {
        let (mut held, mut sizes) =
            (FixedBitSet::with_capacity(self.object_count), vec![0; self.object_count]);
        // An entry that a hit has outdated names a past request, so it lies below every live one.
        let mut by_next_use = BinaryHeap::new();
        // Sweeping those out now and then keeps the heap in the processor's cache.
        let mut sweep_at = 0;
        let mut used = 0u128;
        let mut hits = Tally::default();
        for (position, (&object, &next_use)) in self.objects.iter().zip(&self.next_uses).enumerate() {
            let size = self.sizes.as_ref().map_or(1, |sizes| sizes[position]);
            // A miss in the warm-up costs nothing, so an object that comes again within it need not stay.
            let stays = u64::from(next_use) >= warmup;
            if held[object as usize] {
                hits.add(size);
                by_next_use.push((next_use, object));
            } else if size <= capacity && capacity > 0 && (stays || !bypass) {
                held.insert(object as usize);
                sizes[object as usize] = size;
                used += u128::from(size);
                if bypass {
                    by_next_use.push((next_use, object));
                }
                while used > capacity.into()
                    && let Some((_, victim)) = by_next_use.pop()
                {
                    held.remove(victim as usize);
                    used -= u128::from(std::mem::take(&mut sizes[victim as usize]));
                }
                if !stays {
                    held.remove(object as usize);
                    used -= u128::from(size);
                } else if !bypass {
                    by_next_use.push((next_use, object));
                }
            }
            if by_next_use.len() > sweep_at {
                by_next_use.retain(|&(next_use, _)| next_use as usize > position);
                sweep_at = 2 * by_next_use.len();
            }
        }
        hits
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::random::stream;

    /// The most hits among the last `counted` requests, over every choice of victims. `held` has a bit for each object.
    fn most_hits(requests: &[u64], held: u32, capacity: u32, bypass: bool, counted: usize) -> u64 {
        let Some((&object, rest)) = requests.split_first() else { return 0 };
        let with = held | 1 << object;
        if with.count_ones() <= capacity {
            return u64::from(with == held && rest.len() < counted)
                + most_hits(rest, with, capacity, bypass, counted);
        }
        let victims = (0..5).filter(|&victim| with & 1 << victim != 0 && (bypass || victim != object));
        victims.map(|victim| most_hits(rest, with ^ 1 << victim, capacity, bypass, counted)).max().unwrap()
    }

    #[test]
    fn belady_matches_an_exhaustive_search() {
        let mut random = stream(1, "test", 0);
        for round in 0..420 {
            let keys: Vec<u64> = (0..12).map(|_| random.random_range(0..5)).collect();
            let mut recording = Recording::new(false);
            recording.add(&keys.iter().map(|&key| Request { key, size: 1 }).collect::<Vec<_>>());
            let (capacity, bypass, warmup) = (1 + round % 3, round % 2 == 0, round % 7);
            let expected = most_hits(&keys, 0, capacity, bypass, 12 - warmup as usize);
            assert_eq!(
                recording.finish().belady(capacity.into(), bypass, warmup.into()).count,
                expected,
                "{keys:?}"
            );
        }
    }
}
