//! A replay's hits as JSON, as text, and as a table and curves in a folder.

use std::{collections::BTreeMap, path::Path};

use serde_json::{Value, json};

use crate::{
    Result,
    cache::replay::Tally,
    experiment::{
        report::{
            chart::{Chart, Line, Look},
            tables::write_csv,
        },
        statistics::Estimate,
        summary::align,
    },
    model::cell,
};

const OPTIMA: [&str; 2] = ["belady", "belady:bypass=true"];

/// Of one policy at one size.
pub struct Outcome<'a> {
    pub policy: &'a str,
    pub size: u64,
    pub hits: Tally,
    /// A plug-in's own.
    pub metrics: BTreeMap<String, f64>,
    /// Those of [`OPTIMA`].
    pub optima: Option<[Tally; 2]>,
}

pub struct Report<'a> {
    pub in_bytes: bool,
    /// Those after the warm-up.
    pub requests: Tally,
    pub warmup: u64,
    pub objects: Option<usize>,
    pub outcomes: Vec<Outcome<'a>>,
}

impl<'a> Report<'a> {
    fn unit(&self) -> &'static str {
        if self.in_bytes { "bytes" } else { "objects" }
    }

    /// Of the requests, and of their bytes if the sizes are in bytes.
    fn ratios(&self, hits: Tally) -> Vec<f64> {
        let of_bytes = self.in_bytes.then(|| hits.size / self.requests.size.max(1.0));
        [hits.count as f64 / self.requests.count as f64].into_iter().chain(of_bytes).collect()
    }

    /// Each policy, size and hits: those that were asked for, and then the optima.
    fn rows(&self) -> Vec<(&'a str, u64, Tally)> {
        let asked = self.outcomes.iter().map(|outcome| (outcome.policy, outcome.size, outcome.hits));
        let optima = OPTIMA.into_iter().enumerate().flat_map(|(index, name)| {
            self.outcomes.iter().filter_map(move |outcome| Some((name, outcome.size, outcome.optima?[index])))
        });
        let mut seen = rustc_hash::FxHashSet::default();
        asked.chain(optima).filter(|&(policy, size, _)| seen.insert((policy, size))).collect()
    }

    /// One outcome stands alone, and several in `results`.
    pub fn document(&self) -> Value {
        let one = |outcome: &Outcome<'_>| {
            let ratios = self.ratios(outcome.hits);
            let optimum = |index: usize| outcome.optima.map(|optima| optima[index].count);
            let mut document = json!({
                "policy": outcome.policy, "size": outcome.size, "unit": self.unit(),
                "requests": self.requests.count, "warmup_requests": self.warmup, "objects": self.objects,
                "hits": outcome.hits.count, "hit_ratio": ratios[0],
                "belady_hits": optimum(0), "belady_bypass_hits": optimum(1),
            });
            ratios.get(1).into_iter().for_each(|&ratio| document["byte_hit_ratio"] = ratio.into());
            if !outcome.metrics.is_empty() {
                document["metrics"] = json!(outcome.metrics);
            }
            document
        };
        match &self.outcomes[..] {
            [only] => one(only),
            all => {
                json!({"requests": self.requests.count, "results": all.iter().map(one).collect::<Vec<_>>()})
            }
        }
    }

    pub fn text(&self) -> String {
        let titles = ["policy", self.unit(), "hits", "hit ratio"]
            .into_iter()
            .chain(self.in_bytes.then_some("byte hit ratio"));
        let rows = self.rows().into_iter().map(|(policy, size, hits)| {
            let ratios = self.ratios(hits).into_iter().map(|ratio| format!("{ratio:.4}"));
            [policy.to_owned(), size.to_string(), hits.count.to_string()].into_iter().chain(ratios).collect()
        });
        let table: Vec<Vec<String>> = [titles.map(str::to_owned).collect()].into_iter().chain(rows).collect();
        let mut text = format!("{} requests", self.requests.count + self.warmup);
        text.extend(self.objects.map(|objects| format!(" for {objects} objects")));
        text.extend(
            (self.warmup > 0).then(|| format!(", of which the first {} are not counted", self.warmup)),
        );
        text += &format!("\n\n{}", align(&table, 1));
        for Outcome { policy, size, metrics, .. } in &self.outcomes {
            text.extend(
                metrics.iter().map(|(name, value)| format!("{name} of {policy} at {size}: {value}\n")),
            );
        }
        if self.in_bytes && self.objects.is_some() {
            text += "\nWith unequal sizes, Belady's rule is not an upper bound.\n";
        }
        text
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let names = &["hit_ratio", "byte_hit_ratio"][..1 + usize::from(self.in_bytes)];
        let header =
            ["policy", "size", "unit", "requests", "hits"].iter().chain(names).map(|&name| name.to_owned());
        let rows = self.rows().into_iter().map(|(policy, size, hits)| {
            let counts = [
                cell(policy).into(),
                size.to_string(),
                self.unit().to_owned(),
                self.requests.count.to_string(),
            ];
            let ratios = self.ratios(hits).into_iter().map(|ratio| ratio.to_string());
            counts.into_iter().chain([hits.count.to_string()]).chain(ratios).collect()
        });
        write_csv(&folder.join("hit_ratio.csv"), [header.collect()].into_iter().chain(rows))?;
        for (index, name) in names.iter().enumerate() {
            self.chart(name, index).draw(&Look::default()).save(folder, name)?;
        }
        Ok(())
    }

    /// Of one of the [`Self::ratios`].
    fn chart(&self, name: &str, ratio: usize) -> Chart {
        let mut rows = self.rows();
        let largest = rows.iter().map(|row| row.1).max().unwrap_or(0) as f64;
        let mut units = [("GB", 1e9), ("MB", 1e6), ("kB", 1e3)].into_iter();
        let (unit, factor) =
            units.find(|unit| self.in_bytes && largest >= 10.0 * unit.1).unwrap_or((self.unit(), 1.0));
        let line = |rows: &mut [(&str, u64, Tally)]| {
            let point = |&(_, size, hits): &(&str, u64, Tally)| {
                (size as f64 / factor, Estimate { mean: self.ratios(hits)[ratio], ci95: None, n: 1 })
            };
            Line { name: rows[0].0.to_owned(), points: rows.iter().map(point).collect() }
        };
        Chart::Lines {
            x_title: format!("cache size ({unit})"),
            y_title: name.replace('_', " "),
            ticks: Vec::new(),
            lines: rows.chunk_by_mut(|a, b| a.0 == b.0).map(line).collect(),
        }
    }
}
