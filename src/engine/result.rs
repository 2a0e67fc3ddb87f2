//! What a run leaves behind. Users store these, so fields are only ever added.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Engine, queues};
use crate::{
    Error, Result,
    detail::Tables,
    model::{Hop, Item, NodeId, WarmUp},
    network::Network,
    viewing::{Distributions, SegmentRow, Timeline},
};

/// The format of results that this release writes, and the newest that it reads.
pub const RESULT_FORMAT: u64 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunResult {
    pub format: u64,
    pub scheme: String,
    pub seed: u64,
    pub host: String,
    /// In ndnSIM, how many packets one simulated packet stood for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packet_scale: Option<u32>,
    /// In ndnSIM, what ran the warm-up, and after a fluid one the time at which packets took over.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warmup: Option<WarmUp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packets_from_s: Option<f64>,
    /// `None` where there was nothing to measure.
    pub metrics: BTreeMap<String, Option<f64>>,
    pub series: Series,
    /// Each direction between routers that carried video.
    pub links: Vec<LinkLoad>,
    /// What each cache held at the end.
    pub caches: Vec<CacheContents>,
    /// In a user's own program: the figures of each node, and of each application that sent Interests.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<NodeFigures>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub consumers: Vec<NodeFigures>,
    /// How the viewers differ.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distributions: Option<Distributions>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeline: Option<Timeline>,
    /// What the run itself found amiss.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// With `--detail`, on their way from the host to their own files.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub detail: Tables,
}

/// Figures over time, from time zero.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Series {
    pub step_s: f64,
    pub utility: Vec<Option<f64>>,
    pub rebuffer_ratio: Vec<Option<f64>>,
    pub bitrate_mbps: Vec<Option<f64>>,
    pub hit_ratio: Vec<Option<f64>>,
    /// Only a user's own program has the remaining four.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub answered_ratio: Vec<Option<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub delay_s: Vec<Option<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub throughput_mbps: Vec<Option<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pit_entries: Vec<Option<f64>>,
}

/// The figures of one node, or of one application on it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NodeFigures {
    pub node: String,
    /// `None` where there was nothing to measure.
    #[serde(flatten)]
    pub figures: BTreeMap<String, Option<f64>>,
}

impl NodeFigures {
    pub fn new<'a>(node: String, figures: impl IntoIterator<Item = (&'a str, f64)>) -> Self {
        let figures =
            figures.into_iter().map(|(name, value)| (name.to_owned(), value.is_finite().then_some(value)));
        Self { node, figures: figures.collect() }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LinkLoad {
    pub from: String,
    pub to: String,
    pub bytes: f64,
    pub load: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CacheContents {
    pub node: String,
    pub capacity_bytes: u64,
    pub bytes_by_level: Vec<u64>,
}

impl RunResult {
    /// With figures alone. One that is not a number becomes `None`.
    pub fn new(scheme: &str, seed: u64, host: &str, metrics: BTreeMap<String, f64>) -> Self {
        // Adding zero turns the -0 of an empty sum into 0.
        let metrics =
            metrics.into_iter().map(|(name, value)| (name, value.is_finite().then_some(value + 0.0)));
        Self {
            format: RESULT_FORMAT,
            scheme: scheme.to_owned(),
            seed,
            host: host.to_owned(),
            packet_scale: None,
            warmup: None,
            packets_from_s: None,
            metrics: metrics.collect(),
            series: Series::default(),
            links: Vec::new(),
            caches: Vec::new(),
            nodes: Vec::new(),
            consumers: Vec::new(),
            distributions: None,
            timeline: None,
            warnings: Vec::new(),
            detail: Tables::new(),
        }
    }

    /// NaN where the run has no such figure.
    pub fn metric(&self, name: &str) -> f64 {
        self.metrics.get(name).copied().flatten().unwrap_or(f64::NAN)
    }
}

impl Engine {
    /// The figures from the end of the warm-up until now.
    pub fn result(&mut self, host: &str) -> RunResult {
        let mut metrics = self.watching().figures();
        self.network.report(&mut metrics);
        let Network { world, stores, traffic, now, .. } = &self.network;
        let topology = &world.topology;
        let [utility, rebuffer_ratio, bitrate_mbps] = self.viewers.quality.series();
        let hit_ratio = traffic.hits.column(|hits, _| hits.get());
        let name = |node: NodeId| topology.name(node).to_owned();
        let link = |hop: Hop| {
            let (bytes, load) = traffic.link_load(world, *now, hop);
            (bytes > 0.0).then(|| LinkLoad {
                from: name(topology.from(hop)),
                to: name(topology.to(hop)),
                bytes,
                load,
            })
        };
        let cache = |node: NodeId| {
            let mut bytes_by_level = vec![0; world.catalog.levels() as usize];
            for item in stores.contents(node) {
                bytes_by_level[world.catalog.item(item).level as usize] += world.catalog.size(item).0;
            }
            CacheContents { node: name(node), capacity_bytes: stores.capacity(world, node).0, bytes_by_level }
        };
        let mut result = RunResult {
            series: Series {
                step_s: traffic.hits.length,
                utility,
                rebuffer_ratio,
                bitrate_mbps,
                hit_ratio,
                ..Series::default()
            },
            links: (0..2 * topology.router_links().len() as u32).map(Hop).filter_map(link).collect(),
            caches: world.caches().filter(|_| !self.host_caches()).map(cache).collect(),
            distributions: Some(self.viewers.quality.distributions()),
            timeline: self.viewers.quality.timeline(world),
            ..RunResult::new(&self.scheme, self.seed, host, metrics)
        };
        result.warnings.extend(self.network.protocol().warning());
        result.warnings.extend(self.network.prefetches.warning());
        if world.catalog.is_live() && stores.placed.0 > 0 {
            result.warnings.push(format!(
                "`{}` put live segments into caches without their crossing a link; set `planning.fill` to passing",
                self.scheme
            ));
        }
        result.warnings.extend(queues::warning(self.overflowing, &result));
        result.detail = self.take_detail();
        result
    }

    /// What a cache holds now.
    pub fn contents(&self, node: NodeId) -> Vec<Item> {
        self.network.stores.contents(node).into_iter().map(|item| self.world().catalog.item(item)).collect()
    }

    /// The rows that were kept, warm-up included.
    pub fn segment_rows(&self) -> &[SegmentRow] {
        self.viewers.quality.rows.as_deref().unwrap_or_default()
    }

    pub fn segments_csv(&self) -> Result<Vec<u8>> {
        const HEADER: &str = "viewer,node,viewing,video,segment,level,bitrate_mbps,bytes,asked_s,arrived_s,source,server,hops,buffer_s,stall_s\n";
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(HEADER.as_bytes().to_vec());
        let name = |node: NodeId| crate::model::cell(self.world().topology.name(node));
        for row in self.segment_rows() {
            let Item { video, segment, level } = row.item;
            let mbps = self.world().catalog.bitrate_of(video, level).mbps();
            let source = format!("{:?}", row.source).to_lowercase();
            let what = (row.viewer.0, name(row.edge), row.viewing, video, segment, level, mbps, row.size.0);
            let how =
                (row.asked_at, row.arrived_at, source, name(row.server), row.hops, row.buffer.0, row.stall.0);
            writer.serialize((what, how)).map_err(Error::failure)?;
        }
        writer.into_inner().map_err(Error::failure)
    }
}
