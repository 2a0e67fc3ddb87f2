//! An upper bound on a scenario's mean bitrate, from a relaxation that is a maximum flow.
//!
//! No segment is fetched at a higher level than its player chooses when only the access links limit it. Those
//! bytes flow over the links, by any paths, from the origins and the caches. The caches together supply no
//! more than one pooled store could with the best contents in hindsight, and each no more than it could
//! alone. Contents change, for free, only at the scenario's events, and requests do not merge.

use std::collections::BTreeMap;

use petgraph::{algo::ford_fulkerson, graph::DiGraph};

use crate::{
    Result,
    engine::{Engine, Setup},
    fluid,
    model::{BitRate, Bytes, Change, Hop, Item, LinkId, NodeId, Seconds, World},
    solve::fractional_knapsack,
    viewing::SegmentRow,
};

/// In Mbps, for one seed.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// With no limit but the viewers' own links.
    pub unlimited: f64,
    pub bound: f64,
}

pub fn limits(world: &World, seed: u64) -> Result<Limits> {
    let rows = unhindered(world, seed)?;
    let mbps = |row: &SegmentRow| world.catalog.bitrate_of(row.item.video, row.item.level).mbps();
    let unlimited = rows.iter().map(mbps).sum::<f64>() / rows.len() as f64;
    let mut changes = world.changes.clone();
    changes.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
    let (mut state, mut start, mut bytes) = (world.clone(), world.warmup.0, 0.0);
    for (at, change) in changes.iter().map(|(at, change)| (at.0, Some(change))).chain([(f64::INFINITY, None)])
    {
        let end = at.min(world.duration.0);
        if end > start {
            let within = |time: f64| rows.partition_point(|row| row.arrived_at < time);
            bytes += most_bytes(&state, &rows[within(start)..within(end)], end - start);
            start = end;
        }
        match change {
            Some(&Change::LinkRate(link, rate)) => state.topology.change_link(link, |link| link.rate = rate),
            Some(Change::LinkTrace(link, trace)) => {
                state.topology.change_link(*link, |link| link.rate = trace.peak_rate())
            }
            Some(&Change::LinkUp(link, up)) => state.topology.change_link(link, |link| link.up = up),
            Some(Change::CacheUp(nodes, up)) => {
                for &node in nodes {
                    state.capacities[node.index()] = if *up { world.capacity(node) } else { Bytes(0) };
                }
            }
            _ => {}
        }
    }
    // Where sizes vary, a byte counts for the most bitrate that any byte gives.
    let per_byte = |row: &SegmentRow| {
        let Item { video, segment, level } = row.item;
        let size = |level| world.catalog.quality_size(video, segment, level).0 as f64;
        (0..=level)
            .map(|level| world.catalog.bitrate_of(video, level).mbps() / size(level))
            .fold(0.0, f64::max)
    };
    let bound = bytes * rows.iter().map(per_byte).fold(0.0, f64::max) / rows.len() as f64;
    Ok(Limits { unlimited, bound: bound.min(unlimited) })
}

/// The segments that arrive after the warm-up if the links between routers take no time.
fn unhindered(world: &World, seed: u64) -> Result<Vec<SegmentRow>> {
    let mut ideal = world.clone();
    let links = world.topology.router_links().len();
    for link in (0..links as u32).map(LinkId) {
        ideal.topology.change_link(link, |link| (link.rate, link.delay) = (BitRate(1e15), Seconds(0.0)));
    }
    ideal.merge_requests = false;
    ideal.changes.retain(
        |(_, change)| !matches!(change, Change::LinkRate(link, _) | Change::LinkTrace(link, _) | Change::LinkUp(link, _) if link.index() < links),
    );
    let mut engine = Engine::new(ideal, Setup { scheme: "no-cache", seed, keep_segments: true })?;
    fluid::run(&mut engine, world.duration.0)?;
    let mut rows = engine.segment_rows().to_vec();
    rows.retain(|row| row.arrived_at >= world.warmup.0);
    rows.sort_by(|a, b| a.arrived_at.total_cmp(&b.arrived_at));
    Ok(rows)
}

