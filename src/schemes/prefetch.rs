//! The part `prefetch`. The data plane does the fetching, in `network/prefetch.rs`.

use serde::Deserialize;

use super::{Entry, Role, Scheme};
use crate::{
    Result,
    model::{Part, World},
};

/// The most segments that may be fetched ahead. Each is a transfer of its own, and all start at once.
const MOST_AHEAD: u32 = 100;

pub const ENTRIES: &[Entry] = &[Entry {
    name: "prefetch",
    summary: "the viewer's router fetches the next segments of each request into its cache",
    role: Role::Prefetching,
    apply,
}];

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    ahead: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self { ahead: 2 }
    }
}

fn apply(part: &Part, _: &World, scheme: &mut Scheme) -> Result<()> {
    let Options { ahead } = part.options()?;
    if !(1..=MOST_AHEAD).contains(&ahead) {
        return Err(part.refusal(format!("ahead: found {ahead}; must be from 1 to {MOST_AHEAD} segments")));
    }
    scheme.prefetch = ahead;
    Ok(())
}
