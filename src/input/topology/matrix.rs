//! An adjacency matrix, with or without the nodes' names along its top and its left side.

use super::{
    draft::{Draft, Listed, Repeat},
    edge_list::Values,
    lines,
};
use crate::{
    Error, Result,
    input::number::{is_missing, is_number},
    model::Seconds,
};

const MOST_NODES: usize = 3000;

/// How the matrix lies in the text.
struct Frame {
    delimiter: char,
    nodes: usize,
    /// The filled lines above the first row.
    above: usize,
    /// Whether each row starts with its node's name.
    is_labelled: bool,
}

/// What people write where two nodes have no link, beside 0.
fn is_gap(cell: &str) -> bool {
    ["-", "-1", "inf", "infinity", "∞"].iter().any(|gap| cell.eq_ignore_ascii_case(gap)) || is_missing(cell)
}

/// NumPy and Python print a matrix in brackets.
fn cells(line: &str, delimiter: char) -> Vec<&str> {
    lines::cells(line.trim_matches(['[', ']', ',', ' ']), delimiter)
}

fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let numbered = (1..).zip(text.lines().map(lines::uncommented));
    numbered.filter(|(_, line)| !line.trim_matches(['[', ']', ',', ' ']).is_empty())
}

impl Frame {
    /// The frames that the width of the last line and the number of lines allow.
    fn candidates(text: &str) -> Vec<Self> {
        const MOST_TITLES: usize = 5;
        let lines: Vec<&str> = rows(text).map(|row| row.1).take(MOST_NODES + MOST_TITLES + 1).collect();
        let mut frames = Vec::new();
        for delimiter in [' ', ',', '\t', '|'] {
            let last = cells(lines.last().copied().unwrap_or_default(), delimiter);
            for is_labelled in [false, true] {
                let nodes = last.len().saturating_sub(usize::from(is_labelled));
                let Some(above) = lines.len().checked_sub(nodes).filter(|&above| above <= MOST_TITLES) else {
                    continue;
                };
                let is_entry = |cell: &&str| is_number(cell) || is_gap(cell);
                let is_row = |line: &&str| {
                    let cells = cells(line, delimiter);
                    cells.len() == last.len() && cells[usize::from(is_labelled)..].iter().all(is_entry)
                };
                // Above the rows there may be titles and names, which can be the numbers from 0 or 1.
                let is_top = |at: usize| {
                    let names = cells(lines[at], delimiter);
                    let counts = |from: usize| {
                        names.iter().zip(from..).all(|(name, number)| name.parse() == Ok(number))
                    };
                    !is_row(&lines[at]) || at + 1 == above && nodes > 3 && (counts(0) || counts(1))
                };
                let labels_differ = || {
                    let mut seen = rustc_hash::FxHashSet::default();
                    lines[above..]
                        .iter()
                        .take(3)
                        .all(|line| seen.insert(cells(line, delimiter).first().copied()))
                };
                if nodes >= 2
                    && (!is_labelled || labels_differ())
                    && is_row(&lines[above])
                    && lines.last().is_some_and(is_row)
                    && (0..above).all(is_top)
                {
                    frames.push(Self { delimiter, nodes, above, is_labelled });
                }
            }
        }
        frames
    }

    fn entries<'a>(&self, line: &'a str) -> Vec<&'a str> {
        cells(line, self.delimiter).into_iter().skip(usize::from(self.is_labelled)).collect()
    }

    /// A square of numbers is a matrix if its diagonal is empty, or if it has only 0 and 1. Three rows of three
    /// could be links with a weight each, so they must be symmetric too.
    fn is_shown(&self, text: &str) -> bool {
        const LOOKED_AT: usize = 50;
        let rows: Vec<Vec<&str>> =
            rows(text).skip(self.above).take(LOOKED_AT).map(|(_, line)| self.entries(line)).collect();
        let is = |cell: &str, value: f64| lines::real(cell) == Ok(value);
        let has_no_loops = rows
            .iter()
            .enumerate()
            .all(|(at, row)| row.get(at).is_some_and(|cell| is(cell, 0.0) || is_gap(cell)));
        match self.nodes {
            ..3 => false,
            3 => has_no_loops && (0..3).all(|a| (0..a).all(|b| rows[a].get(b) == rows[b].get(a))),
            _ => has_no_loops || rows.iter().flatten().all(|cell| is(cell, 0.0) || is(cell, 1.0)),
        }
    }
}

