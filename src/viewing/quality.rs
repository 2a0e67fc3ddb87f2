//! What the viewers have seen. Only what happens after the warm-up counts.

use std::collections::BTreeMap;

use super::experience::{self, Distributions, Experience, Timeline};
use crate::{
    model::{Bytes, Item, Level, Mean, NodeId, Seconds, Source, Steps, ViewerId, World},
    player::{Span, Stretch},
};

/// One segment as a viewer got it. Of several layers, the source is that of the last to arrive.
#[derive(Debug, Clone, Copy)]
pub struct SegmentRow {
    pub viewer: ViewerId,
    /// The viewer's router when the segment came.
    pub edge: NodeId,
    pub viewing: u64,
    pub item: Item,
    pub size: Bytes,
    pub asked_at: f64,
    pub arrived_at: f64,
    /// It leaves out the wait for a live segment to be produced.
    pub download_time: Seconds,
    pub source: Source,
    pub server: NodeId,
    pub hops: u32,
    /// See [`Arrival::way`](crate::model::Arrival::way).
    pub way: u32,
    /// With this segment in it.
    pub buffer: Seconds,
    /// The stall that this segment ended.
    pub stall: Seconds,
}

#[derive(Debug, Clone, Copy, Default)]
struct Watched {
    utility: f64,
    played: f64,
    skipped: f64,
    stalled: f64,
}

impl Watched {
    fn add(&mut self, span: Span, utility: f64, time: f64) {
        self.utility += utility * time;
        *match span {
            Span::Played(_) => &mut self.played,
            Span::Skipped => &mut self.skipped,
            Span::Stalled => &mut self.stalled,
        } += time;
    }

    fn share(&self, time: f64) -> f64 {
        time / (self.played + self.skipped + self.stalled)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Step {
    watched: Watched,
    bitrate: Mean,
}

/// To three decimals, which keeps a result's timeline short.
fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}

#[derive(Default)]
pub struct Quality {
    warmup: f64,
    steps: Steps<Step>,
    pub rows: Option<Vec<SegmentRow>>,
    watched: Watched,
    waited: f64,
    bitrate: Mean,
    download: Mean,
    startup: Mean,
    switches: f64,
    /// The parts of viewings that were fetched, summed: two half viewings make one.
    viewings_fetched: f64,
    viewings: f64,
    /// Those that had not got going at the end.
    pub unstarted: f64,
    score: Mean,
    /// The bytes of each download that was given up.
    abandoned: Mean,
    /// The bytes that were delivered after the warm-up, and then dropped without being played.
    wasted: f64,
    /// Whether any viewer may seek, and whether the videos are live.
    has_seeks: bool,
    is_live: bool,
    seeks: f64,
    seek_delay: Mean,
    /// The latency of live playback, weighted by time.
    latency: Mean,
    viewers: Vec<Experience>,
    timeline: Option<Timeline>,
}

impl Quality {
    pub fn new(world: &World, keep_segments: bool) -> Self {
        let (steps, rows) = (Steps::new(world.duration), keep_segments.then(Vec::new));
        let viewers = vec![Experience::default(); world.viewers.len()];
        let has_seeks = world.audiences.iter().any(|audience| audience.seeks.is_some());
        let is_live = world.catalog.is_live();
        Self { warmup: world.warmup.0, steps, rows, viewers, has_seeks, is_live, ..Self::default() }
    }

    /// An empty tally, to which this one and others of its warm-up can be added.
    pub fn like(other: &Self) -> Self {
        Self { warmup: other.warmup, ..Self::default() }
    }

    /// Adds other viewers' totals, but not their series.
    pub fn merge(&mut self, other: &Self) {
        self.watched.utility += other.watched.utility;
        self.watched.played += other.watched.played;
        self.watched.skipped += other.watched.skipped;
        self.watched.stalled += other.watched.stalled;
        self.waited += other.waited;
        self.bitrate.merge(other.bitrate);
        self.download.merge(other.download);
        self.startup.merge(other.startup);
        self.switches += other.switches;
        self.viewings_fetched += other.viewings_fetched;
        self.viewings += other.viewings;
        self.unstarted += other.unstarted;
        self.score.merge(other.score);
        self.abandoned.merge(other.abandoned);
        self.wasted += other.wasted;
        self.has_seeks |= other.has_seeks;
        self.is_live |= other.is_live;
        self.seeks += other.seeks;
        self.seek_delay.merge(other.seek_delay);
        self.latency.merge(other.latency);
        self.viewers.extend(&other.viewers);
    }

    /// 1 after the warm-up, and 0 before.
    fn weight(&self, now: f64) -> f64 {
        f64::from(now >= self.warmup)
    }

    /// The bytes of an arrival, or none during the warm-up.
    pub fn measured(&self, now: f64, size: Bytes) -> f64 {
        self.weight(now) * size.0 as f64
    }

    /// So many [`Self::measured`] bytes will never be played.
    pub fn on_waste(&mut self, bytes: f64) {
        self.wasted += bytes;
    }

    pub fn on_seek(&mut self, now: f64) {
        self.seeks += self.weight(now);
    }

    /// The picture has come back after a seek.
    pub fn on_seek_end(&mut self, viewer: ViewerId, sought_at: f64, now: f64) {
        if sought_at >= self.warmup {
            self.seek_delay.add(now - sought_at);
        }
        self.on_waiting(viewer, sought_at, now);
    }

    pub fn on_viewing(&mut self, now: f64, viewer: ViewerId, viewing: u64) {
        self.viewings += self.weight(now);
        if now >= self.warmup && self.timeline.is_none() {
            self.timeline = Some(Timeline { viewer: viewer.0, viewing, began_s: now, ..Timeline::default() });
        }
    }

