//! RippleFinder, section V. Step 1 ranks each path's items; steps 2 to 6 repeat until every router
//! keeps all that it is offered. A run sends the steps as messages, and the planner takes them at once.

mod edge;
mod messages;
mod negotiation;
mod sequential;
#[cfg(test)]
mod tests;

use std::num::NonZeroU32;

use serde::Deserialize;

use self::{messages::Messages, negotiation::Negotiation, sequential::Order};
use crate::{
    Result,
    model::{DemandSource, Part, World},
    schemes::{Caching, Plan, Planner, Problem, Scheme},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// After this many plans the placement stays. By default, planning goes on to the end.
    max_plans: Option<NonZeroU32>,
    /// Whether a run plans at once and without messages.
    #[serde(default)]
    central: bool,
    #[serde(default)]
    design: Design,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Design {
    /// As the paper's text describes it.
    #[default]
    Paper,
    /// As the authors' simulator runs the paper's design.
    Authors,
    /// That simulator's default, which ranks by request count alone.
    Popularity,
}

struct Finder {
    design: Design,
    max_plans: Option<NonZeroU32>,
    plans: u32,
}

pub fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    let Options { max_plans, central, design } = part.options()?;
    scheme.caching = Caching::Planned(Box::new(Finder { design, max_plans, plans: 0 }));
    if !central && design == Design::Paper {
        scheme.protocol = Some(Box::new(Messages::new(max_plans)));
    }
    Ok(())
}

/// Takes the steps of the negotiation in one place.
fn negotiate(problem: &Problem<'_>) -> Plan {
    let mut negotiation = Negotiation::new(problem.world, problem.demand);
    let mut timed_out = false;
    while !timed_out && let Some(messages) = negotiation.step(problem.world) {
        messages.into_iter().for_each(|message| negotiation.deliver(message));
        timed_out = negotiation.iterations() > 0 && (problem.out_of_time)();
    }
    Plan { timed_out, ..negotiation.plan(problem.world, problem.is_shown) }
}

impl Planner for Finder {
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let plan = match self.design {
            Design::Paper => negotiate(problem),
            Design::Authors => sequential::plan(problem, Order::ByLevel),
            Design::Popularity => sequential::plan(problem, Order::ByRequests),
        };
        self.plans += 1;
        Ok(Plan { settled: self.max_plans.is_some_and(|most| self.plans >= most.get()), ..plan })
    }

    fn demand_source(&self) -> DemandSource {
        DemandSource::Measured
    }
}
