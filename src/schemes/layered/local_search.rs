//! Our step past LCC: each cache in turn is filled afresh with the best that it can hold for the whole
//! region, given the others.

use super::{
    knapsack,
    region::{Held, Region},
};

/// A large region gets fewer rounds, so that about this many waits are worked out in all.
const WORK: usize = 200_000_000;
const MOST_ROUNDS: usize = 20;
/// The search ends when a round gains less than this share of the delay.
const SETTLED: f64 = 1e-5;

pub struct Improved {
    pub held: Held,
    pub delay: f64,
    /// By node, what a byte of room was worth at its last turn.
    pub prices: Vec<f64>,
}

pub fn improve(
    region: &Region<'_>,
    mut held: Held,
    epsilon: f64,
    out_of_time: &dyn Fn() -> bool,
) -> Improved {
    let (mut delay, mut prices) = (region.total_delay(&held), vec![0.0; region.nodes.len()]);
    let waits = region.titles.len() * region.layers * region.nodes.len().pow(2);
    for _ in 0..(WORK / waits).clamp(1, MOST_ROUNDS) {
        let at_start = delay;
        for cache in region.caches().take_while(|_| !out_of_time()) {
            let before = std::mem::replace(&mut held[cache], vec![0; region.titles.len()]);
            let offers = knapsack::offers(region, &held, |node| region.peer_rates[node][cache]);
            let selection = offers.solve(region.capacities[cache], epsilon);
            (held[cache], prices[cache]) = (selection.names, selection.price);
            match region.total_delay(&held) {
                after if after <= delay => delay = after,
                _ => held[cache] = before,
            }
        }
        if at_start - delay <= SETTLED * delay {
            break;
        }
    }
    Improved { held, delay, prices }
}
