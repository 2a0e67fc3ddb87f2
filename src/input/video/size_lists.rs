//! Segment sizes as bare numbers: a file for each level, as Pensieve has them, perhaps with a list of quality scores
//! for each, or a matrix with a row for each level, as in ns-3's DASH module.

use std::path::{Path, PathBuf};

use super::{Video, sets::MOST_REPRESENTATIONS, size_of_bits, timing};
use crate::{
    Error, Result,
    input::{
        Reading, folder,
        number::{self, is_number},
        oddities::Oddities,
        sizes::SIZE,
        table::{Description, Sample},
        text,
    },
};

const MOST_NUMBERS: usize = 5_000_000;
const SCORES: [&str; 3] = ["vmaf", "ssim", "psnr"];
/// A mean size in bytes below this would be a video of a few kbps.
const SMALLEST_LIKELY: f64 = 2000.0;

/// The first rows, and the first of them that is numbers alone, if most are.
fn sample(text: &str, description: &Description) -> Option<(Sample, usize)> {
    let sample = description.sample(text, 1)?;
    let is_numbers = |row: &(usize, Vec<String>)| row.1.iter().all(|cell| is_number(cell));
    let first = sample.rows.iter().position(is_numbers)?;
    (2 * sample.rows.iter().filter(|row| is_numbers(row)).count() >= sample.rows.len())
        .then_some((sample, first))
}

/// Whether a text that is meant as sizes can be one of these lists. Two or three columns are more often a trace or
/// a list of links, and a long rising column is Mahimahi's, unless the file's name says otherwise.
pub fn fits(path: &Path, text: &str, description: &Description) -> bool {
    let Some((sample, first)) = sample(text, description) else { return false };
    let rows = &sample.rows[first..];
    let is_other = match rows[0].1.len() {
        1 => {
            let values: Vec<_> = rows.iter().map(|(_, cells)| number::whole(&cells[0]).ok()).collect();
            values.len() >= 10 && values.is_sorted() && values.first() < values.last()
        }
        width => width <= 3,
    };
    !is_other || folder::name(path).contains("size")
}

/// Whether the file is a list of quality scores, by its name and by its fractions.
pub fn shows_scores(path: &Path, text: &str) -> bool {
    is_scores(path) && text.contains('.') && fits(path, text, &Description::default())
}

/// Whether the file shows itself to be one: by its name, or as a matrix of whole numbers as large as segments.
pub fn is_shown(path: &Path, text: &str) -> bool {
    let Some((sample, first)) = sample(text, &Description::default()) else { return false };
    let is_size = |cell: &String| number::whole(cell).is_ok_and(|size| (100..100_000_000).contains(&size));
    let width = sample.rows[first].1.len();
    // A list of links with several numbers each is longer than it is wide, or has a header.
    let is_matrix = width >= 4
        && (first == 0 && sample.rows.len() <= width || width > 20 || folder::name(path).contains("size"));
    sample.rows[first..].iter().all(|(_, cells)| cells.iter().all(is_size))
        && (is_matrix || width == 1 && folder::name(path).contains("size"))
}

/// Whether the file's name, or its folder's, says that it holds quality scores.
fn is_scores(path: &Path) -> bool {
    let says_so = |path: &Path| SCORES.iter().any(|word| folder::name(path).contains(word));
    says_so(path) || path.parent().is_some_and(says_so) && !folder::name(path).contains("size")
}

