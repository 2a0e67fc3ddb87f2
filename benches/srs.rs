//! `cargo bench --bench srs`: all of `reelcache plan` on 56 nodes and 200,000 clips, against one sort of
//! as many values as it has demands.

mod common;

use std::{hint::black_box, process::ExitCode, time::Instant};

use common::{Targets, best_of, reelcache};
use rand::{Rng, SeedableRng};

const DEMANDS: usize = 56 * 200_000;
const TRIES: usize = 3;

fn time_sort() -> f64 {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let mut values: Vec<f64> = (0..DEMANDS).map(|_| random.random()).collect();
    let start = Instant::now();
    black_box(&mut values).sort_unstable_by(f64::total_cmp);
    start.elapsed().as_secs_f64()
}

fn main() -> ExitCode {
    let plan =
        best_of(TRIES, reelcache("plan", "examples/collaborative/placement56.json").arg("--scheme=srs"));
    let sort = (0..TRIES).map(|_| time_sort()).fold(f64::INFINITY, f64::min);
    println!("srs {:.2} s; one sort {sort:.2} s", plan.wall_s);
    let mut targets = Targets::default();
    targets.at_most("srs's time, in sorts", plan.wall_s / sort, 10.0);
    targets.at_most("its memory in MB", plan.peak_mb, 600.0);
    targets.at_least(
        "its objective in per cent of the bound",
        100.0 - 100.0 * plan.json()["gap"].as_f64().unwrap(),
        99.0,
    );
    targets.verdict()
}
