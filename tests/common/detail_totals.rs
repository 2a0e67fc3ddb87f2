//! Adds up the tables of `--detail` as a user would, and holds the sums against the run's own metrics.

use std::collections::HashMap;

use serde_json::Value;

pub type Row = HashMap<String, String>;

pub fn rows(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes()).into_deserialize().map(Result::unwrap).collect()
}

/// An empty cell counts as 0.
pub fn number(row: &Row, column: &str) -> f64 {
    if row[column].is_empty() { 0.0 } else { row[column].parse().unwrap() }
}

pub fn sum<'a>(rows: impl IntoIterator<Item = &'a Row>, column: &str) -> f64 {
    rows.into_iter().map(|row| number(row, column)).sum()
}

/// The rows of the steps after the warm-up.
pub fn measured(text: &str, warmup: f64) -> Vec<Row> {
    rows(text).into_iter().filter(|row| number(row, "time_s") >= warmup - 1e-6).collect()
}

/// For a run of a scenario. `table` gives a file's text by its name.
pub fn check_scenario(run: &Value, warmup: f64, table: impl Fn(&str) -> String) {
    let metric = |name: &str| run["metrics"][name].as_f64().unwrap_or(0.0);
    let (caches, links) = (measured(&table("caches.csv"), warmup), measured(&table("links.csv"), warmup));
    let near = |what: &str, found: f64, expected: f64, slack: f64| {
        assert!((found - expected).abs() <= slack + 1e-6 * expected.abs(), "{what}: {found}, not {expected}");
    };
    let requests =
        run["metrics"].get("segment_requests").map_or(metric("requests"), |count| count.as_f64().unwrap());
    near("hits", sum(&caches, "hits"), metric("hit_ratio") * requests, 0.0);
    near("control", sum(&links, "control_bytes"), metric("control_bytes"), links.len() as f64);
    let video = sum(&links, "viewer_bytes") + sum(&links, "fill_bytes");
    near("links", video, metric("link_bytes"), links.len() as f64);
    assert!(metric("fill_bytes") > 0.0 || sum(&links, "fill_bytes") == 0.0);
    for link in run["links"].as_array().unwrap() {
        let is_it = |from: &Value, to: &Value| (from, to) == (&link["from"], &link["to"]);
        let own = links.iter().filter(|row| is_it(&row["from"].as_str().into(), &row["to"].as_str().into()));
        let parallel =
            run["links"].as_array().unwrap().iter().filter(|other| is_it(&other["from"], &other["to"]));
        let expected = parallel.map(|other| other["bytes"].as_f64().unwrap()).sum();
        near("a link", sum(own.clone(), "viewer_bytes") + sum(own, "fill_bytes"), expected, 4.0);
    }
    let last = caches.iter().map(|row| number(row, "time_s")).fold(0.0, f64::max);
    for cache in run["caches"].as_array().unwrap() {
        for (level, bytes) in cache["bytes_by_level"].as_array().unwrap().iter().enumerate() {
            let is_it = |row: &&Row| cache["node"] == row["node"] && row["level"] == level.to_string();
            let held = caches.iter().filter(|row| number(row, "time_s") == last).filter(is_it);
            assert_eq!(sum(held, "held_bytes"), bytes.as_f64().unwrap(), "{cache}");
        }
    }
    check_viewings(run, warmup, table);
}

pub fn check_viewings(run: &Value, warmup: f64, table: impl Fn(&str) -> String) {
    let (viewings, segments) = (rows(&table("viewings.csv")), rows(&table("segments.csv")));
    let (stalled, played, waited) =
        (sum(&viewings, "stall_s"), sum(&viewings, "played_s"), sum(&viewings, "wait_s"));
    let begun = Vec::from_iter(viewings.iter().filter(|row| number(row, "began_s") >= warmup));
    let started = Vec::from_iter(begun.iter().copied().filter(|row| !row["startup_s"].is_empty()));
    let mbps: f64 = viewings.iter().map(|row| number(row, "segments") * number(row, "bitrate_mbps")).sum();
    for (name, found) in [
        ("viewings", begun.len() as f64),
        ("rebuffer_ratio", stalled / (stalled + played)),
        ("frozen_ratio", (stalled + waited) / (stalled + waited + played)),
        ("bitrate_mbps", mbps / sum(&viewings, "segments")),
        ("startup_delay_s", sum(started.iter().copied(), "startup_s") / started.len() as f64),
    ] {
        let expected = run["metrics"][name].as_f64();
        assert!(
            expected.map_or(found.is_nan(), |expected| (found - expected).abs() < 1e-5),
            "{name}: {found}, {expected:?}"
        );
    }
    assert_eq!(sum(&segments, "bytes"), sum(&viewings, "bytes"));
    table("map.json").parse::<Value>().unwrap();
}
