//! The order in which each cache fetches the planned items that it lacks, under `"fill": "fetch"`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::DataPlane;
use crate::model::{Demand, Fill, ItemId, NodeId, World};

/// The requests per second for each item, over all routers.
pub type Popularity = FxHashMap<ItemId, f64>;

/// Only fills read the popularity, so it is empty in a run that has none.
pub fn popularity(world: &World, demand: &Demand) -> Popularity {
    let mut totals = Popularity::default();
    if world.planning.fill == Fill::Fetch {
        for (_, rates) in demand.fetches(&world.catalog).rows() {
            rates.asked().for_each(|(item, rate)| *totals.entry(item).or_default() += rate);
        }
    }
    totals
}

/// Each cache's queue, with the next item last. An item may have come by since it was queued.
#[derive(Default)]
pub struct FillQueues(BTreeMap<NodeId, Vec<ItemId>>);

impl FillQueues {
    /// Replaces a cache's queue after a new plan, so that the most requested item is fetched first.
    pub fn line_up(&mut self, node: NodeId, mut missing: Vec<ItemId>, popularity: &Popularity) {
        missing.sort_by_key(|item| popularity.get(item).unwrap_or(&0.0).to_bits());
        self.0.insert(node, missing);
    }

    /// The item to fetch next. It stays in the queue for as long as the store lacks it.
    pub fn next(&mut self, plane: &impl DataPlane, node: NodeId) -> Option<ItemId> {
        let queue = self.0.entry(node).or_default();
        while queue.last().is_some_and(|&item| !plane.lacks(node, item)) {
            queue.pop();
        }
        if queue.is_empty() {
            queue.extend(plane.missing(node).into_iter().rev());
        }
        queue.last().copied()
    }
}
