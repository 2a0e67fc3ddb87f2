//! One planner's answer to a scenario, without a comparison.

use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::{Map, Value};

use crate::{
    Error, Result, Scenario, control,
    engine::{self, Engine, Setup},
    fluid,
    model::{Deliveries, Item, World},
    schemes::{Caching, Plan, Problem},
};

/// The format of plans that this release writes.
const FORMAT: u64 = 1;

pub struct Planned {
    pub scheme: String,
    pub world: World,
    pub plan: Plan,
    /// Where the demand came from: `file`, `expected` or `measured`.
    pub demand: &'static str,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Document<'a> {
    format: u64,
    scheme: &'a str,
    demand: &'a str,
    objective: f64,
    bound: Option<f64>,
    gap: Option<f64>,
    timed_out: bool,
    details: &'a Map<String, Value>,
    placement: Vec<Placed<'a>>,
}

#[derive(Serialize)]
struct Placed<'a> {
    node: &'a str,
    #[serde(flatten)]
    item: Item,
}

/// A planner that goes by measured demand gets it from the fluid host: the scenario is run, with its
/// re-planning, to the end of its warm-up, or without a warm-up to its end. The time limit is for
/// the last plan alone.
pub fn plan(scenario: &Scenario, scheme: &str, seed: u64, time_limit: Option<Duration>) -> Result<Planned> {
    let (world, reading) = scenario.resolve()?;
    let solved = solve(&world, Setup { scheme, seed, keep_segments: false }, time_limit);
    let (plan, demand) = solved.map_err(|error| scenario.blame(error))?;
    Ok(Planned { scheme: scheme.to_owned(), world, plan, demand, warnings: reading.warnings })
}

fn solve(world: &World, setup: Setup<'_>, time_limit: Option<Duration>) -> Result<(Plan, &'static str)> {
    let timer = || {
        let start = Instant::now();
        move || time_limit.is_some_and(|limit| start.elapsed() >= limit)
    };
    let after_a_run = || {
        let mut engine = Engine::new(world.clone(), setup)?;
        fluid::run(&mut engine, if world.warmup.0 > 0.0 { world.warmup.0 } else { world.duration.0 })?;
        Ok((engine.network.plan_now(&timer())?, "measured"))
    };
    let scheme = engine::assemble(setup.scheme, world)?.0;
    let mut planner = match scheme.caching {
        Caching::Planned(planner) => planner,
        Caching::ByProtocol if scheme.protocol.is_some_and(|protocol| protocol.has_plan()) => {
            return after_a_run();
        }
        Caching::ByProtocol => {
            return Err(Error::input(format!(
                "`{}` makes no plan, since its routers decide what to keep as it passes; use `reelcache run` for it",
                setup.scheme
            )));
        }
        _ => {
            return Err(Error::input(format!(
                "`{}` plans no placement; use `reelcache run` for it",
                setup.scheme
            )));
        }
    };
    if world.given_demand.is_none() && world.viewers.is_empty() {
        return Err(Error::input("a plan needs `demand` or `viewers`"));
    }
    if world.given_demand.is_none() && control::measures(world, planner.as_ref()) {
        return after_a_run();
    }
    let (demand, deliveries) = (&world.expected_demand(), &Deliveries::new());
    let plan = Problem { world, demand, deliveries, seed: setup.seed, is_shown: true, out_of_time: &timer() }
        .solve(planner.as_mut())?;
    Ok((plan, if world.given_demand.is_some() { "file" } else { "expected" }))
}

impl Planned {
    /// The distance from the bound, as a share of it.
    pub fn gap(&self) -> Option<f64> {
        let distance = |bound: f64| (bound - self.plan.objective).abs();
        self.plan.bound.map(|bound| if distance(bound) == 0.0 { 0.0 } else { distance(bound) / bound.abs() })
    }

    pub fn document(&self) -> Document<'_> {
        let (Self { world, plan, .. }, topology) = (self, &self.world.topology);
        let held = |node| {
            plan.placement
                .items(node)
                .map(move |id| Placed { node: topology.name(node), item: world.catalog.item(id) })
        };
        Document {
            format: FORMAT,
            scheme: &self.scheme,
            demand: self.demand,
            objective: plan.objective,
            bound: plan.bound,
            gap: self.gap(),
            timed_out: plan.timed_out,
            details: &plan.details,
            placement: topology.routers().flat_map(held).collect(),
        }
    }
}
