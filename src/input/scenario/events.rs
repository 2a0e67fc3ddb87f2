//! A scenario's `events`.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{check_share, nodes::NodeSet, resolve::check_reachable};
use crate::{
    Error, Result,
    input::{Reading, bandwidth::TraceSpec},
    model::{BitRate, Change, LinkId, NodeId, Seconds, Selection, World},
};

/// Something that happens during a run.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EventSpec {
    at: Seconds,
    #[serde(rename = "do")]
    action: Action,
    /// The caches; or the routers whose viewers are meant, by default all.
    nodes: Option<NodeSet>,
    /// The entry of `viewers` that is meant, from 0. Default: all.
    group: Option<usize>,
    /// The share of those viewers that is meant, picked by `layout_seed`. Default: 1.
    share: Option<f64>,
    /// The two ends of the link.
    link: Option<[String; 2]>,
    /// The link's new rate. 0bps pauses its transfers.
    rate: Option<BitRate>,
    /// The bandwidth trace that the link follows from then on.
    trace: Option<TraceSpec>,
    /// What the trace's rates are multiplied by. Default: 1.
    trace_scale: Option<f64>,
    /// How many videos are replaced.
    count: Option<u32>,
    /// The router that the viewers move to. Of several, they take each in turn.
    to: Option<NodeSet>,
    /// The video that a flash crowd watches.
    video: Option<u32>,
    /// The time over which a flash crowd arrives, at random. Default: 0s.
    over: Option<Seconds>,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Action {
    Join,
    Leave,
    ChangeVideo,
    Move,
    FlashCrowd,
    LinkRate,
    LinkTrace,
    LinkDown,
    LinkUp,
    CacheDown,
    CacheUp,
    ReplaceVideos,
}

impl EventSpec {
    /// `cached` are the routers that `caches` lists, with any size.
    pub fn resolve(
        &self,
        world: &mut World,
        cached: &[NodeId],
        reading: &mut Reading,
    ) -> Result<(Seconds, Change)> {
        self.check_keys()?;
        let change = match self.action {
            Action::Join => Change::Join(self.viewers(world)?),
            Action::Leave => Change::Leave(self.viewers(world)?),
            Action::ChangeVideo => Change::OtherVideo(self.viewers(world)?),
            Action::Move => Change::Move(self.viewers(world)?, self.destinations(world)?),
            Action::FlashCrowd => Change::FlashCrowd {
                viewers: self.viewers(world)?,
                video: self.video(world)?,
                over: self.over.unwrap_or_default(),
            },
            Action::LinkRate => {
                let rate = self.rate.filter(|rate| rate.0 == 0.0 || rate.0 >= 1.0);
                Change::LinkRate(
                    self.link(world)?,
                    rate.ok_or_else(|| {
                        Error::input("needs a `rate` of 1bps or more, or of 0bps for a pause")
                    })?,
                )
            }
            Action::LinkTrace => {
                let file = self
                    .trace
                    .as_ref()
                    .map(TraceSpec::file)
                    .transpose()
                    .map_err(|error| error.at("trace"))?;
                let file = file.filter(|file| !reading.is_folder(&file.file));
                let file = file.ok_or_else(|| Error::input("needs `trace`, the name of a file"))?;
                let traces = file.resolve(self.trace_scale.unwrap_or(1.0), reading);
                Change::LinkTrace(self.link(world)?, traces.map_err(|error| error.at("trace"))?.remove(0))
            }
            Action::LinkDown => Change::LinkUp(self.link(world)?, false),
            Action::LinkUp => Change::LinkUp(self.link(world)?, true),
            Action::CacheDown => Change::CacheUp(self.caches(world, cached)?, false),
            Action::CacheUp => Change::CacheUp(self.caches(world, cached)?, true),
            Action::ReplaceVideos => Change::ReplaceVideos(self.hold_back(world)?),
        };
        Ok((self.at, change))
    }

