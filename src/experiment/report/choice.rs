//! What the user has chosen to see of an experiment, and under which labels.

use serde_json::Value;

use super::{
    chart::{Look, Scale},
    labels::Labels,
};
use crate::{
    Error, Result,
    experiment::{
        Manifest, Run,
        summary::{self, Column, plain},
    },
    input::scenario::Point,
};

/// The options that every command with a report has.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Choice {
    /// The scheme that the report compares the others with; by default the first
    #[arg(long, value_name = "NAME")]
    pub baseline: Option<String>,
    /// Draw and tabulate this metric in place of the usual ones; may be repeated. `all` is every metric
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    metric: Vec<String>,
    /// Draw only this point of the sweep, given by its number from 0 or as KEY=VALUE; may be repeated
    #[arg(long, value_name = "POINT")]
    point: Vec<String>,
    /// Draw the timeline of this viewer, counted from 0. The runs need --detail or --segments
    #[arg(long, value_name = "N")]
    pub viewer: Option<u32>,
    /// Give a scheme, a swept key, a swept value or a metric a label, such as lru=LRU; may be repeated
    #[arg(long, value_name = "NAME=TEXT")]
    label: Vec<String>,
    /// The scale of a sweep's axis; by default the one that spreads its values more evenly
    #[arg(long, value_enum)]
    x_scale: Option<Scale>,
    /// The schemes to draw, in their order. Only `report` sets this, since `--scheme` elsewhere says what to run.
    #[arg(skip)]
    pub schemes: Vec<String>,
}

/// A choice, checked against an experiment.
pub struct View {
    /// The chosen runs, by point and then in the order of the schemes.
    pub runs: Vec<Run>,
    pub baseline: String,
    pub look: Look,
    pub x_scale: Option<Scale>,
    pub viewer: Option<u32>,
    pub has_chosen_points: bool,
    metrics: Vec<String>,
}

fn known<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a str> + Clone) -> Result<()> {
    if names.clone().any(|known| known == name) {
        return Ok(());
    }
    Err(Error::unknown(kind, name, names).at(format!("--{kind}")))
}

impl Choice {
    /// Finds the mistakes that show before any run. Only the runs tell which metrics there are.
    pub fn check(&self, manifest: &Manifest) -> Result<()> {
        let schemes = manifest.schemes();
        if let Some(name) = self.baseline.as_deref().filter(|name| !schemes.contains(name)) {
            return Err(Error::unknown("scheme", name, schemes).at("--baseline"));
        }
        self.schemes.iter().try_for_each(|name| known("scheme", name, schemes.iter().copied()))?;
        if let Some(label) = self.label.iter().find(|label| !label.contains('=')) {
            return Err(Error::input(format!("found `{label}`; write NAME=TEXT")).at("--label"));
        }
        self.points(manifest).map(drop)
    }

    /// The same choice without the names that only a folder's other runs may have.
    pub fn for_fewer_runs(&self) -> Self {
        Self { baseline: None, label: Vec::new(), ..self.clone() }
    }

    /// Whether each point is chosen. Values of one key are alternatives, and different keys must all fit.
    fn points(&self, manifest: &Manifest) -> Result<Vec<bool>> {
        let (mut numbers, mut values) = (Vec::new(), Vec::new());
        let has = |point: &Point, key: &str, text: &str| {
            let is_it =
                |value: &Value| plain(value) == text || value.as_f64().is_some_and(|x| text.parse() == Ok(x));
            point.get(key).is_some_and(is_it)
        };
        for word in &self.point {
            match (word.parse::<usize>(), word.split_once('=')) {
                (Ok(number), _) if number < manifest.points.len() => numbers.push(number),
                (_, Some((key, text))) if manifest.points.iter().any(|point| has(point, key, text)) => {
                    values.push((key, text))
                }
                _ => {
                    let mut cause =
                        format!("no point is `{word}`; write a number below {}", manifest.points.len());
                    if let Some((key, value)) = manifest.points.iter().flatten().next() {
                        cause += &format!(", or a swept value such as `{key}={}`", plain(value));
                    }
                    return Err(Error::input(cause).at("--point"));
                }
            }
        }
        let is_chosen = |(number, point): (usize, &Point)| {
            let fits = |key: &str| values.iter().any(|&(other, text)| other == key && has(point, key, text));
            let fits_all = values.iter().all(|(key, _)| fits(key));
            numbers.contains(&number) || (fits_all && (numbers.is_empty() || !values.is_empty()))
        };
        Ok(manifest.points.iter().enumerate().map(is_chosen).collect())
    }

