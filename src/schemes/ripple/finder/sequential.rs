//! RippleFinder as its authors' simulator runs it. In each iteration the routers decide one after another, from
//! the edge to the core, so that each knows what the paths already hold nearer to the viewers.

use std::{cmp::Reverse, collections::BTreeMap, ops::Range};

use rustc_hash::{FxHashMap, FxHashSet};

use super::edge::{Candidate, Nominator, push_and_pop};
use crate::{
    model::{Catalog, Demand, ItemId, NodeId, Placement, World},
    schemes::{
        Plan, Problem,
        ripple::paths::{Path, Ranked, paths},
    },
};

/// How a path orders its items.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    /// By requests × size within each level, and the highest level first: steps 1 and 3 of the paper.
    ByLevel,
    /// By requests alone, whatever the level.
    ByRequests,
}

/// A ranking table, with the bytes that come before each entry and after the last.
struct Table {
    candidates: Vec<Candidate>,
    offsets: Vec<u64>,
}

impl Table {
    fn new(mut candidates: Vec<Candidate>, catalog: &Catalog) -> Self {
        candidates.sort_by_cached_key(|candidate| rank(catalog, candidate));
        let ends = candidates.iter().scan(0, |sum, candidate| {
            *sum += candidate.bytes;
            Some(*sum)
        });
        Self { offsets: [0].into_iter().chain(ends).collect(), candidates }
    }
}

/// The authors cut utilities to whole numbers for sorting, and break ties by video, segment and level.
fn rank(catalog: &Catalog, candidate: &Candidate) -> (Reverse<u64>, u32, u32, u32) {
    let item = catalog.item(ItemId(candidate.item));
    (Reverse((candidate.utility + 1e-6) as u64), item.video, item.segment, item.level)
}

/// One forwarding path's part in the negotiation.
struct CachePath {
    edge: NodeId,
    /// The routers that have a cache, from the edge up.
    routers: Vec<NodeId>,
    /// By router, the bytes that the path may count on.
    volumes: Vec<u64>,
    /// The last one's items go nearest to the edge.
    tables: Vec<Table>,
    /// By table, how many of its items the path wants cached.
    heights: Vec<usize>,
    /// Whether a volume has been cut since the heights were worked out.
    stale: bool,
}

/// Lays the stacks out over the volumes, and moves on to the next volume at the first item that does not fit.
/// `place` is told each volume's position with a table and a range of its entries. Says whether all have found room.
fn lay_out(
    tables: &[Table],
    heights: &[usize],
    volumes: &[u64],
    mut place: impl FnMut(usize, &Table, Range<usize>),
) -> bool {
    let (mut position, mut used) = (0, 0);
    for (table, &height) in tables.iter().zip(heights).rev() {
        let mut first = 0;
        while first < height {
            let Some(volume) = volumes.get(position) else { return false };
            let limit = table.offsets[first] + (volume - used);
            let end = first + table.offsets[first + 1..=height].partition_point(|&offset| offset <= limit);
            place(position, table, first..end);
            used += table.offsets[end] - table.offsets[first];
            first = end;
            if first < height {
                (position, used) = (position + 1, 0);
            }
        }
    }
    true
}

impl CachePath {
    /// `one_request` is the rate that a single request amounts to.
    fn new(world: &World, path: &Path, order: Order, one_request: f64) -> Self {
        let catalog = &world.catalog;
        let routers =
            Vec::from_iter(path.routers().iter().copied().filter(|&node| world.capacity(node).0 > 0));
        let volumes = Vec::from_iter(routers.iter().map(|&node| world.capacity(node).0));
        let largest = volumes.iter().copied().max().unwrap_or(0);
        let candidate = |&Ranked { item, rate }: &Ranked| {
            let bytes = catalog.size(item).0;
            let weight =
                if order == Order::ByLevel { bytes as f64 / catalog.nominal_size(0).0 as f64 } else { 1.0 };
            // An item that fits no cache would block all that rank below it.
            (bytes <= largest).then_some(Candidate {
                item: item.0,
                bytes,
                utility: weight * rate / one_request,
            })
        };
        let table =
            |requests: &[Ranked]| Table::new(requests.iter().filter_map(candidate).collect(), catalog);
        let tables = match order {
            Order::ByLevel => path.tables.iter().map(|requests| table(requests)).collect(),
            Order::ByRequests => vec![table(&path.tables.concat())],
        };
        Self { edge: path.nodes[0], routers, volumes, tables, heights: Vec::new(), stale: true }
    }

