//! A user's network with our video applications, written as the keys of a scenario, so that the engine can run
//! it on whole segments.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Room, Survey};
use crate::{
    Error, Result,
    engine::RunResult,
    input::scenario::{FORMAT, Scenario, split_assignment},
    model::{Coding, Link, NodeId, Tree, World},
};

/// One viewer application.
pub struct OwnViewer {
    pub node: NodeId,
    /// Its attributes as `KEY=VALUE`, in the keys of a scenario's `viewers`.
    pub habits: Vec<String>,
    /// When it starts, and when it stops, which may be never.
    pub start: f64,
    pub stop: f64,
}

/// What the user has built.
pub struct OwnNetwork {
    /// Its nodes' names are those that the scenario gives the routers.
    pub survey: Survey,
    /// For each node, its Content Store.
    pub stores: Vec<Room>,
    pub servers: Vec<NodeId>,
    pub viewers: Vec<OwnViewer>,
    /// The applications' catalogue as `KEY=VALUE`, in the keys of a scenario's `catalog` and `packets`.
    pub catalog: Vec<String>,
}

/// The catalogue's settings under their full keys.
fn catalog_settings(catalog: &[String]) -> Result<Vec<String>> {
    let setting = |line: &String| {
        Ok(match split_assignment(line)? {
            (key @ ("chunk" | "scale"), value) => format!("packets.{key}={value}"),
            ("bitrates", rates) => {
                format!("catalog.bitrates={}", Value::from_iter(rates.split(',').map(str::trim)))
            }
            (key, value) => format!("catalog.{key}={value}"),
        })
    };
    catalog.iter().map(setting).collect()
}

/// A world that has the applications' catalogue and packet sizes, on a network of no account.
fn catalog_world(catalog: &[String]) -> Result<World> {
    let network =
        json!({"format": FORMAT, "topology": {"links": [["a", "b", "1Mbps", "0s"]]}, "origins": ["a"]});
    let mut scenario = Scenario::from_document("the video applications", network);
    catalog_settings(catalog)?.iter().try_for_each(|setting| scenario.assign(setting))?;
    scenario.resolve().map(|(world, _)| world)
}

/// The settings by which a scheme that runs packet by packet reads our own applications' names. There are none
/// if each video has a ladder of its own.
pub fn name_settings(prefix: &str, catalog: &[String]) -> Result<Vec<String>> {
    let catalog = catalog_world(catalog)?.catalog;
    if !catalog.has_one_ladder() {
        return Ok(Vec::new());
    }
    let rate = |level| catalog.nominal_size(level).0 as f64 * 8.0 / catalog.segment_duration().0;
    let rates = Vec::from_iter((0..catalog.levels()).map(|level| format!("{}bps", rate(level))));
    Ok(vec![
        format!("pattern={}/{{video}}/{{segment}}/{{level}}", prefix.trim_end_matches('/')),
        format!("bitrates={}", rates.join(",")),
        format!("coding={}", if catalog.coding() == Coding::Layers { "layers" } else { "versions" }),
    ])
}

impl OwnNetwork {
    fn name(&self, node: NodeId) -> &str {
        &self.survey.nodes[node.index()].0
    }

    fn has_viewer(&self, node: NodeId) -> bool {
        self.viewers.iter().any(|viewer| viewer.node == node)
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        self.survey.links.iter().map(|(link, _)| link)
    }

    /// A viewer's one link, and the router at its other end.
    fn access(&self, viewer: &OwnViewer) -> Result<(&Link, NodeId)> {
        let node = viewer.node;
        let links = Vec::from_iter(self.links().filter(|link| link.ends.contains(&node)));
        let router = links.first().map(|link| link.ends[usize::from(link.ends[0] == node)]);
        let is_alone = self.viewers.iter().filter(|other| other.node == node).count() == 1;
        match (&links[..], router) {
            ([link], Some(router))
                if is_alone && !self.has_viewer(router) && !self.servers.contains(&node) =>
            {
                Ok((link, router))
            }
            _ => Err(Error::input(format!(
                "each viewer needs a node of its own with one link to a router, and node {} is no such node",
                node.0
            ))),
        }
    }

    /// Fails if the program's FIB takes a viewer to the server by more hops than the scenario's routes would.
    pub fn check_routes(&self) -> Result<()> {
        let mut world = catalog_world(&self.catalog)?;
        self.survey.apply(&mut world);
        let topology = &world.topology;
        for &server in &self.servers {
            let fewest = Tree::new(topology, server, |_| Some(1.0));
            let is_longer = |viewer: &&OwnViewer| {
                topology
                    .route(viewer.node, server)
                    .is_some_and(|fib| fib.len() as f64 > fewest.cost(viewer.node))
            };
            if let Some(viewer) = self.viewers.iter().find(is_longer) {
                return Err(Error::input(format!(
                    "the FIB's route from node {} is not the shortest",
                    viewer.node.0
                )));
            }
        }
        Ok(())
    }

