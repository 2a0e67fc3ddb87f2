//! The life of a request: it is counted and routed at its edge, and closed when its PIT entry there ends.

use super::{
    Action, DropIn, SeenName,
    flights::{Flight, Purpose, Terms},
};
use crate::{
    Result,
    model::{Bytes, Hop, ItemId, LinkId, NodeId, TransferId, ViewerId},
    schemes::{Request, Route},
};

/// A request whose end the host never reports is dropped after this many seconds, or twice its lifetime.
const PATIENCE: f64 = 20.0;

/// An Interest, as it has reached a node.
#[derive(Debug, Clone, Copy)]
pub struct Interest<'a> {
    /// Its name, without any implicit digest.
    pub seen: SeenName<'a>,
    pub nonce: u32,
    /// The host's number for its PIT entry. Interests for one name differ in it if their selectors do.
    pub entry: u64,
    /// The host's number for the face that it came by.
    pub face: u64,
    /// The link that it came by, if that link has two ends.
    pub link: Option<LinkId>,
    pub terms: Terms,
    /// The whole Interest, encoded, if its name alone would not bring the same Data.
    pub wire: Option<&'a [u8]>,
}

impl<'a> Interest<'a> {
    /// An Interest for an exact name, with no selectors and no end to its lifetime.
    pub fn plain(seen: SeenName<'a>, link: Option<LinkId>, nonce: u32) -> Self {
        let face = link.map_or(u64::MAX, |link| link.0.into());
        Self { seen, nonce, entry: seen.key, face, link, terms: Terms::default(), wire: None }
    }
}

impl DropIn {
    /// An Interest has reached a node, whether or not its Content Store answers it.
    pub fn on_interest(&mut self, node: NodeId, interest: &Interest<'_>) -> Result<()> {
        if !self.follows_requests {
            return Ok(());
        }
        let topology = &self.world.topology;
        let link = interest.link.filter(|link| link.index() < topology.links().len());
        let came_by = link.and_then(|link| topology.arriving(link, node));
        let key = interest.seen.key;
        if let Some(flight) = self.flights.get(key, interest.nonce) {
            if let Some(hop) = came_by.filter(|hop| !flight.trail.contains(hop)) {
                flight.trail.push(hop);
                if flight.onward.take_if(|onward| *onward == hop).is_some() {
                    flight.head = node;
                }
                if flight.purpose == Purpose::Request {
                    let request = flight.request;
                    self.call(Some((request.item, key)), |protocol, context| {
                        protocol.on_forward(context, hop, &request)
                    });
                }
            }
        } else if self.is_edge(node) && !came_by.is_some_and(|hop| self.is_edge(topology.from(hop))) {
            self.open(node, interest)?;
            // A scheme that advises the players prices their own links too.
            if self.advises() && came_by.is_some() && self.flights.get(key, interest.nonce).is_some() {
                return self.on_interest(node, interest);
            }
        }
        self.settle()
    }

    /// Whether requests are counted and routed at a node. A consumer's own node is only a device if it has no
    /// cache and one link.
    fn is_edge(&self, node: NodeId) -> bool {
        let has_cache = self.stores.room(node).is_some_and(|room| room.is_cache());
        self.survey.takes_part(node) && (has_cache || self.world.topology.hops_from(node).len() > 1)
    }

    fn open(&mut self, edge: NodeId, interest: &Interest<'_>) -> Result<()> {
        if interest.terms.max_hops == 0 {
            self.effect.out_of_scope += 1;
            return Ok(());
        }
        let (key, item) = (interest.seen.key, self.learn(interest.seen)?);
        self.effect.repeats += u64::from(self.names.on_request(item, interest.terms.must_be_fresh));
        self.names.remember_interest(key, interest.wire);
        self.stores.tracks_freshness |= interest.terms.must_be_fresh;
        self.control.count_request(self.now, edge, item);
        if !self.names.is_published(item) {
            self.effect.unpublished += 1;
            return Ok(());
        }
        self.effect.requests += 1;
        // The same face asks again while its Interest is pending. That may be a retransmission, which the
        // program's strategy must see.
        let is_repeat = self.flights.of(key).iter().any(|other| {
            (other.request.edge, other.entry, other.face) == (edge, interest.entry, interest.face)
        });
        let request = self.add_flight(edge, item, interest, Purpose::Request);
        let route = self.call(Some((item, key)), |protocol, context| protocol.route(context, &request));
        // An Interest that cannot be steered from here has nothing to wait for.
        if !is_repeat && (route != Route::Held || !self.survey.is_beyond_reach(&self.world, edge)) {
            if route == Route::Held {
                self.flights.held.insert(request.transfer, key);
                self.flights.set_deadline(key, request.transfer);
            }
            self.set_route(key, request.transfer, route);
        }
        self.fetch_asked(item, interest);
        Ok(())
    }

