//! Transcoding and path shares in ndnSIM.

use std::process::Command;

use serde_json::{Value, json};

use crate::{built, succeed};

const SMALL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/transcode/small.json");

/// With the keys of the object `changes` set.
fn run(scheme: &str, changes: Value) -> Value {
    let mut program = Command::new(built("reelcache-scenario"));
    program.args([format!("--scenario={SMALL}"), format!("--scheme={scheme}")]);
    program.args(changes.as_object().unwrap().iter().map(|(key, value)| format!("--set={key}={value}")));
    serde_json::from_str(&succeed(&mut program)).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} against {expected}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_run_has_the_ratios_of_the_zipf_sums_and_the_planned_traffic_on_each_path() {
    let scheme = "joint-transcode:budget=250kbps:exact_cost=true:burst=10s";
    let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
    let plan: Value =
        serde_json::from_str(&succeed(command.args(["plan", SMALL, "--scheme", scheme, "--json"]))).unwrap();
    let (result, routers) = (run(scheme, json!({"duration": "170s"})), &plan["details"]["routers"]);
    let harmonic = |ranks: f64| (1..=ranks as u32).map(|rank| f64::from(rank).powf(-0.9)).sum::<f64>();
    let [complete, cached] = ["segments_in_all_versions", "segments_cached"].map(|key| {
        (2.0 * harmonic(number(&routers[0][key])) + harmonic(number(&routers[1][key])))
            / 3.0
            / harmonic(1000.0)
    });
    let [hits, transcoded] =
        ["hit_ratio", "transcode_hit_ratio"].map(|name| number(&result["metrics"][name]));
    assert_near(hits, cached, 0.02);
    assert_near(transcoded, 2.0 / 3.0 * (cached - complete), 0.02);
    assert_near(hits - transcoded, (cached + 2.0 * complete) / 3.0, 0.02);
    for (index, router) in ["a", "b"].into_iter().enumerate() {
        let [direct, round] = ["source".into(), format!("{router}-relay")].map(|from| {
            let mut links = result["links"].as_array().unwrap().iter();
            number(&links.find(|link| link["from"] == from && link["to"] == router).unwrap()["bytes"])
        });
        assert_near(direct / (direct + round), number(&routers[index]["paths"][0]["share"]), 0.03);
    }
}

/// One viewer fetches the top version into `core` at 1 s. At 30 s one at each of `routers` asks for
/// the low one, of 1 Mbit. `slow` is 20 times slower than `fast`, and both hang off `edge`.
fn line(scheme: &str, routers: &[&str]) -> Value {
    let changes = json!({
        "topology": {"links": [
            ["slow", "edge", "5Mbps", "0s"], ["fast", "edge", "100Mbps", "1ms"],
            ["edge", "core", "100Mbps", "0s"], ["core", "source", "10Mbps", "500ms"],
        ]},
        "caches": [{"nodes": ["core"], "size": "500kB"}],
        "catalog": {"videos": 1, "segments": 1, "segment_duration": "1000s", "bitrates": ["1kbps", "4kbps"]},
        "viewers": [
            {"nodes": ["edge"], "levels": [0, 1], "player": "fixed", "present": false},
            {"nodes": routers, "levels": [1, 0], "player": "fixed", "present": false, "access_delay": "0s"},
        ],
        "events": [
            {"at": "1s", "do": "join", "group": 0}, {"at": "1s", "do": "change-video", "group": 0},
            {"at": "30s", "do": "join", "group": 1}, {"at": "30s", "do": "change-video", "group": 1},
        ],
        "merge_requests": true, "duration": "60s", "warmup": "29s",
    });
    run(scheme, changes)["metrics"].take()
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_transcoded_segment_waits_for_its_size_over_the_speed_even_past_a_timeout() {
    for (speed, wait) in [("2Mbps", 0.5), ("200kbps", 5.0)] {
        let metrics = line(&format!("lru+transcode:speed={speed}"), &["edge"]);
        assert_near(number(&metrics["download_time_s"]), wait + 0.02, 0.01);
        assert_eq!([&metrics["transcoded_bytes"], &metrics["origin_bytes"]], [125e3, 0.0]);
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_faster_request_that_merges_with_a_transcoded_one_gets_nothing_from_the_origin() {
    // After 0.5 s, `slow` takes 0.2 s and `fast` next to nothing. The origin is a second away.
    let metrics = line("lru+transcode:speed=2Mbps", &["slow", "fast"]);
    assert_eq!([&metrics["transcoded_bytes"], &metrics["merged_bytes"]], [125e3, 125e3]);
    assert_near(number(&metrics["download_time_s"]), 0.615, 0.015);
}
