//! What the network has carried, and who answered. Only what happens after the warm-up counts.

use std::collections::BTreeMap;

use super::recorder::Recorder;
use crate::model::{Bytes, Fill, Hop, LinkId, Mean, Source, Steps, World};

#[derive(Default)]
pub struct Traffic {
    warmup: f64,
    /// The share of requests that hit.
    pub hits: Steps<Mean>,
    hops: Mean,
    /// By source.
    requests: [f64; 4],
    bytes: [f64; 4],
    /// By source, what the caches fetched for themselves.
    fill_bytes: [f64; 4],
    /// By the hop that the data took.
    link_bytes: Vec<f64>,
    /// By link: the bits that it could have carried before its last change of rate, and that time.
    link_capacity: Vec<(f64, f64)>,
    /// What an origin sent for transfers that were given up, and that merged requests kept.
    shared_origin_bytes: f64,
    restarts: f64,
    /// `None` where no viewer can move.
    moves: Option<f64>,
    /// With `--detail`. It counts the warm-up too.
    pub recorder: Option<Box<Recorder>>,
}

impl Traffic {
    pub fn new(world: &World) -> Self {
        let links = world.topology.links().len();
        Self {
            warmup: world.warmup.0,
            hits: Steps::new(world.duration),
            link_bytes: vec![0.0; 2 * links],
            link_capacity: vec![(0.0, world.warmup.0); links],
            moves: (!world.destinations().is_empty()).then_some(0.0),
            ..Self::default()
        }
    }

    pub fn on_restart(&mut self, now: f64) {
        self.restarts += f64::from(now >= self.warmup);
    }

    pub fn on_move(&mut self, now: f64) {
        *self.moves.get_or_insert_default() += f64::from(now >= self.warmup);
    }

    /// These hops have carried bytes that their own transfer did not deliver, for requests that had merged with it.
    /// The source is given if the hops reach up to it.
    pub fn on_shared(&mut self, now: f64, size: Bytes, hops: &[Hop], source: Option<Source>) {
        self.record_viewers(size.0 as f64, hops);
        if now >= self.warmup {
            self.shared_origin_bytes += f64::from(source == Some(Source::Origin)) * size.0 as f64;
            self.load(size.0 as f64, hops);
        }
    }

    /// A cache has fetched for itself. That loads the links and the origin, but is no request.
    pub fn on_fill(&mut self, now: f64, size: Bytes, hops: &[Hop], source: Source) {
        if let Some(recorder) = &mut self.recorder {
            recorder.carry(size.0 as f64, hops, |load| &mut load.fill_bytes);
        }
        if now >= self.warmup {
            self.fill_bytes[source as usize] += size.0 as f64;
            self.load(size.0 as f64, hops);
        }
    }

    /// For `--detail`: the bytes that are counted next were carried between these times.
    pub fn during(&mut self, now: f64, (from, to): (f64, f64)) {
        if let Some(recorder) = &mut self.recorder {
            recorder.set_period(now, from, to);
        }
    }

    fn record_viewers(&mut self, bytes: f64, hops: &[Hop]) {
        if let Some(recorder) = &mut self.recorder {
            recorder.carry(bytes, hops, |load| &mut load.viewer_bytes);
        }
    }

    fn load(&mut self, bytes: f64, hops: &[Hop]) {
        hops.iter().for_each(|hop| self.link_bytes[hop.reverse().index()] += bytes);
    }

    /// Bytes have come chunk by chunk from the sources in `answered`, which goes by depth. Chunks
    /// that nobody answered were merged. Returns the most that one source gave, that source, and its depth.
    pub fn on_pieces(
        &mut self,
        now: f64,
        size: Bytes,
        hops: &[Hop],
        answered: &[(Source, Bytes)],
    ) -> (Bytes, Source, usize) {
        let total: Bytes = answered.iter().map(|&(_, bytes)| bytes).sum();
        // A chunk that was lost is answered twice.
        let scale = size.0 as f64 / total.max(size).0 as f64;
        let merged = (hops.len().saturating_sub(1).max(1), Source::Merged, size - total.min(size));
        let pieces =
            answered.iter().enumerate().map(|(depth, &(source, bytes))| (depth.max(1), source, bytes));
        let mut most = merged;
        for piece @ (depth, source, bytes) in pieces.chain([merged]) {
            self.on_delivery(now, scale * bytes.0 as f64, &hops[..depth], source);
            most = if bytes > most.2 { piece } else { most };
        }
        (most.2, most.1, most.0)
    }

