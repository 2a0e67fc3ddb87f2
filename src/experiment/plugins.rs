//! The plug-in libraries that this process has loaded, as inputs of its runs.

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::manifest::{hash_file, hex};
use crate::{
    Error, Result,
    ffi::{self, plugins::Contents},
    model::Part,
};

/// A record for the reader of experiment.json. Nothing is ever loaded from it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Library {
    pub path: PathBuf,
    pub parts: Vec<String>,
    /// The files and folders that it has declared that it reads.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    files: Vec<PathBuf>,
    /// Covers the library and those files.
    hash: String,
}

/// Adds a file, or a folder with all that is in it. A link to a folder within a folder is not followed.
fn hash_tree(hasher: &mut Sha256, path: &Path) -> Result<()> {
    let Ok(entries) = fs::read_dir(path) else { return hash_file(hasher, path) };
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.is_file() || (path.is_dir() && !path.is_symlink()));
    paths.sort_unstable();
    paths.iter().try_for_each(|path| {
        hasher.update(path.file_name().unwrap_or_default().as_encoded_bytes());
        hash_tree(hasher, path)
    })
}

fn hash(path: &Path, files: &[PathBuf]) -> Result<String> {
    let mut hasher = Sha256::new();
    hash_file(&mut hasher, path)?;
    files.iter().try_for_each(|file| hash_tree(&mut hasher, file)).map(|()| hex(hasher))
}

/// As they were when first asked for, which is before any run.
pub fn loaded() -> Result<&'static [Library]> {
    static LOADED: OnceLock<Result<Vec<Library>>> = OnceLock::new();
    let library = |(path, Contents { parts, files }): (PathBuf, Contents)| {
        let parts = parts.into_iter().map(|part| part.name).collect();
        Ok(Library { hash: hash(&path, &files)?, path, parts, files })
    };
    let loaded = LOADED.get_or_init(|| ffi::plugins::loaded().into_iter().map(library).collect());
    loaded.as_deref().map_err(Clone::clone)
}

/// Adds the libraries that have a part whose name is wanted. So a new build of one repeats only its own runs.
pub fn add_to(hasher: &mut Sha256, is_wanted: impl Fn(&str) -> bool) -> Result<()> {
    let used = loaded()?.iter().filter(|library| library.parts.iter().any(|name| is_wanted(name)));
    let mut hashes: Vec<&str> = used.map(|library| library.hash.as_str()).collect();
    hashes.sort_unstable();
    hashes.into_iter().for_each(|hash| hasher.update(hash));
    Ok(())
}

/// Adds the files that the options of added parts name, in a scheme or anywhere in a scenario.
pub fn add_option_files(hasher: &mut Sha256, value: &Value) -> Result<()> {
    let mut add = |part: Part| match crate::plugins::find(&part.name) {
        Some(_) => part.files().try_for_each(|path| hash_file(hasher, path)),
        None => Ok(()),
    };
    match value {
        Value::String(text) => Part::parse_list(text).into_iter().flatten().try_for_each(add),
        Value::Array(values) => values.iter().try_for_each(|value| add_option_files(hasher, value)),
        Value::Object(keys) => {
            for (name, options) in keys.get("options").and_then(Value::as_object).into_iter().flatten() {
                add(Part { name: name.clone(), options: options.as_object().cloned().unwrap_or_default() })?;
            }
            // Each scheme adds its own.
            let mut others = keys.iter().filter(|(key, _)| *key != "schemes");
            others.try_for_each(|(_, value)| add_option_files(hasher, value))
        }
        _ => Ok(()),
    }
}

fn changed(library: &Library) -> Error {
    let what = if library.files.is_empty() { "has" } else { "it or a file that it reads has" };
    Error::input(format!("{what} changed since the runs began; start them again")).at(library.path.display())
}

/// In a worker: checks that it has loaded the libraries that its experiment was made with.
pub fn check_loaded(libraries: &[Library]) -> Result<()> {
    let own = loaded()?;
    let is_missing = |library: &&Library| own.iter().all(|other| other.hash != library.hash);
    libraries.iter().find(is_missing).map_or(Ok(()), |library| Err(changed(library)))
}

/// After a run in another process, which has loaded them for itself.
pub fn check_unchanged() -> Result<()> {
    let differs =
        |library: &&Library| hash(&library.path, &library.files).ok().as_ref() != Some(&library.hash);
    loaded()?.iter().find(differs).map_or(Ok(()), |library| Err(changed(library)))
}

/// The value of ReelPlugin for NS_GLOBAL_VALUE, where it can stand only once. Empty if none is loaded.
pub fn as_option() -> Result<OsString> {
    let paths = || loaded().into_iter().flatten().map(|library| &library.path);
    match paths().find(|path| path.as_os_str().as_encoded_bytes().iter().any(|byte| b":;".contains(byte))) {
        Some(path) => Err(Error::input("ns-3 cannot be given a path with : or ; in it").at(path.display())),
        None => std::env::join_paths(paths()).map_err(Error::input),
    }
}
