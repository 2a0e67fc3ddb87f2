//! REPETITA's `.graph`: `NODES n` above `label x y`, and `EDGES m` above `label src dest weight bw delay`.
//! Bandwidths are in kbit/s and delays in microseconds. An edge names its ends by their places in the list of nodes.

use super::{
    draft::{Draft, Listed, Repeat},
    lines,
};
use crate::{
    Error, Result,
    input::number,
    model::{BitRate, NodeId, Seconds},
};

fn count(fields: &[&str], keyword: &str) -> Option<usize> {
    let [word, count] = fields else { return None };
    count.parse().ok().filter(|_| word.eq_ignore_ascii_case(keyword))
}

fn begins(fields: &[&str]) -> bool {
    count(fields, "NODES").is_some()
}

/// A plain list of links may have a line `nodes 5` too, so the line of headings must follow.
pub fn is_shown(text: &str) -> bool {
    let mut rows = lines::first(text).map(lines::fields).skip_while(|fields| !begins(fields));
    rows.nth(1).is_some_and(|fields| fields.first().is_some_and(|first| first.eq_ignore_ascii_case("label")))
}

pub fn parse(text: &str) -> Result<Draft> {
    let (mut draft, mut nodes) = (Draft::new("REPETITA", Repeat::Directed), Vec::new());
    // For each section so far: the line of its heading, the entries that it announces, and those that it has.
    let mut sections: Vec<(usize, usize, usize)> = Vec::new();
    lines::each(text, |line, fields| {
        if let Some(announced) = ["NODES", "EDGES"].get(sections.len()).and_then(|word| count(fields, word)) {
            sections.push((line, announced, 0));
            return Ok(());
        }
        let is_in_edges = sections.len() == 2;
        let Some((.., found)) = sections.last_mut() else { return Ok(()) };
        if *found == 0 && fields[0].eq_ignore_ascii_case("label") {
            let is_usual = fields.join(" ").eq_ignore_ascii_case("label src dest weight bw delay");
            let wrong = || Error::input("expected the headings `label src dest weight bw delay`");
            return if is_in_edges && !is_usual { Err(wrong()) } else { Ok(()) };
        }
        *found += 1;
        if is_in_edges {
            return add_edge(&mut draft, &nodes, line, fields);
        }
        let mut name = fields[0].to_owned();
        while name.is_empty() || draft.nodes.find(&name).is_some() {
            draft.oddities.add(line, "another node has this label, so its number is added, as in Paris#12");
            name = format!("{name}#{}", nodes.len());
        }
        nodes.push(draft.node(&name, lines::position(fields.get(1), fields.get(2)))?);
        Ok(())
    })?;
    if sections.len() < 2 {
        return Err(Error::input("needs a line `NODES n` and a line `EDGES m`; is the file cut off?"));
    }
    match sections.into_iter().find(|(_, announced, found)| announced != found) {
        Some((line, announced, found)) => {
            Err(Error::input(format!("line {line}: {announced} entries are announced, but {found} follow")))
        }
        None => Ok(draft),
    }
}

fn add_edge(draft: &mut Draft, nodes: &[NodeId], line: usize, fields: &[&str]) -> Result<()> {
    let [_, from, to, weight, kbps, microseconds] = fields else {
        return Err(Error::input("expected an edge: its label, src, dest, weight, bw and delay"));
    };
    let end = |field: &str| {
        let node = nodes.get(number::whole(field)? as usize).copied();
        node.ok_or_else(|| {
            Error::input(format!("there is no node {field}; the {} nodes count from 0", nodes.len()))
        })
    };
    let listed = Listed {
        rate: Some(BitRate(lines::real(kbps)? * 1e3)),
        delay: Some(Seconds(lines::real(microseconds)? / 1e6)),
        metric: Some(lines::real(weight)?),
        ..Listed::default()
    };
    draft.link(line, [end(from)?, end(to)?], listed)
}
