//! Each rival on a network that is small enough to work out by hand.

use serde_json::{Value, json};

use crate::{engine::RunResult, fluid::tests::run};

/// Videos of one segment of 1 kB, which one viewer at each of these routers asks for every 100 ms.
fn network(links: &[[&str; 3]], caches: Value, edges: &[&str], videos: u32, zipf: f64) -> Value {
    let links: Vec<Value> = links.iter().map(|[a, b, rate]| json!([a, b, rate, "0s"])).collect();
    json!({
        "topology": {"links": links},
        "origins": ["server"],
        "caches": caches,
        "catalog": {"videos": videos, "segments": 1, "segment_duration": "100ms", "bitrates": ["80kbps"]},
        "viewers": [{"nodes": edges, "zipf": zipf, "access_delay": "0s", "overlap": true}],
        "duration": "500s", "warmup": "200s",
    })
}

/// The share of the requests that the first `held` of `videos` get under Zipf's law with exponent 1.
fn top(held: u32, videos: u32) -> f64 {
    let harmonic = |count: u32| (1..=count).map(|rank| 1.0 / f64::from(rank)).sum::<f64>();
    harmonic(held) / harmonic(videos)
}

fn assert_near(result: &RunResult, metric: &str, expected: f64) {
    let measured = result.metric(metric);
    assert!((measured - expected).abs() < 0.03, "{}: {metric} is {measured}, not {expected}", result.scheme);
}

#[test]
fn hash_routing_makes_one_cache_of_all_but_asymmetric_routing_fills_only_those_on_the_way() {
    let links = [["edge", "core", "1Gbps"], ["side", "core", "1Gbps"], ["core", "server", "1Gbps"]];
    let scenario = network(&links, json!([{"nodes": ["edge", "side"], "size": "10kB"}]), &["edge"], 80, 0.0);
    for (routing, hits) in
        [("multicast", 20.0 / 80.0), ("symmetric", 20.0 / 80.0), ("asymmetric", 10.0 / 80.0)]
    {
        let (result, _) = run(scenario.clone(), &format!("hash-routing:routing={routing}"));
        assert_near(&result, "hit_ratio", hits);
        // The copy for the side cache is no second load on the origin.
        let missed = result.metric("delivered_bytes") * (1.0 - result.metric("hit_ratio"));
        assert!((result.metric("origin_bytes") / missed - 1.0).abs() < 0.01, "{routing}");
    }
}

#[test]
fn nrr_takes_a_nearer_origin_where_nearest_takes_any_cache() {
    let links = [["a", "server", "1Gbps"], ["a", "b", "1Gbps"], ["b", "c", "1Gbps"]];
    let scenario = network(&links, json!([{"nodes": ["c"], "size": "1MB"}]), &["a", "c"], 1, 0.0);
    assert_near(&run(scenario.clone(), "nrr").0, "hit_ratio", 0.5);
    assert_near(&run(scenario, "lru+nearest").0, "hit_ratio", 1.0);
}

#[test]
fn greedy_replication_fills_a_line_with_the_most_popular_items_once_each() {
    let links = [["edge", "core", "1Gbps"], ["core", "server", "10Mbps"]];
    let scenario = network(&links, json!([{"nodes": ["edge", "core"], "size": "3kB"}]), &["edge"], 30, 1.0);
    assert_near(&run(scenario, "greedy-replication").0, "hit_ratio", top(6, 30));
}

#[test]
fn vip_keeps_the_most_popular_and_uses_a_second_path_when_the_first_is_too_slow() {
    let links = [["edge", "server", "1Gbps"]];
    let scenario = network(&links, json!([{"nodes": ["edge"], "size": "4kB"}]), &["edge"], 30, 1.0);
    assert_near(&run(scenario, "vip").0, "hit_ratio", top(4, 30));
    // The viewer needs 80 kbps, and either path carries 60.
    let links = [
        ["edge", "a", "60kbps"],
        ["edge", "b", "60kbps"],
        ["a", "server", "1Gbps"],
        ["b", "server", "1Gbps"],
    ];
    let mut scenario = network(&links, json!([]), &["edge"], 200, 0.0);
    scenario["duration"] = json!("300s");
    let (result, _) = run(scenario, "vip");
    assert!(
        result.metric("max_link_load") < 0.8 && result.metric("requests") > 990.0,
        "{:?}",
        result.metrics
    );
}
