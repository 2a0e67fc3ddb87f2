//! Files that describe one video: a DASH manifest, or Sabre's movie.

mod mpd;
mod sabre;
mod segments;
#[cfg(test)]
mod tests;

use super::{element::Element, json, oddities::Oddities, xml};
use crate::{
    Error, Result,
    model::{BitRate, Bytes, Catalog, Coding, Item, Seconds},
};

#[derive(Debug)]
pub struct Video {
    pub format: &'static str,
    pub coding: Coding,
    /// As the file has them, from level 0 up. A layer's includes those below it, unless they do not rise.
    pub bitrates: Vec<BitRate>,
    pub segment_duration: Option<Seconds>,
    pub segments: Option<u32>,
    /// The time that the file declares for the whole.
    pub length: Option<Seconds>,
    /// By level and then by segment, as far as the file gives them.
    pub sizes: Vec<Vec<Option<Bytes>>>,
    pub oddities: Oddities,
}

/// `None` for text that is neither XML nor JSON.
pub fn parse(text: &str) -> Result<Option<Video>> {
    match text.trim_start().chars().next() {
        Some('<') => from_xml(&xml::parse(text)?).map(Some),
        Some('{') => sabre::read(&json::parse(text)?).map(Some),
        _ => Ok(None),
    }
}

pub fn from_xml(root: &Element) -> Result<Video> {
    if root.is("MPD") {
        mpd::read(root)
    } else {
        Err(root.error("is not a DASH manifest, which is an `MPD`"))
    }
}

impl Video {
    /// The rate of each level itself.
    fn own_rates(&self) -> Vec<BitRate> {
        let mut rates = self.bitrates.clone();
        if self.coding == Coding::Layers && rates.is_sorted_by(|a, b| a < b) {
            (1..rates.len()).rev().for_each(|level| rates[level].0 -= rates[level - 1].0);
        }
        rates
    }

    /// So many videos like this one. `segments` cuts it short. That and `duration` also stand in for
    /// what the file does not say.
    pub fn catalog(&self, videos: u32, segments: Option<u32>, duration: Option<Seconds>) -> Result<Catalog> {
        let duration = match (self.segment_duration, duration) {
            (Some(own), Some(given)) if (own.0 / given.0 - 1.0).abs() > 1e-6 => {
                return Err(Error::input(format!(
                    "has segments of {own}, but `segment_duration` is {given}"
                )));
            }
            (own, given) => own.or(given).filter(|duration| duration.0 > 0.0).ok_or_else(|| {
                Error::input("does not say how long a segment lasts; give a `segment_duration`, such as 4s")
            })?,
        };
        let whole = self.segments.or(self.length.map(|length| segments::covering(length.0, duration.0)));
        let segments = match (whole, segments) {
            (Some(whole), Some(given)) if given > whole => {
                return Err(Error::input(format!("has {whole} segments, but `segments` is {given}")));
            }
            _ => segments
                .or(whole)
                .ok_or_else(|| Error::input("does not say how long it is; give `segments`"))?,
        };
        let catalog = Catalog::uniform(self.coding, videos, segments, duration, self.own_rates())?;
        if self.sizes.iter().all(Vec::is_empty) {
            return Ok(catalog);
        }
        let nominal: Vec<Bytes> = (0..catalog.levels()).map(|level| catalog.nominal_size(level)).collect();
        Ok(catalog.with_sizes(|Item { segment, level, .. }| {
            let given = self.sizes[level as usize].get(segment as usize).copied().flatten();
            given.unwrap_or(nominal[level as usize])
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
