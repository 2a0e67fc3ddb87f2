//! The forwarding paths from the viewers' routers to the origins, each with its ranking tables.

use std::{cmp::Reverse, collections::BTreeMap, sync::Arc};

use rustc_hash::FxHashMap;

use crate::model::{Demand, Hop, ItemId, NodeId, Rates, World};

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
    /// By level, the items that were asked for: the most popular first, and among equals by id. Paths with
    /// the same demand share them.
    pub tables: Arc<Vec<Vec<Ranked>>>,
}

impl Path {
    /// The nodes that may have a cache: all but the origin.
    pub fn routers(&self) -> &[NodeId] {
        &self.nodes[..self.hops.len()]
    }
}

/// Demand that failed links have cut off from its origin is left out.
pub fn paths(world: &World, demand: &Demand) -> Vec<Path> {
    let (topology, mut paths, mut known) = (&world.topology, Vec::new(), FxHashMap::default());
    for (edge, rates) in demand.rows() {
        let origins = Vec::from_iter((0..world.video_groups()).map(|group| world.group_origin(edge, group)));
        let by_origin = known
            .entry((std::ptr::from_ref(rates), origins))
            .or_insert_with_key(|(_, origins)| tables(world, rates, origins));
        for (origin, tables) in by_origin {
            let Some(hops) = topology.route(edge, *origin) else { continue };
            let nodes = [edge].into_iter().chain(hops.iter().map(|&hop| topology.to(hop))).collect();
            paths.push(Path { nodes, hops, tables: tables.clone() });
        }
    }
    paths
}

/// One router's, by origin. `origins` go by group of videos.
fn tables(world: &World, rates: &Rates, origins: &[NodeId]) -> Vec<(NodeId, Arc<Vec<Vec<Ranked>>>)> {
    let (catalog, mut by_origin) = (&world.catalog, BTreeMap::new());
    for (item, rate) in rates.asked() {
        let named = catalog.item(item);
        let tables = by_origin
            .entry(origins[world.video_group(named.video) as usize])
            .or_insert_with(|| vec![Vec::new(); catalog.levels() as usize]);
        tables[named.level as usize].push(Ranked { item, rate });
    }
    by_origin
        .values_mut()
        .flatten()
        .for_each(|table| table.sort_by_key(|entry| Reverse(entry.rate.to_bits())));
    by_origin.into_iter().map(|(origin, tables)| (origin, tables.into())).collect()
}
