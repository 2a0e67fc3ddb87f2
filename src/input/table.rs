//! The one reader of tables: CSV as people and spreadsheets save it, or columns set off by spaces.
//!
//! Columns are found by name, in any order and letter case. Titles above the header, blank rows
//! and lines that start with `#` are passed over.
//!
//! ```text
//! let text = text::read(path, text::BULK)?;
//! let mut table = Table::new(path, &text, &["video", "bytes|size"])?;
//! let (bytes, segment) = (table.column("bytes|size")?, table.find("segment")?);
//! while let Some(row) = table.next_row()? { row.whole(bytes)?; }
//! ```

use std::{fmt::Display, path::Path};

use csv::{ReaderBuilder, StringRecord};

use super::number;
use crate::{Error, Result};

/// The space stands for any run of white space.
const DELIMITERS: [u8; 5] = *b",;\t| ";
const LINES_ABOVE_HEADER: usize = 50;

/// A column of one table.
#[derive(Debug, Clone, Copy)]
pub struct Column(usize);

enum Source<'a> {
    Csv(Box<csv::Reader<&'a [u8]>>),
    /// The text that is still to be read.
    Spaced(&'a str),
}

/// Splits text into rows of cells.
struct Cursor<'a> {
    text: &'a str,
    source: Source<'a>,
    cells: StringRecord,
    /// Where in `text` the reading of the current row began.
    offset: usize,
}

impl<'a> Cursor<'a> {
    fn new(text: &'a str, delimiter: u8) -> Self {
        let source = if delimiter == b' ' {
            Source::Spaced(text)
        } else {
            let mut builder = ReaderBuilder::new();
            builder.delimiter(delimiter).has_headers(false).flexible(true);
            Source::Csv(Box::new(builder.from_reader(text.as_bytes())))
        };
        Self { text, source, cells: StringRecord::new(), offset: 0 }
    }

    /// Moves to the next row that has something in it.
    fn advance(&mut self) -> Result<bool> {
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
                Source::Spaced("") => return Ok(false),
                Source::Spaced(rest) => {
                    self.offset = self.text.len() - rest.len();
                    let line;
                    (line, *rest) = rest.split_once('\n').unwrap_or((rest, ""));
                    self.cells.clear();
                    self.cells.extend(line.split_whitespace());
                }
            }
            if self.width() > 0 && !is_remark(&self.text[self.offset..]) {
                return Ok(true);
            }
        }
    }

    fn cell(&self, index: usize) -> &str {
        let cell = self.cells.get(index).unwrap_or_default().trim();
        // A quote that follows a space is not taken for one by the CSV reader.
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
    }

    /// The number of cells up to the last one that is filled.
    fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&index| !self.cell(index).is_empty()).map_or(0, |last| last + 1)
    }

    fn line(&self) -> usize {
        1 + self.text[..self.offset].matches('\n').count()
    }
}

fn is_remark(line: &str) -> bool {
    line.is_empty() || (line.starts_with('#') && !starts_with_formula_error(line))
}

/// What a spreadsheet writes for a formula that failed. Such a row must not vanish as a remark.
fn starts_with_formula_error(text: &str) -> bool {
    const ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    text.starts_with('#') && ERRORS.iter().any(|error| text.starts_with(error))
}

/// Whether a heading is one of the `|`-separated names. Case and punctuation do not count.
fn is_named(heading: &str, names: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    names.split('|').any(|name| letters(name).eq(letters(heading)))
}

/// A table that is being read, row by row.
pub struct Table<'a> {
    path: &'a Path,
    /// The lines above the cursor's text.
    lines_above: usize,
    cursor: Cursor<'a>,
    delimiter: u8,
    headings: Vec<String>,
}

