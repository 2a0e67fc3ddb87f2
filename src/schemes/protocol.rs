//! The trait for the part of a scheme that acts during a run: it routes requests and exchanges control
//! messages.

use std::collections::BTreeMap;

use super::Plan;
pub use crate::model::TransferId;
use crate::model::{
    Bytes, Demand, Hop, ItemId, Level, NodeId, Seconds, Turn, ViewerId, World, random::Random,
};

#[derive(Debug, Clone, Copy)]
pub struct Request {
    pub transfer: TransferId,
    /// [`ViewerId::NOBODY`] in a user's own scenario, whose applications we do not know.
    pub viewer: ViewerId,
    /// The viewer's router.
    pub edge: NodeId,
    pub item: ItemId,
    pub video: u32,
    pub size: Bytes,
}

/// Where a request goes from its viewer's router. But for `Direct`, the first node on the way that
/// can answer does. One that would loop, or whose source has lost the item, starts again toward
/// the origin.
#[derive(Debug, Clone, PartialEq)]
pub enum Route {
    /// Along the default route to the origin.
    Origin,
    /// Along these hops, from the viewer's router to a node that holds the item.
    Path(Vec<Hop>),
    /// Along these hops to an origin, past every cache but that of the viewer's router.
    Direct(Vec<Hop>),
    /// Each router asks [`Protocol::next_hop`].
    HopByHop,
    /// It waits for [`Context::release`].
    Held,
}

/// A control message. In ndnSIM a query is an Interest and its reply a Data packet.
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    /// Who sent the query, in the reply too.
    pub asker: NodeId,
    /// Whom the query is for, in the reply too.
    pub asked: NodeId,
    pub body: Vec<u8>,
}

/// What a protocol wants done. The engine does it as soon as the hook returns.
#[derive(Debug)]
pub enum Command {
    Wake {
        after: Seconds,
        token: u64,
    },
    Send(Message),
    Release(TransferId, Route),
    Place {
        node: NodeId,
        video: u32,
        level: Level,
        held: bool,
    },
    /// Puts in place the plan that [`Protocol::negotiate`] has come to.
    Adopt(Box<Plan>),
    /// For a held request: its router fetches this planned item over these hops, which must be up, and
    /// keeps it. Then the request is released, and counts as merged with that fetch.
    FetchFirst(TransferId, ItemId, Vec<Hop>),
    Keep(NodeId, ItemId),
    Discard(NodeId, ItemId),
    Fetch(NodeId, ItemId, Vec<Hop>),
}

/// An amount of room in a cache. It is not [`Bytes`], because a Content Store may count packets, and a packet
/// then takes the same room whatever its size. [`Context::space`] and [`Context::footprint`] give amounts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Space(pub u64);

/// What the caches hold now. Origins are not caches.
pub trait Holdings {
    fn holds(&self, node: NodeId, item: ItemId) -> bool;

    /// See [`Context::footprint`].
    fn footprint(&self, _node: NodeId, size: Bytes) -> Space {
        Space(size.0)
    }
}

/// What a hook can see and do.
pub struct Context<'a> {
    /// Seconds since the start.
    pub now: f64,
    /// The network as it is now: failed links are down, and failed caches have no capacity.
    pub world: &'a World,
    pub holdings: &'a dyn Holdings,
    pub random: &'a mut Random,
    pub commands: &'a mut Vec<Command>,
}

impl Context<'_> {
    /// Whether the warm-up is over.
    pub fn measuring(&self) -> bool {
        self.now >= self.world.warmup.0
    }

    /// All the room of a cache, for a protocol that decides what the cache keeps.
    pub fn space(&self, node: NodeId) -> Space {
        Space(self.world.capacity(node).0)
    }

    /// The room that an item of this size takes in a cache.
    pub fn footprint(&self, node: NodeId, size: Bytes) -> Space {
        self.holdings.footprint(node, size)
    }

    /// Has [`Protocol::on_timer`] called with the token.
    pub fn wake(&mut self, after: Seconds, token: u64) {
        self.commands.push(Command::Wake { after, token });
    }

    /// Sends a query along the default route. It may be lost.
    pub fn send(&mut self, asker: NodeId, asked: NodeId, body: Vec<u8>) {
        self.commands.push(Command::Send(Message { asker, asked, body }));
    }

    /// Sends a held request on its way. One that has been given up meanwhile is ignored.
    pub fn release(&mut self, transfer: TransferId, route: Route) {
        self.commands.push(Command::Release(transfer, route));
    }

    /// Puts all segments of one level of a video into a cache, or takes them out. Take out first:
    /// a cache that would be overfilled ends the run with an error.
    pub fn place(&mut self, node: NodeId, video: u32, level: Level, held: bool) {
        self.commands.push(Command::Place { node, video, level, held });
    }

    /// From [`Protocol::on_data`]: has the cache hold the passing item until it is discarded. Discard
    /// first: an item that does not fit is reported to [`Protocol::on_lost`].
    pub fn keep(&mut self, node: NodeId, item: ItemId) {
        self.commands.push(Command::Keep(node, item));
    }

    /// Takes an item out of a cache. Transfers that have begun go on.
    pub fn discard(&mut self, node: NodeId, item: ItemId) {
        self.commands.push(Command::Discard(node, item));
    }

    /// Has a router ask for an item for itself, along these hops or, with none, toward the origin. It comes
    /// to [`Protocol::on_data`] like any other, or never if its way fails.
    pub fn fetch(&mut self, node: NodeId, item: ItemId, path: Vec<Hop>) {
        self.commands.push(Command::Fetch(node, item, path));
    }
}

