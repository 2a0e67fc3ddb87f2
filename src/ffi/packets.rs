//! A running engine's packets: what the host reports, and what it is told to do.

use super::{
    Fault, Status, borrow,
    engine::{Engine, Item, check_index},
    output, slice,
};
use crate::{
    model::{self, ItemId},
    network::{self, Answer, QueryStep},
    packet::{self, Output},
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
    /// Read `link` again: its rate has changed, or it has gone down or come up.
    LinkChanged = 3,
    /// Read `node` again: the host's own store there has failed and is emptied, or is back.
    StoreChanged = 4,
    /// For tracing: the viewer at `node` has got `chunk.item`, of `bytes`, in `seconds`, over `hops`.
    Segment = 5,
    /// For tracing: the viewer at `node` has come out of a stall of `seconds`.
    Stall = 6,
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

const NO_MESSAGE: Message = Message { asker: 0, asked: 0, body: std::ptr::null(), body_size: 0 };

impl Action {
    fn at(kind: ActionKind, node: model::NodeId) -> Self {
        let (chunk, message) = (Chunk::default(), NO_MESSAGE);
        Self { kind, node: node.0, link: 0, chunk, nonce: 0, hops: 0, bytes: 0, seconds: 0.0, message }
    }
}

impl Decision {
    fn of(kind: DecisionKind) -> Self {
        Self { kind, link: 0, payload_bytes: 0, from_cache: false, delay_s: 0.0, reply: NO_MESSAGE }
    }

    fn forward(hop: model::Hop) -> Self {
        Self { link: hop.link().0, ..Self::of(DecisionKind::Forward) }
    }
}

impl Engine {
    fn item(&self, chunk: Chunk) -> Result<ItemId, Fault> {
        let (world, item) = (self.world(), model::Item::from(chunk.item));
        if !world.catalog.contains(item) {
            return Err(Fault::bad_argument(format!("the catalogue has no {item:?}")));
        }
        let id = world.catalog.id(item);
        check_index("chunk", chunk.index, packet::chunk_count(world, id) as usize).map(|_| id)
    }

    unsafe fn message(&self, message: *const Message) -> Result<schemes::Message, Fault> {
        let message = unsafe { borrow(message, "message")? };
        let body = unsafe { slice(message.body, message.body_size, "body")? }.to_vec();
        Ok(schemes::Message { asker: self.node(message.asker)?, asked: self.node(message.asked)?, body })
    }

    fn lend_message(&mut self, message: schemes::Message) -> Message {
        self.lent_body = message.body;
        let (body, body_size) = (self.lent_body.as_ptr(), self.lent_body.len());
        Message { asker: message.asker.0, asked: message.asked.0, body, body_size }
    }

    fn next_action(&mut self) -> Action {
        let nowhere = model::NodeId(0);
        match self.driver.next_output() {
            Some(Output::Interest { node, item, chunk, nonce, lifetime }) => {
                let chunk = Chunk { item: self.world().catalog.item(item).into(), index: chunk };
                Action { chunk, nonce, seconds: lifetime, ..Action::at(ActionKind::SendInterest, node) }
            }
            Some(Output::Network(network::Action::Send(query))) => {
                let action = Action::at(ActionKind::SendQuery, query.asker);
                Action { message: self.lend_message(query), ..action }
            }
            Some(Output::Network(network::Action::LinkChanged(link))) => {
                Action { link: link.0, ..Action::at(ActionKind::LinkChanged, nowhere) }
            }
            Some(Output::Network(network::Action::HostStoreChanged(node))) => {
                Action::at(ActionKind::StoreChanged, node)
            }
            Some(Output::Notice(Notice::Segment(row))) => Action {
                chunk: Chunk { item: row.item.into(), index: 0 },
                bytes: row.size.0,
                seconds: row.arrived_at - row.asked_at,
                hops: row.hops,
                ..Action::at(ActionKind::Segment, self.world().viewers[row.viewer.index()].node)
            },
            Some(Output::Notice(Notice::Stall(viewer, time))) => Action {
                seconds: time.0,
                ..Action::at(ActionKind::Stall, self.world().viewers[viewer.index()].node)
            },
            Some(Output::Network(_)) | None => Action::at(ActionKind::None, nowhere),
        }
    }
}

/// Takes the next thing to do. Carrying it out may call the engine again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_next_action(engine: *mut Engine, action: *mut Action) -> Status {
    guard! {
        let (engine, action) = unsafe { (Engine::running(engine)?, output(action, "action")?) };
        action.write(engine.next_action());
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
        let (node, item) = (engine.node(node)?, engine.item(chunk)?);
        let payload_bytes = packet::payload(engine.world(), item, chunk.index);
        decision.write(match engine.driver.on_interest(node, item, chunk.index, nonce) {
            None => Decision::of(DecisionKind::Refuse),
            Some(Answer::Forward(hop)) => Decision::forward(hop),
            Some(Answer::Produce) => Decision { payload_bytes, ..Decision::of(DecisionKind::Produce) },
            Some(Answer::Serve(ready_at)) => {
                let delay_s = (ready_at - engine.driver.engine.now()).max(0.0);
                let from_cache = engine.driver.ends_at(node, nonce);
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
        engine.driver.on_host_answer(engine.node(node)?, engine.item(chunk)?, chunk.index, nonce);
    }
}

/// A chunk's Data has come down a link to a router, or has reached a viewer's client.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_data(engine: *mut Engine, node: u32, chunk: Chunk) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        engine.driver.on_data(engine.node(node)?, engine.item(chunk)?, chunk.index);
    }
}

/// A Nack has reached the client that sent an Interest with this nonce.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_on_nack(engine: *mut Engine, chunk: Chunk, nonce: u32) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        engine.driver.on_nack(engine.item(chunk)?, chunk.index, nonce);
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
        bytes.write(packet::payload(engine.world(), engine.item(chunk)?, chunk.index));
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
        let (node, query) = (engine.node(node)?, unsafe { engine.message(query)? });
        let mut came_by = None;
        if node != query.asker {
            let hop = engine.link(link)?.forward();
            let arriving = [hop, hop.reverse()].into_iter().find(|&hop| engine.world().topology.to(hop) == node);
            came_by = Some(arriving.ok_or_else(|| Fault::bad_argument(format!("link {link} does not end at node {}", node.0)))?);
        }
        decision.write(match engine.driver.engine.network.on_query(node, came_by, &query) {
            QueryStep::End => Decision::of(DecisionKind::Refuse),
            QueryStep::Forward(hop) => Decision::forward(hop),
            QueryStep::Reply(body) => {
                Decision { reply: engine.lend_message(schemes::Message { body, ..query }), ..Decision::of(DecisionKind::Serve) }
            }
        });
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
        let (node, reply) = (engine.node(node)?, unsafe { engine.message(reply)? });
        engine.driver.engine.network.on_reply(node, &reply);
    }
}
