//! Carries a negotiation's steps as control messages. Each is a query, and its reply is a receipt.

use std::{collections::BTreeMap, num::NonZeroU32};

use super::negotiation::{Envelope, Negotiation, Note};
use crate::{
    model::{Demand, Hop, NodeId, Seconds, World},
    schemes::{
        Command, Context, Message, Protocol,
        wire::{MOST_BYTES, decode, encode},
    },
};

/// After this many tries in a row that bring no receipt, the step ends without the missing messages.
const TRIES: u32 = 5;
/// What a sender waits for queues, beyond the round trip of a full packet.
const PATIENCE: f64 = 0.5;

struct Unconfirmed {
    message: Envelope,
    /// The receiver's record, so that a message that is sent again counts once.
    delivered: bool,
}

#[derive(Default)]
pub struct Messages {
    max_plans: Option<NonZeroU32>,
    plans: u32,
    negotiation: Option<Negotiation>,
    /// The messages of this step, by number.
    unconfirmed: BTreeMap<u64, Unconfirmed>,
    /// The numbers given so far. That of a step's last message is the token of its timers.
    written: u64,
    fruitless: u32,
}

fn round_trip(world: &World, message: &Envelope) -> f64 {
    let bits = 8.0 * MOST_BYTES as f64 * f64::from(world.packets.scale);
    let links = world
        .topology
        .route(message.from, message.to)
        .into_iter()
        .flatten()
        .map(|hop| world.topology.link(hop));
    links.map(|link| 2.0 * link.delay.0 + bits / link.rate.0).sum()
}

impl Messages {
    pub fn new(max_plans: Option<NonZeroU32>) -> Self {
        Self { max_plans, ..Self::default() }
    }

    fn next_step(&mut self, context: &mut Context<'_>) {
        let Some(negotiation) = &mut self.negotiation else { return };
        self.unconfirmed.clear();
        let Some(messages) = negotiation.step(context.world) else {
            context.commands.push(Command::Adopt(Box::new(negotiation.plan(context.world, false))));
            self.negotiation = None;
            return;
        };
        for message in messages {
            self.written += 1;
            self.unconfirmed.insert(self.written, Unconfirmed { message, delivered: false });
        }
        self.fruitless = 0;
        self.send(context);
    }

    fn send(&mut self, context: &mut Context<'_>) {
        self.fruitless += 1;
        for (number, Unconfirmed { message, .. }) in &self.unconfirmed {
            context.send(message.from, message.to, encode(&(number, message.path, &message.note)));
        }
        self.wait(context);
    }

    fn wait(&self, context: &mut Context<'_>) {
        let trips = self.unconfirmed.values().map(|waiting| round_trip(context.world, &waiting.message));
        context.wake(Seconds(PATIENCE + trips.fold(0.0, f64::max)), self.written);
    }
}

impl Protocol for Messages {
    fn negotiate(&mut self, context: &mut Context<'_>, demand: &Demand) -> bool {
        if self.negotiation.is_none() && self.max_plans.is_none_or(|most| self.plans < most.get()) {
            self.plans += 1;
            self.negotiation = Some(Negotiation::new(context.world, demand));
            self.next_step(context);
        }
        true
    }

    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {
        if token != self.written || self.unconfirmed.is_empty() {
            return;
        }
        match self.fruitless {
            // Receipts are still coming, so the rest may only be queued.
            0 => {
                self.fruitless = 1;
                self.wait(context);
            }
            1..=TRIES => self.send(context),
            _ => self.next_step(context),
        }
    }

    fn on_query(
        &mut self,
        _: &mut Context<'_>,
        node: NodeId,
        _: Option<Hop>,
        query: &Message,
    ) -> Option<Vec<u8>> {
        let (number, path, note): (u64, usize, Note) =
            (node == query.asked).then(|| decode(&query.body))??;
        let waiting = self.unconfirmed.get_mut(&number).filter(|waiting| waiting.message.path == path)?;
        if !std::mem::replace(&mut waiting.delivered, true) {
            self.negotiation.as_mut()?.deliver(Envelope { from: query.asker, to: node, path, note });
        }
        Some(encode(&number))
    }

    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, reply: &Message) {
        let receipt = decode::<u64>(&reply.body).filter(|_| node == reply.asker);
        if receipt.and_then(|number| self.unconfirmed.remove(&number)).is_some() {
            self.fruitless = 0;
            if self.unconfirmed.is_empty() {
                self.next_step(context);
            }
        }
    }
}
