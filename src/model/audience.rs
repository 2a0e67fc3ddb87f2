//! Who watches: viewers, their devices, and their habits.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{BitRate, Catalog, Hop, Level, NodeId, Part, Seconds, TracePool, World, random};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ViewerId(pub u32);

impl ViewerId {
    /// For a request that none of our viewers made.
    pub const NOBODY: Self = Self(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone)]
pub struct Viewer {
    /// The viewer's own device.
    pub node: NodeId,
    /// The router that it hangs off.
    pub edge: NodeId,
    /// From the device to that router.
    pub access: Hop,
    /// Its place in the scenario's `viewers`.
    pub audience: usize,
}

/// A kind of screen. Playing at x Mbit/s is worth `weight * ln(min(x, max_bitrate))` each second.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Device {
    pub weight: f64,
    /// The most that the screen can show.
    pub max_bitrate: Option<BitRate>,
}

impl Device {
    /// The three screens of the CaVe-CoP paper.
    pub const BUILT_IN: [(&str, Self); 3] = [
        ("phone", Self { weight: 20.0, max_bitrate: Some(BitRate(5e6)) }),
        ("laptop", Self { weight: 40.0, max_bitrate: Some(BitRate(8e6)) }),
        ("television", Self { weight: 60.0, max_bitrate: None }),
    ];

    pub fn utility(&self, bitrate: BitRate) -> f64 {
        self.weight * bitrate.mbps().min(self.max_bitrate.map_or(f64::INFINITY, BitRate::mbps)).ln()
    }

    /// The lowest quality that fills the screen.
    pub fn native_level(&self, catalog: &Catalog) -> Level {
        let fills = |&level: &Level| self.max_bitrate.is_some_and(|max| catalog.bitrate(level) >= max);
        (0..catalog.levels()).find(fills).unwrap_or(catalog.levels() - 1)
    }
}

/// Which video has which rank.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Ranking {
    /// Video 0 is the most popular everywhere.
    #[default]
    Shared,
    /// Each router has its own random order, drawn from the scenario's `layout_seed`.
    PerNode,
}

/// Where in its video a viewing starts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum StartAt {
    #[default]
    Beginning,
    /// At any segment, each as likely.
    Anywhere,
}

/// What the viewers of one entry of the scenario's `viewers` have in common.
#[derive(Debug, Clone)]
pub struct Audience {
    pub zipf: f64,
    pub ranking: Ranking,
    /// The mean time between a viewer's Poisson arrivals. Without it, one viewing follows another.
    pub session_gap: Option<Seconds>,
    /// Whether a viewing starts as it arrives, or waits until the device's current viewing has ended.
    pub overlap: bool,
    /// Whether a viewing that is due while its viewer is downloading is put off by the length of the buffer.
    pub retry_when_busy: bool,
    /// Each viewer's first viewing starts at a random time within this span.
    pub first_within: Option<Seconds>,
    /// If given, a request times out when the buffer runs empty, or after this long if there is nothing to play.
    pub timeout: Option<Seconds>,
    pub start_at: StartAt,
    /// The chance of going on after each segment.
    pub keep_watching: f64,
    /// The share of viewings that want each quality, summing to 1. Players that do not adapt obey it.
    pub level_shares: Vec<f64>,
    pub player: Part,
    pub device: Device,
    /// Whether they are there from the start, or wait for a `join` event.
    pub present: bool,
    /// What their links follow.
    pub traces: Option<TracePool>,
    /// From a viewing log: when each viewer starts which video, in order. Otherwise empty.
    pub log: BTreeMap<ViewerId, Vec<(Seconds, u32)>>,
}

impl Audience {
    /// The mean time between the starts of one viewer's viewings, if none stalls.
    pub fn start_interval(&self, mean_length: impl FnOnce() -> f64) -> f64 {
        match self.session_gap {
            Some(gap) if self.overlap => gap.0,
            Some(gap) => gap.0.max(mean_length()),
            None => mean_length(),
        }
    }

    /// The chance of each rank, from the most popular down.
    pub fn rank_shares(&self, world: &World) -> Vec<f64> {
        let ranks = 1..=world.on_offer.len();
        let mut shares: Vec<f64> = ranks.map(|rank| (rank as f64).powf(-self.zipf)).collect();
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        shares
    }

    /// The video at each rank, at one router.
    pub fn videos_by_rank(&self, world: &World, edge: NodeId) -> Vec<u32> {
        let mut order: Vec<u32> = (0..world.catalog.videos()).collect();
        if self.ranking == Ranking::PerNode {
            order.shuffle(&mut random::stream(world.layout_seed, "ranking", edge.0.into()));
        }
        order.retain(|video| world.on_offer.contains(video));
        order
    }

    /// The chance that a viewing of a video includes each of its segments.
    pub fn reach(&self, segments: u32) -> impl Iterator<Item = f64> + use<> {
        let (keep, start_at) = (self.keep_watching, self.start_at);
        (0..segments).scan(0.0, move |reach, segment| {
            let starts_here = match start_at {
                StartAt::Beginning => f64::from(segment == 0),
                StartAt::Anywhere => 1.0 / f64::from(segments),
            };
            *reach = *reach * keep + starts_here;
            Some(*reach)
        })
    }
}
