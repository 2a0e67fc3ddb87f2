//! A scenario's `viewers`.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
};

use rand::Rng;
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{
    check_share,
    habits::{self, MovesSpec, WrittenWatchTime},
    nodes::NodeSet,
    resolve::check_reachable,
};
use crate::{
    Error, Result,
    input::{
        Reading,
        bandwidth::TraceSpec,
        json,
        log::{Entry, LogFile, Placing},
        text,
    },
    model::{
        Audience, BitRate, Device, LivePlayback, LoggedViewing, Moves, NodeId, Part, Ranking, Seconds, Seeks,
        StartAt, TracePool, Viewer, ViewerId, World, random,
    },
};

/// The most viewers a scenario may have.
const MAX_VIEWERS: usize = 2_000_000;

/// Viewers with the same habits.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ViewerSpec {
    /// The routers that they hang off.
    nodes: Option<NodeSet>,
    /// A CSV file with the columns time, node and video: each row is a viewing. With `nodes`, its users are spread
    /// over those.
    #[schemars(with = "Option<WrittenLog>")]
    log: Option<Value>,
    /// At each of those routers. Default: 1.
    count: Option<u32>,
    /// If given, each router draws its number of viewers from `count` to this, by `layout_seed`.
    max_count: Option<u32>,
    /// The rate of each viewer's own link. Default: 100Mbps.
    access: Option<BitRate>,
    /// The delay of that link. Default: 1ms.
    access_delay: Option<Seconds>,
    /// A bandwidth trace for that link to follow, or a folder of traces from which each viewer draws one.
    access_trace: Option<TraceSpec>,
    /// Where in its trace a link starts. Default: the beginning of a file, and anywhere with a folder.
    trace_start: Option<StartAt>,
    /// What the traces' rates are multiplied by. Default: 1.
    trace_scale: Option<f64>,
    /// The exponent of the videos' popularity. Default: 1.
    zipf: Option<f64>,
    #[serde(default)]
    ranking: Ranking,
    /// The mean time between one viewer's Poisson arrivals. Without it, one viewing follows another.
    session_gap: Option<Seconds>,
    /// If false, a viewing waits until the device's current viewing has ended. Default: true with a `session_gap`
    /// or a `log`, and otherwise false.
    overlap: Option<bool>,
    /// In place of `overlap`: a viewer who is still downloading when a viewing is due tries again after the length
    /// of its buffer, and the next gap counts from the actual start.
    #[serde(default)]
    retry_when_busy: bool,
    /// Each viewer's first viewing starts at a random time within this span. By default it starts after one gap.
    first_within: Option<Seconds>,
    /// If given, a request times out when the buffer runs empty, or after this long if there is nothing to play. The
    /// player then chooses again.
    timeout: Option<Seconds>,
    #[serde(default)]
    start_at: StartAt,
    /// The chance of going on after each segment. Default: 1.
    keep_watching: Option<f64>,
    /// How much video a viewing plays before its viewer quits: a time, a percentage of the video, or a distribution.
    #[schemars(with = "Option<WrittenWatchTime>")]
    watch_time: Option<Value>,
    /// The jumps within a video: a list, or at random.
    #[schemars(with = "Option<Seeks>")]
    seeks: Option<Value>,
    /// Read only if the catalogue is live.
    #[serde(default)]
    live: LivePlayback,
    moves: Option<MovesSpec>,
    /// Weights of the qualities that viewings want, from the lowest up. Default: all equal.
    levels: Option<Vec<f64>>,
    /// Default: festive.
    player: Option<String>,
    /// phone, laptop, television, or one of `devices`. Default: laptop.
    device: Option<String>,
    /// If false, they wait for a `join` event. Default: true.
    present: Option<bool>,
}

/// For the schema only: reading through an untagged enum would hide which key is wrong.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "describes the forms and is never built")]
enum WrittenLog {
    Name(String),
    File(Box<LogFile>),
}

