//! From figures by seed to a verdict.
//!
//! A claim holds if at every point the 95% interval lies on its side. It fails if at some point the
//! interval lies on the other side, even when widened for the number of points. Otherwise it is undecided.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::experiment::statistics::Estimate;

/// A size agrees with a published one if neither is more than this many times the other.
pub const LEEWAY: f64 = 1.5;

/// Ordered so that the verdict on several conditions together is the least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Fails,
    Untested,
    Undecided,
    Holds,
}

impl Verdict {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// One figure at one point, by seed. Samples that are combined list the same seeds in the same order.
#[derive(Debug, Clone, Default)]
pub struct Sample(pub Vec<f64>);

impl Sample {
    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self(self.0.iter().copied().map(change).collect())
    }

    /// Seed by seed.
    pub fn with(&self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(&own, &other)| combine(own, other)).collect())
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

    pub fn estimate(&self) -> Option<Estimate> {
        Estimate::of(self.0.iter().copied())
    }

    pub fn mean(&self) -> f64 {
        self.estimate().map_or(f64::NAN, |estimate| estimate.mean)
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

#[derive(Debug, Clone)]
pub struct Finding {
    pub verdict: Verdict,
    pub measured: String,
    /// What the paper leaves out, if the verdict turns on that.
    pub turns_on: Option<&'static str>,
}

pub fn above(points: &[Sample], limit: f64, unit: &str) -> Finding {
    within(points, [limit, f64::INFINITY], unit)
}

pub fn below(points: &[Sample], limit: f64, unit: &str) -> Finding {
    within(points, [f64::NEG_INFINITY, limit], unit)
}

/// Strictly between the two.
pub fn within(points: &[Sample], range: [f64; 2], unit: &str) -> Finding {
    judge(points, &vec![range; points.len()], unit)
}

/// Each point against its own published size.
pub fn sized(points: &[Sample], published: &[f64], unit: &str) -> Finding {
    judge(points, &Vec::from_iter(published.iter().map(|size| [size / LEEWAY, size * LEEWAY])), unit)
}

/// Every point against a published range of sizes.
pub fn sized_between(points: &[Sample], [least, most]: [f64; 2], unit: &str) -> Finding {
    within(points, [least / LEEWAY, most * LEEWAY], unit)
}

fn judge_point(estimate: Option<Estimate>, [low, high]: [f64; 2], points: usize) -> Verdict {
    let Some(Estimate { mean, ci95, n }) = estimate else { return Verdict::Untested };
    let (Some(half), Ok(t)) = (ci95, StudentsT::new(0.0, 1.0, n as f64 - 1.0)) else {
        return Verdict::Undecided;
    };
    let wide = half * t.inverse_cdf(1.0 - 0.025 / points as f64) / t.inverse_cdf(0.975);
    if low < mean - half && mean + half < high {
        Verdict::Holds
    } else if mean + wide < low || high < mean - wide {
        Verdict::Fails
    } else {
        Verdict::Undecided
    }
}

/// With enough decimals for two digits of the mean.
fn show(estimate: Estimate) -> String {
    let size = estimate.mean.abs().max(estimate.ci95.unwrap_or(0.0));
    estimate.show(if size < 1e-9 { 0 } else { (1.0 - size.log10().floor()).clamp(1.0, 4.0) as usize })
}

fn judge(points: &[Sample], ranges: &[[f64; 2]], unit: &str) -> Finding {
    let judged =
        points.iter().zip(ranges).map(|(point, &range)| judge_point(point.estimate(), range, points.len()));
    let verdicts = Vec::from_iter(judged);
    let mut estimates = Vec::from_iter(points.iter().filter_map(Sample::estimate));
    let measured = if estimates.len() <= 3 {
        Vec::from_iter(estimates.into_iter().map(show)).join(", ") + unit
    } else {
        estimates.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        let count = |wanted| verdicts.iter().filter(|&&verdict| verdict == wanted).count();
        let tally = match [count(Verdict::Holds), count(Verdict::Fails)] {
            [all, _] if all == points.len() => format!("{all} points"),
            [clear, against] => format!("of {} points, {clear} for and {against} against", points.len()),
        };
        format!("{} to {}{unit} ({tally})", show(estimates[0]), show(estimates[estimates.len() - 1]))
    };
    Finding { verdict: verdicts.into_iter().min().unwrap_or(Verdict::Untested), measured, turns_on: None }
}

impl Finding {
    /// For a worked example, in which nothing is drawn.
    pub fn exact(matches: bool, measured: String) -> Self {
        Self { verdict: if matches { Verdict::Holds } else { Verdict::Fails }, measured, turns_on: None }
    }

    pub fn untested(why: &str) -> Self {
        Self { verdict: Verdict::Untested, measured: why.into(), turns_on: None }
    }

    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { measured: format!("{name}: {}", self.measured), ..self }
    }

    /// Both must hold.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        let verdict = self.verdict.min(other.verdict);
        let turns_on = self.turns_on.or(other.turns_on).filter(|_| verdict == Verdict::Undecided);
        Self { verdict, measured: format!("{}; {}", self.measured, other.measured), turns_on }
    }

    /// The same claim under another reading of what the paper leaves out. It is decided only if both agree.
    #[must_use]
    pub fn or_read(self, what: &'static str, other: Self) -> Self {
        let agree = self.verdict == other.verdict;
        if agree { self.and(other) } else { self.and(other).left_open(what) }
    }

    /// Whatever was measured, the paper leaves out something that could reverse it.
    #[must_use]
    pub fn left_open(self, what: &'static str) -> Self {
        Self { verdict: Verdict::Undecided, turns_on: Some(what), ..self }
    }
}
