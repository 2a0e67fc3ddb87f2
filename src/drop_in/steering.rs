//! Where each Interest goes.
//!
//! A request's way is chosen at the first node where the scheme runs, its edge. Unless that way is the
//! scenario's own route, the Interest is steered along it. Two rules keep any from being lost:
//!
//! - A steered Interest waits for another only if the rest of their ways is the same. So no two can wait
//!   for each other, and each is answered or refused.
//! - One that finds no copy at the end, or no way on, goes back to its edge as a Nack. There it takes a new
//!   nonce and the scenario's own route, which no router then takes for a loop.

use rand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Action, DropIn, SeenName};
use crate::{
    Result,
    model::{Bytes, Hop, ItemId, LinkId, NodeId, TransferId, ViewerId},
    schemes::{Request, Route},
};

/// The top bits of a nonce count its fallbacks, and the rest name the request.
const REQUEST_BITS: u32 = 29;
/// A request whose end the host never reports is dropped after this long.
const PATIENCE: f64 = 20.0;

pub fn request_of(nonce: u32) -> u32 {
    nonce % (1 << REQUEST_BITS)
}

/// The nonce with which a refused Interest tries the scenario's own route.
pub fn fallback_nonce(nonce: u32) -> u32 {
    nonce.wrapping_add(1 << REQUEST_BITS)
}

/// What a node does with an Interest that its store has not answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Hand it to the scenario's own strategy.
    Own,
    Forward(LinkId),
    /// The same, unless the name is pending on that link.
    Join(LinkId),
    /// Keep it until [`Action::Resume`].
    Hold,
    /// Send a Nack the way it came.
    Back,
    /// Hand it to the scenario's own strategy, with its [`fallback_nonce`].
    Retry,
}

pub struct Flight {
    request: Request,
    nonce: u32,
    opened: f64,
    route: Route,
    /// The hops that it has crossed from its edge.
    trail: Vec<Hop>,
    is_fill: bool,
}

#[derive(Default)]
pub struct Flights {
    by_key: FxHashMap<u64, SmallVec<[Flight; 1]>>,
    /// The keys of those that wait for their routes.
    held: FxHashMap<TransferId, u64>,
    made: u32,
}

impl Flights {
    fn get(&mut self, key: u64, nonce: u32) -> Option<&mut Flight> {
        self.by_key.get_mut(&key)?.iter_mut().find(|flight| request_of(flight.nonce) == request_of(nonce))
    }

    pub fn videos(&self) -> FxHashSet<u32> {
        self.by_key.values().flatten().map(|flight| flight.request.video).collect()
    }

    fn take(&mut self, key: u64, ends: impl Fn(&Flight) -> bool) -> Option<Flight> {
        let flights = self.by_key.get_mut(&key)?;
        let flight = flights.remove(flights.iter().position(ends)?);
        if flights.is_empty() {
            self.by_key.remove(&key);
        }
        Some(flight)
    }
}

impl DropIn {
    /// An Interest is at a node, whether or not its store answers it. `link` is the one that it came by, if
    /// that has two ends.
    pub fn on_interest(
        &mut self,
        node: NodeId,
        link: Option<LinkId>,
        seen: SeenName<'_>,
        nonce: u32,
    ) -> Result<()> {
        if let Some(flight) = self.flights.get(seen.key, nonce) {
            let topology = &self.world.topology;
            let came_by = link.and_then(|link| topology.arriving(link, node));
            let came_by = came_by.filter(|hop| !flight.trail.contains(hop));
            flight.trail.extend(came_by);
            if let Some(hop) = came_by.filter(|_| !flight.is_fill) {
                let request = flight.request;
                self.call(Some((request.item, seen.key)), |protocol, context| {
                    protocol.on_forward(context, hop, &request)
                });
            }
        } else if self.is_edge(node) {
            let item = self.learn(seen)?;
            self.names.on_request(item);
            self.control.count_request(self.now, node, item);
            if self.names.is_published(item) {
                self.open(node, seen.key, item, nonce);
                self.fetch_asked(item, seen);
            }
        }
        self.settle()
    }

    /// A consumer's own node is only a device if it has no cache and one link.
    fn is_edge(&self, node: NodeId) -> bool {
        let has_cache = self.stores.room(node).is_some_and(|room| room.is_cache());
        self.survey.takes_part(node) && (has_cache || self.world.topology.hops_from(node).len() > 1)
    }

