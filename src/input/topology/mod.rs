//! A scenario's `topology`: a file, links written in place, or a generated network.

mod annotated;
mod generated;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::generated::Generated;
use super::{Reading, json, text};
use crate::{
    Error, Result,
    model::{BitRate, Link, Seconds, Topology},
};

/// The network: the name of a file, or an object.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub struct TopologySpec(#[schemars(with = "Written")] Value);

/// For the schema only: reading through an untagged enum would hide which key is wrong.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "describes the forms and is never built")]
enum Written {
    File(String),
    Object(Source),
    Generated(Generated),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Source {
    /// Each as [from, to, rate, delay].
    links: Vec<(String, String, BitRate, Seconds)>,
}

impl TopologySpec {
    pub fn resolve(&self, reading: &mut Reading) -> Result<Topology> {
        if let Some(name) = self.0.as_str() {
            let path = reading.file(name);
            return annotated::parse(&text::read(&path)?).map_err(|error| error.at(path.display()));
        }
        if self.0.get("generate").is_some() {
            return json::typed::<Generated>(&self.0)?.resolve(reading.layout_seed);
        }
        let source: Source = json::typed(&self.0)?;
        let mut topology = Topology::default();
        for (index, (from, to, rate, delay)) in source.links.into_iter().enumerate() {
            let ends = [from, to].map(|name| topology.add_router(&name, None));
            if ends[0] == ends[1] || topology.hop_between(ends[0], ends[1]).is_some() || rate.0 < 1.0 {
                let cause = "must join two nodes that no other link joins, at 1bps or more";
                return Err(Error::input(cause).at(format!("links.{index}")));
            }
            topology.add_link(Link::new(ends, rate, delay));
        }
        Ok(topology)
    }
}
