//! The part `prefetch`: a viewer's router fetches the segments that follow each one that the viewer asks for.
//!
//! A prefetch is routed, merged and cached like a viewer's request, so it goes with any forwarding strategy. Its
//! trail starts with the access link of the viewer that prompted it, which carries none of its bytes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Network, Transfer, transfers::Purpose};
use crate::{
    model::{Bytes, Item, ItemId, NodeId, TransferId, ViewerId},
    schemes::{Holdings, Request},
};

#[derive(Default)]
pub struct Prefetches {
    /// How many segments are fetched ahead of a request. It is 0 in a scheme without the part.
    ahead: u32,
    /// The prefetches under way, by router and item, each with whether a request there has merged with it.
    running: FxHashMap<(NodeId, ItemId), bool>,
    /// By viewer, the prefetches that it has prompted, some of which may have ended.
    prompted: FxHashMap<ViewerId, Vec<TransferId>>,
    /// The size of each item that was prefetched after the warm-up, and that its router has not been asked for since.
    unasked: FxHashMap<(NodeId, ItemId), f64>,
    fetched_bytes: f64,
    used_bytes: f64,
    /// The measured requests, and those of them whose router had nowhere to keep a prefetched item.
    requests: u64,
    without_room: u64,
}

impl Prefetches {
    pub fn new(ahead: u32) -> Self {
        Self { ahead, ..Self::default() }
    }

    /// A router's cache has been asked for an item. If requests merge, a miss joins the prefetch that is under way.
    pub fn on_lookup(&mut self, router: NodeId, item: ItemId, is_hit: bool, merges: bool) {
        if self.ahead > 0 {
            self.used_bytes += self.unasked.remove(&(router, item)).filter(|_| is_hit).unwrap_or_default();
            self.running.entry((router, item)).and_modify(|is_used| *is_used |= merges && !is_hit);
        }
    }

    /// A prefetch has ended. Returns whether a request at its router had merged with it.
    pub fn on_end(&mut self, request: &Request) -> bool {
        self.running.remove(&(request.edge, request.item)).unwrap_or_default()
    }

    pub fn report(&self, metrics: &mut BTreeMap<String, f64>) {
        if self.ahead > 0 {
            metrics.insert("prefetched_bytes".into(), self.fetched_bytes);
            metrics.insert("prefetch_used_ratio".into(), self.used_bytes / self.fetched_bytes);
        }
    }

    pub fn warning(&self) -> Option<String> {
        (2 * self.without_room > self.requests).then(|| {
            "`prefetch` did nothing for most requests, since their routers had no cache with an eviction policy; give \
             the viewers' routers caches, and a scheme that decides what they hold a `planning.spare`"
                .to_owned()
        })
    }
}

impl Network {
    /// Called for each request of a viewer.
    pub(super) fn prefetch_after(&mut self, request: &Request) {
        let (ahead, edge) = (self.prefetches.ahead, request.edge);
        if ahead == 0 {
            return;
        }
        let is_frozen = self.world.freeze_caches.is_some_and(|from| self.now >= from.0);
        let has_room = !is_frozen && self.world.capacity(edge) > Bytes(0) && self.stores.has_policy(edge);
        if self.now >= self.world.warmup.0 {
            self.prefetches.requests += 1;
            self.prefetches.without_room += u64::from(!has_room);
        }
        let asked = self.world.catalog.item(request.item);
        let later = asked.segment + 1..self.world.catalog.segments(asked.video);
        for segment in later.take(if has_room { ahead as usize } else { 0 }) {
            let item = self.world.catalog.id(Item { segment, ..asked });
            if self.has_or_awaits(edge, item) || self.prefetches.running.contains_key(&(edge, item)) {
                continue;
            }
            let id = self.ask(request.viewer, item, Purpose::Prefetch).transfer;
            self.prefetches.running.insert((edge, item), false);
            let prompted = self.prefetches.prompted.entry(request.viewer).or_default();
            prompted.retain(|id| self.transfers.contains_key(id));
            prompted.push(id);
        }
    }

    pub(super) fn has_or_awaits(&self, router: NodeId, item: ItemId) -> bool {
        self.stores.holds(router, item) || self.carrier(router, item, Bytes(0)).is_some()
    }

    /// The router keeps what it has prefetched whatever its admission policy says, or the part would do nothing.
    pub(super) fn keep_prefetched(&mut self, transfer: &Transfer, is_used: bool) {
        let Request { edge, item, size, .. } = transfer.request;
        self.stores.admit(&self.world, edge, item);
        if self.now >= self.world.warmup.0 {
            self.prefetches.fetched_bytes += size.0 as f64;
            if is_used {
                self.prefetches.used_bytes += size.0 as f64;
            } else {
                self.prefetches.unasked.insert((edge, item), size.0 as f64);
            }
        }
    }

    /// A router gives up what it is prefetching for a viewer who has moved away.
    pub(super) fn stop_prefetches(&mut self, viewer: ViewerId) {
        for id in self.prefetches.prompted.remove(&viewer).unwrap_or_default() {
            if self.transfers.get(&id).is_some_and(|transfer| transfer.purpose == Purpose::Prefetch) {
                self.abort(id);
            }
        }
    }
}
