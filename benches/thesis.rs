//! `cargo bench --bench thesis`: every scheme against `lru`, at the size that a thesis uses and on long videos.
//! With `-- NAME`, only the schemes whose names contain that.

mod common;

use std::{
    cmp::min_by,
    env,
    process::{ExitCode, Stdio},
};

use common::{Measured, Targets, measure, reelcache};

const THESIS: &str = "benches/thesis.json";
const LONG_VIDEOS: &str = "benches/long-videos.json";

const TRIES: usize = 5;
/// A scheme that takes more seconds than this is tried once.
const LONG_S: f64 = 10.0;

const SCHEMES: &[&str] = &[
    "lfu",
    "probcache",
    "avic",
    "lru+nearest",
    "lru+linkshare",
    "lru+end-to-end",
    "ripple-finder",
    "ripple-classic",
    "srs",
    "irs",
    "srs+linkshare",
    "independent",
    "lcc",
    "lcc-plus",
    "femtocaching",
    "femtocaching-per-byte",
    "joint-transcode:allow_overload=true",
    "cave-cop",
    "cache-all-versions",
    "greedy-version",
    "hash-routing",
    "nrr",
    "greedy-replication",
    "vip",
    "usher",
];

fn run(scenario: &str, scheme: &str) -> Measured {
    // These need room for one copy of everything.
    let room =
        ["srs", "irs"].iter().any(|name| scheme.starts_with(name)).then_some("--set=caches.0.size=120%");
    measure(reelcache("run", scenario).args(["--scheme", scheme]).args(room).stderr(Stdio::null()))
}

/// The quickest run of each of two schemes. They take turns, so that the machine's other load falls on both alike.
fn in_turn(scenario: &str, schemes: [&str; 2]) -> [Measured; 2] {
    let mut best = schemes.map(|scheme| run(scenario, scheme));
    for _ in 1..if best[0].cpu_s > LONG_S { 1 } else { TRIES } {
        for (best, scheme) in best.iter_mut().zip(schemes) {
            *best = min_by(run(scenario, scheme), best.clone(), |a, b| a.cpu_s.total_cmp(&b.cpu_s));
        }
    }
    best
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    let wanted = env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for scenario in [THESIS, LONG_VIDEOS] {
        for scheme in SCHEMES.iter().filter(|scheme| scheme.contains(&wanted)) {
            let [run, lru] = in_turn(scenario, [scheme, "lru"]);
            let mbps = run.metric("bitrate_mbps");
            let what =
                format!("{scheme} on {scenario}, at {mbps:.3} Mbps: its time over lru's {:.3} s", lru.cpu_s);
            targets.at_most(&what, run.cpu_s / lru.cpu_s, 15.0);
            targets.at_most("  its memory in MB", run.peak_mb, 200.0);
        }
    }
    let [dynamic, throughput] = in_turn(THESIS, ["lru+dynamic", "lru+throughput"]).map(|run| run.cpu_s);
    targets.at_most("dynamic's time over throughput's", dynamic / throughput, 3.0);
    targets.verdict()
}
