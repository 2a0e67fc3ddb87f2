//! The optimum over the measured time, as viewings come and go.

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
}

impl Yardstick {
    /// A viewing of this worth has begun, or with a negative one has ended.
    pub fn change(&mut self, world: &World, now: f64, worth: f64) {
        self.integral += self.ideal * (now - self.since.max(world.warmup.0)).max(0.0);
        (self.ideal, self.since) = (self.ideal + worth, now);
    }

    pub fn sample(&mut self, world: &World, now: f64, population: Population) {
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
