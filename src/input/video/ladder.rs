//! One bitrate ladder for periods that each have their own.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::input::oddities::Oddities;

/// A ladder that plays for less of the time is an advert's or a trailer's.
const LEAST_SHARE: f64 = 0.2;
/// Bitrates this close are one level, encoded twice.
const SAME_LEVEL: f64 = 0.05;

/// Which periods of a manifest give the ladder its bitrates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Ladder {
    /// Those with the ladder that plays longest.
    Main,
    /// All.
    Union,
}

/// What a period brings to the choice.
pub struct Share {
    /// Rising.
    pub bandwidths: Vec<u64>,
    pub seconds: f64,
    pub is_advert: bool,
}

/// By default: the ladder that plays longest, with the further levels of any other that has another number of
/// them and a period that plays for a good part of the time.
pub fn choose(periods: &[&Share], wanted: Option<Ladder>, oddities: &mut Oddities) -> Vec<u64> {
    // For each ladder, the seconds that are no advert's, and all its seconds.
    let mut times: BTreeMap<&[u64], (f64, f64)> = BTreeMap::new();
    let mut showings: BTreeMap<&[u64], Vec<f64>> = BTreeMap::new();
    for period in periods {
        showings.entry(&period.bandwidths).or_default().extend((!period.is_advert).then_some(period.seconds));
        let (own, all) = times.entry(&period.bandwidths).or_default();
        *own += if period.is_advert { 0.0 } else { period.seconds };
        *all += period.seconds;
    }
    let total: f64 = periods.iter().map(|period| period.seconds).sum();
    let longest = times.iter().max_by(|a, b| a.1.0.total_cmp(&b.1.0).then(a.1.1.total_cmp(&b.1.1)));
    let Some((&main, &(_, main_time))) = longest else { return Vec::new() };
    let mut ladder = main.to_vec();
    for &other in times.keys() {
        let time = longest_showing(&showings[other]);
        let is_new =
            |&&rate: &&u64| (rate as f64 / main[nearest(main, rate)] as f64 - 1.0).abs() > SAME_LEVEL;
        match wanted {
            Some(Ladder::Union) => ladder.extend(other),
            None if other.len() != main.len() && time >= LEAST_SHARE * total => {
                ladder.extend(other.iter().filter(is_new))
            }
            _ => {}
        }
    }
    ladder.sort_unstable();
    ladder.dedup();
    if wanted.is_none() && times.len() > 1 {
        let made = if ladder == main {
            let percent = 100.0 * main_time / total.max(f64::MIN_POSITIVE);
            format!(
                "all play at those that fill {percent:.0}% of the time; `ladder` = union takes every bitrate"
            )
        } else {
            "every period is given those of the long ones; `ladder` = main takes only the longest's"
                .to_owned()
        };
        oddities.add(None, &format!("the periods have different bitrates; {made}"));
    }
    ladder
}

/// The longest of a ladder's periods. Several of one length are an advert that is shown again, and count as none.
fn longest_showing(lengths: &[f64]) -> f64 {
    let longest = lengths.iter().copied().fold(0.0, f64::max);
    let is_repeated = lengths.len() > 1 && lengths.iter().all(|length| longest - length < 0.5);
    if is_repeated { 0.0 } else { longest }
}

/// The place of the nearest rate in a rising ladder.
pub fn nearest(ladder: &[u64], rate: u64) -> usize {
    let above = ladder.partition_point(|&other| other < rate).min(ladder.len() - 1);
    if above > 0 && ladder[above - 1].abs_diff(rate) < ladder[above].abs_diff(rate) {
        above - 1
    } else {
        above
    }
}
