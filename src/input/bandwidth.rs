//! Bandwidth traces: Sabre's JSON, two columns of time and rate, and Mahimahi's delivery times.

use std::{path::Path, sync::Arc};

use serde::Deserialize;

use super::{Reading, number, table::Table, text};
use crate::{
    Error, Result,
    model::{Bandwidth, BitRate, Seconds, Step},
};

const TIME: &str = "time|time_s|seconds|timestamp|time_ms|start|start_s";
const RATE: &str = "mbps|rate_mbps|bandwidth_mbps|throughput_mbps|rate|bandwidth|throughput";
const RATE_KBPS: &str = "kbps|rate_kbps|bandwidth_kbps|throughput_kbps";
/// What one line of Mahimahi's lets through.
const PACKET_BITS: f64 = 12_000.0;
/// Its lines are counted in steps of so many milliseconds.
const STEP_MS: u64 = 100;
/// No time in seconds and no rate in bps is as large.
const TOO_LARGE: f64 = 1e13;
/// A rate above this is one in bps that was taken for Mbps.
const FASTEST: f64 = 4e11;

pub struct Trace {
    pub format: &'static str,
    pub bandwidth: Bandwidth,
}

/// The trace in a file, or those in a folder, with their rates multiplied by `scale`.
pub fn read_all(name: &str, scale: f64, reading: &mut Reading) -> Result<Vec<Arc<Bandwidth>>> {
    if !(1e-6..=1e6).contains(&scale) {
        return Err(Error::input(format!("`trace_scale` is {scale}; it must be from 1e-6 to 1e6")));
    }
    let paths = reading.file_or_folder(name)?;
    let mut read = |path: &Path| {
        let empty = |error: Error| match error.to_string().ends_with("the file is empty") {
            true => Error::input("line 1: the file is empty").at(path.display()),
            false => error,
        };
        let text = reading.text(path, text::DESCRIPTION).map_err(empty)?;
        let trace = parse(path, &text, scale)?.ok_or_else(|| {
            let cause = "line 1: this is no bandwidth trace, which is Sabre's JSON list, two columns of seconds and \
                         Mbps, or Mahimahi's one column of milliseconds";
            Error::input(cause).at(path.display())
        })?;
        Ok(Arc::new(trace.bandwidth))
    };
    paths.iter().map(|path| read(path)).collect()
}

fn headed<'a>(path: &'a Path, text: &'a str) -> Option<Table<'a>> {
    Table::new(path, text, &[TIME, &format!("{RATE}|{RATE_KBPS}")]).ok()
}

