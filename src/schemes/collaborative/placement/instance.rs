//! The maximum hit problem of section III-A. The paper's videos are our items.

use std::cmp::Reverse;

use crate::model::{Demand, NodeId, World};

pub struct Instance {
    /// The routers that have a cache. Everything here numbers caches by their place in this list.
    pub nodes: Vec<NodeId>,
    pub capacities: Vec<u64>,
    /// By item.
    pub sizes: Vec<u64>,
    pub smallest: u64,
    /// λ, item after item, so that one item's rates lie together.
    rates: Vec<f64>,
    /// By cache, all items, the most popular there first.
    pub rankings: Vec<Vec<u32>>,
}

impl Instance {
    pub fn new(world: &World, demand: &Demand) -> Self {
        let nodes: Vec<NodeId> = world.caches().collect();
        let sizes: Vec<u64> = world.catalog.items().map(|item| world.catalog.size(item).0).collect();
        let none = vec![0.0; sizes.len()];
        let rows: Vec<&[f64]> = nodes.iter().map(|&node| demand.row(node).unwrap_or(&none)).collect();
        let mut rates = Vec::with_capacity(sizes.len() * nodes.len());
        for item in 0..sizes.len() {
            rates.extend(rows.iter().map(|row| row[item]));
        }
        Self {
            capacities: nodes.iter().map(|&node| world.capacity(node).0).collect(),
            smallest: sizes.iter().copied().min().unwrap_or(1),
            rankings: rows.into_iter().map(ranking).collect(),
            nodes,
            sizes,
            rates,
        }
    }

    /// One item's rates, by cache.
    pub fn rates(&self, item: usize) -> &[f64] {
        &self.rates[item * self.nodes.len()..][..self.nodes.len()]
    }

    pub fn needed(&self) -> u64 {
        self.sizes.iter().fold(0, |sum, &size| sum.saturating_add(size))
    }

    pub fn available(&self) -> u64 {
        self.capacities.iter().fold(0, |sum, &size| sum.saturating_add(size))
    }
}

fn ranking(rates: &[f64]) -> Vec<u32> {
    // The bits of floats from zero up sort as the floats do. The item goes into the same word, which
    // sorts faster than a pair; rates that agree in their leading bits are then put right.
    let mut keys: Vec<u64> =
        (0_u32..).zip(rates).map(|(item, rate)| !rate.to_bits() >> 31 << 32 | u64::from(item)).collect();
    keys.sort_unstable();
    for alike in keys.chunk_by_mut(|a, b| a >> 32 == b >> 32).filter(|alike| alike.len() > 1) {
        alike.sort_by_key(|&key| Reverse(rates[key as u32 as usize].to_bits()));
    }
    keys.iter().map(|&key| key as u32).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_ranking_tells_close_rates_apart() {
        assert_eq!(super::ranking(&[1.0, 0.0, 1.0 + 1e-15, 1e-300, 1e18, 1.0, 2.0]), [4, 6, 2, 0, 5, 3, 1]);
    }
}
