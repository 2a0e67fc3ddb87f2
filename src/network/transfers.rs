//! The life of a transfer: opened for a viewer or a cache, perhaps restarted, and completed or given up.

use std::collections::{BTreeMap, hash_map::Entry};

use fixedbitset::FixedBitSet;
use smallvec::{SmallVec, smallvec};

use super::{Action, Network};
use crate::{
    control::ControlPlane,
    model::{Arrival, Bytes, Hop, ItemId, NodeId, Seconds, Source, ViewerId, World},
    schemes::{Holdings, Request, Route, TransferId},
};

/// Transfer ids wrap here, which leaves a 32-bit nonce room for the id and a count of attempts.
pub const TRANSFER_ID_BITS: u32 = 26;

/// Most ways are short, and are then kept beside their transfer.
type Way<T> = SmallVec<[T; 8]>;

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

/// The transfers that caches have opened for themselves.
#[derive(Default)]
pub struct Fills {
    /// For each cache, the planned item that it is fetching under `"fill": "fetch"`.
    pub running: BTreeMap<NodeId, TransferId>,
    /// The fetches that held requests wait for, by cache and item, each with those requests.
    awaited: BTreeMap<(NodeId, ItemId), (TransferId, Vec<TransferId>)>,
}

pub struct Transfer {
    pub request: Request,
    /// The number that a viewer opened it with. A fill has none.
    pub tag: Option<u64>,
    /// Whether it is a fill that the protocol asked for, and not a plan.
    by_protocol: bool,
    pub(super) opened: f64,
    pub(super) route: Route,
    /// The hops that the request has been sent on, from the access link up. A fill's first
    /// hop takes the place of that link.
    pub trail: Way<Hop>,
    pub(super) end: End,
    pub merge: Option<Merge>,
    /// Those that have merged with it, some of which may have ended or restarted since.
    pub(super) followers: Vec<TransferId>,
    /// What has come, as far as the host has told.
    received: Bytes,
    /// When the source can send its first byte.
    pub ready_at: f64,
    /// After a restart it goes to the origin alone, and no cache counts it a second time.
    pub(super) restarted: bool,
    /// It was held while its router fetched something for it, so it is no hit.
    waited: bool,
    /// The hops that the protocol has been told of.
    pub(super) announced: Way<Hop>,
    /// By depth, the chunks that have passed that router. Only a packet host fills this.
    pub(super) passed: Vec<FixedBitSet>,
    /// With NFD's own stores: by depth, the bytes answered there, and by whom.
    pub(super) answered: Vec<(Source, Bytes)>,
}

impl Transfer {
    /// Whether a cache fetches it for itself. Protocols and eviction rules hear nothing of those.
    pub(super) fn is_fill(&self) -> bool {
        self.tag.is_none()
    }

    /// The hops over which its own bytes come: up to its source, or to where it merged.
    pub fn own_hops(&self) -> &[Hop] {
        &self.trail[..self.merge.map_or(self.trail.len(), |merge| merge.depth)]
    }
}

impl Network {
    pub fn transfer(&self, id: TransferId) -> Option<&Transfer> {
        self.transfers.get(&id).map(Box::as_ref)
    }

    /// Opens a viewer's transfer. The tag comes back with its arrival.
    pub fn open(&mut self, viewer: ViewerId, item: ItemId, tag: u64) -> TransferId {
        let request = self.add_transfer(viewer, self.world.viewers[viewer.index()].access, item, Some(tag));
        let route = self.with_protocol(|protocol, context| protocol.route(context, &request));
        self.start(request.transfer, route);
        request.transfer
    }

    /// Has a cache fetch a planned item from the origin. Returns false if failed links have cut it off.
    pub(super) fn open_fill(&mut self, node: NodeId, item: ItemId) -> bool {
        let origin = self.world.origin_for(node, self.world.catalog.item(item).video);
        let Some(first) = self.world.topology.next_hop(node, origin) else { return false };
        let id = self.add_transfer(ViewerId::NOBODY, first, item, None).transfer;
        self.fills.running.insert(node, id);
        self.start(id, Route::Origin);
        true
    }

