//! Control messages on their way. Each takes its links' delays and none of their rate.

use smallvec::SmallVec;

use crate::{
    control::{ControlPlane, QueryStep},
    model::{Conveyor, Hop, Timers},
    network::Network,
    schemes::Message,
};

type Hops = SmallVec<[Hop; 6]>;

enum InFlight {
    /// At the end of these hops.
    Query(Message, Hops),
    /// At the start of the last of these hops.
    Reply(Message, Hops),
}

pub struct Messages(Conveyor<InFlight>);

impl Messages {
    /// Its arrivals can be ranked against those events.
    pub fn beside<T>(events: &Timers<T>) -> Self {
        Self(Conveyor::beside(events))
    }

    pub fn rank(&self) -> (f64, u64) {
        self.0.rank()
    }

    pub fn send(&mut self, network: &mut Network, query: Message) {
        self.move_query(network, query, Hops::new());
    }

    /// Hands the next message to its node, if it arrives by that time, and says whether it did.
    pub fn deliver(&mut self, network: &mut Network, by: f64) -> bool {
        match self.0.pop_due(by) {
            Some(InFlight::Query(query, hops)) => self.move_query(network, query, hops),
            Some(InFlight::Reply(reply, hops)) => _ = self.move_reply(network, reply, hops),
            None => return false,
        }
        true
    }

    fn move_query(&mut self, network: &mut Network, query: Message, mut hops: Hops) {
        let came_by = hops.last().copied();
        let node = came_by.map_or(query.asker, |hop| network.world.topology.to(hop));
        match (network.on_query(node, came_by, &query), came_by) {
            (QueryStep::Forward(hop), _) => {
                hops.push(hop);
                self.cross(network, hop, InFlight::Query(query, hops));
            }
            (QueryStep::Reply(body), Some(hop)) => {
                self.cross(network, hop, InFlight::Reply(Message { body, ..query }, hops))
            }
            _ => {}
        }
    }

    fn move_reply(&mut self, network: &mut Network, reply: Message, mut hops: Hops) -> Option<()> {
        network.on_reply(network.world.topology.from(hops.pop()?), &reply);
        self.cross(network, *hops.last()?, InFlight::Reply(reply, hops));
        Some(())
    }

    fn cross(&mut self, network: &Network, hop: Hop, message: InFlight) {
        let link = network.world.topology.link(hop);
        if link.up {
            self.0.add(network.now + link.delay_at(network.now), message);
        }
    }
}
