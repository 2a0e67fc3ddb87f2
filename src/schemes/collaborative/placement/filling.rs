//! The steps of Algorithm 1, which fill the caches for one α.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    ops::Range,
};

use fixedbitset::FixedBitSet;

use super::instance::{Block, Instance, add_times};
use crate::model::Placement;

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

/// Copies of some items of one block, with all that it takes to make them again.
#[derive(Clone, Copy)]
pub struct Pick {
    cache: u32,
    first: u32,
    count: u32,
    size: u64,
    rate: f64,
}

/// The claim of a block's items, from one on, to their best cache. The greatest is served first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    /// The bits of the rate that each would lose in its second best cache.
    regret: u64,
    size: u64,
    first: Reverse<u32>,
    block: u32,
    best: u32,
    second: u32,
}

/// The first stretch of these items that is not in the set.
#[inline]
fn gap(set: &FixedBitSet, items: Range<usize>) -> Option<Range<usize>> {
    if items.len() > 1 && !set.contains_any_in_range(items.clone()) {
        return Some(items);
    }
    if items.len() > 1 && set.contains_all_in_range(items.clone()) {
        return None;
    }
    let start = items.clone().find(|&item| !set.contains(item))?;
    Some(start..(start + 1..items.end).find(|&item| set.contains(item)).unwrap_or(items.end))
}

/// How many of `count` items of one size fit.
fn fitting(count: usize, size: u64, room: u64) -> usize {
    if size.saturating_mul(count as u64) <= room { count } else { (room / size) as usize }
}

