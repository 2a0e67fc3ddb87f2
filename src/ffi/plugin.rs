//! Eviction rules written in C or C++.

use std::ffi::{c_char, c_void};

use super::{Fault, Status, borrow, text};
use crate::{Eviction, register_eviction};

/// An eviction rule. The cache keeps the index and accounts for space; the rule names victims.
///
/// An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one
/// of `insert`. A callback must not throw, nor call reelcache on the cache that called it.
/// Different caches may be on different threads.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct EvictionCallbacks {
    /// Passed to `create`. It must stay valid for as long as caches are made.
    pub context: *mut c_void,
    /// Makes the state of one cache, which the other callbacks receive.
    pub create: Option<unsafe extern "C" fn(context: *mut c_void, capacity: u64, seed: u64) -> *mut c_void>,
    /// Frees that state. Optional.
    pub destroy: Option<unsafe extern "C" fn(state: *mut c_void)>,
    /// A request found the item. Optional.
    pub hit: Option<unsafe extern "C" fn(state: *mut c_void, key: u64)>,
    /// A request did not find the item, which may be offered later, or never. Optional.
    pub miss: Option<unsafe extern "C" fn(state: *mut c_void, key: u64)>,
    /// An item is about to come in, and items of `shortfall` in total size must leave first.
    /// Returning false keeps it out. Optional.
    pub accept: Option<unsafe extern "C" fn(state: *mut c_void, key: u64, size: u64, shortfall: u64) -> bool>,
    /// Forgets one held item and returns its key. It is called only while an item is held.
    pub evict: Option<unsafe extern "C" fn(state: *mut c_void) -> u64>,
    /// The accepted item is now held.
    pub insert: Option<unsafe extern "C" fn(state: *mut c_void, key: u64, size: u64)>,
    /// A held item was erased from outside. It is not called for what `evict` returned.
    pub remove: Option<unsafe extern "C" fn(state: *mut c_void, key: u64)>,
}

// SAFETY: the header tells the author that the callbacks may run on several threads.
unsafe impl Send for EvictionCallbacks {}
unsafe impl Sync for EvictionCallbacks {}

struct Foreign {
    callbacks: EvictionCallbacks,
    state: *mut c_void,
}

// SAFETY: the state belongs to one cache, which is on one thread at a time.
unsafe impl Send for Foreign {}

/// Calls a callback with the state, if the rule has that callback.
macro_rules! call {
    ($rule:ident.$callback:ident($($argument:expr),*)) => {
        $rule.callbacks.$callback.map(|callback| unsafe { callback($rule.state, $($argument),*) })
    };
}

impl Foreign {
    fn new(callbacks: EvictionCallbacks, capacity: u64, seed: u64) -> Self {
        let state = callbacks.create.map(|create| unsafe { create(callbacks.context, capacity, seed) });
        Self { callbacks, state: state.unwrap_or_default() }
    }
}

impl Eviction for Foreign {
    fn hit(&mut self, key: u64) {
        call!(self.hit(key));
    }

    fn miss(&mut self, key: u64) {
        call!(self.miss(key));
    }

    fn accept(&mut self, key: u64, size: u64, shortfall: u64) -> bool {
        call!(self.accept(key, size, shortfall)).unwrap_or(true)
    }

    fn evict(&mut self) -> Option<u64> {
        call!(self.evict())
    }

    fn insert(&mut self, key: u64, size: u64) {
        call!(self.insert(key, size));
    }

    fn remove(&mut self, key: u64) {
        call!(self.remove(key));
    }
}

impl Drop for Foreign {
    fn drop(&mut self) {
        call!(self.destroy());
    }
}

/// Adds an eviction rule for the rest of the process. Its name then works wherever `lru` does.
/// The strings and the struct are copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_register_eviction(
    name: *const c_char,
    summary: *const c_char,
    callbacks: *const EvictionCallbacks,
) -> Status {
    guard! {
        let (name, summary) = unsafe { (text(name, "name")?, text(summary, "summary")?) };
        let callbacks = *unsafe { borrow(callbacks, "callbacks") }?;
        callbacks.create.ok_or_else(|| Fault::null("create"))?;
        callbacks.evict.ok_or_else(|| Fault::null("evict"))?;
        callbacks.insert.ok_or_else(|| Fault::null("insert"))?;
        callbacks.remove.ok_or_else(|| Fault::null("remove"))?;
        register_eviction(name, summary, move |capacity, seed| Foreign::new(callbacks, capacity, seed))?;
    }
}
