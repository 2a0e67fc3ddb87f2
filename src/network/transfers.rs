//! The life of a transfer: opened for a viewer or a cache, perhaps restarted, and completed or given up.

use std::collections::hash_map::Entry;

use fixedbitset::FixedBitSet;
use smallvec::{SmallVec, smallvec};

use super::{Action, Network, legs::Leg};
use crate::{
    control::ControlPlane,
    model::{Arrival, Bytes, Hop, ItemId, NodeId, Seconds, Source, Topology, ViewerId, World},
    schemes::{Holdings, Request, Route, TransferId},
};

/// Transfer ids wrap here, which leaves a 32-bit nonce room for the id and a count of attempts.
pub const TRANSFER_ID_BITS: u32 = 26;

/// Most ways are short, and are then kept beside their transfer.
pub type Way<T> = SmallVec<[T; 8]>;

/// How a trail ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum End {
    /// The last node has not been asked yet.
    Open,
    Origin,
    /// The last node's cache answers from this item: the one asked for, or one to transcode.
    Cache(ItemId),
    /// Failed links have cut the last node off.
    Stuck,
}

/// Where a transfer has joined another for the same item.
#[derive(Debug, Clone, Copy)]
pub struct Merge {
    /// The router is at the end of this many hops of the trail.
    pub depth: usize,
    pub leader: TransferId,
}

/// For whom a transfer fetches.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    /// With the number that the viewer opened it with.
    Viewer(u64),
    /// A viewer's router, ahead of the viewer.
    Prefetch,
    /// A cache that lacks a planned item.
    Fill,
    /// A router, at the protocol's word.
    Fetch,
}

pub struct Transfer {
    pub request: Request,
    pub(super) purpose: Purpose,
    pub(super) opened: f64,
    pub(super) route: Route,
    /// The hops that the request has been sent on, from the access link up. The first hop of a fill or a
    /// protocol's fetch takes the place of that link.
    pub trail: Way<Hop>,
    pub(super) end: End,
    pub merge: Option<Merge>,
    /// Those that have merged with it, some of which may have ended or restarted since.
    pub(super) followers: Vec<TransferId>,
    /// Whether any has ever merged with it.
    pub(super) is_shared: bool,
    /// The fills that wait for it to bring their item, each with the route that it would take by itself.
    pub(super) parked: Vec<(TransferId, Route)>,
    /// What has come, as far as the host has told.
    received: Bytes,
    /// The ways by which its first bytes came, before it was interrupted, and how many those are.
    pub(super) legs: Vec<Leg>,
    pub resumed: Bytes,
    /// When it was opened, or last interrupted.
    pub(super) leg_began: f64,
    /// The way on which it has just been interrupted, until [`Network::on_interrupted`].
    pub(super) broken_leg: Option<Box<Leg>>,
    /// The transfer that goes on in its place, after its viewer has moved.
    pub(super) heir: Option<TransferId>,
    /// When the source can send its first byte.
    pub ready_at: f64,
    /// After a restart it goes toward the origin, and no cache counts it a second time.
    pub(super) restarted: bool,
    /// Its last way led nowhere. It merges with no other transfer, which could lead it the same way again.
    pub(super) went_astray: bool,
    /// It was held while its router fetched something for it, so it is no hit.
    pub(super) waited: bool,
    /// The hops that the protocol has been told of.
    pub(super) announced: Way<Hop>,
    /// By depth, the chunks that have passed that router. Only a packet host fills this.
    pub(super) passed: Vec<FixedBitSet>,
    /// With NFD's own stores: by depth, the bytes answered there, and by whom.
    pub(super) answered: Vec<(Source, Bytes)>,
}

impl Transfer {
    pub fn is_viewers(&self) -> bool {
        matches!(self.purpose, Purpose::Viewer(_))
    }

    /// Whether it starts at a router and takes a way that is set. Protocols do not route those, and eviction
    /// policies on the way do not count them.
    pub(super) fn is_fill(&self) -> bool {
        matches!(self.purpose, Purpose::Fill | Purpose::Fetch)
    }

    /// The trail up to its source, or to where it merged.
    pub(super) fn own_hops(&self) -> &[Hop] {
        &self.trail[..self.merge.map_or(self.trail.len(), |merge| merge.depth)]
    }

    /// The hops from those routers that its own bytes come to.
    pub(super) fn passed_hops(&self) -> &[Hop] {
        &self.own_hops()[usize::from(!self.is_fill())..]
    }

    /// The hops over whose reverse its own bytes come.
    pub fn carrying_hops(&self) -> &[Hop] {
        &self.own_hops()[self.own_depth()..]
    }

    /// The hops that its Interests have crossed, also beyond where it merged.
    pub fn crossed_hops(&self) -> &[Hop] {
        &self.trail[self.own_depth()..]
    }

