//! `cargo bench --bench knapsack`: one 1 TB cache and 10,000 videos of five layers, against HiGHS. Our
//! time is all of `reelcache plan`, with its files; that of HiGHS is its solver's alone, to a gap of 0.01%.
//! `PYTHON` names an interpreter that has highspy, by default `python3`.

mod common;

use std::{fmt::Write, fs, path::Path, process::ExitCode};

use common::{Targets, best_of, measure, python_with, reelcache};
use rand::{Rng, SeedableRng};
use serde_json::json;

const CAPACITY: u64 = 1_000_000_000_000;
const GAP: f64 = 1e-4;

/// Writes the scenario and its files, and returns the delay with an empty cache.
fn write_instance(folder: &Path) -> f64 {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let (mut sizes, mut demand) = ("video,level,bytes\n".to_owned(), "node,video,level,rate\n".to_owned());
    let mut uncached = 0.0;
    for video in 0..10_000 {
        let base: u64 = random.random_range(36_000_000..725_000_000);
        let mut size = base;
        for level in 0..5 {
            let rate = f64::from(video + 1).powf(-0.8) * random.random_range(0.5..1.5);
            writeln!(sizes, "{video},{level},{size}").unwrap();
            writeln!(demand, "cache,{video},{level},{rate}").unwrap();
            uncached += rate * base as f64 * 8e-6;
            size = (size as f64 * random.random_range(0.5..0.83)) as u64;
        }
    }
    let scenario = json!({
        "format": 1,
        "topology": {"links": [["cache", "origin", "1Mbps", "1ms"]]},
        "origins": ["origin"],
        "caches": [{"nodes": ["cache"], "size": format!("{CAPACITY}B")}],
        "catalog": {"file": "sizes.csv", "coding": "layers"},
        "demand": "demand.csv",
    });
    for (name, text) in
        [("sizes.csv", sizes), ("demand.csv", demand), ("scenario.json", scenario.to_string())]
    {
        fs::write(folder.join(name), text).unwrap();
    }
    uncached
}

fn main() -> ExitCode {
    let Some(python) = python_with("highspy") else { return ExitCode::SUCCESS };
    let folder = tempfile::tempdir().unwrap();
    let uncached = write_instance(folder.path());
    let ours = best_of(3, reelcache("plan", folder.path().join("scenario.json")).arg("--scheme=independent"));
    let (seconds, plan) = (ours.wall_s, ours.json());
    let [saving, bound] = ["objective", "bound"].map(|key| uncached - plan[key].as_f64().unwrap());
    let arguments = [include_str!("knapsack.py").to_owned(), CAPACITY.to_string(), GAP.to_string()];
    let output = measure(python().current_dir(&folder).arg("-c").args(arguments)).output;
    let rival: Vec<f64> = output.split_whitespace().map(|number| number.parse().unwrap()).collect();
    for (name, [seconds, saving, bound]) in
        [("reelcache", [seconds, saving, bound]), ("HiGHS", [rival[0], rival[1], rival[2]])]
    {
        println!(
            "{name:10}{seconds:8.3} s  saves {saving:.4}, proven within {:.6}%",
            100.0 * (1.0 - saving / bound)
        );
    }
    assert!(
        rival[1] <= bound * (1.0 + 1e-8) && saving <= rival[2] * (1.0 + 1e-8),
        "one has beaten the other's bound"
    );
    let mut targets = Targets::default();
    targets.at_least("HiGHS's time over ours", rival[0] / seconds, 20.0);
    targets.at_most("our proven gap, in per cent", 100.0 * (1.0 - saving / bound), 100.0 * GAP);
    targets.verdict()
}
