//! A cache capacity as users write it: a number of objects, or a size in bytes with a unit.

use std::str::FromStr;

use crate::{Error, Result, model::Bytes};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CacheSize {
    /// So many objects or packets, whatever their sizes.
    Items(u64),
    Bytes(Bytes),
}

impl CacheSize {
    /// The number, and whether it counts bytes.
    pub fn split(self) -> (u64, bool) {
        match self {
            Self::Items(count) => (count, false),
            Self::Bytes(bytes) => (bytes.0, true),
        }
    }
}

impl FromStr for CacheSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.trim().parse().map(Self::Items).or_else(|_| text.parse().map(Self::Bytes)).map_err(|_| {
            Error::input(format!(
                "`{text}` is not a cache size; write a whole number of items, \
                 or bytes with one of the units B, kB, MB, GB, TB"
            ))
        })
    }
}
