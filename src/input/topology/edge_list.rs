//! Lists with a link on each line: plain, as Orbis and SNAP have them; with a number, as Rocketfuel; CAIDA's AS
//! relationships; and with attributes, under a header or in networkx's braces.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    draft::{Draft, Listed, MOST_LINKS, Repeat},
    graph::Graph,
    lines, node_link,
};
use crate::{
    Error, Result,
    input::{
        element::{Element, MOST_PARTS},
        number::is_number,
        table::{Column, Table, is_named},
    },
    model::{MOST_ROUTERS, Seconds},
};

const ENDS: [&str; 2] = [
    "source|src|from|node1|node_a|u|source_node|from_node|source_id|from_node_id",
    "target|dst|dest|destination|to|node2|node_b|v|target_node|to_node|target_id|to_node_id",
];

/// What the third column of a list of links holds. The two kinds look alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Values {
    /// In milliseconds.
    Latencies,
    Weights,
}

/// How the lines of a list without a header are cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    delimiter: char,
    /// Whether a number follows the two names.
    pub valued: bool,
}

impl Shape {
    pub const ROCKETFUEL: Self = Self { delimiter: ' ', valued: true };

    /// The shape that most of the first lines have.
    pub fn of(text: &str) -> Option<Self> {
        // Of equals the last counts. Rocketfuel's names hold commas, and a table's cells spaces.
        let shapes =
            [(' ', false), (',', false), (',', true), ('\t', false), ('\t', true), ('|', false), ('|', true)];
        let shapes = shapes
            .into_iter()
            .map(|(delimiter, valued)| Self { delimiter, valued })
            .chain([Self::ROCKETFUEL]);
        let (count, shape) =
            shapes.map(|shape| (shape.links(text).count(), shape)).max_by_key(|best| best.0)?;
        (2 * count > lines::first(text).count()).then_some(shape)
    }

    fn fits(self, cells: &[&str]) -> bool {
        let is_name = |name: &&str| !name.is_empty() && !name.ends_with(',') && *name != "|";
        match cells {
            [_, _] => !self.valued && cells.iter().all(is_name),
            [ends @ .., value] => {
                self.valued && ends.len() == 2 && ends.iter().all(is_name) && is_number(value)
            }
            [] => false,
        }
    }

    /// The cells of the first lines that have this shape.
    pub fn links(self, text: &str) -> impl Iterator<Item = Vec<&str>> {
        lines::first(text)
            .map(move |line| lines::cells(line, self.delimiter))
            .filter(move |cells| self.fits(cells))
    }

    /// Whether the lines are links, and not just two or three cells: they meet at nodes, and are neither under
    /// another table's header nor a series in time.
    pub fn shows_links(self, text: &str) -> bool {
        let links: Vec<Vec<&str>> = self.links(text).collect();
        let names: FxHashSet<&str> = links.iter().flat_map(|cells| &cells[..2]).copied().collect();
        let meet = names.len() < 2 * links.len() || self == Self::ROCKETFUEL && links.len() < 3;
        let top =
            lines::first(text).next().map(|line| lines::cells(line, self.delimiter)).unwrap_or_default();
        let other_header = top.len() > 1 && top.iter().any(|cell| is_named(cell, "time|timestamp|date"))
            || self.valued
                && self != Self::ROCKETFUEL
                && top.len() == 3
                && !top.iter().copied().any(is_number);
        let times: Option<Vec<f64>> = links.iter().map(|cells| lines::real(cells[0]).ok()).collect();
        let fraction = |name: &&str| name.matches(['.', ',']).count() == 1 && is_number(name);
        let series = times.is_some_and(|times| times.is_sorted())
            && (names.iter().any(fraction) || self.valued && are_requests(&links));
        meet && !other_header && !series
    }

