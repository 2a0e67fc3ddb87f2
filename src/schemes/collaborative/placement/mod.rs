//! SRS and IRS, section IV: the most bytes served at the viewer's own router, with a copy of every
//! item somewhere. Both give the share α of the room to popular items, and search for the best α.

mod bound;
mod filling;
mod instance;
#[cfg(test)]
mod tests;

use serde::Deserialize;

use self::{filling::Filling, instance::Instance};
use crate::{
    Error, Result,
    model::{Demand, Part, World},
    schemes::{Caching, Plan, Planner, Problem, Scheme},
    solve::{Packing, pack},
};

/// How far the search for any packing goes, when the greedy assignment finds none.
const MOST_RETREATS: u64 = 2_000_000;
/// The most pairs of cache and item for which refining tries IRS's hundred fillings too.
const SMALL: usize = 500_000;
/// IRS with the third step of SRS.
const IRS: Strategy = Strategy {
    reservation: Reservation::Individual,
    precision: 0.01,
    alpha: None,
    refine: false,
    top_up: true,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// Of α.
    precision: Option<f64>,
    /// Takes the place of the search.
    alpha: Option<f64>,
    /// Whether to try our own filling too, which goes by the bound's prices, and on a small instance those
    /// of IRS. By default SRS does, unless α is given.
    refine: Option<bool>,
    /// Whether the room that is left after the one-copy step is filled. Only SRS does so in the paper.
    top_up: Option<bool>,
}

#[derive(Clone, Copy, PartialEq)]
enum Reservation {
    System,
    Individual,
}

struct Strategy {
    reservation: Reservation,
    precision: f64,
    alpha: Option<f64>,
    refine: bool,
    top_up: bool,
}

pub fn srs(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    apply(Reservation::System, 0.005, part, scheme)
}

pub fn irs(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    apply(IRS.reservation, IRS.precision, part, scheme)
}

fn apply(reservation: Reservation, usual_precision: f64, part: &Part, scheme: &mut Scheme) -> Result<()> {
    let Options { precision, alpha, refine, top_up } = part.options()?;
    let precision = precision.unwrap_or(usual_precision);
    if !(1e-6..=1.0).contains(&precision) || alpha.is_some_and(|alpha| !(0.0..=1.0).contains(&alpha)) {
        let cause = "`precision` must be from 0.000001 to 1, and `alpha` from 0 to 1";
        return Err(part.refusal(cause));
    }
    let refine = refine.unwrap_or(reservation == Reservation::System && alpha.is_none());
    let top_up = top_up.unwrap_or(reservation == Reservation::System);
    scheme.caching = Caching::Planned(Box::new(Strategy { reservation, precision, alpha, refine, top_up }));
    Ok(())
}

impl Planner for Strategy {
    fn holds_everything(&self) -> bool {
        true
    }

    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let demand = problem.demand.fetches(&problem.world.catalog);
        self.plan_instance(&Instance::new(problem.world, &demand), &demand, problem.out_of_time)
    }
}

impl Strategy {
    fn plan_instance(
        &self,
        instance: &Instance,
        demand: &Demand,
        out_of_time: &dyn Fn() -> bool,
    ) -> Result<Plan> {
        check_room(instance)?;
        let (alpha, mut filling) = self.search(instance, out_of_time)?;
        let (bound, prices) = bound::bound(instance, out_of_time);
        let unrefined = filling.objective;
        if self.refine {
            let small = instance.sizes.len() * instance.nodes.len() <= SMALL;
            let individual = small.then(|| IRS.search(instance, out_of_time).ok()).flatten();
            let priced = complete(Filling::new(instance), &prices, true);
            for other in priced.into_iter().chain(individual.map(|(_, filling)| filling)) {
                filling = if other.objective > filling.objective { other } else { filling };
            }
        }
        let bytes = demand.map_rows(|rates| {
            rates.asked().map(|(item, rate)| rate * instance.sizes[item.index()] as f64).sum::<f64>()
        });
        let asked: f64 = bytes.values().map(|bytes| **bytes).sum();
        let details = [
            ("alpha", alpha),
            ("unrefined_objective", unrefined),
            ("local_hit_ratio", filling.objective / asked),
            ("capacity_ratio", instance.needed() as f64 / instance.available() as f64),
        ];
        Ok(Plan {
            placement: filling.placement(),
            objective: filling.objective,
            // Rounding can leave a tight bound a hair below the objective.
            bound: Some(bound.max(filling.objective)),
            timed_out: out_of_time(),
            details: details.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect(),
            ..Plan::default()
        })
    }

