//! The figures of single viewers: how they differ, and what one of them saw.

use super::{
    chart::{Chart, Line},
    page::Page,
};
use crate::{
    Result,
    experiment::{
        Run,
        statistics::Estimate,
        summary::{Column, Group, column, comparison_in, groups},
    },
    viewing::{Distributions, Timeline},
};

const COLUMNS: [Column; 7] = [
    column("qoe_linear", "linear QoE", 1.0, 2),
    column("qoe_log", "logarithmic QoE", 1.0, 2),
    column("quality_score", "quality score", 1.0, 2),
    column("fairness", "fairness", 1.0, 3),
    column("worst_tenth_bitrate_mbps", "worst tenth: bitrate (Mbps)", 1.0, 2),
    column("worst_tenth_rebuffer_ratio", "rebuffering (%)", 100.0, 2),
    column("worst_tenth_qoe_linear", "linear QoE", 1.0, 2),
];
/// The schemes whose timelines are drawn. More could not be told apart.
const MOST_TIMELINES: usize = 4;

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

/// For the runs at one point. Those that were stored without these figures add nothing.
pub fn add(page: &mut Page, runs: &[Run]) -> Result<()> {
    if runs.iter().all(|run| run.result.distributions.is_none()) {
        return Ok(());
    }
    let point = runs[0].point_index;
    page.add("h3", "The viewers");
    let columns = Vec::from_iter(
        COLUMNS.into_iter().filter(|column| runs[0].result.metrics.contains_key(column.metric)),
    );
    page.table(
        &comparison_in(&columns, runs, |group, column| group.estimate(column.metric, column.factor)),
        true,
    );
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
    spread("qoe_linear", "linear QoE", 1.0, |all| &all.qoe_linear)?;

    let seed = runs[0].result.seed;
    let of_seed = runs.iter().map(|run| &run.result).filter(|result| result.seed == seed);
    let timelines = of_seed.filter_map(|result| Some((&result.scheme, result.timeline.as_ref()?)));
    let timelines = Vec::from_iter(timelines.take(MOST_TIMELINES));
    let end = |timeline: &Timeline| timeline.arrived_s.last().copied().unwrap_or_default();
    let Some((_, longest)) = timelines.iter().max_by(|a, b| end(a.1).total_cmp(&end(b.1))) else {
        return Ok(());
    };
    page.add("h3", &format!("One viewing of viewer {}, seed {seed}", longest.viewer));
    let lines = |points: fn(&Timeline) -> Points| {
        timelines.iter().map(|(name, own)| line(name, points(own))).collect()
    };
    for (name, title, lines) in [
        ("bandwidth", "bandwidth (Mbps)", vec![line("the viewer's link", bandwidth(longest))]),
        ("bitrate", "bitrate (Mbps)", lines(bitrate)),
        ("buffer", "buffer (s)", lines(buffer)),
    ] {
        page.chart(&format!("point{point}-timeline-{name}"), &chart("time (s)", title, lines), "")?;
    }
    Ok(())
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
