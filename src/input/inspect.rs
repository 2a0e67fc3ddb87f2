//! What a file holds, whichever kind it is.

use std::{collections::BTreeSet, path::Path};

use rustc_hash::FxHashSet;
use serde::Serialize;

use super::{
    bandwidth, log, sizes, text,
    topology::{self, Draft, Settings},
    video::{self, Video},
    xml,
};
use crate::{
    Error, Result,
    model::{Coding, Seconds},
};

#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Facts {
    Topology(TopologyFacts),
    Video(VideoFacts),
    ViewingLog { viewings: usize, nodes: usize, videos: usize, last_start_s: f64 },
    BandwidthTrace(BandwidthFacts),
}

#[derive(Debug, Serialize)]
pub struct BandwidthFacts {
    pub file_format: &'static str,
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
    /// The first few.
    pub names: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct VideoFacts {
    pub file_format: &'static str,
    pub coding: Option<Coding>,
    pub videos: u32,
    pub bitrates_bps: Option<Vec<u64>>,
    pub segment_duration_s: Option<f64>,
    /// Of the longest video.
    pub segments: Option<u32>,
    pub declared_length_s: Option<f64>,
    /// Whether the file gives segments their own sizes.
    pub real_sizes: bool,
}

/// The facts and the warnings. `segment_duration` turns a table's sizes into bitrates.
pub fn inspect(path: &Path, segment_duration: Option<Seconds>) -> Result<(Facts, Vec<String>)> {
    let text = text::read(path, text::DESCRIPTION)?;
    let mut warnings = Vec::new();
    let structured = text.trim_start().starts_with(['<', '{']);
    let facts = if !structured && sizes::has_header(path, &text) {
        table_facts(path, &text, segment_duration)?
    } else if !structured && log::has_header(path, &text) {
        log_facts(path, &text, &mut warnings)?
    } else {
        // A topology may open with a line of numbers.
        match (bandwidth::parse(path, &text, 1.0), described(path, &text, &mut warnings)) {
            (Ok(Some(trace)), Err(_)) => bandwidth_facts(&trace),
            (Err(error), Err(_)) => return Err(error),
            (_, facts) => facts.map_err(|error| error.at(path.display()))?,
        }
    };
    Ok((facts, warnings))
}

fn described(path: &Path, text: &str, warnings: &mut Vec<String>) -> Result<Facts> {
    if text.trim_start().starts_with('<') {
        let root = xml::parse(text)?;
        if root.is("MPD") {
            return Ok(video_facts(path, video::from_xml(&root)?, warnings));
        }
        return topology_facts(path, topology::from_xml(root)?, warnings);
    }
    match video::parse(text)? {
        Some(video) => Ok(video_facts(path, video, warnings)),
        None => topology_facts(path, topology::parse(path, text, None)?, warnings),
    }
}

fn topology_facts(path: &Path, draft: Option<Draft>, warnings: &mut Vec<String>) -> Result<Facts> {
    const NAMES_SHOWN: usize = 8;
    let draft = draft.ok_or_else(|| {
        Error::input(format!(
            "is not in a known format. A topology is {}; a video is a DASH MPD, Sabre's movie or a table with the \
             columns level and bytes; a viewing log has the columns time, node and video; a bandwidth trace is \
             Sabre's JSON list, two columns of seconds and Mbps, or Mahimahi's",
            topology::FORMATS
        ))
    })?;
    let file_format = draft.format;
    let (topology, oddities) = draft.finish(Settings::default())?;
    warnings.extend(oddities.into_warnings(path));
    let parts = topology.parts();
    let rates = topology.links().iter().map(|link| link.rate.0.round() as u64);
    Ok(Facts::Topology(TopologyFacts {
        file_format,
        nodes: topology.router_count(),
        links: topology.links().len(),
        parts: parts.len(),
        largest_part: parts[0].len(),
        leaves: parts[0].iter().filter(|&&node| topology.hops_from(node).len() == 1).count(),
        slowest_link_bps: rates.clone().min(),
        fastest_link_bps: rates.max(),
        names: topology.routers().take(NAMES_SHOWN).map(|node| topology.name(node).to_owned()).collect(),
    }))
}

fn video_facts(path: &Path, video: Video, warnings: &mut Vec<String>) -> Facts {
    warnings.extend(video.oddities.into_warnings(path));
    if video.segment_duration.is_none() {
        let cause = "does not say how long a segment lasts; a scenario must give `segment_duration`";
        warnings.push(format!("{}: {cause}", path.display()));
    }
    Facts::Video(VideoFacts {
        file_format: video.format,
        coding: Some(video.coding),
        videos: 1,
        bitrates_bps: Some(video.bitrates.iter().map(|rate| rate.0.round() as u64).collect()),
        segment_duration_s: video.segment_duration.map(|duration| duration.0),
        segments: video.segments,
        declared_length_s: video.length.map(|length| length.0),
        real_sizes: video.sizes.iter().any(|sizes| !sizes.is_empty()),
    })
}

fn bandwidth_facts(bandwidth::Trace { format, bandwidth }: &bandwidth::Trace) -> Facts {
    let outages = bandwidth.steps().filter(|(_, step)| step.rate.0 == 0.0).map(|(length, _)| length);
    let to_microseconds = |time: f64| (time * 1e6).round() / 1e6 + 0.0;
    Facts::BandwidthTrace(BandwidthFacts {
        file_format: format,
        duration_s: to_microseconds(bandwidth.length().0),
        mean_bps: bandwidth.mean_rate().0.round() as u64,
        peak_bps: bandwidth.peak_rate().0.round() as u64,
        outage_s: to_microseconds(outages.sum()),
        round_trip_s: bandwidth.mean_round_trip().map(|time| to_microseconds(time.0)),
    })
}

fn table_facts(path: &Path, text: &str, duration: Option<Seconds>) -> Result<Facts> {
    let duration = duration.filter(|duration| duration.0 > 0.0);
    let catalog = sizes::parse(path, text, Coding::Versions, duration.unwrap_or(Seconds(1.0)), None)?;
    let rates = (0..catalog.levels()).map(|level| catalog.bitrate(level).0.round() as u64);
    Ok(Facts::Video(VideoFacts {
        file_format: "table of sizes",
        coding: None,
        videos: catalog.videos(),
        bitrates_bps: duration.map(|_| rates.collect()),
        segment_duration_s: duration.map(|duration| duration.0),
        segments: (0..catalog.videos()).map(|video| catalog.segments(video)).max(),
        declared_length_s: None,
        real_sizes: true,
    }))
}

fn log_facts(path: &Path, text: &str, warnings: &mut Vec<String>) -> Result<Facts> {
    let mut nodes = FxHashSet::default();
    let entries = log::parse(path, text, u32::MAX, |name| Ok(nodes.insert(name.to_owned())), warnings)?;
    Ok(Facts::ViewingLog {
        viewings: entries.len(),
        nodes: nodes.len(),
        videos: entries.iter().map(|entry| entry.video).collect::<BTreeSet<u32>>().len(),
        last_start_s: entries.last().map_or(0.0, |entry| entry.at.0),
    })
}