    /// The scenario's keys as `KEY=VALUE`. Rates and sizes are scaled up to what the packets stand for.
    pub fn settings(&self) -> Result<Vec<String>> {
        let packets = catalog_world(&self.catalog)?.packets;
        let scale = u64::from(packets.scale);
        let rate = |link: &Link| format!("{}bps", link.rate.0 * scale as f64);
        let delay = |link: &Link| format!("{}us", (link.delay.0 * 1e9).round() / 1e3);
        let trunks =
            Vec::from_iter(self.links().filter(|link| !link.ends.iter().any(|&end| self.has_viewer(end))));
        let links = trunks
            .iter()
            .map(|link| json!([self.name(link.ends[0]), self.name(link.ends[1]), rate(link), delay(link)]));
        let (mut viewers, mut events, mut habits) = (Vec::new(), Vec::new(), Vec::new());
        let mut routers = Vec::from_iter(trunks.iter().flat_map(|link| link.ends));
        for (group, viewer) in self.viewers.iter().enumerate() {
            let (link, router) = self.access(viewer)?;
            routers.push(router);
            let (nodes, present) = ([self.name(router)], viewer.start == 0.0);
            viewers.push(json!({"nodes": nodes, "access": rate(link), "access_delay": delay(link), "present": present}));
            let event = |(at, what): (f64, &str)| json!({"at": format!("{at}s"), "do": what, "group": group});
            let times = [(viewer.start, "join"), (viewer.stop, "leave")].into_iter();
            events.extend(times.filter(|&(at, _)| at > 0.0 && at.is_finite()).map(event));
            habits.extend(viewer.habits.iter().map(|habit| format!("viewers.{group}.{habit}")));
        }
        routers.sort_by_key(|&router| self.name(router));
        routers.dedup();
        let cache = |&router: &NodeId| {
            let room = Some(self.stores[router.index()])
                .filter(|room| room.is_cache() && !self.servers.contains(&router))?;
            let bytes = room.capacity.saturating_mul(if room.in_bytes { 1 } else { packets.chunk.0 } * scale);
            Some(json!({"nodes": [self.name(router)], "size": format!("{bytes}B")}))
        };
        let keys = [
            ("topology", json!({"links": Value::from_iter(links)})),
            ("origins", self.servers.iter().map(|&server| self.name(server)).collect()),
            ("caches", routers.iter().filter_map(cache).collect()),
            ("viewers", viewers.into()),
            ("events", events.into()),
        ];
        let keys = keys.into_iter().map(|(key, value)| format!("{key}={value}"));
        Ok(keys.chain(habits).chain(catalog_settings(&self.catalog)?).collect())
    }
}

/// One result from the meter's and the engine's. The meter does not see the engine's caches answer, so only the
/// engine has true hit ratios. `requests` stays the number of Interests.
pub fn merge(mut metered: RunResult, mut video: RunResult) -> RunResult {
    if video.metric("placed_bytes") > 0.0 {
        video.warnings.push(
            "planned segments reached the caches at no cost, as the papers assume; for a like-for-like comparison \
             with LRU, give --ReelFill=passing or fetch"
                .into(),
        );
    }
    let scale = f64::from(video.packet_scale.unwrap_or(1));
    let segments = video.metrics.remove("requests").flatten();
    metered.metrics.extend(video.metrics.into_iter().chain([("segment_requests".into(), segments)]));
    // The engine counts the bytes that the packets stand for, and its caches are not NFD's.
    let scale_up = |figures: &mut BTreeMap<String, Option<f64>>, name: &str| {
        figures.entry(name.into()).and_modify(|value| *value = value.map(|value| value * scale));
    };
    scale_up(&mut metered.metrics, "throughput_mbps");
    for consumer in &mut metered.consumers {
        consumer.figures.remove("hit_ratio");
        scale_up(&mut consumer.figures, "throughput_mbps");
        scale_up(&mut consumer.figures, "delivered_bytes");
    }
    metered.nodes.iter_mut().for_each(|node| _ = node.figures.remove("store_packets"));
    let RunResult { scheme, metrics, nodes, consumers, .. } = metered;
    let scheme = if scheme == "stock" { video.scheme } else { scheme };
    RunResult { scheme, metrics, nodes, consumers, ..video }
}
