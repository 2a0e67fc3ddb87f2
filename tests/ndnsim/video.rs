//! Video scenarios in ndnSIM, against hand calculations and the fluid host.

use std::{fs, process::Command};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{built, parse, reelcache, refusal, succeed};

/// A scenario file in a folder whose name has a space.
pub struct Scenario(TempDir);

impl Scenario {
    pub fn new(scenario: &Value) -> Self {
        let folder = TempDir::with_prefix("reel test").unwrap();
        fs::write(folder.path().join("scenario.json"), scenario.to_string()).unwrap();
        Self(folder)
    }

    fn program(&self, scheme: &str) -> Command {
        let mut command = Command::new(built("reelcache-scenario"));
        command.arg(format!("--scenario={}/scenario.json", self.0.path().display()));
        command.arg(format!("--scheme={scheme}"));
        command
    }

    pub fn command(&self, scheme: &str, host: &str) -> Command {
        self.with_seeds(scheme, host, 1)
    }

    pub fn with_seeds(&self, scheme: &str, host: &str, seeds: u32) -> Command {
        let mut command = reelcache();
        command.arg("run").arg(self.0.path().join("scenario.json"));
        command.args(["--scheme", scheme, "--host", host, "--seeds", &seeds.to_string(), "--json"]);
        command.env("REELCACHE_SCENARIO", built("reelcache-scenario"));
        command
    }

    /// The metrics, and how long each segment took.
    pub fn run(&self, scheme: &str) -> (Value, Vec<f64>) {
        let result = succeed(self.program(scheme).current_dir(&self.0).arg("--segments=rows.csv"));
        let mut rows = csv::Reader::from_path(self.0.path().join("rows.csv")).unwrap();
        let times = rows.deserialize().map(|row| row.map(|row: Row| row.arrived_s - row.asked_s).unwrap());
        (parse(&result)["metrics"].take(), times.collect())
    }
}

#[derive(serde::Deserialize)]
struct Row {
    asked_s: f64,
    arrived_s: f64,
}

