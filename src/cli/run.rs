//! `reelcache run`.

use std::path::{Path, PathBuf};

use super::{ScenarioArgs, print, print_json, warn};
use crate::{
    Error, Result, Scenario,
    experiment::{Host, Manifest, Outcome, report, summary},
};

/// What says which runs there are.
#[derive(clap::Args)]
pub struct RunsArgs {
    /// Run this scheme in place of the scenario's; may be repeated
    #[arg(long, value_name = "NAME")]
    pub scheme: Vec<String>,
    /// Where the runs are done
    #[arg(long, value_enum, default_value_t = Host::Fluid)]
    host: Host,
    /// Run the seeds 1 to N
    #[arg(long, value_name = "N")]
    pub seeds: Option<u64>,
    /// Also write a CSV row for each segment of each run
    #[arg(long, requires = "out")]
    segments: bool,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    runs: RunsArgs,
    #[command(flatten)]
    out: OutArgs,
}

/// What says where the results go.
#[derive(clap::Args)]
pub struct OutArgs {
    /// Keep the results, figures and report here. Runs that it already holds are not done again
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The scheme that the report compares the others with; by default the first
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
}

impl RunsArgs {
    pub(super) fn manifest(&self, scenario: &ScenarioArgs) -> Result<Manifest> {
        manifest(scenario.load()?, &self.scheme, self.seeds, self.host, self.segments)
    }
}

/// With these schemes and seeds, if there are any, in place of the scenario's.
pub fn manifest(
    mut scenario: Scenario,
    schemes: &[String],
    seeds: Option<u64>,
    host: Host,
    segments: bool,
) -> Result<Manifest> {
    if !schemes.is_empty() {
        scenario.set_value("schemes", schemes.into())?;
    }
    if let Some(seeds) = seeds {
        scenario.set_value("seeds", seeds.into())?;
    }
    let (manifest, warnings) = Manifest::new(&scenario, host, segments)?;
    warn(&warnings);
    Ok(manifest)
}

impl OutArgs {
    pub fn run_all(&self, manifest: &Manifest, json: bool) -> Result<()> {
        let (folder, baseline) = (self.out.as_deref(), report::baseline(manifest, self.baseline.as_deref())?);
        folder.map_or(Ok(()), |folder| manifest.save(folder))?;
        present(manifest, &manifest.run_all(folder), folder, baseline, json)
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    args.out.run_all(&args.runs.manifest(&args.scenario)?, json)
}

/// Prints the results that there are, writes the report, and then fails if any run did.
pub fn present(
    manifest: &Manifest,
    outcome: &Outcome,
    folder: Option<&Path>,
    baseline: &str,
    json: bool,
) -> Result<()> {
    warn(&outcome.warnings());
    if json {
        print_json(&report::tables::document(manifest, outcome))
    } else {
        print(&summary::text(&outcome.runs))
    }?;
    if let Some(folder) = folder {
        let line = format!("Report: {}", report::write(folder, manifest, outcome, baseline)?.display());
        if json { super::say(line) } else { print(&format!("\n{line}\n"))? }
    }
    check(manifest, outcome)
}

/// Fails if any run did.
pub fn check(manifest: &Manifest, outcome: &Outcome) -> Result<()> {
    match outcome.failures.as_slice() {
        [] => Ok(()),
        all if all.iter().all(|(_, error)| error.is_bad_input()) => {
            Err(Error::input(manifest.describe_failures(outcome)))
        }
        _ => Err(Error::failure(manifest.describe_failures(outcome))),
    }
}