    pub fn on_abandon(&mut self, now: f64, received: Bytes) {
        if now >= self.warmup {
            self.abandoned.add(received.0 as f64);
        }
    }

    pub fn on_startup(&mut self, viewer: ViewerId, began: f64, now: f64) {
        if began >= self.warmup {
            self.startup.add(now - began);
        }
        self.on_waiting(viewer, began, now);
    }

    /// A viewing has waited to start, or to go on after a seek, whether or not it then did.
    pub fn on_waiting(&mut self, viewer: ViewerId, began: f64, until: f64) {
        let time = (until - began.max(self.warmup)).max(0.0);
        self.waited += time;
        self.viewers[viewer.index()].waited += time;
    }

    /// This part of one viewing has been fetched.
    pub fn on_progress(&mut self, now: f64, part: f64, switched: bool) {
        self.viewings_fetched += self.weight(now) * part;
        self.switches += self.weight(now) * f64::from(switched);
    }

    /// `before` is the quality of the segment before it in its viewing.
    pub fn on_segment(&mut self, world: &World, now: f64, row: &SegmentRow, before: Option<Level>) {
        let mbps = world.catalog.bitrate_of(row.item.video, row.item.level).mbps();
        self.steps.at(now).bitrate.add(mbps);
        if now >= self.warmup {
            self.bitrate.add(mbps);
            self.download.add(row.download_time.0);
            world.catalog.score(row.item).into_iter().for_each(|score| self.score.add(score));
            self.viewers[row.viewer.index()].add_segment(&world.catalog, row.item, before);
        }
        if let Some(line) = &mut self.timeline
            && line.viewing == row.viewing
            && line.asked_s.len() < Timeline::SEGMENTS
        {
            line.asked_s.push(rounded(row.asked_at));
            line.arrived_s.push(rounded(now));
            line.bitrate_mbps.push(rounded(mbps));
            line.buffer_s.push(rounded(row.buffer.0));
        }
        if let Some(rows) = &mut self.rows {
            rows.push(*row);
        }
    }

    pub fn on_stretch(&mut self, world: &World, viewer: ViewerId, video: u32, stretch: Stretch) {
        let Stretch { span, from, to, .. } = stretch;
        let utility = match span {
            Span::Played(level) => {
                world.audience(viewer).device.utility(world.catalog.bitrate_of(video, level))
            }
            Span::Skipped | Span::Stalled => 0.0,
        };
        let (time, own) = ((to - from.max(self.warmup)).max(0.0), &mut self.viewers[viewer.index()]);
        *(if span == Span::Stalled { &mut own.stalled } else { &mut own.shown }) += time;
        self.watched.add(span, utility, time);
        self.latency.merge(Mean { sum: time * stretch.latency_at(to - time / 2.0), count: time });
        self.steps.over(from, to, |step, time| step.watched.add(span, utility, time));
    }

    /// A figure with nothing behind it, such as a mean of no segments, is NaN.
    pub fn figures(&self, now: f64) -> BTreeMap<String, f64> {
        let frozen = self.watched.stalled + self.waited;
        let figures = [
            ("bitrate_mbps", self.bitrate.get()),
            ("switches", self.switches / self.viewings_fetched),
            ("rebuffer_ratio", self.watched.share(self.watched.stalled)),
            ("frozen_ratio", frozen / (frozen + self.watched.played + self.watched.skipped)),
            ("skipped_ratio", self.watched.share(self.watched.skipped)),
            ("startup_delay_s", self.startup.get()),
            ("download_time_s", self.download.get()),
            ("utility", self.watched.utility / (now - self.warmup)),
            ("viewings", self.viewings),
            ("unstarted_viewings", self.unstarted),
            ("abandoned_requests", self.abandoned.count),
            ("abandoned_bytes", self.abandoned.sum),
            ("wasted_bytes", self.wasted.round()),
        ];
        let score = (self.score.count > 0.0).then(|| ("quality_score", self.score.get()));
        let seeks = self.has_seeks.then(|| [("seeks", self.seeks), ("seek_delay_s", self.seek_delay.get())]);
        let latency = self.is_live.then(|| ("latency_s", self.latency.get()));
        let figures = figures
            .into_iter()
            .chain(score)
            .chain(seeks.into_iter().flatten())
            .chain(latency)
            .chain(experience::figures(&self.viewers));
        figures.map(|(name, value)| (name.to_owned(), value)).collect()
    }

    pub fn distributions(&self) -> Distributions {
        Distributions::of(&self.viewers)
    }

    pub fn timeline(&self, world: &World) -> Option<Timeline> {
        let line = self.timeline.clone()?;
        let link = world.topology.link(world.viewers[line.viewer as usize].access);
        let steps = if link.course.is_some() { 2 * Timeline::SEGMENTS } else { 1 };
        let length =
            Some((line.arrived_s.last()? - line.began_s) / steps as f64).filter(|&length| length > 0.0)?;
        let start = |step: usize| line.began_s + step as f64 * length;
        let mean = |step| rounded(link.carries(start(step), start(step + 1)) / length / 1e6);
        Some(Timeline { bandwidth_mbps: (0..steps).map(mean).collect(), ..line })
    }

    /// Utility, rebuffer ratio and bitrate, step by step.
    pub fn series(&self) -> [Vec<Option<f64>>; 3] {
        [
            self.steps.column(|step, length| step.watched.utility / length),
            self.steps.column(|step, _| step.watched.share(step.watched.stalled)),
            self.steps.column(|step, _| step.bitrate.get()),
        ]
    }
}
