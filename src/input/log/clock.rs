//! A log's times: seconds from the start, Unix times, or dates.

use jiff::{Timestamp, tz::TimeZone};

use super::LogFile;
use crate::{
    Error, Result,
    input::{
        dates::{self, Date, Dates},
        number,
        oddities::Oddities,
        table::{Column, Row},
    },
    model::Seconds,
};

/// Seconds from 1970 to 1973. No run is this long, so a later time is a Unix time.
const EARLIEST_DATE: f64 = 1e8;
/// To the year 5138.
const LATEST_DATE: f64 = 1e11;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Origin {
    Run,
    Epoch,
    /// A date that says nothing of its zone.
    LocalEpoch,
}

pub struct Clock {
    time: Column,
    /// Where the day has a column of its own.
    day: Option<Column>,
    unit: Seconds,
    dates: Dates,
    has_format: bool,
    zone: Option<TimeZone>,
    /// That of the rows so far.
    origin: Option<Origin>,
}

impl Clock {
    /// `unit` is that of the times that are bare numbers.
    pub fn new(file: &LogFile, time: Column, unit: Seconds, day: Option<Column>) -> Result<Self> {
        Ok(Self {
            time,
            day,
            unit,
            dates: Dates::new(file.time_format.as_deref()),
            has_format: file.time_format.is_some(),
            zone: file
                .time_zone
                .as_deref()
                .map(dates::zone)
                .transpose()
                .map_err(|error| error.at("time_zone"))?,
            origin: None,
        })
    }

    /// Whether the times count from the start of the run.
    pub fn is_elapsed(&self) -> bool {
        self.origin == Some(Origin::Run)
    }

    /// From the start of the run, or from 1970.
    pub fn seconds(&mut self, row: &Row<'_>, oddities: &mut Oddities) -> Result<f64> {
        let (text, time) = (row.text(self.time)?, self.time);
        let in_cell = |error| row.cell_error(time, error);
        let of_day = text.contains(':') && text.split(':').next().is_some_and(|hours| hours.len() <= 2);
        let is_date = text.contains([':', '/']) || text.matches('-').count() > 1 || is_dotted_day(text);
        let (at, origin) = match self.day {
            Some(day) if of_day => {
                self.date(&format!("{} {text}", row.text(day)?), row, oddities).map_err(in_cell)?
            }
            _ if self.has_format || is_date && !of_day => self.date(text, row, oddities).map_err(in_cell)?,
            _ if of_day => {
                oddities.add(row.line(), "the time has no date, and counts from the start of the run; `start` = first counts from the earliest");
                (dates::elapsed(text).map_err(in_cell)?, Origin::Run)
            }
            _ => {
                let at = self.number(row, text, oddities)?;
                (at, if at < EARLIEST_DATE { Origin::Run } else { Origin::Epoch })
            }
        };
        match (*self.origin.get_or_insert(origin), origin) {
            (earlier, this) if earlier == this => Ok(at),
            (Origin::Run, _) | (_, Origin::Run) => {
                Err(row.cell_error(time, "dates and times from the start of the run are mixed"))
            }
            _ => {
                oddities.add(row.line(), "dates with a zone and without are mixed; the latter are read as UTC, unless `time_zone` is set");
                Ok(at)
            }
        }
    }

    fn date(&mut self, text: &str, row: &Row<'_>, oddities: &mut Oddities) -> Result<(f64, Origin)> {
        let since_1970 = |moment: Timestamp| moment.as_duration().as_secs_f64();
        match self.dates.parse(text)? {
            Date::Exact(moment) => Ok((since_1970(moment), Origin::Epoch)),
            Date::Local(local) => {
                let moment = self.zone.as_ref().unwrap_or(&TimeZone::UTC).to_ambiguous_timestamp(local);
                if moment.is_ambiguous() {
                    oddities.add(
                        row.line(),
                        "the clocks changed in this hour; it is read with the offset from before",
                    );
                }
                let origin = if self.zone.is_some() { Origin::Epoch } else { Origin::LocalEpoch };
                Ok((since_1970(moment.compatible().map_err(Error::input)?), origin))
            }
        }
    }

    fn number(&self, row: &Row<'_>, text: &str, oddities: &mut Oddities) -> Result<f64> {
        let at = if text.ends_with(char::is_alphabetic) {
            text.parse::<Seconds>().map_err(|error| row.cell_error(self.time, error))?.0
        } else {
            // pandas writes semicolons with decimal points, and times are seldom written in groups.
            let with_point = |error| match number::real(text, Some('.')) {
                Ok(at) if row.table().shown_mark().is_none() => {
                    oddities.add(
                        row.line(),
                        "the time's point is read as a decimal mark; write thousands with no separator",
                    );
                    Ok(at)
                }
                _ => Err(error),
            };
            row.real(self.time).or_else(with_point)? * self.unit.0
        };
        if !(0.0..LATEST_DATE).contains(&at) {
            let cause =
                format!("`{text}` is not in seconds from 0 up; for milliseconds add ms, or set `time_unit`");
            return Err(row.cell_error(self.time, cause));
        }
        Ok(at)
    }
}

/// `01.03.2024`, whose middle is no group of three digits.
fn is_dotted_day(text: &str) -> bool {
    text.matches('.').count() == 2 && text.split('.').nth(1).is_some_and(|month| month.len() <= 2)
}
