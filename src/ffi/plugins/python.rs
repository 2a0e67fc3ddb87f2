//! Brings up Python for a plug-in that is a `.py` file. reelcache links no Python: this opens the shared library of
//! the user's interpreter, and the package `reelcache` there presents the file as an ordinary [`Plugin`].
//!
//! It calls only functions of Python's stable ABI.

use std::{
    env,
    ffi::{CStr, CString, OsStr, c_char, c_int, c_void},
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    ptr,
};

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
use reelcache_plugin::abi::Plugin;

use crate::{Error, Result};

/// A Python object, or null after an exception.
type Object = *mut c_void;

/// Prints the fields of an [`Interpreter`] after a zero byte each. A missing package or library is an empty field.
const QUESTION: &str = r#"
import importlib.util, os, sys, sysconfig
sys.path[:] = filter(None, sys.path)
variable = lambda name: sysconfig.get_config_var(name) or ""
folders = [os.path.join(sys.base_prefix, "lib"), variable("LIBDIR"), variable("PYTHONFRAMEWORKPREFIX")]
stem = "libpython" + variable("LDVERSION")
names = [variable("INSTSONAME"), stem + ".so.1.0", stem + ".so", stem + ".dylib"]
paths = [os.path.join(folder, name) for folder in folders for name in names if not name.endswith(".a")]
package = getattr(importlib.util.find_spec("reelcache"), "origin", None)
for field in sys.executable, "%d.%d." % sys.version_info[:2], package, next(filter(os.path.isfile, paths), None):
    sys.stdout.buffer.write(b"\0" + os.fsencode(field or ""))
"#;

const CHOICE: &str = "activate the virtual environment to use, or name its python in REELCACHE_PYTHON";

/// Calls a function of the Python that is in this process.
macro_rules! call {
    ($name:ident($($argument:expr),*) as $type:ty) => {
        unsafe { function::<$type>(stringify!($name)).map(|function| function($($argument),*)) }
    };
}

unsafe fn function<T: Copy>(name: &str) -> Result<T> {
    let found = unsafe { Library::this().get::<T>(name) }.map(|symbol| *symbol);
    found.map_err(|_| Error::failure(format!("Python's library has no function {name}")))
}

struct Interpreter {
    executable: PathBuf,
    /// As in `3.12.`
    version: Vec<u8>,
    library: PathBuf,
}

impl Interpreter {
    /// The one that the user has named, or else that of the active virtual environment, or else the first on the PATH.
    fn find() -> Result<Self> {
        let set = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let of_environment = || Some(set("VIRTUAL_ENV")?.join("bin/python"));
        let python = set("REELCACHE_PYTHON").or_else(of_environment).unwrap_or("python3".into());
        let refusal =
            |cause: String| Error::input(format!("needs Python, and `{}` {cause}", python.display()));
        let output = Command::new(&python).args(["-c", QUESTION]).stdin(Stdio::null()).output();
        let output = output.map_err(|error| refusal(format!("cannot be started: {error}; {CHOICE}")))?;
        let path = |bytes| PathBuf::from(OsStr::from_bytes(bytes));
        match Vec::from_iter(output.stdout.split(|&byte| byte == 0))[..] {
            [_, _, _, [], _] => Err(refusal(format!("lacks the package reelcache; install it with pip, {CHOICE}"))),
            [_, _, _, _, []] => Err(refusal(
                "has no shared library; install its libpython, as Debian's python3-dev does, or use a Python that \
                 was built with --enable-shared"
                    .into(),
            )),
            [_, executable, version, _, library] => {
                Ok(Self { executable: path(executable), version: version.into(), library: path(library) })
            }
            _ => Err(refusal(format!("failed: {}", String::from_utf8_lossy(&output.stderr).trim()))),
        }
    }

    /// Starts it in this process, where it stays to the end.
    fn start(&self) -> Result<()> {
        // An ns-3 that was built with its Python bindings has linked a Python already, and a second would clash.
        if let Ok(linked) = call!(Py_GetVersion() as unsafe extern "C" fn() -> *const c_char) {
            let linked = unsafe { CStr::from_ptr(linked) };
            if !linked.to_bytes().starts_with(&self.version) {
                return Err(Error::input(format!(
                    "this program is linked with Python {}, and `{}` is another version; {CHOICE}",
                    linked.to_string_lossy().split(' ').next().unwrap_or_default(),
                    self.executable.display()
                )));
            }
        } else {
            // Global, since extension modules such as numpy's expect Python's symbols to be there.
            let library = unsafe { Library::open(Some(&self.library), RTLD_NOW | RTLD_GLOBAL) };
            library.map_err(|error| Error::input(error).at(self.library.display()))?.into_raw();
        }
        // From the executable's name Python finds the virtual environment. The name is `wchar_t`s, and is kept.
        let name: Vec<u32> = self.executable.to_string_lossy().chars().map(u32::from).chain([0]).collect();
        call!(Py_SetProgramName(name.leak().as_ptr()) as unsafe extern "C" fn(*const u32))?;
        // The program keeps its own handlers of signals.
        call!(Py_InitializeEx(0) as unsafe extern "C" fn(c_int))?;
        // Each hook takes Python's lock for itself, on whichever thread it runs.
        call!(PyEval_SaveThread() as unsafe extern "C" fn() -> *mut c_void).map(drop)
    }
}

/// With Python's lock held. Returns null after an exception, which it prints.
fn ask_package(path: &CStr) -> Result<*const Plugin> {
    type Call = unsafe extern "C" fn(Object, *const c_char, *const c_char, ...) -> Object;
    let mut object =
        call!(PyImport_ImportModule(c"reelcache._native".as_ptr())
            as unsafe extern "C" fn(*const c_char) -> Object)?;
    if !object.is_null() {
        object =
            call!(PyObject_CallMethod(object, c"plugin_of".as_ptr(), c"y".as_ptr(), path.as_ptr()) as Call)?;
    }
    if object.is_null() {
        return call!(PyErr_Print() as unsafe extern "C" fn()).map(|()| ptr::null());
    }
    call!(PyLong_AsVoidPtr(object) as unsafe extern "C" fn(Object) -> *const Plugin)
}

/// The plug-in whose `add_parts` runs this file. It stands for the file until the next call.
pub fn plugin_of(path: &Path) -> Result<&'static Plugin> {
    if call!(Py_IsInitialized() as unsafe extern "C" fn() -> c_int).unwrap_or(0) == 0 {
        Interpreter::find()?.start()?;
    }
    let path = CString::new(path.as_os_str().as_bytes()).map_err(Error::input)?;
    let lock = call!(PyGILState_Ensure() as unsafe extern "C" fn() -> c_int)?;
    let plugin = ask_package(&path);
    call!(PyGILState_Release(lock) as unsafe extern "C" fn(c_int))?;
    unsafe { plugin?.as_ref() }
        .ok_or_else(|| Error::input("Python could not import the package reelcache, for the cause above"))
}
