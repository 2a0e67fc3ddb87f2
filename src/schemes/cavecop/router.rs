//! The state that a router learns from passing status replies, and the offers that it derives from it.

use std::sync::Arc;

use super::message::{Levels, Offer, Prices, Status};
use crate::model::{Hop, Item, NodeId, World};

#[derive(Default)]
pub struct Router {
    /// By router, the latest status that has been heard from that router.
    heard: Vec<Option<Arc<Status>>>,
    /// By group of videos.
    lists: Vec<List>,
}

/// The sources of a group of videos, the nearest first.
#[derive(Default)]
struct List {
    sources: Vec<Source>,
    /// The [`World::revision`] that they were worked out for.
    revision: Option<u64>,
    /// Whether their prices are those that the router has last heard.
    is_priced: bool,
}

struct Source {
    node: NodeId,
    /// Whether it is an origin of this group of videos. In a user's program, a cache may be the producer of other names.
    is_origin: bool,
    /// The first hop toward it.
    hop: Option<Hop>,
    /// For each link of the way there, the router that sets its price, and the price's place in that router's status.
    way: Vec<(NodeId, usize)>,
    prices: Prices,
}

/// The hops of the default route between two routers; none if it is cut.
pub fn route(world: &World, from: NodeId, to: NodeId) -> impl Iterator<Item = Hop> {
    let topology = &world.topology;
    std::iter::successors(topology.next_hop(from, to), move |&hop| topology.next_hop(topology.to(hop), to))
}

/// The caches, and the origins of a video, that a router can reach; the nearest first.
pub fn sources(world: &World, router: NodeId, video: u32) -> Vec<NodeId> {
    let all = world.caches().chain(world.origins_of(video).iter().copied());
    let mut sources = Vec::from_iter(all.map(|source| (world.topology.toward(source).cost(router), source)));
    sources.retain(|(distance, _)| distance.is_finite());
    sources.sort_by(|a, b| a.0.total_cmp(&b.0));
    sources.into_iter().map(|(_, source)| source).collect()
}

impl Source {
    fn new(world: &World, here: NodeId, node: NodeId, video: u32) -> Self {
        let topology = &world.topology;
        let link = |hop: Hop| {
            let place = topology.hops_from(topology.to(hop)).iter().position(|&back| back == hop.reverse());
            (topology.to(hop), place.expect("a link leads both ways"))
        };
        Self {
            node,
            is_origin: world.origins_of(video).contains(&node),
            hop: topology.next_hop(here, node),
            way: route(world, here, node).map(link).collect(),
            prices: Prices::default(),
        }
    }
}

impl Router {
    pub fn on_status(&mut self, of: NodeId, status: &Arc<Status>) {
        if self.heard.len() <= of.index() {
            self.heard.resize(of.index() + 1, None);
        }
        let last = &mut self.heard[of.index()];
        if last.as_ref().is_none_or(|last| !Arc::ptr_eq(last, status)) {
            *last = Some(status.clone());
            self.lists.iter_mut().for_each(|list| list.is_priced = false);
        }
    }

    /// Brings the list of a video's sources up to date, and returns its place.
    fn list(&mut self, world: &World, here: NodeId, video: u32) -> usize {
        let group = world.video_group(video) as usize;
        self.lists.resize_with(self.lists.len().max(group + 1), List::default);
        let list = &mut self.lists[group];
        if list.revision != Some(world.revision) {
            let sources =
                sources(world, here, video).into_iter().map(|node| Source::new(world, here, node, video));
            *list = List { sources: sources.collect(), revision: Some(world.revision), is_priced: false };
        }
        if !std::mem::replace(&mut list.is_priced, true) {
            let known = |&(router, place): &(NodeId, usize)| {
                self.heard.get(router.index())?.as_ref()?.prices.get(place)
            };
            for source in &mut list.sources {
                source.prices =
                    source.way.iter().filter_map(known).fold(Prices::default(), |sum, &link| sum + link);
            }
        }
        group
    }

    fn held_at(&self, world: &World, source: &Source, video: u32) -> Levels {
        if source.is_origin {
            return (1 << world.catalog.levels()) - 1;
        }
        let status = self.heard.get(source.node.index()).and_then(Option::as_ref);
        status.and_then(|status| status.held.get(video as usize)).copied().unwrap_or(0)
    }

    /// For a viewer whose own link has the prices `access`.
    pub fn offers(&mut self, world: &World, here: NodeId, video: u32, access: Prices) -> Vec<Offer> {
        let list = self.list(world, here, video);
        let offer = |source: &Source| Offer {
            source: source.node.0,
            prices: source.prices + access,
            held: self.held_at(world, source, video),
        };
        self.lists[list].sources.iter().map(offer).collect()
    }

    /// Toward the cheapest copy that it knows of, and never back the way the request came.
    pub fn next_hop(&mut self, world: &World, came_by: Hop, item: Item) -> Option<Hop> {
        let list = self.list(world, world.topology.to(came_by), item.video);
        let holders = self.lists[list]
            .sources
            .iter()
            .filter(|source| self.held_at(world, source, item.video) >> item.level & 1 == 1);
        let ways = holders.filter_map(|source| Some((source.hop?, source.prices.real)));
        ways.filter(|(hop, _)| *hop != came_by.reverse())
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(hop, _)| hop)
    }
}
