//! Eviction policies, which choose the item to remove from a full cache.

pub mod arc;
pub mod avic;
pub mod fifo;
pub mod gdsf;
pub mod lfu;
pub mod lru;
pub mod perfect_lfu;
pub mod random;
pub mod s3_fifo;
pub mod sieve;
pub mod slru;
pub mod w_tinylfu;

use crate::model::Item;

/// A viewer's request, for a rule that knows about video.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct SegmentRequest {
    /// What is asked for.
    pub item: Item,
    /// A number that all requests of one viewer share.
    pub viewer: u32,
    /// Seconds since the start.
    pub time_s: f64,
    /// The seconds that one segment plays.
    pub segment_duration_s: f64,
}

/// Chooses what leaves one cache. The cache keeps the index and accounts for space.
///
/// An item comes in by one call of `accept`, as many of `evict` as it takes to make room, and one
/// of `insert`, with no other call between them. Sizes are in the unit of the cache's capacity.
pub trait Eviction: Send {
    /// Comes before each `hit` or `miss` in a video scenario. Elsewhere keys stay opaque.
    fn describe(&mut self, _key: u64, _request: &SegmentRequest) {}

    /// A request found the item in the cache.
    fn hit(&mut self, key: u64);

    /// A request found only a stale copy of a held item, and a new version has taken that copy's place. This
    /// happens only in a user's own ndnSIM program.
    fn renew(&mut self, key: u64) {
        self.hit(key);
    }

    /// A request did not find the item. The item may be offered later, or never.
    fn miss(&mut self, _key: u64) {}

    /// An item that is not held, and is no larger than the cache, is about to come in; items of
    /// `shortfall` in total size must leave first. Returning `false` keeps it out.
    fn accept(&mut self, _key: u64, _size: u64, _shortfall: u64) -> bool {
        true
    }

    /// Forgets one held item and returns its key. It is called only while an item is held;
    /// `None`, or a key that is not held, ends the run.
    fn evict(&mut self) -> Option<u64>;

    /// The accepted item is now held.
    fn insert(&mut self, key: u64, size: u64);

    /// A held item was erased from outside. It is not called for what `evict` returned.
    fn remove(&mut self, key: u64);

    /// The host has forgotten an item that is not held, so that its memory stays bounded under names that
    /// never end. A rule that remembers every key may drop this one.
    fn forget(&mut self, _key: u64) {}
}
