//! Readers of users' files.

mod bandwidth;
mod demand;
mod element;
#[cfg(feature = "cli")]
pub mod inspect;
pub mod json;
mod log;
mod number;
mod oddities;
mod reading;
pub mod scenario;
mod sizes;
pub mod table;
#[cfg(test)]
mod testing;
pub mod text;
pub mod topology;
pub mod trace;
mod video;
mod xml;

pub use reading::Reading;