    /// See [`crate::schemes::Command::FetchFirst`].
    pub(super) fn wait_for_fetch(&mut self, id: TransferId, item: ItemId, hops: &[Hop]) {
        let (Some(transfer), [first, rest @ ..]) = (self.transfers.get_mut(&id), hops) else {
            return self.start(id, Route::Origin);
        };
        transfer.waited = true;
        let place = (transfer.request.edge, item);
        if let Some((_, waiting)) = self.fills.awaited.get_mut(&place) {
            return waiting.push(id);
        }
        let fill = self.add_transfer(ViewerId::NOBODY, *first, item, None).transfer;
        self.fills.awaited.insert(place, (fill, vec![id]));
        self.start(fill, Route::Direct(rest.to_vec()));
    }

    /// See [`Context::fetch`](crate::schemes::Context::fetch). The router's own rule counts it as a request.
    pub(super) fn open_fetch(&mut self, node: NodeId, item: ItemId, path: &[Hop]) -> Option<()> {
        let World { topology, catalog, .. } = &self.world;
        let toward_origin = || topology.next_hop(node, self.world.origin_for(node, catalog.item(item).video));
        let first = path.first().copied().or_else(toward_origin);
        let first = first.filter(|&hop| topology.from(hop) == node && topology.link(hop).up)?;
        if self.stores.lookup(node, item) || self.in_transit.contains_key(&(node, item)) {
            return None;
        }
        let id = self.add_transfer(ViewerId::NOBODY, first, item, None).transfer;
        self.transfers.get_mut(&id)?.by_protocol = true;
        self.start(id, path.get(1..).map_or(Route::Origin, |rest| Route::Path(rest.to_vec())));
        Some(())
    }

    /// Shows the protocol an item at each router that it has come to, from the source down, and offers it to
    /// the caches among them.
    fn pass(&mut self, request: &Request, path: &[Hop]) {
        let (mut caches, mut barred) = (Way::new(), Way::new());
        let is_frozen = self.world.freeze_caches.is_some_and(|from| self.now >= from.0);
        for &hop in path.iter().rev() {
            let node = self.world.topology.from(hop);
            let offered =
                self.with_protocol(|protocol, context| protocol.on_data(context, hop, request, path));
            if self.world.capacity(node) > Bytes(0) {
                caches.push(node);
                barred.extend((!offered || is_frozen).then_some(node));
            }
        }
        self.stores.offer(&self.world, request.item, request.size, &caches, &barred);
    }

    pub(super) fn stop_fill(&mut self, node: NodeId) {
        if let Some(id) = self.fills.running.remove(&node) {
            self.abort(id);
        }
        let own = Vec::from_iter(self.fills.awaited.keys().copied().filter(|place| place.0 == node));
        for (fill, waiting) in Vec::from_iter(own.iter().filter_map(|place| self.fills.awaited.remove(place)))
        {
            self.abort(fill);
            waiting.into_iter().for_each(|id| self.start(id, Route::Origin));
        }
    }

