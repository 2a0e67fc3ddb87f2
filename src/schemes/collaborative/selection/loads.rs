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

pub struct Meter {
    /// In bits per second, by hop between routers.
    loads: Vec<f64>,
    /// When each load ends, the earliest first.
    ends: VecDeque<(f64, Hop, f64)>,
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

impl Meter {
    pub fn new(world: &World) -> Self {
        Self { loads: vec![0.0; hop_count(world)], ends: VecDeque::new() }
    }

    /// Access links are not counted.
    pub fn add(&mut self, world: &World, now: f64, hop: Hop, size: Bytes) {
        if let Some(load) = self.loads.get_mut(hop.index()) {
            *load += rate(world, size);
            self.ends.push_back((now + world.catalog.segment_duration().0, hop, rate(world, size)));
        }
    }

    /// The loads, without those that end by the given time.
    pub fn after(&mut self, time: f64) -> &[f64] {
        while let Some(&(_, hop, rate)) = self.ends.front().filter(|(end, ..)| *end <= time) {
            self.loads[hop.index()] = (self.loads[hop.index()] - rate).max(0.0);
            self.ends.pop_front();
        }
        &self.loads
    }
}
