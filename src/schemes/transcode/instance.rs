//! The model of section 3: routers with their demand, the paths of their misses, and the budgets.

use std::{collections::BTreeSet, ops::Range, sync::Arc};

use super::{
    delay::Delay,
    options::{Method, Options, Versions},
    paths,
    ranking::Ranking,
};
use crate::model::{Demand, Hop, NodeId, Topology, World};

/// A utilisation that counts as within a link's rate, given the solver's rounding.
pub const FULL: f64 = 1.0 + 1e-5;

/// What a cache holds, in whole segments from the head of its ranking.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Held {
    /// x: in every version.
    pub complete: usize,
    /// y: in the top version at least.
    pub cached: usize,
}

/// The same before rounding, as the shares of the router's requests that those segments get. In these
/// variables the problems are convex.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Covered {
    pub complete: f64,
    pub cached: f64,
}

/// π, by flow and then by path.
pub type Shares = Vec<Vec<f64>>;

/// A plan before rounding.
pub struct Relaxed {
    /// From the start to the result.
    pub allocations: Vec<Vec<Covered>>,
    pub shares: Shares,
}

impl Relaxed {
    pub fn allocation(&self) -> &[Covered] {
        self.allocations.last().map_or(&[], Vec::as_slice)
    }

    pub fn at_once(allocation: Vec<Covered>, shares: Shares) -> Self {
        Self { allocations: vec![allocation], shares }
    }
}

/// A router that has viewers.
pub struct Router {
    pub node: NodeId,
    pub ranking: Arc<Ranking>,
    /// The share of the transcoded bits that counts against the budget.
    counted: f64,
    /// The most that it can cache with an equal part of each budget.
    pub even: Covered,
}

impl Router {
    /// Eq. 2, in bytes.
    pub fn room(&self, held: Held) -> f64 {
        self.ranking.sums[held.cached].top_size + self.ranking.sums[held.complete].lower_size
    }

    /// Eq. 10, in bits per second.
    pub fn cost(&self, held: Held) -> f64 {
        self.counted * self.transcoded(held)
    }

    /// The bits per second that it really makes.
    pub fn transcoded(&self, held: Held) -> f64 {
        self.ranking.sums[held.cached].lower_bits - self.ranking.sums[held.complete].lower_bits
    }

    /// The cost of transcoding every segment.
    pub fn full_cost(&self) -> f64 {
        self.counted * self.ranking.total().lower_bits
    }

    /// The lower versions' bytes for each byte of the top one.
    pub fn lower_ratio(&self) -> f64 {
        self.ranking.total().lower_size / self.ranking.total().top_size
    }

    pub fn relaxed_room(&self, covered: Covered) -> f64 {
        self.ranking.room_for(covered.cached).0
            + self.lower_ratio() * self.ranking.room_for(covered.complete).0
    }

    /// The most hits within limits of its own, by bisection.
    fn most_within(&self, versions: Versions, room: f64, transcoding: f64) -> Covered {
        let derivable = if transcoding < self.full_cost() { transcoding / self.full_cost() } else { 1.0 };
        let covered = |cached: f64| match versions {
            Versions::Partial => Covered { complete: (cached - derivable).max(0.0), cached },
            Versions::AllRates => Covered { complete: cached, cached },
            Versions::PureTranscoding => Covered { complete: 0.0, cached: cached.min(derivable) },
        };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..53 {
            let middle = (low + high) / 2.0;
            *if self.relaxed_room(covered(middle)) <= room { &mut low } else { &mut high } = middle;
        }
        covered(low)
    }
}

/// One router's misses for the videos of one origin, or of all if each holds every video.
pub struct Flow {
    pub router: usize,
    pub group: usize,
    /// The bits per second for each unit of the router's miss ratio.
    pub traffic: f64,
    /// At least one, the shortest first, as the requests travel.
    pub paths: Vec<Vec<Hop>>,
}

