//! Readers of users' files.

mod demand;
pub mod json;
mod number;
mod reading;
pub mod scenario;
mod sizes;
pub mod table;
pub mod text;
pub mod topology;
pub mod trace;

pub use reading::Reading;
