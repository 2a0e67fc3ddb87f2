//! How one representation in a DASH manifest is cut into segments: by a template, a timeline or a list.

use super::{
    size_of_bits,
    timing::{Run, covering},
};
use crate::{
    Error, Result,
    input::{element::Element, number},
    model::Bytes,
};

#[derive(Debug, Default)]
pub struct Segments {
    /// Empty where the manifest gives no duration.
    pub runs: Vec<Run>,
    pub count: Option<u32>,
    /// As far as the manifest gives them.
    pub sizes: Vec<Option<Bytes>>,
}

/// The `SegmentTemplate` or `SegmentList` elements that apply, the nearest first.
struct Inherited<'a>(Vec<&'a Element>);

impl Inherited<'_> {
    fn number(&self, key: &str) -> Result<Option<f64>> {
        let Some(element) = self.0.iter().find(|element| element.get(key).is_some()) else { return Ok(None) };
        match element.real(key)? {
            Some(value) if value < 0.0 || value == 0.0 && ["timescale", "duration"].contains(&key) => {
                Err(element.error(format!("`{key}` cannot be {value}")))
            }
            value => Ok(value),
        }
    }
}

/// `descriptions` are the templates and lists of the representation and of what is around it, the
/// nearest first. `period` is the period's length, where that is known.
pub fn read(representation: &Element, descriptions: Vec<&Element>, period: Option<f64>) -> Result<Segments> {
    let inherited = Inherited(descriptions);
    let timescale = inherited.number("timescale")?.unwrap_or(1.0);
    let list = inherited.0.iter().find(|list| list.first("SegmentURL").is_some());
    let mut count = list.map(|list| list.all("SegmentURL").count() as u32);
    let mut runs = Vec::new();
    if let Some(timeline) = inherited.0.iter().find_map(|element| element.first("SegmentTimeline")) {
        let start = inherited.number("presentationTimeOffset")?.unwrap_or(0.0);
        runs = timeline_runs(timeline, timescale, period.map(|length| start + length * timescale))?;
        count = count.or(Some(runs.iter().fold(0, |sum, run| run.0.saturating_add(sum))));
    } else if let Some(duration) = inherited.number("duration")?.map(|ticks| ticks / timescale) {
        let first = inherited.number("startNumber")?.unwrap_or(1.0);
        let numbered = inherited.number("endNumber")?.map(|last| (last - first + 1.0) as u32);
        count = count.or(numbered.into_iter().chain(period.map(|length| covering(length, duration))).min());
        runs.push((count.unwrap_or(1), duration));
    }
    let mut sizes: Vec<Option<Bytes>> =
        representation.all("SegmentSize").map(stated_size).collect::<Result<_>>()?;
    if let Some(list) = list.filter(|_| sizes.is_empty()) {
        sizes = list
            .all("SegmentURL")
            .map(|url| url.parsed("mediaRange", range_size).map(Option::flatten))
            .collect::<Result<_>>()?;
    }
    if sizes.iter().all(Option::is_none) {
        sizes.clear();
    }
    Ok(Segments { runs, count: count.or((!sizes.is_empty()).then_some(sizes.len() as u32)), sizes })
}

/// `end` is the period's, in ticks.
fn timeline_runs(timeline: &Element, timescale: f64, end: Option<f64>) -> Result<Vec<Run>> {
    let (mut runs, mut now) = (Vec::new(), 0.0);
    let mut entries = timeline.all("S").peekable();
    while let Some(entry) = entries.next() {
        let ticks = entry.real("d")?.filter(|&ticks| ticks > 0.0);
        let ticks = ticks.ok_or_else(|| entry.error("needs a `d` above 0"))?;
        now = entry.real("t")?.unwrap_or(now);
        let count = match entry.real("r")?.unwrap_or(0.0) {
            repeats if repeats >= 0.0 => (repeats as u32).saturating_add(1),
            _ => {
                let until = entries.peek().map_or(Ok(end), |next| next.real("t"))?;
                covering(
                    until.ok_or_else(|| entry.error("repeats until an end that is not given"))? - now,
                    ticks,
                )
            }
        };
        now += f64::from(count) * ticks;
        runs.push((count, ticks / timescale));
    }
    Ok(runs)
}

/// AStream's addition to DASH. Its prefixes are powers of 1,024.
fn stated_size(element: &Element) -> Result<Option<Bytes>> {
    let bits = match element.require("scale")? {
        "bits" => 1.0,
        "Kbits" => 1024.0,
        "Mbits" => 1024.0 * 1024.0,
        "bytes" => 8.0,
        "KB" => 8.0 * 1024.0,
        "MB" => 8.0 * 1024.0 * 1024.0,
        other => {
            let known = ["bits", "Kbits", "Mbits", "bytes", "KB", "MB"];
            return Err(element.error(Error::unknown("scale", other, known)));
        }
    };
    element.require("size")?;
    element.parsed("size", |size| size_of_bits(number::real(size, Some('.'))? * bits))
}

/// Both ends of a byte range are in it. A range such as `500-` runs to the end of the file, so its size is not known.
fn range_size(range: &str) -> Result<Option<Bytes>> {
    let (first, last) =
        range.split_once('-').ok_or_else(|| Error::input(format!("`{range}` is not a range")))?;
    let first = number::whole(first.trim())?;
    if last.trim().is_empty() {
        return Ok(None);
    }
    size_of_bits(8.0 * (number::whole(last.trim())? as f64 - first as f64 + 1.0)).map(Some)
}
