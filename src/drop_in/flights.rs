//! The requests that are on their way: from the node that opened each until its PIT entry there has ended.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{
    model::{Hop, NodeId, TransferId},
    schemes::{Request, Route},
};

/// The top bits of a nonce count its fallbacks, and the rest name the request.
const REQUEST_BITS: u32 = 29;

/// The part of a nonce that stays the same when an Interest falls back to the FIB.
pub fn request_of(nonce: u32) -> u32 {
    nonce % (1 << REQUEST_BITS)
}

/// The nonce with which a steered Interest falls back to the FIB, so that no router takes it for a loop.
pub fn fallback_nonce(nonce: u32) -> u32 {
    nonce.wrapping_add(1 << REQUEST_BITS)
}

/// What the program's Interest allows a scheme to do with it.
#[derive(Debug, Clone, Copy)]
pub struct Terms {
    /// The seconds until the Interest expires.
    pub lifetime: f64,
    /// The most links that it may cross. It is 0 if its scope or the program fixes its way.
    pub max_hops: u32,
    pub must_be_fresh: bool,
    /// An Interest with ApplicationParameters may be a command, which must not be sent twice unasked.
    pub has_parameters: bool,
    /// Whether the program's strategy sends it to one producer only, as best-route does.
    pub single_path: bool,
}

impl Default for Terms {
    fn default() -> Self {
        Self {
            lifetime: f64::INFINITY,
            max_hops: u32::MAX,
            must_be_fresh: false,
            has_parameters: false,
            single_path: true,
        }
    }
}

/// One request, or one of the scheme's own fetches.
pub struct Flight {
    pub request: Request,
    pub nonce: u32,
    /// The host's number for its PIT entries, and for the face by which it reached its edge.
    pub entry: u64,
    pub face: u64,
    pub terms: Terms,
    /// The encoded Interest, if its name alone would not bring the same Data.
    pub wire: Option<Box<[u8]>>,
    pub opened: f64,
    pub purpose: Purpose,
    pub route: Route,
    /// Whether the route leads to a producer. Where such a route ends early, the FIB takes over.
    pub to_producer: bool,
    /// Whether the scheme chose a route that could not be followed safely.
    pub overruled: bool,
    /// The hops that the Interest has crossed. A multicast strategy makes a tree of them.
    pub trail: Vec<Hop>,
    /// The hops on which the scheme has sent it, in place of the program's strategy.
    pub steered: SmallVec<[Hop; 8]>,
    /// The one node that may steer it now, and the hop by which it passes that right on. A copy that reaches
    /// any other node, as by overhearing or multicast, is left to the program's strategy.
    pub head: NodeId,
    pub onward: Option<Hop>,
    /// When it falls back to the FIB if no answer has come.
    pub deadline: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// An application's request.
    Request,
    /// A fetch that the protocol asked for.
    Fetch,
    /// A fetch of a planned packet.
    Fill,
}

#[derive(Default)]
pub struct Flights {
    by_key: FxHashMap<u64, SmallVec<[Flight; 1]>>,
    /// The keys of the flights that wait for their routes.
    pub held: FxHashMap<TransferId, u64>,
    /// The key of each flight that has a deadline, the earliest first. Times from zero up sort as their bits do.
    deadlines: BTreeMap<(u64, TransferId), u64>,
    made: u32,
}

impl Flights {
    pub fn next_id(&mut self) -> TransferId {
        self.made = self.made.wrapping_add(1);
        TransferId(self.made)
    }

    pub fn add(&mut self, key: u64, flight: Flight) {
        self.by_key.entry(key).or_default().push(flight);
    }

    /// All the flights for one name, the oldest first.
    pub fn of(&self, key: u64) -> &[Flight] {
        self.by_key.get(&key).map_or(&[], |flights| flights)
    }

    pub fn get(&mut self, key: u64, nonce: u32) -> Option<&mut Flight> {
        self.by_key.get_mut(&key)?.iter_mut().find(|flight| request_of(flight.nonce) == request_of(nonce))
    }

    pub fn by_id(&mut self, key: u64, id: TransferId) -> Option<&mut Flight> {
        self.by_key.get_mut(&key)?.iter_mut().find(|flight| flight.request.transfer == id)
    }

    /// The titles that are being asked for.
    pub fn videos(&self) -> FxHashSet<u32> {
        self.by_key.values().flatten().map(|flight| flight.request.video).collect()
    }

    /// The names that are being asked for, in ascending order.
    pub fn keys(&self) -> Vec<u64> {
        let mut keys: Vec<u64> = self.by_key.keys().copied().collect();
        keys.sort_unstable();
        keys
    }

    pub fn is_empty(&self) -> bool {
        self.by_key.is_empty()
    }

    /// Removes the oldest flight for a name that `ends` picks.
    pub fn take(&mut self, key: u64, ends: impl Fn(&Flight) -> bool) -> Option<Flight> {
        let flights = self.by_key.get_mut(&key)?;
        let flight = flights.remove(flights.iter().position(ends)?);
        if flights.is_empty() {
            self.by_key.remove(&key);
        }
        if let Some(deadline) = flight.deadline {
            self.deadlines.remove(&(deadline.to_bits(), flight.request.transfer));
        }
        Some(flight)
    }

    /// Gives a flight that the scheme steers or holds half its lifetime, and leaves the other half to the FIB.
    pub fn set_deadline(&mut self, key: u64, id: TransferId) {
        let Some(flight) = self.by_id(key, id).filter(|flight| flight.deadline.is_none()) else { return };
        let deadline = *flight.deadline.insert(flight.opened + flight.terms.lifetime / 2.0);
        self.deadlines.insert((deadline.to_bits(), id), key);
    }

    /// Infinite if no flight has a deadline.
    pub fn next_deadline(&self) -> f64 {
        self.deadlines.first_key_value().map_or(f64::INFINITY, |(&(bits, _), _)| f64::from_bits(bits))
    }

    /// The key and the id of a flight whose deadline has come.
    pub fn pop_overdue(&mut self, now: f64) -> Option<(u64, TransferId)> {
        if self.next_deadline() > now {
            return None;
        }
        self.deadlines.pop_first().map(|((_, id), key)| (key, id))
    }
}
