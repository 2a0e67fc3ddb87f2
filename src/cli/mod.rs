//! The command line.

mod arena;
mod check;
mod compare;
mod init;
mod inspect;
mod jobs;
mod list;
mod plan;
mod replay;
mod reproduce;
mod run;
mod starter;

use std::{
    ffi::OsString,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use clap::{Parser, Subcommand};
use serde::Serialize;

use crate::{
    Error, Result, Scenario, error,
    experiment::{progress::say, workers},
    input::scenario::Spec,
};

/// Video-aware caching for ndnSIM
#[derive(Parser)]
#[command(name = "reelcache", version)]
struct Arguments {
    /// Write one JSON document to standard output
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compare schemes on a scenario
    Run(Plugged<run::Args>),
    /// Compare schemes inside an ndnSIM program of your own
    Compare(Plugged<compare::Args>),
    /// Print a planner's placement, objective and bound
    Plan(Plugged<plan::Args>),
    /// Run a request trace through a cache policy
    Replay(Plugged<replay::Args>),
    /// Rerun the papers' evaluations and judge their claims
    Reproduce(Plugged<reproduce::Args>),
    /// Hold one scheme against the others and an upper bound, on several scenarios
    Arena(Plugged<arena::Args>),
    /// Write a scenario's runs as lines for GNU parallel, or as a Slurm job array
    Jobs(Plugged<jobs::Args>),
    /// Do one of the runs that `jobs` wrote
    Job(Plugged<jobs::JobArgs>),
    /// Do the runs that another reelcache asks for on standard input
    #[command(hide = true)]
    Worker(Plugged<NoArgs>),
    /// Merge a folder's runs into tables, figures and an HTML report
    Report(jobs::ReportArgs),
    /// Say what a topology, a video, a table of sizes, a viewing log or a bandwidth trace holds
    Inspect(inspect::Args),
    /// Write a working scenario for a topology and a video, or a plug-in to start from
    Init(init::Args),
    /// Try a plug-in's parts, and say what they get wrong
    Check(check::Args),
    /// Print the JSON Schema of scenarios
    Schema,
    /// List the schemes, policies and players
    List(Plugged<list::Args>),
}

#[derive(clap::Args)]
struct NoArgs {}

// The arguments of a command that names schemes.
#[derive(clap::Args)]
struct Plugged<T: clap::Args> {
    #[command(flatten)]
    args: T,
    /// Load the parts of a plug-in, which is a shared library or a Python file; may be repeated
    #[arg(long, value_name = "FILE")]
    plugin: Vec<PathBuf>,
}

impl<T: clap::Args> Plugged<T> {
    fn load(self) -> Result<T> {
        self.plugin.iter().try_for_each(crate::load_plugin).map(|()| self.args)
    }
}

/// A scenario file and the keys that are set on top of it.
#[derive(clap::Args)]
struct ScenarioArgs {
    /// The scenario's JSON file
    scenario: PathBuf,
    /// Set a dotted key, such as caches.0.size=70MB
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl ScenarioArgs {
    fn load(&self) -> Result<Scenario> {
        let mut scenario = Scenario::load(&self.scenario)?;
        self.set.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        Ok(scenario)
    }
}

/// Runs the `reelcache` command on this process's arguments. Call it from your own `main`, after
/// registering plug-ins, to get the whole command with them in it.
pub fn command_line() -> ExitCode {
    run_arguments(std::env::args_os()).into()
}

/// Returns the exit code. The first argument is the command's name.
pub fn run_arguments(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let Arguments { json, command } = Arguments::parse_from(arguments);
    let done = error::catch(|| match command {
        Command::Run(args) => run::run(&args.load()?, json),
        Command::Compare(args) => compare::run(&args.load()?, json),
        Command::Plan(args) => plan::run(&args.load()?, json),
        Command::Replay(args) => replay::run(args.load()?, json),
        Command::Reproduce(args) => reproduce::run(&args.load()?, json),
        Command::Arena(args) => arena::run(&args.load()?, json),
        Command::Jobs(args) => jobs::write(&args.load()?, json),
        Command::Job(args) => jobs::run_one(&args.load()?, json),
        Command::Worker(args) => workers::serve(args.load().map(drop)),
        Command::Report(args) => jobs::merge(&args, json),
        Command::Inspect(args) => inspect::run(&args, json),
        Command::Init(args) => init::run(args, json),
        Command::Check(args) => check::run(&args, json),
        Command::Schema => print(&format!("{:#}\n", schemars::schema_for!(Spec).as_value())),
        Command::List(args) => list::run(&args.load()?, json),
    });
    crate::ffi::children::end_if_stopped();
    done.map_or_else(
        |error| {
            say(format_args!("error: {error}"));
            if error.is_bad_input() { 2 } else { 1 }
        },
        |()| 0,
    )
}

/// A reader that has seen enough, such as `head`, is no error.
fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failure(error).at("standard output"))
        }
        _ => Ok(()),
    }
}

fn print(text: &str) -> Result<()> {
    to_stdout(|out| out.write_all(text.as_bytes()))
}

fn print_json(document: &impl Serialize) -> Result<()> {
    to_stdout(|out| {
        serde_json::to_writer(&mut *out, document).map_err(io::Error::from).and_then(|()| writeln!(out))
    })
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}