    /// How many hops of the trail lie below the node that fetches.
    pub(super) fn own_depth(&self) -> usize {
        usize::from(self.purpose == Purpose::Prefetch)
    }

    /// The device or the router that fetches.
    pub fn fetcher(&self, topology: &Topology) -> NodeId {
        if self.purpose == Purpose::Prefetch { self.request.edge } else { topology.from(self.trail[0]) }
    }

    /// Who answers on the present way.
    pub(super) fn source(&self) -> Source {
        match self.end {
            _ if self.merge.is_some() => Source::Merged,
            End::Origin => Source::Origin,
            _ if self.waited => Source::Merged,
            End::Cache(from) if from == self.request.item => Source::Cache,
            End::Cache(_) => Source::Transcoded,
            End::Open | End::Stuck => Source::Merged,
        }
    }
}

impl Network {
    pub fn transfer(&self, id: TransferId) -> Option<&Transfer> {
        self.transfers.get(&id).map(Box::as_ref)
    }

    /// Whether the transfer's source makes its item from another.
    pub fn transcodes(&self, id: TransferId) -> bool {
        self.transfer(id)
            .is_some_and(|transfer| matches!(transfer.end, End::Cache(from) if from != transfer.request.item))
    }

    /// Opens a viewer's transfer. The tag comes back with its arrival.
    pub fn open(&mut self, viewer: ViewerId, item: ItemId, tag: u64) -> TransferId {
        let request = self.ask(viewer, item, Purpose::Viewer(tag));
        self.prefetch_after(&request);
        request.transfer
    }

    /// Opens a transfer that the protocol routes from the viewer's router.
    pub(super) fn ask(&mut self, viewer: ViewerId, item: ItemId, purpose: Purpose) -> Request {
        let request = self.add_transfer(viewer, self.world.viewers[viewer.index()].access, item, purpose);
        let route = self.with_protocol(|protocol, context| protocol.route(context, &request));
        self.start(request.transfer, route);
        request
    }

    pub(super) fn add_transfer(
        &mut self,
        viewer: ViewerId,
        first: Hop,
        item: ItemId,
        purpose: Purpose,
    ) -> Request {
        let id = loop {
            self.transfers_made = (self.transfers_made + 1) % (1 << TRANSFER_ID_BITS);
            if !self.transfers.contains_key(&TransferId(self.transfers_made)) {
                break TransferId(self.transfers_made);
            }
        };
        let World { catalog, topology, .. } = &self.world;
        let (video, size) = (catalog.item(item).video, catalog.size(item));
        let request = Request { transfer: id, viewer, edge: topology.to(first), item, video, size };
        let transfer = Transfer {
            request,
            purpose,
            opened: self.now,
            route: Route::Held,
            trail: smallvec![first],
            end: End::Open,
            merge: None,
            followers: Vec::new(),
            is_shared: false,
            parked: Vec::new(),
            received: Bytes(0),
            legs: Vec::new(),
            resumed: Bytes(0),
            leg_began: self.now,
            broken_leg: None,
            heir: None,
            ready_at: 0.0,
            restarted: false,
            went_astray: false,
            waited: false,
            announced: Way::new(),
            passed: Vec::new(),
            answered: Vec::new(),
        };
        self.transfers.insert(id, Box::new(transfer));
        request
    }

    /// Sends a held transfer on its way.
    pub(super) fn start(&mut self, id: TransferId, route: Route) {
        let held = self.transfers.get_mut(&id).filter(|transfer| transfer.route == Route::Held);
        if let Some(transfer) = held.filter(|_| route != Route::Held) {
            transfer.route = route;
            self.actions.push_back(Action::Start(id));
        }
    }

