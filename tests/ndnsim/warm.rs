//! A fluid warm-up that packets take over from.

use serde_json::{Value, json};

use crate::{
    parse, succeed,
    video::{Scenario, bottleneck},
};

fn warm(mut document: Value, warmup: &str, settle: &str) -> Scenario {
    document["packets"] = json!({"warmup": "fluid", "settle": settle, "scale": document["packets"]["scale"].as_u64().unwrap_or(1)});
    document["warmup"] = warmup.into();
    Scenario::new(&document)
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_transfer_that_is_handed_over_halfway_ends_on_time_and_the_result_says_how_it_began() {
    let scenario = warm(bottleneck(1, 1, &[]), "13s", "1s");
    for scheme in ["lru", "nfd-lru"] {
        let (_, times) = scenario.run(scheme);
        assert!(times.len() == 1 && (4.0..4.1).contains(&times[0]), "{scheme}: {times:?}");
    }
    let run = &parse(&succeed(&mut scenario.command("lru", "ndnsim")))["runs"][0];
    assert_eq!((&run["warmup"], &run["packets_from_s"]), (&json!("fluid"), &json!(12.0)));
}

#[test]
#[ignore = "needs ndnSIM"]
fn what_the_warm_up_cached_is_a_hit_and_a_rate_that_it_set_holds() {
    let events = [
        json!({"at": "15s", "do": "link-rate", "link": ["edge", "core"], "rate": "40Mbps"}),
        json!({"at": "30s", "do": "change-video"}),
    ];
    let scenario = warm(bottleneck(1, 1, &events), "25s", "5s");
    for scheme in ["lru", "nfd-lru"] {
        let (metrics, times) = scenario.run(scheme);
        assert!(metrics["hit_ratio"] == 1.0 && (1.0..1.02).contains(&times[1]), "{scheme}: {times:?}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn every_kind_of_scheme_goes_on_as_it_would_have_in_the_fluid_host() {
    let document = json!({
        "format": 1,
        "topology": {"generate": {"shape": "grid", "rows": 2, "columns": 2}, "servers": 1, "rate": "8Mbps"},
        "origins": ["server*"],
        "caches": [{"nodes": {"pick": "all"}, "size": "150%"}],
        "catalog": {"videos": 10, "segments": 10, "segment_duration": "2s", "bitrates": ["300kbps", "1Mbps"]},
        "viewers": [{"nodes": ["r*"], "count": 2, "access": "10Mbps", "player": "fixed"}],
        "planning": {"fill": "fetch"},
        "packets": {"scale": 2},
        "duration": "360s",
    });
    let scenario = warm(document, "300s", "5s");
    for scheme in ["usher", "ripple-finder", "srs+linkshare", "lcc", "lru+transcode", "vip", "cave-cop"] {
        let [fluid, packets] = ["fluid", "ndnsim"]
            .map(|host| parse(&succeed(&mut scenario.command(scheme, host)))["runs"][0]["metrics"].take());
        for metric in ["bitrate_mbps", "requests", "hit_ratio"] {
            let ratio = packets[metric].as_f64().unwrap() / fluid[metric].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 0.05, "{scheme}, {metric}: {ratio}");
        }
    }
}
