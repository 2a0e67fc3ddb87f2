//! Inet's output: the numbers of nodes and links, a line `id x y` for each node, and `from to weight` for each link.

use super::{
    draft::{Draft, Listed, Repeat},
    lines,
};
use crate::{Error, Result, input::number::is_number, model::MOST_ROUTERS};

fn counts(cells: &[&str]) -> Option<(usize, usize)> {
    let [nodes, links] = cells else { return None };
    nodes.parse().ok().zip(links.parse().ok())
}

fn delimiter(text: &str) -> char {
    let first = lines::first(text)
        .find(|line| counts(&lines::cells(line, ',')).or(counts(&lines::fields(line))).is_some());
    if first.is_some_and(|line| counts(&lines::fields(line)).is_none()) { ',' } else { ' ' }
}

/// Two counts above lines of three numbers. Where the second counts all those lines, they are links alone.
pub fn is_shown(text: &str) -> bool {
    let delimiter = delimiter(text);
    let rows = || lines::first(text).map(|line| lines::cells(line, delimiter));
    let titles = rows().take_while(|cells| !cells.iter().copied().all(is_number)).count();
    let mut rows = rows().skip(titles);
    let Some((_, links)) = rows.next().and_then(|cells| counts(&cells)) else { return false };
    rows.next().is_some_and(|cells| cells.len() == 3 && cells.into_iter().all(is_number))
        && lines::filled(text).skip(titles + 1).take(links.saturating_add(1)).count() != links
}

pub fn parse(text: &str) -> Result<Draft> {
    let mut draft = Draft::new("Inet", Repeat::Alternative);
    let (mut announced, mut found) = (None, 0);
    lines::each_cut(text, delimiter(text), |line, cells| {
        let Some((_, (nodes, _))) = announced else {
            announced = counts(cells).map(|counts| (line, counts));
            match announced {
                None => draft.oddities.add(line, "taken for a title, and passed over"),
                Some((_, (nodes, _))) if nodes as u64 > MOST_ROUTERS => {
                    return Err(Error::input(format!("over the limit of {MOST_ROUTERS} nodes")));
                }
                Some(_) => {}
            }
            return Ok(());
        };
        match *cells {
            [id, x, y] if draft.nodes.router_count() < nodes => {
                if draft.nodes.find(id).is_some() {
                    return Err(Error::input(format!(
                        "Inet's first line announces {nodes} nodes, but `{id}` comes again before that; \
                         for a list of links, set `format` to edge-list"
                    )));
                }
                draft.node(id, Some((lines::real(x)?, lines::real(y)?))).map(drop)
            }
            _ if draft.nodes.router_count() < nodes => Err(Error::input("expected a node: its id, x and y")),
            [from, to] | [from, to, _] => {
                found += 1;
                let metric = cells.get(2).map(|cell| lines::real(cell)).transpose()?;
                let ends = [draft.nodes.router(from)?, draft.nodes.router(to)?];
                draft.link(line, ends, Listed { metric, ..Listed::default() })
            }
            _ => Err(Error::input("expected a link: the ids of its ends, and its weight")),
        }
    })?;
    let (line, (nodes, links)) =
        announced.ok_or_else(|| Error::input("has no line with Inet's two counts"))?;
    if draft.nodes.router_count() < nodes || found < links {
        return Err(Error::input(format!(
            "line {line}: Inet's {nodes} nodes and {links} links are announced, but {} and {found} follow; is the file cut off?",
            draft.nodes.router_count()
        )));
    }
    if found > links {
        draft.oddities.add(line, &format!("{links} links are announced, but {found} follow"));
    }
    Ok(draft)
}
