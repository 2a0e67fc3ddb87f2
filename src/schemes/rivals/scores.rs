//! Caches that keep the items with the highest scores, where a score is a sum that fades.

use std::{collections::BTreeMap, hash::Hash};

use rustc_hash::FxHashMap;

use crate::{
    Result,
    model::{Hop, ItemId, NodeId, Part, Seconds},
    schemes::{Context, Request, contents::Contents},
};

/// After so many half-lives the sums are brought back to scale.
const MOST_HALVINGS: f64 = 16.0;

/// Later additions weigh more, so that no sum needs updating as time passes.
pub struct Fading<K> {
    half_life: f64,
    epoch: f64,
    sums: FxHashMap<K, f64>,
}

impl<K: Hash + Eq> Fading<K> {
    pub fn new(part: &Part, half_life: Seconds) -> Result<Self> {
        if half_life.0 < 0.01 {
            return Err(part.refusal("`half_life` must be at least 10ms"));
        }
        Ok(Self { half_life: half_life.0, epoch: 0.0, sums: FxHashMap::default() })
    }

    /// It compares with the other sums, and means nothing by itself.
    pub fn get(&self, key: K) -> f64 {
        self.sums.get(&key).copied().unwrap_or(0.0)
    }

    /// Says whether all the sums have been scaled.
    pub fn add(&mut self, now: f64, key: K, amount: f64) -> bool {
        let scales = now - self.epoch > MOST_HALVINGS * self.half_life;
        if scales {
            let factor = ((std::mem::replace(&mut self.epoch, now) - now) / self.half_life).exp2();
            self.sums.retain(|_, sum| {
                *sum *= factor;
                *sum > 1e-9 * amount
            });
        }
        *self.sums.entry(key).or_default() += amount * ((now - self.epoch) / self.half_life).exp2();
        scales
    }
}

pub struct Scores {
    sums: Fading<(NodeId, ItemId)>,
    caches: BTreeMap<NodeId, Contents>,
}

impl Scores {
    pub fn new(part: &Part, half_life: Seconds) -> Result<Self> {
        Ok(Self { sums: Fading::new(part, half_life)?, caches: BTreeMap::new() })
    }

    pub fn add(&mut self, now: f64, node: NodeId, item: ItemId, amount: f64) {
        if self.sums.add(now, (node, item), amount) {
            for (&node, contents) in &mut self.caches {
                let held: Vec<_> = contents.items().collect();
                held.into_iter().for_each(|(item, _)| contents.rate(item, self.sums.get((node, item))));
            }
        }
        if let Some(contents) = self.caches.get_mut(&node) {
            contents.rate(item, self.sums.get((node, item)));
        }
    }

    /// Keeps a passing item if, size for size, it outscores what it displaces.
    pub fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, &Request { item, size, .. }: &Request) {
        let node = context.world.topology.from(hop);
        let size = context.footprint(node, size);
        let (contents, score) = (self.caches.entry(node).or_default(), self.sums.get((node, item)));
        let displaced = contents.displaced(size, context.space(node)).filter(|_| !contents.holds(item));
        if let Some(displaced) =
            displaced.filter(|out| out.items.is_empty() || out.loss < score * size.0 as f64)
        {
            for victim in displaced.items {
                contents.remove(victim);
                context.discard(node, victim);
            }
            contents.add(item, size, score);
            context.keep(node, item);
        }
    }

    /// See [`Protocol::inherit`](crate::schemes::Protocol::inherit). The item starts with no score.
    pub fn inherit(&mut self, context: &Context<'_>, node: NodeId, item: ItemId) -> bool {
        self.caches.entry(node).or_default().add(
            item,
            context.footprint(node, context.world.catalog.size(item)),
            0.0,
        );
        true
    }

    pub fn on_lost(&mut self, node: NodeId, item: ItemId) {
        self.caches.entry(node).or_default().remove(item);
    }
}
