//! Filling one cache as a multiple-choice knapsack, with a class for each title (Lemmas 2 and 3).
//!
//! The paper offers only the first few layers, which is enough while layers shrink upward. This offers
//! every set in which each layer shortens somebody's wait. Those are the same sets then, and the optimum
//! is among them whatever the sizes.

use super::region::{Held, Layers, Region};
use crate::solve::{MultipleChoice, Offer};

/// Values each set by the delay that it saves the region on top of what is `held`, in a cache that reaches
/// each node at the rate `reach` gives.
pub fn offers(region: &Region<'_>, held: &Held, reach: impl Fn(usize) -> f64) -> MultipleChoice<Layers> {
    let (mut knapsack, mut sets, mut askers) = (MultipleChoice::default(), Sets::default(), Vec::new());
    for (index, title) in region.titles.iter().enumerate() {
        askers.clear();
        askers.extend(region.askers(index));
        let rates = region.cache_rates(held, index);
        sets.askers = askers.len();
        sets.waits.clear();
        for layer in 0..region.layers {
            sets.waits.extend(askers.iter().map(|&node| Wait {
                demand: region.demand(node, index)[layer],
                times:
                    [0.0, reach(node)].map(|own| {
                        region.time(node, index, layer, own.max(rates[node * region.layers + layer]))
                    }),
                slowest: 0.0,
            }));
        }
        sets.extend(&title.sizes, 0, Offer::default());
        let empty_handed = sets.found[0].value;
        sets.found.iter_mut().for_each(|set| set.value -= empty_handed);
        knapsack.add_class(&mut sets.found);
    }
    knapsack
}

/// One node and one layer.
struct Wait {
    /// For the quality that ends with this layer.
    demand: f64,
    /// Without the layer in the cache, and with it.
    times: [f64; 2],
    /// Of the layers up to this one, for the set at hand.
    slowest: f64,
}

#[derive(Default)]
struct Sets {
    askers: usize,
    /// Layer after layer.
    waits: Vec<Wait>,
    /// The empty set first, each with its delay as a negative value.
    found: Vec<Offer<Layers>>,
}

impl Sets {
    /// Finds the sets that agree with this one below a layer.
    fn extend(&mut self, sizes: &[u64], layer: usize, set: Offer<Layers>) {
        let Some(&size) = sizes.get(layer) else { return self.found.push(set) };
        let with_layer = Offer { name: set.name | 1 << layer, size: set.size.saturating_add(size), ..set };
        for (kept, mut set) in [set, with_layer].into_iter().enumerate() {
            let mut shortens = false;
            for index in layer * self.askers..(layer + 1) * self.askers {
                let below = index.checked_sub(self.askers).map_or(0.0, |below| self.waits[below].slowest);
                let wait = &mut self.waits[index];
                wait.slowest = below.max(wait.times[kept]);
                shortens |= wait.slowest < wait.times[0];
                set.value -= wait.demand * wait.slowest;
            }
            if kept == 0 || shortens {
                self.extend(sizes, layer + 1, set);
            }
        }
    }
}
