//! Bandwidth traces: Sabre's JSON, Mahimahi's delivery times, and any table of times or durations with rates or sizes.

mod folder;
mod layout;
mod likely;
mod rows;
#[cfg(test)]
mod tests;

use std::{path::Path, sync::Arc};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::layout::{Found, ROLES, Sign};
use super::{
    Reading, json,
    oddities::Oddities,
    reading::in_file,
    table::{Column, Columns, Description, Separator, Table, Units},
    text,
};
use crate::{
    Error, Result,
    model::{Bandwidth, BitRate, Seconds, Step},
};

pub const FORMATS: &str = "Sabre's JSON list, Mahimahi's column of milliseconds, a log of six columns, or a table of \
                           times and rates, whose `columns` and `units` can be named";
/// In a table other than Mahimahi's.
const MOST_ROWS: usize = 5_000_000;
/// What one line of Mahimahi's lets through.
const PACKET_BITS: f64 = 12_000.0;
/// Its lines are counted in steps of so many milliseconds.
const STEP_MS: u64 = 100;
/// No time in seconds and no rate in bps is as large.
const TOO_LARGE: f64 = 1e13;
/// A rate above this is one in bps that was taken for Mbps.
const FASTEST: f64 = 4e11;

/// A bandwidth trace or a folder of them: a name, or an object that also says how to read them.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub struct TraceSpec(#[schemars(with = "WrittenTrace")] Value);

/// For the schema only: reading through an untagged enum would hide which key is wrong.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "describes the forms and is never built")]
enum WrittenTrace {
    Name(String),
    File(Box<TraceFile>),
}

impl TraceSpec {
    pub fn file(&self) -> Result<TraceFile> {
        match self.0.as_str() {
            Some(name) => Ok(TraceFile { file: name.to_owned(), ..TraceFile::default() }),
            None => json::typed(&self.0),
        }
    }
}

/// A bandwidth trace or a folder of them, and how to read them.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a file's name, or an object with `file`")]
pub struct TraceFile {
    pub file: String,
    /// For each role, the heading of its column or its number from 1. The roles are time or duration, rate or size, and latency.
    #[serde(default)]
    columns: Columns,
    /// For each role, the unit of its column, whatever the heading says.
    #[serde(default)]
    units: Units,
    separator: Option<Separator>,
    /// Whether the first row is a header, for a table that does not show it.
    header: Option<bool>,
    /// How long each row lasts, in a table without times.
    interval: Option<Seconds>,
    /// The form of the dates, as for strptime, such as %d/%m/%Y %H:%M:%S.
    time_format: Option<String>,
}

#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only `inspect` shows the format and the units"))]
pub struct Trace {
    pub format: &'static str,
    pub units: String,
    pub bandwidth: Bandwidth,
    pub oddities: Oddities,
}

fn text(path: &Path, reading: &mut Reading) -> Result<String> {
    reading.text(path, text::DESCRIPTION).map_err(|error| {
        match error.to_string().ends_with("the file is empty") {
            true => Error::input("line 1: the file is empty").at(path.display()),
            false => error,
        }
    })
}

impl TraceFile {
    /// The trace in the file, or those in the folder, with their rates multiplied by `scale`.
    pub fn resolve(&self, scale: f64, reading: &mut Reading) -> Result<Vec<Arc<Bandwidth>>> {
        if !(1e-6..=1e6).contains(&scale) {
            return Err(Error::input(format!("`trace_scale` is {scale}; it must be from 1e-6 to 1e6")));
        }
        if reading.is_folder(&self.file) {
            let traces = self.read_folder(&reading.path(&self.file), scale, reading)?;
            return Ok(traces.into_iter().map(|trace| Arc::new(trace.bandwidth)).collect());
        }
        let path = reading.file(&self.file);
        let trace = self.parse(&path, &text(&path, reading)?, scale)?.ok_or_else(|| {
            Error::input(format!("line 1: this is no bandwidth trace, which is {FORMATS}")).at(path.display())
        })?;
        reading.warnings.extend(trace.oddities.into_warnings(&path));
        Ok(vec![Arc::new(trace.bandwidth)])
    }

    /// The traces' oddities go to the reading's warnings.
    pub fn read_folder(&self, path: &Path, scale: f64, reading: &mut Reading) -> Result<Vec<Trace>> {
        folder::read(self, path, scale, reading)
    }

    /// `None` for text that is in none of the formats. An error names the file and the line.
    pub fn parse(&self, path: &Path, text: &str, scale: f64) -> Result<Option<Trace>> {
        let mut oddities = Oddities::default();
        let description = Description {
            columns: self.columns.clone(),
            units: self.units.clone(),
            separator: self.separator,
            header: self.header,
        }
        .checked(&ROLES)?;
        let steps =
            self.steps(path, text, &description, &mut oddities).map_err(|error| in_file(path, error))?;
        let Some((steps, format, units)) = steps else { return Ok(None) };
        Ok(Some(Trace { format, units, bandwidth: checked(path, text, steps, scale)?, oddities }))
    }

