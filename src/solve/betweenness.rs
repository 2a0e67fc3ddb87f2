//! Betweenness centrality by Brandes's algorithm, with every link one hop long.
//!
//! petgraph has no centrality, and rustworkx-core's would link rayon and ndarray into every ns-3 program.

use petgraph::{
    graph::DiGraph,
    visit::{Bfs, Walker},
};

/// For each node, the sum over unordered pairs of other nodes of the share of their shortest paths
/// that pass it. `neighbours` lists each link from both ends; a repeated link counts once.
///
/// Scores are rounded to nine digits, so that nodes in symmetric places compare equal.
pub fn betweenness(neighbours: &[Vec<u32>]) -> Vec<f64> {
    let neighbours: Vec<Vec<usize>> = neighbours.iter().map(|list| distinct(list)).collect();
    let count = neighbours.len();
    let mut graph = DiGraph::<(), (), usize>::default();
    (0..count).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(
        (0..count).flat_map(|node| neighbours[node].iter().map(move |&next| (node, next))),
    );
    let mut scores = vec![0.0; count];
    for source in 0..count {
        let mut distance = vec![usize::MAX; count];
        let mut paths = vec![0.0; count];
        (distance[source], paths[source]) = (0, 1.0);
        let order: Vec<usize> =
            Bfs::new(&graph, source.into()).iter(&graph).map(|node| node.index()).collect();
        for &node in &order {
            for &next in &neighbours[node] {
                distance[next] = distance[next].min(distance[node] + 1);
                if distance[next] == distance[node] + 1 {
                    paths[next] += paths[node];
                }
            }
        }
        let mut dependency = vec![0.0; count];
        for &node in order[1..].iter().rev() {
            let onward = neighbours[node].iter().filter(|&&next| distance[next] == distance[node] + 1);
            dependency[node] = onward.map(|&next| paths[node] / paths[next] * (1.0 + dependency[next])).sum();
            // Each pair is met from both of its ends.
            scores[node] += dependency[node] / 2.0;
        }
    }
    scores.into_iter().map(nine_digits).collect()
}

fn distinct(nodes: &[u32]) -> Vec<usize> {
    let mut nodes: Vec<usize> = nodes.iter().map(|&node| node as usize).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

fn nine_digits(score: f64) -> f64 {
    format!("{score:.8e}").parse().unwrap_or(score)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_a_line_a_node_separates_those_to_its_left_from_those_to_its_right() {
        let line = [vec![1], vec![0, 2], vec![1, 3], vec![2, 4], vec![3]];
        assert_eq!(betweenness(&line), [0.0, 3.0, 4.0, 3.0, 0.0]);
    }

    #[test]
    fn equal_paths_share_the_credit_and_a_repeated_link_counts_once() {
        // A square 0-1-2-3, a leaf 4 on node 0, and a node 5 on its own.
        let graph = [vec![1, 1, 3, 4], vec![0, 0, 2], vec![1, 3], vec![0, 2], vec![0], vec![]];
        assert_eq!(betweenness(&graph), [3.5, 1.0, 0.5, 1.0, 0.0, 0.0]);
    }
}
