//! The engine as a packet host sees it: items cut into chunks, and the viewers' transport.
//!
//! An Interest's nonce carries the id of its transfer, so that routers can keep all the chunks of
//! one request on one way while the names stay free of anything but the content.

mod clients;
mod fetch;
mod viewer;
mod warm;
mod window;

pub use self::{clients::Interest, viewer::Viewer};
use self::{
    clients::{Clients, Wanted},
    warm::Preloads,
    window::{Echo, Transport},
};
use crate::{
    Result,
    engine::{Engine, RunResult},
    fluid::fifo::{Ask, Requests},
    model::{Bytes, Hop, ItemId, Link, NodeId, Progress, TransferId, WarmUp, World},
    network::{Action, Answer, TRANSFER_ID_BITS},
    viewing::Notice,
};

pub const NAME: &str = "ndnsim";

const ATTEMPT_BITS: u32 = 32 - TRANSFER_ID_BITS;
/// What names and headers add to a payload on the wire, and the size of an Interest, about.
const DATA_HEADER_BYTES: f64 = 55.0;
const INTEREST_BYTES: f64 = 45.0;
/// The packets of others, or of a download given up, that may be ahead of a transfer's own on a link.
const PACKETS_AHEAD: usize = 8;
/// A scale that leaves a segment fewer packets gets a warning.
const FEWEST_PACKETS: f64 = 4.0;

pub enum Output {
    /// With its nonce.
    Interest(Interest, u32),
    Network(Action),
    Notice(Notice),
    /// This chunk of this item goes into the node's own store.
    Preload(NodeId, ItemId, u32),
}

pub struct Driver {
    pub engine: Engine,
    clients: Clients,
    /// With whole segments these are the transfers in progress, and the clients have none.
    whole: Requests,
    /// After a fluid warm-up, when packets took over.
    handed_over: Option<f64>,
    preloads: Preloads,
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

/// The payload of a chunk's Data packet. A whole segment leaves room for its headers, which the scale would
/// otherwise blow up to several per cent of it.
pub fn payload(world: &World, item: ItemId, chunk: u32) -> u32 {
    let bytes = video_bytes(world, item, chunk).0.div_ceil(world.packets.scale.into()) as u32;
    if world.packets.whole_segments { bytes.saturating_sub(DATA_HEADER_BYTES as u32) } else { bytes }
}

/// How many packets NFD's own store holds at a router. It counts packets whatever their size, so whole segments
/// count with the catalogue's mean size.
pub fn store_packets(world: &World, node: NodeId) -> u64 {
    let mean = || (world.catalog.total_size().0 / world.catalog.item_count() as u64).max(1);
    world.capacity(node).0 / if world.packets.whole_segments { mean() } else { chunk_size(world).0 }
}

/// The rate, in the host's own bps, at which a packet that starts to cross a link now takes as long as it does
/// under the link's trace.
pub fn pace(world: &World, link: &Link, now: f64, bytes: u32) -> f64 {
    let bits = 8.0 * f64::from(bytes.max(1));
    bits / link.time_for(now, bits * f64::from(world.packets.scale)).max(1e-9)
}

/// By when those of these hops that follow a trace have carried so many packets, counted from `since`. A
/// client that asked again during an outage would queue copies that a real link would have dropped.
fn passed_at(world: &World, hops: &[Hop], since: f64, packets: usize) -> Option<f64> {
    let bits = chunk_size(world).bits() * (packets + PACKETS_AHEAD) as f64;
    let traced = hops.iter().map(|&hop| world.topology.link(hop)).filter(|link| link.course.is_some());
    traced.map(|link| since + link.time_for(since, bits)).reduce(f64::max)
}

/// Makes an Interest outlive the outages ahead of it.
fn prolong(interest: &mut Interest, world: &World, hops: &[Hop], now: f64) {
    interest.lifetime += passed_at(world, hops, now, 4 * PACKETS_AHEAD).map_or(0.0, |at| at - now);
}

/// A warning, if a segment has so few scaled packets that the hops' delays hide the links' rates from a player.
fn too_coarse(world: &World) -> Option<String> {
    let lowest = world.catalog.bitrate(0).0 * world.catalog.segment_duration().0;
    let (scale, packets) = (world.packets.scale, lowest / chunk_size(world).bits());
    (scale > 1 && !world.packets.whole_segments && packets < FEWEST_PACKETS).then(|| {
        format!(
            "at a `packets.scale` of {scale}, a segment of the lowest level is {packets:.1} packets, so players may \
             choose too low a bitrate; check against a smaller scale"
        )
    })
}

fn nonce(transfer: TransferId, attempt: u8) -> u32 {
    (transfer.0 << ATTEMPT_BITS) | (u32::from(attempt) % (1 << ATTEMPT_BITS))
}

fn transfer_of(nonce: u32) -> TransferId {
    TransferId(nonce >> ATTEMPT_BITS)
}

impl Driver {
    pub fn new(engine: Engine) -> Self {
        let clients = Clients::new(engine.world().topology.nodes().len(), Transport::Delay);
        Self { clients, whole: Requests::default(), engine, handed_over: None, preloads: Preloads::default() }
    }

