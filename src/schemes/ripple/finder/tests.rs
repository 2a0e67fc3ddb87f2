//! RippleFinder against hand calculations, and its promises on random networks.

use serde_json::json;

use super::{
    edge::{Candidate, stack_heights},
    negotiation::{MOST_CANDIDATES, Note},
};
use crate::{
    engine::{Engine, Setup},
    fluid,
    input::scenario::test_world,
    model::{Bytes, Demand, Item, random},
    schemes::{
        testing::{held, plan, random_demand, random_tree},
        wire,
    },
};

#[test]
fn a_lower_level_pushes_out_only_what_has_less_utility() {
    let table = |size, utilities: &[f64]| -> Vec<Candidate> {
        utilities.iter().map(|&utility| Candidate { item: 0, bytes: size, utility }).collect()
    };
    // 40 and 12 fill the 8 bytes. 20 pushes out 12; 9 fits beside it; 5 is pushed and popped.
    // Then 10 pushes out 9, 3 fits beside it, and 2 does not.
    let tables = [table(1, &[10.0, 3.0, 2.0]), table(2, &[20.0, 9.0, 5.0]), table(4, &[40.0, 12.0, 8.0])];
    assert_eq!(stack_heights(&tables, Bytes(8)), [2, 1, 1]);
}

#[test]
fn a_path_that_loses_a_shared_router_moves_its_best_item_to_the_room_that_it_has_left() {
    let world = test_world(json!({
        "topology": {"links": [["a", "core", "1Mbps", "0s"], ["b", "core", "1Mbps", "0s"], ["core", "server", "1Mbps", "0s"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["*"], "size": "2B"}],
        "catalog": {"videos": 2, "segments": 1, "segment_duration": "1s", "bitrates": ["8bps", "16bps"]},
    }));
    let [a, b, core] = ["a", "b", "core"].map(|name| world.topology.find(name).unwrap());
    let mut demand = Demand::new(&world.catalog);
    demand.row_mut(a).copy_from_slice(&[0.0, 9.0, 0.0, 8.0]);
    demand.row_mut(b).copy_from_slice(&[5.0, 2.0, 0.0, 0.0]);
    // `b` first offers its utility of 5 to the core, loses to 16, and then prefers it to its 4.
    let plan = plan("ripple-finder", &world, &demand).unwrap();
    assert_eq!([a, core, b].map(|node| held(&plan, node)), [[1], [3], [0]]);
    assert_eq!((plan.objective, &plan.details["iterations"]), (18.0 + 16.0 + 5.0, &json!(2)));
}

#[test]
fn it_ends_within_the_capacities_and_its_bound_on_any_tree() {
    for seed in 0..60 {
        let random = &mut random::stream(seed, "test", 0);
        let world = random_tree(random, 9, 3, 12, 40);
        let demand = random_demand(random, &world);
        for design in ["paper", "authors", "popularity"] {
            let plan = plan(&format!("ripple-finder:design={design}"), &world, &demand).unwrap();
            let fits = |node| plan.placement.used(&world.catalog, node) <= world.capacity(node);
            assert!(world.caches().all(fits));
            assert!(0.0 < plan.objective && plan.objective <= plan.bound.unwrap() + 1e-9, "{design}, {seed}");
        }
    }
}

/// What the edge and the core hold on a line of two caches. The ids of a video's levels follow each other, and the
/// levels take 1 and 2 bytes.
fn on_a_line(design: &str, cache: &str, rates: [f64; 6]) -> [Vec<u32>; 2] {
    let world = test_world(json!({
        "topology": {"links": [["edge", "core", "1Mbps", "0s"], ["core", "server", "1Mbps", "0s"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["*"], "size": cache}],
        "catalog": {"videos": 3, "segments": 1, "segment_duration": "1s", "bitrates": ["8bps", "16bps"]},
    }));
    let nodes = ["edge", "core"].map(|name| world.topology.find(name).unwrap());
    let mut demand = Demand::new(&world.catalog);
    demand.row_mut(nodes[0]).copy_from_slice(&rates);
    let plan = plan(&format!("ripple-finder:design={design}"), &world, &demand).unwrap();
    nodes.map(|node| held(&plan, node))
}

#[test]
fn the_authors_design_puts_the_high_level_at_the_edge_and_their_default_the_most_requested() {
    let rates = [9.0, 4.0, 7.0, 1.0, 0.0, 0.0];
    assert_eq!(on_a_line("authors", "2B", rates), [vec![1], vec![0, 2]]);
    assert_eq!(on_a_line("popularity", "2B", rates), [vec![0, 2], vec![1]]);
}

#[test]
fn in_the_authors_design_a_cache_takes_nothing_after_the_first_item_that_does_not_fit() {
    // Items 1 and 3 leave a byte in each cache. Item 0 follows item 3, and item 2 finds no room.
    assert_eq!(on_a_line("authors", "3B", [2.0, 9.0, 1.0, 8.0, 0.0, 0.0]), [vec![1], vec![0, 3]]);
}

#[test]
fn in_the_authors_design_a_path_that_loses_one_router_offers_its_best_item_to_the_next() {
    let world = test_world(json!({
        "topology": {"links": [["a", "near", "1Mbps", "0s"], ["b", "near", "1Mbps", "0s"],
                               ["near", "far", "1Mbps", "0s"], ["far", "server", "1Mbps", "0s"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["near", "far"], "size": "1B"}],
        "catalog": {"videos": 3, "segments": 1, "segment_duration": "1s", "bitrates": ["8bps"]},
    }));
    let [a, b, near, far] = ["a", "b", "near", "far"].map(|name| world.topology.find(name).unwrap());
    let mut demand = Demand::new(&world.catalog);
    demand.row_mut(a).copy_from_slice(&[9.0, 0.0, 1.0]);
    demand.row_mut(b).copy_from_slice(&[5.0, 0.0, 0.0]);
    demand.add(b, crate::model::ItemId(1), 6.0);
    // `near` keeps item 0 for `a`. Then `b`, which has lost its room there, offers item 1 to `far`, not item 0.
    let plan = plan("ripple-finder:design=authors", &world, &demand).unwrap();
    assert_eq!([near, far].map(|node| held(&plan, node)), [[0], [1]]);
}

#[test]
fn on_a_single_path_no_level_is_nearer_the_edge_than_a_higher_one() {
    for seed in 0..100 {
        let random = &mut random::stream(seed, "test", 0);
        let world = random_tree(random, 5, 1, 12, 20);
        let edge = world.topology.find("r5").unwrap();
        let mut demand = Demand::new(&world.catalog);
        demand.row_mut(edge).fill_with(|| rand::Rng::random::<f64>(random).powi(4));
        let plan = plan("ripple-finder", &world, &demand).unwrap();
        let mut levels = Vec::new();
        for hop in world.origin_route(edge, 0).unwrap() {
            let items = plan.placement.items(world.topology.from(hop));
            let mut here: Vec<_> = items.map(|item| world.catalog.item(item).level).collect();
            here.sort_by(|a, b| b.cmp(a));
            levels.extend(here);
        }
        assert!(!levels.is_empty() && levels.is_sorted_by(|a, b| a >= b), "seed {seed}: {levels:?}");
    }
}

#[test]
fn in_a_run_it_learns_the_most_popular_videos_from_the_requests() {
    let scenario = json!({
        "topology": {"links": [["edge", "server", "1Gbps", "0s"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["edge"], "size": "2kB"}],
        "catalog": {"videos": 4, "segments": 1, "segment_duration": "1s", "bitrates": ["8kbps"]},
        "viewers": [{"nodes": ["edge"], "session_gap": "1s"}],
        "duration": "8000s", "warmup": "2000s",
    });
    // The first two of four Zipf ranks: (1 + 1/2) / (25/12).
    let hit_ratio = fluid::tests::run(scenario, "ripple-finder").0.metric("hit_ratio");
    assert!((hit_ratio - 0.72).abs() < 0.02, "{hit_ratio}");
}

/// What each cache of a binary tree holds after one plan, and the control bytes. A table has up to 500 entries.
fn negotiated(scheme: &str, seed: u64, loss: f64) -> (Vec<Vec<Item>>, f64) {
    let link = |from: &str, to: &str, delay: &str| json!([from, to, "1Gbps", delay]);
    let world = test_world(json!({
        "topology": {"links": [link("e1", "c1", "1ms"), link("e2", "c1", "900ms"), link("e3", "c2", "20ms"),
                               link("c1", "c3", "1ms"), link("c2", "c3", "3ms"), link("c3", "server", "1ms")]},
        "origins": ["server"],
        "caches": [{"nodes": ["e*", "c*"], "size": "500B"}],
        "catalog": {"videos": 900, "segments": 1, "segment_duration": "1s", "bitrates": ["8bps", "16bps"]},
        "viewers": [{"nodes": ["e*"], "ranking": "per-node", "session_gap": "1000d", "levels": [9, 1]}],
        "planning": {"demand": "expected"},
        "layout_seed": seed, "control_loss": loss, "duration": "3000s",
    }));
    let mut engine = Engine::new(world, Setup { scheme, seed, keep_segments: false }).unwrap();
    fluid::run(&mut engine, 3000.0).unwrap();
    let contents = engine.world().caches().map(|node| engine.contents(node)).collect();
    (contents, engine.result(fluid::NAME).metric("control_bytes"))
}

#[test]
fn messages_give_the_central_placement_and_lost_ones_are_sent_again() {
    for seed in 1..=3 {
        let (central, free) = negotiated("ripple-finder:central=true", seed, 0.0);
        assert!(free == 0.0 && central.iter().any(|items| items.len() > MOST_CANDIDATES));
        let [(whole, bytes), (lossy, more)] = [0.0, 0.03].map(|loss| negotiated("ripple-finder", seed, loss));
        assert!(whole == central && lossy == central, "seed {seed}");
        assert!(0.0 < bytes && bytes < more, "{bytes} against {more}");
    }
}

#[test]
fn when_every_message_is_lost_only_the_viewers_own_routers_are_filled() {
    let filled = Vec::from_iter(negotiated("ripple-finder", 1, 1.0).0.iter().map(|items| !items.is_empty()));
    // In the order e1, c1, e2, e3, c2, c3.
    assert_eq!(filled, [true, false, true, true, false, false]);
}

#[test]
fn the_longest_message_fits_a_packet() {
    let table = vec![Candidate { item: u32::MAX, bytes: u64::MAX, utility: 1.0 }; MOST_CANDIDATES];
    assert!(
        wire::encode(&(u64::MAX, usize::MAX, Note::Candidates(u32::MAX, table))).len() <= wire::MOST_BYTES
    );
}
