//! The viewings of a program's own players, which ask a scheme what version to fetch.

use std::collections::BTreeMap;

use super::{DropIn, advice};
use crate::{
    Error, Result,
    control::ControlPlane,
    model::{Level, NodeId, Placement, Seconds, Turn, ViewerId},
};

#[derive(Default)]
pub struct Viewings {
    /// By number, each one's viewer and video.
    open: BTreeMap<u64, (ViewerId, u32)>,
    begun: u64,
    pub has_advised: bool,
}

impl DropIn {
    /// Whether the scheme chooses the versions that players fetch.
    pub fn advises(&self) -> bool {
        self.names.videos.is_some()
    }

    /// A player on a node has begun a listed video. Returns the viewing's number, which is above 0.
    pub fn begin_viewing(&mut self, node: NodeId, video: &str, device: &str) -> Result<u64> {
        let silent = || Error::input(format!("`{}` gives players no advice", self.scheme));
        let videos = self.names.videos.as_ref().ok_or_else(silent)?;
        let (video, viewer) = (videos.find(video)?, advice::viewer_on(node, device)?);
        let is_served = self.survey.takes_part(node)
            && matches!(*self.world.topology.hops_from(node), [hop] if self.world.is_open(hop));
        if !is_served {
            return Err(Error::input(format!(
                "`{}` cannot advise the player on node {}: that node needs one point-to-point link to its router, and \
                 the scheme must be installed on both",
                self.scheme, node.0
            )));
        }
        self.viewings.begun += 1;
        let viewing = self.viewings.begun;
        self.viewings.open.insert(viewing, (viewer, video));
        self.with_protocol(|protocol, context| protocol.on_viewing(context, viewer, viewing, Some(video)));
        self.settle().map(|()| viewing)
    }

    /// The level of a viewing's next segment, or `None` if the player should skip it.
    pub fn advise(&mut self, viewing: u64, buffer: Seconds) -> Result<Option<Level>> {
        let &(viewer, _) = self.viewings.open.get(&viewing).ok_or_else(|| not_open(viewing))?;
        self.viewings.has_advised = true;
        let turn = Turn { viewer, viewing, segment: 0, buffer };
        let level = self.with_protocol(|protocol, context| protocol.level(context, turn));
        self.settle().map(|()| level)
    }

    pub fn end_viewing(&mut self, viewing: u64) -> Result<()> {
        let (viewer, _) = self.viewings.open.remove(&viewing).ok_or_else(|| not_open(viewing))?;
        self.with_protocol(|protocol, context| protocol.on_viewing(context, viewer, viewing, None));
        self.settle()
    }

    /// Tells a restarted protocol of the open viewings. What its predecessor had placed goes to the policy for spare room.
    pub(super) fn hand_over_viewings(&mut self) {
        if !self.advises() {
            return;
        }
        self.stores.planned = Placement::default();
        self.world.topology.routers().for_each(|node| self.pin_planned(node, None));
        for (viewing, (viewer, video)) in self.viewings.open.clone() {
            self.with_protocol(|protocol, context| {
                protocol.on_viewing(context, viewer, viewing, Some(video))
            });
        }
    }
}

fn not_open(viewing: u64) -> Error {
    Error::input(format!("viewing {viewing} has not begun, or has ended"))
}
