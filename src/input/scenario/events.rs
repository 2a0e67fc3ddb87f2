//! A scenario's `events`.

use rand::seq::IndexedRandom;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{check_share, nodes::NodeSet};
use crate::{
    Error, Result,
    input::{Reading, bandwidth},
    model::{BitRate, Change, LinkId, NodeId, Seconds, ViewerId, World, random},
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
    trace: Option<String>,
    /// What the trace's rates are multiplied by. Default: 1.
    trace_scale: Option<f64>,
    /// How many videos are replaced.
    count: Option<u32>,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Action {
    Join,
    Leave,
    ChangeVideo,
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
                let name = self.trace.as_ref().filter(|name| !reading.is_folder(name));
                let name = name.ok_or_else(|| Error::input("needs `trace`, the name of a file"))?;
                let traces = bandwidth::read_all(name, self.trace_scale.unwrap_or(1.0), reading);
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

    fn viewers(&self, world: &World) -> Result<Vec<ViewerId>> {
        let nodes = self.nodes(world)?;
        let meant = |id: &ViewerId| {
            let viewer = &world.viewers[id.index()];
            self.group.is_none_or(|group| group == viewer.audience)
                && nodes.as_ref().is_none_or(|nodes| nodes.contains(&viewer.edge))
        };
        let all: Vec<ViewerId> = world.viewer_ids().filter(meant).collect();
        if all.is_empty() {
            return Err(Error::input("no viewer matches its `nodes` and `group`"));
        }
        let count = (check_share(self.share.unwrap_or(1.0), "share")? * all.len() as f64).round() as usize;
        let mut stream = random::stream(world.layout_seed, "event", world.changes.len() as u64);
        let mut picked: Vec<ViewerId> = all.choose_multiple(&mut stream, count).copied().collect();
        picked.sort_unstable();
        Ok(picked)
    }

    fn link(&self, world: &World) -> Result<LinkId> {
        let [from, to] =
            self.link.as_ref().ok_or_else(|| Error::input("needs `link`, the names of its two ends"))?;
        let end = |name: &str| world.topology.router(name).map_err(|error| error.at("link"));
        let hop = world.topology.hop_between(end(from)?, end(to)?);
        Ok(hop.ok_or_else(|| Error::input(format!("no link joins `{from}` and `{to}`")).at("link"))?.link())
    }
}
