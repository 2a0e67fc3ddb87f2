//! GraphML, with each `data` turned into an attribute, as GML has them.

use rustc_hash::FxHashMap;

use super::graph::{Graph, MOST_NAMES};
use crate::{
    Result,
    input::{element::Element, xml},
};

/// The attribute for the text that yEd draws on a node or an edge.
pub const DRAWN_LABEL: &str = "yEd label";

pub fn parse(text: &str) -> Result<Graph> {
    let mut root = xml::parse(text)?;
    let mut graph = Graph::of(&mut root)?;
    let mut names = FxHashMap::default();
    if let Some(key) = root.all("key").nth(MOST_NAMES) {
        return Err(key.error(format!("over the limit of {MOST_NAMES} kinds of attribute")));
    }
    for key in root.all("key") {
        let id = key.require("id")?;
        let name = key.get("attr.name").unwrap_or(id);
        names.insert(id, name);
        for (kind, parts) in [("node", &mut graph.nodes), ("edge", &mut graph.edges)] {
            let applies = key.get("for").is_none_or(|domain| domain == kind || domain == "all");
            let default = key.first("default").filter(|_| applies);
            parts.defaults.attributes.extend(default.map(|default| (name.to_owned(), default.text.clone())));
        }
    }
    let nested = graph.nodes.each.iter().chain(&graph.edges.each).find(|part| part.first("graph").is_some());
    if let Some(part) = graph.whole.first("hyperedge").or(nested) {
        return Err(part.error("hyperedges and graphs inside nodes are not read"));
    }
    for part in graph.nodes.each.iter_mut().chain(&mut graph.edges.each).chain([&mut graph.whole]) {
        let children = std::mem::take(&mut part.children);
        part.attributes.extend(children.iter().filter_map(|data| attribute(data, &names)));
    }
    Ok(graph)
}

fn attribute(data: &Element, names: &FxHashMap<&str, &str>) -> Option<(String, String)> {
    let key = data.get("key")?;
    match data.descendant("NodeLabel").or_else(|| data.descendant("EdgeLabel")) {
        Some(label) => {
            Some((DRAWN_LABEL.to_owned(), label.text.split_whitespace().collect::<Vec<_>>().join(" ")))
        }
        None if data.text.trim().is_empty() => None,
        None => Some(((*names.get(key).unwrap_or(&key)).to_owned(), data.text.clone())),
    }
}
