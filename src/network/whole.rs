//! What the network does differently when a segment is one packet. The host's PIT then merges requests, so the
//! network learns of a merge only from a trail that has no source when the segment arrives.

use smallvec::SmallVec;

use super::{Action, Network, transfers::End};
use crate::{
    model::{Hop, NodeId, Seconds, TransferId},
    schemes::Route,
};

impl Network {
    /// A viewer asks again for an item that has not come. A transport of chunks has its own retransmissions.
    pub fn ask_again(&mut self, id: TransferId) {
        if self.world.packets.whole_segments
            && self.transfer(id).is_some_and(|transfer| transfer.route != Route::Held)
        {
            self.actions.push_back(Action::Repeat(id));
        }
    }

    /// Whether a planner wants to know how long segments take on each link.
    pub fn times_links(&self) -> bool {
        self.control.replanner.as_ref().is_some_and(|replanner| replanner.counts.is_some())
    }

    /// A whole segment has come to a router. If that is on the transfer's way, it is offered to the router's cache now,
    /// where chunks are offered when the viewer has them all. Says whether it was.
    pub fn offer_segment(&mut self, id: TransferId, node: NodeId) -> bool {
        let Some(transfer) = self.transfer(id) else { return false };
        if !transfer.passed_hops().iter().any(|&hop| self.world.topology.from(hop) == node) {
            return false;
        }
        let (request, purpose) = (transfer.request, transfer.purpose);
        let path = SmallVec::<[Hop; 8]>::from_slice(transfer.passed_hops());
        self.pass(&request, purpose, &path, |_| true, Some(node));
        true
    }

    /// Called before a transfer is completed. `seen` has when its segment was first at each node.
    pub fn on_whole_segment(&mut self, id: TransferId, seen: &[(NodeId, f64)]) {
        let Some(transfer) = self.transfers.get_mut(&id) else { return };
        // The last router held the Interest in its PIT, so it never took the hop that was chosen for it. NFD's own
        // stores answer without ending a trail.
        if transfer.end == End::Open
            && transfer.trail.len() > 1 + transfer.own_depth()
            && !self.stores.in_host
        {
            transfer.trail.pop();
        }
        let Some(replanner) = self.control.replanner.as_mut().filter(|_| !transfer.is_fill()) else { return };
        let (topology, level) = (&self.world.topology, self.world.catalog.item(transfer.request.item).level);
        let time_at = |node| seen.iter().find(|&&(other, _)| other == node).map(|&(_, time)| time);
        for &hop in &transfer.trail {
            if let (Some(sent), Some(arrived)) = (time_at(topology.to(hop)), time_at(topology.from(hop)))
                && sent < arrived
            {
                replanner.on_link_time(
                    transfer.request.edge,
                    topology.to(hop),
                    level,
                    Seconds(arrived - sent),
                );
            }
        }
    }
}
