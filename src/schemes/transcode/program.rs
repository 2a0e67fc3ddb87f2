//! P1, P2 and P4 as one convex program in path flows, with the allocation, the routing or neither given.
//!
//! A link's load is a miss ratio times a path's share, which is not convex in the two. It is linear in
//! their product, the flow on the path.

use std::collections::BTreeMap;

use good_lp::{Expression, Solution, Variable};

use super::{
    instance::{Budget, Covered, FULL, Instance, Shares},
    options::Versions,
};
use crate::{Error, Result, model::Hop, solve::ConvexProgram};

/// Where curves get their first tangents, as multiples of a guess at the solution.
const GUESSES: [f64; 7] = [0.0, 0.3, 0.6, 0.85, 1.0, 1.15, 1.5];
/// A path's share below this is the solver's rounding.
const LEAST_SHARE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub enum Given<'a> {
    /// By flow, in bits per second.
    Misses(&'a [f64]),
    Shares(&'a Shares),
    Nothing,
}

/// A solution, with the part that was given.
pub struct Choice {
    /// Empty if the misses were given.
    pub allocation: Vec<Covered>,
    pub misses: Vec<f64>,
    pub shares: Shares,
}

/// The choice that loads the busiest link least. If that overloads it, the error names the link.
pub fn least_peak(instance: &Instance<'_>, given: Given<'_>) -> Result<Choice> {
    let mut program = Program::new(instance, given);
    let peak = program.convex.variable(f64::INFINITY);
    for load in program.loads.values() {
        program.convex.require((load.clone() / program.usual_load).leq(peak));
    }
    let choice = program.solve(&peak.into())?.0;
    check_links(instance, &choice.misses, &choice.shares).map(|()| choice)
}

/// Eq. 14.
pub fn check_links(instance: &Instance<'_>, misses: &[f64], shares: &Shares) -> Result<()> {
    let overloaded = instance.busiest(misses, shares).filter(|(_, load)| *load > FULL);
    let Some((hop, load)) = overloaded.filter(|_| !instance.allow_overload) else { return Ok(()) };
    let topology = instance.topology;
    Err(Error::input(format!(
        "the misses overload the link from `{}` to `{}`: this scheme's lightest plan puts {:.3}% of its \
         {:.3} Mbps on it; lower the demand, add cache room or link rate, or set `allow_overload`",
        topology.name(topology.to(hop)),
        topology.name(topology.from(hop)),
        100.0 * load,
        topology.link(hop).rate.mbps()
    )))
}

/// P1, with no utilisation above `limit`.
pub fn most_hits(instance: &Instance<'_>, shares: &Shares, limit: f64) -> Result<Vec<Covered>> {
    let mut program = Program::new(instance, Given::Shares(shares));
    program.loads.values().for_each(|load| program.convex.require(load.clone().leq(limit)));
    let objective = program.hits() / -instance.requests();
    Ok(program.solve(&objective)?.0.allocation)
}

/// P2 if the misses are given, and P4 if nothing is. With it, the least value of delay less weighted hits.
pub fn least_delay(instance: &Instance<'_>, given: Given<'_>, hit_weight: f64) -> Result<(Choice, f64)> {
    let lightest = least_peak(instance, given)?;
    let peak = instance.peak(&lightest.misses, &lightest.shares);
    let mut program = Program::new(instance, given);
    // The solver's tolerances are absolute, so loads and delays are counted in units near the solution.
    let load_unit = peak.max(1e-4 * program.usual_load).min(1.0);
    let delay_at = |hop: Hop, load: f64| instance.delay.at(instance.rate(hop), load);
    let delays = program.loads.keys().map(|&hop| delay_at(hop, load_unit).0);
    let delay_unit = delays.reduce(f64::max).unwrap_or(1.0);
    let most = (room_to_move(peak) / load_unit).min(1e4);
    let mut objective = program.hits() * -hit_weight;
    for (&hop, load) in &program.loads {
        let scaled = program.convex.variable(most);
        program.convex.require((load.clone() / load_unit).leq(scaled));
        let delay = program.convex.above(scaled, GUESSES.map(|guess| guess.min(most)), move |scaled| {
            let (value, slope) = delay_at(hop, scaled * load_unit);
            (value / delay_unit, slope * load_unit / delay_unit)
        });
        objective.add_mul(delay_unit, delay);
    }
    let unit = delay_unit + hit_weight * instance.requests();
    program.solve(&(objective / unit)).map(|(choice, value)| (choice, value * unit))
}

/// The limit on utilisation, where this peak is known to be possible. The solver needs an interior.
pub fn room_to_move(peak: f64) -> f64 {
    (peak + 1e-7).max(1.0)
}

struct Program<'a> {
    instance: &'a Instance<'a>,
    given: Given<'a>,
    convex: ConvexProgram<'a>,
    /// By router, as in `Covered`: complete and cached.
    covered: Vec<[Expression; 2]>,
    /// By flow and path, the part of the flow's traffic that takes it. Empty if the shares are given.
    on_paths: Vec<Vec<Variable>>,
    /// Utilisations.
    loads: BTreeMap<Hop, Expression>,
    /// The order of magnitude of the peak.
    usual_load: f64,
}

impl<'a> Program<'a> {
    fn new(instance: &'a Instance<'a>, given: Given<'a>) -> Self {
        let mut program = Self {
            instance,
            given,
            convex: ConvexProgram::default(),
            covered: Vec::new(),
            on_paths: Vec::new(),
            loads: BTreeMap::new(),
            usual_load: 1e-12,
        };
        if !matches!(given, Given::Misses(_)) {
            let used: Vec<_> = (0..instance.routers.len()).map(|router| program.add_router(router)).collect();
            instance.budgets.iter().for_each(|budget| program.add_budget(budget, &used));
        }
        (0..instance.flows.len()).for_each(|flow| program.add_flow(flow));
        program
    }

