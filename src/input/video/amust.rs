//! The two lists of AMuSt-ndnSIM's servers: of representations, and of a data set's files with their sizes.

use std::{collections::BTreeMap, path::Path};

use rustc_hash::FxHashSet;

use super::{
    Video,
    sets::MOST_REPRESENTATIONS,
    size_of_bits,
    timing::{self, Timing},
};
use crate::{
    Error, Result,
    input::{
        number,
        table::{Column, Layout, Sample, Table, is_named, is_remark},
    },
    model::{BitRate, Bytes, Coding, Seconds},
};

const LADDER: [&str; 2] = ["reprId", "bitrate"];
const MOST_FILES: usize = 1_000_000;

pub fn shows_ladder(path: &Path, text: &str) -> bool {
    Table::new(path, text, &LADDER).is_ok()
}

/// `segmentDuration=2` and `numberOfSegments=30`, above a table whose bitrates are in kbit/s.
pub fn read_ladder(path: &Path, text: &str) -> Result<Video> {
    let (mut video, mut table) = (Video::new("AMuSt representations"), Table::new(path, text, &LADDER)?);
    for (number, line) in (1..table.body().0).zip(text.lines()).filter(|(_, line)| !is_remark(line.trim())) {
        let Some((key, value)) = line.split_once('=').filter(|(key, _)| *key != "sep") else { continue };
        let value = value.trim_matches([',', ';', '"', '\t', ' ', '|']);
        let amount = |range: std::ops::Range<f64>| {
            let wrong = || Error::input(format!("line {number}: `{}` cannot be `{value}`", key.trim()));
            number::real(value, Some('.')).ok().filter(|amount| range.contains(amount)).ok_or_else(wrong)
        };
        if is_named(key, "segmentDuration") {
            video.timing = Timing::Stated(Seconds(amount(1e-6..1e9)?));
        } else if is_named(key, "numberOfSegments") {
            amount(1.0..f64::from(u32::MAX))?;
            video.segments =
                Some(number::whole(value).map_err(|error| error.at(format!("line {number}")))? as u32);
        } else {
            video.oddities.add(number, &format!("`{:.40}` is not read", key.trim()));
        }
    }
    let (id, bitrate) = (table.column(LADDER[0])?, table.column(LADDER[1])?);
    while let Some(row) = table.next_row()? {
        if is_named(row.text(id)?, "total|sum|average|mean") {
            return Err(row.error("this sums up the rows, and is no representation; take it out"));
        }
        // AMuSt reads a whole number, so `2.000` is more likely two thousand.
        let rate = BitRate(
            number::real(row.text(bitrate)?, None).map_err(|error| row.cell_error(bitrate, error))? * 1e3,
        );
        if !(1.0..1e15).contains(&rate.0) {
            return Err(row.cell_error(bitrate, "needs a rate in kbit/s, above 0"));
        } else if video.bitrates.len() == MOST_REPRESENTATIONS {
            return Err(row.error(format!("over the limit of {MOST_REPRESENTATIONS} representations")));
        } else if video.bitrates.contains(&rate) {
            video.oddities.add(row.line(), "another representation has this bitrate; the first counts");
        } else {
            video.bitrates.push(rate);
        }
    }
    video.bitrates.sort_by(|a, b| a.0.total_cmp(&b.0));
    if video.bitrates.is_empty() { Err(Error::input("has no representation")) } else { Ok(video) }
}

fn is_media(name: &str) -> bool {
    let endings = ["m4s", "mp4", "m4v", "svc", "264", "h264", "ts", "webm", "mpd"];
    name.rsplit_once('.')
        .is_some_and(|(stem, ending)| stem.contains(char::is_alphabetic) && endings.contains(&ending))
}

/// Each file stands once, which tells the list from a trace of requests. What is above the first is a title or a
/// header.
fn files<'a>(path: &'a Path, text: &'a str) -> Option<Table<'a>> {
    let sample = Sample::of(text, 2).filter(|sample| sample.usual_width().0 == 2)?;
    let listed: Vec<_> = sample.rows.iter().filter(|(_, cells)| is_media(&cells[0])).collect();
    let distinct: FxHashSet<&String> = listed.iter().map(|(_, cells)| &cells[0]).collect();
    let sized =
        listed.iter().filter(|(_, cells)| cells.get(1).is_some_and(|size| number::is_number(size))).count();
    let headings = vec!["file".to_owned(), "bytes".to_owned()];
    let layout = Layout { delimiter: sample.delimiter, headings, headed: false, ragged: false };
    (2 * sized >= sample.rows.len() && 10 * distinct.len() > 8 * listed.len())
        .then(|| Sample::below(path, text, layout, listed[0].0 - 1))
}

pub fn shows_sizes(path: &Path, text: &str) -> bool {
    files(path, text).is_some()
}

