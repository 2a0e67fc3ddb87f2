//! What each cache answered, evicted and held in each step, by video and level.

use rustc_hash::FxHashMap;

use super::{
    CACHES, Outlet, Place,
    rows::{Rows, quoted},
};

const HEADER: &str = "time_s,step_s,node,video,level,hits,misses,merged,evictions,held_items,held_bytes";
/// The report shows so many of a cache's videos in each step.
const VIDEOS_SHOWN: usize = 5;
const MOST_UNCOUNTED: usize = 512;

/// One level of one video.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Title {
    pub video: u32,
    pub level: u32,
}

impl Title {
    /// Of a name that says nothing of videos.
    pub const UNKNOWN: Self = Self { video: u32::MAX, level: u32::MAX };
}

/// What became of a request at a cache.
#[derive(Debug, Clone, Copy)]
pub enum Lookup {
    Hit,
    Miss,
    Merged,
}

/// The first four count within a step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub hits: u32,
    pub misses: u32,
    pub merged: u32,
    pub evictions: u32,
    pub held_items: u32,
    pub held_bytes: u64,
}

#[derive(Default)]
struct Cache {
    titles: FxHashMap<Title, Counts>,
    /// The latest requests. Counting many at once spares a run most of its misses in the processor's cache.
    requests: Vec<(Title, Lookup)>,
    /// For the report, a JSON list for each step: its number, the hits, misses and evictions, the bytes held of each
    /// level, and for the videos that take the most room, each one's number, bytes and hits.
    digest: Rows,
}

impl Cache {
    fn count_requests(&mut self) {
        for (title, lookup) in self.requests.drain(..) {
            let counts = self.titles.entry(title).or_default();
            *match lookup {
                Lookup::Hit => &mut counts.hits,
                Lookup::Miss => &mut counts.misses,
                Lookup::Merged => &mut counts.merged,
            } += 1;
        }
    }
}

pub struct Caches {
    /// By place.
    caches: Vec<Cache>,
    rows: Rows,
    steps: u32,
    /// Where the videos have names in place of numbers.
    pub video_names: Vec<String>,
    /// False where NFD's own stores hide their contents and their evictions.
    pub knows_contents: bool,
}

impl Default for Caches {
    fn default() -> Self {
        let rows = Rows::with_header(HEADER);
        Self { caches: Vec::new(), rows, steps: 0, video_names: Vec::new(), knows_contents: true }
    }
}

impl Caches {
    #[inline]
    fn cache(&mut self, place: usize) -> &mut Cache {
        if self.caches.len() <= place {
            self.caches.resize_with(place + 1, Cache::default);
        }
        &mut self.caches[place]
    }

    #[inline]
    pub fn at(&mut self, place: usize, title: Title) -> &mut Counts {
        self.cache(place).titles.entry(title).or_default()
    }

    #[inline]
    pub fn on_request(&mut self, place: usize, title: Title, lookup: Lookup) {
        let cache = self.cache(place);
        cache.requests.push((title, lookup));
        if cache.requests.len() == MOST_UNCOUNTED {
            cache.count_requests();
        }
    }

    /// For a host that lists the contents anew at the end of each step.
    pub fn forget_contents(&mut self) {
        for counts in self.caches.iter_mut().flat_map(|cache| cache.titles.values_mut()) {
            (counts.held_items, counts.held_bytes) = (0, 0);
        }
    }

    pub(super) fn end_step(&mut self, start: f64, end: f64, places: &[Place], outlet: &mut Outlet) {
        self.caches.resize_with(places.len().max(self.caches.len()), Cache::default);
        let mut sorted = Vec::new();
        for (cache, place) in self.caches.iter_mut().zip(places).filter(|(_, place)| place.has_cache) {
            sorted.clear();
            cache.count_requests();
            cache.titles.retain(|&title, counts| {
                sorted.extend((*counts != Counts::default()).then_some((title, *counts)));
                *counts = Counts {
                    held_items: counts.held_items,
                    held_bytes: counts.held_bytes,
                    ..Counts::default()
                };
                counts.held_items > 0
            });
            sorted.sort_unstable_by_key(|(title, _)| u64::from(title.video) << 32 | u64::from(title.level));
            digest(&mut cache.digest, self.steps, &sorted);
            // An idle and empty cache has a row too.
            sorted.extend(sorted.is_empty().then_some((Title::UNKNOWN, Counts::default())));
            let mut lead = Rows::default();
            lead.number(start).number(end - start).text(&quoted(&place.name));
            for (title, counts) in &sorted {
                self.rows.0.push_str(&lead.0);
                match self.video_names.get(title.video as usize) {
                    _ if *title == Title::UNKNOWN => self.rows.text(","),
                    Some(name) => self.rows.text(&quoted(name)).count(title.level),
                    None => self.rows.count(title.video).count(title.level),
                };
                self.rows.count(counts.hits).count(counts.misses).count(counts.merged);
                match self.knows_contents {
                    true => {
                        self.rows.count(counts.evictions).count(counts.held_items).count(counts.held_bytes)
                    }
                    false => self.rows.text(",,"),
                }
                .end_row();
            }
            outlet.take(CACHES, &mut self.rows);
        }
        self.steps += 1;
    }

    /// The CSV file, and each place's digest as JSON.
    pub(super) fn tables(self) -> (String, String) {
        let mut digests = Rows::default();
        self.caches.iter().for_each(|cache| _ = digests.text(&cache.digest.list()));
        (self.rows.0, digests.list())
    }
}

fn digest(out: &mut Rows, step: u32, titles: &[(Title, Counts)]) {
    let (mut totals, mut levels) = ([0; 3], Vec::new());
    let mut largest = Vec::<(u64, u64, u32)>::with_capacity(VIDEOS_SHOWN + 1);
    for video in titles.chunk_by(|a, b| a.0.video == b.0.video) {
        let mut own = (0, 0, video[0].0.video);
        for (title, counts) in video {
            let level = if *title == Title::UNKNOWN { 0 } else { title.level as usize };
            levels.resize(levels.len().max(level + 1), 0);
            levels[level] += counts.held_bytes;
            let more = [counts.hits, counts.misses, counts.evictions];
            totals.iter_mut().zip(more).for_each(|(total, more)| *total += u64::from(more));
            (own.0, own.1) = (own.0 + counts.held_bytes, own.1 + u64::from(counts.hits));
        }
        let is_large = largest.get(VIDEOS_SHOWN - 1).is_none_or(|least| own > *least);
        if is_large && video[0].0 != Title::UNKNOWN && own.0 + own.1 > 0 {
            largest.insert(largest.partition_point(|other| *other > own), own);
            largest.truncate(VIDEOS_SHOWN);
        }
    }
    out.open().count(step).count(totals[0]).count(totals[1]).count(totals[2]).open();
    levels.into_iter().for_each(|bytes: u64| _ = out.count(bytes));
    out.close().open();
    largest.into_iter().for_each(|(bytes, hits, video)| _ = out.count(video).count(bytes).count(hits));
    out.close().close();
}