    /// Returns the room and the transcoding that the router uses.
    fn add_router(&mut self, index: usize) -> [Expression; 2] {
        let (instance, router) = (self.instance, &self.instance.routers[index]);
        let (ranking, budgets) = (&router.ranking, instance.budgets.iter());
        let own = budgets.filter(|budget| budget.routers.contains(&index));
        let [most_room, most_cost] = own.fold([f64::INFINITY; 2], |[room, cost], budget| {
            [room.min(budget.room), cost.min(budget.transcoding)]
        });
        let unit = (most_room.min(instance.budgets[0].room / instance.routers.len() as f64))
            .min(ranking.total().top_size);
        let mut head = |guess: f64| -> [Expression; 2] {
            if unit == 0.0 {
                return Default::default();
            }
            let share = self.convex.variable(1.0);
            let segments = ranking.segments_for(guess).max(1.0);
            let guesses = GUESSES.map(|factor| {
                ranking.hit_ratio(((factor * segments).ceil() as usize).min(ranking.segments.len()))
            });
            let room = self.convex.above(share, guesses, move |share| {
                let (room, slope) = ranking.room_for(share);
                (room / unit, slope / unit)
            });
            [share.into(), unit * room]
        };
        let [cached, top_room] = head(router.even.cached);
        let [complete, lower_room] = match instance.versions {
            Versions::PureTranscoding => Default::default(),
            Versions::Partial if most_cost.is_infinite() || router.full_cost() == 0.0 => Default::default(),
            Versions::Partial if most_cost > 0.0 => head(router.even.complete),
            Versions::Partial | Versions::AllRates => [cached.clone(), top_room.clone()],
        };
        let derived = cached.clone() - complete.clone();
        self.require_within(-derived.clone(), 0.0);
        self.covered.push([complete, cached]);
        [top_room + lower_room * router.lower_ratio(), derived * router.full_cost()]
    }

    /// Eq. 12 and 13.
    fn add_budget(&mut self, budget: &Budget, used: &[[Expression; 2]]) {
        for (kind, limit) in [budget.room, budget.transcoding].into_iter().enumerate() {
            self.require_within(used[budget.routers.clone()].iter().map(|used| &used[kind]).sum(), limit);
        }
    }

    /// Leaves out a row that limits nothing, and scales the others.
    fn require_within(&mut self, used: Expression, limit: f64) {
        let factors =
            good_lp::IntoAffineExpression::linear_coefficients(&used).map(|(_, factor)| factor.abs());
        let largest = factors.fold(0.0, f64::max);
        if largest > 0.0 && limit < 1e9 * largest {
            self.convex.require((used / largest).leq(limit / largest));
        }
    }

    /// Eq. 6 and 7.
    fn add_flow(&mut self, index: usize) {
        let (instance, flow) = (self.instance, &self.instance.flows[index]);
        let (traffic, missed) = match self.given {
            Given::Misses(misses) => (misses[index], Expression::from(1)),
            _ => (flow.traffic, Expression::from(1) - self.covered[flow.router][1].clone()),
        };
        let parts: Vec<Expression> = if let Given::Shares(shares) = self.given {
            shares[index].iter().map(|&share| missed.clone() * share).collect()
        } else {
            let parts: Vec<Variable> =
                flow.paths.iter().map(|_| self.convex.variable(f64::INFINITY)).collect();
            self.convex.require(parts.iter().sum::<Expression>().eq(missed));
            self.on_paths.push(parts.clone());
            parts.into_iter().map(Expression::from).collect()
        };
        for (path, part) in flow.paths.iter().zip(&parts) {
            for &hop in path {
                self.loads.entry(hop).or_default().add_mul(traffic / instance.rate(hop), part);
            }
        }
        let widest = flow.paths.iter().map(|path| instance.slowest_rate(path)).fold(0.0, f64::max);
        self.usual_load = self.usual_load.max(traffic / widest);
    }

    fn hits(&self) -> Expression {
        let routers = self.instance.routers.iter().zip(&self.covered);
        routers.map(|(router, [_, cached])| cached.clone() * router.ranking.total().requests).sum()
    }

    fn solve(mut self, objective: &Expression) -> Result<(Choice, f64)> {
        // The solver refuses a program without variables.
        self.convex.variable(1.0);
        let (instance, solution) = (self.instance, self.convex.minimize(objective)?);
        let covered = |shares: &[Expression; 2]| {
            let [complete, cached] = shares.each_ref().map(|share| solution.eval(share).clamp(0.0, 1.0));
            Covered { complete: complete.min(cached), cached }
        };
        let allocation: Vec<Covered> = self.covered.iter().map(covered).collect();
        let misses = match self.given {
            Given::Misses(misses) => misses.to_vec(),
            _ => instance.relaxed_misses(&allocation),
        };
        let shares_of = |(index, parts): (usize, &Vec<Variable>)| {
            let mut parts: Vec<f64> = parts.iter().map(|&part| solution.value(part)).collect();
            let least = LEAST_SHARE * parts.iter().sum::<f64>().abs();
            parts.iter_mut().filter(|part| **part < least).for_each(|part| *part = 0.0);
            let sum: f64 = parts.iter().sum();
            if sum == 0.0 || misses[index] == 0.0 {
                return instance.flows[index].on_shortest_path();
            }
            parts.iter().map(|part| part / sum).collect()
        };
        let shares = match self.given {
            Given::Shares(shares) => shares.clone(),
            _ => self.on_paths.iter().enumerate().map(shares_of).collect(),
        };
        Ok((Choice { allocation, misses, shares }, solution.eval(objective)))
    }
}