    pub(super) fn add_flight(
        &mut self,
        edge: NodeId,
        item: ItemId,
        interest: &Interest<'_>,
        purpose: Purpose,
    ) -> Request {
        let &Interest { seen, nonce, entry, face, terms, wire, .. } = interest;
        let size =
            Bytes(self.names.packet(seen.key).map_or(self.names.mean_bytes(), |packet| packet.bytes.into()));
        let (transfer, video) = (self.flights.next_id(), self.names.video(item));
        let request = Request { transfer, viewer: ViewerId::NOBODY, edge, item, video, size };
        let flight = Flight {
            request,
            nonce,
            entry,
            face,
            terms,
            wire: wire.map(Into::into),
            opened: self.now,
            purpose,
            route: Route::Origin,
            to_producer: false,
            overruled: false,
            trail: Vec::new(),
            steered: Default::default(),
            head: edge,
            onward: None,
            deadline: None,
        };
        self.flights.add(seen.key, flight);
        self.next_sweep = self.next_sweep.min(self.now + PATIENCE);
        request
    }

    /// For Data at a node: a flight that it answers, the hop on which that flight left the node, and its whole
    /// way. If the next node did not report the Interest, it is taken to have followed the FIB.
    pub(super) fn way_of_data(&self, node: NodeId, key: u64) -> Option<(&Flight, Hop, Vec<Hop>)> {
        let (topology, flights) = (&self.world.topology, self.flights.of(key));
        let sent = flights.iter().find_map(|flight| {
            let hop = flight.trail.iter().rfind(|&&hop| topology.from(hop) == node)?;
            Some((flight, *hop, flight.trail.clone()))
        });
        sent.or_else(|| {
            let flight = flights.first()?;
            let hop = topology.next_hop(node, self.world.origin_for(node, flight.request.video))?;
            Some((flight, hop, vec![hop]))
        })
    }

    /// A PIT entry has ended at a node. `data` is the link and the size of the Data that satisfied it, if that
    /// came over a link with two ends.
    pub fn on_end(&mut self, node: NodeId, key: u64, entry: u64, data: Option<(LinkId, u32)>) -> Result<()> {
        if !self.follows_requests {
            return Ok(());
        }
        let topology = &self.world.topology;
        if let Some((link, bytes)) = data.filter(|(link, _)| link.index() < topology.links().len())
            && let Some(hop) = topology.arriving(link, node)
        {
            self.loads.on_data(self.now, hop, bytes);
        }
        // A fetch's entry is the host's to number, so any entry for its name ends it.
        self.close(key, |flight| {
            flight.request.edge == node && (flight.entry == entry || flight.purpose != Purpose::Request)
        });
        self.settle()
    }

    fn close(&mut self, key: u64, ends: impl Fn(&Flight) -> bool) {
        while let Some(Flight { request, trail, purpose, entry, .. }) = self.flights.take(key, &ends) {
            if self.flights.held.remove(&request.transfer).is_some() {
                self.actions.push_back(Action::Drop { node: request.edge, entry });
            }
            match purpose {
                Purpose::Request => self.call(Some((request.item, key)), |protocol, context| {
                    protocol.on_finish(context, &request, &trail)
                }),
                Purpose::Fill => self.end_fill(request.edge),
                Purpose::Fetch => {}
            }
        }
    }

    /// Closes the flights whose end the host has not reported.
    pub(super) fn sweep(&mut self) {
        let now = self.now;
        let is_old = |flight: &Flight| {
            let lifetime = Some(flight.terms.lifetime).filter(|lifetime| lifetime.is_finite());
            flight.opened + PATIENCE.max(2.0 * lifetime.unwrap_or(0.0)) <= now
        };
        self.flights.keys().into_iter().for_each(|key| self.close(key, is_old));
        self.next_sweep = if self.flights.is_empty() { f64::INFINITY } else { now + PATIENCE };
    }

    /// The network has other nodes or links, so no route holds. What is on its way follows the FIB.
    pub(super) fn ground_flights(&mut self) {
        let mut held: Vec<TransferId> = self.flights.held.keys().copied().collect();
        held.sort_unstable();
        held.into_iter().for_each(|transfer| self.resume(transfer, Route::Origin));
        for key in self.flights.keys() {
            while self.flights.take(key, |_| true).is_some() {}
        }
    }
}
