//! Control messages on their way: who sees them, what they cost, and which are lost.

use rand::Rng;

use super::{Action, Engine};
use crate::{
    model::{Hop, NodeId},
    schemes::Message,
};

/// What a name, a nonce or signature, and the link's framing add to a message's body, about.
const HEADER_BYTES: usize = 50;

/// What becomes of a query at a node.
#[derive(Debug, Clone, PartialEq)]
pub enum QueryStep {
    Forward(Hop),
    /// This body goes back the way the query came, with [`Engine::on_reply`] at each node.
    Reply(Vec<u8>),
    End,
}

impl Engine {
    pub(super) fn send(&mut self, query: Message) {
        if query.asker == query.asked {
            let node = query.asker;
            if let Some(body) =
                self.with_protocol(|protocol, context| protocol.on_query(context, node, None, &query))
            {
                self.with_protocol(|protocol, context| {
                    protocol.on_reply(context, node, &Message { body, ..query })
                });
            }
        } else if !self.lose_message() {
            self.actions.push_back(Action::Send(query));
        }
    }

    fn lose_message(&mut self) -> bool {
        self.world.control_loss > 0.0 && self.loss_random.random::<f64>() < self.world.control_loss
    }

    /// A query is at a node: at its asker with no hop, and after that with the hop it came by.
    pub fn on_query(&mut self, node: NodeId, came_by: Option<Hop>, query: &Message) -> QueryStep {
        if came_by.is_some() {
            self.metrics.on_control(self.now, HEADER_BYTES + query.body.len());
            let reply =
                self.with_protocol(|protocol, context| protocol.on_query(context, node, came_by, query));
            if node == query.asked {
                return reply.filter(|_| !self.lose_message()).map_or(QueryStep::End, QueryStep::Reply);
            }
        }
        self.world.topology.next_hop(node, query.asked).map_or(QueryStep::End, QueryStep::Forward)
    }

    /// A reply has crossed a link and reached a node.
    pub fn on_reply(&mut self, node: NodeId, reply: &Message) {
        self.metrics.on_control(self.now, HEADER_BYTES + reply.body.len());
        self.with_protocol(|protocol, context| protocol.on_reply(context, node, reply));
    }
}
