//! Running the command, and judging what it cost.

#![allow(dead_code, reason = "each benchmark uses a part of this")]

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
    time::Instant,
};

use serde_json::Value;
use wait4::Wait4;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// What one program printed, and what it took with the programs that it started.
#[derive(Clone)]
pub struct Measured {
    pub output: String,
    pub wall_s: f64,
    pub cpu_s: f64,
    pub peak_mb: f64,
}

impl Measured {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.output).unwrap()
    }

    /// Of the first run.
    pub fn metric(&self, name: &str) -> f64 {
        self.json()["runs"][0]["metrics"][name].as_f64().unwrap()
    }
}

/// The mean of `values`, and half its interval for Student's `t`.
pub fn mean_and_half(values: &[f64], t: f64) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, t * (squares / (count * (count - 1.0))).sqrt())
}

pub fn measure(command: &mut Command) -> Measured {
    let (file, start) = (tempfile::NamedTempFile::new().unwrap(), Instant::now());
    let mut child = command.stdout(file.reopen().unwrap()).spawn().unwrap();
    let used = child.wait4().unwrap();
    assert!(used.status.success(), "{command:?}: {}", used.status);
    Measured {
        wall_s: start.elapsed().as_secs_f64(),
        cpu_s: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        peak_mb: used.rusage.maxrss as f64 / 1e6,
        output: fs::read_to_string(file).unwrap(),
    }
}

/// The quickest of a few tries.
pub fn best_of(tries: usize, command: &mut Command) -> Measured {
    (0..tries).map(|_| measure(command)).min_by(|a, b| a.wall_s.total_cmp(&b.wall_s)).unwrap()
}

pub fn reelcache(job: &str, file: impl AsRef<Path>) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
    command.current_dir(ROOT).args([job, "--json"]).arg(file.as_ref());
    command
}

/// A file for a benchmark's own use.
pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

pub fn scenario(name: &str, document: &Value) -> PathBuf {
    fs::write(scratch(name), document.to_string()).unwrap();
    scratch(name)
}

/// `$PYTHON`, or else python3, if it has the package. Otherwise says what is skipped.
pub fn python_with(package: &str) -> Option<impl Fn() -> Command> {
    let python = || Command::new(env::var_os("PYTHON").unwrap_or("python3".into()));
    let found =
        python().arg(format!("-cimport {package}")).output().is_ok_and(|output| output.status.success());
    if !found {
        println!("SKIPPED: the comparison with {package}; install it with pip, in python3 or in $PYTHON");
    }
    found.then_some(python)
}

/// The tree that `make bench` has built the module against. Without one, says what is skipped.
pub fn ndnsim_tree(what: &str) -> Option<PathBuf> {
    let built = Path::new(ROOT).join("build/reelcache-scenario").exists();
    let tree = env::var_os("NDNSIM_DIR").map(PathBuf::from).filter(|tree| built && tree.exists());
    if tree.is_none() {
        println!("SKIPPED: {what}; run `make bench` with a built ndnSIM at NDNSIM_DIR");
    }
    tree
}

/// Prints each figure beside its target, and remembers whether any was missed.
#[derive(Default)]
pub struct Targets {
    missed: bool,
}

impl Targets {
    pub fn check(&mut self, met: bool, line: &str) {
        self.missed |= !met;
        println!("{} {line}", if met { "met   " } else { "MISSED" });
    }

    pub fn at_most(&mut self, what: &str, value: f64, most: f64) {
        self.check(value <= most, &format!("{what}: {value:.3} (at most {most})"));
    }

    pub fn at_least(&mut self, what: &str, value: f64, least: f64) {
        self.check(value >= least, &format!("{what}: {value:.2} (at least {least})"));
    }

    pub fn verdict(&self) -> ExitCode {
        if self.missed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
    }
}
