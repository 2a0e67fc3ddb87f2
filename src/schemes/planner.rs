//! The contract of a placement planner.

use serde_json::{Map, Value};

use crate::{
    Error, Result,
    model::{BitRate, Bytes, Deliveries, Demand, DemandSource, Hop, NodeId, Placement, World},
};

/// What a planner is asked.
pub struct Problem<'a> {
    /// The network as it is now: failed links are down, and failed caches have no capacity.
    pub world: &'a World,
    pub demand: &'a Demand,
    /// The transfers measured so far. Empty before any, and with expected demand.
    pub deliveries: &'a Deliveries,
    /// For a planner that draws random numbers.
    pub seed: u64,
    /// Whether anybody reads the plan's objective and bound. If not, a planner may spare itself their cost.
    pub is_shown: bool,
    /// A long search polls this and, once it is true, returns the best that it has. In a run it is
    /// never true, since a result must not depend on the machine: bound the work by counting.
    pub out_of_time: &'a dyn Fn() -> bool,
}

/// The share of a router's misses that takes one path to an origin.
#[derive(Debug, Clone, PartialEq)]
pub struct PathShare {
    pub from: NodeId,
    pub hops: Vec<Hop>,
    pub share: f64,
}

/// A planner's answer.
#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub placement: Placement,
    /// Whether the planner has taken the caches' room as one budget, and divided it anew.
    pub pooled: bool,
    /// In the terms of the planner's paper.
    pub objective: f64,
    /// A proven limit on the objective of any placement.
    pub bound: Option<f64>,
    /// Whether the time ran out before the search ended.
    pub timed_out: bool,
    /// Whether planning again from measured demand would be of no use.
    pub settled: bool,
    pub path_shares: Vec<PathShare>,
    /// What each router may transcode, if the planner has divided a budget.
    pub transcoding_rates: Vec<(NodeId, BitRate)>,
    /// Whatever else `reelcache plan` should print.
    pub details: Map<String, Value>,
}

impl Plan {
    /// The size of a router's cache under this plan.
    pub fn capacity(&self, world: &World, node: NodeId) -> Bytes {
        let moved = self.pooled && world.capacity(node) > Bytes(0);
        if moved { self.placement.used(&world.catalog, node) } else { world.capacity(node) }
    }
}

pub trait Planner: Send {
    /// Called at the start with expected demand, and then once each planning period, if there is
    /// one, until a plan is `settled`. The placement must fit the capacities.
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan>;

    /// The demand that the planner's paper gives it. A scenario may choose otherwise.
    fn demand_source(&self) -> DemandSource {
        DemandSource::Expected
    }

    /// Whether it must find a place for every item, so that a catalogue larger than the caches is an error.
    fn holds_everything(&self) -> bool {
        false
    }
}

impl Problem<'_> {
    /// Plans, and refuses a plan that overfills a cache, or all of them together.
    pub fn solve(&self, planner: &mut dyn Planner) -> Result<Plan> {
        let plan = planner.plan(self)?;
        for node in self.world.topology.routers() {
            let used: Bytes = plan.placement.used(&self.world.catalog, node);
            if used > plan.capacity(self.world, node) {
                let (name, capacity) = (self.world.topology.name(node), self.world.capacity(node));
                return Err(Error::failure(format!(
                    "the plan puts {used} on `{name}`, which holds {capacity}"
                )));
            }
        }
        let used: Bytes = self.world.caches().map(|node| plan.capacity(self.world, node)).sum();
        let room: Bytes = self.world.capacities.iter().copied().sum();
        if used > room {
            return Err(Error::failure(format!("the plan puts {used} on caches that hold {room} in all")));
        }
        Ok(plan)
    }
}
