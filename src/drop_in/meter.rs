//! The figures of a user's own program, under any scheme or none. They count the Interests that applications
//! send after the warm-up.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    flights::request_of,
    recorder::Recorder,
    samples::{FaceSample, NodeSample, Samples, Totals},
};
use crate::{
    Result,
    detail::{Clock, StepLength},
    engine::{NodeFigures, RunResult},
    model::{Mean, NodeId},
    viewing::Quality,
};

/// An application that has not asked for a name again within this many seconds has given it up. ndnSIM's
/// consumers wait at most 200 s before they retransmit.
const GIVEN_UP: f64 = 250.0;

/// A run gets a warning if it answers less than this share of the Interests.
const LITTLE: f64 = 0.5;
/// A link above this load is named as the cause.
const FULL: f64 = 0.9;
/// The share of timeouts from which a run on a shared medium warns of collisions.
const NOTABLE: f64 = 0.005;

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
    /// Whether the application has been sent a Nack for the present PIT entry.
    refused: bool,
}

/// What one application, or all of them, has sent and got since the warm-up.
#[derive(Default, Clone)]
struct Consumer {
    interests: f64,
    retransmissions: f64,
    hits: f64,
    nacks: f64,
    timeouts: f64,
    bytes: f64,
    delay: Mean,
    last_delay: Mean,
    hops: Mean,
}

impl Consumer {
    fn merge(mut self, other: &Self) -> Self {
        self.interests += other.interests;
        self.retransmissions += other.retransmissions;
        self.hits += other.hits;
        self.nacks += other.nacks;
        self.timeouts += other.timeouts;
        self.bytes += other.bytes;
        self.delay.merge(other.delay);
        self.last_delay.merge(other.last_delay);
        self.hops.merge(other.hops);
        self
    }

    fn figures(&self, seconds: f64) -> [(&'static str, f64); 12] {
        [
            ("requests", self.interests),
            ("answered", self.delay.count),
            ("answered_ratio", self.delay.count / self.interests),
            ("hit_ratio", self.hits / self.interests),
            ("hops", self.hops.get()),
            ("delay_s", self.delay.get()),
            ("last_delay_s", self.last_delay.get()),
            ("delivered_bytes", self.bytes),
            ("throughput_mbps", 8e-6 * self.bytes / seconds),
            ("retransmissions", self.retransmissions),
            ("nacks", self.nacks),
            ("timeouts", self.timeouts),
        ]
    }
}

pub struct RunMeter {
    warmup: f64,
    waits: FxHashMap<u64, SmallVec<[Wait; 1]>>,
    next_purge: f64,
    /// By node and face.
    consumers: BTreeMap<(NodeId, u64), Consumer>,
    totals: Totals,
    samples: Samples,
    produced: f64,
    produced_for_fetches: f64,
    /// Of our viewer applications, if the program has any.
    quality: Option<Quality>,
    /// With `--ReelDetail`.
    pub recorder: Option<Box<Recorder>>,
}

impl RunMeter {
    pub fn new(warmup: f64) -> Self {
        Self {
            warmup,
            waits: FxHashMap::default(),
            next_purge: 0.0,
            consumers: BTreeMap::new(),
            totals: Totals::default(),
            samples: Samples::new(warmup),
            produced: 0.0,
            produced_for_fetches: 0.0,
            quality: None,
            recorder: None,
        }
    }

