//! Viewings in progress: when each asks for a segment, and what it plays.

mod layers;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use self::layers::{Layers, Tally};
use super::{Action, Engine, SegmentRow, Timer, metrics::Source};
use crate::{
    model::{
        Bytes, Item, Level, NodeId, Seconds, ViewerId, Viewing, Workload, World,
        random::{self, Random},
    },
    player::{Adaptation, Pace, Playback, Player, Span, View},
    schemes::TransferId,
};

/// The most segments that a paced viewing fetches at once, as a browser limits its connections. With
/// short segments and no limit, one that falls behind floods the queues with transfers that all crawl.
const MOST_IN_TRANSIT: usize = 6;

/// A segment that has been asked for and is not yet in the buffer.
struct Order {
    segment: u32,
    /// `None` for a segment that is skipped.
    quality: Option<Level>,
    asked_at: f64,
    /// One transfer, or one for each layer. They leave the list as they arrive.
    missing: Vec<TransferId>,
    size: Bytes,
    /// Of the part that arrived last: when, how it was answered, by which node, over how many hops.
    arrival: Option<(f64, (Source, NodeId, usize))>,
}

struct Session {
    viewer: ViewerId,
    viewing: Viewing,
    began: f64,
    rule: Option<Box<dyn Adaptation>>,
    pace: Pace,
    random: Random,
    playback: Playback,
    ordered: u32,
    orders: VecDeque<Order>,
    /// Segments whose time has come, and that wait for one in transit to arrive.
    due: u32,
    last_asked: Option<Level>,
    last_received: Option<Level>,
    /// The length so far of the stall that it is in.
    stalled: f64,
    /// For a player that fetches layer by layer.
    layers: Option<Box<Layers>>,
}

#[derive(Default, Clone)]
struct Presence {
    present: bool,
    stops: u32,
    sessions: Vec<u64>,
}

pub struct Viewers {
    workload: Workload,
    /// By audience.
    players: Vec<Player>,
    /// By viewer.
    presence: Vec<Presence>,
    sessions: FxHashMap<u64, Session>,
    sessions_made: u64,
    layer_tally: Tally,
}

impl Viewers {
    pub fn new(world: &World, players: Vec<Player>, seed: u64) -> Self {
        let presence = vec![Presence::default(); world.viewers.len()];
        Self {
            workload: Workload::new(world, seed),
            players,
            presence,
            sessions: FxHashMap::default(),
            sessions_made: 0,
            layer_tally: Tally::new(world),
        }
    }
}

impl Engine {
    pub(super) fn join(&mut self, viewer: ViewerId) {
        if !std::mem::replace(&mut self.viewers.presence[viewer.index()].present, true) {
            self.expect_arrival(viewer, None);
        }
    }

    pub(super) fn leave(&mut self, viewer: ViewerId) {
        let presence = &mut self.viewers.presence[viewer.index()];
        presence.present = false;
        presence.stops += 1;
        presence.sessions.clone().into_iter().for_each(|session| self.end_session(session));
    }

    pub(super) fn change_video(&mut self, viewer: ViewerId) {
        let presence = &self.viewers.presence[viewer.index()];
        if presence.present {
            let watched =
                presence.sessions.last().map(|session| self.viewers.sessions[session].viewing.video);
            self.leave(viewer);
            self.viewers.presence[viewer.index()].present = true;
            self.begin_session(viewer, watched);
        }
    }

    fn expect_arrival(&mut self, viewer: ViewerId, previous: Option<&Viewing>) {
        let at = self.viewers.workload.next_start(&self.world, viewer, self.now, previous);
        self.timers.add(at, Timer::Arrival(viewer, self.viewers.presence[viewer.index()].stops));
    }

    pub(super) fn on_arrival(&mut self, viewer: ViewerId, stops: u32) {
        if stops == self.viewers.presence[viewer.index()].stops {
            self.begin_session(viewer, None);
        }
    }

