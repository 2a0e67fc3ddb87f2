//! He, Zhang, Zhao and Rangarajan, "A Collaborative Framework for In-network Video Caching in Mobile
//! Networks": the caches hold the whole catalogue between them, and a miss is sent to a chosen copy.

mod placement;
mod selection;

use self::selection::Rule;
pub use self::selection::loads::LoadMeter;
use super::{Entry, Role};

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: "srs",
        summary: "one copy of everything, and the system's remaining room for the locally popular",
        role: Role::Placement,
        apply: placement::srs,
    },
    Entry {
        name: "irs",
        summary: "one copy of everything, and the same share of each cache for the locally popular",
        role: Role::Placement,
        apply: placement::irs,
    },
    Entry {
        name: "linkshare",
        summary: "each router picks the copy with the least delay by its own table of link loads",
        role: Role::Selection,
        apply: |part, world, scheme| selection::apply(Rule::LinkShare, part, world, scheme),
    },
    Entry {
        name: "min-cost",
        summary: "copies are picked centrally, for the least total delay",
        role: Role::Selection,
        apply: |part, world, scheme| selection::apply(Rule::MinCost, part, world, scheme),
    },
    Entry {
        name: "min-congestion",
        summary: "copies are picked centrally, for the least load on the busiest link",
        role: Role::Selection,
        apply: |part, world, scheme| selection::apply(Rule::MinCongestion, part, world, scheme),
    },
    Entry {
        name: "end-to-end",
        summary: "each router picks the copy with the least delay by its latest probes",
        role: Role::Selection,
        apply: |part, world, scheme| selection::apply(Rule::EndToEnd, part, world, scheme),
    },
    Entry {
        name: "nearest",
        summary: "each router picks the copy that is the fewest hops away",
        role: Role::Selection,
        apply: |part, world, scheme| selection::apply(Rule::Nearest, part, world, scheme),
    },
    Entry {
        name: "random",
        summary: "each router picks any copy, each as likely",
        role: Role::Selection,
        apply: |part, world, scheme| selection::apply(Rule::Random, part, world, scheme),
    },
];
