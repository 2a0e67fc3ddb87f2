//! Where each Interest goes, under the rule that a scheme never costs an answer that NFD would have given.
//!
//! A request's route is chosen at the first node where the scheme runs, its edge. Unless that route is the
//! FIB's own, the Interest is steered along it. These rules keep it from being lost:
//!
//! - A route is followed only if it keeps to the Interest's scope and hop limit, and to working links with two
//!   ends. A route to a producer is followed as far as that holds, and the FIB takes over from there.
//! - An Interest is steered to one of several producers only while they seem to hold the same content.
//! - The program's own Interests never wait for steered ones. A steered Interest waits for another only if the
//!   rest of their routes is the same, so no two can wait for each other.
//! - A steered Interest that finds no copy goes back as a Nack to the node that began to steer it. There it
//!   takes a new nonce, and the program's strategy forwards it. The same happens after half its lifetime.

use super::{
    Action, DropIn,
    flights::{Flight, Purpose, request_of},
};
use crate::{
    Result,
    model::{Hop, LinkId, NodeId, TransferId},
    schemes::{Request, Route},
};

/// A route that is chosen hop by hop has no known length, so it needs an Interest that may cross so many links.
pub const ANY_ROUTE: u32 = 64;

/// What a node does with an Interest that its Content Store has not answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Hand it to the program's own strategy.
    Own,
    /// Send it on this link.
    Forward(LinkId),
    /// Send it on this link, unless a steered Interest for the name is pending there.
    Join(LinkId),
    /// Keep it until [`Action::Resume`].
    Hold,
    /// Send a Nack the way it came.
    Back,
    /// Hand it to the program's own strategy, with its [`fallback_nonce`](super::fallback_nonce).
    Retry,
}

/// What becomes of a route that a scheme has chosen.
enum Verdict {
    /// The FIB leads the same way.
    Needless,
    Follow {
        route: Route,
        to_producer: bool,
    },
    Overruled,
}

impl DropIn {
    /// Gives a flight the scheme's route, as far as that is safe.
    pub(super) fn set_route(&mut self, key: u64, id: TransferId, route: Route) {
        let Some(flight) = self.flights.of(key).iter().find(|flight| flight.request.transfer == id) else {
            return;
        };
        let verdict = match route {
            Route::Origin => Verdict::Needless,
            Route::Held => Verdict::Follow { route, to_producer: false },
            Route::HopByHop if flight.terms.max_hops >= ANY_ROUTE && self.may_choose_producer(flight) => {
                Verdict::Follow { route, to_producer: true }
            }
            Route::HopByHop => Verdict::Overruled,
            Route::Path(hops) | Route::Direct(hops) => self.judge(key, flight, hops),
        };
        let has_several = !self.may_choose_producer(flight);
        let Some(flight) = self.flights.by_id(key, id) else { return };
        flight.route = Route::Origin;
        match verdict {
            Verdict::Needless => {}
            Verdict::Follow { route, to_producer } => {
                (flight.route, flight.to_producer) = (route, to_producer)
            }
            Verdict::Overruled => {
                flight.overruled = true;
                self.effect.overruled += 1;
                self.effect.overruled_for_producers += u64::from(has_several);
            }
        }
    }

    fn judge(&self, key: u64, flight: &Flight, mut hops: Vec<Hop>) -> Verdict {
        let (topology, request) = (&self.world.topology, &flight.request);
        let fib = topology.toward(self.world.origin_for(request.edge, request.video));
        let follows_fib =
            |hops: &[Hop]| hops.iter().all(|&hop| fib.next_hop(topology.from(hop)) == Some(hop));
        let Some(end) = hops.last().filter(|_| !follows_fib(&hops)).map(|&hop| topology.to(hop)) else {
            return Verdict::Needless;
        };
        let to_producer = self.world.origins_of(request.video).contains(&end);
        let has_fresh_copy = |&hop: &Hop| self.stores.holds_fresh(topology.to(hop), key, self.now);
        let is_answerable = match to_producer {
            true => self.may_choose_producer(flight),
            false => !flight.terms.must_be_fresh || hops.iter().any(has_fresh_copy),
        };
        if !is_answerable || hops.len() > flight.terms.max_hops as usize {
            return Verdict::Overruled;
        }
        if let Some(barred) = hops.iter().position(|&hop| !self.can_cross(request, hop)) {
            let last = topology.from(hops[barred]);
            hops.truncate(barred);
            if !to_producer || !self.can_hand_over(request, last, &hops) {
                return Verdict::Overruled;
            }
            if follows_fib(&hops) {
                return Verdict::Needless;
            }
        }
        Verdict::Follow { route: Route::Path(hops), to_producer }
    }

