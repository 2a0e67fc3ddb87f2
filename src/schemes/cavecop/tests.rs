//! CaVe-CoP against hand-solved programs, and on the paper's scenarios.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::optimum::{self, Kind};
use crate::{Scenario, fluid::tests::run, input::scenario::test_world, model::NodeId};

/// Two televisions behind a 10 Mbps trunk, and one video at 2.5 and 8 Mbps.
fn two_televisions(cache: &str) -> Value {
    json!({
        "topology": {"links": [["cache", "root", "10Mbps", "5ms"]]},
        "origins": ["root"],
        "caches": [{"nodes": ["cache"], "size": cache}],
        "catalog": {"videos": 1, "segments": 36000, "segment_duration": "100ms", "bitrates": ["2.5Mbps", "8Mbps"]},
        "viewers": [{"nodes": ["cache"], "count": 2, "device": "television", "start_at": "anywhere"}],
        "duration": "40s", "warmup": "20s",
    })
}

/// Their utility if each gets this rate by mixing the two versions.
fn mixed(mbps: f64) -> f64 {
    let high = (mbps - 2.5) / 5.5;
    120.0 * (high * 8f64.ln() + (1.0 - high) * 2.5f64.ln())
}

#[test]
fn the_optimum_matches_a_hand_solution() {
    // 900 MB holds a quarter of the top version, which adds 2 Mbps to each viewer's 5 from the trunk.
    for (cache, expected) in [("0B", mixed(5.0)), ("900MB", mixed(7.0)), ("3600MB", mixed(8.0))] {
        let world = test_world(two_televisions(cache));
        let kind = Kind { audience: 0, edge: NodeId(0), video: 0, access: 100_000_000, cohort: None };
        let [found, in_step] = [kind, Kind { cohort: Some(0), ..kind }]
            .map(|kind| optimum::utility(&world, &BTreeMap::from([(kind, 2)]), None).unwrap());
        assert!((found - expected).abs() < 1e-3, "{cache}: {found} against {expected}");
        // In step, the trunk carries the top version once for both.
        assert!((in_step - mixed(8.0)).abs() < 1e-3, "{cache}: {in_step}");
    }
}

#[test]
fn prices_share_a_trunk_up_to_its_headroom() {
    let (result, _) = run(two_televisions("0B"), "cave-cop");
    assert!((result.metric("utility") / mixed(4.75) - 1.0).abs() < 0.02, "{}", result.metric("utility"));
    assert_eq!(result.metric("rebuffer_ratio"), 0.0);
}

#[test]
fn a_cache_keeps_the_version_that_is_wanted_where_whole_videos_do_not_fit() {
    let stored = |scheme| run(two_televisions("3600MB"), scheme).0.caches[0].bytes_by_level.clone();
    assert_eq!(stored("cave-cop"), [0, 3_600_000_000]);
    assert_eq!(stored("greedy-version"), [0, 3_600_000_000]);
    assert_eq!(stored("cache-all-versions"), [0, 0]);
}

#[test]
fn greedy_viewers_stall_for_what_the_trunk_cannot_carry() {
    let (result, _) = run(two_televisions("0B"), "greedy-version");
    assert!(
        (result.metric("rebuffer_ratio") - 6.0 / 16.0).abs() < 0.08,
        "{}",
        result.metric("rebuffer_ratio")
    );
}

#[test]
fn viewers_go_on_from_the_origin_when_their_cache_fails() {
    let mut scenario = two_televisions("3600MB");
    scenario["events"] = json!([{"at": "10.003s", "do": "cache-down", "nodes": ["cache"]}]);
    let (result, _) = run(scenario, "cave-cop");
    assert_eq!([result.metric("hit_ratio"), result.metric("frozen_ratio")], [0.0, 0.0]);
    assert!(result.metric("utility") > 0.95 * mixed(4.75));
}

#[test]
fn without_any_message_nobody_learns_a_price() {
    let mut scenario = two_televisions("3600MB");
    scenario["control_loss"] = 1.into();
    let (result, _) = run(scenario, "cave-cop");
    assert_eq!([result.metric("bitrate_mbps"), result.metric("placed_bytes")], [2.5, 0.0]);
}

#[test]
fn a_version_that_is_planned_and_has_not_arrived_is_not_offered() {
    for fill in ["passing", "fetch"] {
        let mut scenario = two_televisions("3600MB");
        scenario["planning"] = json!({"fill": fill});
        let (result, _) = run(scenario, "cave-cop");
        assert!(result.metric("frozen_ratio") < 0.01, "{fill}: {}", result.metric("frozen_ratio"));
        assert!(result.metric("utility") > 0.95 * mixed(4.75), "{fill}: {}", result.metric("utility"));
    }
}

