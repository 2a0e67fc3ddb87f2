//! The Topology Zoo's graphs, from GraphML or GML: `label`, `Latitude`, `Longitude` and `LinkSpeedRaw`.

use rustc_hash::FxHashMap;

use super::draft::{Draft, Listed, Repeat};
use crate::{
    Error, Result,
    input::element::Element,
    model::{BitRate, Seconds},
};

const EARTH_RADIUS_KM: f64 = 6371.0;
/// Light in fibre.
const KM_PER_SECOND: f64 = 200_000.0;

/// Longitude and latitude, in degrees.
type Place = (f64, f64);

pub fn only_graph(document: &mut Element) -> Result<Element> {
    let mut graphs = document.children.extract_if(.., |child| child.is("graph"));
    match (graphs.next(), graphs.next()) {
        (Some(graph), None) => Ok(graph),
        (None, _) => Err(Error::input("has no `graph`")),
        (_, Some(second)) => Err(second.error("the file has more than one; keep one")),
    }
}

/// GraphML's graph, with each `data` turned into an attribute, as GML has them.
pub fn from_graphml(mut root: Element) -> Result<Element> {
    const USED: [&str; 4] = ["label", "Latitude", "Longitude", "LinkSpeedRaw"];
    let mut graph = only_graph(&mut root)?;
    let (mut names, mut defaults) = (FxHashMap::default(), Vec::new());
    for key in root.all("key") {
        let id = key.require("id")?;
        let name = key.get("attr.name").unwrap_or(id);
        if let Some(name) = USED.into_iter().find(|used| used.eq_ignore_ascii_case(name)) {
            names.insert(id, name);
            if defaults.iter().all(|(known, _)| *known != name) {
                defaults.extend(key.first("default").map(|default| (name, &default.text)));
            }
        }
    }
    for part in &mut graph.children {
        if part.is("hyperedge") || part.first("graph").is_some() {
            return Err(part.error("hyperedges and graphs inside nodes are not read"));
        }
        let children = std::mem::take(&mut part.children);
        let data = children.iter().filter_map(|data| Some((*names.get(data.get("key")?)?, &data.text)));
        let values = data.chain(defaults.iter().copied());
        part.attributes.extend(values.map(|(name, value)| (name.to_owned(), value.clone())));
    }
    Ok(graph)
}

/// Nodes are named by their labels, or by their ids where they have none.
pub fn read(format: &'static str, graph: &Element) -> Result<Draft> {
    let directed = graph.get("edgedefault") == Some("directed") || graph.get("directed") == Some("1");
    let mut draft = Draft::new(format, if directed { Repeat::Directed } else { Repeat::Parallel });
    let mut uses: FxHashMap<&str, u32> = FxHashMap::default();
    for node in graph.all("node") {
        *uses.entry(node.get("label").unwrap_or(node.require("id")?)).or_default() += 1;
    }
    let mut by_id = FxHashMap::default();
    for node in graph.all("node") {
        let id = node.require("id")?;
        let mut name = node.get("label").unwrap_or(id).to_owned();
        while uses.get(name.as_str()).is_some_and(|&count| count > 1) || draft.nodes.find(&name).is_some() {
            draft.oddities.add(node.line, "other nodes have this label, so the id is added, as in Paris#12");
            name = format!("{name}#{id}");
        }
        let place = place(node)?;
        let added = draft.node(&name, place).map_err(|error| node.error(error))?;
        if by_id.insert(id, (added, place)).is_some() {
            return Err(node.error(format!("an earlier node has the id `{id}`")));
        }
    }
    for edge in graph.all("edge") {
        let end = |key: &str| {
            let id = edge.require(key)?;
            by_id.get(id).copied().ok_or_else(|| edge.error(format!("no node has the id `{id}`")))
        };
        let ((from, here), (to, there)) = (end("source")?, end("target")?);
        let rate = edge.real("LinkSpeedRaw")?.filter(|&rate| rate != 0.0).map(BitRate);
        let delay = here.zip(there).map(|(here, there)| delay(here, there));
        let listed = Listed { rate, delay, ..Listed::default() };
        draft.link(edge.line, [from, to], listed).map_err(|error| edge.error(error))?;
    }
    Ok(draft)
}

fn place(node: &Element) -> Result<Option<Place>> {
    match node.real("Longitude")?.zip(node.real("Latitude")?) {
        Some((longitude, latitude)) if longitude.abs() > 360.0 || latitude.abs() > 90.0 => {
            Err(node.error(format!("latitude {latitude} and longitude {longitude} are not on the globe")))
        }
        place => Ok(place),
    }
}

/// Along the great circle, by the haversine formula.
fn delay(from: Place, to: Place) -> Seconds {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowing = from.1.to_radians().cos() * to.1.to_radians().cos();
    let angle =
        2.0 * (haversine(to.1 - from.1) + narrowing * haversine(to.0 - from.0)).sqrt().min(1.0).asin();
    // To the nanosecond, as ns-3 keeps it, so that the platform's sine leaves no trace.
    Seconds((angle * EARTH_RADIUS_KM / KM_PER_SECOND * 1e9).round() / 1e9)
}
