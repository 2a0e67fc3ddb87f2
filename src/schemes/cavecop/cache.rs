//! A cache's side of content placement: Algorithm 5, and the rounding of its result.

use std::collections::BTreeMap;

use super::message::Levels;
use crate::model::{Bytes, Catalog, ItemId, Level};

/// A viewer that has not been heard from for this many rounds has gone.
const SILENT_ROUNDS: u32 = 8;

/// A bid's step for each Mbit/s, as a share of the highest price. It shrinks with the root of the
/// viewer's rounds, to a floor that lets it follow changes.
const FIRST_STEP: f64 = 0.15;
const LEAST_STEP: f64 = 0.02;
const STORED_LEAD: f64 = 0.1;

/// A (video, quality).
type Version = (u32, Level);

struct Bidder {
    video: u32,
    /// By quality, the paper's μ': what it is worth to this viewer that the cache holds it.
    bids: Vec<f64>,
    /// Its pseudo-request in this round.
    asked: Option<Level>,
    rounds: u32,
    silent: u32,
}

#[derive(Default)]
pub struct Cache {
    /// By viewing.
    bidders: BTreeMap<u64, Bidder>,
    /// The last round's fractional placement: the paper's p.
    shares: BTreeMap<Version, f64>,
    /// The running average of those. The rounds themselves never stop jumping.
    average: BTreeMap<Version, f64>,
    rounds: u32,
    /// The rounds that the average remembers.
    memory: f64,
    /// By video, what it means to store.
    pub planned: Vec<Levels>,
    /// For each planned level of a video, how many segments from the first on it has been seen to store.
    arrived: Vec<(Version, u32)>,
}

pub fn needed(catalog: &Catalog, quality: Level) -> Levels {
    catalog.needed_for(quality).map(|level| 1 << level).sum()
}

pub fn size(catalog: &Catalog, video: u32, levels: Levels) -> Bytes {
    (0..catalog.levels())
        .filter(|level| levels >> level & 1 == 1)
        .map(|level| catalog.version_size(video, level))
        .sum()
}

impl Cache {
    pub fn new(catalog: &Catalog, memory: f64) -> Self {
        Self { planned: vec![0; catalog.videos() as usize], memory, ..Self::default() }
    }

    pub fn plan(&mut self, planned: Vec<Levels>) {
        let before = BTreeMap::from_iter(self.arrived.drain(..));
        for (video, &levels) in (0..).zip(&planned).filter(|(_, levels)| **levels != 0) {
            let versions =
                (0..Levels::BITS).filter(|level| levels >> level & 1 == 1).map(|level| (video, level));
            self.arrived
                .extend(versions.map(|version| (version, before.get(&version).copied().unwrap_or(0))));
        }
        self.planned = planned;
    }

    /// For each video that has any, the planned levels of which every segment is there. Only those are offered.
    pub fn stored(&mut self, catalog: &Catalog, holds: impl Fn(ItemId) -> bool) -> Vec<(u32, Levels)> {
        let mut stored: Vec<(u32, Levels)> = Vec::with_capacity(self.arrived.len());
        for &mut ((video, level), ref mut arrived) in &mut self.arrived {
            let ids = catalog.version(video, level);
            // A failure empties the cache, and nothing else takes a planned segment away.
            if !holds(ItemId(ids.start)) {
                *arrived = 0;
            }
            *arrived += (ids.start + *arrived..ids.end).take_while(|&id| holds(ItemId(id))).count() as u32;
            if ids.start + *arrived == ids.end {
                match stored.last_mut().filter(|last| last.0 == video) {
                    Some((_, levels)) => *levels |= 1 << level,
                    None => stored.push((video, 1 << level)),
                }
            }
        }
        stored
    }

    fn bidder(&mut self, catalog: &Catalog, viewing: u64, video: u32) -> &mut Bidder {
        let bids = || vec![0.0; catalog.levels() as usize];
        let new = || Bidder { video, bids: bids(), asked: None, rounds: 0, silent: 0 };
        let bidder = self.bidders.entry(viewing).or_insert_with(new);
        bidder.silent = 0;
        bidder
    }

    pub fn on_pseudo_request(&mut self, catalog: &Catalog, viewing: u64, video: u32, level: Level) {
        self.bidder(catalog, viewing, video).asked = Some(level);
    }

