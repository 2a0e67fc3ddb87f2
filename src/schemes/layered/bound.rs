//! A lower bound on a region's delay.
//!
//! With a price on each cache's room the problem splits by title, and a search finds each title's cheapest
//! copies. Any prices give a bound. The search is exponential in the caches, so more than four are merged
//! into four pools, each as near to a node as its nearest member. That can only lower the bound.

use super::{local_search::Improved, region::Region};
use crate::solve::minimize;

const MOST_POOLS: usize = 4;
const MOST_SETS: usize = 1 << MOST_POOLS;
/// In waits worked out. The search for prices ends after the first, or after the most passes. A title that
/// has used up the second counts with the lower bounds of its open branches.
const WORK: usize = 100_000_000;
const TITLE_WORK: usize = 200_000;
const MOST_PASSES: usize = 300;

/// It starts from the prices that a local search ended with.
pub fn bound(
    region: &Region<'_>,
    Improved { prices, delay, .. }: &Improved,
    out_of_time: &dyn Fn() -> bool,
) -> f64 {
    let caches: Vec<usize> = region.caches().collect();
    let count = caches.len().min(MOST_POOLS);
    let pool = |index: usize| &caches[index * caches.len() / count..(index + 1) * caches.len() / count];
    let total =
        |index: usize, value: &dyn Fn(usize) -> f64| pool(index).iter().map(|&cache| value(cache)).sum();
    let capacities: Vec<f64> =
        (0..count).map(|index| total(index, &|cache| region.capacities[cache] as f64)).collect();
    let prices: Vec<f64> =
        (0..count).map(|index| total(index, &|cache| prices[cache] / pool(index).len() as f64)).collect();
    let rate = |set: usize, node: usize| {
        let holders = members(set).flat_map(pool);
        holders.map(|&cache| region.peer_rates[node][cache]).fold(0.0, f64::max)
    };
    let rates = (0..1 << count).map(|set| region.members().map(|node| rate(set, node)).collect()).collect();
    let (work, mut passes) = (std::cell::Cell::new(0), 0..MOST_PASSES);
    let mut search = Search::new(region, rates);
    let negated = |prices: &[f64], spare: &mut [f64]| {
        spare.copy_from_slice(&capacities);
        let mut value: f64 = prices.iter().zip(&capacities).map(|(price, capacity)| price * capacity).sum();
        search.prices = (0..1 << count).map(|set| members(set).map(|pool| prices[pool]).sum()).collect();
        for (index, title) in region.titles.iter().enumerate() {
            search.run(index);
            value -= search.least;
            work.set(work.get() + search.work);
            for (layer, &size) in title.sizes.iter().enumerate() {
                let set = (search.cheapest >> (MOST_POOLS * layer)) as usize % MOST_SETS;
                members(set).for_each(|pool| spare[pool] -= size as f64);
            }
        }
        value
    };
    let length = prices.iter().map(|price| price * price).sum::<f64>().sqrt();
    let length = if length > 0.0 { length } else { delay / capacities.iter().sum::<f64>() };
    let go_on = || passes.next().is_some() && work.get() < WORK && !out_of_time();
    (-minimize(negated, prices, 0.05 * length, go_on).0).max(0.0)
}

/// The pools in a set.
fn members(set: usize) -> impl Iterator<Item = usize> {
    (0..MOST_POOLS).filter(move |pool| set >> pool & 1 == 1)
}

/// Branch and bound for one title: from the base up, the set of pools that keep each layer.
struct Search<'a> {
    region: &'a Region<'a>,
    /// By set: the rate to each node, and the price of a byte in all its pools.
    rates: Vec<Vec<f64>>,
    prices: Vec<f64>,
    title: usize,
    group: Option<usize>,
    askers: Vec<usize>,
    /// By set and asker.
    seconds_per_byte: Vec<f64>,
    /// By layer and asker: the demand for the qualities that need the layer, and the longest time of those
    /// below it on the branch at hand. The latter has one more row.
    needing: Vec<f64>,
    slowest: Vec<f64>,
    work: usize,
    least: f64,
    /// Each layer's set, the base in the lowest bits.
    cheapest: u64,
}

impl<'a> Search<'a> {
    fn new(region: &'a Region<'a>, rates: Vec<Vec<f64>>) -> Self {
        let [prices, seconds_per_byte, needing, slowest] = Default::default();
        let askers = Vec::new();
        Self {
            region,
            rates,
            prices,
            title: 0,
            group: None,
            askers,
            seconds_per_byte,
            needing,
            slowest,
            work: 0,
            least: 0.0,
            cheapest: 0,
        }
    }

    fn run(&mut self, title: usize) {
        let region = self.region;
        (self.title, self.work, self.least) = (title, 0, f64::INFINITY);
        let (before, group) = (std::mem::take(&mut self.askers), region.titles[title].group);
        self.askers.extend(region.askers(title));
        // Most titles have the askers and the origins of the one before.
        if self.group.replace(group) != Some(group) || before != self.askers {
            self.seconds_per_byte.clear();
            for rates in &self.rates {
                let time = |&node: &usize| 8.0 / rates[node].max(region.origin_rate(node, title));
                self.seconds_per_byte.extend(self.askers.iter().map(time));
            }
        }
        self.needing.clear();
        for layer in 0..region.layers {
            let needing = |&node: &usize| region.demand(node, title)[layer..].iter().sum::<f64>();
            self.needing.extend(self.askers.iter().map(needing));
        }
        self.slowest.clear();
        self.slowest.resize(self.needing.len() + self.askers.len(), 0.0);
        self.branch(0, 0, 0.0);
    }

    /// `cost` is the price of the copies below a layer, and the delay if no layer from it up were slower.
    fn branch(&mut self, layer: usize, sets: u64, cost: f64) {
        if layer == self.region.layers || self.work > TITLE_WORK {
            (self.least, self.cheapest) = (cost, sets);
            return;
        }
        let (size, askers) = (self.region.titles[self.title].sizes[layer] as f64, self.askers.len());
        let mut added = [f64::INFINITY; MOST_SETS];
        for set in 0..self.prices.len() {
            let paid = cost + self.prices[set] * size;
            if paid >= self.least {
                continue;
            }
            self.work += askers;
            added[set] = 0.0;
            for (asker, index) in (layer * askers..).take(askers).enumerate() {
                let time = self.slowest[index].max(size * self.seconds_per_byte[set * askers + asker]);
                added[set] += self.needing[index] * (time - self.slowest[index]);
                self.slowest[index + askers] = time;
            }
            let each_helps = members(set).all(|pool| added[set] < added[set ^ 1 << pool]);
            if each_helps && paid + added[set] < self.least {
                self.branch(layer + 1, sets | (set as u64) << (MOST_POOLS * layer), paid + added[set]);
            }
        }
    }
}
