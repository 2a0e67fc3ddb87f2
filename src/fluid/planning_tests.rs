//! Fetched fills, spare room and fading demand, against hand calculations.

use serde_json::{Value, json};

use super::tests::{bottleneck, run, with_event};

/// A cache with room for two of three 5 MB videos, behind a 10 Mbps link. Nobody watches.
fn idle(fill: &str) -> Value {
    let mut scenario = bottleneck(1, 3);
    scenario["events"] = json!([]);
    scenario["viewers"][0]["nodes"] = json!(["core"]);
    scenario["planning"] = json!({"fill": fill});
    scenario
}

fn held(scenario: Value, scheme: &str) -> u64 {
    run(scenario, scheme).0.caches[0].bytes_by_level[0]
}

#[test]
fn a_fetched_fill_takes_the_links_time_and_counts_as_no_request() {
    // Each video takes 4.01 s.
    for (duration, bytes) in [("4s", 0), ("4.02s", 5_000_000), ("8.03s", 10_000_000), ("60s", 10_000_000)] {
        let mut scenario = idle("fetch");
        scenario["duration"] = duration.into();
        let (result, _) = run(scenario, "independent");
        assert_eq!(result.caches[0].bytes_by_level, [bytes]);
        let loads = ["fill_bytes", "origin_bytes", "link_bytes"].map(|name| result.metric(name));
        assert_eq!(loads, [bytes as f64; 3]);
        assert_eq!([result.metric("requests"), result.metric("placed_bytes")], [0.0; 2]);
    }
    assert_eq!(held(idle("passing"), "independent"), 0);
}

#[test]
fn fills_go_on_after_a_link_and_a_cache_have_failed() {
    let link = json!(["core", "server"]);
    let events = [
        json!({"at": "2s", "do": "link-down", "link": link}),
        json!({"at": "10s", "do": "link-up", "link": link}),
        json!({"at": "16s", "do": "cache-down", "nodes": ["core"]}),
        json!({"at": "20s", "do": "cache-up", "nodes": ["core"]}),
    ];
    let (result, _) = run(events.into_iter().fold(idle("fetch"), with_event), "independent");
    // One video came before the cache failed, and two after.
    assert_eq!((result.caches[0].bytes_by_level[0], result.metric("fill_bytes")), (10_000_000, 15e6));
}

/// Ten videos of which the cache holds two. At 1,000 s all are replaced by new ones.
fn changing(planning: Value) -> Value {
    json!({
        "topology": {"links": [["edge", "server", "1Gbps", "1ms"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["edge"], "size": "2kB"}],
        "catalog": {"videos": 20, "segments": 1, "segment_duration": "1s", "bitrates": ["8kbps"]},
        "viewers": [{"nodes": ["edge"], "count": 10, "zipf": 1, "session_gap": "1s"}],
        "events": [{"at": "1000s", "do": "replace-videos", "count": 10}],
        "planning": planning,
        "warmup": "1200s", "duration": "1400s",
    })
}

#[test]
fn with_a_half_life_a_plan_follows_the_new_videos() {
    let hits = |planning| run(changing(planning), "ripple-finder").0.metric("hit_ratio");
    // The two most popular of ten have (1 + 1/2) / 2.929 of the requests.
    assert!((hits(json!({"period": "50s", "half_life": "30s"})) - 0.512).abs() < 0.03);
    assert_eq!(hits(json!({"period": "50s"})), 0.0);
}

#[test]
fn a_plan_that_is_never_filled_leaves_all_the_room_to_the_spare_rule() {
    let planned = |spare: Option<&str>| json!({"demand": "expected", "fill": "passing", "spare": spare});
    let hits = |scheme, spare: Option<&str>| {
        let mut scenario = changing(planned(spare));
        scenario["events"][0]["at"] = "0s".into();
        run(scenario, scheme).0.metric("hit_ratio")
    };
    assert_eq!(hits("ripple-finder", None), 0.0);
    assert_eq!(hits("ripple-finder", Some("lfu")), hits("lfu", None));
    assert!(hits("lfu", None) > 0.3);
}
