//! What a paper's evaluation works with: the built-in examples, runs, plans, figures and verdicts.

use std::{ops::Range, path::PathBuf};

use include_dir::{Dir, DirEntry, include_dir};
use rayon::prelude::*;
use serde_json::Value;

use super::{
    Claim, Settings, Source, table, tally,
    verdict::{Finding, Sample, Verdict},
};
use crate::{
    Error, Result, Scenario,
    experiment::{
        Host, Manifest, Run, files,
        plan::{Planned, plan},
        report::{self, chart::Chart, page::Page},
        summary::{self, Group, groups},
    },
};

static EXAMPLES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/examples");

pub struct Lab<'a> {
    settings: &'a Settings<'a>,
    paper: &'static str,
    /// Dotted keys for this paper's runs in ndnSIM.
    pub in_ndnsim: Vec<(&'static str, Value)>,
    /// Of the experiments so far. A paper's sweeps cross at its default settings, whose runs are done once.
    folders: Vec<PathBuf>,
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

    /// One scheme's metric at each point. A share, whose name ends in `_ratio`, is in per cent.
    pub fn samples(&self, scheme: &str, metric: &str) -> Vec<Sample> {
        let factor = if metric.ends_with("_ratio") { 100.0 } else { 1.0 };
        let sample =
            |group: Group<'_>| Sample(group.0.iter().map(|run| factor * run.result.metric(metric)).collect());
        self.of(scheme).into_iter().map(sample).collect()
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
        Ok(Self { settings, paper: "", in_ndnsim: Vec::new(), folders: Vec::new(), claims: Vec::new(), page })
    }

    pub fn begin(&mut self, paper: &'static str) {
        self.paper = paper;
        self.in_ndnsim.clear();
        self.page.add("h2", paper);
    }

    pub fn end(&mut self) {
        let own: Vec<Claim> = self.claims.iter().filter(|claim| claim.paper == self.paper).cloned().collect();
        self.page.add("p", &tally(&own));
        for (source, title) in [(Source::Paper, "Published claims"), (Source::Ours, "Our own questions")] {
            if let rows @ [_, ..] = &table(&own, source)[..] {
                self.page.add("h3", title);
                self.page.table(rows, false);
            }
        }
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
    pub fn run(&mut self, name: &str, file: &str, mut changes: Value) -> Result<Runs> {
        if self.settings.host == Host::Ndnsim {
            self.in_ndnsim.iter().for_each(|(key, value)| changes[key] = value.clone());
        }
        let folder = self.settings.folder.join(format!("{}-{name}", self.paper));
        let (scenario, settings) = (self.scenario(file, changes)?, self.settings);
        let (manifest, _) = Manifest::from_seed(&scenario, settings.host, false, settings.first_seed)?;
        eprintln!("{}: {name}, {} runs", self.paper, manifest.jobs.len());
        manifest.save(&folder)?;
        self.folders.iter().try_for_each(|earlier| manifest.adopt(&folder, earlier))?;
        self.folders.push(folder.clone());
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

    /// The seeds of something that takes this many unless the user says otherwise.
    pub fn seeds(&self, usual: u64) -> Range<u64> {
        self.settings.first_seed..self.settings.first_seed + self.settings.seeds.unwrap_or(usual)
    }

    /// Writes an input beside the paper's examples.
    pub fn input(&self, name: &str, text: &str) -> Result<()> {
        files::write(&self.settings.folder.join("built-in").join(self.paper).join(name), text.as_bytes())
    }

    /// Figures of one scheme's plan for an example. Each seed draws its own sizes, rankings and populations.
    pub fn plans<const N: usize>(
        &self,
        (file, seeds): (&str, u64),
        scheme: &str,
        changes: impl Fn(u64) -> Value + Sync,
        figures: impl Fn(Planned) -> [f64; N] + Sync,
    ) -> Result<[Sample; N]> {
        let one = |seed: u64| {
            let mut changes = changes(seed);
            changes["layout_seed"] = seed.into();
            plan(&self.scenario(file, changes)?, scheme, seed, None).map(&figures)
        };
        Ok(by_figure(&self.seeds(seeds).into_par_iter().map(one).collect::<Result<Vec<_>>>()?))
    }

    /// A claim of the paper: its section, the test in our words, and what the paper reports.
    pub fn claim(&mut self, section: &'static str, claim: &str, published: &str, finding: Finding) {
        let Finding { verdict, measured, turns_on } = finding;
        self.claims.push(Claim {
            paper: self.paper,
            source: if section.is_empty() { Source::Ours } else { Source::Paper },
            section,
            claim: claim.into(),
            published: published.into(),
            measured,
            verdict,
            turns_on,
            holds: verdict == Verdict::Holds,
        });
    }

    /// A question that the paper does not ask.
    pub fn question(&mut self, claim: &str, finding: Finding) {
        self.claim("", claim, "not published", finding);
    }
}

/// From each seed's figures to each figure's sample.
pub fn by_figure<const N: usize>(seeds: &[[f64; N]]) -> [Sample; N] {
    std::array::from_fn(|figure| Sample(seeds.iter().map(|figures| figures[figure]).collect()))
}

/// One scheme's metric at each point of each experiment in turn.
pub fn samples(experiments: &[Runs], scheme: &str, metric: &str) -> Vec<Sample> {
    experiments.iter().flat_map(|runs| runs.samples(scheme, metric)).collect()
}

/// NaN if it is none.
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}
