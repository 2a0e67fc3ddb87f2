//! The files in a folder that a scenario names.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use super::{encoding, packed};
use crate::{Error, Result};

const MOST_FILES: usize = 100_000;
/// This limit also ends a walk through links that lead in a circle.
const DEEPEST: usize = 8;

/// The files and the subfolders, by name and without the hidden ones.
pub fn entries(folder: &Path) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let listed = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed
        .map_err(|error| Error::input(format!("cannot read the folder: {error}")).at(folder.display()))?;
    paths.retain(|path| !name(path).starts_with('.') && name(path) != "__macosx");
    if paths.len() > MOST_FILES {
        return Err(Error::input(format!("over the limit of {MOST_FILES} files")).at(folder.display()));
    }
    paths.sort();
    Ok(paths.into_iter().partition(|path| !path.is_dir()))
}

/// The files in these folders and in all those below them, by path.
pub fn files_below(folders: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut waiting: Vec<(PathBuf, usize)> = folders.iter().map(|folder| (folder.clone(), 1)).collect();
    let (mut found, mut seen) = (Vec::new(), 0);
    while let Some((folder, depth)) = waiting.pop() {
        let (files, below) = entries(&folder)?;
        seen += files.len() + below.len();
        if depth > DEEPEST || seen > MOST_FILES {
            let cause = format!("over the limit of {MOST_FILES} files, or of {DEEPEST} folders in depth");
            return Err(Error::input(cause).at(folder.display()));
        }
        found.extend(files);
        waiting.extend(below.into_iter().map(|folder| (folder, depth + 1)));
    }
    found.sort();
    Ok(found)
}

/// The last part of a path, in lower case.
pub fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether a file may hold data: it is no README, licence or script, and is not binary.
pub fn is_data(path: &Path) -> bool {
    const STEMS: [&str; 7] = ["readme", "license", "licence", "copying", "notice", "citation", "makefile"];
    const ENDINGS: [&str; 10] = ["md", "rst", "html", "pdf", "svg", "py", "sh", "ipynb", "bib", "ini"];
    let name = name(path);
    if STEMS.iter().any(|stem| name.starts_with(stem))
        || name.rsplit_once('.').is_some_and(|(_, ending)| ENDINGS.contains(&ending))
    {
        return false;
    }
    // A pipe can be read only once. It counts as data, as does an unreadable file, whose reader names the fault.
    let mut head = Vec::new();
    if path.is_file() && File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).is_ok() {
        return packed::is_packed(&head)
            || encoding::check_format(&head).is_err()
            || encoding::utf16(&head).is_some()
            || !encoding::is_binary(&head);
    }
    true
}

/// One warning for the entries of a folder that are not read. `what` says what each of them is.
pub fn passed_over(folder: &Path, paths: &[PathBuf], what: &str) -> Option<String> {
    const SHOWN: usize = 5;
    let relative = |path: &PathBuf| path.strip_prefix(folder).unwrap_or(path).display().to_string();
    let mut names: Vec<String> = paths.iter().take(SHOWN).map(relative).collect();
    names.extend((paths.len() > SHOWN).then(|| format!("and {} more", paths.len() - SHOWN)));
    (!paths.is_empty()).then(|| format!("{}: passed over as {what}: {}", folder.display(), names.join(", ")))
}
