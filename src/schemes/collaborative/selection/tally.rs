//! The figures that the paper reports for source selection.

use std::collections::BTreeMap;

use crate::model::World;

#[derive(Default)]
pub struct Tally {
    pub rounds: f64,
    /// Eq. 13, summed over the rounds.
    pub cost: f64,
    /// For `min-cost`: the proven lower bounds on it, and how far any round's split was from its bound.
    pub cost_bound: Option<f64>,
    pub epsilon: f64,
    pub peak: f64,
    pub peak_sum: f64,
    pub remote_requests: f64,
    pub blocked_requests: f64,
    pub solver_failures: f64,
    /// In bytes: what was asked for, found at the viewer's router, merged, and sent for.
    pub asked: f64,
    pub hit: f64,
    pub merged: f64,
    pub fetched: f64,
}

impl Tally {
    pub fn add(&mut self, round: &Self) {
        self.rounds += 1.0;
        self.cost += round.cost;
        self.cost_bound = round.cost_bound.map(|bound| bound + self.cost_bound.unwrap_or(0.0));
        self.epsilon = self.epsilon.max(round.epsilon);
        self.peak = self.peak.max(round.peak);
        self.peak_sum += round.peak;
        self.remote_requests += round.remote_requests;
        self.blocked_requests += round.blocked_requests;
        self.solver_failures += round.solver_failures;
        self.asked += round.asked;
        self.hit += round.hit;
        self.merged += round.merged;
        self.fetched += round.fetched;
    }

    pub fn report(
        &self,
        world: &World,
        now: f64,
        round: f64,
        edges: usize,
        metrics: &mut BTreeMap<String, f64>,
    ) {
        let control_bytes = metrics.get("control_bytes").copied().unwrap_or(f64::NAN);
        let figures = [
            ("total_cost", self.cost),
            ("peak_link_load", self.peak),
            ("mean_peak_link_load", self.peak_sum / self.rounds),
            ("traffic_intensity", self.remote_requests / self.rounds / edges as f64),
            ("fetched_mbps", 8e-6 * self.fetched / (self.rounds * round)),
            ("saved_by_hits", self.hit / self.asked),
            ("saved_by_merging", self.merged / self.asked),
            ("blocked_requests", self.blocked_requests),
            ("control_mbps", 8e-6 * control_bytes / (now - world.warmup.0)),
        ];
        let bounds =
            self.cost_bound.map(|bound| [("total_cost_bound", bound), ("cost_epsilon", self.epsilon)]);
        let failures = (self.solver_failures > 0.0).then_some(("solver_failures", self.solver_failures));
        let all = figures.into_iter().chain(bounds.into_iter().flatten()).chain(failures);
        metrics.extend(all.map(|(name, value)| (name.to_owned(), value)));
    }
}
