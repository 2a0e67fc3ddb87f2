//! A user's program over time and place: what the host reads from its nodes and faces, and the figures from that.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    engine::{CacheContents, LinkLoad, NodeFigures, RunResult, Series},
    model::{Mean, NodeId},
};

/// With more samples than this, every second one is dropped and the step is doubled.
const MOST_SAMPLES: usize = 300;

/// One node at one time. The counts are since the start.
#[derive(Debug, Clone, Default)]
pub struct NodeSample {
    pub name: String,
    pub hits: u64,
    pub misses: u64,
    pub pit_entries: u64,
    pub store_packets: u64,
    /// The size of what the Content Store holds and could hold, which are read only at the end of a run.
    pub store_bytes: u64,
    pub capacity_bytes: u64,
}

/// One face of a link or a shared medium. The counts are since the start.
#[derive(Debug, Clone, Default)]
pub struct FaceSample {
    /// The name of the node at the other end, or of the medium.
    pub to: String,
    /// In bits per second, or 0 if the medium states none.
    pub rate: f64,
    pub bytes_out: u64,
    /// The Interests, Data packets and Nacks that have come in, and then those that have gone out.
    pub packets: [u64; 6],
}

const PACKET_NAMES: [&str; 6] =
    ["in_interests", "in_data", "in_nacks", "out_interests", "out_data", "out_nacks"];

/// What all applications have had since the start, warm-up included.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub interests: f64,
    pub hits: f64,
    pub bytes: f64,
    pub delay: Mean,
}

/// A face that has closed keeps its last sample.
#[derive(Clone, Default)]
pub struct State {
    pub at: f64,
    pub nodes: BTreeMap<NodeId, NodeSample>,
    pub faces: BTreeMap<(NodeId, u64), FaceSample>,
}

pub struct Samples {
    warmup: f64,
    step: f64,
    /// The applications' totals and the number of PIT entries at the end of each step.
    series: Vec<(Totals, f64)>,
    at_warmup: Option<State>,
    latest: State,
    /// For each node, the sizes of its PIT since the warm-up, and the largest of them.
    pits: BTreeMap<NodeId, (Mean, u64)>,
}

impl Samples {
    pub fn new(warmup: f64) -> Self {
        let at_warmup = (warmup == 0.0).then(State::default);
        Self {
            warmup,
            step: 1.0,
            series: Vec::new(),
            at_warmup,
            latest: State::default(),
            pits: BTreeMap::new(),
        }
    }

    pub fn latest(&self) -> &State {
        &self.latest
    }

    fn end_of_step(&self) -> f64 {
        self.step * (self.series.len() + 1) as f64
    }

    /// When the host must read the nodes next.
    pub fn next_due(&self) -> f64 {
        if self.at_warmup.is_none() { self.end_of_step().min(self.warmup) } else { self.end_of_step() }
    }

    pub fn add(
        &mut self,
        now: f64,
        totals: Totals,
        nodes: impl Iterator<Item = (NodeId, NodeSample)>,
        faces: impl Iterator<Item = ((NodeId, u64), FaceSample)>,
    ) {
        self.latest.at = now;
        self.latest.nodes.extend(nodes);
        self.latest.faces.extend(faces);
        if now >= self.warmup && self.at_warmup.is_none() {
            self.at_warmup = Some(self.latest.clone());
        }
        while now >= self.end_of_step() {
            self.series.push((totals, self.latest.nodes.values().map(|node| node.pit_entries as f64).sum()));
            for (&id, node) in self.latest.nodes.iter().filter(|_| now > self.warmup) {
                let (mean, peak) = self.pits.entry(id).or_default();
                mean.add(node.pit_entries as f64);
                *peak = node.pit_entries.max(*peak);
            }
            if self.series.len() == MOST_SAMPLES {
                self.series = self.series.iter().skip(1).step_by(2).copied().collect();
                self.step *= 2.0;
            }
        }
    }

    /// The name of a node, or its id if it has not been sampled.
    pub fn name(&self, node: NodeId) -> String {
        self.latest.nodes.get(&node).map_or_else(|| node.0.to_string(), |sample| sample.name.clone())
    }

    /// Each face with what it has carried since the warm-up.
    fn faces(&self) -> impl Iterator<Item = (NodeId, FaceSample)> {
        let before = self.at_warmup.as_ref().unwrap_or(&self.latest);
        self.latest.faces.iter().map(move |(key, face)| {
            let before = before.faces.get(key).cloned().unwrap_or_default();
            let packets = std::array::from_fn(|kind| face.packets[kind].saturating_sub(before.packets[kind]));
            (
                key.0,
                FaceSample {
                    bytes_out: face.bytes_out.saturating_sub(before.bytes_out),
                    packets,
                    ..face.clone()
                },
            )
        })
    }

