//! The K paths with the fewest hops from a router to any of some origins, by Yen's algorithm.

use std::collections::BTreeSet;

use crate::model::{Hop, NodeId, Topology, Tree};

/// The shortest first. A path ends at the first of the origins that it meets.
pub fn shortest(topology: &Topology, from: NodeId, origins: &[NodeId], count: usize) -> Vec<Vec<Hop>> {
    let mut found: Vec<Vec<Hop>> = Vec::new();
    let mut candidates = BTreeSet::from_iter(detour(topology, from, origins, &[], &[]));
    while let Some((_, path)) = candidates.pop_first() {
        found.push(path.clone());
        if found.len() == count {
            break;
        }
        candidates
            .extend((0..path.len()).filter_map(|at| detour(topology, from, origins, &path[..at], &found)));
    }
    found
}

/// The shortest path that begins with `root` and then differs from all those found, with its length.
fn detour(
    topology: &Topology,
    from: NodeId,
    origins: &[NodeId],
    root: &[Hop],
    found: &[Vec<Hop>],
) -> Option<(usize, Vec<Hop>)> {
    let taken: Vec<Hop> = found.iter().filter_map(|path| path.strip_prefix(root)?.first().copied()).collect();
    let barred: Vec<NodeId> = root.iter().map(|&hop| topology.from(hop)).chain(origins.to_vec()).collect();
    let cost = |hop: Hop| (!taken.contains(&hop) && !barred.contains(&topology.from(hop))).then_some(1.0);
    let fork = root.last().map_or(from, |&hop| topology.to(hop));
    let rests = origins.iter().filter_map(|&origin| Tree::new(topology, origin, cost).path(topology, fork));
    rests.min_by_key(Vec::len).map(|rest| (root.len() + rest.len(), [root, &rest].concat()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BitRate, Seconds, Shape};

    fn every_path(topology: &Topology, visited: &[NodeId], origins: &[NodeId]) -> Vec<Vec<Hop>> {
        let here = visited[visited.len() - 1];
        if origins.contains(&here) {
            return vec![Vec::new()];
        }
        let onward = topology.hops_from(here).iter().filter(|&&hop| !visited.contains(&topology.to(hop)));
        let through = |&hop: &Hop| {
            let rests = every_path(topology, &[visited, &[topology.to(hop)]].concat(), origins);
            rests.into_iter().map(move |rest| [vec![hop], rest].concat())
        };
        onward.flat_map(through).collect()
    }

    #[test]
    fn they_are_the_shortest_of_all_paths_without_a_loop() {
        for seed in 0..20 {
            let shape = Shape::BarabasiAlbert { routers: 8, links_per_router: 2 };
            let topology = shape.generate(0, BitRate(1.0), Seconds(0.0), seed).unwrap();
            let origins = &[NodeId(7), NodeId(3)][..1 + seed as usize % 2];
            for from in topology.routers() {
                let mut all = every_path(&topology, &[from], origins);
                all.sort_by_key(Vec::len);
                let found = shortest(&topology, from, origins, 6);
                assert!(found.iter().map(Vec::len).eq(all.iter().take(6).map(Vec::len)), "seed {seed}");
                assert!(found.iter().all(|path| all.contains(path)));
                assert_eq!(BTreeSet::from_iter(&found).len(), found.len());
            }
        }
    }
}
