//! A viewing log: when, where or by whom, and which video.

mod clock;
#[cfg(test)]
mod tests;

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use schemars::JsonSchema;
use serde::Deserialize;

use self::clock::Clock;
use super::{
    dates, number,
    oddities::Oddities,
    table::{Column, Columns, Description, Role, Row, Separator, Table, Units, is_named, letters},
    units::{Dimension, typical},
};
use crate::{Error, Result, model::Seconds};

const TIME: Role = Role::measured(
    "time",
    Dimension::Time,
    &[
        "time|timestamp|time_s",
        "time_ms|timestamp_ms|start_time|start|started_at|datetime|ts|unix_time",
        "date",
    ],
);
const NODE: Role = Role::plain("node", &["node|router", "node_id|router_id"]);
const VIDEO: Role =
    Role::plain("video", &["video|video_id", "movie|movie_id|item|item_id|content|content_id", "title|film"]);
const USER: Role =
    Role::plain("user", &["user|user_id|viewer|viewer_id", "client|client_id|client_ip|ip|c-ip"]);
/// It has no usual heading, since `duration` is as often the video's as the viewing's.
const WATCH_TIME: Role = Role::measured("watch_time", Dimension::Time, &[]);

/// For a heading that says something about a viewing, the key that comes nearest.
fn advice_on(heading: &str) -> Option<&'static str> {
    let plain: String = letters(heading).collect();
    let has = |parts: &str| parts.split('|').any(|part| plain.contains(part));
    if has("duration|watch|viewtime|viewed|playtime|played|dwell|length|endtime|stoptime")
        || is_named(heading, "end|stop")
    {
        Some("`columns.watch_time` names a column of how long each viewing plays")
    } else if has("bitrate|quality|resolution|device") || plain == "level" {
        Some("`levels`, `device` and `player` choose the quality")
    } else {
        None
    }
}

/// A viewing log, and how to read it.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LogFile {
    pub file: String,
    /// For each role, the heading of its column or its number from 1. The roles are time, node, video, user and watch_time.
    #[serde(default)]
    columns: Columns,
    /// For each role, the unit of its column, whatever the heading says.
    #[serde(default)]
    units: Units,
    separator: Option<Separator>,
    /// Whether the first row is a header, for a table that does not show it.
    header: Option<bool>,
    /// Another name for `units.time`.
    time_unit: Option<String>,
    /// The form of the dates, as for strptime, such as %d/%m/%Y %H:%M.
    time_format: Option<String>,
    /// Of dates without an offset, such as Europe/Paris. Default: UTC.
    time_zone: Option<String>,
    /// Default: first for dates and Unix times, otherwise zero.
    start: Option<Start>,
    /// Default: numbers, if each is that of a video in the catalogue.
    video_ids: Option<VideoIds>,
    /// Another name for `units.watch_time`.
    watch_time_unit: Option<String>,
    /// Whether each user keeps one device, which moves to the router of each of the user's rows. A row without a
    /// video is then only a move.
    #[serde(default)]
    pub follow_users: bool,
}

/// What the run starts at: the log's time 0, or its first viewing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Start {
    Zero,
    First,
}

/// Whether a log has the catalogue's own numbers, or names that are numbered as they first come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum VideoIds {
    Numbers,
    Names,
}

/// What tells where a viewing is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Placing {
    Routers,
    /// Whatever tells viewers apart, if anything does.
    Users,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry<N> {
    pub at: Seconds,
    pub node: N,
    /// Only a row that is just a move has none.
    pub video: Option<u32>,
    pub watch_time: Option<Seconds>,
    /// With `follow_users`, the users are numbered as they first come. Otherwise it is 0.
    pub user: u32,
}

pub fn has_header(path: &Path, text: &str) -> bool {
    Description::default().open(path, text, &[&[&TIME], &[&VIDEO], &[&NODE, &USER]]).is_ok()
}

/// Whether it is a table of times and videos, and of nothing else.
pub fn lacks_only_places(path: &Path, text: &str) -> bool {
    Description::default().open(path, text, REQUIRED).is_ok_and(|table| table.layout().headings.len() == 2)
}

const REQUIRED: &[&[&Role]] = &[&[&TIME], &[&VIDEO]];

impl LogFile {
    pub fn named(name: &str) -> Self {
        Self { file: name.to_owned(), ..Self::default() }
    }

    fn description(&self) -> Result<Description> {
        let mut description = Description {
            columns: self.columns.clone(),
            units: self.units.clone(),
            separator: self.separator,
            header: self.header,
        };
        for (role, unit) in [(&TIME, &self.time_unit), (&WATCH_TIME, &self.watch_time_unit)] {
            let (Some(unit), key) = (unit, role.key) else { continue };
            if Dimension::Time.factor(unit).is_none() {
                return Err(Error::unknown("unit", unit, Dimension::Time.units()).at(format!("{key}_unit")));
            } else if description.units.insert(key.to_owned(), unit.clone()).is_some() {
                return Err(Error::input(format!("`{key}_unit` and `units.{key}` mean the same; keep one")));
            }
        }
        if description.units.contains_key(WATCH_TIME.key) && description.pick(&WATCH_TIME).is_none() {
            let key = if self.watch_time_unit.is_some() { "watch_time_unit" } else { "units.watch_time" };
            return Err(Error::input("needs `columns.watch_time`").at(key));
        }
        description.checked(&[&TIME, &NODE, &VIDEO, &USER, &WATCH_TIME])
    }

