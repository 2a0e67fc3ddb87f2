//! How a user's own program counts for `--detail`, from what the host reads of its Content Stores and its faces.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{
    name,
    pattern::{Ladder, Pattern},
    samples::Samples,
};
use crate::{
    Result,
    detail::{Clock, Counts, Detail, Load, Place, Tables, Title, Trace},
    model::NodeId,
    viewing::Watched,
};

/// One face, with its direction in the tables.
#[derive(Default)]
struct Face {
    direction: Option<usize>,
    /// What it had sent when the last step ended.
    sent_before: u64,
    /// In the step under way.
    load: Load,
}

pub struct Recorder {
    detail: Detail,
    pattern: Option<(Pattern, Ladder)>,
    /// Whether the videos' names are NDN numbers, as those of our applications are.
    has_numbers: bool,
    videos: FxHashMap<Vec<u8>, u32>,
    /// The places of the nodes, and of the far ends that are no nodes of ours.
    nodes: FxHashMap<NodeId, usize>,
    media: FxHashMap<String, usize>,
    faces: BTreeMap<(NodeId, u64), Face>,
    /// Whether the next sample ends a step.
    is_ending: bool,
    pub watched: Vec<Watched>,
}

impl Recorder {
    /// With a pattern, the tables go by video and level.
    pub fn new(clock: Clock, pattern: &str, bitrates: &str, has_numbers: bool) -> Result<Self> {
        let ladder = if bitrates.is_empty() { Ladder(Vec::new()) } else { Ladder::parse(bitrates)? };
        Ok(Self {
            detail: Detail::new(clock),
            pattern: (!pattern.is_empty())
                .then(|| Pattern::parse(pattern))
                .transpose()?
                .map(|pattern| (pattern, ladder)),
            has_numbers,
            videos: FxHashMap::default(),
            nodes: FxHashMap::default(),
            media: FxHashMap::default(),
            faces: BTreeMap::new(),
            is_ending: false,
            watched: Vec::new(),
        })
    }

    pub fn due(&self) -> f64 {
        self.detail.clock.due
    }

    fn place(&mut self, node: NodeId) -> usize {
        *self.nodes.entry(node).or_insert_with(|| {
            self.detail.places.push(Place { name: node.0.to_string(), ..Place::default() });
            self.detail.places.len() - 1
        })
    }

    fn title(&mut self, wire: &[u8]) -> Title {
        let read = self.pattern.as_ref().and_then(|(pattern, ladder)| pattern.read(wire, ladder).ok()?);
        let Some((video, level)) = read.map(|read| (read.video, read.item.level)) else {
            return Title::UNKNOWN;
        };
        if !self.videos.contains_key(video) {
            let is_number = self.has_numbers || (video.len() <= 8 && video.iter().any(u8::is_ascii_control));
            let text = if is_number { name::big_endian(video).to_string() } else { name::escaped(video) };
            self.videos.insert(video.to_vec(), self.videos.len() as u32);
            self.detail.caches.video_names.push(text);
        }
        Title { video: self.videos[video], level }
    }

    /// What a node's Content Store has done with this name's video and level in the step under way.
    pub fn counts_of(&mut self, node: NodeId, wire: &[u8]) -> &mut Counts {
        let (place, title) = (self.place(node), self.title(wire));
        self.detail.places[place].has_cache = true;
        self.detail.caches.at(place, title)
    }

    /// An application on this node has been sent an Interest.
    pub fn on_produce(&mut self, node: NodeId) {
        let place = self.place(node);
        self.detail.places[place].origin = true;
    }

    /// The scheme's own traffic on a face in the step under way. The rest of the face's bytes are the applications'.
    pub fn load_of(&mut self, node: NodeId, face: u64) -> &mut Load {
        &mut self.faces.entry((node, face)).or_default().load
    }

    /// Says whether the sample at this time ends a step. If so, the host lists the stores' contents before it.
    pub fn begin_sample(&mut self, now: f64, is_last: bool) -> bool {
        self.is_ending = now > self.detail.clock.start() && (is_last || now >= self.due());
        if self.is_ending {
            self.detail.caches.forget_contents();
        }
        self.is_ending
    }

    pub fn on_sample(&mut self, samples: &Samples) {
        if std::mem::take(&mut self.is_ending) {
            self.end_step(samples);
        }
    }

    fn end_step(&mut self, samples: &Samples) {
        let (latest, mut by_name) = (samples.latest(), FxHashMap::default());
        for (&node, sample) in &latest.nodes {
            let place = self.place(node);
            by_name.insert(&sample.name, place);
            self.detail.places[place].name.clone_from(&sample.name);
            self.detail.places[place].capacity_bytes = sample.capacity_bytes;
        }
        for (&(node, id), sample) in &latest.faces {
            let (from, Detail { clock, places, loads, .. }) = (self.place(node), &mut self.detail);
            let face = self.faces.entry((node, id)).or_default();
            let direction = *face.direction.get_or_insert_with(|| {
                let to = by_name.get(&sample.to).copied().unwrap_or_else(|| {
                    *self.media.entry(sample.to.clone()).or_insert_with(|| {
                        places.push(Place { name: sample.to.clone(), ..Place::default() });
                        places.len() - 1
                    })
                });
                loads.directions.push([from as u32, to as u32]);
                loads.directions.len() - 1
            });
            let sent =
                sample.bytes_out.saturating_sub(std::mem::replace(&mut face.sent_before, sample.bytes_out))
                    as f64;
            let own = std::mem::take(&mut face.load);
            let control_bytes = own.control_bytes.min(sent);
            let fill_bytes = own.fill_bytes.min(sent - control_bytes);
            loads.of_step(clock.ends.len())[direction] = Load {
                viewer_bytes: sent - control_bytes - fill_bytes,
                fill_bytes,
                control_bytes,
                capacity_bytes: sample.rate * (latest.at - clock.start()) / 8.0,
                is_down: false,
            };
        }
        self.detail.end_step(latest.at);
    }

    /// A run that no `Simulator::Stop` has ended has its last step end with its last sample.
    pub fn finish(mut self, samples: &Samples) -> Tables {
        if samples.latest().at > self.detail.clock.start() {
            self.end_step(samples);
        }
        let watched = std::mem::take(&mut self.watched);
        let places = Vec::from_iter(watched.iter().map(|watched| self.place(watched.node) as u32));
        let mut viewings = self.detail.viewings();
        for (Watched { viewer, catalog, records, .. }, place) in watched.iter().zip(places) {
            for record in records {
                viewings.add(Trace { record, catalog, viewer: *viewer, place, bottlenecks: Vec::new() });
            }
        }
        self.detail.finish(viewings)
    }
}
