//! The part of the report that moves through time on the network's map. It draws from each run's map.json, which is
//! put into the page as it is, and is read by the browser only when its run is chosen.

use std::{f64::consts::TAU, fs, path::Path};

use serde::Deserialize;
use serde_json::json;

use super::{choice::View, drawing, page::Page};
use crate::{
    Error, Result,
    detail::MAP_FORMAT,
    experiment::{Manifest, canvas::At, summary::groups},
};

/// The page takes runs until they fill so many bytes, and the first in any case.
const MOST_BYTES: usize = 40_000_000;
/// A tree with more leaves than this is drawn in rings around its roots.
const MOST_LEAVES_IN_A_ROW: f64 = 20.0;
const STYLE: &str = include_str!("explorer/style.css");
const SCRIPTS: [&str; 3] = [
    include_str!("explorer/drawing.js"),
    include_str!("explorer/panels.js"),
    include_str!("explorer/map.js"),
];

/// The part of map.json that the layout needs.
#[derive(Deserialize)]
struct Outline {
    format: u64,
    places: Vec<Place>,
    links: Vec<[u32; 2]>,
}

#[derive(Deserialize)]
struct Place {
    origin: bool,
    position: Option<At>,
}

impl Outline {
    /// Where each place is drawn, with both coordinates from 0 to 1000. The topology's own positions are used if
    /// nearly all places have different ones. A place that has none goes beside a neighbour.
    fn layout(&self) -> Vec<[i64; 2]> {
        let given = self.places.iter().filter_map(|place| place.position);
        let distinct = std::collections::BTreeSet::from_iter(given.map(|(x, y)| (x.to_bits(), y.to_bits())));
        if 10 * distinct.len() >= 7 * self.places.len() && distinct.len() > 2 {
            let flipped =
                self.places.iter().map(|place| place.position.map_or((f64::NAN, f64::NAN), |(x, y)| (x, -y)));
            let (mut at, mut moved) = (fitted(flipped.collect()), 0.0_f64);
            for [a, b] in self.links.iter().map(|ends| ends.map(|end| end as usize)) {
                if let (Some((x, y)), Some(other)) =
                    (at.get(a).copied(), at.get_mut(b).filter(|other| other.0.is_nan()))
                {
                    moved += 2.4;
                    *other = (x + 0.04 * moved.cos(), y + 0.04 * moved.sin());
                }
            }
            return whole(fitted(at));
        }
        let roots = Vec::from_iter(self.places.iter().map(|place| place.origin));
        let tree = drawing::layout(&roots, &self.links);
        let leaves = tree.iter().map(|at| at.0 + 0.5).fold(1.0, f64::max);
        if leaves <= MOST_LEAVES_IN_A_ROW {
            return whole(fitted(tree));
        }
        let inner = if tree.iter().filter(|at| at.1 == 0.0).count() > 1 { 1.0 } else { 0.0 };
        let ring = |(along, depth): At| {
            let (sine, cosine) = (TAU * along / leaves).sin_cos();
            ((depth + inner).sqrt() * cosine, (depth + inner).sqrt() * sine)
        };
        whole(fitted(tree.into_iter().map(ring).collect()))
    }
}

/// Stretches the places to lie from 0 to 1 each way.
fn fitted(places: Vec<At>) -> Vec<At> {
    let range = |of: fn(&At) -> f64| {
        places
            .iter()
            .map(of)
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
    };
    let (across, down) = (range(|at| at.0), range(|at| at.1));
    let fit = |value: f64, (low, high): At| {
        if high > low || value.is_nan() { (value - low) / (high - low) } else { 0.5 }
    };
    places.iter().map(|&(x, y)| (fit(x, across), fit(y, down))).collect()
}

fn whole(places: Vec<At>) -> Vec<[i64; 2]> {
    places.into_iter().map(|(x, y)| [x, y].map(|value| (1000.0 * value).round() as i64)).collect()
}

/// JSON in which no text can end its element. `<` occurs only within strings, where this is its escape.
fn data(attributes: &str, json: &str) -> String {
    format!("<script type=\"application/json\" {attributes}>{}</script>\n", json.replace('<', "\\u003c"))
}

/// Adds the first seed that has `--detail` of each scheme at each point.
pub fn add(page: &mut Page, folder: &Path, manifest: &Manifest, view: &View) -> Result<()> {
    let (mut markup, mut runs, mut left_out) = (String::new(), Vec::new(), 0);
    for group in groups(&view.runs) {
        let mut maps = group.0.iter().map(|run| (run, folder.join("detail").join(&run.key).join("map.json")));
        let Some((run, path)) = maps.find(|(_, path)| path.is_file()) else { continue };
        if markup.len() > MOST_BYTES {
            left_out += 1;
            continue;
        }
        let unreadable = |error: &dyn std::fmt::Display| Error::input(error).at(path.display());
        let text = fs::read_to_string(&path).map_err(|error| unreadable(&error))?;
        let outline: Outline = serde_json::from_str(&text).map_err(|error| unreadable(&error))?;
        if outline.format > MAP_FORMAT {
            return Err(unreadable(&format!(
                "is in format {}; this release reads up to {MAP_FORMAT}",
                outline.format
            )));
        }
        let labels = &view.look.labels;
        let parts =
            [labels.scheme(group.scheme()), labels.point(&run.point), format!("seed {}", run.result.seed)];
        runs.push(json!({
            "label": Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", "),
            "key": run.key,
            "layout": outline.layout(),
            "bitrates_mbps": manifest.network_at(run.point_index).map(|network| &network.bitrates_mbps),
        }));
        markup += &data("class=\"run\"", &text);
    }
    if runs.is_empty() {
        page.add("p", "With --detail, this page also lets you move through time on the network's map.");
        return Ok(());
    }
    page.add("h2", "The network over time");
    if left_out > 0 {
        let note = format!(
            "{left_out} more runs would make this page too large. `reelcache report` takes --scheme and --point."
        );
        page.add("p", &note);
    }
    page.add_markup(&format!("<style>{STYLE}</style>{}{markup}", include_str!("explorer/frame.html")));
    page.add_markup(&data("id=\"runs\"", &json!(runs).to_string()));
    page.add_markup(&format!("<script>\n\"use strict\";\n{}</script>\n", SCRIPTS.concat()));
    Ok(())
}
