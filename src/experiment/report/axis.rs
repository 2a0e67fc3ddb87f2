//! Axes: their range, their scale and their ticks.

use super::{
    chart::{Look, Scale},
    labels::{self, Labels},
};
use crate::experiment::statistics::Estimate;

/// Up to this many values of a sweep each get a tick of their own.
const OWN_TICKS: usize = 10;

#[derive(Debug, Clone)]
pub struct Axis {
    low: f64,
    high: f64,
    is_log: bool,
    /// In rising order, each with its text.
    pub ticks: Vec<(f64, String)>,
    pub title: String,
    /// Whether the ticks are names, of which none may be left out.
    pub has_names: bool,
}

/// A number without the noise of binary fractions.
pub fn number(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    let is_plain = rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs());
    if is_plain { rounded.to_string() } else { format!("{rounded:e}") }.replace('-', "−")
}

/// The least of 1, 2 and 5 times a power of ten that divides a length into at most so many steps.
fn step(length: f64, most: f64) -> f64 {
    let power = 10f64.powf((length / most).log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power * most >= length).unwrap_or(10.0)
}

fn round_ticks(low: f64, high: f64, step: f64) -> Vec<(f64, String)> {
    let counts = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    counts.take(20).map(|count| count as f64 * step).map(|value| (value, number(value))).collect()
}

/// Round ticks from zero, each with its text.
pub fn ticks_up_to(most: f64) -> Vec<(f64, String)> {
    round_ticks(0.0, most, step(most, 8.0))
}

/// The most that a figure of this title can be, if it is a share.
fn ceiling(title: &str) -> Option<f64> {
    let words = Vec::from_iter(title.split(|letter: char| !letter.is_alphabetic()));
    let is_share = words.iter().any(|word| ["ratio", "share", "fairness"].contains(word));
    if title.contains("(%)") { Some(100.0) } else { is_share.then_some(1.0) }
}

/// Whether a logarithmic axis spreads these values, which are in rising order, clearly more evenly.
fn suits_log(values: &[f64]) -> bool {
    let unevenness = |scale: fn(f64) -> f64| {
        let gaps = || values.windows(2).map(|pair| scale(pair[1]) - scale(pair[0]));
        gaps().map(|gap| (gap / gaps().sum::<f64>()).powi(2)).sum::<f64>()
    };
    (3..=200).contains(&values.len())
        && values[values.len() - 1] >= 10.0 * values[0]
        && 1.2 * unevenness(f64::ln) < unevenness(|x| x)
}

impl Axis {
    /// An axis that covers these values and their intervals. It leaves zero out only if that is far off, and
    /// `from_zero` is false. An interval is cut where the figure cannot go: below zero, or for a share above its most.
    pub fn of_values(title: &str, labels: &Labels, values: &[Estimate], from_zero: bool) -> Self {
        let values = Vec::from_iter(values.iter().filter(|value| value.high().is_finite()));
        let least = |of: fn(&Estimate) -> f64| values.iter().map(|value| of(value)).fold(f64::MAX, f64::min);
        let most = |of: fn(&Estimate) -> f64| values.iter().map(|value| of(value)).fold(f64::MIN, f64::max);
        let (mut low, mut high) = (least(Estimate::low), most(Estimate::high));
        let is_positive = least(|value| value.mean) >= 0.0;
        let top = ceiling(title).filter(|top| is_positive && most(|value| value.mean) <= top * (1.0 + 1e-9));
        high = high.min(top.unwrap_or(f64::MAX));
        if is_positive && (from_zero || low < 0.5 * high || high - low < 1e-4 * high) {
            low = 0.0;
        } else if high < 0.0 && (from_zero || high - low < -1e-4 * low) {
            high = 0.0;
        }
        if high <= low {
            (low, high) = (0.0, 1.0);
        }
        let step = step(high - low, 6.0);
        let (low, high) = ((low / step + 1e-9).floor() * step, (high / step - 1e-9).ceil() * step);
        let high = high.min(top.unwrap_or(f64::MAX));
        let ticks = round_ticks(low, high, step);
        Self { low, high, is_log: false, ticks, title: labels.axis(title, ""), has_names: false }
    }

