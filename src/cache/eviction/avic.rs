//! AViC, by Akhtar and others. It estimates when each segment will next be asked for, and evicts the
//! farthest: the nearest viewing behind the segment will reach it, or else the next one to begin.
//! A rarely chosen level waits longer in proportion.
//!
//! The paper keeps one-time segments out with a classifier that is trained on a CDN's logs. Here a segment
//! stays out if it is due later than one that it would displace. An opaque key counts as a video of one
//! segment, and time then goes by requests.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::{Eviction, SegmentRequest};
use crate::cache::{queue::Order, ranking::Ranking};

/// The mean gap between a video's viewings is taken over so many.
const ARRIVALS: usize = 16;
/// A viewing is over when it has been silent for so many segments.
const SILENCE: f64 = 8.0;

#[derive(Clone, Copy)]
struct Chunk {
    video: u64,
    segment: u32,
    level: usize,
}

struct Viewing {
    viewer: u32,
    segment: u32,
    time: f64,
}

#[derive(Default)]
struct Video {
    arrivals: VecDeque<f64>,
    viewings: Vec<Viewing>,
    /// By level.
    requests: Vec<f64>,
    held: BTreeSet<u64>,
}

#[derive(Default)]
pub struct Avic {
    now: f64,
    /// Zero while keys are opaque.
    segment_duration: f64,
    described: FxHashMap<u64, Chunk>,
    videos: FxHashMap<u64, Video>,
    /// The videos with a held segment, the one whose estimates are oldest first.
    stale: Order<()>,
    /// Each with its size.
    held: FxHashMap<u64, (Chunk, u64)>,
    ranking: Ranking,
}

impl Video {
    fn arrive(&mut self, now: f64) {
        if self.arrivals.len() == ARRIVALS {
            self.arrivals.pop_front();
        }
        self.arrivals.push_back(now);
    }

    /// The later the chunk is due, the lower.
    fn score(&self, chunk: Chunk, now: f64, duration: f64) -> u64 {
        let watching = self.viewings.iter().filter(|viewing| now - viewing.time <= SILENCE * duration);
        let behind = watching.map(|viewing| viewing.segment).filter(|&segment| segment < chunk.segment).max();
        let since = if self.arrivals.len() == ARRIVALS { self.arrivals[0] } else { 0.0 };
        let wait = match behind {
            Some(segment) => f64::from(chunk.segment - segment) * duration,
            None => (now - since + 1e-9) / self.arrivals.len() as f64 + f64::from(chunk.segment) * duration,
        };
        let most = self.requests.iter().copied().fold(1.0, f64::max);
        let share = self.requests.get(chunk.level).map_or(1.0, |requests| requests.max(1.0) / most);
        // The bits of floats from zero up sort as the floats do.
        !(now + wait / share).to_bits()
    }
}

impl Avic {
    fn chunk(&self, key: u64) -> Chunk {
        self.described.get(&key).copied().unwrap_or(Chunk { video: !key, segment: 0, level: 0 })
    }

    fn score(&self, chunk: Chunk) -> u64 {
        self.videos.get(&chunk.video).map_or(0, |video| video.score(chunk, self.now, self.segment_duration))
    }

    fn estimate(&mut self, id: u64) -> Option<()> {
        self.stale.to_back(&id)?;
        let video = self.videos.get(&id)?;
        for key in &video.held {
            self.ranking.set(*key, video.score(self.held[key].0, self.now, self.segment_duration));
        }
        Some(())
    }

    /// Also renews the oldest estimates, or those of a video that nobody watches would stay near for ever.
    fn request(&mut self, key: u64) {
        let video = self.chunk(key).video;
        if self.segment_duration == 0.0 {
            self.now += 1.0;
            self.videos.entry(video).or_default().arrive(self.now);
        }
        self.estimate(video);
        self.stale.front().map(|(&oldest, ())| oldest).and_then(|oldest| self.estimate(oldest));
    }
}

impl Eviction for Avic {
    fn describe(&mut self, key: u64, request: &SegmentRequest) {
        let SegmentRequest { item, viewer, time_s: now, segment_duration_s: duration } = *request;
        (self.now, self.segment_duration) = (now, duration);
        let chunk = Chunk { video: item.video.into(), segment: item.segment, level: item.level as usize };
        if let (None, Some(&(_, size))) = (self.described.insert(key, chunk), self.held.get(&key)) {
            self.remove(key);
            self.insert(key, size);
        }
        let video = self.videos.entry(chunk.video).or_default();
        video.requests.resize(video.requests.len().max(chunk.level + 1), 0.0);
        video.requests[chunk.level] += 1.0;
        video.viewings.retain(|viewing| now - viewing.time <= SILENCE * duration);
        let own = video.viewings.iter_mut().filter(|old| old.viewer == viewer && old.segment <= item.segment);
        let viewing = Viewing { viewer, segment: item.segment, time: now };
        match own.max_by_key(|old| old.segment) {
            Some(old) => *old = viewing,
            None => {
                video.viewings.push(viewing);
                video.arrive(now);
            }
        }
    }

    fn hit(&mut self, key: u64) {
        self.request(key);
    }

    fn miss(&mut self, key: u64) {
        self.request(key);
    }

    fn accept(&mut self, key: u64, _: u64, shortfall: u64) -> bool {
        self.ranking.frees(self.score(self.chunk(key)), shortfall, |victim| self.held[&victim].1)
    }

    fn forget(&mut self, key: u64) {
        if !self.held.contains_key(&key) {
            self.videos.remove(&!key);
        }
    }

    fn evict(&mut self) -> Option<u64> {
        let (key, _) = self.ranking.iter().next()?;
        self.remove(key);
        Some(key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        let chunk = self.chunk(key);
        self.held.insert(key, (chunk, size));
        self.videos.entry(chunk.video).or_default().held.insert(key);
        self.stale.replace(chunk.video, ());
        self.ranking.set(key, self.score(chunk));
    }

    fn remove(&mut self, key: u64) {
        let Some((chunk, _)) = self.held.remove(&key) else { return };
        self.ranking.remove(key);
        let held = &mut self.videos.entry(chunk.video).or_default().held;
        held.remove(&key);
        if held.is_empty() {
            self.stale.remove(&chunk.video);
        }
    }
}
