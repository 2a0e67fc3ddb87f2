//! The network half of the engine: stores, planning, routing, control messages and traffic.
//!
//! It knows nodes, links, items and requests, and nothing of viewings. `guest` runs its parts
//! [`Runner`] and [`Counts`] on a network that a user has built.

mod changes;
mod counts;
mod fills;
mod planning;
mod routing;
mod runner;
mod stand_in;
mod stores;
mod traffic;
mod transfers;

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

pub use self::{
    counts::Counts,
    planning::measures,
    routing::Answer,
    runner::{QueryStep, Runner, Scene},
    stores::first_rule,
    transfers::{TRANSFER_ID_BITS, Transfer},
};
use self::{fills::Fills, planning::Planning, stores::Stores, traffic::Traffic};
use crate::{
    Error, Result,
    model::{Demand, Fill, Hop, ItemId, Ledger, LinkId, NodeId, Timers, TransferId, World},
    schemes::{Caching, Command, Context, Message, Plan, Protocol, Scheme},
};

/// What the host must do.
#[derive(Debug, Clone)]
pub enum Action {
    /// Fetch this transfer's item.
    Start(TransferId),
    /// The way so far no longer holds: find it again, and fetch what is still missing.
    Restart(TransferId),
    /// The transfer is no longer wanted, and the engine has forgotten it.
    Abort(TransferId),
    /// Carry this query from its asker, with [`Network::on_query`] at each node.
    Send(Message),
    /// The link's rate has changed, or it has gone down or come up.
    LinkChanged(LinkId),
    /// One of NFD's own stores has failed, or come back empty.
    HostStoreChanged(NodeId),
}

pub enum Timer {
    Plan,
    Protocol(u64),
}

pub struct Network {
    /// As it is now: events change it.
    pub world: World,
    pub now: f64,
    pub timers: Timers<Timer>,
    actions: VecDeque<Action>,
    pub stores: Stores,
    planning: Option<Planning>,
    fills: Fills,
    runner: Runner,
    transfers: FxHashMap<TransferId, Box<Transfer>>,
    transfers_made: u32,
    /// For each item in transit through a router, the transfer that brings it.
    in_transit: FxHashMap<(NodeId, ItemId), TransferId>,
    /// By router, once asked for, its nearest origin where all origins hold the same videos.
    nearest_origins: Vec<Option<NodeId>>,
    pub traffic: Traffic,
    ledger: Ledger,
    /// What has gone wrong in a command. It ends the run.
    pub failure: Option<Error>,
}

impl Network {
    /// At time zero, with any first plan in place and the protocol started.
    pub fn new(world: World, scheme: Scheme, seed: u64, timers: Timers<Timer>) -> Result<Self> {
        scheme.ledger.set_time(0.0, world.warmup.0);
        let mut network = Self {
            now: 0.0,
            timers,
            actions: VecDeque::new(),
            stores: Stores::new(&world, &scheme, seed)?,
            planning: None,
            fills: Fills::default(),
            runner: Runner::new(scheme.protocol, scheme.serving, seed),
            transfers: FxHashMap::default(),
            transfers_made: 0,
            in_transit: FxHashMap::default(),
            nearest_origins: vec![None; world.topology.router_count()],
            traffic: Traffic::new(&world),
            ledger: scheme.ledger,
            failure: None,
            world,
        };
        if let Caching::Planned(planner) = scheme.caching {
            match network.planning.insert(Planning::new(&network.world, planner, seed)).first() {
                Some(first) => network.timers.add(first.0, Timer::Plan),
                None => network.replan()?,
            }
        }
        network.with_protocol(|protocol, context| protocol.start(context));
        Ok(network)
    }

    pub fn set_time(&mut self, now: f64) {
        self.now = now;
        self.ledger.set_time(now, self.world.warmup.0);
    }

    pub fn on_timer(&mut self, timer: Timer) -> Result<()> {
        match timer {
            Timer::Plan => self.replan()?,
            Timer::Protocol(token) => {
                self.with_protocol(|protocol, context| protocol.on_timer(context, token))
            }
        }
        Ok(())
    }

    /// Whether [`Self::next_action`] may have one.
    pub fn has_actions(&self) -> bool {
        !self.actions.is_empty() || !self.runner.commands.is_empty()
    }

    pub fn next_action(&mut self) -> Option<Action> {
        self.run_commands();
        self.actions.pop_front()
    }

    fn runner(&mut self) -> (&mut Runner, Scene<'_>) {
        (&mut self.runner, Scene { now: self.now, world: &self.world, holdings: &self.stores })
    }

    pub fn protocol(&self) -> &dyn Protocol {
        self.runner.protocol()
    }

