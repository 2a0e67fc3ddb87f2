//! The small files of tests/cases/readers, and folders like those of public data sets.

use std::fs;

use serde_json::{Value, json};

use super::{
    Folder,
    cases::{check, command},
};

fn trace(seconds: u32, bps: u32) -> Value {
    json!({"kind": "bandwidth-trace", "duration_s": seconds, "mean_bps": bps})
}

fn graph(nodes: u32, links: u32) -> Value {
    json!({"nodes": nodes, "links": links})
}

#[test]
fn traces_are_read_in_the_units_that_they_state_or_show() {
    let one_rate = "inspect readers/trace-one-rate-a-line.txt";
    check(&[
        ("inspect readers/trace-ms-kbps.txt", trace(2, 1_750_500), "read in kbps"),
        ("inspect readers/trace-epoch-ms.csv", trace(2, 2_000_000), "Unix times"),
        ("inspect readers/trace-megabytes.csv", trace(2, 16_000_000), ""),
        (one_rate, json!({}), "may be a rate on each line"),
        (&format!("{one_rate} --set interval=1s --set units.rate=kbps"), trace(4, 5_000_000), ""),
        ("inspect readers/trace-unit-headings.csv", trace(2, 2_000_000), ""),
        ("inspect readers/trace-durations.csv", trace(4, 1_250_000), ""),
        (
            "inspect readers/trace-six-columns.log",
            json!({"duration_s": 4, "mean_bps": 2e6, "outage_s": 1}),
            "",
        ),
        ("inspect readers/trace-phone-log.csv", trace(3, 4_000_000), ""),
        ("run readers/traces-with-readme.json", json!({"bitrate_mbps": 1}), "README.md"),
        ("inspect readers/traces-with-readme", json!({"traces": 1, "mean_bps": 2.5e6}), "README.md"),
    ]);
}

#[test]
fn videos_have_their_levels_and_sizes() {
    let hdr = "inspect readers/hls-hdr-and-sdr.m3u8";
    check(&[
        ("inspect readers/sizes-by-level/video_size_0", json!({"levels": 1, "segments": 3}), ""),
        (
            "inspect readers/sizes-by-level --segment-duration 4s",
            json!({"bitrates_bps": [300_000, 750_000]}),
            "",
        ),
        ("inspect readers/sizes-matrix.txt", json!({"levels": 2, "segments": 4}), ""),
        (hdr, json!({"bitrates_bps": [2_000_000, 6_000_000]}), "leaves out PQ"),
        (&format!("{hdr} --set video_range=pq"), json!({"bitrates_bps": [2_500_000, 7_000_000]}), ""),
        (
            "inspect readers/hls-zero-last.m3u8",
            json!({"segments": 2, "segment_duration_s": 4, "declared_length_s": 8}),
            "lasts 0 s",
        ),
        (
            "run readers/hls-unequal-segments.json",
            json!({"origin_bytes": 6_000_000}),
            "2.000 s and another of 6.000 s",
        ),
    ]);
    let (code, _, message) = command("inspect readers/hls-key-frames.m3u8");
    assert!(code == Some(2) && message.contains("I-frame list"), "{message}");
}

#[test]
fn logs_give_their_viewings_and_requests() {
    check(&[
        ("inspect readers/log-play-duration.csv", json!({"viewings": 2}), "`play_duration` is not read"),
        ("inspect readers/log-empty-times.csv", json!({"viewings": 2}), "line 3: the row has no time"),
        (
            "inspect readers/log-double-colon.dat --as log --set columns.time=4 --set columns.user=1 --set columns.video=2",
            json!({"viewings": 3, "users": 2, "videos": 2, "last_start_s": 120}),
            "",
        ),
        ("replay readers/requests-w3c.log --size 10 --id cs-uri-stem", json!({"requests": 3, "hits": 1}), ""),
        ("replay readers/requests-w3c.log --size 1MB", json!({"requests": 3, "hits": 1}), ""),
        (
            "replay readers/log-double-colon.dat --size 10 --id 2 --separator ::",
            json!({"requests": 3, "hits": 1}),
            "",
        ),
    ]);
}

