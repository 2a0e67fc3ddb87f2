//! How a store is shared between a scheme's pinned items and the policy that runs in the room left over.

use crate::{
    Result,
    cache::{CacheSpec, Pins, Store},
    model::{Ledger, Planning},
    schemes::{Caching, Scheme},
};

/// The policy that a scheme's stores start with. A planner's stores run LRU until its first plan, unless the scenario names another policy.
pub fn first_policy(scheme: &Scheme, planning: &Planning) -> Result<Option<CacheSpec>> {
    // Under a scheme that leaves no spare room the policy is checked all the same, but has no metrics.
    let has_spare = matches!(scheme.caching, Caching::Planned(_) | Caching::ByProtocol);
    let ledger = if has_spare { &scheme.ledger } else { &Ledger::default() };
    let spare = planning.spare.as_deref().map(|spare| CacheSpec::parse_for(spare, ledger)).transpose();
    let spare = spare.map_err(|error| error.at("planning.spare"))?;
    let before = CacheSpec::parse_for(planning.before.as_deref().unwrap_or("lru"), ledger);
    let before = before.map_err(|error| error.at("planning.before"))?;
    Ok(match &scheme.caching {
        Caching::Online(spec) => Some(spec.clone()),
        Caching::Planned(_) => Some(spare.unwrap_or(before)),
        Caching::ByProtocol => spare,
        Caching::None | Caching::Host => None,
    })
}

/// Makes one store follow a plan. The planned items that it holds are pinned, as far as they fit in `limit`.
/// Everything else goes to the policy for spare room, or leaves if `keeps_spare` is false.
///
/// Sizes are in the unit of `limit`, which becomes the store's size unless it is `None`. The keys that leave are appended to `evicted`, and the size of what is
/// pinned is returned.
pub fn pin_plan<P: Pins>(
    store: &mut Store<P>,
    is_planned: impl Fn(u64) -> bool,
    size: impl Fn(u64) -> u64,
    limit: Option<u64>,
    keeps_spare: bool,
    evicted: &mut Vec<u64>,
) -> u64 {
    let mut pinned = 0;
    let mut unwanted = Vec::new();
    // New pins come first, because an item that is handed to the policy could push out a planned one.
    for key in store.keys() {
        if is_planned(key) && limit.is_none_or(|limit| pinned + size(key) <= limit) {
            pinned += size(key);
            store.pin_one(key, size(key), evicted);
        } else if store.is_pinned(key) {
            unwanted.push(key);
        }
    }
    if !keeps_spare {
        store.drop_spare(evicted);
    }
    unwanted.into_iter().for_each(|key| store.unpin_one(key, size(key), evicted));
    if let Some(limit) = limit {
        store.resize(limit, evicted);
    }
    pinned
}
