//! RippleFinder, section V. Step 1 ranks each path's items; steps 2 to 6 repeat until every router
//! keeps all that it is offered. A run sends the steps as messages, and the planner takes them at once.

mod edge;
mod negotiation;
mod post;
#[cfg(test)]
mod tests;

use std::num::NonZeroU32;

use serde::Deserialize;

use self::{negotiation::Negotiation, post::Post};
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
}

struct Finder {
    max_plans: Option<NonZeroU32>,
    plans: u32,
}

pub fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    let Options { max_plans, central } = part.options()?;
    scheme.caching = Caching::Planned(Box::new(Finder { max_plans, plans: 0 }));
    if !central {
        scheme.protocol = Some(Box::new(Post::new(max_plans)));
    }
    Ok(())
}

impl Planner for Finder {
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let mut negotiation = Negotiation::new(problem.world, problem.demand);
        let mut timed_out = false;
        while !timed_out && let Some(letters) = negotiation.step(problem.world) {
            letters.into_iter().for_each(|letter| negotiation.deliver(letter));
            timed_out = negotiation.iterations() > 0 && (problem.out_of_time)();
        }
        self.plans += 1;
        let settled = self.max_plans.is_some_and(|most| self.plans >= most.get());
        Ok(Plan { timed_out, settled, ..negotiation.plan(problem.world, problem.is_shown) })
    }

    fn demand_source(&self) -> DemandSource {
        DemandSource::Measured
    }
}
