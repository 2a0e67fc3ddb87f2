//! How a user's own program carries out what the control plane asks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Action, DropIn, stores::Held};
use crate::{
    Error, Result,
    control::{Control, ControlPlane, DataPlane, Scene, Shown},
    model::{Hop, ItemId, Level, NodeId, TransferId},
    schemes::{Message, Plan, Route},
};

/// The number of packets that a cache fetches at once.
const FILL_WINDOW: usize = 2;

/// The state of the fills under `fill=fetch`.
#[derive(Default)]
pub struct Fills {
    /// For each cache, the number of packets that it is fetching.
    running: FxHashMap<NodeId, usize>,
    /// The packets that each cache has asked for since the last plan. A producer may never answer, so a cache
    /// asks for a packet only once under each plan.
    tried: FxHashSet<(NodeId, u64)>,
}

impl DropIn {
    /// The first packet of a planned item that a cache has still to ask for.
    fn next_packet(&self, node: NodeId, item: ItemId) -> Option<u64> {
        let packets = self.names.entry(item).packets.iter().copied();
        let mut planned = packets.filter(|_| self.stores.planned.holds(node, item));
        planned.find(|&key| !self.stores.holds(node, key) && !self.fills.tried.contains(&(node, key)))
    }

    /// Called when a fill has arrived or was abandoned.
    pub(super) fn end_fill(&mut self, node: NodeId) {
        if let Some(running) = self.fills.running.get_mut(&node) {
            *running = running.saturating_sub(1);
            self.fill(node);
        }
    }

    fn cannot(&self, what: &str) -> Error {
        Error::input(format!("`{}` cannot run under your own applications: {what}", self.scheme))
    }
}

impl DataPlane for DropIn {
    fn with_scene<T>(&mut self, work: impl FnOnce(&mut Control, Scene<'_>) -> T) -> T {
        let holdings = &Held { stores: &self.stores, names: &self.names, asked: self.asked };
        work(&mut self.control, Scene { now: self.now, world: &self.world, holdings })
    }

    /// A node outside the scheme has nothing to send it with, so its message is lost.
    fn send(&mut self, query: Message) {
        if self.survey.takes_part(query.asker) {
            self.actions.push_back(Action::Send(query));
        }
    }

    fn release(&mut self, transfer: TransferId, route: Route) {
        self.resume(transfer, route);
    }

    fn fetch(&mut self, node: NodeId, item: ItemId, path: Vec<Hop>) {
        self.fetch_item(node, item, path, None);
    }

    fn fetch_first(&mut self, _: TransferId, _: ItemId, _: &[Hop]) -> Result<()> {
        Err(self.cannot("it fetches a version to transcode, and a router cannot make your producer's Data"))
    }

    /// A Content Store can keep a packet only as it passes, which [`DropIn::offer`] deals with.
    fn keep(&mut self, _: NodeId, _: ItemId) -> bool {
        false
    }

    fn discard(&mut self, node: NodeId, item: ItemId) {
        let keys = self.take_out(node, item);
        self.actions.extend(keys.into_iter().map(|key| Action::Evict(node, key)));
    }

    fn place(&mut self, _: NodeId, _: u32, _: Level, _: bool) -> Result<()> {
        Err(self.cannot("it places whole videos, which names do not show"))
    }

    fn shown(&mut self) -> Result<Shown> {
        self.excerpt()
    }

    fn follow(&mut self, plan: &Plan) {
        self.stores.planned.clone_from(&plan.placement);
        self.fills.tried.clear();
        let keeps_spare = self.world.planning.spare.is_some();
        for node in self.world.caches() {
            let limit = plan.pooled.then(|| self.stores.planned_size(&self.names, node));
            self.stores.follow(&mut self.names, node, limit, keeps_spare);
            // Evictions go ahead of all else, so that NFD's store is in step before any packet moves.
            self.stores.evicted.iter().for_each(|&key| self.actions.push_front(Action::Evict(node, key)));
        }
    }

    fn missing(&self, node: NodeId) -> Vec<ItemId> {
        self.stores.planned.items(node).filter(|&item| self.lacks(node, item)).collect()
    }

    fn lacks(&self, node: NodeId, item: ItemId) -> bool {
        self.next_packet(node, item).is_some()
    }

    fn can_fill(&self, node: NodeId) -> bool {
        self.fills.running.get(&node).is_none_or(|&running| running < FILL_WINDOW)
    }

    fn start_fill(&mut self, node: NodeId, item: ItemId) -> bool {
        let Some(key) = self.next_packet(node, item) else { return false };
        let Some(name) = self.names.packet(key).map(|packet| packet.name.clone()) else { return false };
        self.fills.tried.insert((node, key));
        *self.fills.running.entry(node).or_default() += 1;
        let nonce = self.open_fill(node, key, item);
        self.actions.push_back(Action::Fetch { node, name, nonce });
        true
    }
}
