//! What planners know of the viewers: how often each item is asked for, and how long it took.

use std::collections::BTreeMap;

use super::{Bytes, Catalog, Coding, Item, ItemId, Level, NodeId, Seconds};

/// Requests per second at each router that has viewers. In a layered catalogue an item's level is
/// the quality asked for; [`Demand::fetches`] turns that into requests for layers.
#[derive(Debug, Clone, Default)]
pub struct Demand {
    items: usize,
    rates: BTreeMap<NodeId, Vec<f64>>,
}

impl Demand {
    pub fn new(catalog: &Catalog) -> Self {
        Self { items: catalog.item_count(), rates: BTreeMap::new() }
    }

    /// One router's rates by item, if it has demand.
    pub fn row(&self, node: NodeId) -> Option<&[f64]> {
        self.rates.get(&node).map(Vec::as_slice)
    }

    /// The same, to be written.
    pub fn row_mut(&mut self, node: NodeId) -> &mut [f64] {
        self.rates.entry(node).or_insert_with(|| vec![0.0; self.items])
    }

    pub fn add(&mut self, node: NodeId, item: ItemId, rate: f64) {
        self.row_mut(node)[item.index()] += rate;
    }

    /// Each router with demand, in the order of the ids, with its rates by item.
    pub fn rows(&self) -> impl Iterator<Item = (NodeId, &[f64])> + Clone {
        self.rates.iter().map(|(&node, rates)| (node, rates.as_slice()))
    }

    #[must_use]
    #[cfg(test)]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.rates.values_mut().flatten().filter(|rate| **rate > 0.0).for_each(|rate| *rate *= factor);
        self
    }

    /// How often each item is fetched: a layer is fetched for its own quality and all above.
    pub fn fetches(&self, catalog: &Catalog) -> std::borrow::Cow<'_, Self> {
        if catalog.coding() == Coding::Versions {
            return std::borrow::Cow::Borrowed(self);
        }
        let mut fetches = self.clone();
        for rates in fetches.rates.values_mut() {
            for id in (0..self.items as u32).rev().map(ItemId) {
                let item = catalog.item(id);
                if item.level > 0 {
                    rates[catalog.id(Item { level: item.level - 1, ..item }).index()] += rates[id.index()];
                }
            }
        }
        std::borrow::Cow::Owned(fetches)
    }
}

/// The transfers from one server to the viewers of one router, at one level.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Delivered {
    pub transfers: u64,
    pub bytes: Bytes,
    /// Summed over the transfers, each from its request to its last byte.
    pub time: Seconds,
}

/// Measured transfers by (the viewers' router, the node that served, level).
pub type Deliveries = BTreeMap<(NodeId, NodeId, Level), Delivered>;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::BitRate;

    #[test]
    fn a_layer_is_fetched_for_every_quality_from_its_own_up() {
        let catalog = Catalog::new(Coding::Layers, [1], Seconds(1.0), vec![BitRate(8.0); 3]).unwrap();
        let mut demand = Demand::new(&catalog);
        demand.row_mut(NodeId(0)).copy_from_slice(&[1.0, 2.0, 4.0]);
        assert_eq!(demand.fetches(&catalog).rows().next().unwrap().1, [7.0, 6.0, 4.0]);
    }
}