    /// A viewer's request has been answered in full, mostly from this source and over so many hops.
    pub fn on_request(&mut self, now: f64, hops: usize, source: Source) {
        self.hits.at(now).add(f64::from(matches!(source, Source::Cache | Source::Transcoded)));
        if now >= self.warmup {
            self.requests[source as usize] += 1.0;
            self.hops.add(hops as f64);
        }
    }

    /// Bytes have come to a viewer from one source, over the reverse of these hops.
    pub fn on_delivery(&mut self, now: f64, bytes: f64, hops: &[Hop], source: Source) {
        self.record_viewers(bytes, hops);
        if now >= self.warmup {
            self.bytes[source as usize] += bytes;
            self.load(bytes, hops);
        }
    }

    /// To be called before the rate changes.
    pub fn on_rate_change(&mut self, world: &World, now: f64, link: LinkId) {
        self.recorder.iter_mut().for_each(|recorder| recorder.count_capacity(world, now, link));
        self.link_capacity[link.index()] = (self.capacity_until(world, now, link), now.max(self.warmup));
    }

    fn capacity_until(&self, world: &World, now: f64, link: LinkId) -> f64 {
        let (before, since) = self.link_capacity[link.index()];
        before + world.topology.link(link.forward()).carries(since, now)
    }

    pub fn bytes_over(&self, hop: Hop) -> f64 {
        self.link_bytes[hop.index()]
    }

    /// The payload that went this way, in bytes and as a share of what the link could carry.
    pub fn link_load(&self, world: &World, now: f64, hop: Hop) -> (f64, f64) {
        let bytes = self.link_bytes[hop.index()];
        (bytes, 8.0 * bytes / self.capacity_until(world, now, hop.link()))
    }

    /// A figure with nothing behind it, such as a mean of no requests, is NaN.
    pub fn figures(&self, world: &World, now: f64) -> BTreeMap<String, f64> {
        let [cache, transcoded, merged, origin] =
            [Source::Cache, Source::Transcoded, Source::Merged, Source::Origin].map(|source| source as usize);
        let (requests, bytes) = (self.requests.iter().sum::<f64>(), self.bytes.iter().sum::<f64>());
        let hops = (0..2 * world.topology.router_links().len() as u32).map(Hop);
        let loads = hops.map(|hop| self.link_load(world, now, hop));
        let figures = [
            ("hit_ratio", (self.requests[cache] + self.requests[transcoded]) / requests),
            ("byte_hit_ratio", (self.bytes[cache] + self.bytes[transcoded]) / bytes),
            ("transcode_hit_ratio", self.requests[transcoded] / requests),
            ("merged_ratio", self.requests[merged] / requests),
            ("hops", self.hops.get()),
            ("delivered_bytes", bytes),
            ("origin_bytes", self.bytes[origin] + self.fill_bytes[origin] + self.shared_origin_bytes),
            ("merged_bytes", self.bytes[merged]),
            ("transcoded_bytes", self.bytes[transcoded]),
            ("link_bytes", loads.clone().map(|(bytes, _)| bytes).sum()),
            ("max_link_load", loads.map(|(_, load)| load).fold(0.0, f64::max)),
            ("restarts", self.restarts),
            ("requests", requests),
        ];
        let filled: f64 = self.fill_bytes.iter().sum();
        let fills = (world.planning.fill == Fill::Fetch || filled > 0.0).then_some(("fill_bytes", filled));
        figures
            .into_iter()
            .chain(fills)
            .chain(self.moves.map(|moves| ("moves", moves)))
            .map(|(name, value)| (name.to_owned(), value))
            .collect()
    }
}
