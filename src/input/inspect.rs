//! What a file holds, whichever kind it is.

use std::{collections::BTreeSet, path::Path};

use rustc_hash::FxHashSet;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use super::{
    Reading,
    bandwidth::{self, Trace, TraceFile},
    encoding::Encoding,
    folder, json,
    kind::{self, Kind},
    log::{LogFile, Placing},
    reading::in_file,
    sizes,
    table::Description,
    text,
    topology::TopologyFile,
    video::{self, Video, size_lists},
};
use crate::{
    Error, Result,
    model::{Coding, Seconds, Topology},
};

/// What the user says about the file.
#[derive(Default)]
pub struct Options {
    pub kind: Option<Kind>,
    /// Turns sizes into bitrates.
    pub segment_duration: Option<Seconds>,
    pub encoding: Option<&'static Encoding>,
    /// Those that stand beside `file` in a scenario.
    pub keys: Value,
}

#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Facts {
    Topology(TopologyFacts),
    Video(VideoFacts),
    ViewingLog {
        viewings: usize,
        nodes: usize,
        #[serde(skip_serializing_if = "Option::is_none")]
        users: Option<usize>,
        videos: usize,
        last_start_s: f64,
    },
    BandwidthTrace(BandwidthFacts),
    /// A folder of them.
    BandwidthTraces {
        traces: usize,
        shortest_s: f64,
        longest_s: f64,
        /// The mean of the traces' means.
        mean_bps: u64,
        lowest_mean_bps: u64,
        highest_mean_bps: u64,
    },
}

