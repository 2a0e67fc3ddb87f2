//! Shortest paths toward one router, under any cost per hop.

use std::ops::Add;

use petgraph::{algo::dijkstra, graph::EdgeReference, visit::EdgeFiltered};

use super::{Hop, NodeId, Topology};

/// Every router's cheapest way to one target. Among equal costs the fewest hops win, and then the
/// neighbour that the topology lists first, so that routes never depend on the platform.
#[derive(Debug, Clone)]
pub struct Tree {
    next: Vec<Option<Hop>>,
    cost: Vec<f64>,
}

/// A cost, and the hops that settle a tie.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
struct Distance(f64, u32);

impl Add for Distance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Tree {
    /// `cost` is asked about hops in the direction of the target, and bars one with `None`. Costs
    /// are not negative. Failed links are left out.
    pub fn new(topology: &Topology, target: NodeId, cost: impl Fn(Hop) -> Option<f64>) -> Self {
        let step = |hop: Hop| cost(hop).filter(|_| topology.link(hop).up).map(|cost| Distance(cost, 1));
        // The search runs outward from the target, against the hops that are priced.
        let inward = |edge: EdgeReference<'_, Hop>| step(edge.weight().reverse());
        let open = EdgeFiltered::from_fn(topology.graph(), |edge| inward(edge).is_some());
        let mut best = vec![None; topology.router_count()];
        for (node, distance) in
            dijkstra(&open, target.0.into(), None, |edge| inward(edge).unwrap_or_default())
        {
            best[node.index()] = Some(distance);
        }
        let next = |node: NodeId| {
            let onward = topology.hops_from(node).iter().filter_map(|&hop| {
                let (neighbour, rest) = (topology.to(hop), best[topology.to(hop).index()]?);
                (Some(rest + step(hop)?) == best[node.index()]).then_some((rest, neighbour, hop))
            });
            onward.reduce(|first, other| if other < first { other } else { first }).map(|(.., hop)| hop)
        };
        Self {
            next: topology.routers().map(next).collect(),
            cost: best.iter().map(|best| best.map_or(f64::INFINITY, |distance| distance.0)).collect(),
        }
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
