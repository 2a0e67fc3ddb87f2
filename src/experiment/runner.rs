//! Doing an experiment's runs on all cores, and keeping each as it ends.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use rayon::prelude::*;
use serde::Serialize;

use super::{Job, Manifest, files, progress::Progress, summary};
use crate::{
    Error, Result,
    engine::{RESULT_FORMAT, RunResult},
    error,
    input::{json, scenario::Point},
};

/// A finished run with its place in the sweep.
#[derive(Debug, Clone, Serialize)]
pub struct Run {
    #[serde(skip)]
    pub point_index: usize,
    pub point: Point,
    /// Names its files under runs/ and segments/.
    pub key: String,
    #[serde(flatten)]
    pub result: RunResult,
}

/// The runs that ended well, and the others, in the order of the manifest.
pub struct Outcome {
    pub runs: Vec<Run>,
    pub failures: Vec<(Job, Error)>,
}

impl Outcome {
    /// What the runs found amiss, each once.
    pub fn warnings(&self) -> Vec<String> {
        let all = self.runs.iter().flat_map(|run| run.result.warnings.iter().cloned());
        BTreeSet::from_iter(all).into_iter().chain(summary::unlike_runs(&self.runs)).collect()
    }
}

fn result_path(folder: &Path, job: &Job) -> PathBuf {
    folder.join("runs").join(format!("{}.json", job.key))
}

fn segments_path(folder: &Path, job: &Job) -> PathBuf {
    folder.join("segments").join(format!("{}.csv", job.key))
}

impl Manifest {
    /// Does one run, unless the folder has it already.
    pub fn run_job(&self, job: &Job, folder: Option<&Path>) -> Result<RunResult> {
        Progress::new(1).during(|watch| self.watch_job(job, folder, watch))
    }

    fn watch_job(&self, job: &Job, folder: Option<&Path>, watch: &mut dyn FnMut(f64)) -> Result<RunResult> {
        let segments = folder.filter(|_| self.segments).map(|folder| segments_path(folder, job));
        if let Some(folder) = folder.filter(|_| segments.as_ref().is_none_or(|path| path.is_file()))
            && self.program.as_ref().is_none_or(|program| program.is_current(job, folder))
            && let Ok(stored) = json::stored(&result_path(folder, job), RESULT_FORMAT)
        {
            return Ok(stored);
        }
        let run = || match &self.program {
            Some(program) => {
                // An old result must not pass for that of the new inputs, if this run is cut short.
                folder.map(|folder| std::fs::remove_file(result_path(folder, job)));
                program.run(job, self.point_of(job)?, folder)
            }
            None => {
                self.host.run(&self.scenario_for(job)?, &job.scheme, job.seed, segments.as_deref(), watch)
            }
        };
        let result = error::catch_bugs(run)?;
        folder.map_or(Ok(()), |folder| files::write_json(&result_path(folder, job), &result))?;
        Ok(result)
    }

    /// Takes over the results that another experiment's folder has of the same runs.
    pub fn adopt(&self, folder: &Path, other: &Path) -> Result<()> {
        for job in self.jobs.iter().filter(|job| !result_path(folder, job).exists()) {
            if let Ok(bytes) = std::fs::read(result_path(other, job)) {
                files::write(&result_path(folder, job), &bytes)?;
            }
        }
        Ok(())
    }

    /// Its progress is shown on standard error.
    pub fn run_all(&self, folder: Option<&Path>) -> Outcome {
        let progress = Progress::new(self.jobs.len());
        let run = |job: &Job| progress.during(|watch| self.watch_job(job, folder, watch));
        self.outcome(self.jobs.par_iter().with_max_len(1).map(run).collect())
    }

    /// What a folder holds of this experiment.
    pub fn collect(&self, folder: &Path) -> Outcome {
        let read = |job: &Job| match result_path(folder, job) {
            path if path.exists() => json::stored(&path, RESULT_FORMAT),
            _ => Err(Error::failure("has no result yet")),
        };
        self.outcome(self.jobs.iter().map(read).collect())
    }

    /// The runs that gave no result, with each cause once for all its seeds.
    pub fn describe_failures(&self, outcome: &Outcome) -> String {
        let mut text = format!("{} of {} runs gave no result", outcome.failures.len(), self.jobs.len());
        let alike = |(a, first): &(Job, Error), (b, second): &(Job, Error)| {
            (a.point, &a.scheme, first) == (b.point, &b.scheme, second)
        };
        for same in outcome.failures.chunk_by(alike) {
            let (job, error) = &same[0];
            let seeds: Vec<String> = same.iter().map(|(job, _)| job.seed.to_string()).collect();
            let point =
                self.points.get(job.point).map(summary::point_label).filter(|label| !label.is_empty());
            let point = point.map_or(String::new(), |label| format!(" at {label}"));
            text += &format!("\n{}{point}, seed {}: {error}", job.scheme, seeds.join(", "));
        }
        text
    }

    fn outcome(&self, results: Vec<Result<RunResult>>) -> Outcome {
        let mut outcome = Outcome { runs: Vec::new(), failures: Vec::new() };
        for (job, result) in self.jobs.iter().zip(results) {
            let point = self.points.get(job.point).cloned().unwrap_or_default();
            match result {
                Ok(result) => {
                    outcome.runs.push(Run { point_index: job.point, point, key: job.key.clone(), result })
                }
                Err(error) => outcome.failures.push((job.clone(), error)),
            }
        }
        outcome
    }
}
