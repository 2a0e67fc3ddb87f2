//! Li, Oteafy, Fayed and Hassanein, "Quality of Experience from Cache Hierarchies": placements that
//! keep high bitrates near the viewers and push low ones toward the origin.

mod classic;
mod finder;
mod paths;

use super::{Entry, Role};

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: "ripple-finder",
        summary: "each path fills its caches from the highest bitrate down, and shared routers arbitrate",
        role: Role::Placement,
        apply: finder::apply,
    },
    Entry {
        name: "ripple-classic",
        summary: "the placement with the most cache reward, by a binary program; states its bound",
        role: Role::Placement,
        apply: classic::apply,
    },
];
