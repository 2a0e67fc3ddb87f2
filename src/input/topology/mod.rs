//! A scenario's `topology`: a file, links written in place, or a generated network.

mod annotated;
mod brite;
mod dot;
mod draft;
mod edge_list;
mod edge_table;
mod file;
#[cfg(test)]
mod format_tests;
mod generated;
mod gml;
mod graph;
mod graphml;
mod growing;
mod inet;
mod lines;
mod matrix;
mod mini_ndn;
mod node_link;
mod quantity;
mod repetita;
mod rocketfuel;
mod sndlib;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashSet;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use self::{
    draft::{Draft, Listed, Repeat, Settings},
    generated::Generated,
};
pub use self::{
    edge_table::names_an_end,
    file::{FORMATS, TopologyFile, recognise},
};
use super::{Reading, json};
use crate::{
    Error, Result,
    model::{BitRate, Seconds, Topology},
};

/// The network: the name of a file, or an object.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub struct TopologySpec(#[schemars(with = "Written")] Value);

/// For the schema only: reading through an untagged enum would hide which key is wrong.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "describes the forms and is never built")]
enum Written {
    Name(String),
    File(Box<TopologyFile>),
    Links(Links),
    Generated(Generated),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Links {
    /// Each as [from, to, rate, delay].
    links: Vec<(String, String, BitRate, Seconds)>,
}

impl TopologySpec {
    pub fn resolve(&self, reading: &mut Reading) -> Result<Topology> {
        if let Some(name) = self.0.as_str() {
            TopologyFile::named(name).resolve(reading)
        } else if self.0.get("generate").is_some() {
            json::typed::<Generated>(&self.0)?.resolve(reading.layout_seed)
        } else if self.0.get("links").is_some() {
            json::typed::<Links>(&self.0)?.resolve()
        } else if self.0.get("file").is_some() {
            json::typed::<TopologyFile>(&self.0)?.resolve(reading)
        } else {
            Err(Error::input("needs a file's name, or an object with `file`, `links` or `generate`"))
        }
    }
}

impl Links {
    fn resolve(self) -> Result<Topology> {
        let (mut draft, mut seen) = (Draft::new("links", Repeat::Alternative), FxHashSet::default());
        for (index, (from, to, rate, delay)) in self.links.into_iter().enumerate() {
            let mut add = || {
                let ends @ [a, b] = [draft.node(&from, None)?, draft.node(&to, None)?];
                if a == b || !seen.insert((a.min(b), a.max(b))) {
                    return Err(Error::input("must join two nodes that no other link joins"));
                }
                draft.link(index, ends, Listed { rate: Some(rate), delay: Some(delay), ..Listed::default() })
            };
            add().map_err(|error| error.at(format!("links.{index}")))?;
        }
        Ok(draft.finish(Settings::default())?.0)
    }
}
