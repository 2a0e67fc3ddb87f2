//! Video-aware caching for ndnSIM.

mod cache;
mod error;
mod ffi;
mod input;
mod model;
mod solve;

pub use cache::{Eviction, register_eviction};
pub use error::{Error, Result};
