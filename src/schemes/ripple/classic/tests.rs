//! RippleClassic against the paper's tables, brute force, and a checker that is written from the
//! paper's constraints and shares no code with the solver.

use std::cell::Cell;

use serde_json::json;

use super::*;
use crate::{
    Scenario,
    engine::Setup,
    fluid,
    input::scenario::test_world,
    model::{Bytes, Delivered, Deliveries, Demand, Item, ItemId, NodeId, Placement, Seconds},
    schemes::testing::{self, random_demand, random_tree},
};

/// The program as the paper writes it, with η = 1.
struct Checker<'a> {
    world: &'a World,
    paths: Vec<CheckedPath>,
}

struct CheckedPath {
    nodes: Vec<NodeId>,
    /// By node and then level.
    rewards: Vec<Vec<f64>>,
    /// By level, then from the most popular down.
    ranking: Vec<(usize, ItemId, f64)>,
}

impl<'a> Checker<'a> {
    /// Takes only the ripple bitrates from the plan. The world has one origin.
    fn new(world: &'a World, demand: &Demand, plan: &Plan) -> Self {
        let (catalog, topology) = (&world.catalog, &world.topology);
        let mu = |level: u32| catalog.nominal_size(level).0 as f64 / catalog.nominal_size(0).0 as f64;
        let gamma = |ripple: &Value, b: u32| match ripple.as_u64().map(|ripple| ripple as u32) {
            Some(ripple) if b == ripple => mu(b),
            Some(ripple) if b < ripple => mu(b) + (mu(b + 1) - mu(b)) / f64::from(b + 2),
            Some(ripple) => mu(ripple),
            None => 1.0,
        };
        let path = |((edge, rates), listed): ((NodeId, &crate::model::Rates), &Value)| {
            let hops = world.origin_route(edge, 0).unwrap();
            let nodes: Vec<NodeId> =
                [edge].into_iter().chain(hops.iter().map(|&hop| topology.to(hop))).collect();
            assert_eq!(listed["nodes"][0], topology.name(edge));
            let ripples = listed["ripple_levels"].as_array().unwrap();
            let rewards = ripples
                .iter()
                .map(|ripple| (0..catalog.levels()).map(|b| gamma(ripple, b)).collect())
                .collect();
            let mut ranking: Vec<_> =
                catalog.items().map(|id| (catalog.item(id).level as usize, id, rates[id.index()])).collect();
            ranking.retain(|entry| entry.2 > 0.0);
            ranking.sort_by(|a, b| a.0.cmp(&b.0).then(b.2.total_cmp(&a.2)));
            CheckedPath { nodes, rewards, ranking }
        };
        let asking = demand.rows().filter(|(_, rates)| rates.asked().next().is_some());
        Self { world, paths: asking.zip(plan.details["paths"].as_array().unwrap()).map(path).collect() }
    }

    /// The objective, or the number of a constraint that is broken.
    fn objective(&self, placement: &Placement) -> Result<f64, u8> {
        let world = self.world;
        let require = |number: u8, holds: bool| if holds { Ok(()) } else { Err(number) };
        let x = |node, item| i32::from(world.origins.contains(&node) || placement.holds(node, item));
        for node in world.topology.routers() {
            require(3, placement.used(&world.catalog, node) <= world.capacity(node))?;
        }
        let mut objective = 0.0;
        for CheckedPath { nodes, rewards, ranking } in &self.paths {
            let length = nodes.len();
            let delta = |item, i: usize| nodes[..i].iter().map(|&node| x(node, item)).max().unwrap_or(0);
            for (rank, &(level, item, theta)) in ranking.iter().enumerate() {
                require(7, delta(item, 0) == 0)?;
                require(8, x(nodes[length - 1], item) == 1)?;
                for i in 1..=length {
                    let (here, before, held) = (delta(item, i), delta(item, i - 1), x(nodes[i - 1], item));
                    require(1, (0..=1).contains(&held))?;
                    require(2, (0..=1).contains(&here))?;
                    require(4, here >= before)?;
                    require(5, here >= held)?;
                    require(6, here <= before + held)?;
                    if let Some(&(_, popular, _)) = ranking[..rank].last().filter(|entry| entry.0 == level) {
                        require(9, delta(popular, length - 1) - delta(popular, i) <= 1 - here)?;
                    }
                    objective += rewards[i - 1][level] * theta * f64::from(here - before);
                }
            }
        }
        Ok(objective)
    }

