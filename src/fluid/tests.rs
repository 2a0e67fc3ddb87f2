//! The engine in the fluid host, against hand calculations and analytic models.

use serde_json::{Value, json};

use crate::{
    engine::{Engine, RunResult, Setup},
    input::scenario::test_world,
    viewing::SegmentRow,
};

/// Runs a scenario that is written in a test, with seed 1.
pub fn run(scenario: Value, scheme: &str) -> (RunResult, Vec<SegmentRow>) {
    let mut engine =
        Engine::new(test_world(scenario), Setup { scheme, seed: 1, keep_segments: true }).unwrap();
    let end = engine.world().duration.0;
    super::run(&mut engine, end).unwrap();
    (engine.result(super::NAME), engine.segment_rows().to_vec())
}

/// Viewers behind a 10 Mbps link who all start a new video of one 5 MB segment at 10 s. Until then
/// they are absent.
pub fn bottleneck(viewers: u32, videos: u32) -> Value {
    json!({
        "topology": {"links": [["edge", "core", "100Mbps", "0s"], ["core", "server", "10Mbps", "5ms"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["core"], "size": "10MB"}],
        "catalog": {"videos": videos, "segments": 1, "segment_duration": "1000s", "bitrates": ["40kbps"]},
        "viewers": [{"nodes": ["edge"], "count": viewers, "access_delay": "0s", "zipf": 0, "present": false}],
        "events": [{"at": "10s", "do": "join"}, {"at": "10s", "do": "change-video"}],
        "duration": "60s",
    })
}

pub fn with_event(mut scenario: Value, event: Value) -> Value {
    scenario["events"].as_array_mut().unwrap().push(event);
    scenario
}

fn assert_times(rows: &[SegmentRow], expected: &[f64]) {
    let times: Vec<f64> = rows.iter().map(|row| row.arrived_at - row.asked_at).collect();
    assert_eq!(times.len(), expected.len());
    assert!(times.iter().zip(expected).all(|(time, expected)| (time - expected).abs() < 1e-6), "{times:?}");
}

#[test]
fn a_lone_transfer_takes_its_size_over_the_bottleneck_rate_and_a_round_trip() {
    let (result, rows) = run(bottleneck(1, 1000), "lru");
    assert_times(&rows, &[4.01]);
    let expected = [("origin_bytes", 5e6), ("hops", 3.0), ("link_bytes", 1e7), ("max_link_load", 4.0 / 60.0)];
    for (name, value) in expected.into_iter().chain([("startup_delay_s", 4.01), ("hit_ratio", 0.0)]) {
        assert!((result.metric(name) - value).abs() < 1e-9, "{name}: {}", result.metric(name));
    }
}

#[test]
fn a_merged_transfer_whose_leader_is_given_up_must_still_fetch_what_that_lacked() {
    let mut scenario = bottleneck(1, 1);
    let viewer = scenario["viewers"][0].clone();
    scenario["viewers"].as_array_mut().unwrap().push(viewer);
    let (_, rows) = run(with_event(scenario, json!({"at": "11.01s", "do": "leave", "group": 0})), "lru");
    // A second's bytes have crossed the slow link, and the rest follow after one more round trip.
    assert_times(&rows, &[4.02]);
}

#[test]
fn two_transfers_on_one_link_each_get_half() {
    assert_times(&run(bottleneck(2, 1000), "lru").1, &[8.01, 8.01]);
}

#[test]
fn two_requests_for_one_item_cross_the_link_once_unless_merging_is_off() {
    let (result, rows) = run(bottleneck(2, 1), "lru");
    assert_times(&rows, &[4.01, 4.01]);
    assert_eq!([result.metric("origin_bytes"), result.metric("merged_ratio")], [5e6, 0.5]);
    let mut apart = bottleneck(2, 1);
    apart["merge_requests"] = false.into();
    assert_times(&run(apart, "lru").1, &[8.01, 8.01]);
}

#[test]
fn a_change_of_rate_applies_to_the_bytes_that_are_left() {
    let event = json!({"at": "12.01s", "do": "link-rate", "link": ["core", "server"], "rate": "5Mbps"});
    assert_times(&run(with_event(bottleneck(1, 1), event), "lru").1, &[6.01]);
}

#[test]
fn a_transfer_waits_out_a_failed_link() {
    let down = json!({"at": "12.01s", "do": "link-down", "link": ["core", "server"]});
    let up = json!({"at": "20s", "do": "link-up", "link": ["core", "server"]});
    assert_times(&run(with_event(with_event(bottleneck(1, 1), down), up), "lru").1, &[12.01]);
}

#[test]
fn a_transfer_whose_cache_fails_gets_the_rest_from_the_origin() {
    // Half of the second fetch comes from the cache in 0.2 s, and the rest in 2 s and a round trip.
    let again = with_event(bottleneck(1, 1), json!({"at": "20s", "do": "change-video"}));
    assert_times(&run(again.clone(), "lru").1, &[4.01, 0.4]);
    let failing = with_event(again, json!({"at": "20.2s", "do": "cache-down", "nodes": ["core"]}));
    assert_times(&run(failing, "lru").1, &[4.01, 2.21]);
}

#[test]
fn a_merged_request_survives_the_one_that_it_joined() {
    let mut scenario = with_event(bottleneck(1, 1), json!({"at": "10.1s", "do": "leave", "group": 0}));
    scenario["viewers"] = json!([scenario["viewers"][0], scenario["viewers"][0]]);
    let (_, rows) = run(scenario, "lru");
    assert_eq!(rows.iter().map(|row| row.viewer.0).collect::<Vec<_>>(), [1]);
}

#[test]
fn a_link_at_half_the_bitrate_stalls_playback_half_the_time() {
    let mut scenario = bottleneck(1, 1);
    scenario["catalog"] =
        json!({"videos": 1, "segments": 1000, "segment_duration": "1s", "bitrates": ["20Mbps"]});
    scenario["duration"] = "1000s".into();
    let (result, _) = run(scenario, "no-cache");
    assert!((result.metric("rebuffer_ratio") - 1.01 / 2.01).abs() < 0.002);
}

#[test]
fn a_paced_viewer_has_six_segments_in_transit_and_asks_for_the_next_as_one_arrives() {
    let mut scenario = bottleneck(1, 1);
    scenario["topology"]["links"][1] = json!(["core", "server", "10Mbps", "500ms"]);
    scenario["catalog"] =
        json!({"videos": 1, "segments": 1000, "segment_duration": "100ms", "bitrates": ["80kbps"]});
    scenario["duration"] = "12.5s".into();
    let rows = run(scenario, "no-cache+steady").1;
    let asked: Vec<f64> = rows.iter().take(9).map(|row| row.asked_at - 10.0).collect();
    // A segment takes a round trip of 1 s, and 0.8 ms on the link.
    let expected = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 1.0008, 1.1008, 1.2008];
    assert_eq!(asked.len(), expected.len());
    assert!(asked.iter().zip(expected).all(|(at, expected)| (at - expected).abs() < 1e-6), "{asked:?}");
}

