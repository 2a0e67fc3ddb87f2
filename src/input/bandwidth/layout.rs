//! Which columns a trace's table has: those that the user names, the usual headings, or a known format's.

use std::path::Path;

use crate::{
    Result,
    input::{
        number::{self, is_number},
        table::{Column, Description, Role, Table, is_named},
        topology::names_an_end,
        units::Dimension::{Rate, Size, Time},
    },
};

pub const TIME: Role = Role::measured(
    "time",
    Time,
    &[
        "time|seconds|timestamp|start",
        "t|ts|sec|secs|second|ms|millis|milliseconds|timestamps|elapsed|elapsed_time|unix_time|epoch|datetime|date_time|start_time",
    ],
);
pub const DURATION: Role = Role::measured("duration", Time, &["duration|interval|period|dt"]);
pub const RATE: Role = Role::measured(
    "rate",
    Rate,
    &[
        PHONE_RATE,
        "kbps|rate_kbps|bandwidth_kbps|throughput_kbps",
        "mbps|rate|bandwidth|throughput",
        "bw|tput|thr|goodput|capacity|downlink|download|dl|download_speed|download_rate|dl_throughput|data_rate",
        "bps|gbps|mbit/s|kbit/s|mb/s|kb/s|bits_per_second|bytes_per_second|bytes_per_sec",
    ],
);
pub const SIZE: Role = Role::measured("size", Size, &["bytes|bytes_received|received|size"]);
pub const LATENCY: Role = Role::measured("latency", Time, &["latency|rtt|round_trip"]);
pub const ROLES: [&Role; 5] = [&TIME, &DURATION, &RATE, &SIZE, &LATENCY];
/// G-NetTrack's heading, which is in kbps.
pub const PHONE_RATE: &str = "dl_bitrate";

/// What showed the table to be a trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// The user's `columns`, or the usual headings.
    Named,
    OneColumn,
    TwoColumns,
    /// The Norwegian and Belgian logs: two clocks, a place, bytes and milliseconds.
    SixColumns,
}

pub struct Found<'a> {
    pub table: Table<'a>,
    /// The user's, with the preset of a known format.
    pub description: Description,
    pub sign: Sign,
    /// Whether it stands under a title or under headings that we do not know.
    pub is_doubtful: bool,
}

fn sign_of(cells: &[&str]) -> Option<Sign> {
    let value =
        |at: usize| number::real(cells[at], Some('.')).or_else(|_| number::real(cells[at], Some(',')));
    let is_log = || {
        value(0).is_ok_and(|time| time >= super::likely::UNIX_SECONDS)
            && [2, 3].into_iter().all(|at| value(at).is_ok_and(|degrees| degrees.abs() <= 180.0))
    };
    match cells.len() {
        _ if !cells.iter().copied().all(is_number) => None,
        1 => Some(Sign::OneColumn),
        2 => Some(Sign::TwoColumns),
        6 if is_log() => Some(Sign::SixColumns),
        _ => None,
    }
}

fn with_preset<'a>(table: Table<'a>, given: &Description, is_doubtful: bool) -> Found<'a> {
    let mut description = given.clone();
    let sign = match table.layout().headings.len() {
        1 => {
            description.preset(&RATE, 1, None);
            Sign::OneColumn
        }
        2 => {
            description.preset(
                if DURATION.fits(table.heading(Column(0))) { &DURATION } else { &TIME },
                1,
                None,
            );
            description.preset(&RATE, 2, None);
            Sign::TwoColumns
        }
        _ => {
            description.preset(&SIZE, 5, Some("B"));
            description.preset(&DURATION, 6, Some("ms"));
            Sign::SixColumns
        }
    };
    Found { table, description, sign, is_doubtful }
}

/// A table whose header shows it to be a trace.
pub fn headed<'a>(path: &'a Path, text: &'a str, description: &Description) -> Option<Table<'a>> {
    let table = description.open(path, text, &[&[&TIME, &DURATION], &[&RATE, &SIZE]]).ok()?;
    let headings = &table.layout().headings;
    let has = |role: &Role| headings.iter().any(|heading| role.fits(heading));
    // Logs of requests have times and sizes too, and lists of links have rates.
    let has_nothing_else = headings.iter().all(|heading| ROLES.iter().any(|role| role.fits(heading)));
    let has_ends = headings.iter().filter(|heading| names_an_end(heading)).count() >= 2;
    (has_nothing_else || has(&RATE) && (!has_ends || table.all("time|timestamp").next().is_some()))
        .then_some(table)
}

/// Rows of a known format under a title, or under other headings.
fn doubtful<'a>(path: &'a Path, text: &'a str, description: &Description) -> Option<Table<'a>> {
    let sample = description.sample(text, 1)?;
    let signs: Vec<Option<Sign>> = sample
        .rows
        .iter()
        .map(|(_, cells)| sign_of(&Vec::from_iter(cells.iter().map(String::as_str))))
        .collect();
    let first = signs.iter().position(Option::is_some)?;
    if 2 * signs.iter().filter(|&&sign| sign == signs[first]).count() <= signs.len() {
        return None;
    }
    let table = sample.starting_at(path, text, first, description.header);
    let is_foreign =
        |heading: &String| names_an_end(heading) || is_named(heading, "id|key|video|level|size|bytes");
    let headings = &table.layout().headings;
    // Mahimahi's column is in milliseconds. Under a heading that says otherwise, the rates are missing.
    if let [only] = &headings[..]
        && (DURATION.fits(only) || TIME.fits(only) && TIME.unit_in(only) != Some(1e-3))
    {
        return None;
    }
    (headings.len() > 2 || !headings.iter().any(is_foreign)).then_some(table)
}

/// `None` for a text that is no such table. With `has_interval`, the rows need no times.
pub fn find<'a>(
    path: &'a Path,
    text: &'a str,
    description: &Description,
    has_interval: bool,
) -> Result<Option<Found<'a>>> {
    let named =
        |table| Found { table, description: description.clone(), sign: Sign::Named, is_doubtful: false };
    let (amounts, clocks): (&[&Role], &[&Role]) = (&[&RATE, &SIZE], &[&TIME, &DURATION]);
    if !description.columns.is_empty() {
        let required = if has_interval { vec![amounts] } else { vec![clocks, amounts] };
        let advice = if has_interval { "" } else { ", and `interval` stands in for a column of times" };
        let table = description.open(path, text, &required);
        return table
            .map(|table| Some(named(table)))
            .map_err(|error| crate::Error::input(format!("{error}{advice}")));
    }
    let names = |cells: &[&str]| {
        Some(match sign_of(cells)? {
            Sign::OneColumn => vec!["1"],
            Sign::TwoColumns => vec!["time", "rate"],
            _ => vec!["1", "2", "3", "4", "5", "6"],
        })
    };
    if let Some(table) = Table::without_header(path, text, names).filter(|_| !description.has_layout()) {
        return Ok(Some(with_preset(table, description, false)));
    }
    let timeless = || {
        let table = description.open(path, text, &[&[&RATE]]).ok()?;
        (has_interval || table.layout().headings.len() == 1).then_some(table)
    };
    Ok(match headed(path, text, description).or_else(timeless) {
        Some(table) => Some(named(table)),
        None => doubtful(path, text, description).map(|table| with_preset(table, description, true)),
    })
}
