//! What the readers of one scenario share.

use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Default)]
pub struct Reading {
    folder: PathBuf,
    pub layout_seed: u64,
    /// Every file that was asked for, so that stored results can tell when an input has changed.
    pub files: Vec<PathBuf>,
    /// What was odd but readable.
    pub warnings: Vec<String>,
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
}