impl<'a> Filling<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let none = FixedBitSet::with_capacity(instance.sizes.len());
        let (held, room) = (vec![none.clone(); instance.nodes.len()], instance.capacities.clone());
        Self { instance, held, room, covered: none, objective: 0.0 }
    }

    /// Puts in as many of these items of a block as fit the cache and a budget, and takes them off the budget.
    #[inline]
    pub fn put(&mut self, cache: usize, block: usize, items: Range<usize>, budget: &mut u64) -> Pick {
        let (size, rate) = (self.instance.blocks[block].size, self.instance.rate(block, cache));
        let count = fitting(items.len(), size, self.room[cache].min(*budget)) as u32;
        self.repeat(Pick { cache: cache as u32, first: items.start as u32, count, size, rate }, budget)
    }

    #[inline]
    fn repeat(&mut self, pick: Pick, budget: &mut u64) -> Pick {
        let (cache, first, count) = (pick.cache as usize, pick.first as usize, pick.count as usize);
        for set in [&mut self.held[cache], &mut self.covered] {
            if count == 1 { set.insert(first) } else { set.insert_range(first..first + count) }
        }
        self.room[cache] -= pick.size * count as u64;
        *budget -= pick.size * count as u64;
        self.objective = add_times(self.objective, pick.size as f64 * pick.rate, count);
        pick
    }

    /// Step 1 of SRS, Algorithm 2: the most popular pairs of cache and item, within a share of all room.
    /// Until it runs short, any share makes the picks that a larger one has made, so those may be given
    /// as `known`. Returns the picks that it had to look for.
    pub fn reserve_together(&mut self, share: f64, known: &[Pick]) -> Vec<Pick> {
        let (instance, mut picks) = (self.instance, Vec::new());
        let mut budget = (share * instance.available() as f64) as u64;
        for &pick in known {
            if pick.size * u64::from(pick.count) > budget {
                break;
            }
            self.repeat(pick, &mut budget);
        }
        let head = |filling: &Self, cache: usize, from: usize, budget: u64| {
            let (rank, block, items) = filling.next_fit(cache, from, budget)?;
            Some((instance.rate(block, cache).to_bits(), Reverse(cache), rank, items.start, items.end))
        };
        let mut heads: BinaryHeap<_> =
            (0..self.room.len()).filter_map(|cache| head(self, cache, 0, budget)).collect();
        while let Some(mut first) = heads.peek_mut() {
            let (_, Reverse(cache), rank, start, end) = *first;
            let block = instance.ranking(cache)[rank] as usize;
            let pick = self.put(cache, block, start..end, &mut budget);
            picks.extend((pick.count > 0).then_some(pick));
            let next = rank + usize::from(end == instance.blocks[block].items().end);
            match head(self, cache, next, budget) {
                Some(next) => *first = next,
                None => _ = PeekMut::pop(first),
            }
        }
        picks
    }

    /// Each cache takes its most popular items, within a share of the room that it has left. This is
    /// step 1 of IRS, and with a share of 1 the knapsack of step 3.
    pub fn reserve_each(&mut self, share: f64) {
        for cache in 0..self.room.len() {
            let (mut budget, mut from) = ((share * self.room[cache] as f64) as u64, 0);
            while let Some((rank, block, items)) = self.next_fit(cache, from, budget) {
                from = rank + usize::from(items.end == self.instance.blocks[block].items().end);
                self.put(cache, block, items, &mut budget);
            }
        }
    }

    /// The first items from a rank on that the cache lacks, and of which one fits both it and a budget.
    /// With their rank and their block.
    #[inline]
    fn next_fit(&self, cache: usize, from: usize, budget: u64) -> Option<(usize, usize, Range<usize>)> {
        let limit = Some(budget.min(self.room[cache])).filter(|&limit| limit >= self.instance.smallest)?;
        (from..).zip(&self.instance.ranking(cache)[from..]).find_map(|(rank, &index)| {
            let block = Some(&self.instance.blocks[index as usize]).filter(|block| block.size <= limit)?;
            Some((rank, index as usize, gap(&self.held[cache], block.items())?))
        })
    }

    /// Step 2, after step 1 at most: one copy of each item that has none, the one with the most to lose
    /// first. A claim is worked out again when its turn comes and one of its two caches has filled. `None` if
    /// an item is left without room. A cache's price is taken off the rates there; the paper has no prices.
    pub fn cover(&mut self, prices: &[f64]) -> Option<()> {
        let blocks = &self.instance.blocks;
        // Step 1 takes from the start of a block, so what is left of one is in a row.
        let left = |(index, block): (usize, &Block)| Some((index, gap(&self.covered, block.items())?));
        let left = blocks.iter().enumerate().filter_map(left);
        let needed: u64 = left.clone().map(|(block, items)| blocks[block].size * items.len() as u64).sum();
        if needed > self.room.iter().fold(0, |sum: u64, &room| sum.saturating_add(room)) {
            return None;
        }
        let lowest_price = prices.iter().copied().fold(f64::INFINITY, f64::min);
        let claims = left.map(|(block, items)| self.claim(block, items.start, prices, lowest_price));
        let mut claims = claims.collect::<Option<BinaryHeap<_>>>()?;
        while let Some(Claim { size, first: Reverse(mut first), block, best, second, .. }) = claims.pop() {
            let (block, end) = (block as usize, blocks[block as usize].items.end);
            if size <= self.room[second as usize] {
                first +=
                    self.put(best as usize, block, first as usize..end as usize, &mut { u64::MAX }).count;
            }
            if first < end {
                claims.push(self.claim(block, first as usize, prices, lowest_price)?);
            }
        }
        Some(())
    }

    fn claim(&self, block: usize, first: usize, prices: &[f64], lowest_price: f64) -> Option<Claim> {
        let Block { size, highest_rate, .. } = self.instance.blocks[block];
        let [mut best, mut second] = [(f64::NEG_INFINITY, 0); 2];
        let rates = self.instance.rates(block).zip(prices).map(|(rate, price)| rate - price);
        for (cache, (rate, &room)) in (0..).zip(rates.zip(&self.room)) {
            if rate > second.0 && size <= room {
                (best, second) = if rate > best.0 { ((rate, cache), best) } else { (best, (rate, cache)) };
                if second.0 >= highest_rate - lowest_price {
                    break;
                }
            }
        }
        best.0.is_finite().then(|| Claim {
            regret: (best.0 - second.0).to_bits(),
            size,
            first: Reverse(first as u32),
            block: block as u32,
            best: best.1,
            second: if second.0.is_finite() { second.1 } else { best.1 },
        })
    }

    pub fn placement(&self) -> Placement {
        let mut placement = Placement::default();
        self.instance.nodes.iter().zip(&self.held).for_each(|(&node, held)| placement.insert_all(node, held));
        placement
    }
}
