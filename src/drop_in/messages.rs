//! Carries a scheme's control messages, as far as the program's network and traffic allow.

use std::hash::{DefaultHasher, Hash, Hasher};

use rustc_hash::FxHashSet;

use super::DropIn;
use crate::{
    Result,
    control::{ControlPlane, QueryStep},
    model::{Hop, NodeId},
    schemes::{Message, wire::HEADER_BYTES},
};

/// The seconds for which a query or its reply can be on its way, which is an Interest's default lifetime.
const LIFETIME: f64 = 4.0;

/// After a protocol has been restarted, this tells its messages from those that the old instance sent.
#[derive(Default)]
pub struct Quarantine {
    until: f64,
    sent: FxHashSet<u64>,
}

fn fingerprint(message: &Message) -> u64 {
    let mut hasher = DefaultHasher::new();
    (message.asker, message.asked, &message.body).hash(&mut hasher);
    hasher.finish()
}

impl Quarantine {
    pub fn starting(now: f64) -> Self {
        Self { until: now + LIFETIME, sent: FxHashSet::default() }
    }

    pub fn on_send(&mut self, now: f64, message: &Message) {
        self.sent.extend((now < self.until).then(|| fingerprint(message)));
    }

    fn bars(&self, now: f64, message: &Message) -> bool {
        now < self.until && !self.sent.contains(&fingerprint(message))
    }
}

impl DropIn {
    /// See [`ControlPlane::on_query`]. A query keeps to links with two ends between nodes that take part, and is
    /// dropped at a link whose allowance for control messages is used up.
    pub fn carry_query(&mut self, node: NodeId, came_by: Option<Hop>, query: &Message) -> Result<QueryStep> {
        if self.quarantine.bars(self.now, query) {
            return Ok(QueryStep::End);
        }
        let step = match self.on_query(node, came_by, query) {
            QueryStep::Forward(hop) if !self.world.is_open(hop) => QueryStep::End,
            QueryStep::Forward(hop) if !self.loads.admits_message(self.now, hop) => {
                self.effect.dropped_messages += u64::from(self.now >= self.world.warmup.0);
                QueryStep::End
            }
            QueryStep::Forward(hop) => {
                self.loads.on_message(&self.world, self.now, hop, HEADER_BYTES + query.body.len());
                QueryStep::Forward(hop)
            }
            QueryStep::Reply(body) => {
                // A reply cannot be held back, so it delays the next queries on its way.
                for hop in self.world.topology.route(query.asker, query.asked).into_iter().flatten() {
                    self.loads.on_message(&self.world, self.now, hop, HEADER_BYTES + body.len());
                }
                let reply = Message { body, ..*query };
                self.quarantine.on_send(self.now, &reply);
                QueryStep::Reply(reply.body)
            }
            QueryStep::End => QueryStep::End,
        };
        self.settle().map(|()| step)
    }

    /// See [`ControlPlane::on_reply`].
    pub fn carry_reply(&mut self, node: NodeId, reply: &Message) -> Result<()> {
        if !self.quarantine.bars(self.now, reply) {
            self.on_reply(node, reply);
        }
        self.settle()
    }
}
