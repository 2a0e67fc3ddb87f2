//! AViC, by Akhtar and others. It estimates when each segment will next be asked for, and evicts the
//! farthest: the nearest viewing behind the segment will reach it, or else the next one to begin.
//! A rarely chosen level waits longer in proportion.
//!
//! The paper keeps one-time segments out with a classifier that is trained on a CDN's logs. Here a segment
//! stays out if it is due later than one that it would displace. An opaque key counts as a video of one
//! segment, and time then goes by requests.
//!
//! Within one level of a video, and between two viewings, a later segment is always due later. So only the last held
//! segment of each such *run* is ranked, and a new estimate costs the same however long the video is.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, BinaryHeap, VecDeque},
    ops::Bound,
};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Eviction, SegmentRequest};
use crate::cache::{queue::Order, ranking::frees};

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

/// A score, the number of the estimate that gave it, and the key. The lowest is evicted first.
type Rank = (u64, u64, u64);
/// A level, a segment and the key, which sort each run in the order of eviction.
type Place = (usize, Reverse<u32>, u64);

/// What was known of a video at one time, from which the score of each of its segments follows.
#[derive(Default)]
struct Estimate {
    number: u64,
    now: f64,
    segment_duration: f64,
    /// The segments that the viewings have reached.
    reached: SmallVec<[u32; 8]>,
    /// The mean time between two viewings.
    gap: f64,
    /// By level, its requests over those of the most requested level.
    shares: SmallVec<[f64; 8]>,
}

#[derive(Default)]
struct Video {
    arrivals: VecDeque<f64>,
    viewings: Vec<Viewing>,
    /// By level.
    requests: Vec<f64>,
    estimate: Estimate,
    /// The held segments that the estimate covers.
    estimated: BTreeSet<Place>,
    /// The segments that were stored after the estimate. Each is ranked by itself.
    fresh: Vec<(Place, Rank)>,
    /// Every rank that a run of this video has had since the estimate.
    heads: Vec<Rank>,
}

#[derive(Default)]
pub struct Avic {
    now: f64,
    /// Zero while keys are opaque.
    segment_duration: f64,
    estimates: u64,
    described: FxHashMap<u64, Chunk>,
    videos: FxHashMap<u64, Video>,
    /// The videos with a held segment, the one whose estimates are oldest first.
    stale: Order<()>,
    /// Each with its size.
    held: FxHashMap<u64, (Chunk, u64)>,
    /// The first segment to evict of each run, and the fresh segments.
    ranks: BTreeSet<Rank>,
}

impl Chunk {
    fn place(self, key: u64) -> Place {
        (self.level, Reverse(self.segment), key)
    }
}

impl Estimate {
    /// Where the nearest viewing behind this segment is.
    fn behind(&self, segment: u32) -> Option<u32> {
        self.reached.iter().copied().filter(|&reached| reached < segment).max()
    }

    /// The later a segment is due, the lower its score.
    fn rank(&self, (level, Reverse(segment), key): Place) -> Rank {
        let wait = match self.behind(segment) {
            Some(behind) => f64::from(segment - behind) * self.segment_duration,
            None => self.gap + f64::from(segment) * self.segment_duration,
        };
        // The bits of floats from zero up sort as the floats do.
        (!(self.now + wait / self.shares.get(level).unwrap_or(&1.0)).to_bits(), self.number, key)
    }
}

impl Video {
    fn arrive(&mut self, now: f64) {
        if self.arrivals.len() == ARRIVALS {
            self.arrivals.pop_front();
        }
        self.arrivals.push_back(now);
    }

    fn estimate(&self, number: u64, now: f64, segment_duration: f64) -> Estimate {
        let watching =
            self.viewings.iter().filter(|viewing| now - viewing.time <= SILENCE * segment_duration);
        let since = if self.arrivals.len() == ARRIVALS { self.arrivals[0] } else { 0.0 };
        let most = self.requests.iter().copied().fold(1.0, f64::max);
        Estimate {
            number,
            now,
            segment_duration,
            reached: watching.map(|viewing| viewing.segment).collect(),
            gap: (now - since + 1e-9) / self.arrivals.len() as f64,
            shares: self.requests.iter().map(|requests| requests.max(1.0) / most).collect(),
        }
    }

    /// The first place of the run after the one that has this place.
    fn next_run(&self, (level, Reverse(segment), _): Place) -> Option<Place> {
        let start = match self.estimate.behind(segment) {
            Some(behind) => (level, Reverse(behind), 0),
            None => (level + 1, Reverse(u32::MAX), 0),
        };
        self.estimated.range(start..).next().copied()
    }

    /// The rank of the segment that follows this place in its run.
    fn next_in_run(&self, place: Place) -> Option<Rank> {
        let run = |(level, Reverse(segment), _): Place| (level, self.estimate.behind(segment));
        let next = self.estimated.range((Bound::Excluded(place), Bound::Unbounded)).next();
        next.filter(|&&next| run(next) == run(place)).map(|&next| self.estimate.rank(next))
    }
}

impl Avic {
    fn chunk(&self, key: u64) -> Chunk {
        self.described.get(&key).copied().unwrap_or(Chunk { video: !key, segment: 0, level: 0 })
    }

