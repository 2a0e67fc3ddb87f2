//! One Python object that is an instance of a part: its making, the calling of its methods, and their exceptions.

use std::{cell::Cell, ffi::c_void};

use pyo3::{exceptions::PyException, ffi, prelude::*, types::PyString};
use reelcache::plugin::{self, abi};

use super::Context;

/// The most hooks that a kind of part has.
const MOST_HOOKS: usize = 8;

struct Instance {
    object: Py<PyAny>,
    context: Py<Context>,
    /// By the hook's number, its bound method from the first call on.
    methods: [Option<Py<PyAny>>; MOST_HOOKS],
}

thread_local! {
    /// The exception that has ended this thread's last run.
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
    static HAS_THREAD_STATE: Cell<bool> = const { Cell::new(false) };
}

/// Runs with Python's lock. A thread that Python does not know gets a state that lasts, since Python would otherwise
/// make and free one for each hook, which is slow and loses `threading.local` values.
pub fn attach<T>(body: impl FnOnce(Python<'_>) -> T) -> T {
    // SAFETY: hooks are only called after Python has started, and a thread with no state does not hold the lock.
    unsafe {
        if !HAS_THREAD_STATE.replace(true) && ffi::PyGILState_GetThisThreadState().is_null() {
            ffi::PyGILState_Ensure();
            ffi::PyEval_SaveThread();
        }
    }
    Python::attach(body)
}

/// An exception as a run's message, with its traceback. It is also kept for [`take_raised`].
pub fn report(py: Python<'_>, raised: PyErr) -> String {
    let describe = || {
        let exception = raised.clone_ref(py).into_value(py);
        py.import("reelcache._loading")?.call_method1("describe", (exception,))?.extract()
    };
    // An environment may be closed while Python shuts down, when nothing can be imported.
    let message = raised.is_instance_of::<PyException>(py).then(describe).and_then(PyResult::ok);
    let message = message.unwrap_or_else(|| raised.to_string());
    RAISED.set(Some(raised));
    message
}

pub fn take_raised() -> Option<PyErr> {
    RAISED.take()
}

/// Gives the value, or ends the run with the exception.
unsafe fn or_fail<T: Default>(py: Python<'_>, raw: *const abi::Context, result: PyResult<T>) -> T {
    result.unwrap_or_else(|raised| {
        unsafe { plugin::Context::from_raw(raw) }.fail(&report(py, raised));
        T::default()
    })
}

pub unsafe extern "C" fn create(raw: *const abi::Context) -> *mut c_void {
    attach(|py| {
        let make = || {
            // SAFETY: the part's `data` is the object that `keep` has kept.
            let create = unsafe { Bound::from_borrowed_ptr(py, (*raw).data.cast_mut().cast()) };
            let context = Py::new(py, Context::default())?;
            let object = unsafe { context.get().during(raw, || create.call1((&context,))) }?.unbind();
            Ok(Box::into_raw(Box::new(Instance { object, context, methods: Default::default() })).cast())
        };
        unsafe { or_fail(py, raw, make()) }
    })
}

pub unsafe extern "C" fn destroy(state: *mut c_void) {
    attach(|_| drop(unsafe { Box::from_raw(state.cast::<Instance>()) }));
}

/// Has `body` call the method of this name. `number` tells the hook from the others of its kind.
///
/// # Safety
/// `raw` is the context of a running hook, whose state [`create`] has made.
#[inline]
pub unsafe fn call<T: Default>(
    raw: *const abi::Context,
    number: usize,
    name: &str,
    body: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
) -> T {
    let Instance { object, context, methods } = unsafe { &mut *(*raw).state.cast::<Instance>() };
    attach(|py| {
        let run = || {
            let method = match &mut methods[number] {
                Some(method) => method,
                empty => empty.insert(object.getattr(py, PyString::intern(py, name))?),
            };
            body(method.bind(py))
        };
        unsafe { or_fail(py, raw, context.get().during(raw, run)) }
    })
}
