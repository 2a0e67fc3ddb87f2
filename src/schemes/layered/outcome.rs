//! What a placement gives the viewers and each operator, in the paper's model.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};

use super::{
    region::{Held, Region},
    waits::Waits,
};
use crate::model::World;

#[derive(Default)]
pub struct Outcome {
    pub delay: f64,
    requests: f64,
    bytes: f64,
    bytes_from_caches: f64,
    operators: BTreeMap<String, Account>,
}

/// In the objective's unit: seconds of delay times requests per second.
#[derive(Default, Serialize)]
struct Account {
    delay: f64,
    /// If each of its caches were planned and used by itself.
    delay_alone: f64,
    /// To the others; negative if it receives.
    pays: f64,
}

impl Outcome {
    pub fn add(&mut self, region: &Region<'_>, held: &Held) {
        self.delay += region.total_delay(held);
        for (index, title) in region.titles.iter().enumerate() {
            for (node, cache_rates) in region.cache_rates(held, index).chunks(region.layers).enumerate() {
                let mut needing = 0.0;
                for (layer, rate) in region.demand(node, index).iter().enumerate().rev() {
                    needing += rate;
                    let bytes = needing * title.sizes[layer] as f64;
                    let hit = cache_rates[layer] >= region.origin_rate(node, index);
                    self.bytes += bytes;
                    self.bytes_from_caches += bytes * f64::from(hit);
                }
                self.requests += needing;
            }
        }
    }

    /// The side payments are Nash's bargaining solution: a region's operators end with equal gains over
    /// caching alone. `alone` is each node's delay then.
    pub fn settle(&mut self, world: &World, region: &Region<'_>, held: &Held, alone: &[f64]) {
        let mut gains: BTreeMap<&str, f64> = BTreeMap::new();
        for ((&id, delay), alone) in region.nodes.iter().zip(Waits::new(region, held).delays()).zip(alone) {
            let operator = world.operators.get(&id).map_or(world.topology.name(id), String::as_str);
            let account = self.operators.entry(operator.into()).or_default();
            account.delay += delay;
            account.delay_alone += alone;
            *gains.entry(operator).or_default() += alone - delay;
        }
        let fair = gains.values().sum::<f64>() / gains.len() as f64;
        for (operator, gain) in gains {
            self.operators.entry(operator.into()).or_default().pays += gain - fair;
        }
    }

    pub fn details(&self) -> Map<String, Value> {
        let content =
            |account: &Account| account.delay + account.pays <= account.delay_alone + 1e-9 * self.delay;
        let details = [
            ("mean_delay_s", (self.delay / self.requests).into()),
            ("byte_hit_ratio", (self.bytes_from_caches / self.bytes).into()),
            ("no_operator_worse_off", self.operators.values().all(content).into()),
            ("operators", serde_json::json!(self.operators)),
        ];
        details.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }
}

/// The mean delay in seconds that a placement of whole videos gives in a world that may have changed since.
#[cfg(feature = "cli")]
pub fn mean_delay(world: &World, placement: &crate::model::Placement, cooperative: bool) -> f64 {
    let (titles, mut outcome) = (super::region::Title::all(world, false), Outcome::default());
    for region in Region::all(world, &world.expected_demand(), &titles, cooperative) {
        outcome.add(&region, &region.read(&world.catalog, placement));
    }
    outcome.delay / outcome.requests
}
