//! The load that the program's Data puts on each link, by which the scheme's own traffic gives way to it.

use crate::model::{Hop, World};

/// The seconds over which a load is averaged.
const MEMORY: f64 = 0.5;
/// Control messages may take this share of a link's spare rate, and the least share of its rate in any case.
const CONTROL_SHARE: f64 = 0.1;
const LEAST_CONTROL_SHARE: f64 = 0.002;
/// No fetch of the scheme's own crosses a link whose load is above this.
const BUSY: f64 = 0.7;
/// A link counts as full above this load.
const FULL: f64 = 0.9;

/// A sum of bits that fades over [`MEMORY`].
#[derive(Default, Clone, Copy)]
struct Fading {
    bits: f64,
    at: f64,
}

impl Fading {
    fn bits_at(self, now: f64) -> f64 {
        self.bits * ((self.at - now) / MEMORY).exp()
    }
}

#[derive(Default)]
pub struct Loads {
    /// For each hop, the Data that has crossed it.
    data: Vec<Fading>,
    /// For each link, the time from which it may carry the next control message.
    free_at: Vec<f64>,
}

impl Loads {
    /// Starts afresh for a network with this many links.
    pub fn new(links: usize) -> Self {
        Self { data: vec![Fading::default(); 2 * links], free_at: vec![f64::NEG_INFINITY; links] }
    }

    pub fn on_data(&mut self, now: f64, hop: Hop, bytes: u32) {
        let sum = &mut self.data[hop.index()];
        *sum = Fading { bits: sum.bits_at(now) + 8.0 * f64::from(bytes), at: now };
    }

    fn load(&self, world: &World, now: f64, hop: Hop) -> f64 {
        self.data[hop.index()].bits_at(now) / MEMORY / world.topology.link(hop).rate.0
    }

    /// Whether the Data for an Interest that crosses this hop would find the link full.
    pub fn is_full(&self, world: &World, now: f64, hop: Hop) -> bool {
        self.load(world, now, hop.reverse()) > FULL
    }

    /// Whether the scheme may fetch a packet for itself by sending an Interest over these hops.
    pub fn has_room(&self, world: &World, now: f64, route: &[Hop]) -> bool {
        route.iter().all(|&hop| self.load(world, now, hop.reverse()) <= BUSY)
    }

    /// Whether the link of this hop has paid off its earlier control messages.
    pub fn admits_message(&self, now: f64, hop: Hop) -> bool {
        self.free_at[hop.link().index()] <= now
    }

    /// Charges a control message to a link. An idle link has saved up [`MEMORY`] seconds of its allowance.
    pub fn on_message(&mut self, world: &World, now: f64, hop: Hop, bytes: usize) {
        let load = self.load(world, now, hop).max(self.load(world, now, hop.reverse()));
        let rate = world.topology.link(hop).rate.0 * (CONTROL_SHARE * (1.0 - load)).max(LEAST_CONTROL_SHARE);
        let free_at = &mut self.free_at[hop.link().index()];
        *free_at = free_at.max(now - MEMORY) + 8.0 * bytes as f64 / rate;
    }
}
