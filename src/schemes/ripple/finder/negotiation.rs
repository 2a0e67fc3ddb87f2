//! The steps of RippleFinder as messages between routers. Whoever drives it carries the messages of one
//! step, by a call or over the network, and then asks for the next.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::edge::{Candidate, Nominator};
use crate::{
    model::{Bytes, Demand, ItemId, NodeId, Placement, World},
    schemes::{Plan, ripple::paths::paths},
};

/// A candidate takes at most 23 bytes, so this many leave a message within one packet.
pub const MOST_CANDIDATES: usize = 360;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Note {
    /// Step 2, to a router: how much room has it?
    Discover,
    /// Steps 2 and 6, to the edge: the bytes that the path may count on.
    Volume(u64),
    /// Step 4, to a router: one part of the table of this iteration, which replaces any earlier table.
    Candidates(u32, Vec<Candidate>),
}

#[derive(Debug, Clone)]
pub struct Envelope {
    pub from: NodeId,
    pub to: NodeId,
    pub path: usize,
    pub note: Note,
}

/// The latest candidate table of one path.
struct Offer {
    edge: NodeId,
    iteration: u32,
    candidates: Vec<Candidate>,
}

#[derive(Default)]
struct Router {
    /// The edges that have asked for its room and have no answer yet, each with the path.
    askers: Vec<(NodeId, usize)>,
    /// By path.
    offers: BTreeMap<usize, Offer>,
    /// Whether a table has come since it last chose.
    stale: bool,
    kept: BTreeSet<u32>,
}

impl Router {
    /// Step 5: it sums an item's utility over the paths that offer it, and keeps the best.
    fn choose(&mut self, mut room: u64) {
        let mut merged: BTreeMap<u32, Candidate> = BTreeMap::new();
        for candidate in self.offers.values().flat_map(|offer| &offer.candidates) {
            merged
                .entry(candidate.item)
                .and_modify(|sum| sum.utility += candidate.utility)
                .or_insert(*candidate);
        }
        let mut table = Vec::from_iter(merged.into_values());
        table.sort_by(|a, b| b.utility.total_cmp(&a.utility));
        table.retain(|candidate| room.checked_sub(candidate.bytes).inspect(|&left| room = left).is_some());
        self.kept = table.iter().map(|candidate| candidate.item).collect();
    }

    /// Steps 2, 5 and 6. A path whose candidates are all kept hears nothing: cutting off the gap at the end
    /// of each table would wear it down with each pass.
    fn answer(&mut self, node: NodeId, capacity: Bytes) -> Vec<Envelope> {
        let message = |to, path, bytes| Envelope { from: node, to, path, note: Note::Volume(bytes) };
        let mut messages =
            Vec::from_iter(self.askers.drain(..).map(|(edge, path)| message(edge, path, capacity.0)));
        if std::mem::take(&mut self.stale) {
            self.choose(capacity.0);
            for (&path, offer) in &self.offers {
                let kept = offer.candidates.iter().filter(|candidate| self.kept.contains(&candidate.item));
                if kept.clone().count() < offer.candidates.len() {
                    messages.push(message(offer.edge, path, kept.map(|candidate| candidate.bytes).sum()));
                }
            }
        }
        messages
    }
}

pub struct Negotiation {
    nominators: Vec<Nominator>,
    routers: BTreeMap<NodeId, Router>,
    /// The edges write in the even steps, and the routers answer in the odd ones.
    steps: u32,
}

impl Negotiation {
    pub fn new(world: &World, demand: &Demand) -> Self {
        let paths = paths(world, &demand.fetches(&world.catalog));
        let nominators = Nominator::all(world, &paths);
        Self { nominators, routers: BTreeMap::new(), steps: 0 }
    }

    /// The times that the routers have chosen.
    pub fn iterations(&self) -> u32 {
        (self.steps / 2).saturating_sub(1)
    }

    /// The messages of the next step, or `None` once nobody has anything to say.
    pub fn step(&mut self, world: &World) -> Option<Vec<Envelope>> {
        let mut messages = Vec::new();
        if self.steps % 2 == 1 {
            for (&node, router) in &mut self.routers {
                messages.extend(router.answer(node, world.capacity(node)));
            }
        } else {
            for (path, nominator) in self.nominators.iter_mut().enumerate() {
                let from = nominator.edge;
                let mut write = |to, note| messages.push(Envelope { from, to, path, note });
                match self.steps {
                    0 => nominator.routers.iter().for_each(|&router| write(router, Note::Discover)),
                    2 => nominator.drop_oversized(),
                    _ => {}
                }
                for (router, table) in nominator.nominate() {
                    // An empty table withdraws the last one, so it takes a message too.
                    for part in table.chunks(MOST_CANDIDATES).chain(table.is_empty().then_some(&[][..])) {
                        write(router, Note::Candidates(self.steps / 2, part.to_vec()));
                    }
                }
            }
        }
        self.steps += 1;
        (!messages.is_empty()).then_some(messages)
    }

    /// Each message must come at most once.
    pub fn deliver(&mut self, Envelope { from, to, path, note }: Envelope) {
        match note {
            Note::Discover => self.routers.entry(to).or_default().askers.push((from, path)),
            Note::Volume(bytes) => self.nominators[path].on_volume(from, Bytes(bytes)),
            Note::Candidates(iteration, candidates) => {
                let router = self.routers.entry(to).or_default();
                router.stale = true;
                match router.offers.get_mut(&path).filter(|offer| offer.iteration == iteration) {
                    Some(offer) => offer.candidates.extend(candidates),
                    None => _ = router.offers.insert(path, Offer { edge: from, iteration, candidates }),
                }
            }
        }
    }

    /// What the routers have last chosen.
    pub fn plan(&self, world: &World, is_shown: bool) -> Plan {
        let mut placement = Placement::default();
        for (&node, router) in &self.routers {
            router.kept.iter().for_each(|&item| placement.insert(node, ItemId(item)));
        }
        if !is_shown {
            return Plan { placement, ..Plan::default() };
        }
        Nominator::assess(&self.nominators, world, placement, self.iterations().max(1))
    }
}
