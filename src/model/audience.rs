//! Who watches: viewers, their devices, and their habits.

use std::collections::BTreeMap;

use rand::seq::{IndexedRandom, SliceRandom};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    BitRate, Catalog, Hop, Level, LivePlayback, Moves, NodeId, Part, Seconds, Seeks, TracePool, WatchTime,
    World, random,
};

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
    /// The router that it hangs off now.
    pub edge: NodeId,
    /// From the device to that router.
    pub access: Hop,
    /// Its place in the scenario's `viewers`.
    pub audience: usize,
}

/// The viewers that an event is about. They are picked as it happens, since viewers move.
#[derive(Debug, Clone, PartialEq)]
pub struct Selection {
    /// In ascending order.
    pub routers: Option<Vec<NodeId>>,
    pub audience: Option<usize>,
    pub share: f64,
    /// The event's place in the scenario, which seeds the pick.
    pub event: u64,
}

impl Selection {
    pub fn covers(&self, audience: usize, router: NodeId) -> bool {
        self.audience.is_none_or(|meant| meant == audience)
            && self.routers.as_ref().is_none_or(|routers| routers.binary_search(&router).is_ok())
    }

    /// In ascending order.
    pub fn pick(&self, world: &World) -> Vec<ViewerId> {
        let covered = |id: &ViewerId| {
            let viewer = &world.viewers[id.index()];
            self.covers(viewer.audience, viewer.edge)
        };
        let all: Vec<ViewerId> = world.viewer_ids().filter(covered).collect();
        let count = (self.share * all.len() as f64).round() as usize;
        let mut stream = random::stream(world.layout_seed, "event", self.event);
        let mut picked: Vec<ViewerId> = all.choose_multiple(&mut stream, count).copied().collect();
        picked.sort_unstable();
        picked
    }
}

/// One row of a viewing log.
#[derive(Debug, Clone, Copy)]
pub struct LoggedViewing {
    pub at: Seconds,
    pub video: u32,
    pub watch_time: Option<Seconds>,
}

/// A kind of screen. Playing at x Mbit/s is worth `weight * ln(min(x, max_bitrate))` each second.
/// Where the lowest bitrate or the cap is under 1 Mbps, x counts in halves of that rate, and not in Mbit/s.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Device {
    pub weight: f64,
    /// The most that the screen can show.
    pub max_bitrate: Option<BitRate>,
    /// The rate that is worth nothing, if that is not 1 Mbps.
    #[serde(skip)]
    worthless: Option<BitRate>,
}

impl Device {
    /// The three screens of the CaVe-CoP paper.
    pub const BUILT_IN: [(&str, Self); 3] = [
        ("phone", Self { weight: 20.0, max_bitrate: Some(BitRate(5e6)), worthless: None }),
        ("laptop", Self { weight: 40.0, max_bitrate: Some(BitRate(8e6)), worthless: None }),
        ("television", Self { weight: 60.0, max_bitrate: None, worthless: None }),
    ];

    /// The same screen, for a catalogue's bitrates. Below 1 Mbps the logarithm would be negative, and a stall or a
    /// skipped segment, which is worth 0, would then be better than playing.
    pub fn for_catalog(self, catalog: &Catalog) -> Self {
        let videos = if catalog.has_one_ladder() { 1 } else { catalog.videos() };
        let rates =
            (0..videos).flat_map(|video| (0..catalog.levels_of(video)).map(move |level| (video, level)));
        let rates = rates.map(|(video, level)| catalog.bitrate_of(video, level)).chain(self.max_bitrate);
        let lowest = rates.map(|rate| rate.0).fold(f64::INFINITY, f64::min);
        Self { worthless: (lowest < 1e6).then_some(BitRate(lowest / 2.0)), ..self }
    }

    pub fn utility(&self, bitrate: BitRate) -> f64 {
        let shown = bitrate.mbps().min(self.max_bitrate.map_or(f64::INFINITY, BitRate::mbps));
        self.weight * (shown / self.worthless.map_or(1.0, BitRate::mbps)).ln()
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
    pub watch_time: Option<WatchTime>,
    pub seeks: Option<Seeks>,
    pub live: LivePlayback,
    pub moves: Moves,
    /// The share of viewings that want each quality, summing to 1. Players that do not adapt obey it.
    pub level_shares: Vec<f64>,
    pub player: Part,
    pub device: Device,
    /// Whether they are there from the start, or wait for a `join` event.
    pub present: bool,
    /// What their links follow.
    pub traces: Option<TracePool>,
    /// From a viewing log: when each viewer starts which video, in order. Otherwise empty.
    pub log: BTreeMap<ViewerId, Vec<LoggedViewing>>,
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

    /// The chance that a viewing of a video plays each of its segments, if it does not seek. A log's row may
    /// have a watch time of its own.
    pub fn reach(&self, catalog: &Catalog, video: u32, logged: Option<Seconds>) -> Vec<f64> {
        let (segments, duration) = (catalog.segments(video), catalog.segment_duration_of(video).0);
        let logged = logged.map(|time| WatchTime::Exact(super::Position::Time(time)));
        let Some(watch_time) = logged.as_ref().or(self.watch_time.as_ref()) else {
            let step = |reach: &mut f64, segment| {
                let starts_here = match self.start_at {
                    StartAt::Beginning => f64::from(segment == 0),
                    StartAt::Anywhere => 1.0 / f64::from(segments),
                };
                *reach = *reach * self.keep_watching + starts_here;
                Some(*reach)
            };
            return evened_if_live(catalog, (0..segments).scan(0.0, step).collect());
        };
        let (length, mut sum) = (f64::from(segments) * duration, 0.0);
        let reach = |played: u32| {
            // Even a viewer who quits at once has fetched the first segment.
            let stays =
                if played == 0 { 1.0 } else { watch_time.survival(length, f64::from(played) * duration) };
            let stays = stays * self.keep_watching.powf(played.into());
            sum += stays;
            if self.start_at == StartAt::Beginning { stays } else { sum / f64::from(segments) }
        };
        evened_if_live(catalog, (0..segments).map(reach).collect())
    }
}

/// The viewings of a live channel begin all through the run, so every segment is as likely.
fn evened_if_live(catalog: &Catalog, mut reach: Vec<f64>) -> Vec<f64> {
    if catalog.is_live() {
        let mean = reach.iter().sum::<f64>() / reach.len() as f64;
        reach.fill(mean);
    }
    reach
}