    /// Whether the scheme may pick the producer, and the way to it. With several producers, the program may
    /// want all of them to hear an Interest, as in sync, or each may hold only some of the names.
    pub(super) fn may_choose_producer(&self, flight: &Flight) -> bool {
        let producers = self.world.origins_of(flight.request.video);
        let are_alike =
            flight.terms.single_path && !self.unlike_producers.iter().any(|known| known == producers);
        !self.survey.have_stopped(producers) && (producers.len() == 1 || are_alike)
    }

    fn can_cross(&self, request: &Request, hop: Hop) -> bool {
        let (topology, to) = (&self.world.topology, self.world.topology.to(hop));
        topology.link(hop).up
            && !self.survey.is_shared(hop)
            && (self.survey.takes_part(to) || self.world.origins_of(request.video).contains(&to))
    }

    /// Whether the FIB leads from a node to the producer without coming back to a node of the trail.
    fn can_hand_over(&self, request: &Request, node: NodeId, trail: &[Hop]) -> bool {
        let topology = &self.world.topology;
        let is_new = |&hop: &Hop| trail.iter().all(|&earlier| topology.from(earlier) != topology.to(hop));
        self.world.origin_route(node, request.video).is_some_and(|route| route.iter().all(is_new))
    }

    /// Sends a held request on its way.
    pub(super) fn resume(&mut self, id: TransferId, route: Route) {
        let Some(key) = self.flights.held.remove(&id) else { return };
        self.set_route(key, id, route);
        if let Some(&mut Flight { request, entry, nonce, .. }) = self.flights.by_id(key, id) {
            self.actions.push_back(Action::Resume { node: request.edge, entry, nonce });
        }
    }

    /// What a node does with an Interest that [`Self::on_interest`] was told of, and that its store has missed.
    pub fn steer(&mut self, node: NodeId, key: u64, nonce: u32) -> Result<Step> {
        let Some(flight) = self.flights.get(key, nonce).filter(|flight| flight.head == node) else {
            return Ok(Step::Own);
        };
        let (request, to_producer, topology) = (flight.request, flight.to_producer, &self.world.topology);
        let hop = match &flight.route {
            Route::Origin => return Ok(Step::Own),
            Route::Held => return Ok(Step::Hold),
            _ if self.world.origins_of(request.video).contains(&node) => return Ok(Step::Own),
            Route::Path(hops) | Route::Direct(hops) => {
                let hop = hops.iter().copied().find(|&hop| topology.from(hop) == node);
                if hop.is_none() && to_producer {
                    return Ok(Step::Own);
                }
                hop
            }
            Route::HopByHop => {
                let trail = flight.trail.clone();
                let own = topology.next_hop(node, self.world.origin_for(node, request.video));
                let chosen = self.next_hop(node, key, &request, &trail, own)?;
                let chosen = chosen.filter(|&hop| Some(hop) != own && self.can_cross(&request, hop));
                if chosen.is_none() && self.can_hand_over(&request, node, &trail) {
                    self.flights.get(key, nonce).into_iter().for_each(|flight| flight.onward = own);
                    return Ok(Step::Own);
                }
                chosen
            }
        };
        Ok(match hop.filter(|&hop| self.can_cross(&request, hop)) {
            Some(hop) => self.send_on(key, nonce, hop),
            None => self.on_refusal(node, key, nonce),
        })
    }

