//! When two manifests are one experiment, and how their runs add up.

use std::{collections::HashMap, path::Path};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{
    Job, Manifest,
    manifest::{UNHASHED, hex},
};

/// The runs that one command asked for. The lines that `jobs` writes name their list, so that they keep their meaning
/// whatever else is run into the folder.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct List {
    pub id: String,
    schemes: Vec<String>,
    seeds: u64,
    segments: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    detail: Option<String>,
}

impl Manifest {
    /// In the order in which they were first asked for.
    pub fn schemes(&self) -> Vec<&str> {
        let mut schemes =
            Vec::from_iter(self.jobs.iter().filter(|job| job.point == 0).map(|job| job.scheme.as_str()));
        schemes.dedup();
        schemes
    }

    /// The list of all its runs.
    pub fn list(&self) -> List {
        let mut hasher = Sha256::new().chain_update(format!("{:?}", (self.segments, &self.detail)));
        self.jobs.iter().for_each(|job| hasher.update(&job.key));
        List {
            id: hex(hasher)[..12].to_owned(),
            schemes: self.schemes().into_iter().map(str::to_owned).collect(),
            seeds: self.jobs.iter().map(|job| job.seed).max().unwrap_or(0),
            segments: self.segments,
            detail: self.detail.clone(),
        }
    }

    /// Notes a list as the latest.
    pub fn add_list(&mut self, list: List) {
        self.lists.retain(|other| other.id != list.id);
        self.lists.push(list);
    }

    /// The manifest as it was when the list of this id was written, if it still has those very runs.
    pub fn listed(mut self, id: &str) -> Option<Self> {
        let list = self.lists.iter().find(|list| list.id == id)?.clone();
        let place = |job: &Job| list.schemes.iter().position(|scheme| *scheme == job.scheme);
        self.jobs.retain(|job| job.seed <= list.seeds && place(job).is_some());
        self.jobs.sort_by_key(|job| (job.point, place(job), job.seed));
        (self.segments, self.detail) = (list.segments, list.detail);
        (self.list().id == id).then_some(self)
    }

    /// Whether the latest command asked for this run.
    pub fn is_expected(&self, job: &Job) -> bool {
        self.lists.last().is_none_or(|list| job.seed <= list.seeds && list.schemes.contains(&job.scheme))
    }

    /// Why another manifest is not of the same experiment, if it is not.
    pub fn difference(&self, other: &Self) -> Option<String> {
        if (&self.fingerprints, &self.points) == (&other.fingerprints, &other.points) {
            return None;
        }
        let keys = [self, other].into_iter().filter_map(|manifest| manifest.scenario.as_object()).flatten();
        let mut changed = keys.map(|(key, _)| key).filter(|key| self.scenario[key] != other.scenario[key]);
        Some(match changed.find(|key| !UNHASHED.contains(&key.as_str())) {
            _ if self.host != other.host || self.program.is_some() != other.program.is_some() => {
                "it ran in another host".into()
            }
            _ if self.points != other.points => "it has another sweep".into(),
            Some(key) => format!("it differs in `{key}`"),
            None if self.program.is_some() => {
                "the program, an input, a plug-in or ReelSegments has changed".into()
            }
            None => "an input file, a plug-in or reelcache itself has changed".into(),
        })
    }

    /// These runs together with those of an older manifest of the same experiment, whose runs are in `folder`. A
    /// scheme whose plug-in or inputs have changed since leaves its old runs behind, and the cause is returned too.
    pub fn added_to(&self, old: &Self, folder: &Path) -> (Self, Option<String>) {
        let place = |job: &Job| (job.point, job.scheme.clone(), job.seed);
        let keys: HashMap<_, &str> = self.jobs.iter().map(|job| (place(job), job.key.as_str())).collect();
        let is_stale = |job: &&Job| {
            keys.get(&place(job)).is_some_and(|&key| key != job.key)
                || old
                    .program
                    .as_ref()
                    .is_some_and(|program| job.is_stored(folder) && !program.is_current(job, folder))
        };
        let mut stale = Vec::from_iter(old.jobs.iter().filter(is_stale).map(|job| job.scheme.as_str()));
        stale.sort_unstable();
        stale.dedup();

        let mut whole = self.clone();
        let kept =
            old.jobs.iter().filter(|job| !stale.contains(&&*job.scheme) && !keys.contains_key(&place(job)));
        whole.jobs.extend(kept.cloned());
        if whole.jobs.len() > self.jobs.len() {
            let order = [old.schemes(), self.schemes()].concat();
            whole
                .jobs
                .sort_by_key(|job| (job.point, order.iter().position(|&name| name == job.scheme), job.seed));
            let is_new = |library: &&_| !self.plugins.contains(library);
            whole.plugins.extend(old.plugins.iter().filter(is_new).cloned());
            if whole.program.is_none() {
                let List { schemes, seeds, .. } = whole.list();
                (whole.scenario["schemes"], whole.scenario["seeds"]) = (schemes.into(), seeds.into());
            }
        }
        whole.lists.clone_from(&old.lists);
        let cause = || format!("a plug-in or an input of `{}` has changed", stale.join("`, `"));
        (whole, (!stale.is_empty()).then(cause))
    }
}
