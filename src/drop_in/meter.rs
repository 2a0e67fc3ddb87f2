//! The figures of a user's own program, under any scheme or none. They count the Interests that applications
//! send after the warm-up.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::flights::request_of;
use crate::{
    model::{Mean, NodeId},
    viewing::Quality,
};

/// An application that has not asked for a name again within this many seconds has given it up. ndnSIM's
/// consumers wait at most 200 s before they retransmit.
const GIVEN_UP: f64 = 250.0;

/// One application's wait for one name, from its first Interest until Data comes.
struct Wait {
    node: NodeId,
    /// The application's face, or `None` for a fetch of the scheme's own.
    face: Option<u64>,
    /// The Interests that the node's present PIT entry has had. It is empty while the node has no entry.
    requests: SmallVec<[u32; 2]>,
    /// When the first and the latest Interest were sent.
    first: f64,
    latest: f64,
    /// Whether the Data on its way is from a Content Store.
    hit: bool,
    /// Whether a fetch of the scheme's own has taken this name from a producer during the wait.
    fetched: bool,
}

#[derive(Default)]
pub struct RunMeter {
    warmup: f64,
    waits: FxHashMap<u64, SmallVec<[Wait; 1]>>,
    next_purge: f64,
    interests: f64,
    hits: f64,
    produced: f64,
    produced_for_fetches: f64,
    bytes: f64,
    delay: Mean,
    last_delay: Mean,
    hops: Mean,
    /// Of our viewer applications, if the program has any.
    quality: Option<Quality>,
}

impl RunMeter {
    pub fn new(warmup: f64) -> Self {
        Self { warmup, ..Self::default() }
    }

    /// The application behind `face` has sent an Interest, or with `None` the scheme has.
    pub fn on_interest(&mut self, now: f64, node: NodeId, face: Option<u64>, key: u64, nonce: u32) {
        self.interests += f64::from(face.is_some() && now >= self.warmup);
        if now >= self.next_purge {
            self.next_purge = now + GIVEN_UP;
            self.waits.retain(|_, waits| {
                waits.retain(|wait| now - wait.latest < GIVEN_UP);
                !waits.is_empty()
            });
        }
        let waits = self.waits.entry(key).or_default();
        let place =
            waits.iter().position(|wait| (wait.node, wait.face) == (node, face)).unwrap_or_else(|| {
                let requests = SmallVec::new();
                waits.push(Wait {
                    node,
                    face,
                    requests,
                    first: now,
                    latest: now,
                    hit: false,
                    fetched: false,
                });
                waits.len() - 1
            });
        let wait = &mut waits[place];
        if now - wait.latest >= GIVEN_UP {
            wait.first = now;
        }
        wait.latest = now;
        wait.requests.push(request_of(nonce));
    }

    fn wait_of(&mut self, key: u64, nonce: u32) -> Option<&mut Wait> {
        self.waits.get_mut(&key)?.iter_mut().find(|wait| wait.requests.contains(&request_of(nonce)))
    }

    /// A Content Store has answered an Interest. That counts as a hit once the Data has reached the consumer.
    pub fn on_hit(&mut self, key: u64, nonce: u32) {
        self.wait_of(key, nonce).into_iter().for_each(|wait| wait.hit = true);
    }

    /// An application has been sent an Interest, whose key and nonce the host may have told.
    pub fn on_produce(&mut self, now: f64, interest: Option<(u64, u32)>) {
        let counts = f64::from(now >= self.warmup);
        self.produced += counts;
        let Some((key, nonce)) = interest else { return };
        let Some(wait) = self.wait_of(key, nonce) else { return };
        if wait.face.is_none() {
            self.produced_for_fetches += counts;
            self.waits.get_mut(&key).into_iter().flatten().for_each(|wait| wait.fetched = true);
        } else if wait.requests.first() != Some(&request_of(nonce)) {
            // A retransmission has got through, so the Data of an earlier hit was lost.
            wait.hit = false;
        }
    }

    /// A node's PIT entry for a name has ended, perhaps with Data of so many hops and bytes. Without Data the
    /// applications go on waiting, since they may ask again.
    pub fn on_end(&mut self, now: f64, node: NodeId, key: u64, data: Option<(u32, u32)>) {
        let Some(waits) = self.waits.get_mut(&key) else { return };
        waits.retain(|wait| {
            if wait.node != node || wait.requests.is_empty() {
                return true;
            }
            let Some((hops, bytes)) = data else {
                (wait.hit, wait.fetched) = (false, false);
                wait.requests.clear();
                return wait.face.is_some();
            };
            if wait.face.is_some() && wait.latest >= self.warmup {
                self.hits += f64::from(wait.hit && !wait.fetched);
                self.delay.add(now - wait.first);
                self.last_delay.add(now - wait.latest);
                self.hops.add(hops.into());
                self.bytes += f64::from(bytes);
            }
            false
        });
        if waits.is_empty() {
            self.waits.remove(&key);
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
            ("last_delay_s", self.last_delay.get()),
            ("producer_interests", self.produced),
            ("producer_fetches", self.produced_for_fetches),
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
