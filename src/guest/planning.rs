//! Planning for a user's network: when, over which names, and fetching what a plan lacks.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use super::{Action, Guest, Timer};
use crate::{
    Result,
    model::{Bytes, Deliveries, Demand, Fill, ItemId, NodeId, Placement, Seconds, World},
    network::Counts,
    schemes::{Planner, Problem},
};

/// Without a period, the first plan comes this long after the first request, and each wait is twice the
/// last, up to the longest. So a run of one second gets plans, and a run of an hour is not all planning.
const FIRST_WAIT: f64 = 0.25;
const LONGEST_WAIT: f64 = 60.0;
/// A planner is shown the most asked titles, up to so many times the caches' room.
const SHOWN: f64 = 3.0;
/// The same for one that must find a place for all that it is shown.
const SHOWN_TO_HOLD: f64 = 0.5;
const MOST_TITLES: usize = 50_000;
/// The packets that a cache fetches at once.
const FILL_WINDOW: usize = 2;

pub struct Planning {
    pub planner: Box<dyn Planner>,
    pub counts: Counts,
    /// Before the next plan. `None` until the first request.
    wait: Option<f64>,
    /// By cache, the packets still to fetch, and how many are on their way.
    fills: BTreeMap<NodeId, (VecDeque<u64>, usize)>,
    pub plans: u32,
}

/// What a planner is shown: a world of the titles that are worth a place, renumbered.
struct Excerpt {
    world: World,
    demand: Demand,
    /// By the excerpt's item, the library's.
    items: Vec<ItemId>,
    /// The bytes that a packet counts for, if the stores count packets.
    unit: Option<u64>,
}

impl Planning {
    pub fn new(planner: Box<dyn Planner>, half_life: Option<Seconds>) -> Self {
        Self { planner, counts: Counts::new(half_life), wait: None, fills: BTreeMap::new(), plans: 0 }
    }

    pub fn stop_fills(&mut self) {
        self.fills.clear();
    }
}

impl Guest {
    pub(super) fn count_request(&mut self, edge: NodeId, item: ItemId) {
        self.library.on_request(item);
        let Some(planning) = &mut self.planning else { return };
        planning.counts.add(self.now, edge, item);
        if planning.wait.is_none() {
            let wait =
                *planning.wait.insert(self.world.planning.period.map_or(FIRST_WAIT, |period| period.0));
            self.timers.add(self.now + wait, Timer::Plan);
        }
    }

    /// What has been asked for only once is left to the rule for spare room, if there is one.
    fn excerpt(&mut self) -> Result<Option<Excerpt>> {
        self.size_caches();
        let Some(planning) = &mut self.planning else { return Ok(None) };
        let library = &self.library;
        let unit = self.shelves.rooms().all(|room| !room.in_bytes).then(|| library.mean_bytes());
        let packets = |item: ItemId| library.entry(item).packets.len() as u64;
        let size = |item: ItemId| unit.map_or(library.entry(item).bytes, |unit| unit * packets(item));
        let once = u64::from(self.world.planning.spare.is_some());
        let again =
            |item: ItemId| packets(item) > 0 && u64::from(library.entry(item).asked) > once * packets(item);
        let mut rates: Vec<(NodeId, ItemId, f64)> = planning
            .counts
            .rates(self.now)
            .filter(|&(_, item, _)| again(item) && library.is_published(item))
            .collect();
        rates.sort_unstable_by_key(|&(edge, item, _)| (item, edge));
        let title = |same: &[(NodeId, ItemId, f64)]| {
            let video = library.video(same[0].1);
            let bytes: u64 = library.items(video).map(size).sum();
            (same.iter().map(|&(.., rate)| rate).sum::<f64>() / bytes as f64, video, bytes)
        };
        let mut titles: Vec<_> =
            rates.chunk_by(|a, b| library.video(a.1) == library.video(b.1)).map(title).collect();
        titles.sort_by(|a, b| b.0.total_cmp(&a.0));
        let shown = if planning.planner.holds_everything() {
            SHOWN_TO_HOLD
        } else {
            SHOWN * f64::from(self.world.catalog.levels())
        };
        let mut room = shown * self.world.capacities.iter().map(|capacity| capacity.0 as f64).sum::<f64>();
        let fits = |&(.., bytes): &(f64, u32, u64)| {
            room -= bytes as f64;
            room >= 0.0
        };
        let videos: Vec<u32> =
            titles.into_iter().take(MOST_TITLES).take_while(fits).map(|(_, video, _)| video).collect();
        if videos.is_empty() {
            return Ok(None);
        }
        let items: Vec<ItemId> = videos.iter().flat_map(|&video| library.items(video)).collect();
        let mut sizes = items.iter().map(|&item| Bytes(size(item).max(1)));
        let catalog = self.settings.catalog(videos.len())?.with_sizes(|_| sizes.next().unwrap_or(Bytes(1)));
        let mut world = World { catalog, on_offer: 0..videos.len() as u32, ..self.world.clone() };
        world.published.get_or_insert_default().groups =
            videos.iter().map(|&video| self.world.video_group(video)).collect();
        let places: FxHashMap<ItemId, ItemId> = items.iter().copied().zip((0..).map(ItemId)).collect();
        let mut demand = Demand::new(&world.catalog);
        for (edge, item, rate) in rates {
            places
                .get(&item)
                .into_iter()
                .for_each(|&place| demand.add(edge, place, rate / packets(item) as f64));
        }
        Ok(Some(Excerpt { world, demand, items, unit }))
    }

