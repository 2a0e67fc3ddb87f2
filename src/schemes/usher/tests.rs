//! usher on networks whose best placement can be worked out by hand, and under loss and failure.

use serde_json::{Value, json};

use crate::{engine::RunResult, fluid::tests::run};

/// Three edge routers on one core router, behind which is the origin. Each of 40 videos is one segment of
/// 500 kB, and each edge's viewer asks for one every second.
fn star(caches: &[&str], size: &str) -> Value {
    let spokes = ["edge1", "edge2", "edge3", "idle"].map(|name| json!([name, "core", "100Mbps", "1ms"]));
    let links = Vec::from_iter(spokes.into_iter().chain([json!(["core", "server", "12Mbps", "1ms"])]));
    json!({
        "topology": {"links": links},
        "origins": ["server"],
        "caches": [{"nodes": caches, "size": size}],
        "catalog": {"videos": 40, "segments": 1, "segment_duration": "1s", "bitrates": ["4Mbps"]},
        "viewers": [{"nodes": ["edge*"], "zipf": 1, "overlap": true}],
        "duration": "1500s", "warmup": "700s",
    })
}

/// The share of the requests for the most popular of the 40 videos.
fn top(videos: u32) -> f64 {
    let harmonic = |count: u32| (1..=count).map(|rank| 1.0 / f64::from(rank)).sum::<f64>();
    harmonic(videos) / harmonic(40)
}

fn usher(scenario: Value) -> RunResult {
    run(scenario, "usher").0
}

fn assert_hits(result: &RunResult, expected: f64) {
    let hits = result.metric("hit_ratio");
    assert!((hits - expected).abs() < 0.04, "{hits}, not {expected}");
}

#[test]
fn behind_a_slow_origin_the_caches_hold_the_most_popular_items_once_each() {
    let result = usher(star(&["edge*"], "2MB"));
    assert_hits(&result, top(12));
    assert_eq!(result.metric("placed_bytes"), 0.0);
    let control = result.metric("control_bytes");
    assert!(control > 0.0 && control < 0.005 * result.metric("link_bytes"), "{control}");
}

#[test]
fn where_its_neighbours_are_dear_each_cache_holds_the_most_popular_items_itself() {
    let mut scenario = star(&["edge*"], "2MB");
    let links = ["edge1", "edge2", "edge3"].map(|name| json!([name, "server", "10Mbps", "1ms"]));
    scenario["topology"]["links"] = json!(links);
    let result = usher(scenario);
    assert_hits(&result, top(4));
    assert!((result.metric("hops") - (2.0 - top(4))).abs() < 0.04);
}

#[test]
fn a_cache_that_nothing_passes_fetches_its_copies() {
    let hits = |scheme: &str| run(star(&["idle"], "5MB"), scheme).0.metric("hit_ratio");
    // It has room for ten. A fetch must double the worth, so it is sure of the first five only.
    assert!((top(5)..top(10)).contains(&hits("usher")));
    assert_eq!(hits("usher:without=fetches"), 0.0);
}

#[test]
fn a_router_knows_only_what_messages_tell_it() {
    let with_loss = |loss: f64| {
        let mut scenario = star(&["edge*"], "2MB");
        scenario["control_loss"] = json!(loss);
        usher(scenario)
    };
    assert_hits(&with_loss(0.3), top(12));
    // Each router is then alone, with the four most popular items.
    assert_hits(&with_loss(1.0), top(4));
}

#[test]
fn requests_leave_a_slow_default_route_for_a_longer_and_faster_one() {
    let mut scenario = star(&["idle"], "1B");
    let links = scenario["topology"]["links"].as_array_mut().unwrap();
    links.push(json!(["idle", "server", "100Mbps", "1ms"]));
    // 4 Mbit at 100 Mbps, where the default route takes 0.33 s.
    assert!(usher(scenario).metric("download_time_s") < 0.13);
}

#[test]
fn after_a_link_and_a_cache_have_failed_every_viewing_is_served_and_the_caches_fill_again() {
    let mut scenario = star(&["edge*"], "2MB");
    scenario["topology"]["links"].as_array_mut().unwrap().push(json!(["edge1", "edge2", "100Mbps", "1ms"]));
    scenario["events"] = json!([
        {"at": "200.1s", "do": "link-down", "link": ["edge1", "core"]},
        {"at": "250.1s", "do": "cache-down", "nodes": ["edge2"]},
        {"at": "250.2s", "do": "cache-up", "nodes": ["edge2"]},
        {"at": "300.1s", "do": "cache-down", "nodes": ["edge3"]},
        {"at": "1490s", "do": "leave"},
    ]);
    let (result, rows) = run(scenario, "usher");
    // Three viewings begin each second, and the last three may be cut short.
    assert!(rows.len() >= 3 * 1490 - 3, "{}", rows.len());
    assert_hits(&result, top(8));
}

#[test]
fn a_withdrawn_video_soon_gives_up_its_room() {
    let mut scenario = star(&["core"], "2MB");
    scenario["catalog"]["videos"] = json!(44);
    scenario["events"] = json!([{"at": "1000s", "do": "replace-videos", "count": 4}]);
    scenario["warmup"] = json!("1100s");
    assert_hits(&usher(scenario), top(4));
}

#[test]
fn priced_paths_serve_any_policy_from_a_neighbours_copy() {
    let origin_bytes = |scheme: &str| run(star(&["edge*"], "2MB"), scheme).0.metric("origin_bytes");
    // With one slow origin link, every copy is cheaper than the origin, as `nearest` also has it.
    let ratio = origin_bytes("lru+priced") / origin_bytes("lru+nearest");
    assert!((ratio - 1.0).abs() < 0.05 && origin_bytes("lru+priced") < 0.8 * origin_bytes("lru"), "{ratio}");
}

#[test]
fn a_beginning_is_not_kept_where_it_lures_players_into_a_stall() {
    let stalled = |scheme: &str| {
        let mut scenario = star(&["edge*"], "10MB");
        scenario["catalog"] = json!({"videos": 40, "segments": 8, "segment_duration": "4s", "bitrates": ["500kbps", "1Mbps", "8Mbps"]});
        scenario["viewers"] = json!([{"nodes": ["edge*"], "count": 3, "zipf": 0.3, "access": "50Mbps", "player": "robust-mpc"}]);
        run(scenario, scheme).0.metric("rebuffer_ratio")
    };
    let [wary, luring, without_caches] = ["usher", "usher:without=lures", "no-cache"].map(stalled);
    assert!(luring > 0.05 && wary < without_caches + 0.02, "{wary}, {luring}, {without_caches}");
}

#[test]
fn its_own_fetches_leave_the_origins_link_to_the_viewers() {
    let mut scenario = star(&["idle"], "20MB");
    scenario["merge_requests"] = json!(false);
    scenario["warmup"] = json!("0s");
    scenario["duration"] = json!("60s");
    // One fetch at a time, with as long a rest after it, cannot take over half of the link's 90 MB.
    assert!((1.0..45e6).contains(&usher(scenario).metric("fill_bytes")));
}
