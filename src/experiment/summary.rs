//! Runs grouped by point and scheme, and the table that compares them.

use std::collections::BTreeSet;

use super::{Run, statistics::Estimate};
use crate::input::scenario::Point;

/// A metric as tables and figures show it.
#[derive(Debug, Clone, Copy)]
pub struct Column<'a> {
    pub metric: &'a str,
    pub title: &'a str,
    /// From the metric's unit to the title's.
    pub factor: f64,
    pub decimals: usize,
}

pub const fn column<'a>(metric: &'a str, title: &'a str, factor: f64, decimals: usize) -> Column<'a> {
    Column { metric, title, factor, decimals }
}

impl Column<'_> {
    pub fn show(&self, value: Option<Estimate>) -> String {
        value.map_or("-".into(), |value| value.show(self.decimals))
    }

    /// A plug-in may give its metric any name.
    pub fn file_name(&self) -> String {
        let plain = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
        let spell =
            |letter| if plain(letter) { String::from(letter) } else { format!("-{:x}-", u32::from(letter)) };
        self.metric.chars().map(spell).collect::<String>().chars().take(150).collect()
    }
}

/// A metric in bytes, in each unit from the largest down.
macro_rules! sizes {
    ($metric:literal, $words:literal) => {
        [
            column($metric, concat!($words, " (GB)"), 1e-9, 2),
            column($metric, concat!($words, " (MB)"), 1e-6, 2),
            column($metric, concat!($words, " (kB)"), 1e-3, 2),
        ]
    };
}

const SIZES: [[Column<'_>; 3]; 11] = [
    sizes!("origin_bytes", "origin"),
    sizes!("placed_bytes", "placed"),
    sizes!("fill_bytes", "fills"),
    sizes!("control_bytes", "control"),
    sizes!("transcoded_bytes", "transcoded"),
    sizes!("wasted_bytes", "wasted"),
    sizes!("link_bytes", "links"),
    sizes!("delivered_bytes", "delivered"),
    sizes!("merged_bytes", "merged traffic"),
    sizes!("prefetched_bytes", "prefetched"),
    sizes!("abandoned_bytes", "abandoned"),
];

/// The other metrics that have a title. The rest go by their names.
const TITLED: [Column<'_>; 33] = [
    column("bitrate_mbps", "bitrate (Mbps)", 1.0, 2),
    column("switches", "switches", 1.0, 2),
    column("rebuffer_ratio", "rebuffering (%)", 100.0, 2),
    column("startup_delay_s", "start-up (s)", 1.0, 2),
    column("hit_ratio", "hit ratio", 1.0, 3),
    column("hops", "hops", 1.0, 2),
    column("utility", "utility", 1.0, 0),
    column("seek_delay_s", "seek wait (s)", 1.0, 2),
    column("latency_s", "latency (s)", 1.0, 2),
    column("prefetch_used_ratio", "prefetch used (%)", 100.0, 1),
    column("qoe_linear", "linear QoE", 1.0, 2),
    column("qoe_log", "logarithmic QoE", 1.0, 2),
    column("quality_score", "quality score", 1.0, 2),
    column("fairness", "fairness", 1.0, 3),
    column("worst_tenth_bitrate_mbps", "worst tenth: bitrate (Mbps)", 1.0, 2),
    column("worst_tenth_rebuffer_ratio", "worst tenth: rebuffering (%)", 100.0, 2),
    column("worst_tenth_qoe_linear", "worst tenth: linear QoE", 1.0, 2),
    column("frozen_ratio", "time frozen (%)", 100.0, 2),
    column("skipped_ratio", "time skipped (%)", 100.0, 2),
    column("download_time_s", "download time (s)", 1.0, 2),
    column("max_link_load", "highest link load (%)", 100.0, 1),
    column("requests", "requests", 1.0, 0),
    column("viewings", "viewings", 1.0, 0),
    column("answered_ratio", "answered (%)", 100.0, 2),
    column("delay_s", "delay (ms)", 1e3, 2),
    column("last_delay_s", "last delay (ms)", 1e3, 2),
    column("producer_interests", "Interests at producers", 1.0, 0),
    column("throughput_mbps", "throughput (Mbps)", 1.0, 3),
    column("pit_entries", "PIT entries", 1.0, 1),
    column("fetches", "fetches", 1.0, 0),
    column("transcoded", "transcoded packets", 1.0, 0),
    column("nacks", "Nacks", 1.0, 0),
    column("timeouts", "timeouts", 1.0, 0),
];

const MAIN: [&str; 9] = [
    "bitrate_mbps",
    "switches",
    "rebuffer_ratio",
    "startup_delay_s",
    "hit_ratio",
    "hops",
    "utility",
    "origin_bytes",
    "placed_bytes",
];
/// For a user's own program, after those of the first three above that its viewers give.
const MAIN_OF_PROGRAM: [&str; 6] =
    ["answered_ratio", "hit_ratio", "hops", "delay_s", "producer_interests", "throughput_mbps"];

/// What a scheme cost, what viewers did and what went wrong. Each is shown unless it is zero throughout.
const COSTS: [&str; 3] = ["fill_bytes", "control_bytes", "transcoded_bytes"];
const BEHAVIOUR: [&str; 4] = ["wasted_bytes", "seek_delay_s", "latency_s", "prefetch_used_ratio"];
const COSTS_OF_PROGRAM: [&str; 5] = ["placed_bytes", "fetches", "transcoded", "nacks", "timeouts"];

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

/// The name of each metric that any of these runs has.
pub fn metrics(runs: &[Run]) -> BTreeSet<&str> {
    runs.iter().flat_map(|run| run.result.metrics.keys().map(String::as_str)).collect()
}

pub fn occurs(metric: &str, runs: &[Run]) -> bool {
    runs.iter().any(|run| run.result.metric(metric) > 0.0)
}

/// The columns that compare these runs.
pub fn columns(runs: &[Run]) -> Vec<Column<'static>> {
    let (given, mut names) = (metrics(runs), MAIN.to_vec());
    let mut others = [&COSTS[..], &BEHAVIOUR].concat();
    if are_of_program(runs) {
        names =
            MAIN[..3].iter().chain(&MAIN_OF_PROGRAM).copied().filter(|name| given.contains(name)).collect();
        others = [&["link_bytes"][..], &COSTS, &COSTS_OF_PROGRAM].concat();
    }
    names.extend(others.into_iter().filter(|name| occurs(name, runs)));
    names.into_iter().map(|name| fitted(column_of(name), runs)).collect()
}

