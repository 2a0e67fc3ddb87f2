//! Many runs: sweeps, their statistics, and their reports.

pub mod files;
mod host;
pub mod manifest;
mod network;
pub mod plan;
mod runner;
pub mod statistics;
pub mod summary;

pub use host::Host;
pub use manifest::{Job, Manifest};
pub use runner::{Outcome, Run};
