//! `reelcache._native`, the extension module of the Python package: the command, a simulator for the Gymnasium
//! environments, and the SDK that presents Python classes as plug-ins.

mod records;
mod sdk;
mod simulator;

use std::{ffi::OsString, path::PathBuf};

use pyo3::{create_exception, exceptions::PyException, prelude::*};
use reelcache::binding;

create_exception!(
    reelcache,
    Error,
    PyException,
    "The work failed. The message is the one that the command prints."
);
create_exception!(
    reelcache,
    InputError,
    Error,
    "A file, an argument or a plug-in is wrong, as the message says."
);

fn exception(error: reelcache::Error) -> PyErr {
    if error.is_bad_input() {
        InputError::new_err(error.to_string())
    } else {
        Error::new_err(error.to_string())
    }
}

/// Runs the command, and returns its exit code. `python` is the interpreter, and `code` this module's file.
#[pyfunction]
fn command_line(py: Python<'_>, python: PathBuf, code: PathBuf, arguments: Vec<OsString>) -> u8 {
    let program =
        binding::OwnProgram { executable: python, arguments: vec!["-m".into(), "reelcache".into()], code };
    py.detach(|| binding::command_line(program, arguments))
}

/// Reads a size, a rate, a time or a percentage as a number and its base unit.
#[pyfunction]
fn quantity(text: &str) -> Option<(f64, &'static str)> {
    binding::quantity(text)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("HOP_BY_HOP", reelcache::plugin::abi::HOP_BY_HOP)?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add_function(wrap_pyfunction!(command_line, module)?)?;
    module.add_function(wrap_pyfunction!(quantity, module)?)?;
    module.add_function(wrap_pyfunction!(sdk::plugin_of, module)?)?;
    module.add_class::<sdk::Context>()?;
    module.add_class::<simulator::Simulator>()?;
    records::add_to(module)
}
