//! One round's problem, section III-B: the items that each router lacks, and the ways to their copies.

use std::collections::BTreeMap;

use super::loads;
use crate::{
    model::{Hop, NodeId},
    schemes::{Context, Request},
    solve::Flow,
};

/// One fetch, for one or more requests at one router.
pub struct Fetch {
    pub edge: NodeId,
    pub requests: Vec<Request>,
}

/// The fetches, router by router and the scarcest item first, each with a flow whose queues are hops.
pub fn gather<'a>(
    context: &Context<'_>,
    waiting: impl Iterator<Item = &'a Request>,
) -> (Vec<Fetch>, Vec<Flow>) {
    let mut groups: BTreeMap<_, Vec<Request>> = BTreeMap::new();
    for request in waiting {
        let alone = (!context.world.merge_requests).then_some(request.transfer);
        groups.entry((request.edge, request.item, alone)).or_default().push(*request);
    }
    let fetch = |requests: Vec<Request>| {
        let flow = flow(context, &requests[0]);
        (Fetch { edge: requests[0].edge, requests }, flow)
    };
    let mut fetches: Vec<(Fetch, Flow)> = groups.into_values().map(fetch).collect();
    fetches.sort_by_key(|(fetch, flow)| (fetch.edge, flow.paths.len(), fetch.requests[0].transfer));
    fetches.into_iter().unzip()
}

pub fn flow(context: &Context<'_>, request: &Request) -> Flow {
    Flow { rate: loads::rate(context.world, request.size), paths: paths(context, request) }
}

/// The default route to each copy, cut at the first node that would answer. With no copy in reach, the
/// route to the origin; with no route at all, an empty one.
fn paths(context: &Context<'_>, request: &Request) -> Vec<Vec<usize>> {
    let (world, topology) = (context.world, &context.world.topology);
    let cut = |route: Vec<Hop>| -> Vec<usize> {
        let onward = route.into_iter().take_while(|&hop| !answers(context, topology.from(hop), request));
        onward.map(Hop::index).collect()
    };
    let copies = world.caches().filter(|&cache| context.holdings.holds(cache, request.item));
    let mut paths: Vec<_> = copies.filter_map(|cache| topology.route(request.edge, cache)).map(cut).collect();
    paths.sort_unstable();
    paths.dedup();
    if paths.is_empty() {
        paths.push(world.origin_route(request.edge, request.video).map(cut).unwrap_or_default());
    }
    paths
}

pub fn answers(context: &Context<'_>, node: NodeId, request: &Request) -> bool {
    context.holdings.holds(node, request.item) || context.world.origins_of(request.video).contains(&node)
}
