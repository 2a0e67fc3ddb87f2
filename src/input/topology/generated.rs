//! A `topology` that is generated.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    Error, Result,
    model::{BitRate, Seconds, Shape, Topology},
};

/// A network made from a few numbers. Random shapes are drawn from `layout_seed`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Generated {
    generate: Shape,
    /// Of every link.
    rate: BitRate,
    /// Of every link. Default: 1ms.
    delay: Option<Seconds>,
    /// How many nodes named server0, server1 and so on are added, each on its own router. Default: 0.
    #[serde(default)]
    servers: u32,
}

impl Generated {
    pub fn resolve(&self, layout_seed: u64) -> Result<Topology> {
        if self.rate.0 < 1.0 {
            return Err(Error::input("must be at least 1bps").at("rate"));
        }
        let delay = self.delay.unwrap_or(Seconds(1e-3));
        self.generate
            .generate(self.servers, self.rate, delay, layout_seed)
            .map_err(|error| error.at("generate"))
    }
}