/// What some routers may use between them: bytes of room, and bits per second of transcoding.
pub struct Budget {
    pub routers: Range<usize>,
    pub room: f64,
    pub transcoding: f64,
}

pub struct Instance<'a> {
    pub topology: &'a Topology,
    pub routers: Vec<Router>,
    /// Router after router.
    pub flows: Vec<Flow>,
    /// Those that some path takes.
    hops: BTreeSet<Hop>,
    /// That of all routers first, and then those of single ones.
    pub budgets: Vec<Budget>,
    pub versions: Versions,
    pub delay: Delay,
    /// Whether the relaxed problems describe this demand exactly, and not by its means.
    pub exact: bool,
    pub allow_overload: bool,
}

impl<'a> Instance<'a> {
    /// Demand that failed links have cut off from its origin loads no link.
    pub fn new(world: &'a World, demand: &Demand, method: Method, options: &Options) -> Self {
        let groups = world.video_groups() as usize;
        let routers = routers(world, demand, options.exact_cost);
        let traffic = |router: &Router| (0..groups).map(|group| router.ranking.missed(group, 0)).sum::<f64>();
        let mut instance = Self {
            topology: &world.topology,
            flows: Vec::new(),
            hops: BTreeSet::new(),
            budgets: Vec::new(),
            versions: options.versions(method),
            delay: Delay {
                shape: options.delay,
                order: options.order,
                traffic: routers.iter().map(traffic).sum(),
            },
            exact: groups == 1 && routers.iter().all(|router| router.ranking.uniform),
            allow_overload: options.allow_overload,
            routers,
        };
        instance.add_budgets(world, method, options);
        for router in 0..instance.routers.len() {
            (0..groups).for_each(|group| instance.add_flow(world, router, group, options.paths));
        }
        instance
    }

    fn add_budgets(&mut self, world: &World, method: Method, options: &Options) {
        let size = |node: NodeId| world.capacity(node).0 as f64;
        let room: f64 = world.caches().map(size).sum();
        let transcoding = options.budget.map_or(f64::INFINITY, |budget| budget.0);
        self.budgets.push(Budget { routers: 0..self.routers.len(), room, transcoding });
        let caches = self.routers.iter().filter(|router| size(router.node) > 0.0).count().max(1) as f64;
        for (index, router) in self.routers.iter_mut().enumerate() {
            let pooled = options.pool && size(router.node) > 0.0;
            let own = if pooled { (room / caches).floor() } else { size(router.node) };
            router.even = router.most_within(self.versions, own, transcoding / caches);
            if method == Method::Routing {
                self.budgets.push(Budget {
                    routers: index..index + 1,
                    room: own,
                    transcoding: transcoding / caches,
                });
            } else if !pooled {
                self.budgets.push(Budget { routers: index..index + 1, room: own, transcoding });
            }
        }
    }

    fn add_flow(&mut self, world: &World, router: usize, group: usize, most_paths: usize) {
        let Router { node, ranking, even, .. } = &self.routers[router];
        let video = ranking
            .segments
            .iter()
            .map(|top| top.video)
            .find(|&video| world.video_group(video) as usize == group);
        let origins = video.map_or(&[][..], |video| world.origins_of(video));
        let paths = paths::shortest(self.topology, *node, origins, most_paths);
        if paths.first().is_some_and(|path| !path.is_empty()) {
            // Misses are the tail of the ranking, whose sizes and origins need not be those of the head.
            let head = ranking.segments_for(even.cached.min(0.999)) as usize;
            let head = head.min(ranking.segments.len() - 1);
            let traffic = ranking.missed(group, head) / (1.0 - ranking.hit_ratio(head));
            self.hops.extend(paths.iter().flatten());
            self.flows.push(Flow { router, group, traffic, paths });
        }
    }

    pub fn rate(&self, hop: Hop) -> f64 {
        self.topology.link(hop).rate.0
    }

    pub fn requests(&self) -> f64 {
        self.routers.iter().map(|router| router.ranking.total().requests).sum()
    }

