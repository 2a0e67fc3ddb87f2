//! HLS playlists: a master that lists the levels, and the media playlists that list their segments.
//!
//! The crate m3u8-rs does not serve, since it reports no fault: it drops a level whose tag is damaged, and takes
//! what follows a comma in a segment's title for another segment.

use std::path::{Component, Path, PathBuf};

use super::{
    Choice, Video, VideoRange, codec, range,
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

/// Whether the text lists key frames for fast-forward, and nothing that a viewer plays.
pub fn is_key_frames(text: &str) -> bool {
    let has = |tag: &str| text.lines().any(|line| line.trim_start().starts_with(tag));
    has("#EXT-X-I-FRAMES-ONLY") || has("#EXT-X-I-FRAME-STREAM-INF") && !has(STREAM) && !has(SEGMENT)
}

/// The file that an address names beside the playlist, if it is there.
fn beside(playlist: &Path, address: &str) -> Option<PathBuf> {
    let written = address.split('?').next().filter(|_| !address.contains("://"))?;
    let decoded = percent_decoded(written.split('#').next().unwrap_or_default());
    [written, &decoded].into_iter().find_map(|name| {
        let is_relative = !Path::new(name).components().any(|part| part == Component::RootDir);
        Some(playlist.parent()?.join(name)).filter(|path| is_relative && path.is_file())
    })
}

fn percent_decoded(address: &str) -> String {
    let mut pieces = address.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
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
    has_empty_segments: bool,
}

fn media(text: &str) -> Result<Media> {
    if is_key_frames(text) {
        return Err(Error::input(
            "is an I-frame list, which holds only key frames for fast-forward; name the master playlist",
        ));
    }
    let is_live = !text.contains("#EXT-X-ENDLIST") && !text.contains("#EXT-X-PLAYLIST-TYPE:VOD");
    let (mut media, mut kbps) = (Media { is_live, ..Media::default() }, None);
    each(text, SEGMENT, MOST_SEGMENTS, |Entry { value, others, .. }| {
        let written = value.split(',').next().unwrap_or_default().trim();
        let seconds = written.parse().ok().filter(|seconds| (0.0..1e9).contains(seconds));
        let seconds: f64 =
            seconds.ok_or_else(|| Error::input(format!("`{written:.40}` is not a duration in seconds")))?;
        let whole = |tag: &str| {
            let value = others.iter().find_map(|line| line.strip_prefix(tag)?.split('@').next());
            value.map(|value| number::whole(value.trim()).map_err(|error| error.at(tag))).transpose()
        };
        kbps = whole("#EXT-X-BITRATE:")?.or(kbps);
        if seconds < 1e-6 {
            media.has_empty_segments = true;
            return Ok(());
        }
        let stated = whole("#EXT-X-BYTERANGE:")?.map(|bytes| 8.0 * bytes as f64);
        media
            .sizes
            .push(stated.or(kbps.map(|kbps| kbps as f64 * 1e3 * seconds)).map(size_of_bits).transpose()?);
        media.runs.push((1, seconds));
        Ok(())
    })?;
    if media.runs.is_empty() { Err(Error::input("all its segments last 0 s")) } else { Ok(media) }
}

struct Variant<'a> {
    line: usize,
    address: &'a str,
    bandwidth: u64,
    average: Option<u64>,
    codec: Option<&'static str>,
    range: VideoRange,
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
            let range = match attribute(value, "VIDEO-RANGE").map(str::to_uppercase).as_deref() {
                Some("PQ") => VideoRange::Pq,
                Some("HLG") => VideoRange::Hlg,
                _ => VideoRange::Sdr,
            };
            variants.push(Variant {
                line,
                address,
                bandwidth,
                average: rate("AVERAGE-BANDWIDTH")?,
                codec,
                range,
            });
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
    // Sound tracks, subtitles and I-frame lists belong to the master too.
    let tags = text.lines().filter_map(|line| line.trim().strip_prefix("#EXT-X-")?.split_once(':'));
    let others = tags.filter_map(|(_, list)| attribute(list, "URI")).take(MOST_REPRESENTATIONS);
    let addresses = variants.iter().map(|variant| variant.address).chain(others);
    video.parts = addresses.filter_map(|address| beside(path, address)).collect();
    let offered = codec::distinct(variants.iter().map(|variant| variant.codec));
    video.codec = codec::choose(&offered, choice.codec.as_deref(), &mut video.oddities)?;
    variants.retain(|variant| variant.codec.zip(video.codec).is_none_or(|(own, chosen)| own == chosen));
    range::keep_one(&mut variants, |variant| variant.range, choice.video_range, &mut video.oddities)?;
    keep_distinct(&mut variants, &mut video.oddities);
    let (mut playlists, mut room) = (Vec::new(), text::DESCRIPTION);
    for variant in &variants {
        video.bitrates.push(BitRate(variant.bandwidth as f64));
        video.mean_rates.push(variant.average.map(|rate| BitRate(rate as f64)));
        playlists.push(match beside(path, variant.address) {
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
fn with_segments(mut video: Video, mut playlists: Vec<Option<Media>>) -> Result<Video> {
    let fewest = playlists.iter().flatten().map(|media| &media.runs).min_by_key(|runs| runs.len()).cloned();
    let cuts = fewest.unwrap_or_default();
    for media in playlists.iter_mut().flatten() {
        if let Some(sizes) = timing::regroup(&media.runs, &media.sizes, &cuts, &mut video.oddities) {
            (media.runs, media.sizes) = (cuts.clone(), sizes);
        }
        if media.has_empty_segments {
            video.oddities.add(None, "a segment that lasts 0 s is left out");
        }
    }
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
