//! Users' topologies, videos and logs: `inspect`, `init`, `schema`, and runs on them.

use std::{collections::HashMap, fs};

use serde_json::{Value, json};

use super::{Folder, public_data};

/// Each row of a table of expected counts, with the path of the file that it is about.
fn expected(table: &str) -> Vec<(String, HashMap<String, String>)> {
    let Some(path) = public_data(table) else { return Vec::new() };
    let reader = csv::ReaderBuilder::new().delimiter(b'\t').quoting(false).from_path(&path).unwrap();
    let rows = reader.into_deserialize::<HashMap<String, String>>().map(Result::unwrap);
    rows.map(|row| (path.with_file_name(&row["file"]).to_str().unwrap().to_owned(), row)).collect()
}

/// The metrics of a short run of what `init` writes for these files.
fn init_and_run(files: &[&str], settings: &[&str]) -> Value {
    let folder = Folder::new();
    folder.text(&[&["init"], files, &["--out", "new/s.json"]].concat());
    let run = ["run", "new/s.json", "--scheme=lru", "--seeds=1", "--set=warmup=0s", "--set=duration=8min"];
    let mut result = folder.json(&[&run, settings].concat());
    result["runs"][0]["metrics"].take()
}

#[test]
fn every_public_topology_has_its_published_counts_and_carries_video() {
    for (path, row) in expected("expected-topologies.tsv") {
        let facts = Folder::new().json(&["inspect", &path]);
        let found = [&facts["nodes"], &facts["links"]].map(Value::to_string);
        assert_eq!(found, [&*row["nodes"], &row["distinct_undirected_links"]], "{path}");
        assert_eq!(facts["parts"] == 1, row["connected"] == "yes", "{path}");
        let metrics = init_and_run(&[&path], &["--set=viewers.0.session_gap=3min"]);
        assert!(metrics["requests"].as_f64() > Some(0.0), "{path}: {metrics}");
    }
}

#[test]
fn every_public_video_has_its_published_ladder_and_plays() {
    for (path, row) in expected("expected-manifests.tsv") {
        let facts = Folder::new().json(&["inspect", &path]);
        assert_eq!(facts["bitrates_bps"].to_string(), format!("[{}]", row["video_bitrates_bps"]), "{path}");
        assert_eq!(facts["segment_duration_s"].as_f64(), row["segment_duration_s"].parse().ok(), "{path}");
        assert_eq!(facts["segments"].as_u64(), row["segment_count"].parse().ok(), "{path}");
        let metrics = init_and_run(&["net.txt", &path], &["--set=viewers.0.session_gap=3min"]);
        assert!(metrics["bitrate_mbps"].as_f64() > Some(0.0), "{path}: {metrics}");
    }
}

#[test]
fn a_log_of_viewings_fetches_a_movies_real_sizes() {
    let folder = Folder::new();
    let movie = json!({"segment_duration_ms": 2000, "bitrates_kbps": [400], "segment_sizes_bits": [[800_000], [80_000]]});
    folder.write("movie.json", &movie.to_string());
    folder
        .write("log.csv", "time,node,video\n10,edge1,2\n30,edge2,2\n50,edge1,0\n51,edge1,0\n9999,edge1,1\n");
    let settings = [
        r#"--set=catalog={"file": "movie.json", "videos": 3}"#,
        r#"--set=viewers=[{"log": "log.csv"}]"#,
        "--set=warmup=0s",
    ];
    let run = folder.json(&[&["run", "s.json", "--scheme=lru", "--seeds=1"][..], &settings].concat());
    let metrics = &run["runs"][0]["metrics"];
    // Four viewings of 110 kB; the second finds its video in the core, and the fourth at its edge.
    let found =
        ["viewings", "delivered_bytes", "origin_bytes", "hit_ratio"].map(|name| metrics[name].as_f64());
    assert_eq!(found, [4.0, 440e3, 220e3, 0.5].map(Some));
    let planned =
        [&["plan", "s.json", "--scheme=ripple-finder", "--set=planning.demand=expected"][..], &settings];
    let plan = folder.json(&planned.concat());
    assert!(plan["placement"].as_array().is_some_and(|items| items.iter().all(|item| item["video"] != 1)));
    assert_eq!(folder.json(&["inspect", "log.csv"])["viewings"], 5);
}

