//! One duration for segments that each have their own.

use std::collections::BTreeMap;

use crate::{
    Error, Result,
    input::oddities::Oddities,
    model::{Bytes, Seconds},
};

/// So many segments in a row, and the seconds that each lasts.
pub type Run = (u32, f64);

/// How far the commonest duration may move a video's length, and how far if only the last segment is short.
const TOLERANCES: (f64, f64) = (0.01, 0.05);

/// How long a video's segments last.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Timing {
    Unknown,
    Stated(Seconds),
    /// Worked out, so a scenario may give another.
    Derived(Seconds),
}

impl Timing {
    pub fn duration(self) -> Option<Seconds> {
        match self {
            Self::Unknown => None,
            Self::Stated(duration) | Self::Derived(duration) => Some(duration),
        }
    }

    /// The commonest duration, if that keeps the video's length and so its bytes. Otherwise the mean.
    pub fn of(runs: &[Run], oddities: &mut Oddities) -> Result<Self> {
        let mut counts: BTreeMap<u64, u64> = BTreeMap::new();
        for &(count, seconds) in runs {
            if !(1e-6..1e9).contains(&seconds) {
                return Err(Error::input(format!("a segment cannot last {seconds:e} s")));
            }
            *counts.entry(seconds.to_bits()).or_default() += u64::from(count);
        }
        let durations = || counts.iter().map(|(&bits, &count)| (f64::from_bits(bits), count));
        let Some((usual, usual_count)) = durations().max_by_key(|(_, count)| *count) else {
            return Ok(Self::Unknown);
        };
        let count: u64 = counts.values().sum();
        if usual_count == count {
            return Ok(Self::Stated(Seconds(usual)));
        }
        let mean = durations().map(|(seconds, count)| seconds * count as f64).sum::<f64>() / count as f64;
        let only_last = usual_count + 1 == count && runs.last().is_some_and(|run| run.1 < usual);
        let tolerance = if only_last { TOLERANCES.1 } else { TOLERANCES.0 };
        let (duration, which) = match (usual / mean - 1.0).abs() <= tolerance {
            true => (usual, "the commonest"),
            false => ((mean * 1e6).round() / 1e6, "the mean"),
        };
        let (least, most) = durations()
            .fold((usual, usual), |(least, most), (seconds, _)| (least.min(seconds), most.max(seconds)));
        let made = format!("all are played as {duration} s, {which}, unless `segment_duration` sets another");
        oddities.add(None, &format!("segments last from {least:.3} s to {most:.3} s; {made}"));
        Ok(Self::Derived(Seconds(duration)))
    }
}

/// The segments that it takes to cover a length. Declared lengths are rounded, so a sliver is none.
pub fn covering(length: f64, duration: f64) -> u32 {
    (length / duration - 1e-6).ceil() as u32
}

/// The least of the levels' numbers of segments, with a warning if they differ.
pub fn shortest(
    counts: impl Iterator<Item = u32> + Clone,
    line: usize,
    oddities: &mut Oddities,
) -> Option<u32> {
    let (least, most) = counts.clone().min().zip(counts.max())?;
    if least != most {
        oddities.add(
            line,
            &format!("the representations have {least} to {most} segments; the first {least} are used"),
        );
    }
    Some(least)
}

/// The time at which each segment ends.
fn ends(runs: &[Run]) -> impl Iterator<Item = f64> {
    let durations = runs.iter().flat_map(|&(count, seconds)| std::iter::repeat_n(seconds, count as usize));
    durations.scan(0.0, |now, seconds| {
        *now += seconds;
        Some(*now)
    })
}

/// A level's sizes on the segments `onto` of another level, each with the bytes that play in its time. `None` if the
/// two levels are cut at the same times, so that the sizes fit as they are.
pub fn regroup(
    own: &[Run],
    sizes: &[Option<Bytes>],
    onto: &[Run],
    oddities: &mut Oddities,
) -> Option<Vec<Option<Bytes>>> {
    /// Cuts that lie less than this share of a segment apart are the same cut.
    const SAME_CUT: f64 = 0.25;
    let (own_first, first) = (own.first()?.1, onto.first()?.1);
    let own_ends: Vec<f64> = ends(own).take(sizes.len()).collect();
    let cuts: Vec<f64> = ends(onto).take(sizes.len()).collect();
    // A last segment may be short in one level alone.
    let mut compared = own_ends.iter().zip(&cuts).take(cuts.len().saturating_sub(1).max(1));
    if compared.all(|(own, cut)| (own - cut).abs() <= SAME_CUT * first) {
        return None;
    }
    oddities.add(None, &format!(
        "one level has segments of {own_first:.3} s and another of {first:.3} s; all are cut as the latter, each with the bytes of its time"
    ));
    let (mut regrouped, mut at, mut now) = (Vec::new(), 0, 0.0);
    for cut in cuts {
        let (start, mut bytes) = (now, Some(0.0));
        while at < own_ends.len() && now < cut {
            let (begun, until) =
                (at.checked_sub(1).map_or(0.0, |before| own_ends[before]), own_ends[at].min(cut));
            let share = (until - now) / (own_ends[at] - begun);
            bytes = bytes.zip(sizes[at]).map(|(sum, size)| sum + size.0 as f64 * share);
            at += usize::from(own_ends[at] <= cut);
            now = until;
        }
        // Past the level's end, a segment gets the size of its bitrate.
        let is_covered = now > start;
        regrouped.push(bytes.filter(|_| is_covered).map(|bytes| Bytes((bytes.round() as u64).max(1))));
    }
    Some(regrouped)
}
