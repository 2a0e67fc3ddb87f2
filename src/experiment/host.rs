//! Doing one run, in either host.

use std::{
    env,
    path::{Path, PathBuf},
    process::Command,
};

use serde::{Deserialize, Serialize};

use super::files;
use crate::{
    Error, Result, Scenario,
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
    [folder.join(PROGRAM), folder.join("../../build").join(PROGRAM)].into_iter().find(|path| path.is_file()).ok_or_else(|| {
        Error::input(format!(
            "--host ndnsim needs the program {PROGRAM}; build it with `make ndnsim NDNSIM_DIR=<a built ndnSIM \
             tree>`, or name it in REELCACHE_SCENARIO"
        ))
    })
}

impl Host {
    /// With `segments`, a row for each segment is written to that file.
    pub fn run(
        self,
        scenario: &Scenario,
        scheme: &str,
        seed: u64,
        segments: Option<&Path>,
    ) -> Result<RunResult> {
        let (result, rows) = match self {
            Self::Fluid => in_fluid(scenario, Setup { scheme, seed, keep_segments: segments.is_some() })?,
            Self::Ndnsim => in_ndnsim(scenario, Setup { scheme, seed, keep_segments: segments.is_some() })?,
        };
        segments.map_or(Ok(()), |path| files::write(path, &rows)).map(|()| result)
    }
}

fn in_fluid(scenario: &Scenario, setup: Setup<'_>) -> Result<(RunResult, Vec<u8>)> {
    let mut engine = fluid::run_scenario(scenario, setup)?;
    Ok((engine.result(fluid::NAME), engine.segments_csv()?))
}

fn in_ndnsim(scenario: &Scenario, setup: Setup<'_>) -> Result<(RunResult, Vec<u8>)> {
    let program = ndnsim_program()?;
    let folder = tempfile::tempdir().map_err(Error::failure)?;
    let (out, rows) = (folder.path().join("result.json"), folder.path().join("segments.csv"));
    let flag = |name: &str, path: &Path| {
        [name.as_ref(), path.as_os_str()].into_iter().collect::<std::ffi::OsString>()
    };
    let settings = serde_json::to_string(&scenario.as_settings()?).map_err(Error::failure)?;
    let output = Command::new(&program)
        .args([flag("--scenario=", scenario.path()), flag("--out=", &out)])
        .args([
            format!("--scheme={}", setup.scheme),
            format!("--seed={}", setup.seed),
            format!("--set={settings}"),
        ])
        .args(setup.keep_segments.then(|| flag("--segments=", &rows)))
        .output()
        .map_err(|error| Error::failure(format!("cannot start it: {error}")).at(program.display()))?;
    let message = String::from_utf8_lossy(&output.stderr);
    match output.status.code() {
        Some(0) => {}
        Some(2) => return Err(Error::input(message.trim())),
        _ => {
            return Err(Error::failure(format!(
                "{PROGRAM} ended with {}: {}",
                output.status,
                message.trim()
            )));
        }
    }
    let rows = if setup.keep_segments { std::fs::read(rows).map_err(Error::failure)? } else { Vec::new() };
    Ok((json::typed(&json::read(&out, crate::input::text::BULK)?)?, rows))
}
