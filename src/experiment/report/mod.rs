//! What an experiment's folder gets once the runs are in: tables, figures and one HTML page.

pub mod chart;
pub mod charts;
mod drawing;
pub mod page;
mod program;
pub mod tables;
mod viewers;

use std::path::{Path, PathBuf};

use self::page::Page;
use super::{
    Manifest, Outcome, Run,
    summary::{self, Column, Group, by_point, groups, point_label},
};
use crate::{Error, Result, input::scenario::Point};

/// The points that get figures of their own, and the sets of curves for each swept key. The tables
/// have every point.
pub const MAX_DETAILED: usize = 4;

fn charted() -> impl Iterator<Item = Column> {
    ["bitrate_mbps", "switches", "rebuffer_ratio", "hit_ratio", "utility", "origin_bytes"]
        .into_iter()
        .map(summary::column_of)
}

/// The scheme that others are compared with: the one named, or the first.
pub fn baseline<'a>(manifest: &'a Manifest, named: Option<&'a str>) -> Result<&'a str> {
    let mut schemes: Vec<&str> =
        manifest.jobs.iter().filter(|job| job.point == 0).map(|job| job.scheme.as_str()).collect();
    schemes.dedup();
    match named {
        Some(name) if !schemes.contains(&name) => {
            Err(Error::unknown("scheme", name, schemes).at("--baseline"))
        }
        _ => Ok(named.or(schemes.first().copied()).unwrap_or_default()),
    }
}

/// Returns the path of the HTML page.
pub fn write(folder: &Path, manifest: &Manifest, outcome: &Outcome, baseline: &str) -> Result<PathBuf> {
    tables::write(folder, manifest, outcome, baseline)?;
    program::write_tables(folder, manifest, &outcome.runs)?;
    clear_figures(folder);
    let name = manifest.scenario_file.file_name().unwrap_or_default().to_string_lossy();
    let mut page = Page::new(folder, &format!("reelcache: {name}"));
    manifest.scenario["description"].as_str().into_iter().for_each(|text| page.add("p", text));
    page.add("p", &format!("{} Made by reelcache {}.", summary::method(&outcome.runs), manifest.version));
    outcome.warnings().iter().for_each(|warning| page.add("p", &format!("Warning: {warning}.")));
    if !outcome.failures.is_empty() {
        page.add("h2", "Runs with no result");
        page.add("pre", &manifest.describe_failures(outcome));
    }
    for (index, key) in manifest.points.iter().take(1).flat_map(Point::keys).enumerate() {
        add_curves(&mut page, &outcome.runs, index, key)?;
    }
    for (index, runs) in by_point(&outcome.runs).enumerate() {
        add_comparison(&mut page, runs, baseline);
        if index < MAX_DETAILED {
            add_figures(&mut page, manifest, runs)?;
        }
    }
    page.add("h2", "Scenario");
    page.add("pre", &serde_json::to_string_pretty(&manifest.scenario).map_err(Error::failure)?);
    page.save()
}

/// A figure of an earlier experiment in this folder must not pass for one of this. Only names that
/// reports give are touched.
fn clear_figures(folder: &Path) {
    let kinds = [
        "point*-bars",
        "point*-time",
        "point*-network",
        "point*-viewers",
        "point*-timeline",
        "point*-ranked",
        "sweep*-set*",
    ];
    let patterns = kinds.iter().flat_map(|kind| ["svg", "csv"].map(|ending| format!("{kind}-*.{ending}")));
    let ours = Vec::from_iter(patterns.map(|pattern| wildmatch::WildMatch::new(&pattern)));
    for entry in std::fs::read_dir(folder.join("figures")).into_iter().flatten().flatten() {
        if ours.iter().any(|pattern| pattern.matches(&entry.file_name().to_string_lossy())) {
            // One that cannot be removed cannot be written either, and that is reported.
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

fn add_curves(page: &mut Page, runs: &[Run], index: usize, key: &str) -> Result<()> {
    let others = |group: &Group<'_>| {
        group.point().clone().into_iter().filter(|(other, _)| other != key).collect::<Point>()
    };
    let mut sets: Vec<Point> = Vec::new();
    for point in groups(runs).map(|group| others(&group)) {
        if sets.len() < MAX_DETAILED && !sets.contains(&point) {
            sets.push(point);
        }
    }
    page.add("h2", &format!("Sweep over {key}"));
    for (set, point) in sets.iter().enumerate() {
        for column in if summary::are_of_program(runs) { summary::columns(runs) } else { charted().collect() }
        {
            let chart = charts::curves(groups(runs).filter(|group| others(group) == *point), key, column);
            page.chart(&format!("sweep{index}-set{set}-{}", column.metric), &chart, &point_label(point))?;
        }
    }
    Ok(())
}

fn add_comparison(page: &mut Page, runs: &[Run], baseline: &str) {
    let label = point_label(&runs[0].point);
    page.add("h2", &if label.is_empty() { "Comparison".into() } else { format!("Comparison at {label}") });
    page.table(
        &summary::comparison(runs, |group, column| group.estimate(column.metric, column.factor)),
        true,
    );
    if let Some(base) =
        groups(runs).find(|group| group.scheme() == baseline).filter(|_| groups(runs).count() > 1)
    {
        page.add("h3", &format!("Difference from {baseline}, seed by seed"));
        let mut rows =
            summary::comparison(runs, |group, column| group.difference(base, column.metric, column.factor));
        rows.retain(|row| row[0] != baseline);
        page.table(&rows, true);
    }
}

fn add_figures(page: &mut Page, manifest: &Manifest, runs: &[Run]) -> Result<()> {
    let (point, of_program) = (runs[0].point_index, summary::are_of_program(runs));
    for column in if of_program { summary::columns(runs) } else { charted().collect() } {
        page.chart(&format!("point{point}-bars-{}", column.metric), &charts::bars(runs, column), "")?;
    }
    if of_program {
        return program::add(page, runs);
    }
    page.add("h3", "Over time, warm-up included");
    for (column, chart) in charted().filter_map(|column| Some((column, charts::over_time(runs, column)?))) {
        page.chart(&format!("point{point}-time-{}", column.metric), &chart, "")?;
    }
    viewers::add(page, runs)?;
    page.add("h3", "Link loads, and what the caches hold at the end");
    let Some(network) =
        manifest.networks.get(point).filter(|network| network.nodes.len() <= drawing::MAX_ROUTERS)
    else {
        page.add(
            "p",
            &format!(
                "Networks of up to {} routers are drawn. results.json has every link and cache.",
                drawing::MAX_ROUTERS
            ),
        );
        return Ok(());
    };
    for (index, group) in groups(runs).enumerate() {
        let result = &group.0[0].result;
        let caption = format!("{}, seed {}", result.scheme, result.seed);
        page.figure(&format!("point{point}-network-{index}"), &drawing::svg(network, result), &caption)?;
    }
    Ok(())
}
