//! Algorithm 1, the joint optimum, and the two baselines of section 5.4.

use std::cell::Cell;

use super::{
    description::describe,
    forwarding::Forwarding,
    instance::{Covered, FULL, Held, Instance, Relaxed, Shares},
    options::{Method, Options, Solver, Versions},
    program::{Given, check_links, least_delay, least_peak, most_hits, room_to_move},
    rounding::round,
    subgradient,
    transcoder::Transcoder,
};
use crate::{
    Result,
    model::{BitRate, Item, NodeId, Part, Placement, World},
    schemes::{Caching, PathShare, Plan, Planner, Problem, Scheme},
};

/// An allocation replaces the last one only if it has this share more hits.
const LEAST_GAIN: f64 = 1e-6;
/// ε1 and ε2: with Algorithm 2, the change in x and in y, in segments, that counts as none.
const LEAST_CHANGE: f64 = 1e-3;
const MOST_ITERATIONS: usize = 100;

pub fn apply(method: Method, part: &Part, world: &World, scheme: &mut Scheme) -> Result<()> {
    let options = Options::read(part)?;
    if options.solver == Solver::Subgradient && method != Method::Alternation {
        return Err(part.refusal("only `joint-transcode` takes `solver=subgradient`"));
    }
    let each = options.budget.map(|budget| BitRate(budget.0 / world.caches().count().max(1) as f64));
    let transcoder = Transcoder::new(part, world, each, options.speed, options.burst)?;
    let transcodes = options.versions(method) != Versions::AllRates;
    if transcodes {
        scheme.serving = Some(Box::new(transcoder.following_plans()));
    }
    scheme.protocol = Some(Box::new(Forwarding::new(options.en_route, transcodes)));
    scheme.caching = Caching::Planned(Box::new(Orchestrator { method, options }));
    Ok(())
}

struct Orchestrator {
    method: Method,
    options: Options,
}

/// P2.
fn route(instance: &Instance<'_>, misses: &[f64]) -> Result<Shares> {
    Ok(least_delay(instance, Given::Misses(misses), 0.0)?.0.shares)
}

/// Algorithm 1, from equal caches, or if no routing carries their misses from the lightest load.
fn alternate(instance: &Instance<'_>, solver: Solver, out_of_time: &dyn Fn() -> bool) -> Result<Relaxed> {
    let from = |start: Vec<Covered>| {
        route(instance, &instance.relaxed_misses(&start)).map(|shares| Relaxed::at_once(start, shares))
    };
    let fits = |relaxed: &Relaxed| {
        instance.peak(&instance.relaxed_misses(relaxed.allocation()), &relaxed.shares) <= FULL
    };
    let mut relaxed = match from(instance.even()).ok().filter(fits) {
        Some(even) => even,
        None => from(least_peak(instance, Given::Nothing)?.allocation)?,
    };
    for _ in (0..MOST_ITERATIONS).take_while(|_| !out_of_time()) {
        let last = relaxed.allocation().to_vec();
        let peak = instance.peak(&instance.relaxed_misses(&last), &relaxed.shares);
        let (shares, limit) = (&relaxed.shares, room_to_move(peak));
        let next = match solver {
            Solver::Exact => most_hits(instance, shares, limit)?,
            Solver::Subgradient => subgradient::most_hits(instance, shares, limit, &relaxed.allocations[0]),
        };
        let converged = match solver {
            Solver::Exact => instance.hits(&next) <= instance.hits(&last) * (1.0 + LEAST_GAIN),
            Solver::Subgradient => largest_change(instance, &last, &next) <= LEAST_CHANGE,
        };
        if converged {
            relaxed.allocations.push(last);
            break;
        }
        relaxed.shares = route(instance, &instance.relaxed_misses(&next))?;
        relaxed.allocations.push(next);
    }
    Ok(relaxed)
}

/// In any x or y.
fn largest_change(instance: &Instance<'_>, before: &[Covered], after: &[Covered]) -> f64 {
    let changes = instance.routers.iter().zip(before.iter().zip(after)).flat_map(|(router, (a, b))| {
        [(a.complete, b.complete), (a.cached, b.cached)]
            .map(|(a, b)| (router.ranking.segments_for(a) - router.ranking.segments_for(b)).abs())
    });
    changes.fold(0.0, f64::max)
}

