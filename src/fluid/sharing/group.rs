//! The flows that one link holds back. They all have its fair share, so one meter serves them all.

use std::{cmp::Reverse, collections::BinaryHeap};

/// Counts the bits that a flow has been given.
#[derive(Clone, Copy, Default)]
pub struct Meter {
    pub rate: f64,
    since: f64,
    reading: f64,
}

impl Meter {
    pub fn starting(now: f64, rate: f64) -> Self {
        Self { rate, since: now, reading: 0.0 }
    }

    pub fn at(&self, now: f64) -> f64 {
        self.reading + self.rate * (now - self.since)
    }

    /// When it will show so many bits.
    pub fn reaches(&self, bits: f64) -> f64 {
        if self.rate > 0.0 { self.since + (bits - self.reading) / self.rate } else { f64::INFINITY }
    }

    pub fn set_rate(&mut self, now: f64, rate: f64) {
        *self = Self { rate, since: now, reading: self.at(now) };
    }
}

#[derive(Default)]
pub struct BottleneckGroup {
    /// The link's, kept here too since the two are read together.
    pub capacity: f64,
    /// Whether the link is taken for a bottleneck. Only then has the meter a meaning.
    pub is_full: bool,
    pub meter: Meter,
    pub members: u32,
    /// The readings at which they end, each with its flow. Some of those may have left.
    pub ends: BinaryHeap<Reverse<(u64, u32)>>,
    /// No member's limit is lower.
    pub ceiling: f64,
    /// The other watched links that members cross, and how many cross each.
    pub crossings: Vec<(u32, u32)>,
    /// The load of the link's other flows, which something else holds back.
    pub passing: f64,
    /// None of those is faster.
    pub fastest: f64,
    /// When it is next looked at, which is no later than its first end.
    pub look_at: f64,
    pub is_queued: bool,
}

impl BottleneckGroup {
    pub fn new(capacity: f64) -> Self {
        Self { capacity, ceiling: f64::INFINITY, look_at: f64::INFINITY, ..Self::default() }
    }

    /// The most that the link gives a flow.
    pub fn share(&self) -> f64 {
        if self.is_full { self.meter.rate } else { f64::INFINITY }
    }

    /// One member more, or one fewer, crosses a link.
    pub fn count_crossing(&mut self, link: u32, change: i32) {
        let place = self.crossings.iter().position(|&(other, _)| other == link).unwrap_or_else(|| {
            self.crossings.push((link, 0));
            self.crossings.len() - 1
        });
        self.crossings[place].1 = self.crossings[place].1.wrapping_add_signed(change);
        if self.crossings[place].1 == 0 {
            self.crossings.swap_remove(place);
        }
    }
}

/// The share at which flows that could use these rates fill a capacity that cannot carry them all.
pub fn fair_share(capacity: f64, wishes: impl Iterator<Item = f64> + Clone) -> f64 {
    // Each round gives those below the share all they wish for. It takes few, since the share rises fast.
    let mut share = -1.0;
    loop {
        let (mut spare, mut open) = (capacity, 0u32);
        wishes.clone().for_each(|wish| if wish <= share { spare -= wish } else { open += 1 });
        let next = spare.max(0.0) / f64::from(open);
        if open == 0 || next <= share {
            return share;
        }
        share = next;
    }
}
