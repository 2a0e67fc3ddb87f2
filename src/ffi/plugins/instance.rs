//! One instance of a part: its state, the calling of its hooks, and the functions that those call back.

use std::{
    cell::{Cell, OnceCell, RefCell},
    ffi::{c_char, c_void},
    fmt::Display,
    ptr,
    sync::Arc,
};

use rand::Rng;
use reelcache_plugin::abi::{Context, Demand, MOST_MESSAGE_BYTES, NONE};

use super::{
    description::Setup,
    scene::{Nothing, Scene, only},
};
use crate::{
    Error, Result, error,
    ffi::{slice, text},
    model::{Item, random::Random},
};

/// How a part's instances are made and freed.
#[derive(Clone, Copy)]
pub struct Life {
    pub create: Option<unsafe extern "C" fn(*const Context) -> *mut c_void>,
    pub destroy: Option<unsafe extern "C" fn(*mut c_void)>,
    pub data: *const c_void,
}

// SAFETY: the header tells the author that all instances share `data`, and that none may change it.
unsafe impl Send for Life {}
unsafe impl Sync for Life {}

/// A plug-in's pointer to the context is a pointer to all of this.
#[repr(C)]
struct Inner {
    context: Context,
    /// The first thing that the plug-in has got wrong.
    fault: OnceCell<Error>,
    /// During a hook that is shown one, a `&mut dyn Scene`.
    scene: Cell<*mut c_void>,
    random: RefCell<Random>,
    setup: Arc<Setup>,
    life: Life,
    capacity: Option<u64>,
}

/// Owns the box behind its pointer, which the plug-in shares.
pub struct Instance(*mut Inner);

// SAFETY: the header tells the author that an instance is on one thread at a time, not on one for ever.
unsafe impl Send for Instance {}

impl Instance {
    /// `capacity` is that of its cache, if it belongs to one.
    pub fn new(
        setup: &Arc<Setup>,
        life: Life,
        random: Random,
        capacity: Option<u64>,
        scene: &mut dyn Scene,
    ) -> Self {
        let mut instance = Self(Box::into_raw(Box::new(Inner {
            context: Context { data: life.data, ..CONTEXT },
            fault: OnceCell::new(),
            scene: Cell::default(),
            random: random.into(),
            setup: setup.clone(),
            life,
            capacity,
        })));
        if let Some(create) = life.create {
            let inner = instance.0;
            instance.show("create", scene, |ctx| unsafe { (*inner).context.state = create(ctx) });
        }
        instance
    }

    fn inner(&self) -> &Inner {
        unsafe { &*self.0 }
    }

    /// Calls a hook, and [raises](Error::raise) whatever it has got wrong.
    #[inline]
    pub fn call<T>(&mut self, hook: &str, body: impl FnOnce(*const Context) -> T) -> T {
        let answer = body(self.0.cast());
        match self.inner().fault.get() {
            Some(fault) => self.blame(hook, fault),
            None => answer,
        }
    }

    /// The same with a scene.
    pub fn show<T>(
        &mut self,
        hook: &str,
        mut scene: &mut dyn Scene,
        body: impl FnOnce(*const Context) -> T,
    ) -> T {
        let inner = self.0;
        self.inner().scene.set(ptr::from_mut(&mut scene).cast());
        self.call(hook, |ctx| {
            let answer = body(ctx);
            unsafe { (*inner).scene.set(ptr::null_mut()) };
            answer
        })
    }

    #[cold]
    pub fn blame(&self, hook: &str, cause: impl Display) -> ! {
        Error::of_plug_in(&self.inner().setup.name, hook, cause).raise()
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let (state, destroy) = (self.inner().context.state, self.inner().life.destroy);
        if let Some(destroy) = destroy.filter(|_| !state.is_null()) {
            unsafe { destroy(state) }
        }
        drop(unsafe { Box::from_raw(self.0) });
    }
}

/// Nothing may unwind through the plug-in, so a fault waits for its hook to return. Until then each call gives
/// the neutral answer, which is one that ends a loop.
unsafe fn answer<T>(
    ctx: *const Context,
    function: &str,
    neutral: T,
    body: impl FnOnce(&Inner, &mut dyn Scene) -> Result<T>,
) -> T {
    let inner = unsafe { &*ctx.cast::<Inner>() };
    if inner.fault.get().is_some() {
        return neutral;
    }
    let answer = error::catch_bugs(|| match unsafe { inner.scene.get().cast::<&mut dyn Scene>().as_mut() } {
        Some(scene) => body(inner, *scene),
        None => body(inner, &mut Nothing),
    });
    answer.unwrap_or_else(|error| {
        inner.fault.get_or_init(|| error.at(format!("its call of `{function}`")));
        neutral
    })
}

