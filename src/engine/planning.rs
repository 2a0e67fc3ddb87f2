//! Running a planner: what it is told, and when.

use super::{Engine, Timer};
use crate::{
    Error, Result,
    model::{Bytes, Deliveries, Demand, DemandSource, ItemId, Level, NodeId, Seconds, World},
    schemes::{Plan, Planner, Problem},
};

pub struct Planning {
    planner: Box<dyn Planner>,
    period: Option<Seconds>,
    /// The requests that the edge routers have counted, if the planner goes by those.
    counts: Option<Demand>,
    deliveries: Deliveries,
}

impl Planning {
    pub fn on_request(&mut self, edge: NodeId, quality: ItemId) {
        if let Some(counts) = &mut self.counts {
            counts.add(edge, quality, 1.0);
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

    fn plan(&mut self, world: &World, now: f64, seed: u64, out_of_time: &dyn Fn() -> bool) -> Result<Plan> {
        let demand = match &self.counts {
            Some(counts) => std::borrow::Cow::Owned(counts.clone().scaled(1.0 / now)),
            None => world.expected_demand(),
        };
        Problem { world, demand: &demand, deliveries: &self.deliveries, seed, out_of_time }
            .solve(self.planner.as_mut())
    }
}

/// Whether a planner goes by measured demand in this scenario.
pub fn measures(world: &World, planner: &dyn Planner) -> bool {
    world.planning.demand.unwrap_or(planner.demand_source()) == DemandSource::Measured
}

impl Engine {
    pub(super) fn start_planning(&mut self, planner: Box<dyn Planner>) -> Result<()> {
        let world = &self.world;
        let counts = measures(world, planner.as_ref()).then(|| Demand::new(&world.catalog));
        let usual =
            Seconds(if world.warmup.0 > 0.0 { world.warmup.0 / 4.0 } else { world.duration.0 / 10.0 });
        let first = counts.as_ref().map(|_| world.planning.period.unwrap_or(usual));
        let period = first.or(world.planning.period);
        self.planning = Some(Planning { planner, period, counts, deliveries: Deliveries::new() });
        match first {
            Some(first) => self.timers.add(first.0, Timer::Plan),
            None => self.replan()?,
        }
        Ok(())
    }

    pub(super) fn replan(&mut self) -> Result<()> {
        let Some(planning) = &mut self.planning else { return Ok(()) };
        let period = planning.period;
        // With nothing counted yet, a plan would only empty the caches.
        let mut settled = false;
        if planning.counts.as_ref().is_none_or(|counts| counts.rows().next().is_some()) {
            let plan = planning.plan(&self.world, self.now, self.seed, &|| false)?;
            settled = plan.settled;
            self.stores.follow(&self.world, plan.placement.clone());
            self.stores.pooled = plan.pooled;
            self.serving.iter_mut().for_each(|serving| serving.on_plan(&plan));
            self.with_protocol(|protocol, context| protocol.on_plan(context, &plan));
            self.restart_orphans();
        }
        let next = period.map(|period| self.now + period.0);
        if let Some(next) = next.filter(|&next| !settled && next < self.world.duration.0 - 1e-6) {
            self.timers.add(next, Timer::Plan);
        }
        Ok(())
    }

    /// What the planner makes of all that has been measured, or what a protocol has placed. The caches
    /// are left as they are.
    pub fn plan_now(&mut self, out_of_time: &dyn Fn() -> bool) -> Result<Plan> {
        if let Some(planning) = &mut self.planning {
            return planning.plan(&self.world, self.now, self.seed, out_of_time);
        }
        let worth = self.with_protocol(|protocol, context| protocol.assess(context));
        let (objective, bound) =
            worth.ok_or_else(|| Error::failure("the placement could not be assessed"))?;
        Ok(Plan { placement: self.stores.planned.clone(), objective, bound: Some(bound), ..Plan::default() })
    }
}
