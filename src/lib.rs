//! Video-aware caching for ndnSIM.

mod error;
mod model;

pub use error::{Error, Result};
