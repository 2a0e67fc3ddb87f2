//! Runs grouped by point and scheme, and the table that compares them.

use super::{Run, statistics::Estimate};
use crate::input::scenario::Point;

/// A metric as tables and figures show it.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    pub metric: &'static str,
    pub title: &'static str,
    /// From the metric's unit to the title's.
    pub factor: f64,
    pub decimals: usize,
}

pub const fn column(metric: &'static str, title: &'static str, factor: f64, decimals: usize) -> Column {
    Column { metric, title, factor, decimals }
}

pub const COLUMNS: [Column; 9] = [
    column("bitrate_mbps", "bitrate (Mbps)", 1.0, 2),
    column("switches", "switches", 1.0, 2),
    column("rebuffer_ratio", "rebuffering (%)", 100.0, 2),
    column("startup_delay_s", "start-up (s)", 1.0, 2),
    column("hit_ratio", "hit ratio", 1.0, 3),
    column("hops", "hops", 1.0, 2),
    column("utility", "utility", 1.0, 0),
    column("origin_bytes", "origin (GB)", 1e-9, 2),
    column("placed_bytes", "placed (GB)", 1e-9, 2),
];

/// These follow, where a run has a figure above 0 for them.
const BEHAVIOUR_COLUMNS: [Column; 4] = [
    column("wasted_bytes", "wasted (GB)", 1e-9, 2),
    column("seek_delay_s", "seek wait (s)", 1.0, 2),
    column("latency_s", "latency (s)", 1.0, 2),
    column("prefetch_used_ratio", "prefetch used (%)", 100.0, 1),
];

/// For a user's own program, after those of the first three above that its viewers give.
const PROGRAM_COLUMNS: [Column; 6] = [
    column("answered_ratio", "answered (%)", 100.0, 2),
    column("hit_ratio", "hit ratio", 1.0, 3),
    column("hops", "hops", 1.0, 2),
    column("delay_s", "delay (ms)", 1e3, 2),
    column("producer_interests", "Interests at producers", 1.0, 0),
    column("throughput_mbps", "throughput (Mbps)", 1.0, 3),
];

/// What went wrong in a user's own program, and what a scheme cost there. Each is shown unless it is zero throughout.
const PROGRAM_COSTS: [Column; 5] = [
    column("link_bytes", "links (MB)", 1e-6, 1),
    column("control_bytes", "control (MB)", 1e-6, 2),
    column("placed_bytes", "placed (MB)", 1e-6, 0),
    column("nacks", "Nacks", 1.0, 0),
    column("timeouts", "timeouts", 1.0, 0),
];

/// A warning if some of a program's runs were on whole segments and others were not.
pub fn unlike_runs(runs: &[Run]) -> Option<String> {
    let mut by_packet = Vec::from_iter(
        runs.iter().filter(|run| run.result.packet_scale.is_none()).map(|run| &*run.result.scheme),
    );
    let is_mixed = are_of_program(runs) && !by_packet.is_empty() && by_packet.len() < runs.len();
    by_packet.sort_unstable();
    by_packet.dedup();
    is_mixed.then(|| {
        format!(
            "`{}` ran packet by packet and the other schemes on whole segments, with another transport; a small \
             difference between the two kinds may come from that, and only the second scales its bytes up by \
             the applications' Scale",
            by_packet.join("`, `")
        )
    })
}

pub fn are_of_program(runs: &[Run]) -> bool {
    runs.iter().any(|run| run.result.metrics.contains_key("producer_interests"))
}

/// The columns that compare these runs.
pub fn columns(runs: &[Run]) -> Vec<Column> {
    if !are_of_program(runs) {
        let occurs = |column: &Column| runs.iter().any(|run| run.result.metric(column.metric) > 0.0);
        return COLUMNS.into_iter().chain(BEHAVIOUR_COLUMNS.into_iter().filter(occurs)).collect();
    }
    let is_given = |column: &&Column| runs.iter().any(|run| run.result.metrics.contains_key(column.metric));
    let is_there = |column: &&Column| runs.iter().any(|run| run.result.metric(column.metric) > 0.0);
    let given = COLUMNS[..3].iter().chain(&PROGRAM_COLUMNS).filter(is_given);
    given.chain(PROGRAM_COSTS.iter().filter(is_there)).copied().collect()
}

/// The column of a metric. One that the comparison does not show goes by its own name.
pub fn column_of(metric: &'static str) -> Column {
    COLUMNS.into_iter().find(|known| known.metric == metric).unwrap_or(column(metric, metric, 1.0, 3))
}

