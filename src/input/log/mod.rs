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
    number,
    oddities::Oddities,
    table::{Column, Pick, Row, Sample, Table, letters},
};
use crate::{Error, Result, model::Seconds};

// The usual headings of each column, the better ones first.
const TIME: &[&str] = &[
    "time|timestamp|time_s",
    "time_ms|timestamp_ms|start_time|start|started_at|datetime|ts|unix_time",
    "date",
];
const NODE: &[&str] = &["node|router", "node_id|router_id"];
const VIDEO: &[&str] = &["video|video_id", "movie|movie_id|item|item_id|content|content_id", "title|film"];
const USER: &[&str] = &["user|user_id|viewer|viewer_id", "client|client_id|client_ip|ip"];
/// Headings that say something about a viewing, and the key of `viewers` that comes nearest.
const UNREAD: [(&str, &str); 2] = [
    (
        "duration|duration_s|watch_time|watched|view_time|end|end_time|stop",
        "`columns.watch_time` names a column of how long each viewing plays",
    ),
    ("bitrate|level|quality|resolution|device", "`levels`, `device` and `player` choose the quality"),
];

/// A viewing log, and how to read it.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LogFile {
    pub file: String,
    #[serde(default)]
    columns: Columns,
    /// Of times that are bare numbers: ns, us, ms, s, min, h or d. Default: s.
    time_unit: Option<String>,
    /// The form of the dates, as for strptime, such as %d/%m/%Y %H:%M.
    time_format: Option<String>,
    /// Of dates without an offset, such as Europe/Paris. Default: UTC.
    time_zone: Option<String>,
    /// Default: first for dates and Unix times, otherwise zero.
    start: Option<Start>,
    /// Default: numbers, if each is that of a video in the catalogue.
    video_ids: Option<VideoIds>,
    /// Of watch times that are bare numbers. Default: s.
    watch_time_unit: Option<String>,
    /// Whether each user keeps one device, which moves to the router of each of the user's rows. A row without a
    /// video is then only a move.
    #[serde(default)]
    pub follow_users: bool,
}

/// For columns whose headings are not the usual ones.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Columns {
    time: Option<Pick>,
    node: Option<Pick>,
    video: Option<Pick>,
    user: Option<Pick>,
    /// Read only if it is named here.
    watch_time: Option<Pick>,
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
    Table::new(path, text, &[&TIME.join("|"), &VIDEO.join("|"), &[NODE, USER].concat().join("|")]).is_ok()
}

/// Whether it is a table of times and videos, and of nothing else.
pub fn lacks_only_places(path: &Path, text: &str) -> bool {
    Table::new(path, text, &[&TIME.join("|"), &VIDEO.join("|")])
        .is_ok_and(|table| table.layout().headings.len() == 2)
}

fn column(table: &Table<'_>, pick: &Option<Pick>, usual: &[&str], key: &str) -> Result<Option<Column>> {
    match pick {
        Some(pick) => pick.find(table).map(Some),
        None => usual.iter().find_map(|names| table.find(names).transpose()).transpose(),
    }
    .map_err(|error| Error::input(format!("{error}; `columns.{key}` names the column")))
}

impl LogFile {
    pub fn named(name: &str) -> Self {
        Self { file: name.to_owned(), ..Self::default() }
    }

    fn table<'a>(&self, path: &'a Path, text: &'a str) -> Result<Table<'a>> {
        let Columns { time, node, video, user, watch_time } = &self.columns;
        let named = |pick: &Option<Pick>, usual: &[&str]| match pick {
            Some(pick) => pick.heading().map(str::to_owned),
            None => Some(usual.join("|")),
        };
        let others =
            [node, user, watch_time].into_iter().flatten().filter_map(Pick::heading).map(str::to_owned);
        let headings: Vec<String> =
            named(time, TIME).into_iter().chain(named(video, VIDEO)).chain(others).collect();
        if !headings.is_empty() {
            return Table::new(path, text, &headings.iter().map(String::as_str).collect::<Vec<_>>()).map_err(
                |error| Error::input(format!("{error}; `columns` names others, by heading or by number")),
            );
        }
        let least = [time, node, video, user, watch_time]
            .into_iter()
            .flatten()
            .filter_map(Pick::number)
            .max()
            .unwrap_or(2);
        let too_narrow =
            || Error::input(format!("most rows have fewer than {least} cells")).at(path.display());
        Ok(Sample::of(text, least).ok_or_else(too_narrow)?.numbered(path, text, least, None))
    }

