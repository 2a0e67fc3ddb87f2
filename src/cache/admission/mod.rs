//! Rules that choose which passing items a cache takes.

pub mod always;
pub mod betweenness;
pub mod edge;
pub mod lcd;
pub mod probability;
pub mod probcache;
pub mod second_hit;

use super::SegmentRequest;

/// What a router knows of passing data. The source is whatever answered: an origin or a cache.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Passage {
    /// 1 at the first cache below the source, 2 at the next, and so on.
    pub hops_from_source: u32,
    /// The value of `hops_from_source` at the last cache of the delivery path.
    pub path_hops: u32,
    /// The capacity of this cache and of those that the data has still to pass.
    pub capacity_ahead: u64,
    /// Whether this is the cache nearest the consumer.
    pub is_edge: bool,
    /// Whether no cache of the delivery path has a higher betweenness.
    pub is_most_central: bool,
}

/// Decides, for one cache, whether an item is worth offering to the eviction rule.
pub trait Admission: Send {
    /// See [`Eviction::describe`](super::Eviction::describe).
    fn describe(&mut self, _key: u64, _request: &SegmentRequest) {}

    /// A request found the item.
    fn hit(&mut self, _key: u64) {}

    /// A request did not find the item.
    fn miss(&mut self, _key: u64) {}

    /// Asked once for each passing item that is not held and could fit.
    fn admits(&mut self, key: u64, size: u64, passage: &Passage) -> bool;

    /// Whether `admits` looks at the passage, which costs a host some work to find out.
    fn reads_passage(&self) -> bool {
        false
    }
}
