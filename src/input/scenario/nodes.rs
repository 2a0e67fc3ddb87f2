//! How a scenario picks nodes.

use schemars::JsonSchema;
use serde::Deserialize;
use wildmatch::WildMatch;

use crate::{
    Error, Result,
    model::{NodeId, Topology},
};

/// Node names, in which `*` stands for any text and `?` for one character.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub struct NodeSet(Vec<String>);

impl NodeSet {
    /// The routers, each once, in the order of the entries and then of the topology.
    pub fn resolve(&self, topology: &Topology) -> Result<Vec<NodeId>> {
        if self.0.is_empty() {
            return Err(Error::input("needs at least one node"));
        }
        let mut seen = vec![false; topology.router_count()];
        let mut nodes = Vec::new();
        for pattern in &self.0 {
            let matched: Vec<NodeId> = topology.find(pattern).map(|node| vec![node]).unwrap_or_else(|| {
                let pattern = WildMatch::new(pattern);
                topology.routers().filter(|&node| pattern.matches(topology.name(node))).collect()
            });
            if matched.is_empty() {
                return Err(topology.unknown_node(pattern));
            }
            nodes
                .extend(matched.into_iter().filter(|node| !std::mem::replace(&mut seen[node.index()], true)));
        }
        Ok(nodes)
    }
}
