//! Lists of links with attributes: under a header, in numbered columns, or in networkx's braces.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::{draft::check_limits, graph::Graph, lines, node_link};
use crate::{
    Error, Result,
    input::{
        element::Element,
        number::is_number,
        table::{Column, Sample, Table},
    },
};

const ENDS: [&str; 2] = [
    "source|src|from|node1|node_a|u|source_node|from_node|source_id|from_node_id",
    "target|dst|dest|destination|to|node2|node_b|v|target_node|to_node|target_id|to_node_id",
];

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

pub fn is_shown(path: &Path, text: &str) -> bool {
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
        check_limits(self.ids.len(), self.graph.edges.each.len(), self.values)
            .map_err(|error| error.at(format!("line {line}")))
    }
}

/// Without a header or braces, the first two columns are the ends, and the others are called by their numbers.
pub fn parse(path: &Path, text: &str) -> Result<Graph> {
    // Less a header and its titles, the lines show at once whether there are too many links.
    check_limits(0, lines::filled(text).count().saturating_sub(100), 0)?;
    let mut growing = Growing::default();
    growing.graph.strict = true;
    // A link that is listed from both ends is one link.
    growing.graph.whole.attributes.push(("directed".to_owned(), "1".to_owned()));
    let numbered =
        || Some(Sample::of(text, 2).filter(|_| !is_shown(path, text))?.numbered(path, text, 2, None));
    if let Some(mut table) = table(path, text).or_else(numbered) {
        let ends = match (table.find(ENDS[0])?, table.find(ENDS[1])?) {
            (Some(source), Some(target)) => [source, target],
            _ => [Column(0), Column(1)],
        };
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
