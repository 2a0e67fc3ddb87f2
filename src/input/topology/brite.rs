//! BRITE's output. Delays are in milliseconds and bandwidths in Mbit/s; nodes are named by their ids.

use super::{
    draft::{Draft, Listed, Repeat},
    lines,
};
use crate::{
    Error, Result,
    model::{BitRate, Seconds},
};

fn is_heading(field: &str, name: &str) -> bool {
    field.split_once(':').is_some_and(|(word, _)| word.eq_ignore_ascii_case(name))
}

pub fn begins(fields: &[&str]) -> bool {
    fields.first().is_some_and(|field| is_heading(field, "nodes"))
}

/// The number in `Edges: ( 8 )`.
fn announced(fields: &[&str]) -> Option<usize> {
    fields.concat().trim_matches(|c: char| !c.is_ascii_digit()).parse().ok()
}

pub fn parse(text: &str) -> Result<Draft> {
    let mut draft = Draft::new("BRITE", Repeat::Directed);
    // For each section so far: the line of its heading, the entries that it announces, those it has.
    let mut sections: Vec<(usize, Option<usize>, usize)> = Vec::new();
    lines::each(text, |line, fields| {
        if ["nodes", "edges"].get(sections.len()).is_some_and(|name| is_heading(fields[0], name)) {
            sections.push((line, announced(fields), 0));
            return Ok(());
        }
        match sections.as_mut_slice() {
            [] => Ok(()),
            [(.., nodes)] => {
                *nodes += 1;
                lines::real(fields[0]).map_err(|error| error.at("the node's id"))?;
                draft.declare(line, fields[0], lines::position(fields.get(1), fields.get(2))).map(|_| ())
            }
            [.., (.., edges)] => {
                *edges += 1;
                add_edge(&mut draft, line, fields)
            }
        }
    })?;
    if sections.len() < 2 {
        return Err(Error::input("has no `Edges:` section"));
    }
    for (line, announced, found) in sections {
        if let Some(count) = announced.filter(|&count| count != found) {
            draft.oddities.add(line, &format!("{count} entries are announced, but {found} follow"));
        }
    }
    Ok(draft)
}

fn add_edge(draft: &mut Draft, line: usize, fields: &[&str]) -> Result<()> {
    let [_, from, to, rest @ ..] = fields else {
        return Err(Error::input("an edge needs its id and the ids of its two ends"));
    };
    let ends = [draft.nodes.router(from)?, draft.nodes.router(to)?];
    // BRITE writes -1 for what it has not assigned.
    let column = |index: usize, name: &str| -> Result<Option<f64>> {
        let value = rest.get(index).filter(|field| !field.is_empty()).map(|field| lines::real(field));
        Ok(value.transpose().map_err(|error| error.at(name))?.filter(|&value| value != -1.0))
    };
    let delay = column(1, "the delay")?.map(|milliseconds| Seconds(milliseconds / 1e3));
    let rate = column(2, "the bandwidth")?.map(|mbps| BitRate(mbps * 1e6));
    draft.link(line, ends, Listed { rate, delay, ..Listed::default() })
}
