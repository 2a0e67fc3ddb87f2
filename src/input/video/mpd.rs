//! A DASH manifest, as one video: the periods follow each other, on one ladder.
//!
//! The crate dash-mpd does not serve: it knows neither AStream's `SegmentSize` nor the drafts' `Group`, and it
//! keeps no line for a message to name.

use rustc_hash::FxHashSet;

use super::{
    Choice, Video, codec,
    ladder::{self, Share},
    range,
    segments::{self, Segments},
    sets::{self, Offer},
    timing::{self, Run, Timing},
};
use crate::{
    Result,
    input::{dates::duration as seconds, element::Element, number, oddities::Oddities},
    model::{BitRate, Bytes, Catalog, Coding, Seconds},
};

struct Representation<'a> {
    element: &'a Element,
    bandwidth: u64,
    segments: Segments,
}

struct Period<'a> {
    /// From the lowest up.
    levels: Vec<Representation<'a>>,
    count: Option<u32>,
    /// Of its shortest level.
    runs: Vec<Run>,
    share: Share,
}

pub fn read(root: &Element, choice: &Choice) -> Result<Video> {
    let mut video = Video::new("DASH MPD");
    let oddities = &mut video.oddities;
    let elements: Vec<&Element> = root.all("Period").collect();
    let lengths = period_lengths(root, &elements, oddities)?;
    let mut offered = Vec::new();
    for (element, length) in elements.into_iter().zip(lengths) {
        match sets::offers(element, oddities)? {
            offers if offers.is_empty() => {
                oddities.add(element.line, "the period has no video in this file, and is left out")
            }
            offers => offered.push((element, length, offers)),
        }
    }
    let longest = offered.iter().rev().max_by(|a, b| a.1.unwrap_or(0.0).total_cmp(&b.1.unwrap_or(0.0)));
    let (main_period, _, main) = longest.ok_or_else(|| root.error("has no video representation"))?;
    let main_period: &Element = main_period;
    // A layer's codec differs from its base's.
    let layered = offered.iter().any(|(.., offers)| offers.iter().any(Offer::is_layer));
    if !layered {
        let codecs = codec::distinct(main.iter().map(Offer::codec));
        video.codec = codec::choose(&codecs, choice.codec.as_deref(), oddities)?;
    }
    video.length = offered.iter().map(|(_, length, _)| *length).sum::<Option<f64>>().map(Seconds);
    let mut periods = Vec::new();
    for (element, length, mut offers) in offered {
        let own = codec::distinct(offers.iter().map(Offer::codec));
        let kept = video
            .codec
            .and_then(|chosen| if own.contains(&chosen) { Some(chosen) } else { own.first().copied() });
        offers.retain(|offer| offer.codec().zip(kept).is_none_or(|(own, kept)| own == kept));
        if !layered {
            // An advert in SDR may stand between periods that offer the wanted range.
            let is_offered = |wanted| offers.iter().any(|offer| offer.range() == wanted);
            let wanted = choice.video_range.filter(|&wanted| {
                std::ptr::eq(element, main_period) || wanted == super::VideoRange::All || is_offered(wanted)
            });
            range::keep_one(&mut offers, Offer::range, wanted, oddities)?;
        }
        periods.push(period(element, length, offers, oddities)?);
    }
    let bandwidths = match &periods[..] {
        [only] => only.levels.iter().map(|level| level.bandwidth).collect(),
        all => ladder::choose(
            &all.iter().map(|period| &period.share).collect::<Vec<_>>(),
            choice.ladder,
            oddities,
        ),
    };
    video.segments = periods.iter().try_fold(0_u32, |sum, period| Some(sum.saturating_add(period.count?)));
    Catalog::check_items(u64::from(video.segments.unwrap_or(0)) * bandwidths.len() as u64)?;
    let runs: Vec<Run> = periods.iter().flat_map(|period| &period.runs).copied().collect();
    video.timing = Timing::of(&runs, oddities).map_err(|error| root.error(error))?;
    video.sizes = sizes(&periods, &bandwidths, oddities)?;
    video.bitrates = bandwidths.into_iter().map(|bandwidth| BitRate(bandwidth as f64)).collect();
    video.coding = if layered { Coding::Layers } else { Coding::Versions };
    Ok(video)
}

