//! How many Interests a transfer may have in flight. A timeout or a Nack halves either kind of window.

use serde::Deserialize;
use smallvec::SmallVec;

use crate::engine::queues::QUEUED;

/// The transfers whose round trips are remembered.
const REMEMBERED: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Transport {
    /// As in FAST TCP: each transfer keeps a few packets queued, which shares a link evenly whatever the
    /// round trips.
    Delay,
    /// Slow start, then one more packet in each round trip until a loss or a congestion mark.
    Loss,
}

/// What is known of the way that a Data packet came.
#[derive(Debug, Clone, Copy)]
pub enum Echo {
    /// On a network that we built: the way with nothing else on it.
    Known {
        round_trip: f64,
        /// The time that one Data packet takes on the slowest link.
        packet_time: f64,
        /// When the source can first send. A wait for that is not a sign of congestion.
        ready_at: f64,
    },
    /// On any other: what the packet itself says.
    Seen { hops: u32, marked: bool },
}

impl Echo {
    pub fn ready_at(self) -> f64 {
        if let Self::Known { ready_at, .. } = self { ready_at } else { 0.0 }
    }
}

#[derive(Debug, Clone)]
pub struct Window {
    transport: Transport,
    pub size: f64,
    slow_start: bool,
    /// For each count of hops. One for all would make the way to the producer look congested after a hit nearby.
    idle: SmallVec<[Idle; 2]>,
}

/// What a way of so many hops takes with nothing else on it.
#[derive(Debug, Clone)]
struct Idle {
    hops: u32,
    /// The least round trip of each of the last transfers, this one last.
    least: SmallVec<[f64; REMEMBERED]>,
    /// Whether this transfer has one yet.
    is_current: bool,
}

impl Idle {
    /// One transfer may never see the queues empty, and one may have joined another's pending Interests. So
    /// it is the second least of the last ones.
    fn add(&mut self, sample: f64) -> f64 {
        match self.least.last_mut().filter(|_| self.is_current) {
            Some(least) => *least = least.min(sample),
            None => {
                self.least.drain(..(self.least.len() + 1).saturating_sub(REMEMBERED));
                self.least.push(sample);
            }
        }
        self.is_current = true;
        let mut sorted = self.least.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[1.min(sorted.len() - 1)].min(self.least[self.least.len() - 1])
    }
}

impl Window {
    pub fn new(transport: Transport) -> Self {
        Self { transport, size: QUEUED, slow_start: true, idle: SmallVec::new() }
    }

    /// For the transfer that follows this one, as on a kept connection.
    pub fn kept(&self) -> Self {
        let slow_start = self.slow_start || self.transport == Transport::Delay;
        Self { size: self.size.max(QUEUED), slow_start, ..self.fresh() }
    }

    /// For a transfer beside others, which starts small but knows the ways.
    pub fn fresh(&self) -> Self {
        let idle = self.idle.iter().map(|idle| Idle { is_current: false, ..idle.clone() }).collect();
        Self { idle, ..Self::new(self.transport) }
    }

    pub fn heeds_mark(&self, echo: Echo) -> bool {
        self.transport == Transport::Loss && matches!(echo, Echo::Seen { marked: true, .. })
    }

    pub fn halve(&mut self) {
        (self.size, self.slow_start) = ((self.size / 2.0).max(1.0), false);
    }

    /// A packet has come after this long, one of so many in flight.
    pub fn on_sample(&mut self, sample: f64, echo: Echo, in_flight: usize, typical: bool) {
        let (idle, most) = match echo {
            Echo::Known { round_trip, packet_time, .. } => (round_trip, round_trip / packet_time + QUEUED),
            // The node's own store says nothing of the network.
            Echo::Seen { .. } if sample <= 0.0 || !typical => return,
            // A window that is not used has not been put to the test.
            Echo::Seen { hops, .. } => (self.least(hops, sample), self.size.max(2.0 * in_flight as f64)),
        };
        let step = match self.transport {
            Transport::Loss => 1.0,
            Transport::Delay => {
                let queued = self.size * (1.0 - idle / sample).max(0.0);
                self.slow_start &= queued < QUEUED;
                0.5 * (QUEUED - queued)
            }
        };
        self.size = (self.size + if self.slow_start { 1.0 } else { step / self.size }).clamp(1.0, most);
    }

    fn least(&mut self, hops: u32, sample: f64) -> f64 {
        let place = self.idle.iter().position(|idle| idle.hops == hops).unwrap_or_else(|| {
            self.idle.push(Idle { hops, least: SmallVec::new(), is_current: false });
            self.idle.len() - 1
        });
        self.idle[place].add(sample)
    }
}
