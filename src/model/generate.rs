//! Networks made from a few numbers.

use rand::{Rng, seq::IndexedRandom};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    BitRate, Link, MOST_ROUTERS, NodeId, Seconds, Topology,
    random::{self, Random},
};
use crate::{Error, Result};

const MOST_LINKS_PER_ROUTER: u32 = 50;

/// The shape of a generated network. Routers are named r0, r1 and so on, except where stated.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(tag = "shape", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Shape {
    Line {
        routers: u32,
    },
    Ring {
        routers: u32,
    },
    /// The root core0 has `depth` levels below it. The leaves are edge0, edge1 and so on.
    Tree {
        depth: u32,
        fanout: u32,
    },
    /// Routers are named by row and column, as in r0-2.
    Grid {
        rows: u32,
        columns: u32,
    },
    /// Each new router links to earlier ones, chosen in proportion to their degrees.
    BarabasiAlbert {
        routers: u32,
        links_per_router: u32,
    },
    /// Domains that grow in that way, joined in that way. Routers are named as in as0-r2.
    TwoLevelBarabasiAlbert {
        domains: u32,
        routers_per_domain: u32,
        links_per_router: u32,
    },
}

type Pairs = Vec<[u32; 2]>;

impl Shape {
    /// Every link gets the same rate and delay. The nodes server0, server1 and so on hang off the first
    /// routers: the first of each domain, where there are domains.
    pub fn generate(self, servers: u32, rate: BitRate, delay: Seconds, seed: u64) -> Result<Topology> {
        let routers = self.check()?;
        let (homes, spacing) = match self {
            Self::TwoLevelBarabasiAlbert { domains, routers_per_domain, .. } => (domains, routers_per_domain),
            _ => (routers, 1),
        };
        if servers > homes {
            return Err(Error::input(format!("this network has room for {homes} servers, not {servers}")));
        }
        let mut topology = Topology::default();
        let names = (0..routers).map(|router| self.name(router, routers));
        for name in names.chain((0..servers).map(|server| format!("server{server}"))) {
            topology.add_router(&name, None);
        }
        let pairs = self.pairs(routers, &mut random::stream(seed, "topology", 0));
        for ends in pairs.into_iter().chain((0..servers).map(|server| [server * spacing, routers + server])) {
            topology.add_link(Link::new(ends.map(NodeId), rate, delay));
        }
        Ok(topology)
    }

    /// The number of routers, if the numbers make sense.
    fn check(self) -> Result<u32> {
        let (routers, least, links_per_router) = match self {
            Self::Line { routers } => (routers.into(), 1, 1),
            Self::Ring { routers } => (routers.into(), 3, 1),
            Self::Tree { depth, fanout } => {
                let levels =
                    (0..=depth.min(MOST_ROUTERS as u32)).map(|level| u64::from(fanout).saturating_pow(level));
                (levels.fold(0, u64::saturating_add), 2, 1)
            }
            Self::Grid { rows, columns } => (u64::from(rows) * u64::from(columns), 1, 1),
            Self::BarabasiAlbert { routers, links_per_router } => (routers.into(), 1, links_per_router),
            Self::TwoLevelBarabasiAlbert { domains, routers_per_domain, links_per_router } => {
                (u64::from(domains) * u64::from(routers_per_domain), 1, links_per_router)
            }
        };
        if !(least..=MOST_ROUTERS).contains(&routers) {
            return Err(Error::input(format!(
                "gives {routers} routers; this shape takes {least} to {MOST_ROUTERS}"
            )));
        }
        if !(1..=MOST_LINKS_PER_ROUTER).contains(&links_per_router) {
            let cause = format!("found {links_per_router}; must be 1 to {MOST_LINKS_PER_ROUTER}");
            return Err(Error::input(cause).at("links_per_router"));
        }
        Ok(routers as u32)
    }

    fn name(self, router: u32, routers: u32) -> String {
        match self {
            Self::Tree { depth, fanout } => match router.checked_sub(routers - fanout.pow(depth)) {
                Some(leaf) => format!("edge{leaf}"),
                None => format!("core{router}"),
            },
            Self::Grid { columns, .. } => format!("r{}-{}", router / columns, router % columns),
            Self::TwoLevelBarabasiAlbert { routers_per_domain: size, .. } => {
                format!("as{}-r{}", router / size, router % size)
            }
            _ => format!("r{router}"),
        }
    }

