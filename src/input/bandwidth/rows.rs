//! From the rows of a table to a trace's steps.

use jiff::tz::TimeZone;

use super::{
    MOST_ROWS, TraceFile, check,
    layout::{DURATION, Found, LATENCY, PHONE_RATE, RATE, SIZE, Sign, TIME},
    likely::{Evidence, UNIX_MILLISECONDS},
};
use crate::{
    Error, Result,
    input::{
        dates::{self, Date, Dates},
        number::{is_missing, is_number},
        oddities::Oddities,
        table::{Column, Description, Role, Row, Table, is_named},
        units::{Dimension, typical},
    },
    model::{BitRate, Seconds, Step},
};

/// The steps, the name of the format, and the units that were read.
pub type Steps = (Vec<Step>, &'static str, String);

#[derive(Clone, Copy, PartialEq)]
enum Clock {
    Times(Column),
    Durations(Column),
    Interval(Seconds),
}

/// The columns that are read.
struct Plan {
    clock: Clock,
    amount: Column,
    /// Whether the amounts are sizes received, and not rates.
    has_sizes: bool,
    latency: Option<Column>,
}

/// The numbers as the file has them, with an entry for each row.
#[derive(Default)]
struct Raw {
    clock: Vec<f64>,
    amounts: Vec<f64>,
    latencies: Vec<f64>,
    /// Whether the times are dates or times of day, which have been turned into seconds.
    is_dated: bool,
}

impl Plan {
    fn new(
        table: &Table<'_>,
        description: &Description,
        file: &TraceFile,
        oddities: &mut Oddities,
    ) -> Result<Self> {
        let is_picked = |role| description.pick(role).is_some();
        let rate =
            if is_picked(&SIZE) && !is_picked(&RATE) { None } else { description.column(table, &RATE)? };
        let amount = match rate {
            Some(rate) => rate,
            None => {
                description.column(table, &SIZE)?.map_or_else(|| description.required(table, &RATE), Ok)?
            }
        };
        // Bytes go with the time that they took. A rate goes with its row's time, unless the user says otherwise.
        let prefers_durations = is_picked(&DURATION) || rate.is_none() && !is_picked(&TIME);
        let times = || description.column(table, &TIME).map(|column| column.map(Clock::Times));
        let durations = || description.column(table, &DURATION).map(|column| column.map(Clock::Durations));
        let clock = match file.interval {
            Some(_) if is_picked(&DURATION) || is_picked(&TIME) && table.layout().headed => {
                return Err(Error::input("`interval` takes the place of a column of times or durations"));
            }
            Some(_) if is_picked(&TIME) => {
                return Err(Error::input("has times of its own; leave out `interval`"));
            }
            Some(interval) => Some(Clock::Interval(interval)),
            None if prefers_durations => {
                durations().transpose().or_else(|| times().transpose()).transpose()?
            }
            None => times().transpose().or_else(|| durations().transpose()).transpose()?,
        };
        let clock = clock.ok_or_else(|| {
            table.header_error("the rows have no times; give `interval`, such as 1s, or name `columns.time`")
        })?;
        let latency = if is_picked(&LATENCY) || matches!(clock, Clock::Durations(_)) {
            description.column(table, &LATENCY)?
        } else {
            for heading in table.layout().headings.iter().filter(|heading| LATENCY.fits(heading)) {
                oddities.add(
                    None,
                    &format!("the column `{heading}` is not read; `columns.latency` names a round trip"),
                );
            }
            None
        };
        Ok(Self { clock, amount, has_sizes: rate.is_none(), latency })
    }

    fn read(&self, table: &mut Table<'_>, file: &TraceFile, oddities: &mut Oddities) -> Result<Raw> {
        let (mut raw, mut dates) = (Raw::default(), Dates::new(file.time_format.as_deref()));
        let state = table.all("state").next().filter(|_| is_named(table.heading(self.amount), PHONE_RATE));
        while let Some(row) = table.next_row()? {
            if raw.amounts.len() == MOST_ROWS {
                return Err(row.error(format!("over the limit of {MOST_ROWS} rows")));
            }
            let amount = row.cell(self.amount);
            if matches!(self.clock, Clock::Times(_))
                && !self.has_sizes
                && (amount == "-" || is_missing(amount))
            {
                oddities.add(row.line(), "the row has no rate, and is passed over");
                continue;
            }
            if state.is_some_and(|state| row.cell(state) == "I") {
                oddities
                    .add(row.line(), "the phone was idle (`State` is I), and its rate counts as the link's");
            }
            raw.clock.push(match self.clock {
                Clock::Times(column) => {
                    let text = row.text(column)?;
                    let has_parts = text.contains([':', '/']) || text.matches(['-', '.']).count() > 1;
                    let is_date = file.time_format.is_some() || has_parts && !is_number(text);
                    if std::mem::replace(&mut raw.is_dated, is_date) != is_date && !raw.clock.is_empty() {
                        let cause =
                            format!("`{}` is not in the form of the times above it", row.cell(column));
                        return Err(row.cell_error(column, cause));
                    }
                    let at = if is_date { date(&row, column, &mut dates)? } else { amount_in(&row, column)? };
                    if raw.clock.last().is_some_and(|&before| at < before) {
                        let cause = format!("out of order: {} is before the row above", row.cell(column));
                        return Err(row.cell_error(column, cause));
                    }
                    at
                }
                Clock::Durations(column) => amount_in(&row, column)?,
                Clock::Interval(interval) => interval.0,
            });
            raw.amounts.push(amount_in(&row, self.amount)?);
            raw.latencies.extend(self.latency.map(|column| amount_in(&row, column)).transpose()?);
        }
        Ok(raw)
    }
}

fn amount_in(row: &Row<'_>, column: Column) -> Result<f64> {
    // Unix times in nanoseconds are the largest numbers that a trace holds.
    let value = row.real(column)?;
    check(value, 1e-6).map(|_| value).map_err(|cause| row.cell_error(column, cause))
}

/// In seconds. Only differences count, so a date without a zone is read as UTC.
fn date(row: &Row<'_>, column: Column, dates: &mut Dates) -> Result<f64> {
    let text = row.text(column)?;
    let moment = |date| match date {
        Date::Exact(moment) => Ok(moment),
        Date::Local(local) => TimeZone::UTC.to_timestamp(local).map_err(Error::input),
    };
    let seconds = dates::elapsed(text)
        .or_else(|_| dates.parse(text).and_then(moment).map(|moment| moment.as_duration().as_secs_f64()));
    seconds.map_err(|error| row.cell_error(column, error))
}

fn factor(dimension: Dimension, unit: &str) -> f64 {
    dimension.factor(unit).unwrap_or(1.0)
}

fn name(dimension: Dimension, factor: f64) -> &'static str {
    let found = dimension.units().iter().find(|unit| dimension.factor(unit) == Some(factor));
    found.map_or("as stated", |unit| unit)
}

