//! Saino, Psaras and Pavlou, "Hash-routing Schemes for Information Centric Networking". A hash of its name
//! gives each item one responsible cache, and no other keeps it.
//!
//! In NDN a request cannot come back through a router, so one that would miss does not visit that cache
//! first: its router looks there for free.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;
use serde::Deserialize;

use crate::{
    Result,
    model::{Bytes, Hop, ItemId, NodeId, Part, World},
    schemes::{Context, Protocol, Request, Route, Scheme},
};

/// How an item that was missed comes from the origin.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Routing {
    /// To the viewer and to the cache, and once over the links that the two ways share.
    Multicast,
    /// Through the cache, or where that would loop, by multicast.
    #[default]
    Symmetric,
    /// To the viewer alone. The cache gets it only if it is on the way.
    Asymmetric,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    routing: Routing,
}

struct HashRouting {
    routing: Routing,
    /// For each router, its domain: the routers among which requests can be steered. A scenario file has one.
    domains: Vec<usize>,
    /// For each domain, its caches, each with the capacity of those up to it. A cache's share of the names is
    /// its share of the room.
    caches: BTreeMap<usize, Vec<(NodeId, u128)>>,
}

pub fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    let Options { routing } = part.options()?;
    scheme.protocol = Some(Box::new(HashRouting { routing, domains: Vec::new(), caches: BTreeMap::new() }));
    Ok(())
}

/// Shared media and nodes outside the scheme divide a user's own network into domains.
fn domains(world: &World) -> Vec<usize> {
    let topology = &world.topology;
    let hops = || topology.routers().flat_map(|node| topology.hops_from(node)).copied();
    if hops().all(|hop| world.is_open(hop)) {
        return vec![0; topology.router_count()];
    }
    let mut sets = UnionFind::new(topology.router_count());
    for hop in hops().filter(|&hop| world.is_open(hop)) {
        sets.union(topology.from(hop).index(), topology.to(hop).index());
    }
    sets.into_labeling()
}

impl HashRouting {
    /// The cache that is responsible for an item in a router's domain.
    fn responsible(&self, router: NodeId, item: ItemId) -> Option<NodeId> {
        let caches = self.caches.get(&self.domains[router.index()])?;
        let point = (u128::from(item.0.wrapping_mul(0x9e37_79b9)) * caches.last()?.1) >> 32;
        Some(caches[caches.partition_point(|&(_, end)| end <= point)].0)
    }

    /// `None`: toward the origin.
    fn path(&self, context: &mut Context<'_>, request: &Request) -> Option<Vec<Hop>> {
        let (world, topology) = (context.world, &context.world.topology);
        let cache =
            self.responsible(request.edge, request.item).filter(|&cache| world.capacity(cache) > Bytes(0))?;
        let there = topology.route(request.edge, cache)?;
        if context.holdings.holds(cache, request.item) {
            return Some(there);
        }
        let onward = world.origin_route(cache, request.video)?;
        let passes = |hops: &[Hop], node: NodeId| hops.iter().any(|&hop| topology.from(hop) == node);
        if self.routing == Routing::Symmetric && !onward.iter().any(|&hop| passes(&there, topology.to(hop))) {
            return Some([there, onward].concat());
        }
        if self.routing != Routing::Asymmetric
            && !passes(&world.origin_route(request.edge, request.video)?, cache)
        {
            context.fetch(cache, request.item, onward);
        }
        None
    }
}

impl Protocol for HashRouting {
    fn start(&mut self, context: &mut Context<'_>) {
        self.domains = domains(context.world);
        for cache in context.world.caches() {
            let caches = self.caches.entry(self.domains[cache.index()]).or_default();
            let start = caches.last().map_or(0, |&(_, end)| end);
            caches.push((cache, start + u128::from(context.world.capacity(cache).0)));
        }
    }

    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        self.path(context, request).map_or(Route::Origin, Route::Path)
    }

    fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request, _: &[Hop]) -> bool {
        let node = context.world.topology.from(hop);
        self.responsible(node, request.item) == Some(node)
    }
}
