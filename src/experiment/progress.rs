//! How far an experiment has got, on standard error: a bar on a terminal, and elsewhere a line now and then.

use std::{
    fmt::Display,
    io::{self, Write},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Duration,
};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

/// The steps of the bar for each run.
const STEPS: u64 = 100_000;
/// The seconds before the first line, and the most between two. Until then each comes twice as late.
const FIRST_LINE: u64 = 10;
const LONGEST_SILENCE: u64 = 300;

/// Writes a line to standard error. Unlike `eprintln!`, it does not end the command if the reader has gone.
pub fn say(line: impl Display) {
    _ = writeln!(io::stderr(), "{line}");
}

pub struct Progress {
    bar: ProgressBar,
    runs: u64,
    ended: AtomicU64,
    /// In seconds since the start.
    next_line: AtomicU64,
    /// Whether a program that draws its own bar has asked for a line every second.
    every_second: bool,
}

impl Progress {
    pub fn new(runs: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:40} {percent}%, {msg}, {eta} left");
        let bar = ProgressBar::new(STEPS * runs as u64)
            .with_style(style.unwrap_or(ProgressStyle::default_bar()))
            .with_message(format!("0/{runs} runs"))
            .with_finish(ProgressFinish::AndClear);
        let every_second = std::env::var_os("REELCACHE_PROGRESS_LINES").is_some();
        let next_line = AtomicU64::new(if every_second { 0 } else { FIRST_LINE });
        Self { bar, runs: runs as u64, ended: AtomicU64::new(0), next_line, every_second }
    }

    /// Does one run, which may say what share of it is done.
    pub fn during<T>(&self, run: impl FnOnce(&mut dyn FnMut(f64)) -> T) -> T {
        let mut done = 0;
        let result = run(&mut |share| {
            let now = ((share * STEPS as f64) as u64).clamp(done, STEPS);
            self.advance(now - std::mem::replace(&mut done, now));
        });
        self.bar.set_message(format!("{}/{} runs", self.ended.fetch_add(1, Relaxed) + 1, self.runs));
        self.advance(STEPS - done);
        result
    }

    fn advance(&self, steps: u64) {
        self.bar.inc(steps);
        if self.bar.is_hidden()
            && let Some(line) = self.line_due(self.bar.elapsed())
        {
            say(line);
        }
    }

    fn line_due(&self, elapsed: Duration) -> Option<String> {
        let (seconds, share) = (elapsed.as_secs(), self.bar.position() as f64 / (STEPS * self.runs) as f64);
        let silence = if self.every_second { 1 } else { seconds.min(LONGEST_SILENCE) };
        let later = |due| (seconds >= due && share < 1.0).then_some(seconds + silence);
        self.next_line.fetch_update(Relaxed, Relaxed, later).ok()?;
        let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - share) / share);
        let left = left.map_or(String::new(), |left| format!(", about {} left", HumanDuration(left)));
        Some(format!("progress: {:.0}%, {}{left}", (100.0 * share).floor(), self.bar.message()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_tells_the_time_left_within_a_run_and_the_next_comes_twice_as_late() {
        let progress = Progress::new(2);
        let lines = progress.during(|watch| {
            watch(0.5);
            [9, 10, 19, 20].map(|seconds| progress.line_due(Duration::from_secs(seconds)))
        });
        assert_eq!(lines[1].as_deref(), Some("progress: 25%, 0/2 runs, about 30 seconds left"));
        assert_eq!(lines.map(|line| line.is_some()), [false, true, false, true]);
    }
}
