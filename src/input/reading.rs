//! What the readers of one scenario share.

use std::path::{Path, PathBuf};

use super::{encoding::Encoding, text};
use crate::{Error, Result, model::Bytes};

#[derive(Debug, Clone, Default)]
pub struct Reading {
    folder: PathBuf,
    pub layout_seed: u64,
    /// Every file that was asked for, so that stored results can tell when an input has changed.
    pub files: Vec<PathBuf>,
    /// What was odd but readable.
    pub warnings: Vec<String>,
    /// Of the files that are not in Unicode and declare no encoding.
    pub encoding: Option<&'static Encoding>,
    /// Why a viewing log gave no viewer. It is an error if nothing else gives one.
    pub unwatched: Option<Error>,
}

/// Puts the file's name in front of an error, unless the reader of tables has.
pub fn in_file(path: &Path, error: Error) -> Error {
    if error.to_string().starts_with(&format!("{}: ", path.display())) {
        error
    } else {
        error.at(path.display())
    }
}

impl Reading {
    pub fn new(folder: &Path, layout_seed: u64) -> Self {
        Self { folder: folder.to_owned(), layout_seed, ..Self::default() }
    }

    /// The path of a file that the scenario names.
    pub fn file(&mut self, name: &str) -> PathBuf {
        let path = self.folder.join(name);
        self.files.push(path.clone());
        path
    }

    /// A file's text. An error names the file.
    pub fn text(&mut self, path: &Path, limit: Bytes) -> Result<String> {
        text::read_any(path, limit, self.encoding, &mut self.warnings)
    }

    /// The path of a file or a folder that the scenario names. Its reader adds what it reads to `files`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn is_folder(&self, name: &str) -> bool {
        self.path(name).is_dir()
    }
}