    /// All of the item has come. A viewer's arrival is returned.
    pub fn complete(&mut self, id: TransferId) -> Option<Arrival> {
        let (mut transfer, was_joined) = self.close(id)?;
        let Request { item, size, edge, .. } = transfer.request;
        // In a packet host the last chunk can come just as the transfer is interrupted.
        transfer.end_leg(self.now, size);
        // A whole segment has been offered to each router as it came, unless NFD's own stores hide that from us.
        if !self.world.packets.whole_segments || self.stores.in_host {
            let path = transfer.passed_hops();
            let has_all = |node| transfer.seen_from(node) == Bytes(0);
            self.pass(&transfer.request, transfer.purpose, path, has_all, None);
        }
        let Purpose::Viewer(tag) = transfer.purpose else {
            let legs = transfer.legs.iter().map(|leg| (leg.bytes, &leg.hops[..], leg.source, leg.period));
            let period = (transfer.leg_began, self.now);
            for (bytes, hops, source, period) in
                legs.chain([(size - transfer.resumed, transfer.carrying_hops(), transfer.source(), period)])
            {
                self.traffic.during(self.now, period);
                self.traffic.on_fill(self.now, bytes, hops, source);
            }
            if let Some(recorder) = self.traffic.recorder.as_mut().filter(|_| transfer.is_shared) {
                recorder.note_way(&self.world, &transfer);
            }
            if transfer.purpose == Purpose::Prefetch {
                self.keep_prefetched(&transfer, was_joined);
            }
            self.end_fill(id, transfer.fetcher(&self.world.topology), item);
            self.end_parked(&transfer);
            return None;
        };
        let (source, server, hops, way) = self.count_delivery(&transfer);
        let last_server = self.world.topology.to(transfer.trail[transfer.own_hops().len() - 1]);
        // A planned version that its router can make would otherwise never pass by.
        if transfer.merge.is_none() && matches!(transfer.end, End::Cache(from) if from != item) {
            self.stores.keep_if_planned(&self.world, last_server, item);
        }
        if let Some(replanner) =
            self.control.replanner.as_mut().filter(|_| transfer.source() != Source::Merged)
        {
            let level = self.world.catalog.item(item).level;
            let began = transfer.opened.max(self.world.catalog.item_produced_at(item));
            replanner.on_delivery(edge, last_server, level, size, Seconds(self.now - began));
        }
        self.end_parked(&transfer);
        Some(Arrival { transfer: id, tag, size, source, server, hops: hops as u32, way })
    }

    /// Counts the bytes of each leg, and the request for whoever gave the most. Returns that source, its router,
    /// the hops to it, and the number of its way for `--detail`.
    fn count_delivery(&mut self, transfer: &Transfer) -> (Source, NodeId, usize, u32) {
        let (now, in_host, traffic) = (self.now, self.stores.in_host, &mut self.traffic);
        let mut count = |bytes: Bytes, hops: &[Hop], source: Source, answered: &[(Source, Bytes)], period| {
            traffic.during(now, period);
            if in_host {
                return traffic.on_pieces(now, bytes, hops, answered);
            }
            traffic.on_delivery(now, bytes.0 as f64, hops, source);
            (bytes, source, hops.len())
        };
        let (rest, hops) = (transfer.request.size - transfer.resumed, transfer.own_hops());
        let (mut most, source, depth) =
            count(rest, hops, transfer.source(), &transfer.answered, (transfer.leg_began, now));
        let mut main_leg = None;
        let mut main = (source, self.world.topology.to(hops[depth - 1]), depth);
        for leg in &transfer.legs {
            let (bytes, source, depth) = count(leg.bytes, &leg.hops, leg.source, &leg.answered, leg.period);
            if bytes > most {
                (most, main, main_leg) = (bytes, (source, leg.ends[depth - 1], depth), Some(leg));
            }
        }
        self.traffic.on_request(now, main.2, main.0);
        let way = self.traffic.recorder.as_mut().map_or(0, |recorder| {
            let own = || hops.iter().map(|&hop| self.world.topology.to(hop)).collect();
            let routers: Way<NodeId> = main_leg.map_or_else(own, |leg| leg.ends.clone());
            recorder.on_request(&self.world, transfer, main.0, &routers[..main.2])
        });
        (main.0, main.1, main.2, way)
    }

    /// Shows the protocol an item at each router that all of it has come to, from the source down, and offers it
    /// to the caches among them. A plan's fill is kept only where it is planned.
    /// With `only`, the item has so far come to that router of the path.
    pub(super) fn pass(
        &mut self,
        request: &Request,
        purpose: Purpose,
        path: &[Hop],
        has_all: impl Fn(NodeId) -> bool,
        only: Option<NodeId>,
    ) {
        let (mut caches, mut barred) = (Way::new(), Way::new());
        let is_frozen = self.world.freeze_caches.is_some_and(|from| self.now >= from.0);
        for &hop in path.iter().rev() {
            let node = self.world.topology.from(hop);
            if !has_all(node) {
                continue;
            }
            let offered = purpose != Purpose::Fill
                && only.is_none_or(|only| only == node)
                && self.with_protocol(|protocol, context| protocol.on_data(context, hop, request, path));
            if self.world.capacity(node) > Bytes(0) {
                caches.push(node);
                barred.extend((!offered || is_frozen).then_some(node));
            }
        }
        self.stores.offer(&self.world, request.item, request.size, &caches, &barred, only);
    }

    /// The fills that waited for a transfer have their item, and have cost the links nothing.
    fn end_parked(&mut self, carrier: &Transfer) {
        for &(id, _) in &carrier.parked {
            if let Some((fill, _)) = self.close(id) {
                self.end_fill(id, fill.fetcher(&self.world.topology), fill.request.item);
            }
        }
    }

