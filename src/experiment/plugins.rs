//! The plug-in libraries that this process has loaded, as inputs of its runs.

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::manifest::{hash_file, hex};
use crate::{Error, Result, ffi};

/// A record for the reader of experiment.json. Nothing is ever loaded from it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Library {
    pub path: PathBuf,
    pub parts: Vec<String>,
    hash: String,
}

fn hash(path: &Path) -> Result<String> {
    let mut hasher = Sha256::new();
    hash_file(&mut hasher, path).map(|()| hex(hasher))
}

/// As they were when first asked for, which is before any run.
pub fn loaded() -> Result<&'static [Library]> {
    static LOADED: OnceLock<Result<Vec<Library>>> = OnceLock::new();
    let library = |(path, parts): (PathBuf, Vec<ffi::plugins::Added>)| {
        Ok(Library { hash: hash(&path)?, path, parts: parts.into_iter().map(|part| part.name).collect() })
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

/// After a run in another process, which has loaded them for itself.
pub fn check_unchanged() -> Result<()> {
    match loaded()?.iter().find(|library| hash(&library.path).ok().as_ref() != Some(&library.hash)) {
        Some(library) => {
            Err(Error::input("has changed since the runs began; start them again").at(library.path.display()))
        }
        None => Ok(()),
    }
}

/// The value of ReelPlugin for NS_GLOBAL_VALUE, where it can stand only once. Empty if none is loaded.
pub fn as_option() -> Result<OsString> {
    let paths = || loaded().into_iter().flatten().map(|library| &library.path);
    match paths().find(|path| path.as_os_str().as_encoded_bytes().iter().any(|byte| b":;".contains(byte))) {
        Some(path) => Err(Error::input("ns-3 cannot be given a path with : or ; in it").at(path.display())),
        None => std::env::join_paths(paths()).map_err(Error::input),
    }
}
