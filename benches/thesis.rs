//! `cargo bench --bench thesis`: every scheme at the size that a thesis uses, against `lru` in the first release.
//! With `-- NAME`, only the schemes whose names contain that.

mod common;

use std::{
    env,
    path::PathBuf,
    process::{Command, ExitCode},
};

use common::{Measured, ROOT, Targets, best_of, reelcache, scratch};

const SCENARIO: &str = "benches/thesis.json";
const FIRST_RELEASE: &str = "91931ea";

const SCHEMES: &[&str] = &[
    "lfu",
    "probcache",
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

/// The first release's command, built once from this checkout's history.
fn first_release() -> Option<PathBuf> {
    let (archive, folder) = (scratch("first-release.tar"), scratch("first-release"));
    let works = |command: &mut Command| command.status().is_ok_and(|status| status.success());
    let program = folder.join("target/release/reelcache");
    let built = program.exists()
        || works(
            Command::new("git")
                .args(["-C", ROOT, "archive", "--prefix=first-release/", FIRST_RELEASE, "-o"])
                .arg(&archive),
        ) && works(Command::new("tar").arg("-xf").arg(&archive).current_dir(scratch("")))
            && works(
                Command::new(env!("CARGO"))
                    .args(["build", "--release", "--bin=reelcache", "--target-dir=target"])
                    .current_dir(&folder),
            );
    built.then_some(program)
}

fn run(tries: usize, scheme: &str) -> Measured {
    // These need room for one copy of everything.
    let room =
        ["srs", "irs"].iter().any(|name| scheme.starts_with(name)).then_some("--set=caches.0.size=120%");
    best_of(tries, reelcache("run", SCENARIO).args(["--scheme", scheme]).args(room))
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    let Some(program) = first_release() else {
        println!(
            "SKIPPED: the thesis network, since commit {FIRST_RELEASE} cannot be built from this checkout"
        );
        return targets.verdict();
    };
    let before = best_of(9, Command::new(program).current_dir(ROOT).args(["run", "--json", SCENARIO]));
    let now = run(9, "lru");
    let what = format!("lru took {:.3} s at {FIRST_RELEASE}; that over {:.3} s", before.cpu_s, now.cpu_s);
    targets.at_least(&what, before.cpu_s / now.cpu_s, 3.0);
    let wanted = env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for scheme in SCHEMES.iter().filter(|scheme| scheme.contains(&wanted)) {
        let run = run(1, scheme);
        let what =
            format!("{scheme}, at {:.3} Mbps: {:.2} s, over that", run.metric("bitrate_mbps"), run.cpu_s);
        targets.at_most(&what, run.cpu_s / before.cpu_s, 5.0);
        targets.at_most("  its memory in MB", run.peak_mb, 200.0);
    }
    targets.verdict()
}
