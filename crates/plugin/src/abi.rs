//! The plug-in interface as C sees it. Its comments go into reelcache.h.
//!
//! Structs cross it by pointer and one at a time, so they can gain fields at their ends. Whoever adds one
//! raises `PLUGIN_REVISION`, and reads a plug-in's structs only as far as its own revision had them.

#![allow(missing_docs, reason = "a field whose name says it all has no comment in the header")]

use std::ffi::{c_char, c_void};

/// Rises when a declaration in this header changes in a way that breaks compiled callers.
pub const ABI_VERSION: u32 = 1;

/// Rises when the structs of plug-ins gain fields. reelcache loads plug-ins of its own revision and all before.
pub const PLUGIN_REVISION: u32 = 2;

/// No node, item or level.
pub const NONE: u32 = 0xffff_ffff;

/// From a forwarding rule's `route`: each router asks `next_hop`.
pub const HOP_BY_HOP: u32 = 0xffff_fffe;

/// The most bytes in a control message, which must fit one packet.
pub const MOST_MESSAGE_BYTES: u32 = 8000;

/// cbindgen:ignore
pub const USUAL_BUFFER_S: f64 = 30.0;

/// What a router knows of passing data. The source is whatever answered: an origin or a cache.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Passage {
    /// 1 at the first cache below the source, 2 at the next, and so on.
    pub hops_from_source: u32,
    /// The value of `hops_from_source` at the last cache of the delivery path.
    pub path_hops: u32,
    /// The capacity of this cache and of those that the data has still to pass.
    pub capacity_ahead: u64,
    /// Whether this is the cache nearest the consumer.
    pub is_edge: bool,
    /// Whether this cache has the highest betweenness on the delivery path. Among equals, only the one nearest
    /// the consumer has.
    pub is_most_central: bool,
}

/// What a cache's key stands for, and who asks for it.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct SegmentRequest {
    pub video: u32,
    pub segment: u32,
    pub level: u32,
    /// A number that all requests of one viewer share.
    pub viewer: u32,
    pub time_s: f64,
    pub segment_duration_s: f64,
}

/// How often the viewers of one router fetch one item.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Demand {
    pub node: u32,
    pub item: u32,
    pub video: u32,
    pub segment: u32,
    pub level: u32,
    pub bytes: u64,
    /// Requests per second.
    pub rate: f64,
}

/// One fetch of one item: a whole segment in a scenario file, and one Interest in a user's own scenario.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Request {
    /// No other request that is under way has the same.
    pub id: u32,
    /// The first router on its way.
    pub edge: u32,
    pub item: u32,
    pub video: u32,
    pub segment: u32,
    pub level: u32,
    pub bytes: u64,
}

/// What a player knows of its viewing.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct View {
    pub video: u32,
    /// The one that the hook is about.
    pub segment: u32,
    /// In the video, this one included.
    pub segments_left: u32,
    /// The number of levels in the video's bitrate ladder.
    pub levels: u32,
    /// The level that it last asked for, or `REELCACHE_NONE`.
    pub last_level: u32,
    /// The level that the scenario gives this viewing, for players that do not adapt.
    pub wanted_level: u32,
    pub segment_duration_s: f64,
    /// Received and not yet played.
    pub buffer_s: f64,
    /// How long playback has stalled in this viewing so far. The waits at the start and after a seek are no stalls.
    pub stall_s: f64,
    /// The number of levels in the longest ladder of the catalogue, for a model whose input has a fixed size.
    pub most_levels: u32,
}

/// One segment's download, so far.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Download {
    pub level: u32,
    pub bytes: u64,
    pub received_bytes: u64,
    /// Since it was asked for.
    pub time_s: f64,
    /// From then to its first byte.
    pub latency_s: f64,
    /// The stall that this segment has ended. This field and the following are zero until the segment has arrived.
    pub stall_s: f64,
    /// What the segment adds to the sums behind the metrics `qoe_linear` and `qoe_log`. A viewing's first adds 0.
    pub qoe_linear: f64,
    pub qoe_log: f64,
    /// The links between the viewer and the node that answered, the viewer's own included.
    pub hops: u32,
    /// Whether a cache answered, as `hit_ratio` counts it. A request that merged with another is no hit.
    pub from_cache: bool,
}

/// One instance of a part: for one cache, one run or one viewing. Every hook gets it, and calls its functions
/// with it, as in `ctx->random(ctx)`.
///
/// A call with a bad argument, or from a hook that may not make it, does nothing and ends the run with a message
/// once the hook returns. Nodes, items and levels count from 0.
#[repr(C)]
pub struct Context {
    /// What `create` returned.
    pub state: *mut c_void,