impl<'a> Table<'a> {
    /// Starts below the first line that names all the `required` columns. Each is a name, or
    /// several that mean the same, joined by `|`.
    pub fn new(path: &'a Path, text: &'a str, required: &[&str]) -> Result<Self> {
        let mut rest = text;
        for (index, line) in text.split_inclusive('\n').take(LINES_ABOVE_HEADER).enumerate() {
            rest = &rest[line.len()..];
            for delimiter in DELIMITERS {
                // Programs often write the header as a remark.
                let mut header = Cursor::new(line.trim_start_matches('#'), delimiter);
                header.advance()?;
                let headings: Vec<String> =
                    (0..header.width()).map(|at| header.cell(at).to_owned()).collect();
                let cursor = Cursor::new(rest, delimiter);
                let table = Self { path, lines_above: index + 1, cursor, delimiter, headings };
                if required.iter().all(|names| table.headings.iter().any(|heading| is_named(heading, names)))
                    && table.fits_header(line)?
                {
                    return Ok(table);
                }
            }
        }
        let names: Vec<String> = required.iter().map(|names| names.replace('|', "` or `")).collect();
        let first = text.lines().find(|line| !is_remark(line.trim()));
        let found =
            first.map_or("the file is empty".to_owned(), |line| format!("it starts with `{line:.80}`"));
        Err(Error::input(format!("no header row names the columns `{}`; {found}", names.join("`, `")))
            .at(path.display()))
    }

    /// A title or a remark may hold a column's name among its words, so such a line is a header
    /// only if the row below it is as wide.
    fn fits_header(&self, line: &str) -> Result<bool> {
        if self.delimiter != b' ' && !is_remark(line) {
            return Ok(true);
        }
        let mut below = Cursor::new(self.cursor.text, self.delimiter);
        Ok(below.advance()? && below.width() == self.headings.len())
    }

    /// Reads a table that has no header. `name_columns` gets the first row's cells and gives the
    /// columns their names, or gives up.
    pub fn without_header(
        path: &'a Path,
        text: &'a str,
        name_columns: impl Fn(&[&str]) -> Option<Vec<&'static str>>,
    ) -> Option<Self> {
        let first_row = |delimiter| {
            let mut cursor = Cursor::new(text, delimiter);
            cursor.advance().ok()?.then_some((delimiter, cursor))
        };
        // Spaces come before tabs, since lines set off by white space often mix the two.
        let cuts: Vec<_> = (*b",; \t|").into_iter().filter_map(first_row).collect();
        let one_column = cuts.iter().all(|(_, first)| first.width() == 1);
        let mut candidates = cuts.iter().filter(|(_, first)| one_column || first.width() > 1);
        let (delimiter, names) = candidates.find_map(|(delimiter, first)| {
            let cells: Vec<&str> = (0..first.width()).map(|at| first.cell(at)).collect();
            Some((*delimiter, name_columns(&cells)?))
        })?;
        let headings = names.into_iter().map(str::to_owned).collect();
        Some(Self { path, lines_above: 0, cursor: Cursor::new(text, delimiter), delimiter, headings })
    }

    /// The column with one of the `|`-separated names, if there is one.
    pub fn find(&self, names: &str) -> Result<Option<Column>> {
        let mut found = self.headings.iter().enumerate().filter(|(_, heading)| is_named(heading, names));
        match (found.next(), found.next()) {
            (Some((_, one)), Some((_, other))) => {
                Err(self.header_error(format!("columns `{one}` and `{other}` mean the same; keep one")))
            }
            (only, _) => Ok(only.map(|(index, _)| Column(index))),
        }
    }

    /// The column with one of the `|`-separated names.
    pub fn column(&self, names: &str) -> Result<Column> {
        let missing = || self.header_error(format!("no column is named `{}`", names.replace('|', "` or `")));
        self.find(names)?.ok_or_else(missing)
    }

    fn header_error(&self, cause: String) -> Error {
        Error::input(cause).at(format!("{}: line {}", self.path.display(), self.lines_above.max(1)))
    }

    /// The next row. A header that comes again, as in files joined end to end, is passed over.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        while self.cursor.advance().map_err(|error| error.at(self.path.display()))? {
            if self.headings.iter().enumerate().all(|(at, heading)| self.cursor.cell(at) == heading) {
                continue;
            }
            let (row, width, expected) = (Row(self), self.cursor.width(), self.headings.len());
            if width > expected || (self.delimiter == b' ' && width < expected) {
                return Err(row.error(format!("the row has {width} cells, but there are {expected} columns")));
            }
            if self.delimiter != b' ' && self.cursor.cells.as_slice().contains('\n') && row.has_open_quote() {
                return Err(row.error("a quote is opened and never closed"));
            }
            return Ok(Some(Row(self)));
        }
        Ok(None)
    }
}