    pub fn next_wake(&self) -> f64 {
        self.engine.next_wake().min(self.clients.next_wake()).min(self.whole.next_wake())
    }

    pub fn advance(&mut self, now: f64) -> Result<()> {
        self.engine.advance(now)?;
        let network = &self.engine.network;
        self.whole.advance(network);
        self.clients.advance(now, |id, since, packets| {
            passed_at(&network.world, network.transfer(id)?.crossed_hops(), since, packets)
        });
        Ok(())
    }

    pub fn next_output(&mut self) -> Option<Output> {
        if let Some(preload) = self.preloads.next(self.engine.world()) {
            return Some(preload);
        }
        while self.clients.interests.is_empty() {
            if let Some(Ask { transfer, node, item, attempt }) = self.whole.asks.pop_front() {
                let lifetime = self.engine.world().packets.interest_lifetime.0;
                let interest = Interest { node, item, chunk: 0, transfer, attempt, lifetime };
                return Some(Output::Interest(interest, nonce(transfer, attempt)));
            }
            let Some(action) = self.engine.network.next_action() else {
                return self.engine.next_notice().map(Output::Notice);
            };
            match action {
                Action::Start(id) => self.start(id, 0.0),
                Action::Repeat(id) => self.whole.ask(&self.engine.network, id),
                Action::Abort(id) => {
                    self.whole.forget(id);
                    self.report_interruption(id);
                    self.clients.stop(id);
                }
                // Interests on the old way are refused or time out, and are then sent again.
                Action::Restart(id) => self.report_interruption(id),
                other => return Some(Output::Network(other)),
            }
        }
        let mut interest = self.clients.interests.pop_front()?;
        if let Some(transfer) = self.engine.network.transfer(interest.transfer) {
            prolong(&mut interest, self.engine.world(), transfer.crossed_hops(), self.engine.now());
        }
        let nonce = nonce(interest.transfer, interest.attempt);
        Some(Output::Interest(interest, nonce))
    }

    fn report_interruption(&mut self, id: TransferId) {
        let received = self.clients.received(id, &self.engine.world().catalog);
        self.engine.network.on_interrupted(id, received.unwrap_or_default(), &[]);
    }

    /// `share` of its bytes have come in the fluid host, and more may have before its viewer moved. At least one
    /// chunk is left to fetch.
    fn start(&mut self, id: TransferId, share: f64) {
        if self.engine.world().packets.whole_segments {
            return self.whole.ask(&self.engine.network, id);
        }
        let Some(transfer) = self.engine.network.transfer(id) else { return };
        let (world, size) = (self.engine.world(), transfer.request.size);
        let mut wanted = Wanted::whole(world, transfer.fetcher(&world.topology), transfer.request.item);
        let chunks = f64::from(wanted.chunks.end);
        let first = (share * chunks).max((transfer.resumed.0 as f64 / size.0 as f64 * chunks).round());
        wanted.chunks.start = (first as u32).min(wanted.chunks.end.saturating_sub(1));
        wanted.overhears = world.topology.is_router(wanted.node);
        self.clients.start(self.engine.now(), id, wanted);
    }