    fn check_keys(&self) -> Result<()> {
        let used: &[&str] = match self.action {
            Action::Join | Action::Leave | Action::ChangeVideo => &["nodes", "group", "share"],
            Action::Move => &["to", "nodes", "group", "share"],
            Action::FlashCrowd => &["video", "over", "nodes", "group", "share"],
            Action::LinkRate => &["link", "rate"],
            Action::LinkTrace => &["link", "trace", "trace_scale"],
            Action::LinkDown | Action::LinkUp => &["link"],
            Action::CacheDown | Action::CacheUp => &["nodes"],
            Action::ReplaceVideos => &["count"],
        };
        let given = [
            ("nodes", self.nodes.is_some()),
            ("group", self.group.is_some()),
            ("share", self.share.is_some()),
            ("link", self.link.is_some()),
            ("rate", self.rate.is_some()),
            ("trace", self.trace.is_some()),
            ("trace_scale", self.trace_scale.is_some()),
            ("count", self.count.is_some()),
            ("to", self.to.is_some()),
            ("video", self.video.is_some()),
            ("over", self.over.is_some()),
        ];
        match given.iter().find(|(key, given)| *given && !used.contains(key)) {
            Some((key, _)) => Err(Error::unknown("key for this event", key, used)),
            None => Ok(()),
        }
    }

    /// Takes the videos that this event will release off the offer.
    fn hold_back(&self, world: &mut World) -> Result<u32> {
        let left = world.on_offer.end;
        let count = self.count.filter(|&count| count < left).ok_or_else(|| {
            Error::input(format!(
                "needs a `count` below {left}, since the new videos are the catalogue's last"
            ))
        })?;
        world.on_offer.end -= count;
        Ok(count)
    }

    fn nodes(&self, world: &World) -> Result<Option<Vec<NodeId>>> {
        self.nodes.as_ref().map(|nodes| nodes.resolve(world).map_err(|error| error.at("nodes"))).transpose()
    }

    /// A cache of size 0 may fail like any other, so that a sweep over sizes can start there.
    fn caches(&self, world: &World, cached: &[NodeId]) -> Result<Vec<NodeId>> {
        let nodes = self.nodes(world)?.ok_or_else(|| Error::input("needs `nodes`"))?;
        if !nodes.iter().any(|node| cached.binary_search(node).is_ok()) {
            return Err(Error::input("none of these nodes has a cache").at("nodes"));
        }
        Ok(nodes)
    }

    fn viewers(&self, world: &World) -> Result<Selection> {
        let mut routers = self.nodes(world)?;
        routers.iter_mut().for_each(|routers| routers.sort_unstable());
        let share = check_share(self.share.unwrap_or(1.0), "share")?;
        Ok(Selection { routers, audience: self.group, share, event: world.changes.len() as u64 })
    }

    fn destinations(&self, world: &World) -> Result<Vec<NodeId>> {
        let to = self.to.as_ref().ok_or_else(|| Error::input("needs `to`, the name of a router"))?;
        let routers = to.resolve(world).map_err(|error| error.at("to"))?;
        routers
            .iter()
            .try_for_each(|&router| check_reachable(world, router))
            .map_err(|error| error.at("to"))?;
        Ok(routers)
    }

    fn video(&self, world: &World) -> Result<u32> {
        let videos = world.catalog.videos();
        let video = self.video.filter(|&video| video < videos);
        video.ok_or_else(|| Error::input(format!("needs a `video` from 0 to {}", videos - 1)))
    }

    fn link(&self, world: &World) -> Result<LinkId> {
        let [from, to] =
            self.link.as_ref().ok_or_else(|| Error::input("needs `link`, the names of its two ends"))?;
        let end = |name: &str| world.topology.router(name).map_err(|error| error.at("link"));
        let hop = world.topology.hop_between(end(from)?, end(to)?);
        Ok(hop.ok_or_else(|| Error::input(format!("no link joins `{from}` and `{to}`")).at("link"))?.link())
    }
}

/// Refuses an event about viewers who are not at its routers at the start, and cannot move there.
pub fn check_selections(world: &World) -> Result<()> {
    let destinations = world.destinations();
    for (index, (_, change)) in world.changes.iter().enumerate() {
        let Some(selection) = change.selection() else { continue };
        let may_arrive = |audience| destinations.iter().any(|&router| selection.covers(audience, router));
        if !world.viewers.iter().any(|viewer| selection.covers(viewer.audience, viewer.edge))
            && !(0..world.audiences.len()).any(may_arrive)
        {
            return Err(
                Error::input("no viewer matches its `nodes` and `group`").at(format!("events.{index}"))
            );
        }
    }
    Ok(())
}
