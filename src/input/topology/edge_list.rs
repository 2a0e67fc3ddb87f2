//! Lists with a link on each line and no header: plain, as Orbis and SNAP have them; with a number, as
//! Rocketfuel; and CAIDA's AS relationships.

use rustc_hash::{FxHashMap, FxHashSet};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    draft::{Draft, Listed, MOST_LINKS, Repeat},
    lines,
};
use crate::{
    Error, Result,
    input::{number::is_number, table::is_named},
    model::Seconds,
};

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
            let what = if fits && is_number(cells[0]) { "the counts of nodes and links" } else { "a title" };
            draft.oddities.add(line, &format!("taken for {what}, and passed over"));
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
