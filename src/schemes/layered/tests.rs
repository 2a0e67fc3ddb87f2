//! The planners against the paper's example, hand calculations and exhaustive search.

use std::collections::BTreeMap;

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, clarabel, variable};
use rand::Rng;
use serde_json::{Value, json};

use crate::{
    Scenario,
    input::scenario::test_world,
    model::{Bytes, Demand, Item, NodeId, World, random, random::Random},
    schemes::{
        Plan,
        testing::{held, plan, random_demand},
    },
};

const ORIGIN: NodeId = NodeId(0);

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{found} against {expected}");
}

fn example_world(settings: &[&str]) -> World {
    let mut scenario =
        Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/layered/example.json")).unwrap();
    settings.iter().for_each(|setting| scenario.assign(setting).unwrap());
    scenario.resolve().unwrap().0
}

fn example(scheme: &str, settings: &[&str]) -> Plan {
    let world = example_world(settings);
    plan(scheme, &world, &world.expected_demand()).unwrap()
}

/// Nodes `n1` and up, with these links, and videos with layers of these sizes.
fn world(links: Value, capacities: &[u64], sizes: &[Vec<u64>]) -> World {
    let cache = |(node, size)| json!({"nodes": [format!("n{node}")], "size": format!("{size}B")});
    let mut world = test_world(json!({
        "topology": {"links": links},
        "origins": ["origin"],
        "caches": Vec::from_iter((1..).zip(capacities).map(cache)),
        "catalog": {"videos": sizes.len(), "segments": 1, "segment_duration": "1s", "coding": "layers",
                    "bitrates": vec!["8bps"; sizes[0].len()]},
    }));
    world.catalog = world.catalog.with_sizes(|item| Bytes(sizes[item.video as usize][item.level as usize]));
    world
}

/// One cache, to which a byte takes a second, with this demand by video and quality.
fn one_node(scheme: &str, capacity: u64, sizes: &[Vec<u64>], rates: &[f64]) -> (f64, Vec<u32>) {
    let world = world(json!([["origin", "n1", "8bps", "0s"]]), &[capacity], sizes);
    let mut demand = Demand::new(&world.catalog);
    demand.row_mut(NodeId(1)).copy_from_slice(rates);
    let plan = plan(scheme, &world, &demand).unwrap();
    (plan.objective, held(&plan, NodeId(1)))
}

#[test]
fn the_papers_example_gives_56_alone_and_41_together() {
    let (alone, together) = (example("independent", &[]), example("lcc", &[]));
    let contents = |plan: &Plan| [0, 2].map(|node| held(plan, NodeId(node)));
    assert_eq!((alone.objective, alone.bound, contents(&alone)), (56.0, Some(56.0), [vec![2], vec![2]]));
    assert_eq!((together.objective, contents(&together)), (41.0, [vec![1], vec![0]]));
    assert_eq!(example("lcc-plus", &[]).objective, 41.0);
    // Of 58 layers asked for, only the 11 of the second video come from the origin.
    assert_eq!(together.details["byte_hit_ratio"], json!(47.0 / 58.0));
    assert_eq!(together.details["mean_delay_s"], json!(41.0 / 39.0));
}

