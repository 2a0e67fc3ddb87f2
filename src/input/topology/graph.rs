//! A graph whose nodes and edges have named attributes, whichever format it came in.

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    draft::{Draft, Listed, Repeat, Settings},
    quantity::{self, DELAY, DISTANCE, METRIC, RATE},
};
use crate::{
    Error, Result,
    input::{element::Element, number, oddities::Oddities},
    model::{BitRate, Seconds},
};

const EARTH_RADIUS_KM: f64 = 6371.0;
/// Light in fibre.
const KM_PER_SECOND: f64 = 200_000.0;
pub const MOST_NAMES: usize = 1000;

const LABELS: &[&str] = &["label", "name", super::graphml::DRAWN_LABEL];
const LONGITUDES: &[&str] = &["Longitude", "lon", "lng", "long"];
const LATITUDES: &[&str] = &["Latitude", "lat"];

/// Longitude and latitude, in degrees.
type Place = (f64, f64);

/// The attributes of a graph's file to read, where the usual names do not fit. An empty name reads none.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Attributes {
    /// Of a node.
    name: Option<String>,
    longitude: Option<String>,
    latitude: Option<String>,
    /// Of a link.
    rate: Option<String>,
    /// Such as Mbps.
    rate_unit: Option<String>,
    /// One way.
    delay: Option<String>,
    /// Such as ms.
    delay_unit: Option<String>,
    /// The length that gives a link with no delay its delay.
    distance: Option<String>,
    /// km, m or mi.
    distance_unit: Option<String>,
    /// The routing weight.
    metric: Option<String>,
}

impl Attributes {
    /// Takes in what `columns` or `units` says under a role's key.
    pub fn set(&mut self, key: &str, name: Option<&str>, unit: Option<&str>) -> Result<()> {
        let mut no_unit = None;
        let (own_name, own_unit) = match key {
            "rate" => (&mut self.rate, &mut self.rate_unit),
            "delay" => (&mut self.delay, &mut self.delay_unit),
            "distance" => (&mut self.distance, &mut self.distance_unit),
            _ => (&mut self.metric, &mut no_unit),
        };
        for (own, given) in [(own_name, name), (own_unit, unit)] {
            if given.is_some_and(|given| own.replace(given.to_owned()).is_some()) {
                return Err(Error::input(format!("`attributes` describes the {key} too; say it once")));
            }
        }
        Ok(())
    }
}

/// The nodes, or the edges.
#[derive(Debug, Default)]
pub struct Parts {
    pub each: Vec<Element>,
    /// For a part that lacks an attribute.
    pub defaults: Element,
}

impl Parts {
    pub fn value<'a>(&'a self, part: &'a Element, name: &str) -> Option<&'a str> {
        part.get(name).or_else(|| self.defaults.get(name))
    }

    /// Of their attributes, as they first come.
    pub fn names(&self) -> Result<Vec<&str>> {
        let (mut names, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        for part in self.each.iter().chain([&self.defaults]) {
            names.extend(
                part.attributes.iter().map(|(name, _)| name.as_str()).filter(|&name| seen.insert(name)),
            );
            if names.len() > MOST_NAMES {
                return Err(part.error(format!("over the limit of {MOST_NAMES} kinds of attribute")));
            }
        }
        Ok(names)
    }
}

/// The attribute among `names` that the scenario asks for under `key`. `None` if it asks for none.
pub fn asked<'a>(names: &[&'a str], wanted: &str, key: &str) -> Result<Option<&'a str>> {
    match names.iter().find(|name| name.eq_ignore_ascii_case(wanted)) {
        None if !wanted.is_empty() => {
            Err(Error::unknown("attribute", wanted, names).at(format!("attributes.{key}")))
        }
        found => Ok(found.copied()),
    }
}

#[derive(Debug, Default)]
pub struct Graph {
    /// With the attributes of the whole.
    pub whole: Element,
    pub nodes: Parts,
    pub edges: Parts,
    /// Whether a bad value among good ones is an error. The first release opened such GraphML and GML.
    pub strict: bool,
    /// What the format's reader has to warn of.
    pub notes: Vec<&'static str>,
}