    fn begin_session(&mut self, viewer: ViewerId, other_than: Option<u32>) {
        let viewing = self.viewers.workload.viewing(&self.world, viewer, self.now, other_than);
        self.expect_arrival(viewer, Some(&viewing));
        let viewers = &mut self.viewers;
        let (id, player) =
            (viewers.sessions_made, &viewers.players[self.world.viewers[viewer.index()].audience]);
        let session = Session {
            viewer,
            viewing,
            began: self.now,
            rule: player.rule.as_ref().map(|new| new()),
            pace: player.pace,
            random: random::stream(self.seed, "player", id),
            playback: Playback::new(viewing.segments, self.world.catalog.segment_duration(), player.startup),
            ordered: 0,
            orders: VecDeque::new(),
            due: 0,
            last_asked: None,
            last_received: None,
            stalled: 0.0,
            layers: None,
        };
        viewers.sessions_made += 1;
        viewers.sessions.insert(id, session);
        viewers.presence[viewer.index()].sessions.push(id);
        self.metrics.on_viewing(self.now);
        self.with_protocol(|protocol, context| protocol.on_viewer(context, viewer, Some(viewing.video)));
        self.on_session_timer(id);
    }

    /// A session has one timer at a time: for its next request, or at the last for its end.
    pub(super) fn on_session_timer(&mut self, id: u64) {
        let (now, duration) = (self.now, self.world.catalog.segment_duration().0);
        let Some(session) = self.play_on(id) else { return };
        if session.ordered == session.viewing.segments {
            return self.end_session(id);
        }
        if let Pace::ByLayer { prebuffer } = session.pace {
            self.on_layer_timer(id, prebuffer);
            return;
        }
        if let Pace::Steady { ahead } = session.pace {
            let on_order = session.orders.len() as f64 + f64::from(session.due);
            if on_order * duration + session.playback.buffer().0 < ahead.0.max(2.0 * duration) {
                session.due += 1;
            }
            if session.ordered + session.due < session.viewing.segments {
                self.timers.add(now + duration, Timer::Session(id));
            }
            self.order_due(id);
            return;
        }
        self.order_segment(id);
    }

    fn order_due(&mut self, id: u64) -> Option<()> {
        loop {
            let session = self.viewers.sessions.get_mut(&id).filter(|session| session.due > 0)?;
            let in_transit = session.orders.iter().filter(|order| !order.missing.is_empty());
            if !self.protocol.limits_load() && in_transit.count() >= MOST_IN_TRANSIT {
                return None;
            }
            session.due -= 1;
            self.order_segment(id);
        }
    }

    fn order_segment(&mut self, id: u64) -> Option<()> {
        let session = self.viewers.sessions.get_mut(&id)?;
        let (viewer, Viewing { video, wanted, .. }) = (session.viewer, session.viewing);
        let segment = session.viewing.first_segment + session.ordered;
        let (buffer, last) = (session.playback.buffer(), session.last_asked);
        let view = View { now: self.now, catalog: &self.world.catalog, video, segment, buffer, last, wanted };
        let quality = match &mut session.rule {
            Some(rule) => Some(rule.choose(&view)),
            None => self.with_protocol(|protocol, context| protocol.level(context, viewer)),
        };
        let mut missing = Vec::new();
        if let Some(level) = quality {
            if let Some(planning) = &mut self.planning {
                let edge = self.world.viewers[viewer.index()].edge;
                planning.on_request(edge, self.world.catalog.id(Item { video, segment, level }));
            }
            for level in self.world.catalog.needed_for(level) {
                let item = self.world.catalog.id(Item { video, segment, level });
                missing.push(self.open_transfer(id, viewer, video, item));
            }
        }
        let session = self.viewers.sessions.get_mut(&id)?;
        session.ordered += 1;
        session.last_asked = quality;
        session.orders.push_back(Order {
            segment,
            quality,
            asked_at: self.now,
            missing,
            size: Bytes(0),
            arrival: None,
        });
        self.buffer_arrivals(id)
    }

    /// One of a session's transfers has arrived.
    pub(super) fn on_item(
        &mut self,
        id: u64,
        transfer: TransferId,
        size: Bytes,
        how: (Source, NodeId, usize),
    ) -> Option<()> {
        let now = self.now;
        let session = self.play_on(id)?;
        if session.layers.is_some() {
            return self.on_layer(id, transfer, size, how);
        }
        let order = session.orders.iter_mut().find(|order| order.missing.contains(&transfer))?;
        order.missing.retain(|&missing| missing != transfer);
        order.size += size;
        order.arrival = Some((now, how));
        self.buffer_arrivals(id);
        self.order_due(id)
    }

