//! Works out when CaVe-CoP's messages arrive and how many bytes they put on the links, without simulating them.
//!
//! That is possible where each message takes just its links' delays, nothing fails, and every reply is back
//! within half a period. On a hundred routers it saves a hundred thousand link crossings in each period. The
//! parties' choices and the bytes that are counted stay the same.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::{bulletin::Bulletin, message::Query, router::route};
use crate::{
    model::{Hop, NodeId, Viewer, ViewerId, World},
    schemes::wire::{HEADER_BYTES, arrival, size},
};

/// The route from a viewers' router to another router.
#[derive(Default)]
struct Way {
    hops: Vec<Hop>,
    /// The bytes of the queries and of the replies on it, since they were last taken.
    bytes: [u64; 2],
}

/// The status replies that one router reads in a round.
#[derive(Default, Clone)]
struct Listener {
    /// For each reply, the router whose status it has, and the nearest asker whose reply passes the listener.
    replies: Vec<(NodeId, NodeId)>,
    /// Whether the listener has been handed every reply of the latest round.
    is_done: bool,
}

pub struct Reckoning {
    /// False once another host has taken over the run.
    pub is_on: bool,
    /// No query and its reply take this long together.
    span: f64,
    /// By viewer, whether its own link is steady and short enough.
    covered: Vec<bool>,
    /// By router and then by destination. A router without viewers has none.
    ways: Vec<Vec<Way>>,
    /// By link, for the viewers' own links: the bytes of the queries and of the replies since they were last taken.
    access_bytes: Vec<[u64; 2]>,
    /// For the messages that are under way as the warm-up or the run ends: when each has crossed each hop, with its bytes.
    crossings: Vec<(f64, Hop, u64)>,
    /// Over all links, from the warm-up until the end.
    pub measured_bytes: u64,
    /// When the latest status round began, and each router that asked in it with the routers that it asked.
    asked_at: f64,
    askers: Vec<(NodeId, Vec<NodeId>)>,
    /// By router.
    listeners: Vec<Listener>,
}

/// The routers that a viewers' router asks for their status: itself, and those on its ways to the sources.
pub fn asked_by(world: &World, edge: NodeId, sources: &BTreeSet<NodeId>) -> BTreeSet<NodeId> {
    let ways = sources.iter().flat_map(|&source| route(world, edge, source));
    ways.map(|hop| world.topology.to(hop)).chain([edge]).collect()
}

impl Reckoning {
    /// `None` if a message may be lost, may take another way, or may not be back within `interval`.
    pub fn new(world: &World, interval: f64, sources: &BTreeSet<NodeId>) -> Option<Self> {
        if !world.has_steady_trunks() || world.has_cache_failures() || !world.destinations().is_empty() {
            return None;
        }
        let topology = &world.topology;
        let mut ways = Vec::from_iter(topology.routers().map(|_| Vec::new()));
        for edge in BTreeSet::from_iter(world.viewers.iter().map(|viewer| viewer.edge)) {
            ways[edge.index()].resize_with(topology.router_count(), Way::default);
            for router in asked_by(world, edge, sources) {
                ways[edge.index()][router.index()].hops = topology.route(edge, router)?;
            }
        }
        // With room for the clock's rounding.
        let round_trip = |hops: &[Hop]| 2.002 * arrival(world, 0.0, hops.iter()) + 1e-4;
        let trunks = ways.iter().flatten().map(|way| round_trip(&way.hops)).fold(0.0, f64::max);
        let access = |viewer: &Viewer| {
            let time = trunks + round_trip(&[viewer.access]);
            (world.is_steady(viewer.access.link()) && time < interval).then_some(time)
        };
        (trunks < interval).then(|| Self {
            is_on: true,
            span: world.viewers.iter().filter_map(access).fold(trunks, f64::max),
            covered: world.viewers.iter().map(|viewer| access(viewer).is_some()).collect(),
            ways,
            access_bytes: vec![[0; 2]; topology.links().len()],
            crossings: Vec::new(),
            measured_bytes: 0,
            asked_at: 0.0,
            askers: Vec::new(),
            listeners: vec![Listener::default(); topology.router_count()],
        })
    }

    /// Whether a viewer's messages can be worked out.
    pub fn covers(&self, viewer: ViewerId) -> bool {
        self.is_on && self.covered.get(viewer.index()) == Some(&true)
    }

    /// Counts a viewer's query and any reply, given the lengths of their bodies. Returns the hops beyond the viewer's router.
    #[inline]
    pub fn count(
        &mut self,
        world: &World,
        now: f64,
        viewer: &Viewer,
        asked: NodeId,
        query: usize,
        reply: Option<usize>,
    ) -> &[Hop] {
        self.cross(world, now, Some(viewer.access), [viewer.edge, asked], packets(query, reply))
    }

