//! Sending each router's misses over its planned paths.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;

use crate::{
    model::{Ability, Bytes, Fill, Hop, Item, ItemId, NodeId, Placement, ViewerId, World},
    schemes::{Command, Context, PathShare, Plan, Protocol, Request, Route},
};

/// The figures of a plan's details that a run reports beside what it measured.
const PLANNED: [&str; 3] = ["hit_ratio", "transcode_hit_ratio", "service_delay"];

/// One path's bytes after the warm-up.
#[derive(Default)]
struct Tally {
    carried: f64,
    /// What its share of `offered` comes to.
    due: f64,
    /// The misses that could have taken it.
    offered: f64,
}

#[derive(Default)]
pub struct Forwarding {
    en_route: bool,
    transcodes: bool,
    placement: Placement,
    paths: BTreeMap<NodeId, Vec<PathShare>>,
    tallies: BTreeMap<Vec<Hop>, Tally>,
    planned: BTreeMap<String, f64>,
}

impl Forwarding {
    pub fn new(en_route: bool, transcodes: bool) -> Self {
        Self { en_route, transcodes, ..Self::default() }
    }

    /// The top version that a request's router is planned to make it from, and lacks. Where caches fill only
    /// with what passes, it would never come while congested viewers ask for lower ones.
    fn missing_top(&self, context: &Context<'_>, request: &Request) -> Option<ItemId> {
        let (world, edge) = (context.world, request.edge);
        let top =
            world.catalog.id(Item { level: world.catalog.levels() - 1, ..world.catalog.item(request.item) });
        let is_prefetch = request.viewer == ViewerId::NOBODY && world.can(Ability::Viewers);
        let applies = self.transcodes && world.planning.fill == Fill::Passing && !is_prefetch;
        let planned = world.capacity(edge) > Bytes(0) && self.placement.holds(edge, top);
        let lacks = |item| !context.holdings.holds(edge, item);
        (applies && planned && top != request.item && lacks(top) && lacks(request.item)).then_some(top)
    }
}

/// The paths that lead to a request's video and have no failed link.
fn usable<'a>(
    paths: &'a BTreeMap<NodeId, Vec<PathShare>>,
    world: &World,
    request: &Request,
) -> Vec<&'a PathShare> {
    let topology = &world.topology;
    let leads_there = |hop: &Hop| world.origins_of(request.video).contains(&topology.to(*hop));
    let works = |path: &&PathShare| {
        path.share > 0.0
            && path.hops.last().is_some_and(leads_there)
            && path.hops.iter().all(|&hop| topology.link(hop).up)
    };
    paths.get(&request.edge).into_iter().flatten().filter(works).collect()
}

impl Protocol for Forwarding {
    fn on_plan(&mut self, _: &mut Context<'_>, plan: &Plan) {
        self.paths.clear();
        self.placement.clone_from(&plan.placement);
        plan.path_shares.iter().for_each(|path| self.paths.entry(path.from).or_default().push(path.clone()));
        let figure = |name| Some((format!("planned_{name}"), plan.details.get(name)?.as_f64()?));
        self.planned = PLANNED.into_iter().filter_map(figure).collect();
    }

    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        let top = self.missing_top(context, request);
        match usable(&self.paths, context.world, request).choose_weighted(context.random, |path| path.share) {
            Ok(path) if top.is_some() => {
                context
                    .commands
                    .extend(top.map(|top| Command::FetchFirst(request.transfer, top, path.hops.clone())));
                Route::Held
            }
            Ok(path) if self.en_route => Route::Path(path.hops.clone()),
            Ok(path) => Route::Direct(path.hops.clone()),
            Err(_) => Route::Origin,
        }
    }

    fn on_finish(&mut self, context: &mut Context<'_>, request: &Request, hops: &[Hop]) {
        let (paths, taken) = (usable(&self.paths, context.world, request), hops.get(1..).unwrap_or_default());
        if context.measuring() && paths.iter().any(|path| path.hops == taken) {
            let (size, total) = (request.size.0 as f64, paths.iter().map(|path| path.share).sum::<f64>());
            for path in paths {
                let tally = self.tallies.entry(path.hops.clone()).or_default();
                tally.carried += if path.hops == taken { size } else { 0.0 };
                tally.due += size * path.share / total;
                tally.offered += size;
            }
        }
    }

    fn report(&mut self, context: &mut Context<'_>, metrics: &mut BTreeMap<String, f64>) {
        // The planned figures and the paths' shares are those of whole segments.
        if !context.world.can(Ability::WholeSegments) {
            return;
        }
        let errors = self.tallies.values().map(|tally| (tally.carried - tally.due).abs() / tally.offered);
        metrics.insert("path_share_error".into(), errors.fold(f64::NAN, f64::max));
        metrics.extend(self.planned.clone());
    }
}
