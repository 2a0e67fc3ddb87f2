//! A cache's side of content placement: Algorithm 5, and the rounding of its result.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
    mem::take,
};

use super::message::Levels;
use crate::model::{Bytes, Catalog, ItemId, Level};

/// A viewer that has not been heard from for this many rounds has gone.
const SILENT_ROUNDS: u8 = 8;

/// A bid's step for each Mbit/s, as a share of the highest price. It shrinks with the root of the
/// viewer's rounds, to a floor that lets it follow changes.
const FIRST_STEP: f64 = 0.15;
const LEAST_STEP: f64 = 0.02;
const STORED_LEAD: f64 = 0.1;

/// A (video, quality).
type Version = (u32, Level);

struct Bidder {
    viewing: u64,
    video: u32,
    /// Its pseudo-request in this round.
    asked: Option<u8>,
    silent: u8,
    rounds: u32,
}

/// Working memory for a round, which all caches may share. Between rounds it holds only zeros.
#[derive(Default)]
pub struct Worksheet {
    /// By video and then by quality: the version's share in the last placement, and the sum of the bids for it.
    rows: Vec<[f64; 2]>,
    /// The versions whose sum is above zero.
    wanted: Vec<Version>,
}

#[derive(Default)]
pub struct Cache {
    /// In the order of their viewings.
    bidders: Vec<Bidder>,
    /// By bidder and then by quality, the paper's μ': what it is worth to this viewer that the cache holds it.
    bids: Vec<f64>,
    /// The place after the bidder that was last heard from. Viewers mostly come in that order.
    expected: usize,
    /// The last round's fractional placement: the paper's p.
    shares: Vec<(Version, f64)>,
    /// The running average of those. The rounds themselves never stop jumping.
    average: BTreeMap<Version, f64>,
    rounds: u32,
    /// The rounds that the average remembers.
    memory: f64,
    /// By video, what it means to store. Empty before its first plan.
    planned: Vec<Levels>,
    /// For each planned level of a video, how many segments from the first on it has been seen to store.
    arrived: Vec<(Version, u32)>,
}

pub fn needed(catalog: &Catalog, quality: Level) -> Levels {
    catalog.needed_for(quality).map(|level| 1 << level).sum()
}

pub fn size(catalog: &Catalog, video: u32, levels: Levels) -> Bytes {
    each(levels).map(|level| catalog.version_size(video, level)).sum()
}

/// The levels of a set, from the lowest up.
pub fn each(mut levels: Levels) -> impl Iterator<Item = Level> {
    std::iter::from_fn(move || {
        let level = (levels != 0).then(|| levels.trailing_zeros());
        levels &= levels.wrapping_sub(1);
        level
    })
}

impl Cache {
    pub fn new(memory: f64) -> Self {
        Self { memory, ..Self::default() }
    }

    pub fn planned(&self, video: u32) -> Levels {
        self.planned.get(video as usize).copied().unwrap_or(0)
    }

