//! Runs a protocol that knows whole videos and their viewers over a program's own packets.
//!
//! The protocol is shown a world of its own, whose catalogue has the videos that the program has listed. Every node
//! there has one viewer of each kind of device. A node's Interests for one segment count as one request.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde_json::json;

use super::videos::Videos;
use crate::{
    Error, Result, Scenario,
    input::scenario::FORMAT,
    model::{
        Ability, Audience, Bytes, Device, Hop, ItemId, Level, NodeId, Published, Seconds, TransferId, Turn,
        Viewer, ViewerId, World,
    },
    schemes::{Context, Holdings, Message, Protocol, Request, Route},
};

/// The seconds for which a timer is put off while the network has no producer.
const WAIT_FOR_PRODUCER: Seconds = Seconds(0.1);

/// The viewer that stands for a node's players with one kind of device.
pub fn viewer_on(node: NodeId, device: &str) -> Result<ViewerId> {
    let names = Device::BUILT_IN.map(|(name, _)| name);
    let kind = names
        .iter()
        .position(|&name| name == device)
        .ok_or_else(|| Error::unknown("device", device, names))?;
    Ok(ViewerId(node.0.saturating_mul(names.len() as u32).saturating_add(kind as u32)))
}

/// The world that the protocol is shown.
pub fn video_world(real: &World, videos: &Videos) -> Result<World> {
    let plain = json!({
        "format": FORMAT, "topology": {"links": [["a", "b", "1Mbps", "0s"]]}, "origins": ["a"], "viewers": [{"nodes": ["b"]}],
        "catalog": {"videos": 1, "segments": 1, "segment_duration": "1s", "bitrates": ["1Mbps"]},
    });
    let habits = Scenario::from_document("the program's players", plain).resolve()?.0.audiences.remove(0);
    let audience = |(_, device): (&str, Device)| Audience {
        device: device.for_catalog(&videos.catalog),
        ..habits.clone()
    };
    let mut world = World {
        abilities: &[Ability::Videos, Ability::Viewers],
        audiences: Device::BUILT_IN.map(audience).into(),
        ..World::published(videos.catalog.clone(), real.planning.clone(), real.warmup)
    };
    copy_network(real, &mut world, &vec![None; videos.catalog.videos() as usize]);
    Ok(world)
}

/// Gives the protocol's world the real network, its producers and its caches. `titles` has one title of the name
/// table for each video that has been asked for, from which the video's producers are known.
fn copy_network(real: &World, world: &mut World, titles: &[Option<u32>]) {
    let topology = &real.topology;
    let origins = real.published.as_ref().map(|published| published.origins.clone()).unwrap_or_default();
    let groups = titles.iter().map(|title| title.map_or(0, |title| real.video_group(title))).collect();
    world.published = Some(Published { origins, groups, video_places: None });
    (world.topology, world.origins, world.revision) =
        (topology.clone(), real.origins.clone(), world.revision + 1);
    let viewers_on = |node: NodeId| {
        // A node without a link has no viewing, so its viewers are never looked at.
        let access = topology.hops_from(node).first().copied();
        let (edge, access) = (access.map_or(node, |hop| topology.to(hop)), access.unwrap_or(Hop(0)));
        (0..Device::BUILT_IN.len()).map(move |audience| Viewer { node, edge, access, audience })
    };
    world.viewers = topology.routers().flat_map(viewers_on).collect();
    copy_capacities(real, world);
}

/// The store of a node with one link serves that node alone, so it is left to its eviction policy.
fn copy_capacities(real: &World, world: &mut World) {
    let capacity =
        |node| if real.topology.hops_from(node).len() > 1 { real.capacity(node) } else { Bytes(0) };
    let before = Vec::from_iter(world.caches());
    world.capacities = real.topology.routers().map(capacity).collect();
    world.revision += u64::from(!world.caches().eq(before));
}

/// One node's request for one segment.
struct Download {
    request: Request,
    /// The hops that any of its Interests has crossed.
    hops: Vec<Hop>,
    pending_interests: u32,
    last_answer: f64,
}

pub struct Adviser {
    protocol: Box<dyn Protocol>,
    world: World,
    /// The [`World::revision`] of the real network that `world` has.
    copied: Option<u64>,
    videos: Arc<Videos>,
    /// By video, one of its titles in the name table, once it has been asked for.
    titles: Vec<Option<u32>>,
    /// By the first hop of their Interests, and by item.
    downloads: FxHashMap<(Hop, ItemId), Download>,
    /// The first hop of each pending Interest.
    first_hops: FxHashMap<TransferId, Hop>,
    /// The ends of a link that video has crossed and that control messages cannot.
    unpriced: Option<[NodeId; 2]>,
}

/// What the stores hold, by the ids of the listed videos' catalogue.
struct Segments<'a>(&'a dyn Holdings, &'a Videos);

impl Holdings for Segments<'_> {
    fn holds(&self, node: NodeId, item: ItemId) -> bool {
        self.0.holds(node, self.1.in_table(self.1.catalog.item(item)))
    }
}

impl Adviser {
    pub fn new(protocol: Box<dyn Protocol>, world: World, videos: Arc<Videos>) -> Self {
        Self {
            protocol,
            titles: vec![None; world.catalog.videos() as usize],
            world,
            copied: None,
            videos,
            downloads: FxHashMap::default(),
            first_hops: FxHashMap::default(),
            unpriced: None,
        }
    }

