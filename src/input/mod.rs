//! Readers of users' files.

pub mod json;
mod number;
mod reading;
pub mod scenario;
pub mod table;
pub mod text;
pub mod topology;
pub mod trace;

pub use reading::Reading;
