//! Layered video in the fluid host, against hand calculations.

use serde_json::{Value, json};

use crate::{fluid::tests::run, input::scenario::test_world, viewing::SegmentRow};

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-3, "{found} against {expected}");
}

/// One viewer at `edge` starts the only video at 10 s and wants all its layers. Segments last 10 s.
fn one_viewing(origin_rate: &str, segments: u32, bitrates: &[&str]) -> Value {
    let levels = Vec::from_iter((1..=bitrates.len()).map(|level| u8::from(level == bitrates.len())));
    json!({
        "topology": {"links": [["edge", "origin", origin_rate, "0s"], ["edge", "peer", "5Mbps", "0s"],
                               ["peer", "origin", origin_rate, "0s"]]},
        "origins": ["origin"],
        "catalog": {"videos": 1, "segments": segments, "segment_duration": "10s", "coding": "layers",
                    "bitrates": bitrates},
        "viewers": [{"nodes": ["edge"], "access": "1Tbps", "access_delay": "0s", "levels": levels,
                     "present": false, "session_gap": "100000d", "player": "fixed"}],
        "events": [{"at": "10s", "do": "join"}, {"at": "10s", "do": "change-video"}],
        "duration": "500s",
    })
}

fn with_caches(mut scenario: Value, edge: &str, peer: &str) -> Value {
    scenario["caches"] = json!([{"nodes": ["edge"], "size": edge}, {"nodes": ["peer"], "size": peer}]);
    scenario
}

#[test]
fn layers_come_in_parallel_from_two_caches_and_the_origin_and_the_slowest_sets_the_delay() {
    // 40, 20 and 8 Mbit: the peer takes 4 s, and the origin 8 s or 3.2 s.
    for (origin_rate, delay) in [("1Mbps", 8.0), ("2.5Mbps", 4.0)] {
        let scenario =
            with_caches(one_viewing(origin_rate, 1, &["4Mbps", "2Mbps", "800kbps"]), "5MB", "2.5MB");
        let (result, _) = run(scenario, "lcc");
        let links = Vec::from_iter(result.links.iter().map(|link| (link.from.as_str(), link.bytes)));
        assert_eq!(links, [("origin", 1e6), ("peer", 2.5e6)]);
        assert_close(result.metric("download_time_s"), delay);
        assert_close(result.metric("hit_ratio"), 2.0 / 3.0);
    }
}

#[test]
fn a_layer_goes_to_the_origin_when_that_has_more_bandwidth_to_give_or_the_peer_is_in_another_region() {
    // The peer has all three layers. A second transfer there would get 2.5 Mbps, and a third 2.5 against 1.5.
    let mut scenario = with_caches(one_viewing("3Mbps", 1, &["4Mbps", "2Mbps", "800kbps"]), "0B", "1GB");
    assert_eq!(run(scenario.clone(), "femtocaching").0.metric("origin_bytes"), 2.5e6);
    assert_eq!(run(scenario.clone(), "independent").0.metric("origin_bytes"), 8.5e6);
    scenario["viewers"].as_array_mut().unwrap().push(json!({"nodes": ["peer"], "present": false}));
    scenario["events"] =
        json!([{"at": "10s", "do": "join", "group": 0}, {"at": "10s", "do": "change-video"}]);
    scenario["regions"] = json!({"north": ["edge"], "south": ["peer"]});
    let result = run(scenario, "lcc").0;
    assert_eq!((result.metric("origin_bytes"), result.metric("placed_bytes")), (8.5e6, 8.5e6));
}

fn qualities(rows: &[SegmentRow]) -> Vec<u32> {
    rows.iter().map(|row| row.item.level).collect()
}

#[test]
fn the_layered_player_drops_a_layer_that_falls_behind_unless_prebuffering_covers_it() {
    // The base is cached. Segment k of the other layer arrives at 16 (k + 1) s, and is due at prebuffer + 10 k.
    let scenario = with_caches(one_viewing("1Mbps", 4, &["4Mbps", "1.6Mbps"]), "20MB", "0B");
    let (result, rows) = run(scenario.clone(), "independent+layered:prebuffer=25s");
    assert_eq!(qualities(&rows), [1, 1, 0, 0]);
    let figures =
        ["smooth_ratio", "stalls", "rebuffer_ratio", "startup_delay_s"].map(|name| result.metric(name));
    assert_eq!(figures, [0.0, 0.0, 0.0, 25.0]);
    assert_close(result.metric("level_1_ratio"), 0.5);
    let (result, rows) = run(scenario, "independent+layered:prebuffer=35s");
    assert_eq!((qualities(&rows), result.metric("smooth_ratio")), (vec![1; 4], 1.0));
}

