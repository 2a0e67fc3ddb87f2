//! A catalogue file: the columns level and bytes, and perhaps video, segment and a quality score.

use std::{collections::BTreeMap, path::Path};

use super::{
    table::{Column, Description, Role, Row, Table},
    units::Dimension,
};
use crate::{
    Error, Result,
    model::{BitRate, Bytes, Catalog, Coding, Item, Seconds},
};

const VIDEO: Role = Role::plain("video", &["video"]);
const SEGMENT: Role = Role::plain("segment", &["segment"]);
const LEVEL: Role = Role::plain("level", &["level"]);
pub const SIZE: Role =
    Role::measured("size", Dimension::Size, &["bytes|size_bytes", "size|bits|segment_size|chunk_size"]);
const SCORE: Role = Role::plain("score", &["score", "quality_score", "vmaf", "ssim", "psnr"]);
pub const ROLES: [&Role; 5] = [&VIDEO, &SEGMENT, &LEVEL, &SIZE, &SCORE];
const REQUIRED: &[&[&Role]] = &[&[&LEVEL], &[&SIZE]];

/// A table's path, its text, and what the user says about it.
pub type Source<'a> = (&'a Path, &'a str, &'a Description);

/// An item's place in the order of the ids: (video, level, segment).
type Key = (u32, u32, u32);

pub fn has_header(path: &Path, text: &str) -> bool {
    Description::default().open(path, text, REQUIRED).is_ok()
}

/// Whether it has either column, so that its reader is the one to say what it lacks.
pub fn is_meant((path, text, description): Source<'_>) -> bool {
    // One column under such a heading is a plain list of sizes.
    let is_wide = |table: Table<'_>| table.layout().headings.len() > 1;
    !text.trim_start().starts_with(['<', '{'])
        && (!description.columns.is_empty()
            || description.open(path, text, &[&[&LEVEL, &SIZE]]).is_ok_and(is_wide))
}

/// Without `bitrates`, a level's rate is its mean size over the segment duration.
pub fn parse(
    source: Source<'_>,
    coding: Coding,
    segment_duration: Seconds,
    bitrates: Option<Vec<BitRate>>,
    warnings: &mut Vec<String>,
) -> Result<Catalog> {
    let (path, text, description) = source;
    let table = description.open(path, text, REQUIRED)?;
    if description.unit(&table, &SIZE, description.required(&table, &SIZE)?)?.is_none() {
        let cause = "the size has no unit, and is read in bytes; `units.size` sets another";
        warnings.push(format!("{}: {cause}", path.display()));
    }
    let mut sizes = BTreeMap::new();
    each_row(source, |row, key, size| match sizes.insert(key, size) {
        Some(_) => {
            Err(row.error("an earlier row is for the same item; is a `video` or `segment` column missing?"))
        }
        None => Ok(()),
    })?;
    let lengths = lengths(&sizes).or_else(|(near, cause)| {
        each_row(source, |row, key, _| if key == near { Err(row.error(&cause)) } else { Ok(()) })?;
        Err(Error::input(cause).at(path.display()))
    })?;
    let segments: f64 = lengths.iter().copied().map(f64::from).sum();
    let mut means = vec![BitRate(0.0); sizes.len() / segments as usize];
    for (&(_, level, _), size) in &sizes {
        means[level as usize].0 += size.bits();
    }
    means.iter_mut().for_each(|mean| mean.0 /= segments * segment_duration.0);
    if bitrates.as_ref().is_some_and(|bitrates| bitrates.len() != means.len()) {
        return Err(
            Error::input(format!("needs one for each of the file's {} levels", means.len())).at("bitrates")
        );
    }
    let catalog = Catalog::new(coding, lengths, segment_duration, bitrates.unwrap_or(means))?;
    Ok(catalog.with_sizes(|Item { video, segment, level }| sizes[&(video, level, segment)]))
}

/// The same catalogue with the file's quality scores, if it has a column of them. Of several, the first in
/// [`SCORE`] counts.
pub fn scored(source: Source<'_>, catalog: &Catalog) -> Result<Option<Catalog>> {
    let (path, text, description) = source;
    let Some(column) = description.column(&description.open(path, text, REQUIRED)?, &SCORE)? else {
        return Ok(None);
    };
    let mut scores = BTreeMap::new();
    each_row(source, |row, key, _| row.real(column).map(|score| _ = scores.insert(key, score)))?;
    Ok(Some(catalog.clone().with_scores(|Item { video, segment, level }| scores[&(video, level, segment)])))
}