impl Graph {
    /// From a document with one `graph` of `node` and `edge` elements.
    pub fn of(document: &mut Element) -> Result<Self> {
        let mut graphs = document.children.extract_if(.., |child| child.is("graph"));
        let mut whole = match (graphs.next(), graphs.next()) {
            (Some(graph), None) => graph,
            (None, _) => return Err(Error::input("has no `graph`")),
            (_, Some(second)) => return Err(second.error("the file has more than one; keep one")),
        };
        let mut parts = |name: &str| Parts {
            each: whole.children.extract_if(.., |child| child.is(name)).collect(),
            defaults: Element::default(),
        };
        let (nodes, edges) = (parts("node"), parts("edge"));
        Ok(Self { whole, nodes, edges, ..Self::default() })
    }

    /// What `settings` replace is read without a word.
    pub fn draft(&self, format: &'static str, attributes: &Attributes, settings: Settings) -> Result<Draft> {
        let directed = self.whole.get("edgedefault") == Some("directed")
            || matches!(self.whole.get("directed"), Some("1" | "true"));
        let mut draft = Draft::new(format, if directed { Repeat::Directed } else { Repeat::Parallel });
        let (mut odd, mut unsaid) = (Oddities::default(), Oddities::default());
        self.notes.iter().for_each(|note| odd.add(None, note));
        let mut links = quantity::Reader::new(self)?;
        let Attributes { rate, rate_unit, delay, delay_unit, distance, distance_unit, metric, .. } =
            attributes;
        let rates = links.read(
            &RATE,
            rate,
            rate_unit,
            if settings.rate.is_some() { &mut unsaid } else { &mut odd },
        )?;
        let delays = links.read(
            &DELAY,
            delay,
            delay_unit,
            if settings.delay.is_some() { &mut unsaid } else { &mut odd },
        )?;
        let metrics = links.read(&METRIC, metric, &None, &mut odd)?;
        let of_lengths =
            if settings.delay.is_some() || !delays.contains(&None) { &mut unsaid } else { &mut odd };
        let lengths = links.read(&DISTANCE, distance, distance_unit, of_lengths)?;
        let mut unneeded = Oddities::default();
        let places =
            self.places(attributes, if lengths.contains(&None) { of_lengths } else { &mut unneeded })?;
        links.name_unread(&rates, &mut odd);
        draft.oddities = odd;
        let by_id = self.add_nodes(&mut draft, attributes, &places)?;
        for (index, edge) in self.edges.each.iter().enumerate() {
            let end = |key: &str| {
                let id = edge.require(key)?;
                by_id.get(id).copied().ok_or_else(|| edge.error(format!("no node has the id `{id}`")))
            };
            let ends = [end("source")?, end("target")?];
            let along_globe = || Some(great_circle(places[ends[0].index()]?, places[ends[1].index()]?));
            // To the nanosecond, as ns-3 keeps it, so that the platform's sine leaves no trace.
            let in_fibre = |km: f64| (km / KM_PER_SECOND * 1e9).round() / 1e9;
            let delay =
                delays[index].or_else(|| lengths[index].or_else(along_globe).map(in_fibre)).map(Seconds);
            let listed = Listed {
                rate: rates[index].map(BitRate),
                delay,
                metric: metrics[index],
                ..Listed::default()
            };
            draft.link(edge.line, ends, listed).map_err(|error| edge.error(error))?;
        }
        Ok(draft)
    }