    /// In any hook, and in `create`: an option as a number, in seconds, bytes or bit/s if it has a unit. `true` is 1.
    pub number: unsafe extern "C" fn(ctx: *const Context, option: *const c_char) -> f64,
    /// An option as it was written. The string lasts as long as the instance.
    pub text: unsafe extern "C" fn(ctx: *const Context, option: *const c_char) -> *const c_char,
    /// From 0 up to but not including 1. It follows the run's seed.
    pub random: unsafe extern "C" fn(ctx: *const Context) -> f64,
    /// Adds a value to one of the part's `sums` or `means`, unless the run is still warming up.
    pub record: unsafe extern "C" fn(ctx: *const Context, metric: *const c_char, value: f64),
    /// Ends the run with this message once the hook returns.
    pub fail: unsafe extern "C" fn(ctx: *const Context, message: *const c_char),

    /// For eviction and admission: the size of the cache, in the unit of its items' sizes.
    pub own_capacity: unsafe extern "C" fn(ctx: *const Context) -> u64,

    /// For planners and forwarding: the number of routers, origins included.
    pub nodes: unsafe extern "C" fn(ctx: *const Context) -> u32,
    /// The bytes of a node's cache; 0 if it has none, or while that is down.
    pub capacity: unsafe extern "C" fn(ctx: *const Context, node: u32) -> u64,
    /// One of the nodes to which a working link leads, or `REELCACHE_NONE` past the last.
    pub neighbour: unsafe extern "C" fn(ctx: *const Context, node: u32, index: u32) -> u32,
    /// The next node on the default route, or `REELCACHE_NONE` at its end and where there is no way.
    pub toward: unsafe extern "C" fn(ctx: *const Context, from: u32, to: u32) -> u32,
    /// The total metric of the default route; infinite where there is no way.
    pub distance: unsafe extern "C" fn(ctx: *const Context, from: u32, to: u32) -> f64,
    /// The origin of an item that is nearest to a node.
    pub origin: unsafe extern "C" fn(ctx: *const Context, node: u32, item: u32) -> u32,
    /// An item's number, or `REELCACHE_NONE` if the catalogue has no such item.
    pub item: unsafe extern "C" fn(ctx: *const Context, video: u32, segment: u32, level: u32) -> u32,
    /// In bit/s; 0 while the link is down.
    pub link_rate: unsafe extern "C" fn(ctx: *const Context, node: u32, neighbour: u32) -> f64,
    /// One way, in seconds.
    pub link_delay: unsafe extern "C" fn(ctx: *const Context, node: u32, neighbour: u32) -> f64,

    /// For planners: one of the demands above zero, by node and then by item, or null past the last. It lasts
    /// until `plan` returns.
    pub demand: unsafe extern "C" fn(ctx: *const Context, index: usize) -> *const Demand,
    /// The bytes that the plan has left free in a node's cache.
    pub room: unsafe extern "C" fn(ctx: *const Context, node: u32) -> u64,
    /// Puts an item into a cache if it fits, and says whether the cache now has it.
    pub place: unsafe extern "C" fn(ctx: *const Context, node: u32, item: u32) -> bool,

    /// For forwarding and players: the seconds since the start.
    pub now: unsafe extern "C" fn(ctx: *const Context) -> f64,

    /// For forwarding: whether a node's cache holds an item.
    pub holds: unsafe extern "C" fn(ctx: *const Context, node: u32, item: u32) -> bool,
    /// The bit/s that viewers' requests have asked a neighbour for, over the last segment duration.
    pub link_load: unsafe extern "C" fn(ctx: *const Context, node: u32, neighbour: u32) -> f64,
    /// In `route`: the request passes this node before its source, or before the next such node.
    pub via: unsafe extern "C" fn(ctx: *const Context, node: u32),
    /// Has `timer` called with the token.
    pub wake: unsafe extern "C" fn(ctx: *const Context, after_s: f64, token: u64),
    /// Sends a query along the default route. The body is copied. A query or its reply may be lost.
    pub send: unsafe extern "C" fn(ctx: *const Context, from: u32, to: u32, body: *const c_void, size: usize),
    /// In `query`: answers it. The body is copied.
    pub reply: unsafe extern "C" fn(ctx: *const Context, body: *const c_void, size: usize),
    /// Has a router ask the origin for an item, for its own cache.
    pub fetch: unsafe extern "C" fn(ctx: *const Context, node: u32, item: u32),
    /// In `data`, with `fills_stores`: has the node hold the passing item until it is discarded. It returns false,
    /// and does nothing, if the item does not fit beside those that are kept.
    pub keep: unsafe extern "C" fn(ctx: *const Context) -> bool,
    /// With `fills_stores`: takes a kept item out of a cache.
    pub discard: unsafe extern "C" fn(ctx: *const Context, node: u32, item: u32),