    /// `None`: refuse the Interest.
    pub fn on_interest(&mut self, node: NodeId, item: ItemId, chunk: u32, nonce: u32) -> Option<Answer> {
        let id = transfer_of(nonce);
        self.engine.network.transfer(id).filter(|transfer| transfer.request.item == item)?;
        let answer = self.engine.network.on_interest(id, node, chunk)?;
        self.whole.on_answer(&self.engine.network, id, node, answer);
        if !matches!(answer, Answer::Forward(_)) && self.engine.world().origins.contains(&node) {
            self.on_host_answer(node, item, chunk, nonce);
        }
        Some(answer)
    }

    /// Whether the node is the last on the way of the transfer that sent this nonce, and no origin.
    pub fn ends_at_cache(&self, node: NodeId, nonce: u32) -> bool {
        let last =
            self.engine.network.transfer(transfer_of(nonce)).and_then(|transfer| transfer.trail.last());
        last.is_some_and(|&hop| self.engine.world().topology.to(hop) == node)
            && !self.engine.world().origins.contains(&node)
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
        if self.engine.world().packets.whole_segments {
            return self.whole.on_data(&mut self.engine, node, item);
        }
        if self.engine.world().topology.is_router(node) {
            self.engine.network.on_data(node, item, chunk, chunk_count(self.engine.world(), item));
        }
        for id in self.clients.fetching(node, item) {
            let Some(path @ Echo::Known { packet_time, .. }) = idle_path(&self.engine, id) else { continue };
            let (now, size) = (self.engine.now(), self.engine.world().catalog.size(item));
            let done = self.clients.on_data(now, id, chunk, path);
            let received = self.clients.received(id, &self.engine.world().catalog).unwrap_or(size);
            self.engine.on_progress(id, Progress { first_byte: now - packet_time, received });
            if done {
                self.engine.complete(id);
            }
        }
    }

    pub fn on_nack(&mut self, item: ItemId, chunk: u32, nonce: u32) {
        self.clients.on_nack(self.engine.now(), transfer_of(nonce), item, chunk);
    }

    pub fn result(&mut self) -> RunResult {
        let mut result = self.engine.result(NAME);
        result.warnings.extend(too_coarse(self.engine.world()));
        RunResult {
            packet_scale: Some(self.engine.world().packets.scale),
            warmup: Some(self.handed_over.map_or(WarmUp::Packets, |_| WarmUp::Fluid)),
            packets_from_s: self.handed_over,
            ..result
        }
    }
}

/// Worked out from the links, where a real client would take the least round trip that it has seen.
/// That estimate is too high for one that starts behind a standing queue, which then takes more than
/// its share.
fn idle_path(engine: &Engine, id: TransferId) -> Option<Echo> {
    let (transfer, world) = (engine.network.transfer(id)?, engine.world());
    let data_bytes = world.packets.chunk.0 as f64 + DATA_HEADER_BYTES;
    // A prefetch has crossed no hop before its first Interest or after a restart, and may get a chunk all the same.
    let (mut round_trip, mut packet_time) = (0.0, f64::MIN_POSITIVE);
    for link in transfer.crossed_hops().iter().map(|&hop| world.topology.link(hop)) {
        let rate = Some(link.step_at(engine.now()).rate).filter(|rate| rate.0 > 0.0).unwrap_or(link.rate);
        let byte_time = 8.0 * f64::from(world.packets.scale) / rate.0;
        round_trip += 2.0 * link.delay_at(engine.now()) + (data_bytes + INTEREST_BYTES) * byte_time;
        packet_time = packet_time.max(data_bytes * byte_time);
    }
    Some(Echo::Known { round_trip, packet_time, ready_at: transfer.ready_at })
}
