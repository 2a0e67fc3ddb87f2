//! Live channels, against hand calculations.

use serde_json::{Value, json};

use super::{
    habit_tests::{assert_metrics, one_viewing, segments},
    tests::{run, with_event},
    viewer_tests::{arrivals, assert_near},
};

/// Segments of 4 s and 500 kB, each of which takes the viewer 1 s.
fn channel(habits: Value) -> Value {
    let mut scenario = one_viewing(1, habits);
    scenario["catalog"]["live"] = true.into();
    scenario["duration"] = "400s".into();
    scenario
}

fn with_outage(scenario: Value, from: &str, until: &str) -> Value {
    let event = |at, what| json!({"at": at, "do": what, "link": ["edge", "server"]});
    with_event(with_event(scenario, event(from, "link-down")), event(until, "link-up"))
}

#[test]
fn a_request_waits_for_its_segment_and_the_wait_is_no_part_of_the_download() {
    // The viewer joins 8 s behind the edge. The third segment is produced at 12 s, and each later one 4 s on.
    let (result, rows) = run(channel(json!({"live": {"catch_up_speed": 1}})), "no-cache");
    assert_near(arrivals(&rows).take(5), &[9.0, 10.0, 13.0, 17.0, 21.0]);
    assert_metrics(
        &result,
        [("latency_s", 9.0), ("download_time_s", 1.0), ("rebuffer_ratio", 0.0), ("requests", 99.0)],
    );
}

#[test]
fn a_late_viewer_joins_at_the_segment_that_its_target_latency_is_in() {
    let mut scenario = channel(json!({"live": {"catch_up_speed": 1, "target_latency": "10s"}}));
    scenario["events"][0]["at"] = "101s".into();
    let (result, rows) = run(scenario, "no-cache");
    // 91 s lies in the segment that starts at 88 s, which is first played at 102 s.
    assert_eq!(rows[0].item.segment, 22);
    assert_metrics(&result, [("latency_s", 14.0)]);
}

#[test]
fn the_wait_for_a_segment_does_not_lower_the_players_estimate() {
    for player in ["throughput", "festive", "robust-mpc", "dynamic"] {
        let mut scenario = channel(json!({"player": player, "access": "20Mbps"}));
        scenario["catalog"]["bitrates"] = json!(["1Mbps", "4Mbps"]);
        scenario["warmup"] = "100s".into();
        assert_metrics(&run(scenario, "no-cache").0, [("bitrate_mbps", 4.0), ("abandoned_requests", 0.0)]);
    }
}

#[test]
fn after_an_outage_a_player_catches_up_at_its_speed() {
    // The segment from 96 s is due to be played at 108 s, and comes at 122 s. With the next, at 123 s, playback
    // speeds up by a quarter, and so gains the 14 s that it has lost in 56 s.
    let habits = json!({"live": {"target_latency": "12s", "catch_up_speed": 1.25}});
    let mut scenario = with_outage(channel(habits), "99s", "121s");
    scenario["warmup"] = "123s".into();
    let mean = (56.0 * (26.0 + 12.0) / 2.0 + 221.0 * 12.0) / 277.0;
    assert_metrics(&run(scenario, "no-cache").0, [("latency_s", mean), ("rebuffer_ratio", 0.0)]);
}

#[test]
fn a_player_skips_the_segments_that_it_would_play_too_late() {
    // The segment from 96 s comes at 122 s and ends at 126 s. Then the target is 118 s, in the one from 116 s.
    let habits = json!({"live": {"catch_up_speed": 1, "max_latency": "20s"}});
    let mut scenario = with_outage(channel(habits), "99s", "121s");
    scenario["warmup"] = "126s".into();
    let (result, rows) = run(scenario, "no-cache");
    assert_eq!(segments(&rows)[23..27], [23, 24, 29, 30]);
    assert_metrics(&result, [("latency_s", 10.0), ("wasted_bytes", 0.0)]);
}

#[test]
fn twenty_viewers_behind_one_router_cost_the_origin_one_stream() {
    let mut scenario = channel(json!({"count": 20, "access": "1Gbps"}));
    scenario["topology"]["links"][0][2] = "4Mbps".into();
    let (result, _) = run(scenario.clone(), "no-cache");
    assert_metrics(&result, [("origin_bytes", 99.0 * 500e3), ("delivered_bytes", 20.0 * 99.0 * 500e3)]);
    // So they do when most leave in mid-segment, whoever leads, and when a failure restarts them all.
    let leaving = with_event(scenario.clone(), json!({"at": "200.5s", "do": "leave", "share": 0.9}));
    for scenario in [leaving, with_outage(scenario, "100.5s", "121s")] {
        let origin_bytes = run(scenario, "no-cache").0.metric("origin_bytes");
        assert!((origin_bytes - 99.0 * 500e3).abs() < 2.0, "{origin_bytes}");
    }
}

#[test]
fn a_slow_viewer_does_not_hold_back_those_that_merge_with_it() {
    let mut scenario = channel(json!({"access": "1.25Mbps"}));
    let mut fast = scenario["viewers"][0].clone();
    fast["access"] = "40Mbps".into();
    scenario["viewers"].as_array_mut().unwrap().push(fast);
    scenario["topology"]["links"][0][2] = "8Mbps".into();
    scenario["caches"] = json!([{"nodes": "edge", "size": "10MB"}]);
    let (result, rows) = run(scenario, "lru");
    // The trunk takes 0.5 s for a segment, and the slow viewer's own link 3.2 s.
    for (viewer, time) in [(0, 3.2), (1, 0.5)] {
        let own = rows.iter().filter(|row| row.viewer.0 == viewer && row.item.segment > 20);
        assert_near(own.map(|row| row.download_time.0).take(70), &[time; 70]);
    }
    assert_metrics(&result, [("origin_bytes", 99.0 * 500e3)]);
}
