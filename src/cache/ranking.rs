//! Keys ordered by a score. Among equal scores, the key that got its score first comes first.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

/// A score, and when it was given.
type Rank = (u64, u64);

#[derive(Default)]
pub struct Ranking {
    order: BTreeMap<Rank, u64>,
    ranks: FxHashMap<u64, Rank>,
    clock: u64,
}

impl Ranking {
    pub fn score(&self, key: u64) -> Option<u64> {
        self.ranks.get(&key).map(|rank| rank.0)
    }

    pub fn set(&mut self, key: u64, score: u64) {
        self.clock += 1;
        if let Some(old) = self.ranks.insert(key, (score, self.clock)) {
            self.order.remove(&old);
        }
        self.order.insert((score, self.clock), key);
    }

    pub fn remove(&mut self, key: u64) {
        if let Some(rank) = self.ranks.remove(&key) {
            self.order.remove(&rank);
        }
    }

    /// Takes the lowest key, with its score.
    pub fn pop(&mut self) -> Option<(u64, u64)> {
        let ((score, _), key) = self.order.pop_first()?;
        self.ranks.remove(&key);
        Some((key, score))
    }

    /// Keys with their scores, lowest first.
    pub fn iter(&self) -> impl Iterator<Item = (u64, u64)> {
        self.order.iter().map(|(&(score, _), &key)| (key, score))
    }
}

/// Whether the keys that score less than this take up `shortfall` between them. `lowest` has the keys with their scores,
/// lowest first.
pub fn frees(
    lowest: impl Iterator<Item = (u64, u64)>,
    score: u64,
    mut shortfall: u64,
    size: impl Fn(u64) -> u64,
) -> bool {
    let mut lower = lowest.take_while(|&(_, other)| other < score);
    while shortfall > 0 {
        let Some((key, _)) = lower.next() else { return false };
        shortfall = shortfall.saturating_sub(size(key));
    }
    true
}
