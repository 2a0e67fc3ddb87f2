//! What a router does with a request: answer it, merge it with another, or send it on.
//!
//! Each router decides once for each transfer, when the request first reaches it. The fluid host
//! takes all the steps at once. In a packet host each step waits for the first Interest, and later
//! chunks follow the trail.

use fixedbitset::FixedBitSet;

use super::{
    Network, Transfer,
    transfers::{End, Merge, Purpose},
};
use crate::{
    control::{ControlPlane, DataPlane},
    model::{Bytes, Hop, ItemId, NodeId, Source},
    schemes::{Holdings, Request, Route, TransferId},
};

/// What a node does with the Interest for one chunk.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Answer {
    Forward(Hop),
    /// From the router's own store, or from an origin that has yet to produce it, no earlier than this time.
    Serve(f64),
    /// From the origin's producer.
    Produce,
}

impl Network {
    /// Follows a transfer to its source or to where it merges. `None` if it has no way for now, in
    /// which case it is restarted when it may have one.
    pub fn trace(&mut self, id: TransferId) -> Option<&Transfer> {
        loop {
            let transfer = self.transfers.get(&id)?;
            if transfer.end != End::Open || transfer.merge.is_some() {
                return self.transfer(id).filter(|transfer| transfer.end != End::Stuck);
            }
            self.step(id)?;
        }
    }

    /// Has the last node of an open trail decide. `None` if the transfer had to be restarted.
    fn step(&mut self, id: TransferId) -> Option<()> {
        let transfer = self.transfers.get(&id)?;
        let (request, came_by) = (transfer.request, *transfer.trail.last()?);
        let (node, merged) = (self.world.topology.to(came_by), transfer.merge.is_some());
        let counts = !merged && !transfer.restarted && !transfer.is_fill();
        let passes_caches = matches!(transfer.route, Route::Direct(_)) && node != request.edge;
        let starts_prefetch = transfer.purpose == Purpose::Prefetch && transfer.trail.len() == 1;
        if starts_prefetch && self.has_or_awaits(node, request.item) {
            self.abort(id);
            return None;
        }
        if !merged && !starts_prefetch && !transfer.is_fill() && !transfer.announced.contains(&came_by) {
            self.transfers.get_mut(&id)?.announced.push(came_by);
            self.with_protocol(|protocol, context| protocol.on_forward(context, came_by, &request));
        }
        let answer = if starts_prefetch || (passes_caches && self.world.capacity(node) > Bytes(0)) {
            None
        } else {
            let leaders = merged.then(|| self.leaders_answer(node, id)).flatten();
            leaders.or_else(|| self.answer_here(node, &request, counts))
        };
        if let Some((end, ready_at)) = answer {
            let transfer = self.transfers.get_mut(&id)?;
            (transfer.end, transfer.ready_at) = (end, ready_at);
            return Some(());
        }
        let leader = self.leader_at(node, id).filter(|_| !starts_prefetch);
        let next = match leader {
            Some((_, hop)) => Some(hop),
            None => self.own_next_hop(node, id),
        };
        let next = next.filter(|&hop| self.can_take(id, hop));
        let transfer = self.transfers.get_mut(&id)?;
        let Some(hop) = next else {
            if transfer.restarted && transfer.trail.len() == 1 && leader.is_none() {
                transfer.end = End::Stuck;
                return Some(());
            }
            self.restart(id, true);
            return None;
        };
        let (depth, seen_from) = (transfer.trail.len(), transfer.seen_from(node));
        transfer.trail.push(hop);
        if let Some((leader, _)) = leader {
            transfer.merge.get_or_insert(Merge { depth, leader });
            let leader = self.transfers.get_mut(&leader)?;
            leader.followers.push(id);
            leader.is_shared = true;
        } else if !merged && !self.stores.in_host && self.carrier(node, request.item, seen_from).is_none() {
            self.in_transit.insert((node, request.item), id);
        }
        Some(())
    }

