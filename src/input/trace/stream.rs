//! Reading a trace from its first byte to its last, in whichever form it is.

use std::{io::Read, path::Path};

use rustc_hash::FxHashSet;

use super::{is_oracle_general, oracle, pieces, records, rows};
use crate::{
    Error, Result,
    cache::replay::Request,
    input::{
        encoding::Encoding,
        oddities::Oddities,
        packed,
        reading::in_file,
        table::{Pick, Separator},
        text::unreadable,
    },
    model::Bytes,
};

/// For a trace that does not show its form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Form {
    /// A table whose first row is a header
    Header,
    /// A table without a header
    NoHeader,
    /// Each whole line is an id
    Lines,
    /// libCacheSim's records of 24 bytes
    #[value(alias = "oracleGeneral")]
    OracleGeneral,
}

#[derive(Debug, Default)]
pub struct Options {
    pub form: Option<Form>,
    /// The columns that together name an object.
    pub id: Vec<Pick>,
    /// The columns that add up to its size.
    pub size: Vec<Pick>,
    /// Only the rows with this text in this column are requests.
    pub only: Option<(Pick, String)>,
    pub separator: Option<Separator>,
    /// Without them, each request has size 1.
    pub with_sizes: bool,
    pub encoding: Option<&'static Encoding>,
    pub max_unpacked: Option<Bytes>,
}

pub type Visit<'a> = dyn FnMut(&[Request]) -> Result<()> + 'a;

/// Hands over the requests in the order of the file, a batch at a time, and returns the warnings. `path` is for
/// messages.
pub fn read(path: &Path, source: impl Read, options: &Options, visit: &mut Visit<'_>) -> Result<Vec<String>> {
    let (mut oddities, mut repeats) = (Oddities::default(), Repeats::default());
    let mut watched = |batch: &[Request]| {
        repeats.see(batch);
        visit(batch)
    };
    let read = || {
        let source = packed::unpacked(source, options.max_unpacked).map_err(unreadable)?;
        let (head, source) = packed::peek(source, oracle::HEAD).map_err(unreadable)?;
        let named = path.to_string_lossy().to_lowercase().contains(".oraclegeneral") && head.contains(&0);
        if options.form.map_or_else(|| named || is_oracle_general(&head), |form| form == Form::OracleGeneral)
        {
            records::read(source, options, &mut watched, &mut oddities).map(|()| "")
        } else {
            rows::read(
                path,
                pieces::Pieces::new(&head, source, options.encoding)?,
                options,
                &mut watched,
                &mut oddities,
            )
            .map(|()| ", so they may be the rows' numbers; --id names another column")
        }
    };
    let advice = read().map_err(|error| in_file(path, error))?;
    match repeats.seen.len() {
        0 => return Err(Error::input("the trace has no requests").at(path.display())),
        count @ 2.. if !repeats.found => {
            oddities.add(None, &format!("no id repeats in the first {count} requests{advice}"))
        }
        _ => {}
    }
    Ok(oddities.into_warnings(path).collect())
}

/// Whether any id comes twice, as far as that is cheap to tell.
#[derive(Default)]
struct Repeats {
    seen: FxHashSet<u64>,
    found: bool,
}

impl Repeats {
    const MOST: usize = 1_000_000;

    fn see(&mut self, batch: &[Request]) {
        let room = Self::MOST - self.seen.len();
        self.found = self.found || batch.iter().take(room).any(|request| !self.seen.insert(request.key));
    }
}