    fn add_transfer(&mut self, viewer: ViewerId, first: Hop, item: ItemId, tag: Option<u64>) -> Request {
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
            tag,
            by_protocol: false,
            opened: self.now,
            route: Route::Held,
            trail: smallvec![first],
            end: End::Open,
            merge: None,
            followers: Vec::new(),
            received: Bytes(0),
            ready_at: 0.0,
            restarted: false,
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
        let transfer = self.close(id)?;
        let (Request { item, size, edge, .. }, hops) = (transfer.request, transfer.own_hops());
        if transfer.by_protocol || !transfer.is_fill() {
            self.pass(&transfer.request, &hops[usize::from(!transfer.is_fill())..]);
        }
        let topology = &self.world.topology;
        let source = match transfer.end {
            _ if transfer.merge.is_some() => Source::Merged,
            End::Origin => Source::Origin,
            _ if transfer.waited => Source::Merged,
            End::Cache(from) if from == item => Source::Cache,
            End::Cache(_) => Source::Transcoded,
            End::Open | End::Stuck => Source::Merged,
        };
        let Some(tag) = transfer.tag else {
            let cache = topology.from(hops[0]);
            let passed = hops.iter().map(|&hop| topology.from(hop));
            for node in passed.filter(|&node| self.world.capacity(node) > Bytes(0)) {
                self.stores.keep_if_planned(&self.world, node, item);
            }
            self.traffic.on_fill(self.now, size, hops, source);
            if self.fills.running.get(&cache) == Some(&id) {
                self.fills.running.remove(&cache);
                self.fill(cache);
            } else if let Some((_, waiting)) = self.fills.awaited.remove(&(cache, item)) {
                waiting.into_iter().for_each(|id| self.start(id, Route::Origin));
            }
            return None;
        };
        let (source, depth) = if self.stores.in_host {
            self.traffic.on_pieces(self.now, size, hops, &transfer.answered)
        } else {
            self.traffic.on_transfer(self.now, size, hops, source);
            (source, hops.len())
        };
        let server = topology.to(hops[depth - 1]);
        // A planned version that its router can make would otherwise never pass by.
        if transfer.merge.is_none() && matches!(transfer.end, End::Cache(from) if from != item) {
            self.stores.keep_if_planned(&self.world, server, item);
        }
        if let Some(replanner) = self.control.replanner.as_mut().filter(|_| source != Source::Merged) {
            let level = self.world.catalog.item(item).level;
            replanner.on_delivery(edge, server, level, size, Seconds(self.now - transfer.opened));
        }
        Some(Arrival { transfer: id, tag, size, source, server, hops: depth as u32 })
    }

    /// Notes how much of a viewer's transfer has come, and returns its tag.
    pub fn on_progress(&mut self, id: TransferId, received: Bytes) -> Option<u64> {
        let transfer = self.transfers.get_mut(&id)?;
        transfer.received = received;
        transfer.tag
    }

    pub fn abort(&mut self, id: TransferId) {
        if let Some(transfer) = self.close(id) {
            for &hop in transfer.own_hops().iter().skip(1).filter(|_| transfer.received > Bytes(0)) {
                self.with_protocol(|protocol, context| protocol.on_wasted(context, hop, transfer.received));
            }
            self.actions.push_back(Action::Abort(id));
            self.restart_followers(id, transfer.followers);
        }
    }

    fn close(&mut self, id: TransferId) -> Option<Box<Transfer>> {
        self.leave_transit(id);
        let transfer = self.transfers.remove(&id)?;
        if !transfer.is_fill() {
            self.with_protocol(|protocol, context| {
                protocol.on_finish(context, &transfer.request, &transfer.announced)
            });
        }
        Some(transfer)
    }

    fn leave_transit(&mut self, id: TransferId) {
        let Some(transfer) = self.transfers.get(&id) else { return };
        for &hop in &transfer.trail[1..] {
            let place = (self.world.topology.from(hop), transfer.request.item);
            if let Entry::Occupied(carrier) = self.in_transit.entry(place)
                && *carrier.get() == id
            {
                carrier.remove();
            }
        }
    }

    /// Starts the trail again at the viewer's router, this time toward the origin. A protocol's fetch is given up.
    pub(super) fn restart(&mut self, id: TransferId) {
        self.leave_transit(id);
        let Some(transfer) = self.transfers.get_mut(&id) else { return };
        if transfer.by_protocol {
            return self.abort(id);
        }
        transfer.trail.truncate(1);
        transfer.passed.clear();
        transfer.answered.clear();
        (transfer.route, transfer.end, transfer.merge) = (Route::Origin, End::Open, None);
        (transfer.ready_at, transfer.restarted) = (0.0, true);
        self.traffic.on_restart(self.now);
        self.actions.push_back(Action::Restart(id));
        let followers = std::mem::take(&mut transfer.followers);
        self.restart_followers(id, followers);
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
                self.restart(id);
            }
        }
    }

    fn restart_followers(&mut self, leader: TransferId, followers: Vec<TransferId>) {
        self.restart_among(followers, |_, transfer| {
            transfer.merge.is_some_and(|merge| merge.leader == leader)
        });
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
