//! The running sums behind a run's figures.

use super::Seconds;

/// The most points that a time series has. Each is a whole number of seconds long.
const MAX_STEPS: f64 = 300.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Mean {
    pub sum: f64,
    pub count: f64,
}

impl Mean {
    pub fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1.0;
    }

    pub fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.count += other.count;
    }

    /// NaN if nothing was added.
    pub fn get(self) -> f64 {
        self.sum / self.count
    }
}

/// A tally for each step of a run, the warm-up included.
#[derive(Debug, Clone, Default)]
pub struct Steps<T> {
    /// In seconds.
    pub length: f64,
    end: f64,
    tallies: Vec<T>,
}

impl<T: Clone + Default> Steps<T> {
    /// A run with no end in sight has one step.
    pub fn new(Seconds(end): Seconds) -> Self {
        let length = (end / MAX_STEPS).ceil().clamp(1.0, f64::MAX);
        let count = if end.is_finite() { (end / length).ceil() as usize } else { 1 };
        Self { length, end, tallies: vec![T::default(); count.max(1)] }
    }

    pub fn at(&mut self, now: f64) -> &mut T {
        let last = self.tallies.len() - 1;
        &mut self.tallies[((now / self.length) as usize).min(last)]
    }

    /// Each step that a stretch of time touches, with the seconds that fall in it.
    pub fn over(&mut self, from: f64, to: f64, mut add: impl FnMut(&mut T, f64)) {
        let steps =
            (from / self.length) as usize..((to / self.length).ceil() as usize).min(self.tallies.len());
        for index in steps {
            let start = index as f64 * self.length;
            add(&mut self.tallies[index], to.min(start + self.length) - from.max(start));
        }
    }

    /// A figure for each step, from its tally and its length.
    pub fn column(&self, figure: impl Fn(&T, f64) -> f64) -> Vec<Option<f64>> {
        let length = |index: usize| self.length.min(self.end - index as f64 * self.length);
        let values = self.tallies.iter().enumerate().map(|(index, tally)| figure(tally, length(index)));
        values.map(|value| value.is_finite().then_some(value)).collect()
    }
}
