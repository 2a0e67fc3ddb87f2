//! How a scenario's network counts for `--detail`.
//!
//! A request and its bytes are counted when its last byte arrives, as in the run's metrics, so that the tables add up
//! to those. Its bytes are then spread over the steps in which it was under way.

use rustc_hash::FxHashMap;

use super::{Network, Transfer, journal::Turnover, transfers::Way};
use crate::{
    detail::{Clock, Detail, Load, Lookup, Outlet, Place, Title},
    model::{Hop, ItemId, LinkId, NodeId, Source, TransferId, World},
};

/// The name of the place that stands for all viewers' devices, as the other end of control messages.
const VIEWERS: &str = "viewers";

pub struct Recorder {
    pub detail: Detail,
    /// The time in which the bytes that are being counted were carried.
    period: (f64, f64),
    /// The hops between routers by which segments came, as their requests took them. Way 0 has none.
    pub ways: Vec<Way<Hop>>,
    way_numbers: FxHashMap<Way<Hop>, u32>,
    /// The ways of the transfers that others have merged with.
    shared_ways: FxHashMap<TransferId, u32>,
    /// By link between routers, the time up to which its capacity has been counted.
    counted_until: Vec<f64>,
    /// The directions of the links between the viewers and a router, by the places of their ends.
    access_directions: FxHashMap<[u32; 2], usize>,
}

fn title(world: &World, item: ItemId) -> Title {
    let item = world.catalog.item(item);
    Title { video: item.video, level: item.level }
}

impl Recorder {
    fn new(world: &World, clock: Clock) -> Self {
        let (topology, mut detail) = (&world.topology, Detail::new(clock));
        let place = |node: NodeId| Place {
            name: topology.name(node).to_owned(),
            origin: world.origins.contains(&node),
            position: topology.nodes()[node.index()].position,
            capacity_bytes: world.capacity(node).0,
            has_cache: world.capacity(node).0 > 0,
        };
        detail.places = topology.routers().map(place).collect();
        let hops = (0..2 * topology.router_links().len() as u32).map(Hop);
        detail.loads.directions = hops.map(|hop| [topology.from(hop).0, topology.to(hop).0]).collect();
        Self {
            detail,
            period: (0.0, 0.0),
            ways: vec![Way::new()],
            way_numbers: FxHashMap::from_iter([(Way::new(), 0)]),
            shared_ways: FxHashMap::default(),
            counted_until: vec![0.0; topology.router_links().len()],
            access_directions: FxHashMap::default(),
        }
    }

    /// What ends after the warm-up counts wholly after it.
    pub fn set_period(&mut self, now: f64, from: f64, to: f64) {
        let earliest = if now >= self.detail.clock.warmup { self.detail.clock.warmup } else { 0.0 };
        self.period = (from.min(to).max(earliest), to.max(earliest));
    }

    /// Bytes have come over the reverse of these hops.
    pub fn carry(&mut self, bytes: f64, hops: &[Hop], kind: impl Fn(&mut Load) -> &mut f64) {
        let ((from, to), Detail { clock, loads, .. }) = (self.period, &mut self.detail);
        let first = if from >= clock.start() { clock.ends.len() } else { clock.step_at(from) };
        for step in first..=clock.ends.len() {
            let end = clock.ends.get(step).map_or(to, |end| end.min(to));
            let share = if to > from { (end - from.max(clock.start_of(step))) / (to - from) } else { 1.0 };
            let loads = loads.of_step(step);
            for hop in hops.iter().filter(|hop| hop.link().index() < self.counted_until.len()) {
                *kind(&mut loads[hop.reverse().index()]) += share * bytes;
            }
            if end >= to {
                break;
            }
        }
    }

    /// Called before a link's rate changes, and at the end of each step.
    pub fn count_capacity(&mut self, world: &World, now: f64, link: LinkId) {
        let Some(since) = self.counted_until.get_mut(link.index()) else { return };
        let (state, loads) =
            (world.topology.link(link.forward()), self.detail.loads.of_step(self.detail.clock.ends.len()));
        for hop in [link.forward(), link.forward().reverse()] {
            loads[hop.index()].capacity_bytes += state.carries(*since, now) / 8.0;
            loads[hop.index()].is_down = !state.up;
        }
        *since = now;
    }

