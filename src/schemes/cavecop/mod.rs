//! "Cache-Version Selection and Content Placement for Multi-Resolution Video Streaming in
//! Information-Centric Networks": viewers pick a version and a copy by link prices, and caches pick
//! their content by what viewers bid for it.
//!
//! Each kind of party has a file. `protocol.rs` hands each the messages that reach it, and no more.

mod bulletin;
mod cache;
mod link;
mod message;
mod meter;
mod optimum;
mod placement;
mod protocol;
mod reckoning;
mod router;
#[cfg(test)]
mod tests;
mod viewer;
mod yardstick;

use serde::Deserialize;

use super::{Caching, Entry, Role, Scheme};
use crate::{
    Result,
    model::{Part, Seconds, World},
};

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: "cave-cop",
        summary: "versions, copies and placement all follow prices",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Variant::CaveCop, part, world, scheme),
    },
    Entry {
        name: "cache-all-versions",
        summary: "caches hold the most popular videos whole; versions and copies follow prices",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Variant::CacheAllVersions, part, world, scheme),
    },
    Entry {
        name: "greedy-version",
        summary: "each viewer asks for the version that fills its screen; placement follows prices",
        role: Role::Placement,
        apply: |part, world, scheme| apply(Variant::GreedyVersion, part, world, scheme),
    },
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Variant {
    CaveCop,
    CacheAllVersions,
    GreedyVersion,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    /// Between updates of the link prices. By default one segment, and at most a second.
    period: Option<Seconds>,
    /// The share of each link that the prices keep free, for headers and control messages.
    headroom: f64,
    /// The most choices of a source and a quality in the linear program behind `optimal_utility`.
    largest_program: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { period: None, headroom: 0.05, largest_program: 50_000 }
    }
}

fn apply(variant: Variant, part: &Part, world: &World, scheme: &mut Scheme) -> Result<()> {
    let options: Options = part.options()?;
    let period = options.period.unwrap_or(Seconds(world.catalog.segment_duration().0.min(1.0)));
    if period.0 < 1e-3 || !(0.0..1.0).contains(&options.headroom) {
        let cause = "`period` must be at least 1ms, and `headroom` from 0 to below 1";
        return Err(part.refusal(cause));
    }
    message::check_fits(world).map_err(|error| error.at(format!("`{}`", part.name)))?;
    scheme.caching = Caching::ByProtocol;
    scheme.reads_popularity = variant == Variant::CacheAllVersions;
    let yardstick = yardstick::Yardstick::new(options.largest_program);
    scheme.protocol =
        Some(Box::new(protocol::CaveCop::new(world, variant, period, options.headroom, yardstick)));
    let mut player = Part::named("directed");
    if let Some(lead) = lead(world) {
        let own = world.with_options(&player).options;
        player.options.insert("one_by_one".into(), true.into());
        player.options.insert("buffer".into(), format!("{}s", lead.0).into());
        player.options.extend(own);
    }
    scheme.player = Some(player);
    Ok(())
}

/// With long segments, the buffer that a viewer works up to. One that asked at the pace of playback would
/// start on its first segment, and then stall for each that took longer than that.
fn lead(world: &World) -> Option<Seconds> {
    let segment = world.catalog.segment_duration().0;
    (segment > 0.5).then_some(Seconds(3.0 * segment))
}

/// The most that any viewer would pay for each Mbit/s. Every step size is a share of this, or of a
/// price, so none needs setting by hand.
fn highest_price(world: &World) -> f64 {
    let rates = || (0..world.catalog.levels()).map(|level| world.catalog.bitrate(level));
    let slopes =
        world.audiences.iter().flat_map(|group| rates().map(|rate| group.device.utility(rate) / rate.mbps()));
    slopes.fold(1e-6, f64::max)
}
