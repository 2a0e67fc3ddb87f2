//! How a trace in text is laid out: where its rows begin, and which columns hold ids and sizes.

use std::path::Path;

use super::{Form, Options};
use crate::{
    Error, Result,
    input::{
        number::is_number,
        oddities::Oddities,
        table::{Column, Layout, Pick, Sample, Table, WHOLE_LINE, is_named, is_remark},
    },
};

// The usual headings, the better ones first.
const ID: [&str; 2] = [
    "id|key|object|object_id|obj_id|item|content|content_id|name|url",
    "item_id|video|video_id|movie|movie_id|lbn|lba|block|block_id|path|uri|file|filename|file_id|hashed_path_query|hashed_host_path_query",
];
const SIZE: [&str; 2] = [
    "size|bytes|size_bytes|object_size|obj_size",
    "response_size|content_length|content_size|file_size|request_size|io_size|bytes_sent",
];
pub const TIME: &str = "time|timestamp|time_s|ts|clock_time|relative_unix";
pub const OPERATION: &str = "op|operation|method";
/// Headings that tell apart the pieces of what an id names.
const PIECE: &str = "segment|chunk|chunk_id|level|bitrate|quality|representation";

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

pub struct Shape<'a> {
    pub table: Table<'a>,
    pub id: Vec<Column>,
    /// Empty if the trace has no sizes.
    pub size: Vec<Column>,
}

/// Whether the text is a table of requests. A list of ids shows nothing of itself.
pub fn is_shown(path: &Path, text: &str) -> bool {
    let table = usual_header(path, text).or_else(|| Some(server_log(path, text)?.0));
    table.is_some_and(|mut table| (0..20).all(|_| table.next_row().is_ok()))
}

pub fn find<'a>(
    path: &'a Path,
    text: &'a str,
    options: &Options,
    oddities: &mut Oddities,
) -> Result<Shape<'a>> {
    let (table, log_sizes) = table(path, text, options, oddities)?;
    let layout = table.layout();
    let titles = text.lines().take(table.body().0 - usize::from(layout.headed));
    for (line, _) in
        (1..).zip(titles).filter(|(_, line)| !is_remark(line.trim_matches([',', ';', ' ', '\t'])))
    {
        oddities.add(line, "taken for a title, and passed over");
    }
    let columns = |picks: &[Pick], usual: &[&str], option: &str| -> Result<Vec<Column>> {
        let found = match picks {
            [] => usual.iter().find_map(|names| table.find(names).transpose()).into_iter().collect(),
            picks => picks.iter().map(|pick| pick.find(&table)).collect::<Result<_>>(),
        };
        found.map_err(|error| Error::input(format!("{error}; {option} names the column")))
    };
    let mut id = columns(&options.id, &ID, "--id")?;
    if id.is_empty() && layout.headings.len() == 1 {
        id.push(Column(0));
    }
    // Where sizes are not needed, they only serve to check a row, and only a column that is surely theirs does.
    let size = match log_sizes {
        _ if !options.size.is_empty() => columns(&options.size, &[], "--size-column")?,
        _ if !options.with_sizes && !options.id.is_empty() => Vec::new(),
        Some(names) => names.iter().map(|name| table.column(name)).collect::<Result<_>>()?,
        None => columns(&[], if options.with_sizes { &SIZE } else { &SIZE[..1] }, "--size-column")?,
    };
    let known = || format!("the columns are {}", layout.headings.join(", "));
    if id.is_empty() {
        return Err(
            table.header_error(format!("no column is named `id`; --id names another, and {}", known()))
        );
    } else if size.is_empty() && options.with_sizes {
        return Err(table.header_error(format!(
            "no column is named `size`; --size-column names another, and {}",
            known()
        )));
    }
    let rivals = [ID[1], PIECE].join("|");
    for rival in table.all(&rivals).filter(|rival| options.id.is_empty() && *rival != id[0]) {
        let (used, rival) = (table.heading(id[0]), table.heading(rival));
        oddities.add(None, &format!("the objects are those of `{used}`, and `{rival}` is not read; --id names one column or several"));
    }
    Ok(Shape { table, id, size })
}

