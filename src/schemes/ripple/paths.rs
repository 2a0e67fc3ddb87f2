//! The forwarding paths from the viewers' routers to the origins, each with its ranking tables.

use std::{cmp::Reverse, collections::BTreeMap};

use crate::model::{Demand, Hop, ItemId, NodeId, World};

/// How often one item is asked for on one path: θ.
#[derive(Debug, Clone, Copy)]
pub struct Ranked {
    pub item: ItemId,
    pub rate: f64,
}

/// The paper's [d, p].
pub struct Path {
    /// From the viewers' router to the origin, both included.
    pub nodes: Vec<NodeId>,
    pub hops: Vec<Hop>,
    /// By level, the items that were asked for: the most popular first, and among equals by id.
    pub tables: Vec<Vec<Ranked>>,
}

impl Path {
    /// The nodes that may have a cache: all but the origin.
    pub fn routers(&self) -> &[NodeId] {
        &self.nodes[..self.hops.len()]
    }
}

/// Demand that failed links have cut off from its origin is left out.
pub fn paths(world: &World, demand: &Demand) -> Vec<Path> {
    let (catalog, topology) = (&world.catalog, &world.topology);
    let mut paths = Vec::new();
    for (edge, rates) in demand.rows() {
        let mut by_origin = BTreeMap::new();
        for (item, rate) in rates.asked() {
            let named = catalog.item(item);
            let tables = by_origin
                .entry(world.origin_for(edge, named.video))
                .or_insert_with(|| vec![Vec::new(); catalog.levels() as usize]);
            tables[named.level as usize].push(Ranked { item, rate });
        }
        for (origin, mut tables) in by_origin {
            let Some(hops) = topology.route(edge, origin) else { continue };
            tables.iter_mut().for_each(|table| table.sort_by_key(|entry| Reverse(entry.rate.to_bits())));
            let nodes = [edge].into_iter().chain(hops.iter().map(|&hop| topology.to(hop))).collect();
            paths.push(Path { nodes, hops, tables });
        }
    }
    paths
}