    pub fn plan(&mut self, planned: Vec<Levels>) {
        let before = BTreeMap::from_iter(self.arrived.drain(..));
        for (video, &levels) in (0..).zip(&planned).filter(|(_, levels)| **levels != 0) {
            let versions = each(levels).map(|level| (video, level));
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

    /// Notes that a viewer has been heard from, and returns its place among the bidders.
    fn hear(&mut self, levels: usize, viewing: u64, video: u32) -> usize {
        // Those that are passed over have gone, and are kept for a few more rounds.
        let near =
            self.bidders.iter().skip(self.expected).take(4).position(|bidder| bidder.viewing == viewing);
        let search = || self.bidders.binary_search_by_key(&viewing, |bidder| bidder.viewing);
        let place = near.map_or_else(search, |ahead| Ok(self.expected + ahead)).unwrap_or_else(|place| {
            self.bidders.insert(place, Bidder { viewing, video, asked: None, rounds: 0, silent: 0 });
            self.bids.splice(place * levels..place * levels, std::iter::repeat_n(0.0, levels));
            place
        });
        (self.expected, self.bidders[place].silent) = (place + 1, 0);
        place
    }

    pub fn on_pseudo_request(&mut self, catalog: &Catalog, viewing: u64, video: u32, level: Level) {
        let place = self.hear(catalog.levels() as usize, viewing, video);
        self.bidders[place].asked = Some(level as u8);
    }

    /// As they go into a reply.
    pub fn bids_of(&mut self, catalog: &Catalog, viewing: u64, video: u32) -> impl Iterator<Item = f32> {
        let levels = catalog.levels() as usize;
        let place = self.hear(levels, viewing, video);
        self.bids[place * levels..][..levels].iter().map(|&bid| bid as f32)
    }

    fn forget_the_silent(&mut self, levels: usize) {
        let mut kept = 0;
        for place in (0..self.bidders.len()).filter(|&place| self.bidders[place].silent < SILENT_ROUNDS) {
            if kept < place {
                self.bids.copy_within(place * levels..(place + 1) * levels, kept * levels);
            }
            kept += 1;
        }
        self.bids.truncate(kept * levels);
        self.bidders.retain(|bidder| bidder.silent < SILENT_ROUNDS);
        self.expected = 0;
    }

    /// One round: a subgradient step on the bids, and then the fractional knapsack.
    pub fn round(&mut self, catalog: &Catalog, capacity: Bytes, highest_price: f64, sheet: &mut Worksheet) {
        let levels = catalog.levels() as usize;
        let row = |(video, level): Version| video as usize * levels + level as usize;
        self.forget_the_silent(levels);
        sheet.rows.resize(catalog.videos() as usize * levels, [0.0; 2]);
        self.shares.iter().for_each(|&(version, share)| sheet.rows[row(version)][0] = share);
        for (bidder, bids) in self.bidders.iter_mut().zip(self.bids.chunks_exact_mut(levels)) {
            bidder.rounds += 1;
            bidder.silent += 1;
            let asked = bidder.asked.take().map(Level::from);
            let rows = &mut sheet.rows[row((bidder.video, 0))..];
            for ((level, bid), [share, total]) in (0..).zip(bids).zip(rows) {
                let unmet = f64::from(asked == Some(level)) - *share;
                if unmet != 0.0 {
                    let step = highest_price * (FIRST_STEP / f64::from(bidder.rounds).sqrt()).max(LEAST_STEP);
                    *bid = (*bid + step * catalog.bitrate(level).mbps() * unmet).max(0.0);
                }
                if (*total == 0.0) & (*bid > 0.0) {
                    sheet.wanted.push((bidder.video, level));
                }
                *total += *bid;
            }
        }
        self.shares.drain(..).for_each(|(version, _)| sheet.rows[row(version)][0] = 0.0);
        let bytes = |(video, level): Version| size(catalog, video, needed(catalog, level)).0 as f64;
        // Floats from zero up sort as their bits do.
        let rank =
            |version| ((take(&mut sheet.rows[row(version)][1]) / bytes(version)).to_bits(), Reverse(version));
        let mut wanted = BinaryHeap::from_iter(sheet.wanted.drain(..).map(rank));
        let mut room = capacity.0 as f64;
        while let Some((_, Reverse(version))) = wanted.pop().filter(|_| room > 0.0) {
            let share = (room / bytes(version)).min(1.0);
            room -= share * bytes(version);
            self.shares.push((version, share));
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
            .for_each(|&(version, share)| *self.average.entry(version).or_default() += weight * share);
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
                let stored = size(catalog, video, levels) <= size(catalog, video, self.planned(video));
                steps.push((if stored { t - STORED_LEAD } else { t }, video, levels));
            }
        }
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut held, mut room) = (vec![0; catalog.videos() as usize], capacity);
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
