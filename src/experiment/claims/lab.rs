//! What a paper's evaluation works with: the built-in examples, runs, plans, figures and verdicts.
//!
//! An evaluation is repeated until no claim wants more seeds. Each pass finds the runs and plans of the earlier ones,
//! so it does only those that are new.

use std::{
    any::Any,
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use include_dir::{Dir, DirEntry, include_dir};
use rayon::prelude::*;
use serde_json::Value;

use super::{
    Claim, Control, Settings, Source,
    sample::{Sample, Series},
    verdict::{Finding, LOOKS, Verdict},
    write_up::{Experiment, Figure, WriteUp},
};
use crate::{
    Error, Result, Scenario,
    experiment::progress::say,
    experiment::{
        Host, Manifest, Run, files,
        plan::{Planned, plan},
        report::chart::Chart,
        summary::{Group, groups},
    },
};

static EXAMPLES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/examples");

/// The seeds of the first look, and the most that doubling may lead to.
#[derive(Clone, Copy)]
pub struct Seeds(u64, u64);

impl Seeds {
    pub const fn between(first: u64, most: u64) -> Self {
        assert!(first <= most && most < first << LOOKS, "the error rate allows no more looks");
        Self(first, most)
    }

    pub const fn exactly(count: u64) -> Self {
        Self(count, count)
    }
}

/// What has been worked out, by the name of its series and its seed.
type Memo = HashMap<(String, u64), Box<dyn Any + Send>>;

pub struct Lab<'a> {
    settings: &'a Settings<'a>,
    paper: &'static str,
    /// Dotted keys for this paper's runs in ndnSIM.
    pub in_ndnsim: Vec<(&'static str, Value)>,
    /// By the name of a series, the seeds that claims have asked for.
    granted: HashMap<Arc<str>, u64>,
    /// What the claims of this pass ask for.
    wanted: Vec<(Series, u64)>,
    memo: Mutex<Memo>,
    pub write_up: WriteUp,
}

/// An experiment's runs, all of which have a result.
pub struct Runs {
    pub all: Vec<Run>,
    /// The most seeds that a scheme may get at a point, unless their number is fixed.
    most: Option<u64>,
}

impl Runs {
    /// One scheme's runs, at each point of the sweep in turn.
    pub fn of<'a>(&'a self, scheme: &str) -> Vec<Group<'a>> {
        groups(&self.all).filter(|group| group.scheme() == scheme).collect()
    }

    /// A figure of one scheme's runs, at each point.
    pub fn figures(&self, scheme: &str, figure: impl Fn(&Run) -> f64) -> Vec<Sample> {
        let sample = |Group(runs): Group<'_>| {
            let series = self.most.map(|most| Series { name: runs[0].key.as_str().into(), most });
            Sample::new(runs.iter().map(&figure), &series)
        };
        self.of(scheme).into_iter().map(sample).collect()
    }

    /// One scheme's metric at each point. A share, whose name ends in `_ratio`, is in per cent.
    pub fn samples(&self, scheme: &str, metric: &str) -> Vec<Sample> {
        let factor = if metric.ends_with("_ratio") { 100.0 } else { 1.0 };
        self.figures(scheme, |run| factor * run.result.metric(metric))
    }
}

impl<'a> Lab<'a> {
    pub fn new(settings: &'a Settings<'a>, paper: &'static str) -> Result<Self> {
        let mut entries = Vec::from_iter(EXAMPLES.get_entry(paper));
        while let Some(entry) = entries.pop() {
            entries.extend(entry.children());
            if let DirEntry::File(file) = entry {
                files::write(&settings.folder.join("built-in").join(file.path()), file.contents())?;
            }
        }
        Ok(Self {
            settings,
            paper,
            in_ndnsim: Vec::new(),
            granted: HashMap::new(),
            wanted: Vec::new(),
            memo: Mutex::default(),
            write_up: WriteUp::default(),
        })
    }

