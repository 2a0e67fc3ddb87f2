//! Rocketfuel's router maps (`.cch`), and its files of link weights and latencies.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::{
    draft::{Draft, Listed, Repeat},
    edge_list::{self, Shape, Values},
    lines,
};
use crate::{Error, Result};

pub fn is_map_line(fields: &[&str]) -> bool {
    matches!(fields, [id, place, ..] if id.parse::<u64>().is_ok() && place.starts_with('@'))
}

/// What the name of a link file says that it holds.
pub fn named_values(path: &Path) -> Option<Values> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    match (name.contains("latenc"), name.contains("weight")) {
        (true, false) => Some(Values::Latencies),
        (false, true) => Some(Values::Weights),
        _ => None,
    }
}

/// Rocketfuel calls its routers by place and number, as in `San+Jose,+CA4062`, and lists each link both ways.
pub fn shows_links(text: &str) -> bool {
    let links: FxHashSet<(&str, &str)> =
        Shape::ROCKETFUEL.links(text).map(|cells| (cells[0], cells[1])).collect();
    let named =
        |name: &str| name.starts_with(char::is_alphabetic) && name.ends_with(|c: char| c.is_ascii_digit());
    links.iter().all(|&(from, _)| named(from))
        && (links.iter().any(|(from, _)| from.contains('+'))
            || links.iter().all(|&(a, b)| links.contains(&(b, a))))
}

/// A line is `id @place ... -> <neighbour> {-outside} =name`. Routers are named by their ids, and
/// those of other networks, whose ids are negative, are left out.
pub fn parse_map(text: &str) -> Result<Draft> {
    let mut draft = Draft::new("Rocketfuel map", Repeat::Alternative);
    lines::each(text, |line, fields| {
        if is_map_line(fields) && fields.contains(&"->") {
            draft.declare(line, fields[0], None)?;
        } else if draft.nodes.router_count() == 0 && !is_map_line(fields) {
            draft.oddities.add(line, "taken for a title, and passed over");
        } else if !fields[0].starts_with('-') {
            return Err(Error::input("expected a router: its id, its @place, then -> and its neighbours"));
        }
        Ok(())
    })?;
    lines::each(text, |line, fields| {
        let neighbours = fields.iter().filter_map(|field| field.strip_prefix('<'));
        for neighbour in neighbours.filter(|_| is_map_line(fields)) {
            let id = neighbour.strip_suffix('>').filter(|id| id.parse::<u64>().is_ok());
            let id =
                id.ok_or_else(|| Error::input(format!("`<{neighbour}` is not a neighbour, such as <12>")))?;
            if draft.nodes.find(id).is_none() {
                draft.oddities.add(line, "a neighbour has no line of its own, and is added as a router");
            }
            let ends = [draft.node(fields[0], None)?, draft.node(id, None)?];
            draft.link(line, ends, Listed::default())?;
        }
        Ok(())
    })?;
    Ok(draft)
}

/// A line is `from to value`. Where nothing says what the value is, it goes by Rocketfuel's own files, whose
/// latencies are whole and whose weights go in halves.
pub fn parse_links(text: &str, shape: Shape, known: Option<Values>, is_rocketfuel: bool) -> Result<Draft> {
    let fractional = |cells: Vec<&str>| lines::real(cells[2]).is_ok_and(|value| value.fract() != 0.0);
    let values = known.unwrap_or_else(|| {
        if shape.links(text).any(fractional) { Values::Weights } else { Values::Latencies }
    });
    let format = match (is_rocketfuel, values) {
        (true, Values::Latencies) => "Rocketfuel latencies",
        (true, Values::Weights) => "Rocketfuel weights",
        (false, Values::Latencies) => "edge list with latencies",
        (false, Values::Weights) => "edge list with weights",
    };
    let mut draft = edge_list::parse(text, format, shape, values)?;
    if known.is_none() {
        let cause = format!(
            "read as {format}; set `values` to `latencies` (in ms) or `weights` to say what the third column is"
        );
        draft.oddities.add(None, &cause);
    }
    Ok(draft)
}