    /// Whole segments are merged by the host's PITs, and not here.
    fn merges(&self) -> bool {
        self.world.merge_requests && !self.world.packets.whole_segments
    }

    /// Whether a hop is up, and leads from the end of a transfer's trail to a node that is not on it.
    fn can_take(&self, id: TransferId, hop: Hop) -> bool {
        let (topology, trail) = (&self.world.topology, &self.transfers[&id].trail);
        topology.from(hop) == topology.to(trail[trail.len() - 1])
            && topology.link(hop).up
            && topology.to(hop) != topology.from(trail[0])
            && trail.iter().all(|&earlier| topology.to(earlier) != topology.to(hop))
    }

    /// The transfer that is bringing an item through a router, if the router gets all of it from this byte on.
    pub(super) fn carrier(&self, node: NodeId, item: ItemId, from: Bytes) -> Option<TransferId> {
        let id = *self.in_transit.get(&(node, item))?;
        (self.transfers.get(&id)?.seen_from(node) <= from).then_some(id)
    }

    /// A transfer, the one that it has merged with, the one that that has merged with, and so on.
    fn with_leaders(&self, id: TransferId) -> impl Iterator<Item = &Transfer> {
        std::iter::successors(self.transfer(id), |transfer| self.transfer(transfer.merge?.leader))
    }

    fn answer_here(&mut self, node: NodeId, request: &Request, counts: bool) -> Option<(End, f64)> {
        if self.world.capacity(node) == Bytes(0) {
            return self.world.origins_of(request.video).contains(&node).then_some((End::Origin, 0.0));
        }
        if !counts {
            return self.stores.holds(node, request.item).then_some((End::Cache(request.item), 0.0));
        }
        self.stores.describe(&self.world, self.now, node, request);
        let is_hit = self.stores.lookup(node, request.item);
        self.prefetches.on_lookup(node, request.item, is_hit, self.world.merge_requests);
        if is_hit {
            return Some((End::Cache(request.item), 0.0));
        }
        let derived = self.with_scene(|control, scene| control.runner.derive(scene, node, request))?;
        self.stores.lookup(node, derived.from);
        Some((End::Cache(derived.from), self.now + derived.delay.0))
    }

    /// What this router is transcoding for the transfer that one has merged with. In a packet host a
    /// follower's Interests may get ahead of its leader's, and must not then go on to the origin.
    fn leaders_answer(&self, node: NodeId, id: TransferId) -> Option<(End, f64)> {
        let first = self.with_leaders(id).skip(1).last()?;
        let here = self.world.topology.to(*first.trail.last()?) == node;
        (here && matches!(first.end, End::Cache(from) if from != first.request.item))
            .then_some((first.end, first.ready_at))
    }

    /// The transfer that is bringing the same item through this router, and its hop from there.
    fn leader_at(&self, node: NodeId, id: TransferId) -> Option<(TransferId, Hop)> {
        let transfer = self.transfers.get(&id).filter(|transfer| self.merges() && !transfer.went_astray)?;
        let leader = self.carrier(node, transfer.request.item, transfer.resumed)?;
        // Routers that fetch from each other in a ring would otherwise wait for ever.
        if self.with_leaders(leader).any(|ahead| ahead.request.transfer == id) {
            return None;
        }
        let trail = &self.transfers.get(&leader)?.trail;
        Some((leader, *trail.iter().find(|&&hop| self.world.topology.from(hop) == node)?))
    }

    fn own_next_hop(&mut self, node: NodeId, id: TransferId) -> Option<Hop> {
        let transfer = self.transfers.get(&id)?;
        let (request, came_by) = (transfer.request, *transfer.trail.last()?);
        let chosen = match &transfer.route {
            _ if transfer.merge.is_some() => None,
            Route::Path(hops) | Route::Direct(hops) => return hops.get(transfer.trail.len() - 1).copied(),
            Route::HopByHop => {
                self.with_protocol(|protocol, context| protocol.next_hop(context, came_by, &request))
            }
            Route::Origin | Route::Held => None,
        };
        chosen.or_else(|| self.toward_origin(node, request.video))
    }

