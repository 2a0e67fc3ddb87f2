//! Zones: the sets of routers that tell each other what they see. They follow from the routes alone.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
    sync::Arc,
};

use petgraph::{algo::dijkstra, graph::DiGraph};
use rustc_hash::FxHashMap;

use super::blocks::Blocks;
use crate::model::{Ability, Hop, NodeId, Topology, World};

/// A network of up to so many routers is one zone.
const MOST_MEMBERS: usize = Member::MAX as usize;
/// A larger one is cut into zones, each with about the square of this over its routers.
const BALANCE: usize = 128;
/// However large the network, a zone may have so many.
const SMALLEST_LIMIT: usize = 12;

/// A router's number within its zone.
pub type Member = u8;

/// A set of members.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Members([u64; 4]);

impl Members {
    pub fn set(&mut self, member: Member, is_in: bool) {
        let (word, bit) = (&mut self.0[usize::from(member / 64)], 1 << (member % 64));
        *word = if is_in { *word | bit } else { *word & !bit };
    }

    pub fn has(&self, member: Member) -> bool {
        self.0[usize::from(member / 64)] >> (member % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn iter(self) -> impl Iterator<Item = Member> {
        let (mut words, mut place) = (self.0, 0);
        std::iter::from_fn(move || {
            while *words.get(place)? == 0 {
                place += 1;
            }
            let bit = words[place].trailing_zeros();
            words[place] &= words[place] - 1;
            Some((64 * place as u32 + bit) as Member)
        })
    }
}

impl FromIterator<Member> for Members {
    fn from_iter<T: IntoIterator<Item = Member>>(members: T) -> Self {
        let mut set = Self::default();
        members.into_iter().for_each(|member| set.set(member, true));
        set
    }
}

pub struct Zone {
    /// Its place among the zones.
    pub number: usize,
    pub blocks: Blocks,
    pub nodes: Vec<NodeId>,
    members: FxHashMap<NodeId, Member>,
    /// The members under their numbers, and the hops between them.
    pub graph: DiGraph<(), Hop>,
    /// By member, its neighbour toward the first. News spreads along this tree.
    pub parents: Vec<Option<Member>>,
    /// By what factor its members do their chores less often than those of a network that is one zone.
    pub patience: u32,
}

impl Zone {
    pub fn member(&self, node: NodeId) -> Option<Member> {
        self.members.get(&node).copied()
    }

    /// The routers are connected, and each but the first comes with the earlier one that reached it.
    fn new(world: &World, number: usize, grown: &[(NodeId, Option<Member>)], limit: usize) -> Self {
        let (nodes, parents): (Vec<NodeId>, _) = grown.iter().copied().unzip();
        let members = nodes.iter().copied().zip(0..).collect();
        let patience = (BALANCE / limit).max(1) as u32;
        let blocks = if world.can(Ability::Videos) { Blocks::for_zone(grown.len()) } else { Blocks::SINGLE };
        let mut zone = Self { number, blocks, nodes, members, graph: DiGraph::new(), parents, patience };
        let numbers: Vec<_> = grown.iter().map(|_| zone.graph.add_node(())).collect();
        for (&from, &(node, _)) in numbers.iter().zip(grown) {
            for (hop, to) in open_hops(world, node) {
                if let Some(to) = zone.member(to) {
                    zone.graph.add_edge(from, numbers[usize::from(to)], hop);
                }
            }
        }
        zone
    }
}

fn open_hops(world: &World, node: NodeId) -> impl Iterator<Item = (Hop, NodeId)> {
    let hops = world.topology.hops_from(node).iter().filter(|&&hop| world.is_open(hop));
    hops.map(|&hop| (hop, world.topology.to(hop)))
}

/// Every router is in one zone. Each member hears of every request in its zone, so zones shrink, and
/// talk less, as the network grows, which keeps the work of the whole in proportion to its traffic.
pub fn divide(world: &World) -> Vec<Arc<Zone>> {
    let topology = &world.topology;
    let mut taken = vec![false; topology.router_count()];
    let mut zones = Vec::new();
    for mut left in topology.parts() {
        let limit = match left.len() {
            ..=MOST_MEMBERS => MOST_MEMBERS,
            routers => (BALANCE * BALANCE / routers).max(SMALLEST_LIMIT),
        };
        while !left.is_empty() {
            let grown = grow(world, seeds(topology, &left, left.len().div_ceil(limit)), limit, &mut taken);
            for grown in grown {
                zones.push(Arc::new(Zone::new(world, zones.len(), &grown, limit)));
            }
            left.retain(|node| !taken[node.index()]);
        }
    }
    zones
}

/// The routers with the most links. A lone zone starts from its centre, so that news has few hops to go.
fn seeds(topology: &Topology, routers: &[NodeId], count: usize) -> Vec<NodeId> {
    let mut ranked = routers.to_vec();
    ranked.sort_by_cached_key(|&node| {
        let farthest = || dijkstra(topology.graph(), node.0.into(), None, |_| 1u32).into_values().max();
        let spread = node.0.wrapping_mul(0x9e37_79b9);
        (
            (routers.len() == topology.router_count() && count == 1).then(farthest),
            Reverse(topology.hops_from(node).len()),
            spread,
        )
    });
    ranked.truncate(count);
    ranked
}

/// Breadth first from all the seeds. The smallest zone takes the next router.
fn grow(
    world: &World,
    seeds: Vec<NodeId>,
    limit: usize,
    taken: &mut [bool],
) -> Vec<Vec<(NodeId, Option<Member>)>> {
    let mut frontiers: Vec<_> = seeds.iter().map(|&seed| VecDeque::from([(seed, None)])).collect();
    let mut zones = vec![Vec::new(); seeds.len()];
    let mut turns: BinaryHeap<_> = (0..seeds.len()).map(|zone| Reverse((0, zone))).collect();
    while let Some(Reverse((size, zone))) = turns.pop() {
        let frontier = &mut frontiers[zone];
        let next = std::iter::from_fn(|| frontier.pop_front()).find(|(node, _)| !taken[node.index()]);
        let Some((node, parent)) = next.filter(|_| size < limit) else { continue };
        taken[node.index()] = true;
        zones[zone].push((node, parent));
        frontier.extend(open_hops(world, node).map(|(_, to)| (to, Some(size as Member))));
        turns.push(Reverse((size + 1, zone)));
    }
    zones
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::input::scenario::test_world;

    #[test]
    fn every_router_is_in_one_zone_of_bounded_size_that_a_tree_of_links_spans() {
        for (shape, limit) in [
            (json!({"shape": "ring", "routers": 254}), 255),
            (json!({"shape": "grid", "rows": 20, "columns": 20}), 40),
            (json!({"shape": "barabasi-albert", "routers": 1000, "links_per_router": 2}), 16),
            (json!({"shape": "tree", "depth": 1, "fanout": 300}), 54),
        ] {
            let world = test_world(json!({
                "topology": {"generate": shape, "servers": 1, "rate": "1Mbps", "delay": "1ms"},
                "origins": ["server0"],
                "catalog": {"videos": 1, "segments": 1, "segment_duration": "1s", "bitrates": ["1Mbps"]},
            }));
            let (zones, topology) = (divide(&world), &world.topology);
            let mut nodes: Vec<NodeId> = zones.iter().flat_map(|zone| zone.nodes.clone()).collect();
            nodes.sort();
            assert!(
                nodes.into_iter().eq(topology.routers()) && (zones.len() == 1) == (limit == 255),
                "{shape:?}"
            );
            for zone in zones {
                assert!(zone.nodes.len() <= limit && zone.parents[0].is_none());
                for (child, parent) in zone.parents.iter().enumerate().skip(1) {
                    let parent = usize::from(parent.unwrap());
                    assert!(
                        parent < child
                            && topology.hop_between(zone.nodes[child], zone.nodes[parent]).is_some()
                    );
                }
            }
        }
    }
}
