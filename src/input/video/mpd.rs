//! A DASH manifest, as one video: the periods follow each other, and the levels are all their bitrates.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::{
    Video,
    segments::{self, Segments},
};
use crate::{
    Error, Result,
    input::{element::Element, number, oddities::Oddities},
    model::{BitRate, Catalog, Coding, Seconds},
};

/// In one period. Each may inherit a long timeline, which is read again for it.
const MOST_REPRESENTATIONS: usize = 1000;

struct Representation<'a> {
    element: &'a Element,
    bandwidth: u64,
    segments: Segments,
}

struct Period<'a> {
    /// From the lowest up.
    levels: Vec<Representation<'a>>,
    count: Option<u32>,
}

pub fn read(root: &Element) -> Result<Video> {
    let mut oddities = Oddities::default();
    let elements: Vec<&Element> = root.all("Period").collect();
    let lengths = period_lengths(root, &elements, &mut oddities)?;
    let (mut periods, mut length) = (Vec::new(), Some(0.0));
    for (element, own) in elements.into_iter().zip(lengths) {
        match period(element, own, &mut oddities)? {
            Some(period) => {
                periods.push(period);
                length = length.zip(own).map(|(sum, own)| sum + own);
            }
            None => oddities.add(element.line, "the period has no video in this file, and is left out"),
        }
    }
    let representations = || periods.iter().flat_map(|period| &period.levels);
    if periods.is_empty() {
        return Err(root.error("has no video representation"));
    }
    let layered = representations().any(|level| level.element.get("dependencyId").is_some());
    let mut bandwidths: Vec<u64> = representations().map(|level| level.bandwidth).collect();
    if !layered || periods.len() > 1 {
        bandwidths.sort_unstable();
        bandwidths.dedup();
    }
    if periods.iter().any(|period| period.levels.len() != bandwidths.len()) {
        oddities.add(None, "the periods have different bitrates; every period is given all of them");
    }
    let count = periods.iter().try_fold(0_u32, |sum, period| Some(sum.saturating_add(period.count?)));
    Catalog::check_items(u64::from(count.unwrap_or(0)) * bandwidths.len() as u64)?;
    let segment_duration = usual_duration(&periods, &mut oddities)?;
    let mut sizes = vec![Vec::new(); bandwidths.len()];
    let mut start = 0;
    for period in periods.iter().take_while(|period| period.count.is_some()) {
        let count = period.count.unwrap_or(0) as usize;
        for (place, level) in period.levels.iter().enumerate() {
            let place = if periods.len() == 1 {
                place
            } else {
                bandwidths.partition_point(|&other| other < level.bandwidth)
            };
            if count > 0 && !level.segments.sizes.is_empty() && sizes[place].len() <= start {
                Catalog::check_items((start + count) as u64 * bandwidths.len() as u64)?;
                sizes[place].resize(start, None);
                sizes[place].extend(level.segments.sizes.iter().take(count));
            }
        }
        start += count;
    }
    if (1..start * bandwidths.len()).contains(&sizes.iter().flatten().flatten().count()) {
        oddities.add(None, "only some segments have a size; the others get their bitrate's");
    }
    Ok(Video {
        format: "DASH MPD",
        coding: if layered { Coding::Layers } else { Coding::Versions },
        bitrates: bandwidths.into_iter().map(|bandwidth| BitRate(bandwidth as f64)).collect(),
        segment_duration,
        segments: count,
        length: length.map(Seconds),
        sizes,
        oddities,
    })
}

/// An ISO 8601 duration, such as `PT9M56.46S`, in seconds. Years and months have no fixed length.
fn seconds(text: &str) -> Result<f64> {
    let wrong = || Error::input(format!("`{text}` is not a duration, such as PT9M56.46S"));
    let rest = text.strip_prefix('P').ok_or_else(wrong)?;
    let (date, time) = rest.split_once('T').unwrap_or((rest, ""));
    let mut total = 0.0;
    for (part, units) in [(date, "YMD"), (time, "HMS")] {
        for amount in part.split_inclusive(|c| units.contains(c)) {
            let (number, unit) = amount.split_at_checked(amount.len() - 1).ok_or_else(wrong)?;
            let number = number.replace(',', ".").parse().ok().filter(|number| (0.0..1e12).contains(number));
            total += match (number.ok_or_else(wrong)?, units, unit) {
                (0.0, _, "Y" | "M") => 0.0,
                (days, "YMD", "D") => days * 86400.0,
                (hours, "HMS", "H") => hours * 3600.0,
                (minutes, "HMS", "M") => minutes * 60.0,
                (seconds, "HMS", "S") => seconds,
                _ => return Err(wrong()),
            };
        }
    }
    Ok(total)
}

