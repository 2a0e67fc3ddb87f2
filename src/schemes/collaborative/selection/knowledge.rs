//! What each viewers' router knows of the network, and the control messages that tell it.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::loads::hop_count;
use crate::{
    model::{Ability, Hop, NodeId, Topology, World},
    schemes::{Context, Message},
};

#[derive(Serialize, Deserialize)]
pub enum Note {
    /// The loads of the links that a router sends data on, in the order of its hops. It spreads from
    /// neighbour to neighbour and gets no reply.
    Report {
        router: u32,
        loads: Vec<f32>,
    },
    Probe,
    /// The reply to a probe: the delay of the path.
    Echo(f32),
}

impl Note {
    pub fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("a vector has room for any note")
    }

    pub fn decode(message: &Message) -> Option<Self> {
        postcard::from_bytes(&message.body).ok()
    }
}

pub struct Knowledge {
    /// LinkShare's local tables: by viewers' router, the load of each hop.
    pub tables: BTreeMap<NodeId, Vec<f64>>,
    /// The latest echo, by viewers' router and cache.
    pub delays: BTreeMap<(NodeId, NodeId), f64>,
    turn: usize,
}

impl Knowledge {
    pub fn new(world: &World) -> Self {
        // In a user's own scenario a request may start at any router.
        let anywhere = world.topology.routers().filter(|_| !world.can(Ability::Viewers));
        let mut edges = BTreeSet::from_iter(world.viewers.iter().map(|viewer| viewer.edge).chain(anywhere));
        edges.extend(world.destinations());
        let tables = edges.into_iter().map(|edge| (edge, vec![0.0; hop_count(world)])).collect();
        Self { tables, delays: BTreeMap::new(), turn: 0 }
    }

    /// Those whose turn it is to report or to probe. In a scenario file all do, as in the paper. A user's own
    /// links may be slow and their queues short, so there one router does at a time.
    fn speakers(&mut self, world: &World, all: impl Iterator<Item = NodeId>) -> Vec<NodeId> {
        let all: Vec<NodeId> = all.collect();
        self.turn += 1;
        if world.can(Ability::Negotiation) || all.is_empty() { all } else { vec![all[self.turn % all.len()]] }
    }

    pub fn send_reports(&mut self, context: &mut Context<'_>, loads: &[f64]) {
        let topology = &context.world.topology;
        for router in self.speakers(context.world, topology.routers()) {
            let own = topology.hops_from(router).iter().map(|hop| loads[hop.reverse().index()] as f32);
            self.on_report(context, router, router, own.collect());
        }
    }

    /// Notes a router's report at a node, and passes it down the tree of the routes to that router.
    pub fn on_report(&mut self, context: &mut Context<'_>, node: NodeId, router: NodeId, loads: Vec<f32>) {
        let topology = &context.world.topology;
        if let Some(table) = self.tables.get_mut(&node) {
            for (hop, &load) in topology.hops_from(router).iter().zip(&loads) {
                table[hop.reverse().index()] = load.into();
            }
        }
        let report = Note::Report { router: router.0, loads };
        for hop in self.onward(topology, node, router) {
            context.send(node, topology.to(hop), report.encode());
        }
    }

    /// The hops on which a node passes on a router's report.
    pub fn onward(&self, topology: &Topology, node: NodeId, router: NodeId) -> impl Iterator<Item = Hop> {
        topology.hops_from(node).iter().copied().filter(move |&hop| {
            let neighbour = topology.to(hop);
            let has_use = topology.hops_from(neighbour).len() > 1 || self.tables.contains_key(&neighbour);
            has_use && topology.next_hop(neighbour, router) == Some(hop.reverse())
        })
    }

    pub fn send_probes(&mut self, context: &mut Context<'_>) {
        let (world, edges) = (context.world, Vec::from_iter(self.tables.keys().copied()));
        for edge in self.speakers(world, edges.into_iter()) {
            world
                .caches()
                .filter(|&cache| cache != edge)
                .for_each(|cache| context.send(edge, cache, Note::Probe.encode()));
        }
    }
}