    /// The lines that look like links and are none: a title above nodes that are numbers, and the two counts.
    fn preamble(self, text: &str) -> usize {
        let links: Vec<Vec<&str>> = self.links(text).collect();
        let numbered = |cells: &[&str]| cells[..2].iter().filter(|name| name.parse::<u64>().is_ok()).count();
        let titles = links.iter().take_while(|cells| numbered(cells) == 0).count();
        let titled = 2 * titles < links.len() && links[titles..].iter().all(|cells| numbered(cells) == 2);
        let titles = if titled && !self.valued { titles } else { 0 };
        let Some([nodes, count]) = links.get(titles).map(Vec::as_slice) else { return titles };
        let rest = || {
            let all = text.lines().map(|line| lines::cells(line, self.delimiter));
            all.filter(|cells| self.fits(cells)).skip(titles + 1).take(MOST_LINKS + 1)
        };
        let counted = count.parse() == Ok(rest().count())
            && nodes.parse() == Ok(rest().flatten().collect::<FxHashSet<&str>>().len());
        titles + usize::from(counted)
    }
}

/// In `time id size`, an id that comes again mostly has the size that it had, and the sizes are many.
fn are_requests(rows: &[Vec<&str>]) -> bool {
    let mut sizes = FxHashMap::default();
    let agreeing = rows.iter().filter(|cells| *sizes.entry(cells[1]).or_insert(cells[2]) == cells[2]).count();
    let (repeats, same) = (rows.len() - sizes.len(), agreeing - sizes.len());
    let kinds: FxHashSet<&str> = sizes.into_values().collect();
    rows.len() >= 20 && kinds.len() >= 5 && 3 * same > 2 * repeats
}

/// A line above the first link that has as many cells, two of them numbers, is a damaged link.
fn is_title(cells: &[&str], width: usize) -> bool {
    cells.len() < width || cells.iter().filter(|cell| is_number(cell)).count() < 2
}

/// `values` says what a third column holds.
pub fn parse(text: &str, format: &'static str, shape: Shape, values: Values) -> Result<Draft> {
    let (mut draft, mut preamble) = (Draft::new(format, Repeat::Alternative), shape.preamble(text));
    lines::each_cut(text, shape.delimiter, |line, cells| {
        let fits = shape.fits(cells);
        let above = if fits { preamble > 0 } else { !shape.valued || is_title(cells, 3) };
        if draft.nodes.router_count() == 0 && above {
            preamble -= usize::from(fits);
            draft.oddities.add(line, "taken for a title, and passed over");
            return Ok(());
        }
        if !fits {
            return Err(Error::input(format!(
                "expected two names{}",
                if shape.valued { " and a number" } else { "" }
            )));
        }
        let value = cells.get(2).map(|cell| lines::real(cell)).transpose()?;
        let listed = match values {
            Values::Weights => Listed { metric: value, ..Listed::default() },
            Values::Latencies => Listed { delay: value.map(|ms| Seconds(ms / 1e3)), ..Listed::default() },
        };
        let ends = [draft.node(cells[0], None)?, draft.node(cells[1], None)?];
        draft.link(line, ends, listed)
    })?;
    Ok(draft)
}

/// `provider|customer|-1` or `peer|peer|0`, perhaps with how it was found.
fn is_relationship(cells: &[&str]) -> bool {
    matches!(cells, [a, b, "-1" | "0" | "1" | "2"] | [a, b, "-1" | "0", _] if a.parse::<u32>().is_ok() && b.parse::<u32>().is_ok())
}

/// The delimiter of CAIDA's AS relationships. Without their bars they are told from weights by a -1.
pub fn caida_delimiter(text: &str) -> Option<char> {
    ['|', ' ', ','].into_iter().find(|&delimiter| {
        let found = || {
            lines::first(text)
                .map(|line| lines::cells(line, delimiter))
                .filter(|cells| is_relationship(cells))
        };
        let negative = found().any(|cells| cells[2] == "-1");
        2 * found().count() > lines::first(text).count()
            && (negative || delimiter == '|' && found().all(|cells| cells[2] == "0"))
    })
}

