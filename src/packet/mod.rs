//! The engine as a packet host sees it: items cut into chunks, and the viewers' transport.
//!
//! An Interest's nonce carries the id of its transfer, so that routers can keep all the chunks of
//! one request on one way while the names stay free of anything but the content.

mod fetch;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use self::fetch::{Fetch, Path, QUEUED};
use crate::{
    Result,
    engine::{Engine, RunResult},
    model::{Bytes, ItemId, NodeId, Timers, TransferId, World},
    network::{Action, Answer, TRANSFER_ID_BITS},
    viewing::Notice,
};

pub const NAME: &str = "ndnsim";

const ATTEMPT_BITS: u32 = 32 - TRANSFER_ID_BITS;
/// What names and headers add to a payload on the wire, and the size of an Interest, about.
const DATA_HEADER_BYTES: f64 = 55.0;
const INTEREST_BYTES: f64 = 45.0;

pub enum Output {
    Interest { node: NodeId, item: ItemId, chunk: u32, nonce: u32, lifetime: f64 },
    Network(Action),
    Notice(Notice),
}

struct Active {
    fetch: Fetch,
    node: NodeId,
    item: ItemId,
    /// The earliest time for which it is in the queue of deadlines.
    queued_for: f64,
}

#[derive(Clone)]
struct Device {
    transfers: Vec<TransferId>,
    /// The last transfer's window, with which the next one starts, as on a kept connection.
    window: f64,
}

pub struct Driver {
    pub engine: Engine,
    active: FxHashMap<TransferId, Active>,
    /// By node.
    devices: Vec<Device>,
    deadlines: Timers<TransferId>,
    outputs: VecDeque<Output>,
}

/// The bytes of video that one packet stands for.
pub fn chunk_size(world: &World) -> Bytes {
    Bytes(world.packets.chunk.0 * u64::from(world.packets.scale))
}

pub fn chunk_count(world: &World, item: ItemId) -> u32 {
    u32::try_from(world.catalog.size(item).0.div_ceil(chunk_size(world).0)).unwrap_or(u32::MAX)
}

fn video_bytes(world: &World, item: ItemId, chunk: u32) -> Bytes {
    chunk_size(world).min(world.catalog.size(item) - Bytes(u64::from(chunk) * chunk_size(world).0))
}

/// The payload of a chunk's Data packet.
pub fn payload(world: &World, item: ItemId, chunk: u32) -> u32 {
    video_bytes(world, item, chunk).0.div_ceil(world.packets.scale.into()) as u32
}

fn transfer_of(nonce: u32) -> TransferId {
    TransferId(nonce >> ATTEMPT_BITS)
}

impl Driver {
    pub fn new(engine: Engine) -> Self {
        let devices =
            vec![Device { transfers: Vec::new(), window: QUEUED }; engine.world().topology.nodes().len()];
        Self {
            engine,
            active: FxHashMap::default(),
            devices,
            deadlines: Timers::default(),
            outputs: VecDeque::new(),
        }
    }

    pub fn next_wake(&self) -> f64 {
        self.engine.next_wake().min(self.deadlines.next())
    }

    pub fn advance(&mut self, now: f64) -> Result<()> {
        self.engine.advance(now)?;
        while let Some(id) = self.deadlines.pop_due(now) {
            if let Some(active) = self.active.get_mut(&id).filter(|active| active.queued_for <= now) {
                active.queued_for = f64::INFINITY;
                active.fetch.expire(now);
                self.pump(id);
            }
        }
        Ok(())
    }

    pub fn next_output(&mut self) -> Option<Output> {
        while self.outputs.is_empty() {
            let Some(action) = self.engine.network.next_action() else {
                return self.engine.next_notice().map(Output::Notice);
            };
            match action {
                Action::Start(id) => drop(self.start(id)),
                Action::Abort(id) => drop(self.stop(id)),
                // Interests on the old way are refused or time out, and are then sent again.
                Action::Restart(_) => {}
                other => return Some(Output::Network(other)),
            }
        }
        self.outputs.pop_front()
    }

    fn start(&mut self, id: TransferId) -> Option<()> {
        let (transfer, world) = (self.engine.network.transfer(id)?, self.engine.world());
        let (request, node) = (transfer.request, world.topology.from(transfer.trail[0]));
        let device = &mut self.devices[node.index()];
        device.transfers.push(id);
        let window = if device.transfers.len() == 1 { device.window } else { QUEUED };
        let fetch = Fetch::new(chunk_count(world, request.item), window);
        self.active.insert(id, Active { fetch, node, item: request.item, queued_for: f64::INFINITY });
        self.pump(id)
    }

