//! The timetable of CaVe-CoP, and the post between its parties.
//!
//! In each period the links update their prices and the viewers' routers fetch them, once for all
//! their viewers, as NDN would merge those Interests anyway. Half a period later the viewers ask
//! their routers. A round of placement takes two periods, and the stored content follows every few
//! rounds.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Variant,
    cache::{self, Cache},
    highest_price,
    link::Price,
    message::{Levels, Prices, Query, Reply, decode, encode},
    optimum::{self, Population},
    router::{Router, route},
    viewer::Viewer,
};
use crate::{
    model::{Bytes, Hop, Level, NodeId, Seconds, ViewerId, World},
    schemes::{Context, Message, Protocol, Request, Route},
};

/// The half periods in a round of placement.
const PHASES: u64 = 4;
const ROUNDS_PER_PLACEMENT: u64 = 5;
/// How often in the measured time the optimum is looked at.
const SAMPLES: f64 = 40.0;
const SAMPLE: u64 = u64::MAX;

pub struct CaveCop {
    variant: Variant,
    period: Seconds,
    headroom: f64,
    highest_price: f64,
    /// By the hop that Interests take, the real and the pseudo price.
    links: Vec<[Price; 2]>,
    routers: Vec<Router>,
    caches: BTreeMap<NodeId, Cache>,
    /// Those who are watching, by their devices.
    viewers: BTreeMap<NodeId, (ViewerId, Viewer)>,
    /// The optimum at each sample, and what the last was worked out for.
    optima: Vec<f64>,
    sampled: Option<(Population, usize)>,
}

impl CaveCop {
    pub fn new(world: &World, variant: Variant, period: Seconds, headroom: f64) -> Self {
        Self {
            variant,
            period,
            headroom,
            highest_price: highest_price(world),
            links: vec![
                [Price::starting_at(highest_price(world)), Price::default()];
                2 * world.topology.links().len()
            ],
            routers: world.topology.routers().map(|_| Router::default()).collect(),
            caches: world.caches().map(|node| (node, Cache::new(&world.catalog))).collect(),
            viewers: BTreeMap::new(),
            optima: Vec::new(),
            sampled: None,
        }
    }

    fn prices(&self, hop: Hop) -> Prices {
        let [real, pseudo] = &self.links[hop.index()];
        Prices { real: real.value as f32, pseudo: pseudo.value as f32 }
    }

    fn update_links(&mut self, world: &World, pseudo_too: bool) {
        for (hop, [real, pseudo]) in (0..).map(Hop).zip(&mut self.links) {
            let capacity = world.topology.link(hop).rate.mbps() * (1.0 - self.headroom);
            real.update_real(capacity, self.highest_price);
            if pseudo_too {
                pseudo.update_pseudo(capacity, self.highest_price);
            }
        }
    }

    fn update_caches(&mut self, context: &mut Context<'_>, store: bool) {
        let world = context.world;
        for (&node, cache) in self.caches.iter_mut().filter(|(node, _)| world.capacity(**node) > Bytes(0)) {
            cache.round(&world.catalog, world.capacity(node), self.highest_price);
            if store {
                let held = cache.rounded(&world.catalog, world.capacity(node));
                place(context, node, cache, held);
            }
        }
    }

    /// Each router with viewers asks every router on its ways to the sources, and itself.
    fn fetch_status(&self, context: &mut Context<'_>) {
        let world = context.world;
        let edges: BTreeSet<NodeId> =
            self.viewers.values().map(|(id, _)| world.viewers[id.index()].edge).collect();
        for edge in edges {
            let ways =
                self.caches.keys().chain(&world.origins).flat_map(|&source| route(world, edge, source));
            let asked: BTreeSet<NodeId> = ways.map(|hop| world.topology.to(hop)).chain([edge]).collect();
            asked.into_iter().for_each(|router| context.send(edge, router, encode(&Query::Status)));
        }
    }

    fn viewers_act(&mut self, context: &mut Context<'_>, phase: u64) {
        let world = context.world;
        for (&node, (id, viewer)) in &mut self.viewers {
            let video = viewer.video;
            if phase % 2 == 1 {
                context.send(node, world.viewers[id.index()].edge, encode(&Query::Offers { video }));
            }
            if phase == 0 {
                viewer
                    .bids
                    .keys()
                    .for_each(|&cache| context.send(node, cache, encode(&Query::Bids { video })));
            } else if phase == 2
                && self.variant != Variant::CacheAllVersions
                && let Some((source, level)) = viewer.choose_pseudo(&world.catalog)
            {
                context.send(node, source, encode(&Query::Pseudo { video, level }));
                if !world.origins.contains(&source) {
                    viewer.bids.entry(source).or_default();
                }
            }
        }
    }