#[test]
fn topologies_have_their_nodes_and_links() {
    let repetita = json!({"slowest_link_bps": 1e9, "fastest_link_bps": 1e10, "shortest_delay_s": 0.0015,
                          "longest_delay_s": 0.0025, "names": ["north", "east", "west"]});
    check(&[
        ("inspect readers/repetita-plain.graph", repetita, ""),
        ("inspect readers/repetita-large.graph", graph(50, 49), ""),
        ("inspect readers/links-id-first.txt --as topology --set format=edge-list", graph(4, 5), ""),
        ("inspect readers/links-id-first.txt", graph(4, 5), ""),
        ("inspect readers/sndlib.txt", graph(3, 2), ""),
        ("inspect readers/adjacency.txt", graph(4, 4), ""),
        ("inspect readers/adjacency.txt --set format=edge-list", graph(4, 4), ""),
        ("inspect readers/ring.dot", graph(4, 4), ""),
    ]);
}

fn messages(folder: &Folder, arguments: &[&str]) -> String {
    String::from_utf8_lossy(&folder.output(arguments).stderr).into_owned()
}

#[test]
fn a_null_and_a_comment_in_a_scenario_are_named() {
    let folder = Folder::new();
    let said =
        messages(&folder, &["run", "s.json", "--scheme=lru", "--seeds=1", "--set=viewers.0.zipf=null"]);
    assert!(said.contains("`viewers.0.zipf` is null"), "{said}");
    for text in ["// mine\n{}", "{\n  \"format\": 1, # mine\n}", "{\"format\": 1 /* mine */}"] {
        folder.write("c.json", text);
        let said = messages(&folder, &["run", "c.json"]);
        assert!(said.contains("JSON has no comments"), "{said}");
    }
}

#[test]
fn a_folder_of_sizes_and_scores_is_one_video_whichever_way_its_files_are_numbered() {
    let folder = Folder::new();
    for (name, text) in [
        ("size/video_size_0", "150000\n150000\n"),
        ("size/video_size_1", "375000\n375000\n"),
        ("vmaf/video_1", "90.5\n90.5\n"),
        ("vmaf/video_2", "40\n40\n"),
    ] {
        fs::create_dir_all(folder.path("movie").join(name).parent().unwrap()).unwrap();
        folder.write(&format!("movie/{name}"), text);
    }
    let catalog = r#"--set=catalog={"file": "movie", "segment_duration": "4s", "videos": 3}"#;
    let top = ["--set=viewers.0.player=fixed", "--set=viewers.0.levels=[0,1]"];
    let run = folder.json(&[&["run", "s.json", "--scheme=lru", "--seeds=1", catalog], &top[..]].concat());
    let metrics =
        ["bitrate_mbps", "quality_score"].map(|key| run["runs"][0]["metrics"][key].as_f64().unwrap());
    assert!((metrics[0] - 0.75).abs() < 1e-9 && (metrics[1] - 90.5).abs() < 1e-9, "{metrics:?}");
}

#[test]
fn traces_in_subfolders_are_found_and_share_one_warning() {
    let folder = Folder::new();
    for name in ["bus", "car"] {
        fs::create_dir_all(folder.path("set").join(name)).unwrap();
        folder.write(&format!("set/{name}/1.txt"), "0 3000\n1000 3000\n2000 5000\n");
    }
    folder.write("set/README.md", "[a link](elsewhere)\n");
    let facts = folder.json(&["inspect", "set"]);
    assert_eq!([&facts["traces"], &facts["mean_bps"]], [2, 4_000_000]);
    assert!(facts["warnings"].to_string().contains("and 1 more: the rate has no unit"), "{facts}");
    let units = r#"--set=viewers.0.access_trace={"file": "set", "units": {"time": "ms", "rate": "kbps"}}"#;
    let said = messages(&folder, &["run", "s.json", "--scheme=lru", "--seeds=1", units]);
    assert!(said.contains("README.md") && !said.contains("no unit"), "{said}");
}

#[test]
fn any_table_of_sizes_can_be_described_and_two_unknown_headings_are_no_links() {
    let folder = Folder::new();
    folder.write("t.txt", "q!n!Size (kB)\n0!0!100\n1!0!250.5\n");
    let keys =
        ["--set=columns.level=q", "--set=columns.segment=2", "--set=separator=!", "--segment-duration=2s"];
    let facts = folder.json(&[&["inspect", "t.txt"], &keys[..]].concat());
    assert_eq!(facts["bitrates_bps"], json!([400_000, 1_002_000]));
    folder.write("u.csv", "when,how_fast\n0,2\n1,3\n2,1\n");
    assert_eq!(folder.json(&["inspect", "u.csv"])["mean_bps"], 2_000_000);
}
