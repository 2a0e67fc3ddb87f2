//! `cargo bench --bench thesis`: every scheme against `lru`, at the size that a thesis uses and on long videos.
//! With `-- NAME`, only the schemes whose names contain that.

mod common;

use std::{env, process::ExitCode};

use common::{Measured, Targets, best_of, reelcache};

const THESIS: &str = "benches/thesis.json";
const LONG_VIDEOS: &str = "benches/long-videos.json";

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

fn run(scenario: &str, tries: usize, scheme: &str) -> Measured {
    // These need room for one copy of everything.
    let room =
        ["srs", "irs"].iter().any(|name| scheme.starts_with(name)).then_some("--set=caches.0.size=120%");
    best_of(tries, reelcache("run", scenario).args(["--scheme", scheme]).args(room))
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    let wanted = env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for scenario in [THESIS, LONG_VIDEOS] {
        let lru = run(scenario, 9, "lru").cpu_s;
        println!("lru takes {lru:.3} s on {scenario}");
        for scheme in SCHEMES.iter().filter(|scheme| scheme.contains(&wanted)) {
            let run = run(scenario, 1, scheme);
            let what = format!("{scheme}, at {:.3} Mbps: its time over lru's", run.metric("bitrate_mbps"));
            targets.at_most(&what, run.cpu_s / lru, 15.0);
            targets.at_most("  its memory in MB", run.peak_mb, 200.0);
        }
    }
    let [dynamic, throughput] = ["lru+dynamic", "lru+throughput"].map(|scheme| run(THESIS, 5, scheme).cpu_s);
    targets.at_most("dynamic's time over throughput's", dynamic / throughput, 3.0);
    targets.verdict()
}
