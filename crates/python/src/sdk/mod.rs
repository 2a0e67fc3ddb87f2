//! The plug-in SDK for Python: it presents Python classes through the interface that C plug-ins use, so that any
//! program with reelcache in it can load them. It has this crate's only `unsafe` code.
#![allow(unsafe_code)]

mod context;
mod hooks;
mod instance;

use std::{
    ffi::{CString, OsStr},
    os::unix::ffi::OsStrExt,
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use pyo3::prelude::*;
use reelcache::plugin::{Registry, abi};

pub use self::{
    context::Context,
    instance::{report, take_raised},
};

/// The fields of `reelcache._loading.Declared`.
#[derive(FromPyObject)]
pub struct Declared<'py> {
    pub kind: String,
    pub name: String,
    summary: String,
    options: String,
    sums: String,
    means: String,
    files: Vec<PathBuf>,
    /// The hooks that the class has, and the flags that it sets.
    has: Vec<String>,
    /// Makes an instance from its context.
    create: Bound<'py, PyAny>,
}

/// The file that [`PLUGIN`] stands for.
static FILE: Mutex<Option<PathBuf>> = Mutex::new(None);

static PLUGIN: abi::Plugin =
    abi::Plugin { abi_version: abi::ABI_VERSION, revision: abi::PLUGIN_REVISION, add_parts: Some(add_file) };

/// The address of a plug-in whose `add_parts` runs this file. reelcache's loader calls it, for one file at a time.
#[pyfunction]
pub fn plugin_of(path: &[u8]) -> usize {
    *FILE.lock().unwrap_or_else(PoisonError::into_inner) = Some(OsStr::from_bytes(path).into());
    (&raw const PLUGIN).expose_provenance()
}

unsafe extern "C" fn add_file(registry: *const abi::Registry) {
    let path = FILE.lock().unwrap_or_else(PoisonError::into_inner).take();
    let add_parts = |registry: &mut Registry| {
        instance::attach(|py| {
            let parts =
                py.import("reelcache._loading").and_then(|module| module.call_method1("for_host", (path,)));
            match parts.and_then(|parts| parts.extract::<Vec<Declared<'_>>>()) {
                Ok(parts) => add(registry, &parts),
                Err(raised) => {
                    let raw = registry.raw();
                    unsafe { ((*raw).fail)(raw, c_string(&report(py, raised)).as_ptr()) }
                }
            }
        })
    };
    unsafe { Registry::fill(registry, add_parts) }
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

/// Keeps an object for the rest of the process, since a part's `data` is never freed. Each is kept once, however
/// often its part is added.
fn keep(object: &Bound<'_, PyAny>) -> *mut pyo3::ffi::PyObject {
    static KEPT: Mutex<Vec<Py<PyAny>>> = Mutex::new(Vec::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if !kept.iter().rev().any(|other| other.is(object)) {
        kept.push(object.clone().unbind());
    }
    object.as_ptr()
}

pub fn add(registry: &mut Registry, parts: &[Declared<'_>]) {
    for declared in parts {
        let Declared { name, summary, options, sums, means, .. } = declared;
        let strings = [name, summary, options, sums, means].map(|text| c_string(text));
        let [name, summary, options, sums, means] = strings.each_ref().map(|text| text.as_ptr());
        let part = abi::Part {
            name,
            summary,
            options,
            sums,
            means,
            create: Some(instance::create),
            destroy: Some(instance::destroy),
            data: keep(&declared.create).cast_const().cast(),
        };
        declared.files.iter().for_each(|path| registry.reads(path));
        hooks::add(registry, &declared.kind, &part, |name| declared.has.iter().any(|other| other == name));
    }
}
