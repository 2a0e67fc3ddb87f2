//! The five kinds of part. A later release may add hooks, each with a default.

#![expect(unused_variables, reason = "the defaults name their parameters for the reader")]

use crate::{Context, Download, Passage, Request, SegmentRequest, View};

/// Chooses what leaves one cache. The cache keeps the index and accounts for space.
///
/// An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one of `insert`.
pub trait Eviction: Send + 'static {
    /// For each cache.
    fn new(context: &Context) -> Self;

    /// Before each `hit` or `miss` in a scenario file's run. Elsewhere keys stay opaque.
    fn describe(&mut self, context: &Context, key: u64, request: &SegmentRequest) {}

    /// A request found the item.
    fn hit(&mut self, context: &Context, key: u64) {}

    /// A request did not find the item, which may be offered later, or never.
    fn miss(&mut self, context: &Context, key: u64) {}

    /// An item is about to come in, and items of `shortfall` in total size must leave first. `false` keeps it out.
    fn accept(&mut self, context: &Context, key: u64, size: u64, shortfall: u64) -> bool {
        true
    }

    /// Forgets one held item and returns its key. It is called only while an item is held; `None`, or a key
    /// that is not held, ends the run.
    fn evict(&mut self, context: &Context) -> Option<u64>;

    /// The accepted item is now held.
    fn insert(&mut self, context: &Context, key: u64, size: u64);

    /// A held item was erased from outside. It is not called for what `evict` returned.
    fn remove(&mut self, context: &Context, key: u64);

    /// An item that is not held is unlikely to come again, so a rule that remembers every key may drop this one.
    fn forget(&mut self, context: &Context, key: u64) {}
}

/// Chooses which passing items one cache takes.
pub trait Admission: Send + 'static {
    /// Spares the host the work of finding the passage, which is then `None`.
    const IGNORES_PASSAGE: bool = false;

    /// For each cache.
    fn new(context: &Context) -> Self;

    /// As for an eviction rule.
    fn describe(&mut self, context: &Context, key: u64, request: &SegmentRequest) {}

    /// A request has come to the cache, and has found the item or not.
    fn request(&mut self, context: &Context, key: u64, hit: bool) {}

    /// Asked once for each passing item that is not held and could fit.
    fn admits(&mut self, context: &Context, key: u64, size: u64, passage: Option<&Passage>) -> bool;
}

/// Decides what each cache holds, from the demand.
pub trait Planner: Send + 'static {
    /// For each run, before its first plan.
    fn new(context: &Context) -> Self;

    /// Fills the empty caches with [`Context::place`], and returns the plan's worth in its own terms. What is not
    /// placed again is dropped.
    fn plan(&mut self, context: &Context) -> f64;
}

/// Where a request goes from its edge. The first node on the way that has the item answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// Along the default route to the origin.
    Origin,
    /// To this node, by the default route or [`Context::via`] others.
    Source(u32),
    /// Each router asks [`Forwarding::next_hop`].
    HopByHop,
}

/// Decides where requests go, for all the routers of a run. What a hook asks for, such as a message or a fetch,
/// is done when it returns.
pub trait Forwarding: Send + 'static {
    /// Whether it fills the caches itself, with [`Context::keep`] and [`Context::discard`], in place of a policy.
    const FILLS_STORES: bool = false;

    /// For each run, once the network is known. It may set timers and send.
    fn new(context: &Context) -> Self;

    /// Once for each request, at its edge, even if that will answer it.
    fn route(&mut self, context: &Context, request: &Request) -> Route;

    /// At a node that cannot answer a [`Route::HopByHop`] request. `from` is the node before, but for the edge.
    /// Returns a neighbour, or `None` for the next on the way to the origin.
    fn next_hop(
        &mut self,
        context: &Context,
        request: &Request,
        node: u32,
        from: Option<u32>,
    ) -> Option<u32> {
        None
    }

    /// The item has come to a node on its way back. Says whether it is offered to that node's cache policy.
    fn data(&mut self, context: &Context, request: &Request, node: u32) -> bool {
        true
    }

    /// Once for each request, when it has arrived or been given up.
    fn finish(&mut self, context: &Context, request: &Request) {}

    /// See [`Context::wake`].
    fn timer(&mut self, context: &Context, token: u64) {}

    /// A query has reached the node that it is for.
    fn query(&mut self, context: &Context, node: u32, from: u32, body: &[u8]) {}

    /// A reply has reached the node that asked.
    fn answer(&mut self, context: &Context, node: u32, from: u32, body: &[u8]) {}

    /// A cache no longer has an item that was kept, as after a failure.
    fn lost(&mut self, context: &Context, node: u32, item: u32) {}
}

/// Chooses the levels of one viewing. It fetches one segment at a time, and starts to play on the first.
pub trait Player: Send + 'static {
    /// Whether it is asked [`Self::abandons`], which slows a run.
    const MAY_ABANDON: bool = false;

    /// For each viewing.
    fn new(context: &Context) -> Self;

    /// The level of the next segment.
    fn choose(&mut self, context: &Context, view: &View) -> u32;

    /// A segment has arrived, and is in the buffer.
    fn downloaded(&mut self, context: &Context, view: &View, download: &Download) {}

    /// After that: the next request waits until the buffer has fallen to so many seconds.
    fn buffer_target(&mut self, context: &Context, view: &View) -> f64 {
        crate::abi::USUAL_BUFFER_S
    }

    /// Every so often during a download above the lowest level: whether to give it up, and choose again.
    fn abandons(&mut self, context: &Context, view: &View, download: &Download) -> bool {
        false
    }
}
