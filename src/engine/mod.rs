//! The engine: a scenario's viewers on its network. It does no I/O and reads no clock.
//!
//! A host moves the clock with [`Engine::advance`], reports what happened at that time, and then
//! carries out what the network's `next_action` gives until there is nothing more.

mod assemble;
mod bottlenecks;
mod load;
mod moves;
pub mod queues;
mod result;

pub use assemble::scheme as assemble;
pub use load::overload;
pub use result::{CacheContents, LinkLoad, NodeFigures, RESULT_FORMAT, RunResult, Series};

use crate::{
    Error, Result,
    control::ControlPlane,
    model::{
        Change, ItemId, Level, Mean, NodeId, Progress, Timers, TransferId, Turn, ViewerId, World,
        random::Random,
    },
    network::Network,
    viewing::{Notice, Supply, Viewers, Watching},
};

/// What to run.
#[derive(Debug, Clone, Copy)]
pub struct Setup<'a> {
    pub scheme: &'a str,
    pub seed: u64,
    /// Whether the result gets a row for each segment.
    pub keep_segments: bool,
}

/// What the scenario makes happen at a time.
enum Due {
    /// The event at this place in the scenario.
    Event(usize),
    Move(ViewerId, NodeId),
    /// A random move, with its time and the viewer's stream of such moves.
    Roam(ViewerId, f64, Box<Random>),
}

pub struct Engine {
    pub network: Network,
    pub viewers: Viewers,
    changes: Timers<Due>,
    /// The fluid host's count for [`queues::warning`].
    pub overflowing: Mean,
    scheme: String,
    seed: u64,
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
        Self::adjusted(world, setup, |_| Ok(()))
    }

    /// `adjust` is called when the scheme's parts are in place, and no viewer has joined yet.
    pub fn adjusted(
        mut world: World,
        Setup { scheme, seed, keep_segments }: Setup<'_>,
        adjust: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Self> {
        check_runnable(&world)?;
        world.draw_traces(seed, 0);
        let (parts, players) = assemble::scheme(scheme, &world)?;
        let mut changes = Timers::default();
        world.changes.iter().enumerate().for_each(|(index, (at, _))| changes.add(at.0, Due::Event(index)));
        let mut engine = Self {
            viewers: Viewers::new(&world, players, seed, keep_segments, Timers::beside(&changes)),
            network: Network::new(world, parts, seed, Timers::beside(&changes))?,
            changes,
            overflowing: Mean::default(),
            scheme: scheme.to_owned(),
            seed,
        };
        adjust(&mut engine)?;
        engine.plan_moves();
        for viewer in engine.world().viewer_ids() {
            if engine.world().audience(viewer).present {
                engine.watching().join(viewer);
            }
        }
        engine.advance(0.0).map(|()| engine)
    }

    pub fn world(&self) -> &World {
        &self.network.world
    }

    pub fn now(&self) -> f64 {
        self.network.now
    }

    /// Whether NFD's own stores do the caching.
    pub fn host_caches(&self) -> bool {
        self.network.stores.in_host
    }

    fn watching(&mut self) -> Watching<'_> {
        Watching { now: self.network.now, viewers: &mut self.viewers, supply: &mut self.network }
    }

    /// When [`Self::advance`] must be called at the latest.
    pub fn next_wake(&self) -> f64 {
        self.changes.next().min(self.viewers.timers.next()).min(self.network.control.timers.next())
    }

    /// Moves the clock forward, and does what has come due, in the order in which it was set. An error
    /// ends the run.
    pub fn advance(&mut self, now: f64) -> Result<()> {
        let now = now.max(self.network.now);
        self.network.set_time(now);
        loop {
            self.network.run_commands();
            let (change, viewer, network) =
                (self.changes.rank(), self.viewers.timers.rank(), self.network.control.timers.rank());
            if change < viewer && change < network {
                match self.changes.pop_due(now) {
                    Some(Due::Event(index)) => self.apply(self.world().changes[index].1.clone()),
                    Some(Due::Move(viewer, to)) => self.move_viewer(viewer, to),
                    Some(Due::Roam(viewer, at, stream)) => self.roam(viewer, at, stream),
                    None => break,
                }
            } else if viewer < network {
                let Some(timer) = self.viewers.timers.pop_due(now) else { break };
                self.watching().on_timer(timer);
                load::check_viewings(self.world(), now, self.viewers.in_progress())?;
            } else {
                let Some(timer) = self.network.control.timers.pop_due(now) else { break };
                self.network.on_timer(timer)?;
            }
        }
        self.network.control.failure.clone().map_or(Ok(()), Err)
    }

    fn apply(&mut self, change: Change) {
        let viewers = change.selection().map(|selection| selection.pick(self.world())).unwrap_or_default();
        match change {
            Change::Join(_) => viewers.into_iter().for_each(|viewer| self.watching().join(viewer)),
            Change::Leave(_) => viewers.into_iter().for_each(|viewer| self.watching().leave(viewer)),
            Change::OtherVideo(_) => {
                viewers.into_iter().for_each(|viewer| self.watching().change_video(viewer))
            }
            Change::Move(_, routers) => viewers
                .into_iter()
                .zip(routers.into_iter().cycle())
                .for_each(|(viewer, to)| self.move_viewer(viewer, to)),
            Change::FlashCrowd { viewers: selection, video, over } => {
                self.watching().flash_crowd(&viewers, video, over, selection.event)
            }
            Change::ReplaceVideos(count) => self.network.world.replace_videos(count),
            Change::LinkRate(link, rate) => self.network.set_rate(link, rate),
            Change::LinkTrace(link, trace) => self.network.set_trace(link, trace),
            Change::LinkUp(link, up) => self.network.switch_link(link, up),
            Change::CacheUp(nodes, up) => self.network.switch_caches(&nodes, up),
        }
    }

    /// See [`Watching::on_progress`]. The transfer may be given up.
    pub fn on_progress(&mut self, id: TransferId, progress: Progress) -> Option<f64> {
        let tag = self.network.on_progress(id, progress.received);
        tag.and_then(|tag| self.watching().on_progress(tag, id, progress))
    }

    /// All of a transfer's bytes have come.
    pub fn complete(&mut self, id: TransferId) {
        if let Some(arrival) = self.network.complete(id) {
            self.watching().on_arrival(arrival);
        }
    }

    /// A host takes these even if it traces nothing.
    pub fn next_notice(&mut self) -> Option<Notice> {
        self.viewers.notices.pop_front()
    }
}

impl Supply for Network {
    fn world(&self) -> &World {
        &self.world
    }

    fn fetch(&mut self, viewer: ViewerId, item: ItemId, tag: u64) -> TransferId {
        self.open(viewer, item, tag)
    }

    fn give_up(&mut self, transfer: TransferId) {
        self.abort(transfer);
    }

    fn repeat(&mut self, transfer: TransferId) {
        self.ask_again(transfer);
    }

    fn on_request(&mut self, viewer: ViewerId, quality: ItemId) {
        self.count_request(self.world.viewers[viewer.index()].edge, quality);
    }

    fn on_viewing(&mut self, viewer: ViewerId, viewing: u64, video: Option<u32>) {
        self.with_protocol(|protocol, context| protocol.on_viewing(context, viewer, viewing, video));
    }

    fn level(&mut self, turn: Turn) -> Option<Level> {
        self.with_protocol(|protocol, context| protocol.level(context, turn))
    }

    fn limits_load(&self) -> bool {
        self.protocol().limits_load()
    }
}
