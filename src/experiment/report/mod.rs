//! What an experiment's folder gets once the runs are in: tables, figures and one HTML page.

pub mod axis;
mod bars;
pub mod chart;
pub mod charts;
mod choice;
mod drawing;
mod explorer;
mod labels;
mod latex;
mod lines;
pub mod page;
mod program;
pub mod style;
pub mod tables;
mod viewers;

use std::path::{Path, PathBuf};

pub use self::choice::Choice;
use self::{choice::View, latex::Table, page::Page};
use super::{
    Manifest, Outcome, Run, folder,
    statistics::Estimate,
    summary::{self, Column, Group, by_point, groups, plain},
};
use crate::{Error, Result, Scenario, input::scenario::Point};

/// Unless the user chooses, so many points get figures of their own, and each swept key so many sets of curves. A
/// sweep may have thousands of points, and each has some twenty figures. The tables have every point.
const MOST_DRAWN: usize = 24;

/// Writes the report of the runs in `folder` into `out`, and returns the path of the HTML page.
pub fn write(
    folder: &Path,
    out: &Path,
    manifest: &Manifest,
    outcome: &Outcome,
    choice: &Choice,
) -> Result<PathBuf> {
    let view = choice.view(manifest, &outcome.runs)?;
    let of_point = |runs: &[Run]| {
        let scenario = Scenario::from_document("", manifest.scenario.clone()).at(&runs[0].point);
        let warmup = scenario.and_then(|scenario| scenario.spec()).map_or(0.0, |spec| spec.warmup.0);
        viewers::timelines(folder, runs, view.viewer, warmup)
    };
    let timelines = by_point(&view.runs).take(most_drawn(&view)).map(of_point).collect::<Result<Vec<_>>>()?;
    if let Some(viewer) = view.viewer.filter(|_| !timelines.is_empty() && timelines.iter().all(Vec::is_empty))
    {
        return Err(Error::input(format!("no viewer {viewer} got a segment in these runs")).at("--viewer"));
    }
    // A figure of an earlier report must not pass for one of this. One that cannot be removed cannot be written
    // either, and that is reported.
    folder::drawn_files(out).iter().for_each(|path| _ = std::fs::remove_file(out.join(path)));
    tables::write(out, manifest, outcome, &view.baseline)?;
    program::write_tables(out, manifest, &outcome.runs)?;

    let name = manifest.scenario_file.file_name().unwrap_or_default().to_string_lossy();
    let mut page = Page::new(out, &format!("reelcache: {name}"));
    page.look = view.look.clone();
    manifest.scenario["description"].as_str().into_iter().for_each(|text| page.add("p", text));
    page.add("p", &format!("{} Made by reelcache {}.", summary::method(&view.runs), manifest.version));
    outcome.warnings().iter().for_each(|warning| page.add("p", &format!("Warning: {warning}.")));
    if !outcome.failures.is_empty() {
        page.add("h2", "Runs with no result");
        page.add("pre", &manifest.describe_failures(outcome));
    }
    explorer::add(&mut page, folder, manifest, &view)?;
    page.look.x_scale = view.x_scale;
    for (index, key) in manifest.points.iter().take(1).flat_map(Point::keys).enumerate() {
        add_curves(&mut page, manifest, &view, index, key)?;
    }
    page.look.x_scale = Some(chart::Scale::Linear);
    let (columns, charted) = (view.columns(), view.charted());
    for (count, runs) in by_point(&view.runs).enumerate() {
        add_comparison(&mut page, runs, &columns, &view.baseline)?;
        match timelines.get(count) {
            Some(timelines) => add_figures(&mut page, manifest, runs, &charted, timelines)?,
            None => page
                .add("p", &format!("`reelcache report --point {}` draws this point.", runs[0].point_index)),
        }
    }
    page.add("h2", "Scenario");
    page.add("pre", &serde_json::to_string_pretty(&manifest.scenario).map_err(Error::failure)?);
    page.save()
}

fn most_drawn(view: &View) -> usize {
    if view.has_chosen_points { usize::MAX } else { MOST_DRAWN }
}

/// A set is the points that differ only in this key. The sets keep their numbers whichever points are chosen.
fn add_curves(page: &mut Page, manifest: &Manifest, view: &View, index: usize, key: &str) -> Result<()> {
    let others =
        |point: &Point| Point::from_iter(point.clone().into_iter().filter(|(other, _)| other != key));
    let sets =
        manifest.points.iter().filter(|point| point.get(key) == manifest.points[0].get(key)).map(others);
    let (labels, columns, mut drawn) = (&view.look.labels, view.charted(), 0);
    page.add("h2", &format!("Sweep: {}", labels.axis(key, "")));
    for (set, point) in sets.enumerate() {
        let is_in_set =
            |group: &Group<'_>| point.iter().all(|(key, value)| group.point().get(key) == Some(value));
        let members = Vec::from_iter(groups(&view.runs).filter(is_in_set));
        // One value of several makes no curve.
        let is_lone = members.iter().all(|group| group.point().get(key) == members[0].point().get(key));
        if members.is_empty() || (is_lone && view.has_chosen_points) {
            continue;
        }
        if drawn == most_drawn(view) {
            page.add("p", "`reelcache report --point KEY=VALUE` draws the curves at other values.");
            break;
        }
        drawn += 1;
        let place = labels.point(&point);
        for &column in &columns {
            let name = format!("sweep{index}-set{set}-{}", column.file_name());
            page.chart(&name, &charts::curves(members.iter().copied(), key, column), &place)?;
            let what = sentences([&labels.axis(column.title, ""), &place, &summary::method(&view.runs)]);
            sweep_table(view, &members, key, column, what).save(page.folder(), &name)?;
        }
    }
    Ok(())
}

