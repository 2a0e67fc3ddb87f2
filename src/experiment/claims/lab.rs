//! What a paper's evaluation works with: the built-in examples, runs, plans, figures and verdicts.

use std::path::PathBuf;

use include_dir::{Dir, DirEntry, include_dir};
use serde_json::Value;

use super::{Claim, Settings, table};
use crate::{
    Error, Result, Scenario,
    experiment::{
        Manifest, Run, files,
        report::{self, chart::Chart, page::Page},
        summary::{self, Group, groups},
    },
};

static EXAMPLES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/examples");

pub struct Lab<'a> {
    settings: &'a Settings<'a>,
    paper: &'static str,
    claims: Vec<Claim>,
    page: Page,
}

/// An experiment's runs, all of which have a result.
pub struct Runs(pub Vec<Run>);

impl Runs {
    /// One scheme's runs, at each point of the sweep in turn.
    pub fn of<'a>(&'a self, scheme: &str) -> Vec<Group<'a>> {
        groups(&self.0).filter(|group| group.scheme() == scheme).collect()
    }

    /// One scheme's mean at each point.
    pub fn means(&self, scheme: &str, metric: &str) -> Vec<f64> {
        let mean = |group: Group<'_>| group.estimate(metric, 1.0).map_or(f64::NAN, |estimate| estimate.mean);
        self.of(scheme).into_iter().map(mean).collect()
    }
}

impl<'a> Lab<'a> {
    pub fn new(settings: &'a Settings<'a>) -> Result<Self> {
        let mut entries: Vec<&DirEntry<'_>> = EXAMPLES.entries().iter().collect();
        while let Some(entry) = entries.pop() {
            entries.extend(entry.children());
            if let Some(file) = entry.as_file() {
                files::write(&settings.folder.join("built-in").join(file.path()), file.contents())?;
            }
        }
        let mut page = Page::new(settings.folder, "reelcache: the papers, rerun");
        if !settings.set.is_empty() {
            page.add("p", &format!("Set in every scenario: {}.", settings.set.join(", ")));
        }
        Ok(Self { settings, paper: "", claims: Vec::new(), page })
    }

    pub fn begin(&mut self, paper: &'static str) {
        self.paper = paper;
        self.page.add("h2", paper);
    }

    pub fn end(&mut self) {
        let own: Vec<Claim> = self.claims.iter().filter(|claim| claim.paper == self.paper).cloned().collect();
        self.page.table(&table(&own), false);
    }

    pub fn finish(self) -> Result<(Vec<Claim>, PathBuf)> {
        Ok((self.claims, self.page.save()?))
    }

    /// One of the paper's examples, with the dotted keys of the object `changes` set.
    pub fn scenario(&self, file: &str, changes: Value) -> Result<Scenario> {
        let mut scenario = Scenario::load(self.settings.folder.join("built-in").join(self.paper).join(file))?;
        for (key, value) in changes.as_object().into_iter().flatten() {
            scenario.set_value(key, value.clone())?;
        }
        self.settings.set.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        self.settings.seeds.map_or(Ok(()), |seeds| scenario.set_value("seeds", seeds.into()))?;
        Ok(scenario)
    }

    /// Runs an example as an experiment of this name, which gets a folder and a report of its own.
    pub fn run(&mut self, name: &str, file: &str, changes: Value) -> Result<Runs> {
        let folder = self.settings.folder.join(format!("{}-{name}", self.paper));
        let (manifest, _) = Manifest::new(&self.scenario(file, changes)?, self.settings.host, false)?;
        eprintln!("{}: {name}, {} runs", self.paper, manifest.jobs.len());
        manifest.save(&folder)?;
        let outcome = manifest.run_all(Some(&folder));
        report::write(&folder, &manifest, &outcome, report::baseline(&manifest, None)?)?;
        if !outcome.failures.is_empty() {
            return Err(Error::failure(manifest.describe_failures(&outcome)));
        }
        self.page.add("h3", name);
        self.page
            .add("p", &format!("{} The runs are in {}-{name}.", summary::method(&outcome.runs), self.paper));
        Ok(Runs(outcome.runs))
    }

    /// Our counterpart of the paper's figure of this number, such as `6a`.
    pub fn figure(&mut self, number: &str, chart: &Chart) -> Result<()> {
        let name = format!("{}-figure-{number}", self.paper);
        self.page.figure(&name, &chart.svg()?, &format!("Our counterpart of Figure {number}"))
    }

    /// A line of text in the report.
    pub fn note(&mut self, text: &str) {
        self.page.add("p", text);
    }

    /// The number of seeds that the user has asked for.
    pub fn seeds(&self) -> Option<u64> {
        self.settings.seeds
    }

    pub fn claim(&mut self, claim: &str, published: &str, measured: String, holds: bool) {
        self.claims.push(Claim {
            paper: self.paper,
            claim: claim.into(),
            published: published.into(),
            measured,
            holds,
        });
    }
}

/// One scheme's mean at each point of each experiment in turn.
pub fn means(experiments: &[Runs], scheme: &str, metric: &str) -> Vec<f64> {
    experiments.iter().flat_map(|runs| runs.means(scheme, metric)).collect()
}

/// How far each value is above the one beside it, in per cent.
pub fn percent_above(values: &[f64], others: &[f64]) -> Vec<f64> {
    values.iter().zip(others).map(|(value, other)| 100.0 * (value / other - 1.0)).collect()
}

/// The least and the most of some percentages, as text.
pub fn percent_range(values: &[f64]) -> String {
    let (least, most) =
        values.iter().fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)));
    let [least, most] = [least, most].map(|value| format!("{value:.1}"));
    if least == most { format!("{least}%") } else { format!("{least} to {most}%") }
}
