//! `cargo bench --bench replay`: all of `reelcache replay`, against libCacheSim's native loop alone, on one
//! trace of ten million requests. `$PYTHON`, or else python3, must have the package libcachesim.

mod common;

use std::{
    fs::File,
    io::{BufWriter, Write},
    process::ExitCode,
};

use common::{ROOT, Targets, best_of, measure, python_with, reelcache, scratch};
use rand::{Rng, SeedableRng};

const REQUESTS: u32 = 10_000_000;
const OBJECTS: f64 = 1e6;
const SIZE: &str = "100000";

/// As CSV, and in libCacheSim's binary form, which needs no parsing.
fn write_traces() {
    let [mut text, mut binary] =
        ["trace.csv", "trace.bin"].map(|name| BufWriter::new(File::create(scratch(name)).unwrap()));
    let (mut random, zipf) =
        (rand_pcg::Pcg64Mcg::seed_from_u64(1), rand_distr::Zipf::new(OBJECTS, 0.9).unwrap());
    writeln!(text, "time,id,size").unwrap();
    for time in 0..REQUESTS {
        let id = random.sample(zipf) as u64;
        writeln!(text, "{time},{id},1").unwrap();
        let fields: [&[u8]; 4] = [&time.to_le_bytes(), &id.to_le_bytes(), &1_u32.to_le_bytes(), &[0xff; 8]];
        binary.write_all(&fields.concat()).unwrap();
    }
}

fn main() -> ExitCode {
    let Some(python) = python_with("libcachesim") else { return ExitCode::SUCCESS };
    write_traces();
    let mut targets = Targets::default();
    for policy in ["lru", "s3-fifo", "sieve"] {
        let ours =
            best_of(3, reelcache("replay", scratch("trace.csv")).args(["--policy", policy, "--size", SIZE]));
        let [text, binary] = ["trace.csv", "trace.bin"].map(|name| {
            let mut script = python();
            script.arg(format!("{ROOT}/benches/libcachesim_loop.py")).arg(scratch(name)).args([policy, SIZE]);
            let tries = [(); 3].map(|()| measure(&mut script).json());
            let seconds =
                tries.iter().filter_map(|run| run["seconds"].as_f64()).fold(f64::INFINITY, f64::min);
            (seconds, tries[0]["hit_ratio"].as_f64().unwrap())
        });
        println!(
            "{policy}: {:.2} s ({:.2} s of CPU); libCacheSim {:.2} s, or {:.2} s from its binary form",
            ours.wall_s, ours.cpu_s, text.0, binary.0
        );
        targets.at_least("libCacheSim's time over ours, on the same file", text.0 / ours.wall_s, 1.0);
        targets.at_most(
            "gap in hit ratio",
            (ours.json()["hit_ratio"].as_f64().unwrap() - text.1).abs(),
            0.01,
        );
    }
    targets.verdict()
}
