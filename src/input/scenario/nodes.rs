//! How a scenario picks nodes: by name, or by their place in the network.

use rand::seq::SliceRandom;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use wildmatch::WildMatch;

use crate::{
    Error, Result,
    input::json,
    model::{NodeId, Topology, World, random},
    solve,
};

/// Betweenness takes time in proportion to the nodes times the links.
const MOST_FOR_BETWEENNESS: usize = 20_000;

/// A name, in which `*` stands for any text and `?` for one character; a rule; or a list of those.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub struct NodeSet(#[schemars(with = "WrittenNodes")] Value);

/// For the schema only: reading through an untagged enum would hide which key is wrong.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "describes the forms and is never built")]
enum WrittenNodes {
    Name(String),
    Rule(Rule),
    List(Vec<NodeSet>),
}

/// Picks among the nodes of the network's largest connected part, origins aside.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Rule {
    pick: Pick,
    /// How many. `all` and `leaves` take none.
    count: Option<usize>,
    /// Pick only among these.
    among: Option<NodeSet>,
    /// Never pick these.
    except: Option<NodeSet>,
    /// Two samples with different seeds are independent. Default: 0.
    #[serde(default)]
    seed: u64,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Pick {
    All,
    /// The nodes with one link.
    Leaves,
    HighestDegree,
    LowestDegree,
    HighestBetweenness,
    LowestBetweenness,
    /// Drawn from `layout_seed`.
    Sample,
}

impl NodeSet {
    /// The routers, each once, in the order of the entries and then of the topology.
    pub fn resolve(&self, world: &World) -> Result<Vec<NodeId>> {
        let mut nodes = Vec::new();
        collect(&self.0, world, &mut nodes)?;
        let mut seen = vec![false; world.topology.router_count()];
        nodes.retain(|node| !std::mem::replace(&mut seen[node.index()], true));
        if nodes.is_empty() { Err(Error::input("needs at least one node")) } else { Ok(nodes) }
    }
}

fn collect(entry: &Value, world: &World, nodes: &mut Vec<NodeId>) -> Result<()> {
    match entry {
        Value::String(pattern) => nodes.extend(matching(pattern, &world.topology)?),
        Value::Number(id) => nodes.push(world.topology.router(&id.to_string())?),
        Value::Array(entries) => entries.iter().try_for_each(|entry| collect(entry, world, nodes))?,
        Value::Object(_) => nodes.extend(json::typed::<Rule>(entry)?.apply(world)?),
        _ => return Err(Error::input(format!("found {entry}; write a name, or a rule with `pick`"))),
    }
    Ok(())
}

fn matching(pattern: &str, topology: &Topology) -> Result<Vec<NodeId>> {
    let matched: Vec<NodeId> = topology.find(pattern).map(|node| vec![node]).unwrap_or_else(|| {
        let pattern = WildMatch::new(pattern);
        topology.routers().filter(|&node| pattern.matches(topology.name(node))).collect()
    });
    if matched.is_empty() { Err(topology.unknown_node(pattern)) } else { Ok(matched) }
}

