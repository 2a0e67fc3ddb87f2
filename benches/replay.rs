//! `cargo bench --bench replay`: all of `reelcache replay`, against libCacheSim's native loop alone, on one trace of
//! ten million requests, in CPU time. `$PYTHON`, or else python3, must have the package libcachesim.

mod common;

use std::{
    fs::File,
    io::{BufWriter, Write},
    process::ExitCode,
};

use common::{ROOT, Targets, measure, python_with, reelcache, scratch};
use rand::{Rng, SeedableRng};

const REQUESTS: u32 = 10_000_000;
const OBJECTS: f64 = 1e6;
const TRIES: usize = 5;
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
        for name in ["trace.bin", "trace.csv"] {
            let mut command = reelcache("replay", scratch(name));
            command.args(["--policy", policy, "--size", SIZE, "--no-optimum"]);
            let mut script = python();
            script.arg(format!("{ROOT}/benches/libcachesim_loop.py")).arg(scratch(name)).args([policy, SIZE]);
            // In turn, so that both meet the same load from elsewhere.
            let tries = [(); TRIES].map(|()| (measure(&mut command), measure(&mut script).json()));
            let ours = tries.iter().map(|(run, _)| run.cpu_s).fold(f64::INFINITY, f64::min);
            let theirs =
                tries.iter().filter_map(|(_, run)| run["seconds"].as_f64()).fold(f64::INFINITY, f64::min);
            println!(
                "{policy} from {name}: {ours:.2} s and {:.0} MB; libCacheSim {theirs:.2} s",
                tries[0].0.peak_mb
            );
            targets.at_least("libCacheSim's time over ours, on the same file", theirs / ours, 1.0);
            let [ours, theirs] =
                [&tries[0].0.json(), &tries[0].1].map(|run| run["hit_ratio"].as_f64().unwrap());
            targets.at_most("gap in hit ratio", (ours - theirs).abs(), 0.01);
        }
    }
    targets.verdict()
}
