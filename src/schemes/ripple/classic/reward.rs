//! Ripple bitrates, and the reward of Eq. 10 and 11.

use serde::Deserialize;

use crate::{
    model::{Catalog, Delivered, Deliveries, Hop, Level, Mean, NodeId, World},
    schemes::ripple::paths::Path,
};

/// The highest level that a node can deliver to a path's viewers in time. `None`: not even the lowest.
pub type Ripple = Option<Level>;

/// How the delivery time of a level is worked out from a server's transfers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Timing {
    /// From those at that level, as in Table II. Players ask for a high level only while the network
    /// is fast, so this flatters a congested server.
    PerLevel,
    /// From all of them, each scaled to the level's size.
    Pooled,
    /// As in the authors' simulator: the sum of the mean times that segments of the requested level took on each
    /// link, whichever node had served them.
    PerHop,
}

/// γ, for a request at one level that is answered by a node with this ripple bitrate.
pub fn reward(catalog: &Catalog, eta: f64, ripple: Ripple, level: Level) -> f64 {
    let worth = |level| catalog.bitrate(level).0 / catalog.bitrate(0).0;
    match ripple {
        Some(ripple) if level < ripple => {
            let optimism = 1.0 / (eta + f64::from(level + 1));
            optimism * worth(level + 1) + (1.0 - optimism) * worth(level)
        }
        _ => worth(ripple.unwrap_or(0)),
    }
}

/// By path, by node of the path, and by the level that is asked for. Only `per-hop` timing depends on that level.
pub fn ripples(
    world: &World,
    deliveries: &Deliveries,
    paths: &[Path],
    timing: Timing,
) -> Vec<Vec<Vec<Ripple>>> {
    // With expected demand no link has been timed, and every hop would count as too slow.
    if timing == Timing::PerHop && !deliveries.is_empty() {
        return paths.iter().map(|path| by_hop(&world.catalog, deliveries, path)).collect();
    }
    let for_all_levels = |ripple| vec![ripple; world.catalog.levels() as usize];
    let by_node = by_server(world, deliveries, paths, timing).into_iter();
    by_node.map(|ripples| ripples.into_iter().map(for_all_levels).collect()).collect()
}

/// What a link that no segment of a level has crossed counts as, in segment durations.
const UNTIMED_LINK: f64 = 2.0;

/// A request that its node cannot sustain earns as the level below it, however much lower the ripple level is.
fn by_hop(catalog: &Catalog, deliveries: &Deliveries, path: &Path) -> Vec<Vec<Ripple>> {
    let (edge, duration) = (path.nodes[0], catalog.segment_duration().0);
    let size = |level| catalog.nominal_size(level).0 as f64;
    let mut times = vec![0.0; catalog.levels() as usize];
    let at = |&node: &NodeId| {
        let ripple = |(level, time): (Level, &mut f64)| {
            let link = deliveries.get(&(edge, node, level)).map(|delivered| delivered.link_time);
            *time += link.filter(|link| link.count > 0.0).map_or(UNTIMED_LINK * duration, Mean::get);
            let in_time = |&other: &Level| *time * size(other) / size(level) <= duration;
            let highest = (0..catalog.levels().min(level + 2)).rfind(in_time)?;
            Some(highest.max(level.saturating_sub(1)))
        };
        (0..).zip(&mut times).map(ripple).collect()
    };
    path.nodes.iter().map(at).collect()
}

/// By path, and then by node of the path.
fn by_server(world: &World, deliveries: &Deliveries, paths: &[Path], timing: Timing) -> Vec<Vec<Ripple>> {
    let mut users = vec![Vec::new(); 2 * world.topology.links().len()];
    for path in paths {
        path.hops.iter().for_each(|hop| users[hop.index()].push(path.nodes[0]));
    }
    users.iter_mut().for_each(Vec::dedup);
    let fair_rate = |hop: &Hop| world.topology.link(*hop).rate.0 / users[hop.index()].len() as f64;
    let along = |path: &Path| {
        let edge = path.nodes[0];
        let viewers = world.viewers.iter().filter(|viewer| viewer.edge == edge);
        let access =
            viewers.map(|viewer| world.topology.link(viewer.access).rate.0).fold(f64::INFINITY, f64::min);
        let at = |(position, &server): (usize, &NodeId)| {
            measured(&world.catalog, deliveries, edge, server, timing).unwrap_or_else(|| {
                let rate = path.hops[..position].iter().map(fair_rate).fold(access, f64::min);
                (0..world.catalog.levels()).rfind(|&level| world.catalog.bitrate(level).0 <= rate)
            })
        };
        path.nodes.iter().enumerate().map(at).collect()
    };
    paths.iter().map(along).collect()
}

/// The highest level whose mean delivery time is within a segment's duration. A level that this
/// server never sent is always timed from the others. `None` if it sent nothing.
fn measured(
    catalog: &Catalog,
    deliveries: &Deliveries,
    edge: NodeId,
    server: NodeId,
    timing: Timing,
) -> Option<Ripple> {
    let all =
        deliveries.range((edge, server, 0)..=(edge, server, Level::MAX)).map(|(_, delivered)| delivered);
    let all = all.filter(|delivered| delivered.transfers > 0);
    let transfers: u64 = all.clone().map(|delivered| delivered.transfers).sum();
    let weighted =
        |delivered: &Delivered| delivered.transfers as f64 * delivered.time.0 / delivered.bytes.0 as f64;
    let time_per_byte = all.map(weighted).sum::<f64>() / transfers as f64;
    let time = |level| match deliveries.get(&(edge, server, level)) {
        Some(delivered) if timing == Timing::PerLevel && delivered.transfers > 0 => {
            delivered.time.0 / delivered.transfers as f64
        }
        _ => time_per_byte * catalog.nominal_size(level).0 as f64,
    };
    let in_time = |&quality: &Level| {
        catalog.needed_for(quality).all(|level| time(level) <= catalog.segment_duration().0)
    };
    (transfers > 0).then(|| (0..catalog.levels()).rfind(in_time))
}
