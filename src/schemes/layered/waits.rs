//! How long each node waits for each layer that it asks for, under one placement: the terms of Eq. 8.

use std::ops::Range;

use super::region::{Held, Layers, Region, each};

pub struct Waits<'a> {
    pub region: &'a Region<'a>,
    /// By title, where its askers begin, and at the end their number.
    starts: Vec<usize>,
    askers: Vec<u32>,
    /// Both by title, layer and asker.
    demand: Vec<f64>,
    times: Vec<f64>,
    /// Working memory.
    holders: Vec<usize>,
}

/// One title's part.
#[derive(Clone, Copy)]
pub struct TitleWaits<'a> {
    /// The nodes that ask for it.
    pub askers: &'a [u32],
    /// By layer and asker: for the quality that ends with the layer, and the seconds that the layer takes.
    pub demand: &'a [f64],
    pub times: &'a [f64],
}

/// `max` and `min` without their care for NaN, which costs more than the rest of an inner loop.
pub fn longer(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

pub fn shorter(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl TitleWaits<'_> {
    /// One asker's requests, each times the delay of its slowest layer. `time` may change that of a layer.
    pub fn delay(&self, asker: usize, time: impl Fn(usize, f64) -> f64) -> f64 {
        let (mut slowest, mut delay, mut layer, mut index) = (0.0, 0.0, 0, asker);
        while index < self.times.len() {
            slowest = longer(slowest, time(layer, self.times[index]));
            delay += self.demand[index] * slowest;
            (layer, index) = (layer + 1, index + self.askers.len());
        }
        delay
    }
}

impl<'a> Waits<'a> {
    pub fn new(region: &'a Region<'a>, held: &Held) -> Self {
        let (mut starts, mut askers, mut demand) = (vec![0], Vec::new(), Vec::new());
        for title in 0..region.titles.len() {
            askers.extend(region.askers(title).map(|node| node as u32));
            for layer in 0..region.layers {
                demand.extend(
                    askers[starts[title]..].iter().map(|&node| region.demand(node as usize, title)[layer]),
                );
            }
            starts.push(askers.len());
        }
        let times = vec![0.0; demand.len()];
        let mut waits = Self { region, starts, askers, demand, times, holders: Vec::new() };
        (0..region.titles.len()).for_each(|title| waits.update(held, title));
        waits
    }

    fn places(&self, title: usize) -> Range<usize> {
        self.starts[title] * self.region.layers..self.starts[title + 1] * self.region.layers
    }

    pub fn of(&self, title: usize) -> TitleWaits<'_> {
        TitleWaits {
            askers: &self.askers[self.starts[title]..self.starts[title + 1]],
            demand: &self.demand[self.places(title)],
            times: &self.times[self.places(title)],
        }
    }

    /// After a change in where a title is held.
    pub fn update(&mut self, held: &Held, title: usize) {
        let (region, places) = (self.region, self.places(title));
        let askers = &self.askers[self.starts[title]..self.starts[title + 1]];
        for (layer, times) in self.times[places].chunks_mut(askers.len().max(1)).enumerate() {
            let holds = |cache: &usize| held[*cache][title] >> layer & 1 == 1;
            self.holders.clear();
            self.holders.extend(region.members().filter(holds));
            for (node, time) in askers.iter().map(|&node| node as usize).zip(times) {
                let (peers, holders) = (&region.peer_rates[node], self.holders.iter());
                let rate = if holds(&node) {
                    peers[node]
                } else {
                    holders.fold(0.0, |rate, &cache| longer(rate, peers[cache]))
                };
                *time = region.time(node, title, layer, rate);
            }
        }
    }

    /// After a cache has gained some layers of a title.
    pub fn add(&mut self, cache: usize, title: usize, layers: Layers) {
        let (region, places) = (self.region, self.places(title));
        let askers = &self.askers[self.starts[title]..self.starts[title + 1]];
        for layer in each(layers) {
            let times = &mut self.times[places.start + layer * askers.len()..];
            for (&node, time) in askers.iter().zip(times) {
                *time = shorter(
                    *time,
                    region.titles[title].bits(layer) / region.peer_rates[node as usize][cache],
                );
            }
        }
    }

    /// By node.
    pub fn delays(&self) -> Vec<f64> {
        let mut delays = vec![0.0; self.region.nodes.len()];
        for title in (0..self.region.titles.len()).map(|title| self.of(title)) {
            for (asker, &node) in title.askers.iter().enumerate() {
                delays[node as usize] += title.delay(asker, |_, time| time);
            }
        }
        delays
    }

    pub fn total_delay(&self) -> f64 {
        self.delays().iter().sum()
    }
}
