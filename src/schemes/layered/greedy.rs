//! Femtocaching as section 5 applies it to layers: add the best one until no cache has room.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{
    region::{Held, Region},
    waits::Waits,
};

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
    let mut greedy = Greedy::new(region, rank);
    let mut queue: BinaryHeap<Candidate> =
        (0..region.titles.len()).filter_map(|title| greedy.best(title)).collect();
    while let Some(first) = queue.pop() {
        let Reverse(title) = first.title;
        let Some(fresh) = greedy.best(title) else { continue };
        if fresh.score < first.score {
            queue.push(fresh);
            continue;
        }
        let (Reverse(layer), Reverse(cache)) = (fresh.layer, fresh.cache);
        greedy.held[cache][title] |= 1 << layer;
        greedy.room[cache] -= region.titles[title].sizes[layer];
        greedy.waits.add(cache, title, 1 << layer);
        queue.extend(greedy.best(title));
    }
    greedy.held
}

struct Greedy<'a> {
    rank: Rank,
    held: Held,
    room: Vec<u64>,
    waits: Waits<'a>,
    /// By node, the caches by the rate at which they reach it, the fastest first.
    sources: Vec<Vec<(f64, Vec<usize>)>>,
}

impl<'a> Greedy<'a> {
    fn new(region: &'a Region<'a>, rank: Rank) -> Self {
        let sources = |rates: &Vec<f64>| {
            let mut caches = Vec::from_iter(region.caches());
            caches.sort_by(|&a, &b| rates[b].total_cmp(&rates[a]));
            caches
                .chunk_by(|&a, &b| rates[a] == rates[b])
                .map(|alike| (rates[alike[0]], alike.into()))
                .collect()
        };
        let (held, sources) = (region.empty(), region.peer_rates.iter().map(sources).collect());
        Self { rank, room: region.capacities.clone(), waits: Waits::new(region, &held), held, sources }
    }

    /// `None` if nothing more fits, or nobody waits for the title.
    fn best(&self, title: usize) -> Option<Candidate> {
        let (region, waits) = (self.waits.region, self.waits.of(title));
        let delays = Vec::from_iter((0..waits.askers.len()).map(|asker| waits.delay(asker, |_, time| time)));
        let before = Some(delays.iter().sum::<f64>()).filter(|&delay| delay > 0.0)?;
        let mut best = None;
        for (layer, &size) in region.titles[title].sizes.iter().enumerate() {
            let is_open =
                |&cache: &usize| size <= self.room[cache] && self.held[cache][title] >> layer & 1 == 0;
            let mut open = region.caches().filter(is_open).peekable();
            if open.peek().is_none() {
                continue;
            }
            let after = self.delays_with(title, layer, &delays);
            for cache in open {
                let gain = before - after[cache];
                let score = if self.rank == Rank::Gain { gain } else { gain / size as f64 };
                best = best.max(Some(Candidate {
                    // Without its last bits, so that rounding errors seldom break ties.
                    score: score.to_bits() >> 16,
                    delay: before.to_bits(),
                    title: Reverse(title),
                    layer: Reverse(layer),
                    room: self.room[cache],
                    cache: Reverse(cache),
                }));
            }
        }
        best
    }

    /// By cache, the title's delay if that one had the layer too. `delays` are the askers' as they are, and
    /// stay so for every cache that is no faster than their source.
    fn delays_with(&self, title: usize, layer: usize, delays: &[f64]) -> Vec<f64> {
        let (waits, bits) = (self.waits.of(title), self.waits.region.titles[title].bits(layer));
        let [mut sums, mut next] = [(); 2].map(|()| vec![0.0; self.room.len()]);
        for (asker, (&node, delay)) in waits.askers.iter().zip(delays).enumerate() {
            next.iter_mut().zip(&sums).for_each(|(next, sum)| *next = sum + delay);
            let now = waits.times[layer * delays.len() + asker];
            for (rate, caches) in self.sources[node as usize].iter().take_while(|(rate, _)| bits / rate < now)
            {
                let delay = waits.delay(asker, |other, time| if other == layer { bits / rate } else { time });
                caches.iter().for_each(|&cache| next[cache] = sums[cache] + delay);
            }
            std::mem::swap(&mut sums, &mut next);
        }
        sums
    }
}