    /// Whether the log has a column of routers.
    #[cfg(feature = "cli")]
    pub fn has_routers(&self, path: &Path, text: &str) -> Result<bool> {
        let description = self.description()?;
        Ok(description.column(&description.open(path, text, REQUIRED)?, &NODE)?.is_some())
    }

    /// The viewings in the order of time, of videos below `videos`. `place` gets a row's router or user, if it has one.
    pub fn parse<N>(
        &self,
        (path, text): (&Path, &str),
        videos: u32,
        placing: Placing,
        mut place: impl FnMut(Option<&str>) -> Result<N>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Entry<N>>> {
        let description = self.description()?;
        let (mut table, mut oddities) = (description.open(path, text, REQUIRED)?, Oddities::default());
        let (time, video) = (description.required(&table, &TIME)?, description.required(&table, &VIDEO)?);
        let who = placing_column(&description, &table, placing, &mut oddities)?;
        let watched = description.column(&table, &WATCH_TIME)?;
        let watch_unit = watched
            .map_or(Ok(1.0), |column| watch_unit(&description, &table, path, column, &mut oddities))?;
        let user = self.follow_users.then(|| description.required(&table, &USER)).transpose()?;
        for unread in
            table.columns().filter(|&at| ![Some(time), Some(video), who, watched, user].contains(&Some(at)))
        {
            if let Some(advice) = advice_on(table.heading(unread)) {
                oddities.add(None, &format!("the column `{}` is not read; {advice}", table.heading(unread)));
            }
        }
        let day = table.all("date|day").find(|&day| day != time);
        let time_unit = description.unit(&table, &TIME, time)?;
        let mut clock = Clock::new(self, time, Seconds(time_unit.unwrap_or(1.0)), day)?;
        let (mut entries, mut titles, mut users) = (Vec::new(), Titles::default(), Titles::default());
        while let Some(row) = table.next_row()? {
            if row.cell(time).is_empty() || number::is_missing(row.cell(time)) {
                oddities.add(row.line(), "the row has no time, and is passed over");
                continue;
            }
            let at = Seconds(clock.seconds(&row, &mut oddities)?);
            let node = match who {
                Some(who) => place(Some(row.text(who)?)).map_err(|error| row.cell_error(who, error))?,
                None => place(None)?,
            };
            let only_moves = self.follow_users && row.cell(video).is_empty();
            entries.push(Entry {
                at,
                node,
                video: if only_moves { None } else { Some(titles.index(row.text(video)?, row.line())) },
                watch_time: watched.map_or(Ok(None), |column| watch_time(&row, column, watch_unit))?,
                user: user.map_or(Ok(0), |user| row.text(user).map(|name| users.index(name, row.line())))?,
            });
        }
        let numbers = titles
            .numbers(self.video_ids, videos, &mut oddities)
            .map_err(|error| error.at(path.display()))?;
        users.note_lookalikes("user", &mut oddities);
        entries.sort_by(|a, b| a.at.0.total_cmp(&b.at.0));
        let first =
            entries.first().ok_or_else(|| Error::input("has no rows with a time").at(path.display()))?.at.0;
        let from_first = self.start.map_or(!clock.is_elapsed(), |start| start == Start::First);
        // A spreadsheet counts days from 1900, so those of our time lie here.
        let may_be_days = entries.iter().all(|entry| (30_000.0..70_000.0).contains(&entry.at.0));
        if may_be_days && time_unit.is_none() && entries.iter().any(|entry| entry.at.0.fract() != 0.0) {
            oddities.add(
                None,
                "the times are read as seconds; if they are a spreadsheet's days, set `time_unit` to d",
            );
        }
        for entry in &mut entries {
            entry.video = entry.video.map(|index| numbers[index as usize]);
            // A date in seconds is exact to a microsecond, and no further.
            entry.at.0 = if from_first { ((entry.at.0 - first) * 1e6).round() / 1e6 } else { entry.at.0 };
        }
        warnings.extend(oddities.into_warnings(path));
        Ok(entries)
    }
}

/// The stated unit of the watch times. Where none is stated, seconds, unless viewings would then last for many hours.
fn watch_unit(
    description: &Description,
    table: &Table<'_>,
    path: &Path,
    column: Column,
    oddities: &mut Oddities,
) -> Result<f64> {
    const LONG_FILM: f64 = 3.0 * 3600.0;
    if let Some(unit) = description.unit(table, &WATCH_TIME, column)? {
        return Ok(unit);
    }
    let (above, body) = table.body();
    let (mut rows, mut values) = (Table::resume(path, body, table.layout().clone(), above), Vec::new());
    while let Some(row) = rows.next_row()? {
        values.extend(row.real(column).ok());
    }
    let usual = typical(values.into_iter());
    let (unit, factor) = match usual {
        ..3600.0 => return Ok(1.0),
        ..LONG_FILM => ("s", 1.0),
        _ => ("ms", 1e-3),
    };
    let cause = format!(
        "the watch time, typically {usual}, has no unit, and is read in {unit}; `units.watch_time` sets another"
    );
    oddities.add(None, &cause);
    Ok(factor)
}

fn placing_column(
    description: &Description,
    table: &Table<'_>,
    placing: Placing,
    oddities: &mut Oddities,
) -> Result<Option<Column>> {
    let node = description.column(table, &NODE)?;
    if placing == Placing::Routers {
        let cause = "no column names a router; name it with `columns.node`, or spread the users over `nodes`";
        return node.map(Some).ok_or_else(|| table.header_error(cause));
    }
    let who = description.column(table, &USER)?.or(node);
    if let Some(node) = node {
        oddities.add(
            None,
            &format!("`nodes` takes the place of the routers in the column `{}`", table.heading(node)),
        );
    } else if who.is_none() {
        oddities.add(
            None,
            "no column names a user, so the viewings go to the `nodes` in turn; `columns.user` names one",
        );
    }
    Ok(who)
}

/// A bare number, a time with its unit, or one such as 00:01:30. An empty cell leaves the viewing as it is.
fn watch_time(row: &Row<'_>, column: Column, unit: f64) -> Result<Option<Seconds>> {
    if row.cell(column).is_empty() {
        return Ok(None);
    }
    let text = row.text(column)?;
    let seconds = if text.contains(':') {
        dates::elapsed(text).map_err(|error| row.cell_error(column, error))?
    } else if text.ends_with(char::is_alphabetic) {
        text.parse::<Seconds>().map_err(|error| row.cell_error(column, error))?.0
    } else {
        row.real(column)? * unit
    };
    if seconds < 0.0 {
        return Err(row.cell_error(column, format!("`{text}` is negative")));
    }
    Ok(Some(Seconds(seconds)))
}

/// What a log calls its videos, or its users.
#[derive(Default)]
struct Titles {
    indices: FxHashMap<String, u32>,
    /// As they first come, each with that line.
    listed: Vec<(String, usize)>,
}

impl Titles {
    fn index(&mut self, title: &str, line: usize) -> u32 {
        self.indices.get(title).copied().unwrap_or_else(|| {
            self.listed.push((title.to_owned(), line));
            *self.indices.entry(title.to_owned()).or_insert(self.listed.len() as u32 - 1)
        })
    }

