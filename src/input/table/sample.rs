//! The first rows of a table whose headings we do not know, and what they show of its layout.

use std::path::Path;

use super::{Cursor, DOUBLE_COLON, Layout, Table, WHOLE_LINE, above_long_lines};
use crate::input::number::is_number;

const ROWS: usize = 200;

pub struct Sample {
    pub delimiter: u8,
    /// Each with its line.
    pub rows: Vec<(usize, Vec<String>)>,
}

impl Sample {
    pub fn cut_at(text: &str, delimiter: u8) -> Self {
        let (mut cursor, mut rows) = (Cursor::new(above_long_lines(text), delimiter), Vec::new());
        while rows.len() < ROWS && cursor.advance() == Ok(true) {
            rows.push((cursor.line(), cursor.cells()));
        }
        Self { delimiter, rows }
    }

    /// Cut at the delimiter that gives most rows one width, of `least` cells or more, or else at the one that
    /// gives most rows that many. `None` if none gives the greater part two cells.
    pub fn of(text: &str, least: usize) -> Option<Self> {
        let fit = |sample: &Self| {
            let wide = sample.rows.iter().filter(|(_, cells)| cells.len() >= least.max(2)).count();
            let (width, even) = sample.usual_width();
            (2 * wide > sample.rows.len()).then_some((if width >= least.max(2) { even } else { 0 }, wide))
        };
        // Of equals the last counts: a cell often holds a space, and seldom a tab.
        let samples = b" |,;\t".iter().map(|&delimiter| Self::cut_at(text, delimiter));
        // A single `::` on a line is more likely part of an IPv6 address or of a class's name.
        let colons = Some(Self::cut_at(text, DOUBLE_COLON)).filter(|sample| sample.usual_width().0 > 2);
        colons
            .into_iter()
            .chain(samples)
            .filter_map(|sample| Some((fit(&sample)?, sample)))
            .max_by_key(|(fit, _)| *fit)
            .map(|best| best.1)
    }

    /// The commonest number of cells, and how many rows have it.
    pub fn usual_width(&self) -> (usize, usize) {
        let widths = || self.rows.iter().map(|(_, cells)| cells.len());
        let counted = widths().map(|width| (widths().filter(|&other| other == width).count(), width));
        counted.max().map_or((0, 0), |(count, width)| (width, count))
    }

    /// The table, with its columns called by their numbers. Narrow rows on top are titles. The next is a header
    /// if it has a word where the rows below have numbers, unless `header` says otherwise.
    pub fn numbered<'a>(
        &self,
        path: &'a Path,
        text: &'a str,
        least: usize,
        header: Option<bool>,
    ) -> Table<'a> {
        let titles = self.rows.iter().take_while(|(_, cells)| cells.len() < least.min(self.usual_width().0));
        let rows = &self.rows[titles.count()..];
        let (line, first) = rows.first().cloned().unwrap_or((1, Vec::new()));
        let is_heading = |(at, cell): (usize, &String)| {
            let below = || rows[1..].iter().map(|(_, cells)| cells.get(at).map_or("", String::as_str));
            cell.contains(char::is_alphabetic) && !is_number(cell) && rows.len() > 1 && below().all(is_number)
        };
        let headed = header.unwrap_or_else(|| {
            !first.iter().any(|cell| is_number(cell)) && first.iter().enumerate().any(is_heading)
        });
        let width = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
        let headings = if headed { first } else { (1..=width).map(|number| number.to_string()).collect() };
        let even = rows.iter().all(|(_, cells)| cells.len() == width);
        let ragged = self.delimiter == b' ' && !headed && !even;
        Self::below(
            path,
            text,
            Layout { delimiter: self.delimiter, headings, headed, ragged },
            line - usize::from(!headed),
        )
    }

    /// The table whose data start at this one of the `rows`. The row above is its header if it is as wide, unless
    /// `header` says otherwise.
    pub fn starting_at<'a>(
        &self,
        path: &'a Path,
        text: &'a str,
        row: usize,
        header: Option<bool>,
    ) -> Table<'a> {
        let row = if header == Some(true) && row == 0 && self.rows.len() > 1 { 1 } else { row };
        let (line, cells) = &self.rows[row];
        let above =
            self.rows[..row].last().filter(|above| above.1.len() == cells.len() && header != Some(false));
        let numbers = || (1..=cells.len()).map(|number| number.to_string()).collect();
        let headings = above.map_or_else(numbers, |above| above.1.clone());
        let layout = Layout { delimiter: self.delimiter, headings, headed: above.is_some(), ragged: false };
        Self::below(path, text, layout, line - 1)
    }

    /// The table that begins below so many lines of the text.
    pub fn below<'a>(path: &'a Path, text: &'a str, layout: Layout, lines: usize) -> Table<'a> {
        let start: usize = text.split_inclusive('\n').take(lines).map(str::len).sum();
        Table::resume(path, &text[start..], layout, lines)
    }

    /// Each line as one cell.
    pub fn lines(text: &str) -> Self {
        Self::cut_at(text, WHOLE_LINE)
    }
}
