//! Poularakis, Iosifidis, Argyriou, Koutsopoulos and Tassiulas, "Distributed Caching Algorithms in the
//! Realm of Layered Video Streaming": a request waits for its slowest layer, and the operators of a
//! region may fetch layers from each other's caches.

mod bound;
mod delivery;
mod greedy;
mod knapsack;
mod lcc;
#[cfg(test)]
mod live_tests;
mod local_search;
mod outcome;
mod planner;
mod region;
#[cfg(test)]
mod tests;
mod waits;
mod ways;

#[cfg(feature = "cli")]
pub use self::outcome::mean_delay;
use self::{
    greedy::Rank,
    planner::{Method, apply},
};
use super::{Entry, Role};

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: "independent",
        summary: "each cache keeps the layers that save its own viewers the most delay, and shares none",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Method::Independent, part, world, scheme),
    },
    Entry {
        name: "lcc",
        summary: "a share of each cache for the layers that the region wants, and the rest for its own viewers",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Method::Lcc, part, world, scheme),
    },
    Entry {
        name: "lcc-plus",
        summary: "LCC improved by local search on the true delay, with a lower bound",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Method::LccPlus, part, world, scheme),
    },
    Entry {
        name: "femtocaching",
        summary: "adds the layer that saves the region the most delay, until the caches are full",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Method::Greedy(Rank::Gain), part, world, scheme),
    },
    Entry {
        name: "femtocaching-per-byte",
        summary: "the same, by the delay saved for each byte",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Method::Greedy(Rank::GainPerByte), part, world, scheme),
    },
];
