//! Transfers that a router opens for itself: for a plan, for a held request, or at a protocol's word.
//!
//! Such a transfer is in transit through its own router from the start, so requests there merge with it. A router
//! never fetches an item that is already on its way through it.

use std::collections::BTreeMap;

use super::{Network, transfers::Purpose};
use crate::{
    control::ControlPlane,
    model::{Bytes, Hop, ItemId, NodeId, ViewerId, World},
    schemes::{Route, TransferId},
};

#[derive(Default)]
pub struct Fills {
    /// For each cache, the planned item that it is fetching under `"fill": "fetch"`.
    pub running: BTreeMap<NodeId, TransferId>,
    /// The fetches that held requests wait for, by cache and item, each with those requests.
    awaited: BTreeMap<(NodeId, ItemId), (TransferId, Vec<TransferId>)>,
}

impl Network {
    /// Has a cache fetch a planned item from the origin. Returns false if failed links have cut it off.
    pub(super) fn open_fill(&mut self, node: NodeId, item: ItemId) -> bool {
        let origin = self.world.origin_for(node, self.world.catalog.item(item).video);
        let Some(first) = self.world.topology.next_hop(node, origin) else { return false };
        let id = self.add_transfer(ViewerId::NOBODY, first, item, Purpose::Fill).transfer;
        self.fills.running.insert(node, id);
        self.launch(id, Route::Origin);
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
        let fill = self.add_transfer(ViewerId::NOBODY, *first, item, Purpose::Fill).transfer;
        self.fills.awaited.insert(place, (fill, vec![id]));
        self.launch(fill, Route::Direct(rest.to_vec()));
    }

    /// See [`Context::fetch`](crate::schemes::Context::fetch). The router's own policy counts it as a request.
    pub(super) fn open_fetch(&mut self, node: NodeId, item: ItemId, path: &[Hop]) {
        let World { topology, catalog, .. } = &self.world;
        let toward_origin = || topology.next_hop(node, self.world.origin_for(node, catalog.item(item).video));
        let first = path.first().copied().or_else(toward_origin);
        let Some(first) = first.filter(|&hop| topology.from(hop) == node && topology.link(hop).up) else {
            return;
        };
        if !self.stores.lookup(node, item) && self.carrier(node, item, Bytes(0)).is_none() {
            let id = self.add_transfer(ViewerId::NOBODY, first, item, Purpose::Fetch).transfer;
            self.launch(id, path.get(1..).map_or(Route::Origin, |rest| Route::Path(rest.to_vec())));
        }
    }

    /// Sends a router's own transfer on its way, or parks it with the transfer that brings its item already.
    pub(super) fn launch(&mut self, id: TransferId, route: Route) {
        let Some(transfer) = self.transfers.get(&id).filter(|transfer| transfer.route == Route::Held) else {
            return;
        };
        let (node, item) = (transfer.fetcher(&self.world.topology), transfer.request.item);
        match self.carrier(node, item, Bytes(0)).and_then(|carrier| self.transfers.get_mut(&carrier)) {
            Some(carrier) => carrier.parked.push((id, route)),
            None => {
                self.in_transit.insert((node, item), id);
                self.start(id, route);
            }
        }
    }

    /// Called when a fill's item has come to its router, by the fill itself or by the transfer that it was parked with.
    pub(super) fn end_fill(&mut self, id: TransferId, node: NodeId, item: ItemId) {
        if self.fills.running.get(&node) == Some(&id) {
            self.fills.running.remove(&node);
            self.fill(node);
        } else if self.fills.awaited.get(&(node, item)).is_some_and(|(fill, _)| *fill == id) {
            let waiting =
                self.fills.awaited.remove(&(node, item)).into_iter().flat_map(|(_, waiting)| waiting);
            waiting.for_each(|id| self.start(id, Route::Origin));
        }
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
}