/// The column of a metric.
pub fn column_of(metric: &str) -> Column<'_> {
    let mut known = TITLED.into_iter().chain(SIZES.map(|units| units[0]));
    known.find(|known| known.metric == metric).unwrap_or(column(metric, metric, 1.0, 3))
}

/// A column of bytes gets the largest unit in which these runs' figures have two digits, and none passes for zero.
pub fn fitted<'a>(column: Column<'a>, runs: &[Run]) -> Column<'a> {
    let Some(units) = SIZES.iter().find(|units| units[0].metric == column.metric) else { return column };
    let means = groups(runs).filter_map(|group| Some(group.estimate(column.metric, 1.0)?.mean));
    let (least, most) = means
        .filter(|&mean| mean > 0.0)
        .fold((f64::MAX, 0.0_f64), |(least, most), mean| (least.min(mean), most.max(mean)));
    let suits =
        |unit: &&Column<'_>| most == 0.0 || (least * unit.factor >= 0.01 && most * unit.factor >= 0.1);
    let unit = *units.iter().find(suits).unwrap_or(&units[2]);
    Column { decimals: if least * unit.factor >= 100.0 && most > 0.0 { 0 } else { unit.decimals }, ..unit }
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
fn comparison(columns: &[Column<'_>], runs: &[Run]) -> Vec<Vec<String>> {
    let header =
        ["scheme"].into_iter().chain(columns.iter().map(|column| column.title)).map(str::to_owned).collect();
    let row = |group: Group<'_>| {
        let cells = columns.iter().map(|column| column.show(group.estimate(column.metric, column.factor)));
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
    let seeds = || groups(runs).map(|group| group.0.len());
    match (seeds().min().unwrap_or(1), seeds().max().unwrap_or(1)) {
        (_, 1) => format!("{host}; one seed."),
        (least, most) if least == most => format!("{host}; means of {most} seeds, with 95% intervals."),
        (least, most) => format!("{host}; means of {least} to {most} seeds, with 95% intervals."),
    }
}

pub fn text(runs: &[Run], columns: &[Column<'_>]) -> String {
    let mut text = method(runs) + "\n";
    for runs in by_point(runs) {
        let label = point_label(&runs[0].point);
        text += &if label.is_empty() { "\n".into() } else { format!("\n{label}\n") };
        text += &align(&comparison(columns, runs), 1);
    }
    text
}
