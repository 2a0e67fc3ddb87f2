//! Yeh, Ho, Cui, Burd, Liu and Leong, "VIP: A Framework for Joint Dynamic Forwarding and Caching in Named Data
//! Networks". Each request makes a virtual Interest packet. In every slot those move by backpressure, and
//! drain at the origin and at the caches that count the most of them. A real request takes the link that has
//! carried the most VIPs for its item, and a cache keeps the items for which it has received the most.
//!
//! Where the paper gives a link to one item in each slot, the next items get what that one leaves. Neighbours
//! read each other's counts for free.

use std::collections::BTreeMap;

use rand::Rng;
use serde::Deserialize;

use super::scores::{Fading, Scores};
use crate::{
    Result,
    model::{Bytes, Hop, ItemId, NodeId, Part, Seconds, World},
    schemes::{Caching, Context, Protocol, Request, Route, Scheme},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    slot: Option<Seconds>,
    /// Of the flows and the cache scores, in place of the paper's sliding window.
    half_life: Option<Seconds>,
}

type Counts = BTreeMap<ItemId, f64>;

struct Vip {
    slot: Seconds,
    /// By router.
    counts: Vec<Counts>,
    /// The VIPs that join the counts at the end of this slot.
    arriving: Vec<(NodeId, ItemId, f64)>,
    flows: Fading<(Hop, ItemId)>,
    scores: Scores,
}

pub fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    let options: Options = part.options()?;
    let (slot, half_life) =
        (options.slot.unwrap_or(Seconds(1.0)), options.half_life.unwrap_or(Seconds(1000.0)));
    if slot.0 < 1e-3 {
        return Err(part.refusal("`slot` must be at least 1ms"));
    }
    let (flows, scores) = (Fading::new(part, half_life)?, Scores::new(part, half_life)?);
    let vip = Vip { slot, counts: Vec::new(), arriving: Vec::new(), flows, scores };
    scheme.caching = Caching::ByProtocol;
    scheme.protocol = Some(Box::new(vip));
    Ok(())
}

/// The paper's set of links that may carry an item: those to a router nearer its origin, or as near and
/// listed earlier. No request can then loop.
fn allowed(world: &World, node: NodeId, item: ItemId) -> impl Iterator<Item = Hop> {
    let (topology, video) = (&world.topology, world.catalog.item(item).video);
    let rank = move |node: NodeId| (topology.toward(world.origin_for(node, video)).cost(node), node);
    let own = rank(node);
    let hops = topology.hops_from(node).iter().copied();
    hops.filter(move |&hop| topology.link(hop).up && rank(topology.to(hop)) < own)
}

/// The items that the virtual plane caches in this slot: those with the highest counts.
fn cached(context: &Context<'_>, node: NodeId, counts: &Counts) -> Vec<ItemId> {
    let mut items: Vec<ItemId> = counts.keys().copied().collect();
    items.sort_by(|a, b| counts[b].total_cmp(&counts[a]));
    let mut room = context.space(node).0;
    let footprint = |item| context.footprint(node, context.world.catalog.size(item));
    items.retain(|&item| room.checked_sub(footprint(item).0).map(|left| room = left).is_some());
    items
}

impl Vip {
    /// What a router sends in this slot, by the greatest difference of counts first.
    fn sends(&self, context: &mut Context<'_>, node: NodeId) -> Vec<(Hop, ItemId, f64)> {
        let (world, mut left) = (context.world, self.counts[node.index()].clone());
        let mut wishes = Vec::new();
        for (&item, count) in &left {
            for hop in allowed(world, node, item) {
                let next = world.topology.to(hop);
                let pressure = count - self.counts[next.index()].get(&item).unwrap_or(&0.0);
                let nearer =
                    -world.topology.toward(world.origin_for(next, world.catalog.item(item).video)).cost(next);
                wishes.extend(
                    (pressure > 0.0).then(|| ((pressure, nearer, context.random.random::<u32>()), hop, item)),
                );
            }
        }
        wishes.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
        let mut bits = BTreeMap::new();
        let grant = |(_, hop, item): (_, Hop, ItemId)| {
            let bits = bits.entry(hop).or_insert_with(|| world.topology.link(hop).rate.0 * self.slot.0);
            let (count, size) = (left.get_mut(&item)?, world.catalog.size(item).bits());
            let sent = count.min(*bits / size);
            (*count, *bits) = (*count - sent, *bits - sent * size);
            (sent > 1e-9).then_some((hop, item, sent))
        };
        wishes.into_iter().filter_map(grant).collect()
    }
}

impl Protocol for Vip {
    fn start(&mut self, context: &mut Context<'_>) {
        self.counts = vec![Counts::new(); context.world.topology.router_count()];
        context.wake(self.slot, 0);
    }

    fn route(&mut self, _: &mut Context<'_>, request: &Request) -> Route {
        self.arriving.push((request.edge, request.item, 1.0));
        Route::HopByHop
    }

    fn next_hop(&mut self, context: &mut Context<'_>, came_by: Hop, request: &Request) -> Option<Hop> {
        let hops = allowed(context.world, context.world.topology.to(came_by), request.item);
        let flows =
            hops.map(|hop| (self.flows.get((hop, request.item)), hop)).filter(|&(flow, _)| flow > 0.0);
        flows.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, hop)| hop)
    }

    fn on_timer(&mut self, context: &mut Context<'_>, _: u64) {
        let (world, now) = (context.world, context.now);
        let routers = world.topology.routers();
        let drained: Vec<_> =
            routers.clone().map(|node| cached(context, node, &self.counts[node.index()])).collect();
        for (hop, item, sent) in Vec::from_iter(routers.flat_map(|node| self.sends(context, node))) {
            *self.counts[world.topology.from(hop).index()].entry(item).or_default() -= sent;
            self.arriving.push((world.topology.to(hop), item, sent));
            self.flows.add(now, (hop, item), sent);
        }
        for (node, item, count) in self.arriving.drain(..) {
            if !world.origins_of(world.catalog.item(item).video).contains(&node) {
                *self.counts[node.index()].entry(item).or_default() += count;
                if world.capacity(node) > Bytes(0) {
                    self.scores.add(now, node, item, count);
                }
            }
        }
        for (counts, drained) in self.counts.iter_mut().zip(drained) {
            drained.iter().for_each(|item| _ = counts.remove(item));
            counts.retain(|_, count| *count > 1e-9);
        }
        context.wake(self.slot, 0);
    }

    fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request, _: &[Hop]) -> bool {
        self.scores.on_data(context, hop, request);
        false
    }

    fn inherit(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) -> bool {
        self.scores.inherit(context, node, item)
    }

    fn on_lost(&mut self, _: &mut Context<'_>, node: NodeId, item: ItemId) {
        self.scores.on_lost(node, item);
    }
}
