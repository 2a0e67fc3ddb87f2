//! Rocketfuel's router maps (`.cch`), and its files of link weights and latencies.

use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    draft::{Draft, Listed, Repeat},
    lines,
};
use crate::{Error, Result, model::Seconds};

/// What the third column of a Rocketfuel link file holds. The two kinds look alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Values {
    /// In milliseconds.
    Latencies,
    Weights,
}

pub fn is_map_line(fields: &[&str]) -> bool {
    matches!(fields, [id, place, ..] if id.parse::<u64>().is_ok() && place.starts_with('@'))
}

pub fn is_link_line(fields: &[&str]) -> bool {
    matches!(fields, [_, _, value] if lines::real(value).is_ok())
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

/// A line is `from to value`.
pub fn parse_links(path: &Path, text: &str, values: Option<Values>) -> Result<Draft> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let named = match (name.contains("latenc"), name.contains("weight")) {
        (true, false) => Some(Values::Latencies),
        (false, true) => Some(Values::Weights),
        _ => None,
    };
    let known = values.or(named);
    // The published latencies are whole, and the weights go in halves.
    let fractional = |line: &str| match lines::fields(line)[..] {
        [_, _, value] => lines::real(value).is_ok_and(|value| value.fract() != 0.0),
        _ => false,
    };
    let weights = known.map_or_else(|| text.lines().any(fractional), |values| values == Values::Weights);
    let format = if weights { "Rocketfuel weights" } else { "Rocketfuel latencies" };
    let mut draft = Draft::new(format, Repeat::Alternative);
    if known.is_none() {
        let cause = format!("read as {format}; set `values` to `latencies` or `weights` to say which it is");
        draft.oddities.add(None, &cause);
    }
    lines::each(text, |line, fields| {
        if draft.nodes.router_count() == 0 && !is_link_line(fields) {
            draft.oddities.add(line, "taken for a title, and passed over");
            return Ok(());
        }
        let [from, to, value] = fields else { return Err(Error::input("expected two names and a number")) };
        let (ends, value) = ([draft.node(from, None)?, draft.node(to, None)?], lines::real(value)?);
        let (metric, delay) = (weights.then_some(value), (!weights).then_some(Seconds(value / 1e3)));
        draft.link(line, ends, Listed { metric, delay, ..Listed::default() })
    })?;
    Ok(draft)
}
