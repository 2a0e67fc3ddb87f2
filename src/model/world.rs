//! One point of a scenario's sweep, with every input file read and every name resolved.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    sync::Arc,
};

use serde_json::{Map, Value};

use super::{
    Audience, Bandwidth, BitRate, Bytes, Catalog, Demand, Hop, Hosting, Item, LinkId, Moves, NodeId, Packets,
    Part, Planning, Releases, Seconds, Selection, Topology, Viewer, ViewerId, workload,
};

/// Something that the scenario makes happen.
#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    Join(Selection),
    Leave(Selection),
    OtherVideo(Selection),
    /// The viewers go to these routers in turn.
    Move(Selection, Vec<NodeId>),
    /// Each viewer starts this video at a random time within `over`.
    FlashCrowd {
        viewers: Selection,
        video: u32,
        over: Seconds,
    },
    LinkRate(LinkId, BitRate),
    LinkTrace(LinkId, Arc<Bandwidth>),
    LinkUp(LinkId, bool),
    CacheUp(Vec<NodeId>, bool),
    ReplaceVideos(u32),
}

impl Change {
    /// The viewers that it is about, if it is about viewers.
    pub fn selection(&self) -> Option<&Selection> {
        match self {
            Self::Join(viewers)
            | Self::Leave(viewers)
            | Self::OtherVideo(viewers)
            | Self::Move(viewers, _)
            | Self::FlashCrowd { viewers, .. } => Some(viewers),
            _ => None,
        }
    }
}

/// In a user's own scenario, the routing weight of a link that no request is steered over and no control
/// message crosses, so that ways between caches avoid it.
pub const DETOUR: f64 = 1e6;

/// Something that a data plane may be able to do. A scheme asks [`World::can`] in place of guessing its host.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ability {
    /// Items are the segments of known videos, whose durations and bitrates a scheme may read.
    Videos,
    /// The viewers and their edge routers are known, and a scheme may choose their quality.
    Viewers,
    /// The scenario says how popular each video is with the viewers.
    Popularity,
    /// A request is for a whole segment, and not for one packet. Waiting for a round then costs it little.
    WholeSegments,
    /// A router can make a lower version of a segment from a higher one.
    Transcoding,
    /// Control messages can reach every router, as often as the scheme's paper sends them.
    Negotiation,
    /// A router can ask for segments that no application has named yet.
    Prefetching,
}

impl Ability {
    /// The data plane of scenario files has them all.
    pub const ALL: &[Self] = &[
        Self::Videos,
        Self::Viewers,
        Self::Popularity,
        Self::WholeSegments,
        Self::Transcoding,
        Self::Negotiation,
        Self::Prefetching,
    ];
}

/// Who produces what in a user's own scenario.
#[derive(Debug, Clone, Default)]
pub struct Published {
    /// By group, its origins, of which there is at least one.
    pub origins: Vec<Vec<NodeId>>,
    /// By video, its group.
    pub groups: Vec<u32>,
    /// Where each packet is an item and a pattern reads its name: by video of the catalogue, the packet's place in the
    /// user's real video.
    pub video_places: Option<Vec<VideoPlace>>,
}

/// The segment and level that one packet belongs to.
#[derive(Debug, Clone, Copy)]
pub struct VideoPlace {
    /// Its video is a hash of the name's video field.
    pub item: Item,
    /// Whether it was the first packet of that segment and level to be seen. Its requests stand for the segment's.
    pub leads: bool,
}

