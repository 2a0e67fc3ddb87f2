//! The maximum hit problem of section III-A. The paper's videos are our items.

use std::{cmp::Reverse, ops::Range};

use fixedbitset::FixedBitSet;

use crate::model::{Demand, NodeId, Rates, World};

/// Items in a row that have one size, and at each cache one rate, as the segments of a version mostly do.
/// Every step takes as many of them at once as it would take one after another.
pub struct Block {
    pub items: Range<u32>,
    /// Of each item.
    pub size: u64,
    /// At any cache.
    pub highest_rate: f64,
}

impl Block {
    pub fn items(&self) -> Range<usize> {
        self.items.start as usize..self.items.end as usize
    }
}

pub struct Instance {
    /// The routers that have a cache. Everything here numbers caches by their place in this list.
    pub nodes: Vec<NodeId>,
    pub capacities: Vec<u64>,
    /// By item.
    pub sizes: Vec<u64>,
    pub smallest: u64,
    pub blocks: Vec<Block>,
    /// By cache, the number of its demand. Caches that share their rates have the same.
    demands: Vec<usize>,
    /// λ, block after block and in each by demand, so that one block's rates lie together.
    rates: Vec<f64>,
    /// By demand, all blocks, the most popular first.
    rankings: Vec<Vec<u32>>,
}

impl Instance {
    pub fn new(world: &World, demand: &Demand) -> Self {
        Self::with_cuts(world, demand, FixedBitSet::with_capacity(world.catalog.item_count() + 1))
    }

    /// With a block ending before each of these items, as well as where one must.
    pub fn with_cuts(world: &World, demand: &Demand, mut cuts: FixedBitSet) -> Self {
        let nodes: Vec<NodeId> = world.caches().collect();
        let sizes: Vec<u64> = world.catalog.items().map(|item| world.catalog.size(item).0).collect();
        let (none, mut rows) = (Rates::sparse(sizes.len(), [].into_iter()), Vec::<&Rates>::new());
        let number = |&node: &NodeId| {
            let row = demand.row(node).unwrap_or(&none);
            rows.iter().position(|&known| std::ptr::eq(known, row)).unwrap_or_else(|| {
                rows.push(row);
                rows.len() - 1
            })
        };
        let demands = nodes.iter().map(number).collect();
        cuts.extend((1..=sizes.len()).filter(|&item| sizes.get(item) != Some(&sizes[item - 1])));
        for row in &rows {
            if cuts.count_ones(..) == sizes.len() {
                break;
            }
            let mut last = row[0];
            let changes = row.runs().filter(|&(_, rate)| std::mem::replace(&mut last, rate) != rate);
            changes.for_each(|(items, _)| cuts.insert(items.start));
        }
        let mut start = 0;
        let block = |end: usize| {
            let items = std::mem::replace(&mut start, end as u32)..end as u32;
            Block { items, size: sizes[end - 1], highest_rate: 0.0 }
        };
        let mut blocks: Vec<Block> = cuts.ones().map(block).collect();
        let mut rates = Vec::with_capacity(blocks.len() * rows.len());
        let mut readers = Vec::from_iter(rows.iter().map(|row| row.reader()));
        for block in &mut blocks {
            let first = rates.len();
            rates.extend(readers.iter_mut().map(|rate_of| rate_of(block.items().start)));
            block.highest_rate =
                rates[first..].iter().fold(0.0, |most, &rate| if rate > most { rate } else { most });
        }
        let by_block =
            |row: &&Rates| Vec::from_iter(blocks.iter().map(|block| block.items().start).map(row.reader()));
        let rankings = rows.iter().map(by_block).map(|rates| ranking(&rates)).collect();
        Self {
            capacities: nodes.iter().map(|&node| world.capacity(node).0).collect(),
            smallest: sizes.iter().copied().min().unwrap_or(1),
            nodes,
            sizes,
            blocks,
            demands,
            rates,
            rankings,
        }
    }

    /// Of each item of a block.
    pub fn rate(&self, block: usize, cache: usize) -> f64 {
        self.rates[block * self.rankings.len() + self.demands[cache]]
    }

    /// The same, by cache.
    pub fn rates(&self, block: usize) -> impl Iterator<Item = f64> {
        let rates = &self.rates[block * self.rankings.len()..][..self.rankings.len()];
        self.demands.iter().map(|&demand| rates[demand])
    }

    /// All blocks, the most popular at this cache first.
    pub fn ranking(&self, cache: usize) -> &[u32] {
        &self.rankings[self.demands[cache]]
    }

    pub fn block_of(&self, item: usize) -> usize {
        self.blocks.partition_point(|block| block.items().end <= item)
    }

    /// The bytes of all that is asked for at a cache.
    pub fn wanted(&self, cache: usize) -> u64 {
        let blocks = self.ranking(cache).iter().map(|&block| block as usize);
        let asked =
            blocks.take_while(|&block| self.rate(block, cache) > 0.0).map(|block| &self.blocks[block]);
        asked.fold(0, |sum, block| sum.saturating_add(block.size.saturating_mul(block.items.len() as u64)))
    }

    pub fn needed(&self) -> u64 {
        self.sizes.iter().fold(0, |sum, &size| sum.saturating_add(size))
    }

    pub fn available(&self) -> u64 {
        self.capacities.iter().fold(0, |sum, &size| sum.saturating_add(size))
    }
}

/// A sum with a term added so many times. One by one, so that no plan depends on how items fall into blocks.
pub fn add_times(sum: f64, term: f64, times: usize) -> f64 {
    if term == 0.0 { sum } else { (0..times).fold(sum, |sum, _| sum + term) }
}

fn ranking(rates: &[f64]) -> Vec<u32> {
    // The bits of floats from zero up sort as the floats do. The block goes into the same word, which
    // sorts faster than a pair; rates that agree in their leading bits are then put right.
    let all = (0_u32..).zip(rates);
    let asked = all.clone().filter(|(_, rate)| **rate > 0.0);
    let mut keys: Vec<u64> =
        asked.map(|(block, rate)| !rate.to_bits() >> 31 << 32 | u64::from(block)).collect();
    keys.sort_unstable();
    for alike in keys.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|alike| alike.len() > 1) {
        alike.sort_by_key(|&key| Reverse(rates[key as u32 as usize].to_bits()));
    }
    let mut ranking = Vec::with_capacity(rates.len());
    ranking.extend(keys.iter().map(|&key| key as u32));
    ranking.extend(all.filter(|(_, rate)| **rate <= 0.0).map(|(block, _)| block));
    ranking
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_ranking_tells_close_rates_apart() {
        assert_eq!(super::ranking(&[1.0, 0.0, 1.0 + 1e-15, 1e-300, 1e18, 1.0, 2.0]), [4, 6, 2, 0, 5, 3, 1]);
    }
}
