//! `cargo bench --bench viewers`: what bandwidth traces cost, and how long RobustMPC takes to decide.

mod common;

use std::{path::Path, process::ExitCode};

use common::{Measured, Targets, best_of, reelcache, scenario};
use serde_json::{Value, json};

/// A hundred viewers at each router, who watch all the time.
fn run(routers: u32, player: &str, link: (&str, Value)) -> Measured {
    let document = json!({
        "format": 1,
        "topology": {"generate": {"shape": "barabasi-albert", "routers": routers, "links_per_router": 2},
                     "rate": "1Gbps", "servers": routers.div_ceil(10)},
        "origins": "server*",
        "caches": [{"nodes": "r*", "size": "1GB"}],
        "catalog": {"videos": 200, "segments": 48, "segment_duration": "4s",
                    "bitrates": ["300kbps", "750kbps", "1200kbps", "1850kbps", "2850kbps", "4300kbps"]},
        "viewers": [{"nodes": "r*", "count": 100, "player": player, link.0: link.1}],
        "schemes": ["lru"], "duration": "200s",
    });
    let run = best_of(2, &mut reelcache("run", scenario("viewers.json", &document)));
    let (requests, mbps) = (run.metric("requests"), run.metric("bitrate_mbps"));
    println!(
        "{player}, {routers} routers, {}: {:.2} s, {requests} requests, {mbps:.2} Mbps",
        link.0, run.cpu_s
    );
    run
}

fn main() -> ExitCode {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/arena/mobile");
    let traces = || ("access_trace", json!(folder));
    let mut targets = Targets::default();
    for player in ["throughput", "dynamic"] {
        // The constant rate is the traces' mean.
        let ratio = run(100, player, traces()).cpu_s / run(100, player, ("access", json!("6Mbps"))).cpu_s;
        targets.at_most(&format!("10,000 viewers of `{player}`, with traces over without"), ratio, 3.0);
    }
    let planning = run(10, "robust-mpc", traces());
    let each = 1e6 * planning.cpu_s / planning.metric("requests");
    targets.at_most(
        "microseconds for each segment of `robust-mpc`, the network's work included",
        each,
        100.0,
    );
    targets.verdict()
}