    fn call<T>(
        &mut self,
        context: &mut Context<'_>,
        hook: impl FnOnce(&mut dyn Protocol, &mut Context<'_>) -> T,
    ) -> T {
        if self.copied.replace(context.world.revision) != Some(context.world.revision) {
            copy_network(context.world, &mut self.world, &self.titles);
        }
        let (world, holdings) = (&self.world, &Segments(context.holdings, &self.videos));
        let Context { now, ref mut random, ref mut commands, .. } = *context;
        hook(self.protocol.as_mut(), &mut Context { now, world, holdings, random, commands })
    }

    /// Turns the request for a packet into the request for its segment. `None` if the packet belongs to no listed video.
    fn segment_of(&self, packet: &Request) -> Option<Request> {
        let segment = self.videos.in_catalog(packet.item)?;
        let item = self.world.catalog.id(segment);
        Some(Request { item, video: segment.video, size: self.world.catalog.size(item), ..*packet })
    }

    /// Ends the downloads that have no Interest pending. Each is remembered for a segment's duration, so that it
    /// does not count twice if the player was only pausing between two packets.
    fn finish_downloads(&mut self, context: &mut Context<'_>) {
        let mut downloads = std::mem::take(&mut self.downloads);
        let forgotten = context.now - self.world.catalog.segment_duration().0;
        downloads.retain(|_, Download { request, hops, pending_interests, last_answer }| {
            if *pending_interests == 0 {
                self.call(context, |protocol, context| protocol.on_finish(context, request, hops));
            }
            *pending_interests > 0 || *last_answer > forgotten
        });
        self.downloads = downloads;
    }
}

impl Protocol for Adviser {
    fn start(&mut self, context: &mut Context<'_>) {
        self.call(context, |protocol, context| protocol.start(context));
    }

    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {
        if context.world.origins.is_empty() {
            return context.wake(WAIT_FOR_PRODUCER, token);
        }
        self.finish_downloads(context);
        copy_capacities(context.world, &mut self.world);
        self.call(context, |protocol, context| protocol.on_timer(context, token));
    }

    fn route(&mut self, context: &mut Context<'_>, packet: &Request) -> Route {
        let Some(request) = self.segment_of(packet) else { return Route::Origin };
        let title = &mut self.titles[request.video as usize];
        if title.is_none() {
            *title = Some(packet.video);
            self.world.published.get_or_insert_default().groups[request.video as usize] =
                context.world.video_group(packet.video);
            let (topology, way) =
                (&context.world.topology, context.world.origin_route(packet.edge, packet.video));
            let closed = way.into_iter().flatten().find(|&hop| !context.world.is_open(hop));
            self.unpriced = self.unpriced.or(closed.map(|hop| topology.link(hop).ends));
        }
        self.call(context, |protocol, context| protocol.route(context, &request))
    }

    fn next_hop(&mut self, context: &mut Context<'_>, came_by: Hop, packet: &Request) -> Option<Hop> {
        let request = self.segment_of(packet)?;
        self.call(context, |protocol, context| protocol.next_hop(context, came_by, &request))
    }

    fn on_forward(&mut self, context: &mut Context<'_>, hop: Hop, packet: &Request) {
        let Some(request) = self.segment_of(packet) else { return };
        let is_new = !self.first_hops.contains_key(&packet.transfer);
        let first = *self.first_hops.entry(packet.transfer).or_insert(hop);
        let begun = || Download { request, hops: Vec::new(), pending_interests: 0, last_answer: 0.0 };
        let download = self.downloads.entry((first, request.item)).or_insert_with(begun);
        download.pending_interests += u32::from(is_new);
        if !download.hops.contains(&hop) {
            download.hops.push(hop);
            let request = download.request;
            self.call(context, |protocol, context| protocol.on_forward(context, hop, &request));
        }
    }

    /// A segment counts at its nominal size, or at the size of its packets once those have come to more.
    fn on_data(&mut self, context: &mut Context<'_>, _: Hop, packet: &Request, _: &[Hop]) -> bool {
        if let Some(request) = self.segment_of(packet) {
            self.world
                .catalog
                .set_size(request.item, request.size.max(context.world.catalog.size(packet.item)));
        }
        true
    }

    fn on_finish(&mut self, context: &mut Context<'_>, packet: &Request, _: &[Hop]) {
        let key =
            self.first_hops.remove(&packet.transfer).zip(self.segment_of(packet).map(|request| request.item));
        if let Some(download) = key.and_then(|key| self.downloads.get_mut(&key)) {
            (download.pending_interests, download.last_answer) =
                (download.pending_interests - 1, context.now);
        }
    }

    fn on_query(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        came_by: Option<Hop>,
        query: &Message,
    ) -> Option<Vec<u8>> {
        self.call(context, |protocol, context| protocol.on_query(context, node, came_by, query))
    }

    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, reply: &Message) {
        self.call(context, |protocol, context| protocol.on_reply(context, node, reply));
    }

    fn on_viewing(&mut self, context: &mut Context<'_>, viewer: ViewerId, viewing: u64, video: Option<u32>) {
        self.call(context, |protocol, context| protocol.on_viewing(context, viewer, viewing, video));
    }

    fn level(&mut self, context: &mut Context<'_>, turn: Turn) -> Option<Level> {
        self.call(context, |protocol, context| protocol.level(context, turn))
    }

    fn warning(&self) -> Option<String> {
        self.unpriced.map(|[a, b]| {
            format!(
                "the advice ignored the load between nodes {} and {}, since that link is a shared medium or the scheme \
                 is not installed on both",
                a.0, b.0
            )
        })
    }
}
