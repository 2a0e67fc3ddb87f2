//! The planners against the paper's table and independent solves, and runs against Zipf sums.

mod live;
mod optima;
mod plans;

use serde_json::Value;

use crate::{
    Result, Scenario,
    model::World,
    schemes::{Plan, testing},
};

fn example(name: &str) -> Scenario {
    Scenario::load(format!("{}/examples/transcode/{name}.json", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn plan(scheme: &str, world: &World) -> Result<Plan> {
    testing::plan(scheme, world, &world.expected_demand())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// Eq. 3.
fn zipf_sum(ranks: usize, of: usize, alpha: f64) -> f64 {
    let harmonic = |ranks: usize| (1..=ranks).map(|rank| (rank as f64).powf(-alpha)).sum::<f64>();
    harmonic(ranks) / harmonic(of)
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} against {expected}");
}