    fn stop(&mut self, id: TransferId) -> Option<()> {
        let active = self.active.remove(&id)?;
        let device = &mut self.devices[active.node.index()];
        device.transfers.retain(|&other| other != id);
        device.window = active.fetch.window.max(QUEUED);
        Some(())
    }

    /// Sends what the window allows, and sees to it that the next deadline is kept.
    fn pump(&mut self, id: TransferId) -> Option<()> {
        let now = self.engine.now();
        let Active { fetch, node, item, queued_for } = self.active.get_mut(&id)?;
        while let Some((chunk, attempt)) = fetch.next_interest(now) {
            let nonce = (id.0 << ATTEMPT_BITS) | (u32::from(attempt) % (1 << ATTEMPT_BITS));
            let lifetime = (2.0 * fetch.timeout()).max(2.0);
            self.outputs.push_back(Output::Interest { node: *node, item: *item, chunk, nonce, lifetime });
        }
        if fetch.deadline(now) < *queued_for {
            *queued_for = fetch.deadline(now);
            self.deadlines.add(*queued_for, id);
        }
        Some(())
    }

    /// `None`: refuse the Interest.
    pub fn on_interest(&mut self, node: NodeId, item: ItemId, chunk: u32, nonce: u32) -> Option<Answer> {
        let id = transfer_of(nonce);
        self.engine.network.transfer(id).filter(|transfer| transfer.request.item == item)?;
        let answer = self.engine.network.on_interest(id, node, chunk)?;
        if answer == Answer::Produce {
            self.on_host_answer(node, item, chunk, nonce);
        }
        Some(answer)
    }

    /// Whether the node is the last on the way of the transfer that sent this nonce.
    pub fn ends_at(&self, node: NodeId, nonce: u32) -> bool {
        let last =
            self.engine.network.transfer(transfer_of(nonce)).and_then(|transfer| transfer.trail.last());
        last.is_some_and(|&hop| self.engine.world().topology.to(hop) == node)
    }

    /// NFD's own store, or an origin, has answered an Interest.
    pub fn on_host_answer(&mut self, node: NodeId, item: ItemId, chunk: u32, nonce: u32) {
        if self.engine.host_caches() {
            self.engine.network.on_host_answer(
                transfer_of(nonce),
                node,
                video_bytes(self.engine.world(), item, chunk),
            );
        }
    }

    /// A chunk has reached a router, which may be fetching it for itself, or a viewer's application.
    pub fn on_data(&mut self, node: NodeId, item: ItemId, chunk: u32) {
        if self.engine.world().topology.is_router(node) {
            self.engine.network.on_data(node, item, chunk, chunk_count(self.engine.world(), item));
        }
        for place in (0..self.devices[node.index()].transfers.len()).rev() {
            self.receive(self.devices[node.index()].transfers[place], item, chunk);
        }
    }

    fn receive(&mut self, id: TransferId, item: ItemId, chunk: u32) -> Option<()> {
        let active = self.active.get_mut(&id).filter(|active| active.item == item)?;
        active.fetch.on_data(self.engine.now(), chunk, idle_path(&self.engine, id)?);
        if !active.fetch.done() {
            return self.pump(id);
        }
        self.engine.complete(id);
        self.stop(id)
    }

    pub fn on_nack(&mut self, item: ItemId, chunk: u32, nonce: u32) -> Option<()> {
        let id = transfer_of(nonce);
        self.active
            .get_mut(&id)
            .filter(|active| active.item == item)?
            .fetch
            .on_nack(self.engine.now(), chunk);
        self.pump(id)
    }

    pub fn result(&mut self) -> RunResult {
        RunResult { packet_scale: Some(self.engine.world().packets.scale), ..self.engine.result(NAME) }
    }
}

/// Worked out from the links, where a real client would take the least round trip that it has seen.
/// That estimate is too high for one that starts behind a standing queue, which then takes more than
/// its share.
fn idle_path(engine: &Engine, id: TransferId) -> Option<Path> {
    let (transfer, world) = (engine.network.transfer(id)?, engine.world());
    let data_bytes = world.packets.chunk.0 as f64 + DATA_HEADER_BYTES;
    let mut path = Path { round_trip: 0.0, packet_time: 0.0, ready_at: transfer.ready_at };
    for link in transfer.trail.iter().map(|&hop| world.topology.link(hop)) {
        let byte_time = 8.0 * f64::from(world.packets.scale) / link.rate.0;
        path.round_trip += 2.0 * link.delay.0 + (data_bytes + INTEREST_BYTES) * byte_time;
        path.packet_time = path.packet_time.max(data_bytes * byte_time);
    }
    Some(path)
}
