//! usher, our own scheme. Links have prices, a request goes to the cheapest holder, and a cache keeps the
//! copies that save the most. docs/schemes/usher.md gives the rule.
//!
//! This file only hands each event to the router where it happens. A [`Router`] sees its own [`Site`] and
//! the messages that reach it, and nothing else.

mod demand;
mod exchange;
mod prices;
mod replacement;
mod router;
mod site;
#[cfg(test)]
mod tests;
mod zone;
mod zone_state;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::{
    prices::Atlas,
    router::Router,
    site::{Piece, Site},
};
use super::{Caching, Context, Entry, Message, Protocol, Request, Role, Route, TransferId};
use crate::model::{Bytes, Hop, ItemId, NodeId, Seconds};

pub const ENTRIES: &[Entry] = &[Entry {
    name: "usher",
    summary: "routers price their links, fetch from the cheapest holder, and keep the copies that save most",
    role: Role::Placement,
    apply: |part, _, scheme| {
        let Options { without } = part.options()?;
        scheme.caching = Caching::ByProtocol;
        scheme.reads_videos = true;
        scheme.protocol = Some(Box::new(Usher { without, ..Usher::default() }));
        Ok(())
    },
}];

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    without: Option<Piece>,
}

#[derive(Default)]
struct Usher {
    without: Option<Piece>,
    /// By node.
    routers: Vec<Router>,
    /// For a request that has left its first zone, the rest of the way that it carries, the next hop last.
    carried: FxHashMap<TransferId, Vec<Hop>>,
}

impl Protocol for Usher {
    fn start(&mut self, context: &mut Context<'_>) {
        let mut routers = BTreeMap::new();
        for zone in zone::divide(context.world) {
            let atlas = Atlas::default();
            for (&node, member) in zone.nodes.iter().zip(0..) {
                routers.insert(
                    node,
                    Router::new(&Site::new(context, node, self.without), &zone, member, atlas.clone()),
                );
                context.wake(Seconds(f64::from(member) * 1e-3), node.0.into());
            }
        }
        self.routers = routers.into_values().collect();
    }

    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        let way = self.routers[request.edge.index()]
            .on_request(&mut Site::new(context, request.edge, self.without), request.item);
        way.map_or(Route::HopByHop, Route::Path)
    }

    fn next_hop(&mut self, context: &mut Context<'_>, came_by: Hop, request: &Request) -> Option<Hop> {
        let (from, node) = (context.world.topology.from(came_by), context.world.topology.to(came_by));
        let router = &mut self.routers[node.index()];
        if node != request.edge && !router.shares_zone(from) {
            let way = router.on_transit(&mut Site::new(context, node, self.without), request.item);
            self.carried.insert(request.transfer, way.into_iter().flatten().rev().collect());
        }
        self.carried.get_mut(&request.transfer)?.pop()
    }

    fn on_finish(&mut self, _: &mut Context<'_>, request: &Request, _: &[Hop]) {
        self.carried.remove(&request.transfer);
    }

    fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request, path: &[Hop]) -> bool {
        let topology = &context.world.topology;
        let (node, passed) = (topology.from(hop), path.iter().map(|&hop| topology.from(hop)));
        self.routers[node.index()].on_data(
            &mut Site::new(context, node, self.without),
            hop,
            request.item,
            request.size,
            passed,
        );
        false
    }

    fn on_wasted(&mut self, context: &mut Context<'_>, hop: Hop, bytes: Bytes) {
        self.routers[context.world.topology.from(hop).index()].meter(hop, bytes);
    }

    fn inherit(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) -> bool {
        self.routers[node.index()].inherit(&Site::new(context, node, self.without), item);
        true
    }

    fn on_lost(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) {
        self.routers[node.index()].on_lost(&Site::new(context, node, self.without), item);
    }

    fn on_timer(&mut self, context: &mut Context<'_>, node: u64) {
        self.routers[node as usize].on_timer(&mut Site::new(context, NodeId(node as u32), self.without));
    }

    fn on_query(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        _: Option<Hop>,
        query: &Message,
    ) -> Option<Vec<u8>> {
        let router = self.routers.get_mut(node.index()).filter(|_| node == query.asked)?;
        router.on_query(&Site::new(context, node, self.without), query.asker, &query.body)
    }

    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, reply: &Message) {
        if node == reply.asker {
            self.routers[node.index()].on_reply(
                &mut Site::new(context, node, self.without),
                reply.asked,
                &reply.body,
            );
        }
    }

    fn report(&mut self, _: &mut Context<'_>, metrics: &mut BTreeMap<String, f64>) {
        let most = self.routers.iter().map(Router::entries).max().unwrap_or(0);
        metrics.insert("most_router_entries".into(), most as f64);
    }
}