    pub fn view(&self, manifest: &Manifest, runs: &[Run]) -> Result<View> {
        self.check(manifest)?;
        let (all, metrics) = (manifest.schemes(), summary::metrics(runs));
        for name in self.metric.iter().filter(|name| *name != "all" && !runs.is_empty()) {
            known("metric", name, metrics.iter().copied())?;
        }
        let is_first = |&(place, name): &(usize, &String)| !self.schemes[..place].contains(name);
        let mut schemes =
            Vec::from_iter(self.schemes.iter().enumerate().filter(is_first).map(|(_, name)| &**name));
        if schemes.is_empty() {
            schemes.clone_from(&all);
        }

        let keys = Vec::from_iter(manifest.points.iter().take(1).flat_map(Point::keys).cloned());
        let values = Vec::from_iter(manifest.points.iter().flat_map(Point::values).map(plain));
        let mut labels = Labels::of(&manifest.scenario, keys.clone());
        for label in &self.label {
            // A scheme's name may have `=` in it, and so may its label.
            let names =
                all.iter().chain(&metrics).copied().chain(keys.iter().chain(&values).map(String::as_str));
            let found = names.filter_map(|name| Some((name, label.strip_prefix(name)?.strip_prefix('=')?)));
            match found.max_by_key(|(name, _)| name.len()) {
                Some((name, text)) => labels.set(name, text),
                None if runs.is_empty() => {}
                None => {
                    let cause =
                        format!("`{label}` names no scheme, swept key, swept value or metric of these runs");
                    return Err(Error::input(cause).at("--label"));
                }
            }
        }

        let points = self.points(manifest)?;
        let place = |run: &Run| schemes.iter().position(|&scheme| scheme == run.result.scheme);
        let is_chosen = |run: &&Run| points.get(run.point_index) == Some(&true) && place(run).is_some();
        let mut chosen = Vec::from_iter(runs.iter().filter(is_chosen).cloned());
        chosen.sort_by_key(|run| (run.point_index, place(run)));
        let every = self.metric.iter().any(|name| name == "all");
        Ok(View {
            runs: chosen,
            baseline: self.baseline.as_deref().or(schemes.first().copied()).unwrap_or_default().to_owned(),
            look: Look { labels, schemes: schemes.into_iter().map(str::to_owned).collect(), x_scale: None },
            x_scale: self.x_scale,
            viewer: self.viewer,
            has_chosen_points: !self.point.is_empty(),
            metrics: if every {
                metrics.into_iter().map(str::to_owned).collect()
            } else {
                self.metric.clone()
            },
        })
    }
}

impl View {
    /// The columns of the tables.
    pub fn columns(&self) -> Vec<Column<'_>> {
        if self.metrics.is_empty() {
            return summary::columns(&self.runs);
        }
        self.metrics.iter().map(|metric| summary::fitted(summary::column_of(metric), &self.runs)).collect()
    }

    /// The columns that get figures.
    pub fn charted(&self) -> Vec<Column<'_>> {
        let mut columns = self.columns();
        if self.metrics.is_empty() {
            let is_idle = |column: &Column<'_>| !summary::occurs(column.metric, &self.runs);
            columns.retain(|column| column.metric != "placed_bytes" || !is_idle(column));
            columns.extend(
                summary::metrics(&self.runs).get("qoe_linear").map(|metric| summary::column_of(metric)),
            );
        }
        columns
    }
}