    fn add_flight(&mut self, edge: NodeId, key: u64, item: ItemId, nonce: u32, is_fill: bool) -> Request {
        self.flights.made = self.flights.made.wrapping_add(1);
        let size =
            Bytes(self.names.packet(key).map_or(self.names.mean_bytes(), |packet| packet.bytes.into()));
        let (transfer, video) = (TransferId(self.flights.made), self.names.video(item));
        let request = Request { transfer, viewer: ViewerId::NOBODY, edge, item, video, size };
        let flight =
            Flight { request, nonce, opened: self.now, route: Route::Origin, trail: Vec::new(), is_fill };
        self.flights.by_key.entry(key).or_default().push(flight);
        self.next_sweep = self.next_sweep.min(self.now + PATIENCE);
        request
    }

    fn open(&mut self, edge: NodeId, key: u64, item: ItemId, nonce: u32) {
        // One that is asked again while it is pending may be a retransmission, and must get through.
        let pending =
            self.flights.by_key.get(&key).into_iter().flatten().any(|other| other.request.edge == edge);
        let request = self.add_flight(edge, key, item, nonce, false);
        let route = self.call(Some((item, key)), |protocol, context| protocol.route(context, &request));
        if route == Route::Held && !pending {
            self.flights.held.insert(request.transfer, key);
        }
        self.set_route(key, request.transfer, if pending { Route::Origin } else { route });
    }

    /// Returns the nonce for its Interest.
    pub(super) fn open_fill(&mut self, node: NodeId, key: u64, item: ItemId) -> u32 {
        let nonce = self.random.random();
        self.add_flight(node, key, item, nonce, true);
        nonce
    }

    /// The same for a protocol's fetch, which may have a way of its own.
    pub(super) fn open_fetch(&mut self, node: NodeId, key: u64, item: ItemId, path: Vec<Hop>) -> u32 {
        let nonce = self.open_fill(node, key, item);
        self.set_route(key, TransferId(self.flights.made), Route::Path(path));
        nonce
    }

    /// For Data at a node: a request that it answers, the hop on which that left the node, and its whole way.
    /// Where the next node did not report the Interest, it is taken to have gone by the scenario's route.
    pub(super) fn way_of_data(
        &self,
        node: NodeId,
        key: u64,
        item: ItemId,
    ) -> Option<(Request, Hop, Vec<Hop>)> {
        let (topology, flights) = (&self.world.topology, self.flights.by_key.get(&key)?);
        let sent = flights.iter().find_map(|flight| {
            let hop = flight.trail.iter().rfind(|&&hop| topology.from(hop) == node)?;
            Some((flight.request, *hop, flight.trail.clone()))
        });
        sent.or_else(|| {
            let hop = topology.next_hop(node, self.world.origin_for(node, self.names.video(item)))?;
            Some((flights.first()?.request, hop, vec![hop]))
        })
    }

    fn set_route(&mut self, key: u64, transfer: TransferId, route: Route) -> Option<&Flight> {
        let place =
            self.flights.by_key.get(&key)?.iter().position(|flight| flight.request.transfer == transfer)?;
        let request = self.flights.by_key[&key][place].request;
        let route = match route {
            Route::Path(hops) | Route::Direct(hops) if self.needs_steering(&request, &hops) => {
                Route::Path(hops)
            }
            Route::Path(_) | Route::Direct(_) => Route::Origin,
            other => other,
        };
        let flight = &mut self.flights.by_key.get_mut(&key)?[place];
        flight.route = route;
        Some(flight)
    }

    pub(super) fn resume(&mut self, transfer: TransferId, route: Route) -> Option<()> {
        let key = self.flights.held.remove(&transfer)?;
        let flight = self.set_route(key, transfer, route)?;
        let action = Action::Resume { node: flight.request.edge, key, nonce: flight.nonce };
        self.actions.push_back(action);
        Some(())
    }

    /// Whether a way leaves the scenario's own route, and can be followed.
    fn needs_steering(&self, request: &Request, hops: &[Hop]) -> bool {
        let topology = &self.world.topology;
        let own = topology.toward(self.world.origin_for(request.edge, request.video));
        hops.iter().any(|&hop| own.next_hop(topology.from(hop)) != Some(hop))
            && hops.iter().all(|&hop| self.can_cross(request, hop))
    }

    fn can_cross(&self, request: &Request, hop: Hop) -> bool {
        let (topology, to) = (&self.world.topology, self.world.topology.to(hop));
        topology.link(hop).up
            && !self.survey.is_shared(hop)
            && (self.survey.takes_part(to) || self.world.origins_of(request.video).contains(&to))
    }