    fn steps(
        &self,
        path: &Path,
        text: &str,
        description: &Description,
        oddities: &mut Oddities,
    ) -> Result<Option<rows::Steps>> {
        let is_described =
            description.has_layout() || !description.units.is_empty() || self.interval.is_some();
        if is_json_list(text) && description.columns.is_empty() {
            if is_described {
                return Err(Error::input(
                    "Sabre's JSON states its own units; leave out the keys beside `file`",
                ));
            }
            return Ok(Some((sabre(text)?, "Sabre's JSON", "ms and kbps".to_owned())));
        }
        let Some(found) = layout::find(path, text, description, self.interval.is_some())? else {
            return Ok(None);
        };
        let layout = found.table.layout();
        if found.is_doubtful && layout.headed && found.sign == Sign::TwoColumns {
            let names = layout.headings.join("` and `");
            oddities
                .add(None, &format!("`{names}` are taken for the time and the rate; `columns` names others"));
        } else if found.is_doubtful && found.table.body().0 > 0 && !description.has_layout() {
            oddities
                .add(found.table.body().0, "the lines down to here are taken for a title, and passed over");
        }
        if found.sign == Sign::OneColumn && self.interval.is_none() && description.units.is_empty() {
            return Ok(Some((mahimahi(found.table, oddities)?, "Mahimahi", "ms".to_owned())));
        }
        rows::read(found, self, oddities).map(Some)
    }
}

fn is_json_list(text: &str) -> bool {
    text.trim_start().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', ']']))
}

pub fn has_header(path: &Path, text: &str) -> bool {
    layout::headed(path, text, &Description::default()).is_some()
}

fn found<'a>(path: &'a Path, text: &'a str) -> Option<Found<'a>> {
    layout::find(path, text, &Description::default(), false).ok()?
}

/// Whether the text begins as a trace does.
pub fn is_shown(path: &Path, text: &str) -> bool {
    if is_json_list(text) {
        text.contains("\"duration_ms\"")
    } else {
        found(path, text).is_some_and(|found| !found.is_doubtful)
    }
}

/// Whether it has the rows of a trace, if only under a title or under headings that we do not know.
pub fn may_be(path: &Path, text: &str) -> bool {
    found(path, text).is_some()
}

/// For two columns that could be links too: `None` if they cannot be a trace, and otherwise whether they stand under
/// a header of their own, with times that rise from row to row.
#[cfg(feature = "cli")]
pub fn rivals_links(path: &Path, text: &str) -> Option<bool> {
    /// Two words above fewer rows than this are as likely a title as a header.
    const MANY_ROWS: usize = 20;
    let Found { mut table, is_doubtful, .. } =
        found(path, text).filter(|found| found.sign == Sign::TwoColumns)?;
    let mut times = Vec::new();
    while let Some(row) = table.next_row().ok()? {
        times.push(row.real(Column(0)).ok()?);
    }
    let (layout, is_rising) = (table.layout(), times.is_sorted_by(|a, b| a < b));
    let is_header = layout.headed && (layout.delimiter != b' ' || times.len() >= MANY_ROWS);
    (times.is_sorted() && times.first() < times.last() && (is_rising || !is_doubtful)).then_some(is_header)
}

/// Refuses steps that no link could have.
fn checked(path: &Path, text: &str, steps: Vec<Step>, scale: f64) -> Result<Bandwidth> {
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
        return Err(whole(
            "the steps last under 0.1 ms on average; are the times in the right unit? `units.time` sets another",
        ));
    }
    if steps.iter().any(|step| step.rate.0 > FASTEST) {
        return Err(whole("a rate is above 400 Gbps; is it in the right unit? `units.rate` sets another"));
    }
    let scaled = steps.into_iter().map(|step| Step { rate: BitRate(step.rate.0 * scale + 0.0), ..step });
    let bandwidth = Bandwidth::new(scaled).filter(|trace| trace.mean_rate().0 >= 1.0);
    bandwidth.ok_or_else(|| whole("the rates are all zero, so nothing would ever arrive"))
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

/// Each line is a millisecond at whose end one packet may cross. The last is the trace's length.
fn mahimahi(mut table: Table<'_>, oddities: &mut Oddities) -> Result<Vec<Step>> {
    const OTHERWISE: &str = "if each line is a rate, give `interval` and `units.rate`, such as 1s and kbps";
    /// A slower link could carry no video, so the lines are more likely something else.
    const SLOWEST_LIKELY: f64 = 1e5;
    let advised = |error: Error| {
        Error::input(format!(
            "{error}. One column is read as Mahimahi's milliseconds; {OTHERWISE}. A list of segment sizes belongs in `catalog`, or under `--as sizes`"
        ))
    };
    let (column, mut first) = (Column(0), None);
    let (mut last, mut counts) = (0, Vec::<(u64, f64)>::new());
    while let Some(row) = table.next_row()? {
        check(row.real(column)?, 1.0).map_err(|cause| row.cell_error(column, cause))?;
        let at = row.whole(column).map_err(advised)?;
        first = first.or(Some(at));
        if at < std::mem::replace(&mut last, at) {
            return Err(advised(
                row.cell_error(column, format!("out of order: {at} is below the line before")),
            ));
        }
        let start = at.saturating_sub(1) / STEP_MS * STEP_MS;
        match counts.last_mut() {
            Some((known, count)) if *known == start => *count += 1.0,
            _ => counts.push((start, 1.0)),
        }
    }
    let packets: f64 = counts.iter().map(|(_, count)| count).sum();
    let starts_late = packets > 1.0 && first.is_some_and(|first| first > 10 && first > last / 2);
    if starts_late || packets * PACKET_BITS * 1e3 < SLOWEST_LIKELY * last as f64 {
        oddities.add(
            None,
            &format!("read as Mahimahi's milliseconds, but this may be a rate on each line; {OTHERWISE}"),
        );
    }
    let step = |end_ms: u64, rate| Step { end: end_ms as f64 / 1e3, rate: BitRate(rate), round_trip: None };
    let with_gap_before = |(start, count): (u64, f64)| {
        let end = last.min(start + STEP_MS);
        [step(start, 0.0), step(end, count * PACKET_BITS * 1e3 / (end - start) as f64)]
    };
    Ok(counts.into_iter().flat_map(with_gap_before).collect())
}
