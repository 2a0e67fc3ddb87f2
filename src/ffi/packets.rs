//! A running engine's packets: what the host reports, and what it is told to do.

use super::{
    Fault, Status, borrow,
    engine::{Engine, Item, check_index},
    output, slice,
};
use crate::{
    control::{ControlPlane, QueryStep},
    model::{self, Hop, ItemId, LinkId, NodeId, World},
    network::{self, Answer},
    packet::{self, Interest, Output},
    schemes,
    viewing::Notice,
};

/// One packet's worth of an item. The host gives each chunk a name of its own.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
pub struct Chunk {
    pub item: Item,
    pub index: u32,
}

/// A control message. The query is an Interest and the reply a Data packet; both carry these
/// fields. Give each query a name of its own, so that none is merged or answered from a store.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Message {
    /// The node that sent the query.
    pub asker: u32,
    /// The node that the query is for.
    pub asked: u32,
    /// From the engine, it is lent until the next call on it.
    pub body: *const u8,
    pub body_size: usize,
}

/// What an action asks of the host. A host ignores kinds that it does not know.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ActionKind {
    /// There is nothing more to do.
    None = 0,
    /// The client at `node` sends an Interest for `chunk`, with `nonce` and a lifetime of `seconds`.
    SendInterest = 1,
    /// `node` sends `message` as a query. It goes first through `reelcache_engine_on_query` there.
    SendQuery = 2,
    /// Read `link` again: its rate has changed, it has gone down or come up, or its viewer has moved and its end
    /// `b` is another router.
    LinkChanged = 3,
    /// Read `node` again: the host's own store there has failed and is emptied, or is back.
    StoreChanged = 4,
    /// For tracing: the viewer at `node` has got `chunk.item`, of `bytes`, in `seconds`, over `hops`.
    Segment = 5,
    /// For tracing: the viewer at `node` has come out of a stall of `seconds`.
    Stall = 6,
    /// After a fluid warm-up with `host_caches`: put Data of `bytes` for `chunk` into the store of `node`.
    Preload = 7,
}

/// Something for the host to do. Fields that its kind does not name are zero.
#[repr(C)]
pub struct Action {
    pub kind: ActionKind,
    pub node: u32,
    pub link: u32,
    pub chunk: Chunk,
    pub nonce: u32,
    pub hops: u32,
    pub bytes: u64,
    pub seconds: f64,
    pub message: Message,
}

/// What a node does with an Interest.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecisionKind {
    /// Send a Nack for a chunk; drop a query in silence.
    Refuse = 0,
    /// Send it out on `link`, unless another face's Interest for the name is pending on that link.
    Forward = 1,
    /// After `delay_s`, answer with Data of `payload_bytes`. For a query, answer with `reply`.
    Serve = 2,
    /// Hand it to this node's producer, which answers with Data of `payload_bytes`.
    Produce = 3,
}

/// The answer to an Interest. Fields that its kind does not name are zero.
#[repr(C)]
pub struct Decision {
    pub kind: DecisionKind,
    pub link: u32,
    pub payload_bytes: u32,
    /// The node's cache serves it. Otherwise a served chunk is one that has just passed by.
    pub from_cache: bool,
    pub delay_s: f64,
    pub reply: Message,
}

pub(super) const NO_MESSAGE: Message = Message { asker: 0, asked: 0, body: std::ptr::null(), body_size: 0 };

impl Action {
    fn at(kind: ActionKind, node: NodeId) -> Self {
        let (chunk, message) = (Chunk::default(), NO_MESSAGE);
        Self { kind, node: node.0, link: 0, chunk, nonce: 0, hops: 0, bytes: 0, seconds: 0.0, message }
    }
}

impl Decision {
    fn of(kind: DecisionKind) -> Self {
        Self { kind, link: 0, payload_bytes: 0, from_cache: false, delay_s: 0.0, reply: NO_MESSAGE }
    }

    fn forward(hop: Hop) -> Self {
        Self { link: hop.link().0, ..Self::of(DecisionKind::Forward) }
    }
}

