//! The linear relaxation of Eq. 1 to 6, as a yardstick. It sees the whole network, and no party to
//! the protocol sees it.

use std::collections::BTreeMap;

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, clarabel, variable};

use super::{
    cache::needed,
    message::Levels,
    router::{route, sources},
};
use crate::model::{Hop, Level, NodeId, World};

/// How many viewers watch, by (audience, router, video).
pub type Population = BTreeMap<(usize, NodeId, u32), u32>;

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
    for (&(audience, edge, video), &count) in population {
        let (count, device) = (f64::from(count), world.audiences[audience].device);
        let (mut watching, mut access) = (Expression::default(), Expression::default());
        for source in sources(world, edge, video) {
            let is_cache = !world.origins.contains(&source);
            let held = fixed.filter(|_| is_cache).map_or(Levels::MAX, |held| held(source, video));
            for quality in (0..catalog.levels()).filter(|&quality| needed(catalog, quality) & !held == 0) {
                let (share, bitrate) = (variables.add(variable().min(0)), catalog.bitrate(quality));
                utility.add_mul(count * device.utility(bitrate), share);
                watching += share;
                access.add_mul(bitrate.mbps(), share);
                route(world, edge, source)
                    .for_each(|hop| loads.entry(hop).or_default().add_mul(count * bitrate.mbps(), share));
                for level in catalog.needed_for(quality).filter(|_| is_cache && fixed.is_none()) {
                    let kept = *stored
                        .entry((source, video, level))
                        .or_insert_with(|| variables.add(variable().clamp(0, 1)));
                    rows.push((share - kept).leq(0));
                }
            }
        }
        let viewer =
            world.viewers.iter().find(|viewer| (viewer.audience, viewer.edge) == (audience, edge))?;
        rows.extend([watching.leq(1), access.leq(world.topology.link(viewer.access).rate.mbps())]);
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