impl ViewerSpec {
    /// Adds the audience, its viewers, and their devices and links.
    pub fn add_to(
        &self,
        world: &mut World,
        devices: &BTreeMap<String, Device>,
        reading: &mut Reading,
    ) -> Result<()> {
        if self.access.is_some_and(|rate| rate.0 < 1.0) {
            return Err(Error::input("must be at least 1bps").at("access"));
        }
        if self.timeout.is_some_and(|timeout| timeout.0 < 0.01) {
            return Err(Error::input("must be at least 10ms").at("timeout"));
        }
        if self.retry_when_busy && (self.overlap.is_some() || self.session_gap.is_none()) {
            return Err(
                Error::input("needs a `session_gap`, and takes the place of `overlap`").at("retry_when_busy")
            );
        }
        if self.first_within.is_some() && self.log.is_some() {
            return Err(Error::input("a `log` says when each viewing starts").at("first_within"));
        }
        let traces = self.traces(reading).map_err(|error| error.at("access_trace"))?;
        let mean = traces.as_ref().map(|TracePool { traces, .. }| {
            BitRate(traces.iter().map(|trace| trace.mean_rate().0).sum::<f64>() / traces.len() as f64)
        });
        world.audiences.push(Audience { traces, ..self.audience(world, devices)? });
        // Until a run draws the traces, and so in a plan, each link has their mean rate.
        Self { access: mean.or(self.access), ..self.clone() }.add_viewers(world, reading)
    }

    fn traces(&self, reading: &mut Reading) -> Result<Option<TracePool>> {
        let Some(spec) = &self.access_trace else {
            let needed = self.trace_start.is_some() || self.trace_scale.is_some();
            return if needed {
                Err(Error::input("is needed by `trace_start` and `trace_scale`"))
            } else {
                Ok(None)
            };
        };
        let file = spec.file()?;
        let (name, traces) = (&file.file, file.resolve(self.trace_scale.unwrap_or(1.0), reading)?);
        if self.access.is_some() {
            reading.warnings.push(format!("{name}: the trace's rate takes the place of `access`"));
        }
        if self.access_delay.is_some() && traces.iter().any(|trace| trace.mean_round_trip().is_some()) {
            reading.warnings.push(format!("{name}: the trace's latency takes the place of `access_delay`"));
        }
        let usual = if reading.is_folder(name) { StartAt::Anywhere } else { StartAt::Beginning };
        Ok(Some(TracePool { traces, start_at: self.trace_start.unwrap_or(usual) }))
    }

    fn add_viewers(&self, world: &mut World, reading: &mut Reading) -> Result<()> {
        match (&self.nodes, &self.log) {
            (Some(nodes), None) => self.add_counted(world, nodes),
            (nodes, Some(log)) => {
                let edges = nodes
                    .as_ref()
                    .map(|nodes| nodes.resolve(world))
                    .transpose()
                    .map_err(|error| error.at("nodes"))?;
                self.add_logged(world, log, edges.as_deref(), reading).map_err(|error| error.at("log"))
            }
            (None, None) => Err(Error::input("needs `nodes` or `log`")),
        }
    }

    fn add_counted(&self, world: &mut World, nodes: &NodeSet) -> Result<()> {
        let edges = nodes.resolve(world).map_err(|error| error.at("nodes"))?;
        let least = self.count.unwrap_or(1);
        let most = self.max_count.unwrap_or(least);
        if most < least {
            return Err(
                Error::input(format!("found {most}; must be at least `count`, {least}")).at("max_count")
            );
        }
        if world.viewers.len() + edges.len() * most as usize > MAX_VIEWERS {
            return Err(too_many().at("count"));
        }
        let mut stream = random::stream(world.layout_seed, "viewer count", world.audiences.len() as u64 - 1);
        let repeated = |edge| std::iter::repeat_n(edge, stream.random_range(least..=most) as usize);
        for edge in edges.into_iter().flat_map(repeated) {
            self.add_viewer(world, edge);
        }
        Ok(())
    }