pub fn is_shown(text: &str) -> bool {
    Frame::candidates(text).iter().any(|frame| frame.is_shown(text)) || is_zeros_and_ones(text)
}

/// Wide rows of nothing but 0 and 1 are a matrix even if it is damaged, and never a list of links.
fn is_zeros_and_ones(text: &str) -> bool {
    [' ', ','].into_iter().any(|delimiter| {
        let is_row = |line: &str| {
            let cells = cells(line, delimiter);
            cells.len() >= 4 && cells.iter().all(|cell| ["0", "1"].contains(cell))
        };
        lines::first(text).take(50).filter(|line| is_row(line)).count()
            >= lines::first(text).take(50).count().max(3)
    })
}

/// `values` says what the entries are, if they are not all 0 and 1.
pub fn parse(text: &str, values: Option<Values>) -> Result<Draft> {
    let count = rows(text).count();
    let frame = Frame::candidates(text).into_iter().min_by_key(|frame| !frame.is_shown(text));
    let Some(frame) = frame.filter(|frame| frame.nodes <= MOST_NODES && frame.above + frame.nodes == count)
    else {
        return Err(Error::input(format!(
            "is not a square matrix of numbers: it has {count} lines, and each must have as many entries as there are \
             nodes, up to the limit of {MOST_NODES}"
        )));
    };
    let mut draft = Draft::new("adjacency matrix", Repeat::Alternative);
    let body = || rows(text).skip(frame.above);
    let top =
        rows(text).take(frame.above).last().map(|(_, line)| cells(line, frame.delimiter)).unwrap_or_default();
    let has_top = (frame.nodes..=frame.nodes + usize::from(frame.is_labelled)).contains(&top.len());
    for (line, _) in rows(text).take(frame.above - usize::from(has_top)) {
        draft.oddities.add(line, "taken for a title, and passed over");
    }
    let mut nodes = Vec::new();
    for (index, (line, row)) in body().enumerate() {
        let above = has_top.then(|| top[top.len() - frame.nodes + index]);
        let beside = cells(row, frame.delimiter).first().copied().filter(|_| frame.is_labelled);
        let name = beside.or(above).map_or_else(|| index.to_string(), str::to_owned);
        if above.is_some_and(|above| above != name) || name.is_empty() || draft.nodes.find(&name).is_some() {
            return Err(Error::input(format!(
                "line {line}: `{name}` is out of place; the rows and the columns must name each node once, in one order"
            )));
        }
        nodes.push(draft.node(&name, None)?);
    }
    let mut is_weighted = false;
    for (&from, (line, row)) in nodes.iter().zip(body()) {
        let (entries, at_line) = (frame.entries(row), |error: Error| error.at(format!("line {line}")));
        if entries.len() != frame.nodes {
            return Err(at_line(Error::input(format!(
                "has {} entries for {} nodes",
                entries.len(),
                frame.nodes
            ))));
        }
        for (&to, cell) in nodes.iter().zip(entries).filter(|(_, cell)| *cell != "0" && !is_gap(cell)) {
            let value = lines::real(cell).map_err(at_line)?;
            is_weighted |= value != 0.0 && value != 1.0;
            let listed = match values {
                _ if value == 0.0 => continue,
                Some(Values::Latencies) => Listed { delay: Some(Seconds(value / 1e3)), ..Listed::default() },
                _ => Listed { metric: Some(value), ..Listed::default() },
            };
            draft.link(line, [from, to], listed).map_err(at_line)?;
        }
    }
    if is_weighted && values.is_none() {
        draft.oddities.add(
            None,
            "the entries are read as routing weights; `values` = latencies reads them as delays in ms",
        );
    }
    Ok(draft)
}
