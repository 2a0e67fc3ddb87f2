//! The engine: events in, decisions out. It does no I/O and reads no clock.
//!
//! A host moves the clock with [`Engine::advance`], reports what happened at that time, and then
//! carries out what [`Engine::next_action`] gives until there is nothing more.

mod assemble;
mod changes;
mod control;
mod metrics;
mod planning;
mod result;
mod routing;
mod sessions;
mod stores;
mod timers;
mod transfers;

use std::collections::VecDeque;

pub use assemble::scheme as assemble;
pub use control::QueryStep;
pub use planning::measures;
pub use result::{RESULT_FORMAT, RunResult, SegmentRow, Series};
pub use routing::Answer;
use rustc_hash::FxHashMap;
pub use timers::Timers;
pub use transfers::{TRANSFER_ID_BITS, Transfer};

use self::{metrics::Metrics, planning::Planning, sessions::Viewers, stores::Stores};
use crate::{
    Error, Result,
    model::{
        ItemId, LinkId, NodeId, Seconds, ViewerId, World,
        random::{self, Random},
    },
    schemes::{Caching, Command, Context, Message, Protocol, Serving, TransferId},
};

/// What the host must do, or may want to know.
#[derive(Debug, Clone)]
pub enum Action {
    /// Fetch this transfer's item.
    Start(TransferId),
    /// The way so far no longer holds: find it again, and fetch what is still missing.
    Restart(TransferId),
    /// The transfer is no longer wanted, and the engine has forgotten it.
    Abort(TransferId),
    /// Carry this query from its asker, with [`Engine::on_query`] at each node.
    Send(Message),
    /// The link's rate has changed, or it has gone down or come up.
    LinkChanged(LinkId),
    /// One of NFD's own stores has failed, or come back empty.
    HostStoreChanged(NodeId),
    /// A segment has reached a viewer's buffer.
    Segment(SegmentRow),
    /// A viewer has come out of a stall of this length.
    Stall(ViewerId, Seconds),
}

enum Timer {
    /// With the count of the viewer's stops when it was set: a later stop cancels it.
    Arrival(ViewerId, u32),
    Session(u64),
    Plan,
    Change(usize),
    Protocol(u64),
}

/// What to run.
#[derive(Debug, Clone, Copy)]
pub struct Setup<'a> {
    pub scheme: &'a str,
    pub seed: u64,
    /// Whether the result gets a row for each segment.
    pub keep_segments: bool,
}

struct OnPath;

impl Protocol for OnPath {}

pub struct Engine {
    /// As it is now: events change it.
    world: World,
    scheme: String,
    seed: u64,
    now: f64,
    timers: Timers<Timer>,
    actions: VecDeque<Action>,
    stores: Stores,
    planning: Option<Planning>,
    protocol: Box<dyn Protocol>,
    serving: Option<Box<dyn Serving>>,
    commands: Vec<Command>,
    scheme_random: Random,
    loss_random: Random,
    viewers: Viewers,
    transfers: FxHashMap<TransferId, Transfer>,
    transfers_made: u32,
    /// For each item in transit through a router, the transfer that brings it.
    in_transit: FxHashMap<(NodeId, ItemId), TransferId>,
    metrics: Metrics,
    failure: Option<Error>,
}

/// A scenario that is only planned may do without these.
pub fn check_runnable(world: &World) -> Result<()> {
    if world.duration.0 <= 0.0 || world.viewers.is_empty() {
        return Err(Error::input("a run needs `duration` and at least one viewer in `viewers`"));
    }
    Ok(())
}

impl Engine {
    pub fn new(world: World, setup: Setup<'_>) -> Result<Self> {
        check_runnable(&world)?;
        let (scheme, players) = assemble::scheme(setup.scheme, &world)?;
        let mut engine = Self {
            scheme: setup.scheme.to_owned(),
            seed: setup.seed,
            now: 0.0,
            timers: Timers::default(),
            actions: VecDeque::new(),
            stores: Stores::new(&world, &scheme.caching, setup.seed)?,
            planning: None,
            protocol: scheme.protocol.unwrap_or_else(|| Box::new(OnPath)),
            serving: scheme.serving,
            commands: Vec::new(),
            scheme_random: random::stream(setup.seed, "scheme", 0),
            loss_random: random::stream(setup.seed, "control loss", 0),
            viewers: Viewers::new(&world, players, setup.seed),
            transfers: FxHashMap::default(),
            transfers_made: 0,
            in_transit: FxHashMap::default(),
            metrics: Metrics::new(&world, setup.keep_segments),
            failure: None,
            world,
        };
        for (index, (at, _)) in engine.world.changes.iter().enumerate() {
            engine.timers.add(at.0, Timer::Change(index));
        }
        if let Caching::Planned(planner) = scheme.caching {
            engine.start_planning(planner)?;
        }
        engine.with_protocol(|protocol, context| protocol.start(context));
        for viewer in engine.world.viewer_ids() {
            if engine.world.audience(viewer).present {
                engine.join(viewer);
            }
        }
        engine.advance(0.0).map(|()| engine)
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    pub fn now(&self) -> f64 {
        self.now
    }

    /// Whether NFD's own stores do the caching.
    pub fn host_caches(&self) -> bool {
        self.stores.in_host()
    }

    /// When [`Self::advance`] must be called at the latest.
    pub fn next_wake(&self) -> f64 {
        self.timers.next()
    }

    /// Moves the clock forward, and does what has come due. An error ends the run.
    pub fn advance(&mut self, now: f64) -> Result<()> {
        self.now = now.max(self.now);
        self.run_commands();
        while let Some(timer) = self.timers.pop_due(self.now) {
            match timer {
                Timer::Arrival(viewer, stops) => self.on_arrival(viewer, stops),
                Timer::Session(session) => self.on_session_timer(session),
                Timer::Plan => self.replan()?,
                Timer::Change(index) => self.apply_change(index),
                Timer::Protocol(token) => {
                    self.with_protocol(|protocol, context| protocol.on_timer(context, token))
                }
            }
            self.run_commands();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    pub fn next_action(&mut self) -> Option<Action> {
        self.run_commands();
        self.actions.pop_front()
    }

    /// Calls a hook. Its commands wait for [`Self::run_commands`], so no hook runs inside another.
    fn with_protocol<T>(&mut self, hook: impl FnOnce(&mut dyn Protocol, &mut Context<'_>) -> T) -> T {
        let Self { now, world, stores, scheme_random: random, commands, .. } = self;
        hook(self.protocol.as_mut(), &mut Context { now: *now, world, holdings: stores, random, commands })
    }

    fn run_commands(&mut self) {
        while !self.commands.is_empty() {
            let mut removed = false;
            for command in std::mem::take(&mut self.commands) {
                match command {
                    Command::Wake { after, token } => {
                        self.timers.add(self.now + after.0, Timer::Protocol(token))
                    }
                    Command::Send(query) => self.send(query),
                    Command::Release(transfer, route) => self.release(transfer, route),
                    Command::Place { node, video, level, held } => {
                        removed |= !held;
                        let placed = self.stores.place_version(&self.world, node, video, level, held);
                        self.failure = self.failure.take().or(placed.err());
                    }
                }
            }
            if removed {
                self.restart_orphans();
            }
        }
    }
}
