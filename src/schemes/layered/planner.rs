//! The five planners: their options, and how a plan is put together region by region.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{
    bound::bound,
    delivery::Delivery,
    greedy::{Rank, femtocaching},
    lcc::{Share, fill_for_node, lcc},
    local_search::improve,
    outcome::Outcome,
    region::{Held, Layers, Region, Title},
};
use crate::{
    Error, Result,
    model::{NodeId, Part, Placement, World},
    schemes::{Caching, Plan, Planner, Problem, Scheme},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    Independent,
    Lcc,
    LccPlus,
    Greedy(Rank),
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Options {
    share: Share,
    /// How far each knapsack may fall short of its optimum, as a share.
    epsilon: f64,
    /// Whether each segment's layers are placed by themselves.
    by_segment: bool,
}

struct Layered {
    method: Method,
    options: Options,
}

/// One region's answer.
struct Solved {
    held: Held,
    bound: Option<f64>,
    /// LCC's F and Theorem 3's ratio.
    guarantee: Option<(f64, f64)>,
}

pub fn apply(method: Method, part: &Part, world: &World, scheme: &mut Scheme) -> Result<()> {
    let known: &[&str] = match method {
        Method::Lcc | Method::LccPlus => &["share", "epsilon", "by_segment"],
        Method::Independent => &["epsilon", "by_segment"],
        Method::Greedy(_) => &["by_segment"],
    };
    let options: Options = part.options_among(known)?;
    if !(0.0..1.0).contains(&options.epsilon) {
        return Err(part.refusal("`epsilon` must be from 0 to below 1"));
    }
    let layers = world.catalog.needed_for(world.catalog.levels() - 1).len();
    if layers > Layers::BITS as usize {
        let cause =
            format!("`{}` takes at most {} layers, and the catalogue has {layers}", part.name, Layers::BITS);
        return Err(Error::input(cause));
    }
    scheme.caching = Caching::Planned(Box::new(Layered { method, options }));
    scheme.protocol = Some(Box::new(Delivery::new(world, method != Method::Independent)));
    Ok(())
}

impl Planner for Layered {
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let world = problem.world;
        let titles = Title::all(world, self.options.by_segment);
        let (mut placement, mut outcome) = (Placement::default(), Outcome::default());
        let (mut bounds, mut guarantees) = (Vec::new(), Vec::new());
        for region in Region::all(world, problem.demand, &titles, self.method != Method::Independent) {
            let Solved { held, bound, guarantee } =
                self.solve(&region, problem.is_shown, problem.out_of_time);
            region.place(&world.catalog, &held, &mut placement);
            if !problem.is_shown {
                continue;
            }
            let alone = |node: usize| match self.method {
                Method::Independent => region.total_delay(&held),
                _ => {
                    let alone = region.alone(node);
                    alone.total_delay(&self.independent(&alone).held)
                }
            };
            outcome.add(&region, &held);
            outcome.settle(world, &region, &held, &Vec::from_iter(region.members().map(alone)));
            bounds.push(bound);
            guarantees.extend(guarantee.map(|guarantee| (region.nodes, guarantee)));
        }
        let mut details = outcome.details();
        details.extend(describe(world, &guarantees));
        Ok(Plan {
            placement,
            objective: outcome.delay,
            // Rounding can leave a tight bound a hair above the objective.
            bound: bounds.into_iter().sum::<Option<f64>>().map(|bound| bound.min(outcome.delay)),
            timed_out: matches!(self.method, Method::Lcc | Method::LccPlus) && (problem.out_of_time)(),
            details,
            ..Plan::default()
        })
    }
}

impl Layered {
    fn solve(&self, region: &Region<'_>, with_bound: bool, out_of_time: &dyn Fn() -> bool) -> Solved {
        let Options { share, epsilon, .. } = self.options;
        let first = match self.method {
            Method::Independent => return self.independent(region),
            Method::Greedy(rank) => {
                return Solved { held: femtocaching(region, rank), bound: None, guarantee: None };
            }
            Method::Lcc | Method::LccPlus => lcc(region, share, epsilon, out_of_time),
        };
        let guarantee = Some((first.share, first.ratio));
        if self.method == Method::Lcc {
            return Solved { held: first.held, bound: None, guarantee };
        }
        let mut best = improve(region, first.held, epsilon, out_of_time);
        for rank in [Rank::GainPerByte, Rank::Gain] {
            let other = improve(region, femtocaching(region, rank), epsilon, out_of_time);
            best = std::cmp::min_by(best, other, |a, b| a.delay.total_cmp(&b.delay));
        }
        Solved { bound: with_bound.then(|| bound(region, &best, out_of_time)), held: best.held, guarantee }
    }

    /// For a region of one node.
    fn independent(&self, region: &Region<'_>) -> Solved {
        let selection = fill_for_node(region, 0, &region.empty()[0], self.options.epsilon);
        let held = vec![selection.names];
        let bound = (region.total_delay(&held) - (selection.bound - selection.value)).max(0.0);
        Solved { held, bound: Some(bound), guarantee: None }
    }
}

/// Each region's F and ratio, and the ratio that holds for them all.
fn describe(world: &World, guarantees: &[(Vec<NodeId>, (f64, f64))]) -> Map<String, Value> {
    let mut details = Map::new();
    if let [(_, (share, _))] = guarantees {
        details.insert("share".into(), json!(share));
    }
    if let Some(least) = guarantees.iter().map(|(_, (_, ratio))| *ratio).reduce(f64::min) {
        let region = |(nodes, (share, ratio)): &(Vec<NodeId>, (f64, f64))| {
            let names = Vec::from_iter(nodes.iter().map(|&node| world.topology.name(node)));
            json!({"nodes": names, "share": share, "approximation_ratio": ratio})
        };
        details.insert("approximation_ratio".into(), json!(least));
        details.insert("regions".into(), guarantees.iter().map(region).collect());
    }
    details
}
