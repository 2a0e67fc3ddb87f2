//! The scenario's events.

use super::{Action, Engine};
use crate::model::{Bytes, Change, NodeId};

impl Engine {
    pub(super) fn apply_change(&mut self, index: usize) {
        match self.world.changes[index].1.clone() {
            Change::Join(viewers) => viewers.into_iter().for_each(|viewer| self.join(viewer)),
            Change::Leave(viewers) => viewers.into_iter().for_each(|viewer| self.leave(viewer)),
            Change::OtherVideo(viewers) => viewers.into_iter().for_each(|viewer| self.change_video(viewer)),
            Change::ReplaceVideos(count) => self.world.replace_videos(count),
            Change::LinkRate(link, rate) => {
                self.metrics.on_rate_change(&self.world, self.now, link);
                self.world.topology.change_link(link, |link| link.rate = rate);
                self.actions.push_back(Action::LinkChanged(link));
            }
            Change::LinkUp(link, up) => {
                self.world.topology.change_link(link, |link| link.up = up);
                self.actions.push_back(Action::LinkChanged(link));
                self.restart_cut_off();
            }
            Change::CacheUp(nodes, up) => {
                nodes.into_iter().for_each(|node| self.switch_cache(node, up));
                self.restart_orphans();
            }
        }
    }

    /// A failed cache loses what it holds, but its router goes on forwarding.
    fn switch_cache(&mut self, node: NodeId, up: bool) {
        if up {
            self.world.capacities[node.index()] = self.stores.full_capacities[node.index()];
            self.stores.fill(&self.world, node);
        } else {
            self.world.capacities[node.index()] = Bytes(0);
            self.stores.empty(node);
        }
        if self.host_caches() {
            self.actions.push_back(Action::HostStoreChanged(node));
        }
    }
}
