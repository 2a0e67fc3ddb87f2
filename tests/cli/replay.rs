//! `reelcache replay`, as a user runs it.

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use serde_json::Value;

use super::Folder;

fn replay(trace: &Path, policy: &str, size: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
    command.arg("replay").arg(trace).args(["--policy", policy, "--size", size, "--json"]).output().unwrap()
}

fn report(trace: &Path, policy: &str, size: &str) -> Value {
    let output = replay(trace, policy, size);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The first 50,000 requests of AdaptSize's sample trace.
fn shared_trace() -> Option<PathBuf> {
    super::public_data("traces/adaptsize-request.unxz.first50000lines.trace")
}

const SIZES: [&str; 6] = ["100", "1000", "5000", "1MB", "16MB", "64MB"];

/// Hits at each size in libcachesim 0.3.5, with each request of size 1 where the size counts objects.
const LIBCACHESIM: [(&str, [u64; 6]); 7] = [
    ("lru", [9644, 13971, 17869, 10460, 16102, 19718]),
    ("fifo", [9255, 13470, 17030, 10040, 15345, 18611]),
    ("sieve", [9901, 15836, 19261, 11366, 18014, 20226]),
    ("lfu", [7011, 13085, 19261, 10792, 17480, 20226]),
    ("belady", [14556, 19967, 21604, 15123, 21604, 21604]),
    ("arc", [10350, 15588, 19325, 11047, 17864, 20270]),
    ("s3-fifo", [10170, 16416, 18933, 11302, 17737, 20170]),
];

#[test]
fn hits_match_libcachesim() {
    let Some(trace) = shared_trace() else { return };
    for (policy, counts) in LIBCACHESIM {
        for (size, expected) in SIZES.into_iter().zip(counts) {
            let report = report(&trace, policy, size);
            assert_eq!(report["requests"], 50_000);
            // With sizes in bytes, the papers leave these two open in places; see docs/replay.md.
            let slack = if size.ends_with('B') && matches!(policy, "arc" | "s3-fifo") { 500 } else { 0 };
            let hits = report["hits"].as_u64().unwrap();
            assert!(hits.abs_diff(expected) <= slack, "{policy} at {size}: {hits} against {expected}");
        }
    }
}

#[test]
fn the_textbook_reference_string_gives_the_textbook_faults() {
    // Silberschatz's example with three frames: FIFO has 15 faults, LRU 12 and the optimum 9.
    let mut trace = tempfile::NamedTempFile::new().unwrap();
    let pages = "7 0 1 2 0 3 0 4 2 3 0 3 2 1 2 0 1 7 0 1".split(' ');
    write!(trace, "id,size\n{}", pages.map(|page| format!("{page},1000\n")).collect::<String>()).unwrap();
    for (policy, faults) in [("fifo", 15), ("lru", 12), ("belady", 9)] {
        for size in ["3", "3kB"] {
            let report = report(trace.path(), policy, size);
            assert_eq!((&report["hits"], &report["belady_hits"]), (&(20 - faults).into(), &11.into()));
        }
    }
}

#[test]
fn bad_input_exits_with_2_and_says_why() {
    for (policy, size, expected) in [
        ("lur", "1", "known: lru, lfu"),
        ("lru", "64Mb", "not a cache size"),
        ("lru", "-1", "not a cache size"),
        ("lru", "1,000", "thousands"),
        ("lru", "1,5MB", "of one kind"),
        ("lru", "1", "missing.csv: cannot read"),
    ] {
        let output = replay(Path::new("missing.csv"), policy, size);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(expected), "{message}");
    }
}

/// Silberschatz's string again: 20 requests for 6 objects.
const PAGES: &str = "7\n0\n1\n2\n0\n3\n0\n4\n2\n3\n0\n3\n2\n1\n2\n0\n1\n7\n0\n1\n";

#[test]
fn shares_and_a_warm_up_are_worked_out_from_a_file_or_a_pipe() {
    let folder = Folder::new();
    folder.write("pages", PAGES);
    let options = ["--size=50%", "--warmup=50%", "--json"];
    let mut piped = folder.command(&[&["replay", "-"][..], &options].concat());
    let mut piped = piped.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    piped.stdin.take().unwrap().write_all(PAGES.as_bytes()).unwrap();
    let text = folder.text(&[&["replay", "pages"][..], &options].concat());
    assert_eq!(piped.wait_with_output().unwrap().stdout, text.as_bytes());
    // With three frames, LRU has four of its faults in the last ten requests.
    let report: Value = text.parse().unwrap();
    assert_eq!(["size", "requests", "hits"].map(|key| report[key].as_u64()), [3, 10, 6].map(Some));
}

#[test]
fn lists_of_policies_and_sizes_give_a_table_and_curves() {
    let folder = Folder::new();
    folder.write("pages", PAGES);
    let report = folder.json(&["replay", "pages", "--policy=fifo,lru", "--size=3,1000", "--out=o"]);
    let hits: Vec<_> = report["results"].as_array().unwrap().iter().map(|result| &result["hits"]).collect();
    assert_eq!(hits, [5, 14, 8, 14]);
    let table = folder.read("o/hit_ratio.csv");
    assert!(
        table.contains("\nlru,3,objects,20,8,0.4\n") && table.contains("\nbelady,3,objects,20,11,0.55\n"),
        "{table}"
    );
    let figure = folder.read("o/hit_ratio.svg");
    let figure = roxmltree::Document::parse(&figure).unwrap();
    let labels: Vec<&str> = figure.descendants().filter_map(|node| node.text()).map(str::trim).collect();
    assert!(["fifo", "lru", "belady", "1000"].iter().all(|label| labels.contains(label)), "{labels:?}");
    let alone = folder.json(&["replay", "pages", "--size=3", "--no-optimum"]);
    assert_eq!((&alone["hits"], &alone["belady_hits"]), (&8.into(), &Value::Null));
}