unsafe fn message<'a>(body: *const c_void, size: usize) -> Result<&'a [u8]> {
    if size > MOST_MESSAGE_BYTES as usize {
        return Err(Error::input(format!(
            "the body has {size} bytes, and one packet takes {MOST_MESSAGE_BYTES}"
        )));
    }
    Ok(unsafe { slice(body.cast(), size, "body") }?)
}

unsafe extern "C" fn fail(ctx: *const Context, message: *const c_char) {
    let message = unsafe { text(message, "message") }.unwrap_or("it failed");
    unsafe { &*ctx.cast::<Inner>() }.fault.get_or_init(|| Error::input(message));
}

/// The context, from each function's parameters, result, neutral answer and body.
macro_rules! context {
    ($inner:ident, $scene:ident; $($name:ident($($parameter:ident: $type:ty),*) -> $result:ty, $neutral:expr => $body:expr;)*) => {
        Context {
            state: ptr::null_mut(),
            data: ptr::null(),
            fail,
            $($name: {
                #[allow(unused_variables, clippy::unused_unit)]
                unsafe extern "C" fn function(ctx: *const Context, $($parameter: $type),*) -> $result {
                    unsafe { answer(ctx, stringify!($name), $neutral, |$inner, $scene| $body) }
                }
                function
            }),*
        }
    };
}

const CONTEXT: Context = context! {
    inner, scene;
    number(option: *const c_char) -> f64, 0.0 => inner.setup.number(text(option, "option")?);
    text(option: *const c_char) -> *const c_char, c"".as_ptr() =>
        Ok(inner.setup.option(text(option, "option")?)?.0.as_ptr());
    random() -> f64, 0.0 => Ok(inner.random.borrow_mut().random());
    record(metric: *const c_char, value: f64) -> (), () => inner.setup.record(text(metric, "metric")?, value);
    own_capacity() -> u64, 0 => inner.capacity.map_or_else(|| only("eviction and admission rules"), Ok);

    nodes() -> u32, 0 => Ok(scene.map()?.0.topology.router_count() as u32);
    capacity(node: u32) -> u64, 0 => scene.map().and_then(|map| Ok(map.0.capacity(map.node(node)?).0));
    neighbour(node: u32, index: u32) -> u32, NONE => scene.map()?.neighbour(node, index);
    toward(from: u32, to: u32) -> u32, NONE => scene.map()?.toward(from, to);
    distance(from: u32, to: u32) -> f64, f64::INFINITY => scene.map()?.distance(from, to);
    origin(node: u32, item: u32) -> u32, 0 => Ok(scene.map()?.origin(node, item)?.0);
    item(video: u32, segment: u32, level: u32) -> u32, NONE =>
        Ok(scene.map()?.find_item(Item { video, segment, level }));
    link_rate(node: u32, neighbour: u32) -> f64, 0.0 => scene.map()?.link_rate(node, neighbour);
    link_delay(node: u32, neighbour: u32) -> f64, 0.0 => scene.map()?.link_delay(node, neighbour);

    demand(index: usize) -> *const Demand, ptr::null() => Ok(scene.demand(index)?.map_or(ptr::null(), ptr::from_ref));
    room(node: u32) -> u64, 0 => scene.room(node);
    place(node: u32, item: u32) -> bool, true => scene.place(node, item);

    now() -> f64, 0.0 => scene.now();
    holds(node: u32, item: u32) -> bool, false => scene.holds(node, item);
    link_load(node: u32, neighbour: u32) -> f64, 0.0 => scene.link_load(node, neighbour);
    via(node: u32) -> (), () => scene.via(node);
    wake(after_s: f64, token: u64) -> (), () => scene.wake(after_s, token);
    send(from: u32, to: u32, body: *const c_void, size: usize) -> (), () => scene.send(from, to, message(body, size)?);
    reply(body: *const c_void, size: usize) -> (), () => scene.reply(message(body, size)?);
    fetch(node: u32, item: u32) -> (), () => scene.fetch(node, item);
    keep() -> bool, true => scene.keep();
    discard(node: u32, item: u32) -> (), () => scene.discard(node, item);

    bitrate(level: u32) -> f64, 0.0 => scene.bitrate(level);
    segment_bytes(ahead: u32, level: u32) -> u64, 0 => scene.segment_bytes(ahead, level);
};
