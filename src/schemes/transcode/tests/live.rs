//! Runs in the fluid host.

use serde_json::json;

use super::*;
use crate::{
    engine::{RunResult, Setup},
    fluid::{self, tests::run},
};

fn small(scheme: &str, settings: &[&str]) -> RunResult {
    let mut scenario = example("small");
    settings.iter().for_each(|setting| scenario.assign(setting).unwrap());
    fluid::run_scenario(&scenario, Setup { scheme, seed: 1, keep_segments: false })
        .unwrap()
        .result(fluid::NAME)
}

fn bytes(result: &RunResult, from: &str, to: &str) -> f64 {
    result.links.iter().find(|link| link.from == from && link.to == to).map_or(0.0, |link| link.bytes)
}

#[test]
fn a_run_has_the_ratios_of_the_zipf_sums_and_the_planned_traffic_on_each_path() {
    for scheme in
        ["joint-transcode:budget=1.5Mbps", "joint-transcode:budget=250kbps:exact_cost=true:burst=10s"]
    {
        let plan = plan(scheme, &example("small").resolve().unwrap().0).unwrap();
        let (result, routers) = (small(scheme, &[]), &plan.details["routers"]);
        let [complete, cached] = ["segments_in_all_versions", "segments_cached"].map(|key| {
            let sum = |router: usize| zipf_sum(number(&routers[router][key]) as usize, 1000, 0.9);
            (2.0 * sum(0) + sum(1)) / 3.0
        });
        assert_eq!(complete > 0.0, scheme.contains("250kbps"));
        let transcoded = 2.0 / 3.0 * (cached - complete);
        assert_near(result.metric("transcode_hit_ratio"), transcoded, 0.02);
        assert_near(
            result.metric("hit_ratio") - result.metric("transcode_hit_ratio"),
            cached - transcoded,
            0.02,
        );
        assert_near(result.metric("hit_ratio"), cached, 0.02);
        assert_near(result.metric("planned_transcode_hit_ratio"), transcoded, 1e-9);
        let mut worst = 0.0_f64;
        for (index, router) in ["a", "b"].into_iter().enumerate() {
            let [direct, round] =
                ["source".into(), format!("{router}-relay")].map(|from| bytes(&result, &from, router));
            worst =
                worst.max((direct / (direct + round) - number(&routers[index]["paths"][0]["share"])).abs());
        }
        assert!(worst < 0.03, "{worst}");
        assert_near(result.metric("path_share_error"), worst, 1e-9);
    }
}

#[test]
fn misses_keep_off_a_path_whose_link_has_failed() {
    let events = r#"events=[{"at": "1s", "do": "link-down", "link": ["a", "source"]}]"#;
    let result = small("joint-transcode", &[events, "duration=40s"]);
    assert_eq!([bytes(&result, "source", "a"), result.metric("restarts")], [0.0, 0.0]);
    assert!(bytes(&result, "a-relay", "a") > 0.0);
}

/// One segment in versions of 1 and 4 Mbit, with room for the top one alone at `core`. One viewer
/// fetches that at 1 s; from 10 s on, others ask for the low one.
fn line(others: Value) -> Value {
    json!({
        "topology": {"links": [["edge", "core", "100Mbps", "0s"], ["core", "source", "10Mbps", "0s"]]},
        "origins": ["source"],
        "caches": [{"nodes": ["core"], "size": "500kB"}],
        "catalog": {"videos": 1, "segments": 1, "segment_duration": "1000s", "bitrates": ["1kbps", "4kbps"]},
        "viewers": [
            {"nodes": ["edge"], "levels": [0, 1], "player": "fixed", "present": false},
            {"nodes": ["edge"], "levels": [1, 0], "player": "fixed", "present": false, "access_delay": "0s", "count": others},
        ],
        "events": [
            {"at": "1s", "do": "join", "group": 0}, {"at": "1s", "do": "change-video", "group": 0},
            {"at": "10s", "do": "join", "group": 1}, {"at": "10s", "do": "change-video", "group": 1},
        ],
        "duration": "60s", "warmup": "5s",
    })
}

#[test]
fn a_transcoded_segment_waits_for_its_size_over_the_speed() {
    let (result, _) = run(line(1.into()), "lru+transcode:speed=2Mbps");
    assert_near(result.metric("download_time_s"), 0.5 + 0.01, 1e-6);
    let figures = ["transcode_hit_ratio", "transcoded_bytes", "origin_bytes"].map(|name| result.metric(name));
    assert_eq!(figures, [1.0, 125e3, 0.0]);
    assert_eq!(run(line(1.into()), "lru").0.metric("origin_bytes"), 125e3);
}

