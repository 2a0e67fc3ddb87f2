//! `reelcache replay`, as a user runs it.

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;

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
            // With sizes in bytes, the papers leave these two open in places; see docs/policies.md.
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
        ("lru", "1", "missing.csv: cannot read"),
    ] {
        let output = replay(Path::new("missing.csv"), policy, size);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(expected), "{message}");
    }
}
