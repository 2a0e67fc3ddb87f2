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

mod cursor;
mod description;
mod pick;
mod sample;

use std::{cell::OnceCell, fmt::Display, path::Path};

use self::cursor::{Cursor, above_long_lines, starts_with_formula_error};
pub use self::{
    cursor::{DOUBLE_COLON, WHOLE_LINE, is_remark},
    description::{Columns, Description, Role, Separator, Units},
    pick::Pick,
    sample::Sample,
};
use super::number;
use crate::{Error, Result};

/// The space stands for any run of white space.
const DELIMITERS: [u8; 6] = [b',', b';', b'\t', b'|', DOUBLE_COLON, b' '];
const LINES_ABOVE_HEADER: usize = 50;
const FIELDS: &str = "#Fields:";
const LONGEST_HEADER: usize = 100_000;

/// A column of one table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Column(pub usize);

/// A name without its case and punctuation.
pub fn letters(text: &str) -> impl Iterator<Item = char> {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// Whether a heading is one of the `|`-separated names.
pub fn is_named(heading: &str, names: &str) -> bool {
    names.split('|').any(|name| letters(name).eq(letters(heading)))
}

/// How a table's rows are cut, and what its columns are called.
#[derive(Debug, Clone)]
pub struct Layout {
    pub delimiter: u8,
    pub headings: Vec<String>,
    /// Whether the headings stand in the file.
    pub headed: bool,
    /// Whether rows may differ in their number of cells, as in a server's log.
    pub ragged: bool,
}

/// A table that is being read, row by row.
pub struct Table<'a> {
    path: &'a Path,
    /// The lines above the cursor's text.
    lines_above: usize,
    cursor: Cursor<'a>,
    layout: Layout,
    shown_mark: OnceCell<Option<char>>,
}

impl<'a> Table<'a> {
    /// Starts below the first line that names all the `required` columns. Each is a name, or
    /// several that mean the same, joined by `|`.
    pub fn new(path: &'a Path, text: &'a str, required: &[&str]) -> Result<Self> {
        Self::headed(path, text, required).next().ok_or_else(|| Self::no_header(path, text, required))
    }

    fn no_header(path: &Path, text: &str, required: &[impl AsRef<str>]) -> Error {
        let names: Vec<String> = required.iter().map(|names| names.as_ref().replace('|', "` or `")).collect();
        let first = text.lines().find(|line| !is_remark(line.trim()));
        let found =
            first.map_or("the file is empty".to_owned(), |line| format!("it starts with `{line:.80}`"));
        Error::input(format!("no header row names the columns `{}`; {found}", names.join("`, `")))
            .at(path.display())
    }

    /// The table below each line that could be such a header.
    pub fn headed(path: &'a Path, text: &'a str, required: &[&str]) -> impl Iterator<Item = Self> {
        Self::headed_where(path, text, DELIMITERS.to_vec(), move |headings| {
            required.iter().all(|names| headings.iter().any(|heading| is_named(heading, names)))
        })
    }

    /// The table below each line that one of the delimiters cuts into headings that `is_header` accepts.
    fn headed_where(
        path: &'a Path,
        text: &'a str,
        delimiters: Vec<u8>,
        is_header: impl Fn(&[String]) -> bool,
    ) -> impl Iterator<Item = Self> {
        let lines = text.split_inclusive('\n').take(LINES_ABOVE_HEADER).scan(text, |rest, line| {
            *rest = &rest[line.len()..];
            Some((line, *rest))
        });
        let short = (1..).zip(lines).filter(|(_, (line, _))| line.len() <= LONGEST_HEADER);
        short.filter_map(move |(number, (line, rest))| {
            // A W3C log parts its headings with spaces, even where tabs part its cells.
            let fields = line.get(..FIELDS.len()).filter(|start| start.eq_ignore_ascii_case(FIELDS));
            let fields = fields.map(|start| &line[start.len()..]);
            delimiters.iter().find_map(|&delimiter| {
                let mut header = match fields {
                    Some(fields) if delimiter == b'\t' => Cursor::new(fields, b' '),
                    Some(fields) => Cursor::new(fields.trim_start_matches([',', ';']), delimiter),
                    // Programs often write the header as a remark.
                    None => Cursor::new(line.trim_start_matches('#'), delimiter),
                };
                header.advance().ok()?;
                let headings = header.cells();
                let layout = is_header(&headings).then_some(Layout {
                    delimiter,
                    headings,
                    headed: true,
                    ragged: false,
                })?;
                Some(Self::resume(path, rest, layout, number)).filter(|table| table.fits_header(line))
            })
        })
    }

    /// The rows in a piece of a file that begins below so many lines.
    pub fn resume(path: &'a Path, text: &'a str, layout: Layout, lines_above: usize) -> Self {
        let cursor = Cursor::new(text, layout.delimiter);
        Self { path, lines_above, cursor, layout, shown_mark: OnceCell::new() }
    }

    /// A title or a remark may hold a column's name among its words, so such a line is a header
    /// only if the row below it is as wide.
    fn fits_header(&self, line: &str) -> bool {
        if self.layout.delimiter != b' ' && !is_remark(line) {
            return true;
        }
        let mut below = Cursor::new(self.cursor.text, self.layout.delimiter);
        below.advance() == Ok(true) && below.width() == self.layout.headings.len()
    }

