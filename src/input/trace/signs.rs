//! What shows a text to be a trace of requests: a usual header, or the rows of a known log.

use std::path::Path;

use crate::input::{
    number::is_number,
    table::{Layout, Sample, Table, WHOLE_LINE, is_named},
};

// The usual headings, the better ones first.
pub const ID: [&str; 2] = [
    "id|key|object|object_id|obj_id|item|content|content_id|name|url",
    "item_id|video|video_id|movie|movie_id|lbn|lba|block|block_id|path|uri|file|filename|file_id|hashed_path_query|hashed_host_path_query|cs-uri-stem|cs-uri",
];
pub const SIZE: [&str; 2] = [
    "size|bytes|size_bytes|object_size|obj_size",
    "response_size|content_length|content_size|file_size|request_size|io_size|bytes_sent|sc-bytes",
];
pub const TIME: &str = "time|timestamp|time_s|ts|clock_time|relative_unix";

/// A log without a header: how a row is recognised, its columns, and those that add up to a size.
struct Log {
    /// Whether further columns may follow.
    ragged: bool,
    is_row: fn(&[String]) -> bool,
    headings: &'static str,
    sizes: &'static [&'static str],
}

const LOGS: [Log; 3] = [
    // Twitter's cache traces.
    Log {
        ragged: false,
        is_row: |cells| {
            const OPERATIONS: &str = "get|gets|set|add|replace|cas|append|prepend|delete|incr|decr";
            cells.len() == 7
                && is_named(&cells[5], OPERATIONS)
                && [0, 2, 3].iter().all(|&at| is_number(&cells[at]))
        },
        headings: "time key key_size value_size client operation ttl",
        sizes: &["key_size", "value_size"],
    },
    // Squid's access log.
    Log {
        ragged: true,
        is_row: |cells| {
            let is_result =
                |cell: &str| ["TCP_", "UDP_", "NONE", "TAG_"].iter().any(|start| cell.starts_with(start));
            cells.len() >= 7 && is_number(&cells[0]) && is_result(&cells[3]) && cells[3].contains('/')
        },
        headings: "time elapsed client result bytes method url",
        sizes: &["bytes"],
    },
    // The simulators LRB and webcachesim.
    Log {
        ragged: false,
        is_row: |cells| matches!(cells, [time, _, size] if [time, size].iter().all(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))),
        headings: "time id size",
        sizes: &["size"],
    },
];

/// Whether the text is a table of requests. A list of ids shows nothing of itself.
pub fn is_shown(path: &Path, text: &str) -> bool {
    let table = usual_header(path, text).or_else(|| Some(server_log(path, text)?.0));
    table.is_some_and(|mut table| (0..20).all(|_| table.next_row().is_ok()))
}

/// A line that names a column of ids, and has no requests above it. Of several, the one with most usual headings.
pub fn usual_header<'a>(path: &'a Path, text: &'a str) -> Option<Table<'a>> {
    let (ids, usual) = (ID.join("|"), [ID[0], ID[1], SIZE[0], SIZE[1], TIME].join("|"));
    let is_header = |table: &Table<'_>| {
        let (Layout { delimiter, headings, .. }, (line, body)) = (table.layout(), table.body());
        let delimiter = if headings.len() == 1 { WHOLE_LINE } else { *delimiter };
        let top: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let below = Sample::cut_at(body, delimiter).rows.into_iter().next().map_or(Vec::new(), |row| row.1);
        let is_request = |(_, cells): &(usize, Vec<String>)| match &cells[..] {
            [id] if headings.len() == 1 => !id.contains(' ') || below.iter().any(|id| id.contains(' ')),
            _ => {
                cells.len() == headings.len()
                    && cells.iter().zip(&below).any(|(a, b)| is_number(a) && is_number(b))
            }
        };
        let is_word = |heading: &String| heading.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
        (headings.len() > 1 || headings.iter().all(is_word))
            && !headings.iter().any(|heading| is_number(heading))
            && !Sample::cut_at(&text[..top], delimiter).rows.iter().any(is_request)
    };
    let required = [ids.as_str()];
    let candidates = Table::headed(path, text, &required).filter(is_header);
    candidates.min_by_key(|table| std::cmp::Reverse(table.all(&usual).count()))
}

/// Most rows must be the log's. Narrower ones on top are titles.
pub fn server_log<'a>(path: &'a Path, text: &'a str) -> Option<(Table<'a>, &'static [&'static str])> {
    // Spaces come before tabs, since lines set off by white space often mix the two.
    let samples = b",; \t|".map(|delimiter| Sample::cut_at(text, delimiter));
    LOGS.iter().find_map(|log| {
        let headings: Vec<String> = log.headings.split(' ').map(str::to_owned).collect();
        samples.iter().find_map(|sample| {
            let (line, first) = sample.rows.iter().find(|(_, cells)| cells.len() >= headings.len())?;
            let fitting = sample.rows.iter().filter(|(_, cells)| (log.is_row)(cells)).count();
            let (delimiter, ragged) = (sample.delimiter, log.ragged);
            let layout = Layout { delimiter, headings: headings.clone(), headed: false, ragged };
            ((log.is_row)(first) && 2 * fitting >= sample.rows.len())
                .then(|| (Sample::below(path, text, layout, line - 1), log.sizes))
        })
    })
}
