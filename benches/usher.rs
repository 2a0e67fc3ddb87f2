//! `cargo bench --bench usher`: what usher costs in a large network, against LRU and against a smaller network.

mod common;

use std::process::ExitCode;

use common::{Measured, Targets, measure, reelcache, scenario};
use serde_json::json;

/// Ten viewers at each router, and an origin for every fifty routers.
fn run(routers: u32, scheme: &str) -> Measured {
    let document = json!({
        "format": 1,
        "topology": {"generate": {"shape": "barabasi-albert", "routers": routers, "links_per_router": 2},
                     "rate": "1Gbps", "servers": routers / 50},
        "origins": "server*",
        "caches": [{"nodes": "r*", "size": "200MB"}],
        "catalog": {"videos": 1000, "segments": 25, "segment_duration": "4s",
                    "bitrates": ["1Mbps", "2.5Mbps", "5Mbps", "8Mbps"]},
        "viewers": [{"nodes": "r*", "count": 10, "access": "20Mbps", "session_gap": "300s"}],
        "schemes": [scheme], "duration": "300s",
    });
    let run = measure(&mut reelcache("run", scenario("usher.json", &document)));
    let mbps = run.metric("bitrate_mbps");
    println!("{scheme} on {routers} routers: {:.1} s, {:.0} MB, {mbps:.2} Mbps", run.cpu_s, run.peak_mb);
    run
}

fn main() -> ExitCode {
    let (small, large, lru) = (run(100, "usher"), run(1000, "usher"), run(1000, "lru"));
    let mut targets = Targets::default();
    targets.at_most("usher's time over lru's on 1,000 routers", large.cpu_s / lru.cpu_s, 5.0);
    let growth = |metric: &str| {
        println!("{metric}: {} on 100 routers, {} on 1,000", small.metric(metric), large.metric(metric));
        large.metric(metric) / small.metric(metric)
    };
    targets.at_most(
        "the largest router's state, on 1,000 routers over 100",
        growth("most_router_entries"),
        1.5,
    );
    targets.at_most("control bytes for each router, the same", growth("control_bytes") / 10.0, 1.5);
    let share = 100.0 * large.metric("control_bytes") / large.metric("link_bytes");
    targets.at_most("control bytes on 1,000 routers, in % of the links' bytes", share, 0.5);
    targets.verdict()
}
