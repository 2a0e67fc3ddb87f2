//! Schedules CaVe-CoP's rounds and delivers its control messages.
//!
//! In each period the links update their prices and the viewers' routers fetch them, once for all
//! their viewers, as NDN would merge those Interests anyway. Half a period later the viewers ask
//! their routers. A round of placement takes two periods, and the stored content follows every few
//! rounds. Where a [`Reckoning`] applies, a query is handed straight to the node that it is for.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Variant,
    bulletin::Bulletin,
    cache::{Cache, Worksheet},
    highest_price, lead,
    link::Price,
    message::{Prices, Query, Reply},
    meter::StreamMeter,
    optimum,
    placement::{most_popular, place},
    reckoning::{Reckoning, asked_by},
    router::{Router, route},
    viewer::Viewer,
    yardstick::{SAMPLES, Yardstick},
};
use crate::{
    model::{Bytes, Fill, Hop, ItemId, Level, NodeId, Seconds, Turn, ViewerId, World},
    schemes::{
        Context, Message, Protocol, Request, Route,
        wire::{arrival, decode, encode, size},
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
    /// By router.
    caches: Vec<Cache>,
    worksheet: Worksheet,
    /// The caches and the origins, including caches that have failed.
    sources: BTreeSet<NodeId>,
    /// With long segments.
    meter: Option<StreamMeter>,
    /// By viewing.
    viewers: BTreeMap<u64, Viewer>,
    yardstick: Yardstick,
    reckoning: Option<Reckoning>,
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
            caches: world.topology.routers().map(|_| Cache::new(memory)).collect(),
            sources: world.caches().chain(world.origins.iter().copied()).collect(),
            worksheet: Worksheet::default(),
            viewers: BTreeMap::new(),
            meter: lead(world).map(|_| StreamMeter::default()),
            yardstick,
            reckoning: None,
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
        for node in world.caches() {
            let cache = &mut self.caches[node.index()];
            cache.round(&world.catalog, world.capacity(node), self.highest_price, &mut self.worksheet);
            if store {
                let held = cache.rounded(&world.catalog, world.capacity(node));
                place(context, node, cache, held);
            }
        }
    }

    /// Each router with viewers asks every router on its ways to the sources, and itself.
    fn fetch_status(&mut self, context: &mut Context<'_>) {
        let world = context.world;
        self.sources.extend(world.caches().chain(world.origins.iter().copied()));
        let edges: BTreeSet<NodeId> =
            self.viewers.values().map(|viewer| world.viewers[viewer.id.index()].edge).collect();
        // Under the other fills, a reply depends on what has come to the cache by the moment of the query.
        if self.reckoning.as_ref().is_none_or(|reckoning| !reckoning.is_on)
            || world.planning.fill != Fill::AtOnce
        {
            for edge in edges {
                let asked = asked_by(world, edge, &self.sources).into_iter();
                asked.for_each(|router| context.send(edge, router, encode(&Query::Status)));
            }
            return;
        }
        // The stores take up a new plan as soon as this hook returns.
        world.topology.routers().for_each(|router| self.update_status(world, router, |_| true));
        if let Some(reckoning) = &mut self.reckoning {
            reckoning.ask_for_status(world, context.now, edges, &self.sources, &self.bulletins);
        }
    }

    /// Hands a router the status replies that were worked out, as far as they have reached it before a time.
    fn catch_up(&mut self, world: &World, now: f64, router: NodeId) {
        if let Some(reckoning) = &mut self.reckoning {
            let hear =
                |of: NodeId| self.routers[router.index()].on_status(of, &self.bulletins[of.index()].status);
            reckoning.arrived(world, now, router).for_each(hear);
        }
    }

    fn viewers_act(&mut self, context: &mut Context<'_>, phase: u64) {
        let (world, mut viewers) = (context.world, std::mem::take(&mut self.viewers));
        for (&viewing, viewer) in &mut viewers {
            let (who, video) = (&world.viewers[viewer.id.index()], viewer.video);
            viewer.receive(context.now);
            if phase % 2 == 1 {
                self.ask(context, viewer, who.edge, Query::Offers { viewing, video });
            } else if phase == 0 {
                self.ask_for_bids(context, viewing, viewer);
            } else if self.variant != Variant::CacheAllVersions {
                let way = || route(world, who.edge, world.origin_for(who.edge, video));
                let passed = (world.planning.fill == Fill::Passing)
                    .then(|| Vec::from_iter(way().map(|hop| world.topology.from(hop))));
                let Some((source, level)) = viewer.choose_pseudo(passed.as_deref()) else { continue };
                self.ask(context, viewer, source, Query::Pseudo { viewing, video, level });
                if !world.origins_of(video).contains(&source) {
                    viewer.on_pseudo_request(source);
                }
            }
        }
        self.viewers = viewers;
    }

    /// Sends a viewer's query, or does now what the query and its reply would do. Doing it early is safe, because
    /// nobody reads the bids or the pseudo loads before the next half period. Offers wait for their arrival time.
    fn ask(&mut self, context: &mut Context<'_>, viewer: &mut Viewer, asked: NodeId, query: Query) {
        let (world, now) = (context.world, context.now);
        let who = &world.viewers[viewer.id.index()];
        if self.reckoning.as_ref().is_none_or(|reckoning| !reckoning.covers(viewer.id)) {
            return context.send(who.node, asked, encode(&query));
        }
        let reply = self.answer(world, asked, who.access, &query);
        let Some(reckoning) = &mut self.reckoning else { return };
        let way = reckoning.count(world, now, who, asked, size(&query), reply.as_ref().map(size));
        match (query, reply) {
            (Query::Pseudo { level, .. }, _) => {
                let mbps = world.catalog.bitrate(level).mbps();
                way.iter().chain([&who.access]).for_each(|hop| self.links[hop.index()][1].load += mbps);
            }
            (_, Some(Reply::Offers { offers, .. })) => {
                viewer.coming = Some((arrival(world, now, [who.access; 2].iter()), offers));
            }
            _ => {}
        }
    }

    /// Asks each of a viewer's caches for its bids, as [`Self::ask`] would. These are most of the messages and all
    /// have one size, so they have a loop of their own that builds no reply.
    fn ask_for_bids(&mut self, context: &mut Context<'_>, viewing: u64, viewer: &mut Viewer) {
        let (world, video, who) = (context.world, viewer.video, &context.world.viewers[viewer.id.index()]);
        let query = Query::Bids { viewing, video };
        let Some(reckoning) = self.reckoning.as_mut().filter(|reckoning| reckoning.covers(viewer.id)) else {
            return viewer.caches.iter().for_each(|&cache| context.send(who.node, cache, encode(&query)));
        };
        let (query, reply) =
            (size(&query), size(&Reply::Bids { viewing, bids: vec![0.0; world.catalog.levels() as usize] }));
        for place in 0..viewer.caches.len() {
            let cache = viewer.caches[place];
            viewer.on_bids(cache, self.caches[cache.index()].bids_of(&world.catalog, viewing, video));
            reckoning.count(world, context.now, who, cache, query, Some(reply));
        }
    }

    fn update_status(&mut self, world: &World, router: NodeId, holds: impl Fn(ItemId) -> bool) {
        let is_cache = world.capacity(router) > Bytes(0);
        let stock = is_cache.then(|| self.caches[router.index()].stored(&world.catalog, holds));
        let prices = world.topology.hops_from(router).iter().map(|hop| self.prices(hop.reverse())).collect();
        self.bulletins[router.index()].update(prices, stock, world.catalog.videos());
    }

    /// Answers a viewer's query. `access` is read only for offers, which come from the viewer's own router.
    fn answer(&mut self, world: &World, node: NodeId, access: Hop, query: &Query) -> Option<Reply> {
        let cache = Some(&mut self.caches[node.index()]).filter(|_| world.capacity(node) > Bytes(0));
        match *query {
            Query::Status => None,
            Query::Offers { viewing, video } => {
                let access = self.prices(access);
                Some(Reply::Offers {
                    viewing,
                    offers: self.routers[node.index()].offers(world, node, video, access),
                })
            }
            Query::Bids { viewing, video } => {
                Some(Reply::Bids { viewing, bids: cache?.bids_of(&world.catalog, viewing, video).collect() })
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

impl Protocol for CaveCop {
    fn start(&mut self, context: &mut Context<'_>) {
        let world = context.world;
        if self.variant == Variant::CacheAllVersions {
            for node in world.caches() {
                place(context, node, &mut self.caches[node.index()], most_popular(world, node));
            }
        }
        context.wake(self.period, 0);
        if world.duration.0.is_finite() {
            context
                .wake(Seconds(world.warmup.0 + (world.duration.0 - world.warmup.0) / SAMPLES / 2.0), SAMPLE);
        }
    }

    fn on_ideal_messages(&mut self, context: &mut Context<'_>, ideal: bool) {
        let world = context.world;
        if ideal && self.reckoning.is_none() {
            self.reckoning = Reckoning::new(world, self.period.0 / 2.0, &self.sources);
        }
        if !ideal {
            // What is under way arrives at once.
            world.topology.routers().for_each(|router| self.catch_up(world, f64::INFINITY, router));
            self.viewers.values_mut().for_each(|viewer| viewer.receive(f64::INFINITY));
        }
        self.reckoning.iter_mut().for_each(|reckoning| reckoning.is_on = ideal);
    }

    fn take_reckoned(&mut self, world: &World, now: f64, by_hop: &mut [f64]) {
        self.reckoning.iter_mut().for_each(|reckoning| reckoning.take_bytes(world, now, by_hop));
    }

    /// The token counts half periods.
    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {
        if token == SAMPLE {
            return self.sample_optimum(context);
        }
        let (world, round, phase) = (context.world, token / PHASES, token % PHASES);
        if phase == 0 && self.variant != Variant::CacheAllVersions {
            self.update_caches(context, round % ROUNDS_PER_PLACEMENT == 0);
        }
        if phase % 2 == 0 {
            self.update_links(world, context.now, phase == 0);
            self.fetch_status(context);
        } else {
            world.topology.routers().for_each(|router| self.catch_up(world, context.now, router));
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
        if node != message.asked {
            return None;
        }
        if query == Query::Status {
            self.update_status(world, node, |item| context.holdings.holds(node, item));
            return Some(self.bulletins[node.index()].reply());
        }
        self.catch_up(world, context.now, node);
        self.answer(world, node, came_by?, &query).as_ref().map(encode)
    }

    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, message: &Message) {
        let Some(bulletin) = self.bulletins.get_mut(message.asked.index()) else { return };
        match bulletin.read(&message.body) {
            Ok(status) if context.world.topology.is_router(node) => {
                self.routers[node.index()].on_status(message.asked, status);
            }
            Err(Some(Reply::Offers { viewing, offers })) if node == message.asker => {
                self.viewers.entry(viewing).and_modify(|viewer| viewer.offers = offers);
            }
            Err(Some(Reply::Bids { viewing, bids })) if node == message.asker => {
                self.viewers
                    .entry(viewing)
                    .and_modify(|viewer| viewer.on_bids(message.asked, bids.into_iter()));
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
        viewer.receive(context.now);
        // A viewer is at ease from one segment short of its lead on.
        let segment = world.catalog.segment_duration().0;
        let caution = lead(world).map_or(1.0, |lead| (lead.0 - segment) / turn.buffer.0.max(0.1 * segment));
        let quality = match self.variant {
            Variant::GreedyVersion => Some(world.audience(turn.viewer).device.native_level(&world.catalog)),
            _ => viewer.choose(caution.max(1.0)),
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
        let (world, here) = (context.world, context.world.topology.to(came_by));
        self.catch_up(world, context.now, here);
        self.routers[here.index()].next_hop(world, came_by, world.catalog.item(request.item))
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
        let held = |cache: NodeId, video: u32| self.caches[cache.index()].planned(video);
        optimum::utility(world, &population, Some(&held)).zip(optimum::utility(world, &population, None))
    }

    fn warning(&self) -> Option<String> {
        self.yardstick.warning()
    }

    fn report(&mut self, context: &mut Context<'_>, metrics: &mut BTreeMap<String, f64>) {
        let reckoned = self.reckoning.as_ref().map_or(0.0, |reckoning| reckoning.measured_bytes as f64);
        metrics.entry("control_bytes".into()).and_modify(|bytes| *bytes += reckoned);
        let optimum = self.yardstick.mean(context.world, context.now);
        metrics.insert("utility_ratio".into(), metrics["utility"] / optimum);
        metrics.insert("optimal_utility".into(), optimum);
    }
}