#[test]
fn a_request_that_merges_with_a_transcoded_one_waits_for_it() {
    let (result, _) = run(line(2.into()), "lru+transcode:speed=2Mbps");
    assert_near(result.metric("download_time_s"), 0.5 + 0.01, 1e-6);
    assert_eq!([result.metric("transcoded_bytes"), result.metric("merged_ratio")], [125e3, 0.5]);
}

#[test]
fn requests_beyond_the_rate_go_on_to_the_origin() {
    // Each segment takes a second of the rate, so those begun 0, 1 and 2 s ahead are within the burst.
    let mut scenario = line(5.into());
    scenario["merge_requests"] = false.into();
    let (result, _) = run(scenario, "lru+transcode:rate=1Mbps:burst=2.5s");
    assert_eq!(
        [result.metric("transcoded_bytes"), result.metric("origin_bytes")],
        [3.0 * 125e3, 2.0 * 125e3]
    );
    // Two routers, and several times this much is asked of each.
    let result = small("lru+transcode:rate=20kbps:burst=3s", &["duration=120s"]);
    assert_near(8.0 * result.metric("transcoded_bytes") / 100.0, 2.0 * 20e3, 1e3);
}

#[test]
fn a_miss_passes_the_caches_on_its_path_unless_they_may_answer() {
    let scenario = json!({
        "topology": {"links": [["far", "near", "1Gbps", "0s"], ["near", "source", "1Gbps", "0s"]]},
        "origins": ["source"],
        "caches": [{"nodes": ["near"], "size": "1kB"}],
        "catalog": {"videos": 1, "segments": 1, "segment_duration": "1s", "bitrates": ["8kbps"]},
        "viewers": [{"nodes": ["far", "near"], "player": "fixed"}],
        "duration": "100s",
    });
    assert_near(run(scenario.clone(), "joint-transcode").0.metric("hit_ratio"), 0.5, 0.01);
    assert_eq!(run(scenario, "joint-transcode:en_route=true").0.metric("hit_ratio"), 1.0);
}

#[test]
fn filled_as_content_passes_a_cache_keeps_the_planned_versions_that_it_makes() {
    let scheme = "joint-transcode:budget=150kbps:exact_cost=true:burst=10s";
    let [at_once, passing] =
        ["at-once", "passing"].map(|fill| small(scheme, &[&format!("planning.fill={fill}")]));
    for (planned, filled) in at_once.caches.iter().zip(&passing.caches) {
        assert!(planned.bytes_by_level[0] > 0 && planned.bytes_by_level[..2] == filled.bytes_by_level[..2]);
        assert_eq!(planned.capacity_bytes, planned.bytes_by_level.iter().sum::<u64>());
    }
}

#[test]
fn from_measured_demand_it_comes_near_the_plan_that_knows_the_popularity() {
    let settings = ["duration=200s", "warmup=100s", "planning.demand=measured"];
    let [known, measured] =
        [2, 3].map(|count| small("joint-transcode", &settings[..count]).metric("hit_ratio"));
    assert!(measured < known && measured > known - 0.05, "{measured} against {known}");
}

#[test]
fn a_planned_miss_fetches_the_top_version_once_and_is_no_hit() {
    let mut scenario = line(2.into());
    scenario["caches"][0]["nodes"] = json!(["edge"]);
    scenario["planning"] = json!({"fill": "passing"});
    scenario["events"] = json!([
        {"at": "10s", "do": "join", "group": 1}, {"at": "10s", "do": "change-video", "group": 1},
        {"at": "20s", "do": "change-video", "group": 1},
    ]);
    let (result, rows) = run(scenario, "joint-transcode:speed=2Mbps");
    assert_eq!(result.caches[0].bytes_by_level, [0, 500_000]);
    assert_eq!([result.metric("origin_bytes"), result.metric("link_bytes")], [500e3, 2.0 * 500e3]);
    // 4 Mbit at 10 Mbps, then 1 Mbit made at 2 Mbps and sent at 100. The later two are hits.
    assert_near(rows[0].arrived_at - rows[0].asked_at, 0.4 + 0.5 + 0.01, 1e-6);
    assert_eq!([result.metric("requests"), result.metric("hit_ratio")], [4.0, 0.5]);
}
