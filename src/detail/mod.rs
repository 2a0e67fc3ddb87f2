//! The tables of `--detail`: each cache and each link over time, and each viewing.
//!
//! Both data planes count into a [`Detail`], which knows nodes only by their numbers. A run without `--detail` has none.

mod caches;
mod clock;
mod links;
mod rows;
mod viewings;

use std::collections::BTreeMap;

use serde::Serialize;

pub use self::{
    caches::{Caches, Counts, Title},
    clock::{Clock, StepLength},
    links::{Load, Loads},
    viewings::{Bottleneck, Trace},
};

/// The names of a run's tables. The last is a digest of the others, from which the report draws.
pub const FILES: [&str; 5] = ["caches.csv", "links.csv", "viewings.csv", "segments.csv", "map.json"];
/// The format of map.json that this release writes, and the newest that it reads.
pub const MAP_FORMAT: u64 = 1;

/// Each table's text by its name.
pub type Tables = BTreeMap<String, String>;

/// A router, or another end of a link.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Place {
    pub name: String,
    pub origin: bool,
    /// With y upward.
    pub position: Option<(f64, f64)>,
    /// The size of its cache, or 0 if it has none or that is not known.
    pub capacity_bytes: u64,
    #[serde(skip)]
    pub has_cache: bool,
}

pub struct Detail {
    pub clock: Clock,
    pub places: Vec<Place>,
    pub caches: Caches,
    pub loads: Loads,
}

#[derive(Serialize)]
struct Map<'a> {
    format: u64,
    warmup_s: f64,
    ends_s: &'a [f64],
    places: &'a [Place],
    links: &'a [[u32; 2]],
    videos: &'a [String],
}

impl Detail {
    pub fn new(clock: Clock) -> Self {
        Self { clock, places: Vec::new(), caches: Caches::default(), loads: Loads::default() }
    }

    /// Ends the step that is under way.
    pub fn end_step(&mut self, now: f64) {
        self.caches.end_step(self.clock.start(), now, &self.places);
        self.clock.end_step(now);
    }

    /// The tables of the steps that have ended, and of these viewings.
    pub fn finish<'a>(self, traces: impl Iterator<Item = Trace<'a>>) -> Tables {
        let names = Vec::from_iter(self.places.iter().map(|place| rows::quoted(&place.name)));
        let (links, loads) = self.loads.tables(&self.clock, &names);
        let [viewings, segments, worst] = viewings::tables(traces, &names);
        let map = Map {
            format: MAP_FORMAT,
            warmup_s: self.clock.warmup,
            ends_s: &self.clock.ends,
            places: &self.places,
            links: &self.loads.directions,
            videos: &self.caches.video_names,
        };
        // The long lists of numbers are JSON already, and follow the other fields.
        let mut map = serde_json::to_string(&map).unwrap_or_default();
        let (caches, contents) = self.caches.tables();
        map.pop();
        map.extend([",\"caches\":", &contents, ",\"loads\":", &loads, ",\"worst\":", &worst, "}\n"]);
        FILES.map(str::to_owned).into_iter().zip([caches, links, viewings, segments, map]).collect()
    }
}