    pub(super) fn replan(&mut self) -> Result<()> {
        let mut settled = false;
        if let (Some(excerpt), Some(planning)) = (self.excerpt()?, &mut self.planning) {
            let Excerpt { world, demand, items, unit } = &excerpt;
            let problem = Problem {
                is_shown: false,
                world,
                demand,
                deliveries: &Deliveries::new(),
                seed: self.seed,
                out_of_time: &|| false,
            };
            let mut plan = problem.solve(planning.planner.as_mut())?;
            (settled, planning.plans) = (plan.settled, planning.plans + 1);
            let mut planned = Placement::default();
            for node in world.caches() {
                plan.placement.items(node).for_each(|item| planned.insert(node, items[item.index()]));
            }
            self.shelves.planned = planned.clone();
            for node in world.caches() {
                let unit =
                    if self.shelves.room(node).is_some_and(|room| room.in_bytes) { Some(1) } else { *unit };
                let limit = plan.capacity(world, node).0 / unit.unwrap_or(self.library.mean_bytes());
                self.follow(node, plan.pooled.then_some(limit));
            }
            plan.placement = planned;
            self.with_runner(None, |runner, scene| runner.on_plan(scene, &plan));
        }
        if let Some(planning) = self.planning.as_mut().filter(|_| !settled) {
            let doubled = (2.0 * planning.wait.unwrap_or(FIRST_WAIT)).min(LONGEST_WAIT);
            let wait = *planning.wait.insert(self.world.planning.period.map_or(doubled, |period| period.0));
            self.timers.add(self.now + wait, Timer::Plan);
        }
        Ok(())
    }

    fn follow(&mut self, node: NodeId, limit: Option<u64>) {
        self.shelves.follow(&mut self.library, node, limit);
        self.order_evictions(node);
        if self.world.planning.spare.is_none() {
            self.shelves.drop_spare(&mut self.library, node);
            self.order_evictions(node);
        }
        if let Some(planning) = self.planning.as_mut().filter(|_| self.world.planning.fill == Fill::Fetch) {
            // The excerpt had the most asked first, but the placement has the library's order.
            let mut items: Vec<_> =
                self.shelves.planned.items(node).map(|item| self.library.entry(item)).collect();
            items.sort_by_key(|entry| std::cmp::Reverse(entry.asked as usize / entry.packets.len().max(1)));
            planning.fills.entry(node).or_default().0 =
                items.into_iter().flat_map(|entry| entry.packets.clone()).collect();
            self.fill(node);
        }
    }

    /// They go ahead of all else, so that the host's store is in step before any packet moves.
    fn order_evictions(&mut self, node: NodeId) {
        self.shelves.evicted.iter().for_each(|&key| self.actions.push_front(Action::Evict(node, key)));
    }

    fn fill(&mut self, node: NodeId) -> Option<()> {
        loop {
            let (queue, running) =
                self.planning.as_mut()?.fills.get_mut(&node).filter(|(_, running)| *running < FILL_WINDOW)?;
            let key = queue.pop_front()?;
            if let Some(packet) = self.library.packet(key).filter(|_| !self.shelves.holds(node, key)) {
                *running += 1;
                let (item, name) = (packet.item, packet.name.clone());
                let nonce = self.open_fill(node, key, item);
                self.actions.push_back(Action::Fetch { node, name, nonce });
            }
        }
    }

    /// One has arrived or been given up.
    pub(super) fn end_fill(&mut self, node: NodeId) -> Option<()> {
        let running = &mut self.planning.as_mut()?.fills.get_mut(&node)?.1;
        *running = running.saturating_sub(1);
        self.fill(node)
    }
}
