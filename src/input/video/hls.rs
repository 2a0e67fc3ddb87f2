//! HLS playlists: a master that lists the levels, and the media playlists that list their segments.
//!
//! The crate m3u8-rs does not serve, since it reports no fault: it drops a level whose tag is damaged, and takes
//! what follows a comma in a segment's title for another segment.

use std::path::{Component, Path};

use super::{
    Choice, Video, codec,
    sets::MOST_REPRESENTATIONS,
    size_of_bits,
    timing::{self, Run, Timing},
};
use crate::{
    Error, Result,
    input::{Reading, number, oddities::Oddities, text},
    model::{BitRate, Bytes, Seconds},
};

const MOST_SEGMENTS: usize = 1_000_000;
const STREAM: &str = "#EXT-X-STREAM-INF:";
const SEGMENT: &str = "#EXTINF:";

pub fn is_shown(text: &str) -> bool {
    text.lines()
        .take(50)
        .map(str::trim)
        .any(|line| ["#EXTM3U", STREAM, SEGMENT].iter().any(|tag| line.starts_with(tag)))
}

/// A tag, the address that follows it, and the tags between it and the address before.
struct Entry<'a, 'b> {
    line: usize,
    value: &'a str,
    address: &'a str,
    others: &'b [&'a str],
}

fn each<'a>(
    text: &'a str,
    tag: &str,
    most: usize,
    mut visit: impl FnMut(Entry<'a, '_>) -> Result<()>,
) -> Result<()> {
    let (mut open, mut others, mut count) = (None, Vec::new(), 0);
    let at = |line: usize, error: Error| error.at(format!("line {line}"));
    let no_address =
        |line| at(line, Error::input(format!("no address follows `{tag}`; is the file cut off?")));
    for (number, line) in (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty()) {
        if let Some(value) = line.strip_prefix(tag) {
            count += 1;
            if count > most {
                return Err(at(number, Error::input(format!("over the limit of {most} `{tag}` tags"))));
            }
            open.replace((number, value)).map_or(Ok(()), |(line, _)| Err(no_address(line)))?;
        } else if line.starts_with('#') {
            others.extend(line.starts_with("#EXT-X-B").then_some(line));
        } else if let Some((tag_line, value)) = open.take() {
            visit(Entry { line: tag_line, value, address: line, others: &others })
                .map_err(|error| at(tag_line, error))?;
            others.clear();
        } else {
            return Err(at(number, Error::input(format!("`{line:.60}` has no `{tag}` above it"))));
        }
    }
    match (open, count) {
        (Some((line, _)), _) => Err(no_address(line)),
        (None, 0) => Err(Error::input(format!("has no `{tag}`"))),
        _ => Ok(()),
    }
}

/// A value in `BANDWIDTH=800000,CODECS="avc1,mp4a"`.
fn attribute<'a>(list: &'a str, name: &str) -> Option<&'a str> {
    let mut quoted = false;
    let mut pairs = list.split(|c| {
        quoted ^= c == '"';
        c == ',' && !quoted
    });
    pairs.find_map(|pair| {
        let (key, value) = pair.split_once('=')?;
        key.trim().eq_ignore_ascii_case(name).then(|| value.trim().trim_matches('"'))
    })
}

#[derive(Default)]
struct Media {
    runs: Vec<Run>,
    sizes: Vec<Option<Bytes>>,
    is_live: bool,
}

fn media(text: &str) -> Result<Media> {
    let is_live = !text.contains("#EXT-X-ENDLIST") && !text.contains("#EXT-X-PLAYLIST-TYPE:VOD");
    let (mut media, mut kbps) = (Media { is_live, ..Media::default() }, None);
    each(text, SEGMENT, MOST_SEGMENTS, |Entry { value, others, .. }| {
        let written = value.split(',').next().unwrap_or_default().trim();
        let seconds = written.parse().ok().filter(|seconds| (1e-6..1e9).contains(seconds));
        let seconds: f64 =
            seconds.ok_or_else(|| Error::input(format!("`{written:.40}` is not a duration in seconds")))?;
        let whole = |tag: &str| {
            let value = others.iter().find_map(|line| line.strip_prefix(tag)?.split('@').next());
            value.map(|value| number::whole(value.trim()).map_err(|error| error.at(tag))).transpose()
        };
        kbps = whole("#EXT-X-BITRATE:")?.or(kbps);
        let stated = whole("#EXT-X-BYTERANGE:")?.map(|bytes| 8.0 * bytes as f64);
        media
            .sizes
            .push(stated.or(kbps.map(|kbps| kbps as f64 * 1e3 * seconds)).map(size_of_bits).transpose()?);
        media.runs.push((1, seconds));
        Ok(())
    })?;
    Ok(media)
}

struct Variant<'a> {
    line: usize,
    address: &'a str,
    bandwidth: u64,
    average: Option<u64>,
    codec: Option<&'static str>,
}

