//! What all five papers share: the network, the catalogue, demand, placements and units.

pub mod part;
pub mod random;
mod units;

pub use part::Part;
pub use units::{BitRate, Bytes, Seconds, parse_value, split_quantity};
