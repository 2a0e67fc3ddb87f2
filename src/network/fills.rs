//! Under `"fill": "fetch"`: the planned items that each cache has still to fetch, and the one in transit.

use std::collections::BTreeMap;

use super::stores::Stores;
use crate::model::{Demand, ItemId, NodeId, TransferId, World};

#[derive(Default)]
pub struct Fills {
    /// By cache, the next last. An entry may have been overtaken by a passing copy or a new plan.
    queues: BTreeMap<NodeId, Vec<ItemId>>,
    pub running: BTreeMap<NodeId, TransferId>,
    /// Under any fill: what caches fetch at a protocol's word, each with the requests that wait for it.
    pub awaited: BTreeMap<(NodeId, ItemId), (TransferId, Vec<TransferId>)>,
}

impl Fills {
    /// Lines up what a new plan lacks, with the most requested first.
    pub fn line_up(&mut self, world: &World, stores: &Stores, demand: &Demand) {
        let fetches = demand.fetches(&world.catalog);
        for node in world.caches() {
            let mut queue: Vec<ItemId> = stores.missing(node).collect();
            let rate = |item: &ItemId| fetches.rows().map(|(_, rates)| rates[item.index()]).sum::<f64>();
            queue.sort_by_cached_key(|item| rate(item).to_bits());
            self.queues.insert(node, queue);
        }
    }

    pub fn next(&mut self, stores: &Stores, node: NodeId) -> Option<ItemId> {
        let queue = self.queues.entry(node).or_default();
        while queue.last().is_some_and(|&item| !stores.lacks(node, item)) {
            queue.pop();
        }
        if queue.is_empty() {
            queue.extend(stores.missing(node));
            queue.reverse();
        }
        queue.last().copied()
    }
}
