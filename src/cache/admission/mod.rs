//! Admission policies, which choose the passing items that a cache stores.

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
    /// Whether this cache has the highest betweenness on the delivery path. Among equals, only the one nearest
    /// the consumer has.
    pub is_most_central: bool,
}

/// One cache on a delivery path.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    pub capacity: u64,
    pub betweenness: f64,
}

/// What each cache of a delivery path knows of the passing data. The caches are listed from the source down.
pub fn passages(path: &[Stop]) -> impl Iterator<Item = Passage> {
    let most_central = (0..path.len()).max_by(|&a, &b| path[a].betweenness.total_cmp(&path[b].betweenness));
    let mut capacity_ahead = path.iter().fold(0, |sum: u64, stop| sum.saturating_add(stop.capacity));
    path.iter().enumerate().map(move |(index, stop)| {
        let passage = Passage {
            hops_from_source: index as u32 + 1,
            path_hops: path.len() as u32,
            capacity_ahead,
            is_edge: index + 1 == path.len(),
            is_most_central: Some(index) == most_central,
        };
        capacity_ahead = capacity_ahead.saturating_sub(stop.capacity);
        passage
    })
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