    /// Eq. 8.
    pub fn hits(&self, allocation: &[Covered]) -> f64 {
        let hits = |(router, covered): (&Router, &Covered)| router.ranking.total().requests * covered.cached;
        self.routers.iter().zip(allocation).map(hits).sum()
    }

    pub fn whole_hits(&self, held: &[Held]) -> f64 {
        self.routers.iter().zip(held).map(|(router, held)| router.ranking.sums[held.cached].requests).sum()
    }

    pub fn even(&self) -> Vec<Covered> {
        self.routers.iter().map(|router| router.even).collect()
    }

    pub fn shortest_paths(&self) -> Shares {
        self.flows.iter().map(Flow::on_shortest_path).collect()
    }

    /// By flow, in bits per second.
    pub fn relaxed_misses(&self, allocation: &[Covered]) -> Vec<f64> {
        self.flows.iter().map(|flow| flow.traffic * (1.0 - allocation[flow.router].cached)).collect()
    }

    pub fn misses(&self, held: &[Held]) -> Vec<f64> {
        let missed =
            |flow: &Flow| self.routers[flow.router].ranking.missed(flow.group, held[flow.router].cached);
        self.flows.iter().map(missed).collect()
    }

    /// Eq. 7 over the link's rate, by the hop that the requests take. 0 for one that no path takes.
    pub fn loads(&self, misses: &[f64], shares: &Shares) -> Vec<f64> {
        let mut loads = vec![0.0; self.hops.last().map_or(0, |hop| hop.index() + 1)];
        for ((flow, missed), shares) in self.flows.iter().zip(misses).zip(shares) {
            for (path, share) in flow.paths.iter().zip(shares).filter(|(_, share)| **share != 0.0) {
                path.iter().for_each(|&hop| loads[hop.index()] += missed * share / self.rate(hop));
            }
        }
        loads
    }

    /// The same for the hops that some path takes, in order.
    pub fn utilizations(&self, misses: &[f64], shares: &Shares) -> Vec<(Hop, f64)> {
        let loads = self.loads(misses, shares);
        self.hops.iter().map(|&hop| (hop, loads[hop.index()])).collect()
    }

    /// Eq. 15.
    pub fn service_delay(&self, misses: &[f64], shares: &Shares) -> f64 {
        let utilizations = self.utilizations(misses, shares).into_iter();
        utilizations.fold(0.0, |sum, (hop, utilization)| sum + self.delay.at(self.rate(hop), utilization).0)
    }

    /// The link with the highest utilisation, if any is used.
    pub fn busiest(&self, misses: &[f64], shares: &Shares) -> Option<(Hop, f64)> {
        self.utilizations(misses, shares).into_iter().max_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn peak(&self, misses: &[f64], shares: &Shares) -> f64 {
        self.busiest(misses, shares).map_or(0.0, |(_, utilization)| utilization)
    }

    pub fn slowest_rate(&self, path: &[Hop]) -> f64 {
        path.iter().map(|&hop| self.rate(hop)).fold(f64::INFINITY, f64::min)
    }
}

impl Flow {
    pub fn on_shortest_path(&self) -> Vec<f64> {
        (0..self.paths.len()).map(|path| f64::from(path == 0)).collect()
    }
}

fn routers(world: &World, demand: &Demand, exact_cost: bool) -> Vec<Router> {
    let catalog = &world.catalog;
    let sizes: Vec<f64> = catalog.items().map(|item| catalog.size(item).0 as f64).collect();
    let router = |(node, ranking): (NodeId, Arc<Ranking>)| {
        let total = ranking.total();
        let counted = if exact_cost { 1.0 } else { total.lower_requests / total.requests };
        (total.requests > 0.0).then_some(Router { node, ranking, counted, even: Covered::default() })
    };
    demand.map_rows(|rates| Ranking::new(world, &sizes, rates)).into_iter().filter_map(router).collect()
}
