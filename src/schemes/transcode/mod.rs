//! Hu, Jin, Wen and Westphal, "Orchestrating Caching, Transcoding and Request Routing for Adaptive
//! Video Streaming Over ICN": routers share a budget of cache room and one of transcoding, and spread
//! their misses over several paths.

mod delay;
mod description;
mod forwarding;
mod instance;
mod options;
mod paths;
mod planner;
mod program;
mod ranking;
mod rounding;
mod subgradient;
#[cfg(test)]
mod tests;
mod transcoder;

use self::options::Method;
use super::{Entry, Role};

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: "joint-transcode",
        summary: "divides cache room and transcoding for the most hits, in turn with routing for the least delay",
        role: Role::Placement,
        apply: |part, world, scheme| planner::apply(Method::Alternation, part, world, scheme),
    },
    Entry {
        name: "joint-optimum",
        summary: "the same choices made at once, for the best balance of hits and delay",
        role: Role::Placement,
        apply: |part, world, scheme| planner::apply(Method::Optimum, part, world, scheme),
    },
    Entry {
        name: "optimal-allocation",
        summary: "divides cache room and transcoding for the most hits; misses take the shortest path",
        role: Role::Placement,
        apply: |part, world, scheme| planner::apply(Method::Allocation, part, world, scheme),
    },
    Entry {
        name: "optimal-routing",
        summary: "equal caches; misses are spread over several paths for the least delay",
        role: Role::Placement,
        apply: |part, world, scheme| planner::apply(Method::Routing, part, world, scheme),
    },
    Entry {
        name: "transcode",
        summary: "a cache makes a lower version from the top one, within a limited rate",
        role: Role::Serving,
        apply: transcoder::apply,
    },
];
