//! Greedy path replication, from Ioannidis and Yeh, "Adaptive Caching Networks with Optimality Guarantees".
//! Each request adds to an item's score, at every cache that it reaches, the weight of the path from there to
//! the next copy upstream. A cache keeps the items with the highest scores.
//!
//! A link weighs the time that it takes for a bit. The paper's probes for the next copy are free here.

use serde::Deserialize;

use super::scores::Scores;
use crate::{
    Result,
    model::{Bytes, Hop, ItemId, NodeId, Part, Seconds, World},
    schemes::{Caching, Context, Protocol, Request, Route, Scheme},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// ln 2 over the paper's β.
    half_life: Option<Seconds>,
}

struct Greedy(Scores);

pub fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    let scores = Scores::new(part, part.options::<Options>()?.half_life.unwrap_or(Seconds(1000.0)))?;
    scheme.caching = Caching::ByProtocol;
    scheme.protocol = Some(Box::new(Greedy(scores)));
    Ok(())
}

impl Protocol for Greedy {
    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        let (world, topology) = (context.world, &context.world.topology);
        let path = world.origin_route(request.edge, request.video).unwrap_or_default();
        let holds = |hop: &Hop| context.holdings.holds(topology.from(*hop), request.item);
        let answers = path.iter().position(holds).unwrap_or(path.len());
        let mut weight = 0.0;
        for (place, &hop) in path.iter().enumerate().rev() {
            weight += 1.0 / topology.link(hop).rate.0;
            if place <= answers && world.capacity(topology.from(hop)) > Bytes(0) {
                self.0.add(context.now, topology.from(hop), request.item, weight);
            }
            if holds(&hop) {
                weight = 0.0;
            }
        }
        Route::Origin
    }

    fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request, _: &[Hop]) -> bool {
        self.0.on_data(context, hop, request);
        false
    }

    fn inherit(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) -> bool {
        self.0.inherit(context, node, item)
    }

    fn on_lost(&mut self, _: &mut Context<'_>, node: NodeId, item: ItemId) {
        self.0.on_lost(node, item);
    }
}
