//! Viewings in progress: when each asks for a segment, and what it plays.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::{Notice, Record, SegmentRow, Timer, Watching, jumps::Seeking, layers::Layers};
use crate::{
    model::{
        Arrival, Bytes, Catalog, Item, Level, Seconds, Source, TransferId, Turn, ViewerId, Viewing,
        random::{self, Random},
    },
    player::{Adaptation, Buffered, CatchUp, Download, Outcome, Pace, Playback, Qoe, Span},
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
    /// The part of `size` that arrived after the warm-up.
    pub measured: f64,
    /// The part that arrived last, and when.
    pub arrival: Option<(f64, Arrival)>,
    /// From the start of the download to its first byte.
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
            measured: 0.0,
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
    /// How many of the viewing's segments have been asked for. A seek starts the viewing, and this count, anew.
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
    /// The length of all its stalls, that one included.
    pub stalled_in_all: Seconds,
    /// For a player that fetches layer by layer.
    pub layers: Option<Box<Layers>>,
    pub seeking: Option<Box<Seeking>>,
    /// How many seeks it has made.
    pub seeks: u32,
    /// When it last made a seek that emptied its buffer.
    pub sought_at: Option<f64>,
    /// The segments that it is expected to fetch. Each counts as that part of one viewing.
    expected: u32,
    /// How many of those are still to be counted.
    uncounted: u32,
    /// With `--detail`.
    pub record: Option<Box<Record>>,
}

impl Session {
    /// When a download begins: with its request, or on a live channel when the segment is produced, if that is later.
    pub fn download_start(&self, catalog: &Catalog, order: &Order) -> f64 {
        order.asked_at.max(catalog.produced_at(self.viewing.video, order.segment))
    }

    pub fn transfers_mut(&mut self) -> impl Iterator<Item = &mut TransferId> {
        let ordered = self.orders.iter_mut().flat_map(|order| &mut order.missing);
        ordered.chain(self.layers.iter_mut().flat_map(|layers| layers.in_transit_mut()))
    }

    /// The part of one viewing that its segments have not counted for yet.
    fn uncounted_part(&self) -> f64 {
        f64::from(self.uncounted) / f64::from(self.expected)
    }
}