impl Chunk {
    /// Its item, if the catalogue has this chunk.
    pub(super) fn check(self, world: &World) -> Result<ItemId, Fault> {
        let item = model::Item::from(self.item);
        if !world.catalog.contains(item) {
            return Err(Fault::bad_argument(format!("the catalogue has no {item:?}")));
        }
        let id = world.catalog.id(item);
        check_index("chunk", self.index, packet::chunk_count(world, id) as usize).map(|_| id)
    }
}

impl Message {
    pub(super) unsafe fn read(message: *const Self, world: &World) -> Result<schemes::Message, Fault> {
        let message = unsafe { borrow(message, "message")? };
        let body = unsafe { slice(message.body, message.body_size, "body")? }.to_vec();
        let node = |node| check_index("node", node, world.topology.nodes().len()).map(NodeId);
        Ok(schemes::Message { asker: node(message.asker)?, asked: node(message.asked)?, body })
    }

    /// The body goes into `lent`.
    pub(super) fn lend(message: schemes::Message, lent: &mut Vec<u8>) -> Self {
        *lent = message.body;
        Self { asker: message.asker.0, asked: message.asked.0, body: lent.as_ptr(), body_size: lent.len() }
    }
}

/// The hop by which a query has come to a node: none at its asker.
pub(super) fn came_by(
    world: &World,
    node: NodeId,
    link: u32,
    query: &schemes::Message,
) -> Result<Option<Hop>, Fault> {
    let astray = || Fault::bad_argument(format!("link {link} does not end at node {}", node.0));
    (node != query.asker).then(|| world.topology.arriving(LinkId(link), node).ok_or_else(astray)).transpose()
}

impl Decision {
    pub(super) fn for_query(step: QueryStep, query: schemes::Message, lent: &mut Vec<u8>) -> Self {
        match step {
            QueryStep::End => Self::of(DecisionKind::Refuse),
            QueryStep::Forward(hop) => Self::forward(hop),
            QueryStep::Reply(body) => Self {
                reply: Message::lend(schemes::Message { body, ..query }, lent),
                ..Self::of(DecisionKind::Serve)
            },
        }
    }
}

impl Action {
    pub(super) fn of(output: Option<Output>, world: &World, lent: &mut Vec<u8>) -> Self {
        let nowhere = NodeId(0);
        match output {
            Some(Output::Interest(Interest { node, item, chunk, lifetime, .. }, nonce)) => {
                let chunk = Chunk { item: world.catalog.item(item).into(), index: chunk };
                Self { chunk, nonce, seconds: lifetime, ..Self::at(ActionKind::SendInterest, node) }
            }
            Some(Output::Network(network::Action::Send(query))) => {
                let action = Self::at(ActionKind::SendQuery, query.asker);
                Self { message: Message::lend(query, lent), ..action }
            }
            Some(Output::Network(network::Action::LinkChanged(link))) => {
                Self { link: link.0, ..Self::at(ActionKind::LinkChanged, nowhere) }
            }
            Some(Output::Network(network::Action::HostStoreChanged(node))) => {
                Self::at(ActionKind::StoreChanged, node)
            }
            Some(Output::Notice(Notice::Segment(row))) => Self {
                chunk: Chunk { item: row.item.into(), index: 0 },
                bytes: row.size.0,
                seconds: row.download_time.0,
                hops: row.hops,
                ..Self::at(ActionKind::Segment, world.viewers[row.viewer.index()].node)
            },
            Some(Output::Notice(Notice::Stall(viewer, time))) => {
                Self { seconds: time.0, ..Self::at(ActionKind::Stall, world.viewers[viewer.index()].node) }
            }
            Some(Output::Preload(node, item, index)) => Self {
                chunk: Chunk { item: world.catalog.item(item).into(), index },
                bytes: packet::payload(world, item, index).into(),
                ..Self::at(ActionKind::Preload, node)
            },
            Some(Output::Network(_)) | None => Self::at(ActionKind::None, nowhere),
        }
    }
}