fn table<'a>(path: &'a Path, text: &'a str) -> Option<Table<'a>> {
    let numbers = |cells: &[&str]| {
        let names: &[&'static str] = if cells.len() == 1 { &["ms"] } else { &["time", "mbps"] };
        (cells.len() <= 2 && cells.iter().copied().all(number::is_number)).then(|| names.to_vec())
    };
    Table::without_header(path, text, numbers).or_else(|| headed(path, text))
}

pub fn has_header(path: &Path, text: &str) -> bool {
    headed(path, text).is_some()
}

/// Whether the text begins as a trace does.
pub fn is_shown(path: &Path, text: &str) -> bool {
    if text.trim_start().starts_with('[') {
        text.contains("\"duration_ms\"")
    } else {
        table(path, text).is_some()
    }
}

/// `None` for text that is in none of the formats. An error names the file and the line.
pub fn parse(path: &Path, text: &str, scale: f64) -> Result<Option<Trace>> {
    let (format, steps) = if text.trim_start().starts_with('[') {
        ("Sabre's JSON", sabre(text).map_err(|error| error.at(path.display()))?)
    } else {
        let Some(table) = table(path, text) else { return Ok(None) };
        match table.find(TIME)? {
            Some(_) => ("time and rate", columns(table)?),
            None => ("Mahimahi", mahimahi(table)?),
        }
    };
    let whole = |cause: &str| {
        let lines = match text.trim_end().lines().count() {
            1 => "line 1".to_owned(),
            last => format!("line 1 to line {last}"),
        };
        Error::input(format!("{lines}: {cause}")).at(path.display())
    };
    let length = steps.last().map_or(0.0, |step| step.end);
    if length <= 0.0 {
        return Err(whole("the trace is empty: it covers no time"));
    }
    if length < 1e-4 * steps.len() as f64 {
        return Err(whole("the steps last under 0.1 ms on average; are the times in the right unit?"));
    }
    if steps.iter().any(|step| step.rate.0 > FASTEST) {
        return Err(whole("a rate is above 400 Gbps; two columns are in Mbps, unless the heading is `kbps`"));
    }
    let scaled = steps.into_iter().map(|step| Step { rate: BitRate(step.rate.0 * scale + 0.0), ..step });
    let bandwidth = Bandwidth::new(scaled).filter(|trace| trace.mean_rate().0 >= 1.0);
    let bandwidth = bandwidth.ok_or_else(|| whole("the rates are all zero, so nothing would ever arrive"))?;
    Ok(Some(Trace { format, bandwidth }))
}

fn check(value: f64, unit: f64) -> Result<f64, String> {
    match value * unit {
        ..0.0 => Err(format!("{value} is negative; it must be 0 or more")),
        TOO_LARGE.. => Err(format!("{value:e} is too large")),
        scaled => Ok(scaled),
    }
}

/// Checked as it is read, so that an error has its line.
#[derive(Deserialize)]
#[serde(try_from = "f64")]
struct Amount(f64);

impl TryFrom<f64> for Amount {
    type Error = String;
    fn try_from(value: f64) -> Result<Self, String> {
        check(value, 1e3).map(|_| Self(value))
    }
}

fn sabre(text: &str) -> Result<Vec<Step>> {
    #[derive(Deserialize)]
    struct Period {
        duration_ms: Amount,
        bandwidth_kbps: Amount,
        latency_ms: Option<Amount>,
    }
    let periods: Vec<Period> = serde_json::from_str(text).map_err(Error::input)?;
    if let Some(odd) =
        periods.iter().position(|period| period.latency_ms.is_some() != periods[0].latency_ms.is_some())
    {
        let line = text.match_indices('{').nth(odd).map_or(1, |(at, _)| 1 + text[..at].matches('\n').count());
        return Err(Error::input(format!("line {line}: give `latency_ms` in every period or in none")));
    }
    let mut end_ms = 0.0;
    let step = |period: Period| {
        end_ms += period.duration_ms.0;
        let round_trip = period.latency_ms.map(|latency| Seconds(latency.0 / 1e3));
        Step { end: end_ms / 1e3, rate: BitRate(period.bandwidth_kbps.0 * 1e3), round_trip }
    };
    Ok(periods.into_iter().map(step).collect())
}

/// As in Pensieve, a row's rate holds up to its time. Under the heading `start` it holds from then on.
fn columns(mut table: Table<'_>) -> Result<Vec<Step>> {
    let (time, time_unit) = (table.column(TIME)?, if table.find("time_ms")?.is_some() { 1e-3 } else { 1.0 });
    let (rate, rate_unit) = match table.find(RATE_KBPS)? {
        Some(column) => (column, 1e3),
        None => (table.column(RATE)?, 1e6),
    };
    let onward = table.find("start|start_s")?.is_some();
    let mut rows: Vec<(f64, f64)> = Vec::new();
    while let Some(row) = table.next_row()? {
        let read =
            |column, unit| check(row.real(column)?, unit).map_err(|cause| row.cell_error(column, cause));
        let at = read(time, time_unit)?;
        if let Some((before, _)) = rows.last().filter(|(before, _)| at < *before) {
            return Err(row.cell_error(time, format!("out of order: {at} s comes after {before} s")));
        }
        rows.push((at, read(rate, rate_unit)?));
    }
    let step = |pair: &[(f64, f64)]| {
        let rate = BitRate(pair[usize::from(!onward)].1);
        Step { end: pair[1].0 - rows[0].0, rate, round_trip: None }
    };
    Ok(rows.windows(2).map(step).collect())
}

/// Each line is a millisecond at whose end one packet may cross. The last is the trace's length.
fn mahimahi(mut table: Table<'_>) -> Result<Vec<Step>> {
    let column = table.column("ms")?;
    let (mut last, mut counts) = (0, Vec::<(u64, f64)>::new());
    while let Some(row) = table.next_row()? {
        check(row.real(column)?, 1.0).map_err(|cause| row.cell_error(column, cause))?;
        let at = row.whole(column)?;
        if at < std::mem::replace(&mut last, at) {
            return Err(row.cell_error(column, format!("out of order: {at} is below the line before")));
        }
        let start = at.saturating_sub(1) / STEP_MS * STEP_MS;
        match counts.last_mut() {
            Some((known, count)) if *known == start => *count += 1.0,
            _ => counts.push((start, 1.0)),
        }
    }
    let step = |end_ms: u64, rate| Step { end: end_ms as f64 / 1e3, rate: BitRate(rate), round_trip: None };
    let with_gap_before = |(start, count): (u64, f64)| {
        let end = last.min(start + STEP_MS);
        [step(start, 0.0), step(end, count * PACKET_BITS * 1e3 / (end - start) as f64)]
    };
    Ok(counts.into_iter().flat_map(with_gap_before).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLES: [&str; 6] = [
        "[{\"duration_ms\": 100, \"bandwidth_kbps\": 240},\n{\"duration_ms\": 200, \"bandwidth_kbps\": 0},\n\
         {\"duration_ms\": 50, \"bandwidth_kbps\": 720}]",
        "0\t9\n0.1\t0.24\n0.3\t0\n0.35\t0.72\n",
        "0;9\n0,1;0,24\n0,3;0\n0,35;0,72\n",
        "Time (ms),kbps\n1000,9\n1100,240\n1300,0\n1350,720\n",
        "start,mbps\n0,0.24\n0.1,0\n0.3,0.72\n0.35,9\n",
        "0\n100\n301\n301\n350\n",
    ];

    fn read(text: &str) -> Result<Option<Trace>> {
        parse(Path::new("t"), text, 1.0)
    }

    #[test]
    fn every_format_gives_the_same_steps() {
        for text in SAMPLES {
            let trace = read(text).unwrap().unwrap().bandwidth;
            let steps = trace.steps().map(|(length, step)| ((length * 1e3).round(), step.rate.0.round()));
            assert_eq!(Vec::from_iter(steps), [(100.0, 240e3), (200.0, 0.0), (50.0, 720e3)], "{text}");
        }
    }

    #[test]
    fn a_bad_trace_is_refused_with_its_line() {
        for (text, line, cause) in [
            ("[]", "line 1", "empty"),
            ("0 5\n", "line 1", "empty"),
            ("0\n0\n", "line 2", "empty"),
            ("0 0\n1 0\n2 0\n", "line 3", "all zero"),
            ("[{\"duration_ms\": 5, \"bandwidth_kbps\": 0}]", "line 1", "all zero"),
            ("0 1\n1 -2\n", "line 2", "negative"),
            ("1\n-2\n", "line 2", "negative"),
            ("[\n{\"duration_ms\": 5, \"bandwidth_kbps\": -1}\n]", "line 2", "negative"),
            ("0 1\n2 1\n1 1\n", "line 3", "out of order"),
            ("0 1\n1 2000000\n", "line 2", "in Mbps"),
            ("5\n9\n7\n", "line 3", "out of order"),
        ] {
            let error = read(text).err().unwrap().to_string();
            assert!(error.starts_with("t: ") && error.contains(line) && error.contains(cause), "{error}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::input::testing::seeded())]

        #[test]
        fn a_mangled_trace_is_refused_or_carries_something(text in crate::input::testing::mangled(&SAMPLES)) {
            match read(&text) {
                Ok(trace) => proptest::prop_assert!(trace.is_none_or(|trace| trace.bandwidth.mean_rate().0.is_normal())),
                Err(error) => proptest::prop_assert!(error.is_bad_input()),
            }
        }
    }
}
