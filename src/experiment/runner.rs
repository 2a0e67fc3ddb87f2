//! Doing an experiment's runs on all cores, and keeping each as it ends.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    fs,
    path::{Path, PathBuf},
    rc::Rc,
};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    Job, Manifest,
    files::{self, Pieces},
    progress::{Progress, say},
    summary, workers,
};
use crate::{
    Error, Result,
    detail::{self, Outlet},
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

/// A run's file. Those of earlier releases have no key.
#[derive(Serialize, Deserialize)]
struct Stored<R> {
    #[serde(flatten)]
    result: R,
    key: Option<String>,
    /// The `--detail` that its tables were written under.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    detail_step: Option<String>,
}

/// Each of a run's files, by its path in the folder.
impl Job {
    fn result_path(&self) -> PathBuf {
        format!("runs/{}.json", self.key).into()
    }

    fn segments_path(&self) -> PathBuf {
        format!("segments/{}.csv", self.key).into()
    }

    fn detail_path(&self) -> PathBuf {
        Path::new("detail").join(&self.key)
    }

    /// The hashes of the files that a user's program has read.
    pub(super) fn inputs_path(&self) -> PathBuf {
        format!("runs/{}.inputs.json", self.key).into()
    }

    /// What a user's program has written.
    pub(super) fn written_path(&self) -> PathBuf {
        Path::new("files").join(&self.key)
    }

    /// The result is last, since it marks a run as whole.
    pub(super) fn files(&self) -> [PathBuf; 5] {
        [
            self.segments_path(),
            self.detail_path(),
            self.inputs_path(),
            self.written_path(),
            self.result_path(),
        ]
    }

    fn has_detail(&self, folder: &Path) -> bool {
        detail::FILES.iter().all(|name| folder.join(self.detail_path()).join(name).is_file())
    }

    pub(super) fn is_stored(&self, folder: &Path) -> bool {
        folder.join(self.result_path()).exists()
    }

    /// Its result in a folder. A file that holds another run is refused.
    fn stored(&self, folder: &Path) -> Result<Stored<RunResult>> {
        let path = folder.join(self.result_path());
        if !path.exists() {
            return Err(Error::failure("has no result yet"));
        }
        let stored: Stored<RunResult> = json::stored(&path, RESULT_FORMAT)?;
        let Stored { result, key, .. } = &stored;
        if (&result.scheme, result.seed) == (&self.scheme, self.seed)
            && key.as_ref().is_none_or(|key| *key == self.key)
        {
            return Ok(stored);
        }
        let key = key.as_ref().map_or(String::new(), |key| format!(", key {key}"));
        let cause = format!("holds another run ({}, seed {}{key})", result.scheme, result.seed);
        Err(Error::input(cause).at(path.display()))
    }
}

impl Manifest {
    /// Does one run, unless the folder has it already.
    pub fn run_job(&self, job: &Job, folder: Option<&Path>) -> Result<RunResult> {
        Progress::new(1).during(|watch| self.watch_job(job, folder, watch))
    }

    pub(super) fn watch_job(
        &self,
        job: &Job,
        folder: Option<&Path>,
        watch: &mut dyn FnMut(f64),
    ) -> Result<RunResult> {
        let segments = folder.filter(|_| self.segments).map(|folder| folder.join(job.segments_path()));
        let detail = folder.and(self.detail.as_deref());
        if let Some(folder) = folder.filter(|_| segments.as_ref().is_none_or(|path| path.is_file()))
            && self.program.as_ref().is_none_or(|program| program.is_current(job, folder))
            && folder.join(job.result_path()).is_file()
        {
            match job.stored(folder) {
                Ok(stored)
                    if detail.is_none() || (stored.detail_step == self.detail && job.has_detail(folder)) =>
                {
                    return Ok(stored.result);
                }
                Ok(_) => {}
                Err(error) => say(format_args!("warning: {error}; the run is done again")),
            }
        }
        let (pieces, place) =
            (Rc::new(RefCell::new(Pieces::default())), folder.map(|folder| folder.join(job.detail_path())));
        let append = {
            let pieces = Rc::clone(&pieces);
            move |name: &str, text: &str| {
                place.iter().for_each(|place| pieces.borrow_mut().append(place.join(name), text))
            }
        };
        let streamed = detail.map(|step| (step, Outlet(Some(Box::new(append.clone())))));
        let run = || match &self.program {
            Some(program) => {
                // An old result must not pass for that of the new inputs, if this run is cut short.
                folder.map(|folder| fs::remove_file(folder.join(job.result_path())));
                program.run(job, self.point_of(job)?, detail, folder)
            }
            None => self.host.run(
                &self.scenario_for(job)?,
                &job.scheme,
                job.seed,
                segments.as_deref(),
                streamed,
                watch,
            ),
        };
        let mut result = error::catch_bugs(run)?;
        let tables = std::mem::take(&mut result.detail);
        let Some(folder) = folder else { return Ok(result) };
        for (name, text) in detail::FILES.into_iter().filter_map(|name| Some((name, tables.get(name)?))) {
            append(name, text);
        }
        pieces.take().finish()?;
        let stored = Stored { result: &result, key: Some(job.key.clone()), detail_step: self.detail.clone() };
        files::write_json(&folder.join(job.result_path()), &stored)?;
        Ok(result)
    }

    /// Removes the folder's results of these runs, so that each is done again even if the command is interrupted.
    pub fn discard(&self, folder: &Path) -> Result<()> {
        let mut stored =
            self.jobs.iter().map(|job| folder.join(job.result_path())).filter(|path| path.exists());
        stored.try_for_each(|path| {
            std::fs::remove_file(&path).map_err(|error| Error::input(error).at(path.display()))
        })
    }

    /// Takes over the results that another experiment's folder has of the same runs.
    pub fn adopt(&self, folder: &Path, other: &Path) -> Result<()> {
        let wanted = self.jobs.iter().filter(|job| job.is_stored(other) && !job.is_stored(folder));
        wanted.flat_map(Job::files).try_for_each(|path| files::copy(&other.join(&path), &folder.join(&path)))
    }

    /// Its progress is shown on standard error.
    pub fn run_all(&self, folder: Option<&Path>) -> Outcome {
        let progress = Progress::new(self.jobs.len());
        if workers::are_needed(self) {
            return self.outcome(workers::run_all(self, folder, &progress));
        }
        let run = |job: &Job| progress.during(|watch| self.watch_job(job, folder, watch));
        self.outcome(self.jobs.par_iter().with_max_len(1).map(run).collect())
    }

    /// What a folder holds of this experiment. `fresh` has runs that need not be read, and the causes of failures.
    pub fn collect(&self, folder: &Path, fresh: Option<&Outcome>) -> Outcome {
        let runs = fresh.iter().flat_map(|fresh| &fresh.runs).map(|run| (&run.key, Ok(&run.result)));
        let failures =
            fresh.iter().flat_map(|fresh| &fresh.failures).map(|(job, error)| (&job.key, Err(error)));
        let known: HashMap<_, _> = runs.chain(failures).collect();
        let read = |job: &Job| match known.get(&job.key) {
            Some(known) => known.cloned().map_err(Error::clone),
            None => job.stored(folder).map(|stored| stored.result),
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
