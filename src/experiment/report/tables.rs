//! An experiment's results as JSON and CSV.

use std::path::Path;

use serde_json::{Value, json};

use super::chart::Chart;
use crate::{
    Error, Result,
    engine::RESULT_FORMAT,
    experiment::{
        Manifest, Outcome, Run, files,
        statistics::Estimate,
        summary::{self, by_point, groups, plain},
    },
    input::scenario::Point,
    model::cell,
};

/// What `run --json` prints, and results.json holds.
pub fn document(manifest: &Manifest, outcome: &Outcome) -> Value {
    let failures = outcome.failures.iter().map(|(job, error)| {
        json!({"scheme": job.scheme, "seed": job.seed, "point": manifest.points.get(job.point), "error": error.to_string()})
    });
    json!({
        "format": RESULT_FORMAT,
        "version": manifest.version,
        "scenario": manifest.scenario,
        "runs": outcome.runs,
        "failures": failures.collect::<Vec<_>>(),
    })
}

pub fn write_csv(path: &Path, rows: impl Iterator<Item = Vec<String>>) -> Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).map_err(Error::failure)?;
    }
    files::write(path, &writer.into_inner().map_err(Error::failure)?)
}

pub(super) fn number(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

/// A row for each bar or point, in the chart's own units.
pub fn write_chart(path: &Path, chart: &Chart) -> Result<()> {
    let row = |names: &[&str], x: Option<String>, value: &Estimate| {
        let names = names.iter().map(|name| cell(name).into_owned());
        names.chain(x).chain([value.mean.to_string(), number(value.ci95)]).collect()
    };
    let (header, rows): (Vec<&str>, Vec<Vec<String>>) = match chart {
        Chart::Bars { title, bars } => (
            vec!["scheme", title, "ci95"],
            bars.iter().map(|(name, value)| row(&[name], None, value)).collect(),
        ),
        Chart::Lines { x_title, y_title, ticks, lines } => {
            let x = |x: f64| Some(ticks.get(x as usize).map_or(x.to_string(), |tick| cell(tick).into()));
            let points =
                lines.iter().flat_map(|line| line.points.iter().map(move |point| (&line.name, point)));
            (
                vec!["line", x_title, y_title, "ci95"],
                points.map(|(name, (at, y))| row(&[name], x(*at), y)).collect(),
            )
        }
    };
    write_csv(path, std::iter::once(header.into_iter().map(|name| cell(name).into()).collect()).chain(rows))
}

/// The swept values, then the scheme.
pub(super) fn lead(point: &Point, scheme: &str) -> Vec<String> {
    let swept = point
        .values()
        .map(|value| if value.is_number() { value.to_string() } else { cell(&plain(value)).into() });
    swept.chain([cell(scheme).into()]).collect()
}

pub fn write(folder: &Path, manifest: &Manifest, outcome: &Outcome, baseline: &str) -> Result<()> {
    files::write_json(&folder.join("results.json"), &document(manifest, outcome))?;
    let metrics = summary::metrics(&outcome.runs);
    let keys = || manifest.points.iter().take(1).flat_map(Point::keys).map(String::as_str).chain(["scheme"]);
    let header = |rest: Vec<&str>| {
        let names = keys()
            .map(|key| cell(key).into_owned())
            .chain(rest.into_iter().map(|name| cell(name).into_owned()));
        std::iter::once(names.collect::<Vec<String>>())
    };

    let names = ["seed", "host", "packet_scale", "version", "key"].into_iter().chain(metrics.iter().copied());
    let row = |run: &Run| {
        let result = &run.result;
        let scale = number(result.packet_scale.map(f64::from));
        let about = [
            result.seed.to_string(),
            cell(&result.host).into(),
            scale,
            cell(&manifest.version).into(),
            cell(&run.key).into(),
        ];
        let values = metrics.iter().map(|&metric| number(result.metrics.get(metric).copied().flatten()));
        lead(&run.point, &result.scheme).into_iter().chain(about).chain(values).collect()
    };
    write_csv(&folder.join("results.csv"), header(names.collect()).chain(outcome.runs.iter().map(row)))?;

    let pair = |value: Option<Estimate>| {
        [number(value.map(|value| value.mean)), number(value.and_then(|value| value.ci95))]
    };
    let mut rows = Vec::new();
    for runs in by_point(&outcome.runs) {
        let base = groups(runs).find(|group| group.scheme() == baseline);
        for (group, &metric) in
            groups(runs).flat_map(|group| metrics.iter().map(move |metric| (group, metric)))
        {
            let estimate = group.estimate(metric, 1.0);
            let mut row = lead(group.point(), group.scheme());
            row.extend([cell(metric).into(), estimate.map_or(0, |value| value.n).to_string()]);
            row.extend(pair(estimate));
            row.push(cell(baseline).into());
            row.extend(pair(base.and_then(|base| group.difference(base, metric, 1.0))));
            rows.push(row);
        }
    }
    let names = vec!["metric", "seeds", "mean", "ci95", "baseline", "difference", "difference_ci95"];
    write_csv(&folder.join("summary.csv"), header(names).chain(rows))
}