#[test]
fn side_payments_leave_the_operators_equal_gains() {
    let account = |delay, alone, pays| json!({"delay": delay, "delay_alone": alone, "pays": pays});
    let details = example("lcc", &[]).details;
    assert_eq!(
        details["operators"],
        json!({"node1": account(12.0, 20.0, 0.5), "node2": account(29.0, 36.0, -0.5)})
    );
    assert_eq!(details["no_operator_worse_off"], true);
    let merged = example("lcc", &[r#"operators={"both": ["node*"]}"#]).details;
    assert_eq!(merged["operators"], json!({"both": account(41.0, 56.0, 0.0)}));
}

#[test]
#[cfg(feature = "cli")]
fn a_placement_is_judged_without_the_layers_of_a_cache_that_has_failed() {
    let (placement, mut world) = (example("lcc", &[]).placement, example_world(&[]));
    assert_eq!(super::mean_delay(&world, &placement, true), 41.0 / 39.0);
    // Only the nine requests for the base layer at node2 are still spared the origin's 2 s.
    world.capacities[0] = Bytes(0);
    assert_eq!(super::mean_delay(&world, &placement, true), 60.0 / 39.0);
}

#[test]
fn nodes_share_only_within_their_region() {
    assert_eq!(example("lcc", &[r#"regions={"north": ["node1"], "south": ["node2"]}"#]).objective, 56.0);
    assert_eq!(example("lcc", &[r#"regions={"north": ["origin"]}"#]).objective, 56.0);
    assert_eq!(example("lcc", &[r#"regions={"north": ["node*"]}"#]).objective, 41.0);
}

#[test]
fn two_nodes_go_by_their_direct_link_or_else_the_slowest_on_the_route() {
    let mut links = vec![
        json!(["origin", "n1", "8bps", "0s"]),
        json!(["origin", "n2", "8bps", "0s"]),
        json!(["n1", "n2", "32bps", "0s"]),
        json!(["n2", "n3", "80bps", "0s"]),
    ];
    for (direct, expected) in [(None, 10.0), (Some("16bps"), 20.0), (Some("4bps"), 40.0)] {
        links.truncate(4);
        links.extend(direct.map(|rate| json!(["n1", "n3", rate, "0s"])));
        let mut world = world(json!(links), &[0, 0, 40], &[vec![40]]);
        world.topology.change_link(crate::model::LinkId(0), |link| link.metric = 9.0);
        let mut demand = Demand::new(&world.catalog);
        demand.row_mut(NodeId(1)).fill(1.0);
        assert_eq!(plan("lcc-plus", &world, &demand).unwrap().objective, expected);
    }
}

#[test]
fn layers_that_grow_upward_are_cached_from_the_top() {
    // The first two layers would fit as well, and leave the top quality waiting 9 s.
    let growing = [vec![2, 5, 9]];
    assert_eq!(one_node("independent", 0, &growing, &[1.0, 1.0, 10.0]).0, 2.0 + 5.0 + 90.0);
    assert_eq!(one_node("independent", 9, &growing, &[1.0, 1.0, 10.0]), (2.0 + 5.0 + 50.0, vec![2]));
}

#[test]
fn femtocaching_takes_the_largest_gain_and_its_variant_the_largest_per_byte() {
    let (sizes, rates) = ([vec![4], vec![1], vec![3]], [3.0, 5.0, 3.5]);
    assert_eq!(one_node("femtocaching", 4, &sizes, &rates), (5.0 + 10.5, vec![0]));
    assert_eq!(one_node("femtocaching-per-byte", 4, &sizes, &rates), (12.0, vec![1, 2]));
    // Neither of two equal layers gains anything alone, and it goes on all the same.
    assert_eq!(one_node("femtocaching", 4, &[vec![2, 2]], &[0.0, 1.0]), (0.0, vec![0, 1]));
}

#[test]
fn a_video_is_placed_whole_unless_segments_are_allowed_and_a_version_needs_no_other() {
    let world = test_world(json!({
        "topology": {"links": [["origin", "n1", "8bps", "0s"]]},
        "origins": ["origin"],
        "caches": [{"nodes": ["n1"], "size": "4B"}],
        "catalog": {"videos": 1, "segments": 2, "segment_duration": "1s", "bitrates": ["8bps", "16bps"]},
    }));
    let mut demand = Demand::new(&world.catalog);
    demand.row_mut(NodeId(1)).copy_from_slice(&[4.0, 2.0, 5.0, 0.5]);
    for (scheme, delay, items) in
        [("independent", 6.0, vec![2, 3]), ("independent:by_segment=true", 1.0, vec![0, 1, 2])]
    {
        let plan = plan(scheme, &world, &demand).unwrap();
        assert_eq!((plan.objective, held(&plan, NodeId(1))), (delay, items));
    }
}

/// Every node has a link to the origin, and a faster one to each other node.
fn random_mesh(random: &mut Random, capacities: &[u64], sizes: &[Vec<u64>]) -> (World, Demand) {
    let mut link = |a: &str, b: usize, rates| {
        json!([a, format!("n{b}"), format!("{}bps", random.random_range::<u32, _>(rates)), "0s"])
    };
    let nodes = 1..=capacities.len();
    let mut links: Vec<Value> = nodes.clone().map(|node| link("origin", node, 6..10)).collect();
    for a in nodes.clone() {
        links.extend(nodes.clone().skip(a).map(|b| link(&format!("n{a}"), b, 12..50)));
    }
    let world = world(json!(links), capacities, sizes);
    let demand = random_demand(random, &world);
    (world, demand)
}

/// One video's part of Eq. 8, or without cooperation of Eq. 4.
fn video_delay(
    world: &World,
    demand: &Demand,
    video: u32,
    cooperative: bool,
    holds: impl Fn(NodeId, u32) -> bool,
) -> f64 {
    let per_bit =
        |a, b| world.topology.hop_between(a, b).map_or(0.0, |hop| 1.0 / world.topology.link(hop).rate.0);
    let id = |level| world.catalog.id(Item { video, segment: 0, level });
    let mut total = 0.0;
    for (node, rates) in demand.rows() {
        let time = |layer| {
            let holders =
                world.caches().filter(|&cache| holds(cache, layer) && (cooperative || cache == node));
            let nearest = holders.map(|cache| per_bit(node, cache)).reduce(f64::min);
            world.catalog.size(id(layer)).bits() * nearest.unwrap_or(per_bit(node, ORIGIN))
        };
        for quality in 0..world.catalog.levels() {
            total += rates[id(quality).index()] * (0..=quality).map(time).fold(0.0, f64::max);
        }
    }
    total
}

/// Every way to place one video, as the bytes in each cache and the delay.
fn placements(world: &World, demand: &Demand, video: u32, cooperative: bool) -> Vec<(Vec<u64>, f64)> {
    let layers = world.catalog.levels();
    let placement = |code: u32| {
        let holds = |cache: NodeId, layer: u32| code >> ((cache.0 - 1) * layers + layer) & 1 == 1;
        let size = |cache| {
            let held = (0..layers).filter(|&layer| holds(cache, layer));
            held.map(|layer| world.catalog.version_size(video, layer).0).sum()
        };
        (world.caches().map(size).collect(), video_delay(world, demand, video, cooperative, holds))
    };
    (0..1 << (layers * world.caches().count() as u32)).map(placement).collect()
}

/// Video by video, the least delay for each use of the caches.
fn optimum(world: &World, demand: &Demand, cooperative: bool) -> f64 {
    let capacities = Vec::from_iter(world.caches().map(|cache| world.capacity(cache).0));
    let mut least = BTreeMap::from([(vec![0; capacities.len()], 0.0)]);
    for video in 0..world.catalog.videos() {
        let mut next = BTreeMap::new();
        for (sizes, delay) in placements(world, demand, video, cooperative) {
            for (used, before) in &least {
                let used = Vec::from_iter(used.iter().zip(&sizes).map(|(used, size)| used + size));
                if used.iter().zip(&capacities).all(|(used, capacity)| used <= capacity) {
                    let entry = next.entry(used).or_insert(f64::INFINITY);
                    *entry = entry.min(before + delay);
                }
            }
        }
        least = next;
    }
    least.into_values().fold(f64::INFINITY, f64::min)
}

/// The least delay if each video may mix its placements.
fn linear_program(world: &World, demand: &Demand) -> f64 {
    let (mut variables, mut total, mut rows) = (ProblemVariables::new(), Expression::default(), Vec::new());
    let mut used = vec![Expression::default(); world.caches().count()];
    for video in 0..world.catalog.videos() {
        let mut shares = Expression::default();
        for (sizes, delay) in placements(world, demand, video, true) {
            let share = variables.add(variable().min(0));
            shares += share;
            total.add_mul(delay, share);
            used.iter_mut().zip(sizes).for_each(|(used, size)| used.add_mul(size as f64, share));
        }
        rows.push(shares.eq(1));
    }
    rows.extend(
        used.into_iter().zip(world.caches()).map(|(used, cache)| used.leq(world.capacity(cache).0 as f64)),
    );
    variables.minimise(total.clone()).using(clarabel).with_all(rows).solve().unwrap().eval(total)
}

/// Plans, and checks that no cache is overfull and that the objective is the paper's delay.
fn checked_plan(scheme: &str, world: &World, demand: &Demand) -> Plan {
    let (plan, catalog) = (plan(scheme, world, demand).unwrap(), &world.catalog);
    assert!(world.caches().all(|cache| plan.placement.used(catalog, cache) <= world.capacity(cache)));
    let delay = |video| {
        let holds = |cache, level| plan.placement.holds(cache, catalog.id(Item { video, segment: 0, level }));
        video_delay(world, demand, video, scheme != "independent", holds)
    };
    assert_close(plan.objective, (0..catalog.videos()).map(delay).sum());
    plan
}

fn random_sizes(random: &mut Random, videos: usize, layers: usize, largest: u64) -> Vec<Vec<u64>> {
    (0..videos).map(|_| (0..layers).map(|_| random.random_range(1..=largest)).collect()).collect()
}

#[test]
fn independent_is_optimal_and_lcc_plus_lies_between_its_bound_and_the_other_schemes() {
    for seed in 0..40 {
        let random = &mut random::stream(seed, "test", 0);
        let (nodes, layers, room) = [(1, 4, 20), (2, 3, 9), (3, 2, 5), (5, 1, 3)][seed as usize % 4];
        let capacities = Vec::from_iter((0..nodes).map(|_| random.random_range(1..=room)));
        let sizes = random_sizes(random, 4, layers, 4);
        let (world, demand) = random_mesh(random, &capacities, &sizes);
        assert_close(checked_plan("independent", &world, &demand).objective, optimum(&world, &demand, false));
        let (plus, best) = (checked_plan("lcc-plus", &world, &demand), optimum(&world, &demand, true));
        assert!(plus.bound.unwrap() <= best + 1e-9 && best <= plus.objective + 1e-9, "seed {seed}");
        assert_eq!(plus.details["no_operator_worse_off"], true);
        for rival in ["independent", "lcc", "femtocaching", "femtocaching-per-byte"] {
            assert!(
                plus.objective <= checked_plan(rival, &world, &demand).objective + 1e-9,
                "{seed}, {rival}"
            );
        }
        for share in [0.05, 0.33, 0.5, 0.77, 0.95, 0.999, 1.0] {
            checked_plan(&format!("lcc:share={share}"), &world, &demand);
        }
        let shortfall = linear_program(&world, &demand) - plus.bound.unwrap();
        assert!(nodes > 4 || shortfall.abs() <= 1e-3 * best.max(1.0), "seed {seed}: {shortfall} of {best}");
    }
}

#[test]
fn lcc_saves_what_theorem_3_promises() {
    for seed in 0..8 {
        let random = &mut random::stream(seed, "test", 0);
        // Caches of more than two videos each, or the theorem would promise nothing.
        let (capacities, mut sizes) = match seed % 2 {
            0 => (vec![14, 16], random_sizes(random, 14, 2, 2)),
            _ => (vec![4, 5, 4], random_sizes(random, 20, 1, 1)),
        };
        sizes.iter_mut().for_each(|sizes| sizes.sort_by(|a, b| b.cmp(a)));
        let (world, demand) = random_mesh(random, &capacities, &sizes);
        let uncached: f64 = (0..sizes.len() as u32)
            .map(|video| video_delay(&world, &demand, video, true, |_, _| false))
            .sum();
        let most = uncached - optimum(&world, &demand, true);
        for share in ["0.2", "0.3", "0.4", "theorem", "search"] {
            let plan = checked_plan(&format!("lcc:share={share}"), &world, &demand);
            let ratio = plan.details["approximation_ratio"].as_f64().unwrap();
            assert!(
                ratio > 0.0 && uncached - plan.objective >= ratio * most,
                "seed {seed}, {share}: {ratio}"
            );
        }
    }
}

#[test]
fn eq_25_picks_the_share_where_the_theorems_two_terms_meet() {
    // Delays per byte: 1 to the origin, 1/2 between n1 and n2, and 1/4 to n3. So μ = 2/3 and μ' = 1/2, and
    // with s = 3 the terms are 2/3 (F - 0.01) and 1/2 (1 - F - 0.06).
    let mut links = Vec::from_iter(["n1", "n2", "n3"].map(|node| json!(["origin", node, "8bps", "0s"])));
    links.extend([
        json!(["n1", "n2", "16bps", "0s"]),
        json!(["n1", "n3", "32bps", "0s"]),
        json!(["n2", "n3", "32bps", "0s"]),
    ]);
    for (sizes, ratio) in [(vec![2, 1], 2.0 / 3.0 * (2.86 / 7.0 - 0.01)), (vec![1, 2], 0.0)] {
        let world = world(json!(links), &[100; 3], &[sizes]);
        let demand = random_demand(&mut random::stream(1, "test", 0), &world);
        let details = plan("lcc:share=theorem", &world, &demand).unwrap().details;
        assert_close(details["share"].as_f64().unwrap(), 2.86 / 7.0);
        assert_close(details["approximation_ratio"].as_f64().unwrap(), ratio);
    }
}

#[test]
fn a_bad_option_is_named() {
    let world = world(json!([["origin", "n1", "8bps", "0s"]]), &[1], &[vec![1]]);
    for (scheme, expected) in [
        (
            "lcc:share=1.5",
            "options of `lcc`: share: found 1.5; write a number from 0 to 1, `search` or `theorem`",
        ),
        ("lcc:epsilon=1", "options of `lcc`: `epsilon` must be from 0 to below 1"),
        ("femtocaching:share=0", "options of `femtocaching`: unknown option `share`; known: by_segment"),
    ] {
        assert_eq!(plan(scheme, &world, &Demand::new(&world.catalog)).unwrap_err().to_string(), expected);
    }
}
