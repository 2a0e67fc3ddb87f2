//! RippleClassic, section IV: the placement with the most cache reward.
//!
//! A general integer solver does not close this program at the paper's sizes. Here `relaxation.rs`
//! gives a bound and a starting point, `search.rs` makes that feasible and better, and `exact.rs`
//! finishes small programs.

mod exact;
mod program;
mod relaxation;
mod response;
mod reward;
mod search;
#[cfg(test)]
mod tests;

use std::{cell::Cell, num::NonZeroU32};

use serde::Deserialize;
use serde_json::{Value, json};

use self::{
    program::{Program, Solution},
    relaxation::Relaxation,
    reward::{Ripple, Timing, reward, ripples},
    search::Search,
};
use super::paths::{Path, paths};
use crate::{
    Result,
    model::{DemandSource, Part, World, random},
    schemes::{Caching, Plan, Planner, Problem, Scheme},
};

/// Passes over the segments in each stage of the search, at an `effort` of 1.
const BOUND_PASSES: f64 = 150.0;
const RECONCILING_PASSES: f64 = 200.0;
const ANNEALING_PASSES: f64 = 150.0;
/// With more segments than this worth caching, no one of them matters much, and the relaxation alone mostly
/// comes as near the bound as annealing does. So a quick reconciling is tried first, and is kept if it is
/// proven to be within this share of the optimum, at an `effort` of 1.
const MANY_SEGMENTS: usize = 5000;
const NEAR_ENOUGH: f64 = 0.0015;
const LONGEST_REST: usize = 16;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    /// η. The larger, the less a hit earns for luring a viewer to the next level.
    eta: f64,
    timing: Timing,
    /// Planning ends when the reward changes by no more than this share from one plan to the next. The default
    /// is 0, because two plans can earn alike while the players are still moving to other levels.
    settle: f64,
    /// After this many plans the placement stays.
    max_plans: Option<NonZeroU32>,
    /// The search ends early if its placement is proven to be within this share of the optimum.
    gap: f64,
    /// Multiplies the length of the search.
    effort: f64,
    /// Whether a plan's details list every path's ranking tables.
    list_requests: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            eta: 1.0,
            timing: Timing::Pooled,
            settle: 0.0,
            max_plans: None,
            gap: 0.0,
            effort: 1.0,
            list_requests: false,
        }
    }
}

struct Classic {
    options: Options,
    last_reward: Option<f64>,
    plans: u32,
}

pub fn apply(part: &Part, world: &World, scheme: &mut Scheme) -> Result<()> {
    let options: Options = part.options()?;
    if options.eta < 0.0 || options.settle < 0.0 || !(0.01..=1000.0).contains(&options.effort) {
        let cause = "`eta` and `settle` must be 0 or more, and `effort` from 0.01 to 1000";
        return Err(part.refusal(cause));
    }
    if !(0.0..1.0).contains(&options.gap) {
        return Err(part.refusal("`gap` must be 0 or more, and below 1"));
    }
    if options.timing == Timing::PerHop && !world.packets.whole_segments {
        return Err(
            part.refusal("`timing=per-hop` times whole segments on each link; set `packets.whole_segments`")
        );
    }
    scheme.caching = Caching::Planned(Box::new(Classic { options, last_reward: None, plans: 0 }));
    Ok(())
}

impl Planner for Classic {
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let world = problem.world;
        let paths = paths(world, &problem.demand.fetches(&world.catalog));
        let ripples = ripples(world, problem.deliveries, &paths, self.options.timing);
        let program = Program::new(world, &paths, |path, position, level| {
            reward(&world.catalog, self.options.eta, ripples[path][position][level as usize], level)
        });
        let mut plan = solve(&program, &self.options, problem);
        let last = self.last_reward.replace(plan.objective);
        let steady = last.is_some_and(|last| (plan.objective - last).abs() <= self.options.settle * last);
        // Demand that fades is expected to move, and the same reward may then come from other items.
        plan.settled = steady && world.planning.half_life.is_none();
        self.plans += 1;
        plan.settled |= self.options.max_plans.is_some_and(|most| self.plans >= most.get());
        plan.details
            .insert("reward_without_caches".into(), Solution::empty(&program).objective(&program).into());
        let described = paths.iter().zip(&ripples).map(|(path, ripples)| self.describe(world, path, ripples));
        plan.details.insert("paths".into(), described.collect());
        Ok(plan)
    }

    fn demand_source(&self) -> DemandSource {
        DemandSource::Measured
    }
}

impl Classic {
    fn describe(&self, world: &World, path: &Path, ripples: &[Vec<Ripple>]) -> Value {
        let nodes: Vec<&str> = path.nodes.iter().map(|&node| world.topology.name(node)).collect();
        let levels = match self.options.timing {
            Timing::PerHop => json!(ripples),
            Timing::Pooled | Timing::PerLevel => ripples.iter().map(|by_level| json!(by_level[0])).collect(),
        };
        let mut description = json!({"nodes": nodes, "ripple_levels": levels});
        if self.options.list_requests {
            let requests = path.tables.iter().flatten().map(|entry| {
                let mut request = json!(world.catalog.item(entry.item));
                request["rate"] = entry.rate.into();
                request
            });
            description["requests"] = requests.collect();
        }
        description
    }
}

fn solve(program: &Program, &Options { effort, gap, .. }: &Options, problem: &Problem<'_>) -> Plan {
    let timed_out = Cell::new(false);
    let out_of_time = || {
        timed_out.set(timed_out.get() || (problem.out_of_time)());
        timed_out.get()
    };
    let steps = |count: f64| {
        let count = (count * effort).ceil();
        (0..count as u32).take_while(|_| !out_of_time()).map(move |step| f64::from(step) / count)
    };
    let mut relaxation = Relaxation::new(program);
    relaxation.tighten(steps(BOUND_PASSES));
    let Relaxation { unit_price, bound, .. } = relaxation;
    let finish = |mut relaxation: Relaxation<'_>, longest_rest: usize, annealing_passes: f64| {
        relaxation.reconcile(steps(RECONCILING_PASSES), longest_rest);
        let Relaxation { solution, prices, promising, .. } = relaxation;
        let mut search = Search::repair(program, &prices, solution);
        let random = &mut random::stream(problem.seed, "ripple-classic", 0);
        search.anneal(&promising, unit_price, random, steps(annealing_passes));
        search.fill();
        let optimal = exact::close(program, &prices, &mut search.solution, &out_of_time);
        (search.solution.objective(program), search.solution, optimal)
    };
    let is_large = relaxation.promising.iter().filter(|&&promising| promising).count() > MANY_SEGMENTS;
    let quick = (is_large || gap > 0.0).then(|| finish(relaxation.clone(), LONGEST_REST, 0.0));
    let (objective, solution, optimal) = match quick {
        Some(quick) if quick.0 >= bound * (1.0 - gap.max(NEAR_ENOUGH / effort.max(1.0))) => quick,
        quick => {
            let full = finish(relaxation, 1, ANNEALING_PASSES);
            quick.filter(|quick| quick.0 > full.0).unwrap_or(full)
        }
    };
    Plan {
        placement: solution.placement(program),
        objective,
        // Rounding can leave a tight bound a hair below the objective.
        bound: Some(if optimal { objective } else { bound.max(objective) }),
        timed_out: timed_out.get(),
        ..Plan::default()
    }
}
