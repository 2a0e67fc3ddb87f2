//! What the formats with one node or link on a line share.

use crate::{Result, input::number};

const MOST_FIELDS: usize = 100_000;
/// What a format is recognised by.
const FIRST_LINES: usize = 2000;

/// Calls `visit` with the number and the [`fields`] of each line that has any.
pub fn each(text: &str, visit: impl FnMut(usize, &[&str]) -> Result<()>) -> Result<()> {
    each_cut(text, ' ', visit)
}

/// The same, with each line's [`cells`].
pub fn each_cut(
    text: &str,
    delimiter: char,
    mut visit: impl FnMut(usize, &[&str]) -> Result<()>,
) -> Result<()> {
    for (number, line) in (1..).zip(text.lines()) {
        let cells = cells(line, delimiter);
        if !cells.is_empty() {
            visit(number, &cells).map_err(|error| error.at(format!("line {number}")))?;
        }
    }
    Ok(())
}

/// The lines that have something in them, without their remarks.
pub fn filled(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(uncommented).filter(is_filled)
}

/// The first of those, each cut short, since a whole file may be one line.
pub fn first(text: &str) -> impl Iterator<Item = &str> {
    const LONGEST: usize = 10_000;
    let lines =
        text.lines().map(|line| (LONGEST..LONGEST + 4).find_map(|end| line.get(..end)).unwrap_or(line));
    lines.map(uncommented).filter(is_filled).take(FIRST_LINES)
}

fn is_filled(line: &&str) -> bool {
    !line.trim_matches(',').is_empty()
}

/// A field that starts with `#` or `//` ends the line.
pub fn uncommented(line: &str) -> &str {
    let starts_field =
        |at: usize| line[..at].chars().next_back().is_none_or(|c| c == ';' || c.is_whitespace());
    let starts_remark = |at: usize| line[at..].starts_with('#') || line[at..].starts_with("//");
    let mut marks = line.bytes().enumerate().filter(|(_, byte)| b"#/".contains(byte)).map(|(at, _)| at);
    let end = marks.find(|&at| starts_remark(at) && starts_field(at)).unwrap_or(line.len());
    line[..end].trim_end_matches(|c: char| c == ';' || c.is_whitespace()).trim_start()
}

/// Fields are set off by white space, or by semicolons, where one may be empty.
pub fn fields(line: &str) -> Vec<&str> {
    cells(line, ' ')
}

/// What a delimiter sets off, up to the last that is filled. The space stands for what sets off [`fields`].
pub fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let line = uncommented(line);
    if delimiter == ' ' && !line.contains(';') {
        return line.split_whitespace().take(MOST_FIELDS).collect();
    }
    let cut = line.split(if delimiter == ' ' { ';' } else { delimiter });
    let mut cells: Vec<&str> = cut.map(|cell| cell.trim().trim_matches('"')).take(MOST_FIELDS).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

pub fn real(field: &str) -> Result<f64> {
    number::real(field, Some('.'))
}

/// Two fields as a place to draw a node, if both are numbers.
pub fn position(x: Option<&&str>, y: Option<&&str>) -> Option<(f64, f64)> {
    real(x?).ok().zip(real(y?).ok())
}
