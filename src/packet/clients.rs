//! The transfers in progress at the nodes that fetch, and the Interests that they want sent.

use std::{collections::VecDeque, ops::Range};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    chunk_count,
    fetch::Fetch,
    window::{Echo, Transport, Window},
};
use crate::model::{Bytes, Catalog, ItemId, NodeId, Timers, TransferId, World};

pub struct Interest {
    pub node: NodeId,
    pub item: ItemId,
    pub chunk: u32,
    pub transfer: TransferId,
    /// How often the chunk has been asked for, this time included.
    pub attempt: u8,
    pub lifetime: f64,
}

/// What a node is to fetch.
pub struct Wanted {
    pub node: NodeId,
    pub item: ItemId,
    /// The chunks before these have come already.
    pub chunks: Range<u32>,
    produced_at: f64,
    /// See [`Fetch::overhears`].
    pub overhears: bool,
}

impl Wanted {
    /// All of an item, for a viewer.
    pub fn whole(world: &World, node: NodeId, item: ItemId) -> Self {
        let catalog = &world.catalog;
        let produced_at = if catalog.is_live() { catalog.item_produced_at(item) } else { f64::NEG_INFINITY };
        Self { node, item, chunks: 0..chunk_count(world, item), produced_at, overhears: false }
    }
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
    /// From the last transfer, for the next one that has the device to itself.
    window: Window,
}

pub struct Clients {
    active: FxHashMap<TransferId, Active>,
    /// By node.
    devices: Vec<Device>,
    deadlines: Timers<TransferId>,
    pub interests: VecDeque<Interest>,
}

impl Clients {
    pub fn new(nodes: usize, transport: Transport) -> Self {
        Self {
            active: FxHashMap::default(),
            devices: vec![Device { transfers: Vec::new(), window: Window::new(transport) }; nodes],
            deadlines: Timers::default(),
            interests: VecDeque::new(),
        }
    }

    pub fn next_wake(&self) -> f64 {
        self.deadlines.next()
    }

    /// `passed_at` says by when a transfer's links, if they follow traces, had carried so many packets since a time.
    pub fn advance(&mut self, now: f64, passed_at: impl Fn(TransferId, f64, usize) -> Option<f64>) {
        while let Some(id) = self.deadlines.pop_due(now) {
            if let Some(active) = self.active.get_mut(&id).filter(|active| active.queued_for <= now) {
                active.queued_for = f64::INFINITY;
                active.fetch.excuse(|sent, packets| passed_at(id, sent, packets));
                active.fetch.expire(now);
                self.pump(now, id);
            }
        }
    }

    pub fn start(&mut self, now: f64, id: TransferId, wanted: Wanted) {
        let Wanted { node, item, chunks, produced_at, overhears } = wanted;
        let device = &mut self.devices[node.index()];
        device.transfers.push(id);
        let window = if device.transfers.len() == 1 { device.window.clone() } else { device.window.fresh() };
        let mut fetch = Fetch::new(chunks, window);
        (fetch.produced_at, fetch.overhears) = (produced_at, overhears);
        self.active.insert(id, Active { fetch, node, item, queued_for: f64::INFINITY });
        self.pump(now, id);
    }

    pub fn stop(&mut self, id: TransferId) {
        if let Some(active) = self.active.remove(&id) {
            let device = &mut self.devices[active.node.index()];
            device.transfers.retain(|&other| other != id);
            device.window = active.fetch.window.kept();
        }
    }

    /// Sends what the window allows, and sees to it that the next deadline is kept.
    fn pump(&mut self, now: f64, transfer: TransferId) {
        let Some(Active { fetch, node, item, queued_for }) = self.active.get_mut(&transfer) else { return };
        while let Some((chunk, attempt)) = fetch.next_interest(now) {
            let lifetime = (2.0 * fetch.timeout()).max(2.0) + (fetch.produced_at - now).max(0.0);
            self.interests.push_back(Interest {
                node: *node,
                item: *item,
                chunk,
                transfer,
                attempt,
                lifetime,
            });
        }
        if fetch.deadline(now) < *queued_for {
            *queued_for = fetch.deadline(now);
            self.deadlines.add(*queued_for, transfer);
        }
    }

    /// A node's transfers of an item, the latest first.
    pub fn fetching(&self, node: NodeId, item: ItemId) -> SmallVec<[TransferId; 2]> {
        self.devices[node.index()]
            .transfers
            .iter()
            .rev()
            .copied()
            .filter(|id| self.active[id].item == item)
            .collect()
    }

    /// How much of its item has come, unless the transfer has ended.
    pub fn received(&self, id: TransferId, catalog: &Catalog) -> Option<Bytes> {
        let Active { fetch, item, .. } = self.active.get(&id)?;
        Some(Bytes((fetch.share_received() * catalog.size(*item).0 as f64) as u64))
    }

    /// Says whether the transfer now has all its chunks, in which case it is stopped.
    pub fn on_data(&mut self, now: f64, id: TransferId, chunk: u32, echo: Echo) -> bool {
        let Some(Active { fetch, .. }) = self.active.get_mut(&id) else { return false };
        fetch.on_data(now, chunk, echo);
        let done = fetch.done();
        if done {
            self.stop(id)
        } else {
            self.pump(now, id)
        }
        done
    }

    pub fn on_nack(&mut self, now: f64, id: TransferId, item: ItemId, chunk: u32) {
        if let Some(active) = self.active.get_mut(&id).filter(|active| active.item == item) {
            active.fetch.on_nack(now, chunk);
            self.pump(now, id);
        }
    }
}
