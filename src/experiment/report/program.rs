//! The tables and figures of a user's own program: by node, by link and by consumer.

use std::{collections::BTreeSet, path::Path};

use super::{
    chart::{Chart, Line},
    page::Page,
    tables::{lead, number, write_csv},
};
use crate::{
    Result,
    engine::{NodeFigures, RunResult},
    experiment::{
        Manifest, Run,
        statistics::Estimate,
        summary::{self, Column, Group, column, groups},
    },
    input::scenario::Point,
    model::cell,
};

/// The rows of one run that a table or a figure is about.
type Rows = fn(&RunResult) -> Vec<NodeFigures>;

const NODES: Rows = |result| result.nodes.clone();
const CONSUMERS: Rows = |result| result.consumers.clone();
const LINKS: Rows = |result| {
    let row = |link: &crate::engine::LinkLoad| {
        NodeFigures::new(link.from.clone(), [("bytes", link.bytes), ("load", link.load)])
    };
    result.links.iter().map(row).collect()
};

const RANKED: [(&str, Rows, Column<'_>); 5] = [
    ("nodes", NODES, column("hit_ratio", "hit ratio", 1.0, 3)),
    ("nodes", NODES, column("pit_entries", "PIT entries", 1.0, 1)),
    ("links", LINKS, column("load", "load (%)", 100.0, 1)),
    ("consumers", CONSUMERS, column("delay_s", "delay (ms)", 1e3, 2)),
    ("consumers", CONSUMERS, column("throughput_mbps", "throughput (Mbps)", 1.0, 3)),
];
/// A ranked figure has at most this many points on a line.
const MOST_POINTS: usize = 60;

/// Writes nodes.csv, links.csv and consumers.csv, with a row for each of those in each run.
pub fn write_tables(folder: &Path, manifest: &Manifest, runs: &[Run]) -> Result<()> {
    if !summary::are_of_program(runs) {
        return Ok(());
    }
    for (name, rows) in [("nodes", NODES), ("links", LINKS), ("consumers", CONSUMERS)] {
        let is_links = name == "links";
        let figures = BTreeSet::from_iter(
            runs.iter().flat_map(|run| rows(&run.result)).flat_map(|row| row.figures.into_keys()),
        );
        let keys = manifest.points.iter().take(1).flat_map(Point::keys).map(String::as_str);
        let places: &[&str] =
            if is_links { &["scheme", "seed", "from", "to"] } else { &["scheme", "seed", "node"] };
        let header = keys.chain(places.iter().copied()).chain(figures.iter().map(String::as_str));
        let lines = runs.iter().flat_map(|run| {
            let figures = &figures;
            rows(&run.result).into_iter().enumerate().map(move |(place, row)| {
                let mut line = lead(&run.point, &run.result.scheme);
                line.extend([run.result.seed.to_string(), cell(&row.node).into()]);
                line.extend(is_links.then(|| cell(&run.result.links[place].to).into()));
                line.extend(figures.iter().map(|name| number(row.figures.get(name).copied().flatten())));
                line
            })
        });
        let header = header.map(|name| cell(name).into_owned()).collect();
        write_csv(&folder.join(format!("{name}.csv")), std::iter::once(header).chain(lines))?;
    }
    Ok(())
}

/// A line for each scheme through the values of its nodes, links or consumers, from the highest down.
fn ranked(runs: &[Run], kind: &str, rows: Rows, column: Column<'_>) -> Option<Chart> {
    let sorted = |run: &Run| {
        let mut values =
            Vec::from_iter(rows(&run.result).iter().filter_map(|row| *row.figures.get(column.metric)?));
        values.sort_by(|a, b| b.total_cmp(a));
        values
    };
    let line = |group: Group<'_>| {
        let seeds = Vec::from_iter(group.0.iter().map(sorted));
        let count = seeds.iter().map(Vec::len).max().unwrap_or(0);
        let point = |rank: usize| {
            let values = seeds.iter().filter_map(|values| Some(values.get(rank)? * column.factor));
            Some(((rank + 1) as f64, Estimate::of(values)?))
        };
        let points = (0..count).step_by(count.div_ceil(MOST_POINTS).max(1)).filter_map(point).collect();
        Line { name: group.scheme().into(), points }
    };
    let lines = Vec::from_iter(groups(runs).map(line));
    let (x_title, y_title) = (format!("{kind}, from the highest"), column.title.into());
    lines.iter().any(|line| !line.points.is_empty()).then(|| Chart::Lines {
        x_title,
        y_title,
        ticks: Vec::new(),
        lines,
    })
}

/// Adds the figures of the runs at one point.
pub fn add(page: &mut Page, runs: &[Run]) -> Result<()> {
    let point = runs[0].point_index;
    page.add("h3", "By node, by link and by consumer");
    page.add("p", "nodes.csv, links.csv and consumers.csv name each one.");
    for (kind, rows, column) in RANKED {
        if let Some(chart) = ranked(runs, kind, rows, column) {
            page.chart(&format!("point{point}-ranked-{kind}-{}", column.metric), &chart, "")?;
        }
    }
    Ok(())
}
