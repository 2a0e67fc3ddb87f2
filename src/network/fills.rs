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
        let mut totals = vec![0.0_f64; world.catalog.item_count()];
        for (_, rates) in demand.fetches(&world.catalog).rows() {
            rates.asked().for_each(|(item, rate)| totals[item.index()] += rate);
        }
        for node in world.caches() {
            let mut queue: Vec<ItemId> = stores.missing(node).collect();
            queue.sort_by_key(|item| totals[item.index()].to_bits());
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