    /// A viewer's request has been answered, mostly by `server` after these routers. Returns the number of its way.
    pub fn on_request(
        &mut self,
        world: &World,
        transfer: &Transfer,
        source: Source,
        routers: &[NodeId],
    ) -> u32 {
        let title = title(world, transfer.request.item);
        for (depth, &node) in routers.iter().enumerate() {
            if self.detail.places[node.index()].has_cache {
                let lookup = match source {
                    Source::Cache | Source::Transcoded if depth + 1 == routers.len() => Lookup::Hit,
                    Source::Merged if depth + 1 == routers.len() => Lookup::Merged,
                    _ => Lookup::Miss,
                };
                self.detail.caches.on_request(node.index(), title, lookup);
            }
        }
        self.note_way(world, transfer)
    }

    /// The way of a merged request goes on along that of the transfer that it joined, which has just ended.
    pub fn note_way(&mut self, world: &World, transfer: &Transfer) -> u32 {
        let mut way = Way::from_slice(transfer.passed_hops());
        if let Some(&leaders) = transfer.merge.and_then(|merge| self.shared_ways.get(&merge.leader)) {
            let router = world.topology.to(transfer.own_hops()[transfer.own_hops().len() - 1]);
            way.extend(
                self.ways[leaders as usize]
                    .iter()
                    .copied()
                    .skip_while(|&hop| world.topology.from(hop) != router),
            );
        }
        let number = *self.way_numbers.entry(way).or_insert_with_key(|way| {
            self.ways.push(way.clone());
            self.ways.len() as u32 - 1
        });
        self.shared_ways.extend(transfer.is_shared.then_some((transfer.request.transfer, number)));
        number
    }

    /// Control messages have gone this way.
    fn count_control(&mut self, world: &World, hop: Hop, bytes: f64) {
        let (topology, Detail { clock, loads, places, .. }) = (&world.topology, &mut self.detail);
        let mut direction = hop.index();
        if hop.link().index() >= self.counted_until.len() {
            places.resize(topology.router_count() + 1, Place { name: VIEWERS.into(), ..Place::default() });
            let ends =
                [topology.from(hop), topology.to(hop)].map(|node| node.0.min(topology.router_count() as u32));
            direction = *self.access_directions.entry(ends).or_insert_with(|| {
                loads.directions.push(ends);
                loads.directions.len() - 1
            });
        }
        loads.of_step(clock.ends.len())[direction].control_bytes += bytes;
    }
}

impl Network {
    /// At time zero.
    pub fn keep_detail(&mut self, clock: Clock, outlet: Outlet) {
        let mut recorder = Recorder::new(&self.world, clock);
        recorder.detail.outlet = outlet;
        recorder.detail.caches.knows_contents = !self.stores.in_host;
        self.traffic.recorder = Some(Box::new(recorder));
        self.control.runner.bytes_by_hop = Some(vec![0.0; 2 * self.world.topology.links().len()]);
        self.stores.keep_journal();
    }

    /// Ends the steps that are due by this time. Nothing has happened since they were.
    #[cold]
    pub(super) fn end_steps(&mut self, now: f64) {
        while let Some(due) =
            self.traffic.recorder.as_ref().map(|recorder| recorder.detail.clock.due).filter(|&due| due <= now)
        {
            self.end_step(due);
        }
    }

    fn end_step(&mut self, now: f64) {
        let (world, Some(recorder)) = (&self.world, &mut self.traffic.recorder) else { return };
        for (router, entries) in self.stores.journal.entries.iter_mut().flatten().enumerate() {
            // A plan that divides the room anew may give some to a router that had none.
            recorder.detail.places[router].has_cache |= !entries.is_empty();
            for (item, turnover) in entries.drain(..) {
                let (counts, size) =
                    (recorder.detail.caches.at(router, title(world, item)), world.catalog.size(item).0);
                (counts.held_items, counts.held_bytes) = match turnover {
                    Turnover::Stored => (counts.held_items + 1, counts.held_bytes + size),
                    Turnover::Evicted | Turnover::Lost => (counts.held_items - 1, counts.held_bytes - size),
                };
                counts.evictions += u32::from(turnover == Turnover::Evicted);
            }
        }
        (0..world.topology.router_links().len() as u32)
            .for_each(|link| recorder.count_capacity(world, now, LinkId(link)));

        let Some(by_hop) = self.control.runner.bytes_by_hop_until(world, now) else { return };
        for (hop, bytes) in (0..).map(Hop).zip(by_hop).filter(|(_, bytes)| **bytes > 0.0) {
            recorder.count_control(world, hop, std::mem::take(bytes));
        }
        recorder.detail.end_step(now);
    }

    /// Ends the last step and the recording.
    pub fn take_recorder(&mut self) -> Option<Box<Recorder>> {
        self.end_step(self.now);
        self.traffic.recorder.take()
    }
}
