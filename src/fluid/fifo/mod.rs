//! Whole segments over FIFO links: how the fluid host runs a scenario with `packets.whole_segments`.
//!
//! A segment is one Data packet. Each direction of a link sends one packet at a time, in order and without loss, and
//! a router has all of a segment before it sends any. Each router has a pending Interest table (PIT), in which
//! requests merge until the segment gets there.

mod requests;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use self::requests::{Ask, Requests};
use super::messages::Messages;
use crate::{
    Result,
    control::ControlPlane,
    engine::Engine,
    model::{Bytes, Hop, ItemId, LinkId, NodeId, Timers, TransferId},
    network::{Action, Answer},
};

/// A Data packet's name and headers, and the Interest that asked for it, which then needs no time of its own. Small as
/// that is, it keeps five idle links of 20 Mbps just under 4 Mbps, where a player may have a threshold.
const OVERHEAD_BITS: f64 = 8.0 * (55.0 + 45.0);

#[derive(Clone, Copy)]
enum Packet {
    Interest(TransferId, ItemId),
    Data(ItemId),
    /// Data that was being sent to a viewer when it moved.
    Lost,
}

enum Event {
    /// The Data at the head of this hop's queue has been sent.
    Sent(Hop),
    /// A packet has come to the end of this hop.
    Arrival(Hop, Packet),
    /// A router has transcoded an item.
    Ready(NodeId, ItemId),
}

#[derive(Default)]
struct PitEntry {
    /// The hops by which Interests came.
    downstream: SmallVec<[Hop; 2]>,
    /// The hops on which they were sent on.
    upstream: SmallVec<[Hop; 2]>,
    expiry: f64,
}

pub struct Host<'a> {
    engine: &'a mut Engine,
    requests: Requests,
    events: Timers<Event>,
    messages: Messages,
    /// By hop. The head is a Data packet that is being sent, and Interests wait behind it like any other packet.
    queues: Vec<VecDeque<Packet>>,
    pit: FxHashMap<(NodeId, ItemId), PitEntry>,
}

impl<'a> Host<'a> {
    pub fn new(engine: &'a mut Engine) -> Result<Self> {
        if engine.host_caches() {
            return Err(super::no_host_stores());
        }
        engine.network.with_protocol(|protocol, context| protocol.on_ideal_messages(context, true));
        let (events, queues) =
            (Timers::default(), vec![VecDeque::new(); 2 * engine.world().topology.links().len()]);
        let (requests, pit) = (Requests::default(), FxHashMap::default());
        Ok(Self { engine, requests, messages: Messages::beside(&events), events, queues, pit })
    }

    /// `watch` is told now and then what share of the time has gone by.
    pub fn run(&mut self, until: f64, watch: &mut dyn FnMut(f64)) -> Result<()> {
        let mut steps = 0u16;
        loop {
            self.carry_out();
            let own = self.events.next().min(self.messages.rank().0).min(self.requests.next_wake());
            let next = self.engine.next_wake().min(own);
            self.engine.advance(next.min(until))?;
            if next >= until {
                return Ok(());
            }
            self.requests.advance(&self.engine.network);
            if self.messages.rank() < self.events.rank() {
                self.messages.deliver(&mut self.engine.network, next);
            } else if let Some(event) = self.events.pop_due(next) {
                self.on_event(event);
            }
            steps = steps.wrapping_add(1);
            if steps == 0 {
                watch(next / until);
            }
        }
    }

    /// For another host to go on from: the transfers in progress, which must be asked for again. Control messages
    /// that are under way arrive at once.
    pub fn hand_over(mut self) -> Vec<(TransferId, f64)> {
        while self.messages.deliver(&mut self.engine.network, f64::MAX) {}
        self.engine.network.with_protocol(|protocol, context| protocol.on_ideal_messages(context, false));
        let mut transfers = Vec::from_iter(self.requests.transfers());
        transfers.sort_unstable();
        transfers.into_iter().map(|id| (id, 0.0)).collect()
    }

    fn carry_out(&mut self) {
        while self.engine.next_notice().is_some() {}
        loop {
            if let Some(Ask { transfer, node, item, attempt }) = self.requests.asks.pop_front() {
                match self.engine.network.transfer(transfer) {
                    Some(own) if own.is_viewers() => {
                        self.send(own.trail[0], Packet::Interest(transfer, item))
                    }
                    Some(_) => self.on_own_interest(node, transfer, item, attempt > 1),
                    None => {}
                }
                continue;
            }
            if !self.engine.network.has_actions() {
                return;
            }
            match self.engine.network.next_action() {
                Some(Action::Start(id) | Action::Repeat(id)) => self.requests.ask(&self.engine.network, id),
                Some(Action::Abort(id)) => {
                    self.requests.forget(id);
                    self.engine.network.on_interrupted(id, Bytes(0), &[]);
                }
                // The Data may be on its way. If it is not, the next Interest finds the new way.
                Some(Action::Restart(id)) => _ = self.engine.network.on_interrupted(id, Bytes(0), &[]),
                Some(Action::LinkChanged(link)) => self.on_link_change(link),
                Some(Action::Send(query)) => self.messages.send(&mut self.engine.network, query),
                _ => {}
            }
        }
    }

