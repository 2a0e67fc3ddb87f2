//! The figures of a user's own scenario, under any scheme or none. They count the Interests that
//! applications send after the warm-up.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::steering::request_of;
use crate::{
    model::{Mean, NodeId},
    viewing::Quality,
};

struct Asked {
    node: NodeId,
    /// The application's face.
    face: u64,
    /// Of its latest Interest.
    request: u32,
    /// Of its first.
    at: f64,
    hit: bool,
}

#[derive(Default)]
pub struct RunMeter {
    warmup: f64,
    pending: FxHashMap<u64, SmallVec<[Asked; 1]>>,
    interests: f64,
    hits: f64,
    produced: f64,
    bytes: f64,
    delay: Mean,
    hops: Mean,
    /// Of our viewer applications, if the scenario has any.
    quality: Option<Quality>,
}

impl RunMeter {
    pub fn new(warmup: f64) -> Self {
        Self { warmup, ..Self::default() }
    }

    /// An application has sent an Interest.
    pub fn on_interest(&mut self, now: f64, node: NodeId, face: u64, key: u64, nonce: u32) {
        if now >= self.warmup {
            self.interests += 1.0;
            let (pending, request) = (self.pending.entry(key).or_default(), request_of(nonce));
            match pending.iter_mut().find(|asked| (asked.node, asked.face) == (node, face)) {
                Some(earlier) => (earlier.request, earlier.hit) = (request, false),
                None => pending.push(Asked { node, face, request, at: now, hit: false }),
            }
        }
    }

    /// A store has answered an Interest. One that was sent several ways counts once.
    pub fn on_hit(&mut self, key: u64, nonce: u32) {
        let mut pending = self.pending.get_mut(&key).into_iter().flatten();
        if let Some(asked) = pending.find(|asked| asked.request == request_of(nonce) && !asked.hit) {
            asked.hit = true;
            self.hits += 1.0;
        }
    }

    /// An application has been sent an Interest.
    pub fn on_produce(&mut self, now: f64) {
        self.produced += f64::from(now >= self.warmup);
    }

    /// A node's pending Interests for a name have ended, perhaps with Data of so many hops and bytes.
    pub fn on_end(&mut self, now: f64, node: NodeId, key: u64, data: Option<(u32, u32)>) {
        let Some(pending) = self.pending.get_mut(&key) else { return };
        if let Some((hops, bytes)) = data {
            for asked in pending.iter().filter(|asked| asked.node == node) {
                self.delay.add(now - asked.at);
                self.hops.add(hops.into());
                self.bytes += f64::from(bytes);
            }
        }
        pending.retain(|asked| asked.node != node);
        if pending.is_empty() {
            self.pending.remove(&key);
        }
    }

    pub fn add_viewer(&mut self, quality: &Quality) {
        self.quality.get_or_insert_with(|| Quality::like(quality)).merge(quality);
    }

    /// A figure with nothing behind it is NaN.
    pub fn figures(&self, now: f64) -> BTreeMap<String, f64> {
        let figures = [
            ("requests", self.interests),
            ("answered", self.delay.count),
            ("answered_ratio", self.delay.count / self.interests),
            ("hit_ratio", self.hits / self.interests),
            ("hops", self.hops.get()),
            ("delay_s", self.delay.get()),
            ("producer_interests", self.produced),
            ("delivered_bytes", self.bytes),
        ];
        let mut figures = BTreeMap::from(figures.map(|(name, value)| (name.to_owned(), value)));
        figures.extend(self.quality.iter().flat_map(|quality| quality.figures(now)));
        figures
    }

    pub fn warnings(&self, now: f64) -> Option<String> {
        match self.interests {
            0.0 if now <= self.warmup => {
                Some(format!("the run ended at {now} s, within its warm-up of {} s", self.warmup))
            }
            0.0 => Some("no application sent an Interest, so there is nothing to measure".into()),
            _ => None,
        }
    }
}