/// A period lasts as long as it says, or else until the next starts or the whole ends.
fn period_lengths(root: &Element, periods: &[&Element], oddities: &mut Oddities) -> Result<Vec<Option<f64>>> {
    let whole = root.parsed("mediaPresentationDuration", seconds)?;
    let (mut lengths, mut now) = (Vec::new(), Some(0.0));
    for (index, period) in periods.iter().enumerate() {
        let start = period.parsed("start", seconds)?.or(now);
        let end = periods.get(index + 1).map_or(Ok(whole), |next| next.parsed("start", seconds))?;
        let length = period.parsed("duration", seconds)?.or(end.zip(start).map(|(end, start)| end - start));
        if length.is_some_and(|length| length < 0.0) {
            return Err(period.error("ends before it starts"));
        }
        now = start.zip(length).map(|(start, length)| start + length);
        lengths.push(length);
    }
    if let Some((whole, end)) = whole.zip(now).filter(|(whole, end)| (whole - end).abs() > 0.5) {
        oddities.add(
            root.line,
            &format!("the whole is said to last {whole:.3} s, but the periods end at {end:.3} s"),
        );
    }
    Ok(lengths)
}

/// What an adaptation set says for all its representations.
struct Set<'a> {
    element: &'a Element,
    has_video_component: bool,
}

impl Set<'_> {
    fn is_video(&self, representation: &Element) -> bool {
        let get = |key: &str| representation.get(key).or(self.element.get(key));
        let codecs = ["avc", "hev", "hvc", "vp0", "vp8", "vp9", "av01", "svc", "vvc", "dvh"];
        let video_codec =
            get("codecs").map(|used| codecs.iter().any(|codec| used.to_lowercase().contains(codec)));
        match get("contentType").or(get("mimeType")).filter(|kind| !kind.starts_with("application")) {
            // Sound alone is sometimes sent in a container of the type `video`.
            Some(kind) => {
                let only_sound =
                    get("codecs").is_some_and(|used| used.starts_with("mp4a")) && video_codec == Some(false);
                kind.starts_with("video") && !only_sound
            }
            None => self.has_video_component || video_codec.unwrap_or(get("height").is_some()),
        }
    }
}

/// For fast-forward only.
fn is_trick_mode(element: &Element) -> bool {
    let mut schemes = element.all("EssentialProperty").filter_map(|property| property.get("schemeIdUri"));
    schemes.any(|scheme| scheme.ends_with("trickmode"))
}

fn description(element: &Element) -> Option<&Element> {
    element.first("SegmentTemplate").or(element.first("SegmentList"))
}

