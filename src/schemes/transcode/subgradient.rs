//! Algorithm 2: P1 by a subgradient method. It climbs the hits while every constraint is met, and
//! otherwise descends on the first that is broken.
//!
//! The variables are the shares of a router's requests that x and y cover; the second is the paper's u
//! but for its scale. Each subgradient is cut to length 1, since the paper gives its functions no units.

use std::collections::BTreeMap;

use super::{
    instance::{Covered, Instance, Router, Shares},
    options::Versions,
};
use crate::model::Hop;

/// ε3.
const LEAST_MOVE: f64 = 1e-3;
const MOST_STEPS: u32 = 100_000;

/// By router: the slope in `complete`, and in `cached`.
type Slopes = Vec<[f64; 2]>;

/// With no utilisation above `limit`, from a start that meets every constraint.
pub fn most_hits(instance: &Instance<'_>, shares: &Shares, limit: f64, start: &[Covered]) -> Vec<Covered> {
    let links = full_loads(instance, shares);
    let uphill =
        Vec::from_iter(instance.routers.iter().map(|router| [0.0, -router.ranking.total().requests]));
    let (mut point, mut feasible, mut moved) = (start.to_vec(), start.to_vec(), f64::INFINITY);
    for step in 1..=MOST_STEPS {
        let broken = over_budget(instance, &point).or_else(|| overloaded(&links, &point, limit));
        if broken.is_none() {
            feasible.clone_from(&point);
            if moved <= LEAST_MOVE {
                break;
            }
        }
        moved = descend(instance, &mut point, broken.as_ref().unwrap_or(&uphill), 1.0 / f64::from(step));
        // A step back from a broken constraint may be short in `cached` long before the steps are.
        if broken.is_some() {
            moved = moved.max(1.0 / f64::from(step) / (point.len() as f64).sqrt());
        }
    }
    feasible
}

/// For each link, by router, the utilisation if all its requests missed.
fn full_loads(instance: &Instance<'_>, shares: &Shares) -> Vec<Vec<f64>> {
    let mut loads: BTreeMap<Hop, Vec<f64>> = BTreeMap::new();
    for router in 0..instance.routers.len() {
        let own = instance.flows.iter().map(|flow| if flow.router == router { flow.traffic } else { 0.0 });
        for (hop, load) in instance.utilizations(&Vec::from_iter(own), shares) {
            loads.entry(hop).or_default().push(load);
        }
    }
    loads.into_values().collect()
}

/// Eq. 12, and then Eq. 13.
fn over_budget(instance: &Instance<'_>, point: &[Covered]) -> Option<Slopes> {
    type Use = fn(&Router, Covered) -> (f64, [f64; 2]);
    let room: Use = |router, covered| {
        let slope = |share| router.ranking.room_for(share).1;
        (
            router.relaxed_room(covered),
            [router.lower_ratio() * slope(covered.complete), slope(covered.cached)],
        )
    };
    let cost: Use = |router, covered| {
        let full = router.full_cost();
        (full * (covered.cached - covered.complete), [-full, full])
    };
    for (kind, usage) in [room, cost].into_iter().enumerate() {
        for budget in &instance.budgets {
            let used =
                budget.routers.clone().map(|index| (index, usage(&instance.routers[index], point[index])));
            let total: f64 = used.clone().map(|(_, (amount, _))| amount).sum();
            if total > [budget.room, budget.transcoding][kind] {
                let mut slopes = vec![[0.0; 2]; point.len()];
                used.for_each(|(index, (_, slope))| slopes[index] = slope);
                return Some(slopes);
            }
        }
    }
    None
}

/// Eq. 14.
fn overloaded(links: &[Vec<f64>], point: &[Covered], limit: f64) -> Option<Slopes> {
    let load = |link: &[f64]| {
        link.iter().zip(point).map(|(full, covered)| full * (1.0 - covered.cached)).sum::<f64>()
    };
    let link = links.iter().find(|link| load(link) > limit)?;
    Some(link.iter().map(|full| [0.0, -full]).collect())
}

/// One step of this length against the slopes, kept within 0 ≤ x ≤ y ≤ I. Returns the largest move in `cached`.
fn descend(instance: &Instance<'_>, point: &mut [Covered], slopes: &Slopes, length: f64) -> f64 {
    let free = |((router, covered), &[complete, cached]): ((&Router, &Covered), &[f64; 2])| {
        let [complete, cached] = match instance.versions {
            _ if router.even.cached == 0.0 => [0.0; 2],
            Versions::AllRates => [complete + cached; 2],
            Versions::PureTranscoding => [0.0, cached],
            Versions::Partial => [complete, cached],
        };
        let blocked = |at: f64, slope: f64| (at <= 0.0 && slope > 0.0) || (at >= 1.0 && slope < 0.0);
        [(covered.complete, complete), (covered.cached, cached)]
            .map(|(at, slope)| if blocked(at, slope) { 0.0 } else { slope })
    };
    let slopes = Vec::from_iter(instance.routers.iter().zip(&*point).zip(slopes).map(free));
    let norm = slopes.iter().flatten().map(|slope| slope * slope).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
    let mut moved = 0.0_f64;
    for (covered, slope) in point.iter_mut().zip(slopes) {
        let [complete, cached] =
            [covered.complete - length * (slope[0] / norm), covered.cached - length * (slope[1] / norm)];
        let cached = cached.max((complete + cached) / 2.0).clamp(0.0, 1.0);
        moved = moved.max((cached - covered.cached).abs());
        *covered = Covered { complete: complete.clamp(0.0, cached), cached };
    }
    moved
}
