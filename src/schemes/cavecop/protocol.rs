//! Schedules CaVe-CoP's rounds and delivers its control messages.
//!
//! In each period the links update their prices and the viewers' routers fetch them, once for all
//! their viewers, as NDN would merge those Interests anyway. Half a period later the viewers ask
//! their routers. A round of placement takes two periods, and the stored content follows every few
//! rounds.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Variant,
    bulletin::Bulletin,
    cache::{self, Cache},
    highest_price, lead,
    link::Price,
    message::{Levels, Prices, Query, Reply},
    meter::StreamMeter,
    optimum,
    router::{Router, route},
    viewer::Viewer,
    yardstick::{SAMPLES, Yardstick},
};
use crate::{
    model::{Bytes, Fill, Hop, Level, NodeId, Seconds, Turn, ViewerId, World},
    schemes::{
        Context, Message, Protocol, Request, Route,
        wire::{decode, encode},
    },
};

/// The half periods in a round of placement.
const PHASES: u64 = 4;
const ROUNDS_PER_PLACEMENT: u64 = 5;
/// The rounds that a cache's running average remembers where a placement appears at once.
const MEMORY_ROUNDS: f64 = 25.0;
/// Where it does not, that many times a video's length, since a version takes whole viewings to arrive.
const MEMORY_VIDEOS: f64 = 25.0;
const SAMPLE: u64 = u64::MAX;

pub struct CaveCop {
    variant: Variant,
    period: Seconds,
    headroom: f64,
    highest_price: f64,
    /// By the hop that Interests take, the real and the pseudo price.
    links: Vec<[Price; 2]>,
    routers: Vec<Router>,
    /// By router.
    bulletins: Vec<Bulletin>,
    caches: BTreeMap<NodeId, Cache>,
    /// With long segments.
    meter: Option<StreamMeter>,
    /// By viewing.
    viewers: BTreeMap<u64, Viewer>,
    yardstick: Yardstick,
}

impl CaveCop {
    pub fn new(
        world: &World,
        variant: Variant,
        period: Seconds,
        headroom: f64,
        yardstick: Yardstick,
    ) -> Self {
        let catalog = &world.catalog;
        let segments = catalog.item_count() as f64 / f64::from(catalog.videos() * catalog.levels());
        let slow = MEMORY_VIDEOS * segments * catalog.segment_duration().0 / (2.0 * period.0);
        let memory =
            if world.planning.fill == Fill::AtOnce { MEMORY_ROUNDS } else { slow.max(MEMORY_ROUNDS) };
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
            bulletins: world.topology.routers().map(|_| Bulletin::default()).collect(),
            caches: world.caches().map(|node| (node, Cache::new(catalog, memory))).collect(),
            viewers: BTreeMap::new(),
            meter: lead(world).map(|_| StreamMeter::default()),
            yardstick,
        }
    }

    fn prices(&self, hop: Hop) -> Prices {
        let [real, pseudo] = &self.links[hop.index()];
        Prices { real: real.value as f32, pseudo: pseudo.value as f32 }
    }

    fn update_links(&mut self, world: &World, now: f64, pseudo_too: bool) {
        for (hop, mbps) in self.meter.iter_mut().flat_map(|meter| meter.loads(now)) {
            self.links[hop.index()][0].load += mbps;
        }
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
            self.viewers.values().map(|viewer| world.viewers[viewer.id.index()].edge).collect();
        for edge in edges {
            let ways =
                self.caches.keys().chain(&world.origins).flat_map(|&source| route(world, edge, source));
            let asked: BTreeSet<NodeId> = ways.map(|hop| world.topology.to(hop)).chain([edge]).collect();
            asked.into_iter().for_each(|router| context.send(edge, router, encode(&Query::Status)));
        }
    }

    fn viewers_act(&mut self, context: &mut Context<'_>, phase: u64) {
        let world = context.world;
        for (&viewing, viewer) in &mut self.viewers {
            let (who, video) = (&world.viewers[viewer.id.index()], viewer.video);
            let node = who.node;
            if phase % 2 == 1 {
                context.send(node, who.edge, encode(&Query::Offers { viewing, video }));
            }
            if phase == 0 {
                viewer
                    .bids
                    .keys()
                    .for_each(|&cache| context.send(node, cache, encode(&Query::Bids { viewing, video })));
            } else if phase == 2 && self.variant != Variant::CacheAllVersions {
                let way = || route(world, who.edge, world.origin_for(who.edge, video));
                let passed = (world.planning.fill == Fill::Passing)
                    .then(|| Vec::from_iter(way().map(|hop| world.topology.from(hop))));
                let Some((source, level)) = viewer.choose_pseudo(&world.catalog, passed.as_deref()) else {
                    continue;
                };
                context.send(node, source, encode(&Query::Pseudo { viewing, video, level }));
                if !world.origins.contains(&source) {
                    viewer.bids.entry(source).or_default();
                }
            }
        }
    }

    fn answer(
        &mut self,
        context: &Context<'_>,
        node: NodeId,
        came_by: Option<Hop>,
        query: Query,
    ) -> Option<Vec<u8>> {
        let world = context.world;
        let cache = self.caches.get_mut(&node).filter(|_| world.capacity(node) > Bytes(0));
        match query {
            Query::Status => {
                let holds = |item| context.holdings.holds(node, item);
                let held = cache.map(|cache| cache.stored(&world.catalog, holds));
                let prices =
                    world.topology.hops_from(node).iter().map(|hop| self.prices(hop.reverse())).collect();
                Some(self.bulletins[node.index()].write(prices, held, world.catalog.videos()))
            }
            Query::Offers { viewing, video } => {
                let access = self.prices(came_by?);
                let offers = self.routers[node.index()].offers(world, context.now, node, video, access);
                Some(encode(&Reply::Offers { viewing, offers }))
            }
            Query::Bids { viewing, video } => {
                Some(encode(&Reply::Bids { viewing, bids: cache?.bids_of(&world.catalog, viewing, video) }))
            }
            Query::Pseudo { viewing, video, level } => {
                cache?.on_pseudo_request(&world.catalog, viewing, video, level);
                None
            }
        }
    }

    fn sample_optimum(&mut self, context: &mut Context<'_>) {
        let world = context.world;
        self.yardstick.sample(world, context.now, optimum::population(world, self.viewers.values()));
        context.wake(Seconds((world.duration.0 - world.warmup.0) / SAMPLES), SAMPLE);
    }
}

