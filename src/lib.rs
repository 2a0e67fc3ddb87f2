//! Video-aware caching for ndnSIM.
//!
//! Most users need the `reelcache` command or the ns-3 module. The Rust API is for adding parts of your own
//! ([`plugin`], with [`add_plugin`] or [`load_plugin`]), and for running scenarios with them ([`Scenario::run`],
//! or the whole command through `command_line`). [`register_eviction`] and [`register_planner`] are shorter
//! ways for two kinds, without options or metrics.

#![cfg_attr(
    not(feature = "cli"),
    allow(dead_code, unused_imports, reason = "only the command uses some of each module")
)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod binding;
mod cache;
#[cfg(feature = "cli")]
mod cli;
mod control;
mod detail;
mod drop_in;
mod engine;
mod error;
#[cfg(feature = "cli")]
mod experiment;
mod ffi;
mod fluid;
mod input;
mod model;
mod network;
mod packet;
mod player;
mod plugins;
mod schemes;
mod solve;
mod viewing;

pub use cache::{Eviction, SegmentRequest, register_eviction};
#[cfg(feature = "cli")]
pub use cli::command_line;
pub use error::{Error, Result};
pub use ffi::plugins::{add_plugin, load_plugin};
pub use input::scenario::Scenario;
pub use model::Item;
pub use reelcache_plugin as plugin;
pub use schemes::{ItemDemand, PlacementPlanner, PlanningTask, register_planner};
