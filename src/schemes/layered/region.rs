//! The problem of one region, R_m, and the delay of Eq. 8. With one node these are P_n and Eq. 4.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use super::{waits::Waits, ways};
use crate::model::{Catalog, Coding, Demand, Item, ItemId, Level, NodeId, Placement, World};

/// Some layers of a title, as bits from the base up.
pub type Layers = u16;

/// By node and title, the layers in the cache.
pub type Held = Vec<Vec<Layers>>;

/// What the paper calls a video: layers that are each placed whole. Here it is a video or one segment.
/// A version needs no other, so each is a title of one layer.
pub struct Title {
    video: u32,
    /// Of the videos with the same origins.
    pub group: usize,
    segments: Range<u32>,
    base: Level,
    /// In bytes, by layer.
    pub sizes: Vec<u64>,
}

impl Title {
    pub fn all(world: &World, by_segment: bool) -> Vec<Self> {
        let catalog = &world.catalog;
        let layers = if catalog.coding() == Coding::Layers { catalog.levels() } else { 1 };
        let mut titles = Vec::new();
        for video in 0..catalog.videos() {
            let group = world.video_group(video) as usize;
            let length = if by_segment { 1 } else { catalog.segments(video) };
            for segment in (0..catalog.segments(video)).step_by(length as usize) {
                for base in (0..catalog.levels()).step_by(layers as usize) {
                    let size = |level| match by_segment {
                        true => catalog.size(catalog.id(Item { video, segment, level })).0,
                        false => catalog.version_size(video, level).0,
                    };
                    let sizes = (base..base + layers).map(size).collect();
                    titles.push(Self { video, group, segments: segment..segment + length, base, sizes });
                }
            }
        }
        titles
    }

    /// The ids of one layer's items.
    fn ids(&self, catalog: &Catalog, layer: usize) -> Range<usize> {
        let first = catalog.version(self.video, self.base + layer as Level).start;
        (first + self.segments.start) as usize..(first + self.segments.end) as usize
    }

    pub fn bits(&self, layer: usize) -> f64 {
        8.0 * self.sizes[layer] as f64
    }

    pub fn size(&self, layers: Layers) -> u64 {
        each(layers).fold(0, |sum, layer| sum.saturating_add(self.sizes[layer]))
    }
}

pub fn each(layers: Layers) -> impl Iterator<Item = usize> {
    (0..(Layers::BITS - layers.leading_zeros()) as usize).filter(move |layer| layers >> layer & 1 == 1)
}

#[derive(Clone)]
pub struct Region<'a> {
    pub titles: &'a [Title],
    /// In each title.
    pub layers: usize,
    /// Those with a cache or with demand. Everything here numbers them by their place in this list.
    pub nodes: Vec<NodeId>,
    pub capacities: Vec<u64>,
    /// λ by node, title after title and in each by quality.
    demand: Vec<Arc<Vec<f64>>>,
    /// By node, the rate from the origin. With split hosting there is one for each origin.
    pub origin_rates: Vec<Vec<f64>>,
    /// By the node that asks and the one that holds; 0 where there is no way.
    pub peer_rates: Vec<Vec<f64>>,
}

impl<'a> Region<'a> {
    /// Without cooperation each node is a region.
    pub fn all(world: &World, demand: &Demand, titles: &'a [Title], cooperative: bool) -> Vec<Self> {
        let takes_part = |&node: &NodeId| world.capacity(node).0 > 0 || demand.row(node).is_some();
        let mut groups: Vec<Vec<NodeId>> = Vec::new();
        for node in world.topology.routers().filter(takes_part) {
            match groups.iter_mut().find(|group| cooperative && ways::same_region(world, group[0], node)) {
                Some(group) => group.push(node),
                None => groups.push(vec![node]),
            }
        }
        let layers = titles[0].sizes.len();
        let by_title = demand.map_rows(|rates| {
            let qualities =
                titles.iter().flat_map(|title| (0..layers).map(|layer| title.ids(&world.catalog, layer)));
            qualities.map(|ids| rates.sum(ids.clone()) / ids.len() as f64).collect()
        });
        groups.into_iter().map(|nodes| Self::new(world, &by_title, titles, nodes)).collect()
    }