/// Makes a cache hold just this, by video.
fn place(context: &mut Context<'_>, node: NodeId, cache: &mut Cache, held: Vec<Levels>) {
    for keep in [false, true] {
        for (video, (before, after)) in (0..).zip(cache.planned.iter().zip(&held)) {
            let changed = if keep { after & !before } else { before & !after };
            let levels = (0..context.world.catalog.levels()).filter(|level| changed >> level & 1 == 1);
            levels.for_each(|level| context.place(node, video, level, keep));
        }
    }
    cache.plan(held);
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
            self.update_links(context.world, context.now, phase == 0);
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
            Query::Offers { video, .. } | Query::Bids { video, .. } => (video, 0),
            Query::Pseudo { video, level, .. } => (video, level),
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
        (node == message.asked).then(|| self.answer(context, node, came_by, query))?
    }

    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, message: &Message) {
        let Some(bulletin) = self.bulletins.get_mut(message.asked.index()) else { return };
        match bulletin.read(&message.body) {
            Ok(status) if context.world.topology.is_router(node) => {
                self.routers[node.index()].on_status(context.world, message.asked, status);
            }
            Err(Some(Reply::Offers { viewing, offers })) if node == message.asker => {
                self.viewers.entry(viewing).and_modify(|viewer| viewer.offers = offers);
            }
            Err(Some(Reply::Bids { viewing, bids })) if node == message.asker => {
                self.viewers.entry(viewing).and_modify(|viewer| _ = viewer.bids.insert(message.asked, bids));
            }
            _ => {}
        }
    }

    fn on_viewing(&mut self, context: &mut Context<'_>, id: ViewerId, viewing: u64, video: Option<u32>) {
        let (world, greedy) = (context.world, self.variant == Variant::GreedyVersion);
        let (catalog, device) = (&world.catalog, world.audience(id).device);
        let worth = device.utility(catalog.bitrate(catalog.levels() - 1)).max(0.0);
        self.yardstick.change(world, context.now, if video.is_some() { worth } else { -worth });
        match video {
            Some(video) => self.viewers.insert(viewing, Viewer::new(catalog, id, device, video, greedy)),
            None => self.viewers.remove(&viewing),
        };
    }

    fn level(&mut self, context: &mut Context<'_>, turn: Turn) -> Option<Level> {
        let (world, viewer) = (context.world, self.viewers.get_mut(&turn.viewing)?);
        viewer.segment = turn.segment;
        // A viewer is at ease from one segment short of its lead on.
        let segment = world.catalog.segment_duration().0;
        let caution = lead(world).map_or(1.0, |lead| (lead.0 - segment) / turn.buffer.0.max(0.1 * segment));
        let quality = match self.variant {
            Variant::GreedyVersion => Some(world.audience(turn.viewer).device.native_level(&world.catalog)),
            _ => viewer.choose(&world.catalog, caution.max(1.0)),
        };
        viewer.quality = quality.unwrap_or(0);
        quality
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

    fn on_forward(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request) {
        let (mbit, segment) = (request.size.bits() / 1e6, context.world.catalog.segment_duration().0);
        match &mut self.meter {
            Some(meter) => meter.on_request(hop, request.transfer, mbit / segment, context.now + segment),
            None => self.links[hop.index()][0].load += mbit / self.period.0,
        }
    }

    fn on_finish(&mut self, _: &mut Context<'_>, request: &Request, hops: &[Hop]) {
        if let Some(meter) = &mut self.meter {
            hops.iter().for_each(|&hop| meter.on_answer(hop, request.transfer));
        }
    }

    fn has_plan(&self) -> bool {
        true
    }

    fn assess(&mut self, context: &mut Context<'_>) -> Option<(f64, f64)> {
        let (world, population) = (context.world, optimum::population(context.world, self.viewers.values()));
        let held = |cache: NodeId, video: u32| self.caches[&cache].planned[video as usize];
        optimum::utility(world, &population, Some(&held)).zip(optimum::utility(world, &population, None))
    }

    fn warning(&self) -> Option<String> {
        self.yardstick.warning()
    }

    fn report(&mut self, context: &mut Context<'_>, metrics: &mut BTreeMap<String, f64>) {
        let optimum = self.yardstick.mean(context.world, context.now);
        metrics.insert("utility_ratio".into(), metrics["utility"] / optimum);
        metrics.insert("optimal_utility".into(), optimum);
    }
}