    fn pairs(self, routers: u32, random: &mut Random) -> Pairs {
        match self {
            Self::Line { .. } => (1..routers).map(|router| [router - 1, router]).collect(),
            Self::Ring { .. } => (0..routers).map(|router| [router, (router + 1) % routers]).collect(),
            Self::Tree { fanout, .. } => (1..routers).map(|router| [(router - 1) / fanout, router]).collect(),
            Self::Grid { columns, .. } => {
                let across =
                    (1..routers).filter(|router| router % columns > 0).map(|router| [router - 1, router]);
                across.chain((columns..routers).map(|router| [router - columns, router])).collect()
            }
            Self::BarabasiAlbert { links_per_router, .. } => preferential(routers, links_per_router, random),
            Self::TwoLevelBarabasiAlbert { domains, routers_per_domain: size, links_per_router } => {
                let mut pairs = Pairs::new();
                for domain in 0..domains {
                    let inside = preferential(size, links_per_router, random);
                    pairs.extend(inside.into_iter().map(|ends| ends.map(|router| domain * size + router)));
                }
                for ends in preferential(domains, links_per_router, random) {
                    pairs.push(ends.map(|domain| domain * size + random.random_range(0..size)));
                }
                pairs
            }
        }
    }
}

/// Preferential attachment. The first nodes, which have too few before them, link to all of those.
fn preferential(nodes: u32, links_per_node: u32, random: &mut Random) -> Pairs {
    let mut pairs = Pairs::new();
    for node in 1..nodes {
        let mut targets: Vec<u32> = if node <= links_per_node { (0..node).collect() } else { Vec::new() };
        while targets.len() < links_per_node.min(node) as usize {
            let end = pairs.as_flattened().choose(random).copied();
            targets.extend(end.filter(|end| !targets.contains(end)));
        }
        pairs.extend(targets.into_iter().map(|target| [target, node]));
    }
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    fn generate(shape: Shape, seed: u64) -> Result<Topology> {
        shape.generate(1, BitRate(1e6), Seconds(0.0), seed)
    }

    #[test]
    fn each_shape_is_connected_and_has_the_links_that_it_should() {
        let two_level =
            Shape::TwoLevelBarabasiAlbert { domains: 6, routers_per_domain: 7, links_per_router: 2 };
        for (shape, routers, links, last) in [
            (Shape::Line { routers: 4 }, 4, 3, "r3"),
            (Shape::Ring { routers: 9 }, 9, 9, "r8"),
            (Shape::Tree { depth: 2, fanout: 3 }, 13, 12, "edge8"),
            (Shape::Grid { rows: 3, columns: 4 }, 12, 17, "r2-3"),
            (Shape::BarabasiAlbert { routers: 50, links_per_router: 2 }, 50, 1 + 48 * 2, "r49"),
            (two_level, 42, 6 * 11 + 9, "as5-r6"),
        ] {
            let topology = generate(shape, 0).unwrap();
            let mut pairs: Vec<_> =
                topology.links().iter().map(|Link { ends: [a, b], .. }| (a.min(b), a.max(b))).collect();
            pairs.sort();
            pairs.dedup();
            assert_eq!((topology.router_count(), pairs.len()), (routers + 1, links + 1), "{shape:?}");
            assert_eq!(topology.name(NodeId(routers as u32 - 1)), last);
            let server = topology.find("server0").unwrap();
            assert!(topology.routers().all(|router| topology.route(router, server).is_some()));
        }
    }

    #[test]
    fn preferential_attachment_follows_its_seed_and_the_known_degree_law() {
        let shape = Shape::BarabasiAlbert { routers: 5000, links_per_router: 2 };
        let [first, again, other] = [1, 1, 2].map(|seed| generate(shape, seed).unwrap());
        assert!(first.links() == again.links() && first.links() != other.links());
        // P(k) = 2m(m + 1) / (k(k + 1)(k + 2)) is 1/2 at k = m = 2. Uniform attachment gives 1/3.
        let least = first.routers().filter(|&router| first.hops_from(router).len() == 2).count();
        assert!((2400..2600).contains(&least), "{least}");
    }

    #[test]
    fn impossible_numbers_are_refused() {
        for shape in [
            Shape::Ring { routers: 2 },
            Shape::Tree { depth: u32::MAX, fanout: 2 },
            Shape::Tree { depth: 2, fanout: 0 },
            Shape::Grid { rows: 0, columns: 3 },
            Shape::BarabasiAlbert { routers: 5, links_per_router: 0 },
        ] {
            assert!(generate(shape, 0).is_err_and(|error| error.is_bad_input()), "{shape:?}");
        }
    }
}