fn sentences(parts: [&str; 3]) -> String {
    let parts = parts.into_iter().filter(|part| !part.is_empty());
    Vec::from_iter(parts.map(|part| format!("{}.", part.trim_end_matches('.')))).join(" ")
}

/// A row for each scheme, and a column for each value of the key.
fn sweep_table(view: &View, members: &[Group<'_>], key: &str, column: Column<'_>, note: String) -> Table {
    let labels = &view.look.labels;
    let points = Vec::from_iter(members.chunk_by(|a, b| a.point() == b.point()));
    let values =
        Vec::from_iter(points.iter().map(|groups| groups[0].point().get(key).map(plain).unwrap_or_default()));
    let (headings, unit) = match labels::quantities(&values) {
        Some((numbers, unit)) if !values.iter().any(|value| labels.has(value)) => {
            (Vec::from_iter(numbers.into_iter().map(axis::number)), unit)
        }
        _ => (values.iter().map(|value| labels.value(value)).collect(), ""),
    };
    let row = |scheme: &String| {
        let cell = |groups: &&[Group<'_>]| {
            let group = groups.iter().find(|group| group.scheme() == scheme);
            column.show(group.and_then(|group| group.estimate(column.metric, column.factor)))
        };
        Vec::from_iter([labels.scheme(scheme)].into_iter().chain(points.iter().map(cell)))
    };
    let across = Some(labels.axis(key, unit));
    let header = ["Scheme".to_owned()].into_iter().chain(headings).collect();
    Table { rows: [header].into_iter().chain(view.look.schemes.iter().map(row)).collect(), across, note }
}

/// Adds a table of the schemes at one point to the page, and writes it for LaTeX.
fn add_table(
    page: &mut Page,
    (name, what): (&str, &str),
    runs: &[Run],
    columns: &[Column<'_>],
    cell: impl Fn(Group<'_>, Column<'_>) -> Option<Option<Estimate>>,
) -> Result<()> {
    let labels = &page.look.labels;
    let header =
        ["Scheme".to_owned()].into_iter().chain(columns.iter().map(|column| labels.axis(column.title, "")));
    let row = |group: Group<'_>| {
        let cells = columns.iter().map(|&column| Some(column.show(cell(group, column)?)));
        [Some(labels.scheme(group.scheme()))].into_iter().chain(cells).collect::<Option<Vec<String>>>()
    };
    let rows = Vec::from_iter([header.collect()].into_iter().chain(groups(runs).filter_map(row)));
    let note = sentences([what, &labels.point(&runs[0].point), &summary::method(runs)]);
    page.table(&rows, true);
    Table { rows, across: None, note }.save(page.folder(), &format!("point{}-{name}", runs[0].point_index))
}

fn mean(group: Group<'_>, column: Column<'_>) -> Option<Option<Estimate>> {
    Some(group.estimate(column.metric, column.factor))
}

fn add_comparison(page: &mut Page, runs: &[Run], columns: &[Column<'_>], baseline: &str) -> Result<()> {
    let label = page.look.labels.point(&runs[0].point);
    page.add(
        "h2",
        &if label.is_empty() {
            "Comparison".into()
        } else {
            format!("Point {}. {label}", runs[0].point_index)
        },
    );
    add_table(page, ("comparison", ""), runs, columns, mean)?;
    let Some(base) =
        groups(runs).find(|group| group.scheme() == baseline).filter(|_| groups(runs).count() > 1)
    else {
        return Ok(());
    };
    let title = format!("Difference from {}, seed by seed", page.look.labels.scheme(baseline));
    page.add("h3", &title);
    add_table(page, ("difference", &title), runs, columns, |group, column| {
        (group.scheme() != baseline).then(|| group.difference(base, column.metric, column.factor))
    })
}

fn add_figures(
    page: &mut Page,
    manifest: &Manifest,
    runs: &[Run],
    columns: &[Column<'_>],
    timelines: &viewers::Timelines,
) -> Result<()> {
    let (point, of_program) = (runs[0].point_index, summary::are_of_program(runs));
    for &column in columns {
        page.chart(&format!("point{point}-bars-{}", column.file_name()), &charts::bars(runs, column), "")?;
    }
    page.add("h3", "Over time, warm-up included");
    let pit = Some(summary::column_of("pit_entries"));
    let pit = pit.filter(|pit| of_program && columns.iter().all(|column| column.metric != pit.metric));
    for column in columns.iter().copied().chain(pit) {
        if let Some(chart) = charts::over_time(runs, column) {
            page.chart(&format!("point{point}-time-{}", column.metric), &chart, "")?;
        }
    }
    viewers::add(page, runs, timelines)?;
    if of_program {
        return program::add(page, runs);
    }
    page.add("h3", "Link loads, and what the caches hold at the end");
    let Some(network) =
        manifest.network_at(point).filter(|network| network.nodes.len() <= drawing::MAX_ROUTERS)
    else {
        let most = drawing::MAX_ROUTERS;
        page.add(
            "p",
            &format!(
                "Networks of up to {most} routers are drawn here. results.json has every link and cache."
            ),
        );
        return Ok(());
    };
    for group in groups(runs) {
        let result = &group.0[0].result;
        let index = manifest.schemes().iter().position(|&scheme| scheme == result.scheme).unwrap_or(0);
        let caption = format!("{}, seed {}", page.look.labels.scheme(&result.scheme), result.seed);
        page.figure(&format!("point{point}-network-{index}"), &drawing::draw(network, result), &caption)?;
    }
    Ok(())
}
