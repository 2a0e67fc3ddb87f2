//! A trace's file or pipe, which is read twice where an amount is a share of it.

use std::{
    fs::File,
    io::{self, Read, Seek},
    path::{Path, PathBuf},
};

use super::amounts::Totals;
use crate::{
    Error, Result,
    cache::replay::{Census, Request},
    input::{
        text::unreadable,
        trace::{self, Options},
    },
};

/// For a size that is a share. Each takes about 30 bytes.
const MOST_OBJECTS: u64 = 250_000_000;

pub struct Source {
    name: PathBuf,
    /// `None` for standard input.
    file: Option<File>,
    options: Options,
}

impl Source {
    pub fn open(path: &Path, options: Options) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { name: "standard input".into(), file: None, options });
        }
        let file = File::open(path).map_err(|error| unreadable(error).at(path.display()))?;
        Ok(Self { name: path.to_owned(), file: Some(file), options })
    }

    fn bytes(&self) -> Box<dyn Read + '_> {
        match &self.file {
            Some(file) => Box::new(file),
            None => Box::new(io::stdin()),
        }
    }

    /// Returns the warnings.
    pub fn read(&mut self, visit: &mut dyn FnMut(&[Request]) -> Result<()>) -> Result<Vec<String>> {
        trace::read(&self.name, self.bytes(), &self.options, visit)
    }

    /// Reads it through, and goes back to its start. The objects are counted only if asked for.
    pub fn count(&mut self, with_objects: bool) -> Result<Totals> {
        let (mut census, mut requests) = (Census::default(), 0);
        let mut visit = |batch: &[Request]| {
            requests += batch.len() as u64;
            census.number(if with_objects { batch } else { &[] }).for_each(drop);
            if census.objects.count > MOST_OBJECTS {
                return Err(Error::input(format!(
                    "over the limit of {MOST_OBJECTS} objects for a size that is a share"
                )));
            }
            Ok(())
        };
        let cannot_keep = |error| Error::failure(format!("cannot read the trace a second time: {error}"));
        if self.file.as_ref().is_some_and(|file| file.metadata().is_ok_and(|facts| facts.is_file())) {
            self.read(&mut visit)?;
        } else {
            let copy = tempfile::tempfile().map_err(cannot_keep)?;
            trace::read(&self.name, Copied { source: self.bytes(), copy: &copy }, &self.options, &mut visit)?;
            self.file = Some(copy);
        }
        self.file.as_mut().map(File::rewind).transpose().map_err(cannot_keep)?;
        Ok(Totals { requests, object_size: census.objects.size })
    }
}

/// A pipe, with what is read of it kept in a file.
struct Copied<'a, R> {
    source: R,
    copy: &'a File,
}

impl<R: Read> Read for Copied<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.source.read(buffer)?;
        io::Write::write_all(&mut self.copy, &buffer[..length]).map(|()| length)
    }
}
