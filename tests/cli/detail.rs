//! `--detail`: its tables, and the report that moves through time.

use std::process::Command;

use serde_json::{Value, json};

use super::{
    Folder,
    detail_totals::{self, measured, number, rows, sum},
    has_program, repository,
};

const MARKUP: &str = "</script><b>,\"x";

fn table(folder: &Folder, run: &Value, name: &str) -> String {
    folder.read(&format!("o/detail/{}/{name}", run["key"].as_str().unwrap()))
}

/// Viewers at `near` and at `far`, who are behind a link that is too slow for the lowest level from 60 s on.
fn choked() -> Folder {
    let folder = Folder::new();
    let links =
        [["s", MARKUP, "1Gbps", "1ms"], [MARKUP, "near", "1Gbps", "1ms"], [MARKUP, "far", "50Mbps", "1ms"]];
    let scenario = json!({
        "format": 1, "topology": {"links": links}, "origins": ["s"], "caches": [{"nodes": [MARKUP], "size": "1GB"}],
        "catalog": {"videos": 1, "segments": 10, "segment_duration": "2s", "bitrates": ["1Mbps"]},
        "viewers": [{"nodes": ["near", "far"], "count": 1, "access": "10Mbps"}],
        "events": [{"at": "60s", "do": "link-rate", "link": [MARKUP, "far"], "rate": "500kbps"}],
        "schemes": ["lru", "no-cache"], "duration": "150s", "warmup": "30s",
    });
    folder.write("s.json", &scenario.to_string());
    folder
}

#[test]
fn the_tables_add_up_to_the_runs_totals_and_change_no_figure() {
    let folder = Folder::new();
    let schemes = ["lru+prefetch", "ripple-finder", "usher", "lfu+linkshare", "lru+end-to-end"]
        .map(|name| format!("--scheme={name}"));
    let line = [
        "run",
        "s.json",
        "--seeds=1",
        "--set=planning.fill=fetch",
        "--set=duration=8min",
        "--metric=hops",
        "--out=o",
    ];
    let line = [&line[..], &schemes.each_ref().map(String::as_str)].concat();
    let plain = folder.json(&line);
    assert!(!folder.path("o/detail").exists());
    assert_eq!(folder.json(&[&line[..], &["--detail"]].concat()), plain);
    for run in plain["runs"].as_array().unwrap() {
        detail_totals::check_scenario(run, 300.0, |name| table(&folder, run, name));
    }
    let links = |run: usize| measured(&table(&folder, &plain["runs"][run], "links.csv"), 300.0);
    assert!(sum(&links(0), "fill_bytes") > 0.0 && sum(&links(3), "control_bytes") > 0.0);

    folder.text(&[&line[..], &["--detail", "--detail-step=1min"]].concat());
    assert!(links(0).iter().all(|row| row["step_s"] == "60"));
}

#[test]
fn a_cache_of_two_segments_evicts_all_but_the_last_two() {
    let folder = choked();
    let settings = ["caches.0.size=500kB", "viewers.0.nodes=near", "warmup=0s"];
    let settings = settings.map(|setting| format!("--set={setting}"));
    let line = [
        &["run", "s.json", "--scheme=lru", "--detail", "--out=o"][..],
        &settings.each_ref().map(String::as_str),
    ];
    let run = &folder.json(&line.concat())["runs"][0];
    let (caches, requests) =
        (rows(&table(&folder, run, "caches.csv")), run["metrics"]["requests"].as_f64().unwrap());
    // LRU never hits on a loop of ten.
    assert_eq!(
        ["hits", "misses", "evictions"].map(|column| sum(&caches, column)),
        [0.0, requests, requests - 2.0]
    );
    assert!(
        caches
            .iter()
            .all(|row| row["node"] == MARKUP && row["held_items"] == "2" && row["held_bytes"] == "500000")
    );
}

