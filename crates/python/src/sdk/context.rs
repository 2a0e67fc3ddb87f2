//! What a hook can see and do. `_native.pyi` describes each method.

use std::{
    ptr,
    sync::atomic::{AtomicPtr, Ordering::Relaxed},
};

use pyo3::{exceptions::PyRuntimeError, prelude::*};
use reelcache::plugin::{self, abi};

use crate::records::Demand;

/// An instance's way to reelcache. Python code may keep it for ever, so it holds the C context only during a hook.
#[pyclass(frozen, module = "reelcache")]
#[derive(Default)]
pub struct Context(AtomicPtr<abi::Context>);

impl Context {
    /// # Safety
    /// `raw` is null, or the context of a hook that does not return before `body` has.
    #[inline]
    pub unsafe fn during<T>(&self, raw: *const abi::Context, body: impl FnOnce() -> T) -> T {
        // Python's lock orders these, and all other uses.
        let before = self.0.load(Relaxed);
        self.0.store(raw.cast_mut(), Relaxed);
        let result = body();
        self.0.store(before, Relaxed);
        result
    }

    fn lent(&self) -> PyResult<plugin::Context> {
        match self.0.load(Relaxed) {
            raw if raw.is_null() => {
                Err(PyRuntimeError::new_err("a context works only during a hook of its own part"))
            }
            // SAFETY: see `during`. Each method drops the result before it runs Python code again.
            raw => Ok(unsafe { plugin::Context::from_raw(raw) }),
        }
    }
}

/// The class's methods, with those that only pass their arguments on to the Rust SDK's method of the same name.
macro_rules! methods {
    ($($name:ident($($parameter:ident: $type:ty),*) -> $result:ty;)*) => {
        #[pymethods]
        impl Context {
            $(fn $name(&self $(, $parameter: $type)*) -> PyResult<$result> {
                Ok(self.lent()?.$name($($parameter),*))
            })*

            fn text(&self, option: &str) -> PyResult<String> {
                Ok(self.lent()?.text(option).to_owned())
            }

            fn neighbours(&self, node: u32) -> PyResult<Vec<u32>> {
                Ok(self.lent()?.neighbours(node).collect())
            }

            fn demand(&self) -> PyResult<Vec<Demand>> {
                Ok(self.lent()?.demand().map(|row| Demand::from(&row)).collect())
            }

            /// Calls a function that switches to another greenlet. What the hook is shown lies on its stack, which
            /// is then moved away, so the context is closed meanwhile.
            fn _closed_for<'py>(
                &self,
                switch: &Bound<'py, PyAny>,
                argument: &Bound<'py, PyAny>,
            ) -> PyResult<Bound<'py, PyAny>> {
                unsafe { self.during(ptr::null(), || switch.call1((argument,))) }
            }
        }
    };
}

methods! {
    number(option: &str) -> f64;
    random() -> f64;
    record(metric: &str, value: f64) -> ();
    own_capacity() -> u64;

    nodes() -> u32;
    capacity(node: u32) -> u64;
    toward(start: u32, end: u32) -> Option<u32>;
    distance(start: u32, end: u32) -> f64;
    origin(node: u32, item: u32) -> u32;
    item(video: u32, segment: u32, level: u32) -> Option<u32>;
    link_rate(node: u32, neighbour: u32) -> f64;
    link_delay(node: u32, neighbour: u32) -> f64;

    room(node: u32) -> u64;
    place(node: u32, item: u32) -> bool;

    now() -> f64;
    holds(node: u32, item: u32) -> bool;
    link_load(node: u32, neighbour: u32) -> f64;
    via(node: u32) -> ();
    wake(after_s: f64, token: u64) -> ();
    send(start: u32, end: u32, body: &[u8]) -> ();
    reply(body: &[u8]) -> ();
    fetch(node: u32, item: u32) -> ();
    keep() -> bool;
    discard(node: u32, item: u32) -> ();

    bitrate(level: u32) -> f64;
    segment_bytes(ahead: u32, level: u32) -> u64;
}
