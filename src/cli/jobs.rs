//! `reelcache jobs`, `job` and `report`: an experiment through someone else's scheduler.

use std::path::{self, Path, PathBuf};

use super::{
    ScenarioArgs,
    compare::ProgramOptions,
    print, print_json,
    run::{DetailArgs, RunsArgs, check, name_report, present},
    warn,
};
use crate::{
    Error, Result,
    experiment::{
        folder::{self, Folder},
        own, plugins,
        report::Choice,
    },
};

/// Slurm's usual limit on the tasks of an array is 1001.
const MAX_TASKS: usize = 1000;

#[derive(clap::Args)]
pub struct Args {
    /// The scenario's JSON file
    #[arg(required_unless_present = "program", conflicts_with = "program")]
    scenario: Option<PathBuf>,
    /// Set a dotted key, such as caches.0.size=70MB
    #[arg(long, value_name = "KEY=VALUE", conflicts_with = "program")]
    set: Vec<String>,
    #[command(flatten)]
    runs: RunsArgs,
    #[command(flatten)]
    options: ProgramOptions,
    #[command(flatten)]
    detail: DetailArgs,
    /// Where the jobs put their results. Every machine must see it, and the scenario, at the same path
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Have the jobs do their runs again even if --out holds them
    #[arg(long)]
    force: bool,
    /// Write a script for sbatch, in place of lines for GNU parallel
    #[arg(long)]
    slurm: bool,
    /// In place of a scenario: a built ndnSIM program and its arguments, as for `compare`
    #[arg(last = true, value_name = "PROGRAM", conflicts_with_all = ["host", "segments"])]
    program: Vec<String>,
}

#[derive(clap::Args)]
pub struct JobArgs {
    /// The folder that `reelcache jobs` wrote
    folder: PathBuf,
    /// The run's number, from 0
    index: usize,
    /// The list that the number counts in, as `jobs` has written it; by default all the folder's runs
    #[arg(long, value_name = "ID")]
    list: Option<String>,
}

#[derive(clap::Args)]
pub struct ReportArgs {
    /// The folder of `run --out` or `jobs --out`
    folder: PathBuf,
    /// Draw only this scheme; may be repeated, and gives the order
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    #[command(flatten)]
    choice: Choice,
    /// Write the report, figures and tables here, and leave those of the folder as they are
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// A path as one word of a shell line.
fn word(path: &Path) -> Result<String> {
    let absolute = path::absolute(path).map_err(Error::failure)?;
    let text = absolute.to_str().filter(|text| !text.contains(char::is_control));
    let quoted = text.and_then(|text| shlex::try_quote(text).ok()).map(String::from);
    quoted.ok_or_else(|| {
        Error::input(format!(
            "{path:?} cannot stand in a shell line: it has a control character or is not UTF-8"
        ))
    })
}

pub fn write(args: &Args, json: bool) -> Result<()> {
    let manifest = match args.scenario.clone() {
        Some(scenario) => args.runs.manifest(&ScenarioArgs { scenario, set: args.set.clone() })?,
        None => args.options.manifest(
            &args.program,
            &args.runs.scheme,
            args.runs.seeds.unwrap_or(1),
            Some(&args.out),
        )?,
    };
    let manifest = args.detail.applied_to(&manifest)?;
    let program = own::program()?;
    let mut command =
        [&[word(&program.executable)?], &program.arguments[..], &["job".into()]].concat().join(" ");
    // On the line, since no file that reelcache reads may load code.
    for library in plugins::loaded()? {
        command += &format!(" --plugin {}", word(&library.path)?);
    }
    command += &format!(" --list {} {}", manifest.list().id, word(&args.out)?);
    let _folder = Folder::enter(&args.out, &manifest, &Choice::default())?;
    if args.force {
        manifest.discard(&args.out)?;
    }
    let count = manifest.jobs.len();
    let lines: Vec<String> = if args.slurm {
        let tasks = count.min(MAX_TASKS);
        vec![
            "#!/bin/sh".into(),
            "#SBATCH --job-name=reelcache".into(),
            format!("#SBATCH --array=0-{}", tasks - 1),
            "status=0".into(),
            format!("for index in $(seq \"$SLURM_ARRAY_TASK_ID\" {tasks} {}); do", count - 1),
            format!("  {command} \"$index\" || status=1"),
            "done".into(),
            "exit $status".into(),
        ]
    } else {
        (0..count).map(|index| format!("{command} {index}")).collect()
    };
    if json { print_json(&serde_json::json!({"lines": lines})) } else { print(&(lines.join("\n") + "\n")) }
}

pub fn run_one(args: &JobArgs, json: bool) -> Result<()> {
    let (folder, manifest) = Folder::of_list(&args.folder, args.list.as_deref())?;
    let missing = || {
        Error::input(format!(
            "there is no job {}; there are {}, counted from 0",
            args.index,
            manifest.jobs.len()
        ))
    };
    let job = manifest.jobs.get(args.index).ok_or_else(missing)?;
    let result = manifest.check_current(job).and_then(|()| manifest.run_job(job, Some(&folder.path)));
    let result = result
        .map_err(|error| error.at(format!("job {} ({}, seed {})", args.index, job.scheme, job.seed)))?;
    if json { print_json(&result) } else { Ok(()) }
}

pub fn merge(args: &ReportArgs, json: bool) -> Result<()> {
    let mut choice = args.choice.clone();
    choice.schemes.clone_from(&args.scheme);
    let out = args.out.as_ref().unwrap_or(&args.folder);
    let folder::Report { page, manifest, mut outcome } = folder::report(&args.folder, out, None, &choice)?;
    present(&manifest, &outcome, &choice, json)?;
    name_report(&page, json)?;
    // A command that failed or was given up long ago must not make every later report fail.
    let is_abandoned = |(job, error): &(_, Error)| !manifest.is_expected(job) && !error.is_bad_input();
    if !outcome.failures.is_empty() && outcome.failures.iter().all(is_abandoned) {
        warn(&[manifest.describe_failures(&outcome)]);
        outcome.failures.clear();
    }
    check(&manifest, &outcome)
}