/// The runs of one scheme at one point.
#[derive(Debug, Clone, Copy)]
pub struct Group<'a>(pub &'a [Run]);

pub fn groups(runs: &[Run]) -> impl Iterator<Item = Group<'_>> + Clone {
    runs.chunk_by(|a, b| (a.point_index, &a.result.scheme) == (b.point_index, &b.result.scheme)).map(Group)
}

pub fn by_point(runs: &[Run]) -> impl Iterator<Item = &[Run]> {
    runs.chunk_by(|a, b| a.point_index == b.point_index)
}

/// A swept value without JSON's quotes.
pub fn plain(value: &serde_json::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub fn point_label(point: &Point) -> String {
    point.iter().map(|(key, value)| format!("{key}={}", plain(value))).collect::<Vec<_>>().join(", ")
}

impl<'a> Group<'a> {
    pub fn scheme(&self) -> &'a str {
        &self.0[0].result.scheme
    }

    pub fn point(&self) -> &'a Point {
        &self.0[0].point
    }

    pub fn estimate(&self, metric: &str, factor: f64) -> Option<Estimate> {
        Estimate::of(self.0.iter().map(|run| run.result.metric(metric) * factor))
    }

    /// This scheme less the baseline, seed by seed. Both saw the same requests, so this interval is
    /// narrower than those of the two means.
    pub fn difference(&self, baseline: Self, metric: &str, factor: f64) -> Option<Estimate> {
        Estimate::of(self.0.iter().filter_map(|run| {
            let other = baseline.0.iter().find(|other| other.result.seed == run.result.seed)?;
            Some((run.result.metric(metric) - other.result.metric(metric)) * factor)
        }))
    }
}

/// A header and a row for each scheme, from the runs at one point.
pub fn comparison(runs: &[Run], cell: impl Fn(Group<'_>, Column) -> Option<Estimate>) -> Vec<Vec<String>> {
    comparison_in(&columns(runs), runs, cell)
}

pub fn comparison_in(
    columns: &[Column],
    runs: &[Run],
    cell: impl Fn(Group<'_>, Column) -> Option<Estimate>,
) -> Vec<Vec<String>> {
    let header =
        ["scheme"].into_iter().chain(columns.iter().map(|column| column.title)).map(str::to_owned).collect();
    let row = |group: Group<'_>| {
        let cells = columns
            .iter()
            .map(|&column| cell(group, column).map_or("-".into(), |value| value.show(column.decimals)));
        [group.scheme().to_owned()].into_iter().chain(cells).collect()
    };
    [header].into_iter().chain(groups(runs).map(row)).collect()
}

/// Rows as columns of text: the first `left` of them flush left, and the rest flush right.
pub fn align(rows: &[Vec<String>], left: usize) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate();
        let cells =
            cells.map(
                |(index, (cell, &width))| {
                    if index < left { format!("{cell:width$}") } else { format!("{cell:>width$}") }
                },
            );
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// What the figures are, in one sentence.
pub fn method(runs: &[Run]) -> String {
    let Some(first) = runs.first() else { return "No run has a result.".into() };
    let host = match first.result.packet_scale {
        _ if are_of_program(runs) && runs.iter().all(|run| run.result.packet_scale.is_some()) => {
            "Your program in ndnSIM, on whole segments".into()
        }
        _ if are_of_program(runs) => "Your program in ndnSIM".into(),
        None => "Fluid host".into(),
        Some(1) => "ndnSIM, packet for packet".into(),
        Some(scale) => format!("ndnSIM, each packet standing for {scale}"),
    };
    let scales_differ = runs.iter().any(|run| run.result.packet_scale != first.result.packet_scale);
    let host = if scales_differ && !are_of_program(runs) { "ndnSIM".into() } else { host };
    let warm = runs.iter().filter(|run| run.result.packets_from_s.is_some()).count();
    let host = match warm {
        0 => host,
        _ if warm == runs.len() => host + ", after a fluid warm-up",
        _ => host + ", in some runs after a fluid warm-up",
    };
    match groups(runs).map(|group| group.0.len()).max() {
        Some(1) | None => format!("{host}; one seed."),
        Some(seeds) => format!("{host}; means of {seeds} seeds, with 95% intervals."),
    }
}

pub fn text(runs: &[Run]) -> String {
    let mut text = method(runs) + "\n";
    for runs in by_point(runs) {
        let label = point_label(&runs[0].point);
        text += &if label.is_empty() { "\n".into() } else { format!("\n{label}\n") };
        text += &align(&comparison(runs, |group, column| group.estimate(column.metric, column.factor)), 1);
    }
    text
}
