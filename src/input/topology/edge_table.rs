//! Lists of links with attributes: under a header, in numbered columns, or in networkx's braces.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::{
    draft::check_limits,
    graph::{Attributes, Graph},
    growing::Growing,
    lines, node_link,
};
use crate::{
    Error, Result,
    input::{
        number::is_number,
        table::{Column, Description, Role, Sample, Table, is_named, letters},
        units::Dimension,
    },
};

const SOURCE: Role =
    Role::plain("source", &["source|src|from|node1|node_a|u|source_node|from_node|source_id|from_node_id"]);
const TARGET: Role = Role::plain(
    "target",
    &["target|dst|dest|destination|to|node2|node_b|v|target_node|to_node|target_id|to_node_id"],
);
/// The usual headings of all but the ends are those of a graph's attributes.
pub const ROLES: [&Role; 6] = [
    &SOURCE,
    &TARGET,
    &Role::measured("rate", Dimension::Rate, &[]),
    &Role::measured("delay", Dimension::Time, &[]),
    &Role::measured("distance", Dimension::Length, &[]),
    &Role::plain("metric", &[]),
];
const LINK_ID: &str = "link|link_id|edge|edge_id|id|index|no|nr|number|link_index|link_no";

/// Whether a heading is one that people give to an end of a link.
pub fn names_an_end(heading: &str) -> bool {
    let plain: String = letters(heading).collect();
    SOURCE.fits(heading)
        || TARGET.fits(heading)
        || is_named(heading, "head|tail|parent|child|a|b|i|j|as1|as2|origin")
        || ["node", "router", "vertex", "switch"].iter().any(|word| plain.contains(word))
}

/// A header that is a remark, as SNAP writes it, leaves a list of two columns a plain one.
fn table<'a>(path: &'a Path, text: &'a str, description: &Description) -> Option<Table<'a>> {
    description.open(path, text, &[&[&SOURCE], &[&TARGET]]).ok().filter(|table| {
        let header = text.lines().nth(table.body().0.saturating_sub(1)).unwrap_or_default();
        !header.starts_with('#') || table.layout().headings.len() > 2 || description.has_layout()
    })
}

/// The numbers of the two columns that are both headed `node`, in a table that has further columns.
fn twin_ends(text: &str) -> Option<[usize; 2]> {
    let sample = Sample::of(text, 3)?;
    let (_, top) = sample.rows.iter().find(|(_, cells)| cells.len() >= 3)?;
    let numbers =
        (1..).zip(top).filter(|(_, heading)| is_named(heading, "node|router|vertex")).map(|(at, _)| at);
    numbers.collect::<Vec<usize>>().try_into().ok()
}

/// Whether the first column holds the links' own ids, so that the ends are the second and the third.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ids {
    None,
    /// The rows are numbered, but so are those of a tree that lists each node with its parent.
    Possible,
    Headed,
    Shown,
}

pub const POSSIBLE_IDS: &str = "the first column counts the rows, and is read as one end of each link; if it is the \
                                link's id, set `columns.source` to 2 and `columns.target` to 3";

pub fn ids_first(text: &str) -> Ids {
    let Some(sample) = Sample::of(text, 3) else { return Ids::None };
    let rows: Vec<&[String]> =
        sample.rows.iter().map(|row| &row.1[..]).filter(|cells| cells.len() >= 3).collect();
    let Some(top) = rows.first() else { return Ids::None };
    if is_named(&top[0], LINK_ID)
        && names_an_end(&top[1])
        && (names_an_end(&top[2]) || is_named(&top[2], "end"))
    {
        return Ids::Headed;
    }
    let has_header = !top.iter().any(|cell| is_number(cell))
        && rows.iter().any(|row| row.iter().any(|cell| is_number(cell)));
    if has_header
        && is_named(&top[0], LINK_ID)
        && rows.len() > 1
        && letters(&top[1]).take(3).eq(letters(&top[2]).take(3))
    {
        return Ids::Headed;
    }
    let rows = &rows[usize::from(has_header)..];
    let values = |at: usize| rows.iter().map(|row| row[at].as_str()).collect::<FxHashSet<&str>>();
    let (ids, second, third) = (values(0), values(1), values(2));
    let pairs: FxHashSet<[&String; 2]> = rows.iter().map(|row| [&row[1], &row[2]]).collect();
    let are_links = rows.len() >= 3
        && ids.len() == rows.len()
        && pairs.len() == rows.len()
        && third.len() > 1
        && rows.iter().all(|row| row[1] != row[2])
        && 3 * third.intersection(&second).count() >= third.len();
    let counts = |from: usize| rows.iter().zip(from..).all(|(row, number)| row[0].parse() == Ok(number));
    if !are_links {
        Ids::None
    } else if ids.is_disjoint(&second) && ids.is_disjoint(&third) && !ids.iter().any(|id| is_number(id)) {
        Ids::Shown
    } else if !counts(0) && !counts(1) {
        Ids::None
    } else if rows.iter().any(|row| row[0] == row[1]) {
        Ids::Shown
    } else {
        Ids::Possible
    }
}

