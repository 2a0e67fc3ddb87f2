//! Computes the optimal utility over the measured time, while viewings start and end.

use super::optimum::{self, Population};
use crate::model::World;

/// How often in the measured time the linear program is looked at.
pub const SAMPLES: f64 = 100.0;

/// What the viewings would be worth with no link in the way is integrated exactly. The samples only say
/// what share of that the network allows, so a chance lull at a sample does not lower the optimum.
#[derive(Default)]
pub struct Yardstick {
    /// That worth for each second now, and its integral from the warm-up until `since`.
    ideal: f64,
    integral: f64,
    since: f64,
    /// Summed over the samples: the optimum, and that worth.
    sums: (f64, f64),
    /// What the last optimum was worked out for, with the count of events before it.
    last: Option<((Population, usize), f64)>,
    largest_program: usize,
    /// Whether a program was larger, so that there is no optimum.
    gave_up: bool,
}

impl Yardstick {
    pub fn new(largest_program: usize) -> Self {
        Self { largest_program, ..Self::default() }
    }

    pub fn warning(&self) -> Option<String> {
        self.gave_up.then(|| {
            format!(
                "`optimal_utility` and `utility_ratio` are left out, since their linear program has over {} choices \
                 and may take hours; to wait for them, raise the scheme's option `largest_program`",
                self.largest_program
            )
        })
    }

    /// A viewing of this worth has begun, or with a negative one has ended.
    pub fn change(&mut self, world: &World, now: f64, worth: f64) {
        self.integral += self.ideal * (now - self.since.max(world.warmup.0)).max(0.0);
        (self.ideal, self.since) = (self.ideal + worth, now);
    }

    pub fn sample(&mut self, world: &World, now: f64, population: Population) {
        let choices_each = (world.caches().count() + world.origins.len()) * world.catalog.levels() as usize;
        self.gave_up |= population.len() * choices_each > self.largest_program;
        if self.gave_up {
            self.sums.0 = f64::NAN;
            return;
        }
        let state = (population, world.changes.iter().filter(|(at, _)| at.0 <= now).count());
        let known = self.last.take().filter(|(last, _)| *last == state).map(|(_, optimum)| optimum);
        let optimum = known.or_else(|| optimum::utility(world, &state.0, None)).unwrap_or(f64::NAN);
        self.sums = (self.sums.0 + optimum, self.sums.1 + self.ideal);
        self.last = Some((state, optimum));
    }

    /// For each second.
    pub fn mean(&mut self, world: &World, now: f64) -> f64 {
        self.change(world, now, 0.0);
        self.integral / (now - world.warmup.0) * self.sums.0 / self.sums.1
    }
}