    /// The application behind `face` has sent an Interest, or with `None` the scheme has.
    pub fn on_interest(&mut self, now: f64, node: NodeId, face: Option<u64>, key: u64, nonce: u32) {
        if now >= self.next_purge {
            self.next_purge = now + GIVEN_UP;
            self.waits.retain(|_, waits| {
                waits.retain(|wait| now - wait.latest < GIVEN_UP);
                !waits.is_empty()
            });
        }
        let waits = self.waits.entry(key).or_default();
        let waiting = waits.len();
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
                    refused: false,
                });
                waits.len() - 1
            });
        let wait = &mut waits[place];
        if now - wait.latest >= GIVEN_UP {
            wait.first = now;
        }
        wait.latest = now;
        wait.requests.push(request_of(nonce));
        self.totals.interests += f64::from(face.is_some());
        if let Some(face) = face.filter(|_| now >= self.warmup) {
            let consumer = self.consumers.entry((node, face)).or_default();
            consumer.interests += 1.0;
            consumer.retransmissions += f64::from(place < waiting);
        }
    }

    /// The application behind a face has been sent a Nack.
    pub fn on_nack(&mut self, node: NodeId, face: u64, key: u64) {
        let mut waits = self.waits.get_mut(&key).into_iter().flatten();
        if let Some(wait) = waits.find(|wait| (wait.node, wait.face) == (node, Some(face))) {
            wait.refused = true;
            self.consumers.entry((node, face)).or_default().nacks += f64::from(wait.latest >= self.warmup);
        }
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
            let face = wait.face.filter(|_| wait.latest >= self.warmup);
            let consumer = face.and_then(|face| self.consumers.get_mut(&(node, face)));
            let Some((hops, bytes)) = data else {
                consumer.into_iter().for_each(|consumer| consumer.timeouts += f64::from(!wait.refused));
                (wait.hit, wait.fetched, wait.refused) = (false, false, false);
                wait.requests.clear();
                return wait.face.is_some();
            };
            let hit = f64::from(wait.hit && !wait.fetched);
            if wait.face.is_some() {
                self.totals.hits += hit;
                self.totals.bytes += f64::from(bytes);
                self.totals.delay.add(now - wait.first);
            }
            if let Some(consumer) = consumer {
                consumer.hits += hit;
                consumer.delay.add(now - wait.first);
                consumer.last_delay.add(now - wait.latest);
                consumer.hops.add(hops.into());
                consumer.bytes += f64::from(bytes);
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

    /// See [`Samples::next_due`].
    pub fn next_sample(&self) -> f64 {
        self.samples.next_due().min(self.recorder.as_ref().map_or(f64::INFINITY, |recorder| recorder.due()))
    }

    /// The steps of a run of this length, for a [`Recorder`].
    pub fn clock(&self, step: StepLength, duration: f64) -> Result<Clock> {
        Clock::new(step, self.warmup, duration)
    }

    /// Whether only the scheme's own fetches wait for a name.
    pub fn is_fill(&self, key: u64) -> bool {
        self.waits.get(&key).is_some_and(|waits| {
            let mut pending = waits.iter().filter(|wait| !wait.requests.is_empty()).peekable();
            pending.peek().is_some() && pending.all(|wait| wait.face.is_none())
        })
    }

    /// Takes what the host has read from its nodes and faces.
    pub fn on_sample(
        &mut self,
        now: f64,
        nodes: impl Iterator<Item = (NodeId, NodeSample)>,
        faces: impl Iterator<Item = ((NodeId, u64), FaceSample)>,
    ) {
        self.samples.add(now, self.totals, nodes, faces);
        self.recorder.iter_mut().for_each(|recorder| recorder.on_sample(&self.samples));
    }

    fn all(&self) -> Consumer {
        self.consumers.values().fold(Consumer::default(), Consumer::merge)
    }

    /// A figure with nothing behind it is NaN.
    pub fn figures(&self, now: f64) -> BTreeMap<String, f64> {
        let produced =
            [("producer_interests", self.produced), ("producer_fetches", self.produced_for_fetches)];
        let figures =
            self.all().figures(now - self.warmup).into_iter().chain(produced).chain(self.samples.figures());
        let mut figures = BTreeMap::from_iter(figures.map(|(name, value)| (name.to_owned(), value)));
        figures.extend(self.quality.iter().flat_map(|quality| quality.figures(now)));
        figures
    }

    /// Adds the figures over time, by node, by link and by consumer to a result.
    pub fn fill_in(&mut self, now: f64, result: &mut RunResult) {
        result.detail =
            self.recorder.take().map(|recorder| recorder.finish(&self.samples)).unwrap_or_default();
        self.samples.fill_in(result);
        let row = |(&(node, face), consumer): (&(NodeId, u64), &Consumer)| {
            let figures = consumer.figures(now - self.warmup).into_iter().chain([("face", face as f64)]);
            NodeFigures::new(self.samples.name(node), figures)
        };
        result.consumers =
            self.consumers.iter().filter(|(_, consumer)| consumer.interests > 0.0).map(row).collect();
    }

    pub fn warnings(&self, now: f64) -> Option<String> {
        let all = self.all();
        match all.interests {
            0.0 if now <= self.warmup => {
                Some(format!("the run ended at {now} s, within its warm-up of {} s", self.warmup))
            }
            0.0 => Some("no application sent an Interest, so there is nothing to measure".into()),
            _ if all.delay.count < LITTLE * all.interests => {
                Some(format!("fewer than half of the Interests were answered; {}", self.likely_cause(&all)))
            }
            _ if all.timeouts > NOTABLE * all.interests && self.samples.has_shared_medium() => Some(format!(
                "{} of {} Interests timed out in a network with a shared medium; nodes that answer one broadcast \
                 Interest together can lose their Data in a collision, so the share that is answered depends on \
                 which caches hold what",
                all.timeouts, all.interests
            )),
            _ => None,
        }
    }

    fn likely_cause(&self, all: &Consumer) -> String {
        let unanswered = all.interests - all.delay.count;
        let (are_refused, reach_producers) = (
            all.nacks > unanswered / 2.0,
            self.produced - self.produced_for_fetches > all.delay.count + unanswered / 2.0,
        );
        let busiest = self.samples.links().into_iter().max_by(|a, b| a.load.total_cmp(&b.load));
        if let Some(link) = busiest.filter(|link| link.load > FULL) {
            return format!("the link from {} to {} was full", link.from, link.to);
        }
        match (are_refused, reach_producers) {
            (true, true) => {
                "they reach a producer and yet get a Nack, as when a node on CSMA or Wi-Fi overhears an Interest \
                 for which it has no route; mark such faces multi-access, or use the multicast strategy"
            }
            (true, false) => {
                "most got a Nack, so a FIB probably has no route for them; check the prefixes, and that the \
                 producer is running"
            }
            (false, true) => {
                "they reach an application, so it does not answer them, or its Data is lost or has another name"
            }
            (false, false) => {
                "most never reached a producer and got no Nack, so a link is probably down, lossy or out of range, \
                 or a route is missing under a strategy that sends no Nacks"
            }
        }
        .into()
    }
}