    /// An access link changes only when its viewer moves. What the old router was sending is then lost.
    fn on_link_change(&mut self, link: LinkId) {
        if link.index() >= self.engine.world().topology.router_links().len() {
            let queue = &mut self.queues[link.forward().reverse().index()];
            queue.truncate(1);
            queue.iter_mut().for_each(|packet| *packet = Packet::Lost);
        }
    }

    /// A router's own Interest goes through its PIT like any other, so requests there merge with it.
    fn on_own_interest(&mut self, node: NodeId, id: TransferId, item: ItemId, is_repeat: bool) {
        if let Some(Answer::Forward(hop)) = self.engine.network.on_interest(id, node, 0) {
            self.forward(node, hop, id, item, is_repeat);
        }
    }

    fn on_event(&mut self, event: Event) {
        match event {
            Event::Sent(hop) => {
                let mut next = self.queues[hop.index()].pop_front();
                while let Some(packet) = next {
                    let queue = &mut self.queues[hop.index()];
                    next = match queue.front() {
                        Some(Packet::Interest(..) | Packet::Lost) => queue.pop_front(),
                        Some(&Packet::Data(item)) => {
                            self.begin(hop, item);
                            None
                        }
                        None => None,
                    };
                    self.cross(hop, packet);
                }
            }
            Event::Arrival(hop, packet) => self.arrive(hop, packet),
            Event::Ready(node, item) => _ = self.satisfy(node, item),
        }
    }

    fn send(&mut self, hop: Hop, packet: Packet) {
        let queue = &mut self.queues[hop.index()];
        match (packet, queue.is_empty()) {
            (Packet::Interest(..) | Packet::Lost, true) => self.cross(hop, packet),
            (Packet::Data(item), true) => {
                queue.push_back(packet);
                self.begin(hop, item);
            }
            (_, false) => queue.push_back(packet),
        }
    }

    fn begin(&mut self, hop: Hop, item: ItemId) {
        let (world, now) = (self.engine.world(), self.engine.now());
        let time = world.topology.link(hop).time_for(now, world.catalog.size(item).bits() + OVERHEAD_BITS);
        self.events.add(now + time, Event::Sent(hop));
    }

    /// A link that is down loses the packet.
    fn cross(&mut self, hop: Hop, packet: Packet) {
        let (link, now) = (self.engine.world().topology.link(hop), self.engine.now());
        match link.delay_at(now) {
            _ if !link.up => {}
            delay if delay > 0.0 => self.events.add(now + delay, Event::Arrival(hop, packet)),
            _ => self.arrive(hop, packet),
        }
    }

    fn arrive(&mut self, hop: Hop, packet: Packet) {
        let node = self.engine.world().topology.to(hop);
        match packet {
            Packet::Lost => {}
            Packet::Interest(id, item) => self.on_interest(hop, node, id, item),
            Packet::Data(item) => {
                if !self.engine.world().topology.is_router(node) || self.satisfy(node, item) {
                    self.requests.on_data(self.engine, node, item);
                }
            }
        }
    }

    fn on_interest(&mut self, came_by: Hop, node: NodeId, id: TransferId, item: ItemId) {
        let Some(answer) = self.engine.network.on_interest(id, node, 0) else { return };
        let now = self.engine.now();
        let ready_at = match answer {
            Answer::Forward(_) => f64::INFINITY,
            Answer::Serve(at) => at.max(now),
            Answer::Produce => now,
        };
        self.requests.on_answer(&self.engine.network, id, node, answer);
        if ready_at == now {
            return self.send(came_by.reverse(), Packet::Data(item));
        }
        let entry = self.renew(node, item);
        let is_repeat = entry.downstream.contains(&came_by);
        if !is_repeat {
            entry.downstream.push(came_by);
        }
        let Answer::Forward(hop) = answer else { return self.events.add(ready_at, Event::Ready(node, item)) };
        self.forward(node, hop, id, item, is_repeat);
    }

    /// The PIT entry for an Interest that has just come.
    fn renew(&mut self, node: NodeId, item: ItemId) -> &mut PitEntry {
        let (now, entry) = (self.engine.now(), self.pit.entry((node, item)).or_default());
        if entry.expiry < now {
            *entry = PitEntry::default();
        }
        entry.expiry = now + self.engine.world().packets.interest_lifetime.0;
        entry
    }

    /// Sends an Interest on, unless another's is pending on that hop.
    fn forward(&mut self, node: NodeId, hop: Hop, id: TransferId, item: ItemId, is_repeat: bool) {
        let entry = self.renew(node, item);
        let is_pending = entry.upstream.contains(&hop);
        if !is_pending {
            entry.upstream.push(hop);
        }
        if is_repeat || !is_pending {
            self.send(hop, Packet::Interest(id, item));
        }
    }

    /// Sends an item to all that wait for it at a router. Without a PIT entry it is dropped, and this returns false.
    fn satisfy(&mut self, node: NodeId, item: ItemId) -> bool {
        let entry = self.pit.remove(&(node, item)).filter(|entry| entry.expiry >= self.engine.now());
        let Some(entry) = entry else { return false };
        for hop in entry.downstream {
            // A viewer may have moved to another router since it asked.
            if self.engine.world().topology.to(hop) == node {
                self.send(hop.reverse(), Packet::Data(item));
            }
        }
        true
    }
}