    /// In their order, named by their labels, or by their ids where they have none.
    fn add_nodes(
        &self,
        draft: &mut Draft,
        attributes: &Attributes,
        places: &[Option<Place>],
    ) -> Result<FxHashMap<&str, crate::model::NodeId>> {
        let key = self.node_attribute(&attributes.name, "name", LABELS)?;
        let label = |node| key.and_then(|key| self.nodes.value(node, key));
        let mut uses: FxHashMap<&str, u32> = FxHashMap::default();
        for node in &self.nodes.each {
            *uses.entry(label(node).unwrap_or(node.require("id")?)).or_default() += 1;
        }
        let mut by_id = FxHashMap::default();
        for (node, place) in self.nodes.each.iter().zip(places) {
            let id = node.require("id")?;
            let mut name = label(node).unwrap_or(id).to_owned();
            while uses.get(name.as_str()).is_some_and(|&count| count > 1) || draft.nodes.find(&name).is_some()
            {
                draft
                    .oddities
                    .add(node.line, "other nodes have this label, so the id is added, as in Paris#12");
                name = format!("{name}#{id}");
            }
            let added =
                draft.node(&name, place.or_else(|| drawn_at(node))).map_err(|error| node.error(error))?;
            if by_id.insert(id, added).is_some() {
                return Err(node.error(format!("an earlier node has the id `{id}`")));
            }
        }
        // The first release named these nodes by their ids, and its scenarios go on doing so.
        if key.is_some_and(|key| !key.eq_ignore_ascii_case("label")) {
            by_id.iter().for_each(|(id, &node)| draft.nodes.add_alias(id, node));
        }
        Ok(by_id)
    }

    fn node_attribute(&self, wanted: &Option<String>, key: &str, usual: &[&str]) -> Result<Option<&str>> {
        let names = self.nodes.names()?;
        match wanted {
            Some(wanted) => asked(&names, wanted, key),
            None => Ok(usual.iter().find_map(|usual| asked(&names, usual, key).ok().flatten())),
        }
    }

    /// By node. One place that is not on the globe shows that none is in degrees.
    fn places(&self, attributes: &Attributes, oddities: &mut Oddities) -> Result<Vec<Option<Place>>> {
        let nodes = &self.nodes.each;
        let longitude = self.node_attribute(&attributes.longitude, "longitude", LONGITUDES)?;
        let Some(keys) = longitude.zip(self.node_attribute(&attributes.latitude, "latitude", LATITUDES)?)
        else {
            if attributes.longitude.is_none() && nodes.iter().any(|node| drawn_at(node).is_some()) {
                let cause = "the nodes' places give no delays; if they are in degrees, name them, as in \
                             `attributes.longitude` = pos.0 or x, and `attributes.latitude` = pos.1 or y";
                oddities.add(None, cause);
            }
            return Ok(vec![None; nodes.len()]);
        };
        let mut places = Vec::new();
        for node in nodes {
            let given = |key| self.nodes.value(node, key).filter(|text| !number::is_missing(text));
            let texts = given(keys.0).zip(given(keys.1));
            let degrees =
                |text, most: f64| number::real(text, Some('.')).ok().filter(|angle| angle.abs() <= most);
            match texts.map(|(x, y)| degrees(x, 360.0).zip(degrees(y, 90.0))) {
                Some(None) => {
                    let cause = format!(
                        "`{}` and `{}` are no place on the globe, so they give no delays",
                        keys.0, keys.1
                    );
                    oddities.add(node.line, &cause);
                    return Ok(vec![None; nodes.len()]);
                }
                place => places.push(place.flatten()),
            }
        }
        Ok(places)
    }
}

fn drawn_at(node: &Element) -> Option<(f64, f64)> {
    let pair = |(x, y)| node.real(x).ok()?.zip(node.real(y).ok()?);
    [("pos.0", "pos.1"), ("x", "y"), ("lon", "lat")].into_iter().find_map(pair)
}

/// In kilometres, by the haversine formula.
fn great_circle(from: Place, to: Place) -> f64 {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowing = from.1.to_radians().cos() * to.1.to_radians().cos();
    let angle =
        2.0 * (haversine(to.1 - from.1) + narrowing * haversine(to.0 - from.0)).sqrt().min(1.0).asin();
    angle * EARTH_RADIUS_KM
}
