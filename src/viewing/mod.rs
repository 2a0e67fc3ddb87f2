//! The viewer half of the engine: viewings, players and the quality that they get.
//!
//! It knows a catalogue and a [`Supply`] of items, and nothing of routers, so it runs over our network
//! and over any other.

mod downloads;
mod experience;
mod jumps;
mod layers;
mod presence;
mod quality;
mod record;
mod sessions;
mod timeouts;

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

pub use self::{
    downloads::PROGRESS_INTERVAL,
    experience::{Distributions, Timeline},
    quality::{Quality, SegmentRow},
    record::{Record, Watched},
};
use self::{layers::Tally, presence::Presence, sessions::Session};
use crate::{
    model::{ItemId, Level, Seconds, Timers, TransferId, Turn, ViewerId, Workload, World},
    player::{Pace, Player},
};

/// A way to fetch.
#[expect(unused_variables, reason = "the defaults name their parameters for the reader")]
pub trait Supply {
    /// For its catalogue and audiences.
    fn world(&self) -> &World;

    /// Starts a transfer. Its arrival, with the tag, goes to [`Watching::on_arrival`] in a later call.
    fn fetch(&mut self, viewer: ViewerId, item: ItemId, tag: u64) -> TransferId;

    fn give_up(&mut self, transfer: TransferId);

    /// Asks again for a transfer that has timed out. A transport with its own retransmissions need do nothing.
    fn repeat(&mut self, transfer: TransferId) {}

    /// A viewer is about to fetch what it needs for this quality of a segment.
    fn on_request(&mut self, viewer: ViewerId, quality: ItemId) {}

    /// The viewing of this number has started a video, or with `None` has ended.
    fn on_viewing(&mut self, viewer: ViewerId, viewing: u64, video: Option<u32>) {}

    /// For the `directed` player: the quality of the next segment, or `None` to skip it.
    fn level(&mut self, turn: Turn) -> Option<Level> {
        Some(self.world().audience(turn.viewer).device.native_level(&self.world().catalog))
    }

    /// Whether a paced viewer should hold no request back.
    fn limits_load(&self) -> bool {
        false
    }
}

/// What a host may want to trace.
#[derive(Debug, Clone)]
pub enum Notice {
    /// A segment has reached a viewer's buffer.
    Segment(SegmentRow),
    /// A viewer has come out of a stall of this length.
    Stall(ViewerId, Seconds),
}

pub enum Timer {
    /// With the count of the viewer's stops when it was set: a later stop cancels it.
    Start(ViewerId, u32),
    /// The request of this viewing may have timed out.
    Timeout(u64),
    /// The viewer is drawn into a flash crowd on this video.
    Switch(ViewerId, u32),
    /// With the count of the session's seeks when it was set: a later seek cancels it.
    Session(u64, u32),
    /// The session's viewer is due to seek or quit.
    Halt(u64),
}

/// A learning agent's player. After the warm-up it takes each viewing that begins while it has none.
pub struct Agent {
    pub player: Player,
    /// The only audience whose viewings it takes, if there is one.
    pub group: Option<usize>,
    /// The last viewing that it has taken.
    pub viewing: Option<u64>,
}

pub struct Viewers {
    pub agent: Option<Agent>,
    workload: Workload,
    /// By audience.
    players: Vec<Player>,
    /// By viewer.
    presence: Vec<Presence>,
    sessions: FxHashMap<u64, Session>,
    sessions_made: u64,
    seed: u64,
    pub timers: Timers<Timer>,
    pub notices: VecDeque<Notice>,
    pub quality: Quality,
    layer_tally: Tally,
    /// With `--detail`, the viewings that have ended.
    records: Option<Vec<Record>>,
}

/// The viewers at one moment, with their supply.
pub struct Watching<'a> {
    pub viewers: &'a mut Viewers,
    pub supply: &'a mut dyn Supply,
    pub now: f64,
}

impl Viewers {
    /// None has joined yet.
    pub fn new(
        world: &World,
        players: Vec<Player>,
        seed: u64,
        keep_segments: bool,
        timers: Timers<Timer>,
    ) -> Self {
        Self {
            agent: None,
            workload: Workload::new(world, seed),
            players,
            presence: vec![Presence::default(); world.viewers.len()],
            sessions: FxHashMap::default(),
            sessions_made: 0,
            seed,
            timers,
            notices: VecDeque::new(),
            quality: Quality::new(world, keep_segments),
            layer_tally: Tally::new(world),
            records: None,
        }
    }

    /// The viewings that have begun and not ended.
    pub fn in_progress(&self) -> usize {
        self.sessions.len()
    }

    /// Whether the agent's last viewing is in progress, and has segments still to fetch.
    #[cfg(feature = "cli")]
    pub fn agent_is_fetching(&self) -> bool {
        let session = self.agent.as_ref().and_then(|agent| self.sessions.get(&agent.viewing?));
        session
            .is_some_and(|session| session.ordered < session.viewing.segments || !session.orders.is_empty())
    }

    /// Shows each of a viewer's transfers to `visit`, which may give it another id.
    pub fn visit_transfers(&mut self, viewer: ViewerId, mut visit: impl FnMut(&mut TransferId)) {
        for id in &self.presence[viewer.index()].sessions {
            self.sessions.get_mut(id).into_iter().flat_map(Session::transfers_mut).for_each(&mut visit);
        }
    }

    /// For one viewer that runs by itself among others: it draws as the viewer of this number.
    pub fn renumber(&mut self, number: u32) {
        self.workload.renumber(ViewerId(0), self.seed, number);
        self.sessions_made = u64::from(number) << 32;
    }
}

impl Watching<'_> {
    pub fn on_timer(&mut self, timer: Timer) {
        match timer {
            Timer::Start(viewer, stops) => self.on_start_timer(viewer, stops),
            Timer::Timeout(session) => self.on_timeout(session),
            Timer::Switch(viewer, video) => self.switch_to(viewer, video),
            Timer::Session(id, seeks) => {
                if self.viewers.sessions.get(&id).is_some_and(|session| session.seeks == seeks) {
                    self.on_session_timer(id);
                }
            }
            Timer::Halt(id) => self.on_halt_timer(id),
        }
    }

    /// Ends the measuring, and gives the viewers' figures.
    pub fn figures(&mut self) -> BTreeMap<String, f64> {
        self.settle_sessions();
        let mut figures = self.viewers.quality.figures(self.now);
        if self.viewers.players.iter().any(|player| matches!(player.pace, Pace::ByLayer { .. })) {
            figures.extend(self.layer_figures());
        }
        figures
    }
}
