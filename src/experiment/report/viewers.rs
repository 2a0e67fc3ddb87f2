//! The figures of single viewers: how they differ, and what one of them saw.

use std::path::Path;

use serde::Deserialize;

use super::{
    add_table,
    chart::{Chart, Line},
    mean,
    page::Page,
};
use crate::{
    Error, Result,
    experiment::{
        Run,
        statistics::Estimate,
        summary::{self, Group, groups},
    },
    viewing::{Distributions, Timeline},
};

const METRICS: [&str; 7] = [
    "qoe_linear",
    "qoe_log",
    "quality_score",
    "fairness",
    "worst_tenth_bitrate_mbps",
    "worst_tenth_rebuffer_ratio",
    "worst_tenth_qoe_linear",
];

/// One viewing under each scheme that has it.
pub type Timelines = Vec<(String, Timeline)>;

type Points = Vec<(f64, f64)>;

fn line(name: &str, points: Points) -> Line {
    let exact = |(x, mean)| (x, Estimate { mean, ci95: None, n: 1 });
    Line { name: name.into(), points: points.into_iter().map(exact).collect() }
}

fn chart(x_title: &str, y_title: &str, lines: Vec<Line>) -> Chart {
    Chart::Lines { x_title: x_title.into(), y_title: y_title.into(), ticks: Vec::new(), lines }
}

/// The empirical distribution function, as a staircase.
fn staircase(mut values: Vec<f64>) -> Points {
    values.sort_by(f64::total_cmp);
    let share = |count: usize| count as f64 / values.len() as f64;
    values.iter().enumerate().flat_map(|(below, &x)| [(x, share(below)), (x, share(below + 1))]).collect()
}

fn bandwidth(timeline: &Timeline) -> Points {
    let length = timeline.arrived_s.last().map_or(0.0, |end| end - timeline.began_s);
    let at = |step: usize| timeline.began_s + length * step as f64 / timeline.bandwidth_mbps.len() as f64;
    timeline
        .bandwidth_mbps
        .iter()
        .enumerate()
        .flat_map(|(step, &y)| [(at(step), y), (at(step + 1), y)])
        .collect()
}

/// Each segment's, from its request to the next.
fn bitrate(timeline: &Timeline) -> Points {
    let ends = timeline.asked_s.iter().skip(1).chain(timeline.arrived_s.last());
    let segments = timeline.asked_s.iter().zip(ends).zip(&timeline.bitrate_mbps);
    segments.flat_map(|((&from, &to), &y)| [(from, y), (to, y)]).collect()
}

/// It drains between arrivals, and lies at zero in a stall.
fn buffer(timeline: &Timeline) -> Points {
    let (mut points, mut last) = (vec![(timeline.began_s, 0.0)], (timeline.began_s, 0.0));
    for (&at, &level) in timeline.arrived_s.iter().zip(&timeline.buffer_s) {
        let dry_at = last.0 + last.1;
        points.extend((dry_at < at).then_some((dry_at, 0.0)));
        points.extend([(at, (dry_at - at).max(0.0)), (at, level)]);
        last = (at, level);
    }
    points
}

/// The columns of a table of segments that a timeline needs.
#[derive(Deserialize)]
struct Segment {
    viewer: u32,
    viewing: u64,
    asked_s: f64,
    arrived_s: f64,
    bitrate_mbps: f64,
    buffer_s: f64,
}

/// The columns of viewings.csv that say when a viewing began.
#[derive(Deserialize)]
struct Viewing {
    viewing: u64,
    began_s: f64,
}

/// A viewer's first viewing that begins after the warm-up, or else its last, from a run's table of segments.
fn read_timeline(folder: &Path, run: &Run, viewer: u32, warmup: f64) -> Result<Option<Timeline>> {
    let paths = [format!("segments/{}.csv", run.key), format!("detail/{}/segments.csv", run.key)];
    let Some(path) = paths.iter().map(|path| folder.join(path)).find(|path| path.is_file()) else {
        let cause =
            format!("`{}` has kept the trace of one viewer only; run it with --detail", run.result.scheme);
        return Err(Error::input(cause));
    };
    let unreadable = |error| Error::input(error).at(path.display());
    let mut viewings = std::collections::BTreeMap::<u64, Timeline>::new();
    for row in csv::Reader::from_path(&path).map_err(unreadable)?.into_deserialize() {
        let row: Segment = row.map_err(unreadable)?;
        if row.viewer == viewer {
            let new = Timeline { viewer, viewing: row.viewing, began_s: row.asked_s, ..Timeline::default() };
            let line = viewings.entry(row.viewing).or_insert(new);
            line.asked_s.push(row.asked_s);
            line.arrived_s.push(row.arrived_s);
            line.bitrate_mbps.push(row.bitrate_mbps);
            line.buffer_s.push(row.buffer_s);
        }
    }
    // The trace of `--detail` leaves out the warm-up, so it does not show when each viewing began.
    let listed = csv::Reader::from_path(path.with_file_name("viewings.csv"));
    for Viewing { viewing, began_s } in listed.into_iter().flat_map(csv::Reader::into_deserialize).flatten() {
        viewings.entry(viewing).and_modify(|line| line.began_s = began_s);
    }
    Ok(viewings.values().find(|line| line.began_s >= warmup).or(viewings.values().last()).cloned())
}