    /// Notes how much of a viewer's transfer has come, and returns its tag.
    pub fn on_progress(&mut self, id: TransferId, received: Bytes) -> Option<u64> {
        let transfer = self.transfers.get_mut(&id)?;
        transfer.received = received;
        if let Purpose::Viewer(tag) = transfer.purpose { Some(tag) } else { None }
    }

    pub fn abort(&mut self, id: TransferId) {
        let Some((mut transfer, _)) = self.close(id) else { return };
        for &hop in transfer.own_hops().iter().skip(1).filter(|_| transfer.received > Bytes(0)) {
            self.with_protocol(|protocol, context| protocol.on_wasted(context, hop, transfer.received));
        }
        transfer.interrupt(&self.world.topology);
        let (followers, parked) =
            (std::mem::take(&mut transfer.followers), std::mem::take(&mut transfer.parked));
        self.aborted.insert(id, transfer);
        self.actions.push_back(Action::Abort(id));
        self.release_dependants(id, followers, parked);
    }

    /// Takes a transfer off the books. It comes with whether it is a prefetch that a request has merged with.
    fn close(&mut self, id: TransferId) -> Option<(Box<Transfer>, bool)> {
        self.leave_transit(id);
        let transfer = self.transfers.remove(&id)?;
        if !transfer.is_fill() {
            self.with_protocol(|protocol, context| {
                protocol.on_finish(context, &transfer.request, &transfer.announced)
            });
        }
        let was_joined = transfer.purpose == Purpose::Prefetch && self.prefetches.on_end(&transfer.request);
        Some((transfer, was_joined))
    }

    fn leave_transit(&mut self, id: TransferId) {
        let Some(transfer) = self.transfers.get(&id) else { return };
        for &hop in &transfer.trail[usize::from(!transfer.is_fill())..] {
            let place = (self.world.topology.from(hop), transfer.request.item);
            if let Entry::Occupied(carrier) = self.in_transit.entry(place)
                && *carrier.get() == id
            {
                carrier.remove();
            }
        }
    }

    /// Starts the trail again at the viewer's router, this time toward the origin. A protocol's fetch is given up.
    pub(super) fn restart(&mut self, id: TransferId, went_astray: bool) {
        self.leave_transit(id);
        let Some(transfer) = self.transfers.get_mut(&id) else { return };
        if transfer.purpose == Purpose::Fetch {
            return self.abort(id);
        }
        transfer.interrupt(&self.world.topology);
        transfer.trail.truncate(1);
        transfer.passed.clear();
        transfer.answered.clear();
        (transfer.route, transfer.end, transfer.merge) = (Route::Origin, End::Open, None);
        (transfer.ready_at, transfer.restarted, transfer.went_astray) = (0.0, true, went_astray);
        if transfer.is_fill() {
            self.in_transit
                .entry((transfer.fetcher(&self.world.topology), transfer.request.item))
                .or_insert(id);
        }
        self.traffic.on_restart(self.now);
        self.actions.push_back(Action::Restart(id));
        let (followers, parked) =
            (std::mem::take(&mut transfer.followers), std::mem::take(&mut transfer.parked));
        self.release_dependants(id, followers, parked);
    }

    /// A transfer has been given up or restarted. Either way, those that relied on it fend for themselves.
    fn release_dependants(
        &mut self,
        leader: TransferId,
        followers: Vec<TransferId>,
        parked: Vec<(TransferId, Route)>,
    ) {
        self.restart_among(followers, |_, transfer| {
            transfer.merge.is_some_and(|merge| merge.leader == leader)
        });
        parked.into_iter().for_each(|(fill, route)| self.launch(fill, route));
    }

    pub(super) fn restart_where(&mut self, broken: impl Fn(&Self, &Transfer) -> bool) {
        let ids = self.transfers.iter().filter(|(_, transfer)| broken(self, transfer)).map(|(&id, _)| id);
        self.restart_among(ids.collect(), broken);
    }

    fn restart_among(&mut self, mut ids: Vec<TransferId>, broken: impl Fn(&Self, &Transfer) -> bool) {
        ids.sort_unstable();
        for id in ids {
            // One restart may already have brought on another.
            if self.transfers.get(&id).is_some_and(|transfer| broken(self, transfer)) {
                self.restart(id, false);
            }
        }
    }

    /// After a cache has failed or a placement has changed.
    pub(super) fn restart_orphans(&mut self) {
        self.restart_where(|network, transfer| {
            let server = network.world.topology.to(transfer.trail[transfer.trail.len() - 1]);
            matches!(transfer.end, End::Cache(from) if !network.stores.holds(server, from))
        });
    }

    /// After a link has gone down or come up.
    pub(super) fn restart_cut_off(&mut self) {
        self.restart_where(|network, transfer| {
            transfer.end == End::Stuck
                || transfer.trail.iter().any(|&hop| !network.world.topology.link(hop).up)
        });
    }
}