/// Takes the next thing to do. Carrying it out may call the engine again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_next_action(engine: *mut Engine, action: *mut Action) -> Status {
    guard! {
        let (engine, action) = unsafe { (Engine::running(engine)?, output(action, "action")?) };
        let next = engine.driver.next_output();
        action.write(Action::of(next, engine.driver.engine.world(), &mut engine.lent_body));
    }
}

/// The Interest for a chunk is at a node, the viewer's own included, with its nonce unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_interest(
    engine: *mut Engine,
    node: u32,
    chunk: Chunk,
    nonce: u32,
    decision: *mut Decision,
) -> Status {
    guard! {
        let (engine, decision) = unsafe { (Engine::running(engine)?, output(decision, "decision")?) };
        let (node, item) = (engine.node(node)?, chunk.check(engine.world())?);
        let payload_bytes = packet::payload(engine.world(), item, chunk.index);
        decision.write(match engine.driver.on_interest(node, item, chunk.index, nonce) {
            None => Decision::of(DecisionKind::Refuse),
            Some(Answer::Forward(hop)) => Decision::forward(hop),
            Some(Answer::Produce) => Decision { payload_bytes, ..Decision::of(DecisionKind::Produce) },
            Some(Answer::Serve(ready_at)) => {
                let delay_s = (ready_at - engine.driver.engine.now()).max(0.0);
                let from_cache = engine.driver.ends_at_cache(node, nonce);
                Decision { payload_bytes, from_cache, delay_s, ..Decision::of(DecisionKind::Serve) }
            }
        });
    }
}

/// With `host_caches`: the node's own store has answered an Interest, so that it did not go through
/// `reelcache_engine_on_interest` there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_store_hit(
    engine: *mut Engine,
    node: u32,
    chunk: Chunk,
    nonce: u32,
) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        engine.driver.on_host_answer(engine.node(node)?, chunk.check(engine.world())?, chunk.index, nonce);
    }
}

/// A chunk's Data has come down a link to a router, or has reached a viewer's client.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_data(engine: *mut Engine, node: u32, chunk: Chunk) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        engine.driver.on_data(engine.node(node)?, chunk.check(engine.world())?, chunk.index);
    }
}

/// A Nack has reached the client that sent an Interest with this nonce.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_nack(engine: *mut Engine, chunk: Chunk, nonce: u32) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        engine.driver.on_nack(chunk.check(engine.world())?, chunk.index, nonce);
    }
}

/// The payload of a chunk's Data, for producers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_payload(
    engine: *const Engine,
    chunk: Chunk,
    bytes: *mut u32,
) -> Status {
    guard! {
        let (engine, bytes) = unsafe { (borrow(engine, "engine")?, output(bytes, "bytes")?) };
        bytes.write(packet::payload(engine.world(), chunk.check(engine.world())?, chunk.index));
    }
}

/// A query is at a node, having come over `link`. At its asker, `link` is not read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_query(
    engine: *mut Engine,
    node: u32,
    link: u32,
    query: *const Message,
    decision: *mut Decision,
) -> Status {
    guard! {
        let (engine, decision) = unsafe { (Engine::running(engine)?, output(decision, "decision")?) };
        let (node, query) = (engine.node(node)?, unsafe { Message::read(query, engine.world())? });
        let came_by = came_by(engine.world(), node, link, &query)?;
        let step = engine.driver.engine.network.on_query(node, came_by, &query);
        decision.write(Decision::for_query(step, query, &mut engine.lent_body));
    }
}

/// The host's own scenario has failed a link, or repaired it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_link(engine: *mut Engine, link: u32, up: bool) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        let link = engine.link(link)?;
        engine.driver.engine.network.switch_link(link, up);
    }
}

/// A reply has come down a link to a node. Report it once at each node, the asker last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_reply(
    engine: *mut Engine,
    node: u32,
    reply: *const Message,
) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        let (node, reply) = (engine.node(node)?, unsafe { Message::read(reply, engine.world())? });
        engine.driver.engine.network.on_reply(node, &reply);
    }
}