    /// For players: the nominal bit/s of a level, with every layer that it needs.
    pub bitrate: unsafe extern "C" fn(ctx: *const Context, level: u32) -> f64,
    /// The real size at a level of the segment that comes `ahead` after the view's.
    pub segment_bytes: unsafe extern "C" fn(ctx: *const Context, ahead: u32, level: u32) -> u64,

    /// The `data` of the part that this is an instance of.
    pub data: *const c_void,
}

/// What every kind of part has. Only `name` is required. Instances in different runs are on different threads
/// at once, so a part keeps all that changes in its state. No hook may throw.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Part {
    /// Letters, digits, `-` and `_`.
    pub name: *const c_char,
    /// One line for `reelcache list`.
    pub summary: *const c_char,
    /// Each option with its default, as in `p=0.1:period=2s`. A user's value must be of the default's kind.
    pub options: *const c_char,
    /// The metrics that are the sums of what all instances record, as in `probes,detours`.
    pub sums: *const c_char,
    /// Those that are the means.
    pub means: *const c_char,
    /// Makes one instance's state. That of a forwarding rule may also set timers and send.
    pub create: Option<unsafe extern "C" fn(ctx: *const Context) -> *mut c_void>,
    /// Frees a state that is not null.
    pub destroy: Option<unsafe extern "C" fn(state: *mut c_void)>,
    /// What all instances share and none changes, such as a model. Hooks find it as `ctx->data`.
    pub data: *const c_void,
}

/// An eviction rule, with an instance for each cache. The cache keeps the index and accounts for space.
///
/// An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one of `insert`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct EvictionHooks {
    /// Before each `hit` or `miss` in a scenario file's run. Elsewhere keys stay opaque.
    pub describe: Option<unsafe extern "C" fn(ctx: *const Context, key: u64, request: *const SegmentRequest)>,
    /// A request found the item.
    pub hit: Option<unsafe extern "C" fn(ctx: *const Context, key: u64)>,
    /// A request did not find the item, which may be offered later, or never.
    pub miss: Option<unsafe extern "C" fn(ctx: *const Context, key: u64)>,
    /// An item is about to come in, and items of `shortfall` in total size must leave first. False keeps it out.
    pub accept:
        Option<unsafe extern "C" fn(ctx: *const Context, key: u64, size: u64, shortfall: u64) -> bool>,
    /// Required. Forgets one held item and returns its key. It is called only while an item is held.
    pub evict: Option<unsafe extern "C" fn(ctx: *const Context) -> u64>,
    /// Required. The accepted item is now held.
    pub insert: Option<unsafe extern "C" fn(ctx: *const Context, key: u64, size: u64)>,
    /// Required. A held item was erased from outside. It is not called for what `evict` returned.
    pub remove: Option<unsafe extern "C" fn(ctx: *const Context, key: u64)>,
    /// An item that is not held is unlikely to come again, so a rule that remembers every key may drop this one.
    pub forget: Option<unsafe extern "C" fn(ctx: *const Context, key: u64)>,
}

/// An admission rule, with an instance for each cache.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct AdmissionHooks {
    /// As for an eviction rule.
    pub describe: Option<unsafe extern "C" fn(ctx: *const Context, key: u64, request: *const SegmentRequest)>,
    /// A request has come to the cache, and has found the item or not.
    pub request: Option<unsafe extern "C" fn(ctx: *const Context, key: u64, hit: bool)>,
    /// Required. Asked once for each passing item that is not held and could fit.
    pub admits: Option<
        unsafe extern "C" fn(ctx: *const Context, key: u64, size: u64, passage: *const Passage) -> bool,
    >,
    /// Spares the host the work of finding the passage, which is then null.
    pub ignores_passage: bool,
}

/// A placement planner, with an instance for each run.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct PlannerHooks {
    /// Required. Fills the empty caches with `place`, and returns the plan's worth in its own terms. What is not
    /// placed again is dropped.
    pub plan: Option<unsafe extern "C" fn(ctx: *const Context) -> f64>,
}

