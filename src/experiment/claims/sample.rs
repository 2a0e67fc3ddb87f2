//! A figure by seed, and where more seeds of it can be had.

use std::sync::Arc;

use crate::experiment::statistics::Estimate;

/// Runs or plans that differ only in their seed, and that can be continued with more seeds.
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    pub name: Arc<str>,
    /// The most seeds that it may get.
    pub most: u64,
}

/// One figure at one point, by seed. Samples that are combined start at the same seed, and the shorter one sets
/// the length of the result.
#[derive(Debug, Clone, Default)]
pub struct Sample {
    pub values: Vec<f64>,
    /// What it was worked out from. Empty if its number of seeds is fixed.
    pub series: Vec<Series>,
}

impl Sample {
    pub fn new(values: impl IntoIterator<Item = f64>, series: &Option<Series>) -> Self {
        Self { values: values.into_iter().collect(), series: series.iter().cloned().collect() }
    }

    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self { values: self.values.iter().copied().map(change).collect(), series: self.series.clone() }
    }

    /// Seed by seed.
    pub fn with(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        let values = self.values.iter().zip(&other.values).map(|(&own, &other)| combine(own, other));
        let others = other.series.iter().filter(|series| !self.series.contains(series));
        Self { values: values.collect(), series: self.series.iter().chain(others).cloned().collect() }
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.with(other, |own, other| own - other)
    }

    /// Seed by seed, in per cent of the other.
    pub fn percent_above(&self, other: &Self) -> Self {
        self.with(other, |own, other| 100.0 * (own / other - 1.0))
    }

    pub fn percent_below(&self, other: &Self) -> Self {
        self.percent_above(other).map(|above| 0.0 - above)
    }

    /// The ratio of the two means, with each seed's share of its error to the first order. A mean of each seed's own
    /// ratio would be ruled by the seeds with the least divisor.
    pub fn ratio_to(&self, other: &Self) -> Self {
        let [own_mean, other_mean] =
            [self.with(other, |own, _| own), self.with(other, |_, other| other)].map(|side| side.mean());
        let ratio = own_mean / other_mean;
        self.with(other, |own, other| ratio + (own - ratio * other) / other_mean)
    }

    pub fn estimate(&self) -> Option<Estimate> {
        Estimate::of(self.values.iter().copied())
    }

    pub fn mean(&self) -> f64 {
        self.estimate().map_or(f64::NAN, |estimate| estimate.mean)
    }

    /// The number of seeds at the next look, if there may be one.
    pub fn next_look(&self) -> Option<u64> {
        let doubled = 2 * self.values.len() as u64;
        self.series.iter().map(|series| series.most).min().filter(|&most| doubled <= most).map(|_| doubled)
    }
}

/// Point by point.
pub fn paired(own: &[Sample], other: &[Sample], compare: fn(&Sample, &Sample) -> Sample) -> Vec<Sample> {
    own.iter().zip(other).map(|(own, other)| compare(own, other)).collect()
}

/// From each point to the next.
pub fn steps(points: &[Sample], compare: fn(&Sample, &Sample) -> Sample) -> Vec<Sample> {
    paired(points.get(1..).unwrap_or_default(), points, compare)
}

pub fn pick(points: &[Sample], which: &[usize]) -> Vec<Sample> {
    which.iter().map(|&index| points[index].clone()).collect()
}
