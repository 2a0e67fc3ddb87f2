//! The options of the four planners.

use serde::Deserialize;

use super::delay::Shape;
use crate::{
    Result,
    model::{BitRate, Part, Seconds},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Alternation,
    Optimum,
    Allocation,
    Routing,
}

/// How Algorithm 1 solves P1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Solver {
    Exact,
    /// Algorithm 2.
    Subgradient,
}

/// Which versions a cache keeps: section 3.3.3.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Versions {
    /// All of the most popular segments', and the top one of the next.
    Partial,
    AllRates,
    PureTranscoding,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    pub caching: Option<Versions>,
    pub solver: Solver,
    /// Whether the caches' room is one budget, β1, or each keeps the size that it has.
    pub pool: bool,
    /// β2. Without it, transcoding has no limit.
    pub budget: Option<BitRate>,
    /// Whether the plan counts the bits that are transcoded. Eq. 10 counts (1 − p1) of them.
    pub exact_cost: bool,
    /// K.
    pub paths: usize,
    pub delay: Shape,
    /// κ.
    pub order: f64,
    /// What one hit per second is worth in units of delay. Eq. 18 has 1.
    pub hit_weight: f64,
    /// Whether a miss may be answered by a cache on its path.
    pub en_route: bool,
    /// Whether demand that no plan can carry gets the plan with the lowest peak, and not an error.
    pub allow_overload: bool,
    pub speed: Option<BitRate>,
    pub burst: Option<Seconds>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            caching: None,
            solver: Solver::Exact,
            pool: true,
            budget: None,
            exact_cost: false,
            paths: 4,
            delay: Shape::Power,
            order: 3.0,
            hit_weight: 1.0,
            en_route: false,
            allow_overload: false,
            speed: None,
            burst: None,
        }
    }
}

impl Options {
    pub fn read(part: &Part) -> Result<Self> {
        let options: Self = part.options()?;
        let checks = [
            ((1..=64).contains(&options.paths), "`paths` must be from 1 to 64"),
            ((1.0..=10.0).contains(&options.order), "`order` must be from 1 to 10"),
            ((0.0..=1e12).contains(&options.hit_weight), "`hit_weight` must be from 0 to 1e12"),
        ];
        match checks.iter().find(|(holds, _)| !holds) {
            Some((_, cause)) => Err(part.refusal(cause)),
            None => Ok(options),
        }
    }

    pub fn versions(&self, method: Method) -> Versions {
        self.caching.unwrap_or(if method == Method::Routing { Versions::AllRates } else { Versions::Partial })
    }
}