/// A forwarding rule, with one instance for all the routers of a run. Every hook is optional. What a hook
/// asks for, such as a message or a fetch, is done when it returns.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct ForwardingHooks {
    /// Once for each request, at its edge, even if that will answer it. Returns the node to ask, by the default
    /// route; `REELCACHE_NONE` for the origin; or `REELCACHE_HOP_BY_HOP`, as is taken without this hook if there is
    /// a `next_hop`. The first node on the way that has the item answers.
    pub route: Option<unsafe extern "C" fn(ctx: *const Context, request: *const Request) -> u32>,
    /// At a node that cannot answer. `from` is the node before, or `REELCACHE_NONE` at the edge. Returns a
    /// neighbour, or `REELCACHE_NONE` for the next on the way to the origin.
    pub next_hop: Option<
        unsafe extern "C" fn(ctx: *const Context, request: *const Request, node: u32, from: u32) -> u32,
    >,
    /// The item has come to a node on its way back. Says whether it is offered to that node's cache policy.
    pub data: Option<unsafe extern "C" fn(ctx: *const Context, request: *const Request, node: u32) -> bool>,
    /// Once for each request, when it has arrived or been given up.
    pub finish: Option<unsafe extern "C" fn(ctx: *const Context, request: *const Request)>,
    pub timer: Option<unsafe extern "C" fn(ctx: *const Context, token: u64)>,
    /// A query has reached the node that it is for. The body need not be aligned.
    pub query: Option<
        unsafe extern "C" fn(ctx: *const Context, node: u32, from: u32, body: *const c_void, size: usize),
    >,
    /// A reply has reached the node that asked.
    pub answer: Option<
        unsafe extern "C" fn(ctx: *const Context, node: u32, from: u32, body: *const c_void, size: usize),
    >,
    /// A cache no longer has an item that was kept, as after a failure.
    pub lost: Option<unsafe extern "C" fn(ctx: *const Context, node: u32, item: u32)>,
    /// Whether it fills the caches itself, with `keep` and `discard`, in place of a policy.
    pub fills_stores: bool,
}

/// A player, with an instance for each viewing. It fetches one segment at a time, and starts to play on the first.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct PlayerHooks {
    /// Required. The level of the next segment.
    pub choose: Option<unsafe extern "C" fn(ctx: *const Context, view: *const View) -> u32>,
    /// A segment has arrived, and is in the buffer.
    pub downloaded:
        Option<unsafe extern "C" fn(ctx: *const Context, view: *const View, download: *const Download)>,
    /// After that: the next request waits until the buffer has fallen to so many seconds. Without it, 30.
    pub buffer_target: Option<unsafe extern "C" fn(ctx: *const Context, view: *const View) -> f64>,
    /// Every so often during a download above the lowest level: whether to give it up, and choose again.
    pub abandons: Option<
        unsafe extern "C" fn(ctx: *const Context, view: *const View, download: *const Download) -> bool,
    >,
}

/// Takes a plug-in's parts, and copies what it is given. If one is refused, none is added.
#[repr(C)]
pub struct Registry {
    pub eviction: unsafe extern "C" fn(add: *const Registry, part: *const Part, hooks: *const EvictionHooks),
    pub admission:
        unsafe extern "C" fn(add: *const Registry, part: *const Part, hooks: *const AdmissionHooks),
    pub planner: unsafe extern "C" fn(add: *const Registry, part: *const Part, hooks: *const PlannerHooks),
    pub forwarding:
        unsafe extern "C" fn(add: *const Registry, part: *const Part, hooks: *const ForwardingHooks),
    pub player: unsafe extern "C" fn(add: *const Registry, part: *const Part, hooks: *const PlayerHooks),
    /// Refuses the whole plug-in, with this message.
    pub fail: unsafe extern "C" fn(add: *const Registry, message: *const c_char),
    /// Declares a file or a folder that the plug-in reads, such as a model, so that a change in it repeats the
    /// stored runs. A relative path starts at the working directory.
    pub reads: unsafe extern "C" fn(add: *const Registry, path: *const c_char),
}

/// What a plug-in's library exports as `reelcache_plugin`. The macro `REELCACHE_PLUGIN` defines it.
#[repr(C)]
pub struct Plugin {
    pub abi_version: u32,
    pub revision: u32,
    pub add_parts: Option<unsafe extern "C" fn(add: *const Registry)>,
}
