//! Which nodes share their caches, and the path that a layer takes between two nodes.

use crate::model::{Hop, NodeId, World};

/// Whether a node may use another's cache. Once regions are listed, a node in none is on its own.
pub fn same_region(world: &World, a: NodeId, b: NodeId) -> bool {
    a == b
        || world.regions.is_empty()
        || world.regions.get(&a).is_some_and(|region| world.regions.get(&b) == Some(region))
}

/// The direct link, or else the default route. A cache behind an origin is out of reach, since the origin
/// would answer first.
pub fn way(world: &World, from: NodeId, to: NodeId) -> Option<Vec<Hop>> {
    let topology = &world.topology;
    let direct = topology.hop_between(from, to).filter(|&hop| topology.link(hop).up);
    let hops = direct.map(|hop| vec![hop]).or_else(|| topology.route(from, to))?;
    let is_origin = |node: NodeId| world.origins.contains(&node);
    (is_origin(to) || !hops.iter().any(|&hop| is_origin(topology.to(hop)))).then_some(hops)
}

/// One over d, in bits per second: that of the way's slowest link, and infinite from a node to itself.
pub fn rate(world: &World, from: NodeId, to: NodeId) -> Option<f64> {
    let rates = way(world, from, to)?.into_iter().map(|hop| world.topology.link(hop).rate.0);
    Some(rates.fold(f64::INFINITY, f64::min))
}