/// By level and then by segment. A period's level gives its sizes to the ladder's nearest.
fn sizes(periods: &[Period<'_>], ladder: &[u64], oddities: &mut Oddities) -> Result<Vec<Vec<Option<Bytes>>>> {
    let (mut sizes, mut start) = (vec![Vec::new(); ladder.len()], 0);
    for period in periods.iter().take_while(|period| period.count.is_some()) {
        let count = period.count.unwrap_or(0) as usize;
        for (place, level) in period.levels.iter().enumerate() {
            let place = if periods.len() == 1 { place } else { ladder::nearest(ladder, level.bandwidth) };
            if count > 0 && !level.segments.sizes.is_empty() && sizes[place].len() <= start {
                Catalog::check_items((start + count) as u64 * ladder.len() as u64)?;
                sizes[place].resize(start, None);
                sizes[place].extend(level.segments.sizes.iter().take(count));
            }
        }
        start += count;
    }
    if (1..start * ladder.len()).contains(&sizes.iter().flatten().flatten().count()) {
        oddities.add(None, "only some segments have a size; the others get their bitrate's");
    }
    Ok(sizes)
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

fn period<'a>(
    element: &'a Element,
    length: Option<f64>,
    offers: Vec<Offer<'a>>,
    oddities: &mut Oddities,
) -> Result<Period<'a>> {
    let mut levels = Vec::new();
    for tile in sets::tiles(element, offers)? {
        let tile = self::levels(element, length, &tile, oddities)?;
        if levels.is_empty() {
            levels = tile;
        } else if levels.len() == tile.len() {
            oddities.add(None, "the spatial tiles (SRD) are summed: a viewer fetches them all, at one level");
            levels.iter_mut().zip(tile).for_each(|(sum, tile)| sum.add(&tile));
        } else {
            return Err(element.error(
                "its spatial tiles (SRD) differ in their numbers of levels, so they cannot be summed",
            ));
        }
    }
    let count =
        timing::shortest(levels.iter().filter_map(|level| level.segments.count), element.line, oddities);
    let timed = levels.iter().filter(|level| !level.segments.runs.is_empty());
    let runs = timed
        .min_by_key(|level| level.segments.count)
        .map(|level| level.segments.runs.clone())
        .unwrap_or_default();
    for level in &mut levels {
        let Segments { runs: own, sizes, .. } = &mut level.segments;
        if let Some(regrouped) = timing::regroup(own, sizes, &runs, oddities) {
            *sizes = regrouped;
        }
    }
    let played: f64 = runs.iter().map(|&(count, seconds)| f64::from(count) * seconds).sum();
    let longest = runs.iter().map(|run| run.1).fold(0.0, f64::max);
    if let Some(length) = length.filter(|length| !runs.is_empty() && (played - length).abs() > longest) {
        let cause = format!(
            "the period is said to last {length:.3} s, but its segments last {played:.3} s; they count"
        );
        oddities.add(element.line, &cause);
    }
    let mut bandwidths: Vec<u64> = levels.iter().map(|level| level.bandwidth).collect();
    bandwidths.sort_unstable();
    let share = Share { bandwidths, seconds: length.unwrap_or(played), is_advert: is_advert(element) };
    Ok(Period { levels, count, runs, share })
}

/// By a word in its id, as in `pre-roll-ad-1`.
fn is_advert(period: &Element) -> bool {
    const WORDS: [&str; 9] =
        ["ad", "ads", "advert", "advertisement", "commercial", "preroll", "midroll", "postroll", "roll"];
    let id = period.get("id").unwrap_or_default().to_lowercase();
    // In an id of hexadecimal digits, `ad` is no word.
    !id.chars().all(|c| c.is_ascii_hexdigit() || c == '-')
        && id.split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word))
        || id.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-') == "ad"
}

/// Of one tile, from the lowest up.
fn levels<'a>(
    period: &'a Element,
    length: Option<f64>,
    offers: &[Offer<'a>],
    oddities: &mut Oddities,
) -> Result<Vec<Representation<'a>>> {
    let mut levels = Vec::new();
    for offer @ &Offer { element, .. } in offers {
        let bandwidth = element.parsed("bandwidth", number::whole)?.filter(|&bandwidth| bandwidth > 0);
        let descriptions = offer.descriptions().chain(sets::description(period)).collect();
        levels.push(Representation {
            element,
            bandwidth: bandwidth.ok_or_else(|| element.error("needs a `bandwidth` above 0"))?,
            segments: segments::read(element, descriptions, length)?,
        });
    }
    if offers.iter().any(Offer::is_layer) {
        return stacked(levels, oddities);
    }
    levels.sort_by_key(|level| level.bandwidth);
    levels.dedup_by(|later, first| {
        let same = later.bandwidth == first.bandwidth;
        if same {
            oddities.add(later.element.line, "another representation has this bandwidth; the first counts");
        }
        same
    });
    Ok(levels)
}

impl Representation<'_> {
    /// Takes in the same level of another tile.
    fn add(&mut self, tile: &Self) {
        self.bandwidth = self.bandwidth.saturating_add(tile.bandwidth);
        let sums = self.segments.sizes.iter().zip(&tile.segments.sizes).map(|(&a, &b)| Some(a? + b?));
        self.segments.sizes = sums.collect();
    }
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
