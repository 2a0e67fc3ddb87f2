//! One router's segments from the most popular down, with running sums of their demand and sizes.
//! These sums take the place of the paper's integrals, so any popularity will do.

use crate::model::{Item, ItemId, Rates, World};

/// Over the segments up to some rank. Rates are per second, and sizes in bytes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sums {
    pub requests: f64,
    /// The requests for versions below the top one, and their bits.
    pub lower_requests: f64,
    pub lower_bits: f64,
    pub top_size: f64,
    pub lower_size: f64,
}

pub struct Ranking {
    /// The top version of each segment that is asked for, by requests per byte of that version.
    pub segments: Vec<Item>,
    /// By the number of segments, from none to all.
    pub sums: Vec<Sums>,
    /// By group of videos, and then like `sums`: the bits asked for.
    traffic: Vec<Vec<f64>>,
    /// Whether all segments have the same sizes and the same mix of versions, as in the paper.
    pub uniform: bool,
}

impl Ranking {
    /// `sizes` go by item.
    pub fn new(world: &World, sizes: &[f64], rates: &Rates) -> Self {
        let (catalog, groups) = (&world.catalog, world.video_groups() as usize);
        let level = catalog.levels() - 1;
        let mut entries = Vec::new();
        let ids =
            |video| catalog.version(video, 0).start as usize..catalog.version(video, level).end as usize;
        for video in (0..catalog.videos()).filter(|&video| rates.sum(ids(video)) > 0.0) {
            for segment in 0..catalog.segments(video) {
                let top = Item { video, segment, level };
                let (own, bits) = sums_of(catalog.id(top), catalog.segments(video), level, sizes, rates);
                entries.extend((own.requests > 0.0).then_some((own.requests / own.top_size, top, own, bits)));
            }
        }
        entries.sort_by(|a, b| b.0.total_cmp(&a.0));
        let traits = |&(_, _, own, bits): &(f64, Item, Sums, f64)| {
            [own.top_size, own.lower_size, own.lower_bits / own.requests, bits / own.requests]
        };
        let alike = |(a, b): (f64, f64)| (a - b).abs() <= 1e-9 * a;
        let uniform =
            entries.iter().all(|entry| traits(entry).into_iter().zip(traits(&entries[0])).all(alike));
        let (mut sums, mut traffic) = (vec![Sums::default()], vec![vec![0.0]; groups]);
        for (rank, (_, top, own, bits)) in entries.iter().enumerate() {
            sums.push(Sums {
                requests: sums[rank].requests + own.requests,
                lower_requests: sums[rank].lower_requests + own.lower_requests,
                lower_bits: sums[rank].lower_bits + own.lower_bits,
                top_size: sums[rank].top_size + own.top_size,
                lower_size: sums[rank].lower_size + own.lower_size,
            });
            for (group, sums) in traffic.iter_mut().enumerate() {
                sums.push(
                    sums[rank] + if world.video_group(top.video) as usize == group { *bits } else { 0.0 },
                );
            }
        }
        Self { segments: entries.into_iter().map(|(_, top, ..)| top).collect(), sums, traffic, uniform }
    }

    pub fn total(&self) -> Sums {
        self.sums[self.segments.len()]
    }

    /// The share of the requests that is for the first so many segments: Eq. 3.
    pub fn hit_ratio(&self, segments: usize) -> f64 {
        self.sums[segments].requests / self.total().requests
    }

    /// The bits per second of one group that are not for the first so many segments.
    pub fn missed(&self, group: usize, segments: usize) -> f64 {
        self.traffic[group][self.segments.len()] - self.traffic[group][segments]
    }

    /// The segments that give a hit ratio; the last of them in part.
    pub fn segments_for(&self, hit_ratio: f64) -> f64 {
        let (whole, part, _) = self.locate(hit_ratio);
        whole as f64 + part
    }

    /// The bytes of the top versions that give a hit ratio, and their slope. It is convex.
    pub fn room_for(&self, hit_ratio: f64) -> (f64, f64) {
        let (whole, part, share) = self.locate(hit_ratio);
        let size = self.sums[whole + 1].top_size - self.sums[whole].top_size;
        (self.sums[whole].top_size + part * size, size / share)
    }

    /// The segments that a hit ratio takes in whole, the part of the next, and that one's share of the
    /// requests.
    fn locate(&self, hit_ratio: f64) -> (usize, f64, f64) {
        let requests = hit_ratio * self.total().requests;
        let whole = self.sums[1..self.segments.len()].partition_point(|sums| sums.requests < requests);
        // Far down a steep ranking, a segment's share is lost in the sum's rounding.
        let share = (self.hit_ratio(whole + 1) - self.hit_ratio(whole)).max(1e-15);
        (whole, ((hit_ratio - self.hit_ratio(whole)) / share).clamp(0.0, 1.0), share)
    }
}

/// One segment's own figures, and the bits asked of it. Its versions' ids are `stride` apart.
fn sums_of(top: ItemId, stride: u32, lower_levels: u32, sizes: &[f64], rates: &Rates) -> (Sums, f64) {
    let mut own = Sums { top_size: sizes[top.index()], ..Sums::default() };
    for id in (1..=lower_levels).map(|below| (top.0 - below * stride) as usize) {
        own.lower_requests += rates[id];
        own.lower_bits += 8.0 * sizes[id] * rates[id];
        own.lower_size += sizes[id];
    }
    own.requests = own.lower_requests + rates[top.index()];
    (own, own.lower_bits + 8.0 * own.top_size * rates[top.index()])
}
