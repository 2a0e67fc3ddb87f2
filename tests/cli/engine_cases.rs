//! The scenarios of tests/cases/engine, on which an earlier release went wrong. The values are worked out by hand.

use std::{fs, io, process::Command};

use serde_json::json;

use super::{
    Folder,
    cases::{check, command},
    repository,
};

/// Leaves it in the folder as `f.so`.
fn build_plug_in(folder: &Folder, source: &str) {
    folder.write("f.c", source);
    let mut command = Command::new("cc");
    command.args(["-shared", "-fPIC", "-o"]).args([folder.path("f.so"), folder.path("f.c")]);
    assert!(command.arg("-I").arg(repository().join("include")).status().unwrap().success());
}

#[test]
fn a_slow_viewer_without_a_gap_plays_one_viewing_at_a_time() {
    // A segment of 2 s takes 2.404 s, so a viewing of ten starts after 2.404 s and stalls 9 times for 0.404 s.
    let metrics = &command("run engine/back-to-back.json").1["runs"][0]["metrics"];
    let rebuffering = metrics["rebuffer_ratio"].as_f64().unwrap();
    assert!((rebuffering - 3.636 / 23.636).abs() < 1e-3, "{metrics}");
    assert_eq!(metrics["viewings"], (3600.0_f64 / 26.04).ceil());
}

#[test]
fn a_closed_standard_error_loses_neither_the_results_nor_the_exit_code() {
    let folder = Folder::new();
    let scenario = repository().join("tests/cases/engine/back-to-back.json");
    let code = |arguments: &[&str]| {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        folder.command(arguments).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code()
    };
    // The scenario draws a warning of overload.
    assert_eq!(code(&["run", scenario.to_str().unwrap(), "--out", "out", "--json"]), Some(0));
    assert!(folder.path("out/report.html").exists());
    assert_eq!(code(&["run", "missing.json"]), Some(2));
}

#[test]
fn a_key_of_thousands_of_steps_gets_a_short_error() {
    let (folder, key) = (Folder::new(), ["options"; 15_000].join("."));
    let mut scenario: serde_json::Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    scenario["sweep"] = json!({&key: [1]});
    folder.write("deep.json", &scenario.to_string());
    for arguments in [&["run", "deep.json"][..], &["run", "s.json", "--set", &format!("{key}=1")]] {
        let output = folder.output(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains("15000 steps") && message.len() < 200);
    }
}

#[test]
fn a_cache_of_no_size_can_fail_but_a_router_without_a_cache_cannot() {
    check(&[("run engine/zero-cache-down.json", json!({"hit_ratio": 0}), "")]);
    let (code, _, message) = command("run engine/zero-cache-down.json --set events.0.nodes=s");
    assert!(code == Some(2) && message.contains("none of these nodes has a cache"), "{message}");
}

#[test]
fn a_merged_request_gets_no_bytes_that_the_link_has_not_carried() {
    // 10 MB need 80 s at 1 Mbps, and the link is down for 1 s. Each of the two starts costs a round trip of 4 ms.
    check(&[
        ("run engine/merged-restart.json", json!({"requests": 0, "origin_bytes": 0}), ""),
        (
            "run engine/merged-restart.json --set duration=100s",
            json!({"requests": 2, "origin_bytes": 10e6, "download_time_s": 80.508}),
            "",
        ),
    ]);
}

#[test]
fn a_restarted_transfer_counts_for_each_source_by_what_it_sent() {
    // The cache sends at 1 Mbps from 100.002 s to 172 s.
    let cached = 8_999_750.0;
    let bytes =
        json!({"origin_bytes": 10e6 - cached, "link_bytes": 20e6 - cached, "byte_hit_ratio": cached / 10e6});
    check(&[("run engine/restart-bytes.json", bytes, "")]);
}

#[test]
fn no_item_crosses_a_link_twice_to_a_router_that_fetches_ahead() {
    let (folder, cases) = (Folder::new(), repository().join("tests/cases/engine"));
    build_plug_in(&folder, &fs::read_to_string(cases.join("fetch-ahead.c")).unwrap());
    let scenario = cases.join("own-fetch.json");
    let run = |merges: &str| {
        let arguments =
            ["run", scenario.to_str().unwrap(), "--plugin=./f.so", "--scheme=fetch-ahead", "--set", merges];
        let run = folder.json(&arguments)["runs"][0].take();
        [&run["metrics"]["link_bytes"], &run["metrics"]["fill_bytes"], &run["caches"][0]["bytes_by_level"][0]]
            .map(|bytes| bytes.as_f64().unwrap())
    };
    // The cache never fills, so it ends up with one copy of all that crossed the link.
    let [crossed, _, held] = run("merge_requests=true");
    assert!(crossed == held && held > 250e6, "{crossed} {held}");
    let [_, fetched, held] = run("merge_requests=false");
    assert!(fetched <= held, "{fetched} {held}");
}

#[test]
fn a_plug_in_named_prefetch_still_loads_and_takes_the_built_in_parts_place() {
    let folder = Folder::new();
    let source = fs::read_to_string(repository().join("tests/cases/engine/fetch-ahead.c")).unwrap();
    build_plug_in(&folder, &source.replace("\"fetch-ahead\"", "\"prefetch\""));
    let metrics = folder.json(&["run", "s.json", "--plugin=./f.so", "--scheme=prefetch", "--seeds=1"])["runs"][0]["metrics"].take();
    assert!(
        metrics["fill_bytes"].as_f64() > Some(0.0) && metrics.get("prefetched_bytes").is_none(),
        "{metrics}"
    );
}

#[test]
fn a_scheme_that_makes_no_plan_says_so() {
    for scheme in ["usher", "vip", "greedy-replication"] {
        let (code, _, message) = command(&format!("plan engine/own-fetch.json --scheme {scheme}"));
        assert!(code == Some(2) && message.contains(&format!("`{scheme}` makes no plan")), "{message}");
    }
}

#[test]
fn each_example_of_viewers_shows_its_behaviour() {
    for (name, metric) in [
        ("quitting", "wasted_bytes"),
        ("seeking", "seek_delay_s"),
        ("moving", "moves"),
        ("live", "latency_s"),
        ("flash-crowd", "merged_bytes"),
        ("prefetch", "prefetch_used_ratio"),
    ] {
        let (code, document, messages) =
            command(&format!("run ../../examples/viewers/{name}.json --seeds 1"));
        let last = document["runs"].as_array().and_then(|runs| runs.last());
        assert!(
            code == Some(0) && last.unwrap()["metrics"][metric].as_f64() > Some(0.0),
            "{name}: {messages}"
        );
    }
}
