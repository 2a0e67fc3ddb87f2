//! Viewings in progress: when each asks for a segment, and what it plays.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::{Notice, SegmentRow, Timer, Watching, layers::Layers};
use crate::{
    model::{
        Arrival, Bytes, Item, Level, Seconds, TransferId, Turn, ViewerId, Viewing,
        random::{self, Random},
    },
    player::{Adaptation, Download, Pace, Playback, Span},
};

/// The most segments that a paced viewing fetches at once, as a browser limits its connections. With
/// short segments and no limit, one that falls behind floods the queues with transfers that all crawl.
const MOST_IN_TRANSIT: usize = 6;

type Transfers = SmallVec<[TransferId; 4]>;

/// A segment that has been asked for and is not yet in the buffer.
pub struct Order {
    pub segment: u32,
    /// `None` for a segment that is skipped.
    pub quality: Option<Level>,
    pub asked_at: f64,
    /// One transfer, or one for each layer. They leave the list as they arrive.
    pub missing: Transfers,
    pub size: Bytes,
    /// The part that arrived last, and when.
    pub arrival: Option<(f64, Arrival)>,
    /// From the request to the first byte.
    pub latency: Option<Seconds>,
    /// When the rule last judged its progress, and what had come by then.
    pub judged: (f64, Bytes),
    pub times_out_at: f64,
    /// When it was last asked for again after a timeout.
    pub repeated_at: Option<f64>,
}

impl Order {
    pub fn new(segment: u32, quality: Option<Level>, asked_at: f64, missing: Transfers) -> Self {
        let (size, judged) = (Bytes(0), (asked_at, Bytes(0)));
        Self {
            segment,
            quality,
            asked_at,
            missing,
            size,
            arrival: None,
            latency: None,
            judged,
            times_out_at: f64::INFINITY,
            repeated_at: None,
        }
    }
}

pub struct Session {
    pub viewer: ViewerId,
    pub viewing: Viewing,
    pub began: f64,
    /// Of one segment.
    pub duration: Seconds,
    pub rule: Option<Box<dyn Adaptation>>,
    pub pace: Pace,
    pub random: Random,
    pub playback: Playback,
    pub ordered: u32,
    pub orders: VecDeque<Order>,
    /// Segments whose time has come, and that wait for one in transit to arrive.
    pub due: u32,
    /// What the rule has chosen, while it pauses before asking.
    pub chosen: Option<Level>,
    pub last_asked: Option<Level>,
    pub last_received: Option<Level>,
    /// The length so far of the stall that it is in.
    pub stalled: f64,
    /// For a player that fetches layer by layer.
    pub layers: Option<Box<Layers>>,
}

