//! Hands the traits' methods to reelcache as C functions.

use std::{
    any::Any,
    ffi::{CString, c_void},
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
};

use crate::{
    Admission, Context, Download, Eviction, Forwarding, Passage, Planner, Player, Request, Route,
    SegmentRequest, View,
    abi::{self, HOP_BY_HOP, NONE},
    context::{c_string, some},
};

/// A part's name, options and metrics.
#[derive(Debug, Clone, Copy)]
pub struct Part<'a> {
    name: &'a str,
    summary: &'a str,
    options: &'a str,
    sums: &'a str,
    means: &'a str,
}

impl<'a> Part<'a> {
    /// The name is of letters, digits, `-` and `_`. The summary is one line for `reelcache list`.
    pub fn new(name: &'a str, summary: &'a str) -> Self {
        Self { name, summary, options: "", sums: "", means: "" }
    }

    /// Each option with its default, as in `p=0.1:period=2s`. A user's value must be of the default's kind.
    #[must_use]
    pub fn options(self, options: &'a str) -> Self {
        Self { options, ..self }
    }

    /// The metrics that are the sums of what all instances record, as in `probes,detours`.
    #[must_use]
    pub fn sums(self, sums: &'a str) -> Self {
        Self { sums, ..self }
    }

    /// Those that are the means.
    #[must_use]
    pub fn means(self, means: &'a str) -> Self {
        Self { means, ..self }
    }
}

/// Takes a plug-in's parts. If one is refused, none is added.
pub struct Registry(*const abi::Registry);

fn describe(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("it panicked: {}", text.unwrap_or("with no message"))
}

/// No panic may reach reelcache, which has a runtime of its own.
fn guarded<R: Default>(context: &Context, body: impl FnOnce() -> R) -> R {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        context.fail(&describe(&*panic));
        R::default()
    })
}

/// A C function around an expression that has the state and the context. reelcache calls one hook of an instance
/// at a time, with valid pointers, and none after `create` has failed.
macro_rules! hook {
    ($kind:ident, |$state:ident, $context:ident $(, $name:ident: $type:ty)*| $(-> $result:ty)? $body:block) => {{
        unsafe extern "C" fn hook<T: $kind>(raw: *const abi::Context $(, $name: $type)*) $(-> $result)? {
            let ($state, $context) = (unsafe { &mut *(*raw).state.cast::<T>() }, &Context(raw));
            guarded($context, || $body)
        }
        Some(hook::<T>)
    }};
}

/// Adds a part whose state is a `T`.
macro_rules! add {
    ($registry:ident.$function:ident, $kind:ident, $part:ident, $hooks:ident) => {{
        unsafe extern "C" fn create<T: $kind>(raw: *const abi::Context) -> *mut c_void {
            guarded(&Context(raw), || Box::into_raw(Box::new(T::new(&Context(raw)))).cast())
        }
        let strings = [$part.name, $part.summary, $part.options, $part.sums, $part.means].map(c_string);
        let [name, summary, options, sums, means] = strings.each_ref().map(|text| text.as_ptr());
        let part = abi::Part {
            name,
            summary,
            options,
            sums,
            means,
            create: Some(create::<T>),
            destroy: Some(destroy::<T>),
            data: std::ptr::null(),
        };
        unsafe { ((*$registry.0).$function)($registry.0, &part, &$hooks) }
    }};
}

unsafe extern "C" fn destroy<T>(state: *mut c_void) {
    // The run is over, and the panic has been printed.
    let _ = catch_unwind(AssertUnwindSafe(|| drop(unsafe { Box::from_raw(state.cast::<T>()) })));
}

