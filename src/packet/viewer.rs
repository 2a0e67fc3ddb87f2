//! One viewer as an application of its own, on any network. It knows the catalogue and nothing of routers.

use std::collections::BTreeMap;

use rand::Rng;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::{
    Output,
    clients::{Clients, Wanted},
    passed_at, prolong,
    window::{Echo, Transport},
};
use crate::{
    Error, Result, Scenario,
    input::{json, scenario::FORMAT},
    model::{
        Arrival, ItemId, Ledger, LoggedViewing, NodeId, Progress, Seconds, Source, Timers, TransferId,
        ViewerId, World,
        part::loose_value,
        random::{self, Random},
    },
    player,
    viewing::{Quality, Supply, Viewers, Watched, Watching},
};

/// Each setting that is a key of scenario files, with the object that holds it there.
const KEYS: [(&str, &[&str]); 4] = [
    ("catalog.", &["file", "videos", "segments", "segment_duration", "bitrates", "coding", "live"]),
    (
        "viewers.0.",
        &[
            "player",
            "device",
            "zipf",
            "session_gap",
            "overlap",
            "start_at",
            "keep_watching",
            "watch_time",
            "seeks",
            "live.target_latency",
            "live.catch_up_speed",
            "live.max_latency",
            "levels",
            "access_trace",
            "trace_start",
            "trace_scale",
        ],
    ),
    ("packets.", &["chunk", "scale"]),
    ("", &["warmup"]),
];
/// How long the live channels of an application last, which does not know when its simulation ends.
const LIVE_FOR: &str = "1d";
const ME: ViewerId = ViewerId(0);
const HERE: NodeId = NodeId(0);

/// A transfer that is under way.
struct Open {
    tag: u64,
    /// The Data packets that have come, and the Interests that a Content Store has answered.
    packets: u32,
    hits: u32,
}

struct Fetcher {
    world: World,
    now: f64,
    clients: Clients,
    open: FxHashMap<TransferId, Open>,
    made: u32,
}

pub struct Viewer {
    viewers: Viewers,
    fetcher: Fetcher,
    /// The one video that it watches, if it does not choose.
    video: Option<u32>,
    nonces: Random,
    /// Once it has ended.
    figures: Option<BTreeMap<String, f64>>,
    pub warnings: Vec<String>,
    /// The metrics of a player from a plug-in.
    pub ledger: Ledger,
    number: u32,
    /// With `--ReelDetail`. It gets its records when the viewer ends.
    pub watched: Option<Watched>,
}

impl Supply for Fetcher {
    fn world(&self) -> &World {
        &self.world
    }

    fn fetch(&mut self, _: ViewerId, item: ItemId, tag: u64) -> TransferId {
        self.made = self.made.wrapping_add(1);
        let id = TransferId(self.made);
        self.open.insert(id, Open { tag, packets: 0, hits: 0 });
        self.clients.start(self.now, id, Wanted::whole(&self.world, HERE, item));
        id
    }

    fn give_up(&mut self, transfer: TransferId) {
        self.open.remove(&transfer);
        self.clients.stop(transfer);
    }
}

