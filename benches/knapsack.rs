//! `cargo bench --bench knapsack`: one 1 TB cache and 10,000 videos of five layers, against HiGHS. Our
//! time is all of `reelcache plan`, with its files; that of HiGHS is its solver's alone, to a gap of 0.01%.
//! `PYTHON` names an interpreter that has highspy, by default `python3`.

use std::{
    env,
    fmt::Write,
    fs,
    path::Path,
    process::{Command, ExitCode},
    time::Instant,
};

use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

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

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn main() -> ExitCode {
    let python = || Command::new(env::var_os("PYTHON").unwrap_or("python3".into()));
    if !python().args(["-c", "import highspy"]).output().is_ok_and(|output| output.status.success()) {
        println!("SKIPPED: this benchmark needs the PyPI package highspy, in python3 or in $PYTHON");
        return ExitCode::SUCCESS;
    }
    let folder = tempfile::tempdir().unwrap();
    let uncached = write_instance(folder.path());
    let (mut seconds, mut output) = (f64::INFINITY, String::new());
    for _ in 0..3 {
        let (mut command, start) = (Command::new(env!("CARGO_BIN_EXE_reelcache")), Instant::now());
        output = succeed(command.current_dir(&folder).args([
            "plan",
            "scenario.json",
            "--scheme",
            "independent",
            "--json",
        ]));
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    let plan: Value = serde_json::from_str(&output).unwrap();
    let [saving, bound] = ["objective", "bound"].map(|key| uncached - plan[key].as_f64().unwrap());
    let arguments = [include_str!("knapsack.py").to_owned(), CAPACITY.to_string(), GAP.to_string()];
    let output = succeed(python().current_dir(&folder).arg("-c").args(arguments));
    let rival: Vec<f64> = output.split_whitespace().map(|number| number.parse().unwrap()).collect();
    for (name, [seconds, saving, bound]) in
        [("reelcache", [seconds, saving, bound]), ("HiGHS", [rival[0], rival[1], rival[2]])]
    {
        println!(
            "{name:10}{seconds:8.3} s  saves {saving:.4}, proven within {:.6}%",
            100.0 * (1.0 - saving / bound)
        );
    }
    println!("{:.0} times faster (at least 20)", rival[0] / seconds);
    assert!(
        rival[1] <= bound * (1.0 + 1e-8) && saving <= rival[2] * (1.0 + 1e-8),
        "one has beaten the other's bound"
    );
    if rival[0] >= 20.0 * seconds && saving >= (1.0 - GAP) * bound {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