#[test]
fn a_logs_users_are_spread_over_the_nodes_and_stay_there() {
    let folder = Folder::new();
    // Two users at two edges watch one video twice each: one viewing is the origin's, and the others are hits.
    fs::write(
        folder.path("log.csv"),
        b"when,who,title\n0,Zo\xe9,up\n200,Zo\xe8,up\n400,Zo\xe8,up\n600,Zo\xe9,up\n",
    )
    .unwrap();
    let viewers = json!([{"nodes": "edge*", "player": "fixed", "levels": [1, 0], "log": {"file": "log.csv", "columns": {"time": "when", "user": "who"}}}]);
    let viewers = format!("--set=viewers={viewers}");
    let run =
        ["run", "s.json", "--scheme=lru", "--seeds=1", "--set=warmup=0s", "--set=encoding=latin1", &viewers];
    let metrics =
        |more: &[&str]| folder.json(&[&run, more].concat())["runs"][0]["metrics"]["hit_ratio"].as_f64();
    assert_eq!(metrics(&[]), Some(0.75));
    assert_eq!(metrics(&["--set=caches.0.nodes=edge*"]), Some(0.5));
}

#[test]
fn a_table_of_sizes_gets_bitrates_from_a_segment_duration() {
    let folder = Folder::new();
    folder.write("sizes.csv", "Sizes\n\nSegment;Level;Bytes\n0;0;100\n1;0;300\n0;1;500\n1;1;700\n");
    let facts = folder.json(&["inspect", "sizes.csv", "--segment-duration", "2s"]);
    assert_eq!((&facts["bitrates_bps"], &facts["segments"]), (&json!([800, 2400]), &json!(2)));
}

#[test]
fn init_never_writes_over_a_file() {
    let folder = Folder::new();
    let before = folder.read("s.json");
    assert_eq!(folder.output(&["init", "net.txt", "--out", "s.json"]).status.code(), Some(2));
    assert_eq!(folder.read("s.json"), before);
}

#[test]
fn the_fluid_host_says_that_it_loses_no_packets() {
    let folder = Folder::new();
    let lossy = "core edge2 20Mbps 1 1ms 9 ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.1";
    folder.write("net.txt", &super::TOPOLOGY.replace("core edge2 20Mbps 1 1ms", lossy));
    let output = folder.output(&["run", "s.json", "--scheme=lru", "--seeds=1"]);
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("packet loss"));
}

#[test]
fn a_file_past_its_limit_is_refused_unread() {
    let folder = Folder::new();
    fs::File::create(folder.path("net.txt")).unwrap().set_len(128_000_001).unwrap();
    assert!(String::from_utf8_lossy(&folder.output(&["run", "s.json"]).stderr).contains("limit of 128MB"));
}

#[test]
fn the_schema_names_every_key_of_a_scenario() {
    let folder = Folder::new();
    let (schema, scenario) = (folder.json(&["schema"]), folder.read("s.json").parse::<Value>().unwrap());
    assert!(scenario.as_object().unwrap().keys().all(|key| schema["properties"].get(key).is_some()));
    assert_eq!(schema["required"], json!(["format", "topology", "origins", "catalog"]));
}

#[test]
fn a_bandwidth_trace_is_inspected_followed_and_drawn_with_its_data() {
    let folder = Folder::new();
    folder.write("bus", "0\t4.0\n6.0\t3.0\n8.0\t0\n10.0\t1.0\n");
    let facts = folder.json(&["inspect", "bus"]);
    let figures = ["duration_s", "mean_bps", "outage_s"].map(|key| facts[key].as_f64());
    assert_eq!(figures, [10.0, 2e6, 2.0].map(Some));
    folder.text(&["run", "s.json", "--scheme=lru+dynamic", "--set=viewers.0.access_trace=bus", "--out=o"]);
    let data = folder.read("o/figures/point0-timeline-bandwidth.csv");
    let mbps = data.lines().skip(1).map(|row| row.split(',').nth(2).unwrap().parse::<f64>().unwrap());
    assert_eq!((mbps.clone().fold(9.0, f64::min), mbps.fold(0.0, f64::max)), (0.0, 3.0));
    // A header, and two corners for each of four viewers in two seeds.
    assert_eq!(folder.read("o/figures/point0-viewers-qoe_linear.csv").lines().count(), 17);
}