    fn send_on(&mut self, key: u64, nonce: u32, hop: Hop) -> Step {
        let is_full = self.loads.is_full(&self.world, self.now, hop);
        let Some(flight) = self.flights.get(key, nonce) else { return Step::Own };
        let (id, is_first) = (flight.request.transfer, flight.steered.is_empty());
        flight.steered.push(hop);
        flight.onward = Some(hop);
        if flight.purpose == Purpose::Request {
            self.effect.steered += u64::from(is_first);
            self.effect.over_full_links += u64::from(is_full);
        }
        if flight.terms.lifetime.is_finite() {
            self.flights.set_deadline(key, id);
        }
        if self.is_led(key, nonce, hop) { Step::Join(hop.link()) } else { Step::Forward(hop.link()) }
    }

    /// The protocol's choice of the next hop, unless that would be a loop. At the edge no hop has been crossed,
    /// so the protocol is shown the one from the producer's side.
    fn next_hop(
        &mut self,
        node: NodeId,
        key: u64,
        request: &Request,
        trail: &[Hop],
        own: Option<Hop>,
    ) -> Result<Option<Hop>> {
        let arrival = trail.iter().copied().rfind(|&hop| self.world.topology.to(hop) == node);
        let Some(came_by) = arrival.or(own.map(Hop::reverse)) else { return Ok(None) };
        let chosen = self.call(Some((request.item, key)), |protocol, context| {
            protocol.next_hop(context, came_by, request)
        });
        self.settle()?;
        let topology = &self.world.topology;
        let is_new = |to: NodeId| trail.iter().all(|&earlier| topology.from(earlier) != to);
        Ok(chosen.filter(|&hop| topology.from(hop) == node && is_new(topology.to(hop))))
    }

    /// Whether all the other steered Interests for the name on this hop go on the same way as this one.
    fn is_led(&self, key: u64, nonce: u32, hop: Hop) -> bool {
        fn rest(flight: &Flight, hop: Hop) -> Option<&[Hop]> {
            let Route::Path(hops) = &flight.route else { return None };
            hops.iter().position(|&other| other == hop).map(|place| &hops[place..])
        }
        let flights = self.flights.of(key);
        let own = flights.iter().find(|flight| request_of(flight.nonce) == request_of(nonce));
        let own = own.and_then(|own| rest(own, hop));
        let mut on_hop = flights.iter().filter(|flight| flight.steered.contains(&hop));
        own.is_some() && on_hop.all(|flight| rest(flight, hop) == own)
    }

    /// A steered or held Interest has no way on from a node.
    pub fn on_refusal(&mut self, node: NodeId, key: u64, nonce: u32) -> Step {
        let Some(flight) = self.flights.get(key, nonce) else { return Step::Retry };
        if flight.steered.iter().any(|&hop| self.world.topology.to(hop) == node) {
            return Step::Back;
        }
        let was_steered = std::mem::replace(&mut flight.route, Route::Origin) != Route::Origin;
        let (id, is_request) = (flight.request.transfer, flight.purpose == Purpose::Request);
        self.effect.fallbacks += u64::from(was_steered && is_request && self.now >= self.world.warmup.0);
        self.flights.held.remove(&id);
        Step::Retry
    }

    /// Has the Interests that were steered or held for half their lifetime fall back to the FIB.
    pub(super) fn give_up_overdue(&mut self) {
        while let Some((key, id)) = self.flights.pop_overdue(self.now) {
            let Some(flight) = self.flights.by_id(key, id).filter(|flight| flight.route != Route::Origin)
            else {
                continue;
            };
            let was_held = flight.route == Route::Held;
            let first = flight.steered.first().map(|&hop| self.world.topology.from(hop));
            let Some(node) = first.or(was_held.then_some(flight.request.edge)) else { continue };
            let producers = self.world.origins_of(flight.request.video);
            if flight.to_producer && !self.unlike_producers.iter().any(|known| known == producers) {
                self.unlike_producers.push(producers.to_vec());
            }
            self.effect.overdue += u64::from(flight.purpose == Purpose::Request);
            self.actions.push_back(Action::GiveUp { node, entry: flight.entry, nonce: flight.nonce });
        }
    }
}
