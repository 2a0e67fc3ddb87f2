//! Files that describe one video: a DASH manifest, an HLS playlist, Sabre's movie, or one of AMuSt's lists.

mod amust;
mod codec;
pub mod folder;
#[cfg(test)]
mod format_tests;
mod hls;
mod ladder;
mod mpd;
mod range;
mod sabre;
mod segments;
mod sets;
pub mod size_lists;
#[cfg(test)]
mod tests;
mod timing;

use std::path::{Path, PathBuf};

use serde::Deserialize;

pub use self::{ladder::Ladder, range::VideoRange, timing::Timing};
use super::{Reading, json, oddities::Oddities, reading::in_file, xml};
use crate::{
    Error, Result,
    model::{BitRate, Bytes, Catalog, Coding, Item, Seconds},
};

pub const FORMATS: &str = "a DASH MPD, an HLS playlist, Sabre's movie, AMuSt's list of representations or of \
                           sizes, a list or matrix of sizes, or a table with the columns level and bytes";

#[derive(Debug, Clone, Copy)]
pub enum Format {
    Mpd,
    Hls,
    Sabre,
    AmustLadder,
    AmustSizes,
}

/// What the user chooses where a manifest offers more than one ladder.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    pub codec: Option<String>,
    pub ladder: Option<Ladder>,
    pub video_range: Option<VideoRange>,
}

#[derive(Debug)]
pub struct Video {
    pub format: &'static str,
    pub coding: Coding,
    pub codec: Option<&'static str>,
    /// As the file has them, from level 0 up, if it has. A layer's includes those below it, unless they do not rise.
    pub bitrates: Vec<BitRate>,
    /// By level, where the file says that segments average less than the bitrate.
    mean_rates: Vec<Option<BitRate>>,
    pub timing: Timing,
    pub segments: Option<u32>,
    /// The time that the file declares for the whole.
    pub length: Option<Seconds>,
    /// By level and then by segment, as far as the file gives them.
    pub sizes: Vec<Vec<Option<Bytes>>>,
    /// Quality scores, by level and then by segment. Most files have none.
    scores: Vec<Vec<f64>>,
    /// The other files that belong to it.
    pub parts: Vec<PathBuf>,
    pub oddities: Oddities,
}

/// The format that a text shows. An error is for XML or JSON that is too broken to tell.
pub fn recognise(path: &Path, text: &str) -> Result<Option<Format>> {
    Ok(if let Some(root) = xml::root_name(text)? {
        (root == "mpd").then_some(Format::Mpd)
    } else if text.trim_start().starts_with('{') {
        json::keys(text)?.iter().any(|key| sabre::KEYS.contains(&key.as_str())).then_some(Format::Sabre)
    } else if hls::is_shown(text) {
        Some(Format::Hls)
    } else if amust::shows_ladder(path, text) {
        Some(Format::AmustLadder)
    } else {
        amust::shows_sizes(path, text).then_some(Format::AmustSizes)
    })
}

/// `None` for text that shows none of the formats. An error names the file.
pub fn parse(path: &Path, text: &str, choice: &Choice, reading: &mut Reading) -> Result<Option<Video>> {
    let read = |format| match format {
        Format::Mpd => mpd::read(&xml::parse(text)?, choice),
        Format::Hls => hls::read(path, text, choice, reading),
        Format::Sabre => sabre::read(&json::parse(text)?),
        Format::AmustLadder => amust::read_ladder(path, text),
        Format::AmustSizes => amust::read_sizes(path, text),
    };
    recognise(path, text)
        .and_then(|format| format.map(read).transpose())
        .map_err(|error| in_file(path, error))
}

impl Video {
    fn new(format: &'static str) -> Self {
        Self {
            format,
            coding: Coding::Versions,
            codec: None,
            bitrates: Vec::new(),
            mean_rates: Vec::new(),
            timing: Timing::Unknown,
            segments: None,
            length: None,
            sizes: Vec::new(),
            scores: Vec::new(),
            parts: Vec::new(),
            oddities: Oddities::default(),
        }
    }

    /// The rate of each level itself. Where the file has none, that of its mean size.
    pub fn own_rates(&self, duration: Seconds) -> Result<Vec<BitRate>> {
        if self.bitrates.is_empty() {
            let mean = |sizes: &Vec<Option<Bytes>>| {
                let bits: f64 = sizes.iter().map(|size| size.map(Bytes::bits)).sum::<Option<f64>>()?;
                (bits > 0.0).then(|| BitRate(bits / sizes.len() as f64 / duration.0))
            };
            let means = self.sizes.iter().map(mean).collect::<Option<_>>();
            return means.ok_or_else(|| {
                Error::input("states no bitrate; name the master playlist, or give `bitrates`")
            });
        }
        let mut rates = self.bitrates.clone();
        if self.coding == Coding::Layers && rates.is_sorted_by(|a, b| a < b) {
            (1..rates.len()).rev().for_each(|level| rates[level].0 -= rates[level - 1].0);
        }
        Ok(rates)
    }

    /// So many videos like this one. `segments` cuts it short. That and `duration` also stand in for
    /// what the file does not say.
    pub fn catalog(&self, videos: u32, segments: Option<u32>, duration: Option<Seconds>) -> Result<Catalog> {
        let duration = match (self.timing, duration) {
            (Timing::Stated(own), Some(given)) if (own.0 / given.0 - 1.0).abs() > 1e-6 => {
                return Err(Error::input(format!(
                    "has segments of {own}, but `segment_duration` is {given}"
                )));
            }
            (Timing::Stated(own), _) => own,
            (own, given) => {
                given.or(own.duration()).filter(|duration| duration.0 > 0.0).ok_or_else(|| {
                    Error::input(
                        "does not say how long a segment lasts; give a `segment_duration`, such as 4s",
                    )
                })?
            }
        };
        let whole = self.segments.or(self.length.map(|length| timing::covering(length.0, duration.0)));
        let segments = match (whole, segments) {
            (Some(whole), Some(given)) if given > whole => {
                return Err(Error::input(format!("has {whole} segments, but `segments` is {given}")));
            }
            _ => segments
                .or(whole)
                .ok_or_else(|| Error::input("does not say how long it is; give `segments`"))?,
        };
        let catalog = Catalog::uniform(self.coding, videos, segments, duration, self.own_rates(duration)?)?;
        let catalog = match self.scores.iter().map(Vec::len).min() {
            None => catalog,
            Some(scored) if scored < segments as usize => {
                return Err(Error::input(format!(
                    "has scores for {scored} of its {segments} segments; set `segments`"
                )));
            }
            Some(_) => catalog.with_scores(|item| self.scores[item.level as usize][item.segment as usize]),
        };
        if self.sizes.iter().all(Vec::is_empty) && self.mean_rates.iter().all(Option::is_none) {
            return Ok(catalog);
        }
        let usual = |level: u32| match self.mean_rates.get(level as usize) {
            Some(Some(mean)) => mean.over(duration).max(Bytes(1)),
            _ => catalog.nominal_size(level),
        };
        let usual: Vec<Bytes> = (0..catalog.levels()).map(usual).collect();
        Ok(catalog.with_sizes(|Item { segment, level, .. }| {
            let given = self.sizes[level as usize].get(segment as usize).copied().flatten();
            given.unwrap_or(usual[level as usize])
        }))
    }
}

fn size_of_bits(bits: f64) -> Result<Bytes> {
    if bits > 0.0 && bits < 1e15 {
        Ok(Bytes((bits / 8.0).ceil() as u64))
    } else {
        Err(Error::input(format!("found {bits} bits; a segment's size must be above 0, and below 1e15")))
    }
}
