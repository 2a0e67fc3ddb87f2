//! Runs a recorded sequence of requests through one cache, or through Belady's rule.

use std::{collections::BinaryHeap, sync::OnceLock};

use fixedbitset::FixedBitSet;

use super::{Cache, Passage};

/// Requests in order. Objects are numbered from 0, without large gaps.
#[derive(Debug, Default, PartialEq)]
pub struct Trace {
    objects: Vec<u32>,
    sizes: Vec<u64>,
    object_count: usize,
    next_uses: OnceLock<Vec<u32>>,
}

const NEVER: u32 = u32::MAX;

impl Trace {
    pub fn push(&mut self, object: u32, size: u64) {
        self.objects.push(object);
        self.sizes.push(size);
        self.object_count = self.object_count.max(object as usize + 1);
    }

    pub fn requests(&self) -> u64 {
        self.objects.len() as u64
    }

    pub fn object_count(&self) -> usize {
        self.object_count
    }

    pub fn total_size(&self) -> f64 {
        self.sizes.iter().map(|&size| size as f64).sum()
    }

    fn iter(&self) -> impl Iterator<Item = (u32, u64)> {
        self.objects.iter().copied().zip(self.sizes.iter().copied())
    }

    /// For each request, the position of the next one for the same object.
    fn find_next_uses(&self) -> Vec<u32> {
        let mut seen_at = vec![NEVER; self.object_count];
        let mut next_uses = vec![NEVER; self.objects.len()];
        for (position, &object) in self.objects.iter().enumerate().rev() {
            next_uses[position] = std::mem::replace(&mut seen_at[object as usize], position as u32);
        }
        next_uses
    }
}

/// The requests that hit, and their total size.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Hits {
    pub count: u64,
    pub size: f64,
}

impl Hits {
    fn add(&mut self, size: u64) {
        self.count += 1;
        self.size += size as f64;
    }
}

/// Each missed object is offered at once, to a cache that is the only one on its path.
pub fn replay(trace: &Trace, mut cache: Cache) -> Hits {
    let passage = Passage {
        hops_from_source: 1,
        path_hops: 1,
        capacity_ahead: cache.capacity(),
        is_edge: true,
        is_most_central: true,
    };
    let mut hits = Hits::default();
    let mut evicted = Vec::new();
    for (object, size) in trace.iter() {
        if cache.lookup(object.into()) {
            hits.add(size);
        } else {
            evicted.clear();
            cache.offer(object.into(), size, &passage, &mut evicted);
        }
    }
    hits
}

/// Belady's rule: evicts the object whose next request is furthest away. With equal sizes, no rule
/// that stores every missed object has more hits. With `bypass` the missed object may itself be the
/// victim, and then no rule at all has more. With unequal sizes it is a yardstick, not a bound.
pub fn belady(trace: &Trace, capacity: u64, bypass: bool) -> Hits {
    let (mut held, mut sizes) = (FixedBitSet::with_capacity(trace.object_count), vec![0; trace.object_count]);
    let next_uses = trace.next_uses.get_or_init(|| trace.find_next_uses());
    // An entry that a hit has outdated names a past request, so it lies below every live one.
    let mut by_next_use = BinaryHeap::new();
    // Sweeping those out now and then keeps the heap in the processor's cache.
    let mut sweep_at = 0;
    let mut used = 0u128;
    let mut hits = Hits::default();
    for (position, ((object, size), next_use)) in trace.iter().zip(next_uses.iter().copied()).enumerate() {
        if held[object as usize] {
            hits.add(size);
            by_next_use.push((next_use, object));
        } else if size <= capacity && capacity > 0 {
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
            if !bypass {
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

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::random::stream;

    /// The most hits over every choice of victims. `held` has a bit for each object.
    fn most_hits(requests: &[u32], held: u32, capacity: u32, bypass: bool) -> u64 {
        let Some((&object, rest)) = requests.split_first() else { return 0 };
        let with = held | 1 << object;
        if with.count_ones() <= capacity {
            return u64::from(with == held) + most_hits(rest, with, capacity, bypass);
        }
        let victims = (0..5).filter(|&victim| with & 1 << victim != 0 && (bypass || victim != object));
        victims.map(|victim| most_hits(rest, with ^ 1 << victim, capacity, bypass)).max().unwrap()
    }

    #[test]
    fn belady_matches_an_exhaustive_search() {
        let mut random = stream(1, "test", 0);
        for round in 0..200 {
            let requests: Vec<u32> = (0..12).map(|_| random.random_range(0..5)).collect();
            let mut trace = Trace::default();
            requests.iter().for_each(|&object| trace.push(object, 1));
            let (capacity, bypass) = (1 + round % 3, round % 2 == 0);
            let expected = most_hits(&requests, 0, capacity, bypass);
            assert_eq!(belady(&trace, capacity.into(), bypass).count, expected, "{requests:?}");
        }
    }
}
