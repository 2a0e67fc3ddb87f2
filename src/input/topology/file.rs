//! A topology file: which format it is in, and what the scenario says about it.

use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    annotated, brite, dot,
    draft::{Draft, Settings},
    edge_list::{self, Shape, Values},
    edge_table::{self, Ids},
    gml,
    graph::Attributes,
    graphml, inet, lines, matrix, mini_ndn, node_link, repetita, rocketfuel, sndlib,
};
use crate::{
    Error, Result,
    input::{
        Reading, json,
        kind::{self, Kind},
        reading::in_file,
        table::{Columns, Description, Separator, Units},
        text, xml,
    },
    model::{BitRate, Seconds, Topology},
};

pub const FORMATS: &str = "ndnSIM annotated (with a line `router`), GraphML, GML, node-link JSON, BRITE, Inet, \
                           Rocketfuel, Mini-NDN, CAIDA's AS relationships, SNDlib, REPETITA, Graphviz dot, an \
                           adjacency matrix or a list of links";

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
    Sndlib,
    Repetita,
    Dot,
    Matrix,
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
    /// For each role, the heading of its column or its number from 1. The roles are source, target, rate, delay, distance and metric.
    #[serde(default)]
    columns: Columns,
    /// For each role, the unit of its column, whatever the heading says.
    #[serde(default)]
    units: Units,
    separator: Option<Separator>,
    /// Whether the first row is a header, for a table that does not show it.
    header: Option<bool>,
    /// For a matrix, or for a list of links with a number each whose name does not say.
    values: Option<Values>,
    /// A Rocketfuel file that has the routing weights of the same links.
    weights: Option<String>,
}

/// The format that a text shows. An error is for XML or JSON that is too broken to tell.
pub fn recognise(path: &Path, text: &str) -> Result<Option<Format>> {
    if let Some(root) = xml::root_name(text)? {
        return Ok(match root.as_str() {
            "graphml" => Some(Format::Graphml),
            "network" if text.contains("networkStructure") => Some(Format::Sndlib),
            _ => None,
        });
    }
    if text.trim_start().starts_with('{') {
        return Ok(node_link::has_keys(&json::keys(text)?).then_some(Format::NodeLink));
    }
    if dot::is_shown(text) {
        return Ok(Some(Format::Dot));
    }
    type Sign = fn(&[&str]) -> bool;
    const SIGNS: [(Sign, Format); 6] = [
        (sndlib::begins, Format::Sndlib),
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
        None if repetita::is_shown(text) => Some(Format::Repetita),
        None if kind::by_header(path, text).is_some() => None,
        None if matrix::is_shown(text) => Some(Format::Matrix),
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
        let description = Description {
            columns: self.columns.clone(),
            units: self.units.clone(),
            separator: self.separator,
            header: self.header,
        }
        .checked(&edge_table::ROLES)?;
        let mut attributes = self.attributes.clone().unwrap_or_default();
        description.units.iter().try_for_each(|(key, unit)| attributes.set(key, None, Some(unit)))?;
        let (is_described, has_attributes) =
            (description.has_layout(), self.attributes.is_some() || !self.units.is_empty());
        let format = match self.format {
            None | Some(Format::EdgeList) if is_described => Some(Format::EdgeList),
            Some(_) if is_described => {
                return Err(Error::input(
                    "`columns`, `separator` and `header` describe a list of links; leave out `format`",
                ));
            }
            Some(Format::EdgeList) if matrix::is_shown(text) => Some(Format::Matrix),
            Some(format) => Some(format),
            None => recognise(path, text)?.or(self.values.map(|_| Format::EdgeList)),
        };
        if is_described && self.values.is_some() {
            return Err(Error::input(
                "name the column as `columns.delay` or `columns.metric`, and leave out `values`",
            ));
        }
        let is_table = || {
            is_described
                || edge_table::is_shown(path, text)
                || self.values.is_none()
                    && (has_attributes
                        || Shape::of(text).is_none()
                        || edge_table::ids_first(text) == Ids::Shown)
        };
        let (name, graph) = match format.ok_or_else(|| Kind::Topology.refusal(path, text))? {
            Format::Graphml => ("GraphML", graphml::parse(text)?),
            Format::Gml => ("GML", gml::parse(text)?),
            Format::NodeLink => ("node-link JSON", node_link::parse(text)?),
            Format::Dot => ("Graphviz dot", dot::parse(text)?),
            Format::Sndlib if text.trim_start().starts_with('<') => ("SNDlib XML", sndlib::parse_xml(text)?),
            Format::Sndlib => ("SNDlib native", sndlib::parse_native(text)?),
            Format::EdgeList if is_table() => {
                ("edge list with attributes", edge_table::parse(path, text, &description, &mut attributes)?)
            }
            _ if has_attributes => {
                return Err(Error::input(
                    "this format has no named attributes; leave out `attributes` and `units`",
                ));
            }
            Format::Repetita => return repetita::parse(text),
            Format::Matrix => return matrix::parse(text, self.values),
            Format::Annotated => return annotated::parse(text),
            Format::Brite => return brite::parse(text),
            Format::Inet => return inet::parse(text),
            Format::RocketfuelMap => return rocketfuel::parse_map(text),
            Format::MiniNdn => return mini_ndn::parse(text),
            Format::Caida => return edge_list::parse_caida(text),
            format @ (Format::Rocketfuel | Format::EdgeList) => return self.links(path, text, format),
        };
        graph.draft(name, &attributes, self.settings())
    }

    fn links(&self, path: &Path, text: &str, format: Format) -> Result<Draft> {
        let shape = Shape::of(text)
            .ok_or_else(|| Error::input("most lines are not two names, with a number or without"))?;
        if !shape.valued {
            return edge_list::parse(text, "edge list", shape, Values::Weights);
        }
        let known = self.values.or(rocketfuel::named_values(path));
        let mut draft = rocketfuel::parse_links(text, shape, known, format == Format::Rocketfuel)?;
        if known.is_none() && edge_table::ids_first(text) == Ids::Possible {
            draft.oddities.add(None, edge_table::POSSIBLE_IDS);
        }
        Ok(draft)
    }
}
