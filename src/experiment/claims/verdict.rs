//! From figures by seed to a verdict, by a sequential test.
//!
//! A point is looked at up to five times, each time with twice the seeds, and each look uses a 99% interval. So all
//! five intervals cover the true value together at least 95% of the time, whenever the test stops. A claim holds if
//! at every point the interval lies on its side. It fails if at some point the interval lies on the other side, even
//! when widened for the number of points. A fixed number of seeds is one look, with a 95% interval.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::sample::{Sample, Series};
use crate::experiment::statistics::Estimate;

/// A size agrees with a published one if neither is more than this many times the other.
pub const LEEWAY: f64 = 1.5;
/// Where a paper gives the size of a lead, a lead counts from this share of that size on.
const LEAST_LEAD: f64 = 0.1;
/// The chance that a point's intervals miss its true value at any look.
const ERROR_RATE: f64 = 0.05;
pub const LOOKS: u32 = 5;
/// Figures that differ by less than this are equal.
const ROUNDING: f64 = 1e-9;
/// So many seeds must all tie before that counts as exact, if more can be had. Rare events also give ties.
const SEEDS_FOR_A_TIE: usize = 16;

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

/// What follows a figure, and the half-width of an interval at which no more seeds are added.
#[derive(Clone, Copy)]
pub struct Unit(pub &'static str, pub f64);

pub const PERCENT: Unit = Unit("%", 0.25);
pub const POINTS: Unit = Unit(" points", 0.25);

/// The verdict under one reading of something that the paper leaves open.
#[derive(Debug, Clone, Serialize)]
pub struct Reading {
    pub reading: String,
    pub verdict: Verdict,
    pub measured: String,
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub verdict: Verdict,
    pub measured: String,
    /// What the paper leaves open, if the readings of that disagree.
    pub turns_on: Option<&'static str>,
    pub readings: Vec<Reading>,
    /// The most seeds behind any of its points.
    pub seeds: usize,
    /// The seeds that could decide it.
    pub wanted: Vec<(Series, u64)>,
}

/// What one point must show.
#[derive(Clone, Copy)]
struct Target {
    /// The figure must lie strictly between the two.
    range: [f64; 2],
    /// The size that the paper gives, above zero.
    published: Option<f64>,
}

pub fn above(points: &[Sample], limit: f64, unit: Unit) -> Finding {
    within(points, [limit, f64::INFINITY], unit)
}

pub fn below(points: &[Sample], limit: f64, unit: Unit) -> Finding {
    within(points, [f64::NEG_INFINITY, limit], unit)
}

/// Strictly between the two.
pub fn within(points: &[Sample], range: [f64; 2], unit: Unit) -> Finding {
    judge(points, std::iter::repeat(Target { range, published: None }), unit)
}

/// Each point against its own published size.
pub fn sized(points: &[Sample], published: &[f64], unit: Unit) -> Finding {
    let target = |&size: &f64| Target { range: [size / LEEWAY, size * LEEWAY], published: Some(size) };
    judge(points, published.iter().map(target), unit)
}

/// Every point against a published range of sizes.
pub fn sized_between(points: &[Sample], [least, most]: [f64; 2], unit: Unit) -> Finding {
    let target = Target { range: [least / LEEWAY, most * LEEWAY], published: Some(least) };
    judge(points, std::iter::repeat(target), unit)
}

/// The direction of leads whose sizes the paper gives. Without the least lead, a tiny one would hold with some seeds,
/// and with others fail for including zero and excluding the published size.
pub fn leading(points: &[Sample], published: &[f64], unit: Unit) -> Finding {
    let target = |&size: &f64| Target { range: [LEAST_LEAD * size, f64::INFINITY], published: Some(size) };
    judge(points, published.iter().map(target), unit)
}

/// The interval of one look, when it is one of so many that must all be right.
fn interval(sample: &Sample, among: usize) -> Option<Estimate> {
    let estimate = sample.estimate()?;
    let looks = if sample.series.is_empty() { 1.0 } else { f64::from(LOOKS) };
    let widened = |half: f64| {
        let t = StudentsT::new(0.0, 1.0, estimate.n as f64 - 1.0).ok()?;
        Some(half * t.inverse_cdf(1.0 - ERROR_RATE / 2.0 / looks / among as f64) / t.inverse_cdf(0.975))
    };
    Some(Estimate { ci95: estimate.ci95.and_then(widened), ..estimate })
}

/// With the number of seeds for the next look, if the point is to have one.
fn judge_point(sample: &Sample, target: Target, points: usize, precision: f64) -> (Verdict, Option<u64>) {
    let (Some(own), Some(wide)) = (interval(sample, 1), interval(sample, points)) else {
        return (Verdict::Untested, None);
    };
    let (Some(half), [low, high]) = (own.ci95, target.range) else { return (Verdict::Undecided, None) };
    if low + ROUNDING < own.low() && own.high() < high - ROUNDING {
        return (Verdict::Holds, None);
    }
    if wide.high() < low - ROUNDING || high + ROUNDING < wide.low() {
        return (Verdict::Fails, None);
    }
    let is_tie = half <= ROUNDING;
    let goes_on = if is_tie { own.n < SEEDS_FOR_A_TIE } else { half > precision };
    if let Some(seeds) = sample.next_look().filter(|_| goes_on) {
        return (Verdict::Undecided, Some(seeds));
    }
    let lacks_size = target.published.is_some_and(|size| own.low() <= 0.0 && own.high() < size);
    (if is_tie || lacks_size { Verdict::Fails } else { Verdict::Undecided }, None)
}

/// With enough decimals for two digits of the mean.
fn show(estimate: Estimate) -> String {
    let size = estimate.mean.abs().max(estimate.ci95.unwrap_or(0.0));
    let mean = if size < ROUNDING { 0.0 } else { estimate.mean };
    let decimals = if size < ROUNDING { 0 } else { (1.0 - size.log10().floor()).clamp(1.0, 4.0) as usize };
    Estimate { mean, ..estimate }.show(decimals)
}

fn judge(points: &[Sample], targets: impl Iterator<Item = Target>, Unit(unit, precision): Unit) -> Finding {
    let (mut verdicts, mut wanted) = (Vec::new(), Vec::new());
    for (point, target) in points.iter().zip(targets) {
        let (verdict, seeds) = judge_point(point, target, points.len(), precision);
        verdicts.push(verdict);
        if let Some(seeds) = seeds {
            wanted.extend(point.series.iter().map(|series| (series.clone(), seeds)));
        }
    }
    let mut estimates = Vec::from_iter(points.iter().filter_map(|point| interval(point, 1)));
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
    let verdict = verdicts.into_iter().min().unwrap_or(Verdict::Untested);
    let seeds = points.iter().map(|point| point.values.len()).max().unwrap_or(0);
    Finding { seeds, wanted, ..Finding::of(verdict, measured) }.settled()
}

impl Finding {
    fn of(verdict: Verdict, measured: String) -> Self {
        Self { verdict, measured, turns_on: None, readings: Vec::new(), seeds: 0, wanted: Vec::new() }
    }

    /// For a worked example, in which nothing is drawn.
    pub fn exact(matches: bool, measured: String) -> Self {
        Self::of(if matches { Verdict::Holds } else { Verdict::Fails }, measured)
    }

    pub fn untested(why: &str) -> Self {
        Self::of(Verdict::Untested, why.into())
    }

    /// Only a finding that is undecided needs more seeds.
    fn settled(mut self) -> Self {
        if self.verdict != Verdict::Undecided {
            (self.wanted, self.turns_on) = (Vec::new(), None);
        }
        self
    }

    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { measured: format!("{name}: {}", self.measured), ..self }
    }

    /// Both must hold.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self {
            verdict: self.verdict.min(other.verdict),
            measured: format!("{}; {}", self.measured, other.measured),
            turns_on: self.turns_on.or(other.turns_on),
            readings: [self.readings, other.readings].concat(),
            seeds: self.seeds.max(other.seeds),
            wanted: [self.wanted, other.wanted].concat(),
        }
        .settled()
    }

    /// One claim under each reading of something that the paper leaves open. If they agree, that is the verdict. The
    /// claim turns on the reading only if two of them differ and neither merely lacks seeds.
    pub fn under<N: Into<String>>(open: &'static str, readings: impl IntoIterator<Item = (N, Self)>) -> Self {
        let mut all = Self::of(Verdict::Undecided, String::new());
        for (name, Self { verdict, measured, seeds, wanted, .. }) in readings {
            all.readings.push(Reading { reading: name.into(), verdict, measured });
            all.seeds = all.seeds.max(seeds);
            all.wanted.extend(wanted);
        }
        let differ = |verdicts: Vec<Verdict>| verdicts.iter().any(|&verdict| verdict != verdicts[0]);
        let verdicts = || all.readings.iter().map(|reading| reading.verdict);
        let is_split = differ(verdicts().collect());
        if !is_split {
            all.verdict = verdicts().next().unwrap_or(Verdict::Untested);
        }
        all.turns_on =
            differ(verdicts().filter(|&verdict| verdict != Verdict::Undecided).collect()).then_some(open);
        let described = |Reading { reading, verdict, measured }: &Reading| {
            let verdict = if is_split { format!(" [{}]", verdict.name()) } else { String::new() };
            format!("{reading}: {measured}{verdict}")
        };
        all.measured = Vec::from_iter(all.readings.iter().map(described)).join("; ");
        all
    }
}