/// Those with a picture.
fn variants(text: &str) -> Result<Vec<Variant<'_>>> {
    let mut variants = Vec::new();
    each(text, STREAM, MOST_REPRESENTATIONS, |Entry { line, value, address, .. }| {
        let rate = |name: &str| {
            let wrong = || Error::input(format!("needs `{name}` as a whole number above 0"));
            let read = |text: &str| text.parse().ok().filter(|&rate: &u64| rate > 0).ok_or_else(wrong);
            attribute(value, name).map(read).transpose()
        };
        let bandwidth = rate("BANDWIDTH")?.ok_or_else(|| Error::input("has no `BANDWIDTH`"))?;
        let codecs = attribute(value, "CODECS");
        let codec = codecs.and_then(codec::family);
        if codecs.is_none() || codec.is_some() || attribute(value, "RESOLUTION").is_some() {
            variants.push(Variant { line, address, bandwidth, average: rate("AVERAGE-BANDWIDTH")?, codec });
        }
        Ok(())
    })?;
    if variants.is_empty() { Err(Error::input("has no stream with video")) } else { Ok(variants) }
}

pub fn read(path: &Path, text: &str, choice: &Choice, reading: &mut Reading) -> Result<Video> {
    let mut video = Video::new("HLS playlist");
    if !text.contains(STREAM) {
        let media = media(text)?;
        if media.sizes.iter().all(Option::is_some) {
            let bits: f64 = media.sizes.iter().flatten().map(|size| size.bits()).sum();
            video.bitrates.push(BitRate((bits / media.runs.iter().map(|run| run.1).sum::<f64>()).round()));
        }
        return with_segments(video, vec![Some(media)]);
    }
    let mut variants = variants(text)?;
    let beside = |variant: &Variant<'_>| {
        let name = Path::new(variant.address.split('?').next().unwrap_or_default());
        let is_relative =
            !variant.address.contains("://") && !name.components().any(|part| part == Component::RootDir);
        Some(path.parent()?.join(name)).filter(|path| is_relative && path.is_file())
    };
    video.parts = variants.iter().filter_map(beside).collect();
    let offered = codec::distinct(variants.iter().map(|variant| variant.codec));
    video.codec = codec::choose(&offered, choice.codec.as_deref(), &mut video.oddities)?;
    variants.retain(|variant| variant.codec.zip(video.codec).is_none_or(|(own, chosen)| own == chosen));
    keep_distinct(&mut variants, &mut video.oddities);
    let (mut playlists, mut room) = (Vec::new(), text::DESCRIPTION);
    for variant in &variants {
        video.bitrates.push(BitRate(variant.bandwidth as f64));
        video.mean_rates.push(variant.average.map(|rate| BitRate(rate as f64)));
        playlists.push(match beside(variant) {
            Some(path) => {
                let text = reading.text(&path, text::DESCRIPTION)?;
                let too_large =
                    || Error::input(format!("its playlists are over the limit of {}", text::DESCRIPTION));
                room.0 = room.0.checked_sub(text.len() as u64).ok_or_else(too_large)?;
                let media = media(&text).map_err(|error| error.at(path.display()))?;
                reading.files.push(path);
                Some(media)
            }
            None => {
                video.oddities.add(
                    variant.line,
                    "the stream's own playlist is not beside this file, and is not fetched",
                );
                None
            }
        });
    }
    with_segments(video, playlists)
}

/// A master lists a level again for each sound track and each backup server.
fn keep_distinct(variants: &mut Vec<Variant<'_>>, oddities: &mut Oddities) {
    variants.sort_by_key(|variant| variant.bandwidth);
    let (mut addresses, mut last) = (rustc_hash::FxHashSet::default(), 0);
    variants.retain(|variant| {
        let is_new = addresses.insert(variant.address)
            && std::mem::replace(&mut last, variant.bandwidth) != variant.bandwidth;
        if !is_new {
            oddities
                .add(variant.line, "another stream has this playlist or this bandwidth; the lowest counts");
        }
        is_new
    });
}

/// `playlists` are by level.
fn with_segments(mut video: Video, playlists: Vec<Option<Media>>) -> Result<Video> {
    let read = || playlists.iter().flatten();
    video.segments = timing::shortest(read().map(|media| media.runs.len() as u32), 0, &mut video.oddities);
    if let Some(shortest) = read().min_by_key(|media| media.runs.len()) {
        video.timing = Timing::of(&shortest.runs, &mut video.oddities)?;
        video.length =
            Some(Seconds((shortest.runs.iter().map(|run| run.1).sum::<f64>() * 1e6).round() / 1e6));
    }
    if read().any(|media| media.is_live) {
        video
            .oddities
            .add(None, "a playlist has no `#EXT-X-ENDLIST`; the video is the segments that it lists so far");
    }
    let known = |media: Media| Some(media.sizes).filter(|sizes| sizes.iter().any(Option::is_some));
    video.sizes = playlists.into_iter().map(|media| media.and_then(known).unwrap_or_default()).collect();
    Ok(video)
}
