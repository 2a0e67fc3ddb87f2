//! SNDlib's networks, in the native format and in XML. A link's rate is its pre-installed capacity.

use super::{graph::Graph, growing::Growing, lines};
use crate::{
    Error, Result,
    input::{element::Element, xml},
};

struct Node<'a> {
    line: usize,
    id: &'a str,
    place: Option<[&'a str; 2]>,
}

struct Link<'a> {
    line: usize,
    ends: [&'a str; 2],
    capacity: Option<&'a str>,
    routing_cost: Option<&'a str>,
    has_modules: bool,
}

#[derive(Default)]
struct Network {
    growing: Growing,
    is_drawn: bool,
    has_only_modules: bool,
}

impl Network {
    fn node(&mut self, Node { line, id, place }: Node<'_>) -> Result<()> {
        if self.growing.has(id) {
            return Err(Error::input(format!("an earlier node has the id `{id}`")));
        }
        let keys = if self.is_drawn { ["x", "y"] } else { ["longitude", "latitude"] };
        let pairs = keys.into_iter().zip(place.into_iter().flatten());
        self.growing.node(line, id, pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect())
    }

    fn link(&mut self, link: Link<'_>) -> Result<()> {
        if let Some(id) = link.ends.iter().find(|id| !self.growing.has(id)) {
            return Err(Error::input(format!("no node has the id `{id}`")));
        }
        let mut attributes = Vec::new();
        for (key, text) in [("capacity", link.capacity), ("routing_cost", link.routing_cost)] {
            let value = text.map(lines::real).transpose().map_err(|error| error.at(key))?;
            attributes.extend(
                value.filter(|&value| value != 0.0).map(|value| (key.to_owned(), format!("{value:e}"))),
            );
        }
        self.has_only_modules |= link.has_modules && attributes.iter().all(|(key, _)| key != "capacity");
        self.growing.edge(link.line, link.ends, attributes)
    }

    /// `unit` is that of the section `META`, such as MBITPERSEC.
    fn finish(self, unit: Option<&str>) -> Result<Graph> {
        let mut graph = self.growing.graph;
        if graph.edges.each.is_empty() {
            return Err(Error::input("has no links; is it one of SNDlib's demand matrices, or cut off?"));
        }
        let unit =
            unit.and_then(|unit| Some(format!("{}bit/s", unit.to_uppercase().strip_suffix("BITPERSEC")?)));
        graph.whole.attributes.extend(unit.map(|unit| ("capacity_unit".to_owned(), unit)));
        if self.has_only_modules {
            graph.notes.push("some links have no capacity installed, and the modules on offer are not read");
        }
        graph.strict = true;
        Ok(graph)
    }
}

pub fn begins(fields: &[&str]) -> bool {
    fields.first().is_some_and(|first| first.to_lowercase().starts_with("?sndlib"))
        || fields.len() <= 2 && fields.concat().eq_ignore_ascii_case("NODES(")
}

pub fn parse_native(text: &str) -> Result<Graph> {
    let (mut network, mut unit) = (Network::default(), None);
    // The open section with its line, and how many brackets are open.
    let (mut section, mut depth) = (None::<(String, usize)>, 0_usize);
    for (line, entry) in (1..).zip(text.lines()) {
        let spaced = lines::uncommented(entry).replace('(', " ( ").replace(')', " ) ");
        let words: Vec<&str> = spaced.split([' ', '\t', ';']).filter(|word| !word.is_empty()).collect();
        let name = section.as_ref().map(|(name, _)| name.as_str());
        let read = match (name, &words[..]) {
            (None, [name, "("]) => {
                (section, depth) = (Some((name.to_uppercase(), line)), 1);
                continue;
            }
            (None, _) | (_, []) => continue,
            (_, [")"]) if depth == 1 => {
                section = None;
                continue;
            }
            (Some("NODES"), &[id] | &[id, "(", ")"]) => network.node(Node { line, id, place: None }),
            (Some("NODES"), &[id, "(", x, y, ")"]) => network.node(Node { line, id, place: Some([x, y]) }),
            (Some("NODES"), _) => Err(Error::input("expected a node, such as Bonn ( 7.1 50.7 )")),
            (Some("LINKS"), &[_, "(", from, to, ")", capacity, _, cost, _, "(", ref modules @ .., ")"]) => {
                let (capacity, routing_cost, has_modules) = (Some(capacity), Some(cost), !modules.is_empty());
                network.link(Link { line, ends: [from, to], capacity, routing_cost, has_modules })
            }
            (Some("LINKS"), _) => {
                Err(Error::input("expected a link, such as L1 ( Bonn Kiel ) 1000 0 0 0 ( )"))
            }
            (Some("META"), ["unit", "=", value]) => {
                unit = Some((*value).to_owned());
                Ok(())
            }
            _ => {
                let count = |mark: &str| words.iter().filter(|word| **word == mark).count();
                depth = (depth + count("(")).saturating_sub(count(")")).max(1);
                Ok(())
            }
        };
        read.map_err(|error| error.at(format!("line {line}")))?;
    }
    if let Some((name, line)) = section {
        return Err(Error::input(format!("line {line}: `{name}` is never closed; is the file cut off?")));
    }
    let mut graph = network.finish(unit.as_deref())?;
    if graph.nodes.each.iter().any(|node| node.get("longitude").is_some()) {
        graph.notes.push(
            "the coordinates are taken for degrees if they can be; for those of a drawing, set `attributes.longitude` to \"\"",
        );
    }
    Ok(graph)
}

fn text_of<'a>(element: &'a Element, name: &str) -> Option<&'a str> {
    element.first(name).map(|child| child.text.trim()).filter(|text| !text.is_empty())
}

pub fn parse_xml(text: &str) -> Result<Graph> {
    let root = xml::parse(text)?;
    let structure = root.first("networkStructure").ok_or_else(|| root.error("has no `networkStructure`"))?;
    let nodes = structure.first("nodes").ok_or_else(|| structure.error("has no `nodes`"))?;
    let mut network =
        Network { is_drawn: nodes.get("coordinatesType") == Some("pixel"), ..Network::default() };
    for node in nodes.all("node") {
        let place =
            node.first("coordinates").and_then(|place| Some([text_of(place, "x")?, text_of(place, "y")?]));
        network
            .node(Node { line: node.line, id: node.require("id")?, place })
            .map_err(|error| node.error(error))?;
    }
    for link in structure.all("links").flat_map(|links| links.all("link")) {
        let end = |name: &str| text_of(link, name).ok_or_else(|| link.error(format!("has no `{name}`")));
        let read = Link {
            line: link.line,
            ends: [end("source")?, end("target")?],
            capacity: link.first("preInstalledModule").and_then(|module| text_of(module, "capacity")),
            routing_cost: text_of(link, "routingCost"),
            has_modules: link.descendant("addModule").is_some(),
        };
        network.link(read).map_err(|error| link.error(error))?;
    }
    network.finish(root.first("meta").and_then(|meta| text_of(meta, "unit")))
}
