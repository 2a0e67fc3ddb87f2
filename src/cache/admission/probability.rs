//! Admits each passing item with one fixed probability.

use std::sync::Arc;

use rand::Rng;

use super::{Admission, Passage};
use crate::{
    Result,
    cache::factory::{Factory, check_share},
    model::{
        Part,
        random::{Random, stream},
    },
};

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    p: Option<f64>,
}

struct Probability {
    chance: f64,
    random: Random,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Admission>> {
    let chance = check_share(part, "p", part.options::<Options>()?.p.unwrap_or(0.5))?;
    Ok(Arc::new(move |_, seed| Box::new(Probability { chance, random: stream(seed, "admission", 0) })))
}

impl Admission for Probability {
    fn admits(&mut self, _: u64, _: u64, _: &Passage) -> bool {
        self.random.random_bool(self.chance)
    }
}
