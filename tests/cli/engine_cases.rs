//! The scenarios of tests/cases/engine, on which an earlier release went wrong. The values are worked out by hand.

use std::io;

use serde_json::json;

use super::{
    Folder,
    cases::{check, command},
    repository,
};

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
