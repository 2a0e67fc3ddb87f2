//! What was odd in a file but readable. Each kind gives one warning, however often it comes.

use std::path::Path;

#[derive(Debug, Default)]
pub struct Oddities(Vec<Oddity>);

#[derive(Debug)]
struct Oddity {
    cause: String,
    first_line: Option<usize>,
    count: usize,
}

impl Oddities {
    /// `cause` says what was found and what was made of it, in the same words each time. Line 0 is none.
    pub fn add(&mut self, line: impl Into<Option<usize>>, cause: &str) {
        const MOST_KINDS: usize = 100;
        let cause = if self.0.len() < MOST_KINDS { cause } else { "further oddities are not listed" };
        let first_line = line.into().filter(|&line| line > 0);
        match self.0.iter_mut().find(|known| known.cause == cause) {
            Some(known) => known.count += 1,
            None => self.0.push(Oddity { cause: cause.to_owned(), first_line, count: 1 }),
        }
    }

    /// The causes alone, for a warning about many files.
    pub fn into_causes(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|oddity| oddity.cause)
    }

    pub fn into_warnings(self, path: &Path) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|Oddity { cause, first_line, count }| {
            let place = match (first_line, count) {
                (None, _) => String::new(),
                (Some(line), 1) => format!("line {line}: "),
                (Some(line), _) => format!("line {line} and {} more: ", count - 1),
            };
            format!("{}: {place}{cause}", path.display())
        })
    }
}
