//! How a scenario file's network carries out what the control plane asks.

use super::{Action, Network};
use crate::{
    Result,
    control::{Control, DataPlane, Scene},
    model::{Bytes, Hop, ItemId, Level, NodeId, TransferId},
    schemes::{Message, Plan, Route},
};

impl DataPlane for Network {
    fn with_scene<T>(&mut self, work: impl FnOnce(&mut Control, Scene<'_>) -> T) -> T {
        work(&mut self.control, Scene { now: self.now, world: &self.world, holdings: &self.stores })
    }

    fn send(&mut self, query: Message) {
        self.actions.push_back(Action::Send(query));
    }

    fn release(&mut self, transfer: TransferId, route: Route) {
        self.start(transfer, route);
    }

    fn fetch(&mut self, node: NodeId, item: ItemId, path: Vec<Hop>) {
        self.open_fetch(node, item, &path);
    }

    fn fetch_first(&mut self, transfer: TransferId, item: ItemId, path: &[Hop]) -> Result<()> {
        self.wait_for_fetch(transfer, item, path);
        Ok(())
    }

    fn keep(&mut self, node: NodeId, item: ItemId) -> bool {
        self.stores.keep(&self.world, node, item)
    }

    fn discard(&mut self, node: NodeId, item: ItemId) {
        self.stores.discard(&self.world, node, item);
    }

    fn place(&mut self, node: NodeId, video: u32, level: Level, held: bool) -> Result<()> {
        self.stores.place_version(&self.world, node, video, level, held)
    }

    fn on_removal(&mut self) {
        self.restart_orphans();
    }

    fn follow(&mut self, plan: &Plan) {
        self.stores.follow(&self.world, plan.placement.clone(), plan.pooled);
    }

    fn missing(&self, node: NodeId) -> Vec<ItemId> {
        self.stores.missing(node).collect()
    }

    fn lacks(&self, node: NodeId, item: ItemId) -> bool {
        self.stores.lacks(node, item)
    }

    /// A cache fetches one item at a time.
    fn can_fill(&self, node: NodeId) -> bool {
        self.world.capacity(node) > Bytes(0) && !self.fills.running.contains_key(&node)
    }

    fn start_fill(&mut self, node: NodeId, item: ItemId) -> bool {
        self.open_fill(node, item)
    }
}
