//! RippleFinder, section V. Step 1 ranks each path's items; steps 2 to 6 repeat until every router
//! keeps all that it is offered.

use std::{collections::BTreeMap, num::NonZeroU32};

use serde::Deserialize;

use super::paths::{Path, Ranked, paths};
use crate::{
    Result,
    model::{Bytes, Catalog, DemandSource, ItemId, NodeId, Part, Placement, World},
    schemes::{Caching, Plan, Planner, Problem, Scheme},
    solve::fractional_knapsack,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// After this many plans the placement stays. By default, planning goes on to the end.
    max_plans: Option<NonZeroU32>,
}

struct Finder {
    options: Options,
    plans: u32,
}

pub fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    scheme.caching = Caching::Planned(Box::new(Finder { options: part.options()?, plans: 0 }));
    Ok(())
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Candidate {
    item: ItemId,
    size: Bytes,
    /// Eq. 12.
    utility: f64,
}

/// What an edge router keeps for one of its paths.
struct Nominator<'a> {
    routers: &'a [NodeId],
    /// By level, the highest utility first.
    tables: Vec<Vec<Candidate>>,
    /// By router of the path, the room that the path may count on.
    volumes: Vec<Bytes>,
}

impl Planner for Finder {
    fn plan(&mut self, problem: &Problem<'_>) -> Result<Plan> {
        let world = problem.world;
        let paths = paths(world, &problem.demand.fetches(&world.catalog));
        let mut nominators: Vec<Nominator<'_>> =
            paths.iter().map(|path| Nominator::new(world, path)).collect();
        let bound = nominators.iter().map(Nominator::most_utility).sum();
        let mut plan = Plan { bound: Some(bound), ..Plan::default() };
        let mut iterations = 0;
        loop {
            iterations += 1;
            let offers: Vec<_> = nominators.iter().map(Nominator::nominate).collect();
            plan.placement = negotiate(world, &nominators, &offers);
            let mut changed = false;
            for (nominator, offer) in nominators.iter_mut().zip(&offers) {
                changed |= nominator.update_volumes(offer, &plan.placement);
            }
            plan.timed_out = changed && (problem.out_of_time)();
            if !changed || plan.timed_out {
                break;
            }
        }
        self.plans += 1;
        plan.objective = nominators.iter().map(|path| path.utility_of(&plan.placement)).sum();
        plan.settled = self.options.max_plans.is_some_and(|most| self.plans >= most.get());
        plan.details.insert("iterations".into(), iterations.into());
        Ok(plan)
    }

    fn demand_source(&self) -> DemandSource {
        DemandSource::Measured
    }
}

/// Step 1 for one level.
fn ranking_table(catalog: &Catalog, requests: &[Ranked]) -> Vec<Candidate> {
    let base = catalog.nominal_size(0).0 as f64;
    let candidate = |&Ranked { item, rate }: &Ranked| {
        let size = catalog.size(item);
        Candidate { item, size, utility: size.0 as f64 / base * rate }
    };
    let mut table: Vec<Candidate> = requests.iter().map(candidate).collect();
    table.sort_by(|a, b| b.utility.total_cmp(&a.utility));
    table
}

/// Step 3. A stack is always the head of its level's table, so its height describes it. Of equal
/// utilities, the lower level is popped.
fn stack_heights(tables: &[Vec<Candidate>], capacity: Bytes) -> Vec<usize> {
    let mut heights = vec![0; tables.len()];
    let mut stacked = Bytes(0);
    for filling in (0..tables.len()).rev() {
        let mut complete = false;
        while !complete && heights[filling] < tables[filling].len() {
            stacked += tables[filling][heights[filling]].size;
            heights[filling] += 1;
            while stacked > capacity {
                let tops = (filling..tables.len())
                    .filter_map(|level| Some((level, tables[level][..heights[level]].last()?)));
                let Some((level, top)) = tops.min_by(|a, b| a.1.utility.total_cmp(&b.1.utility)) else {
                    break;
                };
                stacked -= top.size;
                heights[level] -= 1;
                complete |= level == filling;
            }
        }
    }
    heights
}

