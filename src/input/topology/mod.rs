//! A scenario's `topology`: a file, links written in place, or a generated network.

mod annotated;
mod brite;
mod draft;
mod generated;
mod gml;
mod lines;
mod rocketfuel;
#[cfg(test)]
mod tests;
mod zoo;

use std::path::Path;

use rustc_hash::FxHashSet;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

pub use self::draft::{Draft, Settings};
use self::{
    draft::{Listed, Repeat},
    generated::Generated,
    rocketfuel::Values,
};
use super::{Reading, element::Element, json, text, xml};
use crate::{
    Error, Result,
    model::{BitRate, Seconds, Topology},
};

pub const FORMATS: &str = "ndnSIM annotated (with a line `router`), GraphML, GML, BRITE or Rocketfuel";

/// The network: the name of a file, or an object.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub struct TopologySpec(#[schemars(with = "Written")] Value);

/// For the schema only: reading through an untagged enum would hide which key is wrong.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "describes the forms and is never built")]
enum Written {
    Name(String),
    File(TopologyFile),
    Links(Links),
    Generated(Generated),
}

/// A topology file, recognised by its content.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TopologyFile {
    file: String,
    /// Of every link, whatever the file says.
    rate: Option<BitRate>,
    /// Of every link, whatever the file says.
    delay: Option<Seconds>,
    /// Of the links that have none. Default: 100Mbps, with a warning.
    default_rate: Option<BitRate>,
    /// Of the links that have none, and no coordinates. Default: 1ms, with a warning.
    default_delay: Option<Seconds>,
    /// For a Rocketfuel link file whose name does not say.
    values: Option<Values>,
    /// A Rocketfuel file that has the routing weights of the same links.
    weights: Option<String>,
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
            TopologyFile { file: name.to_owned(), ..TopologyFile::default() }.resolve(reading)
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

impl TopologyFile {
    fn resolve(&self, reading: &mut Reading) -> Result<Topology> {
        let &Self { rate, delay, default_rate, default_delay, .. } = self;
        if rate.into_iter().chain(default_rate).any(|rate| rate.0 < 1.0) {
            return Err(Error::input("`rate` and `default_rate` must be at least 1bps"));
        }
        let path = reading.file(&self.file);
        let in_file = |error: Error| error.at(path.display());
        let draft = parse(&path, &text::read(&path, text::DESCRIPTION)?, self.values).map_err(in_file)?;
        let mut draft =
            draft.ok_or_else(|| in_file(Error::input(format!("is not in a known format: {FORMATS}"))))?;
        if let Some(name) = &self.weights {
            let path = reading.file(name);
            rocketfuel::parse_links(&path, &text::read(&path, text::DESCRIPTION)?, Some(Values::Weights))
                .and_then(|weights| draft.take_metrics(&weights))
                .map_err(|error| error.at(path.display()))?;
        }
        let (topology, oddities) =
            draft.finish(Settings { rate, delay, default_rate, default_delay }).map_err(in_file)?;
        reading.warnings.extend(oddities.into_warnings(&path));
        Ok(topology)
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

/// Reads a topology in whichever format its content shows, or gives `None` if it shows none.
pub fn parse(path: &Path, text: &str, values: Option<Values>) -> Result<Option<Draft>> {
    if text.trim_start().starts_with('<') {
        return from_xml(xml::parse(text)?);
    }
    // The first line that only one format has decides, since a title may stand above it.
    let (mut lines, mut link_lines) = (0, 0);
    for fields in text.lines().map(lines::fields).filter(|fields| !fields.is_empty()) {
        if annotated::begins(&fields) {
            return annotated::parse(text).map(Some);
        } else if gml::begins(&fields) {
            return zoo::read("GML", &gml::parse(text)?).map(Some);
        } else if brite::begins(&fields) {
            return brite::parse(text).map(Some);
        } else if rocketfuel::is_map_line(&fields) {
            return rocketfuel::parse_map(text).map(Some);
        }
        lines += 1;
        link_lines += usize::from(rocketfuel::is_link_line(&fields));
    }
    (2 * link_lines > lines).then(|| rocketfuel::parse_links(path, text, values)).transpose()
}

/// `None` for XML of another kind.
pub fn from_xml(root: Element) -> Result<Option<Draft>> {
    root.is("graphml").then(|| zoo::read("GraphML", &zoo::from_graphml(root)?)).transpose()
}