pub fn parse_caida(text: &str) -> Result<Draft> {
    let mut draft = Draft::new("CAIDA AS relationships", Repeat::Alternative);
    draft.oddities.add(None, "routes take the fewest hops, whoever is provider, customer or peer");
    lines::each_cut(text, caida_delimiter(text).unwrap_or('|'), |line, cells| {
        if is_relationship(cells) {
            let ends = [draft.node(cells[0], None)?, draft.node(cells[1], None)?];
            draft.link(line, ends, Listed::default())
        } else if draft.nodes.router_count() == 0
            && is_title(cells, 2)
            && !cells.first().is_some_and(|cell| is_number(cell))
        {
            draft.oddities.add(line, "taken for a title, and passed over");
            Ok(())
        } else {
            Err(Error::input("expected two AS numbers, then -1 or 0"))
        }
    })?;
    Ok(draft)
}

/// A header that is a remark, as SNAP writes it, leaves a list of two columns a plain one.
fn table<'a>(path: &'a Path, text: &'a str) -> Option<Table<'a>> {
    Table::new(path, text, &ENDS).ok().filter(|table| {
        let header = text.lines().nth(table.body().0 - 1).unwrap_or_default();
        !header.starts_with('#') || table.layout().headings.len() > 2
    })
}

/// `0 1 {'weight': 3}`, as its two ends and its braces.
fn braced(line: &str) -> Option<(Vec<&str>, &str)> {
    let (ends, braces) = line.trim_end().split_at(line.find('{')?);
    let ends: Vec<&str> = ends.split([' ', '\t', ',', ';']).filter(|end| !end.is_empty()).collect();
    (ends.len() == 2 && braces.ends_with('}')).then_some((ends, braces))
}

pub fn has_attributes(path: &Path, text: &str) -> bool {
    table(path, text).is_some()
        || 2 * lines::first(text).filter_map(braced).count() > lines::first(text).count()
}

/// A graph that is built edge by edge, within the limits.
#[derive(Default)]
struct Growing {
    graph: Graph,
    ids: FxHashSet<String>,
    values: usize,
}

impl Growing {
    fn add(&mut self, line: usize, ends: [&str; 2], others: Vec<(String, String)>) -> Result<()> {
        let element = |name: &str, attributes| Element {
            name: name.to_owned(),
            line,
            attributes,
            ..Element::default()
        };
        for id in ends.into_iter().filter(|&id| self.ids.insert(id.to_owned())) {
            self.graph.nodes.each.push(element("node", vec![("id".to_owned(), id.to_owned())]));
        }
        self.values += 2 + others.len();
        let ends =
            ["source", "target"].into_iter().zip(ends).map(|(key, id)| (key.to_owned(), id.to_owned()));
        self.graph.edges.each.push(element("link", ends.chain(others).collect()));
        let counts = [
            (self.ids.len(), MOST_ROUTERS as usize, "nodes"),
            (self.graph.edges.each.len(), MOST_LINKS, "links"),
            (self.values, MOST_PARTS, "values"),
        ];
        match counts.into_iter().find(|(count, most, _)| count > most) {
            Some((_, most, what)) => {
                Err(Error::input(format!("line {line}: over the limit of {most} {what}")))
            }
            None => Ok(()),
        }
    }
}

pub fn parse_attributes(path: &Path, text: &str) -> Result<Graph> {
    let mut growing = Growing::default();
    growing.graph.strict = true;
    // A link that is listed from both ends is one link.
    growing.graph.whole.attributes.push(("directed".to_owned(), "1".to_owned()));
    if let Some(mut table) = table(path, text) {
        let ends = [table.column(ENDS[0])?, table.column(ENDS[1])?];
        let others: Vec<Column> =
            (0..table.layout().headings.len()).map(Column).filter(|at| !ends.contains(at)).collect();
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
            growing.add(
                row.line(),
                [row.text(ends[0])?, row.text(ends[1])?],
                cells.collect::<Result<_>>()?,
            )?;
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
        growing.add(line, [ends[0], ends[1]], edge.attributes)?;
    }
    Ok(growing.graph)
}
