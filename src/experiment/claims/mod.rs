//! Each paper's evaluation, rerun. A file for each paper says which runs it takes, draws our
//! counterparts of its figures, and judges its claims from those runs.

mod cavecop;
mod collaborative;
mod curves;
mod lab;
mod layered;
mod ripple;
mod sample;
#[cfg(test)]
mod tests;
mod transcode;
mod verdict;
mod write_up;

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Value, json};

use self::{
    lab::{Lab, Seeds},
    verdict::{Reading, Verdict},
};
use super::{Host, report::page::Page};
use crate::{Error, Result, engine};

struct Paper {
    name: &'static str,
    /// Whether its evaluation was done in ndnSIM.
    in_ndnsim: bool,
    /// A scenario of its own, against which the user's schemes are checked.
    example: &'static str,
    evaluate: fn(&mut Lab<'_>) -> Result<()>,
}

const PAPERS: &[Paper] = &[
    Paper { name: "ripple", in_ndnsim: true, example: "authors.json", evaluate: ripple::evaluate },
    Paper { name: "cavecop", in_ndnsim: true, example: "topology1.json", evaluate: cavecop::evaluate },
    Paper {
        name: "collaborative",
        in_ndnsim: false,
        example: "small.json",
        evaluate: collaborative::evaluate,
    },
    Paper { name: "layered", in_ndnsim: false, example: "small.json", evaluate: layered::evaluate },
    Paper { name: "transcode", in_ndnsim: false, example: "small.json", evaluate: transcode::evaluate },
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
    /// What the paper leaves open, where the readings of that give different verdicts. A claim that is undecided
    /// without this lacks seeds.
    pub turns_on: Option<&'static str>,
    pub holds: bool,
    /// The verdict under each reading, whether or not they agree.
    pub readings: Vec<Reading>,
    /// The most seeds behind any of its points.
    pub seeds: usize,
    pub control: Option<Control>,
}

/// A scheme that was put to the same test, to show that the test can fail.
#[derive(Debug, Clone, Serialize)]
pub struct Control {
    pub scheme: String,
    pub verdict: Verdict,
    pub measured: String,
}

pub struct Settings<'a> {
    pub host: Host,
    pub seeds: Option<u64>,
    pub first_seed: u64,
    /// `KEY=VALUE`, for every scenario.
    pub set: &'a [String],
    /// The user's schemes, for the figures.
    pub schemes: &'a [String],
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
    let labs = chosen.iter().map(|paper| paper.open(settings).map_err(|error| error.at(paper.name)));
    let labs = labs.collect::<Result<Vec<_>>>()?;
    let (mut claims, mut page) = (Vec::new(), Page::new(settings.folder, "reelcache: the papers, rerun"));
    if !settings.set.is_empty() {
        page.add("p", &format!("Set in every scenario: {}.", settings.set.join(", ")));
    }
    for (paper, mut lab) in chosen.into_iter().zip(labs) {
        lab.study(paper.evaluate).map_err(|error| error.at(paper.name))?;
        claims.extend(lab.write_up.write(&mut page, paper.name, settings.schemes)?);
    }
    Ok((claims, page.save()?))
}

impl Paper {
    /// Checks the user's schemes first, so that a misspelt one is refused before any run.
    fn open<'a>(&self, settings: &'a Settings<'a>) -> Result<Lab<'a>> {
        let lab = Lab::new(settings, self.name)?;
        for scheme in settings.schemes {
            let (world, _) = lab.scenario(self.example, Value::Null)?.resolve()?;
            engine::assemble(scheme, &world).map_err(|error| error.at("--scheme"))?;
        }
        Ok(lab)
    }
}

/// For a paper whose figures show what only its own schemes report: the hit ratio of the user's schemes beside the
/// paper's, on a scenario that any scheme can run.
fn compare_added(lab: &mut Lab<'_>, file: &str, own: &[&str]) -> Result<()> {
    if lab.added().is_empty() {
        return Ok(());
    }
    let schemes = lab.with_added(own);
    let runs = lab.run("added", file, json!({"schemes": schemes}), Seeds::exactly(4))?;
    let hits = schemes.iter().map(|&scheme| (scheme, runs.samples(scheme, "hit_ratio").remove(0)));
    lab.figure("hit-ratio", curves::bars(&format!("hit ratio in {file} (%)"), hits));
    Ok(())
}

/// A header and a row for each claim from one source; nothing if there is none.
pub fn table(claims: &[Claim], source: Source) -> Vec<Vec<String>> {
    let row = |claim: &Claim| {
        let mut verdict = match (claim.verdict, claim.turns_on) {
            (_, Some(what)) => format!("open: turns on {what}"),
            (Verdict::Undecided, None) => "undecided: too few seeds".into(),
            (verdict, None) => verdict.name(),
        };
        if let Some(Control { scheme, verdict: own, .. }) = &claim.control {
            verdict += &format!(" (control, {scheme}: {})", own.name());
        }
        let measured = match claim.seeds {
            0 => claim.measured.clone(),
            seeds => format!("{}; n ≤ {seeds}", claim.measured),
        };
        [claim.paper, claim.section, &claim.claim, &claim.published, &measured, &verdict].map(String::from)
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
    let open = published().filter(|claim| claim.turns_on.is_some()).count();
    format!(
        "Of {} published claims: {hold} hold, {fail} fail, {open} left open by the paper, {} undecided for want of \
         seeds, {untested} untested.",
        published().count(),
        undecided - open
    )
}
