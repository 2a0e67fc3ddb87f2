//! The network as SVG, with one run's link loads and cache contents.

use std::collections::HashMap;

use super::page::escape;
use crate::{engine::RunResult, experiment::network::Network};

/// A larger network is a smudge at any size that fits a page.
pub const MAX_ROUTERS: usize = 120;
const COLUMN: f64 = 62.0;
const ROW: f64 = 72.0;
const BOX: f64 = 44.0;

/// A tree that hangs from the origins: its leaves side by side, and each router over its own.
fn layout(network: &Network) -> Vec<(f64, f64)> {
    let count = network.nodes.len();
    let mut order: Vec<usize> = (0..count).filter(|&node| network.nodes[node].origin).collect();
    let mut parents: Vec<Option<usize>> = vec![None; count];
    for next in 0..count {
        if next == order.len() {
            order.extend((0..count).find(|node| !order.contains(node)));
        }
        let ends =
            network.links.iter().flat_map(|&[a, b]| [(a as usize, b as usize), (b as usize, a as usize)]);
        for (from, to) in ends {
            if from == order[next] && to < count && !order.contains(&to) {
                parents[to] = Some(from);
                order.push(to);
            }
        }
    }
    let mut widths = vec![0.0_f64; count];
    for &node in order.iter().rev() {
        widths[node] = widths[node].max(1.0);
        parents[node].into_iter().for_each(|parent| widths[parent] += widths[node]);
    }
    let (mut places, mut free, mut free_at_top) = (vec![(0.0, 0.0); count], vec![0.0; count], 0.0);
    for node in order {
        let (left, y) = match parents[node] {
            Some(parent) => (&mut free[parent], places[parent].1 + ROW),
            None => (&mut free_at_top, 30.0),
        };
        let start = std::mem::replace(left, *left + widths[node]);
        (places[node], free[node]) = ((10.0 + (start + widths[node] / 2.0) * COLUMN, y), start);
    }
    places
}

/// From pale, for the lowest level, to dark.
fn level_colour(level: usize, levels: usize) -> String {
    format!("hsl(207,75%,{:.0}%)", 82.0 - 60.0 * level as f64 / (levels.max(2) - 1) as f64)
}

fn link_style(load: f64) -> String {
    let load = load.min(1.0);
    format!(
        r#"stroke="hsl(22,{:.0}%,{:.0}%)" stroke-width="{:.1}""#,
        100.0 * load.sqrt(),
        72.0 - 30.0 * load,
        1.0 + 7.0 * load
    )
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape(words))
}

fn rectangle(x: f64, y: f64, width: f64, fill: &str, stroke: &str) -> String {
    format!(r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="14" fill="{fill}" stroke="{stroke}"/>"#)
}

pub fn svg(network: &Network, result: &RunResult) -> String {
    let (places, levels) = (layout(network), network.bitrates_mbps.len());
    let loads: HashMap<(&str, &str), f64> =
        result.links.iter().map(|link| ((&*link.from, &*link.to), link.load)).collect();
    let mut body = String::new();
    for ends in network.links.iter().filter(|ends| ends.iter().all(|&end| (end as usize) < places.len())) {
        let ([a, b], [(x1, y1), (x2, y2)]) =
            (ends.map(|end| &*network.nodes[end as usize].name), ends.map(|end| places[end as usize]));
        let load = [(a, b), (b, a)]
            .iter()
            .filter_map(|way| loads.get(way))
            .fold(0.0_f64, |most, &load| most.max(load));
        let title = escape(&format!("{a} - {b}: {:.0}% loaded", 100.0 * load));
        body += &format!(
            r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" {}><title>{title}</title></path>"#,
            link_style(load)
        );
    }
    for (node, &(x, y)) in network.nodes.iter().zip(&places) {
        let mut left = x - BOX / 2.0;
        if let Some(cache) = result.caches.iter().find(|cache| cache.node == node.name) {
            body += &rectangle(left, y - 7.0, BOX, "white", "#444");
            for (level, &bytes) in cache.bytes_by_level.iter().enumerate() {
                let width = BOX * bytes as f64 / cache.capacity_bytes.max(1) as f64;
                body += &rectangle(left, y - 7.0, width, &level_colour(level, levels), "none");
                left += width;
            }
        } else {
            body += &format!(
                r##"<circle cx="{x:.1}" cy="{y:.1}" r="7" fill="{}" stroke="#444"/>"##,
                if node.origin { "#222" } else { "white" }
            );
        }
        body += &text(x, y + 20.0, "middle", &node.name);
    }
    let (right, bottom) =
        places.iter().fold((440.0_f64, 0.0_f64), |(right, bottom), &(x, y)| (right.max(x), bottom.max(y)));
    let mut y = bottom + 44.0;
    body += &text(10.0, y, "start", "link load");
    for (index, load) in [0.0, 0.25, 0.5, 1.0].into_iter().enumerate() {
        let x = 80.0 + 90.0 * index as f64;
        body += &format!(r#"<path d="M{x} {}h24" {}/>"#, y - 4.0, link_style(load));
        body += &text(x + 30.0, y, "start", &format!("{}%", 100.0 * load));
    }
    body += &text(10.0, y + 22.0, "start", "cached");
    for (level, mbps) in network.bitrates_mbps.iter().enumerate() {
        let x = 80.0 + 90.0 * (level % 4) as f64;
        y += if level % 4 == 0 { 22.0 } else { 0.0 };
        body += &rectangle(x, y - 11.0, 24.0, &level_colour(level, levels), "none");
        let name = if *mbps > 0.0 {
            format!("{} Mbps", (mbps * 100.0).round() / 100.0)
        } else {
            format!("level {level}")
        };
        body += &text(x + 30.0, y, "start", &name);
    }
    let (width, height) = (right + 40.0, y + 12.0);
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" font-family="sans-serif" font-size="11"><style>text{{paint-order:stroke;stroke:white;stroke-width:3px}}</style><rect width="100%" height="100%" fill="white"/>{body}</svg>"#
    )
}
