//! Splitting text into rows of cells.

use std::cell::Cell;

use csv::{ReaderBuilder, StringRecord};

use crate::{Error, Result};

/// As a delimiter: each line is one cell, whatever it holds.
pub const WHOLE_LINE: u8 = b'\n';
/// As a delimiter: `::`, as in MovieLens. The byte itself never occurs in UTF-8.
pub const DOUBLE_COLON: u8 = 0xff;

enum Source<'a> {
    Csv(Box<csv::Reader<&'a [u8]>>),
    /// The text that is still to be read.
    Lines {
        rest: &'a str,
        delimiter: u8,
    },
}

pub struct Cursor<'a> {
    pub text: &'a str,
    source: Source<'a>,
    cells: StringRecord,
    /// Where in `text` the reading of the current row began.
    offset: usize,
    /// An offset, and its line.
    counted: Cell<(usize, usize)>,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        let source = if [b' ', WHOLE_LINE, DOUBLE_COLON].contains(&delimiter) {
            Source::Lines { rest: text, delimiter }
        } else {
            let mut builder = ReaderBuilder::new();
            builder.delimiter(delimiter).has_headers(false).flexible(true);
            Source::Csv(Box::new(builder.from_reader(text.as_bytes())))
        };
        Self { text, source, cells: StringRecord::new(), offset: 0, counted: Cell::new((0, 1)) }
    }

    /// Moves to the next row that has something in it.
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            match &mut self.source {
                Source::Csv(reader) => {
                    self.offset = reader.position().byte() as usize;
                    if !reader.read_record(&mut self.cells).map_err(Error::input)? {
                        return Ok(false);
                    }
                    // The reader passes over empty lines.
                    self.offset = self.text.len() - self.text[self.offset..].trim_start_matches('\n').len();
                }
                Source::Lines { rest: "", .. } => return Ok(false),
                Source::Lines { rest, delimiter } => {
                    self.offset = self.text.len() - rest.len();
                    let line;
                    (line, *rest) = rest.split_once('\n').unwrap_or((rest, ""));
                    self.cells.clear();
                    if *delimiter == b' ' {
                        self.cells.extend(line.split_whitespace());
                    } else if *delimiter == DOUBLE_COLON {
                        self.cells.extend(line.split("::"));
                    } else if !line.bytes().all(|byte| b",; \t".contains(&byte)) {
                        self.cells.push_field(line);
                    }
                }
            }
            if self.width() > 0 && !is_remark(&self.text[self.offset..]) {
                return Ok(true);
            }
        }
    }

    #[inline]
    pub fn cell(&self, index: usize) -> &str {
        let cell = self.cells.get(index).unwrap_or_default().trim();
        // A quote that follows a space is not taken for one by the CSV reader.
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
    }

    /// The number of cells up to the last one that is filled.
    #[inline]
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn line(&self) -> usize {
        let (from, line) = self.counted.get();
        let line = line + self.text[from..self.offset].matches('\n').count();
        self.counted.set((self.offset, line));
        line
    }

    pub fn cells(&self) -> Vec<String> {
        (0..self.width()).map(|at| self.cell(at).to_owned()).collect()
    }

    /// Such a quote would swallow the rest of the file into one cell.
    #[inline]
    pub fn has_open_quote(&self) -> bool {
        let Source::Csv(reader) = &self.source else { return false };
        self.cells.as_slice().contains('\n')
            && self.text[self.offset..reader.position().byte() as usize].matches('"').count() % 2 == 1
    }
}

#[inline]
pub fn is_remark(line: &str) -> bool {
    line.is_empty() || (line.starts_with('#') && !starts_with_formula_error(line))
}

/// What a spreadsheet writes for a formula that failed. Such a row must not vanish as a remark.
#[inline]
pub fn starts_with_formula_error(text: &str) -> bool {
    const ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    text.starts_with('#') && ERRORS.iter().any(|error| text.starts_with(error))
}

/// The text above its first line of over a megabyte, which is no row, and would be copied for each delimiter tried.
pub fn above_long_lines(text: &str) -> &str {
    const LONGEST: usize = 1_000_000;
    let mut end = 0;
    while let Some(window) = text.as_bytes().get(end..=end + LONGEST) {
        match window.iter().rposition(|&byte| byte == b'\n') {
            Some(last) => end += last + 1,
            None => return &text[..end],
        }
    }
    text
}
