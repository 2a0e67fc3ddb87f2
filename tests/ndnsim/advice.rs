//! A program's own player under a scheme that advises it: `ns3-module/examples/reelcache-own-player.cc`.

use std::process::Command;

use serde_json::{Value, json};

use super::{built, parse, reelcache, refusal, succeed};

fn player(arguments: &[&str]) -> Command {
    let mut command = Command::new(built("reelcache-own-player"));
    command.args(arguments);
    command
}

/// The players' mean bitrate in kbit/s, and the share of the time that they stall.
fn watch(arguments: &[&str]) -> [f64; 2] {
    let printed = parse(&succeed(&mut player(arguments)));
    ["bitrate_kbps", "stalled_ratio"].map(|name| printed[name].as_f64().unwrap())
}

/// The bitrate in kbit/s of the same experiment as a scenario file, in the fluid host.
fn in_a_scenario_file(cache: &str, duration: u32) -> f64 {
    let scenario: Value = json!({
        "format": 1, "topology": {"links": [["router", "server", "2Mbps", "5ms"]]}, "origins": ["server"],
        "caches": [{"nodes": ["router"], "size": cache}], "merge_requests": false,
        "catalog": {"videos": 4, "segments": 6, "segment_duration": "1s", "bitrates": ["200kbps", "400kbps", "800kbps"]},
        "viewers": [{"nodes": ["router"], "count": 4, "device": "television", "access": "10Mbps", "zipf": 0}],
        "duration": format!("{duration}s"), "warmup": format!("{}s", duration / 2),
    });
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, scenario.to_string()).unwrap();
    let runs = parse(&succeed(reelcache().args(["run", "--json", "--scheme", "cave-cop"]).arg(file.path())));
    1e3 * runs["runs"][0]["metrics"]["bitrate_mbps"].as_f64().unwrap()
}
