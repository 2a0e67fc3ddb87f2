//! The linear relaxation of Eq. 1 to 6, as a yardstick. It sees the whole network, and no party to
//! the protocol sees it.

use std::collections::BTreeMap;

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, clarabel, variable};

use super::{
    cache::needed,
    message::Levels,
    router::{route, sources},
    viewer::Viewer,
};
use crate::model::{Hop, Level, NodeId, World};

/// Viewings of one video are in step if the next is at most this many seconds, or one segment, ahead.
const IN_STEP: f64 = 1.0;

/// Viewings that the program need not tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    pub audience: usize,
    pub edge: NodeId,
    pub video: u32,
    /// The rate of the access link, in bit/s.
    pub access: u64,
    /// Where requests merge, the number shared by viewings in step, which load a link once between them.
    pub cohort: Option<usize>,
}

/// How many there are of each kind.
pub type Population = BTreeMap<Kind, u32>;

pub fn population<'a>(world: &World, viewers: impl Iterator<Item = &'a Viewer>) -> Population {
    let mut viewers = Vec::from_iter(viewers);
    viewers.sort_by_key(|viewer| (viewer.video, viewer.segment));
    let reach = (IN_STEP / world.catalog.segment_duration().0).max(1.0) as u32;
    let in_step = |a: &&Viewer, b: &&Viewer| {
        world.merge_requests && a.video == b.video && b.segment - a.segment <= reach
    };
    let mut population = Population::new();
    for (number, cohort) in viewers.chunk_by(in_step).enumerate() {
        for viewer in cohort {
            let who = &world.viewers[viewer.id.index()];
            let access = world.topology.link(who.access).rate.0 as u64;
            let cohort = (cohort.len() > 1).then_some(number);
            let kind = Kind { audience: who.audience, edge: who.edge, video: viewer.video, access, cohort };
            *population.entry(kind).or_default() += 1;
        }
    }
    population
}

/// The most utility per second that the viewers can have: under any placement, even a fractional one,
/// or under the one that `fixed` gives by cache and video. `None` if the solver fails.
pub fn utility(
    world: &World,
    population: &Population,
    fixed: Option<&dyn Fn(NodeId, u32) -> Levels>,
) -> Option<f64> {
    let catalog = &world.catalog;
    let mut variables = ProblemVariables::new();
    let mut utility = Expression::default();
    let mut rows = Vec::new();
    let mut loads: BTreeMap<Hop, Expression> = BTreeMap::new();
    let mut stored: BTreeMap<(NodeId, u32, Level), Variable> = BTreeMap::new();
    let mut carried: BTreeMap<(usize, Hop, Level), Variable> = BTreeMap::new();
    for (&Kind { audience, edge, video, access: access_rate, cohort }, &count) in population {
        let (count, device) = (f64::from(count), world.audiences[audience].device);
        let length = f64::from(catalog.segments(video)) * catalog.segment_duration().0;
        let rate = |level| catalog.version_size(video, level).bits() / 1e6 / length;
        let mbps = Vec::from_iter((0..catalog.levels()).map(rate));
        let (mut watching, mut access) = (Expression::default(), Expression::default());
        let mut crossing: BTreeMap<(Hop, Level), Expression> = BTreeMap::new();
        for source in sources(world, edge, video) {
            let is_cache = !world.origins.contains(&source);
            let held = fixed.filter(|_| is_cache).map_or(Levels::MAX, |held| held(source, video));
            for quality in (0..catalog.levels()).filter(|&quality| needed(catalog, quality) & !held == 0) {
                let worth = device.utility(catalog.bitrate(quality));
                if worth <= 0.0 {
                    continue;
                }
                let share = variables.add(variable().min(0));
                utility.add_mul(count * worth, share);
                watching += share;
                for level in catalog.needed_for(quality) {
                    access.add_mul(mbps[level as usize], share);
                    route(world, edge, source)
                        .for_each(|hop| *crossing.entry((hop, level)).or_default() += share);
                    if is_cache && fixed.is_none() {
                        let new = || variables.add(variable().clamp(0, 1));
                        rows.push((share - *stored.entry((source, video, level)).or_insert_with(new)).leq(0));
                    }
                }
            }
        }
        for ((hop, level), share) in crossing {
            let (load, mbps) = (loads.entry(hop).or_default(), mbps[level as usize]);
            let Some(cohort) = cohort else {
                load.add_mul(count * mbps, share);
                continue;
            };
            let once = carried.entry((cohort, hop, level)).or_insert_with(|| {
                let once = variables.add(variable().min(0));
                load.add_mul(mbps, once);
                once
            });
            rows.push((share - *once).leq(0));
        }
        rows.extend([watching.leq(1), access.leq(access_rate as f64 / 1e6)]);
    }
    if variables.is_empty() {
        return Some(0.0);
    }
    rows.extend(loads.into_iter().map(|(hop, load)| (load / world.topology.link(hop).rate.mbps()).leq(1)));
    let mut used: BTreeMap<NodeId, Expression> = BTreeMap::new();
    for (&(cache, video, level), &kept) in &stored {
        let share_of_cache = catalog.version_size(video, level).0 as f64 / world.capacity(cache).0 as f64;
        used.entry(cache).or_default().add_mul(share_of_cache, kept);
    }
    rows.extend(used.into_values().map(|used| used.leq(1)));
    let solution = variables.maximise(utility.clone()).using(clarabel).with_all(rows).solve().ok()?;
    Some(solution.eval(utility))
}