    /// The axis along which lines run, and the place on it of each tick's name if the chart has those.
    pub fn of_places(title: &str, names: &[String], places: &[f64], look: &Look) -> (Self, Vec<f64>) {
        let is_renamed = names.iter().any(|name| look.labels.has(name));
        let (named, unit) = match labels::quantities(names) {
            _ if names.is_empty() => (Vec::new(), ""),
            Some(found) if !is_renamed => found,
            _ => {
                let places = Vec::from_iter((0..names.len()).map(|place| place as f64));
                let ticks =
                    places.iter().zip(names).map(|(&at, name)| (at, look.labels.value(name))).collect();
                let (high, title) = (names.len() as f64 - 0.5, look.labels.axis(title, ""));
                return (Self { low: -0.5, high, is_log: false, ticks, title, has_names: true }, places);
            }
        };
        let mut values = if names.is_empty() { places.to_vec() } else { named.clone() };
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        values.dedup();
        let (first, last) = values.first().zip(values.last()).map_or((0.0, 1.0), |(&a, &b)| (a, b));
        let is_log = first > 0.0
            && last > first
            && look.x_scale.map_or_else(|| suits_log(&values), |scale| scale == Scale::Log);
        let ticks = if values.len() <= OWN_TICKS && values.iter().all(|&value| number(value).len() < 7) {
            values.iter().map(|&value| (value, number(value))).collect()
        } else if is_log && last >= 5.0 * first {
            let factors: &[f64] = if last < 1e3 * first { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let powers = (first.log10().floor() as i32..=last.log10() as i32).map(|power| 10f64.powi(power));
            let round = powers.flat_map(|power| factors.iter().map(move |factor| factor * power));
            round.filter(|value| (first..=last).contains(value)).map(|value| (value, number(value))).collect()
        } else if last > first {
            let reach = if is_log { 0.0 } else { 0.02 * (last - first) };
            round_ticks(first - reach, last + reach, step(last - first, 7.0))
        } else {
            vec![(first, number(first))]
        };
        let (first, last) = if is_log { (first.ln(), last.ln()) } else { (first, last) };
        let pad = if last > first { 0.05 * (last - first) } else { 0.5 * first.abs().max(1.0) };
        let title = look.labels.axis(title, unit);
        (Self { low: first - pad, high: last + pad, is_log, ticks, title, has_names: false }, named)
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_log { value.ln() } else { value };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(names: &[&str]) -> (Axis, Vec<f64>) {
        let names = Vec::from_iter(names.iter().map(|&name| name.to_owned()));
        let (axis, values) = Axis::of_places("caches.0.size", &names, &[], &Look::default());
        let shares = values.iter().map(|&value| axis.share(value)).collect();
        (axis, shares)
    }

    #[test]
    fn sizes_are_drawn_to_scale_or_on_a_log_axis() {
        let (axis, at) = places(&["500MB", "1GB", "2GB"]);
        assert_eq!(axis.title, "Cache size (GB)");
        assert!(((at[2] - at[1]) / (at[1] - at[0]) - 2.0).abs() < 1e-9);
        let (axis, at) = places(&["5%", "10%", "20%", "50%", "100%"]);
        assert_eq!(axis.title, "Cache size (% of the catalogue)");
        assert!(((at[3] - at[2]) / (at[1] - at[0]) - 2.5f64.log2()).abs() < 1e-9);
        assert!(!places(&["0B", "1MB", "10MB", "100MB"]).0.is_log);
        assert!(
            places(&["5", "10", "100"]).0.is_log && !places(&["10", "20", "40", "60", "80", "100"]).0.is_log
        );
        assert!(places(&["5MB", "10%"]).0.has_names);
    }

    #[test]
    fn a_share_stays_within_its_bounds_however_wide_its_interval() {
        let wide = [Estimate { mean: 0.6, ci95: Some(6.4), n: 2 }];
        let range = |title| {
            let axis = Axis::of_values(title, &Labels::default(), &wide, false);
            (axis.low, axis.high)
        };
        assert_eq!(
            [range("hit ratio"), range("byte_hit_ratio"), range("hops")],
            [(0.0, 1.0), (0.0, 1.0), (0.0, 8.0)]
        );
    }
}
