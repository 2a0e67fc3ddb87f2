//! Transfers that are interrupted: which bytes came by which way, and which routers have seen them.
//!
//! A transfer keeps its bytes when it restarts or its viewer moves, and fetches only the rest. So the traffic is
//! counted leg by leg, and a router that saw only the later legs has no copy to cache or to hand on.

use super::{
    Action, Network, Transfer,
    transfers::{Purpose, Way},
};
use crate::model::{Bytes, Hop, NodeId, Source, Topology, TransferId, ViewerId};

/// Some of a transfer's bytes, and the way that they came.
pub struct Leg {
    /// From the one who fetches up to the source, or to where the transfer merged.
    pub hops: Way<Hop>,
    /// The router at the end of each hop. An access link may lead to another by now.
    pub ends: Way<NodeId>,
    pub source: Source,
    pub bytes: Bytes,
    /// When it began and when it ended.
    pub period: (f64, f64),
    /// With NFD's own stores: by depth, the bytes answered there, and by whom.
    pub answered: Vec<(Source, Bytes)>,
    /// The routers that the bytes came through.
    routers: Way<NodeId>,
    /// How much of the item had crossed each hop, as far as a packet host has told.
    crossed: Vec<(Hop, Bytes)>,
}

impl Transfer {
    /// The way that its bytes are coming by, with all the bytes that earlier legs have not brought.
    pub(super) fn current_leg(&self, topology: &Topology) -> Leg {
        let (hops, size) = (self.carrying_hops(), self.request.size);
        let ends: Way<NodeId> = hops.iter().map(|&hop| topology.to(hop)).collect();
        let merged_at = self.merge.and(ends.last().copied());
        let crossed = self.own_hops().iter().zip(&self.passed).map(|(&hop, chunks)| {
            (hop, Bytes(size.0 * chunks.count_ones(..) as u64 / chunks.len().max(1) as u64))
        });
        Leg {
            routers: hops.iter().map(|&hop| topology.from(hop)).chain(merged_at).collect(),
            hops: Way::from_slice(hops),
            ends,
            source: self.source(),
            bytes: size - self.resumed,
            period: (self.leg_began, self.leg_began),
            answered: self.answered.clone(),
            crossed: crossed.collect(),
        }
    }

    /// Notes the way so far, until the host says how many bytes came by it.
    pub(super) fn interrupt(&mut self, topology: &Topology) {
        if self.broken_leg.is_none() {
            self.broken_leg = Some(Box::new(self.current_leg(topology)));
        }
    }

    /// The first byte from which a router on the present way has seen all that the transfer has brought.
    pub(super) fn seen_from(&self, router: NodeId) -> Bytes {
        let seen = self.legs.iter().rev().take_while(|leg| leg.routers.contains(&router));
        self.resumed - seen.map(|leg| leg.bytes).sum()
    }

    /// Ends the interrupted leg, after so many of the item's bytes in all.
    pub(super) fn end_leg(&mut self, now: f64, received: Bytes) {
        let period = (self.leg_began, now);
        let received = received.clamp(self.resumed, self.request.size);
        if let Some(leg) = self.broken_leg.take().filter(|_| received > self.resumed) {
            self.legs.push(Leg { bytes: received - self.resumed, period, ..*leg });
            self.resumed = received;
        }
    }
}

impl Network {
    /// A host answers each [`Action::Restart`] and [`Action::Abort`] with this: how much of the item had come, and
    /// how much had crossed those hops that had carried more, for merged requests that were ahead. If the viewer
    /// has moved, the transfer that goes on with these bytes is returned.
    pub fn on_interrupted(
        &mut self,
        id: TransferId,
        received: Bytes,
        ahead: &[(Hop, Bytes)],
    ) -> Option<TransferId> {
        let transfer = self.transfers.get_mut(&id).or(self.aborted.get_mut(&id))?;
        if let Some(leg) = transfer.broken_leg.as_ref().filter(|_| transfer.is_shared) {
            self.traffic.during(self.now, (transfer.leg_began, self.now));
            let counted = received.max(transfer.resumed);
            for &(hop, crossed) in leg.crossed.iter().chain(ahead).filter(|(_, crossed)| *crossed > counted) {
                let is_top = leg.hops.last() == Some(&hop);
                self.traffic.on_shared(self.now, crossed - counted, &[hop], is_top.then_some(leg.source));
            }
        }
        transfer.end_leg(self.now, received);
        transfer.leg_began = self.now;
        let aborted = self.aborted.remove(&id)?;
        let Some(heir) = aborted.heir else {
            // The requests that had merged with it keep its bytes, so the links did not carry those for nothing.
            for leg in aborted.legs.iter().filter(|_| aborted.is_shared) {
                self.traffic.during(self.now, leg.period);
                self.traffic.on_shared(self.now, leg.bytes, &leg.hops, Some(leg.source));
            }
            return None;
        };
        let next = self.transfers.get_mut(&heir).or(self.aborted.get_mut(&heir))?;
        (next.legs, next.resumed, next.opened) = (aborted.legs, aborted.resumed, aborted.opened);
        next.is_shared |= aborted.is_shared;
        Some(heir)
    }

    /// Of a transfer that is under way or has just been given up.
    pub fn size_of(&self, id: TransferId) -> Option<Bytes> {
        self.transfers.get(&id).or(self.aborted.get(&id)).map(|transfer| transfer.request.size)
    }

    /// Hangs a viewer off another router. Its transfers have been given up, for [`Self::reopen`] to go on with.
    pub fn attach(&mut self, viewer: ViewerId, router: NodeId) {
        self.stop_prefetches(viewer);
        let device = &mut self.world.viewers[viewer.index()];
        device.edge = router;
        self.world.topology.move_device(device.access, router);
        self.actions.push_back(Action::LinkChanged(device.access.link()));
        self.traffic.on_move(self.now);
    }

    /// Asks again, from the viewer's new router, for the rest of a transfer that has just been given up. To the
    /// scheme it is a new request.
    pub fn reopen(&mut self, id: TransferId) -> TransferId {
        let old = self.aborted.get(&id).map(|old| (old.request, old.purpose));
        let Some((request, Purpose::Viewer(tag))) = old else { return id };
        let heir = self.open(request.viewer, request.item, tag);
        self.aborted.entry(id).and_modify(|old| old.heir = Some(heir));
        heir
    }
}