    /// What the strategy does with an Interest that [`Self::on_interest`] was told of.
    pub fn steer(&mut self, node: NodeId, key: u64, nonce: u32) -> Result<Step> {
        let Some(flight) = self.flights.get(key, nonce) else { return Ok(Step::Own) };
        let (request, topology) = (flight.request, &self.world.topology);
        let hop = match &flight.route {
            Route::Origin => return Ok(Step::Own),
            Route::Held => return Ok(Step::Hold),
            _ if self.world.origins_of(request.video).contains(&node) => return Ok(Step::Own),
            Route::Path(hops) | Route::Direct(hops) => {
                hops.iter().copied().find(|&hop| topology.from(hop) == node)
            }
            Route::HopByHop => {
                let trail = flight.trail.clone();
                self.next_hop(node, key, &request, &trail)
            }
        };
        self.settle()?;
        Ok(match hop.filter(|&hop| self.can_cross(&request, hop)) {
            Some(hop) if self.is_led(key, nonce, hop) => Step::Join(hop.link()),
            Some(hop) => Step::Forward(hop.link()),
            None => self.on_refusal(node, key, nonce),
        })
    }

    /// `None` where the protocol's choice would be a loop. At the edge there is no hop to show it but
    /// the one from the origin's side.
    fn next_hop(&mut self, node: NodeId, key: u64, request: &Request, trail: &[Hop]) -> Option<Hop> {
        let own = self.world.topology.next_hop(node, self.world.origin_for(node, request.video));
        let came_by = trail.last().copied().or(own.map(Hop::reverse))?;
        let chosen = self.call(Some((request.item, key)), |protocol, context| {
            protocol.next_hop(context, came_by, request)
        });
        let topology = &self.world.topology;
        let is_new = |to: NodeId| trail.iter().all(|&earlier| topology.from(earlier) != to);
        chosen.or(own).filter(|&hop| topology.from(hop) == node && is_new(topology.to(hop)))
    }

    /// Whether all the other requests for the name that may be pending on this hop go on the same way.
    fn is_led(&self, key: u64, nonce: u32, hop: Hop) -> bool {
        fn rest(flight: &Flight, hop: Hop) -> Option<&[Hop]> {
            let Route::Path(hops) = &flight.route else { return None };
            hops.iter().position(|&other| other == hop).map(|place| &hops[place..])
        }
        let flights = &self.flights.by_key[&key];
        let own = flights
            .iter()
            .find(|flight| request_of(flight.nonce) == request_of(nonce))
            .and_then(|own| rest(own, hop));
        let passes = |flight: &&Flight| {
            flight.trail.contains(&hop)
                || !matches!(flight.route, Route::Path(_))
                || rest(flight, hop).is_some()
        };
        own.is_some() && flights.iter().filter(passes).all(|flight| rest(flight, hop) == own)
    }

    /// An Interest that waits at a node for a steered one, or is one, has no way on from there.
    pub fn on_refusal(&mut self, node: NodeId, key: u64, nonce: u32) -> Step {
        match self.flights.get(key, nonce) {
            Some(flight) if flight.route != Route::Origin && flight.request.edge != node => Step::Back,
            Some(flight) => {
                self.fallbacks += u64::from(flight.route != Route::Origin && self.now >= self.world.warmup.0);
                flight.route = Route::Origin;
                Step::Retry
            }
            None => Step::Retry,
        }
    }

    /// A node's pending Interests for a name have been answered, or have expired.
    pub fn on_end(&mut self, node: NodeId, key: u64) -> Result<()> {
        self.close(key, |flight| flight.request.edge == node);
        self.settle()
    }

    fn close(&mut self, key: u64, ends: impl Fn(&Flight) -> bool) {
        while let Some(Flight { request, trail, is_fill, .. }) = self.flights.take(key, &ends) {
            if let Some(key) = self.flights.held.remove(&request.transfer) {
                self.actions.push_back(Action::Drop { node: request.edge, key });
            }
            if is_fill {
                self.end_fill(request.edge);
            } else {
                self.call(Some((request.item, key)), |protocol, context| {
                    protocol.on_finish(context, &request, &trail)
                });
            }
        }
    }

    pub(super) fn sweep(&mut self) {
        let oldest = self.now - PATIENCE;
        let mut keys: Vec<u64> = self.flights.by_key.keys().copied().collect();
        keys.sort_unstable();
        keys.into_iter().for_each(|key| self.close(key, |flight| flight.opened <= oldest));
        self.next_sweep = if self.flights.by_key.is_empty() { f64::INFINITY } else { self.now + PATIENCE };
    }

    /// The network has another shape, so no way holds. What is in flight follows the scenario's routes.
    pub(super) fn ground_flights(&mut self) {
        let mut held: Vec<TransferId> = self.flights.held.keys().copied().collect();
        held.sort_unstable();
        held.into_iter().for_each(|transfer| _ = self.resume(transfer, Route::Origin));
        self.flights.by_key.clear();
    }
}
