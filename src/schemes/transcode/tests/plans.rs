//! Whole plans.

use rand::Rng;
use serde_json::json;

use super::*;
use crate::{
    input::scenario::test_world,
    model::{Bytes, Deliveries, NodeId, random},
    schemes::Problem,
};

#[test]
fn the_two_routers_give_table_1_with_its_two_misprints_corrected() {
    let delays = [0.667, 0.267, 0.167, 0.15, 0.08, 0.10, 0.083, 0.133, 0.333];
    let points = example("two-routers").points().unwrap();
    assert_eq!(points.len(), 9);
    for (cell, (_, mut scenario)) in points.into_iter().enumerate() {
        let hit_ratio = [0.333, 0.8, 0.667][cell / 3];
        let plan = plan("joint-transcode:pool=false", &scenario.resolve().unwrap().0).unwrap();
        assert_near(number(&plan.details["hit_ratio"]), hit_ratio, 5e-4);
        assert_near(number(&plan.details["transfer_time_s"]), delays[cell], 5e-4);
        scenario.assign("duration=10d").unwrap();
        let metrics = scenario.run("joint-transcode", 1).unwrap();
        assert_near(metrics["hit_ratio"], hit_ratio, 0.03);
        assert_near(metrics["download_time_s"], delays[cell], 0.1 * delays[cell]);
    }
}