impl Orchestrator {
    /// With a bound on the objective, if that comes with it.
    fn relax(
        &self,
        instance: &Instance<'_>,
        out_of_time: &dyn Fn() -> bool,
    ) -> Result<(Relaxed, Option<f64>)> {
        let routed = |allocation: Vec<Covered>| {
            route(instance, &instance.relaxed_misses(&allocation))
                .map(|shares| Relaxed::at_once(allocation, shares))
        };
        Ok(match self.method {
            Method::Alternation => (alternate(instance, self.options.solver, out_of_time)?, None),
            Method::Routing => (routed(instance.even())?, None),
            Method::Optimum => {
                let (choice, least) = least_delay(instance, Given::Nothing, self.options.hit_weight)?;
                (routed(choice.allocation)?, Some(-least))
            }
            Method::Allocation => {
                let shares = instance.shortest_paths();
                let allocation = most_hits(instance, &shares, 1.0).or_else(|_| {
                    let lightest = least_peak(instance, Given::Shares(&shares))?;
                    most_hits(instance, &shares, room_to_move(instance.peak(&lightest.misses, &shares)))
                })?;
                (Relaxed::at_once(allocation, shares), None)
            }
        })
    }

    /// The budget, in equal parts or in proportion to what each router is planned to transcode.
    fn transcoding_rates(&self, instance: &Instance<'_>, held: &[Held]) -> Vec<(NodeId, BitRate)> {
        let Some(budget) = self.options.budget else { return Vec::new() };
        if self.method == Method::Routing {
            let own = instance.routers.iter().zip(&instance.budgets[1..]);
            return own.map(|(router, budget)| (router.node, BitRate(budget.transcoding))).collect();
        }
        let planned =
            instance.routers.iter().zip(held).map(|(router, &held)| (router.node, router.transcoded(held)));
        let total = planned.clone().map(|(_, rate)| rate).sum::<f64>().max(f64::MIN_POSITIVE);
        planned.map(|(node, rate)| (node, BitRate(budget.0 * (rate / total)))).collect()
    }
}

impl Planner for Orchestrator {
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let (world, weight) = (problem.world, self.options.hit_weight);
        let instance = &Instance::new(world, problem.demand, self.method, &self.options);
        if instance.routers.is_empty() {
            return Ok(Plan::default());
        }
        let timed_out = Cell::new(false);
        let out_of_time = &|| {
            timed_out.set(timed_out.get() || (problem.out_of_time)());
            timed_out.get()
        };
        let (relaxed, mut bound) = self.relax(instance, out_of_time)?;
        let objective = |held: &[Held], shares: &Shares| {
            weight * instance.whole_hits(held) - instance.service_delay(&instance.misses(held), shares)
        };
        let worth = |held: &[Held]| match self.method {
            Method::Optimum => objective(held, &relaxed.shares),
            _ => instance.whole_hits(held),
        };
        let held = round(instance, relaxed.allocation(), &relaxed.shares, &worth, out_of_time);
        let misses = instance.misses(&held);
        let shares = match self.method {
            Method::Allocation => {
                check_links(instance, &misses, &relaxed.shares).map(|()| relaxed.shares.clone())
            }
            _ => route(instance, &misses),
        }
        .map_err(|error| error.at("with whole segments"))?;
        if self.method == Method::Alternation && instance.exact && !out_of_time() {
            bound = Some(-least_delay(instance, Given::Nothing, weight)?.1);
        }
        let objective = objective(&held, &shares);
        Ok(Plan {
            placement: placement(world, instance, &held),
            pooled: self.options.pool,
            objective,
            // The solver's rounding can leave a tight bound a hair below the objective.
            bound: bound.filter(|_| instance.exact).map(|bound| bound.max(objective)),
            timed_out: timed_out.get(),
            path_shares: path_shares(instance, &shares),
            transcoding_rates: self.transcoding_rates(instance, &held),
            details: describe(instance, &relaxed, &held, &shares, weight),
            ..Plan::default()
        })
    }
}

fn placement(world: &World, instance: &Instance<'_>, held: &[Held]) -> Placement {
    let mut placement = Placement::default();
    for (router, held) in instance.routers.iter().zip(held) {
        for (rank, &top) in router.ranking.segments[..held.cached].iter().enumerate() {
            for level in if rank < held.complete { 0 } else { top.level }..=top.level {
                placement.insert(router.node, world.catalog.id(Item { level, ..top }));
            }
        }
    }
    placement
}

fn path_shares(instance: &Instance<'_>, shares: &Shares) -> Vec<PathShare> {
    let mut all = Vec::new();
    for (flow, shares) in instance.flows.iter().zip(shares) {
        let from = instance.routers[flow.router].node;
        all.extend(flow.paths.iter().zip(shares).map(|(hops, &share)| PathShare {
            from,
            hops: hops.clone(),
            share,
        }));
    }
    all
}
