//! A user's network, as the host has read it from ns-3, turned into a world.

use rustc_hash::FxHashMap;

use crate::{
    Error, Result,
    model::{DETOUR, Hop, Link, LinkId, NodeId, Topology, Tree, World},
};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Survey {
    /// For each node, its name and whether the scheme runs there.
    pub nodes: Vec<(String, bool)>,
    /// Each link, and whether it is a shared medium, on which more nodes than its two ends hear a packet.
    pub links: Vec<(Link, bool)>,
    pub prefixes: Vec<Prefix>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Prefix {
    pub name: Box<[u8]>,
    pub producers: Vec<NodeId>,
    /// By node, the link of its best route for the prefix.
    pub routes: Vec<Option<LinkId>>,
    /// Whether these were the last producers of the prefix, and have stopped.
    pub has_stopped: bool,
}

impl Survey {
    pub fn check(&self) -> Result<()> {
        let is_node = |node: &NodeId| node.index() < self.nodes.len();
        let leaves = |(node, link): (u32, &Option<LinkId>)| {
            link.is_none_or(|link| {
                self.links.get(link.index()).is_some_and(|(link, _)| link.ends.contains(&NodeId(node)))
            })
        };
        let sound = |link: &Link| {
            link.ends.iter().all(is_node) && link.rate.0 > 0.0 && link.delay.0 >= 0.0 && link.metric >= 0.0
        };
        let faults = [
            (
                !self.links.iter().all(|(link, _)| sound(link)),
                "a link needs two of the nodes, a rate above 0, and a delay and a metric from 0 up",
            ),
            (
                self.prefixes
                    .iter()
                    .any(|prefix| prefix.producers.is_empty() || !prefix.producers.iter().all(is_node)),
                "a prefix needs producers among the nodes",
            ),
            (
                self.prefixes.iter().any(|prefix| {
                    prefix.routes.len() != self.nodes.len() || !(0..).zip(&prefix.routes).all(leaves)
                }),
                "a route must be on one of its node's links",
            ),
        ];
        faults.iter().find(|(found, _)| *found).map_or(Ok(()), |(_, cause)| Err(Error::failure(cause)))
    }

    /// Whether the nodes and links are the same, whatever their rates and routes.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        let ends = |(link, _): &(Link, bool)| link.ends;
        self.nodes.len() == other.nodes.len() && self.links.iter().map(ends).eq(other.links.iter().map(ends))
    }

    /// Carries over the prefixes of an earlier survey that nobody produces any more. Their names keep their
    /// place in the scheme, so that the caches go on answering for them.
    pub fn keep_stopped(&mut self, earlier: &Self) {
        let same_links = self.has_shape_of(earlier);
        for prefix in &earlier.prefixes {
            let is_served =
                self.prefixes.iter().any(|now| !now.has_stopped && prefix.name.starts_with(&now.name));
            if !is_served && prefix.producers.iter().all(|node| node.index() < self.nodes.len()) {
                let routes = if same_links { prefix.routes.clone() } else { vec![None; self.nodes.len()] };
                self.prefixes.push(Prefix { routes, has_stopped: true, ..prefix.clone() });
            }
        }
    }

    /// Whether these nodes are listed as producers only for prefixes that they have stopped to serve.
    pub fn have_stopped(&self, producers: &[NodeId]) -> bool {
        // Stopped prefixes come last, so most surveys need no search.
        self.prefixes.last().is_some_and(|prefix| prefix.has_stopped)
            && self.prefixes.iter().all(|prefix| prefix.has_stopped || prefix.producers != producers)
    }

    /// Whether all of a node's links are shared media, so that it can neither steer nor send messages.
    pub fn is_beyond_reach(&self, world: &World, node: NodeId) -> bool {
        !world.topology.is_router(node)
            || world.topology.hops_from(node).iter().all(|&hop| self.is_shared(hop))
    }

    pub fn takes_part(&self, node: NodeId) -> bool {
        self.nodes.get(node.index()).is_some_and(|&(_, takes_part)| takes_part)
    }

    pub fn is_shared(&self, hop: Hop) -> bool {
        self.links[hop.link().index()].1
    }

    /// Gives the world this network, and returns each prefix's group of origins.
    pub fn apply(&self, world: &mut World) -> FxHashMap<Box<[u8]>, u32> {
        let mut topology = Topology::default();
        for (id, (name, _)) in self.nodes.iter().enumerate() {
            let free = !name.is_empty() && topology.find(name).is_none() && !name.starts_with('#');
            topology.add_router(&if free { name.clone() } else { format!("#{id}") }, None);
        }
        for (link, shared) in &self.links {
            let steered = !shared && link.ends.iter().all(|&end| self.takes_part(end));
            topology
                .add_link(Link { metric: link.metric + if steered { 0.0 } else { DETOUR }, ..link.clone() });
        }
        let (mut origins, mut groups) = (Vec::<Vec<NodeId>>::new(), FxHashMap::default());
        world.origins.clear();
        for prefix in &self.prefixes {
            let known = origins.iter().position(|group| *group == prefix.producers);
            groups.insert(prefix.name.clone(), known.unwrap_or(origins.len()) as u32);
            origins.extend(known.is_none().then(|| prefix.producers.clone()));
            for &origin in &prefix.producers {
                if !world.origins.contains(&origin) {
                    world.origins.push(origin);
                    topology.set_routes(origin, prefix.tree(&topology, origin));
                }
            }
        }
        world.topology = topology;
        world.revision += 1;
        world.published.get_or_insert_default().origins = origins;
        groups
    }
}

impl Prefix {
    /// The FIB's routes where they lead to this origin over working links, and the shortest paths elsewhere.
    fn tree(&self, topology: &Topology, origin: NodeId) -> Tree {
        let is_route = |hop: Hop| self.routes[topology.from(hop).index()] == Some(hop.link());
        let own = Tree::new(topology, origin, |hop| is_route(hop).then_some(1.0));
        Tree::new(topology, origin, |hop| match own.next_hop(topology.from(hop)) {
            Some(route) => (hop == route).then_some(1.0),
            None => Some(DETOUR),
        })
    }
}