/// Every hook has a default, so a protocol writes only those that it needs.
#[expect(unused_variables, reason = "the defaults name their parameters for the reader")]
pub trait Protocol: Send {
    /// At time zero, after any first plan.
    fn start(&mut self, context: &mut Context<'_>) {}

    /// A plan is due. With `true` the protocol makes it by messages, in place of the scheme's planner,
    /// and ends with [`Command::Adopt`]. Each row of the demand is known only at its own router.
    fn negotiate(&mut self, context: &mut Context<'_>, demand: &Demand) -> bool {
        false
    }

    /// After each plan has been put in place.
    fn on_plan(&mut self, context: &mut Context<'_>, plan: &Plan) {}

    /// Once for each request, as the viewer makes it, even if its own router will answer.
    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        Route::Origin
    }

    /// At each router that cannot answer a [`Route::HopByHop`] request. `None`: toward the origin.
    fn next_hop(&mut self, context: &mut Context<'_>, came_by: Hop, request: &Request) -> Option<Hop> {
        None
    }

    /// A request has crossed a hop, its access link included, so its data will cross the reverse.
    /// Not called beyond the router where it merges with another.
    fn on_forward(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request) {}

    /// An item has come to the router that sent its request on `hop`. That is one of `path`, the hops from
    /// the request's first router to whatever answered. Says whether the item is offered to the router's
    /// policy, if it has one.
    fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request, path: &[Hop]) -> bool {
        true
    }

    /// A request has been given up after so many of its bytes came to a router, by the reverse of this hop.
    fn on_wasted(&mut self, context: &mut Context<'_>, hop: Hop, bytes: Bytes) {}

    /// A cache no longer has an item that it was told to keep, as after a failure.
    fn on_lost(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) {}

    /// Right after `start`, if the protocol takes over from an earlier instance because the network has other
    /// nodes or links: a cache holds this item, which that instance had kept. Returns whether this instance
    /// keeps it too. Otherwise the item goes to the policy for spare room.
    fn inherit(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) -> bool {
        false
    }

    /// Once for each request, when it has arrived or been given up, with every hop that
    /// `on_forward` was told of.
    fn on_finish(&mut self, context: &mut Context<'_>, request: &Request, hops: &[Hop]) {}

    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {}

    /// At each node that a query reaches, with the hop that it came by (none if a node asks
    /// itself). What the asked node returns travels back as the reply.
    fn on_query(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        came_by: Option<Hop>,
        query: &Message,
    ) -> Option<Vec<u8>> {
        None
    }

    /// At each node that a reply reaches, the asker last.
    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, reply: &Message) {}

    /// From now on a message takes just its links' delays, or with `false` no longer does. While it does, a
    /// protocol may work out what its messages would bring in place of sending them. It then adds their bytes
    /// to `control_bytes` in [`Self::report`].
    fn on_ideal_messages(&mut self, context: &mut Context<'_>, ideal: bool) {}

    /// For `--detail`: adds to each hop the bytes of the messages that it has worked out since the last call.
    fn take_reckoned(&mut self, world: &World, now: f64, by_hop: &mut [f64]) {}

    /// The viewing of this number has started a video, or with `None` has ended.
    fn on_viewing(&mut self, context: &mut Context<'_>, viewer: ViewerId, viewing: u64, video: Option<u32>) {}

    /// For the `directed` player: the quality of a viewing's next segment, or `None` to skip it.
    fn level(&mut self, context: &mut Context<'_>, turn: Turn) -> Option<Level> {
        Some(context.world.audience(turn.viewer).device.native_level(&context.world.catalog))
    }

    /// Whether it keeps the viewers' load down by what it sees of their requests. A paced viewer then
    /// holds none back, since that would hide an overload from it.
    fn limits_load(&self) -> bool {
        false
    }

    /// Whether it places content by a plan, which [`Self::assess`] can then judge.
    fn has_plan(&self) -> bool {
        false
    }

    /// For a protocol that places content: what its placement is worth now, and a bound on any.
    fn assess(&mut self, context: &mut Context<'_>) -> Option<(f64, f64)> {
        None
    }

    /// At the end: adds the protocol's own figures to the run's metrics.
    fn report(&mut self, context: &mut Context<'_>, metrics: &mut BTreeMap<String, f64>) {}

    /// What the user should know of the run, once it has ended.
    fn warning(&self) -> Option<String> {
        None
    }
}