    fn toward_origin(&mut self, node: NodeId, video: u32) -> Option<Hop> {
        let find = || self.world.origin_for(node, video);
        let known = self.nearest_origins.get_mut(node.index()).filter(|_| self.world.video_groups() == 1);
        self.world.topology.next_hop(node, known.map_or_else(find, |known| *known.get_or_insert_with(find)))
    }

    /// How many hops of a transfer's trail lead to this node; 0 at the viewer.
    fn depth(&self, transfer: &Transfer, node: NodeId) -> Option<usize> {
        let topology = &self.world.topology;
        let passed = transfer.trail.iter().position(|&hop| topology.from(hop) == node);
        passed.or_else(|| (topology.to(*transfer.trail.last()?) == node).then_some(transfer.trail.len()))
    }

    /// The Interest for one chunk of a transfer has reached a node. `None` if the node is not on
    /// the transfer's way, or not any more.
    pub fn on_interest(&mut self, id: TransferId, node: NodeId, chunk: u32) -> Option<Answer> {
        let transfer = self.transfers.get(&id)?;
        let depth = self.depth(transfer, node)?;
        if depth == transfer.trail.len() && transfer.end == End::Open {
            self.step(id)?;
        }
        let transfer = self.transfers.get(&id)?;
        let Some(&hop) = transfer.trail.get(depth) else {
            let produced_at = self.world.catalog.item_produced_at(transfer.request.item);
            return match transfer.end {
                End::Origin if produced_at > self.now => Some(Answer::Serve(produced_at)),
                End::Origin => Some(Answer::Produce),
                End::Cache(_) => Some(Answer::Serve(transfer.ready_at.max(produced_at))),
                End::Open | End::Stuck => None,
            };
        };
        let leader_done = transfer
            .merge
            .is_some_and(|merge| merge.depth == depth && !self.transfers.contains_key(&merge.leader));
        let has_passed = leader_done
            || (depth > transfer.own_depth()
                && self.has_passed(node, transfer.request.item, chunk) == Some(true));
        Some(if has_passed { Answer::Serve(0.0) } else { Answer::Forward(hop) })
    }

    fn has_passed(&self, node: NodeId, item: ItemId, chunk: u32) -> Option<bool> {
        let carrier = self.in_transit.get(&(node, item)).filter(|_| self.merges())?;
        let carrier = self.transfers.get(carrier)?;
        Some(carrier.passed.get(self.depth(carrier, node)?)?.contains(chunk as usize))
    }

    /// A chunk has come down to a router, which can hand it to later requests while the rest of
    /// the item is in transit.
    pub fn on_data(&mut self, node: NodeId, item: ItemId, chunk: u32, chunks: u32) -> Option<()> {
        let id = *self.in_transit.get(&(node, item))?;
        let depth = self.depth(self.transfers.get(&id)?, node)?;
        let passed = &mut self.transfers.get_mut(&id)?.passed;
        if passed.len() <= depth {
            passed.resize(depth + 1, FixedBitSet::with_capacity(chunks as usize));
        }
        passed[depth].insert(chunk as usize);
        Some(())
    }

    /// With NFD's own stores: a store, or the origin, has answered for some bytes of a transfer.
    pub fn on_host_answer(&mut self, id: TransferId, node: NodeId, size: Bytes) -> Option<()> {
        let transfer = self.transfers.get(&id)?;
        let depth = self.depth(transfer, node)?;
        let at_origin = self.world.origins_of(transfer.request.video).contains(&node);
        let answered = &mut self.transfers.get_mut(&id)?.answered;
        answered.resize(answered.len().max(depth + 1), (Source::Cache, Bytes(0)));
        answered[depth] = (if at_origin { Source::Origin } else { Source::Cache }, answered[depth].1 + size);
        Some(())
    }
}