pub fn read(found: Found<'_>, file: &TraceFile, oddities: &mut Oddities) -> Result<Steps> {
    let Found { mut table, description, sign, .. } = found;
    let plan = Plan::new(&table, &description, file, oddities)?;
    let raw = plan.read(&mut table, file, oddities)?;
    let stated = |role: &Role, column| description.unit(&table, role, column);
    let is_phone_log = is_named(table.heading(plan.amount), PHONE_RATE);
    let amount_unit =
        stated(if plan.has_sizes { &SIZE } else { &RATE }, plan.amount)?.or(is_phone_log.then_some(1e3));
    let differences: Vec<f64> = raw.clock.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let rates: &[f64] = if amount_unit.is_none() && !plan.has_sizes { &raw.amounts } else { &[] };
    let evidence = match plan.clock {
        Clock::Times(_) => {
            Evidence { first: raw.clock.first().copied().unwrap_or(0.0), steps: &differences, rates }
        }
        _ => Evidence { first: 0.0, steps: &raw.clock, rates },
    };
    let mut unit_of = |role: &Role, column| match stated(role, column)? {
        Some(unit) => Ok(unit),
        None => evidence.time_unit(role.key, oddities).map(|unit| factor(Dimension::Time, unit)),
    };
    let time_unit = match plan.clock {
        Clock::Times(column) if !raw.is_dated => unit_of(&TIME, column)?,
        Clock::Durations(column) => unit_of(&DURATION, column)?,
        _ => 1.0,
    };
    if evidence.first * time_unit >= UNIX_MILLISECONDS {
        let cause =
            format!("the time {} is too large for its unit; `units.time` sets another", evidence.first);
        return Err(Error::input(cause));
    }
    let amount_unit = match amount_unit {
        Some(unit) => unit,
        None if plan.has_sizes => {
            oddities.add(None, "the size has no unit, and is read in bytes; `units.size` sets another");
            1.0
        }
        None => factor(Dimension::Rate, evidence.rate_unit(time_unit == 1e-3, oddities)?),
    };
    let latency_unit = match plan.latency.map(|column| stated(&LATENCY, column)).transpose()? {
        Some(None) => {
            let unit = if typical(raw.latencies.iter().copied()) < 1.0 { "s" } else { "ms" };
            oddities.add(
                None,
                &format!("the latency has no unit, and is read in {unit}; `units.latency` sets another"),
            );
            factor(Dimension::Time, unit)
        }
        unit => unit.flatten().unwrap_or(1.0),
    };
    let is_onward = matches!(plan.clock, Clock::Times(column)
        if Role::measured("", Dimension::Time, &["start|start_time"]).fits(table.heading(column)));
    let step = |(end, row): (f64, usize)| Step {
        end,
        rate: BitRate(raw.amounts[row] * amount_unit),
        round_trip: raw.latencies.get(row).map(|latency| Seconds(latency * latency_unit)),
    };
    let mut steps: Vec<Step> =
        ends(&raw.clock, plan.clock, time_unit, is_onward).into_iter().map(step).collect();
    if plan.has_sizes {
        sizes_to_rates(&mut steps);
    } else if raw.is_dated && !is_onward {
        average_repeats(&mut steps);
    }
    let format = match plan.clock {
        _ if sign == Sign::SixColumns => "log of six columns",
        _ if is_phone_log => "phone log",
        Clock::Times(_) if plan.has_sizes => "time and size",
        Clock::Times(_) => "time and rate",
        Clock::Durations(_) => "table of durations",
        Clock::Interval(_) => "a row for each interval",
    };
    let amounts = name(if plan.has_sizes { Dimension::Size } else { Dimension::Rate }, amount_unit);
    Ok((steps, format, format!("{} and {amounts}", name(Dimension::Time, time_unit))))
}

