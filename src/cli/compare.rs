//! `reelcache compare`.

use std::path::{Path, PathBuf};

use super::{run::OutArgs, warn};
use crate::{
    Result,
    experiment::{Manifest, Program, folder},
};

const USUAL_SCHEMES: [&str; 5] = ["nfd-lru", "lfu", "lru+nearest", "ripple-finder", "usher"];

#[derive(clap::Args)]
pub struct Args {
    /// Run this scheme; may be repeated. `own` is the program as it is, nfd-lru and nfd-fifo are NFD's own
    /// policies, and any policy that is registered with NFD can be named [default: nfd-lru lfu lru+nearest
    /// ripple-finder usher]
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Run the seeds 1 to N, as ns-3's RngRun
    #[arg(long, value_name = "N", default_value_t = 1)]
    seeds: u64,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    options: ProgramOptions,
    /// A built ndnSIM program that is linked with the module, and its arguments
    #[arg(last = true, required = true, value_name = "PROGRAM")]
    program: Vec<String>,
}

/// How a user's own program is run.
#[derive(clap::Args)]
pub struct ProgramOptions {
    /// Run the program with --FLAG=A, --FLAG=B and so on; may be repeated. The flag is the program's own or one
    /// of ours, such as ReelCacheSize
    #[arg(long, value_name = "FLAG=A,B,C", allow_hyphen_values = true, requires = "program")]
    sweep: Vec<String>,
    /// A large file or folder that the program reads, to be linked into each run's folder; may be repeated
    #[arg(long, value_name = "PATH", requires = "program")]
    input: Vec<PathBuf>,
    /// Leave ndnSIM's stale timers running, as in a run without reelcache. It is slower
    #[arg(long, requires = "program")]
    no_sweeper: bool,
}

impl ProgramOptions {
    /// The runs of a program, given with its arguments. With no scheme it gets the usual ones.
    pub fn manifest(
        &self,
        program: &[String],
        schemes: &[String],
        seeds: u64,
        out: Option<&Path>,
    ) -> Result<Manifest> {
        let usual = USUAL_SCHEMES.map(str::to_owned);
        let mut schemes = if schemes.is_empty() { &usual } else { schemes }.to_vec();
        let for_schemes = |schemes: &[String]| Program::new(program, &self.input, !self.no_sweeper, schemes);
        let mut program = for_schemes(&schemes)?;
        let points = program.points(&self.sweep).map_err(|error| error.at("--sweep"))?;
        // The schemes of one folder must all run on whole segments, or all packet by packet.
        let held = out.map(folder::held).transpose()?.flatten().filter(|held| held.points == points);
        if let Some((held, old)) = held.as_ref().and_then(|held| Some((held, held.program.as_ref()?)))
            && (&old.path, &old.arguments) == (&program.path, &program.arguments)
            && old.segments != program.segments
        {
            let others = held.schemes().into_iter().map(str::to_owned).filter(|name| !schemes.contains(name));
            let all = Vec::from_iter(others.chain(schemes.iter().cloned()));
            program = for_schemes(&all)?;
            if old.segments != program.segments && all.len() > schemes.len() {
                warn(
                    &["the folder's other schemes run again, so that all have the same ReelSegments".into()],
                );
                schemes = all;
            }
        }
        let warnings = program.warnings()?;
        let manifest = Manifest::of_program(program, points, &schemes, seeds)?;
        warn(&warnings);
        Ok(manifest)
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    args.out.run_all(
        &args.options.manifest(&args.program, &args.scheme, args.seeds, args.out.out.as_deref())?,
        json,
    )
}
