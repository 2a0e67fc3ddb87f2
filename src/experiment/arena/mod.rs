//! The arena: schemes on several scenarios, each held against its strongest rival and against a bound.

mod bound;
pub mod draw;
pub mod figure;
pub mod leads;

use rayon::prelude::*;
use serde::Serialize;

use super::{
    Manifest, Run,
    statistics::Estimate,
    summary::{Group, groups},
};
use crate::{
    Result, control, engine,
    model::{Fill, Part, World},
    schemes::{self, Caching},
};

/// The results on one scenario.
#[derive(Serialize)]
pub struct Arena {
    pub name: String,
    /// In the scenario's order. The first is the one that the others are held against.
    pub schemes: Vec<Standing>,
    pub bound_mbps: Option<Estimate>,
    /// With no limit but the viewers' own links.
    pub unlimited_mbps: Option<Estimate>,
}

#[derive(Serialize)]
pub struct Standing {
    pub scheme: String,
    /// What it is handed for free.
    pub given: Vec<&'static str>,
    pub bitrate_mbps: Option<Estimate>,
    pub frozen_percent: Option<Estimate>,
    pub qoe_linear: Option<Estimate>,
    #[serde(skip)]
    qoe_by_seed: Vec<f64>,
    pub stalled_percent: Option<Estimate>,
    pub switches: Option<Estimate>,
    pub origin_gb: Option<Estimate>,
    pub link_gb: Option<Estimate>,
    /// Control bytes against the video's bytes on the links.
    pub control_percent: Option<Estimate>,
    /// The first scheme's bitrate over this one's, seed by seed.
    pub first_ratio: Option<Estimate>,
    /// The first scheme's frozen share less this one's, seed by seed.
    pub first_frozen_points: Option<Estimate>,
}

fn given(scheme: &str, world: &World) -> Result<Vec<&'static str>> {
    let caching = engine::assemble(scheme, world)?.0.caching;
    let mut given = schemes::given(&Part::parse_list(scheme)?);
    if let Caching::Planned(planner) = &caching {
        given.push(if control::measures(world, planner.as_ref()) { "counts" } else { "demand" });
        given.extend((world.planning.fill == Fill::AtOnce).then_some("fills"));
    }
    Ok(given)
}

fn standing(group: Group<'_>, first: Group<'_>, world: &World) -> Result<Standing> {
    let control = |run: &Run| 100.0 * run.result.metric("control_bytes") / run.result.metric("link_bytes");
    let ratio =
        |(own, first): (&Run, &Run)| first.result.metric("bitrate_mbps") / own.result.metric("bitrate_mbps");
    Ok(Standing {
        scheme: group.scheme().to_owned(),
        given: given(group.scheme(), world)?,
        bitrate_mbps: group.estimate("bitrate_mbps", 1.0),
        frozen_percent: group.estimate("frozen_ratio", 100.0),
        qoe_linear: group.estimate("qoe_linear", 1.0),
        qoe_by_seed: group.0.iter().map(|run| run.result.metric("qoe_linear")).collect(),
        stalled_percent: group.estimate("rebuffer_ratio", 100.0),
        switches: group.estimate("switches", 1.0),
        origin_gb: group.estimate("origin_bytes", 1e-9),
        link_gb: group.estimate("link_bytes", 1e-9),
        control_percent: Estimate::of(group.0.iter().map(control)),
        first_ratio: Estimate::of(group.0.iter().zip(first.0).map(ratio)),
        first_frozen_points: first.difference(group, "frozen_ratio", 100.0),
    })
}

fn mean(estimate: Option<Estimate>) -> f64 {
    estimate.map_or(0.0, |estimate| estimate.mean)
}

impl Arena {
    /// From all the runs of an experiment with one point. The bound is left out unless it is asked for.
    pub fn new(name: String, manifest: &Manifest, runs: &[Run], is_bounded: bool) -> Result<Self> {
        let (world, _) = manifest.scenario_for(&manifest.jobs[0])?.resolve()?;
        let groups: Vec<Group<'_>> = groups(runs).collect();
        let limits =
            groups[0].0.par_iter().filter(|_| is_bounded).map(|run| bound::limits(&world, run.result.seed));
        let limits: Vec<bound::Limits> = limits.collect::<Result<_>>()?;
        Ok(Self {
            name,
            schemes: groups.iter().map(|&group| standing(group, groups[0], &world)).collect::<Result<_>>()?,
            bound_mbps: Estimate::of(limits.iter().map(|limits| limits.bound)),
            unlimited_mbps: Estimate::of(limits.iter().map(|limits| limits.unlimited)),
        })
    }

    /// The other scheme with the highest mean bitrate.
    pub fn rival(&self) -> Option<&Standing> {
        self.schemes[1..].iter().max_by(|a, b| mean(a.bitrate_mbps).total_cmp(&mean(b.bitrate_mbps)))
    }

    pub fn standing(&self, scheme: &str) -> Option<&Standing> {
        self.schemes.iter().find(|standing| standing.scheme == scheme)
    }
}

fn show(estimate: Option<Estimate>, decimals: usize) -> String {
    estimate.map_or("-".into(), |estimate| estimate.show(decimals))
}

/// A header, and a row for each arena.
pub fn summary(arenas: &[Arena]) -> Vec<Vec<String>> {
    let header = [
        "arena",
        "first",
        "best other",
        "Mbps",
        "other's Mbps",
        "ratio",
        "frozen, less the least",
        "control %",
        "bound",
        "unlimited",
    ];
    let row = |arena: &Arena| {
        let (first, rival) = (&arena.schemes[0], arena.rival());
        let smoothest = arena.schemes[1..]
            .iter()
            .min_by(|a, b| mean(a.frozen_percent).total_cmp(&mean(b.frozen_percent)));
        vec![
            arena.name.clone(),
            first.scheme.clone(),
            rival.map_or("-".into(), |rival| rival.scheme.clone()),
            show(first.bitrate_mbps, 2),
            show(rival.and_then(|rival| rival.bitrate_mbps), 2),
            show(rival.and_then(|rival| rival.first_ratio), 3),
            show(smoothest.and_then(|other| other.first_frozen_points), 2),
            format!("{:.3}", mean(first.control_percent)),
            format!("{:.2}", mean(arena.bound_mbps)),
            format!("{:.2}", mean(arena.unlimited_mbps)),
        ]
    };
    [header.map(str::to_owned).to_vec()].into_iter().chain(arenas.iter().map(row)).collect()
}

/// A header, and a row for each scheme with its mean bitrate in each arena.
pub fn bitrates(arenas: &[Arena]) -> Vec<Vec<String>> {
    let names = arenas.iter().map(|arena| arena.name.clone());
    let mut rows = vec![Vec::from_iter(["scheme".into(), "given".into()].into_iter().chain(names))];
    for Standing { scheme, given, .. } in arenas.iter().flat_map(|arena| &arena.schemes) {
        if rows[1..].iter().all(|row| row[0] != *scheme) {
            let bitrate = |arena: &Arena| arena.standing(scheme).and_then(|standing| standing.bitrate_mbps);
            let cells = arenas
                .iter()
                .map(|arena| bitrate(arena).map_or("-".into(), |mbps| format!("{:.2}", mbps.mean)));
            rows.push([scheme.clone(), given.join(", ")].into_iter().chain(cells).collect());
        }
    }
    rows
}
