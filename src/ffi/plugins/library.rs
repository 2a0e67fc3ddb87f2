//! Loading a plug-in from a shared library or a Python file.

use std::{
    error::Error as _,
    ffi::c_char,
    fs,
    io::Read,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use reelcache_plugin::abi::Plugin;

use super::{Contents, add_versioned, python};
use crate::{
    Error, Result,
    ffi::{Status, text},
};

static LOADED: Mutex<Vec<(PathBuf, Contents)>> = Mutex::new(Vec::new());

/// The system's loader crashes on a library that is cut short. A whole one ends with its table of sections.
fn is_cut_short(path: &Path) -> std::io::Result<bool> {
    let (mut file, mut header) = (fs::File::open(path)?, [0; 64]);
    if file.read_exact(&mut header).is_err() || !header.starts_with(b"\x7fELF\x02\x01") {
        return Ok(false);
    }
    let number = |at: usize, size: usize| {
        header[at..at + size].iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    Ok(number(0x28, 8).saturating_add(number(0x3a, 2) * number(0x3c, 2)) > file.metadata()?.len())
}

fn is_python(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "py")
}

fn open(path: &Path) -> Result<Contents> {
    if is_python(path) {
        return add_versioned(python::plugin_of(path)?);
    }
    let refusal = |cause: &str| Error::input(format!("cannot be loaded as a shared library: {cause}"));
    if !path.is_file() {
        return Err(refusal("it is not a file"));
    }
    if path.extension().is_some_and(|ending| ["c", "cc", "cpp", "rs"].iter().any(|&source| ending == source))
    {
        return Err(refusal("it is source code; build it first, as with `cc -shared -fPIC`"));
    }
    if is_cut_short(path).map_err(Error::input)? {
        return Err(refusal("it is cut short"));
    }
    // Bound at once, so that a missing function is an error now and not a crash in the run.
    let library = unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map_err(|error| {
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        refusal(cause.strip_prefix(&format!("{}: ", path.display())).unwrap_or(&cause))
    })?;
    let plugin = unsafe { library.get::<*const Plugin>("reelcache_plugin") }.map(|symbol| *symbol);
    // Its hooks stay in the registries for the rest of the process.
    library.into_raw();
    let plugin = plugin.ok().and_then(|plugin| unsafe { plugin.as_ref() }).ok_or_else(|| {
        Error::input(
            "is no reelcache plug-in, since it exports no `reelcache_plugin`; define that with REELCACHE_PLUGIN in \
             C, or export! in Rust",
        )
    })?;
    add_versioned(plugin)
}

/// The library's real path, and its parts. One that is loaded already is not loaded again.
pub fn load(path: &Path) -> Result<(PathBuf, Contents)> {
    let whole = path.canonicalize();
    let whole = whole
        .map_err(|error| Error::input(format!("cannot read the plug-in: {error}")).at(path.display()))?;
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = loaded.iter().find(|(other, _)| *other == whole) {
        return Ok(known.clone());
    }
    let library = (whole.clone(), open(&whole).map_err(|error| error.at(path.display()))?);
    loaded.push(library.clone());
    Ok(library)
}

/// Each library's real path, and its parts.
#[cfg(feature = "cli")]
pub fn loaded() -> Vec<(PathBuf, Contents)> {
    LOADED.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Whether a Python file is loaded. Its hooks take turns, however many threads call them.
#[cfg(feature = "cli")]
pub fn has_python() -> bool {
    loaded().iter().any(|(path, _)| is_python(path))
}

/// Takes every added part out of the registry. The runs that have begun keep theirs.
#[cfg(feature = "cli")]
pub fn forget_all() {
    LOADED.lock().unwrap_or_else(PoisonError::into_inner).clear();
    crate::plugins::clear();
}

/// Loads a plug-in's shared library or Python file, and adds its parts for the rest of the process. Its code runs
/// with all the rights of this program. Loading the same file again does nothing.
///
/// # Errors
/// If the file is no plug-in for this release, or one of its names is taken.
pub fn load_plugin(path: impl AsRef<Path>) -> Result<()> {
    load(path.as_ref()).map(drop)
}

/// Loads a plug-in's shared library or Python file, and adds its parts for the rest of the process. Loading the
/// same file again does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_load_plugin(path: *const c_char) -> Status {
    guard! {
        load_plugin(unsafe { text(path, "path") }?)?;
    }
}