    fn answer(
        &mut self,
        world: &World,
        node: NodeId,
        came_by: Option<Hop>,
        asker: NodeId,
        query: Query,
    ) -> Option<Reply> {
        let cache = self.caches.get_mut(&node).filter(|_| world.capacity(node) > Bytes(0));
        match query {
            Query::Status => {
                let held = cache.map(|cache| cache.held.clone()).unwrap_or_default();
                let prices =
                    world.topology.hops_from(node).iter().map(|hop| self.prices(hop.reverse())).collect();
                Some(Reply::Status { prices, held })
            }
            Query::Offers { video } => {
                let access = self.prices(came_by?);
                let mut offers: Vec<_> = self.routers[node.index()].offers(world, node, video).collect();
                offers.iter_mut().for_each(|offer| offer.prices = offer.prices + access);
                Some(Reply::Offers { video, offers })
            }
            Query::Bids { video } => {
                Some(Reply::Bids { video, bids: cache?.bids_of(&world.catalog, asker, video) })
            }
            Query::Pseudo { video, level } => {
                cache?.on_pseudo_request(&world.catalog, asker, video, level);
                None
            }
        }
    }

    fn population(&self, world: &World) -> Population {
        let mut population = Population::new();
        for (id, viewer) in self.viewers.values() {
            let who = &world.viewers[id.index()];
            *population.entry((who.audience, who.edge, viewer.video)).or_default() += 1;
        }
        population
    }

    fn sample_optimum(&mut self, context: &mut Context<'_>) {
        let world = context.world;
        let state =
            (self.population(world), world.changes.iter().filter(|(at, _)| at.0 <= context.now).count());
        let known = self.optima.last().copied().filter(|_| self.sampled.as_ref() == Some(&state));
        self.optima.push(known.or_else(|| optimum::utility(world, &state.0, None)).unwrap_or(f64::NAN));
        self.sampled = Some(state);
        context.wake(Seconds((world.duration.0 - world.warmup.0) / SAMPLES), SAMPLE);
    }
}

/// Makes a cache hold just this, by video.
fn place(context: &mut Context<'_>, node: NodeId, cache: &mut Cache, held: Vec<Levels>) {
    for keep in [false, true] {
        for (video, (before, after)) in (0..).zip(cache.held.iter().zip(&held)) {
            let changed = if keep { after & !before } else { before & !after };
            let levels = (0..context.world.catalog.levels()).filter(|level| changed >> level & 1 == 1);
            levels.for_each(|level| context.place(node, video, level, keep));
        }
    }
    cache.held = held;
}

/// The baseline's placement: whole videos while they fit, by their popularity among the viewers
/// nearest the cache.
fn most_popular(world: &World, node: NodeId) -> Vec<Levels> {
    let (catalog, ways) = (&world.catalog, world.topology.toward(node));
    let nearest = world.viewers.iter().map(|viewer| ways.cost(viewer.edge)).fold(f64::INFINITY, f64::min);
    let mut popularity = vec![0.0; catalog.videos() as usize];
    for viewer in world.viewers.iter().filter(|viewer| ways.cost(viewer.edge) == nearest) {
        let audience = &world.audiences[viewer.audience];
        let order = audience.videos_by_rank(world, viewer.edge);
        order
            .into_iter()
            .zip(audience.rank_shares(world))
            .for_each(|(video, share)| popularity[video as usize] += share);
    }
    let mut videos: Vec<u32> = (0..catalog.videos()).collect();
    videos.sort_by(|&a, &b| popularity[b as usize].total_cmp(&popularity[a as usize]));
    let (all, mut held, mut room) =
        ((1 << catalog.levels()) - 1, vec![0; videos.len()], world.capacity(node));
    for video in videos {
        if cache::size(catalog, video, all) <= room {
            room -= cache::size(catalog, video, all);
            held[video as usize] = all;
        }
    }
    held
}

impl Protocol for CaveCop {
    fn start(&mut self, context: &mut Context<'_>) {
        let world = context.world;
        if self.variant == Variant::CacheAllVersions {
            self.caches
                .iter_mut()
                .for_each(|(&node, cache)| place(context, node, cache, most_popular(world, node)));
        }
        context.wake(self.period, 0);
        context.wake(Seconds(world.warmup.0 + (world.duration.0 - world.warmup.0) / SAMPLES / 2.0), SAMPLE);
    }

