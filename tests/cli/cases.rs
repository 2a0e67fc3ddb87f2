//! The small files of tests/cases, which the first release misread or refused. The values are worked out by hand.

use std::process::Command;

use serde_json::{Value, json};

use super::repository;

/// The exit code, the JSON and the messages of a command line, run in that folder.
pub fn command(line: &str) -> (Option<i32>, Value, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
    command.current_dir(repository().join("tests/cases")).args(line.split(' ')).arg("--json");
    let output = command.output().unwrap();
    let document = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (output.status.code(), document, String::from_utf8_lossy(&output.stderr).into_owned())
}

/// Each line succeeds, gives these fields, and has these words in a warning. Of a run, the fields are its metrics.
pub fn check(cases: &[(&str, Value, &str)]) {
    for (line, fields, words) in cases {
        let (code, document, messages) = command(line);
        assert!(code == Some(0) && messages.contains(words), "{line}: {messages}");
        let document = document.pointer("/runs/0/metrics").unwrap_or(&document);
        for (key, expected) in fields.as_object().unwrap() {
            let close =
                expected.as_f64().zip(document[key].as_f64()).is_some_and(|(a, b)| (a - b).abs() < 5e-5);
            assert!(close || document[key] == *expected, "{line}: `{key}` in {document}");
        }
    }
}

#[test]
fn topologies_have_their_nodes_links_rates_and_delays() {
    let mini_ndn = json!({"nodes": 3, "links": 2, "slowest_link_bps": 20e6, "fastest_link_bps": 50e6,
                          "shortest_delay_s": 0.005, "longest_delay_s": 0.01});
    check(&[
        // 4 Mbit at 100 Mbps, and a round trip over the link and the viewer's own of 1 ms.
        (
            "run base.json --set topology=stated-delay.graphml",
            json!({"download_time_s": 0.142}),
            "`LinkDelay`",
        ),
        ("run base.json --set topology=lon-lat.gml", json!({"download_time_s": 0.1004}), "`dist`"),
        ("run base.json --set topology=node-link.json", json!({"download_time_s": 0.1004}), "`dist`"),
        (
            "run base.json --set topology=networkx.graphml",
            json!({"download_time_s": 0.21, "hops": 3}),
            "rate_unit",
        ),
        (
            "run base.json --set topology=networkx.graphml --set topology.attributes.delay_unit=us",
            json!({"download_time_s": 0.202}),
            "rate_unit",
        ),
        ("inspect inet.txt", json!({"file_format": "Inet", "nodes": 4, "links": 3}), ""),
        ("inspect yed.graphml", json!({"names": ["server", "edge"]}), ""),
        ("inspect gbk-comment.txt", json!({"nodes": 2, "links": 1, "warnings": []}), ""),
        ("inspect node-link.json", json!({"nodes": 2, "links": 1}), ""),
        ("inspect mini-ndn.conf", mini_ndn, ""),
        ("inspect edge-list.txt", json!({"nodes": 4, "links": 4}), "--as bandwidth"),
        ("inspect edge-list.txt --as bandwidth", json!({"duration_s": 3}), ""),
        ("inspect as-rel.txt", json!({"nodes": 3, "links": 3}), "provider"),
    ]);
}

