//! The life of a transfer: opened for a viewer, perhaps restarted, and completed or given up.

use fixedbitset::FixedBitSet;

use super::{Action, Engine, metrics::Source};
use crate::{
    model::{Bytes, Hop, ItemId, NodeId, Seconds, ViewerId},
    schemes::{Holdings, Request, Route, TransferId},
};

/// Transfer ids wrap here, which leaves a 32-bit nonce room for the id and a count of attempts.
pub const TRANSFER_ID_BITS: u32 = 26;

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

pub struct Transfer {
    pub request: Request,
    pub(super) session: u64,
    pub(super) opened: f64,
    pub(super) route: Route,
    /// The hops that the request has been sent on, from the access link up.
    pub trail: Vec<Hop>,
    pub(super) end: End,
    pub merge: Option<Merge>,
    /// When the source can send its first byte.
    pub ready_at: f64,
    /// After a restart it goes to the origin alone, and no cache counts it a second time.
    pub(super) restarted: bool,
    /// The hops that the protocol has been told of.
    pub(super) announced: Vec<Hop>,
    /// By depth, the chunks that have passed that router. Only a packet host fills this.
    pub(super) passed: Vec<FixedBitSet>,
    /// With NFD's own stores: by depth, the bytes answered there, and by whom.
    pub(super) answered: Vec<(Source, Bytes)>,
}

impl Transfer {
    /// The hops over which its own bytes come: up to its source, or to where it merged.
    pub fn own_hops(&self) -> &[Hop] {
        &self.trail[..self.merge.map_or(self.trail.len(), |merge| merge.depth)]
    }
}

impl Engine {
    pub fn transfer(&self, id: TransferId) -> Option<&Transfer> {
        self.transfers.get(&id)
    }

    pub(super) fn open_transfer(
        &mut self,
        session: u64,
        viewer: ViewerId,
        video: u32,
        item: ItemId,
    ) -> TransferId {
        let id = loop {
            self.transfers_made = (self.transfers_made + 1) % (1 << TRANSFER_ID_BITS);
            if !self.transfers.contains_key(&TransferId(self.transfers_made)) {
                break TransferId(self.transfers_made);
            }
        };
        let (who, size) = (&self.world.viewers[viewer.index()], self.world.catalog.size(item));
        let request = Request { transfer: id, viewer, edge: who.edge, item, video, size };
        let transfer = Transfer {
            request,
            session,
            opened: self.now,
            route: Route::Held,
            trail: vec![who.access],
            end: End::Open,
            merge: None,
            ready_at: 0.0,
            restarted: false,
            announced: Vec::new(),
            passed: Vec::new(),
            answered: Vec::new(),
        };
        self.transfers.insert(id, transfer);
        let route = self.with_protocol(|protocol, context| protocol.route(context, &request));
        self.release(id, route);
        id
    }

    pub(super) fn release(&mut self, id: TransferId, route: Route) {
        let held = self.transfers.get_mut(&id).filter(|transfer| transfer.route == Route::Held);
        if let Some(transfer) = held.filter(|_| route != Route::Held) {
            transfer.route = route;
            self.actions.push_back(Action::Start(id));
        }
    }

    /// The viewer has all of the item.
    pub fn complete(&mut self, id: TransferId) {
        let Some(transfer) = self.close(id) else { return };
        let (Request { item, size, edge, .. }, topology) = (transfer.request, &self.world.topology);
        let hops = transfer.own_hops();
        let source = match transfer.end {
            _ if transfer.merge.is_some() => Source::Merged,
            End::Origin => Source::Origin,
            End::Cache(from) if from == item => Source::Cache,
            End::Cache(_) => Source::Transcoded,
            End::Open | End::Stuck => Source::Merged,
        };
        let passed = hops.iter().rev().skip(1).map(|&hop| topology.to(hop));
        let caches: Vec<NodeId> = passed.filter(|&node| self.world.capacity(node) > Bytes(0)).collect();
        self.stores.offer(&self.world, item, size, &caches);
        let (source, depth) = if self.host_caches() {
            self.metrics.on_pieces(self.now, size, hops, &transfer.answered)
        } else {
            self.metrics.on_transfer(self.now, size, hops, source);
            (source, hops.len())
        };
        let server = topology.to(hops[depth - 1]);
        // A planned version that its router can make would otherwise never pass by.
        if source == Source::Transcoded {
            self.stores.keep_if_planned(server, item);
        }
        if let Some(planning) = self.planning.as_mut().filter(|_| source != Source::Merged) {
            let level = self.world.catalog.item(item).level;
            planning.on_delivery(edge, server, level, size, Seconds(self.now - transfer.opened));
        }
        self.on_item(transfer.session, id, size, (source, server, depth));
    }

    pub(super) fn abort(&mut self, id: TransferId) {
        if self.close(id).is_some() {
            self.actions.push_back(Action::Abort(id));
            self.restart_followers(id);
        }
    }

    fn close(&mut self, id: TransferId) -> Option<Transfer> {
        self.leave_transit(id);
        let transfer = self.transfers.remove(&id)?;
        self.with_protocol(|protocol, context| {
            protocol.on_finish(context, &transfer.request, &transfer.announced)
        });
        Some(transfer)
    }

    fn leave_transit(&mut self, id: TransferId) {
        let Some(transfer) = self.transfers.get(&id) else { return };
        for &hop in &transfer.trail[1..] {
            let place = (self.world.topology.from(hop), transfer.request.item);
            if self.in_transit.get(&place) == Some(&id) {
                self.in_transit.remove(&place);
            }
        }
    }

    /// Starts the trail again at the viewer's router, this time toward the origin.
    pub(super) fn restart(&mut self, id: TransferId) {
        self.leave_transit(id);
        let Some(transfer) = self.transfers.get_mut(&id) else { return };
        transfer.trail.truncate(1);
        transfer.passed.clear();
        transfer.answered.clear();
        (transfer.route, transfer.end, transfer.merge) = (Route::Origin, End::Open, None);
        (transfer.ready_at, transfer.restarted) = (0.0, true);
        self.metrics.on_restart(self.now);
        self.actions.push_back(Action::Restart(id));
        self.restart_followers(id);
    }

    fn restart_where(&mut self, broken: impl Fn(&Self, &Transfer) -> bool) {
        let mut ids: Vec<TransferId> =
            self.transfers.iter().filter(|(_, transfer)| broken(self, transfer)).map(|(&id, _)| id).collect();
        ids.sort_unstable();
        for id in ids {
            // One restart may already have brought on another.
            if broken(self, &self.transfers[&id]) {
                self.restart(id);
            }
        }
    }

    fn restart_followers(&mut self, leader: TransferId) {
        self.restart_where(|_, transfer| transfer.merge.is_some_and(|merge| merge.leader == leader));
    }

    /// After a cache has failed or a placement has changed.
    pub(super) fn restart_orphans(&mut self) {
        self.restart_where(|engine, transfer| {
            let server = engine.world.topology.to(transfer.trail[transfer.trail.len() - 1]);
            matches!(transfer.end, End::Cache(from) if !engine.stores.holds(server, from))
        });
    }

    /// After a link has gone down or come up.
    pub(super) fn restart_cut_off(&mut self) {
        self.restart_where(|engine, transfer| {
            transfer.end == End::Stuck
                || transfer.trail.iter().any(|&hop| !engine.world.topology.link(hop).up)
        });
    }
}
