//! Viewers who quit, seek, move and watch live, and routers that prefetch, in ndnSIM.

use serde_json::{Value, json};

use crate::{
    parse, succeed,
    video::{Scenario, bottleneck},
};

fn figure(metrics: &Value, name: &str) -> f64 {
    metrics[name].as_f64().unwrap_or_else(|| panic!("no `{name}` in {metrics}"))
}

/// Viewers at two routers, on links that hold their bitrates down.
fn tree(catalog: Value, viewers: Value) -> Value {
    json!({
        "format": 1,
        "topology": {"links": [["a", "core", "3Mbps", "2ms"], ["b", "core", "3Mbps", "2ms"], ["core", "server", "3Mbps", "10ms"]]},
        "origins": ["server"], "caches": [{"nodes": ["a", "b", "core"], "size": "6MB"}],
        "catalog": catalog, "viewers": [viewers], "duration": "300s", "warmup": "20s",
    })
}

/// Each metric's sum over three seeds is within its share of the fluid host's.
fn assert_hosts_agree(scenario: &Value, scheme: &str, tolerances: &[(&str, f64)]) {
    let scenario = Scenario::new(scenario);
    let [fluid, packets] =
        ["fluid", "ndnsim"].map(|host| parse(&succeed(&mut scenario.with_seeds(scheme, host, 3))));
    for &(name, tolerance) in tolerances {
        let sum = |runs: &Value| (0..3).map(|seed| figure(&runs["runs"][seed]["metrics"], name)).sum::<f64>();
        let (fluid, packets) = (sum(&fluid), sum(&packets));
        assert!(
            (packets / fluid - 1.0).abs() < tolerance,
            "{name}: {fluid} in the fluid host, {packets} in ndnSIM"
        );
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_viewer_who_moves_keeps_its_chunks_and_can_come_back() {
    let moves = [("11s", "other"), ("13s", "edge")].map(|(at, to)| json!({"at": at, "do": "move", "to": to}));
    let mut scenario = bottleneck(1, 1, &moves);
    scenario["topology"]["links"].as_array_mut().unwrap().push(json!(["other", "server", "10Mbps", "5ms"]));
    let (metrics, times) = Scenario::new(&scenario).run("lru");
    // 5 MB take 4 s on either way. Half of them come over one link between routers, and half over two.
    assert!((times[0] - 4.1).abs() < 0.1, "{times:?}");
    assert!(
        metrics["origin_bytes"] == 5e6 && (figure(&metrics, "link_bytes") / 7.5e6 - 1.0).abs() < 0.02,
        "{metrics}"
    );
}

#[test]
#[ignore = "needs ndnSIM"]
fn twenty_live_viewers_behind_one_router_cost_the_origin_one_stream() {
    let catalog = json!({"live": true, "videos": 1, "segment_duration": "2s", "bitrates": ["400kbps"]});
    let mut scenario = tree(catalog, json!({"nodes": "a", "count": 20}));
    (scenario["duration"], scenario["warmup"]) = ("61s".into(), "0s".into());
    for scheme in ["no-cache", "lru", "nfd-lru"] {
        // Thirty segments of 100 kB.
        let (metrics, _) = Scenario::new(&scenario).run(scheme);
        assert!(metrics["origin_bytes"] == 3e6 && metrics["delivered_bytes"] == 60e6, "{scheme}: {metrics}");
        assert!(
            (figure(&metrics, "latency_s") - 4.0).abs() < 0.1 && metrics["rebuffer_ratio"] == 0.0,
            "{metrics}"
        );
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_hosts_agree_on_viewers_who_quit_seek_and_move_under_prefetching() {
    let catalog = json!({"videos": 8, "segments": 40, "segment_duration": "2s", "bitrates": ["200kbps", "400kbps", "800kbps"]});
    let viewers = json!({"nodes": ["a", "b"], "count": 2, "access": "4Mbps", "session_gap": "40s", "overlap": false,
                         "watch_time": {"exponential": "30s"}, "seeks": {"every": "1min"}, "moves": {"every": "40s"}});
    let tolerances =
        [("bitrate_mbps", 0.05), ("wasted_bytes", 0.1), ("prefetch_used_ratio", 0.05), ("moves", 1e-9)];
    assert_hosts_agree(&tree(catalog, viewers), "lru+nearest+prefetch", &tolerances);
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_hosts_agree_on_live_channels() {
    let catalog = json!({"live": true, "videos": 3, "segment_duration": "2s", "bitrates": ["200kbps", "400kbps", "800kbps"]});
    let viewers =
        json!({"nodes": ["a", "b"], "count": 3, "access": "4Mbps", "watch_time": {"exponential": "1min"}});
    assert_hosts_agree(&tree(catalog, viewers), "lru", &[("bitrate_mbps", 0.05), ("latency_s", 0.05)]);
}
