//! Where a layer is fetched in a run, section 5.3: from the copy, or the origin, whose way would give it the
//! most bandwidth. As in the paper, the number of transfers on each link is known without messages.

use rustc_hash::FxHashMap;

use super::ways;
use crate::{
    model::{Hop, NodeId, World},
    schemes::{Context, Protocol, Request, Route, TransferId},
};

pub struct Delivery {
    cooperative: bool,
    /// By hop, the transfers that were sent over it and have not ended.
    pending: Vec<u32>,
    sent: FxHashMap<TransferId, Vec<Hop>>,
}

impl Delivery {
    pub fn new(world: &World, cooperative: bool) -> Self {
        let pending = vec![0; 2 * world.topology.router_links().len()];
        Self { cooperative, pending, sent: FxHashMap::default() }
    }

    fn bandwidth(&self, world: &World, way: &[Hop]) -> f64 {
        let share = |&hop: &Hop| world.topology.link(hop).rate.0 / f64::from(self.pending[hop.index()] + 1);
        way.iter().map(share).fold(f64::INFINITY, f64::min)
    }
}

impl Protocol for Delivery {
    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        let (world, edge) = (context.world, request.edge);
        let holds = |cache: NodeId| context.holdings.holds(cache, request.item);
        if holds(edge) {
            return Route::Origin;
        }
        let copies = world
            .caches()
            .filter(|&cache| self.cooperative && holds(cache) && ways::same_region(world, edge, cache));
        let sources = copies.chain([world.origin_for(edge, request.video)]);
        // Among equals the shortest way wins, and then a cache.
        let best = sources.filter_map(|source| ways::way(world, edge, source)).min_by(|a, b| {
            self.bandwidth(world, b).total_cmp(&self.bandwidth(world, a)).then(a.len().cmp(&b.len()))
        });
        let Some(way) = best else { return Route::Origin };
        way.iter().for_each(|hop| self.pending[hop.index()] += 1);
        self.sent.insert(request.transfer, way.clone());
        Route::Path(way)
    }

    fn on_finish(&mut self, _: &mut Context<'_>, request: &Request, _: &[Hop]) {
        let way = self.sent.remove(&request.transfer).unwrap_or_default();
        way.iter().for_each(|hop| self.pending[hop.index()] -= 1);
    }
}