    fn new(
        world: &World,
        demand: &BTreeMap<NodeId, Arc<Vec<f64>>>,
        titles: &'a [Title],
        nodes: Vec<NodeId>,
    ) -> Self {
        let layers = titles[0].sizes.len();
        let none = Arc::new(vec![0.0; titles.len() * layers]);
        let own_demand = |node: &NodeId| demand.get(node).unwrap_or(&none).clone();
        // A node that failures have cut off still needs a plan.
        let slowest = world.topology.links().iter().map(|link| link.rate.0).fold(f64::INFINITY, f64::min);
        let origin_rates = |&node: &NodeId| {
            let rate = |group| ways::rate(world, node, world.group_origin(node, group)).unwrap_or(slowest);
            (0..world.video_groups()).map(rate).collect()
        };
        let peer_rates =
            |&node: &NodeId| nodes.iter().map(|&peer| ways::rate(world, node, peer).unwrap_or(0.0)).collect();
        Self {
            titles,
            layers,
            capacities: nodes.iter().map(|&node| world.capacity(node).0).collect(),
            demand: nodes.iter().map(own_demand).collect(),
            origin_rates: nodes.iter().map(origin_rates).collect(),
            peer_rates: nodes.iter().map(peer_rates).collect(),
            nodes,
        }
    }

    /// One node as a region by itself.
    pub fn alone(&self, node: usize) -> Self {
        Self {
            nodes: vec![self.nodes[node]],
            capacities: vec![self.capacities[node]],
            demand: vec![self.demand[node].clone()],
            origin_rates: vec![self.origin_rates[node].clone()],
            peer_rates: vec![vec![f64::INFINITY]],
            ..*self
        }
    }

    pub fn members(&self) -> Range<usize> {
        0..self.nodes.len()
    }

    pub fn caches(&self) -> impl Iterator<Item = usize> + Clone {
        self.members().filter(|&node| self.capacities[node] > 0)
    }

    /// The nodes that ask for a title.
    pub fn askers(&self, title: usize) -> impl Iterator<Item = usize> {
        self.members().filter(move |&node| self.demand(node, title).iter().any(|&rate| rate > 0.0))
    }

    pub fn empty(&self) -> Held {
        vec![vec![0; self.titles.len()]; self.nodes.len()]
    }

    /// By quality.
    pub fn demand(&self, node: usize, title: usize) -> &[f64] {
        &self.demand[node][title * self.layers..][..self.layers]
    }

    pub fn origin_rate(&self, node: usize, title: usize) -> f64 {
        self.origin_rates[node][self.titles[title].group]
    }

    /// Node after node and in each by layer: the rate from the best cache that has the layer, or 0.
    pub fn cache_rates(&self, held: &Held, title: usize) -> Vec<f64> {
        let mut rates = vec![0.0_f64; self.nodes.len() * self.layers];
        for (cache, held) in held.iter().enumerate() {
            for layer in each(held[title]) {
                for (rates, peers) in rates.chunks_mut(self.layers).zip(&self.peer_rates) {
                    rates[layer] = rates[layer].max(peers[cache]);
                }
            }
        }
        rates
    }

    /// The seconds that a layer takes to a node: at this rate from a cache, or from the origin if that is faster.
    pub fn time(&self, node: usize, title: usize, layer: usize, cache_rate: f64) -> f64 {
        self.titles[title].bits(layer) / cache_rate.max(self.origin_rate(node, title))
    }

    pub fn total_delay(&self, held: &Held) -> f64 {
        Waits::new(self, held).total_delay()
    }

    pub fn place(&self, catalog: &Catalog, held: &Held, placement: &mut Placement) {
        for (&node, held) in self.nodes.iter().zip(held) {
            for (title, &layers) in self.titles.iter().zip(held) {
                let ids = each(layers).flat_map(|layer| title.ids(catalog, layer));
                ids.for_each(|id| placement.insert(node, ItemId(id as u32)));
            }
        }
    }

    /// The layers that a placement has whole in the caches that work.
    #[cfg(feature = "cli")]
    pub fn read(&self, catalog: &Catalog, placement: &Placement) -> Held {
        let mut held = self.empty();
        for cache in self.caches() {
            for (title, held) in self.titles.iter().zip(&mut held[cache]) {
                let whole = |&layer: &usize| {
                    title.ids(catalog, layer).all(|id| placement.holds(self.nodes[cache], ItemId(id as u32)))
                };
                *held = (0..self.layers).filter(whole).map(|layer| 1 << layer).sum();
            }
        }
        held
    }
}
