//! A scenario as it is written. The doc comments here are the JSON Schema's descriptions.

use std::{collections::BTreeMap, str::FromStr};

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

use super::{catalog::CatalogSpec, events::EventSpec, nodes::NodeSet, viewers::ViewerSpec};
use crate::{
    Error, Result,
    input::topology::TopologySpec,
    model::{Bytes, Device, Hosting, Packets, Planning, Releases, Seconds, parse_value, split_quantity},
};

/// The scenario format that this release writes, and the newest that it reads.
pub const FORMAT: u64 = 1;

/// A network, a catalogue, viewers, and the schemes to compare on them.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "reelcache scenario")]
pub struct Spec {
    /// The format number: 1.
    #[serde(rename = "format")]
    pub _format: u64,
    /// Where editors find this schema. Not used.
    #[serde(rename = "$schema")]
    pub _schema: Option<String>,
    /// Free text for the reader.
    #[serde(rename = "description")]
    pub _description: Option<String>,
    /// What figures and tables call a scheme, a swept key, a swept value or a metric, by its name.
    #[serde(default, rename = "labels")]
    pub _labels: BTreeMap<String, String>,
    /// The folder that the scenario's paths are relative to. Default: that of the scenario file.
    pub folder: Option<String>,
    pub topology: TopologySpec,
    /// The nodes that hold the videos.
    pub origins: NodeSet,
    #[serde(default)]
    pub hosting: Hosting,
    #[serde(default)]
    pub caches: Vec<CacheSpec>,
    /// For the layered schemes: each operator's routers. By default each router is its own operator.
    #[serde(default)]
    pub operators: BTreeMap<String, NodeSet>,
    /// For the layered schemes: the routers of each region, which share their caches. By default all do.
    #[serde(default)]
    pub regions: BTreeMap<String, NodeSet>,
    pub catalog: CatalogSpec,
    pub releases: Option<Releases>,
    #[serde(default)]
    pub viewers: Vec<ViewerSpec>,
    /// A CSV file with the columns node, video, level and rate, for planners.
    pub demand: Option<String>,
    /// Of the files named here that are not in Unicode and declare none, such as GBK. Default: the likeliest.
    pub encoding: Option<String>,
    /// Kinds of screen, beside phone, laptop and television.
    #[serde(default)]
    pub devices: BTreeMap<String, Device>,
    #[serde(default)]
    pub events: Vec<EventSpec>,
    /// The schemes to compare, each as parts joined by `+`.
    #[serde(default)]
    pub schemes: Vec<String>,
    /// Options by the name of a part, such as a planner or a player.
    #[serde(default)]
    pub options: BTreeMap<String, Map<String, Value>>,
    #[serde(default)]
    pub planning: Planning,
    #[serde(default)]
    pub packets: Packets,
    /// Whether a request joins one for the same item that is still in transit. Default: true.
    pub merge_requests: Option<bool>,
    /// From this time on the caches' policies admit nothing, and so evict nothing. Plans still change the caches.
    pub freeze_caches: Option<Seconds>,
    /// The share of control messages that is lost.
    #[serde(default)]
    pub control_loss: f64,
    /// A run stops when more viewings than this are in progress. Default: a million, and four for each viewer.
    pub max_viewings: Option<usize>,
    /// The simulated time, warm-up included.
    pub duration: Option<Seconds>,
    /// The time before measuring starts.
    #[serde(default)]
    pub warmup: Seconds,
    /// How many runs of each scheme, with the seeds 1, 2 and so on. Default: 1.
    pub seeds: Option<u64>,
    /// Seeds what all runs share: generated networks, sampled nodes, rankings.
    #[serde(default)]
    pub layout_seed: u64,
    /// Values to try, by dotted key. Every combination is run.
    #[serde(default)]
    pub sweep: Map<String, Value>,
}

/// Caches of one size. A node listed twice gets the later size.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CacheSpec {
    pub nodes: NodeSet,
    /// Each node's size, such as 70MB, or a share of the catalogue for them all, such as 20%.
    #[schemars(with = "String")]
    pub size: CacheSize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CacheSize {
    Each(Bytes),
    PercentShared(f64),
}

impl FromStr for CacheSize {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        match split_quantity(text) {
            Some((percent, "%")) => Ok(Self::PercentShared(percent)),
            _ => text.parse().map(Self::Each).map_err(|error| Error::input(format!("{error}, or %"))),
        }
    }
}

impl<'de> Deserialize<'de> for CacheSize {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_value(deserializer)
    }
}