#[test]
fn videos_have_one_true_ladder_and_their_length() {
    check(&[
        ("inspect two-codecs.mpd", json!({"bitrates_bps": [1_000_000, 3_000_000, 6_000_000]}), "hevc"),
        (
            "inspect two-codecs.mpd --set codec=hevc",
            json!({"bitrates_bps": [600_000, 1_800_000, 3_600_000]}),
            "",
        ),
        ("inspect tiles.mpd", json!({"bitrates_bps": [2_100_000, 8_200_000]}), "tiles"),
        ("inspect advert.mpd", json!({"bitrates_bps": [1_001_000, 3_002_000]}), "91%"),
        ("inspect uneven.mpd", json!({"segments": 8, "segment_duration_s": 5}), "the mean"),
        (r#"run base.json --set catalog={"file":"uneven.mpd"}"#, json!({"delivered_bytes": 5e6}), ""),
        (
            "inspect amust.csv",
            json!({"bitrates_bps": [400_000, 2_000_000], "segments": 30, "segment_duration_s": 2}),
            "",
        ),
        ("inspect master.m3u8", json!({"bitrates_bps": [800_000, 2_400_000]}), "segment_duration"),
        (
            r#"run base.json --set catalog={"file":"master.m3u8","segment_duration":"2s","segments":5} --set viewers.0.levels=[1,0]"#,
            json!({"delivered_bytes": 1e6}),
            "",
        ),
    ]);
}

#[test]
fn viewings_start_when_their_log_says() {
    check(&[
        ("inspect log-offset-dropped.csv", json!({"last_start_s": 60, "warnings": []}), ""),
        ("inspect log-offset-refused.csv", json!({"last_start_s": 60}), ""),
        ("inspect log-semicolon-point.csv", json!({"last_start_s": 60.125}), "decimal mark"),
        ("inspect log-1997.csv", json!({"last_start_s": 120}), ""),
        ("run base.json --set viewers.0.log=log-1997.csv", json!({"viewings": 3}), ""),
        ("inspect log-sparse-ids.csv", json!({"viewings": 3, "videos": 2}), ""),
        ("run base.json --set viewers.0.log=log-sparse-ids.csv", json!({"viewings": 3}), "numbered from 0"),
        (
            "run base.json --set viewers.0.log=log-all-late.csv --set viewers.0.log.time_unit=d",
            json!({"viewings": 2}),
            "",
        ),
    ]);
}

#[test]
fn a_link_at_no_rate_pauses_its_transfers() {
    check(&[("run zero-rate.json", json!({"startup_delay_s": 4.5}), "")]);
}

#[test]
fn traces_have_their_requests_and_hits() {
    let counts = |requests: u32, objects: u32, hits: u32| json!({"requests": requests, "objects": objects, "hits": hits});
    check(&[
        ("replay trace-false-header.txt --size 10", counts(6, 4, 2), ""),
        ("replay trace-row-id.csv --size 10", counts(3, 3, 0), "no id repeats"),
        ("replay trace-row-id.csv --size 10 --id video_id", counts(3, 1, 2), ""),
        ("replay trace-row-id.csv --size 10 --id 3", counts(3, 1, 2), ""),
        ("replay oracle.oracleGeneral.bin --size 10", counts(3, 2, 1), ""),
        ("replay trace-lbn.csv --size 10", counts(3, 2, 1), ""),
        ("replay trace-video-column.csv --size 10", counts(2, 1, 1), ""),
        ("replay trace-wikimedia.tsv --size 900B", counts(2, 1, 1), ""),
        ("replay trace-wikimedia.tsv --size 899B", counts(2, 1, 0), ""),
        ("replay trace-twitter.csv --size 105B", counts(2, 1, 1), ""),
        ("replay trace-twitter.csv --size 104B", counts(2, 1, 0), ""),
        ("replay trace-twitter.csv --size 104B --id 2 --size-column 4", counts(2, 1, 1), ""),
        ("replay trace-squid.log --size 900B", counts(2, 1, 1), ""),
        ("replay trace-squid.log --size 899B --id 7", counts(2, 1, 0), ""),
        ("replay trace-url-comma.txt --size 10", counts(3, 2, 1), ""),
        ("replay trace-ids.txt.zst --size 10", counts(3, 2, 1), ""),
    ]);
}

#[test]
fn an_error_names_the_real_cause() {
    for (line, words) in [
        ("run base.json --set viewers.0.log=log-all-late.csv", "all 2 viewings start after the run ends"),
        ("inspect oracle.oracleGeneral.bin", "binary request trace"),
        ("inspect trace-squid.log", "is a request trace"),
        ("inspect base.json", "is a scenario"),
        (r#"run base.json --set catalog={"file":"node-link.json"}"#, "is a topology, not a video"),
        ("run base.json --set topology=master.m3u8", "is a video, not a topology"),
    ] {
        let (code, _, message) = command(line);
        assert!(code == Some(2) && message.contains(words), "{line}: {message}");
    }
}