/// The rows of numbers, which are all as long as the first. With `are_sizes`, each must be above 0.
fn rows(path: &Path, text: &str, description: &Description, are_sizes: bool) -> Result<Vec<Vec<f64>>> {
    let none = || Error::input("is no list of numbers").at(path.display());
    let (sample, first) = sample(text, description).ok_or_else(none)?;
    let (mut table, mut rows) = (sample.starting_at(path, text, first, description.header), Vec::new());
    let has_unit = description.given_unit(&SIZE).is_some();
    while let Some(row) = table.next_row()? {
        let cell = |column| {
            if !are_sizes {
                return row.real(column);
            }
            let size = if has_unit { row.real(column) } else { row.whole(column).map(|size| size as f64) };
            match size
                .map_err(|error| Error::input(format!("{error}; sizes are in bytes, or in `units.size`")))?
            {
                ..=0.0 => Err(row.cell_error(column, "a size must be above 0")),
                size => Ok(size),
            }
        };
        let cells: Vec<f64> = row.table().columns().map(cell).collect::<Result<_>>()?;
        if (rows.len() + 1) * cells.len() > MOST_NUMBERS {
            return Err(row.error(format!("over the limit of {MOST_NUMBERS} numbers")));
        }
        rows.push(cells);
    }
    if rows.is_empty() { Err(none()) } else { Ok(rows) }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// One file: a column for one level, or a matrix. An error names the file.
pub fn read(path: &Path, text: &str, description: &Description) -> Result<Video> {
    if is_scores(path) {
        let cause =
            "is a list of quality scores; name the folder that has it and the sizes, or give it as `scores`";
        return Err(Error::input(cause).at(path.display()));
    }
    let rows = rows(path, text, description, true)?;
    let columns: Vec<Vec<f64>> =
        (0..rows[0].len()).map(|at| rows.iter().map(|row| row[at]).collect()).collect();
    let is_ladder = |levels: &[Vec<f64>]| {
        let means = || levels.iter().map(|sizes| mean(sizes));
        means().is_sorted_by(|a, b| a < b) || means().is_sorted_by(|a, b| a > b)
    };
    let mut video = Video::new(if columns.len() == 1 { "list of sizes" } else { "matrix of sizes" });
    let levels = if columns.len() == 1 {
        columns
    } else if rows.len() <= columns.len() && (is_ladder(&rows) || !is_ladder(&columns)) {
        rows
    } else if is_ladder(&columns) {
        video
            .oddities
            .add(None, "the columns are taken for the levels, since their mean sizes form a ladder");
        columns
    } else if is_ladder(&rows) {
        rows
    } else {
        let cause = "neither the rows nor the columns rise in size as a video's levels do";
        return Err(Error::input(cause).at(path.display()));
    };
    with_sizes(video, levels, description).map_err(|error| error.at(path.display()))
}

/// Puts the levels in the order of their means, and says so if they came in another.
fn sort(levels: &mut [Vec<f64>], what: &str, oddities: &mut Oddities) {
    if !levels.iter().map(|values| mean(values)).is_sorted() {
        oddities.add(
            None,
            &format!("the {what} do not rise from level to level, and are put in the order of their means"),
        );
        levels.sort_by_cached_key(|values| (mean(values) * 1e6) as i128);
    }
}

fn with_sizes(mut video: Video, mut levels: Vec<Vec<f64>>, description: &Description) -> Result<Video> {
    if levels.len() > MOST_REPRESENTATIONS {
        return Err(Error::input(format!("over the limit of {MOST_REPRESENTATIONS} levels")));
    }
    video.segments = timing::shortest(levels.iter().map(|sizes| sizes.len() as u32), 0, &mut video.oddities);
    levels.iter_mut().for_each(|sizes| sizes.truncate(video.segments.unwrap_or(0) as usize));
    sort(&mut levels, "sizes", &mut video.oddities);
    let unit = description.given_unit(&SIZE);
    if unit.is_none() && levels.last().is_some_and(|top| mean(top) < SMALLEST_LIKELY) {
        video.oddities.add(
            None,
            "the sizes are read in bytes, but are small for video; `units.size` sets another unit",
        );
    }
    let bytes = |size: &f64| size_of_bits(8.0 * size * unit.unwrap_or(1.0)).map(Some);
    video.sizes = levels.iter().map(|sizes| sizes.iter().map(bytes).collect()).collect::<Result<_>>()?;
    Ok(video)
}

/// The 3 of `video_size_3` or of `size3.txt`.
fn level_number(path: &Path) -> Option<u64> {
    let name = folder::name(path);
    let stem = name.split('.').next()?.trim_end_matches("kbps").trim_end_matches(['k', 'p']);
    stem[stem.trim_end_matches(|c: char| c.is_ascii_digit()).len()..].parse().ok()
}

fn is_sizes(path: &Path) -> bool {
    let says_so = |path: &Path| folder::name(path).contains("size");
    level_number(path).is_some() && !is_scores(path) && (says_so(path) || path.parent().is_some_and(says_so))
}

/// A column of numbers from each file, in the order of the numbers in their names.
fn lists(
    mut paths: Vec<PathBuf>,
    description: &Description,
    are_sizes: bool,
    reading: &mut Reading,
) -> Result<Vec<Vec<f64>>> {
    paths.sort_by_cached_key(|path| level_number(path));
    if let Some(pair) = paths.windows(2).find(|pair| level_number(&pair[0]) == level_number(&pair[1])) {
        let (one, other) = (pair[0].display(), pair[1].display());
        return Err(Error::input(format!(
            "{one} and {other} are for the same level; name the folder of one video"
        )));
    }
    let (mut lists, mut count) = (Vec::new(), 0);
    for path in paths {
        let rows = rows(&path, &reading.text(&path, text::DESCRIPTION)?, description, are_sizes)?;
        count += rows.len() * rows[0].len();
        if rows.len() > 1 && rows[0].len() > 1 {
            return Err(Error::input("a level's file needs one number on each line").at(path.display()));
        } else if count > MOST_NUMBERS {
            return Err(Error::input(format!("over the limit of {MOST_NUMBERS} numbers")).at(path.display()));
        }
        lists.push(rows.concat());
        reading.files.push(path);
    }
    Ok(lists)
}

/// The video in a folder with a file of sizes for each level. `None` if the folder has no such files.
pub fn read_folder(path: &Path, description: &Description, reading: &mut Reading) -> Result<Option<Video>> {
    let (mut files, folders) = folder::entries(path)?;
    for below in folders.iter().filter(|below| is_scores(below) || folder::name(below).contains("size")) {
        files.extend(folder::entries(below)?.0);
    }
    let is_list = |path: &PathBuf| level_number(path).is_some() && folder::is_data(path);
    let (sizes, rest): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| is_sizes(path) && is_list(path));
    // Manifests and Sabre's movies may have such names too.
    let is_numbers = |path: &PathBuf| {
        Reading::default().text(path, text::DESCRIPTION).is_ok_and(|text| {
            sample(&text, description).is_some() && matches!(super::recognise(path, &text), Ok(None))
        })
    };
    if !sizes.iter().any(is_numbers) {
        return Ok(None);
    }
    let (scores, others): (Vec<_>, Vec<_>) =
        rest.into_iter().partition(|path| is_scores(path) && is_list(path));
    let levels = lists(sizes, description, true, reading)?;
    let mut video = with_sizes(Video::new("a list of sizes for each level"), levels, description)
        .map_err(|error| error.at(path.display()))?;
    if !scores.is_empty() {
        add_scores(&mut video, lists(scores, description, false, reading)?)
            .map_err(|error| error.at(path.display()))?;
    }
    reading.warnings.extend(folder::passed_over(path, &others, "no list of a level's sizes or scores"));
    Ok(Some(video))
}

/// Gives a video the scores in a folder with a file for each level, or in one file with a row for each.
pub fn read_scores(video: &mut Video, path: &Path, reading: &mut Reading) -> Result<()> {
    let description = Description::default();
    let levels = if path.is_dir() {
        let mut files = folder::entries(path)?.0;
        files.retain(|path| level_number(path).is_some() && !is_sizes(path) && folder::is_data(path));
        lists(files, &description, false, reading)?
    } else {
        reading.files.push(path.to_owned());
        let rows = rows(path, &reading.text(path, text::DESCRIPTION)?, &description, false)?;
        if rows[0].len() == 1 { vec![rows.concat()] } else { rows }
    };
    add_scores(video, levels).map_err(|error| error.at(path.display()))
}

fn add_scores(video: &mut Video, mut levels: Vec<Vec<f64>>) -> Result<()> {
    let wanted = video.sizes.len().max(video.bitrates.len());
    if levels.len() != wanted {
        return Err(Error::input(format!(
            "has scores for {} levels, but the video has {wanted}",
            levels.len()
        )));
    }
    sort(&mut levels, "scores", &mut video.oddities);
    video.scores = levels;
    Ok(())
}
