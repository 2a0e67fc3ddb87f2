//! Placement planners that users bring.

use std::sync::Arc;

use super::{Caching, Job, Plan, Planner, Problem, Scheme};
use crate::{
    Error, Result,
    model::{Bytes, DemandSource, Item, NodeId, Part, Placement, part::NoOptions},
    plugins::{self, Kind, PlugIn},
};

/// A rule that decides what each cache holds, from the demand that the routers have measured or,
/// if the scenario's `planning` says so, from the expected demand.
pub trait PlacementPlanner: Send {
    /// Fills the empty caches of `task`, and returns the plan's worth in the planner's own terms.
    /// What is not placed again is dropped from the caches.
    fn plan(&mut self, task: &mut PlanningTask<'_>) -> Result<f64>;
}

/// How often the viewers of one router fetch one item.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct ItemDemand {
    /// The viewers' router.
    pub node: u32,
    /// What they fetch.
    pub item: Item,
    /// Its size.
    pub bytes: u64,
    /// Requests per second.
    pub rate: f64,
}

/// One round of planning. Nodes are the topology's routers, counted from 0.
pub struct PlanningTask<'a> {
    problem: &'a Problem<'a>,
    placement: Placement,
    room: Vec<Bytes>,
}

impl<'a> PlanningTask<'a> {
    pub(crate) fn problem(&self) -> &'a Problem<'a> {
        self.problem
    }

    /// The number of routers.
    pub fn nodes(&self) -> u32 {
        self.room.len() as u32
    }

    /// The bytes that are still free in a node's cache; 0 if it has none.
    pub fn room(&self, node: u32) -> u64 {
        self.room.get(node as usize).map_or(0, |room| room.0)
    }

    /// Every demand above zero, by node and then by video, level and segment.
    pub fn demand(&self) -> Vec<ItemDemand> {
        let catalog = &self.problem.world.catalog;
        let mut all = Vec::new();
        for (node, rates) in self.problem.demand.fetches(catalog).rows() {
            all.extend(rates.asked().map(|(id, rate)| ItemDemand {
                node: node.0,
                item: catalog.item(id),
                bytes: catalog.size(id).0,
                rate,
            }));
        }
        all
    }

    /// The node after this one on the way to a video's origin. `None` at the origin, where there is
    /// no way, and for a node or a video that does not exist.
    pub fn upstream(&self, node: u32, video: u32) -> Option<u32> {
        let (world, from) = (self.problem.world, NodeId(node));
        let exists = node < self.nodes() && video < world.catalog.videos();
        let hop = exists.then(|| world.topology.next_hop(from, world.origin_for(from, video)))??;
        Some(world.topology.to(hop).0)
    }

    /// Puts an item into a cache if it fits, and says whether the cache now has it.
    ///
    /// # Errors
    /// If there is no such node or item.
    pub fn place(&mut self, node: u32, item: Item) -> Result<bool> {
        let catalog = &self.problem.world.catalog;
        if node >= self.nodes() || !catalog.contains(item) {
            return Err(Error::failure(format!(
                "cannot place {item:?} on node {node}: no such item or node"
            )));
        }
        let (node, id) = (NodeId(node), catalog.id(item));
        if !self.placement.holds(node, id) && catalog.size(id) <= self.room[node.index()] {
            self.room[node.index()] -= catalog.size(id);
            self.placement.insert(node, id);
        }
        Ok(self.placement.holds(node, id))
    }
}

struct Adapter<T>(T);

impl<T: PlacementPlanner> Planner for Adapter<T> {
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let mut task =
            PlanningTask { problem, placement: Placement::default(), room: problem.world.capacities.clone() };
        let objective = self.0.plan(&mut task)?;
        Ok(Plan { placement: task.placement, objective, ..Plan::default() })
    }

    fn demand_source(&self) -> DemandSource {
        DemandSource::Measured
    }
}

impl Scheme {
    pub fn plan_by(&mut self, planner: impl PlacementPlanner + 'static) {
        self.caching = Caching::Planned(Box::new(Adapter(planner)));
    }
}

/// Adds a planner for the rest of the process. Its name then works as a scheme. `new` is called
/// once for each run.
///
/// # Errors
/// If the name is taken, or has other characters than ASCII letters, digits, `-` and `_`.
pub fn register_planner<T: PlacementPlanner + 'static>(
    name: &str,
    summary: &str,
    new: impl Fn() -> T + Send + Sync + 'static,
) -> Result<()> {
    let apply =
        move |part: &Part, scheme: &mut Scheme| part.options::<NoOptions>().map(|_| scheme.plan_by(new()));
    let kind = Kind::Scheme(Job::Plans, Arc::new(apply));
    plugins::add(vec![PlugIn { name: name.to_owned(), summary: summary.to_owned(), kind }])
}
