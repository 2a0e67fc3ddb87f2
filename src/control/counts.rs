//! The requests that the viewers' routers have counted, with the old ones fading if so asked.

use std::f64::consts::LN_2;

use rustc_hash::FxHashMap;

use crate::model::{Catalog, Demand, ItemId, NodeId, Rates, Seconds};

/// A count that has faded below this is forgotten, so that no plan keeps an item for it.
const FADED: f64 = 1.0 / 16.0;
/// After this many half-lives the weights are brought back to scale, long before they overflow.
const MOST_HALVINGS: f64 = 64.0;

pub struct Counts {
    /// Infinite if nothing fades.
    half_life: f64,
    /// The time at which a request weighs 1. Later ones weigh more, so that no count needs updating.
    epoch: f64,
    weights: FxHashMap<(NodeId, ItemId), f64>,
    /// When the counting began.
    since: f64,
}

impl Counts {
    pub fn new(half_life: Option<Seconds>) -> Self {
        let half_life = half_life.map_or(f64::INFINITY, |time| time.0);
        Self { half_life, epoch: 0.0, weights: FxHashMap::default(), since: 0.0 }
    }

    /// Drops all counts, and measures the rates from this time on.
    pub fn restart(&mut self, since: f64) {
        self.weights.clear();
        self.since = since;
    }

    pub fn add(&mut self, now: f64, edge: NodeId, item: ItemId) {
        if now - self.epoch > MOST_HALVINGS * self.half_life {
            self.fade(now);
        }
        *self.weights.entry((edge, item)).or_default() += ((now - self.epoch) / self.half_life).exp2();
    }

    fn fade(&mut self, now: f64) {
        let factor = ((self.epoch - now) / self.half_life).exp2();
        self.epoch = now;
        self.weights.retain(|_, weight| {
            *weight *= factor;
            *weight >= FADED
        });
    }

    pub fn retain(&mut self, keeps: impl Fn(ItemId) -> bool) {
        self.weights.retain(|&(_, item), _| keeps(item));
    }

    /// Requests per second, since the counting began, in no particular order.
    pub fn rates(&mut self, now: f64) -> impl Iterator<Item = (NodeId, ItemId, f64)> {
        self.fade(now);
        // What one request each second would weigh by now.
        let span = now - self.since;
        let faded = -(-span * LN_2 / self.half_life).exp_m1();
        let time = if self.half_life.is_finite() { faded * self.half_life / LN_2 } else { span };
        self.weights.iter().map(move |(&(edge, item), &weight)| (edge, item, weight * (1.0 / time)))
    }

    pub fn demand(&mut self, catalog: &Catalog, now: f64) -> Demand {
        let mut demand = Demand::new(catalog);
        let mut rates: Vec<_> = self.rates(now).collect();
        rates.sort_unstable_by_key(|&(edge, item, _)| (edge, item));
        for row in rates.chunk_by(|a, b| a.0 == b.0) {
            let asked = row.iter().map(|&(_, item, rate)| (item, rate));
            demand.set_row(row[0].0, Rates::sparse(catalog.item_count(), asked).into());
        }
        demand
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BitRate, Coding};

    #[test]
    fn a_steady_rate_is_measured_as_it_is_and_halves_once_it_has_stopped() {
        let catalog = Catalog::new(Coding::Versions, [1], Seconds(1.0), vec![BitRate(8.0)]).unwrap();
        let mut counts = Counts::new(Some(Seconds(10.0)));
        // 2,000 half-lives, past what a weight could hold.
        (0..400_000).for_each(|step| counts.add((f64::from(step) + 0.5) / 20.0, NodeId(0), ItemId(0)));
        for (now, rate) in [(20_000.0, 20.0), (20_010.0, 10.0), (20_030.0, 2.5)] {
            assert!((counts.demand(&catalog, now).row(NodeId(0)).unwrap()[0] - rate).abs() < 1e-3, "{now}");
        }
        assert!(counts.demand(&catalog, 20_200.0).row(NodeId(0)).is_none());
    }
}
