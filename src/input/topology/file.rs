//! A topology file: which format it is in, and what the scenario says about it.

use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    annotated, brite,
    draft::{Draft, Settings},
    edge_list::{self, Shape, Values},
    edge_table, gml,
    graph::Attributes,
    graphml, inet, lines, mini_ndn, node_link, rocketfuel,
};
use crate::{
    Error, Result,
    input::{
        Reading, json,
        kind::{self, Kind},
        reading::in_file,
        text, xml,
    },
    model::{BitRate, Seconds, Topology},
};

pub const FORMATS: &str = "ndnSIM annotated (with a line `router`), GraphML, GML, node-link JSON, BRITE, Inet, \
                           Rocketfuel, Mini-NDN, CAIDA's AS relationships or a list of links";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Annotated,
    Graphml,
    Gml,
    NodeLink,
    Brite,
    Inet,
    RocketfuelMap,
    Rocketfuel,
    MiniNdn,
    Caida,
    EdgeList,
}

/// A topology file, recognised by its content.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TopologyFile {
    file: String,
    /// For a file that does not show its format.
    format: Option<Format>,
    /// Of every link, whatever the file says.
    rate: Option<BitRate>,
    /// Of every link, whatever the file says.
    delay: Option<Seconds>,
    /// Of the links that have none. Default: 100Mbps, with a warning.
    default_rate: Option<BitRate>,
    /// Of the links that have none, no length and no coordinates. Default: 1ms, with a warning.
    default_delay: Option<Seconds>,
    attributes: Option<Attributes>,
    /// For a list of links with a number each, whose name does not say.
    values: Option<Values>,
    /// A Rocketfuel file that has the routing weights of the same links.
    weights: Option<String>,
}

/// The format that a text shows. An error is for XML or JSON that is too broken to tell.
pub fn recognise(path: &Path, text: &str) -> Result<Option<Format>> {
    if let Some(root) = xml::root_name(text)? {
        return Ok((root == "graphml").then_some(Format::Graphml));
    }
    if text.trim_start().starts_with('{') {
        return Ok(node_link::has_keys(&json::keys(text)?).then_some(Format::NodeLink));
    }
    type Sign = fn(&[&str]) -> bool;
    const SIGNS: [(Sign, Format); 5] = [
        (annotated::begins, Format::Annotated),
        (gml::begins, Format::Gml),
        (brite::begins, Format::Brite),
        (rocketfuel::is_map_line, Format::RocketfuelMap),
        (mini_ndn::begins, Format::MiniNdn),
    ];
    // The first line that only one format has decides, since a title may stand above it.
    let signed =
        lines::first(text).map(lines::fields).find_map(|fields| SIGNS.iter().find(|(sign, _)| sign(&fields)));
    Ok(match signed {
        Some(&(_, format)) => Some(format),
        None if kind::by_header(path, text).is_some() => None,
        None if inet::is_shown(text) => Some(Format::Inet),
        None if edge_list::caida_delimiter(text).is_some() => Some(Format::Caida),
        None if edge_table::is_shown(path, text) => Some(Format::EdgeList),
        None => Shape::of(text).and_then(|shape| {
            if shape == Shape::ROCKETFUEL && rocketfuel::shows_links(text) {
                return Some(Format::Rocketfuel);
            }
            let named = shape.valued && rocketfuel::named_values(path).is_some();
            (named || shape.shows_links(text)).then_some(Format::EdgeList)
        }),
    })
}

impl TopologyFile {
    pub fn named(name: &str) -> Self {
        Self { file: name.to_owned(), ..Self::default() }
    }

    pub fn resolve(&self, reading: &mut Reading) -> Result<Topology> {
        let path = reading.file(&self.file);
        let text = reading.text(&path, text::DESCRIPTION)?;
        Ok(self.read(&path, &text, reading)?.0)
    }

    /// The topology, and the name of its format. An error names the file.
    pub fn read(&self, path: &Path, text: &str, reading: &mut Reading) -> Result<(Topology, &'static str)> {
        if self.rate.into_iter().chain(self.default_rate).any(|rate| rate.0 < 1.0) {
            return Err(Error::input("`rate` and `default_rate` must be at least 1bps"));
        }
        let mut draft = self.draft(path, text).map_err(|error| in_file(path, error))?;
        if let Some(name) = &self.weights {
            let path = reading.file(name);
            let text = reading.text(&path, text::DESCRIPTION)?;
            let shape = Shape::of(&text).filter(|shape| shape.valued).unwrap_or(Shape::ROCKETFUEL);
            edge_list::parse(&text, "weights", shape, Values::Weights)
                .and_then(|weights| draft.take_metrics(&weights))
                .map_err(|error| error.at(path.display()))?;
        }
        let format = draft.format;
        let (topology, oddities) = draft.finish(self.settings()).map_err(|error| error.at(path.display()))?;
        reading.warnings.extend(oddities.into_warnings(path));
        Ok((topology, format))
    }

    fn settings(&self) -> Settings {
        let &Self { rate, delay, default_rate, default_delay, .. } = self;
        Settings { rate, delay, default_rate, default_delay }
    }

    fn draft(&self, path: &Path, text: &str) -> Result<Draft> {
        let format = match self.format {
            Some(format) => Some(format),
            None => recognise(path, text)?.or(self.values.map(|_| Format::EdgeList)),
        };
        let (name, graph) = match format.ok_or_else(|| Kind::Topology.refusal(path, text))? {
            Format::Graphml => ("GraphML", graphml::parse(text)?),
            Format::Gml => ("GML", gml::parse(text)?),
            Format::NodeLink => ("node-link JSON", node_link::parse(text)?),
            Format::EdgeList
                if edge_table::is_shown(path, text)
                    || self.values.is_none() && (self.attributes.is_some() || Shape::of(text).is_none()) =>
            {
                ("edge list with attributes", edge_table::parse(path, text)?)
            }
            _ if self.attributes.is_some() => {
                return Err(Error::input("this format has no named attributes; leave out `attributes`"));
            }
            Format::Annotated => return annotated::parse(text),
            Format::Brite => return brite::parse(text),
            Format::Inet => return inet::parse(text),
            Format::RocketfuelMap => return rocketfuel::parse_map(text),
            Format::MiniNdn => return mini_ndn::parse(text),
            Format::Caida => return edge_list::parse_caida(text),
            format @ (Format::Rocketfuel | Format::EdgeList) => return self.links(path, text, format),
        };
        graph.draft(name, self.attributes.as_ref().unwrap_or(&Attributes::default()), self.settings())
    }

    fn links(&self, path: &Path, text: &str, format: Format) -> Result<Draft> {
        let shape = Shape::of(text)
            .ok_or_else(|| Error::input("most lines are not two names, with a number or without"))?;
        if !shape.valued {
            return edge_list::parse(text, "edge list", shape, Values::Weights);
        }
        let known = self.values.or(rocketfuel::named_values(path));
        rocketfuel::parse_links(text, shape, known, format == Format::Rocketfuel)
    }
}
