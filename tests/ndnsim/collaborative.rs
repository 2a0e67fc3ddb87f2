//! Source selection in ndnSIM.

use std::process::Command;

use serde_json::Value;

use crate::{built, succeed};

/// Twelve viewers want 12 Mbps. The nearest copy is behind 10 Mbps, and another behind 30 Mbps;
/// neither is on the way to the origin.
fn run(scheme: &str) -> Value {
    let scenario = concat!("--scenario=", env!("CARGO_MANIFEST_DIR"), "/examples/collaborative/small.json");
    let mut program = Command::new(built("reelcache-scenario"));
    serde_json::from_str(&succeed(program.arg(scenario).arg(format!("--scheme={scheme}")))).unwrap()
}

/// The share of its rate that the link out of a cache carried.
fn load(result: &Value, cache: &str) -> f64 {
    let link = result["links"].as_array().unwrap().iter().find(|link| link["from"] == cache);
    link.map_or(0.0, |link| link["load"].as_f64().unwrap())
}

#[test]
#[ignore = "needs ndnSIM"]
fn linkshare_moves_traffic_off_a_loaded_link_that_nearest_keeps_using() {
    let [nearest, linkshare] = ["srs+nearest", "srs+linkshare"].map(run);
    let metric = |result: &Value, name: &str| result["metrics"][name].as_f64().unwrap();
    assert!(load(&nearest, "near") > 0.9 && load(&nearest, "far") == 0.0, "{}", nearest["links"]);
    assert!(load(&linkshare, "near") < 0.5 && load(&linkshare, "far") > 0.2, "{}", linkshare["links"]);
    assert!(metric(&nearest, "rebuffer_ratio") > 0.02 && metric(&linkshare, "rebuffer_ratio") < 0.005);
    assert!(metric(&linkshare, "control_bytes") > 0.0 && metric(&linkshare, "origin_bytes") == 0.0);
}
