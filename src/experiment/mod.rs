//! Many runs: sweeps, their statistics, and their reports.

pub mod arena;
pub mod canvas;
pub mod claims;
pub mod files;
pub mod folder;
mod host;
mod manifest;
mod merging;
mod network;
pub mod own;
pub mod plan;
pub mod plugins;
mod program;
pub mod progress;
pub mod report;
mod run_directory;
mod runner;
pub mod statistics;
pub mod summary;
pub mod trial;
pub mod workers;

pub use host::Host;
pub use manifest::{Job, Manifest};
pub use program::{Program, last_error};
pub use runner::{Outcome, Run};
