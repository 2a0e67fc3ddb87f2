//! The types that the cache policies share with the registry that constructs them by name.

use std::sync::Arc;

use crate::{Error, Result, model::Part};

/// Makes a rule for one cache from its capacity and seed.
pub type Factory<T> = Arc<dyn Fn(u64, u64) -> Box<T> + Send + Sync>;

/// Checks an option that is a share of a whole.
pub fn check_share(part: &Part, option: &str, value: f64) -> Result<f64> {
    if (0.0..=1.0).contains(&value) {
        return Ok(value);
    }
    Err(Error::input(format!("option `{option}` of `{}` is {value}; write a number from 0 to 1", part.name)))
}