    /// Calls a hook. Its commands wait for [`Self::run_commands`].
    pub fn with_protocol<T>(&mut self, hook: impl FnOnce(&mut dyn Protocol, &mut Context<'_>) -> T) -> T {
        let (runner, scene) = self.runner();
        runner.call(scene, hook)
    }

    /// See [`Runner::on_query`].
    pub fn on_query(&mut self, node: NodeId, came_by: Option<Hop>, query: &Message) -> QueryStep {
        let (runner, scene) = self.runner();
        runner.on_query(scene, node, came_by, query)
    }

    pub fn on_reply(&mut self, node: NodeId, reply: &Message) {
        let (runner, scene) = self.runner();
        runner.on_reply(scene, node, reply);
    }

    pub fn run_commands(&mut self) {
        while !self.runner.commands.is_empty() {
            let (mut placed, mut removed) = (false, false);
            for command in std::mem::take(&mut self.runner.commands) {
                match command {
                    Command::Wake { after, token } => {
                        self.timers.add(self.now + after.0, Timer::Protocol(token))
                    }
                    Command::Send(query) => {
                        let (runner, scene) = self.runner();
                        let query = runner.send(scene, query);
                        self.actions.extend(query.map(Action::Send));
                    }
                    Command::Release(transfer, route) => self.release(transfer, route),
                    Command::FetchFirst(transfer, item, hops) => self.fetch_first(transfer, item, &hops),
                    Command::Adopt(plan) => {
                        let planning = self.planning.as_mut();
                        let demand =
                            planning.map(|planning| planning.demand(&self.world, self.now).into_owned());
                        self.adopt(&plan, &demand.unwrap_or_default());
                    }
                    Command::Keep(node, item) => {
                        if !self.stores.keep(&self.world, node, item) {
                            self.with_protocol(|protocol, context| protocol.on_lost(context, node, item));
                        }
                    }
                    Command::Discard(node, item) => self.stores.discard(&self.world, node, item),
                    Command::Fetch(node, item, path) => _ = self.fetch(node, item, &path),
                    Command::Place { node, video, level, held } => {
                        (placed, removed) = (placed | held, removed | !held);
                        let done = self.stores.place_version(&self.world, node, video, level, held);
                        self.failure = self.failure.take().or(done.err());
                    }
                }
            }
            if removed {
                self.restart_orphans();
            }
            if placed {
                self.fetch_missing();
            }
        }
    }

    /// Counts a request for a quality of a segment, for a planner that measures demand.
    pub fn count_request(&mut self, edge: NodeId, quality: ItemId) {
        if let Some(planning) = &mut self.planning {
            planning.on_request(self.now, edge, quality);
        }
    }

    fn replan(&mut self) -> Result<()> {
        let Some(planning) = &mut self.planning else { return Ok(()) };
        let (period, demand) = (planning.period, planning.demand(&self.world, self.now));
        let mut settled = false;
        let scene = Scene { now: self.now, world: &self.world, holdings: &self.stores };
        if planning.can_plan(&demand)
            && !self.runner.call(scene, |protocol, context| protocol.negotiate(context, &demand))
        {
            let plan = planning.plan(&self.world, &demand, false, &|| false)?;
            settled = plan.settled;
            let demand = demand.into_owned();
            self.adopt(&plan, &demand);
        }
        let next = period.map(|period| self.now + period.0);
        if let Some(next) = next.filter(|&next| !settled && next < self.world.duration.0 - 1e-6) {
            self.timers.add(next, Timer::Plan);
        }
        Ok(())
    }

    fn adopt(&mut self, plan: &Plan, demand: &Demand) {
        self.stores.follow(&self.world, plan.placement.clone(), plan.pooled);
        if self.world.planning.fill == Fill::Fetch {
            self.fills.line_up(&self.world, &self.stores, demand);
        }
        let (runner, scene) = self.runner();
        runner.on_plan(scene, plan);
        self.restart_orphans();
        self.fetch_missing();
    }

    /// What the planner makes of all that has been measured, or what a protocol has placed. The caches
    /// are left as they are.
    pub fn plan_now(&mut self, out_of_time: &dyn Fn() -> bool) -> Result<Plan> {
        if let Some(planning) = &mut self.planning {
            let demand = planning.demand(&self.world, self.now);
            return planning.plan(&self.world, &demand, true, out_of_time);
        }
        let worth = self.with_protocol(|protocol, context| protocol.assess(context));
        let (objective, bound) =
            worth.ok_or_else(|| Error::failure("the placement could not be assessed"))?;
        Ok(Plan { placement: self.stores.planned.clone(), objective, bound: Some(bound), ..Plan::default() })
    }

    /// Adds the network's figures, and last the protocol's own, which may build on the others.
    pub fn report(&mut self, metrics: &mut BTreeMap<String, f64>) {
        metrics.extend(self.traffic.figures(&self.world, self.now));
        metrics.insert("control_bytes".into(), self.runner.control_bytes);
        metrics.insert("placed_bytes".into(), self.stores.placed.0 as f64);
        metrics.extend(self.ledger.figures());
        self.with_protocol(|protocol, context| protocol.report(context, metrics));
    }
}