    /// The token counts half periods.
    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {
        if token == SAMPLE {
            return self.sample_optimum(context);
        }
        let (round, phase) = (token / PHASES, token % PHASES);
        if phase == 0 && self.variant != Variant::CacheAllVersions {
            self.update_caches(context, round % ROUNDS_PER_PLACEMENT == 0);
        }
        if phase % 2 == 0 {
            self.update_links(context.world, phase == 0);
            self.fetch_status(context);
        }
        self.viewers_act(context, phase);
        context.wake(Seconds(self.period.0 / 2.0), token + 1);
    }

    fn on_query(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        came_by: Option<Hop>,
        message: &Message,
    ) -> Option<Vec<u8>> {
        let (world, query) = (context.world, decode(&message.body)?);
        let (video, level) = match query {
            Query::Status => (0, 0),
            Query::Offers { video } | Query::Bids { video } => (video, 0),
            Query::Pseudo { video, level } => (video, level),
        };
        if video >= world.catalog.videos()
            || level >= world.catalog.levels()
            || !world.topology.is_router(node)
        {
            return None;
        }
        if let (Query::Pseudo { .. }, Some(hop)) = (&query, came_by) {
            self.links[hop.index()][1].load += world.catalog.bitrate(level).mbps();
        }
        (node == message.asked)
            .then(|| self.answer(world, node, came_by, message.asker, query))?
            .as_ref()
            .map(encode)
    }

    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, message: &Message) {
        let topology = &context.world.topology;
        match (decode(&message.body), self.viewers.get_mut(&node)) {
            (Some(Reply::Status { prices, held }), _)
                if topology.is_router(node) && topology.is_router(message.asked) =>
            {
                self.routers[node.index()].on_status(context.world, message.asked, prices, held);
            }
            (Some(Reply::Offers { video, offers }), Some((_, viewer))) if video == viewer.video => {
                viewer.offers = offers
            }
            (Some(Reply::Bids { video, bids }), Some((_, viewer))) if video == viewer.video => {
                viewer.bids.insert(message.asked, bids);
            }
            _ => {}
        }
    }

    fn on_viewer(&mut self, context: &mut Context<'_>, id: ViewerId, video: Option<u32>) {
        let (world, greedy) = (context.world, self.variant == Variant::GreedyVersion);
        let node = world.viewers[id.index()].node;
        match video {
            Some(video) => self
                .viewers
                .insert(node, (id, Viewer::new(&world.catalog, world.audience(id).device, video, greedy))),
            None => self.viewers.remove(&node),
        };
    }

    fn level(&mut self, context: &mut Context<'_>, id: ViewerId) -> Option<Level> {
        let world = context.world;
        if self.variant == Variant::GreedyVersion {
            return Some(world.audience(id).device.native_level(&world.catalog));
        }
        self.viewers.get(&world.viewers[id.index()].node)?.1.choose(&world.catalog)
    }

    fn limits_load(&self) -> bool {
        self.variant != Variant::GreedyVersion
    }

    fn route(&mut self, _: &mut Context<'_>, _: &Request) -> Route {
        Route::HopByHop
    }

    fn next_hop(&mut self, context: &mut Context<'_>, came_by: Hop, request: &Request) -> Option<Hop> {
        let world = context.world;
        self.routers[world.topology.to(came_by).index()].next_hop(
            world,
            came_by,
            world.catalog.item(request.item),
        )
    }

    fn on_forward(&mut self, _: &mut Context<'_>, hop: Hop, request: &Request) {
        self.links[hop.index()][0].load += request.size.bits() / 1e6 / self.period.0;
    }

    fn assess(&mut self, context: &mut Context<'_>) -> Option<(f64, f64)> {
        let (world, population) = (context.world, self.population(context.world));
        let held = |cache: NodeId, video: u32| self.caches[&cache].held[video as usize];
        optimum::utility(world, &population, Some(&held)).zip(optimum::utility(world, &population, None))
    }

    fn report(&mut self, _: &mut Context<'_>, metrics: &mut BTreeMap<String, f64>) {
        let optimum = self.optima.iter().sum::<f64>() / self.optima.len() as f64;
        metrics.insert("utility_ratio".into(), metrics["utility"] / optimum);
        metrics.insert("optimal_utility".into(), optimum);
    }
}
