//! The steps of Algorithm 1, which fill the caches for one α.

use std::{cmp::Reverse, collections::BinaryHeap};

use fixedbitset::FixedBitSet;

use super::instance::Instance;
use crate::model::{ItemId, Placement};

pub struct Filling<'a> {
    instance: &'a Instance,
    /// By cache.
    held: Vec<FixedBitSet>,
    room: Vec<u64>,
    /// The items that have a copy.
    covered: FixedBitSet,
    /// H: the bytes per second that hit at the viewer's own router.
    pub objective: f64,
}

/// A copy, with all that it takes to make it again.
#[derive(Clone, Copy)]
pub struct Pick {
    cache: u32,
    item: u32,
    size: u64,
    rate: f64,
}

/// An item's claim to its best cache. The greatest is served first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    /// The bits of the rate that it would lose in its second best cache.
    regret: u64,
    size: u64,
    item: Reverse<u32>,
    best: u32,
    second: u32,
}

impl<'a> Filling<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let none = FixedBitSet::with_capacity(instance.sizes.len());
        let (held, room) = (vec![none.clone(); instance.nodes.len()], instance.capacities.clone());
        Self { instance, held, room, covered: none, objective: 0.0 }
    }

    pub fn put(&mut self, cache: usize, item: usize) -> Pick {
        let (size, rate) = (self.instance.sizes[item], self.instance.rates(item)[cache]);
        self.repeat(Pick { cache: cache as u32, item: item as u32, size, rate })
    }

    fn repeat(&mut self, pick: Pick) -> Pick {
        self.held[pick.cache as usize].insert(pick.item as usize);
        self.covered.insert(pick.item as usize);
        self.room[pick.cache as usize] -= pick.size;
        self.objective += pick.size as f64 * pick.rate;
        pick
    }

    /// Step 1 of SRS, Algorithm 2: the most popular pairs of cache and item, within a share of all room.
    /// Until it runs short, any share makes the picks that a larger one has made, so those may be given
    /// as `known`. Returns the picks that it had to look for.
    pub fn reserve_together(&mut self, share: f64, known: &[Pick]) -> Vec<Pick> {
        let (instance, mut picks) = (self.instance, Vec::new());
        let mut budget = (share * instance.available() as f64) as u64;
        for &pick in known {
            let Some(left) = budget.checked_sub(pick.size) else { break };
            budget = left;
            self.repeat(pick);
        }
        let head = |filling: &Self, cache: usize, from: usize, budget: u64| {
            let (rank, item) = filling.next_fit(cache, from, budget)?;
            Some((instance.rates(item)[cache].to_bits(), Reverse(cache), rank, item))
        };
        let mut heads: BinaryHeap<_> =
            (0..self.room.len()).filter_map(|cache| head(self, cache, 0, budget)).collect();
        while let Some((_, Reverse(cache), rank, item)) = heads.pop() {
            if instance.sizes[item] <= budget {
                budget -= instance.sizes[item];
                picks.push(self.put(cache, item));
            }
            heads.extend(head(self, cache, rank + 1, budget));
        }
        picks
    }

    /// Each cache takes its most popular items, within a share of the room that it has left. This is
    /// step 1 of IRS, and with a share of 1 the knapsack of step 3.
    pub fn reserve_each(&mut self, share: f64) {
        for cache in 0..self.room.len() {
            let (mut budget, mut from) = ((share * self.room[cache] as f64) as u64, 0);
            while let Some((rank, item)) = self.next_fit(cache, from, budget) {
                (budget, from) = (budget - self.instance.sizes[item], rank + 1);
                self.put(cache, item);
            }
        }
    }

    /// The first item from a rank on that the cache lacks, and that fits both it and a budget.
    fn next_fit(&self, cache: usize, from: usize, budget: u64) -> Option<(usize, usize)> {
        let limit = Some(budget.min(self.room[cache])).filter(|&limit| limit >= self.instance.smallest)?;
        let mut ranked =
            (from..).zip(self.instance.rankings[cache][from..].iter().map(|&item| item as usize));
        ranked.find(|&(_, item)| !self.held[cache].contains(item) && self.instance.sizes[item] <= limit)
    }

    /// Step 2: one copy of each item that has none, the one with the most to lose first. A claim is
    /// worked out again when its turn comes and one of its two caches has filled. `None` if an item is
    /// left without room. A cache's price is taken off the rates there; the paper has no prices.
    pub fn cover(&mut self, prices: &[f64]) -> Option<()> {
        let needed: u64 = self.covered.zeroes().map(|item| self.instance.sizes[item]).sum();
        if needed > self.room.iter().fold(0, |sum: u64, &room| sum.saturating_add(room)) {
            return None;
        }
        let mut claims =
            self.covered.zeroes().map(|item| self.claim(item, prices)).collect::<Option<BinaryHeap<_>>>()?;
        while let Some(Claim { size, item: Reverse(item), best, second, .. }) = claims.pop() {
            if size <= self.room[best as usize].min(self.room[second as usize]) {
                self.put(best as usize, item as usize);
            } else {
                claims.push(self.claim(item as usize, prices)?);
            }
        }
        Some(())
    }

    fn claim(&self, item: usize, prices: &[f64]) -> Option<Claim> {
        let size = self.instance.sizes[item];
        let [mut best, mut second] = [(f64::NEG_INFINITY, 0); 2];
        let rates = self.instance.rates(item).iter().zip(prices).map(|(rate, price)| rate - price);
        for (cache, (rate, &room)) in (0..).zip(rates.zip(&self.room)) {
            if rate > second.0 && size <= room {
                (best, second) = if rate > best.0 { ((rate, cache), best) } else { (best, (rate, cache)) };
            }
        }
        best.0.is_finite().then(|| Claim {
            regret: (best.0 - second.0).to_bits(),
            size,
            item: Reverse(item as u32),
            best: best.1,
            second: if second.0.is_finite() { second.1 } else { best.1 },
        })
    }

    pub fn placement(&self) -> Placement {
        let mut placement = Placement::default();
        for (&node, held) in self.instance.nodes.iter().zip(&self.held) {
            held.ones().for_each(|item| placement.insert(node, ItemId(item as u32)));
        }
        placement
    }
}
