//! Shortest paths toward one router, under any cost per hop.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{Hop, NodeId, Topology};

/// Every router's cheapest way to one target. Among equal costs the fewest hops win, and then the
/// neighbour that the topology lists first, so that routes never depend on the platform.
#[derive(Debug, Clone)]
pub struct Tree {
    next: Vec<Option<Hop>>,
    cost: Vec<f64>,
}

impl Tree {
    /// `cost` is asked about hops in the direction of the target, and bars one with `None`. Costs
    /// are not negative. Failed links are left out.
    pub fn new(topology: &Topology, target: NodeId, cost: impl Fn(Hop) -> Option<f64>) -> Self {
        let routers = topology.router_count();
        let mut tree = Self { next: vec![None; routers], cost: vec![f64::INFINITY; routers] };
        // The bits of floats from zero up sort as the floats do.
        let mut best = vec![(u64::MAX, u32::MAX); routers];
        best[target.index()] = (0, 0);
        let mut queue = BinaryHeap::from([Reverse(((0, 0), target))]);
        while let Some(Reverse((distance, node))) = queue.pop() {
            if distance > best[node.index()] {
                continue;
            }
            tree.cost[node.index()] = f64::from_bits(distance.0);
            for hop in topology.hops_from(node).iter().map(|hop| hop.reverse()) {
                let Some(step) = cost(hop).filter(|_| topology.link(hop).up) else { continue };
                let neighbour = topology.from(hop);
                let through = ((f64::from_bits(distance.0) + step).to_bits(), distance.1 + 1);
                if through < best[neighbour.index()] {
                    best[neighbour.index()] = through;
                    tree.next[neighbour.index()] = Some(hop);
                    queue.push(Reverse((through, neighbour)));
                }
            }
        }
        tree
    }

    /// `None` at the target and where there is no way.
    pub fn next_hop(&self, from: NodeId) -> Option<Hop> {
        self.next[from.index()]
    }

    /// Infinite where there is no way.
    pub fn cost(&self, from: NodeId) -> f64 {
        self.cost[from.index()]
    }

    pub fn path(&self, topology: &Topology, from: NodeId) -> Option<Vec<Hop>> {
        let hops = std::iter::successors(self.next_hop(from), |&hop| self.next_hop(topology.to(hop)));
        self.cost(from).is_finite().then(|| hops.collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::model::{BitRate, Link, LinkId, NodeId, Seconds, Topology};

    fn triangle() -> Topology {
        let mut topology = Topology::default();
        let [a, b, c] = ["a", "b", "c"].map(|name| topology.add_router(name, None));
        for (ends, metric) in [([a, b], 1.0), ([b, c], 1.0), ([a, c], 5.0)] {
            topology.add_link(Link { metric, ..Link::new(ends, BitRate(1e6), Seconds(0.0)) });
        }
        topology
    }

    fn via(topology: &Topology) -> Option<Vec<&str>> {
        let route = topology.route(NodeId(0), NodeId(2))?;
        Some(route.iter().map(|&hop| topology.name(topology.to(hop))).collect())
    }

    #[test]
    fn routes_follow_the_metric_and_avoid_failed_links() {
        let mut topology = triangle();
        assert_eq!(via(&topology), Some(vec!["b", "c"]));
        topology.change_link(LinkId(1), |link| link.up = false);
        assert_eq!(via(&topology), Some(vec!["c"]));
        topology.change_link(LinkId(2), |link| link.up = false);
        assert_eq!(via(&topology), None);
    }
}
