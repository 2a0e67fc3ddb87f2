//! The items that have come into the stores and left them, for `--detail`.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use crate::{
    cache::Store,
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

type Index = Store<FixedBitSet>;

/// Every change of a store goes through this. Without `--detail` it has no entries, and only makes the change.
#[derive(Default)]
pub struct Journal {
    /// By router.
    pub entries: Option<Vec<Vec<(ItemId, Turnover)>>>,
    /// What the latest change has pushed out.
    evicted: Vec<u64>,
}

impl Journal {
    /// Makes a change that reaches these keys, and lists the others that it pushes out.
    #[inline]
    pub fn change(
        &mut self,
        node: NodeId,
        store: &mut Index,
        keys: Range<u64>,
        change: impl FnOnce(&mut Index, &mut Vec<u64>),
    ) {
        self.evicted.clear();
        let Some(entries) = &mut self.entries else { return change(store, &mut self.evicted) };
        let mut before = SmallVec::<[bool; 8]>::new();
        keys.clone().for_each(|key| before.push(store.holds(key)));
        change(store, &mut self.evicted);
        let entries = &mut entries[node.index()];
        for (key, was_held) in
            keys.clone().zip(before).filter(|&(key, was_held)| store.holds(key) != was_held)
        {
            entries.push((ItemId(key as u32), if was_held { Turnover::Evicted } else { Turnover::Stored }));
        }
        let others = self.evicted.iter().filter(|key| !keys.contains(key));
        entries.extend(others.map(|&key| (ItemId(key as u32), Turnover::Evicted)));
    }

    /// Makes a change that may reach any item. `leaving` is the entry of each one that goes.
    pub fn change_all(
        &mut self,
        node: NodeId,
        store: &mut Index,
        leaving: Turnover,
        change: impl FnOnce(&mut Index, &mut Vec<u64>),
    ) {
        self.evicted.clear();
        let Some(entries) = &mut self.entries else { return change(store, &mut self.evicted) };
        let before = store.keys();
        change(store, &mut self.evicted);
        let gone = before.iter().filter(|&&key| !store.holds(key)).map(|&key| (key, leaving));
        let new = store.keys().into_iter().filter(|key| before.binary_search(key).is_err());
        let all = gone.chain(new.map(|key| (key, Turnover::Stored)));
        entries[node.index()].extend(all.map(|(key, turnover)| (ItemId(key as u32), turnover)));
    }
}