/// Holding b bytes of a segment supplies each request for it with at most b, whatever the coding. Returns the
/// slices between the requests' sizes, each as (the bytes that it supplies, its size).
fn slices<'a>(rows: impl Iterator<Item = &'a SegmentRow>) -> Vec<(f64, f64)> {
    let mut wanted: Vec<_> = rows.map(|row| (row.item.video, row.item.segment, row.size.0)).collect();
    wanted.sort_unstable();
    let mut slices = Vec::new();
    for segment in wanted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let mut below = 0;
        for (smaller, &(.., size)) in segment.iter().enumerate() {
            let slice = (size - std::mem::replace(&mut below, size)) as f64;
            slices.extend((slice > 0.0).then_some(((segment.len() - smaller) as f64 * slice, slice)));
        }
    }
    slices
}

fn most_bytes(world: &World, rows: &[SegmentRow], seconds: f64) -> f64 {
    let topology = &world.topology;
    let mut graph = DiGraph::<(), u64>::new();
    let routers: Vec<_> = topology.routers().map(|_| graph.add_node(())).collect();
    let [source, pool, sink] = [(); 3].map(|()| graph.add_node(()));
    let all: f64 = rows.iter().map(|row| row.size.0 as f64).sum();
    let mut join = |from, to, bytes: f64| _ = graph.add_edge(from, to, bytes.min(all).ceil() as u64);
    let carries = |hop: Hop| f64::from(topology.link(hop).up) * topology.link(hop).rate.0 * seconds / 8.0;
    let (everyone, room) = (slices(rows.iter()), |node: NodeId| world.capacity(node).0 as f64);
    join(source, pool, fractional_knapsack(everyone.clone(), world.caches().map(room).sum()));
    let mut by_edge: BTreeMap<NodeId, Vec<&SegmentRow>> = BTreeMap::new();
    rows.iter().for_each(|row| by_edge.entry(row.edge).or_default().push(row));
    let mut alone = BTreeMap::new();
    for (node, &here) in topology.routers().zip(&routers) {
        let hops = topology.hops_from(node);
        hops.iter().for_each(|&hop| join(here, routers[topology.to(hop).index()], carries(hop)));
        let supply = alone.entry(world.capacity(node));
        join(pool, here, *supply.or_insert_with(|| fractional_knapsack(everyone.clone(), room(node))));
        let own = by_edge.remove(&node).unwrap_or_default();
        let mut wanted = own.iter().map(|row| row.size.0 as f64).sum::<f64>();
        if world.origins.contains(&node) {
            join(source, here, all);
        } else {
            let local = fractional_knapsack(slices(own.into_iter()), room(node));
            wanted = wanted.min(local + hops.iter().map(|&hop| carries(hop)).sum::<f64>());
        }
        join(here, sink, wanted);
    }
    ford_fulkerson(&graph, source, sink).0 as f64
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::input::scenario::test_world;

    /// Four viewers who each want 8 Mbps all the time, of two videos that are alike in popularity.
    fn bound(origin_link: &str, edge_link: &str, cache: &str) -> Limits {
        let world = test_world(json!({
            "topology": {"links": [["edge", "core", edge_link, "0s"], ["core", "server", origin_link, "0s"]]},
            "origins": ["server"],
            "caches": [{"nodes": ["core"], "size": cache}],
            "catalog": {"videos": 2, "segments": 1, "segment_duration": "1s", "bitrates": ["1Mbps", "8Mbps"]},
            "viewers": [{"nodes": ["edge"], "count": 4, "zipf": 0, "player": "fixed", "levels": [0, 1], "overlap": true}],
            "duration": "2000s",
        }));
        limits(&world, 1).unwrap()
    }

    #[test]
    fn the_bound_is_what_the_cache_and_the_links_can_supply() {
        // A megabyte holds one video, which is half of the 32 Mbps.
        for (origin_link, edge_link, cache, mbps) in [
            ("4Mbps", "1Gbps", "0B", 1.0),
            ("4Mbps", "1Gbps", "1MB", (16.0 + 4.0) / 4.0),
            ("4Mbps", "12Mbps", "1MB", 3.0),
            ("4Mbps", "1Gbps", "2MB", 8.0),
        ] {
            let Limits { unlimited, bound } = bound(origin_link, edge_link, cache);
            assert!(unlimited == 8.0 && (bound - mbps).abs() < 0.1, "{cache}, {edge_link}: {bound}");
        }
    }
}