impl Registry {
    /// # Safety
    /// `raw` is what reelcache has handed to a plug-in's `add_parts`, which has not returned.
    #[doc(hidden)]
    pub unsafe fn fill(raw: *const abi::Registry, add_parts: impl FnOnce(&mut Self)) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| add_parts(&mut Self(raw)))) {
            unsafe { ((*raw).fail)(raw, c_string(&describe(&*panic)).as_ptr()) }
        }
    }

    /// For bindings to other languages. The pointer is valid for as long as this registry.
    #[doc(hidden)]
    pub fn raw(&mut self) -> *const abi::Registry {
        self.0
    }

    /// Declares a file or a folder that the plug-in reads, such as a model, so that a change in it repeats the
    /// stored runs. A relative path starts at the working directory.
    pub fn reads(&mut self, path: impl AsRef<Path>) {
        let path = CString::new(path.as_ref().as_os_str().as_encoded_bytes()).unwrap_or_default();
        unsafe { ((*self.0).reads)(self.0, path.as_ptr()) }
    }

    /// Its name then works wherever `lru` does.
    pub fn eviction<T: Eviction>(&mut self, part: Part<'_>) {
        let hooks = abi::EvictionHooks {
            describe: hook!(Eviction, |rule, context, key: u64, request: *const SegmentRequest| {
                rule.describe(context, key, unsafe { &*request })
            }),
            hit: hook!(Eviction, |rule, context, key: u64| { rule.hit(context, key) }),
            miss: hook!(Eviction, |rule, context, key: u64| { rule.miss(context, key) }),
            accept: hook!(Eviction, |rule, context, key: u64, size: u64, shortfall: u64| -> bool {
                rule.accept(context, key, size, shortfall)
            }),
            evict: hook!(Eviction, |rule, context| -> u64 {
                rule.evict(context).unwrap_or_else(|| {
                    context.fail("it named no victim, though the cache holds items");
                    0
                })
            }),
            insert: hook!(Eviction, |rule, context, key: u64, size: u64| { rule.insert(context, key, size) }),
            remove: hook!(Eviction, |rule, context, key: u64| { rule.remove(context, key) }),
            forget: hook!(Eviction, |rule, context, key: u64| { rule.forget(context, key) }),
        };
        add!(self.eviction, Eviction, part, hooks)
    }

    /// Its name then works wherever `lcd` does.
    pub fn admission<T: Admission>(&mut self, part: Part<'_>) {
        let hooks = abi::AdmissionHooks {
            describe: hook!(Admission, |rule, context, key: u64, request: *const SegmentRequest| {
                rule.describe(context, key, unsafe { &*request })
            }),
            request: hook!(Admission, |rule, context, key: u64, hit: bool| {
                rule.request(context, key, hit)
            }),
            admits: hook!(Admission, |rule, context, key: u64, size: u64, passage: *const Passage| -> bool {
                rule.admits(context, key, size, unsafe { passage.as_ref() })
            }),
            ignores_passage: T::IGNORES_PASSAGE,
        };
        add!(self.admission, Admission, part, hooks)
    }

    /// Its name then works as a scheme.
    pub fn planner<T: Planner>(&mut self, part: Part<'_>) {
        let hooks = abi::PlannerHooks { plan: hook!(Planner, |rule, context| -> f64 { rule.plan(context) }) };
        add!(self.planner, Planner, part, hooks)
    }

    /// Its name then works wherever `nrr` does, or with [`Forwarding::FILLS_STORES`] wherever `vip` does.
    pub fn forwarding<T: Forwarding>(&mut self, part: Part<'_>) {
        let hooks = abi::ForwardingHooks {
            route: hook!(Forwarding, |rule, context, request: *const Request| -> u32 {
                match rule.route(context, unsafe { &*request }) {
                    Route::Origin => NONE,
                    Route::Source(node) => node_number(context, node),
                    Route::HopByHop => HOP_BY_HOP,
                }
            }),
            next_hop: hook!(Forwarding, |rule,
                                         context,
                                         request: *const Request,
                                         node: u32,
                                         from: u32|
             -> u32 {
                let next = rule.next_hop(context, unsafe { &*request }, node, some(from));
                next.map_or(NONE, |next| node_number(context, next))
            }),
            data: hook!(Forwarding, |rule, context, request: *const Request, node: u32| -> bool {
                rule.data(context, unsafe { &*request }, node)
            }),
            finish: hook!(Forwarding, |rule, context, request: *const Request| {
                rule.finish(context, unsafe { &*request })
            }),
            timer: hook!(Forwarding, |rule, context, token: u64| { rule.timer(context, token) }),
            query: hook!(Forwarding, |rule,
                                      context,
                                      node: u32,
                                      from: u32,
                                      body: *const c_void,
                                      size: usize| {
                rule.query(context, node, from, unsafe { std::slice::from_raw_parts(body.cast(), size) })
            }),
            answer: hook!(Forwarding, |rule,
                                       context,
                                       node: u32,
                                       from: u32,
                                       body: *const c_void,
                                       size: usize| {
                rule.answer(context, node, from, unsafe { std::slice::from_raw_parts(body.cast(), size) })
            }),
            lost: hook!(Forwarding, |rule, context, node: u32, item: u32| { rule.lost(context, node, item) }),
            fills_stores: T::FILLS_STORES,
        };
        add!(self.forwarding, Forwarding, part, hooks)
    }

    /// Its name then works wherever `bola` does.
    pub fn player<T: Player>(&mut self, part: Part<'_>) {
        let mut hooks = abi::PlayerHooks {
            choose: hook!(Player, |rule, context, view: *const View| -> u32 {
                rule.choose(context, unsafe { &*view })
            }),
            downloaded: hook!(Player, |rule, context, view: *const View, download: *const Download| {
                rule.downloaded(context, unsafe { &*view }, unsafe { &*download })
            }),
            buffer_target: hook!(Player, |rule, context, view: *const View| -> f64 {
                rule.buffer_target(context, unsafe { &*view })
            }),
            abandons: hook!(Player, |rule, context, view: *const View, download: *const Download| -> bool {
                rule.abandons(context, unsafe { &*view }, unsafe { &*download })
            }),
        };
        hooks.abandons.take_if(|_| !T::MAY_ABANDON);
        add!(self.player, Player, part, hooks)
    }
}

/// In C the two largest numbers mean something else, which a node's must not be taken for.
fn node_number(context: &Context, node: u32) -> u32 {
    if node >= HOP_BY_HOP {
        context.fail(&format!("it returned node {node}, which does not exist"));
    }
    node
}