    /// By index, the number in the catalogue. Numbers that lie outside it keep their order.
    fn numbers(&self, wanted: Option<VideoIds>, videos: u32, oddities: &mut Oddities) -> Result<Vec<u32>> {
        let ids: Vec<Option<u64>> = self.listed.iter().map(|(title, _)| number::whole(title).ok()).collect();
        let outside = ids.iter().position(|id| id.is_none_or(|id| id >= videos.into()));
        let all_ids: Option<Vec<u64>> = ids.into_iter().collect();
        let (numbers, made): (Vec<u32>, _) = match (wanted, outside, all_ids) {
            (Some(VideoIds::Numbers), Some(index), _) => {
                let (title, line) = &self.listed[index];
                return Err(Error::input(format!(
                    "line {line}: `{title}` is no video of the catalogue, which has 0 to {}",
                    videos - 1
                )));
            }
            (Some(VideoIds::Numbers) | None, None, Some(ids)) => {
                return Ok(ids.into_iter().map(|id| id as u32).collect());
            }
            (None, _, Some(ids)) => {
                let mut ranked = ids.clone();
                ranked.sort_unstable();
                ranked.dedup();
                let rank = |id: &u64| ranked.partition_point(|other| other < id) as u32;
                (
                    ids.iter().map(rank).collect(),
                    "have ids outside the catalogue, and are numbered from 0 in that order",
                )
            }
            _ => ((0..self.listed.len() as u32).collect(), "have names, and are numbered as they first come"),
        };
        let count = numbers.iter().max().map_or(0, |last| last + 1);
        if count > videos {
            return Err(Error::input(format!(
                "has {count} different videos, but the catalogue has {videos}; raise `catalog.videos`"
            )));
        }
        if wanted.is_none() {
            oddities.add(None, &format!("the videos {made}; `video_ids` says what they are"));
        }
        self.note_lookalikes("video", oddities);
        Ok(numbers)
    }

    fn note_lookalikes(&self, kind: &str, oddities: &mut Oddities) {
        let mut plain = FxHashSet::default();
        for (title, line) in self.listed.iter().filter(|(title, _)| title.contains(char::is_alphabetic)) {
            if !plain.insert(letters(title).collect::<String>()) {
                let oddity = format!(
                    "the name differs from an earlier one only in case or punctuation, and is another {kind}"
                );
                oddities.add(*line, &oddity);
            }
        }
    }
}