#[test]
fn a_version_that_has_passed_whole_is_offered_under_any_fill() {
    for fill in ["passing", "fetch"] {
        let mut scenario = two_televisions("2MB");
        scenario["catalog"]["segments"] = 20.into();
        scenario["planning"] = json!({"fill": fill});
        assert_eq!(run(scenario, "cave-cop").0.metric("bitrate_mbps").round(), 8.0, "{fill}");
    }
}

#[test]
fn the_optimum_counts_each_viewing_of_a_device_and_viewers_whose_requests_merge() {
    // About four viewings at once on one device, each with all that it can use.
    let mut overlapping = two_televisions("1TB");
    overlapping["catalog"]["videos"] = 3.into();
    overlapping["catalog"]["segments"] = 400.into();
    overlapping["viewers"] = json!([{"nodes": ["cache"], "session_gap": "10s", "access": "1Gbps"}]);
    overlapping["duration"] = "200s".into();
    let mut in_step = two_televisions("0B");
    in_step["viewers"] = json!([{"nodes": ["cache"], "count": 6}]);
    for scenario in [overlapping, in_step] {
        let ratio = run(scenario, "cave-cop").0.metric("utility_ratio");
        assert!((0.5..=1.0).contains(&ratio), "{ratio}");
    }
}

#[test]
fn with_long_segments_viewers_share_a_trunk_and_do_not_stall() {
    let mut scenario = two_televisions("0B");
    scenario["catalog"]["segment_duration"] = "4s".into();
    scenario["topology"]["links"][0][2] = "50Mbps".into();
    scenario["viewers"][0]["count"] = 10.into();
    scenario["duration"] = "600s".into();
    let (result, _) = run(scenario, "cave-cop");
    assert!(result.metric("frozen_ratio") < 0.01, "{}", result.metric("frozen_ratio"));
    // All at the lower version would have 63% of this.
    assert!(result.metric("utility") > 0.8 * 5.0 * mixed(5.0), "{}", result.metric("utility"));
}

fn assert_near_the_optimum(example: &str, settings: &[(&str, &str)]) {
    let mut scenario =
        Scenario::load(format!("{}/examples/cavecop/{example}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    scenario.set("duration", "20s").unwrap();
    settings.iter().for_each(|(key, value)| scenario.set(key, value).unwrap());
    let metrics = scenario.run("cave-cop", 1).unwrap();
    assert!(metrics["utility_ratio"] >= 0.95 && metrics["frozen_ratio"] < 0.01, "{metrics:?}");
}

#[test]
fn both_topologies_are_near_the_optimum_after_15_seconds() {
    assert_near_the_optimum("topology1.json", &[]);
    assert_near_the_optimum("topology2.json", &[]);
}

#[test]
fn it_is_near_the_new_optimum_15_seconds_after_a_third_change_video() {
    let event = r#"[{"at": "20s", "do": "change-video", "share": 0.3334}]"#;
    assert_near_the_optimum("topology1.json", &[("events", event), ("warmup", "35s"), ("duration", "40s")]);
}

#[test]
fn it_stays_near_the_optimum_when_one_message_in_twenty_is_lost() {
    assert_near_the_optimum("topology2.json", &[("control_loss", "0.05")]);
}

#[test]
fn a_program_over_the_limit_leaves_the_optimum_out_with_a_warning_and_changes_nothing_else() {
    // One kind of viewer, with two sources and two versions.
    let [within, over] =
        [4, 3].map(|limit| run(two_televisions("3600MB"), &format!("cave-cop:largest_program={limit}")).0);
    assert!(within.warnings.is_empty() && (within.metric("optimal_utility") - mixed(8.0)).abs() < 1e-3);
    assert!(over.metric("utility_ratio").is_nan() && over.warnings[0].contains("`largest_program`"));
    assert_eq!(over.metric("utility"), within.metric("utility"));
}

#[test]
fn on_a_low_ladder_playing_is_worth_more_than_skipping() {
    let mut scenario = two_televisions("0B");
    scenario["catalog"]["bitrates"] = json!(["200kbps", "800kbps"]);
    // The trunk carries the top version for both, which is worth ln(800 / 100) to each.
    let result = run(scenario.clone(), "cave-cop").0;
    assert!(
        result.metric("skipped_ratio") == 0.0 && (result.metric("utility") - 120.0 * 8f64.ln()).abs() < 1e-6
    );
    // A screen's cap counts like the lowest bitrate, and a ladder from 1 Mbps up keeps the paper's utility.
    scenario["devices"] = json!({"watch": {"weight": 1, "max_bitrate": "500kbps"}});
    scenario["catalog"]["bitrates"] = json!(["1Mbps", "8Mbps"]);
    for (device, expected) in [("watch", [2f64.ln(); 2]), ("television", [0.0, 60.0 * 8f64.ln()])] {
        scenario["viewers"][0]["device"] = device.into();
        let world = test_world(scenario.clone());
        assert_eq!(
            [0, 1].map(|level| world.audiences[0].device.utility(world.catalog.bitrate(level))),
            expected
        );
    }
}