/// `0 1 {'weight': 3}`, as its two ends and its braces.
fn braced(line: &str) -> Option<(Vec<&str>, &str)> {
    let (ends, braces) = line.trim_end().split_at(line.find('{')?);
    let ends: Vec<&str> = ends.split([' ', '\t', ',', ';']).filter(|end| !end.is_empty()).collect();
    (ends.len() == 2 && braces.ends_with('}')).then_some((ends, braces))
}

pub fn is_shown(path: &Path, text: &str) -> bool {
    table(path, text, &Description::default()).is_some()
        || ids_first(text) == Ids::Headed
        || twin_ends(text).is_some()
        || is_braced(text)
}

fn is_braced(text: &str) -> bool {
    2 * lines::first(text).filter_map(braced).count() > lines::first(text).count()
}

/// The table, and the columns of the two ends. `None` for a list with braces.
fn open<'a>(
    path: &'a Path,
    text: &'a str,
    description: &Description,
    notes: &mut Vec<&'static str>,
) -> Result<Option<(Table<'a>, [Column; 2])>> {
    let mut description = description.clone();
    let is_named = description.pick(&SOURCE).is_some() || description.pick(&TARGET).is_some();
    if !is_named && table(path, text, &description).is_none() {
        if is_braced(text) && !description.has_layout() {
            return Ok(None);
        }
        let twins = twin_ends(text);
        let ids = if twins.is_some() { Ids::Headed } else { ids_first(text) };
        match ids {
            Ids::Headed => description.header = description.header.or(Some(true)),
            Ids::Shown => notes.push("the first column is taken for the links' ids; `columns.source` and `columns.target` name the ends"),
            Ids::Possible => notes.push(POSSIBLE_IDS),
            Ids::None => {}
        }
        let first = if matches!(ids, Ids::Headed | Ids::Shown) { 2 } else { 1 };
        let [source, target] = twins.unwrap_or([first, first + 1]);
        description.preset(&SOURCE, source, None);
        description.preset(&TARGET, target, None);
    }
    let table = description.open(path, text, &[&[&SOURCE], &[&TARGET]])?;
    let ends = [description.required(&table, &SOURCE)?, description.required(&table, &TARGET)?];
    Ok(Some((table, ends)))
}

/// Without a header or braces, the first two columns are the ends, and the others are called by their numbers. The
/// columns that the description names go into `attributes`.
pub fn parse(
    path: &Path,
    text: &str,
    description: &Description,
    attributes: &mut Attributes,
) -> Result<Graph> {
    // Less a header and its titles, the lines show at once whether there are too many links.
    check_limits(0, lines::filled(text).count().saturating_sub(100), 0)?;
    let mut growing = Growing::default();
    growing.graph.strict = true;
    // A link that is listed from both ends is one link.
    growing.graph.whole.attributes.push(("directed".to_owned(), "1".to_owned()));
    if let Some((mut table, ends)) = open(path, text, description, &mut growing.graph.notes)? {
        for role in &ROLES[2..] {
            attributes.set(
                role.key,
                description.column(&table, role)?.map(|column| table.heading(column)),
                None,
            )?;
        }
        let has_ids = ends == [Column(1), Column(2)] && !table.layout().headed
            || is_named(table.heading(Column(0)), LINK_ID);
        let is_id = |at: &Column| at.0 == 0 && has_ids && description.columns.len() <= 2;
        let others: Vec<Column> = table.columns().filter(|at| !ends.contains(at) && !is_id(at)).collect();
        while let Some(row) = table.next_row()? {
            // A number is spelled anew, since only the table knows its decimal mark.
            let value = |at| {
                if is_number(row.cell(at)) {
                    row.real(at).map(|value| format!("{value:e}"))
                } else {
                    Ok(row.cell(at).to_owned())
                }
            };
            let cells = others.iter().map(|&at| Ok((row.table().heading(at).to_owned(), value(at)?)));
            let (names, cells) = ([row.text(ends[0])?, row.text(ends[1])?], cells.collect::<Result<_>>()?);
            growing.edge(row.line(), names, cells).map_err(|error| row.error(error))?;
        }
        return Ok(growing.graph);
    }
    for (line, text) in (1..).zip(text.lines()).filter(|(_, text)| !lines::uncommented(text).is_empty()) {
        let read = braced(lines::uncommented(text)).and_then(|(ends, braces)| {
            let json = braces.replace('\'', "\"").replace(": True", ": true").replace(": False", ": false");
            let object = serde_json::from_str(&json.replace(": None", ": null")).ok()?;
            Some((ends, node_link::element(String::new(), &object).ok()?))
        });
        let wrong = || {
            Error::input(format!("line {line}: expected two names and attributes, as in a b {{'weight': 3}}"))
        };
        let (ends, edge) = read.ok_or_else(wrong)?;
        growing
            .edge(line, [ends[0], ends[1]], edge.attributes)
            .map_err(|error| error.at(format!("line {line}")))?;
    }
    Ok(growing.graph)
}