fn each_row(
    (path, text, description): Source<'_>,
    mut visit: impl FnMut(&Row<'_>, Key, Bytes) -> Result<()>,
) -> Result<()> {
    let mut table = description.open(path, text, REQUIRED)?;
    let (level, bytes) = (description.required(&table, &LEVEL)?, description.required(&table, &SIZE)?);
    let (video, segment) = (description.column(&table, &VIDEO)?, description.column(&table, &SEGMENT)?);
    let unit = description.unit(&table, &SIZE, bytes)?.unwrap_or(1.0);
    while let Some(row) = table.next_row()? {
        let index = |column: Column| {
            u32::try_from(row.whole(column)?).map_err(|_| row.cell_error(column, "too large; count from 0"))
        };
        let key = (video.map_or(Ok(0), index)?, index(level)?, segment.map_or(Ok(0), index)?);
        let size =
            if unit == 1.0 { row.whole(bytes)? } else { (row.real(bytes)? * unit).round().min(1e15) as u64 };
        match size {
            0 => return Err(row.cell_error(bytes, "a size must be at least 1")),
            size => visit(&row, key, Bytes(size))?,
        }
    }
    Ok(())
}

/// Each video's number of segments. Where an item is missing: the key of a row next to the gap, and
/// the cause.
fn lengths(sizes: &BTreeMap<Key, Bytes>) -> Result<Vec<u32>, (Key, String)> {
    let keys: Vec<Key> = sizes.keys().copied().collect();
    let top = keys.iter().map(|key| key.1).max().ok_or(((0, 0, 0), "has no rows".to_owned()))?;
    let mut lengths = Vec::new();
    for (video, rows) in (0..).zip(keys.chunk_by(|a, b| a.0 == b.0)) {
        if rows[0].0 != video {
            return Err((
                rows[0],
                format!(
                    "this is video {}, but no row has video {video}; count from 0, without gaps",
                    rows[0].0
                ),
            ));
        }
        let last = rows.iter().map(|key| key.2).max().unwrap_or(0);
        let expected = (0..=top).flat_map(|level| (0..=last).map(move |segment| (video, level, segment)));
        if let Some((index, (_, level, segment))) =
            expected.enumerate().find(|(index, key)| rows.get(*index) != Some(key))
        {
            let (part, range) = if last > 0 {
                (format!(" of segment {segment}"), " of each segment from 0")
            } else {
                Default::default()
            };
            let cause = format!(
                "video {video} has no row for level {level}{part}; every video needs levels 0 to {top}{range}"
            );
            return Err((rows[index.min(rows.len() - 1)], cause));
        }
        lengths.push(last + 1);
    }
    Ok(lengths)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Catalog> {
        parse(
            (Path::new("s.csv"), text, &Description::default()),
            Coding::Layers,
            Seconds(2.0),
            None,
            &mut Vec::new(),
        )
    }

    #[test]
    fn rows_come_in_any_order_and_videos_may_differ_in_length() {
        let rows = "segment,level,video,bytes\n0,1,1,60\n1,0,0,20\n0,0,0,10\n0,1,0,40\n1,1,0,50\n0,0,1,30\n";
        let catalog = read(rows).unwrap();
        assert_eq!([catalog.videos(), catalog.segments(0), catalog.segments(1)], [2, 2, 1]);
        assert_eq!(catalog.quality_size(0, 1, 1), Bytes(70));
        assert_eq!([catalog.bitrate(0), catalog.bitrate(1)], [BitRate(80.0), BitRate(280.0)]);
    }

    #[test]
    fn a_gap_or_an_empty_item_names_its_row() {
        for (rows, expected) in [
            ("0,0,5\n0,1,0\n", "s.csv: line 3: column `bytes`: a size must be at least 1"),
            ("0,0,5\n0,1,5\n1,0,5\n", "s.csv: line 4: video 1 has no row for level 1"),
            ("0,0,5\n0,2,5\n", "line 3: video 0 has no row for level 1"),
            ("1,0,5\n", "line 2: this is video 1, but no row has video 0"),
            ("0,0,5\n0,0,6\n", "line 3: an earlier row"),
            ("0,4000000000,5\n", "line 2: video 0 has no row for level 0"),
            ("", "s.csv: has no rows"),
        ] {
            let error = read(&format!("video,level,bytes\n{rows}")).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::input::testing::seeded())]

        #[test]
        fn a_mangled_table_is_refused_or_has_no_empty_item(text in crate::input::testing::mangled(&["video,segment,level,bytes\n0,0,0,5\n0,1,0,6\n1,0,0,7\n", "Level;Bytes\n0;5\n1;9\n"])) {
            match read(&text) {
                Ok(catalog) => proptest::prop_assert!(catalog.items().all(|id| catalog.size(id) > Bytes(0))),
                Err(error) => proptest::prop_assert!(error.is_bad_input()),
            }
        }
    }
}
