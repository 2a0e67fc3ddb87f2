//! The state that a router learns from passing status replies, and the offers that it derives from it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::message::{Levels, Offer, Prices, Status};
use crate::model::{Hop, Item, NodeId, World};

#[derive(Default)]
pub struct Router {
    /// By the hop that Interests take; the price is that of the data coming back.
    prices: FxHashMap<Hop, Prices>,
    /// The last that it has heard from each router.
    heard: FxHashMap<NodeId, Arc<Status>>,
    /// The sources that it last listed, with their prices. Its viewers all ask at once.
    listed: Vec<(NodeId, Prices)>,
    /// The time and the group of videos for which that list holds.
    listed_for: Option<(f64, u32)>,
}

/// The hops of the default route between two routers; none if it is cut.
pub fn route(world: &World, from: NodeId, to: NodeId) -> impl Iterator<Item = Hop> {
    let topology = &world.topology;
    std::iter::successors(topology.next_hop(from, to), move |&hop| topology.next_hop(topology.to(hop), to))
}

/// The caches, and the origins of a video, that a router can reach; the nearest first.
pub fn sources(world: &World, router: NodeId, video: u32) -> Vec<NodeId> {
    sources_among(world, router, video, |_| true)
}

fn sources_among(world: &World, router: NodeId, video: u32, wanted: impl Fn(&NodeId) -> bool) -> Vec<NodeId> {
    let all = world.caches().chain(world.origins_of(video).iter().copied()).filter(wanted);
    let mut sources = Vec::from_iter(all.map(|source| (world.topology.toward(source).cost(router), source)));
    sources.retain(|(distance, _)| distance.is_finite());
    sources.sort_by(|a, b| a.0.total_cmp(&b.0));
    sources.into_iter().map(|(_, source)| source).collect()
}

impl Router {
    pub fn on_status(&mut self, world: &World, of: NodeId, status: &Arc<Status>) {
        if self.heard.get(&of).is_none_or(|last| !Arc::ptr_eq(last, status)) {
            let hops = world.topology.hops_from(of).iter().map(|hop| hop.reverse());
            self.prices.extend(hops.zip(status.prices.iter().copied()));
            self.heard.insert(of, status.clone());
            self.listed_for = None;
        }
    }

    fn prices_to(&self, world: &World, here: NodeId, source: NodeId) -> Prices {
        let known = route(world, here, source).filter_map(|hop| self.prices.get(&hop).copied());
        known.fold(Prices::default(), |sum, prices| sum + prices)
    }

    fn held_at(&self, world: &World, source: NodeId, video: u32) -> Levels {
        if world.origins.contains(&source) {
            return (1 << world.catalog.levels()) - 1;
        }
        self.heard.get(&source).and_then(|status| status.held.get(video as usize)).copied().unwrap_or(0)
    }

    /// For a viewer whose own link has the prices `access`.
    pub fn offers(
        &mut self,
        world: &World,
        now: f64,
        here: NodeId,
        video: u32,
        access: Prices,
    ) -> Vec<Offer> {
        let occasion = Some((now, world.video_group(video)));
        if self.listed_for != occasion {
            let priced = |source| (source, self.prices_to(world, here, source));
            self.listed = sources(world, here, video).into_iter().map(priced).collect();
            self.listed_for = occasion;
        }
        let offer = |&(source, prices): &(NodeId, Prices)| Offer {
            source: source.0,
            prices: prices + access,
            held: self.held_at(world, source, video),
        };
        self.listed.iter().map(offer).collect()
    }

    /// Toward the cheapest copy that it knows of, and never back the way the request came.
    pub fn next_hop(&self, world: &World, came_by: Hop, item: Item) -> Option<Hop> {
        let here = world.topology.to(came_by);
        let holds = |source: &NodeId| self.held_at(world, *source, item.video) >> item.level & 1 == 1;
        let ways = sources_among(world, here, item.video, holds).into_iter().filter_map(|source| {
            Some((world.topology.next_hop(here, source)?, self.prices_to(world, here, source).real))
        });
        ways.filter(|(hop, _)| *hop != came_by.reverse())
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(hop, _)| hop)
    }
}
