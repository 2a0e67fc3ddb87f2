//! One cache of any content, for hosts that keep the content themselves.

use std::ffi::c_char;

pub(super) use reelcache_plugin::Passage;

use super::{Fault, Status, borrow, borrow_mut, free, output, slice, text};
use crate::{
    cache::{self, CacheSize, CacheSpec, Stop},
    solve,
};

/// The index of one cache: which keys it holds, and which leave next.
pub struct Cache {
    index: cache::Cache,
    reads_passage: bool,
    /// The array that the last call lent to the caller.
    lent: Vec<u64>,
}

/// Keys lent by a cache, valid until the next call on it.
#[repr(C)]
pub struct Keys {
    pub keys: *const u64,
    pub count: usize,
}

/// The answer to an offer.
#[repr(C)]
pub struct Offer {
    /// Whether the cache now holds the item.
    pub stored: bool,
    /// What left to make room for it.
    pub evicted: Keys,
}

/// A link between two nodes, which are numbered from 0.
#[repr(C)]
pub struct NodePair {
    pub a: u32,
    pub b: u32,
}

/// One cache on a delivery path.
#[repr(C)]
pub struct PathCache {
    /// In the same unit for all caches of the path.
    pub capacity: u64,
    pub betweenness: f64,
}

impl Keys {
    pub(super) fn of(keys: &[u64]) -> Self {
        Self { keys: keys.as_ptr(), count: keys.len() }
    }
}

impl Cache {
    fn lend(&self) -> Keys {
        Keys::of(&self.lent)
    }
}

/// The passage for a rule that reads it, and for any other a default one.
pub(super) fn check_passage(is_read: bool, passage: Option<&Passage>) -> Result<cache::Passage, Fault> {
    if !is_read {
        return Ok(cache::Passage::default());
    }
    let &Passage { hops_from_source, path_hops, capacity_ahead, is_edge, is_most_central } =
        passage.ok_or_else(|| Fault::null("passage"))?;
    if !(1..=path_hops).contains(&hops_from_source) {
        return Err(Fault::bad_argument(format!(
            "`hops_from_source` is {hops_from_source}; it runs from 1 to `path_hops`, which is {path_hops}"
        )));
    }
    Ok(cache::Passage { hops_from_source, path_hops, capacity_ahead, is_edge, is_most_central })
}

/// Makes an empty cache under a policy such as `lru` or `sieve+probability:p=0.1`.
/// The capacity is in the unit of the sizes offered later. Give each cache its own seed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_new(
    policy: *const c_char,
    capacity: u64,
    seed: u64,
    cache: *mut *mut Cache,
) -> Status {
    guard! {
        let (policy, cache) = unsafe { (text(policy, "policy")?, output(cache, "cache")?) };
        let spec = CacheSpec::parse(policy)?;
        let index = spec.build(capacity, seed);
        cache.write(Box::into_raw(Box::new(Cache { index, reads_passage: spec.reads_passage(), lent: vec![] })));
    }
}

/// Frees a cache. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_free(cache: *mut Cache) {
    unsafe { free(cache) }
}

/// Whether the cache's admission rule needs a passage with each offer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_needs_passage(cache: *const Cache, needs: *mut bool) -> Status {
    guard! {
        let (cache, needs) = unsafe { (borrow(cache, "cache")?, output(needs, "needs")?) };
        needs.write(cache.reads_passage);
    }
}

/// Counts one request, and says whether it is a hit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_lookup(cache: *mut Cache, key: u64, hit: *mut bool) -> Status {
    guard! {
        let (cache, hit) = unsafe { (borrow_mut(cache, "cache")?, output(hit, "hit")?) };
        hit.write(cache.index.lookup(key));
    }
}

/// Counts a request for which the cache held only a stale copy, as the new version arrives. That version takes
/// over the old one's counts. Offer it next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_renew(cache: *mut Cache, key: u64) -> Status {
    guard! {
        unsafe { borrow_mut(cache, "cache") }?.index.renew(key);
    }
}

