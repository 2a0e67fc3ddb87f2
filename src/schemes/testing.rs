//! Small random instances for the planners' tests.

use rand::Rng;
use serde_json::{Value, json};

use super::{Caching, Plan, Problem, assemble};
use crate::{
    Result,
    input::scenario::test_world,
    model::{Deliveries, Demand, NodeId, Part, World, random::Random},
};

/// Plans with nothing measured and no time limit.
pub fn plan(scheme: &str, world: &World, demand: &Demand) -> Result<Plan> {
    solve(
        scheme,
        &Problem {
            world,
            demand,
            deliveries: &Deliveries::new(),
            seed: 1,
            is_shown: true,
            out_of_time: &|| false,
        },
    )
}

pub fn solve(scheme: &str, problem: &Problem<'_>) -> Result<Plan> {
    match assemble(&Part::parse_list(scheme)?, problem.world)?.caching {
        Caching::Planned(mut planner) => problem.solve(planner.as_mut()),
        _ => panic!("`{scheme}` is no planner"),
    }
}

/// The ids of the items that a plan puts on a node.
pub fn held(plan: &Plan, node: NodeId) -> Vec<u32> {
    plan.placement.items(node).map(|item| item.0).collect()
}

/// Routers `r1` and up below the origin `r0`. Each hangs off one of the `spread` before it, so a
/// spread of 1 gives a line. Items take 1, 2 and 5 bytes, and caches from 1 to `largest_cache`.
pub fn random_tree(random: &mut Random, routers: u32, spread: u32, videos: u32, largest_cache: u32) -> World {
    let (mut links, mut caches) = (Vec::<Value>::new(), Vec::<Value>::new());
    for router in 1..=routers {
        let (name, parent) =
            (format!("r{router}"), random.random_range(router.saturating_sub(spread)..router));
        links.push(json!([name, format!("r{parent}"), format!("{}bps", random.random_range(6..60)), "0s"]));
        caches.push(json!({"nodes": [name], "size": format!("{}B", random.random_range(1..=largest_cache))}));
    }
    test_world(json!({
        "topology": {"links": links},
        "origins": ["r0"],
        "caches": caches,
        "catalog": {"videos": videos, "segments": 1, "segment_duration": "1s", "bitrates": ["8bps", "16bps", "40bps"]},
    }))
}

/// Whole rates up to 9 at every cache, so that some tie and some are zero.
pub fn random_demand(random: &mut Random, world: &World) -> Demand {
    let mut demand = Demand::new(&world.catalog);
    for node in world.caches() {
        demand.row_mut(node).fill_with(|| random.random_range(0..10).into());
    }
    demand
}
