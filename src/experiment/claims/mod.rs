//! Each paper's evaluation, rerun. A file for each paper says which runs it takes, draws our
//! counterparts of its figures, and judges its claims from those runs.

mod cavecop;
mod collaborative;
mod curves;
mod lab;
mod layered;
mod ripple;
#[cfg(test)]
mod tests;
mod transcode;
mod verdict;

use std::path::{Path, PathBuf};

use serde::Serialize;

use self::{lab::Lab, verdict::Verdict};
use super::Host;
use crate::{Error, Result};

struct Paper {
    name: &'static str,
    /// Whether its evaluation was done in ndnSIM.
    in_ndnsim: bool,
    evaluate: fn(&mut Lab<'_>) -> Result<()>,
}

const PAPERS: &[Paper] = &[
    Paper { name: "ripple", in_ndnsim: true, evaluate: ripple::evaluate },
    Paper { name: "cavecop", in_ndnsim: true, evaluate: cavecop::evaluate },
    Paper { name: "collaborative", in_ndnsim: false, evaluate: collaborative::evaluate },
    Paper { name: "layered", in_ndnsim: false, evaluate: layered::evaluate },
    Paper { name: "transcode", in_ndnsim: false, evaluate: transcode::evaluate },
];

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Paper,
    /// A question of ours, which is not counted.
    Ours,
}

#[derive(Debug, Clone, Serialize)]
pub struct Claim {
    pub paper: &'static str,
    pub source: Source,
    /// Of the paper. Empty for a question of ours.
    pub section: &'static str,
    /// In our words, as the test that decides the verdict.
    pub claim: String,
    pub published: String,
    pub measured: String,
    pub verdict: Verdict,
    /// What the paper leaves out, where the verdict is undecided for that reason.
    pub turns_on: Option<&'static str>,
    pub holds: bool,
}

pub struct Settings<'a> {
    pub host: Host,
    pub seeds: Option<u64>,
    pub first_seed: u64,
    /// `KEY=VALUE`, for every scenario.
    pub set: &'a [String],
    pub folder: &'a Path,
}

/// The claims of one paper or of all, and the path of the report.
pub fn reproduce(paper: Option<&str>, settings: &Settings<'_>) -> Result<(Vec<Claim>, PathBuf)> {
    let possible = || PAPERS.iter().filter(|known| known.in_ndnsim || settings.host == Host::Fluid);
    let chosen: Vec<&Paper> =
        possible().filter(|known| paper.is_none_or(|name| name == known.name)).collect();
    if chosen.is_empty() {
        let kind = if settings.host == Host::Fluid { "paper" } else { "paper for ndnSIM" };
        return Err(Error::unknown(kind, paper.unwrap_or_default(), possible().map(|known| known.name)));
    }
    let mut lab = Lab::new(settings)?;
    for paper in chosen {
        lab.begin(paper.name);
        (paper.evaluate)(&mut lab).map_err(|error| error.at(paper.name))?;
        lab.end();
    }
    lab.finish()
}

/// A header and a row for each claim from one source; nothing if there is none.
pub fn table(claims: &[Claim], source: Source) -> Vec<Vec<String>> {
    let row = |claim: &Claim| {
        let verdict =
            claim.verdict.name() + &claim.turns_on.map_or(String::new(), |what| format!(": turns on {what}"));
        [claim.paper, claim.section, &claim.claim, &claim.published, &claim.measured, &verdict]
            .map(String::from)
    };
    let mut rows = Vec::from_iter(claims.iter().filter(|claim| claim.source == source).map(row));
    if !rows.is_empty() {
        rows.insert(0, ["paper", "section", "claim", "published", "ours", "verdict"].map(String::from));
    }
    let cells = |[paper, section, claim, published, ours, verdict]: [String; 6]| match source {
        Source::Paper => vec![paper, section, claim, published, ours, verdict],
        Source::Ours => vec![paper, claim, ours, verdict],
    };
    rows.into_iter().map(cells).collect()
}

/// The counts of the published claims, as a sentence.
pub fn tally(claims: &[Claim]) -> String {
    let published = || claims.iter().filter(|claim| claim.source == Source::Paper);
    let [hold, fail, undecided, untested] =
        [Verdict::Holds, Verdict::Fails, Verdict::Undecided, Verdict::Untested]
            .map(|verdict| published().filter(|claim| claim.verdict == verdict).count());
    format!(
        "Of {} published claims: {hold} hold, {fail} fail, {undecided} undecided, {untested} untested.",
        published().count()
    )
}