/// `None` if it has no video.
fn period<'a>(
    element: &'a Element,
    length: Option<f64>,
    oddities: &mut Oddities,
) -> Result<Option<Period<'a>>> {
    let mut levels = Vec::new();
    for set in element.children.iter().filter(|set| set.is("AdaptationSet") || set.is("Group")) {
        let has_video_component =
            set.all("ContentComponent").any(|part| part.get("contentType") == Some("video"));
        let (kind, trick_mode) = (Set { element: set, has_video_component }, is_trick_mode(set));
        for found in set
            .all("Representation")
            .filter(|found| !trick_mode && kind.is_video(found) && !is_trick_mode(found))
        {
            if levels.len() == MOST_REPRESENTATIONS {
                return Err(
                    element.error(format!("over the limit of {MOST_REPRESENTATIONS} representations"))
                );
            }
            let bandwidth = found.parsed("bandwidth", number::whole)?.filter(|&bandwidth| bandwidth > 0);
            let descriptions = [found, set, element].into_iter().filter_map(description).collect();
            levels.push(Representation {
                element: found,
                bandwidth: bandwidth.ok_or_else(|| found.error("needs a `bandwidth` above 0"))?,
                segments: segments::read(found, descriptions, length)?,
            });
        }
    }
    if levels.is_empty() {
        return Ok(None);
    }
    if levels.iter().any(|level| level.element.get("dependencyId").is_some()) {
        levels = stacked(levels, oddities)?;
    } else {
        levels.sort_by_key(|level| level.bandwidth);
        levels.dedup_by(|later, first| {
            let same = later.bandwidth == first.bandwidth;
            if same {
                oddities
                    .add(later.element.line, "another representation has this bandwidth; the first counts");
            }
            same
        });
    }
    let counts = || levels.iter().filter_map(|level| level.segments.count);
    let count = counts().min();
    if let Some((least, most)) = count.zip(counts().max()).filter(|(least, most)| least != most) {
        let cause =
            format!("the representations have {least} to {most} segments; the first {least} are used");
        oddities.add(element.line, &cause);
    }
    let runs = &levels[0].segments.runs;
    let played: f64 = runs.iter().map(|&(count, seconds)| f64::from(count) * seconds).sum();
    let longest = runs.iter().map(|run| run.1).fold(0.0, f64::max);
    if let Some(length) = length.filter(|length| !runs.is_empty() && (played - length).abs() > longest) {
        let cause = format!(
            "the period is said to last {length:.3} s, but its segments last {played:.3} s; they count"
        );
        oddities.add(element.line, &cause);
    }
    Ok(Some(Period { levels, count }))
}

/// Layers from the base up: each time, the least of those that need nothing more.
fn stacked<'a>(
    mut rest: Vec<Representation<'a>>,
    oddities: &mut Oddities,
) -> Result<Vec<Representation<'a>>> {
    let needs =
        |layer: &Representation<'a>| layer.element.get("dependencyId").unwrap_or_default().split_whitespace();
    rest.sort_by_key(|layer| layer.bandwidth);
    let (mut stack, mut placed): (Vec<Representation<'a>>, _) = (Vec::new(), FxHashSet::default());
    while let Some(first) = rest.first() {
        let ready = rest.iter().position(|layer| needs(layer).all(|id| placed.contains(id)));
        let ready =
            ready.ok_or_else(|| first.element.error("`dependencyId` names no layer that could lie below"))?;
        let layer = rest.remove(ready);
        if let Some(below) = stack.last() {
            if !needs(&layer).any(|id| Some(id) == below.element.get("id")) {
                oddities
                    .add(layer.element.line, "the layers branch; each is taken to need all those below it");
            }
            if layer.bandwidth <= below.bandwidth {
                let cause = "the bandwidths do not rise, so each is taken for that of its layer alone";
                oddities.add(layer.element.line, cause);
            }
        }
        placed.extend(layer.element.get("id"));
        stack.push(layer);
    }
    Ok(stack)
}

/// The duration that most segments have.
fn usual_duration(periods: &[Period<'_>], oddities: &mut Oddities) -> Result<Option<Seconds>> {
    let mut counts: BTreeMap<u64, u64> = BTreeMap::new();
    for level in periods.iter().flat_map(|period| &period.levels) {
        for &(count, seconds) in &level.segments.runs {
            if !(1e-6..1e9).contains(&seconds) {
                return Err(level.element.error(format!("a segment cannot last {seconds:e} s")));
            }
            *counts.entry(seconds.to_bits()).or_default() += u64::from(count);
        }
    }
    let usual =
        counts.iter().max_by_key(|(_, count)| **count).map(|(&bits, _)| Seconds(f64::from_bits(bits)));
    let mut durations = counts.keys().map(|&bits| f64::from_bits(bits));
    if let (Some(usual), Some(least), Some(most)) = (usual, durations.next(), durations.next_back()) {
        let cause = format!(
            "segments last from {least:.3} s to {most:.3} s; all are played as {usual}, the commonest"
        );
        oddities.add(None, &cause);
    }
    Ok(usual)
}
