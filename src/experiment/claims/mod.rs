//! Each paper's evaluation, rerun. A file for each paper says which runs it takes, draws our
//! counterparts of its figures, and judges its claims from those runs.

mod cavecop;
mod collaborative;
mod curves;
mod lab;
mod layered;
mod ripple;
mod transcode;

use std::path::{Path, PathBuf};

use serde::Serialize;

use self::lab::Lab;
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

#[derive(Debug, Clone, Serialize)]
pub struct Claim {
    pub paper: &'static str,
    /// In our words, as the test that decides `holds`.
    pub claim: String,
    pub published: String,
    pub measured: String,
    pub holds: bool,
}

pub struct Settings<'a> {
    pub host: Host,
    pub seeds: Option<u64>,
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

/// A header and a row for each claim.
pub fn table(claims: &[Claim]) -> Vec<Vec<String>> {
    let row = |claim: &Claim| {
        [claim.paper, &claim.claim, &claim.published, &claim.measured, if claim.holds { "yes" } else { "no" }]
            .map(String::from)
    };
    let header = ["paper", "claim", "published", "ours", "holds"].map(String::from);
    [header].into_iter().chain(claims.iter().map(row)).map(Vec::from).collect()
}
