//! Video-aware caching for ndnSIM.
//!
//! Most users need the `reelcache` command or the ns-3 module. The Rust API is for adding a cache
//! policy ([`register_eviction`]) or a placement planner ([`register_planner`]), and for running
//! scenarios with them ([`Scenario::run`], or the whole command through `command_line`).

mod cache;
#[cfg(feature = "cli")]
mod cli;
mod engine;
mod error;
#[cfg(feature = "cli")]
mod experiment;
mod ffi;
mod fluid;
mod guest;
mod input;
mod model;
mod network;
mod packet;
mod player;
mod schemes;
mod solve;
mod viewing;

pub use cache::{Eviction, SegmentRequest, register_eviction};
#[cfg(feature = "cli")]
pub use cli::command_line;
pub use error::{Error, Result};
pub use input::scenario::Scenario;
pub use model::Item;
pub use schemes::{ItemDemand, PlacementPlanner, PlanningTask, register_planner};