fn zipf_requests(videos: u32, cached: u32, zipf: f64) -> Value {
    json!({
        "topology": {"links": [["edge", "server", "10Gbps", "0s"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["edge"], "size": format!("{cached}kB")}],
        "catalog": {"videos": videos, "segments": 1, "segment_duration": "1s", "bitrates": ["8kbps"]},
        "viewers": [{"nodes": ["edge"], "zipf": zipf, "session_gap": "1s"}],
        "duration": "40000s", "warmup": "4000s",
    })
}

#[test]
fn lru_agrees_with_ches_approximation() {
    for (cached, zipf) in [(50, 0.8), (200, 0.8), (50, 1.2)] {
        let weights: Vec<f64> = (1..=1000).map(|rank| f64::from(rank).powf(-zipf)).collect();
        let held = |time: f64| weights.iter().map(move |weight| 1.0 - (-weight * time).exp());
        let (mut low, mut high) = (0.0, 1e9);
        for _ in 0..100 {
            let middle = (low + high) / 2.0;
            *if held(middle).sum::<f64>() < f64::from(cached) { &mut low } else { &mut high } = middle;
        }
        let che = held(low).zip(&weights).map(|(held, weight)| held * weight).sum::<f64>()
            / weights.iter().sum::<f64>();
        let measured = run(zipf_requests(1000, cached, zipf), "lru").0.metric("hit_ratio");
        assert!((measured - che).abs() < 0.02, "{measured} against {che}");
    }
}

#[test]
fn every_rule_and_player_sees_the_same_viewings() {
    let mut scenario = zipf_requests(100, 10, 1.0);
    scenario["duration"] = "5000s".into();
    let viewings = |scheme: &str| {
        let mut rows = run(scenario.clone(), scheme).1;
        rows.sort_by_key(|row| row.viewing);
        rows.iter().map(|row| (row.asked_at, row.item.video)).collect::<Vec<_>>()
    };
    let expected = viewings("no-cache");
    let rules = crate::cache::evictions().into_iter().chain(crate::cache::admissions()).map(|(name, _)| name);
    for scheme in rules.chain(["sieve+lcd+bola".into(), "lru+throughput".into(), "lfu+buffer-based".into()]) {
        assert_eq!(viewings(&scheme), expected, "{scheme}");
    }
}

#[test]
fn leave_copy_down_moves_an_item_one_cache_nearer_with_each_request() {
    let mut scenario = bottleneck(1, 1);
    scenario["caches"][0]["nodes"] = json!(["edge", "core"]);
    for at in ["20s", "30s"] {
        scenario = with_event(scenario, json!({"at": at, "do": "change-video"}));
    }
    let hops = |scheme| run(scenario.clone(), scheme).1.iter().map(|row| row.hops).collect::<Vec<_>>();
    assert_eq!([hops("lcd"), hops("lru"), hops("second-hit")], [[3, 2, 1], [3, 1, 1], [3, 3, 1]]);
}