    #[inline]
    fn cross(
        &mut self,
        world: &World,
        now: f64,
        access: Option<Hop>,
        [edge, asked]: [NodeId; 2],
        bytes: [u64; 2],
    ) -> &[Hop] {
        let (way, measured) = (&mut self.ways[edge.index()][asked.index()], world.warmup.0..world.duration.0);
        let is_measured = measured.contains(&now) && measured.contains(&(now + self.span));
        if is_measured || now + self.span < measured.start {
            add(&mut way.bytes, bytes);
            access.iter().for_each(|hop| add(&mut self.access_bytes[hop.link().index()], bytes));
            let links = if is_measured { way.hops.len() as u64 + u64::from(access.is_some()) } else { 0 };
            self.measured_bytes += links * (bytes[0] + bytes[1]);
        } else {
            let (there, mut time) = (access.iter().chain(&way.hops), now);
            let back = there.clone().rev().map(|hop| (hop.reverse(), bytes[1]));
            for (hop, bytes) in there.map(|&hop| (hop, bytes[0])).chain(back) {
                time = arrival(world, time, [hop].iter());
                self.measured_bytes += if measured.contains(&time) { bytes } else { 0 };
                self.crossings.push((time, hop, bytes));
            }
        }
        &way.hops
    }

    /// Begins a status round. The bulletins must not change until every router has been handed its replies.
    pub fn ask_for_status(
        &mut self,
        world: &World,
        now: f64,
        edges: BTreeSet<NodeId>,
        sources: &BTreeSet<NodeId>,
        bulletins: &[Bulletin],
    ) {
        if !self.askers.iter().map(|(edge, _)| edge).eq(&edges) {
            self.find_listeners(world, edges, sources);
        }
        self.asked_at = now;
        self.listeners.iter_mut().for_each(|listener| listener.is_done = false);
        let bytes = Vec::from_iter(
            bulletins.iter().map(|bulletin| packets(size(&Query::Status), Some(bulletin.reply_bytes()))),
        );
        let askers = std::mem::take(&mut self.askers);
        for (edge, asked) in &askers {
            asked
                .iter()
                .for_each(|&router| _ = self.cross(world, now, None, [*edge, router], bytes[router.index()]));
        }
        self.askers = askers;
    }

    fn find_listeners(&mut self, world: &World, edges: BTreeSet<NodeId>, sources: &BTreeSet<NodeId>) {
        let mut known = BTreeMap::from_iter(self.askers.drain(..));
        let asked = |edge| {
            (edge, known.remove(&edge).unwrap_or_else(|| Vec::from_iter(asked_by(world, edge, sources))))
        };
        self.askers = edges.into_iter().map(asked).collect();
        let mut nearest: FxHashMap<(NodeId, NodeId), (f64, NodeId)> = FxHashMap::default();
        for (edge, asked) in &self.askers {
            for &router in asked {
                let hops = &self.ways[edge.index()][router.index()].hops;
                let this = (arrival(world, 0.0, hops.iter()), *edge);
                for passed in hops.iter().map(|&hop| world.topology.from(hop)).chain([*edge]) {
                    let best = nearest.entry((passed, router)).or_insert(this);
                    *best = if this.0 < best.0 { this } else { *best };
                }
            }
        }
        self.listeners.iter_mut().for_each(|listener| listener.replies.clear());
        for ((listener, router), (_, asker)) in nearest {
            self.listeners[listener.index()].replies.push((router, asker));
        }
    }

    /// The routers whose status of the latest round has reached this one before a time. Some may have been
    /// listed by an earlier call.
    pub fn arrived<'a>(
        &'a mut self,
        world: &'a World,
        now: f64,
        router: NodeId,
    ) -> impl Iterator<Item = NodeId> + 'a {
        let (listener, ways, sent) = (&mut self.listeners[router.index()], &self.ways, self.asked_at);
        let is_over = now > sent + self.span;
        let replies =
            if std::mem::replace(&mut listener.is_done, is_over) { &[] } else { &listener.replies[..] };
        let has_come = move |&&(of, asker): &&(NodeId, NodeId)| {
            let there = &ways[asker.index()][of.index()].hops;
            let back = there.iter().rev().take_while(|&&hop| world.topology.to(hop) != router);
            is_over || arrival(world, sent, there.iter().chain(back)) < now
        };
        replies.iter().filter(has_come).map(|&(of, _)| of)
    }

    /// Adds to each hop the bytes that it has carried since the last call.
    pub fn take_bytes(&mut self, world: &World, now: f64, by_hop: &mut [f64]) {
        for (_, hop, bytes) in self.crossings.extract_if(.., |(time, ..)| *time < now) {
            by_hop[hop.index()] += bytes as f64;
        }
        let mut take = |hops: &[Hop], bytes: &mut [u64; 2]| {
            let [queries, replies] = std::mem::take(bytes);
            for hop in hops {
                by_hop[hop.index()] += queries as f64;
                by_hop[hop.reverse().index()] += replies as f64;
            }
        };
        self.ways.iter_mut().flatten().for_each(|way| take(&way.hops, &mut way.bytes));
        for viewer in world.viewers.iter().take(self.covered.len()) {
            take(&[viewer.access], &mut self.access_bytes[viewer.access.link().index()]);
        }
    }
}

/// The bytes of a query's packet and of its reply's, from the lengths of their bodies.
fn packets(query: usize, reply: Option<usize>) -> [u64; 2] {
    [HEADER_BYTES + query, reply.map_or(0, |reply| HEADER_BYTES + reply)].map(|bytes| bytes as u64)
}

fn add(sums: &mut [u64; 2], bytes: [u64; 2]) {
    *sums = [sums[0] + bytes[0], sums[1] + bytes[1]];
}