/// For the first seed of the runs at one point: the viewing that each has stored, or one of the chosen viewer.
pub fn timelines(folder: &Path, runs: &[Run], viewer: Option<u32>, warmup: f64) -> Result<Timelines> {
    let mut found = Vec::new();
    for run in runs.iter().filter(|run| run.result.seed == runs[0].result.seed) {
        let stored =
            run.result.timeline.clone().filter(|line| viewer.is_none_or(|viewer| viewer == line.viewer));
        let timeline = match viewer.filter(|_| stored.is_none()) {
            Some(viewer) => {
                read_timeline(folder, run, viewer, warmup).map_err(|error| error.at("--viewer"))?
            }
            None => stored,
        };
        found.extend(timeline.map(|timeline| (run.result.scheme.clone(), timeline)));
    }
    Ok(found)
}

/// For the runs at one point. Those that were stored without these figures add nothing.
pub fn add(page: &mut Page, runs: &[Run], timelines: &Timelines) -> Result<()> {
    add_spreads(page, runs)?;
    let end = |timeline: &Timeline| timeline.arrived_s.last().copied().unwrap_or_default();
    let Some((_, longest)) = timelines.iter().max_by(|a, b| end(&a.1).total_cmp(&end(&b.1))) else {
        return Ok(());
    };
    page.add("h3", &format!("One viewing of viewer {}, seed {}", longest.viewer, runs[0].result.seed));
    let lines = |points: fn(&Timeline) -> Points| {
        timelines.iter().map(|(name, own)| line(name, points(own))).collect()
    };
    let link =
        (!longest.bandwidth_mbps.is_empty()).then(|| vec![line("the viewer's link", bandwidth(longest))]);
    let link = link.map(|lines| ("bandwidth", "bandwidth (Mbps)", lines));
    for (name, title, lines) in link
        .into_iter()
        .chain([("bitrate", "bitrate (Mbps)", lines(bitrate)), ("buffer", "buffer (s)", lines(buffer))])
    {
        page.chart(
            &format!("point{}-timeline-{name}", runs[0].point_index),
            &chart("time (s)", title, lines),
            "",
        )?;
    }
    Ok(())
}

fn add_spreads(page: &mut Page, runs: &[Run]) -> Result<()> {
    if runs.iter().all(|run| run.result.distributions.is_none()) {
        return Ok(());
    }
    let (point, given) = (runs[0].point_index, summary::metrics(runs));
    page.add("h3", "The viewers");
    let columns =
        Vec::from_iter(METRICS.into_iter().filter(|name| given.contains(name)).map(summary::column_of));
    add_table(page, ("viewers", ""), runs, &columns, mean)?;
    let mut spread = |name: &str, title: &str, factor: f64, of: fn(&Distributions) -> &[f64]| {
        let pooled = |group: Group<'_>| {
            let values = group.0.iter().flat_map(|run| &run.result.distributions).flat_map(of);
            line(group.scheme(), staircase(values.map(|value| value * factor).collect()))
        };
        let chart = chart(title, "share of viewers", groups(runs).map(pooled).collect());
        page.chart(&format!("point{point}-viewers-{name}"), &chart, "")
    };
    spread("bitrate_mbps", "bitrate (Mbps)", 1.0, |all| &all.bitrate_mbps)?;
    spread("rebuffer_ratio", "rebuffering (%)", 100.0, |all| &all.rebuffer_ratio)?;
    spread("qoe_linear", "linear QoE", 1.0, |all| &all.qoe_linear)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_buffer_drains_and_lies_at_zero_in_a_stall() {
        let timeline = Timeline {
            arrived_s: vec![1.0, 2.0, 12.0],
            buffer_s: vec![4.0, 7.0, 4.0],
            ..Timeline::default()
        };
        let from_first = [(1.0, 4.0), (2.0, 3.0), (2.0, 7.0), (9.0, 0.0), (12.0, 0.0), (12.0, 4.0)];
        assert!(buffer(&timeline).ends_with(&from_first));
    }
}
