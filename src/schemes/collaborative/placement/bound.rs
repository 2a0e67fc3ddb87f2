//! The bound of the linear relaxation, without the linear program.
//!
//! With a price on each cache's room, the problem splits by item: keep it wherever its rate is above
//! the price, or else where it falls short the least. Any prices give a bound, and the best prices give
//! the relaxation's own value.

use super::instance::{Instance, add_times};
use crate::solve::minimize;

/// The search for prices ends when it has read this many rates, or made the most passes.
const WORK: usize = 200_000_000;
const PASSES: [usize; 2] = [12, 4000];

/// The bound, and the prices that give it. The catalogue fits the caches' total room.
pub fn bound(instance: &Instance, out_of_time: &dyn Fn() -> bool) -> (f64, Vec<f64>) {
    let prices = first_prices(instance);
    let length = prices.iter().map(|price| price * price).sum::<f64>().sqrt();
    let mut passes = 0..(WORK / (instance.sizes.len() * instance.nodes.len())).clamp(PASSES[0], PASSES[1]);
    let relaxed = |prices: &[f64], spare: &mut [f64]| relaxed(instance, prices, spare);
    minimize(relaxed, prices, 0.01 * length, || passes.next().is_some() && !out_of_time())
}

/// The bound at these prices. Writes the room that each cache then has to spare, which may be negative.
fn relaxed(instance: &Instance, prices: &[f64], spare: &mut [f64]) -> f64 {
    spare.iter_mut().zip(&instance.capacities).for_each(|(spare, &capacity)| *spare = capacity as f64);
    let mut value: f64 = prices.iter().zip(&*spare).map(|(price, capacity)| price * capacity).sum();
    let lowest = prices.iter().copied().enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    for (index, block) in instance.blocks.iter().enumerate() {
        let (size, mut best, mut gain) = (block.size as f64, (f64::NEG_INFINITY, 0), 0.0);
        let bytes = size * block.items.len() as f64;
        if block.highest_rate == 0.0 {
            best = (0.0 - lowest.1, lowest.0);
        } else {
            for (cache, margin) in
                instance.rates(index).zip(prices).map(|(rate, price)| rate - price).enumerate()
            {
                if margin > 0.0 {
                    gain += margin;
                    spare[cache] -= bytes;
                }
                best = if margin > best.0 { (margin, cache) } else { best };
            }
        }
        if best.0 <= 0.0 {
            gain = best.0;
            spare[best.1] -= bytes;
        }
        value = add_times(value, size * gain, block.items.len());
    }
    value
}

/// Each cache's price is the rate at which it would be full by itself, or if that is more, the rate
/// at which second copies would use up what the catalogue leaves free.
fn first_prices(instance: &Instance) -> Vec<f64> {
    let mut prices = vec![0.0; instance.nodes.len()];
    let mut wanted = Vec::new();
    for (cache, price) in prices.iter_mut().enumerate() {
        let mut room = instance.capacities[cache];
        for index in instance.ranking(cache).iter().map(|&block| block as usize) {
            let (block, rate) = (&instance.blocks[index], instance.rate(index, cache));
            // With the first item that is too much.
            let count = (room / block.size).saturating_add(1).min(block.items.len() as u64);
            wanted.push((rate, index as u32, count as u32));
            let Some(left) = room.checked_sub(count.saturating_mul(block.size)) else {
                *price = rate;
                break;
            };
            room = left;
            // Only the lowest rate of all matters from here on.
            if rate == 0.0 {
                break;
            }
        }
    }
    wanted.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let (mut used, mut seen) = (instance.needed(), vec![0; instance.blocks.len()]);
    let available = instance.available();
    let overflowing = wanted.iter().find(|&&(_, block, count)| {
        let (seen, size) = (&mut seen[block as usize], instance.blocks[block as usize].size);
        used = used.saturating_add(size.saturating_mul(count.min(*seen).into()));
        *seen = count.max(*seen);
        used > available
    });
    let common = overflowing.or(wanted.last()).map_or(0.0, |&(rate, ..)| rate);
    prices.iter().map(|price| price.max(common)).collect()
}
