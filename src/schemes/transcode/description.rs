//! The `details` of a plan.

use serde_json::{Map, Value, json};

use super::instance::{Covered, Held, Instance, Relaxed, Router, Shares};
use crate::model::Hop;

pub fn describe(
    instance: &Instance<'_>,
    relaxed: &Relaxed,
    held: &[Held],
    shares: &Shares,
    hit_weight: f64,
) -> Map<String, Value> {
    let sum = |value: fn(&Router, Held) -> f64| -> f64 {
        instance.routers.iter().zip(held).map(|(router, &held)| value(router, held)).sum()
    };
    let hits = instance.whole_hits(held);
    let transcoded = sum(|router, held| {
        router.ranking.sums[held.cached].lower_requests - router.ranking.sums[held.complete].lower_requests
    });
    let (requests, misses, allocation) = (instance.requests(), instance.misses(held), relaxed.allocation());
    let relaxed_delay = instance.service_delay(&instance.relaxed_misses(allocation), &relaxed.shares);
    let routers = (0..held.len()).map(|index| router(instance, index, relaxed, held[index], shares));
    let details: [(&str, Value); 13] = [
        ("hit_ratio", (hits / requests).into()),
        ("transcode_hit_ratio", (transcoded / requests).into()),
        ("service_delay", instance.service_delay(&misses, shares).into()),
        ("transfer_time_s", (transfer_time(instance, &misses, shares) / requests).into()),
        ("max_link_load", instance.peak(&misses, shares).into()),
        ("cache_bytes", (sum(Router::room) as u64).into()),
        ("transcoding_cost_mbps", (sum(Router::cost) / 1e6).into()),
        ("transcoded_mbps", (sum(Router::transcoded) / 1e6).into()),
        ("iterations", (relaxed.allocations.len() - 1).into()),
        ("objective_before_rounding", (hit_weight * instance.hits(allocation) - relaxed_delay).into()),
        ("hit_ratio_before_rounding", (instance.hits(allocation) / requests).into()),
        ("service_delay_before_rounding", relaxed_delay.into()),
        ("routers", routers.collect()),
    ];
    details.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// The delay of section 3.1, summed over one second's requests: each miss has its path's slowest link
/// to itself.
fn transfer_time(instance: &Instance<'_>, misses: &[f64], shares: &Shares) -> f64 {
    let mut time = 0.0;
    for ((flow, missed), shares) in instance.flows.iter().zip(misses).zip(shares) {
        for (path, share) in flow.paths.iter().zip(shares) {
            time += missed * share / instance.slowest_rate(path);
        }
    }
    time
}

fn router(instance: &Instance<'_>, index: usize, relaxed: &Relaxed, held: Held, shares: &Shares) -> Value {
    let (topology, router) = (instance.topology, &instance.routers[index]);
    let path = |(hops, share): (&Vec<Hop>, &f64)| {
        let nodes: Vec<&str> = hops.iter().map(|&hop| topology.name(topology.to(hop))).collect();
        json!({"via": nodes, "share": share})
    };
    let flows = instance.flows.iter().zip(shares).filter(|(flow, _)| flow.router == index);
    let paths: Vec<Value> =
        flows.flat_map(|(flow, shares)| flow.paths.iter().zip(shares).map(path)).collect();
    let room = |allocation: &Vec<Covered>| router.relaxed_room(allocation[index]).round() as u64;
    json!({
        "node": topology.name(router.node),
        "requests_per_s": router.ranking.total().requests,
        "segments_in_all_versions": held.complete,
        "segments_cached": held.cached,
        "cache_bytes": router.room(held) as u64,
        "cache_bytes_by_iteration": relaxed.allocations.iter().map(room).collect::<Vec<_>>(),
        "paths": paths,
    })
}
