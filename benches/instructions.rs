//! `cargo bench --bench instructions`: the instructions for each packet that is forwarded under `--ReelScheme`, over
//! those under NFD's own store. Valgrind counts them, since times vary too much to tell. With `-- NAME`, only the
//! schemes whose names contain that.

mod common;

use std::{
    env, fs,
    path::Path,
    process::{Command, ExitCode},
};

use common::{ROOT, Targets, ndnsim_tree, scratch};

/// Each scheme with its target.
const SCHEMES: [(&str, f64); 7] = [
    ("lru", 1.2),
    ("lru+nearest", 1.2),
    ("lfu+linkshare", 1.2),
    ("ripple-finder", 1.2),
    ("lcc-plus", 1.2),
    ("femtocaching-per-byte", 1.2),
    ("usher", 1.3),
];

/// Within `Simulator::Run`. `None` if valgrind is missing, or cannot run the tree's libraries.
fn instructions_per_packet(scheme: &str) -> Option<f64> {
    let counts = scratch(&format!("callgrind.{scheme}"));
    let output = Command::new("valgrind")
        .args(["--quiet", "--tool=callgrind", "--toggle-collect=ns3::Simulator::Run()"])
        .arg(format!("--callgrind-out-file={}", counts.display()))
        .arg(Path::new(ROOT).join("build/bench-scheme"))
        .arg(scheme)
        .output();
    let packets = output.ok().filter(|output| output.status.success())?.stdout;
    let packets: f64 = String::from_utf8(packets).unwrap().trim().parse().unwrap();
    let counts = fs::read_to_string(counts).unwrap();
    let total: f64 = counts.lines().find_map(|line| line.strip_prefix("totals: ")).unwrap().parse().unwrap();
    Some(total / packets)
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    if ndnsim_tree("the instruction counts").is_none() {
        return targets.verdict();
    }
    let Some(nfd) = instructions_per_packet("nfd-lru") else {
        println!(
            "SKIPPED: the instruction counts; they need valgrind, and an ndnSIM built without -march=native"
        );
        return targets.verdict();
    };
    println!("nfd-lru takes {nfd:.0} instructions for each packet");
    let wanted = env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    for (scheme, most) in SCHEMES.into_iter().filter(|(scheme, _)| scheme.contains(&wanted)) {
        let ratio = instructions_per_packet(scheme).expect("the run has failed") / nfd;
        targets.at_most(&format!("{scheme}: its instructions for each packet over NFD's"), ratio, most);
    }
    targets.verdict()
}
