//! `reelcache check`: what a plug-in's parts get wrong.

use std::{
    env,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use serde::Serialize;

use super::{print, print_json};
use crate::{
    Error, Result, Scenario,
    experiment::{summary::align, trial},
    ffi::plugins::{self, Added},
};

#[derive(clap::Args)]
pub struct Args {
    /// The plug-in's shared library
    plugin: PathBuf,
    /// Try the parts on this scenario, in place of a small mesh whose links and caches fail
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Set a dotted key of the scenario, such as options.gossip.period=2s
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Try only the part of this name, and in this process, as for a debugger or valgrind
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
}

#[derive(Serialize)]
struct Finding {
    name: String,
    kind: &'static str,
    problem: Option<String>,
}

impl Args {
    fn scenario(&self) -> Result<Scenario> {
        let mut scenario = self.scenario.as_ref().map_or_else(|| Ok(trial::scenario()), Scenario::load)?;
        self.set.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        Ok(scenario)
    }

    /// In a process of its own, which a crash may end.
    fn problem(&self, library: &Path, name: &str) -> Result<Option<String>> {
        let mut command = Command::new(env::current_exe().map_err(Error::failure)?);
        command.arg("check").arg(library).arg(format!("--only={name}"));
        command.args(self.set.iter().map(|assignment| format!("--set={assignment}")));
        command.args(self.scenario.iter().flat_map(|path| ["--scenario".as_ref(), path.as_os_str()]));
        let output = command.stdout(Stdio::null()).output().map_err(Error::failure)?;
        let printed = String::from_utf8_lossy(&output.stderr);
        let message = printed.lines().rev().find_map(|line| line.strip_prefix("error: "));
        Ok(match (output.status.code(), message) {
            (Some(0), _) => None,
            (Some(_), Some(message)) => Some(message.replacen(&format!("plug-in `{name}`, "), "", 1)),
            _ => Some(format!(
                "it ended the process ({}); run `check --only {name}` in a debugger or valgrind",
                output.status
            )),
        })
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let ((library, mut parts), scenario) = (plugins::load(&args.plugin)?, args.scenario()?);
    scenario.resolve()?;
    if let Some(name) = &args.only {
        let known = parts.iter().map(|part| &part.name);
        let part = parts.iter().find(|part| part.name == *name);
        trial::run(part.ok_or_else(|| Error::unknown("part", name, known).at("--only"))?, &scenario)?;
        parts.retain(|part| part.name == *name);
    }
    let finding = |Added { name, kind }| {
        let problem = if args.only.is_some() { None } else { args.problem(&library, &name)? };
        Ok(Finding { name, kind, problem })
    };
    let findings: Vec<Finding> = parts.into_iter().map(finding).collect::<Result<_>>()?;
    let row = |Finding { name, kind, problem }: &Finding| {
        vec![name.clone(), (*kind).into(), problem.clone().unwrap_or("ok".into())]
    };
    if json {
        print_json(&serde_json::json!({"parts": findings}))
    } else {
        print(&align(&Vec::from_iter(findings.iter().map(row)), 3))
    }?;
    match findings.iter().filter(|finding| finding.problem.is_some()).count() {
        0 => Ok(()),
        count => Err(Error::input(format!("{count} of {} parts failed the check", findings.len()))
            .at(args.plugin.display())),
    }
}
