//! Layered video in ndnSIM.

use std::process::Command;

use serde_json::{Value, json};

use crate::{built, succeed};

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/layered/small.json");

fn run(host: &str, scheme: &str, settings: &Value) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
    command.args(["run", SCENARIO, "--json", "--host", host, "--scheme", scheme]);
    for (key, value) in settings.as_object().unwrap() {
        command.arg("--set").arg(format!("{key}={value}"));
    }
    let output = succeed(command.env("REELCACHE_SCENARIO", built("reelcache-scenario")));
    serde_json::from_str::<Value>(&output).unwrap()["runs"][0].take()
}

fn metric(run: &Value, name: &str) -> f64 {
    run["metrics"][name].as_f64().unwrap()
}

#[test]
#[ignore = "needs ndnSIM"]
fn one_segments_layers_arrive_from_two_caches_and_the_origin() {
    // Layers of 4, 2 and 1 MB. The viewer's own cache has room for the first, and another for the second.
    let settings = json!({
        "catalog": {"videos": 1, "segments": 1, "segment_duration": "100s", "coding": "layers",
                    "bitrates": ["320kbps", "160kbps", "80kbps"]},
        "caches": [{"nodes": ["cache1"], "size": "4MB"}, {"nodes": ["cache2"], "size": "2MB"}],
        "viewers": [{"nodes": ["cache1"], "levels": [0, 0, 1], "present": false, "player": "fixed"}],
        "events": [{"at": "1s", "do": "join"}, {"at": "1s", "do": "change-video"}],
        "duration": "10s",
    });
    let result = run("ndnsim", "lcc", &settings);
    let links = result["links"]
        .as_array()
        .unwrap()
        .iter()
        .map(|link| json!([link["from"], link["to"], link["bytes"]]));
    assert_eq!(Value::from_iter(links), json!([["origin", "cache1", 1e6], ["cache2", "cache1", 2e6]]));
    assert_eq!(["requests", "delivered_bytes"].map(|name| metric(&result, name)), [3.0, 7e6]);
    // The origin's layer takes 2.67 s at 3 Mbps. One after another, the three would take 4.6 s.
    assert!((2.66..2.76).contains(&metric(&result, "download_time_s")), "{}", result["metrics"]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_layered_player_gains_from_cooperation_as_it_does_in_the_fluid_host() {
    let bitrates = ["independent", "lcc"].map(|scheme| {
        let [packets, flows] =
            ["ndnsim", "fluid"].map(|host| run(host, scheme, &json!({"duration": "1min"})));
        for (name, tolerance) in [("bitrate_mbps", 0.05), ("byte_hit_ratio", 0.03), ("rebuffer_ratio", 0.03)]
        {
            let (found, expected) = (metric(&packets, name), metric(&flows, name));
            assert!((found - expected).abs() < tolerance, "{scheme}, {name}: {found} against {expected}");
        }
        metric(&packets, "bitrate_mbps")
    });
    assert!(bitrates[1] > bitrates[0], "{bitrates:?}");
}
