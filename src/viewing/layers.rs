//! Viewings that fetch each layer by itself, and settle a segment's quality only as it is played.

use super::{
    Timer, Watching,
    sessions::{Order, Session},
};
use crate::{
    model::{Arrival, Item, Level, Seconds, TransferId, Viewing, World},
    player::{LayerBuffer, Span, Stretch},
};

/// A segment is settled this many seconds before its turn, so that a host's rounding of times is no stall.
const EARLY: f64 = 1e-6;
/// The counts of stalls at which their distribution is reported.
const STALL_COUNTS: [u32; 5] = [0, 3, 10, 30, 100];

/// One layer of one segment that has arrived.
struct Piece {
    asked_at: f64,
    arrived_at: f64,
    arrival: Arrival,
    /// Its bytes, if it arrived after the warm-up.
    measured: f64,
}

pub struct Layers {
    /// The level of the first layer. With versions that is the wanted one, and there is no other.
    base: Level,
    buffer: LayerBuffer<Piece>,
    /// By layer, its transfer and when that was asked for.
    fetching: Vec<Option<(TransferId, f64)>>,
    /// Whether playback waits for the next segment.
    due: bool,
    late_start: bool,
    degraded: bool,
    stalls: u32,
    /// The measured bytes that have arrived and have not gone to playback.
    withheld: f64,
    /// Whether it has yet to ask for anything, at the start or after a seek.
    is_idle: bool,
}

impl Layers {
    /// The seconds of the base layer that lie beyond the segment being played.
    pub fn lead(&self, segment: Seconds) -> f64 {
        self.buffer.playable() as f64 * segment.0
    }

    pub fn in_transit_mut(&mut self) -> impl Iterator<Item = &mut TransferId> {
        self.fetching.iter_mut().flatten().map(|(transfer, _)| transfer)
    }

    /// The measured bytes of the layers that came too late, or lay above a missing one.
    pub fn dropped_bytes(&self) -> f64 {
        self.withheld - self.buffer.unplayed().map(|piece| piece.measured).sum::<f64>()
    }

    /// Gives up every transfer, empties the buffer, and returns the measured bytes that never went to playback.
    pub fn clear(&mut self, mut give_up: impl FnMut(TransferId)) -> f64 {
        self.fetching.iter_mut().filter_map(Option::take).for_each(|(transfer, _)| give_up(transfer));
        (self.buffer, self.is_idle) = (LayerBuffer::new(self.fetching.len()), true);
        std::mem::take(&mut self.withheld)
    }
}

#[derive(Clone, Default)]
pub struct Tally {
    /// In seconds, by level.
    played: Vec<f64>,
    stalled: f64,
    viewings: f64,
    smooth: f64,
    stalls: f64,
    /// The viewings with more stalls than each of `STALL_COUNTS`.
    stalled_more: [f64; STALL_COUNTS.len()],
}

impl Tally {
    pub fn new(world: &World) -> Self {
        Self { played: vec![0.0; world.catalog.levels() as usize], ..Self::default() }
    }

    pub fn on_stretch(&mut self, world: &World, Stretch { span, from, to, .. }: Stretch) {
        let time = (to - from.max(world.warmup.0)).max(0.0);
        match span {
            Span::Played(level) => self.played[level as usize] += time,
            Span::Skipped | Span::Stalled => self.stalled += time,
        }
    }

    /// Counts a viewing as far as it has got, unless it is still pre-buffering.
    pub(super) fn on_viewing(&mut self, world: &World, session: &Session) {
        let Some(layers) = &session.layers else { return };
        if session.began >= world.warmup.0
            && (layers.due || session.playback.is_running() || session.seeks > 0)
        {
            let stalls = layers.stalls + u32::from(session.stalled > 0.0);
            self.viewings += 1.0;
            self.smooth += f64::from(stalls == 0 && !layers.late_start && !layers.degraded);
            self.stalls += f64::from(stalls);
            for (more, count) in self.stalled_more.iter_mut().zip(STALL_COUNTS) {
                *more += f64::from(stalls > count);
            }
        }
    }

    fn figures(&self) -> Vec<(String, f64)> {
        let time = self.played.iter().sum::<f64>() + self.stalled;
        let mut figures = vec![
            ("smooth_ratio".to_owned(), self.smooth / self.viewings),
            ("stalls".to_owned(), self.stalls / self.viewings),
        ];
        for (level, played) in self.played.iter().enumerate() {
            figures.push((format!("level_{level}_ratio"), played / time));
        }
        for (count, more) in STALL_COUNTS.iter().zip(self.stalled_more) {
            figures.push((format!("over_{count}_stalls_ratio"), more / self.viewings));
        }
        figures
    }
}