    fn stack(&mut self) {
        if std::mem::take(&mut self.stale) {
            let tables = Vec::from_iter(self.tables.iter().map(|table| &table.candidates[..]));
            self.heights = push_and_pop(&tables, |heights, _| {
                lay_out(&self.tables, heights, &self.volumes, |_, _, _| {})
            });
        }
    }

    fn offer(&self, position: usize) -> Vec<Candidate> {
        let mut offer = Vec::new();
        lay_out(&self.tables, &self.heights, &self.volumes[..=position], |at, table, entries| {
            if at == position {
                offer.extend_from_slice(&table.candidates[entries]);
            }
        });
        offer
    }
}

/// A router with the paths that cross it, each with the router's position on that path.
type Crossing = (NodeId, Vec<(usize, usize)>);

/// On a tree, each router comes after all those below it.
fn from_edge_to_core(paths: &[CachePath]) -> Vec<Crossing> {
    let mut crossings: BTreeMap<NodeId, Vec<(usize, usize)>> = BTreeMap::new();
    for (index, path) in paths.iter().enumerate() {
        for (position, &router) in path.routers.iter().enumerate() {
            crossings.entry(router).or_default().push((index, position));
        }
    }
    let mut crossings = Vec::from_iter(crossings);
    crossings.sort_by_key(|(_, paths)| paths.iter().map(|&(_, position)| position).max());
    crossings
}

/// Steps 5 and 6 at one router. `held` has, by path, what this iteration has placed on it so far.
fn decide(
    world: &World,
    (router, crossing): &Crossing,
    paths: &mut [CachePath],
    held: &mut [FxHashMap<u32, usize>],
) -> FxHashSet<u32> {
    let offers = Vec::from_iter(crossing.iter().map(|&(path, position)| paths[path].offer(position)));
    let mut merged: FxHashMap<u32, Candidate> = FxHashMap::default();
    for (&(path, position), offer) in crossing.iter().zip(&offers) {
        for candidate in offer {
            let sum = merged.entry(candidate.item).or_insert(Candidate { utility: 0.0, ..*candidate });
            if held[path].get(&candidate.item).is_none_or(|&nearest| nearest > position) {
                sum.utility += candidate.utility;
            }
        }
    }
    let Table { candidates, offsets } = Table::new(merged.into_values().collect(), &world.catalog);
    let fitting = offsets[1..].partition_point(|&end| end <= world.capacity(*router).0);
    let kept = FxHashSet::from_iter(candidates[..fitting].iter().map(|candidate| candidate.item));
    for (&(index, position), offer) in crossing.iter().zip(&offers) {
        for &item in &kept {
            held[index]
                .entry(item)
                .and_modify(|nearest| *nearest = position.min(*nearest))
                .or_insert(position);
        }
        let path = &mut paths[index];
        let accepted = || offer.iter().filter(|candidate| kept.contains(&candidate.item));
        let bytes = accepted().map(|candidate| candidate.bytes).sum();
        // The viewers' own router refuses something only where several paths share it.
        let is_cut = *router != path.edge || accepted().count() < offer.len();
        if is_cut && bytes < path.volumes[position] {
            (path.volumes[position], path.stale) = (bytes, true);
        }
    }
    kept
}

/// Counts are whole, so the least rate that was measured is that of one request.
fn one_request(demand: &Demand) -> f64 {
    demand.rows().flat_map(|(_, rates)| rates.asked()).map(|(_, rate)| rate).fold(f64::INFINITY, f64::min)
}

pub fn plan(problem: &Problem<'_>, order: Order) -> Plan {
    let (world, demand) = (problem.world, problem.demand.fetches(&problem.world.catalog));
    let (routes, one_request) = (paths(world, &demand), one_request(&demand));
    let mut paths = Vec::from_iter(routes.iter().map(|path| CachePath::new(world, path, order, one_request)));
    let crossings = from_edge_to_core(&paths);
    let mut iterations = 0;
    // Volumes only shrink, so this ends.
    loop {
        iterations += 1;
        paths.iter_mut().for_each(CachePath::stack);
        let mut held = vec![FxHashMap::default(); paths.len()];
        let kept =
            Vec::from_iter(crossings.iter().map(|router| decide(world, router, &mut paths, &mut held)));
        let goes_on = paths.iter().any(|path| path.stale);
        if goes_on && !(problem.out_of_time)() {
            continue;
        }
        let mut placement = Placement::default();
        for ((router, _), items) in crossings.iter().zip(kept) {
            items.into_iter().for_each(|item| placement.insert(*router, ItemId(item)));
        }
        let plan = if problem.is_shown {
            Nominator::assess(&Nominator::all(world, &routes), world, placement, iterations)
        } else {
            Plan { placement, ..Plan::default() }
        };
        return Plan { timed_out: goes_on, ..plan };
    }
}