    /// The best objective of all placements, and how many of those that fit break constraint 9.
    fn brute_force(&self) -> (f64, usize) {
        let catalog = &self.world.catalog;
        let mut placements = vec![Placement::default()];
        for node in self.world.caches() {
            for item in catalog.items() {
                let mut with = placements.clone();
                with.retain(|placement| {
                    placement.used(catalog, node) + catalog.size(item) <= self.world.capacity(node)
                });
                with.iter_mut().for_each(|placement| placement.insert(node, item));
                placements.extend(with);
            }
        }
        let results: Vec<_> = placements.iter().map(|placement| self.objective(placement)).collect();
        (
            results.iter().flatten().copied().fold(0.0, f64::max),
            results.iter().filter(|&&result| result == Err(9)).count(),
        )
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected, "{found} against {expected}");
}

fn line_of_four() -> World {
    test_world(json!({
        "topology": {"generate": {"shape": "line", "routers": 4}, "rate": "6Mbps"},
        "origins": ["r3"],
        "catalog": {"videos": 1, "segments": 1, "segment_duration": "4s", "bitrates": ["1Mbps", "2.5Mbps", "5Mbps"]},
    }))
}

fn ripples_of_first_path(
    world: &World,
    edges: &[u32],
    deliveries: &Deliveries,
    timing: Timing,
) -> Vec<Ripple> {
    let mut demand = Demand::new(&world.catalog);
    edges.iter().for_each(|&edge| demand.add(NodeId(edge), ItemId(0), 1.0));
    ripples(world, deliveries, &paths(world, &demand), timing)[0].iter().map(|by_level| by_level[0]).collect()
}

#[test]
fn the_delays_of_table_2_give_its_ripple_bitrates() {
    let world = line_of_four();
    let mut deliveries = Deliveries::new();
    for (level, delays) in (0..).zip([[0.5, 1.0, 2.0, 3.0], [1.0, 3.5, 6.5, 11.0], [3.0, 6.5, 10.5, 16.5]]) {
        for (server, delay) in (0..).zip(delays) {
            let bytes = Bytes(2 * world.catalog.nominal_size(level).0);
            deliveries.insert(
                (NodeId(0), NodeId(server), level),
                Delivered { transfers: 2, bytes, time: Seconds(2.0 * delay), ..Delivered::default() },
            );
        }
    }
    for timing in [Timing::PerLevel, Timing::Pooled] {
        assert_eq!(ripples_of_first_path(&world, &[0], &deliveries, timing), [2, 1, 0, 0].map(Some));
    }
    // From the lowest level alone, the others take 2.5 and 5 times as long.
    deliveries.retain(|key, _| key.2 == 0);
    assert_eq!(ripples_of_first_path(&world, &[0], &deliveries, Timing::PerLevel), [2, 1, 0, 0].map(Some));
}

#[test]
fn one_quick_transfer_at_the_top_level_outweighs_many_slow_ones_unless_they_are_pooled() {
    // Nine of 0.5 MB in 1.5 s each, and one of 2.5 MB in 2.5 s: 2.8 s for each MB on average.
    let deliveries = Deliveries::from([(0, 9, 4_500_000, 13.5), (2, 1, 2_500_000, 2.5)].map(
        |(level, transfers, bytes, time)| {
            (
                (NodeId(0), NodeId(3), level),
                Delivered { transfers, bytes: Bytes(bytes), time: Seconds(time), ..Delivered::default() },
            )
        },
    ));
    let at_origin = |timing| ripples_of_first_path(&line_of_four(), &[0], &deliveries, timing)[3];
    assert_eq!([Timing::PerLevel, Timing::Pooled].map(at_origin), [Some(2), Some(1)]);
}

