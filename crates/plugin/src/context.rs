//! What a hook can see and do.

use std::ffi::{CStr, CString};

use crate::{
    Demand,
    abi::{self, NONE},
};

/// One instance of a part: for one cache, one run or one viewing.
///
/// A call with a bad argument, or from a hook that may not make it, does nothing and ends the run with a
/// message once the hook returns. Nodes, items and levels count from 0.
pub struct Context(pub(crate) *const abi::Context);

/// Calls one of reelcache's functions. A `Context` is only lent to a hook, and its pointer is valid for as long.
macro_rules! call {
    ($context:ident.$function:ident($($argument:expr),*)) => {
        unsafe { ((*$context.0).$function)($context.0, $($argument),*) }
    };
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

pub(crate) fn some(number: u32) -> Option<u32> {
    (number != NONE).then_some(number)
}

/// For every part.
impl Context {
    /// For bindings to other languages.
    ///
    /// # Safety
    /// `raw` is what reelcache has handed to a hook, and the result is not used after that hook has returned.
    #[doc(hidden)]
    pub unsafe fn from_raw(raw: *const abi::Context) -> Self {
        Self(raw)
    }

    /// An option as a number, in seconds, bytes or bit/s if it has a unit. `true` is 1.
    pub fn number(&self, option: &str) -> f64 {
        call!(self.number(c_string(option).as_ptr()))
    }

    /// An option as it was written.
    pub fn text(&self, option: &str) -> &str {
        let text = call!(self.text(c_string(option).as_ptr()));
        unsafe { CStr::from_ptr(text) }.to_str().unwrap_or_default()
    }

    /// From 0 up to but not including 1. It follows the run's seed.
    pub fn random(&self) -> f64 {
        call!(self.random())
    }

    /// Adds a value to one of the part's sums or means, unless the run is still warming up.
    pub fn record(&self, metric: &str, value: f64) {
        call!(self.record(c_string(metric).as_ptr(), value))
    }

    /// Ends the run with this message once the hook returns.
    pub fn fail(&self, message: &str) {
        call!(self.fail(c_string(message).as_ptr()))
    }
}

/// For eviction and admission.
impl Context {
    /// The size of the cache, in the unit of its items' sizes.
    pub fn own_capacity(&self) -> u64 {
        call!(self.own_capacity())
    }
}

/// For planners and forwarding.
impl Context {
    /// The number of routers, origins included.
    pub fn nodes(&self) -> u32 {
        call!(self.nodes())
    }

    /// The bytes of a node's cache; 0 if it has none, or while that is down.
    pub fn capacity(&self, node: u32) -> u64 {
        call!(self.capacity(node))
    }

    /// The nodes to which a working link leads.
    pub fn neighbours(&self, node: u32) -> impl Iterator<Item = u32> {
        (0..).map_while(move |index| some(call!(self.neighbour(node, index))))
    }

    /// The next node on the default route. `None` at its end, and where there is no way.
    pub fn toward(&self, from: u32, to: u32) -> Option<u32> {
        some(call!(self.toward(from, to)))
    }

    /// The total metric of the default route; infinite where there is no way.
    pub fn distance(&self, from: u32, to: u32) -> f64 {
        call!(self.distance(from, to))
    }

    /// The origin of an item that is nearest to a node.
    pub fn origin(&self, node: u32, item: u32) -> u32 {
        call!(self.origin(node, item))
    }

    /// An item's number, if the catalogue has it.
    pub fn item(&self, video: u32, segment: u32, level: u32) -> Option<u32> {
        some(call!(self.item(video, segment, level)))
    }

    /// In bit/s; 0 while the link is down.
    pub fn link_rate(&self, node: u32, neighbour: u32) -> f64 {
        call!(self.link_rate(node, neighbour))
    }

    /// One way, in seconds.
    pub fn link_delay(&self, node: u32, neighbour: u32) -> f64 {
        call!(self.link_delay(node, neighbour))
    }
}

/// For planners.
impl Context {
    /// Every demand above zero, by node and then by item.
    pub fn demand(&self) -> impl Iterator<Item = Demand> {
        (0..).map_while(|index| {
            let row = call!(self.demand(index));
            unsafe { row.as_ref() }.copied()
        })
    }

    /// The bytes that the plan has left free in a node's cache.
    pub fn room(&self, node: u32) -> u64 {
        call!(self.room(node))
    }

    /// Puts an item into a cache if it fits, and says whether the cache now has it.
    pub fn place(&self, node: u32, item: u32) -> bool {
        call!(self.place(node, item))
    }
}

/// For forwarding.
impl Context {
    /// The seconds since the start. Players may ask too.
    pub fn now(&self) -> f64 {
        call!(self.now())
    }

    /// Whether a node's cache holds an item.
    pub fn holds(&self, node: u32, item: u32) -> bool {
        call!(self.holds(node, item))
    }

    /// The bit/s that viewers' requests have asked a neighbour for, over the last segment duration.
    pub fn link_load(&self, node: u32, neighbour: u32) -> f64 {
        call!(self.link_load(node, neighbour))
    }

    /// In `route`: the request passes this node before its source, or before the next such node.
    pub fn via(&self, node: u32) {
        call!(self.via(node))
    }

    /// Has `timer` called with the token.
    pub fn wake(&self, after_s: f64, token: u64) {
        call!(self.wake(after_s, token))
    }

    /// Sends a query of at most 8,000 bytes along the default route. A query or its reply may be lost.
    pub fn send(&self, from: u32, to: u32, body: &[u8]) {
        call!(self.send(from, to, body.as_ptr().cast(), body.len()))
    }

    /// In `query`: answers it.
    pub fn reply(&self, body: &[u8]) {
        call!(self.reply(body.as_ptr().cast(), body.len()))
    }

    /// Has a router ask the origin for an item, for its own cache.
    pub fn fetch(&self, node: u32, item: u32) {
        call!(self.fetch(node, item))
    }

    /// In `data`, with `FILLS_STORES`: has the node hold the passing item until it is discarded. It returns
    /// false, and does nothing, if the item does not fit beside those that are kept.
    pub fn keep(&self) -> bool {
        call!(self.keep())
    }

    /// With `FILLS_STORES`: takes a kept item out of a cache.
    pub fn discard(&self, node: u32, item: u32) {
        call!(self.discard(node, item))
    }
}

/// For players.
impl Context {
    /// The nominal bit/s of a level, with every layer that it needs.
    pub fn bitrate(&self, level: u32) -> f64 {
        call!(self.bitrate(level))
    }

    /// The real size at a level of the segment that comes `ahead` after the view's.
    pub fn segment_bytes(&self, ahead: u32, level: u32) -> u64 {
        call!(self.segment_bytes(ahead, level))
    }
}