    fn add_logged(
        &self,
        world: &mut World,
        log: &Value,
        edges: Option<&[NodeId]>,
        reading: &mut Reading,
    ) -> Result<()> {
        let drawn = self.zipf.is_some() || self.session_gap.is_some() || self.ranking != Ranking::default();
        if drawn || self.count.or(self.max_count).is_some() {
            return Err(Error::input(
                "takes the place of `count`, `max_count`, `zipf`, `ranking` and `session_gap`",
            ));
        }
        let file = log.as_str().map_or_else(|| json::typed(log), |name| Ok(LogFile::named(name)))?;
        if file.follow_users && (edges.is_some() || self.moves.is_some()) {
            let cause =
                "takes each user's routers from the log, so leave out the viewers' `nodes` and `moves`";
            return Err(Error::input(cause).at("follow_users"));
        }
        let entries = viewings(world, &file, edges, reading)?;
        let viewers = if file.follow_users {
            self.add_users(world, &entries)?
        } else {
            self.add_shared_devices(world, &entries)?
        };
        let audience = world.audiences.len() - 1;
        for (&Entry { at, video, watch_time, .. }, viewer) in entries.iter().zip(viewers) {
            // A user who only moves has an empty list, and so draws no viewings.
            let rows = world.audiences[audience].log.entry(viewer).or_default();
            rows.extend(video.map(|video| LoggedViewing { at, video, watch_time }));
        }
        Ok(())
    }

    /// Gives each entry a device at its router that has been left for twice the length of its last viewing, or
    /// else a new one.
    fn add_shared_devices(&self, world: &mut World, entries: &[Entry<NodeId>]) -> Result<Vec<ViewerId>> {
        // By router, its devices with the times at which they are free, as bits, which sort as the times do.
        let mut devices: BTreeMap<NodeId, BinaryHeap<Reverse<(u64, ViewerId)>>> = BTreeMap::new();
        let mut viewers = Vec::with_capacity(entries.len());
        for entry in entries {
            let here = devices.entry(entry.node).or_default();
            let free = here.peek().is_some_and(|Reverse((free, _))| f64::from_bits(*free) <= entry.at.0);
            let viewer = match free.then(|| here.pop()).flatten() {
                Some(Reverse((_, viewer))) => viewer,
                None if world.viewers.len() == MAX_VIEWERS => return Err(too_many()),
                None => self.add_viewer(world, entry.node),
            };
            let video = entry.video.unwrap_or_default();
            let segment = world.catalog.segment_duration_of(video).0;
            let whole = f64::from(world.catalog.segments(video)) * segment;
            let length = entry.watch_time.map_or(whole, |watched| whole.min(watched.0 + segment));
            here.push(Reverse(((entry.at.0 + 2.0 * length).to_bits(), viewer)));
            viewers.push(viewer);
        }
        Ok(viewers)
    }

    /// Gives each entry its user's one device, which moves to the entry's router.
    fn add_users(&self, world: &mut World, entries: &[Entry<NodeId>]) -> Result<Vec<ViewerId>> {
        let mut devices = FxHashMap::<u32, (ViewerId, NodeId)>::default();
        let (mut viewers, mut moves) = (Vec::with_capacity(entries.len()), Vec::new());
        for entry in entries {
            if !devices.contains_key(&entry.user) && world.viewers.len() == MAX_VIEWERS {
                return Err(too_many());
            }
            let (viewer, router) =
                devices.entry(entry.user).or_insert_with(|| (self.add_viewer(world, entry.node), entry.node));
            if std::mem::replace(router, entry.node) != entry.node {
                check_reachable(world, entry.node)?;
                moves.push((entry.at, *viewer, entry.node));
            }
            viewers.push(*viewer);
        }
        let audience = world.audiences.len() - 1;
        world.audiences[audience].moves = Moves::Logged(moves);
        Ok(viewers)
    }

    /// To the audience that was added last.
    fn add_viewer(&self, world: &mut World, edge: NodeId) -> ViewerId {
        let id = ViewerId(world.viewers.len() as u32);
        let (rate, delay) =
            (self.access.unwrap_or(BitRate(100e6)), self.access_delay.unwrap_or(Seconds(1e-3)));
        let access = world.topology.add_device(format!("viewer-{}", id.0), edge, rate, delay);
        let audience = world.audiences.len() - 1;
        world.viewers.push(Viewer { node: world.topology.from(access), edge, access, audience });
        id
    }

