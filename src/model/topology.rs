//! The network: routers, the viewers' devices that hang off them, links, and default routes.

use std::sync::OnceLock;

use petgraph::{
    algo::kosaraju_scc,
    graph::{DiGraph, NodeIndex},
};
use rustc_hash::FxHashMap;

use super::{BitRate, Course, Seconds, routes::Tree};
use crate::{Error, Result};

pub const MOST_ROUTERS: u64 = 100_000;

/// A router or a viewer's device. Routers come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

/// A full-duplex link. Links between routers come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u32);

/// One direction of a link. Routes list hops as Interests take them; data comes back on the reverse.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hop(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl LinkId {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The direction from the link's first end to its second.
    pub fn forward(self) -> Hop {
        Hop(self.0 * 2)
    }
}

impl Hop {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn link(self) -> LinkId {
        LinkId(self.0 / 2)
    }

    pub fn reverse(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    pub name: String,
    /// Where to draw it, as (x, y) with y upward.
    pub position: Option<(f64, f64)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    pub ends: [NodeId; 2],
    /// In each direction.
    pub rate: BitRate,
    /// One way.
    pub delay: Seconds,
    /// The routing weight.
    pub metric: f64,
    /// Packets that each end's queue holds in ndnSIM.
    pub queue: u32,
    /// The share of packets lost in ndnSIM.
    pub loss: f64,
    pub up: bool,
    /// What its rate and delay follow, if they vary.
    pub course: Option<Course>,
}

impl Link {
    /// A working link of weight 1, with ns-3's default queue and no loss.
    pub fn new(ends: [NodeId; 2], rate: BitRate, delay: Seconds) -> Self {
        Self { ends, rate, delay, metric: 1.0, queue: 100, loss: 0.0, up: true, course: None }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Topology {
    nodes: Vec<Node>,
    links: Vec<Link>,
    by_name: FxHashMap<String, NodeId>,
    /// For each router, its hops to other routers.
    hops: Vec<Vec<Hop>>,
    /// The same hops, for petgraph's algorithms.
    graph: DiGraph<(), Hop>,
    router_links: usize,
    /// For each router, the default routes toward it, worked out on first use.
    trees: Vec<OnceLock<Tree>>,
}

impl Topology {
    /// The router of that name, added if it is new. Routers are added before any device.
    pub fn add_router(&mut self, name: &str, position: Option<(f64, f64)>) -> NodeId {
        debug_assert_eq!(self.nodes.len(), self.hops.len());
        *self.by_name.entry(name.to_owned()).or_insert_with(|| {
            self.nodes.push(Node { name: name.to_owned(), position });
            self.hops.push(Vec::new());
            self.graph.add_node(());
            self.trees.push(OnceLock::new());
            NodeId(self.nodes.len() as u32 - 1)
        })
    }

    /// A further name by which the router is found, unless another has it.
    pub fn add_alias(&mut self, alias: &str, router: NodeId) {
        self.by_name.entry(alias.to_owned()).or_insert(router);
    }

    /// Joins two routers. Links are added before any device, and before any route is asked for.
    pub fn add_link(&mut self, link: Link) -> LinkId {
        debug_assert_eq!(self.links.len(), self.router_links);
        let id = LinkId(self.links.len() as u32);
        let [a, b] = link.ends;
        for (from, to, hop) in [(a, b, id.forward()), (b, a, id.forward().reverse())] {
            self.hops[from.index()].push(hop);
            self.graph.add_edge(from.0.into(), to.0.into(), hop);
        }
        self.links.push(link);
        self.router_links += 1;
        id
    }

    /// Hangs a viewer's device off a router, and returns the hop from the device to it.
    pub fn add_device(&mut self, name: String, router: NodeId, rate: BitRate, delay: Seconds) -> Hop {
        let device = NodeId(self.nodes.len() as u32);
        self.nodes.push(Node { name, position: None });
        self.links.push(Link::new([device, router], rate, delay));
        LinkId(self.links.len() as u32 - 1).forward()
    }

    /// Hangs the device at the start of this hop off another router.
    pub fn move_device(&mut self, access: Hop, router: NodeId) {
        self.links[access.link().index()].ends[1] = router;
    }

    /// Changes a link, and forgets the routes if it went up or down or its weight changed.
    pub fn change_link(&mut self, id: LinkId, change: impl FnOnce(&mut Link)) {
        let link = &mut self.links[id.index()];
        let before = (link.up, link.metric);
        change(link);
        if before != (link.up, link.metric) {
            self.trees.fill_with(OnceLock::new);
        }
    }

    /// Routers and devices.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Links between routers, then access links.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    pub fn router_links(&self) -> &[Link] {
        &self.links[..self.router_links]
    }

    pub fn router_count(&self) -> usize {
        self.hops.len()
    }

    pub fn routers(&self) -> impl Iterator<Item = NodeId> + Clone + use<> {
        (0..self.hops.len() as u32).map(NodeId)
    }

    pub fn is_router(&self, node: NodeId) -> bool {
        node.index() < self.hops.len()
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.nodes[node.index()].name
    }

    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.by_name.get(name).copied()
    }

