//! Links and caches that change, fail and come back.

use super::{Action, Network};
use crate::model::{BitRate, Bytes, LinkId, NodeId};

impl Network {
    pub fn set_rate(&mut self, link: LinkId, rate: BitRate) {
        self.traffic.on_rate_change(&self.world, self.now, link);
        self.world.topology.change_link(link, |link| link.rate = rate);
        self.actions.push_back(Action::LinkChanged(link));
    }

    pub fn switch_link(&mut self, link: LinkId, up: bool) {
        self.world.topology.change_link(link, |link| link.up = up);
        self.actions.push_back(Action::LinkChanged(link));
        // A fill's first hop may no longer lead to the origin.
        self.world.topology.routers().for_each(|node| self.stop_fill(node));
        self.restart_cut_off();
        self.fetch_missing();
    }

    /// A failed cache loses what it holds, but its router goes on forwarding.
    pub fn switch_caches(&mut self, nodes: &[NodeId], up: bool) {
        for &node in nodes {
            if up {
                self.world.capacities[node.index()] = self.stores.full_capacities[node.index()];
                self.stores.fill(&self.world, node);
            } else {
                self.world.capacities[node.index()] = Bytes(0);
                for item in self.stores.empty(node) {
                    self.with_protocol(|protocol, context| protocol.on_lost(context, node, item));
                }
                self.stop_fill(node);
            }
            if self.stores.in_host {
                self.actions.push_back(Action::HostStoreChanged(node));
            }
        }
        self.restart_orphans();
        self.fetch_missing();
    }
}
