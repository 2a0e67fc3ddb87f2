//! Well-known schemes from outside the five papers, to compare with. See docs/schemes/rivals.md.

mod greedy;
mod hash_routing;
mod nrr;
mod scores;
#[cfg(test)]
mod tests;
mod vip;

use super::{Entry, Role};

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: "hash-routing",
        summary: "a hash of the name picks the one cache that may hold an item",
        role: Role::Selection,
        apply: hash_routing::apply,
    },
    Entry {
        name: "nrr",
        summary: "each request goes to the nearest replica, and the origin counts as one",
        role: Role::Selection,
        apply: nrr::apply,
    },
    Entry {
        name: "greedy-replication",
        summary: "each cache keeps the items that spare it the most cost on the way to the origin",
        role: Role::Placement,
        apply: greedy::apply,
    },
    Entry {
        name: "vip",
        summary: "virtual Interests flow by backpressure, and real ones and the caches follow them",
        role: Role::Placement,
        apply: vip::apply,
    },
];

/// The selection rules that their authors run over LRU, as they do here if no other policy is named.
pub const OVER_LRU: [&str; 2] = ["hash-routing", "nrr"];