    /// The best α that is tried, and its filling. IRS tries every step. SRS (Algorithm 3) narrows an
    /// interval, toward the peak of the objective, which may lie well before the last feasible α.
    fn search<'a>(
        &self,
        instance: &'a Instance,
        out_of_time: &dyn Fn() -> bool,
    ) -> Result<(f64, Filling<'a>)> {
        let together = self.reservation == Reservation::System;
        let picks = if together { Filling::new(instance).reserve_together(1.0, &[]) } else { Vec::new() };
        // Algorithm 1.
        let fill = |alpha: f64| {
            let mut filling = Filling::new(instance);
            if together {
                filling.reserve_together(alpha, &picks);
            } else {
                filling.reserve_each(alpha);
            }
            complete(filling, &vec![0.0; instance.nodes.len()], self.top_up)
        };
        if let Some(alpha) = self.alpha {
            let refusal =
                || Error::input(format!("an `alpha` of {alpha} leaves some item without room for a copy"));
            return Ok((alpha, fill(alpha).ok_or_else(refusal)?));
        }
        let mut best = (0.0, fill(0.0).map_or_else(|| any_packing(instance, self.top_up), Ok)?);
        let mut objective = |alpha: f64| {
            let filling = fill(alpha)?;
            let objective = filling.objective;
            if objective > best.1.objective {
                best = (alpha, filling);
            }
            Some(objective)
        };
        if !together {
            let steps = (1.0 / self.precision).round();
            let wanted = Vec::from_iter((0..instance.nodes.len()).map(|cache| instance.wanted(cache)));
            for alpha in (1..=steps as u32).take_while(|_| !out_of_time()).map(|step| f64::from(step) / steps)
            {
                // Once step 1 takes all that is asked for, a larger share can add no hit.
                let takes_all = |(&wanted, &room): (&u64, &u64)| wanted <= (alpha * room as f64) as u64;
                if objective(alpha).is_some() && wanted.iter().zip(&instance.capacities).all(takes_all) {
                    break;
                }
            }
        } else if !out_of_time() {
            objective(1.0);
            climb(objective, self.precision, out_of_time);
        }
        Ok(best)
    }
}

/// Steps 2 and 3.
fn complete<'a>(mut filling: Filling<'a>, prices: &[f64], top_up: bool) -> Option<Filling<'a>> {
    filling.cover(prices)?;
    if top_up {
        filling.reserve_each(1.0);
    }
    Some(filling)
}

/// A golden-section search from 0 to 1. The height may be level before the peak, and `None` after it.
fn climb(mut height: impl FnMut(f64) -> Option<f64>, precision: f64, out_of_time: &dyn Fn() -> bool) {
    let (mut low, mut high) = (0.0, 1.0);
    let mut inner = (5_f64.sqrt() - 1.0) / 2.0;
    let mut highest = height(inner);
    while high - low > precision && !out_of_time() {
        let mirrored = low + high - inner;
        let other = height(mirrored);
        let [left, right] = if mirrored < inner { [other, highest] } else { [highest, other] };
        let rising = right.is_some() && right >= left.map(|left| left * (1.0 - 1e-9));
        let better = rising == (mirrored > inner);
        let (kept, dropped) = if better { (mirrored, inner) } else { (inner, mirrored) };
        *if dropped < kept { &mut low } else { &mut high } = dropped;
        (inner, highest) = (kept, if better { other } else { highest });
    }
}

fn check_room(instance: &Instance) -> Result<()> {
    if instance.needed() > instance.available() {
        return Err(Error::input(format!("the catalogue does not fit: {}", room(instance))));
    }
    let [item, cache] =
        [&instance.sizes, &instance.capacities].map(|sizes| sizes.iter().copied().max().unwrap_or(0));
    if item > cache {
        return Err(Error::input(format!(
            "the catalogue does not fit: its largest item needs {item} bytes, and the largest cache has {cache} bytes"
        )));
    }
    Ok(())
}

fn room(instance: &Instance) -> String {
    format!(
        "one copy of everything needs {} bytes, and the caches have {} bytes",
        instance.needed(),
        instance.available()
    )
}

/// The greedy assignment can strand an item although there is room, so this looks at sizes alone.
fn any_packing(instance: &Instance, top_up: bool) -> Result<Filling<'_>> {
    match pack(&instance.sizes, &instance.capacities, MOST_RETREATS) {
        Packing::Found(caches) => {
            let mut filling = Filling::new(instance);
            for (item, cache) in caches.into_iter().enumerate() {
                filling.put(cache, instance.block_of(item), item..item + 1, &mut { u64::MAX });
            }
            if top_up {
                filling.reserve_each(1.0);
            }
            Ok(filling)
        }
        Packing::Impossible => Err(Error::input(format!(
            "the catalogue does not fit: {}, but there is no way to share whole items among them",
            room(instance)
        ))),
        Packing::GaveUp => Err(Error::failure(format!(
            "no way was found to share the items among the caches, though one may exist: {}",
            room(instance)
        ))),
    }
}
