//! The control plane, which runs a scheme: its commands, timers, plans, demand counts, pins and fills.
//!
//! It drives a [`DataPlane`], and knows neither transfers nor NDN names. `network` is the data plane of
//! scenario files, and `drop_in` that of a user's own ndnSIM program. Both get the methods of [`ControlPlane`].

mod counts;
mod fills;
mod pins;
mod planning;
mod runner;

use std::collections::BTreeMap;

use self::fills::FillQueues;
pub use self::{
    pins::{first_policy, pin_plan},
    planning::{Excerpt, Replanner, Shown, measures},
    runner::{QueryStep, Runner, Scene},
};
use crate::{
    Error, Result,
    model::{Ability, Demand, Fill, Hop, ItemId, Ledger, Level, NodeId, Timers, TransferId, World},
    schemes::{Caching, Command, Context, Message, Plan, Protocol, Route, Scheme},
};

pub enum Timer {
    Plan,
    Protocol(u64),
}

/// The state of a running scheme. A data plane owns it, and lends it through [`DataPlane::with_scene`].
pub struct Control {
    pub runner: Runner,
    /// Only a scheme with a planner has one.
    pub replanner: Option<Replanner>,
    pub timers: Timers<Timer>,
    fills: FillQueues,
    /// The metrics of plug-ins.
    pub ledger: Ledger,
    /// The first command that could not be carried out. It ends the run.
    pub failure: Option<Error>,
}

impl Control {
    /// Nothing runs until [`ControlPlane::start_scheme`] is called.
    pub fn new(world: &World, scheme: Scheme, seed: u64, timers: Timers<Timer>) -> Self {
        scheme.ledger.set_time(0.0, world.warmup.0);
        let replanner = match scheme.caching {
            Caching::Planned(planner) => Some(Replanner::new(world, planner, seed)),
            _ => None,
        };
        Self {
            runner: Runner::new(scheme.protocol, scheme.serving, seed),
            replanner,
            timers,
            fills: FillQueues::default(),
            ledger: scheme.ledger,
            failure: None,
        }
    }

    /// Puts a new instance of the protocol in place of the old, whose timers are dropped. The planner, the
    /// demand counts and the count of control bytes carry on.
    pub fn replace_protocol(&mut self, scheme: Scheme, seed: u64) {
        let control_bytes = self.runner.control_bytes;
        self.runner = Runner::new(scheme.protocol, scheme.serving, seed);
        self.runner.control_bytes = control_bytes;
        self.timers.retain(|timer| !matches!(timer, Timer::Protocol(_)));
    }

    /// Counts a request at its edge router, for a planner that measures demand.
    pub fn count_request(&mut self, now: f64, edge: NodeId, item: ItemId) {
        if let Some(first) = self.replanner.as_mut().and_then(|plans| plans.on_request(now, edge, item)) {
            self.timers.add(first, Timer::Plan);
        }
    }
}

