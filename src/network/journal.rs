//! The items that have come into the stores and left them, for `--detail`.

use fixedbitset::FixedBitSet;

use crate::{
    cache::{Pins, Store},
    model::{ItemId, NodeId},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Turnover {
    Stored,
    /// By a policy, a plan or a protocol.
    Evicted,
    /// With its cache, which has failed.
    Lost,
}

pub struct Journal {
    /// By router, what the entries so far leave in its store.
    held: Vec<FixedBitSet>,
    pub entries: Vec<(NodeId, ItemId, Turnover)>,
}

impl Journal {
    pub fn new(routers: usize) -> Self {
        Self { held: vec![FixedBitSet::new(); routers], entries: Vec::new() }
    }

    /// Notes whether a store holds a key now. `leaving` is the entry if it has gone.
    #[inline]
    pub fn note(&mut self, node: NodeId, key: u64, is_held: bool, leaving: Turnover) {
        if self.held[node.index()].has(key) != is_held {
            self.held[node.index()].mark_one(key, is_held);
            self.entries.push((node, ItemId(key as u32), if is_held { Turnover::Stored } else { leaving }));
        }
    }

    /// After a change that may have reached any of a store's items.
    pub fn note_all(&mut self, node: NodeId, store: &Store<FixedBitSet>, leaving: Turnover) {
        for key in self.held[node.index()].keys().into_iter().chain(store.keys()) {
            self.note(node, key, store.holds(key), leaving);
        }
    }
}