/// Works out the passage of the cache at `place`, among those of a delivery path, listed from the source down.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_find_passage(
    path: *const PathCache,
    count: usize,
    place: usize,
    passage: *mut Passage,
) -> Status {
    guard! {
        let (path, passage) = unsafe { (slice(path, count, "path")?, output(passage, "passage")?) };
        let path = Vec::from_iter(path.iter().map(|&PathCache { capacity, betweenness }| Stop { capacity, betweenness }));
        let cache::Passage { hops_from_source, path_hops, capacity_ahead, is_edge, is_most_central } =
            cache::passages(&path).nth(place).ok_or_else(|| Fault::bad_argument(format!("`place` is {place}, among {count} caches")))?;
        passage.write(Passage { hops_from_source, path_hops, capacity_ahead, is_edge, is_most_central });
    }
}

/// Offers a passing item. One that is held already stays, or is replaced if its size differs.
/// `passage` may be null unless `reelcache_cache_needs_passage` says otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_offer(
    cache: *mut Cache,
    key: u64,
    size: u64,
    passage: *const Passage,
    offer: *mut Offer,
) -> Status {
    guard! {
        let (cache, offer) = unsafe { (borrow_mut(cache, "cache")?, output(offer, "offer")?) };
        let passage = check_passage(cache.reads_passage, unsafe { passage.as_ref() })?;
        cache.lent.clear();
        let stored = cache.index.offer(key, size, &passage, &mut cache.lent);
        offer.write(Offer { stored, evicted: cache.lend() });
    }
}

/// Erases an item. It is an error, `WRONG_ORDER`, if the cache does not hold it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_remove(cache: *mut Cache, key: u64) -> Status {
    guard! {
        if !unsafe { borrow_mut(cache, "cache") }?.index.remove(key) {
            return Err(Fault::wrong_order(format!("the cache does not hold key {key}")));
        }
    }
}

/// Changes the capacity. The policy starts afresh, with the items that would have left last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_resize(
    cache: *mut Cache,
    capacity: u64,
    evicted: *mut Keys,
) -> Status {
    guard! {
        let (cache, evicted) = unsafe { (borrow_mut(cache, "cache")?, output(evicted, "evicted")?) };
        cache.lent.clear();
        cache.index.resize(capacity, &mut cache.lent);
        evicted.write(cache.lend());
    }
}

/// Lists what the cache holds, in ascending order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_cache_keys(cache: *mut Cache, keys: *mut Keys) -> Status {
    guard! {
        let (cache, keys) = unsafe { (borrow_mut(cache, "cache")?, output(keys, "keys")?) };
        cache.lent = cache.index.keys().collect();
        keys.write(cache.lend());
    }
}

/// Reads a capacity as users write it: `100` counts items, and `64MB` counts bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_parse_cache_size(
    size: *const c_char,
    capacity: *mut u64,
    in_bytes: *mut bool,
) -> Status {
    guard! {
        let (size, capacity, in_bytes) =
            unsafe { (text(size, "size")?, output(capacity, "capacity")?, output(in_bytes, "in_bytes")?) };
        let (amount, bytes) = size.parse::<CacheSize>()?.split();
        capacity.write(amount);
        in_bytes.write(bytes);
    }
}

/// Writes the betweenness centrality of each of `node_count` nodes to `scores`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_betweenness(
    links: *const NodePair,
    link_count: usize,
    scores: *mut f64,
    node_count: u32,
) -> Status {
    guard! {
        let links = unsafe { slice(links, link_count, "links") }?;
        if scores.is_null() {
            return Err(Fault::null("scores"));
        }
        let mut neighbours = vec![Vec::new(); node_count as usize];
        for &NodePair { a, b } in links {
            if a.max(b) >= node_count {
                return Err(Fault::bad_argument(format!("link {a}-{b} is outside the {node_count} nodes")));
            }
            neighbours[a as usize].push(b);
            neighbours[b as usize].push(a);
        }
        let found = solve::betweenness(&neighbours);
        unsafe { scores.copy_from_nonoverlapping(found.as_ptr(), found.len()) };
    }
}