    /// The router of that name, or an error that lists some of those that exist.
    pub fn router(&self, name: &str) -> Result<NodeId> {
        self.find(name).ok_or_else(|| self.unknown_node(name))
    }

    pub fn unknown_node(&self, name: &str) -> Error {
        const SHOWN: usize = 20;
        let names = self.routers().take(SHOWN).map(|node| self.name(node));
        Error::unknown("node", name, names.chain((self.router_count() > SHOWN).then_some("...")))
    }

    pub fn link(&self, hop: Hop) -> &Link {
        &self.links[hop.link().index()]
    }

    pub fn from(&self, hop: Hop) -> NodeId {
        self.link(hop).ends[hop.index() & 1]
    }

    pub fn to(&self, hop: Hop) -> NodeId {
        self.from(hop.reverse())
    }

    /// A router's hops to other routers, failed links included.
    pub fn hops_from(&self, router: NodeId) -> &[Hop] {
        &self.hops[router.index()]
    }

    /// The routers under their own numbers, with an edge for each hop, failed links included.
    pub fn graph(&self) -> &DiGraph<(), Hop> {
        &self.graph
    }

    pub fn hop_between(&self, from: NodeId, to: NodeId) -> Option<Hop> {
        self.hops_from(from).iter().copied().find(|&hop| self.to(hop) == to)
    }

    /// The routers of each connected part, in order; the largest part first.
    pub fn parts(&self) -> Vec<Vec<NodeId>> {
        let routers =
            |part: Vec<NodeIndex>| part.into_iter().map(|node| NodeId(node.index() as u32)).collect();
        let mut parts: Vec<Vec<NodeId>> = kosaraju_scc(&self.graph).into_iter().map(routers).collect();
        parts.iter_mut().for_each(|part| part.sort_unstable());
        parts.sort_by_key(|part| (std::cmp::Reverse(part.len()), part[0]));
        parts
    }

    /// The default routes toward a router: least total metric over the links that are up.
    pub fn toward(&self, router: NodeId) -> &Tree {
        self.trees[router.index()].get_or_init(|| Tree::new(self, router, |hop| Some(self.link(hop).metric)))
    }

    /// Takes these for the default routes toward a router, until a link changes.
    pub fn set_routes(&mut self, router: NodeId, routes: Tree) {
        self.trees[router.index()] = routes.into();
    }

    /// The direction of a link that leads to a node, if there is such a link and it ends there.
    pub fn arriving(&self, link: LinkId, node: NodeId) -> Option<Hop> {
        self.links.get(link.index())?;
        [link.forward(), link.forward().reverse()].into_iter().find(|&hop| self.to(hop) == node)
    }

    /// The first hop of the default route between any two nodes, devices included.
    pub fn next_hop(&self, from: NodeId, to: NodeId) -> Option<Hop> {
        let access =
            |device: NodeId| LinkId((device.index() - self.hops.len() + self.router_links) as u32).forward();
        if from == to {
            None
        } else if !self.is_router(from) {
            Some(access(from))
        } else if self.is_router(to) {
            self.toward(to).next_hop(from)
        } else if self.to(access(to)) == from {
            Some(access(to).reverse())
        } else {
            self.toward(self.to(access(to))).next_hop(from)
        }
    }

    /// The default route between two routers; empty from a router to itself.
    pub fn route(&self, from: NodeId, to: NodeId) -> Option<Vec<Hop>> {
        self.toward(to).path(self, from)
    }
}