#[test]
fn by_hop_a_ripple_level_depends_on_the_level_that_is_asked_for() {
    let world = line_of_four();
    let mut demand = Demand::new(&world.catalog);
    demand.add(NodeId(0), ItemId(0), 1.0);
    // Each link takes 1.5 s at the lowest level, and the first three do at the highest. The rest count as 8 s.
    let link = Delivered { link_time: crate::model::Mean { sum: 3.0, count: 2.0 }, ..Delivered::default() };
    let timed = (0..4).map(|node| (node, 0)).chain((0..3).map(|node| (node, 2)));
    let deliveries =
        Deliveries::from_iter(timed.map(|(node, level)| ((NodeId(0), NodeId(node), level), link)));
    let by_node = ripples(&world, &deliveries, &paths(&world, &demand), Timing::PerHop).remove(0);
    let asking = |level: usize| Vec::from_iter(by_node.iter().map(|by_level| by_level[level]));
    assert_eq!(asking(0), [Some(1), Some(0), None, None]);
    // 8 s for 2.5 Mbps is 3.2 s for 1 Mbps.
    assert_eq!(asking(1), [Some(0), None, None, None]);
    // The origin's 12.5 s sustain only the lowest level, which earns as the middle one.
    assert_eq!(asking(2), [Some(2), Some(2), Some(1), Some(1)]);
}

#[test]
fn by_default_it_goes_on_planning_after_two_rewards_that_happen_to_be_alike() {
    let scenario =
        crate::Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/engine/ripple-settle.json"));
    let hit_ratio = |scheme| scenario.as_ref().unwrap().run(scheme, 3).unwrap()["hit_ratio"];
    assert!(hit_ratio("ripple-classic") > 0.88 && hit_ratio("ripple-classic:max_plans=2") < 0.8);
}

#[test]
fn with_nothing_measured_the_edge_routers_share_each_link_evenly() {
    // 6, 3 and 2 Mbps.
    assert_eq!(
        ripples_of_first_path(&line_of_four(), &[0, 1, 2], &Deliveries::new(), Timing::PerLevel),
        [2, 2, 1, 0].map(Some)
    );
}

#[test]
fn the_reward_has_the_four_cases_of_equation_10() {
    let catalog = line_of_four().catalog;
    for (eta, ripple, level, expected) in [
        (1.0, Some(1), 1, 2.5),
        (1.0, Some(2), 0, 1.75),
        (0.0, Some(2), 0, 2.5),
        (3.0, Some(2), 1, 3.0),
        (1.0, Some(1), 2, 2.5),
        (1.0, None, 2, 1.0),
    ] {
        assert_close(reward(&catalog, eta, ripple, level), expected);
    }
}

#[test]
fn it_equals_brute_force_on_small_trees() {
    let mut out_of_order = 0;
    for seed in 0..40 {
        let random = &mut random::stream(seed, "test", 0);
        let world = random_tree(random, 3, 2, 2 + seed as u32 % 2, 6);
        let demand = random_demand(random, &world);
        // So short a search leaves the work to the branching, and a full one must not undercut the bound.
        let plans = ["ripple-classic:effort=0.01", "ripple-classic"]
            .map(|name| testing::plan(name, &world, &demand).unwrap());
        let checker = Checker::new(&world, &demand, &plans[0]);
        let (best, refused) = checker.brute_force();
        out_of_order += refused;
        for plan in &plans {
            for found in [checker.objective(&plan.placement).unwrap(), plan.objective, plan.bound.unwrap()] {
                assert_close(found, best);
            }
        }
        let paths = paths(&world, &demand);
        let program = Program::new(&world, &paths, |path, position, level| {
            checker.paths[path].rewards[position][level as usize]
        });
        let mut relaxation = Relaxation::new(&program);
        relaxation.tighten((0..200).map(|step| f64::from(step) / 200.0));
        assert!(relaxation.bound >= best * (1.0 - 1e-9), "seed {seed}");
    }
    assert!(out_of_order > 0);
}

