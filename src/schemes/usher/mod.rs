//! usher, our own scheme. Links have prices, a request goes to the cheapest holder, and a cache keeps the
//! copies that save the most. docs/schemes/usher.md gives the rule.
//!
//! This file only hands each event to the router where it happens. A [`Router`] sees its own [`Site`] and
//! the messages that reach it, and nothing else.

mod blocks;
mod demand;
mod directory;
mod exchange;
mod prices;
mod recency;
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
    site::{Common, Piece, Site},
};
use super::{Caching, Context, Entry, Message, Protocol, Request, Role, Route, TransferId};
use crate::model::{Bytes, Hop, ItemId, NodeId, Seconds, part::NoOptions};

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: "usher",
        summary: "routers price their links, fetch from the cheapest holder, and keep the copies that save most",
        role: Role::Placement,
        apply: |part, _, scheme| {
            let Options { without } = part.options()?;
            scheme.caching = Caching::ByProtocol;
            scheme.reads_videos = true;
            scheme.protocol = Some(Box::new(Usher {
                common: Common { without, places: true, ..Common::default() },
                ..Usher::default()
            }));
            Ok(())
        },
    },
    Entry {
        name: "priced",
        summary: "usher's link prices choose the copy and the path, over any placement",
        role: Role::Selection,
        apply: |part, _, scheme| {
            part.options::<NoOptions>()?;
            scheme.protocol = Some(Box::new(Usher::default()));
            Ok(())
        },
    },
];

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    without: Option<Piece>,
}

#[derive(Default)]
struct Usher {
    common: Common,
    /// By node.
    routers: Vec<Router>,
    /// For a request that has left its first zone, the rest of the way that it carries, the next hop last.
    carried: FxHashMap<TransferId, Vec<Hop>>,
}

impl Usher {
    /// A request has left a router by this hop, or with -1 has ended. A viewer's own link has no price.
    fn count_pending(&mut self, context: &Context<'_>, hop: Hop, change: i32) {
        if let Some(router) = self.routers.get_mut(context.world.topology.from(hop).index()) {
            router.count_pending(context.now, hop, change);
        }
    }
}

impl Protocol for Usher {
    fn start(&mut self, context: &mut Context<'_>) {
        let mut routers = BTreeMap::new();
        for zone in zone::divide(context.world) {
            let atlas = Atlas::default();
            self.common.directories.push(Default::default());
            for (&node, member) in zone.nodes.iter().zip(0..) {
                routers.insert(
                    node,
                    Router::new(&Site::new(context, node, &self.common), &zone, member, atlas.clone()),
                );
                context.wake(Seconds(f64::from(member) * 1e-3), node.0.into());
            }
        }
        self.routers = routers.into_values().collect();
    }

    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        let way = self.routers[request.edge.index()]
            .on_request(&mut Site::new(context, request.edge, &self.common), request.item);
        way.map_or(Route::HopByHop, Route::Path)
    }

    fn next_hop(&mut self, context: &mut Context<'_>, came_by: Hop, request: &Request) -> Option<Hop> {
        let (from, node) = (context.world.topology.from(came_by), context.world.topology.to(came_by));
        let router = &mut self.routers[node.index()];
        if node != request.edge && !router.shares_zone(from) {
            let way = router.on_transit(&mut Site::new(context, node, &self.common), request.item);
            self.carried.insert(request.transfer, way.into_iter().flatten().rev().collect());
        }
        self.carried.get_mut(&request.transfer)?.pop()
    }

    fn on_forward(&mut self, context: &mut Context<'_>, hop: Hop, _: &Request) {
        self.count_pending(context, hop, 1);
    }

    fn on_finish(&mut self, context: &mut Context<'_>, request: &Request, hops: &[Hop]) {
        self.carried.remove(&request.transfer);
        hops.iter().for_each(|&hop| self.count_pending(context, hop, -1));
    }

    fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request, path: &[Hop]) -> bool {
        let topology = &context.world.topology;
        let (node, passed) = (topology.from(hop), path.iter().map(|&hop| topology.from(hop)));
        self.routers[node.index()].on_data(
            &mut Site::new(context, node, &self.common),
            hop,
            request.item,
            request.size,
            passed,
        );
        !self.common.places
    }

    fn on_wasted(&mut self, context: &mut Context<'_>, hop: Hop, bytes: Bytes) {
        self.routers[context.world.topology.from(hop).index()].meter(hop, bytes);
    }

    fn inherit(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) -> bool {
        self.routers[node.index()].inherit(&Site::new(context, node, &self.common), item);
        true
    }

    fn on_lost(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) {
        self.routers[node.index()].on_lost(&Site::new(context, node, &self.common), item);
    }

    fn on_timer(&mut self, context: &mut Context<'_>, node: u64) {
        self.routers[node as usize].on_timer(&mut Site::new(context, NodeId(node as u32), &self.common));
    }

    fn on_query(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        _: Option<Hop>,
        query: &Message,
    ) -> Option<Vec<u8>> {
        let router = self.routers.get_mut(node.index()).filter(|_| node == query.asked)?;
        router.on_query(&Site::new(context, node, &self.common), query.asker, &query.body)
    }

    fn on_reply(&mut self, context: &mut Context<'_>, node: NodeId, reply: &Message) {
        if node == reply.asker {
            self.routers[node.index()].on_reply(
                &mut Site::new(context, node, &self.common),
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