    /// Reads a table that has no header. `name_columns` gets the first row's cells and gives the
    /// columns their names, or gives up.
    pub fn without_header(
        path: &'a Path,
        text: &'a str,
        name_columns: impl Fn(&[&str]) -> Option<Vec<&'static str>>,
    ) -> Option<Self> {
        let first_row = |delimiter| {
            let mut cursor = Cursor::new(above_long_lines(text), delimiter);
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
        Some(Self::resume(path, text, Layout { delimiter, headings, headed: false, ragged: false }, 0))
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn heading(&self, column: Column) -> &str {
        &self.layout.headings[column.0]
    }

    /// The lines above the first row, and the text from there on.
    pub fn body(&self) -> (usize, &'a str) {
        (self.lines_above, self.cursor.text)
    }

    /// The columns with one of the `|`-separated names.
    pub fn all(&self, names: &str) -> impl Iterator<Item = Column> {
        self.columns().filter(move |&column| is_named(self.heading(column), names))
    }

    pub fn columns(&self) -> impl Iterator<Item = Column> + use<> {
        (0..self.layout.headings.len()).map(Column)
    }

    /// The column with one of those names, if there is one.
    pub fn find(&self, names: &str) -> Result<Option<Column>> {
        self.only(self.all(names))
    }

    /// The one column among those found. Two are an error.
    fn only(&self, mut found: impl Iterator<Item = Column>) -> Result<Option<Column>> {
        match (found.next(), found.next()) {
            (Some(one), Some(other)) => Err(self.header_error(format!(
                "columns `{}` and `{}` mean the same; keep one",
                self.heading(one),
                self.heading(other)
            ))),
            (only, _) => Ok(only),
        }
    }

    /// The column with one of the `|`-separated names.
    pub fn column(&self, names: &str) -> Result<Column> {
        let missing = || self.header_error(format!("no column is named `{}`", names.replace('|', "` or `")));
        self.find(names)?.ok_or_else(missing)
    }

    pub fn header_error(&self, cause: impl Display) -> Error {
        Error::input(cause).at(format!("{}: line {}", self.path.display(), self.lines_above.max(1)))
    }

    /// The next row. A header that comes again, as in files joined end to end, is passed over.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        while self.cursor.advance().map_err(|error| error.at(self.path.display()))? {
            let Layout { delimiter, headings, headed, ragged } = &self.layout;
            if *headed && headings.iter().enumerate().all(|(at, heading)| self.cursor.cell(at) == heading) {
                continue;
            }
            let (row, width, expected) = (Row(self), self.cursor.width(), headings.len());
            if !ragged && (width > expected || (*delimiter == b' ' && width < expected)) {
                return Err(row.error(format!("the row has {width} cells, but there are {expected} columns")));
            }
            if self.cursor.has_open_quote() {
                return Err(row.error("a quote is opened and never closed"));
            }
            return Ok(Some(Row(self)));
        }
        Ok(None)
    }

    /// The decimal mark of the cells that have one reading, if they agree.
    pub fn shown_mark(&self) -> Option<char> {
        *self.shown_mark.get_or_init(|| {
            let (mut cursor, mut marks) = (Cursor::new(self.cursor.text, self.layout.delimiter), Vec::new());
            while cursor.advance() == Ok(true) && marks.len() < 2 {
                marks.extend((0..cursor.width()).filter_map(|at| number::decimal_mark(cursor.cell(at))));
                marks.dedup();
            }
            marks.first().copied().filter(|_| marks.len() == 1)
        })
    }
}

/// One row of a table. Its errors name the file, the line and the column.
pub struct Row<'a>(&'a Table<'a>);

impl<'a> Row<'a> {
    /// The cell's text, trimmed. An empty cell is an error.
    #[inline]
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
    #[inline]
    pub fn whole(&self, column: Column) -> Result<u64> {
        number::whole(self.text(column)?).map_err(|error| self.cell_error(column, error))
    }

    /// A finite number. Semicolons between the cells are the sign of decimal commas, unless other cells show
    /// a decimal point.
    pub fn real(&self, column: Column) -> Result<f64> {
        let (text, usual_mark) =
            (self.text(column)?, if self.0.layout.delimiter == b';' { ',' } else { '.' });
        number::real(text, Some(usual_mark))
            .or_else(|_| number::real(text, self.0.shown_mark()))
            .map_err(|error| self.cell_error(column, error))
    }

    /// The cell's text, trimmed, even if it is empty.
    #[inline]
    pub fn cell(&self, column: Column) -> &'a str {
        self.0.cursor.cell(column.0)
    }

    pub fn table(&self) -> &'a Table<'a> {
        self.0
    }

    pub fn line(&self) -> usize {
        self.0.lines_above + self.0.cursor.line()
    }

    /// An error about one cell.
    pub fn cell_error(&self, column: Column, cause: impl Display) -> Error {
        self.error(format!("column `{}`: {cause}", self.0.heading(column)))
    }

    /// An error about the row.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::input(cause).at(format!("{}: line {}", self.0.path.display(), self.line()))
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
    fn other_cells_settle_which_mark_is_the_decimal_one() {
        assert_eq!(read("video;rate\n1;1.234\n2;0.5\n"), Ok(vec![(1, 1.234), (2, 0.5)]));
        assert!(read("video;rate\n1;1.234\n2;0,5\n").is_err());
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
