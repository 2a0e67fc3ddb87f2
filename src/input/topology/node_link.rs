//! The node-link JSON of networkx and D3: a list `nodes`, and a list `edges` or `links`.

use serde::{Deserialize, de::IgnoredAny};
use serde_json::Value;

use super::{draft::check_limits, graph::Graph};
use crate::{
    Error, Result,
    input::{element::Element, json},
};

pub fn has_keys(keys: &[String]) -> bool {
    keys.iter().any(|key| key == "nodes") && keys.iter().any(|key| key == "edges" || key == "links")
}

/// The lists' lengths, which take no memory.
#[derive(Deserialize)]
struct Outline {
    nodes: Vec<IgnoredAny>,
    #[serde(alias = "links")]
    edges: Vec<IgnoredAny>,
}

pub fn parse(text: &str) -> Result<Graph> {
    let Outline { nodes, edges } = serde_json::from_str(text).map_err(Error::input)?;
    check_limits(nodes.len(), edges.len(), text.bytes().filter(|byte| b",[{".contains(byte)).count())?;
    let document = json::parse(text)?;
    let list = |key: &str| -> Result<Vec<Element>> {
        let entries = document[key].as_array().into_iter().flatten().enumerate();
        entries.map(|(index, entry)| element(format!("{key}.{index}"), entry)).collect()
    };
    let whole = element("graph".to_owned(), &document["graph"]).unwrap_or_default();
    let mut graph = Graph { whole, strict: true, ..Graph::default() };
    graph.whole.attributes.insert(0, ("directed".to_owned(), document["directed"].to_string()));
    graph.nodes.each = list("nodes")?;
    graph.edges.each = list(if document.get("edges").is_some() { "edges" } else { "links" })?;
    // Without ids, D3 refers to nodes by their places in the list.
    if graph.nodes.each.iter().all(|node| node.get("id").is_none()) {
        for (index, node) in graph.nodes.each.iter_mut().enumerate() {
            node.attributes.push(("id".to_owned(), index.to_string()));
        }
    }
    Ok(graph)
}

/// An object's plain values as attributes. A pair, such as `pos`, also gives `pos.0` and `pos.1`.
pub fn element(name: String, object: &Value) -> Result<Element> {
    let mut element = Element { name, ..Element::default() };
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    for (key, value) in object.as_object().ok_or_else(|| element.error("is not an object"))? {
        match value {
            Value::Null | Value::Object(_) => {}
            Value::Array(values) if !["id", "source", "target"].contains(&key.as_str()) => {
                let pair = values.iter().enumerate().filter(|_| values.len() == 2);
                element.attributes.extend(pair.map(|(index, value)| (format!("{key}.{index}"), text(value))));
            }
            _ => element.attributes.push((key.clone(), text(value))),
        }
    }
    Ok(element)
}