#[derive(Debug, Clone)]
pub struct World {
    pub topology: Topology,
    /// Rises whenever the routes, the working caches or the origins may have changed during a run.
    pub revision: u64,
    pub origins: Vec<NodeId>,
    pub hosting: Hosting,
    /// Only in a user's own scenario, where it takes the place of `hosting`. There the catalogue grows
    /// as names appear, there are no viewers, and each request is one Interest.
    pub published: Option<Published>,
    /// What the data plane that runs this world can do.
    pub abilities: &'static [Ability],
    /// By router. Zero where there is no cache, and at an origin of everything.
    pub capacities: Vec<Bytes>,
    /// By router, the operator and the region that the scenario lists it under.
    pub operators: BTreeMap<NodeId, String>,
    pub regions: BTreeMap<NodeId, String>,
    pub catalog: Catalog,
    /// The videos that viewers choose from. Those above wait for a `replace-videos` event.
    pub on_offer: Range<u32>,
    pub releases: Option<Releases>,
    pub audiences: Vec<Audience>,
    pub viewers: Vec<Viewer>,
    /// From the scenario's demand file.
    pub given_demand: Option<Demand>,
    pub changes: Vec<(Seconds, Change)>,
    /// Zero in a scenario that is only planned.
    pub duration: Seconds,
    pub warmup: Seconds,
    pub planning: Planning,
    pub packets: Packets,
    pub merge_requests: bool,
    /// From this time on, no policy admits anything.
    pub freeze_caches: Option<Seconds>,
    pub control_loss: f64,
    pub max_viewings: Option<usize>,
    /// Seeds what stays the same over all runs: generated networks, sampled nodes, rankings.
    pub layout_seed: u64,
    /// By the name of a part.
    pub options: BTreeMap<String, Map<String, Value>>,
}

impl World {
    /// For a user's own scenario, of which nothing is known yet.
    pub fn published(catalog: Catalog, planning: Planning, warmup: Seconds) -> Self {
        Self {
            topology: Topology::default(),
            revision: 0,
            origins: Vec::new(),
            hosting: Hosting::default(),
            published: Some(Published::default()),
            abilities: &[],
            capacities: Vec::new(),
            operators: BTreeMap::new(),
            regions: BTreeMap::new(),
            on_offer: 0..catalog.videos(),
            catalog,
            releases: None,
            audiences: Vec::new(),
            viewers: Vec::new(),
            given_demand: None,
            changes: Vec::new(),
            duration: Seconds(f64::INFINITY),
            warmup,
            planning,
            packets: Packets::default(),
            merge_requests: true,
            freeze_caches: None,
            control_loss: 0.0,
            max_viewings: None,
            layout_seed: 0,
            options: BTreeMap::new(),
        }
    }

    pub fn can(&self, ability: Ability) -> bool {
        self.abilities.contains(&ability)
    }

    pub fn audience(&self, viewer: ViewerId) -> &Audience {
        &self.audiences[self.viewers[viewer.index()].audience]
    }

    /// Gives the viewers' links their traces. The first viewer draws as the one of number `first`.
    pub fn draw_traces(&mut self, seed: u64, first: u32) {
        for (number, viewer) in self.viewers.iter().enumerate() {
            if let Some(pool) = &self.audiences[viewer.audience].traces {
                let course = pool.draw(seed, first + number as u32);
                self.topology.change_link(viewer.access.link(), |link| link.follow(course));
            }
        }
    }

    /// Whether a link follows a trace or is paused, now or at any other time.
    pub fn varies(&self, link: LinkId) -> bool {
        let varies = |(_, change): &(Seconds, Change)| match *change {
            Change::LinkRate(changed, rate) => changed == link && rate.0 == 0.0,
            Change::LinkTrace(changed, _) => changed == link,
            _ => false,
        };
        self.topology.link(link.forward()).course.is_some() || self.changes.iter().any(varies)
    }

    /// Whether no control message is lost, and no link between routers ever changes.
    pub fn has_steady_trunks(&self) -> bool {
        let trunks = 0..self.topology.router_links().len() as u32;
        self.control_loss == 0.0 && trunks.map(LinkId).all(|link| self.is_steady(link))
    }

    /// Whether a link keeps its rate and its delay, and stays up, for the whole run.
    pub fn is_steady(&self, link: LinkId) -> bool {
        let disturbs = |(_, change): &(Seconds, Change)| match *change {
            Change::LinkRate(changed, _) | Change::LinkTrace(changed, _) | Change::LinkUp(changed, _) => {
                changed == link
            }
            _ => false,
        };
        self.topology.link(link.forward()).course.is_none() && !self.changes.iter().any(disturbs)
    }

