//! Nearest-replica routing in its ideal form, as in Rossini and Rossi, "Coupling Caching and Forwarding":
//! every router knows where every copy is.

use rand::seq::IndexedRandom;

use crate::{
    Result,
    model::{NodeId, Part, World, part::NoOptions},
    schemes::{Context, Protocol, Request, Route, Scheme},
};

struct NearestReplica;

pub fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    part.options::<NoOptions>().map(|_| scheme.protocol = Some(Box::new(NearestReplica)))
}

impl Protocol for NearestReplica {
    /// Ties are drawn.
    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        let (world, edge) = (context.world, request.edge);
        let distance = |node: NodeId| world.topology.toward(node).cost(edge);
        let copies = world.caches().filter(|&cache| context.holdings.holds(cache, request.item));
        let mut replicas: Vec<NodeId> = copies.chain([world.origin_for(edge, request.video)]).collect();
        let least = replicas.iter().map(|&node| distance(node)).fold(f64::INFINITY, f64::min);
        replicas.retain(|&node| distance(node) == least);
        let way = replicas.choose(context.random).and_then(|&node| world.topology.route(edge, node));
        way.map_or(Route::Origin, Route::Path)
    }
}
