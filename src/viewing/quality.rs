//! What the viewers have seen. Only what happens after the warm-up counts.

use std::collections::BTreeMap;

use crate::{
    model::{Bytes, Item, Mean, NodeId, Seconds, Source, Steps, ViewerId, World},
    player::Span,
};

/// One segment as a viewer got it. Of several layers, the source is that of the last to arrive.
#[derive(Debug, Clone, Copy)]
pub struct SegmentRow {
    pub viewer: ViewerId,
    pub viewing: u64,
    pub item: Item,
    pub size: Bytes,
    pub asked_at: f64,
    pub arrived_at: f64,
    pub source: Source,
    pub server: NodeId,
    pub hops: u32,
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
}

impl Quality {
    pub fn new(world: &World, keep_segments: bool) -> Self {
        let (steps, rows) = (Steps::new(world.duration), keep_segments.then(Vec::new));
        Self { warmup: world.warmup.0, steps, rows, ..Self::default() }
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
    }

    /// 1 after the warm-up, and 0 before.
    fn weight(&self, now: f64) -> f64 {
        f64::from(now >= self.warmup)
    }

    pub fn on_viewing(&mut self, now: f64) {
        self.viewings += self.weight(now);
    }

    pub fn on_startup(&mut self, began: f64, now: f64) {
        if began >= self.warmup {
            self.startup.add(now - began);
        }
        self.on_waiting(began, now);
    }

    /// A viewing has waited to start for this stretch, whether or not it then did.
    pub fn on_waiting(&mut self, began: f64, until: f64) {
        self.waited += (until - began.max(self.warmup)).max(0.0);
    }

    /// A viewing of this many segments has got one further.
    pub fn on_progress(&mut self, now: f64, segments: u32, switched: bool) {
        self.viewings_fetched += self.weight(now) / f64::from(segments);
        self.switches += self.weight(now) * f64::from(switched);
    }

    pub fn on_segment(&mut self, world: &World, now: f64, row: &SegmentRow) {
        let mbps = world.catalog.bitrate(row.item.level).mbps();
        self.steps.at(now).bitrate.add(mbps);
        if now >= self.warmup {
            self.bitrate.add(mbps);
            self.download.add(row.arrived_at - row.asked_at);
        }
        if let Some(rows) = &mut self.rows {
            rows.push(*row);
        }
    }

    pub fn on_span(&mut self, world: &World, viewer: ViewerId, span: Span, from: f64, to: f64) {
        let utility = match span {
            Span::Played(level) => world.audience(viewer).device.utility(world.catalog.bitrate(level)),
            Span::Skipped | Span::Stalled => 0.0,
        };
        self.watched.add(span, utility, (to - from.max(self.warmup)).max(0.0));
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
        ];
        figures.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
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
