//! `reelcache compare`.

use std::path::PathBuf;

use super::{run::OutArgs, warn};
use crate::{
    Result,
    experiment::{Manifest, Program},
};

const USUAL_SCHEMES: [&str; 5] = ["nfd-lru", "lfu", "lru+nearest", "ripple-finder", "usher"];

#[derive(clap::Args)]
pub struct Args {
    /// Run this scheme; may be repeated. nfd-lru and nfd-fifo are NFD's own policies
    #[arg(long, value_name = "NAME", default_values = USUAL_SCHEMES)]
    scheme: Vec<String>,
    /// Run the seeds 1 to N, as ns-3's RngRun
    #[arg(long, value_name = "N", default_value_t = 1)]
    seeds: u64,
    #[command(flatten)]
    out: OutArgs,
    /// A large file or folder that the program reads, to be linked into each run's folder; may be repeated
    #[arg(long, value_name = "PATH")]
    input: Vec<PathBuf>,
    /// Leave ndnSIM's stale timers running, as in a run without reelcache. It is slower
    #[arg(long)]
    no_sweeper: bool,
    /// A built ndnSIM program that is linked with the module, and its arguments
    #[arg(last = true, required = true, value_name = "PROGRAM")]
    program: Vec<String>,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let program = Program::new(&args.program, &args.input, !args.no_sweeper)?;
    let warnings = program.warnings()?;
    let manifest = Manifest::of_program(program, &args.scheme, args.seeds)?;
    warn(&warnings);
    args.out.run_all(&manifest, json)
}
