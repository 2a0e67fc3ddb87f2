//! Which items each router holds.

use fixedbitset::FixedBitSet;

use super::{Bytes, Catalog, ItemId, Level, NodeId};

#[derive(Debug, Clone, Default)]
pub struct Placement {
    held: Vec<FixedBitSet>,
}

impl Placement {
    fn grown(&mut self, node: NodeId, items: usize) -> &mut FixedBitSet {
        if self.held.len() <= node.index() {
            self.held.resize(node.index() + 1, FixedBitSet::new());
        }
        let held = &mut self.held[node.index()];
        if held.len() < items {
            held.grow(items.next_power_of_two());
        }
        held
    }

    pub fn insert(&mut self, node: NodeId, item: ItemId) {
        self.grown(node, item.index() + 1).insert(item.index());
    }

    /// Puts in the items with these ids.
    pub fn insert_all(&mut self, node: NodeId, items: &FixedBitSet) {
        self.grown(node, 0).union_with(items);
    }

    pub fn remove(&mut self, node: NodeId, item: ItemId) {
        self.grown(node, item.index() + 1).remove(item.index());
    }

    /// Puts in, or takes out, every segment of one level of a video.
    pub fn set_version(&mut self, catalog: &Catalog, node: NodeId, video: u32, level: Level, held: bool) {
        let ids = catalog.version(video, level);
        self.grown(node, ids.end as usize).set_range(ids.start as usize..ids.end as usize, held);
    }

    pub fn holds(&self, node: NodeId, item: ItemId) -> bool {
        self.held.get(node.index()).is_some_and(|held| held.contains(item.index()))
    }

    /// In the order of their ids.
    pub fn items(&self, node: NodeId) -> impl Iterator<Item = ItemId> + '_ {
        self.held.get(node.index()).into_iter().flat_map(FixedBitSet::ones).map(|index| ItemId(index as u32))
    }

    pub fn used(&self, catalog: &Catalog, node: NodeId) -> Bytes {
        catalog.sum_sizes(self.items(node))
    }
}