    fn audience(&self, world: &World, devices: &BTreeMap<String, Device>) -> Result<Audience> {
        let zipf = self.zipf.unwrap_or(1.0);
        if zipf < 0.0 {
            return Err(Error::input(format!("found {zipf}; must be 0 or more")).at("zipf"));
        }
        if self.session_gap.is_some_and(|gap| gap.0 < 1e-6) {
            return Err(Error::input("must be at least 1us; leave it out for no pause").at("session_gap"));
        }
        let levels = world.catalog.levels() as usize;
        let weights = self.levels.clone().unwrap_or_else(|| vec![1.0; levels]);
        let total: f64 = weights.iter().sum();
        if weights.len() != levels || weights.iter().any(|&weight| weight < 0.0) || !total.is_normal() {
            return Err(Error::input(format!("needs {levels} weights from 0 up, not all 0")).at("levels"));
        }
        let catalog = &world.catalog;
        if catalog.is_live() {
            habits::check_live(&self.live, catalog).map_err(|error| error.at("live"))?;
            if self.start_at != StartAt::Beginning {
                return Err(
                    Error::input("the viewers of a live channel start near its live edge").at("start_at")
                );
            }
        }
        let watch_time = self.watch_time.as_ref().map(|written| habits::watch_time(written, catalog));
        let seeks = self.seeks.as_ref().map(|written| habits::seeks(written, catalog));
        let moves = self.moves.as_ref().map(|moves| moves.resolve(world, self.nodes.as_ref()));
        let device = self.device.as_deref().unwrap_or("laptop");
        Ok(Audience {
            zipf,
            ranking: self.ranking,
            session_gap: self.session_gap,
            retry_when_busy: self.retry_when_busy,
            first_within: self.first_within,
            timeout: self.timeout,
            overlap: self.overlap.unwrap_or(self.session_gap.is_some() || self.log.is_some()),
            start_at: self.start_at,
            keep_watching: check_share(self.keep_watching.unwrap_or(1.0), "keep_watching")?,
            watch_time: watch_time.transpose().map_err(|error| error.at("watch_time"))?,
            seeks: seeks.transpose().map_err(|error| error.at("seeks"))?,
            live: self.live,
            moves: moves.transpose().map_err(|error| error.at("moves"))?.unwrap_or_default(),
            level_shares: weights.iter().map(|weight| weight / total).collect(),
            player: Part::parse(self.player.as_deref().unwrap_or("festive"))
                .map_err(|error| error.at("player"))?,
            device: devices
                .get(device)
                .ok_or_else(|| Error::unknown("device", device, devices.keys()).at("device"))?
                .for_catalog(catalog),
            present: self.present.unwrap_or(true),
            traces: None,
            log: BTreeMap::new(),
        })
    }
}

/// Those that start within the run. Users go to the `edges` in turn, as they first come.
fn viewings(
    world: &World,
    file: &LogFile,
    edges: Option<&[NodeId]>,
    reading: &mut Reading,
) -> Result<Vec<Entry<NodeId>>> {
    let path = reading.file(&file.file);
    let text = reading.text(&path, text::DESCRIPTION)?;
    let (mut homes, mut turns) = (FxHashMap::default(), edges.into_iter().flatten().copied().cycle());
    let place = |name: Option<&str>| {
        let home = match (edges, name) {
            (Some(_), Some(user)) => *homes.entry(user.to_owned()).or_insert_with(|| turns.next()),
            (Some(_), None) => turns.next(),
            (None, _) => None,
        };
        home.map_or_else(|| world.topology.router(name.unwrap_or_default()), Ok)
    };
    let placing = if edges.is_some() { Placing::Users } else { Placing::Routers };
    let mut entries =
        file.parse((&path, &text), world.catalog.videos(), placing, place, &mut reading.warnings)?;
    let in_time = entries.partition_point(|entry| world.duration.0 == 0.0 || entry.at < world.duration);
    let (name, all) = (path.display(), entries.len());
    if in_time == 0 {
        let cause = format!(
            "{name}: all {all} viewings start after the run ends at {}, the first at {:.0} s; `log.start` = first counts \
             from it, and `log.time_unit` = d reads a spreadsheet's day numbers",
            world.duration, entries[0].at.0
        );
        reading.unwatched = Some(Error::input(&cause));
        reading.warnings.push(cause);
    } else if in_time < all {
        reading
            .warnings
            .push(format!("{name}: {} of {all} viewings start after the run ends", all - in_time));
    }
    entries.truncate(in_time);
    Ok(entries)
}

fn too_many() -> Error {
    Error::input(format!("over the limit of {MAX_VIEWERS} viewers"))
}
