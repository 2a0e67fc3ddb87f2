//! Request traces: a table with an `id` column, lines of `time id size`, or one id on each line.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::{table::Table, text};
use crate::{Error, Result, cache::replay::Trace};

const ID: &str = "id|key|object|object_id|obj_id|item|content|content_id|name|url";
const SIZE: &str = "size|bytes|size_bytes|object_size|obj_size";

/// Reads the requests in the order of the file. Without `with_sizes`, each has size 1.
pub fn read(path: &Path, with_sizes: bool) -> Result<Trace> {
    parse(path, &text::read(path, text::BULK)?, with_sizes)
}

fn parse(path: &Path, text: &str, with_sizes: bool) -> Result<Trace> {
    let bare = Table::without_header(path, text, name_columns);
    let mut table = match (Table::new(path, text, &[ID]), bare) {
        (Ok(table), _) | (_, Some(table)) => table,
        (Err(error), None) => {
            return Err(Error::input(format!(
                "{error}; without a header, each line is `time id size` or an id"
            )));
        }
    };
    let id = table.column(ID)?;
    let size = if with_sizes { Some(table.column(SIZE)?) } else { table.find(SIZE)? };
    let mut numbering = Numbering::default();
    while let Some(row) = table.next_row()? {
        // Sizes are read even when unused: a line of totals or a broken one must not count as a request.
        let size = size.map(|size| row.whole(size)).transpose()?;
        numbering.push(row.text(id)?, size.filter(|_| with_sizes).unwrap_or(1));
    }
    let trace = numbering.finish();
    if trace.requests() == 0 {
        return Err(Error::input("the trace has no requests").at(path.display()));
    }
    Ok(trace)
}

fn name_columns(first_row: &[&str]) -> Option<Vec<&'static str>> {
    let is_numeric = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit());
    match first_row {
        // A word alone is more likely a heading that we do not know than a request.
        [id] if !id.chars().all(|c| c.is_alphabetic() || c == '_') || id.len() == 1 => Some(vec!["id"]),
        [time, _, size] if is_numeric(time) && is_numeric(size) => Some(vec!["time", "id", "size"]),
        _ => None,
    }
}

/// Numbers the distinct ids from 0. Two ids are the same if their text is.
#[derive(Default)]
struct Numbering {
    trace: Trace,
    /// An id's code is the id itself if that is a plain number, as in most traces, and else is in here.
    codes: FxHashMap<Box<str>, u64>,
    numbers: FxHashMap<u64, u32>,
    /// Codes and sizes. Looking up many in a row lets the processor wait for their memory at once.
    waiting: Vec<(u64, u64)>,
}

impl Numbering {
    const BATCH: usize = 1024;
    const FIRST_TEXT: u64 = 1 << 63;

    fn push(&mut self, id: &str, size: u64) {
        let next = Self::FIRST_TEXT + self.codes.len() as u64;
        let code = match id.parse() {
            Ok(number) if number < Self::FIRST_TEXT && !id.starts_with(['0', '+']) => number,
            _ => self.codes.get(id).copied().unwrap_or_else(|| *self.codes.entry(id.into()).or_insert(next)),
        };
        self.waiting.push((code, size));
        if self.waiting.len() == Self::BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let known: Vec<Option<u32>> =
            self.waiting.iter().map(|(code, _)| self.numbers.get(code).copied()).collect();
        for ((code, size), known) in self.waiting.drain(..).zip(known) {
            let next = self.numbers.len() as u32;
            self.trace.push(known.unwrap_or_else(|| *self.numbers.entry(code).or_insert(next)), size);
        }
    }

    fn finish(mut self) -> Trace {
        self.flush();
        self.trace
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trace(requests: &[(u32, u64)]) -> Trace {
        let mut trace = Trace::default();
        requests.iter().for_each(|&(object, size)| trace.push(object, size));
        trace
    }

    #[test]
    fn every_form_gives_the_same_requests() {
        for text in [
            "1 7 100\n2 9 50\n3 7 100\n",
            "# from the edge\n0.5\t/a\t100\n0.7  /b  50\n\n0.9 /a 100",
            "1,7,100\n2,07,50\n3,7,100\n",
            "time id size\n1 7 100\n2 9 50\n3 7 100\n",
            "Requests by id\nSize;Object ID\n100;a b\n50;a c\n100;a b\n",
            "# time,obj_id,obj_size\n1,7,100\n2,9,50\n3,7,100\n",
        ] {
            assert_eq!(
                parse(Path::new("t"), text, true),
                Ok(trace(&[(0, 100), (1, 50), (0, 100)])),
                "{text}"
            );
        }
        for text in ["7\n9\n7\n", "key\n/a\n/b\n/a\n", "1 7 100\n2 9 50\n3 7 100\n"] {
            assert_eq!(parse(Path::new("t"), text, false), Ok(trace(&[(0, 1), (1, 1), (0, 1)])), "{text}");
        }
    }

    #[test]
    fn a_trace_that_cannot_be_read_one_way_is_refused() {
        for (text, expected) in [
            ("1 7\n2 9\n", "`time id size`"),
            ("when,what,big\n1,2,3\n", "no header row"),
            ("1 7 100\n2 9\n", "line 2"),
            ("1 7 100\n2 9 -5\n", "line 2: column `size`"),
            ("id\n7\n", "no column is named `size`"),
            ("id,size\n", "no requests"),
        ] {
            let error = parse(Path::new("t"), text, true).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::input::testing::seeded())]

        #[test]
        fn a_mangled_trace_is_refused_or_has_at_most_a_request_a_line(text in crate::input::testing::mangled(&["0 1 50\n1 2 60\n2 1 50\n", "id,size\na,5\nb,6\n"])) {
            match parse(Path::new("t"), &text, true) {
                Ok(trace) => proptest::prop_assert!((1..=text.lines().count()).contains(&(trace.requests() as usize))),
                Err(error) => proptest::prop_assert!(error.is_bad_input()),
            }
        }
    }
}
