//! Our step past LCC: each cache in turn is filled afresh with the best that it can hold for the whole
//! region, given the others.

use super::{
    knapsack,
    region::{Held, Layers, Region},
    waits::Waits,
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
    let mut waits = Waits::new(region, &held);
    let (mut delay, mut prices) = (waits.total_delay(), vec![0.0; region.nodes.len()]);
    let round_work = region.titles.len() * region.layers * region.nodes.len().pow(2);
    for _ in 0..(WORK / round_work).clamp(1, MOST_ROUNDS) {
        let at_start = delay;
        for cache in region.caches().take_while(|_| !out_of_time()) {
            let before = refill(&mut waits, &mut held, cache, vec![0; region.titles.len()]);
            let offers = knapsack::offers(&waits, |node| region.peer_rates[node][cache]);
            let selection = offers.solve(region.capacities[cache], epsilon);
            prices[cache] = selection.price;
            refill(&mut waits, &mut held, cache, selection.names);
            if held[cache] != before {
                match waits.total_delay() {
                    after if after <= delay => delay = after,
                    _ => _ = refill(&mut waits, &mut held, cache, before),
                }
            }
        }
        if at_start - delay <= SETTLED * delay {
            break;
        }
    }
    Improved { held, delay, prices }
}

/// Returns what the cache held before.
fn refill(waits: &mut Waits<'_>, held: &mut Held, cache: usize, layers: Vec<Layers>) -> Vec<Layers> {
    let before = std::mem::replace(&mut held[cache], layers);
    for (title, (&before, &now)) in before.iter().zip(&held[cache]).enumerate() {
        if before & !now != 0 {
            waits.update(held, title);
        } else if now != before {
            waits.add(cache, title, now);
        }
    }
    before
}
