//! The scenario settings that are used exactly as the file gives them, with nothing to resolve.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Bytes, Seconds};
use crate::{Error, Result};

/// Which origins hold which videos.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Hosting {
    /// Every origin holds every video, and the nearest one serves.
    #[default]
    Replicated,
    /// Of n origins, number v mod n holds video v.
    Split,
}

/// What a planner is told of the demand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DemandSource {
    /// The requests that the edge routers have counted so far. Caches run LRU until the first plan.
    Measured,
    /// The scenario's demand file, or else the rates that its viewers imply, known from the start.
    Expected,
}

/// How a plan gets into the caches.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fill {
    /// At no cost to the links, as the papers assume. The bytes are counted.
    #[default]
    AtOnce,
    /// A cache keeps a planned item when it next passes by.
    Passing,
    /// The same, and each cache fetches what it lacks, one item at a time, over the links.
    Fetch,
}

/// How planned schemes are run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Planning {
    /// By default, what the scheme's paper uses.
    pub demand: Option<DemandSource>,
    /// The time between plans. With measured demand the default is a quarter of the warm-up, or
    /// with no warm-up a tenth of the run. With expected demand the default is to plan once.
    pub period: Option<Seconds>,
    pub fill: Fill,
    /// A policy, such as lru, for the room that a plan leaves or has not filled yet. By default that
    /// room stays empty.
    pub spare: Option<String>,
    /// The time in which a measured request loses half its weight. By default none fades.
    pub half_life: Option<Seconds>,
    /// When the first plan from measured demand is made. By default after one period.
    pub first: Option<Seconds>,
    /// The policy that the caches run until the first plan, if there is no `spare`. Default: lru.
    pub before: Option<String>,
    /// Whether each plan goes only by the requests and delivery times since the last one.
    pub forget: bool,
}

impl Planning {
    /// An error starts with the key.
    pub fn check(&self) -> Result<()> {
        let times = [("period", self.period), ("half_life", self.half_life), ("first", self.first)];
        if self.before.is_some() && self.spare.is_some() {
            return Err(Error::input("`spare` also runs until the first plan; give one of the two")
                .at("planning.before"));
        }
        match times.iter().find(|(_, time)| time.is_some_and(|time| time.0 < 0.01)) {
            Some((key, _)) => Err(Error::input("must be at least 10ms").at(format!("planning.{key}"))),
            None => Ok(()),
        }
    }
}

/// How segments travel. All but `whole_segments` and `interest_lifetime` is for ndnSIM alone.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Packets {
    /// The payload of one Data packet, from 100B to 8500B.
    pub chunk: Bytes,
    /// How many packets one simulated packet stands for. Link rates are divided by it.
    pub scale: u32,
    pub warmup: WarmUp,
    /// With a fluid warm-up, how much of its end is run with packets. By default a tenth of the measured
    /// time, and at most 60s.
    pub settle: Option<Seconds>,
    /// Whether a segment is one Data packet, which routers store and forward over FIFO links, in either host.
    pub whole_segments: bool,
    /// With whole segments, how long an Interest stays in a PIT. Default: 12s.
    pub interest_lifetime: Seconds,
}

/// What runs the warm-up of a run in ndnSIM.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WarmUp {
    #[default]
    Packets,
    /// The fluid host, which then hands the live run over.
    Fluid,
}

impl Default for Packets {
    fn default() -> Self {
        Self {
            chunk: Bytes(8000),
            scale: 1,
            warmup: WarmUp::Packets,
            settle: None,
            whole_segments: false,
            interest_lifetime: Seconds(12.0),
        }
    }
}