#[test]
fn the_layered_player_stalls_for_the_base_layer() {
    // Segments arrive at 16, 32, 48, 64, 80 and 96 s. From 25 s on, the third is 3 s late and the others 6 s.
    let scenario = one_viewing("1Mbps", 6, &["1.6Mbps"]);
    let (result, rows) = run(scenario.clone(), "no-cache+layered:prebuffer=25s");
    rows.iter().zip([0.0, 0.0, 3.0, 6.0, 6.0, 6.0]).for_each(|(row, stall)| assert_close(row.stall.0, stall));
    assert_close(result.metric("rebuffer_ratio"), 21.0 / 81.0);
    let names = ["stalls", "smooth_ratio", "over_3_stalls_ratio", "over_10_stalls_ratio"];
    assert_eq!(names.map(|name| result.metric(name)), [4.0, 0.0, 1.0, 0.0]);
    let late = run(one_viewing("1Mbps", 1, &["1.6Mbps"]), "no-cache+layered:prebuffer=5s").0;
    assert_close(late.metric("startup_delay_s"), 16.0);
    assert_eq!([late.metric("stalls"), late.metric("smooth_ratio")], [0.0, 0.0]);
}

fn crowd() -> Value {
    json!({
        "topology": {"links": [["edge", "core", "100Mbps", "1ms"], ["core", "origin", "100Mbps", "1ms"]]},
        "origins": ["origin"],
        "caches": [{"nodes": ["edge", "core"], "size": "120%"}],
        "catalog": {"videos": 6, "segments": 2, "max_segments": 5, "segment_duration": "1s", "coding": "layers",
                    "bitrates": ["1Mbps", "500kbps", "2Mbps"]},
        "viewers": [{"nodes": ["edge"], "count": 2, "player": "fixed"}],
        "duration": "60s",
    })
}

#[test]
fn every_other_scheme_delivers_all_the_layers_of_each_quality() {
    let schemes =
        ["lru", "lfu+throughput", "ripple-finder", "ripple-classic:effort=0.1", "cave-cop", "srs+linkshare"];
    for scheme in schemes.into_iter().chain(["lru+layered:prebuffer=1s", "lcc+nearest+festive"]) {
        let (result, rows) = run(crowd(), scheme);
        assert!(
            rows.iter().all(|row| row.size.0 == [125_000, 187_500, 437_500][row.item.level as usize]),
            "{scheme}"
        );
        assert!(qualities(&rows).iter().any(|&quality| quality > 0), "{scheme}");
        assert!(result.metric("hit_ratio") > 0.5 && result.metric("rebuffer_ratio") < 0.01, "{scheme}");
    }
}

#[test]
fn replaced_videos_are_asked_for_only_before_and_new_ones_only_after() {
    let mut scenario = crowd();
    scenario["viewers"][0]["session_gap"] = "300ms".into();
    scenario["viewers"][0]["levels"] = json!([1, 0, 0]);
    scenario["events"] = json!([{"at": "30s", "do": "replace-videos", "count": 2}]);
    let (_, rows) = run(scenario.clone(), "no-cache");
    for (after, expected) in [(false, [0, 1, 2, 3]), (true, [2, 3, 4, 5])] {
        let starts = rows.iter().filter(|row| row.item.segment == 0 && (row.asked_at >= 30.0) == after);
        assert!(
            std::collections::BTreeSet::from_iter(starts.map(|row| row.item.video)).into_iter().eq(expected)
        );
    }
    let mut world = test_world(scenario);
    world.replace_videos(2);
    let demand = world.expected_demand();
    let first = |video| demand.rows().next().unwrap().1[world.catalog.version(video, 0).start as usize];
    assert_eq!([first(0), first(1)], [0.0, 0.0]);
    assert_close(first(2) / first(5), 4.0);
}
