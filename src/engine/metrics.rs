//! The tallies behind a run's figures. Only what happens after the warm-up counts.

use std::collections::BTreeMap;

use super::{SegmentRow, result::Series};
use crate::{
    model::{Bytes, Hop, LinkId, ViewerId, World},
    player::Span,
};

/// The most points that a time series has. Each is a whole number of seconds long.
const MAX_STEPS: f64 = 300.0;

/// How a request was answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Cache,
    Transcoded,
    /// By joining another request that was in transit.
    Merged,
    Origin,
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
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1.0;
    }

    fn get(self) -> f64 {
        self.sum / self.count
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Step {
    watched: Watched,
    bitrate: Mean,
    hits: Mean,
}

#[derive(Default)]
pub struct Metrics {
    warmup: f64,
    step: f64,
    /// These cover the warm-up too.
    steps: Vec<Step>,
    pub rows: Option<Vec<SegmentRow>>,
    watched: Watched,
    waited: f64,
    bitrate: Mean,
    download: Mean,
    startup: Mean,
    hops: Mean,
    switches: f64,
    /// The parts of viewings that were fetched, summed: two half viewings make one.
    viewings_fetched: f64,
    viewings: f64,
    /// By source.
    requests: [f64; 4],
    bytes: [f64; 4],
    /// By the hop that the data took.
    link_bytes: Vec<f64>,
    /// By link: the bits that it could have carried before its last change of rate, and that time.
    link_capacity: Vec<(f64, f64)>,
    control_bytes: f64,
    restarts: f64,
}

impl Metrics {
    pub fn new(world: &World, keep_segments: bool) -> Self {
        let (step, links) = ((world.duration.0 / MAX_STEPS).ceil(), world.topology.links().len());
        Self {
            warmup: world.warmup.0,
            step,
            steps: vec![Step::default(); (world.duration.0 / step).ceil() as usize],
            rows: keep_segments.then(Vec::new),
            link_bytes: vec![0.0; 2 * links],
            link_capacity: vec![(0.0, world.warmup.0); links],
            ..Self::default()
        }
    }

    /// 1 after the warm-up, and 0 before.
    fn weight(&self, now: f64) -> f64 {
        f64::from(now >= self.warmup)
    }

    fn step_at(&mut self, now: f64) -> &mut Step {
        let last = self.steps.len() - 1;
        &mut self.steps[((now / self.step) as usize).min(last)]
    }

    pub fn on_viewing(&mut self, now: f64) {
        self.viewings += self.weight(now);
    }

    pub fn on_restart(&mut self, now: f64) {
        self.restarts += self.weight(now);
    }

    pub fn on_control(&mut self, now: f64, bytes: usize) {
        self.control_bytes += self.weight(now) * bytes as f64;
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
        self.step_at(now).bitrate.add(mbps);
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
        for index in (from / self.step) as usize..((to / self.step).ceil() as usize).min(self.steps.len()) {
            let start = index as f64 * self.step;
            self.steps[index].watched.add(span, utility, to.min(start + self.step) - from.max(start));
        }
    }

    /// An item has come from one source, over the reverse of these hops.
    pub fn on_transfer(&mut self, now: f64, size: Bytes, hops: &[Hop], source: Source) {
        self.count_request(now, hops.len(), source);
        self.count_bytes(now, size.0 as f64, hops, source);
    }

    /// An item has come chunk by chunk from the sources in `answered`, which goes by depth. Chunks
    /// that nobody answered were merged. The request counts for whoever gave the most.
    pub fn on_pieces(
        &mut self,
        now: f64,
        size: Bytes,
        hops: &[Hop],
        answered: &[(Source, Bytes)],
    ) -> (Source, usize) {
        let total: Bytes = answered.iter().map(|&(_, bytes)| bytes).sum();
        // A chunk that was lost is answered twice.
        let scale = size.0 as f64 / total.max(size).0 as f64;
        let merged = (hops.len().saturating_sub(1).max(1), Source::Merged, size - total.min(size));
        let pieces =
            answered.iter().enumerate().map(|(depth, &(source, bytes))| (depth.max(1), source, bytes));
        let mut most = merged;
        for piece @ (depth, source, bytes) in pieces.chain([merged]) {
            self.count_bytes(now, scale * bytes.0 as f64, &hops[..depth], source);
            most = if bytes > most.2 { piece } else { most };
        }
        self.count_request(now, most.0, most.1);
        (most.1, most.0)
    }

    fn count_request(&mut self, now: f64, hops: usize, source: Source) {
        self.step_at(now).hits.add(f64::from(matches!(source, Source::Cache | Source::Transcoded)));
        if now >= self.warmup {
            self.requests[source as usize] += 1.0;
            self.hops.add(hops as f64);
        }
    }

    fn count_bytes(&mut self, now: f64, bytes: f64, hops: &[Hop], source: Source) {
        if now >= self.warmup {
            self.bytes[source as usize] += bytes;
            hops.iter().for_each(|hop| self.link_bytes[hop.reverse().index()] += bytes);
        }
    }

    /// To be called before the rate changes.
    pub fn on_rate_change(&mut self, world: &World, now: f64, link: LinkId) {
        self.link_capacity[link.index()] = (self.capacity_until(world, now, link), now.max(self.warmup));
    }

    fn capacity_until(&self, world: &World, now: f64, link: LinkId) -> f64 {
        let (before, since) = self.link_capacity[link.index()];
        before + world.topology.link(link.forward()).rate.0 * (now - since).max(0.0)
    }

    /// The payload that went this way, in bytes and as a share of what the link could carry.
    pub fn link_load(&self, world: &World, now: f64, hop: Hop) -> (f64, f64) {
        let bytes = self.link_bytes[hop.index()];
        (bytes, 8.0 * bytes / self.capacity_until(world, now, hop.link()))
    }

    /// A figure with nothing behind it, such as a mean of no segments, is NaN.
    pub fn figures(&self, world: &World, now: f64) -> BTreeMap<String, f64> {
        let [cache, transcoded, merged, origin] =
            [Source::Cache, Source::Transcoded, Source::Merged, Source::Origin].map(|source| source as usize);
        let (requests, bytes) = (self.requests.iter().sum::<f64>(), self.bytes.iter().sum::<f64>());
        let hops = (0..2 * world.topology.router_links().len() as u32).map(Hop);
        let loads = hops.map(|hop| self.link_load(world, now, hop));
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
            ("hit_ratio", (self.requests[cache] + self.requests[transcoded]) / requests),
            ("byte_hit_ratio", (self.bytes[cache] + self.bytes[transcoded]) / bytes),
            ("transcode_hit_ratio", self.requests[transcoded] / requests),
            ("merged_ratio", self.requests[merged] / requests),
            ("hops", self.hops.get()),
            ("delivered_bytes", bytes),
            ("origin_bytes", self.bytes[origin]),
            ("merged_bytes", self.bytes[merged]),
            ("transcoded_bytes", self.bytes[transcoded]),
            ("link_bytes", loads.clone().map(|(bytes, _)| bytes).sum()),
            ("max_link_load", loads.map(|(_, load)| load).fold(0.0, f64::max)),
            ("control_bytes", self.control_bytes),
            ("restarts", self.restarts),
            ("requests", requests),
            ("viewings", self.viewings),
        ];
        figures.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
    }

    pub fn series(&self, world: &World) -> Series {
        let column = |value: &dyn Fn(&Step, f64) -> f64| {
            let length = |index: usize| self.step.min(world.duration.0 - index as f64 * self.step);
            let values = self.steps.iter().enumerate().map(|(index, step)| value(step, length(index)));
            values.map(|value| value.is_finite().then_some(value)).collect()
        };
        Series {
            step_s: self.step,
            utility: column(&|step, length| step.watched.utility / length),
            rebuffer_ratio: column(&|step, _| step.watched.share(step.watched.stalled)),
            bitrate_mbps: column(&|step, _| step.bitrate.get()),
            hit_ratio: column(&|step, _| step.hits.get()),
        }
    }
}