    pub fn has_cache_failures(&self) -> bool {
        self.changes.iter().any(|(_, change)| matches!(change, Change::CacheUp(..)))
    }

    /// The routers to which a viewer may move during the run.
    pub fn destinations(&self) -> BTreeSet<NodeId> {
        let mut routers = BTreeSet::new();
        for audience in &self.audiences {
            match &audience.moves {
                Moves::None => {}
                Moves::Random { among, .. } => routers.extend(among),
                Moves::Logged(moves) => routers.extend(moves.iter().map(|&(.., router)| router)),
            }
        }
        for (_, change) in &self.changes {
            if let Change::Move(_, to) = change {
                routers.extend(to);
            }
        }
        routers
    }

    pub fn viewer_ids(&self) -> impl Iterator<Item = ViewerId> + use<> {
        (0..self.viewers.len() as u32).map(ViewerId)
    }

    /// Whether a scheme may send requests and messages of its own over a hop.
    pub fn is_open(&self, hop: Hop) -> bool {
        self.published.is_none() || self.topology.link(hop).metric < DETOUR
    }

    pub fn capacity(&self, node: NodeId) -> Bytes {
        self.capacities.get(node.index()).copied().unwrap_or_default()
    }

    /// The routers that have a cache.
    pub fn caches(&self) -> impl Iterator<Item = NodeId> + Clone + '_ {
        self.topology.routers().filter(|&node| self.capacity(node) > Bytes(0))
    }

    /// Withdraws the first videos on offer, and releases as many new ones.
    pub fn replace_videos(&mut self, count: u32) {
        self.on_offer = self.on_offer.start + count..self.on_offer.end + count;
    }

    /// The videos of one group have the same origins.
    pub fn video_groups(&self) -> u32 {
        match (&self.published, self.hosting) {
            (Some(published), _) => published.origins.len() as u32,
            (None, Hosting::Split) => self.origins.len() as u32,
            (None, Hosting::Replicated) => 1,
        }
    }

    pub fn video_group(&self, video: u32) -> u32 {
        let listed = |published: &Published| published.groups[video as usize];
        self.published.as_ref().map_or_else(|| video % self.video_groups(), listed)
    }

    fn group_origins(&self, group: u32) -> &[NodeId] {
        match (&self.published, self.hosting) {
            (Some(published), _) => &published.origins[group as usize],
            (None, Hosting::Split) => std::slice::from_ref(&self.origins[group as usize]),
            (None, Hosting::Replicated) => &self.origins,
        }
    }

    /// The origins that hold a video.
    pub fn origins_of(&self, video: u32) -> &[NodeId] {
        self.group_origins(self.video_group(video))
    }

    /// The nearest origin of a group of videos; among equals, the first listed.
    pub fn group_origin(&self, router: NodeId, group: u32) -> NodeId {
        let cost = |origin: &NodeId| self.topology.toward(*origin).cost(router);
        let origins = self.group_origins(group);
        origins.iter().copied().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(origins[0])
    }

    /// The nearest origin that holds a video.
    pub fn origin_for(&self, router: NodeId, video: u32) -> NodeId {
        self.group_origin(router, self.video_group(video))
    }

    /// The default route from a router to a video's origin, unless failures have cut it.
    pub fn origin_route(&self, router: NodeId, video: u32) -> Option<Vec<Hop>> {
        self.topology.route(router, self.origin_for(router, video))
    }

    /// The demand file if there is one, and otherwise what the viewers imply.
    pub fn expected_demand(&self) -> Cow<'_, Demand> {
        self.given_demand.as_ref().map_or_else(|| Cow::Owned(workload::expected_demand(self)), Cow::Borrowed)
    }

    /// The part with the scenario's options for it filled in. Its own options win.
    pub fn with_options(&self, part: &Part) -> Part {
        let mut options = self.options.get(&part.name).cloned().unwrap_or_default();
        options.extend(part.options.clone());
        Part { name: part.name.clone(), options }
    }
}
