//! A protocol's own record of the items that it has stored in one cache, ordered by increasing value.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{cache::Ranking, model::ItemId, schemes::Space};

#[derive(Default)]
pub struct Contents {
    /// Scores are the bits of the worth: floats from zero up sort as their bits do.
    ranking: Ranking,
    sizes: FxHashMap<ItemId, Space>,
    used: Space,
}

/// The items that must leave for another, the least worthy first.
#[derive(Default)]
pub struct Displaced {
    pub items: SmallVec<[ItemId; 8]>,
    /// The sum of their worths, each times its size.
    pub loss: f64,
}

impl Contents {
    pub fn holds(&self, item: ItemId) -> bool {
        self.sizes.contains_key(&item)
    }

    /// From the least worthy up, each with its worth.
    pub fn items(&self) -> impl Iterator<Item = (ItemId, f64)> {
        self.ranking.iter().map(|(key, score)| (ItemId(key as u32), f64::from_bits(score)))
    }

    pub fn add(&mut self, item: ItemId, size: Space, worth: f64) {
        self.sizes.insert(item, size);
        self.used.0 += size.0;
        self.ranking.set(item.0.into(), worth.to_bits());
    }

    /// Sets the worth of a byte of an item, if it is held. Worths are not negative.
    pub fn rate(&mut self, item: ItemId, worth: f64) {
        if self.ranking.score(item.0.into()).is_some_and(|score| score != worth.to_bits()) {
            self.ranking.set(item.0.into(), worth.to_bits());
        }
    }

    pub fn remove(&mut self, item: ItemId) {
        if let Some(size) = self.sizes.remove(&item) {
            self.used.0 -= size.0;
            self.ranking.remove(item.0.into());
        }
    }

    /// `None` if an item of this size can never fit.
    pub fn displaced(&self, size: Space, capacity: Space) -> Option<Displaced> {
        let room = Space(capacity.0.checked_sub(size.0)?);
        let (mut displaced, mut used, mut items) = (Displaced::default(), self.used, self.items());
        while used > room {
            let (item, worth) = items.next()?;
            let size = self.sizes[&item].0;
            used.0 -= size;
            displaced.loss += worth * size as f64;
            displaced.items.push(item);
        }
        Some(displaced)
    }
}
