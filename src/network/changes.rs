//! Links and caches that change, fail and come back.

use std::sync::Arc;

use super::{Action, Network};
use crate::{
    control::ControlPlane,
    model::{Bandwidth, BitRate, Bytes, Change, Course, Link, LinkId, NodeId, Seconds},
};

impl Network {
    /// A rate of 0 pauses the link, and schemes go on seeing the rate that it had.
    pub fn set_rate(&mut self, link: LinkId, rate: BitRate) {
        if rate.0 > 0.0 {
            return self.change_rate(link, |link| (link.rate, link.course) = (rate, None));
        }
        // A packet host must know how long to hold the packet that it is about to send.
        let resumes = |(at, change): &(Seconds, Change)| match *change {
            Change::LinkRate(changed, rate) if changed == link && rate.0 > 0.0 => Some(at.0),
            Change::LinkTrace(changed, _) if changed == link => Some(at.0),
            _ => None,
        };
        let now = self.now;
        let ends = self.world.changes.iter().filter_map(resumes).filter(|&at| at > now);
        let length = Seconds(ends.fold(self.world.duration.0, f64::min) - now);
        self.change_rate(link, |link| {
            link.course =
                Bandwidth::pause(length, link.rate).map(|trace| Course { trace: trace.into(), offset: -now });
        });
    }

    /// The link follows the trace from its beginning.
    pub fn set_trace(&mut self, link: LinkId, trace: Arc<Bandwidth>) {
        let offset = -self.now;
        self.change_rate(link, |link| link.follow(Course { trace, offset }));
    }

    fn change_rate(&mut self, link: LinkId, change: impl FnOnce(&mut Link)) {
        self.traffic.on_rate_change(&self.world, self.now, link);
        self.world.topology.change_link(link, change);
        self.actions.push_back(Action::LinkChanged(link));
    }

    pub fn switch_link(&mut self, link: LinkId, up: bool) {
        self.world.topology.change_link(link, |link| link.up = up);
        self.world.revision += 1;
        self.nearest_origins.fill(None);
        self.actions.push_back(Action::LinkChanged(link));
        // A fill's first hop may no longer lead to the origin.
        self.world.topology.routers().for_each(|node| self.stop_fill(node));
        self.restart_cut_off();
        self.fill_all();
    }

    /// For a host that takes over a run: tells again of each link that an event has changed.
    pub fn repeat_link_changes(&mut self) {
        for (_, change) in self.world.changes.iter().filter(|(at, _)| at.0 <= self.now) {
            if let Change::LinkRate(link, _) | Change::LinkTrace(link, _) | Change::LinkUp(link, _) = *change
            {
                self.actions.push_back(Action::LinkChanged(link));
            }
        }
    }

    /// A failed cache loses what it holds, but its router goes on forwarding.
    pub fn switch_caches(&mut self, nodes: &[NodeId], up: bool) {
        for &node in nodes {
            self.world.revision += 1;
            if up {
                self.world.capacities[node.index()] = self.stores.full_capacities[node.index()];
                self.stores.revive(&self.world, node);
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
        self.fill_all();
    }
}
