//! How a trace in text is laid out: where its rows begin, and which columns hold ids and sizes.

use std::path::Path;

use super::{
    Form, Options,
    signs::{ID, SIZE, server_log, usual_header},
};
use crate::{
    Error, Result,
    input::{
        oddities::Oddities,
        table::{Column, Description, Layout, Pick, Sample, Table, WHOLE_LINE, is_remark},
    },
};

pub const OPERATION: &str = "op|operation|method|cs-method";
/// Headings that tell apart the pieces of what an id names.
const PIECE: &str = "segment|chunk|chunk_id|level|bitrate|quality|representation";

pub struct Shape<'a> {
    pub table: Table<'a>,
    pub id: Vec<Column>,
    /// Empty if the trace has no sizes.
    pub size: Vec<Column>,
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
        form if options.separator.is_some() => {
            let description = Description {
                columns: picks().enumerate().map(|(at, pick)| (at.to_string(), Some(pick.clone()))).collect(),
                separator: options.separator,
                header: form.map(|form| form == Form::Header),
                ..Description::default()
            };
            description.open(path, text, &[])?
        }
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
