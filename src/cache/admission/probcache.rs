//! ProbCache, by Psaras, Chai and Pavlou. The chance of a copy is the product of two factors:
//! how many copies the rest of the path can afford (their TimesIn), and how far along the path
//! the data has come (their CacheWeight).
//!
//! Their later paper, "In-Network Cache Management and Resource Allocation for Information-Centric
//! Networks", raises the second factor to the power of the path's length.

use std::sync::Arc;

use rand::Rng;

use super::{Admission, Passage};
use crate::{
    Error, Result,
    cache::factory::Factory,
    model::{
        Part,
        random::{Random, stream},
    },
};

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The target time window T_tw, where a cache is taken to hold one second of traffic.
    window: Option<f64>,
}

struct ProbCache {
    /// The window times this cache's capacity.
    traffic: f64,
    later_form: bool,
    random: Random,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Admission>> {
    in_form(part, false)
}

pub fn configure_plus(part: &Part) -> Result<Factory<dyn Admission>> {
    in_form(part, true)
}

fn in_form(part: &Part, later_form: bool) -> Result<Factory<dyn Admission>> {
    let window = part.options::<Options>()?.window.unwrap_or(10.0);
    if window <= 0.0 {
        return Err(Error::input(format!(
            "option `window` of `{}` is {window}; it must be above 0",
            part.name
        )));
    }
    Ok(Arc::new(move |capacity, seed| {
        Box::new(ProbCache {
            traffic: window * capacity as f64,
            later_form,
            random: stream(seed, "admission", 0),
        })
    }))
}

impl Admission for ProbCache {
    fn admits(&mut self, _: u64, _: u64, passage: &Passage) -> bool {
        let times_in = passage.capacity_ahead as f64 / self.traffic;
        let weight = f64::from(passage.hops_from_source) / f64::from(passage.path_hops.max(1));
        let weight = if self.later_form { weight.powi(passage.path_hops as i32) } else { weight };
        self.random.random::<f64>() < times_in * weight
    }

    fn reads_passage(&self) -> bool {
        true
    }
}
