//! Fluid runs in worker processes, one for each core. Python runs one hook at a time in a process, so threads
//! would leave all cores but one idle.
//!
//! A worker loads the plug-ins once. It reads the experiment and then the numbers of jobs from its standard
//! input, and answers on its standard output, all as lines of JSON.

use std::{
    env,
    io::{self, BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
};

use serde::{Deserialize, Serialize};

use super::{
    Host, Manifest, own, plugins,
    progress::{Progress, say},
};
use crate::{Error, Result, engine::RunResult, ffi};

/// Starts each answer, since a plug-in may write to standard output too.
const MARK: &str = "reelcache-worker ";

#[derive(Serialize, Deserialize)]
enum Answer {
    /// The share of the run that is done.
    Progress(f64),
    Done(Box<RunResult>),
    Failed {
        message: String,
        bad_input: bool,
    },
}

pub fn are_needed(manifest: &Manifest) -> bool {
    manifest.host == Host::Fluid && count(manifest) > 1 && ffi::plugins::has_python()
}

fn count(manifest: &Manifest) -> usize {
    rayon::current_num_threads().min(manifest.jobs.len())
}

/// Returns the results in the order of the jobs.
pub fn run_all(manifest: &Manifest, folder: Option<&Path>, progress: &Progress) -> Vec<Result<RunResult>> {
    let pool = Pool { manifest, folder, progress, next: AtomicUsize::new(0) };
    let mut results: Vec<_> = thread::scope(|scope| {
        let threads: Vec<_> = (0..count(manifest)).map(|_| scope.spawn(|| pool.work())).collect();
        threads.into_iter().flat_map(|thread| thread.join().expect("a worker's thread panicked")).collect()
    });
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

struct Pool<'a> {
    manifest: &'a Manifest,
    folder: Option<&'a Path>,
    progress: &'a Progress,
    /// The first job that no worker has taken.
    next: AtomicUsize,
}

impl Pool<'_> {
    fn take(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|&index| index < self.manifest.jobs.len())
    }

    fn command(&self) -> Result<Command> {
        let mut command = own::program()?.command();
        command.arg("worker").stdin(Stdio::piped()).stdout(Stdio::piped());
        for library in plugins::loaded()? {
            command.arg("--plugin").arg(&library.path);
        }
        // numpy and torch would otherwise start a thread for each core in each worker.
        command.env("OMP_NUM_THREADS", env::var_os("OMP_NUM_THREADS").unwrap_or("1".into()));
        Ok(command)
    }

    /// Keeps one worker busy until no job is left. A worker that crashes costs its job, and is replaced.
    fn work(&self) -> Vec<(usize, Result<RunResult>)> {
        let (mut results, mut job) = (Vec::new(), self.take());
        while job.is_some() {
            let status = self.command().and_then(|mut command| {
                let feed = |child: &mut Child| _ = self.feed(child, &mut job, &mut results);
                ffi::children::run(&mut command, feed).map_err(Error::failure)
            });
            if let Some(index) = job {
                let ended = |status| Error::failure(format!("the run's process ended with {status}"));
                results.push((index, Err(status.map_or_else(|error| error.at("a worker"), ended))));
                job = self.take();
            }
        }
        results
    }

    /// Leaves in `job` the job that the worker had when it stopped answering.
    fn feed(
        &self,
        child: &mut Child,
        job: &mut Option<usize>,
        results: &mut Vec<(usize, Result<RunResult>)>,
    ) -> io::Result<()> {
        let (mut input, output) =
            child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let mut lines = BufReader::new(output).split(b'\n');
        let mut relay = |watch: &mut dyn FnMut(f64)| -> io::Result<Result<RunResult>> {
            loop {
                let line = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
                match line.strip_prefix(MARK.as_bytes()).map(serde_json::from_slice).transpose()? {
                    Some(Answer::Progress(share)) => watch(share),
                    Some(Answer::Done(result)) => return Ok(Ok(*result)),
                    Some(Answer::Failed { message, bad_input: true }) => {
                        return Ok(Err(Error::input(message)));
                    }
                    Some(Answer::Failed { message, .. }) => return Ok(Err(Error::failure(message))),
                    None if line.is_empty() => {}
                    None => say(String::from_utf8_lossy(&line)),
                }
            }
        };
        writeln!(input, "{}", serde_json::to_string(&(self.manifest, self.folder))?)?;
        while let Some(index) = *job {
            writeln!(input, "{index}")?;
            results.push((index, self.progress.during(&mut relay)?));
            *job = self.take();
        }
        // The worker ends at the end of its input, and a plug-in in C may write its buffered lines only then.
        drop(input);
        relay(&mut |_| {}).map(drop)
    }
}

fn answer(answer: &Answer) -> Result<()> {
    let line = serde_json::to_string(answer).map_err(Error::failure)?;
    writeln!(io::stdout(), "\n{MARK}{line}").map_err(Error::failure)
}

/// The worker's side. If the plug-ins could not be `loaded`, each job fails with that cause.
pub fn serve(loaded: Result<()>) -> Result<()> {
    let mut lines = io::stdin().lines().map_while(io::Result::ok);
    let (manifest, folder): (Manifest, Option<PathBuf>) =
        serde_json::from_str(&lines.next().unwrap_or_default()).map_err(Error::input)?;
    let ready = loaded.and_then(|()| plugins::check_loaded(&manifest.plugins));
    for line in lines {
        let job = line.parse().ok().and_then(|index: usize| manifest.jobs.get(index));
        let job = job.ok_or_else(|| Error::input(format!("there is no job `{line}`")))?;
        let mut told = 0.0;
        let watch = &mut |share: f64| {
            if share >= told + 0.001 {
                told = share;
                _ = answer(&Answer::Progress(share));
            }
        };
        answer(&match ready.clone().and_then(|()| manifest.watch_job(job, folder.as_deref(), watch)) {
            Ok(result) => Answer::Done(Box::new(result)),
            Err(error) => Answer::Failed { message: error.to_string(), bad_input: error.is_bad_input() },
        })?;
    }
    Ok(())
}
