//! Writing files so that a reader, or a run that is killed, never leaves half of one.

use std::{
    collections::BTreeMap,
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde::Serialize;
use tempfile::NamedTempFile;

use crate::{Error, Result};

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

fn begin(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // Made as any file is, so that it gets the user's usual permissions.
    tempfile::Builder::new().prefix(".part-").make_in(folder, |path| fs::File::create_new(path))
}

fn end(path: &Path, file: io::Result<NamedTempFile>) -> Result<()> {
    let ended = file.and_then(|file| file.persist(path).map(drop).map_err(io::Error::from));
    ended.map_err(|error| Error::input(format!("cannot write the file: {error}")).at(path.display()))
}

fn write_with(path: &Path, fill: impl FnOnce(&mut fs::File) -> io::Result<()>) -> Result<()> {
    end(path, begin(path).and_then(|mut file| fill(file.as_file_mut()).map(|()| file)))
}

/// Files that are written piece by piece, and get their names only when they are whole.
#[derive(Default)]
pub struct Pieces(BTreeMap<PathBuf, io::Result<NamedTempFile>>);

impl Pieces {
    /// An error waits for [`Self::finish`].
    pub fn append(&mut self, path: PathBuf, text: &str) {
        let file = self.0.entry(path).or_insert_with_key(|path| begin(path));
        if let Ok(Err(error)) = file.as_mut().map(|file| file.write_all(text.as_bytes())) {
            *file = Err(error);
        }
    }

    pub fn finish(self) -> Result<()> {
        self.0.into_iter().try_for_each(|(path, file)| end(&path, file))
    }
}

pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write(path, (serde_json::to_string(value).map_err(Error::failure)? + "\n").as_bytes())
}

/// Copies a file, or a folder with all that is in it, if it is there.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    if let Ok(entries) = fs::read_dir(from) {
        return entries.flatten().try_for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    }
    fs::File::open(from).map_or(Ok(()), |mut file| write_with(to, |out| io::copy(&mut file, out).map(drop)))
}
