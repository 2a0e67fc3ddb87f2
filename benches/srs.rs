//! `cargo bench --bench srs`: all of `reelcache plan` on 56 nodes and 200,000 clips, against one sort of
//! as many values as it has demands.

use std::{
    env, fs,
    hint::black_box,
    process::{Command, ExitCode},
    time::Instant,
};

use rand::{Rng, SeedableRng};
use serde_json::Value;

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/collaborative/placement56.json");
const DEMANDS: usize = 56 * 200_000;
const REPEATS: usize = 3;

/// The command itself, followed by its peak memory in KiB where Linux tells it.
fn plan_and_report_memory() -> ExitCode {
    let code = reelcache::command_line();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    eprintln!("{}", peak.unwrap_or_default());
    code
}

fn time_sort() -> f64 {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let mut values: Vec<f64> = (0..DEMANDS).map(|_| random.random()).collect();
    let start = Instant::now();
    black_box(&mut values).sort_unstable_by(f64::total_cmp);
    start.elapsed().as_secs_f64()
}

fn main() -> ExitCode {
    if env::args().nth(1).as_deref() == Some("plan") {
        return plan_and_report_memory();
    }
    let (mut sort, mut planning, mut outputs) = (f64::INFINITY, f64::INFINITY, Vec::new());
    for _ in 0..REPEATS {
        sort = sort.min(time_sort());
        let (mut command, start) = (Command::new(env::current_exe().unwrap()), Instant::now());
        outputs.push(command.args(["plan", SCENARIO, "--scheme", "srs", "--json"]).output().unwrap());
        planning = planning.min(start.elapsed().as_secs_f64());
    }
    let remarks = String::from_utf8_lossy(&outputs[0].stderr);
    assert!(outputs[0].status.success(), "{remarks}");
    let megabytes = remarks.trim().parse().ok().map(|kib: f64| kib * 1024.0 / 1e6);
    let plan: Value = serde_json::from_slice(&outputs[0].stdout).unwrap();
    let share = 1.0 - plan["gap"].as_f64().unwrap();
    println!("one sort  {sort:.2} s (the best of {REPEATS})");
    println!("srs       {planning:.2} s, or {:.1} sorts (at most 10)", planning / sort);
    println!(
        "memory    {} (at most 600 MB)",
        megabytes.map_or("unknown".into(), |size| format!("{size:.0} MB"))
    );
    println!("objective {:.2}% of the bound (at least 99%)", 100.0 * share);
    let met = planning <= 10.0 * sort && megabytes.is_none_or(|size| size <= 600.0) && share >= 0.99;
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
