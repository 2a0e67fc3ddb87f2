//! Filling one cache as a multiple-choice knapsack, with a class for each title (Lemmas 2 and 3).
//!
//! The paper offers only the first few layers, which is enough while layers shrink upward. This offers
//! every set in which each layer shortens somebody's wait. Those are the same sets then, and the optimum
//! is among them whatever the sizes.

use super::{
    region::{Layers, Title},
    waits::{TitleWaits, Waits, longer, shorter},
};
use crate::solve::{MultipleChoice, Offer};

/// Values each set by the delay that it saves the region, in a cache that reaches each node at the rate
/// `reach` gives.
pub fn offers(waits: &Waits<'_>, reach: impl Fn(usize) -> f64) -> MultipleChoice<Layers> {
    let (region, mut knapsack) = (waits.region, MultipleChoice::default());
    let mut sets =
        Sets { reach: region.members().map(reach).collect(), slowest: Vec::new(), found: Vec::new() };
    sets.slowest.resize((region.layers + 1) * region.nodes.len(), 0.0);
    for (index, title) in region.titles.iter().enumerate() {
        if !waits.of(index).askers.is_empty() {
            sets.extend(title, &waits.of(index), 0, Offer::default());
            let empty_handed = sets.found[0].value;
            sets.found.iter_mut().for_each(|set| set.value -= empty_handed);
        }
        knapsack.add_class(&mut sets.found);
    }
    knapsack
}

struct Sets {
    /// By node.
    reach: Vec<f64>,
    /// By layer and asker, the longest time of the layers below, for the set at hand. A row has room for all nodes.
    slowest: Vec<f64>,
    /// The empty set first, each with its delay as a negative value.
    found: Vec<Offer<Layers>>,
}

impl Sets {
    /// Finds the sets that agree with this one below a layer.
    fn extend(&mut self, title: &Title, waits: &TitleWaits<'_>, layer: usize, set: Offer<Layers>) {
        let Some(&size) = title.sizes.get(layer) else { return self.found.push(set) };
        let (askers, row, bits) = (waits.askers.len(), self.reach.len(), title.bits(layer));
        let (demand, times) =
            (&waits.demand[layer * askers..][..askers], &waits.times[layer * askers..][..askers]);
        let with_layer = Offer { name: set.name | 1 << layer, size: set.size.saturating_add(size), ..set };
        for (kept, mut set) in [(false, set), (true, with_layer)] {
            let (below, slowest) = self.slowest[layer * row..].split_at_mut(row);
            let (below, slowest, mut shortens) = (&below[..askers], &mut slowest[..askers], false);
            for (asker, &node) in waits.askers.iter().enumerate() {
                let time =
                    if kept { shorter(times[asker], bits / self.reach[node as usize]) } else { times[asker] };
                slowest[asker] = longer(below[asker], time);
                shortens |= slowest[asker] < times[asker];
                set.value -= demand[asker] * slowest[asker];
            }
            if !kept || shortens {
                self.extend(title, waits, layer + 1, set);
            }
        }
    }
}
