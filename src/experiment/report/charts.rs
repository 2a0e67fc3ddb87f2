//! Which runs go into which chart.

use serde_json::Value;

use super::chart::{Chart, Line};
use crate::{
    engine::Series,
    experiment::{
        Run,
        statistics::Estimate,
        summary::{Column, Group, groups, plain},
    },
};

/// The schemes at one point.
pub fn bars(runs: &[Run], column: Column<'_>) -> Chart {
    let bar =
        |group: Group<'_>| Some((group.scheme().to_owned(), group.estimate(column.metric, column.factor)?));
    Chart::Bars { title: column.title.into(), bars: groups(runs).filter_map(bar).collect() }
}

/// A line for each scheme over one swept key, from groups that differ in nothing else. Values that are
/// not plain numbers are spaced evenly.
pub fn curves<'a>(groups: impl Iterator<Item = Group<'a>> + Clone, key: &str, column: Column<'_>) -> Chart {
    let mut values: Vec<&Value> = Vec::new();
    for value in groups.clone().filter_map(|group| group.point().get(key)) {
        if !values.contains(&value) {
            values.push(value);
        }
    }
    let numeric = values.iter().all(|value| value.is_number());
    let x = |value: &Value| {
        if numeric {
            value.as_f64()
        } else {
            values.iter().position(|&other| other == value).map(|x| x as f64)
        }
    };
    let mut lines: Vec<Line> = Vec::new();
    for group in groups {
        let index = lines.iter().position(|line| line.name == group.scheme()).unwrap_or_else(|| {
            lines.push(Line { name: group.scheme().into(), points: Vec::new() });
            lines.len() - 1
        });
        lines[index]
            .points
            .extend(group.point().get(key).and_then(x).zip(group.estimate(column.metric, column.factor)));
    }
    lines.iter_mut().for_each(|line| line.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let ticks = if numeric { Vec::new() } else { values.into_iter().map(plain).collect() };
    Chart::Lines { x_title: key.into(), y_title: column.title.into(), ticks, lines }
}

fn column_of<'a>(series: &'a Series, metric: &str) -> &'a [Option<f64>] {
    match metric {
        "utility" => &series.utility,
        "rebuffer_ratio" => &series.rebuffer_ratio,
        "bitrate_mbps" => &series.bitrate_mbps,
        "hit_ratio" => &series.hit_ratio,
        "answered_ratio" => &series.answered_ratio,
        "delay_s" => &series.delay_s,
        "throughput_mbps" => &series.throughput_mbps,
        "pit_entries" => &series.pit_entries,
        _ => &[],
    }
}

/// The schemes at one point over time, in at most 60 steps, or `None` for a metric with no series.
pub fn over_time(runs: &[Run], column: Column<'_>) -> Option<Chart> {
    let line = |group: Group<'_>| {
        // A program's runs on whole segments have other steps than those that go packet by packet.
        let first = &group.0[0].result.series;
        let length = column_of(first, column.metric).len();
        let pooled = length.div_ceil(60).max(1);
        let point = |start: usize| {
            let mean = |run: &Run| {
                let values =
                    column_of(&run.result.series, column.metric).iter().skip(start).take(pooled).flatten();
                values.clone().sum::<f64>() / values.count() as f64 * column.factor
            };
            let middle = (start + (start + pooled).min(length)) as f64 / 2.0;
            Some((middle * first.step_s, Estimate::of(group.0.iter().map(mean))?))
        };
        Line { name: group.scheme().into(), points: (0..length).step_by(pooled).filter_map(point).collect() }
    };
    let has_series = |group: &Group<'_>| !column_of(&group.0[0].result.series, column.metric).is_empty();
    let lines =
        Some(Vec::from_iter(groups(runs).filter(has_series).map(line))).filter(|lines| !lines.is_empty())?;
    Some(Chart::Lines { x_title: "time (s)".into(), y_title: column.title.into(), ticks: Vec::new(), lines })
}
