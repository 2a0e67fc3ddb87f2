//! A graph that is built node by node and edge by edge, within the limits.

use rustc_hash::FxHashMap;

use super::{
    draft::check_limits,
    graph::{Graph, MOST_NAMES},
};
use crate::{Error, Result, input::element::Element};

/// Attributes, each as its name and its value.
pub type Pairs = Vec<(String, String)>;

/// Adds attributes to others. A later value replaces an earlier one.
pub fn merge(known: &mut Pairs, later: Pairs) -> Result<()> {
    for (key, value) in later {
        match known.iter_mut().find(|(name, _)| *name == key) {
            Some(pair) => pair.1 = value,
            None => known.push((key, value)),
        }
        if known.len() > MOST_NAMES {
            return Err(Error::input(format!("over the limit of {MOST_NAMES} kinds of attribute")));
        }
    }
    Ok(())
}

#[derive(Default)]
pub struct Growing {
    pub graph: Graph,
    /// Each node's place in the graph, by its id.
    places: FxHashMap<String, usize>,
    values: usize,
}

impl Growing {
    pub fn has(&self, id: &str) -> bool {
        self.places.contains_key(id)
    }

    /// Adds the node if it is new, and gives it these attributes.
    pub fn node(&mut self, line: usize, id: &str, attributes: Pairs) -> Result<()> {
        let nodes = &mut self.graph.nodes.each;
        let place = self.places.get(id).copied().unwrap_or_else(|| {
            self.places.insert(id.to_owned(), nodes.len());
            nodes.push(element("node", line, vec![("id".to_owned(), id.to_owned())]));
            nodes.len() - 1
        });
        self.values += attributes.len();
        merge(&mut nodes[place].attributes, attributes)?;
        check_limits(self.places.len(), 0, self.values)
    }

    /// Adds the edge, and its ends if they are new.
    pub fn edge(&mut self, line: usize, ends: [&str; 2], others: Pairs) -> Result<()> {
        for id in ends {
            self.node(line, id, Vec::new())?;
        }
        self.values += 2 + others.len();
        let ends =
            ["source", "target"].into_iter().zip(ends).map(|(key, id)| (key.to_owned(), id.to_owned()));
        self.graph.edges.each.push(element("link", line, ends.chain(others).collect()));
        check_limits(0, self.graph.edges.each.len(), self.values)
    }
}

fn element(name: &str, line: usize, attributes: Pairs) -> Element {
    Element { name: name.to_owned(), line, attributes, ..Element::default() }
}