impl<'a> Nominator<'a> {
    fn new(world: &World, path: &'a Path) -> Self {
        let volumes: Vec<Bytes> = path.routers().iter().map(|&node| world.capacity(node)).collect();
        let largest = volumes.iter().copied().max().unwrap_or_default();
        let mut tables: Vec<_> =
            path.tables.iter().map(|table| ranking_table(&world.catalog, table)).collect();
        // An item that fits no cache would take up room in the stacks and never get a place.
        tables.iter_mut().for_each(|table| table.retain(|candidate| candidate.size <= largest));
        Self { routers: path.routers(), tables, volumes }
    }

    /// Step 2.
    fn capacity(&self) -> Bytes {
        self.volumes.iter().copied().sum()
    }

    /// Step 4: a candidate table for each router. A router that has been passed takes nothing more,
    /// so no level ends up nearer the edge than a higher one.
    fn nominate(&self) -> Vec<Vec<Candidate>> {
        let stacks = self.tables.iter().zip(stack_heights(&self.tables, self.capacity()));
        let mut offers = vec![Vec::new(); self.routers.len()];
        let (mut room, mut reached) = (self.volumes.clone(), 0);
        for candidate in stacks.rev().flat_map(|(table, height)| &table[..height]) {
            if let Some(position) = (reached..room.len()).find(|&position| candidate.size <= room[position]) {
                room[position] -= candidate.size;
                offers[position].push(*candidate);
                reached = position;
            }
        }
        offers
    }

    /// Step 6. Says whether a volume shrank. A router that kept every candidate leaves its volume as
    /// it is: cutting off the gap at the end of each table would wear the path down with each pass.
    fn update_volumes(&mut self, offers: &[Vec<Candidate>], placement: &Placement) -> bool {
        let mut changed = false;
        for ((volume, &router), offer) in self.volumes.iter_mut().zip(self.routers).zip(offers) {
            let kept = offer.iter().filter(|candidate| placement.holds(router, candidate.item));
            if kept.clone().count() < offer.len() {
                *volume = kept.map(|candidate| candidate.size).sum();
                changed = true;
            }
        }
        changed
    }

    /// The utility of the requests that some cache on the path answers.
    fn utility_of(&self, placement: &Placement) -> f64 {
        let cached = |item| self.routers.iter().any(|&router| placement.holds(router, item));
        self.tables.iter().flatten().filter(|entry| cached(entry.item)).map(|entry| entry.utility).sum()
    }

    /// What the path could have with all its volumes to itself.
    fn most_utility(&self) -> f64 {
        let items = self.tables.iter().flatten().map(|entry| (entry.utility, entry.size.0 as f64));
        fractional_knapsack(items.collect(), self.capacity().0 as f64)
    }
}

/// Step 5: each router sums an item's utility over the paths that offer it, and keeps the best.
fn negotiate(world: &World, nominators: &[Nominator<'_>], offers: &[Vec<Vec<Candidate>>]) -> Placement {
    let mut merged: BTreeMap<NodeId, BTreeMap<ItemId, Candidate>> = BTreeMap::new();
    for (&router, offer) in
        nominators.iter().zip(offers).flat_map(|(path, offer)| path.routers.iter().zip(offer))
    {
        let table = merged.entry(router).or_default();
        for candidate in offer {
            table
                .entry(candidate.item)
                .and_modify(|sum| sum.utility += candidate.utility)
                .or_insert(*candidate);
        }
    }
    let mut placement = Placement::default();
    for (router, table) in merged {
        let mut table: Vec<Candidate> = table.into_values().collect();
        table.sort_by(|a, b| b.utility.total_cmp(&a.utility));
        let mut room = world.capacity(router);
        for candidate in table {
            if candidate.size <= room {
                room -= candidate.size;
                placement.insert(router, candidate.item);
            }
        }
    }
    placement
}

#[cfg(test)]
mod tests;