impl Watching<'_> {
    pub(super) fn begin_session(&mut self, viewer: ViewerId, viewing: Viewing) {
        let viewers = &mut *self.viewers;
        let (id, group) = (viewers.sessions_made, self.supply.world().viewers[viewer.index()].audience);
        let mut player = &viewers.players[group];
        if let Some(agent) = &mut viewers.agent
            && self.now >= self.supply.world().warmup.0
            && agent.group.is_none_or(|wanted| wanted == group)
            && agent.viewing.is_none_or(|last| !viewers.sessions.contains_key(&last))
        {
            agent.viewing = Some(id);
            player = &agent.player;
        }
        let (catalog, audience) = (&self.supply.world().catalog, self.supply.world().audience(viewer));
        let duration = catalog.segment_duration_of(viewing.video);
        // The layered player settles each segment only at its turn, so it has nothing to catch up with.
        let speed = if let Pace::ByLayer { .. } = player.pace { 1.0 } else { audience.live.catch_up_speed };
        let catch_up = CatchUp { target: audience.live.target(duration), speed };
        let catch_up = catalog.is_live().then_some(catch_up);
        let expected = ((viewing.watch_time / duration.0).ceil() as u32).clamp(1, viewing.segments);
        let mut session = Session {
            duration,
            viewer,
            viewing,
            began: self.now,
            rule: player.rule.as_ref().map(|new| new()),
            pace: player.pace,
            random: random::stream(viewers.seed, "player", id),
            playback: Playback::new(viewing.first_segment, duration, player.startup, catch_up),
            ordered: 0,
            orders: VecDeque::with_capacity(1),
            due: 0,
            chosen: None,
            last_asked: None,
            last_received: None,
            stalled: 0.0,
            stalled_in_all: Seconds(0.0),
            layers: None,
            seeking: audience.seeks.as_ref().map(|_| Box::new(Seeking::new(&viewing))),
            seeks: 0,
            sought_at: None,
            expected,
            uncounted: expected,
            record: None,
        };
        if viewers.records.is_some() {
            session.record = Some(Record::new(self.supply.world(), id, &session));
        }
        session.plan_halt(audience.seeks.as_ref(), catalog);
        session.rule.iter_mut().for_each(|rule| rule.begin(&session.random));
        viewers.sessions_made += 1;
        viewers.sessions.insert(id, session);
        viewers.presence[viewer.index()].sessions.push(id);
        self.viewers.quality.on_viewing(self.now, viewer, id);
        self.supply.on_viewing(viewer, id, Some(viewing.video));
        match catch_up {
            // Until the channel is as old as the target latency, there is nothing to join at that latency.
            Some(CatchUp { target, .. }) if self.now < target => {
                self.viewers.timers.add(target, Timer::Session(id, 0))
            }
            _ => self.on_session_timer(id),
        }
    }

    /// A session has one timer at a time: for its next request, or at the last for its end.
    pub(super) fn on_session_timer(&mut self, id: u64) {
        let now = self.now;
        let Some(session) = self.play_on(id) else { return };
        let (duration, timer) = (session.duration.0, Timer::Session(id, session.seeks));
        if session.ordered == session.viewing.segments {
            return self.finish_session(id);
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
                self.viewers.timers.add(now + duration, timer);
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
        session.skip_late_segments(
            &self.supply.world().audience(viewer).live,
            &self.supply.world().catalog,
            self.now,
        );
        let segment = session.viewing.first_segment + session.ordered;
        let view = session.view(&self.supply.world().catalog, self.now, segment);
        let (buffer, top) = (view.buffer, view.catalog.levels_of(video) - 1);
        let quality = match &mut session.rule {
            Some(_) if session.chosen.is_some() => session.chosen.take(),
            Some(rule) => {
                let level = rule.choose(&view);
                if rule.pause().0 > 0.0 {
                    session.chosen = Some(level);
                    self.viewers.timers.add(self.now + rule.pause().0, Timer::Session(id, session.seeks));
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
        let measured = self.viewers.quality.measured(now, size);
        let session = self.play_on(id)?;
        if session.layers.is_some() {
            return self.on_layer(arrival);
        }
        let order = session.orders.iter_mut().find(|order| order.missing.contains(&transfer))?;
        order.missing.retain(|missing| *missing != transfer);
        order.size += size;
        order.measured += measured;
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
            let is_last = session.ordered == session.viewing.segments && session.orders.is_empty();
            let buffered =
                Buffered { segment: order.segment, quality: order.quality, bytes: order.measured, is_last };
            if session.playback.push(self.now, buffered) {
                match session.sought_at {
                    Some(sought_at) => self.viewers.quality.on_seek_end(session.viewer, sought_at, self.now),
                    None => self.viewers.quality.on_startup(session.viewer, session.began, self.now),
                }
                if let Some(record) = &mut session.record {
                    record.started.get_or_insert(self.now);
                    record.on_waiting(session.sought_at.unwrap_or(session.began), self.now);
                }
            }
            let stall = std::mem::take(&mut session.stalled);
            if stall > 0.0 {
                self.viewers.notices.push_back(Notice::Stall(session.viewer, Seconds(stall)));
            }
            let buffer = session.playback.buffer().0;
            let mut switched = false;
            if let (Some(level), Some((arrived, Arrival { source, server, hops, way, .. }))) =
                (order.quality, order.arrival)
            {
                let before = session.last_received.replace(level);
                switched = before.is_some_and(|last| last != level);
                let view = session.view(&self.supply.world().catalog, self.now, order.segment);
                let time = Seconds(arrived - session.download_start(view.catalog, &order));
                if let Some(rule) = &mut session.rule {
                    let timeout = self.supply.world().audience(session.viewer).timeout;
                    let (size, time) =
                        (order.size, Seconds(order.download_time(arrived, timeout).0.min(time.0)));
                    let latency = order.latency.unwrap_or_default();
                    let (mbps, stall) =
                        (|level| view.catalog.bitrate_of(view.video, level).mbps(), Seconds(stall));
                    let qoe = before.map(|before| Qoe::of(mbps(level), mbps(before), mbps(0), stall));
                    let from_cache = matches!(source, Source::Cache | Source::Transcoded);
                    let outcome = Outcome { stall, qoe: qoe.unwrap_or_default(), hops, from_cache };
                    rule.on_download(
                        &view,
                        &Download { level, size, received: size, time, latency, outcome },
                    );
                }
                let row = SegmentRow {
                    viewer: session.viewer,
                    edge: self.supply.world().viewers[session.viewer.index()].edge,
                    viewing: id,
                    item: Item { video: session.viewing.video, segment: order.segment, level },
                    size: order.size,
                    asked_at: order.asked_at,
                    arrived_at: arrived,
                    download_time: time,
                    source,
                    server,
                    hops,
                    way,
                    buffer: Seconds(
                        buffer + session.layers.as_ref().map_or(0.0, |layers| layers.lead(session.duration)),
                    ),
                    stall: Seconds(stall),
                };
                self.viewers.quality.on_segment(self.supply.world(), self.now, &row, before);
                if let Some(record) = &mut session.record {
                    record.on_segment(self.supply.world(), self.now, &row, before);
                }
                self.viewers.notices.push_back(Notice::Segment(row));
            }
            let part = f64::from(session.uncounted > 0) / f64::from(session.expected);
            session.uncounted = session.uncounted.saturating_sub(1);
            self.viewers.quality.on_progress(self.now, part, switched);
            self.expect_request(id);
            self.expect_halt(id);
        }
    }

    /// Sets the timer for the next request of a player that waits for room, or for the viewing's end.
    pub(super) fn expect_request(&mut self, id: u64) {
        let Some(session) = self.viewers.sessions.get_mut(&id) else { return };
        let (buffer, has_all) = (session.playback.buffer().0, session.ordered == session.viewing.segments);
        let target = match (session.pace, &mut session.rule) {
            _ if has_all && !session.orders.is_empty() => return,
            _ if has_all => 0.0,
            (Pace::OneByOne, Some(rule)) => rule.buffer_target(session.duration, &mut session.random).0,
            (Pace::UpTo { buffer: target }, _) => target.0,
            _ => return,
        };
        let excess = if session.playback.is_running() { (buffer - target).clamp(0.0, buffer) } else { 0.0 };
        self.viewers
            .timers
            .add(self.now + session.playback.time_to_play(excess), Timer::Session(id, session.seeks));
    }

    /// Brings a session's playback up to now.
    pub(super) fn play_on(&mut self, id: u64) -> Option<&mut Session> {
        let session = self.viewers.sessions.get_mut(&id)?;
        session.playback.advance(self.now, |stretch| {
            if stretch.span == Span::Stalled {
                session.stalled += stretch.to - stretch.from;
                session.stalled_in_all.0 += stretch.to - stretch.from;
            }
            self.viewers.quality.on_stretch(
                self.supply.world(),
                session.viewer,
                session.viewing.video,
                stretch,
            );
            if let Some(record) = &mut session.record {
                record.on_stretch(stretch);
            }
            if session.layers.is_some() {
                self.viewers.layer_tally.on_stretch(self.supply.world(), stretch);
            }
        });
        Some(session)
    }

    /// Gives up a session's transfers. The layers that have come of its incomplete segments are wasted.
    pub(super) fn cancel_orders(&mut self, id: u64) {
        let Some(session) = self.viewers.sessions.get_mut(&id) else { return };
        for order in session.orders.drain(..) {
            self.viewers.quality.on_waste(order.measured);
            order.missing.into_iter().for_each(|transfer| self.supply.give_up(transfer));
        }
        if let Some(layers) = &mut session.layers {
            self.viewers.quality.on_waste(layers.clear(|transfer| self.supply.give_up(transfer)));
        }
    }

    /// The viewer has watched all that it meant to, so this was one whole viewing, however little it fetched.
    pub(super) fn finish_session(&mut self, id: u64) {
        if let Some(session) = self.viewers.sessions.get_mut(&id) {
            self.viewers.quality.on_progress(self.now, session.uncounted_part(), false);
            session.uncounted = 0;
        }
        self.end_session(id);
    }

    pub(super) fn end_session(&mut self, id: u64) {
        self.settle(id);
        self.cancel_orders(id);
        let Some(mut session) = self.viewers.sessions.remove(&id) else { return };
        self.viewers.layer_tally.on_viewing(self.supply.world(), &session);
        self.viewers.quality.on_waste(session.playback.restart_at(0));
        self.viewers.file_record(&mut session, self.now);
        self.on_session_end(session.viewer, id);
        self.supply.on_viewing(session.viewer, id, None);
    }

    /// Counts all that a session has done up to now, as it or the run ends.
    fn settle(&mut self, id: u64) {
        self.play_on(id);
        let Some(session) = self.viewers.sessions.get_mut(&id) else { return };
        if !session.playback.is_running() {
            let since = session.sought_at.unwrap_or(session.began);
            self.viewers.quality.on_waiting(session.viewer, since, self.now);
            session.record.iter_mut().for_each(|record| record.on_waiting(since, self.now));
        }
        // A live viewing has no length of its own that it could be a part of.
        if self.supply.world().catalog.is_live() && session.viewing.watch_time.is_infinite() {
            self.viewers.quality.on_progress(self.now, session.uncounted_part(), false);
        }
    }

    /// At the end: brings every playback up to now, and counts the viewings that have not got going.
    pub(super) fn settle_sessions(&mut self) {
        let mut ids: Vec<u64> = self.viewers.sessions.keys().copied().collect();
        ids.sort_unstable();
        for id in ids {
            self.settle(id);
            let session = &self.viewers.sessions[&id];
            self.viewers.quality.unstarted += f64::from(!session.playback.is_running() && session.seeks == 0);
            self.viewers
                .quality
                .on_waste(session.layers.as_ref().map_or(0.0, |layers| layers.dropped_bytes()));
        }
    }
}
