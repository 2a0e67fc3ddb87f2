//! What the formats with one node or link on a line share.

use crate::{Result, input::number};

/// Calls `visit` with the number and the fields of each line that has any. Fields are set off by white
/// space, or by semicolons, where one may be empty. A field that starts with `#` or `//` ends the line.
pub fn each(text: &str, mut visit: impl FnMut(usize, &[&str]) -> Result<()>) -> Result<()> {
    for (number, line) in (1..).zip(text.lines()) {
        let fields = fields(line);
        if !fields.is_empty() {
            visit(number, &fields).map_err(|error| error.at(format!("line {number}")))?;
        }
    }
    Ok(())
}

pub fn fields(line: &str) -> Vec<&str> {
    const MOST_FIELDS: usize = 100_000;
    let starts_field =
        |at: usize| line[..at].chars().next_back().is_none_or(|c| c == ';' || c.is_whitespace());
    let remark = |mark: &str| line.match_indices(mark).map(|(at, _)| at).find(|&at| starts_field(at));
    let line = &line[..remark("#").into_iter().chain(remark("//")).min().unwrap_or(line.len())];
    let line = line.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
    if line.contains(';') {
        line.split(';').map(|field| field.trim().trim_matches('"')).take(MOST_FIELDS).collect()
    } else {
        line.split_whitespace().take(MOST_FIELDS).collect()
    }
}

pub fn real(field: &str) -> Result<f64> {
    number::real(field, Some('.'))
}

/// Two fields as a place to draw a node, if both are numbers.
pub fn position(x: Option<&&str>, y: Option<&&str>) -> Option<(f64, f64)> {
    real(x?).ok().zip(real(y?).ok())
}