/// With the headings that add up to a size, for a server's log.
fn table<'a>(
    path: &'a Path,
    text: &'a str,
    options: &Options,
    oddities: &mut Oddities,
) -> Result<(Table<'a>, Option<&'static [&'static str]>)> {
    let picks = || options.id.iter().chain(&options.size).chain(options.only.iter().map(|only| &only.0));
    let headings: Vec<&str> = picks().filter_map(Pick::heading).collect();
    let least = picks().filter_map(Pick::number).max().unwrap_or(0);
    let numbered =
        |header| Sample::of(text, least).map(|sample| sample.numbered(path, text, least.max(2), header));
    let table = match options.form {
        Some(Form::Lines) => lines(path, text, None),
        Some(Form::Header) => {
            numbered(Some(true)).unwrap_or_else(|| lines(path, text, Sample::lines(text).rows.first()))
        }
        Some(Form::NoHeader) if !options.id.is_empty() => {
            numbered(Some(false)).unwrap_or_else(|| lines(path, text, None))
        }
        _ => {
            let header = match headings[..] {
                _ if options.form.is_some() => None,
                [] => usual_header(path, text),
                _ => Table::new(path, text, &headings).ok(),
            };
            let log = || server_log(path, text).filter(|(table, _)| least <= table.layout().headings.len());
            match (header, log()) {
                (Some(table), _) if table.layout().headings.len() > 1 => table,
                (Some(table), _) => {
                    lines(path, text, Some(&(table.body().0, table.layout().headings.clone())))
                }
                (None, Some((table, sizes))) => return Ok((table, Some(sizes))),
                (None, None) if !headings.is_empty() => Table::new(path, text, &headings)?,
                (None, None) => match numbered(None).filter(|_| least > 0) {
                    Some(table) => table,
                    None => list_of_ids(path, text, options, oddities)?,
                },
            }
        }
    };
    Ok((table, None))
}

/// Each line is one cell. `header` has its line.
fn lines<'a>(path: &'a Path, text: &'a str, header: Option<&(usize, Vec<String>)>) -> Table<'a> {
    let (above, headings) = header.cloned().unwrap_or((0, vec!["id".to_owned()]));
    let layout = Layout { delimiter: WHOLE_LINE, headings, headed: header.is_some(), ragged: false };
    Sample::below(path, text, layout, above)
}

/// A line that names a column of ids, and has no requests above it. Of several, the one with most usual headings.
fn usual_header<'a>(path: &'a Path, text: &'a str) -> Option<Table<'a>> {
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
fn server_log<'a>(path: &'a Path, text: &'a str) -> Option<(Table<'a>, &'static [&'static str])> {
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

/// An id on each line, if the first line is one cell or a path.
fn list_of_ids<'a>(
    path: &'a Path,
    text: &'a str,
    options: &Options,
    oddities: &mut Oddities,
) -> Result<Table<'a>> {
    let rows = Sample::lines(text).rows;
    let ids: Vec<&str> = rows.iter().map(|(_, cells)| cells[0].as_str()).collect();
    let Some((first, others)) = ids.split_first() else { return Ok(lines(path, text, None)) };
    let is_path = |id: &&str| {
        id.starts_with('/')
            || id.split_once("://").is_some_and(|(scheme, _)| scheme.chars().all(char::is_alphabetic))
    };
    let is_cut = |id: &&str| id.contains([',', ';', '\t', '|', ' ']);
    let is_word = |id: &&str| id.len() > 1 && id.chars().all(|c| c.is_alphabetic() || c == '_');
    let is_table = ids.iter().all(is_cut) || is_cut(first) && !is_path(first);
    let may_be_heading = options.form.is_none() && is_word(first) && !others.contains(first);
    if is_table || may_be_heading && options.id.is_empty() && !others.iter().any(is_word) {
        return Err(Error::input(format!(
            "no header row names a column of ids, and the lines are not `time id size`; it starts with `{first:.80}`. \
             Name the column with --id, by heading or by number, or take each line for an id with --format lines"
        )));
    }
    if may_be_heading {
        oddities.add(
            rows[0].0,
            &format!("`{first:.40}` is taken for an id; if it is a heading, give it as --id"),
        );
    }
    if 2 * ids.iter().filter(|id| is_cut(id) && !is_path(id)).count() >= ids.len() {
        oddities.add(None, "each whole line is taken for an id; --id names a column");
    }
    Ok(lines(path, text, None))
}
