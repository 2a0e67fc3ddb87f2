//! Many runs: sweeps, their statistics, and their reports.

pub mod claims;
pub mod files;
mod host;
mod manifest;
mod network;
pub mod plan;
pub mod report;
mod runner;
pub mod statistics;
pub mod summary;

pub use host::Host;
pub use manifest::{Job, Manifest};
pub use runner::{Outcome, Run};