impl Watching<'_> {
    /// At the start of a viewing, at the end of its pre-buffering, and then at each segment's turn.
    pub(super) fn on_layer_timer(&mut self, id: u64, prebuffer: Seconds) -> Option<()> {
        let session = self.viewers.sessions.get_mut(&id)?;
        if let Some(layers) = session.layers.as_mut().filter(|layers| !layers.is_idle) {
            layers.due = true;
            layers.late_start |= !session.playback.is_running() && layers.buffer.playable() == 0;
            return self.play_layers(id);
        }
        let levels = self.supply.world().catalog.needed_for(session.viewing.wanted);
        let layers = session.layers.get_or_insert_with(|| {
            Box::new(Layers {
                base: levels.start,
                buffer: LayerBuffer::new(levels.len()),
                fetching: vec![None; levels.len()],
                due: false,
                late_start: false,
                degraded: false,
                stalls: 0,
                withheld: 0.0,
                is_idle: false,
            })
        });
        (layers.due, layers.is_idle) = (false, false);
        self.viewers.timers.add(self.now + prebuffer.0, Timer::Session(id, session.seeks));
        (0..levels.len()).try_for_each(|layer| self.fetch_layer(id, layer))
    }

    /// Asks for a layer's next segment, if it has one.
    fn fetch_layer(&mut self, id: u64, layer: usize) -> Option<()> {
        let session = self.viewers.sessions.get(&id)?;
        let (viewer, layers) = (session.viewer, session.layers.as_ref()?);
        let Viewing { video, first_segment, segments, wanted, .. } = session.viewing;
        let (received, mut fetching) = (layers.buffer.received(layer), None);
        if received < segments {
            let item = Item { video, segment: first_segment + received, level: layers.base + layer as Level };
            if layer == 0 {
                self.supply
                    .on_request(viewer, self.supply.world().catalog.id(Item { level: wanted, ..item }));
            }
            fetching = Some((self.supply.fetch(viewer, self.supply.world().catalog.id(item), id), self.now));
        }
        self.viewers.sessions.get_mut(&id)?.layers.as_mut()?.fetching[layer] = fetching;
        Some(())
    }

    pub(super) fn on_layer(&mut self, arrival: Arrival) -> Option<()> {
        let Arrival { tag: id, transfer, .. } = arrival;
        let layers = self.viewers.sessions.get_mut(&id)?.layers.as_mut()?;
        let layer = layers.fetching.iter().position(|fetch| fetch.is_some_and(|(own, _)| own == transfer))?;
        let (_, asked_at) = layers.fetching[layer]?;
        let measured = self.viewers.quality.measured(self.now, arrival.size);
        layers.withheld += measured;
        layers.buffer.push(layer, Piece { asked_at, arrived_at: self.now, arrival, measured });
        self.fetch_layer(id, layer);
        self.play_layers(id)
    }

    /// Hands playback the segment that it waits for, with the layers that are there.
    fn play_layers(&mut self, id: u64) -> Option<()> {
        let session = self.viewers.sessions.get_mut(&id)?;
        let layers = session.layers.as_mut().filter(|layers| layers.due)?;
        let pieces = layers.buffer.pop()?;
        let last = pieces.iter().max_by(|a, b| a.arrived_at.total_cmp(&b.arrived_at))?;
        layers.due = false;
        layers.degraded |= pieces.len() < layers.fetching.len();
        layers.stalls += u32::from(session.stalled > 0.0);
        let (segment, level) =
            (session.viewing.first_segment + session.ordered, layers.base + pieces.len() as Level - 1);
        let measured: f64 = pieces.iter().map(|piece| piece.measured).sum();
        layers.withheld -= measured;
        session.orders.push_back(Order {
            measured,
            size: pieces.iter().map(|piece| piece.arrival.size).sum(),
            arrival: Some((last.arrived_at, last.arrival)),
            ..Order::new(segment, Some(level), last.asked_at, Default::default())
        });
        session.ordered += 1;
        if session.ordered < session.viewing.segments {
            let buffered = session.playback.buffer().0 + session.duration.0;
            self.viewers
                .timers
                .add(self.now + (buffered - EARLY).max(0.0), Timer::Session(id, session.seeks));
        }
        self.buffer_arrivals(id)
    }

    /// The sessions have been settled.
    pub(super) fn layer_figures(&self) -> Vec<(String, f64)> {
        let mut tally = self.viewers.layer_tally.clone();
        self.viewers.sessions.values().for_each(|session| tally.on_viewing(self.supply.world(), session));
        tally.figures()
    }
}
