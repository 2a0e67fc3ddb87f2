//! Each kind's hooks as C functions that call the methods of the same names.

use std::ffi::c_void;

use pyo3::{prelude::*, types::PyBytes};
use reelcache::plugin::{Registry, abi};

use super::instance;
use crate::{
    InputError,
    records::{Download, Passage, Request, SegmentRequest, View, some},
};

fn wrong(answer: &Bound<'_, PyAny>, wanted: &str) -> PyErr {
    InputError::new_err(format!("it returned {answer:?}; it must return {wanted}"))
}

fn nothing(_: &Bound<'_, PyAny>) -> PyResult<()> {
    Ok(())
}

/// `None` is refused, since it is what a forgotten `return` gives.
fn flag(answer: &Bound<'_, PyAny>) -> PyResult<bool> {
    if answer.is_none() { Err(wrong(answer, "True or False")) } else { answer.is_truthy() }
}

fn key(answer: &Bound<'_, PyAny>) -> PyResult<u64> {
    answer.extract().map_err(|_| wrong(answer, "the key of an item that the cache holds"))
}

fn level(answer: &Bound<'_, PyAny>) -> PyResult<u32> {
    answer.extract().map_err(|_| wrong(answer, "a level, which is an integer from 0 up"))
}

fn number(answer: &Bound<'_, PyAny>) -> PyResult<f64> {
    answer.extract().map_err(|_| wrong(answer, "a number"))
}

fn node(answer: &Bound<'_, PyAny>) -> PyResult<u32> {
    let node = answer.extract::<Option<u32>>().map_err(|_| wrong(answer, "a node's number or None"))?;
    Ok(node.unwrap_or(abi::NONE))
}

/// Copies a struct that reelcache lends to a hook.
unsafe fn shown<S, T: for<'a> From<&'a S>>(pointer: *const S) -> Option<T> {
    unsafe { pointer.as_ref() }.map(T::from)
}

unsafe fn body<'py>(py: Python<'py>, bytes: *const c_void, size: usize) -> Bound<'py, PyBytes> {
    PyBytes::new(py, unsafe { std::slice::from_raw_parts(bytes.cast(), size) })
}

/// Adds a part. Each line gives a hook's number within its kind, its C signature, the method's arguments, and the
/// function that reads the method's answer. A hook that the class lacks is left null, and so costs nothing.
macro_rules! add {
    (
        $registry:ident.$kind:ident($part:ident, $has:ident, $py:ident) $hooks:ident $(with $flag:ident)?;
        $($number:literal $hook:ident($($parameter:ident: $type:ty),*) $(-> $result:ty)? = $arguments:expr => $read:ident;)*
    ) => {{
        let hooks = abi::$hooks {
            $($flag: $has(stringify!($flag)),)?
            $($hook: {
                unsafe extern "C" fn hook(raw: *const abi::Context $(, $parameter: $type)*) $(-> $result)? {
                    unsafe {
                        instance::call(raw, $number, stringify!($hook), |method| {
                            let $py = method.py();
                            $read(method.call1($arguments)?.as_unbound().bind($py))
                        })
                    }
                }
                if $has(stringify!($hook)) { Some(hook) } else { None }
            }),*
        };
        let raw = $registry.raw();
        unsafe { ((*raw).$kind)(raw, $part, &hooks) }
    }};
}

/// `has` says whether the class has a hook, or sets a flag.
pub fn add(registry: &mut Registry, kind: &str, part: &abi::Part, has: impl Fn(&str) -> bool) {
    match kind {
        "eviction" => add! {
            registry.eviction(part, has, py) EvictionHooks;
            0 describe(key: u64, request: *const abi::SegmentRequest) =
                (key, shown::<_, SegmentRequest>(request)) => nothing;
            1 hit(key: u64) = (key,) => nothing;
            2 miss(key: u64) = (key,) => nothing;
            3 accept(key: u64, size: u64, shortfall: u64) -> bool = (key, size, shortfall) => flag;
            4 evict() -> u64 = () => key;
            5 insert(key: u64, size: u64) = (key, size) => nothing;
            6 remove(key: u64) = (key,) => nothing;
            7 forget(key: u64) = (key,) => nothing;
        },
        "admission" => add! {
            registry.admission(part, has, py) AdmissionHooks with ignores_passage;
            0 describe(key: u64, request: *const abi::SegmentRequest) =
                (key, shown::<_, SegmentRequest>(request)) => nothing;
            1 request(key: u64, hit: bool) = (key, hit) => nothing;
            2 admits(key: u64, size: u64, passage: *const abi::Passage) -> bool =
                (key, size, shown::<_, Passage>(passage)) => flag;
        },
        "planner" => add! {
            registry.planner(part, has, py) PlannerHooks;
            0 plan() -> f64 = () => number;
        },
        "forwarding" => add! {
            registry.forwarding(part, has, py) ForwardingHooks with fills_stores;
            0 route(request: *const abi::Request) -> u32 = (shown::<_, Request>(request),) => node;
            1 next_hop(request: *const abi::Request, at: u32, from: u32) -> u32 =
                (shown::<_, Request>(request), at, some(from)) => node;
            2 data(request: *const abi::Request, at: u32) -> bool = (shown::<_, Request>(request), at) => flag;
            3 finish(request: *const abi::Request) = (shown::<_, Request>(request),) => nothing;
            4 timer(token: u64) = (token,) => nothing;
            5 query(at: u32, from: u32, bytes: *const c_void, size: usize) =
                (at, from, body(py, bytes, size)) => nothing;
            6 answer(at: u32, from: u32, bytes: *const c_void, size: usize) =
                (at, from, body(py, bytes, size)) => nothing;
            7 lost(at: u32, item: u32) = (at, item) => nothing;
        },
        _ => add! {
            registry.player(part, has, py) PlayerHooks;
            0 choose(view: *const abi::View) -> u32 = (shown::<_, View>(view),) => level;
            1 downloaded(view: *const abi::View, download: *const abi::Download) =
                (shown::<_, View>(view), shown::<_, Download>(download)) => nothing;
            2 buffer_target(view: *const abi::View) -> f64 = (shown::<_, View>(view),) => number;
            3 abandons(view: *const abi::View, download: *const abi::Download) -> bool =
                (shown::<_, View>(view), shown::<_, Download>(download)) => flag;
        },
    }
}
