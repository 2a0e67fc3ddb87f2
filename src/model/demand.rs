//! The input to planners: how often each item is requested, and how long its delivery took.

use std::{borrow::Cow, collections::BTreeMap, sync::Arc};

use rustc_hash::FxHashMap;

use super::{Bytes, Catalog, Coding, ItemId, Level, Mean, NodeId, Rates, Seconds};

/// Requests per second at each router that has viewers. In a layered catalogue an item's level is
/// the quality asked for; [`Demand::fetches`] turns that into requests for layers.
#[derive(Debug, Clone, Default)]
pub struct Demand {
    items: usize,
    /// Routers with like viewers share one row.
    rates: BTreeMap<NodeId, Arc<Rates>>,
}

impl Demand {
    pub fn new(catalog: &Catalog) -> Self {
        Self { items: catalog.item_count(), rates: BTreeMap::new() }
    }

    /// One router's rates, if it has demand.
    pub fn row(&self, node: NodeId) -> Option<&Rates> {
        self.rates.get(&node).map(Arc::as_ref)
    }

    pub fn set_row(&mut self, node: NodeId, rates: Arc<Rates>) {
        self.rates.insert(node, rates);
    }

    /// One router's rates by item, to be written. The row then takes a number for every item.
    pub fn row_mut(&mut self, node: NodeId) -> &mut [f64] {
        let rates = self.rates.entry(node).or_insert_with(|| Rates::ByItem(vec![0.0; self.items]).into());
        Arc::make_mut(rates).by_item_mut()
    }

    pub fn add(&mut self, node: NodeId, item: ItemId, rate: f64) {
        self.row_mut(node)[item.index()] += rate;
    }

    /// Each router with demand, in the order of the ids, with its rates.
    pub fn rows(&self) -> impl Iterator<Item = (NodeId, &Rates)> + Clone {
        self.rates.iter().map(|(&node, rates)| (node, rates.as_ref()))
    }

    /// What `make` makes of each router's rates. It is called once for routers that share them.
    pub fn map_rows<T>(&self, mut make: impl FnMut(&Rates) -> T) -> BTreeMap<NodeId, Arc<T>> {
        let mut made = FxHashMap::default();
        let row = |(&node, rates): (&NodeId, &Arc<Rates>)| {
            (node, Arc::clone(made.entry(Arc::as_ptr(rates)).or_insert_with(|| Arc::new(make(rates)))))
        };
        self.rates.iter().map(row).collect()
    }

    #[must_use]
    #[cfg(test)]
    pub fn scaled(mut self, factor: f64) -> Self {
        for node in Vec::from_iter(self.rates.keys().copied()) {
            self.row_mut(node).iter_mut().filter(|rate| **rate > 0.0).for_each(|rate| *rate *= factor);
        }
        self
    }

    /// How often each item is fetched: a layer is fetched for its own quality and all above.
    pub fn fetches(&self, catalog: &Catalog) -> Cow<'_, Self> {
        if catalog.coding() == Coding::Versions {
            return Cow::Borrowed(self);
        }
        let fetched = |rates: &Rates| {
            let mut rates = rates.by_item().into_owned();
            for video in 0..catalog.videos() {
                for level in (1..catalog.levels()).rev() {
                    for (below, id) in catalog.version(video, level - 1).zip(catalog.version(video, level)) {
                        rates[below as usize] += rates[id as usize];
                    }
                }
            }
            Rates::packed(&rates)
        };
        Cow::Owned(Self { items: self.items, rates: self.map_rows(fetched) })
    }
}

/// The transfers from one server to the viewers of one router, at one level.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Delivered {
    pub transfers: u64,
    pub bytes: Bytes,
    /// Summed over the transfers, each from its request to its last byte.
    pub time: Seconds,
    /// With whole segments: the queueing and transmission time on the link from this node toward the viewers, of all
    /// the segments that crossed it, whichever node had served them.
    pub link_time: Mean,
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
        assert_eq!(demand.fetches(&catalog).rows().next().unwrap().1.by_item()[..], [7.0, 6.0, 4.0]);
    }
}
