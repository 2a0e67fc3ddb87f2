//! What the links carry, as the paper counts it: a request loads each link of its path at its item's
//! rate, for the length of one segment.
//!
//! Loads go by the hop that the requests take. The data takes the reverse, so the router that knows a
//! hop's load is the one at its far end.

use std::collections::VecDeque;

use crate::{
    model::{Bytes, Hop, World},
    solve::Queue,
};

pub struct LoadMeter {
    /// In bits per second, by hop between routers.
    loads: Vec<f64>,
    /// When each load ends, the earliest first.
    ends: VecDeque<(f64, Hop, f64)>,
    pub history: History,
}

/// What the loads were of late. By default none are kept.
#[derive(Default)]
pub struct History {
    /// By hop, each change's time and the load from then on.
    changes: Vec<VecDeque<(f64, f64)>>,
    /// How far back it goes, in seconds.
    span: f64,
}

impl History {
    fn note(&mut self, hop: Hop, time: f64, load: f64) {
        if let Some(changes) = self.changes.get_mut(hop.index()) {
            changes.push_back((time, load));
            while changes.get(1).is_some_and(|&(next, _)| next < time - self.span) {
                changes.pop_front();
            }
        }
    }

    pub fn load(&self, hop: Hop, time: f64) -> f64 {
        self.changes[hop.index()].iter().rfind(|&&(from, _)| from <= time).map_or(0.0, |&(_, load)| load)
    }
}

pub fn rate(world: &World, size: Bytes) -> f64 {
    size.bits() / world.catalog.segment_duration().0
}

pub fn hop_count(world: &World) -> usize {
    2 * world.topology.router_links().len()
}

/// A hop with this load on top of the background, which is a share of its rate.
pub fn queue(world: &World, hop: usize, background: f64, load: f64) -> Queue {
    let capacity = world.topology.link(Hop(hop as u32)).rate.0;
    Queue { capacity, load: background * capacity + load }
}

/// What a probe finds on its way. The paper takes it to measure its cost function exactly.
pub fn echo(world: &World, way: &[Hop], background: f64, load: impl Fn(Hop) -> f64) -> f32 {
    way.iter().map(|&hop| queue(world, hop.index(), background, load(hop)).delay(0.0)).sum::<f64>() as f32
}

impl LoadMeter {
    pub fn new(world: &World) -> Self {
        Self { loads: vec![0.0; hop_count(world)], ends: VecDeque::new(), history: History::default() }
    }

    /// From now on it keeps the loads of the last so many seconds.
    pub fn remember(&mut self, span: f64) {
        let changes = self.loads.iter().map(|&load| [(f64::NEG_INFINITY, load)].into()).collect();
        self.history = History { changes, span };
    }

    /// Access links are not counted.
    pub fn add(&mut self, world: &World, now: f64, hop: Hop, size: Bytes) {
        if self.history.span > 0.0 {
            self.after(now);
        }
        if let Some(load) = self.loads.get_mut(hop.index()) {
            *load += rate(world, size);
            self.history.note(hop, now, *load);
            self.ends.push_back((now + world.catalog.segment_duration().0, hop, rate(world, size)));
        }
    }

    /// The loads, without those that have ended.
    pub fn after(&mut self, now: f64) -> &[f64] {
        self.ending_early(now, 0.0)
    }

    /// The same, once those that would end within so many seconds have been ended.
    pub fn ending_early(&mut self, now: f64, early: f64) -> &[f64] {
        while let Some(&(end, hop, rate)) = self.ends.front().filter(|(end, ..)| *end <= now + early) {
            self.loads[hop.index()] = (self.loads[hop.index()] - rate).max(0.0);
            self.history.note(hop, end.min(now), self.loads[hop.index()]);
            self.ends.pop_front();
        }
        &self.loads
    }
}
