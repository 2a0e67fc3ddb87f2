//! How a user's own program carries out what the control plane asks.

use super::{Action, DropIn, needs::refusal, stores::Sources};
use crate::{
    Result,
    control::{Control, DataPlane, Scene, Shown},
    model::{Hop, Item, ItemId, Level, NodeId, TransferId},
    schemes::{Message, Plan, Route},
};

impl DataPlane for DropIn {
    fn with_scene<T>(&mut self, work: impl FnOnce(&mut Control, Scene<'_>) -> T) -> T {
        let holdings =
            &Sources { stores: &self.stores, names: &self.names, asked: self.asked, now: self.now };
        work(&mut self.control, Scene { now: self.now, world: &self.world, holdings })
    }

    /// A node outside the scheme has nothing to send it with, so its message is lost.
    fn send(&mut self, query: Message) {
        if self.survey.takes_part(query.asker) {
            self.quarantine.on_send(self.now, &query);
            self.actions.push_back(Action::Send(query));
        }
    }

    fn release(&mut self, transfer: TransferId, route: Route) {
        self.resume(transfer, route);
    }

    fn fetch(&mut self, node: NodeId, item: ItemId, path: Vec<Hop>) {
        self.fetch_item(node, item, &path);
    }

    /// The request does not wait for the fetch, since a version that nobody has asked for has no known names.
    fn fetch_first(&mut self, transfer: TransferId, item: ItemId, path: &[Hop]) -> Result<()> {
        if let Some(&first) = path.first() {
            self.fetch_item(self.world.topology.from(first), item, path);
        }
        self.resume(transfer, Route::Direct(path.to_vec()));
        Ok(())
    }

    /// A Content Store can keep a packet only as it passes, which [`DropIn::offer`] deals with.
    fn keep(&mut self, _: NodeId, _: ItemId) -> bool {
        false
    }

    fn discard(&mut self, node: NodeId, item: ItemId) {
        let keys = self.take_out(node, item);
        self.actions.extend(keys.into_iter().map(|key| Action::Evict(node, key)));
    }

    fn place(&mut self, node: NodeId, video: u32, level: Level, held: bool) -> Result<()> {
        let unlisted = || refusal(&self.scheme, "it places whole videos, which names do not show");
        let (videos, planned) = (self.names.videos.as_ref().ok_or_else(unlisted)?, &mut self.stores.planned);
        for segment in 0..videos.catalog.segments(video) {
            let item = videos.in_table(Item { video, segment, level });
            if held { planned.insert(node, item) } else { planned.remove(node, item) }
        }
        self.effect.has_placed |= held;
        self.fills.tried.retain(|&(cache, _)| cache != node);
        self.pin_planned(node, None);
        Ok(())
    }

    fn shown(&mut self) -> Result<Shown> {
        self.effect.was_due = true;
        self.excerpt()
    }

    fn follow(&mut self, plan: &Plan) {
        self.stores.planned.clone_from(&plan.placement);
        self.fills.tried.clear();
        for node in Vec::from_iter(self.world.caches()) {
            self.effect.has_placed |= plan.placement.items(node).next().is_some();
            let limit = plan.pooled.then(|| self.stores.planned_size(&self.names, node));
            self.pin_planned(node, limit);
        }
    }

    fn missing(&self, node: NodeId) -> Vec<ItemId> {
        self.stores.planned.items(node).filter(|&item| self.lacks(node, item)).collect()
    }

    fn lacks(&self, node: NodeId, item: ItemId) -> bool {
        self.next_packet(node, item).is_some()
    }

    fn can_fill(&self, node: NodeId) -> bool {
        self.fills.has_room(node)
    }

    fn start_fill(&mut self, node: NodeId, item: ItemId) -> bool {
        self.fill_packet(node, item)
    }
}
