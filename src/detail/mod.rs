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
    caches::{Caches, Counts, Lookup, Title},
    clock::{Clock, StepLength},
    links::{Load, Loads},
    viewings::{Bottleneck, Trace, Viewings},
};

/// The names of a run's tables. The last is a digest of the others, from which the report draws.
pub const FILES: [&str; 5] = [CACHES, "links.csv", "viewings.csv", SEGMENTS, "map.json"];
const CACHES: &str = "caches.csv";
const SEGMENTS: &str = "segments.csv";
/// The format of map.json that this release writes, and the newest that it reads.
pub const MAP_FORMAT: u64 = 1;

/// Each table's text by its name.
pub type Tables = BTreeMap<String, String>;

/// Is given a table's name and its next rows.
type Writer = Box<dyn FnMut(&str, &str)>;

/// Where the rows of the long tables go as they are made, so that they need not be kept in memory. [`Tables`] then has
/// only the rest of each. By default the rows go nowhere, and it has them all.
#[derive(Default)]
pub struct Outlet(pub Option<Writer>);

impl Outlet {
    fn take(&mut self, table: &str, rows: &mut rows::Rows) {
        if let Some(write) = self.0.as_mut().filter(|_| rows.0.len() > 1 << 17) {
            write(table, &rows.0);
            rows.0.clear();
        }
    }
}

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
    pub outlet: Outlet,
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
        Self {
            clock,
            places: Vec::new(),
            caches: Caches::default(),
            loads: Loads::default(),
            outlet: Outlet::default(),
        }
    }

    /// Ends the step that is under way.
    pub fn end_step(&mut self, now: f64) {
        self.caches.end_step(self.clock.start(), now, &self.places, &mut self.outlet);
        self.clock.end_step(now);
    }

    fn names(&self) -> Vec<String> {
        self.places.iter().map(|place| rows::quoted(&place.name)).collect()
    }

    /// An empty table of viewings, which takes over the outlet.
    pub fn viewings<'a>(&mut self) -> Viewings<'a> {
        Viewings::new(self.names(), std::mem::take(&mut self.outlet))
    }

    /// The tables of the steps that have ended, and of these viewings.
    pub fn finish(self, viewings: Viewings<'_>) -> Tables {
        let (links, loads) = self.loads.tables(&self.clock, &self.names());
        let [viewings, segments, worst] = viewings.tables();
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