/// Viewers behind a 10 Mbps link who each fetch one 5 MB segment at 10 s, and then see `events`.
pub fn bottleneck(viewers: u32, videos: u32, events: &[Value]) -> Value {
    let start = [json!({"at": "10s", "do": "join"}), json!({"at": "10s", "do": "change-video"})];
    json!({
        "format": 1,
        "topology": {"links": [["edge", "core", "100Mbps", "0s"], ["core", "server", "10Mbps", "5ms"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["core"], "size": "10MB"}],
        "catalog": {"videos": videos, "segments": 1, "segment_duration": "1000s", "bitrates": ["40kbps"]},
        "viewers": [{"nodes": ["edge"], "count": viewers, "access_delay": "0s", "zipf": 0, "present": false}],
        "events": ([&start, events].concat()),
        "duration": "60s",
    })
}

/// No faster than the payload alone would be, and at most 2% slower; headers are 0.7%.
#[track_caller]
fn assert_times(scenario: &Value, scheme: &str, expected: &[f64]) -> Value {
    let (metrics, times) = Scenario::new(scenario).run(scheme);
    let near = |(time, expected): (&f64, &f64)| (0.999..1.02).contains(&(time / expected));
    assert!(times.len() == expected.len() && times.iter().zip(expected).all(near), "{scheme}: {times:?}");
    metrics
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_lone_transfer_takes_its_size_over_the_bottleneck_rate() {
    assert_times(&bottleneck(1, 1000, &[]), "lru", &[4.0]);
    let mut scaled = bottleneck(1, 1000, &[]);
    scaled["packets"] = json!({"scale": 5});
    assert_times(&scaled, "lru", &[4.0]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn two_transfers_on_one_link_each_get_half() {
    assert_times(&bottleneck(2, 1000, &[]), "lru", &[8.0, 8.0]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn half_is_also_the_share_of_a_viewer_with_a_far_longer_round_trip() {
    let mut scenario = bottleneck(1, 1000, &[]);
    let mut far = scenario["viewers"][0].clone();
    far["access_delay"] = "20ms".into();
    scenario["viewers"].as_array_mut().unwrap().push(far);
    let (_, times) = Scenario::new(&scenario).run("lru");
    assert!(times.len() == 2 && times.iter().all(|time| (7.5..8.2).contains(time)), "{times:?}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn two_requests_for_one_segment_cross_the_link_once() {
    for scheme in ["lru", "nfd-lru"] {
        let metrics = assert_times(&bottleneck(2, 1, &[]), scheme, &[4.0, 4.0]);
        assert_eq!(metrics["origin_bytes"], 5e6, "{scheme}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_cached_segment_comes_at_the_rate_of_the_links_below_the_cache() {
    let scenario = bottleneck(1, 1, &[json!({"at": "20s", "do": "change-video"})]);
    for scheme in ["lru", "nfd-lru"] {
        assert_eq!(assert_times(&scenario, scheme, &[4.0, 0.4])["hit_ratio"], 0.5, "{scheme}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_change_of_rate_applies_to_the_bytes_that_are_left() {
    let event = json!({"at": "12s", "do": "link-rate", "link": ["core", "server"], "rate": "5Mbps"});
    assert_times(&bottleneck(1, 1, &[event]), "lru", &[6.0]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_transfer_outlasts_a_failed_link_and_a_failed_cache() {
    let link = |at, what| json!({"at": at, "do": what, "link": ["core", "server"]});
    let scenario = bottleneck(1, 1, &[link("12s", "link-down"), link("20s", "link-up")]);
    let (_, times) = Scenario::new(&scenario).run("lru");
    assert!(times.len() == 1 && (12.0..12.6).contains(&times[0]), "{times:?}");

    // Half of the second fetch comes from the cache in 0.2 s, and the rest from the origin in 2 s.
    let again = json!({"at": "20s", "do": "change-video"});
    let scenario = bottleneck(1, 1, &[again, json!({"at": "20.2s", "do": "cache-down", "nodes": ["core"]})]);
    for scheme in ["lru", "nfd-lru"] {
        let (_, times) = Scenario::new(&scenario).run(scheme);
        assert!(times.len() == 2 && (2.2..2.3).contains(&times[1]), "{scheme}: {times:?}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn chunks_that_overflow_a_queue_are_asked_for_again() {
    let mut scenario = bottleneck(4, 1000, &[]);
    scenario["topology"] = "short-queue.txt".into();
    let scenario = Scenario::new(&scenario);
    let topology =
        "router\nedge\ncore\nserver\nlink\nedge core 100Mbps 1 0ms 100\ncore server 10Mbps 1 5ms 4\n";
    fs::write(scenario.0.path().join("short-queue.txt"), topology).unwrap();
    // Each of four transfers tries to keep three packets queued. Together they need 16 s.
    let (_, times) = scenario.run("lru");
    assert!(times.len() == 4 && (16.0..18.0).contains(&times[3]), "{times:?}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn prices_carried_in_packets_share_a_trunk_up_to_its_headroom() {
    let scenario = json!({
        "format": 1,
        "topology": {"links": [["cache", "root", "10Mbps", "5ms"]]},
        "origins": ["root"],
        "catalog": {"videos": 1, "segments": 36000, "segment_duration": "100ms", "bitrates": ["2.5Mbps", "8Mbps"]},
        "viewers": [{"nodes": ["cache"], "count": 2, "device": "television", "start_at": "anywhere"}],
        "duration": "40s", "warmup": "20s",
    });
    let (metrics, _) = Scenario::new(&scenario).run("cave-cop");
    // Two viewers fill 95% of the trunk.
    assert!((metrics["bitrate_mbps"].as_f64().unwrap() / 4.75 - 1.0).abs() < 0.02, "{metrics}");
    assert!(metrics["rebuffer_ratio"] == 0.0 && metrics["control_bytes"] != 0.0, "{metrics}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn two_caches_that_serve_each_other_can_fail_while_messages_are_lost() {
    let viewers = |node: &str| json!({"nodes": [node], "count": 2, "device": "phone", "zipf": 0, "start_at": "anywhere"});
    let scenario = json!({
        "format": 1,
        "topology": {"links": [["a", "b", "20Mbps", "2ms"], ["b", "root", "6Mbps", "5ms"]]},
        "origins": ["root"],
        "caches": [{"nodes": ["a", "b"], "size": "1125MB"}],
        "catalog": {"videos": 4, "segments": 36000, "segment_duration": "100ms", "bitrates": ["1Mbps", "2.5Mbps"]},
        "viewers": [viewers("a"), viewers("b")],
        "events": [{"at": "8.01s", "do": "change-video"}, {"at": "12.03s", "do": "cache-down", "nodes": ["a", "b"]}],
        "merge_requests": false, "control_loss": 0.05,
        "duration": "40s", "warmup": "30s",
    });
    let (metrics, _) = Scenario::new(&scenario).run("cave-cop");
    // 1 Mbps is worth ln 1 = 0, so they take 2.5 Mbps or skip. 95% of the origin's link carries 228 such
    // segments in ten seconds.
    let [requests, bitrate, frozen] =
        ["requests", "bitrate_mbps", "frozen_ratio"].map(|name| metrics[name].as_f64().unwrap());
    assert!((requests / 228.0 - 1.0).abs() < 0.05 && bitrate == 2.5 && frozen < 0.01, "{metrics}");
    assert_eq!(metrics["hit_ratio"], 0.0);
}

/// A few viewers who adapt, on a small tree.
fn busy() -> Value {
    json!({
        "format": 1,
        "topology": {"links": [
            ["edge1", "core", "8Mbps", "2ms"], ["edge2", "core", "8Mbps", "2ms"], ["core", "server", "4Mbps", "5ms"],
        ]},
        "origins": ["server"],
        "caches": [{"nodes": ["edge*", "core"], "size": "2MB"}],
        "catalog": {"videos": 6, "segments": 8, "segment_duration": "2s", "bitrates": ["300kbps", "600kbps", "1.2Mbps"]},
        "viewers": [{"nodes": ["edge*"], "count": 2, "access": "10Mbps", "zipf": 1.0, "session_gap": "20s"}],
        "duration": "300s", "warmup": "100s",
    })
}

#[test]
#[ignore = "needs ndnSIM"]
fn one_seed_gives_the_same_bytes_from_the_program_and_the_same_figures_from_the_command() {
    let scenario = Scenario::new(&busy());
    let run = |seed: &Value| succeed(scenario.program("ripple-finder").arg(format!("--seed={seed}")));
    let through_command = parse(&succeed(&mut scenario.command("ripple-finder", "ndnsim")))["runs"][0].take();
    let direct = run(&through_command["seed"]);
    assert_eq!(parse(&direct)["metrics"], through_command["metrics"]);
    assert_eq!(run(&through_command["seed"]), direct);
    assert_ne!(parse(&run(&99.into()))["metrics"], through_command["metrics"]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_two_hosts_agree_where_the_level_is_fixed() {
    let mut scenario = busy();
    scenario["catalog"]["bitrates"] = json!(["600kbps"]);
    let scenario = Scenario::new(&scenario);
    for scheme in ["lru", "lfu", "sieve+lcd", "s3-fifo+second-hit"] {
        let [fluid, packets] = ["fluid", "ndnsim"]
            .map(|host| parse(&succeed(&mut scenario.command(scheme, host)))["runs"][0]["metrics"].take());
        for (metric, tolerance) in [("hit_ratio", 0.02), ("hops", 0.05), ("download_time_s", 0.03)] {
            let [a, b] = [&fluid, &packets].map(|metrics| metrics[metric].as_f64().unwrap());
            assert!((a - b).abs() <= tolerance, "{scheme}: {metric} is {a} in the fluid host, {b} in ndnSIM");
        }
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn bad_input_gets_the_commands_own_message_before_the_run_starts() {
    for (key, value, expected) in [
        ("cashes", json!([]), "cashes"),
        ("origins", json!(["sever"]), "sever"),
        ("duration", json!("5 parsecs"), "parsecs"),
        ("topology", json!("missing.txt"), "missing.txt"),
        (
            "topology",
            json!({"links": [["edge1", "core", "1Mbps", "1ms"], ["x", "server", "1Mbps", "1ms"]]}),
            "origin",
        ),
    ] {
        let mut scenario = busy();
        scenario[key] = value;
        let scenario = Scenario::new(&scenario);
        let message = refusal(&mut scenario.program("lru"));
        assert!(message.contains(expected), "{message}");
        assert_eq!(message, refusal(&mut scenario.command("lru", "fluid")));
    }
    let scenario = Scenario::new(&busy());
    assert!(refusal(&mut scenario.program("lur")).contains("known: lru"));
    assert!(refusal(scenario.program("lru").arg("--seed=-1")).contains("--seed"));
    assert!(refusal(scenario.program("nfd-lru").arg("--ReelPolicy=lfu")).contains("--scheme"));
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_rate_of_zero_holds_a_transfer_until_the_rate_is_back() {
    let rate = |at, rate| json!({"at": at, "do": "link-rate", "link": ["core", "server"], "rate": rate});
    assert_times(&bottleneck(1, 1000, &[rate("11s", "0bps"), rate("31s", "10Mbps")]), "lru", &[24.0]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_hosts_agree_on_a_trace_with_an_outage() {
    let mut document = bottleneck(8, 1, &[]);
    document["topology"]["links"][1][2] = "100Mbps".into();
    document["merge_requests"] = false.into();
    document["catalog"] = json!({"videos": 1, "segments": 50, "segment_duration": "3s", "bitrates": ["300kbps", "700kbps", "1500kbps"]});
    document["viewers"][0]["access_trace"] = "trace.json".into();
    // One viewing can turn on one download that is given up in one host alone.
    document["viewers"][0]["trace_start"] = "anywhere".into();
    document["duration"] = "155s".into();
    let scenario = Scenario::new(&document);
    let periods = [(40, 2000), (15, 500), (50, 0), (60, 1200)].map(
        |(seconds, kbps)| json!({"duration_ms": 1000 * seconds, "bandwidth_kbps": kbps, "latency_ms": 100}),
    );
    fs::write(scenario.0.path().join("trace.json"), json!(periods).to_string()).unwrap();
    for scheme in ["no-cache+dynamic", "no-cache+bola-u"] {
        let [fluid, packets] = ["fluid", "ndnsim"]
            .map(|host| parse(&succeed(&mut scenario.command(scheme, host)))["runs"][0]["metrics"].take());
        for (metric, share) in [("bitrate_mbps", 0.05), ("rebuffer_ratio", 0.1)] {
            let ratio = packets[metric].as_f64().unwrap() / fluid[metric].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < share, "{scheme}, {metric}: {ratio}");
        }
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_scale_that_leaves_a_segment_a_few_packets_gets_a_warning() {
    let warnings = |scale: u32| {
        let scenario = Scenario::new(&bottleneck(1, 1, &[]));
        let mut command = scenario.program("lru");
        parse(&succeed(command.arg(format!("--set=packets.scale={scale}"))))["warnings"].take()
    };
    assert!(warnings(100).is_null() && warnings(250)[0].as_str().unwrap().contains("2.5 packets"));
}
