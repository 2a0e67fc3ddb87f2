//! What a router has learnt from the replies that passed it, and what it makes of that.

use rustc_hash::FxHashMap;

use super::message::{Levels, Offer, Prices};
use crate::model::{Hop, Item, NodeId, World};

#[derive(Default)]
pub struct Router {
    /// By the hop that Interests take; the price is that of the data coming back.
    prices: FxHashMap<Hop, Prices>,
    /// By cache, and then by video.
    held: FxHashMap<NodeId, Vec<Levels>>,
}

/// The hops of the default route between two routers; none if it is cut.
pub fn route(world: &World, from: NodeId, to: NodeId) -> impl Iterator<Item = Hop> {
    let topology = &world.topology;
    std::iter::successors(topology.next_hop(from, to), move |&hop| topology.next_hop(topology.to(hop), to))
}

/// The caches, and the origins of a video, that a router can reach; the nearest first.
pub fn sources(world: &World, router: NodeId, video: u32) -> Vec<NodeId> {
    let distance = |source: &NodeId| world.topology.toward(*source).cost(router);
    let all = world.caches().chain(world.origins_of(video).iter().copied());
    let mut sources: Vec<NodeId> = all.filter(|source| distance(source).is_finite()).collect();
    sources.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    sources
}

impl Router {
    pub fn on_status(&mut self, world: &World, of: NodeId, prices: Vec<Prices>, held: Vec<Levels>) {
        self.prices.extend(world.topology.hops_from(of).iter().map(|hop| hop.reverse()).zip(prices));
        self.held.insert(of, held);
    }

    pub fn offers(&self, world: &World, here: NodeId, video: u32) -> impl Iterator<Item = Offer> {
        sources(world, here, video).into_iter().map(move |source| {
            let known = route(world, here, source).filter_map(|hop| self.prices.get(&hop).copied());
            let cached = self.held.get(&source).and_then(|held| held.get(video as usize)).copied();
            let held = if world.origins.contains(&source) {
                (1 << world.catalog.levels()) - 1
            } else {
                cached.unwrap_or(0)
            };
            Offer {
                source: source.0,
                prices: known.fold(Prices::default(), |sum, prices| sum + prices),
                held,
            }
        })
    }

    /// Toward the cheapest copy that it knows of, and never back the way the request came.
    pub fn next_hop(&self, world: &World, came_by: Hop, item: Item) -> Option<Hop> {
        let here = world.topology.to(came_by);
        let copies = self.offers(world, here, item.video).filter(|offer| offer.held >> item.level & 1 == 1);
        let ways = copies.filter_map(|offer| {
            Some((world.topology.next_hop(here, NodeId(offer.source))?, offer.prices.real))
        });
        ways.filter(|(hop, _)| *hop != came_by.reverse())
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(hop, _)| hop)
    }
}