/// The 16-router scenario, with what its edge routers measure under LRU.
fn measured_example() -> (World, Demand, Deliveries) {
    let mut scenario =
        Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ripple/small.json")).unwrap();
    ["warmup=0s", "duration=10000s"].iter().for_each(|setting| scenario.assign(setting).unwrap());
    let engine =
        fluid::run_scenario(&scenario, Setup { scheme: "lru", seed: 1, keep_segments: true }).unwrap();
    let world = engine.world().clone();
    let (mut demand, mut deliveries) = (Demand::new(&world.catalog), Deliveries::new());
    for row in engine.segment_rows() {
        let (edge, Item { level, .. }) = (world.viewers[row.viewer.index()].edge, row.item);
        demand.add(edge, world.catalog.id(row.item), 1.0);
        let delivered = deliveries.entry((edge, row.server, level)).or_default();
        delivered.transfers += 1;
        delivered.bytes += row.size;
        delivered.time.0 += row.arrived_at - row.asked_at;
    }
    (world, demand, deliveries)
}

#[test]
fn on_sixteen_routers_it_keeps_all_nine_constraints_whenever_it_stops_and_ends_near_its_bound() {
    let (world, demand, deliveries) = &measured_example();
    for polls in [0, 20, 200, 400, u32::MAX] {
        let polled = Cell::new(0);
        let out_of_time = &|| polled.replace(polled.get() + 1) >= polls;
        let plan = testing::solve(
            "ripple-classic",
            &Problem { world, demand, deliveries, seed: 1, is_shown: true, out_of_time },
        )
        .unwrap();
        assert_close(Checker::new(world, demand, &plan).objective(&plan.placement).unwrap(), plan.objective);
        assert!(plan.objective > plan.details["reward_without_caches"].as_f64().unwrap());
        assert_eq!(plan.timed_out, polls < u32::MAX);
        assert!(plan.timed_out || plan.objective >= 0.98 * plan.bound.unwrap());
    }
}

#[test]
fn planning_ends_when_two_rewards_in_a_row_are_alike() {
    let random = &mut random::stream(1, "test", 0);
    let world = &random_tree(random, 2, 2, 2, 6);
    let demand = random_demand(random, world);
    let mut planner =
        Classic { options: Options { settle: 0.01, ..Options::default() }, last_reward: None, plans: 0 };
    let settled = [1.0, 1.1, 1.105].map(|factor| {
        let demand = &demand.clone().scaled(factor);
        planner
            .plan(&Problem {
                world,
                demand,
                deliveries: &Deliveries::new(),
                seed: 1,
                is_shown: true,
                out_of_time: &|| false,
            })
            .unwrap()
            .settled
    });
    assert_eq!(settled, [false, false, true]);
}

#[test]
fn a_large_program_is_kept_feasible_and_near_its_bound_without_annealing() {
    let random = &mut random::stream(1, "test", 0);
    let world = &random_tree(random, 3, 2, 3000, 20_000);
    let (demand, deliveries, polls) = (&random_demand(random, world), &Deliveries::new(), Cell::new(0.0));
    let out_of_time = &|| polls.replace(polls.get() + 1.0) < 0.0;
    let problem = Problem { world, demand, deliveries, seed: 1, is_shown: true, out_of_time };
    let plan = testing::solve("ripple-classic", &problem).unwrap();
    assert_close(Checker::new(world, demand, &plan).objective(&plan.placement).unwrap(), plan.objective);
    assert!(plan.objective >= 0.9985 * plan.bound.unwrap());
    assert_eq!(polls.get(), BOUND_PASSES + RECONCILING_PASSES);
}