    /// Each direction of a link that has carried anything.
    pub fn links(&self) -> Vec<LinkLoad> {
        let link = |(node, face): (NodeId, FaceSample)| {
            let (bytes, bits) = (face.bytes_out as f64, face.rate * (self.latest.at - self.warmup));
            let load = if bits > 0.0 { 8.0 * bytes / bits } else { 0.0 };
            (bytes > 0.0).then(|| LinkLoad { from: self.name(node), to: face.to, bytes, load })
        };
        self.faces().filter_map(link).collect()
    }

    /// Whether any packet was sent to a shared medium, and not to one node.
    pub fn has_shared_medium(&self) -> bool {
        let nodes = BTreeSet::from_iter(self.latest.nodes.keys().map(|&node| self.name(node)));
        self.links().iter().any(|link| !nodes.contains(&link.to))
    }

    fn nodes(&self) -> Vec<NodeFigures> {
        let mut packets: BTreeMap<NodeId, [u64; 6]> = BTreeMap::new();
        for (node, face) in self.faces() {
            packets
                .entry(node)
                .or_default()
                .iter_mut()
                .zip(face.packets)
                .for_each(|(sum, more)| *sum += more);
        }
        let before = self.at_warmup.as_ref().unwrap_or(&self.latest);
        let row = |(id, node): (&NodeId, &NodeSample)| {
            let before = before.nodes.get(id).cloned().unwrap_or_default();
            let since = |count: fn(&NodeSample) -> u64| count(node).saturating_sub(count(&before)) as f64;
            let (hits, misses) = (since(|node| node.hits), since(|node| node.misses));
            let (pit, peak) = self.pits.get(id).copied().unwrap_or_default();
            let figures = [
                ("hits", hits),
                ("misses", misses),
                ("hit_ratio", hits / (hits + misses)),
                ("store_packets", node.store_packets as f64),
                ("pit_entries", pit.get()),
                ("peak_pit_entries", peak as f64),
            ];
            let packets = packets.get(id).copied().unwrap_or_default().map(|count| count as f64);
            NodeFigures::new(
                node.name.clone(),
                figures.into_iter().chain(PACKET_NAMES.into_iter().zip(packets)),
            )
        };
        self.latest.nodes.iter().map(row).collect()
    }

    fn over_time(&self) -> Series {
        let column = |figure: &dyn Fn(&Totals, &Totals, f64) -> f64| {
            let earlier = std::iter::once(Totals::default()).chain(self.series.iter().map(|step| step.0));
            let values = earlier.zip(&self.series).map(|(before, (after, pit))| figure(&before, after, *pit));
            values.map(|value| value.is_finite().then_some(value)).collect()
        };
        Series {
            step_s: self.step,
            hit_ratio: column(&|a, b, _| (b.hits - a.hits) / (b.interests - a.interests)),
            answered_ratio: column(&|a, b, _| (b.delay.count - a.delay.count) / (b.interests - a.interests)),
            delay_s: column(&|a, b, _| (b.delay.sum - a.delay.sum) / (b.delay.count - a.delay.count)),
            throughput_mbps: column(&|a, b, _| 8e-6 * (b.bytes - a.bytes) / self.step),
            pit_entries: column(&|_, _, pit| pit),
            ..Series::default()
        }
    }

    /// The figures of the whole network. There are none if the host has taken no sample.
    pub fn figures(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let links = self.links();
        let figures = [
            ("link_bytes", links.iter().map(|link| link.bytes).sum()),
            ("max_link_load", links.iter().map(|link| link.load).fold(0.0, f64::max)),
            ("pit_entries", self.pits.values().map(|(sizes, _)| sizes.get()).sum()),
        ];
        figures.into_iter().filter(|_| !self.latest.nodes.is_empty())
    }

    /// Adds the figures over time, by node and by link to a result.
    pub fn fill_in(&self, result: &mut RunResult) {
        let cache = |node: &NodeSample| CacheContents {
            node: node.name.clone(),
            capacity_bytes: node.capacity_bytes,
            bytes_by_level: vec![node.store_bytes],
        };
        result.series = self.over_time();
        result.links = self.links();
        result.caches =
            self.latest.nodes.values().filter(|node| node.capacity_bytes > 0).map(cache).collect();
        result.nodes = self.nodes();
    }
}