    /// Moves whole segments into the buffer, in order, and sets the timer for what follows them.
    fn buffer_arrivals(&mut self, id: u64) -> Option<()> {
        loop {
            let session = self.viewers.sessions.get_mut(&id)?;
            session.orders.front().filter(|order| order.missing.is_empty())?;
            let order = session.orders.pop_front()?;
            if session.playback.push(self.now, order.quality) {
                self.metrics.on_startup(session.began, self.now);
            }
            let stall = std::mem::take(&mut session.stalled);
            if stall > 0.0 {
                self.actions.push_back(Action::Stall(session.viewer, Seconds(stall)));
            }
            let buffer = session.playback.buffer().0;
            let mut switched = false;
            if let (Some(level), Some((arrived, (source, server, hops)))) = (order.quality, order.arrival) {
                switched = session.last_received.replace(level).is_some_and(|last| last != level);
                if let Some(rule) = &mut session.rule {
                    rule.on_download(order.size, Seconds(arrived - order.asked_at));
                }
                let row = SegmentRow {
                    viewer: session.viewer,
                    viewing: id,
                    item: Item { video: session.viewing.video, segment: order.segment, level },
                    size: order.size,
                    asked_at: order.asked_at,
                    arrived_at: arrived,
                    source,
                    server,
                    hops: hops as u32,
                    buffer: Seconds(
                        buffer + session.layers.as_ref().map_or(0.0, |layers| layers.lead(&self.world)),
                    ),
                    stall: Seconds(stall),
                };
                self.metrics.on_segment(&self.world, self.now, &row);
                self.actions.push_back(Action::Segment(row));
            }
            self.metrics.on_progress(self.now, session.viewing.segments, switched);
            if session.ordered == session.viewing.segments {
                if session.orders.is_empty() {
                    self.timers.add(self.now + buffer, Timer::Session(id));
                }
            } else if let (Pace::OneByOne, Some(rule)) = (session.pace, &mut session.rule) {
                let target = rule.buffer_target(self.world.catalog.segment_duration(), &mut session.random).0;
                let wait =
                    if session.playback.started() { (buffer - target).clamp(0.0, buffer) } else { 0.0 };
                self.timers.add(self.now + wait, Timer::Session(id));
            }
        }
    }

    /// Brings a session's playback up to now.
    fn play_on(&mut self, id: u64) -> Option<&mut Session> {
        let session = self.viewers.sessions.get_mut(&id)?;
        session.playback.advance(self.now, |span, from, to| {
            if span == Span::Stalled {
                session.stalled += to - from;
            }
            self.metrics.on_span(&self.world, session.viewer, span, from, to);
            if session.layers.is_some() {
                self.viewers.layer_tally.on_span(&self.world, span, from, to);
            }
        });
        Some(session)
    }

    fn end_session(&mut self, id: u64) {
        self.play_on(id);
        let Some(session) = self.viewers.sessions.remove(&id) else { return };
        if !session.playback.started() {
            self.metrics.on_waiting(session.began, self.now);
        }
        session.orders.iter().flat_map(|order| &order.missing).for_each(|&transfer| self.abort(transfer));
        if let Some(layers) = &session.layers {
            layers.in_transit().for_each(|transfer| self.abort(transfer));
            self.viewers.layer_tally.on_viewing(&self.world, &session);
        }
        let sessions = &mut self.viewers.presence[session.viewer.index()].sessions;
        sessions.retain(|&other| other != id);
        if sessions.is_empty() {
            self.with_protocol(|protocol, context| protocol.on_viewer(context, session.viewer, None));
        }
    }

    /// At the end: brings every playback up to now, and counts the viewings that have not got going.
    pub(super) fn settle_sessions(&mut self) -> usize {
        let mut ids: Vec<u64> = self.viewers.sessions.keys().copied().collect();
        ids.sort_unstable();
        let mut unstarted = 0;
        for id in ids {
            if let Some(began) =
                self.play_on(id).filter(|session| !session.playback.started()).map(|session| session.began)
            {
                self.metrics.on_waiting(began, self.now);
                unstarted += 1;
            }
        }
        unstarted
    }
}
