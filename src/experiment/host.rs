//! Doing one run, in either host.

use std::{
    env,
    fs::{self, File},
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use serde::{Deserialize, Serialize};

use super::{files, plugins};
use crate::{
    Error, Result, Scenario,
    detail::Outlet,
    engine::{RunResult, Setup},
    fluid,
    input::json,
};

const PROGRAM: &str = "reelcache-scenario";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Host {
    /// Flows that share the links; needs no ns-3
    Fluid,
    /// Packets, in ndnSIM
    Ndnsim,
}

/// Where the ns-3 module's program is.
pub fn ndnsim_program() -> Result<PathBuf> {
    if let Some(path) = env::var_os("REELCACHE_SCENARIO").map(PathBuf::from) {
        let missing =
            || Error::input(format!("REELCACHE_SCENARIO names {}, which is not a file", path.display()));
        return if path.is_file() { Ok(path) } else { Err(missing()) };
    }
    let folder = env::current_exe().ok().and_then(|path| Some(path.parent()?.to_owned())).unwrap_or_default();
    let on_path = env::var_os("PATH").unwrap_or_default();
    let folders = [folder.clone(), folder.join("../../build")].into_iter().chain(env::split_paths(&on_path));
    folders.map(|folder| folder.join(PROGRAM)).find(|path| path.is_file()).ok_or_else(|| {
        Error::input(format!(
            "--host ndnsim needs the program {PROGRAM}; build it with `make ndnsim NDNSIM_DIR=<a built ndnSIM \
             tree>`, and put it on the PATH or name it in REELCACHE_SCENARIO"
        ))
    })
}

impl Host {
    /// With `segments`, a row for each segment is written to that file. With `detail`, the result has tables in steps
    /// of that length. `watch` is told what share is done.
    pub fn run(
        self,
        scenario: &Scenario,
        scheme: &str,
        seed: u64,
        segments: Option<&Path>,
        detail: Option<(&str, Outlet)>,
        watch: &mut dyn FnMut(f64),
    ) -> Result<RunResult> {
        let setup = Setup { scheme, seed, keep_segments: segments.is_some() };
        let (result, rows) = match self {
            Self::Fluid => in_fluid(scenario, setup, detail, watch)?,
            Self::Ndnsim => in_ndnsim(scenario, setup, detail.map(|(step, _)| step), watch)?,
        };
        segments.map_or(Ok(()), |path| files::write(path, &rows)).map(|()| result)
    }
}

fn in_fluid(
    scenario: &Scenario,
    setup: Setup<'_>,
    detail: Option<(&str, Outlet)>,
    watch: &mut dyn FnMut(f64),
) -> Result<(RunResult, Vec<u8>)> {
    let detail = detail.map(|(step, outlet)| step.parse().map(|step| (step, outlet))).transpose()?;
    let mut engine = fluid::watch_scenario(scenario, setup, detail, watch)?;
    Ok((engine.result(fluid::NAME), engine.segments_csv()?))
}

fn in_ndnsim(
    scenario: &Scenario,
    setup: Setup<'_>,
    detail: Option<&str>,
    watch: &mut dyn FnMut(f64),
) -> Result<(RunResult, Vec<u8>)> {
    let program = ndnsim_program()?;
    let folder = tempfile::tempdir().map_err(Error::failure)?;
    let (out, rows) = (folder.path().join("result.json"), folder.path().join("segments.csv"));
    let flag = |name: &str, path: &Path| {
        [name.as_ref(), path.as_os_str()].into_iter().collect::<std::ffi::OsString>()
    };
    let settings = serde_json::to_string(&scenario.as_settings()?).map_err(Error::failure)?;
    let errors = folder.path().join("errors.txt");
    let mut command = Command::new(&program);
    command
        .args([flag("--scenario=", scenario.path()), flag("--out=", &out)])
        .args([
            format!("--scheme={}", setup.scheme),
            format!("--seed={}", setup.seed),
            format!("--set={settings}"),
        ])
        .args(setup.keep_segments.then(|| flag("--segments=", &rows)))
        .args(detail.map(|step| format!("--ReelDetail={}", step.replace(' ', ""))))
        .args(plugins::loaded()?.iter().map(|library| flag("--ReelPlugin=", &library.path)))
        .env("REELCACHE_PROGRESS", "1")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(File::create(&errors).map_err(Error::failure)?);
    let status = crate::ffi::children::run(&mut command, |child| {
        let out = child.stdout.take().into_iter();
        let lines = out.flat_map(|out| BufReader::new(out).split(b'\n').map_while(Result::ok));
        lines
            .filter_map(|line| str::from_utf8(&line).ok()?.strip_prefix("done ")?.parse().ok())
            .for_each(watch);
    });
    let status =
        status.map_err(|error| Error::failure(format!("cannot start it: {error}")).at(program.display()))?;
    plugins::check_unchanged()?;
    let message = String::from_utf8_lossy(&fs::read(errors).map_err(Error::failure)?).into_owned();
    match status.code() {
        Some(0) => {}
        Some(2) => return Err(Error::input(message.trim())),
        _ => {
            return Err(Error::failure(format!("{PROGRAM} ended with {}: {}", status, message.trim())));
        }
    }
    let rows = if setup.keep_segments { fs::read(rows).map_err(Error::failure)? } else { Vec::new() };
    Ok((json::typed(&json::read(&out, crate::input::text::BULK)?)?, rows))
}
