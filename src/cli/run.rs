//! `reelcache run`.

use std::path::PathBuf;

use super::{ScenarioArgs, print, print_json, warn};
use crate::{
    Error, Result,
    experiment::{Host, Manifest, Outcome, files, manifest, summary},
};

/// What says which runs there are.
#[derive(clap::Args)]
pub struct ExperimentArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Run this scheme in place of the scenario's; may be repeated
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Where the runs are done
    #[arg(long, value_enum, default_value_t = Host::Fluid)]
    host: Host,
    /// Run the seeds 1 to N
    #[arg(long, value_name = "N")]
    seeds: Option<u64>,
    /// Also write a CSV row for each segment of each run
    #[arg(long, requires = "out")]
    segments: bool,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// Keep the results, figures and report here. Runs that it already holds are not done again
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl ExperimentArgs {
    pub fn manifest(&self) -> Result<Manifest> {
        let mut scenario = self.scenario.load()?;
        if !self.scheme.is_empty() {
            scenario.set_value("schemes", self.scheme.clone().into())?;
        }
        if let Some(seeds) = self.seeds {
            scenario.set_value("seeds", seeds.into())?;
        }
        let (manifest, warnings) = Manifest::new(&scenario, self.host, self.segments)?;
        warn(&warnings);
        Ok(manifest)
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let manifest = args.experiment.manifest()?;
    if let Some(folder) = &args.out {
        files::write_json(&folder.join(manifest::FILE_NAME), &manifest)?;
    }
    let outcome = manifest.run_all(args.out.as_deref());
    if json {
        print_json(&serde_json::json!({"runs": outcome.runs}))
    } else {
        print(&summary::text(&outcome.runs))
    }?;
    check_failures(&manifest, &outcome)
}

/// One error for all the runs that failed, each cause once.
pub fn check_failures(manifest: &Manifest, outcome: &Outcome) -> Result<()> {
    let mut lines: Vec<String> = Vec::new();
    for same in outcome
        .failures
        .chunk_by(|(a, first), (b, second)| (a.point, &a.scheme, first) == (b.point, &b.scheme, second))
    {
        let (job, error) = &same[0];
        let seeds: Vec<String> = same.iter().map(|(job, _)| job.seed.to_string()).collect();
        let point =
            manifest.points.get(job.point).map(summary::point_label).filter(|label| !label.is_empty());
        let point = point.map_or(String::new(), |label| format!(" at {label}"));
        lines.push(format!("{}{point}, seed {}: {error}", job.scheme, seeds.join(", ")));
    }
    let message = format!(
        "{} of {} runs gave no result\n{}",
        outcome.failures.len(),
        manifest.jobs.len(),
        lines.join("\n")
    );
    match outcome.failures.as_slice() {
        [] => Ok(()),
        failures if failures.iter().all(|(_, error)| error.is_bad_input()) => Err(Error::input(message)),
        _ => Err(Error::failure(message)),
    }
}