/// What the control plane needs from a network. Each method carries out one [`Command`] or one part of a plan.
/// A data plane lists what it can do in [`World::abilities`], and returns an error for any other command.
pub trait DataPlane {
    /// Lends the control plane's state, together with what a scheme's hooks may see.
    fn with_scene<T>(&mut self, work: impl FnOnce(&mut Control, Scene<'_>) -> T) -> T;

    /// Carries a query away from its asker.
    fn send(&mut self, query: Message);

    /// See [`Context::release`].
    fn release(&mut self, transfer: TransferId, route: Route);

    /// See [`Context::fetch`].
    fn fetch(&mut self, node: NodeId, item: ItemId, path: Vec<Hop>);

    /// See [`Command::FetchFirst`].
    fn fetch_first(&mut self, transfer: TransferId, item: ItemId, path: &[Hop]) -> Result<()>;

    /// See [`Context::keep`]. Returns whether the store holds the item afterwards.
    fn keep(&mut self, node: NodeId, item: ItemId) -> bool;

    /// See [`Context::discard`].
    fn discard(&mut self, node: NodeId, item: ItemId);

    /// See [`Context::place`].
    fn place(&mut self, node: NodeId, video: u32, level: Level, held: bool) -> Result<()>;

    /// Called after a plan or a protocol has taken items out of stores that may have been sending them.
    fn on_removal(&mut self) {}

    /// The part of the catalogue that the planner is shown next.
    fn shown(&mut self) -> Result<Shown> {
        Ok(Shown::Everything)
    }

    /// Makes the stores follow a plan, through [`pin_plan`].
    fn follow(&mut self, plan: &Plan);

    /// The planned items that a store has still to fetch, in the order of their ids.
    fn missing(&self, node: NodeId) -> Vec<ItemId>;

    /// Whether an item is among [`Self::missing`].
    fn lacks(&self, node: NodeId, item: ItemId) -> bool;

    /// Whether a store has room for one more fill in transit.
    fn can_fill(&self, node: NodeId) -> bool;

    /// Starts to fetch an item that a store lacks. Returns false if that is not possible now.
    fn start_fill(&mut self, node: NodeId, item: ItemId) -> bool;
}

/// What a scheme does on any data plane.
pub trait ControlPlane: DataPlane + Sized {
    fn control<T>(&mut self, work: impl FnOnce(&mut Control) -> T) -> T {
        self.with_scene(|control, _| work(control))
    }

    /// Calls one of the protocol's hooks. Its commands wait for [`Self::run_commands`].
    fn with_protocol<T>(&mut self, hook: impl FnOnce(&mut dyn Protocol, &mut Context<'_>) -> T) -> T {
        self.with_scene(|control, scene| control.runner.call(scene, hook))
    }

    /// Makes or schedules the first plan, and starts the protocol.
    fn start_scheme(&mut self) -> Result<()> {
        match self.control(|control| control.replanner.as_ref().and_then(Replanner::first_due)) {
            Some(0.0) => self.replan()?,
            Some(first) => self.control(|control| control.timers.add(first, Timer::Plan)),
            None => {}
        }
        self.with_protocol(|protocol, context| protocol.start(context));
        Ok(())
    }

    fn on_timer(&mut self, timer: Timer) -> Result<()> {
        match timer {
            Timer::Plan => self.replan()?,
            Timer::Protocol(token) => {
                self.with_protocol(|protocol, context| protocol.on_timer(context, token))
            }
        }
        Ok(())
    }

    /// See [`Runner::on_query`].
    fn on_query(&mut self, node: NodeId, came_by: Option<Hop>, query: &Message) -> QueryStep {
        self.with_scene(|control, scene| control.runner.on_query(scene, node, came_by, query))
    }

    /// See [`Runner::on_reply`].
    fn on_reply(&mut self, node: NodeId, reply: &Message) {
        self.with_scene(|control, scene| control.runner.on_reply(scene, node, reply));
    }

    /// Carries out the commands that hooks have given, and those that follow from them.
    fn run_commands(&mut self) {
        while self.control(|control| !control.runner.commands.is_empty()) {
            let (mut placed, mut removed) = (false, false);
            for command in self.control(|control| std::mem::take(&mut control.runner.commands)) {
                if let Command::Place { held, .. } = command {
                    (placed, removed) = (placed | held, removed | !held);
                }
                if let Err(error) = carry_out(self, command) {
                    self.control(|control| _ = control.failure.get_or_insert(error));
                }
            }
            if removed {
                self.on_removal();
            }
            if placed {
                self.fill_all();
            }
        }
    }

    /// Plans from the demand so far, and sets the timer for the next plan.
    fn replan(&mut self) -> Result<()> {
        let shown = self.shown()?;
        let planned = self.with_scene(|Control { replanner, runner, .. }, scene| {
            let (Some(replanner), false) = (replanner, matches!(shown, Shown::Nothing)) else {
                return Ok(None);
            };
            if let Shown::Part(excerpt) = &shown {
                return replanner.plan_excerpt(excerpt).map(Some);
            }
            let demand = replanner.demand(scene.world, scene.now);
            replanner.on_planned(scene.world, scene.now);
            let negotiates = |runner: &mut Runner| {
                scene.world.can(Ability::Negotiation)
                    && runner.call(scene, |protocol, context| protocol.negotiate(context, &demand))
            };
            if !replanner.can_plan(&demand) || negotiates(runner) {
                return Ok(None);
            }
            let plan = replanner.plan(scene.world, &demand, false, &|| false)?;
            Ok(Some((plan, fills::popularity(scene.world, &demand))))
        })?;
        if let Some((plan, popularity)) = &planned {
            adopt(self, plan, popularity);
        }
        if !planned.is_some_and(|(plan, _)| plan.settled) {
            self.with_scene(|Control { replanner, timers, .. }, scene| {
                let next = replanner.as_mut().and_then(|plans| plans.next_due(scene.world, scene.now));
                next.into_iter().for_each(|next| timers.add(next, Timer::Plan));
            });
        }
        Ok(())
    }

    /// Under `"fill": "fetch"`, has a store fetch the planned items that it lacks, the most requested first.
    /// A data plane calls this again whenever one of the store's fills has ended.
    fn fill(&mut self, node: NodeId) {
        if self.with_scene(|_, scene| scene.world.planning.fill != Fill::Fetch) {
            return;
        }
        while self.can_fill(node) {
            let mut queues = self.control(|control| std::mem::take(&mut control.fills));
            let next = queues.next(self, node);
            self.control(|control| control.fills = queues);
            if !next.is_some_and(|item| self.start_fill(node, item)) {
                return;
            }
        }
    }

    /// Calls [`Self::fill`] for every store.
    fn fill_all(&mut self) {
        let routers = self.with_scene(|_, scene| scene.world.topology.router_count());
        (0..routers as u32).for_each(|node| self.fill(NodeId(node)));
    }

    /// Adds the scheme's figures. The protocol's own come last, since they may build on the others.
    fn report_scheme(&mut self, metrics: &mut BTreeMap<String, f64>) {
        self.control(|control| {
            metrics.insert("control_bytes".into(), control.runner.control_bytes);
            metrics.extend(control.ledger.figures());
        });
        self.with_protocol(|protocol, context| protocol.report(context, metrics));
    }
}

impl<T: DataPlane> ControlPlane for T {}

fn carry_out(plane: &mut impl ControlPlane, command: Command) -> Result<()> {
    match command {
        Command::Wake { after, token } => {
            plane.with_scene(|control, scene| control.timers.add(scene.now + after.0, Timer::Protocol(token)))
        }
        Command::Send(query) => {
            if let Some(query) = plane.with_scene(|control, scene| control.runner.send(scene, query)) {
                plane.send(query);
            }
        }
        Command::Release(transfer, route) => plane.release(transfer, route),
        Command::FetchFirst(transfer, item, path) => plane.fetch_first(transfer, item, &path)?,
        Command::Adopt(plan) => {
            let popularity = plane.with_scene(|control, Scene { now, world, .. }| {
                let demand = control.replanner.as_mut().map(|plans| plans.demand(world, now));
                fills::popularity(world, demand.as_deref().unwrap_or(&Demand::default()))
            });
            adopt(plane, &plan, &popularity);
        }
        Command::Keep(node, item) => {
            if !plane.keep(node, item) {
                plane.with_protocol(|protocol, context| protocol.on_lost(context, node, item));
            }
        }
        Command::Discard(node, item) => plane.discard(node, item),
        Command::Fetch(node, item, path) => plane.fetch(node, item, path),
        Command::Place { node, video, level, held } => plane.place(node, video, level, held)?,
    }
    Ok(())
}

/// Puts a plan in place: the stores follow it, the protocol hears of it, and the fills begin.
fn adopt(plane: &mut impl ControlPlane, plan: &Plan, popularity: &fills::Popularity) {
    plane.follow(plan);
    let fetching = |world: &World| world.caches().filter(|_| world.planning.fill == Fill::Fetch).collect();
    let caches: Vec<NodeId> = plane.with_scene(|_, scene| fetching(scene.world));
    for node in caches {
        let missing = plane.missing(node);
        plane.control(|control| control.fills.line_up(node, missing, popularity));
    }
    plane.with_scene(|control, scene| control.runner.on_plan(scene, plan));
    plane.on_removal();
    plane.fill_all();
}