#[derive(Debug, Serialize)]
pub struct BandwidthFacts {
    pub file_format: &'static str,
    /// Those that the times and the rates were read in.
    pub units: String,
    pub duration_s: f64,
    pub mean_bps: u64,
    pub peak_bps: u64,
    /// The time at a rate of 0.
    pub outage_s: f64,
    /// Its mean.
    pub round_trip_s: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct TopologyFacts {
    pub file_format: &'static str,
    pub nodes: usize,
    /// Distinct and undirected, without self-loops.
    pub links: usize,
    pub parts: usize,
    /// Its number of nodes.
    pub largest_part: usize,
    /// In the largest part.
    pub leaves: usize,
    pub slowest_link_bps: Option<u64>,
    pub fastest_link_bps: Option<u64>,
    pub shortest_delay_s: Option<f64>,
    pub longest_delay_s: Option<f64>,
    /// The first few.
    pub names: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct VideoFacts {
    pub file_format: &'static str,
    pub coding: Option<Coding>,
    pub codec: Option<&'static str>,
    pub videos: u32,
    /// Of the video that has the most.
    pub levels: usize,
    pub bitrates_bps: Option<Vec<u64>>,
    pub segment_duration_s: Option<f64>,
    /// Of the longest video.
    pub segments: Option<u32>,
    pub declared_length_s: Option<f64>,
    /// Whether the file gives segments their own sizes.
    pub real_sizes: bool,
}

/// The facts and the warnings.
pub fn inspect(path: &Path, options: &Options) -> Result<(Facts, Vec<String>)> {
    let mut reading = Reading::default();
    reading.encoding = options.encoding;
    if path.is_dir() {
        return Ok((folder_facts(path, options, &mut reading)?, reading.warnings));
    }
    let text = reading.text(path, text::DESCRIPTION)?;
    let kind = match options.kind.or_else(|| options.described_kind()) {
        Some(kind) => kind,
        None => shown_kind(path, &text, &mut reading.warnings).map_err(|error| in_file(path, error))?,
    };
    let facts = match kind {
        Kind::Topology => {
            let (topology, format) = options.typed::<TopologyFile>(true)?.read(path, &text, &mut reading)?;
            topology_facts(&topology, format)
        }
        Kind::Log => log_facts(path, &text, &options.typed(true)?, &mut reading.warnings)?,
        Kind::Video => match video::parse(path, &text, &options.typed(false)?, &mut reading)? {
            Some(video) => video_facts(path, video, options.segment_duration, &mut reading.warnings),
            None => sizes_facts(path, &text, options, &mut reading.warnings)?,
        },
        Kind::Sizes => sizes_facts(path, &text, options, &mut reading.warnings)?,
        Kind::Bandwidth => {
            let trace = options.typed::<TraceFile>(true)?.parse(path, &text, 1.0)?;
            let mut trace = trace.ok_or_else(|| kind.refusal(path, &text))?;
            reading.warnings.extend(std::mem::take(&mut trace.oddities).into_warnings(path));
            Facts::BandwidthTrace(bandwidth_facts(&trace))
        }
        Kind::Demand | Kind::Requests | Kind::Scenario => {
            return Err(Error::input(format!("is {}", kind.name())).at(path.display()));
        }
    };
    Ok((facts, reading.warnings))
}

/// A folder of bandwidth traces, of one video's lists of sizes, or of manifests.
fn folder_facts(path: &Path, options: &Options, reading: &mut Reading) -> Result<Facts> {
    let is_video = |file: &std::path::PathBuf| {
        let text = || Reading::default().text(file, text::DESCRIPTION);
        folder::is_data(file) && text().is_ok_and(|text| matches!(video::recognise(file, &text), Ok(Some(_))))
    };
    let kind = options.kind.or_else(|| options.described_kind());
    if !matches!(kind, None | Some(Kind::Video | Kind::Sizes | Kind::Bandwidth)) {
        return Err(
            Error::input("is a folder, which can hold only videos or bandwidth traces").at(path.display())
        );
    }
    if kind != Some(Kind::Bandwidth) {
        let description = options.sizes_description();
        if let Some(video) = size_lists::read_folder(path, &description.clone().unwrap_or_default(), reading)?
        {
            description?;
            return Ok(video_facts(path, video, options.segment_duration, &mut reading.warnings));
        }
        if kind.is_some() || folder::entries(path)?.0.iter().take(20).any(is_video) {
            let videos = video::folder::read(path, &options.typed(false)?, reading)?;
            let each = videos.into_iter().map(|(path, video)| {
                one_video(&path, video, options.segment_duration, &mut reading.warnings)
            });
            return each
                .reduce(VideoFacts::joined)
                .map(Facts::Video)
                .ok_or_else(|| Error::input("has no video"));
        }
    }
    let traces = options.typed::<TraceFile>(true)?.read_folder(path, 1.0, reading)?;
    let each: Vec<BandwidthFacts> = traces.iter().map(bandwidth_facts).collect();
    let (lengths, means) =
        (each.iter().map(|facts| facts.duration_s), each.iter().map(|facts| facts.mean_bps));
    Ok(Facts::BandwidthTraces {
        traces: each.len(),
        shortest_s: lengths.clone().fold(f64::INFINITY, f64::min),
        longest_s: lengths.fold(0.0, f64::max),
        mean_bps: means.clone().sum::<u64>() / each.len() as u64,
        lowest_mean_bps: means.clone().min().unwrap_or(0),
        highest_mean_bps: means.max().unwrap_or(0),
    })
}

impl VideoFacts {
    /// The facts of both together. What they differ in is left out.
    fn joined(self, other: Self) -> Self {
        fn shared<T: PartialEq>(one: Option<T>, other: Option<T>) -> Option<T> {
            if one == other { one } else { None }
        }
        Self {
            file_format: if self.file_format == other.file_format { self.file_format } else { "several" },
            coding: shared(self.coding, other.coding),
            codec: shared(self.codec, other.codec),
            videos: self.videos + other.videos,
            bitrates_bps: shared(self.bitrates_bps, other.bitrates_bps),
            segment_duration_s: shared(self.segment_duration_s, other.segment_duration_s),
            segments: self.segments.max(other.segments),
            declared_length_s: shared(self.declared_length_s, other.declared_length_s),
            real_sizes: self.real_sizes && other.real_sizes,
            levels: self.levels.max(other.levels),
        }
    }
}

impl Options {
    /// The kind that the keys show, where only one reader has such a role.
    fn described_kind(&self) -> Option<Kind> {
        let has = |roles: &[&str]| roles.iter().any(|role| self.keys["columns"].get(role).is_some());
        if has(&["source", "target"]) {
            Some(Kind::Topology)
        } else if has(&["level"]) {
            Some(Kind::Sizes)
        } else if has(&["user", "node"]) || has(&["time"]) && has(&["video"]) {
            Some(Kind::Log)
        } else {
            let is_trace = has(&["duration"]) || has(&["time"]) && has(&["rate", "size"]);
            (is_trace || self.keys.get("interval").is_some()).then_some(Kind::Bandwidth)
        }
    }

    fn sizes_description(&self) -> Result<Description> {
        self.typed::<Description>(false)?.checked(&sizes::ROLES)
    }

    fn typed<T: DeserializeOwned>(&self, with_file: bool) -> Result<T> {
        let mut keys: Map<String, Value> = self.keys.as_object().cloned().unwrap_or_default();
        keys.extend(with_file.then(|| ("file".to_owned(), "".into())));
        json::typed(&keys.into()).map_err(|error| error.at("--set"))
    }
}

fn shown_kind(path: &Path, text: &str, warnings: &mut Vec<String>) -> Result<Kind> {
    let kind = kind::of(path, text)?.ok_or_else(|| {
        let formats = [Kind::Topology, Kind::Video, Kind::Log, Kind::Bandwidth].map(Kind::formats).join("; ");
        Error::input(format!(
            "is not in a known format{}: {formats}. --as says which it is",
            kind::opening(text)
        ))
    })?;
    // Two columns of whole numbers may be links, or seconds and Mbps. Links are more likely if they all hang together.
    let Some(has_header) = (kind == Kind::Topology).then(|| bandwidth::rivals_links(path, text)).flatten()
    else {
        return Ok(kind);
    };
    let links = TopologyFile::default().read(path, text, &mut Reading::default());
    let (kind, other) = match !has_header && links.is_ok_and(|(topology, _)| topology.parts().len() == 1) {
        true => (Kind::Topology, "bandwidth reads it as times and rates"),
        false => (Kind::Bandwidth, "topology reads it as links"),
    };
    warnings.push(format!("{}: taken for {}; --as {other}", path.display(), kind.name()));
    Ok(kind)
}

fn topology_facts(topology: &Topology, file_format: &'static str) -> Facts {
    const NAMES_SHOWN: usize = 8;
    let parts = topology.parts();
    let rates = topology.links().iter().map(|link| link.rate.0.round() as u64);
    let delays = topology.links().iter().map(|link| (link.delay.0 * 1e9).round() / 1e9);
    Facts::Topology(TopologyFacts {
        file_format,
        nodes: topology.router_count(),
        links: topology.links().len(),
        parts: parts.len(),
        largest_part: parts[0].len(),
        leaves: parts[0].iter().filter(|&&node| topology.hops_from(node).len() == 1).count(),
        slowest_link_bps: rates.clone().min(),
        fastest_link_bps: rates.max(),
        shortest_delay_s: delays.clone().reduce(f64::min),
        longest_delay_s: delays.reduce(f64::max),
        names: topology.routers().take(NAMES_SHOWN).map(|node| topology.name(node).to_owned()).collect(),
    })
}

fn video_facts(path: &Path, video: Video, given: Option<Seconds>, warnings: &mut Vec<String>) -> Facts {
    Facts::Video(one_video(path, video, given, warnings))
}

fn one_video(
    path: &Path,
    mut video: Video,
    given: Option<Seconds>,
    warnings: &mut Vec<String>,
) -> VideoFacts {
    let duration = video.timing.duration();
    let bitrates = match video.bitrates.is_empty() {
        false => Some(video.bitrates.clone()),
        true => {
            let duration = duration.or(given).filter(|duration| duration.0 > 0.0);
            let catalog = duration.and_then(|duration| video.catalog(1, None, Some(duration)).ok());
            catalog.map(|catalog| (0..catalog.levels()).map(|level| catalog.bitrate(level)).collect())
        }
    };
    if duration.is_none() {
        video
            .oddities
            .add(None, "does not say how long a segment lasts; a scenario must give `segment_duration`");
    } else if bitrates.is_none() {
        video
            .oddities
            .add(None, "states no bitrate; name the master playlist, or give the scenario `bitrates`");
    }
    warnings.extend(video.oddities.into_warnings(path));
    VideoFacts {
        file_format: video.format,
        coding: Some(video.coding),
        codec: video.codec,
        videos: 1,
        levels: video.sizes.len().max(video.bitrates.len()),
        bitrates_bps: bitrates.map(|rates| rates.iter().map(|rate| rate.0.round() as u64).collect()),
        segment_duration_s: duration.map(|duration| duration.0),
        segments: video.segments,
        declared_length_s: video.length.map(|length| length.0),
        real_sizes: video.sizes.iter().any(|sizes| !sizes.is_empty()),
    }
}

fn bandwidth_facts(Trace { format, units, bandwidth, .. }: &Trace) -> BandwidthFacts {
    let outages = bandwidth.steps().filter(|(_, step)| step.rate.0 == 0.0).map(|(length, _)| length);
    let to_microseconds = |time: f64| (time * 1e6).round() / 1e6 + 0.0;
    BandwidthFacts {
        file_format: format,
        units: units.clone(),
        duration_s: to_microseconds(bandwidth.length().0),
        mean_bps: bandwidth.mean_rate().0.round() as u64,
        peak_bps: bandwidth.peak_rate().0.round() as u64,
        outage_s: to_microseconds(outages.sum()),
        round_trip_s: bandwidth.mean_round_trip().map(|time| to_microseconds(time.0)),
    }
}

/// A table of sizes, or a bare list or matrix of them.
fn sizes_facts(path: &Path, text: &str, options: &Options, warnings: &mut Vec<String>) -> Result<Facts> {
    let (description, duration) =
        (options.sizes_description()?, options.segment_duration.filter(|duration| duration.0 > 0.0));
    let source = (path, text, &description);
    if !sizes::is_meant(source) {
        if !size_lists::fits(path, text, &description) {
            return Err(Kind::Video.refusal(path, text));
        }
        return Ok(video_facts(path, size_lists::read(path, text, &description)?, duration, warnings));
    }
    let catalog = sizes::parse(source, Coding::Versions, duration.unwrap_or(Seconds(1.0)), None, warnings)?;
    let rates = (0..catalog.levels()).map(|level| catalog.bitrate(level).0.round() as u64);
    Ok(Facts::Video(VideoFacts {
        file_format: "table of sizes",
        coding: None,
        codec: None,
        videos: catalog.videos(),
        levels: catalog.levels() as usize,
        bitrates_bps: duration.map(|_| rates.collect()),
        segment_duration_s: duration.map(|duration| duration.0),
        segments: (0..catalog.videos()).map(|video| catalog.segments(video)).max(),
        declared_length_s: None,
        real_sizes: true,
    }))
}

fn log_facts(path: &Path, text: &str, file: &LogFile, warnings: &mut Vec<String>) -> Result<Facts> {
    let (mut places, has_routers) = (FxHashSet::default(), file.has_routers(path, text)?);
    let placing = if has_routers { Placing::Routers } else { Placing::Users };
    let place = |name: Option<&str>| Ok(name.map(|name| places.insert(name.to_owned())));
    let entries = file.parse((path, text), u32::MAX, placing, place, warnings)?;
    Ok(Facts::ViewingLog {
        viewings: entries.iter().filter_map(|entry| entry.video).count(),
        nodes: if has_routers { places.len() } else { 0 },
        users: (!has_routers).then_some(places.len()),
        videos: entries.iter().filter_map(|entry| entry.video).collect::<BTreeSet<u32>>().len(),
        last_start_s: entries.last().map_or(0.0, |entry| entry.at.0),
    })
}
