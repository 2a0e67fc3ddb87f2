//! Writing files so that a reader, or a run that is killed, never leaves half of one.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use serde::Serialize;

use crate::{Error, Result};

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

fn write_with(path: &Path, fill: impl FnOnce(&mut fs::File) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        // Made as any file is, so that it gets the user's usual permissions.
        let mut file =
            tempfile::Builder::new().prefix(".part-").make_in(folder, |path| fs::File::create_new(path))?;
        fill(file.as_file_mut())?;
        file.persist(path).map(drop).map_err(io::Error::from)
    };
    attempt().map_err(|error| Error::input(format!("cannot write the file: {error}")).at(path.display()))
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
