//! `reelcache run`.

use std::path::{Path, PathBuf};

use super::{ScenarioArgs, print, print_json, warn};
use crate::{
    Error, Result, Scenario,
    detail::StepLength,
    experiment::{
        Host, Manifest, Outcome,
        folder::{self, Folder},
        report::{self, Choice},
        summary,
    },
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

/// Whether the runs write tables over time.
#[derive(clap::Args)]
pub struct DetailArgs {
    /// Also write tables of each cache and link over time and of each viewing, and let the report move through time
    #[arg(long, requires = "out")]
    detail: bool,
    /// The length of those tables' steps, such as 10s; by default the measured time has up to 24
    #[arg(long, value_name = "TIME", requires = "detail")]
    detail_step: Option<String>,
}

impl DetailArgs {
    pub fn applied_to(&self, manifest: &Manifest) -> Result<Manifest> {
        let step = self.detail_step.as_deref().unwrap_or("auto");
        step.parse::<StepLength>().map_err(|error| error.at("--detail-step"))?;
        let mut manifest = manifest.clone();
        manifest.detail = self.detail.then(|| step.to_owned());
        Ok(manifest)
    }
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
    pub out: Option<PathBuf>,
    /// Do the runs again even if --out holds them
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    detail: DetailArgs,
    #[command(flatten)]
    choice: Choice,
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
        let Some(path) = &self.out else {
            self.choice.check(manifest)?;
            let outcome = manifest.run_all(None);
            return present(manifest, &outcome, &self.choice, json).and_then(|()| check(manifest, &outcome));
        };
        let manifest = &self.detail.applied_to(manifest)?;
        let _folder = Folder::enter(path, manifest, &self.choice)?;
        if self.force {
            manifest.discard(path)?;
        }
        let outcome = manifest.run_all(Some(path));
        present(manifest, &outcome, &self.choice.for_fewer_runs(), json)?;
        let report = folder::report(path, path, Some(&outcome), &self.choice)?;
        let (others, missing) = (report.outcome.runs.len(), report.outcome.failures.len());
        if let others @ 1.. = others.saturating_sub(outcome.runs.len()) {
            let schemes = report.manifest.schemes().join(", ");
            super::say(format_args!(
                "note: with {others} runs that the folder held, the report has {schemes}"
            ));
        }
        if let missing @ 1.. = missing.saturating_sub(outcome.failures.len()) {
            warn(&[format!(
                "{missing} runs that other commands asked for have no result; the report lists them"
            )]);
        }
        name_report(&report.page, json).and_then(|()| check(manifest, &outcome))
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    args.out.run_all(&args.runs.manifest(&args.scenario)?, json)
}

/// Prints the results that there are.
pub fn present(manifest: &Manifest, outcome: &Outcome, choice: &Choice, json: bool) -> Result<()> {
    warn(&outcome.warnings());
    let view = choice.view(manifest, &outcome.runs)?;
    if json {
        return print_json(&report::tables::document(manifest, outcome));
    }
    print(&summary::text(&view.runs, &view.columns()))
}

pub fn name_report(page: &Path, json: bool) -> Result<()> {
    let line = format!("Report: {}", page.display());
    if json {
        super::say(line);
        return Ok(());
    }
    print(&format!("\n{line}\n"))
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
