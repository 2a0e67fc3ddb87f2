//! `cargo bench --bench warm_start`: a fluid warm-up in ndnSIM, against packets all the way.

mod common;

use std::process::ExitCode;

use common::{Measured, Targets, mean_and_half, measure, ndnsim_tree, reelcache};

const SEEDS: usize = 24;
/// Student's t for 95% and 23 degrees of freedom.
const T: f64 = 2.069;
const MEASURED_S: u32 = 600;

fn run(start: &str, warmup_s: u32, seeds: usize) -> Measured {
    let mut command = reelcache("run", "examples/ripple/small.json");
    command.args(["--host=ndnsim", "--scheme=lfu", &format!("--seeds={seeds}"), "--set=packets.scale=8"]);
    let times = [format!("warmup={warmup_s}s"), format!("duration={}s", warmup_s + MEASURED_S)];
    measure(
        command.arg(format!("--set=packets.warmup={start}")).args(times.map(|time| format!("--set={time}"))),
    )
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    if ndnsim_tree("the warm start").is_none() {
        return targets.verdict();
    }
    let [warm, cold] = ["fluid", "packets"].map(|start| run(start, MEASURED_S, SEEDS));
    let bitrate =
        |runs: &Measured, seed: usize| runs.json()["runs"][seed]["metrics"]["bitrate_mbps"].as_f64().unwrap();
    let gaps =
        Vec::from_iter((0..SEEDS).map(|seed| 100.0 * (bitrate(&warm, seed) / bitrate(&cold, seed) - 1.0)));
    let (mean, half) = mean_and_half(&gaps, T);
    let what = format!("a warm start's bitrate differs by {mean:.1} ± {half:.1}%; the far end of that");
    targets.at_most(&what, mean.abs() + half, 3.0);
    let (long, measured_alone) = (run("fluid", 40_000, 2).cpu_s / 2.0, cold.cpu_s / (2 * SEEDS) as f64);
    let what =
        format!("with a warm-up of 40,000 s it takes {long:.1} s, over the packets' time for {MEASURED_S} s");
    targets.at_most(&what, long / measured_alone, 1.3);
    targets.verdict()
}