    /// Evaluates the paper until its claims want no more seeds.
    pub fn study(&mut self, evaluate: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        loop {
            self.write_up = WriteUp::default();
            evaluate(self)?;
            let mut grown = 0;
            for (series, seeds) in std::mem::take(&mut self.wanted) {
                let granted = self.granted.entry(series.name).or_default();
                grown += usize::from(*granted < seeds);
                *granted = seeds.max(*granted);
            }
            if grown == 0 {
                return Ok(());
            }
            say(format_args!("{}: more seeds for {grown} series", self.paper));
        }
    }

    pub fn host(&self) -> Host {
        self.settings.host
    }

    /// The schemes that the user wants in the figures.
    pub fn added(&self) -> Vec<&'a str> {
        self.settings.schemes.iter().map(String::as_str).collect()
    }

    /// These schemes, and then those of the user's that are not among them.
    pub fn with_added<'s>(&self, schemes: &[&'s str]) -> Vec<&'s str>
    where
        'a: 's,
    {
        let mut all = schemes.to_vec();
        for scheme in self.added() {
            all.extend((!all.contains(&scheme)).then_some(scheme));
        }
        all
    }

    fn input_path(&self, name: &str) -> PathBuf {
        self.settings.folder.join("built-in").join(self.paper).join(name)
    }

    /// Writes an input beside the paper's examples.
    pub fn input(&self, name: &str, text: &str) -> Result<()> {
        files::write(&self.input_path(name), text.as_bytes())
    }

    /// One of the paper's examples, with the dotted keys of the object `changes` set.
    pub fn scenario(&self, file: &str, changes: Value) -> Result<Scenario> {
        let mut scenario = Scenario::load(self.input_path(file))?;
        for (key, value) in changes.as_object().into_iter().flatten() {
            scenario.set_value(key, value.clone())?;
        }
        self.settings.set.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        Ok(scenario)
    }

    /// The user's number of seeds takes the place of the sequential test, and ndnSIM is too slow for that.
    fn allowed(&self, usual: Seeds) -> Seeds {
        match self.settings.seeds {
            Some(count) => Seeds::exactly(count),
            None if self.settings.host == Host::Ndnsim => Seeds::exactly(usual.0),
            None => usual,
        }
    }

    fn count(&self, series: &str, Seeds(first, most): Seeds) -> u64 {
        self.granted.get(series).map_or(first, |&granted| granted.clamp(first, most))
    }

    /// Runs an example as an experiment of this name, which gets a folder and a report of its own. Each scheme at each
    /// point is a series, named by the key of its first run.
    pub fn run(&mut self, name: &str, file: &str, mut changes: Value, seeds: Seeds) -> Result<Runs> {
        if self.settings.host == Host::Ndnsim {
            self.in_ndnsim.iter().for_each(|(key, value)| changes[key] = value.clone());
        }
        let (settings, seeds @ Seeds(first, most)) = (self.settings, self.allowed(seeds));
        let mut scenario = self.scenario(file, changes)?;
        scenario.set_value("seeds", most.into())?;
        let (mut manifest, _) = Manifest::from_seed(&scenario, settings.host, false, settings.first_seed)?;
        let series = manifest.jobs.chunks(most as usize);
        manifest.jobs =
            series.flat_map(|jobs| &jobs[..self.count(&jobs[0].key, seeds) as usize]).cloned().collect();
        say(format_args!("{}: {name}, {} runs", self.paper, manifest.jobs.len()));
        let folder = settings.folder.join(format!("{}-{name}", self.paper));
        manifest.save(&folder)?;
        // A paper's sweeps cross at its default settings, whose runs are done once.
        self.write_up.experiments.iter().try_for_each(|earlier| manifest.adopt(&folder, &earlier.folder))?;
        let outcome = manifest.run_all(Some(&folder));
        if !outcome.failures.is_empty() {
            return Err(Error::failure(manifest.describe_failures(&outcome)));
        }
        let all = outcome.runs.clone();
        self.write_up.experiments.push(Experiment { name: name.into(), folder, manifest, outcome });
        Ok(Runs { all, most: (first < most).then_some(most) })
    }

    fn memo(&self) -> MutexGuard<'_, Memo> {
        self.memo.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does some work for one seed, unless work of this name has been done for it.
    pub fn once<T: Clone + Send + 'static>(
        &self,
        name: &str,
        seed: u64,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let key = (name.to_owned(), seed);
        if let Some(known) = self.memo().get(&key).and_then(|known| known.downcast_ref::<T>()) {
            return Ok(known.clone());
        }
        work().inspect(|done| _ = self.memo().insert(key, Box::new(done.clone())))
    }

    /// The seeds that the series of this name has for now.
    pub fn seeds(&self, name: &str, seeds: Seeds) -> (std::ops::Range<u64>, Option<Series>) {
        let (start, seeds @ Seeds(first, most)) = (self.settings.first_seed, self.allowed(seeds));
        (start..start + self.count(name, seeds), (first < most).then(|| Series { name: name.into(), most }))
    }

    /// Does some work for each seed of the series of this name, which must say all that the work depends on.
    pub fn by_seed<T: Clone + Send + 'static>(
        &self,
        name: &str,
        seeds: Seeds,
        work: impl Fn(u64) -> Result<T> + Sync,
    ) -> Result<(Vec<T>, Option<Series>)> {
        let (seeds, series) = self.seeds(name, seeds);
        let done = seeds.into_par_iter().map(|seed| self.once(name, seed, || work(seed)));
        Ok((done.collect::<Result<_>>()?, series))
    }

    /// Figures of one scheme's plan for an example. Each seed draws its own sizes, rankings and populations. One example
    /// must always be asked for the same figures.
    pub fn plans<const N: usize>(
        &self,
        (file, seeds): (&str, Seeds),
        scheme: &str,
        changes: impl Fn(u64) -> Value + Sync,
        figures: impl Fn(Planned) -> [f64; N] + Sync,
    ) -> Result<[Sample; N]> {
        let one = |seed: u64| {
            let mut changes = changes(seed);
            changes["layout_seed"] = seed.into();
            plan(&self.scenario(file, changes)?, scheme, seed, None).map(&figures)
        };
        let name = format!("{file} {scheme} {}", changes(self.settings.first_seed));
        let (done, series) = self.by_seed(&name, seeds, one)?;
        Ok(std::array::from_fn(|figure| Sample::new(done.iter().map(|figures| figures[figure]), &series)))
    }

    /// Our counterpart of the paper's figure of this number, such as `6a`.
    pub fn figure(&mut self, number: &str, chart: Chart) {
        self.write_up.figures.push(Figure { number: number.into(), chart, notes: Vec::new() });
    }

    /// A line of text below the last figure.
    pub fn note(&mut self, text: String) {
        if let Some(figure) = self.write_up.figures.last_mut() {
            figure.notes.push(text);
        }
    }

    /// A claim of the paper: its section, the test in our words, and what the paper reports.
    pub fn claim(&mut self, section: &'static str, claim: &str, published: &str, finding: Finding) {
        let Finding { verdict, measured, turns_on, readings, seeds, wanted } = finding;
        self.wanted.extend(wanted);
        self.write_up.claims.push(Claim {
            paper: self.paper,
            source: if section.is_empty() { Source::Ours } else { Source::Paper },
            section,
            claim: claim.into(),
            published: published.into(),
            measured,
            verdict,
            turns_on,
            holds: verdict == Verdict::Holds,
            readings,
            seeds,
            control: None,
        });
    }

    /// Puts a scheme that ought to fail it to the test of the last claim, to show that the test can fail.
    pub fn control(&mut self, scheme: &str, Finding { verdict, measured, wanted, .. }: Finding) {
        self.wanted.extend(wanted);
        if let Some(claim) = self.write_up.claims.last_mut() {
            claim.control = Some(Control { scheme: scheme.into(), verdict, measured });
        }
    }

    /// A question that the paper does not ask.
    pub fn question(&mut self, claim: &str, finding: Finding) {
        self.claim("", claim, "not published", finding);
    }
}

/// One scheme's metric at each point of each experiment in turn.
pub fn samples(experiments: &[Runs], scheme: &str, metric: &str) -> Vec<Sample> {
    experiments.iter().flat_map(|runs| runs.samples(scheme, metric)).collect()
}

/// NaN if it is none.
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}
