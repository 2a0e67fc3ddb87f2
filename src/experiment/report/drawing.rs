//! The network as a figure, with one run's link loads and cache contents.

use std::collections::HashMap;

use super::style::outline;
use crate::{
    engine::RunResult,
    experiment::{
        canvas::{Anchor, At, Canvas, Colour, Pen, WHITE, font},
        network::Network,
    },
};

/// A larger network is a smudge at any size that fits a page.
pub const MAX_ROUTERS: usize = 120;
const COLUMN: f64 = 62.0;
const ROW: f64 = 72.0;
const BOX: f64 = 44.0;
const SIZE: f64 = 11.0;
const DARK: Colour = Colour(50, 50, 50);

/// A tree that hangs from the roots, with its leaves side by side and each node over its own. Returns each node's
/// place, in leaves from the left and in hops from a root.
pub fn layout(roots: &[bool], links: &[[u32; 2]]) -> Vec<At> {
    let count = roots.len();
    let mut neighbours = vec![Vec::new(); count];
    for [a, b] in links.iter().map(|ends| ends.map(|end| end as usize)).filter(|&[a, b]| a.max(b) < count) {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut order = Vec::from_iter((0..count).filter(|&node| roots[node]));
    let (mut is_placed, mut parents, mut others) = (roots.to_vec(), vec![None; count], 0..count);
    for next in 0..count {
        if next == order.len() {
            order.extend(others.find(|&node| !is_placed[node]));
            is_placed[order[next]] = true;
        }
        for &to in &neighbours[order[next]] {
            if !std::mem::replace(&mut is_placed[to], true) {
                parents[to] = Some(order[next]);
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
        let (left, depth) = match parents[node] {
            Some(parent) => (&mut free[parent], places[parent].1 + 1.0),
            None => (&mut free_at_top, 0.0),
        };
        let start = std::mem::replace(left, *left + widths[node]);
        (places[node], free[node]) = ((start + widths[node] / 2.0, depth), start);
    }
    places
}

fn between(from: Colour, to: Colour, share: f64) -> Colour {
    let mix = |from: u8, to: u8| (f64::from(from) + share * (f64::from(to) - f64::from(from))) as u8;
    Colour(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

/// From pale, for the lowest level, to dark.
fn level_colour(level: usize, levels: usize) -> Colour {
    between(Colour(175, 212, 243), Colour(14, 60, 98), level as f64 / (levels.max(2) - 1) as f64)
}

fn link_pen(load: f64) -> Pen {
    let load = load.min(1.0);
    Pen::solid(between(Colour(184, 184, 184), Colour(214, 79, 0), load.sqrt()), 1.0 + 7.0 * load)
}

pub fn draw(network: &Network, result: &RunResult) -> Canvas {
    let roots = Vec::from_iter(network.nodes.iter().map(|node| node.origin));
    let mut places = layout(&roots, &network.links);
    let (leaves, depth) =
        places.iter().fold((0.0_f64, 0.0_f64), |most, at| (most.0.max(at.0), most.1.max(at.1)));
    let mut canvas = Canvas::new((20.0 + (leaves + 0.5) * COLUMN).max(440.0));
    let left = (canvas.width - (leaves + 0.5) * COLUMN) / 2.0;
    places.iter_mut().for_each(|at| *at = (left + at.0 * COLUMN, 16.0 + at.1 * ROW));
    let (levels, edge) = (network.bitrates_mbps.len(), Some(Pen::solid(DARK, 1.0)));

    let loads: HashMap<(&str, &str), f64> =
        result.links.iter().map(|link| ((&*link.from, &*link.to), link.load)).collect();
    for ends in network.links.iter().filter(|ends| ends.iter().all(|&end| (end as usize) < places.len())) {
        let [a, b] = ends.map(|end| &*network.nodes[end as usize].name);
        let load = [(a, b), (b, a)]
            .iter()
            .filter_map(|way| loads.get(way))
            .fold(0.0_f64, |most, &load| most.max(load));
        // A link within one row is bent, or it would run through the routers between its ends.
        let [(x1, y1), (x2, y2)] = ends.map(|end| places[end as usize]);
        let (pieces, bend) = if y1 == y2 { (16, (0.6 * (x2 - x1).abs()).min(2.0 * ROW)) } else { (1, 0.0) };
        let at = |part: f64| (x1 + part * (x2 - x1), y1 + part * (y2 - y1) + bend * part * (1.0 - part));
        canvas.line((0..=pieces).map(|piece| at(f64::from(piece) / f64::from(pieces))), link_pen(load));
    }
    for (node, &(x, y)) in network.nodes.iter().zip(&places) {
        let mut left = x - BOX / 2.0;
        if let Some(cache) = result.caches.iter().find(|cache| cache.node == node.name) {
            canvas.rectangle((left, y - 7.0), (left + BOX, y + 7.0), edge, WHITE);
            for (level, &bytes) in cache.bytes_by_level.iter().enumerate() {
                let width = BOX * bytes as f64 / cache.capacity_bytes.max(1) as f64;
                canvas.rectangle((left, y - 7.0), (left + width, y + 7.0), None, level_colour(level, levels));
                left += width;
            }
        } else {
            canvas.path(
                outline((x, y), (20, 7.0, 0.0), 1.0),
                edge,
                Some(if node.origin { DARK } else { WHITE }),
            );
        }
        for (index, line) in font::wrap(&node.name, SIZE, COLUMN - 2.0, 3).iter().enumerate() {
            let (y, half) = (y + 16.0 + 12.0 * index as f64, font::width(line, SIZE) / 2.0);
            canvas.rectangle((x - half, y - 6.0), (x + half, y + 6.0), None, WHITE);
            canvas.text((x, y), line, SIZE, Anchor::Middle);
        }
    }

    let mut y = 16.0 + depth * ROW + 56.0;
    canvas.text((10.0, y), "Link load", SIZE, Anchor::Start);
    for (index, load) in [0.0, 0.25, 0.5, 1.0].into_iter().enumerate() {
        let x = 70.0 + 92.0 * index as f64;
        canvas.line([(x, y), (x + 24.0, y)], link_pen(load));
        canvas.text((x + 30.0, y), &format!("{}%", 100.0 * load), SIZE, Anchor::Start);
    }
    canvas.text((10.0, y + 22.0), "Cached", SIZE, Anchor::Start);
    for (level, mbps) in network.bitrates_mbps.iter().enumerate() {
        let x = 70.0 + 92.0 * (level % 4) as f64;
        y += if level % 4 == 0 { 22.0 } else { 0.0 };
        canvas.rectangle((x, y - 7.0), (x + 24.0, y + 7.0), None, level_colour(level, levels));
        let name = if *mbps > 0.0 {
            format!("{} Mbps", (mbps * 100.0).round() / 100.0)
        } else {
            format!("level {level}")
        };
        canvas.text((x + 30.0, y), &name, SIZE, Anchor::Start);
    }
    canvas.height = y + 12.0;
    canvas
}