#[test]
fn left_to_divide_the_room_it_picks_the_caching_that_the_table_favours() {
    let mut scenario = example("two-routers");
    scenario
        .assign(r#"caches=[{"nodes": ["v1"], "size": "2.5MB"}, {"nodes": ["v2"], "size": "1B"}]"#)
        .unwrap();
    let world = scenario.resolve().unwrap().0;
    let plan = plan("joint-transcode", &world).unwrap();
    assert_eq!(world.caches().map(|node| testing::held(&plan, node)).collect::<Vec<_>>(), [[0], [0]]);
}

/// Each of `routers` asks for 10 segments a second, of 100 with versions of 1 and 3 Mbit.
fn network(links: &[(&str, &str, f64)], routers: &[&str], size: &str) -> Value {
    let links: Vec<Value> =
        links.iter().map(|(a, b, rate)| json!([a, b, format!("{rate}Mbps"), "0s"])).collect();
    json!({
        "topology": {"links": links},
        "origins": ["source*"],
        "caches": [{"nodes": routers, "size": size}],
        "catalog": {"videos": 100, "segments": 1, "segment_duration": "1s", "bitrates": ["1Mbps", "3Mbps"]},
        "viewers": [{"nodes": routers, "session_gap": "100ms"}],
    })
}

fn each(plan: &Plan, key: &str) -> Vec<f64> {
    plan.details["routers"].as_array().unwrap().iter().map(|router| number(&router[key])).collect()
}

#[test]
fn the_two_extremes_keep_all_versions_or_the_top_one_alone() {
    // 24 Mbit hold six segments in both versions, or eight in the top one.
    let world = test_world(network(&[("a", "source", 100.0)], &["a"], "3MB"));
    let held = |scheme: &str| testing::held(&plan(scheme, &world).unwrap(), NodeId(0));
    let (both, top) = (Vec::from_iter(0..12), Vec::from_iter((1..16).step_by(2)));
    for scheme in ["joint-transcode:caching=all-rates", "joint-transcode:budget=0bps", "optimal-routing"] {
        assert_eq!(held(scheme), both, "{scheme}");
    }
    for scheme in ["joint-transcode:caching=pure-transcoding", "optimal-routing:caching=partial"] {
        assert_eq!(held(scheme), top, "{scheme}");
    }
    // By Eq. 10 the first three segments cost 0.88 Mbps, and the first four 1.004. The real bits are twice that.
    assert_eq!(held("joint-transcode:caching=pure-transcoding:budget=1Mbps"), [1, 3, 5]);
    assert_eq!(held("joint-transcode:caching=pure-transcoding:budget=1Mbps:exact_cost=true"), [1]);
    // Seven take 1.25 Mbps, and with the first in both versions 0.77; the second fits beside them.
    assert_eq!(held("joint-transcode:budget=1Mbps"), [0, 1, 2, 3, 4, 5, 7, 9, 11, 13]);
}

#[test]
fn a_narrow_link_draws_room_to_its_router_and_one_too_narrow_is_named() {
    let scenario = |rate| network(&[("a", "source", 100.0), ("b", "source", rate)], &["a", "b"], "3MB");
    // Of its 20 Mbps, `b` misses 9.52 with eight segments, 8.36 with eleven and 8.04 with twelve.
    for scheme in ["joint-transcode", "joint-optimum", "optimal-allocation"] {
        let fitted = plan(scheme, &test_world(scenario(8.2))).unwrap();
        assert_eq!(each(&fitted, "segments_cached"), [4.0, 12.0], "{scheme}");
    }
    // With all sixteen it misses 6.965.
    for (scheme, rate, load) in [
        ("joint-transcode", 5.0, "139.3"),
        ("joint-optimum", 5.0, "139.3"),
        ("optimal-allocation", 5.0, "139.3"),
        ("optimal-routing:caching=partial", 8.2, "116.1"),
    ] {
        let error = plan(scheme, &test_world(scenario(rate))).unwrap_err();
        let message = error.to_string();
        assert!(error.is_bad_input() && message.contains("from `source` to `b`"), "{message}");
        assert!(message.contains(load), "{scheme}: {message}");
        let lightest = plan(&format!("{scheme}:allow_overload=true"), &test_world(scenario(rate))).unwrap();
        assert_near(100.0 * number(&lightest.details["max_link_load"]), load.parse().unwrap(), 0.1);
    }
}

#[test]
fn misses_are_spread_over_the_origins_that_have_their_videos() {
    let mut scenario = network(&[("a", "source0", 100.0), ("a", "source1", 400.0)], &["a"], "3MB");
    // The slopes of two cubics are equal where the loads are as the rates to the power 1.5.
    let replicated = plan("joint-transcode", &test_world(scenario.clone())).unwrap();
    for (path, expected) in replicated.path_shares.iter().zip([1.0 / 9.0, 8.0 / 9.0]) {
        assert_near(path.share, expected, 1e-3);
    }
    scenario["hosting"] = "split".into();
    let split = plan("joint-transcode", &test_world(scenario)).unwrap();
    assert_eq!(split.path_shares.iter().map(|path| path.share).collect::<Vec<_>>(), [1.0, 1.0]);
    let odd_ranks: f64 =
        (9..100).step_by(2).map(|rank| zipf_sum(rank, 100, 1.0) - zipf_sum(rank - 1, 100, 1.0)).sum();
    assert_near(number(&split.details["max_link_load"]), 0.2 * odd_ranks, 1e-9);
}

#[test]
fn out_of_time_it_returns_equal_caches_and_says_so() {
    let mut scenario = network(&[("a", "source", 100.0), ("b", "source", 100.0)], &["a", "b"], "3MB");
    scenario["viewers"].as_array_mut().unwrap().push(json!({"nodes": ["a"], "session_gap": "100ms"}));
    let world = &test_world(scenario);
    let (demand, deliveries) = (&world.expected_demand(), &Deliveries::new());
    let problem = Problem { world, demand, deliveries, seed: 1, is_shown: true, out_of_time: &|| true };
    let hurried = testing::solve("joint-transcode", &problem).unwrap();
    assert!(hurried.timed_out && each(&hurried, "segments_cached") == [8.0, 8.0]);
    // Twice the requests: the eleventh segment at `a` gets 2/11, and the sixth at `b` 1/6.
    assert_eq!(each(&plan("joint-transcode", world).unwrap(), "segments_cached"), [11.0, 5.0]);
}

#[test]
fn any_demand_and_sizes_give_a_plan_within_every_limit_or_an_overloaded_link() {
    let mut planned = 0;
    for seed in 0..120 {
        let random = &mut random::stream(seed, "test", 0);
        let mut world = testing::random_tree(random, 4, 2, 12, 30);
        if seed % 2 == 0 {
            world.catalog =
                world.catalog.with_sizes(|item| Bytes(random.random_range(1..4 + 3 * u64::from(item.level))));
        }
        let demand =
            testing::random_demand(random, &world).scaled(10f64.powf(random.random_range(-6.0..-1.5)));
        let budget = 10f64.powf(random.random_range(-5.0..1.0));
        let name = ["joint-transcode", "joint-optimum", "optimal-allocation", "optimal-routing"]
            [seed as usize / 2 % 4];
        let caching = ["partial", "all-rates", "pure-transcoding"][seed as usize % 3];
        let scheme =
            format!("{name}:caching={caching}:pool={}:budget={budget}bps:exact_cost=true", seed % 5 > 0);
        // `testing::plan` itself refuses a plan that takes too much room.
        match testing::plan(&scheme, &world, &demand) {
            Err(error) => {
                assert!(error.to_string().contains("overload the link"), "{seed}, {scheme}: {error}")
            }
            Ok(plan) => {
                let (catalog, mut transcoded) = (&world.catalog, 0.0);
                for (node, rates) in demand.rows() {
                    for id in catalog.items().filter(|&id| !plan.placement.holds(node, id)) {
                        let top = catalog.id(crate::Item { level: 2, ..catalog.item(id) });
                        transcoded += f64::from(plan.placement.holds(node, top))
                            * rates[id.index()]
                            * catalog.size(id).bits();
                    }
                }
                assert!(transcoded <= budget * (1.0 + 1e-9), "{seed}, {scheme}");
                assert!(number(&plan.details["max_link_load"]) <= 1.0001, "{seed}, {scheme}");
                planned += 1;
            }
        }
    }
    assert!((60..120).contains(&planned), "{planned}");
}

#[test]
fn bad_options_and_layers_are_refused() {
    let mut scenario = network(&[("a", "source", 100.0)], &["a"], "3MB");
    for (scheme, cause) in [
        ("joint-transcode:paths=0", "`paths` must be"),
        ("joint-transcode:order=0.5", "`order` must be"),
        ("joint-transcode:delay=cubic", "expected one of `power`"),
        ("optimal-routing:budget=5", "is not a rate"),
        ("lru+transcode:speed=0bps", "`speed` must be"),
    ] {
        let error = plan(scheme, &test_world(scenario.clone())).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("options of"), "{error}");
    }
    scenario["catalog"]["coding"] = "layers".into();
    assert!(plan("lru+transcode", &test_world(scenario)).unwrap_err().to_string().contains("has layers"));
}
