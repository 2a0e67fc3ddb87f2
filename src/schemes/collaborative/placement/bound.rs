//! The bound of the linear relaxation, without the linear program.
//!
//! With a price on each cache's room, the problem splits by item: keep it wherever its rate is above
//! the price, or else where it falls short the least. Any prices give a bound, and the best prices give
//! the relaxation's own value.

use super::instance::Instance;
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
    for (item, &size) in instance.sizes.iter().enumerate() {
        let margins = instance.rates(item).iter().zip(prices).map(|(rate, price)| rate - price);
        let (size, mut best, mut gain) = (size as f64, (f64::NEG_INFINITY, 0), 0.0);
        for (cache, margin) in margins.enumerate() {
            if margin > 0.0 {
                gain += margin;
                spare[cache] -= size;
            }
            best = if margin > best.0 { (margin, cache) } else { best };
        }
        if best.0 <= 0.0 {
            gain = best.0;
            spare[best.1] -= size;
        }
        value += size * gain;
    }
    value
}

/// Each cache's price is the rate at which it would be full by itself, or if that is more, the rate
/// at which second copies would use up what the catalogue leaves free.
fn first_prices(instance: &Instance) -> Vec<f64> {
    let mut prices = vec![0.0; instance.nodes.len()];
    let mut wanted = Vec::new();
    for (cache, ranking) in instance.rankings.iter().enumerate() {
        let mut used = 0;
        for item in ranking.iter().map(|&item| item as usize) {
            let rate = instance.rates(item)[cache];
            used += instance.sizes[item];
            wanted.push((rate, item));
            if used > instance.capacities[cache] {
                prices[cache] = rate;
                break;
            }
        }
    }
    wanted.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let (mut used, mut seen) = (instance.needed(), vec![false; instance.sizes.len()]);
    let available = instance.available();
    let overflowing = wanted.iter().find(|&&(_, item)| {
        used += if std::mem::replace(&mut seen[item], true) { instance.sizes[item] } else { 0 };
        used > available
    });
    let common = overflowing.or(wanted.last()).map_or(0.0, |&(rate, _)| rate);
    prices.iter().map(|price| price.max(common)).collect()
}