/// A segment's number, and the name without it, which is its representation's. The number follows `seg` or
/// `segment` in the file's own name, or else ends it.
fn numbered(name: &str) -> Option<(String, u32)> {
    let own = name.rfind('/').map_or(0, |slash| slash + 1)..name.rfind('.').filter(|_| is_media(name))?;
    let stem = name.get(own.clone()).filter(|stem| !stem.contains("init") && !name.contains("audio"))?;
    let after_word = ["segment", "seg"].iter().find_map(|word| {
        let rest = stem.rsplit_once(word)?.1.trim_start_matches(['_', '-']);
        rest.starts_with(|c: char| c.is_ascii_digit()).then_some(stem.len() - rest.len())
    });
    let start = own.start + after_word.unwrap_or(stem.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let rest = name[start..].trim_start_matches(|c: char| c.is_ascii_digit());
    Some((format!("{}#{rest}", &name[..start]), name[start..name.len() - rest.len()].parse().ok()?))
}

/// The number in a part of a name, such as `1200kbit`, that has one of the units.
fn amount_in(name: &str, units: &[(&str, f64)]) -> Option<f64> {
    name.split(['/', '_', '-', '.', '#']).find_map(|word| {
        units.iter().find_map(|(unit, factor)| {
            Some(f64::from(word.strip_suffix(unit)?.parse::<u32>().ok()?) * factor)
        })
    })
}

/// The 2 of `BBB.seg#-L2.svc`.
fn layer(name: &str) -> Option<u32> {
    name.strip_suffix(".svc")?.rsplit_once("-L")?.1.parse().ok()
}

/// Rows of `bunny_2s_1200kbit/bunny_2s36.m4s,189691`, in any order.
pub fn read_sizes(path: &Path, text: &str) -> Result<Video> {
    let mut video = Video::new("AMuSt sizes");
    let mut table = files(path, text).ok_or_else(|| Error::input("is no list of files and their sizes"))?;
    let (file, bytes) = (Column(0), Column(1));
    let (mut listed, mut rows) = (BTreeMap::<String, BTreeMap<u32, Bytes>>::new(), 0);
    while let Some(row) = table.next_row()? {
        rows += 1;
        if rows > MOST_FILES || listed.len() > MOST_REPRESENTATIONS {
            return Err(row.error(format!(
                "over the limit of {MOST_FILES} files or {MOST_REPRESENTATIONS} representations"
            )));
        }
        let Some((name, segment)) = numbered(row.text(file)?) else {
            video.oddities.add(row.line(), "the file is no numbered segment of video, and is left out");
            continue;
        };
        let size =
            size_of_bits(8.0 * row.whole(bytes)? as f64).map_err(|error| row.cell_error(bytes, error))?;
        if listed.entry(name).or_default().insert(segment, size).is_some() {
            return Err(row.error("an earlier row is for the same segment"));
        }
    }
    let first = listed.values().filter_map(|segments| segments.keys().next().copied()).min();
    let first = first.ok_or_else(|| Error::input("no file's name ends in the number of a segment"))?;
    let mut levels = Vec::new();
    for (name, segments) in listed {
        if let Some((missing, _)) =
            (first..=u32::MAX).zip(segments.keys()).find(|(expected, found)| expected != *found)
        {
            return Err(Error::input(format!("`{name}` has no row for segment {missing}")));
        }
        levels.push((name, segments.into_values().collect::<Vec<Bytes>>()));
    }
    video.segments =
        timing::shortest(levels.iter().map(|(_, sizes)| sizes.len() as u32), 0, &mut video.oddities);
    levels.iter_mut().for_each(|(_, sizes)| sizes.truncate(video.segments.unwrap_or(0) as usize));
    order(&mut levels, &mut video)?;
    let duration = |name: &str| amount_in(name, &[("s", 1.0), ("sec", 1.0)]).filter(|&seconds| seconds > 0.0);
    if let Some(seconds) =
        duration(&levels[0].0).filter(|&first| levels.iter().all(|(name, _)| duration(name) == Some(first)))
    {
        video.oddities.add(
            None,
            &format!("by the files' names a segment lasts {seconds} s; `segment_duration` sets another"),
        );
        video.timing = Timing::Derived(Seconds(seconds));
    }
    video.sizes = levels.into_iter().map(|(_, sizes)| sizes.into_iter().map(Some).collect()).collect();
    Ok(video)
}

/// By layer, or by the bitrates in the names, or else by size.
fn order(levels: &mut [(String, Vec<Bytes>)], video: &mut Video) -> Result<()> {
    let rate =
        |name: &str| amount_in(name, &[("kbit", 1e3), ("kbps", 1e3), ("bps", 1.0)]).map(|rate| rate as u64);
    let layered = levels.iter().all(|(name, _)| layer(name).is_some());
    let rated = !layered && levels.iter().all(|(name, _)| rate(name) > Some(0));
    let place = |name: &str| if layered { layer(name).map(u64::from) } else { rate(name).filter(|_| rated) };
    levels.sort_by_cached_key(|(name, sizes)| (place(name), sizes.iter().copied().sum::<Bytes>()));
    if let Some(pair) =
        levels.windows(2).find(|pair| place(&pair[0].0).is_some() && place(&pair[0].0) == place(&pair[1].0))
    {
        return Err(Error::input(format!(
            "`{}` and `{}` are the same level; keep one video in the list",
            pair[0].0, pair[1].0
        )));
    }
    if layered {
        video.coding = Coding::Layers;
    } else if rated {
        video.bitrates =
            levels.iter().filter_map(|(name, _)| rate(name)).map(|rate| BitRate(rate as f64)).collect();
    } else if levels.len() > 1 {
        video.oddities.add(
            None,
            &format!("the {} series of files are taken for the levels of one video, by size", levels.len()),
        );
    }
    Ok(())
}
