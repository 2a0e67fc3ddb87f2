//! Our LRU standing in for NFD's own stores, while the fluid host runs a warm-up.

use super::{Network, stores::Stores, transfers::End};
use crate::{
    Result,
    cache::CacheSpec,
    model::{ItemId, NodeId},
    schemes::{Caching, Scheme},
};

impl Network {
    /// Returns NFD's stores, for [`Self::hand_back_stores`].
    pub fn stand_in_for_stores(&mut self) -> Result<Stores> {
        let mut lru = Stores::new(
            &self.world,
            &Scheme { caching: Caching::Online(CacheSpec::parse("lru")?), ..Scheme::default() },
            0,
        )?;
        lru.full_capacities.clone_from(&self.stores.full_capacities);
        Ok(std::mem::replace(&mut self.stores, lru))
    }

    /// Returns what NFD's stores must be given, for each the least recently used first. The transfers in
    /// progress find their sources anew.
    pub fn hand_back_stores(&mut self, own: Stores) -> Vec<(NodeId, ItemId)> {
        let mut lru = std::mem::replace(&mut self.stores, own);
        self.restart_where(|_, transfer| transfer.trail.len() > 1 || transfer.end != End::Open);
        let held = |node| lru.drain(node).into_iter().map(move |item| (node, item));
        self.world.caches().flat_map(held).collect()
    }
}