impl Watching<'_> {
    pub(super) fn begin_session(&mut self, viewer: ViewerId, viewing: Viewing) {
        let viewers = &mut *self.viewers;
        let (id, player) =
            (viewers.sessions_made, &viewers.players[self.supply.world().viewers[viewer.index()].audience]);
        let duration = self.supply.world().catalog.segment_duration_of(viewing.video);
        let mut session = Session {
            duration,
            viewer,
            viewing,
            began: self.now,
            rule: player.rule.as_ref().map(|new| new()),
            pace: player.pace,
            random: random::stream(viewers.seed, "player", id),
            playback: Playback::new(viewing.segments, duration, player.startup),
            ordered: 0,
            orders: VecDeque::with_capacity(1),
            due: 0,
            chosen: None,
            last_asked: None,
            last_received: None,
            stalled: 0.0,
            layers: None,
        };
        session.rule.iter_mut().for_each(|rule| rule.begin(&session.random));
        viewers.sessions_made += 1;
        viewers.sessions.insert(id, session);
        viewers.presence[viewer.index()].sessions.push(id);
        self.viewers.quality.on_viewing(self.now, viewer, id);
        self.supply.on_viewing(viewer, id, Some(viewing.video));
        self.on_session_timer(id);
    }

    /// A session has one timer at a time: for its next request, or at the last for its end.
    pub(super) fn on_session_timer(&mut self, id: u64) {
        let now = self.now;
        let Some(session) = self.play_on(id) else { return };
        let duration = session.duration.0;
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
                self.viewers.timers.add(now + duration, Timer::Session(id));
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
            if !self.supply.limits_load() && in_transit.count() >= MOST_IN_TRANSIT {
                return None;
            }
            session.due -= 1;
            self.order_segment(id);
        }
    }

    fn order_segment(&mut self, id: u64) -> Option<()> {
        let session = self.viewers.sessions.get_mut(&id)?;
        let (viewer, Viewing { video, .. }) = (session.viewer, session.viewing);
        let segment = session.viewing.first_segment + session.ordered;
        let view = session.view(&self.supply.world().catalog, self.now, segment);
        let (buffer, top) = (view.buffer, view.catalog.levels_of(video) - 1);
        let quality = match &mut session.rule {
            Some(_) if session.chosen.is_some() => session.chosen.take(),
            Some(rule) => {
                let level = rule.choose(&view);
                if rule.pause().0 > 0.0 {
                    session.chosen = Some(level);
                    self.viewers.timers.add(self.now + rule.pause().0, Timer::Session(id));
                    return Some(());
                }
                Some(level)
            }
            None => {
                self.supply.level(Turn { viewer, viewing: id, segment, buffer }).map(|level| level.min(top))
            }
        };
        let mut missing = Transfers::new();
        if let Some(level) = quality {
            self.supply.on_request(viewer, self.supply.world().catalog.id(Item { video, segment, level }));
            for level in self.supply.world().catalog.needed_for(level) {
                let item = self.supply.world().catalog.id(Item { video, segment, level });
                missing.push(self.supply.fetch(viewer, item, id));
            }
        }
        let session = self.viewers.sessions.get_mut(&id)?;
        session.ordered += 1;
        session.last_asked = quality;
        session.orders.push_back(Order::new(segment, quality, self.now, missing));
        self.set_timeout(id);
        self.buffer_arrivals(id)
    }

    /// One of a session's transfers has arrived.
    pub fn on_arrival(&mut self, arrival: Arrival) -> Option<()> {
        let (now, Arrival { tag: id, transfer, size, .. }) = (self.now, arrival);
        let session = self.play_on(id)?;
        if session.layers.is_some() {
            return self.on_layer(arrival);
        }
        let order = session.orders.iter_mut().find(|order| order.missing.contains(&transfer))?;
        order.missing.retain(|missing| *missing != transfer);
        order.size += size;
        order.arrival = Some((now, arrival));
        self.buffer_arrivals(id);
        self.order_due(id)
    }

    /// Moves whole segments into the buffer, in order, and sets the timer for what follows them.
    pub(super) fn buffer_arrivals(&mut self, id: u64) -> Option<()> {
        loop {
            let session = self.viewers.sessions.get_mut(&id)?;
            session.orders.front().filter(|order| order.missing.is_empty())?;
            let order = session.orders.pop_front()?;
            if session.playback.push(self.now, order.quality) {
                self.viewers.quality.on_startup(session.viewer, session.began, self.now);
            }
            let stall = std::mem::take(&mut session.stalled);
            if stall > 0.0 {
                self.viewers.notices.push_back(Notice::Stall(session.viewer, Seconds(stall)));
            }
            let buffer = session.playback.buffer().0;
            let mut switched = false;
            if let (Some(level), Some((arrived, Arrival { source, server, hops, .. }))) =
                (order.quality, order.arrival)
            {
                let before = session.last_received.replace(level);
                switched = before.is_some_and(|last| last != level);
                let view = session.view(&self.supply.world().catalog, self.now, order.segment);
                if let Some(rule) = &mut session.rule {
                    let timeout = self.supply.world().audience(session.viewer).timeout;
                    let (size, time) = (order.size, order.download_time(arrived, timeout));
                    let latency = order.latency.unwrap_or_default();
                    rule.on_download(&view, &Download { level, size, received: size, time, latency });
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
                    hops,
                    buffer: Seconds(
                        buffer + session.layers.as_ref().map_or(0.0, |layers| layers.lead(session.duration)),
                    ),
                    stall: Seconds(stall),
                };
                self.viewers.quality.on_segment(self.supply.world(), self.now, &row, before);
                self.viewers.notices.push_back(Notice::Segment(row));
            }
            self.viewers.quality.on_progress(self.now, session.viewing.segments, switched);
            if session.ordered == session.viewing.segments {
                if session.orders.is_empty() {
                    self.viewers.timers.add(self.now + buffer, Timer::Session(id));
                }
            } else if let (Pace::OneByOne, Some(rule)) = (session.pace, &mut session.rule) {
                let target = rule.buffer_target(session.duration, &mut session.random).0;
                let wait =
                    if session.playback.started() { (buffer - target).clamp(0.0, buffer) } else { 0.0 };
                self.viewers.timers.add(self.now + wait, Timer::Session(id));
            } else if let Pace::UpTo { buffer: target } = session.pace {
                let wait = if session.playback.started() { (buffer - target.0).max(0.0) } else { 0.0 };
                self.viewers.timers.add(self.now + wait, Timer::Session(id));
            }
        }
    }

    /// Brings a session's playback up to now.
    pub(super) fn play_on(&mut self, id: u64) -> Option<&mut Session> {
        let session = self.viewers.sessions.get_mut(&id)?;
        session.playback.advance(self.now, |span, from, to| {
            if span == Span::Stalled {
                session.stalled += to - from;
            }
            self.viewers.quality.on_span(
                self.supply.world(),
                session.viewer,
                session.viewing.video,
                span,
                from,
                to,
            );
            if session.layers.is_some() {
                self.viewers.layer_tally.on_span(self.supply.world(), span, from, to);
            }
        });
        Some(session)
    }

    pub(super) fn end_session(&mut self, id: u64) {
        self.play_on(id);
        let Some(session) = self.viewers.sessions.remove(&id) else { return };
        if !session.playback.started() {
            self.viewers.quality.on_waiting(session.viewer, session.began, self.now);
        }
        session
            .orders
            .iter()
            .flat_map(|order| &order.missing)
            .for_each(|&transfer| self.supply.give_up(transfer));
        if let Some(layers) = &session.layers {
            layers.in_transit().for_each(|transfer| self.supply.give_up(transfer));
            self.viewers.layer_tally.on_viewing(self.supply.world(), &session);
        }
        self.on_session_end(session.viewer, id);
        self.supply.on_viewing(session.viewer, id, None);
    }

    /// At the end: brings every playback up to now, and counts the viewings that have not got going.
    pub(super) fn settle_sessions(&mut self) {
        let mut ids: Vec<u64> = self.viewers.sessions.keys().copied().collect();
        ids.sort_unstable();
        for id in ids {
            if let Some((viewer, began)) = self
                .play_on(id)
                .filter(|session| !session.playback.started())
                .map(|session| (session.viewer, session.began))
            {
                self.viewers.quality.on_waiting(viewer, began, self.now);
                self.viewers.quality.unstarted += 1.0;
            }
        }
    }
}