    /// Whether the log has a column of routers.
    #[cfg(feature = "cli")]
    pub fn has_routers(&self, path: &Path, text: &str) -> Result<bool> {
        Ok(column(&self.table(path, text)?, &self.columns.node, NODE, "node")?.is_some())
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
        let (mut table, mut oddities) = (self.table(path, text)?, Oddities::default());
        let missing =
            |key: &str| table.header_error(format!("no column is the {key}; `columns.{key}` names it"));
        let time = column(&table, &self.columns.time, TIME, "time")?.ok_or_else(|| missing("time"))?;
        let video = column(&table, &self.columns.video, VIDEO, "video")?.ok_or_else(|| missing("video"))?;
        let who = self.placing_column(&table, placing, &mut oddities)?;
        let (watched, watch_unit) =
            (column(&table, &self.columns.watch_time, &[], "watch_time")?, self.watch_unit()?);
        let user = if self.follow_users {
            Some(column(&table, &self.columns.user, USER, "user")?.ok_or_else(|| missing("user"))?)
        } else {
            None
        };
        for (names, advice) in UNREAD {
            for unread in table
                .all(names)
                .filter(|&unread| ![Some(time), Some(video), who, watched].contains(&Some(unread)))
            {
                oddities.add(None, &format!("the column `{}` is not read; {advice}", table.heading(unread)));
            }
        }
        let day = table.all("date|day").find(|&day| day != time);
        let mut clock = Clock::new(self, time, table.heading(time), day)?;
        let (mut entries, mut titles, mut users) = (Vec::new(), Titles::default(), Titles::default());
        while let Some(row) = table.next_row()? {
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
        let first = entries.first().ok_or_else(|| Error::input("has no rows").at(path.display()))?.at.0;
        let from_first = self.start.map_or(!clock.is_elapsed(), |start| start == Start::First);
        // A spreadsheet counts days from 1900, so those of our time lie here.
        let may_be_days = entries.iter().all(|entry| (30_000.0..70_000.0).contains(&entry.at.0));
        if may_be_days && self.time_unit.is_none() && entries.iter().any(|entry| entry.at.0.fract() != 0.0) {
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

    fn watch_unit(&self) -> Result<Seconds> {
        let Some(unit) = &self.watch_time_unit else { return Ok(Seconds(1.0)) };
        let known = ["us", "ms", "s", "min", "h", "d"];
        if self.columns.watch_time.is_none() {
            return Err(Error::input("needs `columns.watch_time`").at("watch_time_unit"));
        }
        if !known.contains(&unit.as_str()) {
            return Err(Error::unknown("unit", unit, known).at("watch_time_unit"));
        }
        format!("1{unit}").parse()
    }

    fn placing_column(
        &self,
        table: &Table<'_>,
        placing: Placing,
        oddities: &mut Oddities,
    ) -> Result<Option<Column>> {
        let node = column(table, &self.columns.node, NODE, "node")?;
        if placing == Placing::Routers {
            let cause =
                "no column names a router; name it with `columns.node`, or spread the users over `nodes`";
            return node.map(Some).ok_or_else(|| table.header_error(cause));
        }
        let who = column(table, &self.columns.user, USER, "user")?.or(node);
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
}

/// A bare number, a time with its unit, or one such as 00:01:30. An empty cell leaves the viewing as it is.
fn watch_time(row: &Row<'_>, column: Column, unit: Seconds) -> Result<Option<Seconds>> {
    if row.cell(column).is_empty() {
        return Ok(None);
    }
    let text = row.text(column)?;
    let seconds = if text.contains(':') {
        clock::elapsed(text).map_err(|error| row.cell_error(column, error))?
    } else if text.ends_with(char::is_alphabetic) {
        text.parse::<Seconds>().map_err(|error| row.cell_error(column, error))?.0
    } else {
        row.real(column)? * unit.0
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
