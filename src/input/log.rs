//! A viewing log: the columns time, node and video.

use std::{path::Path, time::UNIX_EPOCH};

use rustc_hash::FxHashMap;

use super::table::{Column, Row, Table};
use crate::{Error, Result, model::Seconds};

const COLUMNS: [&str; 3] = ["time|timestamp|time_s", "node|router", "video|video_id"];
/// Seconds from 1970 to 2001. No run is this long, so a later time is a date.
const EARLIEST_DATE: f64 = 1e9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry<N> {
    pub at: Seconds,
    pub node: N,
    pub video: u32,
}

pub fn has_header(path: &Path, text: &str) -> bool {
    Table::new(path, text, &COLUMNS).is_ok()
}

/// The viewings in the order of time. Dates count from the earliest. Videos are all numbers below
/// `videos`, or all names, which are numbered as they first come.
pub fn parse<N>(
    path: &Path,
    text: &str,
    videos: u32,
    mut find_node: impl FnMut(&str) -> Result<N>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Entry<N>>> {
    let mut table = Table::new(path, text, &COLUMNS)?;
    let [time, node, video] =
        [table.column(COLUMNS[0])?, table.column(COLUMNS[1])?, table.column(COLUMNS[2])?];
    let mut names: FxHashMap<String, u64> = FxHashMap::default();
    let (mut entries, mut kinds) = (Vec::new(), None);
    while let Some(row) = table.next_row()? {
        let (at, name) = (seconds(&row, time)?, row.text(video)?);
        let is_name = name.contains(char::is_alphabetic);
        let (dated, named) = *kinds.get_or_insert((at >= EARLIEST_DATE, is_name));
        if dated != (at >= EARLIEST_DATE) {
            return Err(row.cell_error(time, "dates and times from the start of the run are mixed"));
        }
        let next = names.len() as u64;
        let number = if named { *names.entry(name.to_owned()).or_insert(next) } else { row.whole(video)? };
        if number >= videos.into() {
            let cause = format!("`{name}` is video {number}, but the catalogue has 0 to {}", videos - 1);
            return Err(row.cell_error(video, cause));
        }
        let found = find_node(row.text(node)?).map_err(|error| row.cell_error(node, error))?;
        entries.push(Entry { at: Seconds(at), node: found, video: number as u32 });
    }
    let (dated, named) = kinds.ok_or_else(|| Error::input("has no rows").at(path.display()))?;
    if named {
        warnings
            .push(format!("{}: the videos have names, and are numbered as they first come", path.display()));
    }
    entries.sort_by(|a, b| a.at.0.total_cmp(&b.at.0));
    let start = if dated { entries[0].at.0 } else { 0.0 };
    entries.iter_mut().for_each(|entry| entry.at.0 -= start);
    Ok(entries)
}

/// From the start of the run, or for a date from 1970.
fn seconds(row: &Row<'_>, column: Column) -> Result<f64> {
    let text = row.text(column)?;
    if text.contains([':', '/']) {
        let since =
            humantime::parse_rfc3339_weak(text).ok().and_then(|date| date.duration_since(UNIX_EPOCH).ok());
        return since.map(|since| since.as_secs_f64()).filter(|&since| since >= EARLIEST_DATE).ok_or_else(
            || {
                row.cell_error(
                    column,
                    format!("`{text}` is not a date from 2002 on, as in 2024-03-01 18:30:00 (UTC)"),
                )
            },
        );
    }
    if text.ends_with(char::is_alphabetic) {
        return text.parse().map(|Seconds(at)| at).map_err(|error| row.cell_error(column, error));
    }
    match row.real(column)? {
        at if (0.0..100.0 * EARLIEST_DATE).contains(&at) => Ok(at),
        _ => {
            Err(row
                .cell_error(column, format!("`{text}` is not in seconds from 0 up; for milliseconds add ms")))
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::input::testing;

    const LOG: &str = "time,node,video\n90,b,1\n0,a,0\n2.5,a,1\n";

    fn read(text: &str) -> Result<Vec<(f64, String, u32)>> {
        let entries = parse(Path::new("l.csv"), text, 2, |name| Ok(name.to_owned()), &mut Vec::new())?;
        Ok(entries.into_iter().map(|entry| (entry.at.0, entry.node, entry.video)).collect())
    }

    #[test]
    fn seconds_units_dates_and_names_give_the_same_viewings_in_order() {
        let expected = vec![(0.0, "a".to_owned(), 0), (2.5, "a".to_owned(), 1), (90.0, "b".to_owned(), 1)];
        for text in [
            LOG,
            "Time;Node;Video\n0;a;up\n2,5;a;jaws\n1.5min;b;jaws\n",
            "timestamp,node,video\n1700000090,b,1\n1700000000,a,0\n1700000002500ms,a,1\n",
            "time,node,video\n2024-02-29 23:59:00,a,0\n2024-02-29T23:59:02.5Z,a,1\n2024-03-01 00:00:30,b,1\n",
        ] {
            assert_eq!(read(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_row() {
        for (row, expected) in [
            ("01/02/2024 10:00,a,0", "l.csv: line 5: column `time`: `01/02/2024 10:00` is not a date"),
            ("1700000000,a,0", "are mixed"),
            ("1700000000000,a,0", "for milliseconds add ms"),
            ("-1,a,0", "from 0 up"),
            ("5,a,2", "line 5: column `video`: `2` is video 2, but the catalogue has 0 to 1"),
            ("5,a,jaws", "`jaws` is not a number"),
        ] {
            let error = read(&format!("{LOG}{row}\n")).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    proptest! {
        #![proptest_config(testing::seeded())]

        #[test]
        fn a_mangled_log_is_refused_or_in_order(text in testing::mangled(&[LOG])) {
            match read(&text) {
                Ok(entries) => prop_assert!(entries.is_sorted_by_key(|entry| entry.0) && entries[0].0 >= 0.0),
                Err(error) => prop_assert!(error.is_bad_input()),
            }
        }
    }
}