/// One row of a table. Its errors name the file, the line and the column.
pub struct Row<'a>(&'a Table<'a>);

impl<'a> Row<'a> {
    /// The cell's text, trimmed. An empty cell is an error.
    pub fn text(&self, column: Column) -> Result<&'a str> {
        match self.0.cursor.cell(column.0) {
            "" => Err(self.cell_error(column, "the cell is empty")),
            text if starts_with_formula_error(text) => {
                Err(self.cell_error(column, format!("`{text}` is a spreadsheet's error, not a value")))
            }
            text => Ok(text),
        }
    }

    /// A whole number from 0 up.
    pub fn whole(&self, column: Column) -> Result<u64> {
        number::whole(self.text(column)?).map_err(|error| self.cell_error(column, error))
    }

    /// A finite number. Semicolons between the cells are the sign of decimal commas.
    pub fn real(&self, column: Column) -> Result<f64> {
        let usual_mark = if self.0.delimiter == b';' { ',' } else { '.' };
        number::real(self.text(column)?, Some(usual_mark)).map_err(|error| self.cell_error(column, error))
    }

    /// An error about one cell.
    pub fn cell_error(&self, column: Column, cause: impl Display) -> Error {
        self.error(format!("column `{}`: {cause}", self.0.headings[column.0]))
    }

    /// An error about the row.
    pub fn error(&self, cause: impl Display) -> Error {
        let line = self.0.lines_above + self.0.cursor.line();
        Error::input(cause).at(format!("{}: line {line}", self.0.path.display()))
    }

    /// Such a quote would swallow the rest of the file into one cell.
    fn has_open_quote(&self) -> bool {
        let Cursor { text, source: Source::Csv(reader), offset, .. } = &self.0.cursor else { return false };
        text[*offset..reader.position().byte() as usize].matches('"').count() % 2 == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<(u64, f64)>> {
        let mut table = Table::new(Path::new("d.csv"), text, &["video", "rate|requests"])?;
        let (video, rate) = (table.column("video")?, table.column("rate|requests")?);
        let mut rows = Vec::new();
        while let Some(row) = table.next_row()? {
            rows.push((row.whole(video)?, row.real(rate)?));
        }
        Ok(rows)
    }

    #[test]
    fn every_dialect_gives_the_same_rows() {
        for text in [
            "video,rate\n1,2.5\n2,3\n",
            "Demand: rate by video\n\nRATE;Note;Video\n2,5;\"a;\nb\";1\n;;\n3;;2",
            "sep=;\nvideo;requests;\n1;2,5;\nvideo;requests;\n2;3;\n",
            "video\trate\n1\t2.5\n# a remark\n2\t3\n",
            "# video  rate\n 1   2.5\n\n2\t3\n",
            "\"video\", \"rate\"\n1, \"2.5\"\n2.0, 3\n",
        ] {
            assert_eq!(read(text), Ok(vec![(1, 2.5), (2, 3.0)]), "{text}");
        }
    }

    #[test]
    fn an_error_names_the_file_the_line_and_the_column() {
        for (text, expected) in [
            ("title\nvideo,rate\n1,2\n\n# note\n2,fast\n", "d.csv: line 6: column `rate`: `fast` is not a"),
            ("video rate\n1 2\n\n2\n", "d.csv: line 4: the row has 1 cells"),
            ("video,rate\n1,2,5\n", "line 2: the row has 3 cells"),
            ("video,rate\n,2\n", "line 2: column `video`: the cell is empty"),
            ("video,rate,note\n1,2,\"oops\n2,3,\n", "line 2: a quote is opened"),
            ("video,rate\n#N/A,2\n", "line 2: column `video`: `#N/A` is a spreadsheet's error"),
            ("video;rate\n1;1.234\n", "thousands"),
            ("video,rate,requests\n", "mean the same"),
            ("film,rate\n1,2\n", "`video`, `rate` or `requests`; it starts with `film,rate`"),
            ("", "empty"),
        ] {
            let error = read(text).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
