//! Readers of users' files.

mod bandwidth;
mod dates;
mod demand;
mod element;
pub mod encoding;
mod folder;
#[cfg(feature = "cli")]
pub mod inspect;
pub mod json;
pub mod kind;
mod log;
mod number;
mod oddities;
mod packed;
mod reading;
pub mod scenario;
mod sizes;
pub mod table;
#[cfg(test)]
mod testing;
pub mod text;
pub mod topology;
pub mod trace;
mod units;
mod video;
mod xml;

pub use reading::Reading;
