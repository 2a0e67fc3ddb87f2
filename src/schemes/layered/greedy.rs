//! Femtocaching as section 5 applies it to layers: add the best one until no cache has room.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::region::{Held, Region};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rank {
    /// As published.
    Gain,
    GainPerByte,
}

/// The greatest is added first. The bits of floats from zero up sort as the floats do.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    score: u64,
    /// The title's delay. A layer may gain nothing until the next is there too, and this breaks such ties.
    delay: u64,
    title: Reverse<usize>,
    layer: Reverse<usize>,
    /// Equal caches fill evenly.
    room: u64,
    cache: Reverse<usize>,
}

/// A layer can raise the gain of another, but only within its title. So the queue has each title's best
/// candidate, worked out afresh whenever its turn has come.
pub fn femtocaching(region: &Region<'_>, rank: Rank) -> Held {
    let (mut held, mut room) = (region.empty(), region.capacities.clone());
    let mut queue: BinaryHeap<Candidate> =
        (0..region.titles.len()).filter_map(|title| best(region, rank, &held, &room, title)).collect();
    while let Some(first) = queue.pop() {
        let Reverse(title) = first.title;
        let Some(fresh) = best(region, rank, &held, &room, title) else { continue };
        if fresh.score < first.score {
            queue.push(fresh);
            continue;
        }
        let (Reverse(layer), Reverse(cache)) = (fresh.layer, fresh.cache);
        held[cache][title] |= 1 << layer;
        room[cache] -= region.titles[title].sizes[layer];
        queue.extend(best(region, rank, &held, &room, title));
    }
    held
}

/// `None` if nothing more fits, or nobody waits for the title.
fn best(region: &Region<'_>, rank: Rank, held: &Held, room: &[u64], title: usize) -> Option<Candidate> {
    let (rates, askers) = (region.cache_rates(held, title), Vec::from_iter(region.askers(title)));
    let delay = |added: Option<(usize, usize)>| {
        let rate = |node: usize, layer: usize| {
            let new = added
                .filter(|&(_, new)| new == layer)
                .map_or(0.0, |(cache, _)| region.peer_rates[node][cache]);
            new.max(rates[node * region.layers + layer])
        };
        askers.iter().map(|&node| region.delay(node, title, |layer| rate(node, layer))).sum::<f64>()
    };
    let before = Some(delay(None)).filter(|&delay| delay > 0.0)?;
    let mut best = None;
    for cache in region.caches() {
        for (layer, &size) in region.titles[title].sizes.iter().enumerate() {
            if held[cache][title] >> layer & 1 == 0 && size <= room[cache] {
                let gain = before - delay(Some((cache, layer)));
                let score = if rank == Rank::Gain { gain } else { gain / size as f64 };
                best = best.max(Some(Candidate {
                    // Without its last bits, so that rounding errors seldom break ties.
                    score: score.to_bits() >> 16,
                    delay: before.to_bits(),
                    title: Reverse(title),
                    layer: Reverse(layer),
                    room: room[cache],
                    cache: Reverse(cache),
                }));
            }
        }
    }
    best
}
