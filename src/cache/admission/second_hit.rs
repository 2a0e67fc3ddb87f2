//! Admits an item once it has been missed twice, which keeps one-time items out. Admission starts
//! the count afresh, or over a small catalogue the rule would soon admit everything.

use std::{num::NonZeroUsize, sync::Arc};

use super::{Admission, Passage};
use crate::{
    Result,
    cache::{factory::Factory, queue::Order},
    model::Part,
};

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// How many missed keys are remembered.
    history: Option<NonZeroUsize>,
}

struct SecondHit {
    /// For each key missed lately, whether it was missed more than once.
    missed: Order<bool>,
    history: usize,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Admission>> {
    let history = part.options::<Options>()?.history.map_or(100_000, NonZeroUsize::get);
    Ok(Arc::new(move |_, _| Box::new(SecondHit { missed: Order::default(), history })))
}

impl Admission for SecondHit {
    fn miss(&mut self, key: u64) {
        let again = self.missed.contains_key(&key);
        self.missed.insert(key, again);
        if self.missed.len() > self.history {
            self.missed.pop_front();
        }
    }

    fn admits(&mut self, key: u64, _: u64, _: &Passage) -> bool {
        self.missed.get(&key) == Some(&true) && self.missed.remove(&key).is_some()
    }
}
