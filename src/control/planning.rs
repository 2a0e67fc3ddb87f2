//! Runs a scheme's planner: what it is told, and when.

use std::borrow::Cow;

use super::{
    counts::Counts,
    fills::{self, Popularity},
};
use crate::{
    Result,
    model::{Bytes, Deliveries, Demand, DemandSource, ItemId, Level, NodeId, Placement, Seconds, World},
    schemes::{Plan, Planner, Problem},
};

/// In a run of unknown length, the first plan comes this many seconds after the first request, and each wait
/// is twice the last, up to the longest. So a run of one second gets plans, and a run of an hour is not all
/// planning.
const FIRST_WAIT: f64 = 0.25;
const LONGEST_WAIT: f64 = 60.0;

/// What a data plane shows the planner of its catalogue.
pub enum Shown {
    Everything,
    Part(Box<Excerpt>),
    Nothing,
}

/// A world that has only some of the catalogue's videos, renumbered, and the demand for them.
pub struct Excerpt {
    pub world: World,
    pub demand: Demand,
    /// For each item of the excerpt, its id in the whole catalogue.
    pub items: Vec<ItemId>,
}

/// When plans are made.
#[derive(Clone, Copy)]
enum Schedule {
    Once,
    Every(Seconds),
    /// The run's length is unknown, so the waits count from the first request. They double unless a period
    /// was given. `last` is the latest wait, if there has been a request.
    OpenEnded {
        period: Option<Seconds>,
        last: Option<f64>,
    },
}

/// A planner, with its schedule and the measurements that it plans from.
pub struct Replanner {
    planner: Box<dyn Planner>,
    schedule: Schedule,
    /// The requests so far, if the planner goes by measured demand.
    pub counts: Option<Counts>,
    deliveries: Deliveries,
    /// When the first plan is due, if the scenario says.
    first: Option<Seconds>,
    /// Under `planning.forget`, the time of a plan whose measurements are dropped at the next request. Until then
    /// `reelcache plan` can still read them.
    forgets_from: Option<f64>,
    seed: u64,
    /// The number of plans that the planner has made.
    pub plans: u32,
}

/// Whether a planner goes by measured demand in this scenario.
pub fn measures(world: &World, planner: &dyn Planner) -> bool {
    world.planning.demand.unwrap_or(planner.demand_source()) == DemandSource::Measured
}

impl Replanner {
    pub fn new(world: &World, planner: Box<dyn Planner>, seed: u64) -> Self {
        let counts = measures(world, planner.as_ref()).then(|| Counts::new(world.planning.half_life));
        let usual =
            Seconds(if world.warmup.0 > 0.0 { world.warmup.0 / 4.0 } else { world.duration.0 / 10.0 });
        let schedule = if world.duration.0.is_infinite() {
            Schedule::OpenEnded { period: world.planning.period, last: None }
        } else {
            world.planning.period.or(counts.as_ref().map(|_| usual)).map_or(Schedule::Once, Schedule::Every)
        };
        Self {
            planner,
            schedule,
            counts,
            deliveries: Deliveries::new(),
            first: world.planning.first,
            forgets_from: None,
            seed,
            plans: 0,
        }
    }

    /// The time of the first plan, or `None` if that depends on the first request.
    pub(super) fn first_due(&self) -> Option<f64> {
        match self.schedule {
            Schedule::Every(period) if self.counts.is_some() => Some(self.first.unwrap_or(period).0),
            Schedule::Every(_) | Schedule::Once => Some(0.0),
            Schedule::OpenEnded { .. } => None,
        }
    }

    /// The time of the plan that follows one made now, if the run lasts that long.
    pub(super) fn next_due(&mut self, world: &World, now: f64) -> Option<f64> {
        match self.schedule {
            Schedule::Once => None,
            Schedule::Every(period) => Some(now + period.0).filter(|&next| next < world.duration.0 - 1e-6),
            Schedule::OpenEnded { .. } => self.lengthen_wait().map(|wait| now + wait),
        }
    }

    /// A plan has been made, or its negotiation has begun.
    pub(super) fn on_planned(&mut self, world: &World, now: f64) {
        self.forgets_from = world.planning.forget.then_some(now);
    }

    fn lengthen_wait(&mut self) -> Option<f64> {
        let Schedule::OpenEnded { period, last } = &mut self.schedule else { return None };
        let doubled = last.map_or(FIRST_WAIT, |last| (2.0 * last).min(LONGEST_WAIT));
        Some(*last.insert(period.map_or(doubled, |period| period.0)))
    }

    /// Counts a request. Returns the time of the first plan if this request has decided it.
    pub(super) fn on_request(&mut self, now: f64, edge: NodeId, item: ItemId) -> Option<f64> {
        let counts = self.counts.as_mut()?;
        if let Some(since) = self.forgets_from.take_if(|since| *since < now) {
            counts.restart(since);
            self.deliveries.clear();
        }
        counts.add(now, edge, item);
        if !matches!(self.schedule, Schedule::OpenEnded { last: None, .. }) {
            return None;
        }
        self.lengthen_wait().map(|wait| now + wait)
    }

    /// Records how long an item took from its source to a viewer of this edge router.
    pub fn on_delivery(&mut self, edge: NodeId, server: NodeId, level: Level, size: Bytes, time: Seconds) {
        if self.counts.is_some() {
            let delivered = self.deliveries.entry((edge, server, level)).or_default();
            delivered.transfers += 1;
            delivered.bytes += size;
            delivered.time.0 += time.0;
        }
    }

    /// Records how long a whole segment for a viewer of this edge router took on the link from a node.
    pub fn on_link_time(&mut self, edge: NodeId, node: NodeId, level: Level, time: Seconds) {
        self.deliveries.entry((edge, node, level)).or_default().link_time.add(time.0);
    }

    /// See [`Planner::holds_everything`].
    pub fn holds_everything(&self) -> bool {
        self.planner.holds_everything()
    }

    pub fn demand<'a>(&mut self, world: &'a World, now: f64) -> Cow<'a, Demand> {
        match &mut self.counts {
            Some(counts) => Cow::Owned(counts.demand(&world.catalog, now)),
            None => world.expected_demand(),
        }
    }

    /// With nothing counted yet, a plan would only empty the caches.
    pub(super) fn can_plan(&self, demand: &Demand) -> bool {
        self.counts.is_none() || demand.rows().next().is_some()
    }

    pub fn plan(
        &mut self,
        world: &World,
        demand: &Demand,
        is_shown: bool,
        out_of_time: &dyn Fn() -> bool,
    ) -> Result<Plan> {
        self.plans += 1;
        Problem { world, demand, deliveries: &self.deliveries, seed: self.seed, is_shown, out_of_time }
            .solve(self.planner.as_mut())
    }

    /// Plans for an excerpt. The placement and the popularity come back under the whole catalogue's ids.
    pub(super) fn plan_excerpt(&mut self, excerpt: &Excerpt) -> Result<(Plan, Popularity)> {
        let Excerpt { world, demand, items } = excerpt;
        let plan = self.plan(world, demand, false, &|| false)?;
        let mut placement = Placement::default();
        for node in world.caches() {
            plan.placement.items(node).for_each(|item| placement.insert(node, items[item.index()]));
        }
        let popularity = fills::popularity(world, demand).into_iter();
        Ok((Plan { placement, ..plan }, popularity.map(|(item, rate)| (items[item.index()], rate)).collect()))
    }
}
