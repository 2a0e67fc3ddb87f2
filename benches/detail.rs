//! `cargo bench --bench detail`: what `--detail` costs, with its files and its part of the report.

mod common;

use std::{fs, path::Path, process::ExitCode};

use common::{ROOT, Targets, measure, reelcache, scenario, scratch};
use serde_json::json;

/// The least CPU time of seven runs into a new folder, without and with `--detail` in turn.
fn ratio(file: &Path, arguments: &[&str]) -> f64 {
    let mut least = [f64::MAX; 2];
    for turn in 0..14 {
        _ = fs::remove_dir_all(scratch("detail"));
        let mut command = reelcache("run", file);
        command.args(arguments).arg("--seeds=1").arg("--out").arg(scratch("detail"));
        least[turn % 2] =
            measure(command.args((turn % 2 == 1).then_some("--detail"))).cpu_s.min(least[turn % 2]);
    }
    println!("{:.2} s without, {:.2} s with", least[0], least[1]);
    least[1] / least[0]
}

fn main() -> ExitCode {
    let large = json!({
        "format": 1,
        "topology": {"generate": {"shape": "barabasi-albert", "routers": 1000, "links_per_router": 2},
                     "rate": "100Mbps", "servers": 20},
        "origins": "server*",
        "caches": [{"nodes": "r*", "size": "500MB"}],
        "catalog": {"videos": 200, "segments": 48, "segment_duration": "4s",
                    "bitrates": ["1Mbps", "2.5Mbps", "5Mbps", "8Mbps"]},
        "viewers": [{"nodes": "r*", "count": 2, "access": "20Mbps"}],
        "duration": "10min", "warmup": "2min",
    });
    let (root, mut targets) = (Path::new(ROOT), Targets::default());
    for (name, file, scheme) in [
        ("a small network", root.join("examples/ripple/small.json"), "lru"),
        ("a small network", root.join("examples/ripple/small.json"), "ripple-finder"),
        ("100 routers", root.join("benches/thesis.json"), "lru"),
        ("100 routers", root.join("benches/thesis.json"), "lfu+linkshare"),
        ("1,000 routers", scenario("detail.json", &large), "lru"),
    ] {
        let ratio = ratio(&file, &["--scheme", scheme]);
        targets.at_most(&format!("`{scheme}` on {name}, with --detail over without"), ratio, 1.3);
    }
    targets.verdict()
}