    pub fn bids_of(&mut self, catalog: &Catalog, viewing: u64, video: u32) -> Vec<f32> {
        self.bidder(catalog, viewing, video).bids.iter().map(|&bid| bid as f32).collect()
    }

    /// One round: a subgradient step on the bids, and then the fractional knapsack.
    pub fn round(&mut self, catalog: &Catalog, capacity: Bytes, highest_price: f64) {
        self.bidders.retain(|_, bidder| bidder.silent < SILENT_ROUNDS);
        let mut totals: BTreeMap<Version, f64> = BTreeMap::new();
        for bidder in self.bidders.values_mut() {
            bidder.rounds += 1;
            bidder.silent += 1;
            let asked = bidder.asked.take();
            let step = highest_price * (FIRST_STEP / f64::from(bidder.rounds).sqrt()).max(LEAST_STEP);
            for (level, bid) in (0..).zip(&mut bidder.bids) {
                let share = self.shares.get(&(bidder.video, level)).copied().unwrap_or_default();
                let unmet = f64::from(asked == Some(level)) - share;
                *bid = (*bid + step * catalog.bitrate(level).mbps() * unmet).max(0.0);
                *totals.entry((bidder.video, level)).or_default() += *bid;
            }
        }
        let bytes = |&(video, level): &Version| size(catalog, video, needed(catalog, level)).0 as f64;
        let mut wanted: Vec<(Version, f64)> =
            totals.into_iter().map(|(version, total)| (version, total / bytes(&version))).collect();
        wanted.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut room = capacity.0 as f64;
        self.shares.clear();
        for (version, _) in wanted.into_iter().filter(|&(_, worth)| worth > 0.0) {
            let share = (room / bytes(&version)).clamp(0.0, 1.0);
            room -= share * bytes(&version);
            self.shares.insert(version, share);
        }
        self.update_average();
    }

    fn update_average(&mut self) {
        self.rounds += 1;
        // Early on, the weights grow with the square of the round, so that the start is soon forgotten.
        let weight = (3.0 / (f64::from(self.rounds) + 2.0)).max(1.0 / self.memory);
        self.average.values_mut().for_each(|average| *average *= 1.0 - weight);
        self.shares
            .iter()
            .for_each(|(&version, share)| *self.average.entry(version).or_default() += weight * share);
        self.average.retain(|_, average| *average > 0.0025 / self.memory);
    }

    /// The average, rounded to whole versions that fit.
    ///
    /// A video that is half in one version and half in another should get one of them, not both or
    /// neither. So each video's shares are laid end to end from the top version down, and a version
    /// is kept if its stretch holds one of the points 1 - t, 2 - t and so on. As t rises from 0 to 1,
    /// every video grows by steps, and the steps are taken in that order while they fit. What is
    /// planned already has a small lead, so that near ties move no data.
    pub fn rounded(&self, catalog: &Catalog, capacity: Bytes) -> Vec<Levels> {
        let shares: Vec<(Version, f64)> =
            self.average.iter().rev().map(|(&version, &share)| (version, share)).collect();
        let mut steps: Vec<(f64, u32, Levels)> = Vec::new();
        for versions in shares.chunk_by(|a, b| a.0.0 == b.0.0) {
            let video = versions[0].0.0;
            let mut ends = vec![0.0];
            versions.iter().for_each(|(_, share)| ends.push(ends[ends.len() - 1] + share));
            for t in ends.iter().map(|end| end.ceil() - end) {
                let points_before = |end: f64| (end + t + 1e-9).floor();
                let kept = versions
                    .iter()
                    .zip(ends.windows(2))
                    .filter(|(_, ends)| points_before(ends[1]) > points_before(ends[0]));
                let levels = kept.fold(0, |levels, (((_, level), _), _)| levels | needed(catalog, *level));
                let stored =
                    size(catalog, video, levels) <= size(catalog, video, self.planned[video as usize]);
                steps.push((if stored { t - STORED_LEAD } else { t }, video, levels));
            }
        }
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut held, mut room) = (vec![0; self.planned.len()], capacity);
        for (_, video, levels) in steps {
            let (before, after) = (size(catalog, video, held[video as usize]), size(catalog, video, levels));
            if after <= room + before {
                room = room + before - after;
                held[video as usize] = levels;
            }
        }
        held
    }
}