#[test]
fn a_viewing_names_the_link_and_the_source_that_held_it_back() {
    let folder = choked();
    let run = &folder.json(&["run", "s.json", "--scheme=lru", "--detail", "--out=o"])["runs"][0];
    let viewings = rows(&table(&folder, run, "viewings.csv"));
    let late = Vec::from_iter(
        viewings.iter().filter(|row| number(row, "began_s") > 60.0 && number(row, "segments") > 2.0),
    );
    assert!(late.iter().any(|row| row["node"] == "far") && late.iter().any(|row| row["node"] == "near"));
    for row in late {
        let cause = ["bottleneck_from", "bottleneck_to", "source", "server"].map(|column| &*row[column]);
        let expected = if row["node"] == "far" {
            [MARKUP, "far", "cache", MARKUP]
        } else {
            ["near", "viewer", "cache", MARKUP]
        };
        assert_eq!((cause, number(row, "stalls") > 0.0), (expected, row["node"] == "far"), "{row:?}");
    }
    // The run ends before the last viewing there has got anything.
    let empty = viewings.iter().find(|row| row["segments"] == "0" && row["ended_s"].is_empty()).unwrap();
    assert_eq!(empty["bottleneck_to"], "far");
    // A segment takes 4 s there, and its bytes are spread over the steps of 5 s that it took.
    let links = measured(&table(&folder, run, "links.csv"), 65.0);
    let most =
        links.iter().filter(|row| row["to"] == "far").map(|row| number(row, "load")).fold(0.0, f64::max);
    assert!((0.99..=1.0).contains(&most), "{most}");
}

#[test]
fn the_manual_defines_every_column_and_field() {
    let folder = choked();
    let document = folder.json(&[
        "run",
        "s.json",
        "--scheme=usher",
        "--detail",
        "--segments",
        "--metric=hops",
        "--out=o",
    ]);
    let pages = ["files", "results"]
        .map(|page| std::fs::read_to_string(repository().join(format!("docs/{page}.md"))));
    let (manual, mut names) = (pages.map(Result::unwrap).concat(), Vec::new());
    for (path, text) in folder.files("o") {
        if path.extension().unwrap() == "csv" && !path.starts_with("figures") {
            names.extend(text.lines().next().unwrap().split(',').map(str::to_owned));
        }
    }
    let (run, experiment) =
        (&document["runs"][0], folder.read("o/experiment.json").parse::<Value>().unwrap());
    let parts =
        [&run["series"], &run["links"][0], &run["caches"][0], &run["timeline"], &run["distributions"]];
    for object in [&document, run, &experiment].into_iter().chain(parts) {
        names.extend(object.as_object().unwrap().keys().cloned());
    }
    names.retain(|name| !manual.contains(&format!("`{name}`")));
    assert!(names.is_empty(), "{names:?}");
}

#[test]
fn in_a_browser_the_report_moves_through_time_and_opens_a_cache_and_a_viewing() {
    let folder = choked();
    folder.text(&["run", "s.json", "--detail", "--metric=hops", "--out=o"]);
    folder.text(&["report", "o", "--viewer=1", "--metric=hops"]);
    assert!(folder.read("o/figures/point0-timeline-buffer.csv").contains("no-cache"));
    let report = folder.read("o/report.html");
    assert!(!report.contains(MARKUP) && !report.contains("src=") && !report.contains("href=\"http"));
    if !has_program("chromium", "the browser test") {
        return;
    }
    folder.write("driven.html", &format!("{report}<script>{}</script>", include_str!("reader.js")));
    let mut browser = Command::new("chromium");
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
        "--dump-dom",
    ]);
    browser.args(["--disable-background-networking", "--disable-component-update"]);
    browser.args((folder.shell("id -u").trim() == "0").then_some("--no-sandbox"));
    browser.arg(format!("--user-data-dir={}", folder.path("profile").display()));
    let page =
        browser.arg(format!("file://{}", folder.path("driven.html").display())).output().unwrap().stdout;
    let page = String::from_utf8(page).unwrap().replace("&lt;", "<").replace("&gt;", ">");
    let seen: Value =
        page.rsplit_once("<pre id=\"seen\">").unwrap().1.split_once("</pre>").unwrap().0.parse().unwrap();
    let has = |name: &str, text: &str| {
        assert!(seen[name].as_str().unwrap_or("").contains(text), "{name}: {seen:#}")
    };

    has("clock", "100 to 105 s");
    assert_ne!(seen["linkBefore"], seen["linkAfter"]);
    let run = &folder.read("o/results.json").parse::<Value>().unwrap()["runs"][0];
    let caches = rows(&table(&folder, run, "caches.csv"));
    let hits = sum(caches.iter().filter(|row| row["time_s"] == "100"), "hits");
    has("cache", &format!("Cache {MARKUP}In this step: {hits} hits"));
    has("otherRun", "In this step: 0 hits");
    has("viewing", &format!("Held back by: {MARKUP} → far"));
    has("viewing", &format!("Source: the cache {MARKUP}"));
    has("link", &format!("Link {MARKUP} – far"));
}
