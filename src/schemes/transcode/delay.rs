//! τ: what one link adds to the service delay of Eq. 15.

use serde::Deserialize;

use crate::solve::Queue;

/// For `piecewise`: the utilisations at which the slope grows, and by how much.
const BENDS: [(f64, f64); 4] = [(0.0, 1.0), (1.0 / 3.0, 2.0), (2.0 / 3.0, 7.0), (0.9, 60.0)];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    Power,
    Exponential,
    Piecewise,
    Queue,
    Hops,
}

#[derive(Debug, Clone, Copy)]
pub struct Delay {
    pub shape: Shape,
    pub order: f64,
    /// The bits per second that the viewers ask for. With `hops`, the sum over the links is the mean
    /// number that each of those crosses.
    pub traffic: f64,
}

impl Delay {
    /// The value and the slope, at a utilisation of a link of this rate.
    pub fn at(self, rate: f64, utilization: f64) -> (f64, f64) {
        let order = self.order;
        match self.shape {
            Shape::Power => (order * utilization.powf(order), order * order * utilization.powf(order - 1.0)),
            Shape::Exponential => ((order * utilization).exp_m1(), order * (order * utilization).exp()),
            Shape::Piecewise => (BENDS.iter().filter(|(from, _)| utilization >= *from))
                .fold((0.0, 0.0), |(value, slope), (from, more)| {
                    (value + more * (utilization - from), slope + more)
                }),
            Shape::Queue => {
                let queue = Queue { capacity: 1.0, load: 0.0 };
                (queue.cost(utilization), queue.marginal_cost(utilization))
            }
            Shape::Hops => (utilization * rate / self.traffic, rate / self.traffic),
        }
    }
}
