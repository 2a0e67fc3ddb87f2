//! `reelcache check`: what a plug-in's parts get wrong.

use std::{
    path::{Path, PathBuf},
    process::Stdio,
};

use serde::Serialize;

use super::{print, print_json};
use crate::{
    Error, Result, Scenario,
    experiment::{last_error, own, summary::align, trial},
    ffi::plugins::{self, Added, Contents},
};

/// How many of the lines that a part has printed are shown.
const LINES_SHOWN: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// The plug-in's shared library or Python file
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
    /// What it wrote to standard error.
    #[serde(skip_serializing_if = "Printed::is_empty")]
    printed: Printed,
}

#[derive(Default, Serialize)]
struct Printed {
    lines: usize,
    /// The first few lines that differ from each other.
    first: Vec<String>,
}

impl Printed {
    fn of(text: &str) -> Self {
        let mut printed = Self::default();
        for line in text.lines().filter(|line| !line.trim().is_empty()) {
            printed.lines += 1;
            if printed.first.len() < LINES_SHOWN && printed.first.iter().all(|other| other != line) {
                printed.first.push(line.to_owned());
            }
        }
        printed
    }

    fn is_empty(&self) -> bool {
        self.lines == 0
    }
}

impl Finding {
    fn row(&self) -> Vec<String> {
        let verdict = match &self.problem {
            Some(problem) => problem.lines().next().unwrap_or_default(),
            None if self.printed.is_empty() => "ok",
            None => "gave no wrong answer, but wrote to standard error; see below",
        };
        vec![self.name.clone(), self.kind.into(), verdict.into()]
    }

    /// What does not fit into its row: a traceback, and what it printed.
    fn details(&self) -> String {
        let Self { name, problem, printed: Printed { lines, first }, .. } = self;
        let mut text = String::new();
        if let Some((_, rest)) = problem.as_ref().and_then(|problem| problem.split_once('\n')) {
            text += &format!("\n`{name}` failed with:\n  {}\n", rest.replace('\n', "\n  "));
        }
        if *lines > 0 {
            text += &format!(
                "\n`{name}` wrote {lines} line(s) to standard error, first:\n  {}\n",
                first.join("\n  ")
            );
        }
        text
    }
}

impl Args {
    fn scenario(&self) -> Result<Scenario> {
        let mut scenario = self.scenario.as_ref().map_or_else(|| Ok(trial::scenario()), Scenario::load)?;
        self.set.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        Ok(scenario)
    }

    /// In a process of its own, which a crash may end.
    fn finding(&self, library: &Path, Added { name, kind }: Added) -> Result<Finding> {
        let mut command = own::program()?.command();
        command.arg("check").arg(library).arg(format!("--only={name}"));
        command.args(self.set.iter().map(|assignment| format!("--set={assignment}")));
        command.args(self.scenario.iter().flat_map(|path| ["--scenario".as_ref(), path.as_os_str()]));
        let output = command.stdout(Stdio::null()).output().map_err(Error::failure)?;
        let printed = String::from_utf8_lossy(&output.stderr);
        let message = last_error(&printed).filter(|_| matches!(output.status.code(), Some(1 | 2)));
        let own_bytes = message.map_or(0, |message| "error: ".len() + message.len());
        let printed = Printed::of(&printed[..printed.trim_end().len().saturating_sub(own_bytes)]);
        let problem = match (output.status.code(), message) {
            (Some(0), _) => None,
            (Some(_), Some(message)) => Some(message.replacen(&format!("plug-in `{name}`, "), "", 1)),
            _ => Some(format!(
                "it ended the process ({}); run `check --only {name}` in a debugger or valgrind",
                output.status
            )),
        };
        Ok(Finding { name, kind, problem, printed })
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let ((library, Contents { mut parts, .. }), scenario) = (plugins::load(&args.plugin)?, args.scenario()?);
    scenario.resolve()?;
    if let Some(name) = &args.only {
        let known = parts.iter().map(|part| &part.name);
        let part = parts.iter().find(|part| part.name == *name);
        trial::run(part.ok_or_else(|| Error::unknown("part", name, known).at("--only"))?, &scenario)?;
        parts.retain(|part| part.name == *name);
    }
    let finding = |part: Added| match args.only {
        Some(_) => {
            Ok(Finding { name: part.name, kind: part.kind, problem: None, printed: Printed::default() })
        }
        None => args.finding(&library, part),
    };
    let findings: Vec<Finding> = parts.into_iter().map(finding).collect::<Result<_>>()?;
    if json {
        print_json(&serde_json::json!({"parts": findings}))
    } else {
        let details: String = findings.iter().map(Finding::details).collect();
        print(&(align(&Vec::from_iter(findings.iter().map(Finding::row)), 3) + &details))
    }?;
    match findings.iter().filter(|finding| finding.problem.is_some()).count() {
        0 => Ok(()),
        count => Err(Error::input(format!("{count} of {} parts failed the check", findings.len()))
            .at(args.plugin.display())),
    }
}
