//! Running a planner: what it is told, and when.

use std::borrow::Cow;

use super::Counts;
use crate::{
    Result,
    model::{Bytes, Deliveries, Demand, DemandSource, ItemId, Level, NodeId, Seconds, World},
    schemes::{Plan, Planner, Problem},
};

pub struct Planning {
    planner: Box<dyn Planner>,
    pub period: Option<Seconds>,
    /// If the planner goes by measured demand.
    counts: Option<Counts>,
    deliveries: Deliveries,
    seed: u64,
}

/// Whether a planner goes by measured demand in this scenario.
pub fn measures(world: &World, planner: &dyn Planner) -> bool {
    world.planning.demand.unwrap_or(planner.demand_source()) == DemandSource::Measured
}

impl Planning {
    pub fn new(world: &World, planner: Box<dyn Planner>, seed: u64) -> Self {
        let counts = measures(world, planner.as_ref()).then(|| Counts::new(world.planning.half_life));
        let usual =
            Seconds(if world.warmup.0 > 0.0 { world.warmup.0 / 4.0 } else { world.duration.0 / 10.0 });
        let period = world.planning.period.or(counts.as_ref().map(|_| usual));
        Self { planner, period, counts, deliveries: Deliveries::new(), seed }
    }

    /// When the first plan is due. `None`: at once.
    pub fn first(&self) -> Option<Seconds> {
        self.counts.as_ref().and(self.period)
    }

    pub fn on_request(&mut self, now: f64, edge: NodeId, quality: ItemId) {
        if let Some(counts) = &mut self.counts {
            counts.add(now, edge, quality);
        }
    }

    pub fn on_delivery(&mut self, edge: NodeId, server: NodeId, level: Level, size: Bytes, time: Seconds) {
        if self.counts.is_some() {
            let delivered = self.deliveries.entry((edge, server, level)).or_default();
            delivered.transfers += 1;
            delivered.bytes += size;
            delivered.time.0 += time.0;
        }
    }

    pub fn demand<'a>(&mut self, world: &'a World, now: f64) -> Cow<'a, Demand> {
        match &mut self.counts {
            Some(counts) => Cow::Owned(counts.demand(&world.catalog, now)),
            None => world.expected_demand(),
        }
    }

    /// With nothing counted yet, a plan would only empty the caches.
    pub fn can_plan(&self, demand: &Demand) -> bool {
        self.counts.is_none() || demand.rows().next().is_some()
    }

    pub fn plan(
        &mut self,
        world: &World,
        demand: &Demand,
        is_shown: bool,
        out_of_time: &dyn Fn() -> bool,
    ) -> Result<Plan> {
        Problem { world, demand, deliveries: &self.deliveries, seed: self.seed, is_shown, out_of_time }
            .solve(self.planner.as_mut())
    }
}