    /// The rank that a key would get now.
    fn rank(&self, key: u64) -> Rank {
        let chunk = self.chunk(key);
        let estimate = |video: &Video| video.estimate(self.estimates, self.now, self.segment_duration);
        self.videos.get(&chunk.video).map_or((0, 0, key), |video| estimate(video).rank(chunk.place(key)))
    }

    fn estimate(&mut self, id: u64) {
        let (Some(_), Some(video)) = (self.stale.to_back(&id), self.videos.get_mut(&id)) else { return };
        for (place, rank) in video.fresh.drain(..) {
            self.ranks.remove(&rank);
            video.estimated.insert(place);
        }
        video.heads.drain(..).for_each(|rank| _ = self.ranks.remove(&rank));
        self.estimates += 1;
        video.estimate = video.estimate(self.estimates, self.now, self.segment_duration);
        let mut head = video.estimated.first().copied();
        while let Some(place) = head {
            video.heads.push(video.estimate.rank(place));
            head = video.next_run(place);
        }
        self.ranks.extend(&video.heads);
    }

    /// The held keys with their scores, in the order of eviction.
    fn lowest(&self) -> impl Iterator<Item = (u64, u64)> {
        let (mut heads, mut followers) = (self.ranks.iter().copied().peekable(), BinaryHeap::new());
        std::iter::from_fn(move || {
            let head = heads.next_if(|head| followers.peek().is_none_or(|Reverse(other)| head < other));
            let (score, number, key) = head.or_else(|| followers.pop().map(|Reverse(rank)| rank))?;
            let chunk = self.held[&key].0;
            let video = Some(&self.videos[&chunk.video]).filter(|video| video.estimate.number == number);
            followers.extend(video.and_then(|video| video.next_in_run(chunk.place(key))).map(Reverse));
            Some((key, score))
        })
    }

    /// Also renews the oldest estimates, or those of a video that nobody watches would stay near for ever.
    fn request(&mut self, key: u64) {
        let video = self.chunk(key).video;
        if self.segment_duration == 0.0 {
            self.now += 1.0;
            self.videos.entry(video).or_default().arrive(self.now);
        }
        self.estimate(video);
        if let Some((&oldest, ())) = self.stale.front() {
            self.estimate(oldest);
        }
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
        frees(self.lowest(), self.rank(key).0, shortfall, |victim| self.held[&victim].1)
    }

    fn forget(&mut self, key: u64) {
        if !self.held.contains_key(&key) {
            self.videos.remove(&!key);
        }
    }

    fn evict(&mut self) -> Option<u64> {
        let &(.., key) = self.ranks.first()?;
        self.remove(key);
        Some(key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        let chunk = self.chunk(key);
        self.held.insert(key, (chunk, size));
        self.stale.replace(chunk.video, ());
        self.estimates += 1;
        let video = self.videos.entry(chunk.video).or_default();
        let rank = video.estimate(self.estimates, self.now, self.segment_duration).rank(chunk.place(key));
        video.fresh.push((chunk.place(key), rank));
        self.ranks.insert(rank);
    }

    fn remove(&mut self, key: u64) {
        let Some((chunk, _)) = self.held.remove(&key) else { return };
        let (place, video) = (chunk.place(key), self.videos.entry(chunk.video).or_default());
        if let Some(index) = video.fresh.iter().position(|fresh| fresh.0 == place) {
            self.ranks.remove(&video.fresh.swap_remove(index).1);
        } else if video.estimated.remove(&place) && self.ranks.remove(&video.estimate.rank(place)) {
            let next = video.next_in_run(place);
            video.heads.extend(next);
            self.ranks.extend(next);
        }
        if video.fresh.is_empty() && video.estimated.is_empty() {
            self.stale.remove(&chunk.video);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::{Item, random::stream};

    #[test]
    fn ranking_only_the_heads_of_runs_gives_the_order_of_ranking_every_segment() {
        let (mut avic, mut random) = (Avic::default(), stream(1, "test", 0));
        for step in 0..3000 {
            let [video, segment, level, viewer] = [3, 40, 3, 6].map(|count| random.random_range(0..count));
            let (key, item) = (u64::from((video * 40 + segment) * 3 + level), Item { video, segment, level });
            avic.describe(
                key,
                &SegmentRequest { item, viewer, time_s: step.into(), segment_duration_s: 2.0 },
            );
            avic.miss(key);
            if avic.held.contains_key(&key) {
                avic.remove(key);
            } else {
                avic.insert(key, 1);
            }
            let all = avic.videos.values().flat_map(|video| {
                let estimated = video.estimated.iter().map(|&place| video.estimate.rank(place));
                estimated.chain(video.fresh.iter().map(|fresh| fresh.1))
            });
            let sorted = BTreeSet::from_iter(all);
            assert_eq!(sorted.len(), avic.held.len());
            assert!(avic.lowest().eq(sorted.iter().map(|&(score, _, key)| (key, score))), "step {step}");
            if sorted.len() > 100 {
                assert_eq!(avic.evict(), sorted.first().map(|rank| rank.2));
            }
        }
    }
}
