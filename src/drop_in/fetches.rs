//! The Interests that a scheme sends for itself, so that a Content Store gets a packet that does not pass by.

use rand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Action, DropIn, SeenName,
    flights::{Purpose, Terms},
    requests::Interest,
    steering::ANY_ROUTE,
};
use crate::{
    control::ControlPlane,
    model::{Hop, ItemId, NodeId},
    schemes::{Command, Route},
};

/// The number of planned packets that a cache fetches at once.
const FILL_WINDOW: usize = 2;
/// The seconds after which a fill that gave way to the program's traffic is tried again.
const FILL_PAUSE: f64 = 0.25;

/// The state of the fills under `fill=fetch`.
#[derive(Default)]
pub struct Fills {
    /// For each cache, the number of packets that it is fetching.
    running: FxHashMap<NodeId, usize>,
    /// The packets that each cache has asked for since the last plan. A producer may never answer, so a cache
    /// asks for a packet only once under each plan.
    pub tried: FxHashSet<(NodeId, u64)>,
    /// When the fills that had to give way are tried again.
    pub resume_at: Option<f64>,
}

impl Fills {
    pub fn has_room(&self, node: NodeId) -> bool {
        self.running.get(&node).is_none_or(|&running| running < FILL_WINDOW)
    }
}

impl DropIn {
    /// The first packet of a planned item that a cache has still to ask for.
    pub(super) fn next_packet(&self, node: NodeId, item: ItemId) -> Option<u64> {
        let packets = self.names.entry(item).packets.iter().copied();
        let mut planned = packets.filter(|_| self.stores.planned.holds(node, item));
        planned.find(|&key| !self.can_answer(node, item, key) && !self.fills.tried.contains(&(node, key)))
    }

    fn can_answer(&self, node: NodeId, item: ItemId, key: u64) -> bool {
        self.stores.can_answer(node, self.names.entry(item), key, self.now)
    }

    /// Fetches the next packet of a planned item. Returns false if the fill must give way for now.
    pub(super) fn fill_packet(&mut self, node: NodeId, item: ItemId) -> bool {
        let Some(key) = self.next_packet(node, item) else { return false };
        if !self.has_room_to_fetch(node, item, &[]) {
            self.fills.resume_at.get_or_insert(self.now + FILL_PAUSE);
            return false;
        }
        self.fills.tried.insert((node, key));
        if self.fetch_known(node, item, key, Vec::new(), Purpose::Fill) {
            *self.fills.running.entry(node).or_default() += 1;
        }
        true
    }

    /// Called when a fill has arrived or was abandoned.
    pub(super) fn end_fill(&mut self, node: NodeId) {
        if let Some(running) = self.fills.running.get_mut(&node) {
            *running = running.saturating_sub(1);
            self.fill(node);
        }
    }

    /// Carries out a protocol's fetch, of each packet of the item that has been seen.
    pub(super) fn fetch_item(&mut self, node: NodeId, item: ItemId, path: &[Hop]) {
        for key in self.names.entry(item).packets.clone() {
            if self.may_fetch(node, item, key, path) {
                self.fetch_known(node, item, key, path.to_vec(), Purpose::Fetch);
            }
        }
    }

    /// Carries out the protocol's fetches of the packet that is being asked for, which no store may have seen.
    pub(super) fn fetch_asked(&mut self, item: ItemId, interest: &Interest<'_>) {
        let (key, terms) = (interest.seen.key, interest.terms);
        for command in std::mem::take(&mut self.control.runner.commands) {
            match command {
                Command::Fetch(node, wanted, path) if wanted == item => {
                    // An Interest that no Data has answered may be a command or a sync message.
                    let is_content = self.names.packet(key).is_some() && !terms.must_be_fresh;
                    let flight = self.flights.of(key).last();
                    let is_harmless = !terms.has_parameters
                        && flight.is_some_and(|flight| self.may_choose_producer(flight));
                    let has_scope = terms.max_hops >= ANY_ROUTE;
                    if (is_content || is_harmless) && has_scope && self.may_fetch(node, item, key, &path) {
                        self.send_fetch(node, item, interest, path, Purpose::Fetch);
                    }
                }
                other => self.control.runner.commands.push(other),
            }
        }
    }

    fn may_fetch(&self, node: NodeId, item: ItemId, key: u64, path: &[Hop]) -> bool {
        self.survey.takes_part(node)
            && !self.survey.is_beyond_reach(&self.world, node)
            && !self.can_answer(node, item, key)
            && self.flights.of(key).iter().all(|flight| flight.request.edge != node)
            && self.has_room_to_fetch(node, item, path)
    }

    /// An empty path stands for the FIB's route.
    fn has_room_to_fetch(&self, node: NodeId, item: ItemId, path: &[Hop]) -> bool {
        let fib = path.is_empty().then(|| self.world.origin_route(node, self.names.video(item))).flatten();
        self.loads.has_room(&self.world, self.now, fib.as_deref().unwrap_or(path))
    }

    /// Repeats the Interest that has brought a packet before. Returns false if the packet has been forgotten.
    fn fetch_known(
        &mut self,
        node: NodeId,
        item: ItemId,
        key: u64,
        path: Vec<Hop>,
        purpose: Purpose,
    ) -> bool {
        let Some(packet) = self.names.packet(key) else { return false };
        let (name, wire) = (packet.name.clone(), packet.interest.clone());
        let terms = Terms { must_be_fresh: self.names.entry(item).wants_fresh, ..Terms::default() };
        let plain = Interest::plain(SeenName { key, name: &name }, None, 0);
        self.send_fetch(node, item, &Interest { terms, wire: wire.as_deref(), ..plain }, path, purpose);
        true
    }

    fn send_fetch(
        &mut self,
        node: NodeId,
        item: ItemId,
        like: &Interest<'_>,
        path: Vec<Hop>,
        purpose: Purpose,
    ) {
        // Nobody waits for a fetch, so it needs no deadline.
        let (nonce, terms) = (self.random.random(), Terms { lifetime: f64::INFINITY, ..like.terms });
        let request =
            self.add_flight(node, item, &Interest { nonce, terms, face: u64::MAX - 1, ..*like }, purpose);
        self.set_route(like.seen.key, request.transfer, Route::Path(path));
        self.effect.fetches += u64::from(self.now >= self.world.warmup.0);
        self.actions.push_back(match like.wire {
            Some(wire) => Action::Repeat { node, interest: wire.into(), nonce },
            None => Action::Fetch { node, name: like.seen.name.into(), nonce },
        });
    }
}