impl Viewer {
    /// From `KEY=VALUE` lines. It draws what the viewer of this number draws in a scenario file.
    pub fn new<'a>(settings: impl IntoIterator<Item = &'a str>, seed: u64, number: u32) -> Result<Self> {
        let document = json!({
            "format": FORMAT, "topology": {"links": [["here", "origin", "1Mbps", "0s"]]}, "origins": ["origin"],
            "catalog": {}, "viewers": [{"nodes": ["here"]}],
        });
        let mut scenario = Scenario::from_document("attributes", document);
        let (mut transport, mut video) = (Transport::Delay, None);
        for line in settings {
            let (key, text) = line
                .split_once('=')
                .ok_or_else(|| Error::input(format!("found `{line}`; write KEY=VALUE")))?;
            let value = match key {
                "bitrates" => text.split(',').map(str::trim).collect(),
                "file" | "player" | "access_trace" => Value::from(text),
                _ => loose_value(text),
            };
            match (key, KEYS.iter().find(|(_, keys)| keys.contains(&key))) {
                (_, Some((place, _))) => scenario.set_value(&format!("{place}{key}"), value)?,
                ("transport", _) => transport = json::typed(&value).map_err(|error| error.at(key))?,
                ("video", _) => video = Some(json::typed(&value).map_err(|error| error.at(key))?),
                _ => {
                    let known = KEYS.iter().flat_map(|(_, keys)| *keys).chain(&["transport", "video"]);
                    return Err(Error::unknown("setting", key, known));
                }
            }
        }
        if scenario.document()["catalog"]["live"] == true {
            scenario.set("duration", LIVE_FOR)?;
        }
        let (mut world, reading) = scenario.resolve()?;
        world.duration = Seconds(f64::INFINITY);
        world.draw_traces(seed, number);
        if let Some(video) = video.filter(|&video| video >= world.catalog.videos()) {
            let cause = format!("found {video}; there are {} videos, counted from 0", world.catalog.videos());
            return Err(Error::input(cause).at("video"));
        }
        let ledger = Ledger::default();
        ledger.set_time(0.0, world.warmup.0);
        let player =
            player::configure(&world.audience(ME).player, &ledger).map_err(|error| error.at("player"))?;
        let mut viewers = Viewers::new(&world, vec![player], seed, false, Timers::default());
        viewers.renumber(number);
        let clients = Clients::new(1, transport);
        Ok(Self {
            viewers,
            fetcher: Fetcher { world, now: 0.0, clients, open: FxHashMap::default(), made: 0 },
            video,
            nonces: random::stream(seed, "nonce", number.into()),
            figures: None,
            warnings: reading.warnings,
            ledger,
            number,
            watched: None,
        })
    }

    /// Has each viewing keep a record. The viewer is an application on this node.
    pub fn keep_records(&mut self, node: NodeId) {
        self.viewers.keep_records(&self.fetcher.world);
        let catalog = self.fetcher.world.catalog.clone();
        self.watched = Some(Watched { viewer: self.number, node, catalog, records: Vec::new() });
    }

    pub fn world(&self) -> &World {
        &self.fetcher.world
    }

    pub fn now(&self) -> f64 {
        self.fetcher.now
    }

    fn watching(&mut self) -> Watching<'_> {
        Watching { now: self.fetcher.now, viewers: &mut self.viewers, supply: &mut self.fetcher }
    }

    /// Starts or stops watching.
    pub fn set_present(&mut self, present: bool) {
        if !present || self.figures.is_some() {
            return self.watching().leave(ME);
        }
        if let Some(video) = self.video {
            self.fetcher.world.audiences[0].log.entry(ME).or_default().push(LoggedViewing {
                at: Seconds(self.fetcher.now),
                video,
                watch_time: None,
            });
        }
        self.watching().join(ME);
    }

    pub fn next_wake(&self) -> f64 {
        self.viewers.timers.next().min(self.fetcher.clients.next_wake())
    }

    pub fn advance(&mut self, now: f64) {
        self.fetcher.now = now;
        self.ledger.set_time(now, self.world().warmup.0);
        while let Some(timer) = self.viewers.timers.pop_due(now) {
            self.watching().on_timer(timer);
        }
        let Fetcher { world, clients, .. } = &mut self.fetcher;
        clients.advance(now, |_, since, packets| {
            passed_at(world, &[world.viewers[ME.index()].access], since, packets)
        });
    }

    pub fn next_output(&mut self) -> Option<Output> {
        match self.fetcher.clients.interests.pop_front() {
            Some(mut interest) => {
                prolong(&mut interest, self.world(), &[self.world().viewers[ME.index()].access], self.now());
                Some(Output::Interest(interest, self.nonces.random()))
            }
            None => self.viewers.notices.pop_front().map(Output::Notice),
        }
    }

    /// A chunk has come over so many hops, perhaps with a congestion mark.
    pub fn on_data(&mut self, item: ItemId, chunk: u32, hops: u32, marked: bool) {
        for transfer in self.fetcher.clients.fetching(HERE, item) {
            let Fetcher { world, now, clients, open, .. } = &mut self.fetcher;
            let Some(open) = open.get_mut(&transfer) else { continue };
            open.packets += 1;
            let (tag, is_hit) = (open.tag, 2 * open.hits > open.packets);
            let (done, size) = (
                clients.on_data(*now, transfer, chunk, Echo::Seen { hops, marked }),
                world.catalog.size(item),
            );
            let progress = Progress {
                first_byte: *now,
                received: clients.received(transfer, &world.catalog).unwrap_or(size),
            };
            self.watching().on_progress(tag, transfer, progress);
            if done {
                self.fetcher.open.remove(&transfer);
                // An application cannot tell which node answered, or whether its request merged with another.
                let (source, server) = (if is_hit { Source::Cache } else { Source::Origin }, HERE);
                self.watching().on_arrival(Arrival { transfer, tag, size, source, server, hops, way: 0 });
            }
        }
    }

    /// A Content Store has answered the viewer's own Interest for a chunk of this item.
    pub fn on_hit(&mut self, item: ItemId) {
        for transfer in self.fetcher.clients.fetching(HERE, item) {
            self.fetcher.open.entry(transfer).and_modify(|open| open.hits += 1);
        }
    }

    pub fn on_nack(&mut self, item: ItemId, chunk: u32) {
        let Fetcher { now, clients, .. } = &mut self.fetcher;
        clients
            .fetching(HERE, item)
            .into_iter()
            .for_each(|transfer| clients.on_nack(*now, transfer, item, chunk));
    }

    /// Ends the watching and the measuring. Later calls give the same.
    pub fn finish(&mut self) -> (&BTreeMap<String, f64>, &Quality) {
        if self.figures.is_none() {
            self.figures = Some(self.watching().figures().into_iter().chain(self.ledger.figures()).collect());
            if let Some(watched) = &mut self.watched {
                watched.records = self.viewers.take_records();
            }
            let quality =
                std::mem::replace(&mut self.viewers.quality, Quality::new(&self.fetcher.world, false));
            self.watching().leave(ME);
            self.viewers.quality = quality;
        }
        (self.figures.get_or_insert_default(), &self.viewers.quality)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    const VIDEO: [&str; 6] = [
        "videos=3",
        "segments=5",
        "segment_duration=2s",
        "bitrates=80kbps, 800kbps",
        "chunk=1000B",
        "video=2",
    ];

    #[test]
    fn a_viewer_fetches_its_video_once_and_plays_it_through() {
        let mut viewer =
            Viewer::new(VIDEO.into_iter().chain(["player=fixed", "levels=[0,1]"]), 1, 0).unwrap();
        viewer.advance(1.0);
        viewer.set_present(true);
        let (mut in_flight, mut asked) = (VecDeque::new(), Vec::new());
        while viewer.now() < 60.0 {
            while let Some(output) = viewer.next_output() {
                if let Output::Interest(interest, _) = output {
                    asked.push(viewer.world().catalog.item(interest.item).video);
                    in_flight.push_back((viewer.now() + 0.01, interest));
                }
            }
            viewer.advance(viewer.next_wake().min(in_flight.front().map_or(60.0, |(at, _)| *at)));
            if in_flight.front().is_some_and(|(at, _)| *at <= viewer.now()) {
                let (_, interest) = in_flight.pop_front().unwrap();
                viewer.on_data(interest.item, interest.chunk, 1, false);
            }
        }
        // Five segments of 200 kB.
        assert_eq!(asked, [2; 1000]);
        let figures = viewer.finish().0;
        assert_eq!(["bitrate_mbps", "rebuffer_ratio", "viewings"].map(|name| figures[name]), [0.8, 0.0, 1.0]);
    }

    #[test]
    fn a_bad_setting_is_named() {
        for (setting, cause) in [
            ("video=3", "video: found 3; there are 3 videos"),
            ("transport=tcp", "transport: "),
            ("player=festiv", "unknown player `festiv`"),
            ("zipf=-1", "zipf: found -1"),
            ("colour=red", "unknown setting `colour`"),
        ] {
            let error = Viewer::new(VIDEO.into_iter().chain([setting]), 1, 0).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