impl Rule {
    /// Among equals, the node that the topology lists first is picked.
    fn apply(&self, world: &World) -> Result<Vec<NodeId>> {
        let topology = &world.topology;
        let mut nodes = self.candidates(world)?;
        let degree = |node: &NodeId| topology.hops_from(*node).len();
        match self.pick {
            Pick::All => {}
            Pick::Leaves => nodes.retain(|node| degree(node) == 1),
            Pick::HighestDegree => nodes.sort_by_key(|node| std::cmp::Reverse(degree(node))),
            Pick::LowestDegree => nodes.sort_by_key(degree),
            Pick::HighestBetweenness | Pick::LowestBetweenness => {
                if topology.router_count() > MOST_FOR_BETWEENNESS {
                    let cause =
                        format!("betweenness has a limit of {MOST_FOR_BETWEENNESS} nodes; go by degree");
                    return Err(Error::input(cause));
                }
                let sign = if self.pick == Pick::HighestBetweenness { -1.0 } else { 1.0 };
                let neighbours =
                    |node| topology.hops_from(node).iter().map(|&hop| topology.to(hop).0).collect();
                let scores = solve::betweenness(&topology.routers().map(neighbours).collect::<Vec<_>>());
                nodes.sort_by(|a, b| (sign * scores[a.index()]).total_cmp(&(sign * scores[b.index()])));
            }
            Pick::Sample => nodes.shuffle(&mut random::stream(world.layout_seed, "sample", self.seed)),
        }
        match (matches!(self.pick, Pick::All | Pick::Leaves), self.count, nodes.len()) {
            (_, _, 0) => return Err(Error::input("no node fits the rule")),
            (true, None, _) => {}
            (true, Some(_), _) => return Err(Error::input("takes no `count`; pick a `sample` `among` them")),
            (false, Some(count), most) if (1..=most).contains(&count) => nodes.truncate(count),
            (false, _, most) => return Err(Error::input(format!("needs a `count` from 1 to {most}"))),
        }
        nodes.sort_unstable();
        Ok(nodes)
    }

    fn candidates(&self, world: &World) -> Result<Vec<NodeId>> {
        let mut nodes = world.topology.parts().into_iter().next().unwrap_or_default();
        let mut keep = |listed: &[NodeId], wanted: bool| {
            let mut marked = vec![false; world.topology.router_count()];
            listed.iter().for_each(|node| marked[node.index()] = true);
            nodes.retain(|node| marked[node.index()] == wanted);
        };
        keep(&world.origins, false);
        for (key, set, wanted) in [("among", &self.among, true), ("except", &self.except, false)] {
            if let Some(set) = set {
                keep(&set.resolve(world).map_err(|error| error.at(key))?, wanted);
            }
        }
        Ok(nodes)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::input::scenario::test_world;

    /// The origin o and the leaves a and b on the hub h; then a tail h-m-n-z, and an island.
    fn pick(set: Value) -> Result<String> {
        let links = ["oh", "ah", "bh", "hm", "mn", "nz", "xy"]
            .map(|ends| json!([ends[..1], ends[1..], "1bps", "0s"]));
        let world = test_world(json!({
            "topology": {"links": links}, "origins": "o",
            "catalog": {"videos": 1, "segments": 1, "segment_duration": "1s", "bitrates": ["1Mbps"]},
        }));
        Ok(NodeSet(set).resolve(&world)?.into_iter().map(|node| world.topology.name(node)).collect())
    }

    #[test]
    fn rules_pick_from_the_largest_part_and_never_an_origin() {
        for (set, expected) in [
            (json!({"pick": "all", "except": {"pick": "leaves"}}), "hmn"),
            (json!([{"pick": "leaves"}, "x", "a"]), "abzx"),
            (json!({"pick": "highest-degree", "count": 2}), "hm"),
            (json!({"pick": "lowest-degree", "count": 2, "among": ["z", "m", "h"]}), "mz"),
            // Pairs that pass: h 12, m 8, n 5.
            (json!({"pick": "highest-betweenness", "count": 1, "except": "h"}), "m"),
            (json!({"pick": "lowest-betweenness", "count": 4}), "abnz"),
        ] {
            assert_eq!(pick(set).unwrap(), expected);
        }
    }

    #[test]
    fn a_sample_follows_its_seed_and_a_count_must_fit() {
        let sample = |seed: u64| pick(json!({"pick": "sample", "count": 3, "seed": seed})).unwrap();
        assert!(
            sample(0).len() == 3 && sample(0) == sample(0) && (1..9).any(|seed| sample(seed) != sample(0))
        );
        let error = pick(json!({"pick": "sample", "count": 7})).unwrap_err();
        assert_eq!(error.to_string(), "needs a `count` from 1 to 6");
    }
}