/// The end of each step in seconds, and the row whose values hold in it. As in Pensieve, a row holds up to its
/// time. With `is_onward` it holds from then on.
fn ends(values: &[f64], clock: Clock, unit: f64, is_onward: bool) -> Vec<(f64, usize)> {
    if !matches!(clock, Clock::Times(_)) {
        let sums = values.iter().scan(0.0, |sum, duration| {
            *sum += duration;
            Some(*sum * unit)
        });
        return sums.zip(0..).collect();
    }
    // A Unix time in a small unit would lose digits if it were scaled before the first is taken off.
    let end = |row: usize| match values[0] {
        first @ UNIX_MILLISECONDS.. => (values[row] - first) * unit,
        first => values[row] * unit - first * unit,
    };
    (1..values.len()).map(|row| (end(row), row - usize::from(is_onward))).collect()
}

/// Each step comes with its bytes in the place of its rate. Bytes that took no time count for the next step.
fn sizes_to_rates(steps: &mut [Step]) {
    let (mut start, mut bytes) = (0.0, 0.0);
    for step in steps {
        bytes += std::mem::take(&mut step.rate.0);
        if step.end > start {
            step.rate.0 = 8.0 * std::mem::take(&mut bytes) / (step.end - start);
            start = step.end;
        }
    }
}

/// A phone writes a row whenever something changes, so a second may have several. Their mean holds for it.
fn average_repeats(steps: &mut [Step]) {
    for same in steps.chunk_by_mut(|a, b| a.end == b.end) {
        same[0].rate.0 = same.iter().map(|step| step.rate.0).sum::<f64>() / same.len() as f64;
    }
}
