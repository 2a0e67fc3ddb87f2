//! Computes the results of link reports and probes without simulating the messages.
//!
//! Where a message takes just its links' delays, and those never change, it is known when each one arrives
//! and what it says. A router then looks up the few that a choice needs, of the tens of thousands that a round
//! sends on a hundred routers. Its choices and the bytes that are counted stay the same.

use std::collections::{BTreeMap, VecDeque};

use super::{
    Rule,
    knowledge::{Knowledge, Note},
    loads::{History, echo},
};
use crate::{
    model::{Hop, NodeId, World},
    schemes::wire::{HEADER_BYTES, arrival},
};

/// The reports, or the probes, that leave in one round.
struct Wave {
    sent: f64,
    /// For reports: by hop.
    loads: Vec<f32>,
}

pub struct Reckoning {
    rule: Rule,
    /// From the last that has arrived everywhere.
    waves: VecDeque<Wave>,
    /// No wave takes this long.
    pub span: f64,
    wave_bytes: f64,
    /// Of the waves before those, since the warm-up.
    past_bytes: f64,
    /// By viewers' router and hop, when the report in its table was sent.
    heard: BTreeMap<NodeId, Vec<f64>>,
}

impl Reckoning {
    /// `None` if the rule sends nothing, or if its messages may be lost or their ways may change.
    pub fn new(rule: Rule, world: &World, knowledge: &Knowledge) -> Option<Self> {
        let steady = world.has_steady_trunks() && (rule == Rule::LinkShare || !world.has_cache_failures());
        if !steady || !matches!(rule, Rule::LinkShare | Rule::EndToEnd) {
            return None;
        }
        let (mut longest, mut wave_bytes) = (0.0_f64, 0.0);
        crossings(rule, world, knowledge, 0.0, |time, _, bytes| {
            (longest, wave_bytes) = (longest.max(time), wave_bytes + bytes);
        });
        let never = |(&edge, table): (&NodeId, &Vec<f64>)| (edge, vec![f64::NEG_INFINITY; table.len()]);
        Some(Self {
            rule,
            waves: VecDeque::new(),
            // With room for the clock's rounding.
            span: longest * 1.001 + 1e-4,
            wave_bytes,
            past_bytes: 0.0,
            heard: knowledge.tables.iter().map(never).collect(),
        })
    }

    /// `loads` are what reports say, by hop.
    pub fn send(&mut self, world: &World, knowledge: &Knowledge, now: f64, loads: &[f64]) {
        self.waves.push_back(Wave { sent: now, loads: loads.iter().map(|&load| load as f32).collect() });
        while self.waves.get(1).is_some_and(|next| next.sent + self.span < now) {
            self.past_bytes += self.bytes_of(world, knowledge, self.waves[0].sent, now);
            self.waves.pop_front();
        }
    }

    /// Over all links, since the warm-up.
    pub fn bytes(&self, world: &World, knowledge: &Knowledge, now: f64) -> f64 {
        let recent = self.waves.iter().map(|wave| self.bytes_of(world, knowledge, wave.sent, now));
        self.past_bytes + recent.sum::<f64>()
    }

    fn bytes_of(&self, world: &World, knowledge: &Knowledge, sent: f64, now: f64) -> f64 {
        let (measured, mut total) = (world.warmup.0..now, 0.0);
        if measured.contains(&sent) && measured.contains(&(sent + self.span)) {
            return self.wave_bytes;
        }
        if sent + self.span >= measured.start {
            crossings(self.rule, world, knowledge, sent, |time, _, bytes| {
                total += if measured.contains(&time) { bytes } else { 0.0 };
            });
        }
        total
    }

    /// The last wave of which a message has arrived before a time. At the same time a round's end comes first.
    fn latest(&self, before: f64, arrival: impl Fn(f64) -> f64) -> Option<&Wave> {
        self.waves.iter().rfind(|wave| wave.sent + self.span < before || arrival(wave.sent) < before)
    }

    /// Brings one entry of a router's table up to date with the reports that have reached it before a time.
    pub fn hear_report(
        &mut self,
        world: &World,
        knowledge: &mut Knowledge,
        edge: NodeId,
        hop: Hop,
        before: f64,
    ) -> Option<()> {
        let reporter = world.topology.to(hop);
        world.topology.toward(reporter).cost(edge).is_finite().then_some(())?;
        let way = || world.topology.route(edge, reporter).unwrap_or_default();
        let wave = self.latest(before, |sent| arrival(world, sent, way().iter().rev()))?;
        let (sent, load) = (wave.sent, wave.loads[hop.index()]);
        if std::mem::replace(&mut self.heard.get_mut(&edge)?[hop.index()], sent) < sent {
            knowledge.tables.get_mut(&edge)?[hop.index()] = load.into();
        }
        Some(())
    }

    /// What the last echo from a cache says, of those that have reached a router before a time.
    pub fn echo(
        &self,
        world: &World,
        history: &History,
        background: f64,
        [edge, cache]: [NodeId; 2],
        before: f64,
    ) -> Option<f32> {
        let way =
            world.topology.route(edge, cache).filter(|_| cache != edge && world.capacity(cache).0 > 0)?;
        let wave = self.latest(before, |sent| arrival(world, sent, way.iter().chain(way.iter().rev())))?;
        let probed = arrival(world, wave.sent, way.iter());
        Some(echo(world, &way, background, |hop| history.load(hop, probed)))
    }
}

/// The share of a wave's bytes that each hop carries.
pub fn shares(rule: Rule, world: &World, knowledge: &Knowledge) -> Vec<(Hop, f64)> {
    let mut by_hop = vec![0.0; 2 * world.topology.links().len()];
    crossings(rule, world, knowledge, 0.0, |_, hop, bytes| by_hop[hop.index()] += bytes);
    let total: f64 = by_hop.iter().sum();
    (0..)
        .map(Hop)
        .zip(by_hop)
        .filter(|&(_, bytes)| bytes > 0.0)
        .map(|(hop, bytes)| (hop, bytes / total))
        .collect()
}

/// Tells `visit` when each message of a wave has crossed a link, which way it went, and its bytes.
fn crossings(
    rule: Rule,
    world: &World,
    knowledge: &Knowledge,
    sent: f64,
    mut visit: impl FnMut(f64, Hop, f64),
) {
    let topology = &world.topology;
    let size = |note: Note| (HEADER_BYTES + note.encode().len()) as f64;
    if rule == Rule::LinkShare {
        for router in topology.routers() {
            let bytes =
                size(Note::Report { router: router.0, loads: vec![0.0; topology.hops_from(router).len()] });
            let mut reached = vec![(router, sent)];
            while let Some((node, time)) = reached.pop() {
                for hop in knowledge.onward(topology, node, router) {
                    let time = arrival(world, time, [hop].iter());
                    visit(time, hop, bytes);
                    reached.push((topology.to(hop), time));
                }
            }
        }
        return;
    }
    let (probe, echo) = (size(Note::Probe), size(Note::Echo(0.0)));
    for &edge in knowledge.tables.keys() {
        for way in world.caches().filter_map(|cache| topology.route(edge, cache)) {
            let mut time = sent;
            for (hop, bytes) in
                way.iter().map(|&hop| (hop, probe)).chain(way.iter().rev().map(|hop| (hop.reverse(), echo)))
            {
                time = arrival(world, time, [hop].iter());
                visit(time, hop, bytes);
            }
        }
    }
}
