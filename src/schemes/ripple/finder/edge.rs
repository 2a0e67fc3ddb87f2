//! What a viewers' router works out for one of its paths: steps 1, 3 and 4.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::{
    model::{Bytes, Catalog, ItemId, NodeId, Placement, World},
    schemes::{
        Plan,
        ripple::paths::{Path, Ranked},
    },
    solve::fractional_knapsack,
};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Candidate {
    pub item: u32,
    pub bytes: u64,
    /// Eq. 12.
    pub utility: f64,
}

pub struct Nominator {
    pub edge: NodeId,
    /// The routers of the path that have a cache, from the edge up.
    pub routers: Vec<NodeId>,
    /// By level, the highest utility first.
    tables: Arc<Vec<Vec<Candidate>>>,
    /// By router, the room that the path may count on, once that router has said.
    volumes: Vec<Option<Bytes>>,
    /// Whether a volume has changed since it last nominated.
    stale: bool,
    /// By router, what it last nominated.
    offers: Vec<Vec<Candidate>>,
}

/// Step 1 for one level.
fn ranking_table(catalog: &Catalog, requests: &[Ranked]) -> Vec<Candidate> {
    let base = catalog.nominal_size(0).0 as f64;
    let candidate = |&Ranked { item, rate }: &Ranked| {
        let size = catalog.size(item);
        Candidate { item: item.0, bytes: size.0, utility: size.0 as f64 / base * rate }
    };
    let mut table: Vec<Candidate> = requests.iter().map(candidate).collect();
    table.sort_by(|a, b| b.utility.total_cmp(&a.utility));
    table
}

/// Step 3, with the path's caches taken as one store.
pub fn stack_heights(tables: &[Vec<Candidate>], capacity: Bytes) -> Vec<usize> {
    push_and_pop(&Vec::from_iter(tables.iter().map(Vec::as_slice)), |_, stacked| stacked <= capacity)
}

/// Step 3. A stack is always the head of its level's table, so its height describes it. Of equal utilities, the
/// lower level is popped. `fits` is asked with the heights and the bytes of all the stacks.
pub fn push_and_pop(tables: &[&[Candidate]], fits: impl Fn(&[usize], Bytes) -> bool) -> Vec<usize> {
    let mut heights = vec![0; tables.len()];
    let mut stacked = Bytes(0);
    for filling in (0..tables.len()).rev() {
        let mut complete = false;
        while !complete && heights[filling] < tables[filling].len() {
            stacked += Bytes(tables[filling][heights[filling]].bytes);
            heights[filling] += 1;
            while !fits(&heights, stacked) {
                let tops = (filling..tables.len())
                    .filter_map(|level| Some((level, tables[level][..heights[level]].last()?)));
                let Some((level, top)) = tops.min_by(|a, b| a.1.utility.total_cmp(&b.1.utility)) else {
                    break;
                };
                stacked -= Bytes(top.bytes);
                heights[level] -= 1;
                complete |= level == filling;
            }
        }
    }
    heights
}

impl Nominator {
    /// One for each path. They share their tables where the paths do.
    pub fn all(world: &World, paths: &[Path]) -> Vec<Self> {
        let mut known = FxHashMap::default();
        let nominator = |path: &Path| {
            let tables = || {
                Arc::new(Vec::from_iter(path.tables.iter().map(|table| ranking_table(&world.catalog, table))))
            };
            Self::new(world, path, known.entry(Arc::as_ptr(&path.tables)).or_insert_with(tables).clone())
        };
        paths.iter().map(nominator).collect()
    }

    fn new(world: &World, path: &Path, tables: Arc<Vec<Vec<Candidate>>>) -> Self {
        let routers = path.routers().iter().copied().filter(|&node| world.capacity(node) > Bytes(0));
        let routers = Vec::from_iter(routers);
        Self {
            edge: path.nodes[0],
            tables,
            volumes: vec![None; routers.len()],
            stale: false,
            offers: vec![Vec::new(); routers.len()],
            routers,
        }
    }

    /// A router has said what room the path has there. That only ever shrinks, so the steps end.
    pub fn on_volume(&mut self, router: NodeId, volume: Bytes) {
        let own = self.routers.iter().zip(&mut self.volumes).filter(|(own, _)| **own == router);
        for (_, known) in own.filter(|(_, known)| known.is_none_or(|known| volume < known)) {
            (*known, self.stale) = (Some(volume), true);
        }
    }

    /// The end of step 2. An item that fits no cache would take up room in the stacks and never get a place.
    pub fn drop_oversized(&mut self) {
        let largest = self.room().into_iter().max().unwrap_or_default();
        let fits = |candidate: &Candidate| candidate.bytes <= largest.0;
        if !self.tables.iter().flatten().all(fits) {
            Arc::make_mut(&mut self.tables).iter_mut().for_each(|table| table.retain(fits));
        }
    }

    fn room(&self) -> Vec<Bytes> {
        self.volumes.iter().map(|volume| volume.unwrap_or_default()).collect()
    }

    /// Step 4: the candidate tables that are new, each with its router. A router that has been passed takes
    /// nothing more, so no level ends up nearer the edge than a higher one.
    pub fn nominate(&mut self) -> Vec<(NodeId, Vec<Candidate>)> {
        if !std::mem::take(&mut self.stale) {
            return Vec::new();
        }
        let (mut room, mut reached) = (self.room(), 0);
        let stacks = self.tables.iter().zip(stack_heights(&self.tables, room.iter().copied().sum()));
        let mut offers = vec![Vec::new(); self.routers.len()];
        for candidate in stacks.rev().flat_map(|(table, height)| &table[..height]) {
            if let Some(position) =
                (reached..room.len()).find(|&position| candidate.bytes <= room[position].0)
            {
                room[position] -= Bytes(candidate.bytes);
                offers[position].push(*candidate);
                reached = position;
            }
        }
        let before = std::mem::replace(&mut self.offers, offers);
        let new =
            self.routers.iter().zip(&self.offers).zip(before).filter(|((_, now), before)| *now != before);
        new.map(|((&router, table), _)| (router, table.clone())).collect()
    }

    /// The plan of this placement, with its objective and bound over these paths.
    pub fn assess(paths: &[Self], world: &World, placement: Placement, iterations: u32) -> Plan {
        Plan {
            objective: paths.iter().map(|path| path.utility_of(&placement)).sum(),
            bound: Some(paths.iter().map(|path| path.most_utility(world)).sum()),
            details: [("iterations".to_owned(), iterations.into())].into_iter().collect(),
            placement,
            ..Plan::default()
        }
    }

    /// The utility of the requests that some cache on the path answers.
    fn utility_of(&self, placement: &Placement) -> f64 {
        let cached = |item| self.routers.iter().any(|&router| placement.holds(router, ItemId(item)));
        self.tables.iter().flatten().filter(|entry| cached(entry.item)).map(|entry| entry.utility).sum()
    }

    /// What the path could have with all its caches to itself.
    fn most_utility(&self, world: &World) -> f64 {
        let items = self.tables.iter().flatten().map(|entry| (entry.utility, entry.bytes as f64));
        let room: Bytes = self.routers.iter().map(|&router| world.capacity(router)).sum();
        fractional_knapsack(items.collect(), room.0 as f64)
    }
}
