//! Spreading flows over given paths: for the least delay, or for the least peak load.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, clarabel, variable};

/// The load, as a share of the capacity, from which the delay goes on along its tangent.
const KNEE: f64 = 0.99;
const MOST_PASSES: usize = 1000;

#[derive(Debug, Clone, Copy)]
pub struct Queue {
    pub capacity: f64,
    /// What it carries before the flows are added.
    pub load: f64,
}

impl Queue {
    /// The M/M/1 delay of one unit, with this much more load.
    pub fn delay(self, added: f64) -> f64 {
        self.delay_and_slope(added).0
    }

    pub fn utilization(self, added: f64) -> f64 {
        (self.load + added) / self.capacity
    }

    fn delay_and_slope(self, added: f64) -> (f64, f64) {
        let (load, knee) = (self.load + added, KNEE * self.capacity);
        let delay = 1.0 / (self.capacity - load.min(knee));
        (delay + delay * delay * (load - knee).max(0.0), delay * delay)
    }

    /// The added load times its delay.
    pub fn cost(self, added: f64) -> f64 {
        added * self.delay(added)
    }

    pub fn marginal_cost(self, added: f64) -> f64 {
        let (delay, slope) = self.delay_and_slope(added);
        delay + added * slope
    }
}

#[derive(Debug, Clone)]
pub struct Flow {
    pub rate: f64,
    /// At least one, each as the numbers of its queues.
    pub paths: Vec<Vec<usize>>,
}

/// Each flow's shares of its paths, and what they add to the queues.
pub struct Split<'a> {
    queues: &'a [Queue],
    flows: &'a [Flow],
    shares: Vec<Vec<f64>>,
    added: Vec<f64>,
}

impl<'a> Split<'a> {
    /// Each flow wholly on the path given for it.
    pub fn whole(queues: &'a [Queue], flows: &'a [Flow], paths: impl IntoIterator<Item = usize>) -> Self {
        let shares = flows.iter().map(|flow| vec![0.0; flow.paths.len()]).collect();
        let mut split = Self { queues, flows, shares, added: vec![0.0; queues.len()] };
        paths.into_iter().enumerate().for_each(|(flow, path)| split.set(flow, path, 1.0));
        split
    }

    /// The flows' rates times the delays of their paths, summed.
    pub fn cost(&self) -> f64 {
        self.queues.iter().zip(&self.added).map(|(queue, &added)| queue.cost(added)).sum()
    }

    pub fn peak(&self) -> f64 {
        self.queues
            .iter()
            .zip(&self.added)
            .map(|(queue, &added)| queue.utilization(added))
            .fold(0.0, f64::max)
    }

    /// A split whose cost is within the share `epsilon` of the least, and a proven lower bound on it.
    /// Each flow in turn moves toward its cheapest path; the cost is convex, so its tangent gives the bound.
    pub fn least_cost(queues: &'a [Queue], flows: &'a [Flow], epsilon: f64) -> (Self, f64) {
        let mut split = Self::whole(queues, flows, flows.iter().map(|_| 0));
        let mut bound = 0.0_f64;
        for _ in 0..MOST_PASSES {
            for flow in split.with_a_choice() {
                let cheapest = split.least(flow, |path| split.marginal_cost(flow, path));
                (0..flows[flow].paths.len()).for_each(|path| split.shift(flow, path, cheapest));
            }
            let (cost, gap) =
                (split.cost(), split.with_a_choice().map(|flow| split.regret(flow)).sum::<f64>());
            bound = bound.max(cost - gap);
            if cost - bound <= epsilon * cost {
                break;
            }
        }
        (split, bound)
    }

    /// The split with the least peak, by linear programming. `None` if the solver fails.
    pub fn least_peak(queues: &'a [Queue], flows: &'a [Flow]) -> Option<Self> {
        let mut split = Self::whole(queues, flows, flows.iter().map(|_| 0));
        let mut variables = ProblemVariables::new();
        let peak = variables.add(variable());
        let mut terms = vec![Expression::default(); queues.len()];
        let (mut rows, mut shares) = (Vec::new(), Vec::new());
        for flow in split.with_a_choice() {
            split.set(flow, 0, 0.0);
            let mut sum = Expression::default();
            for (path, crossed) in flows[flow].paths.iter().enumerate() {
                let share = variables.add(variable().min(0));
                crossed.iter().for_each(|&queue| {
                    terms[queue].add_mul(flows[flow].rate / queues[queue].capacity, share)
                });
                sum += share;
                shares.push((flow, path, share));
            }
            rows.push(sum.eq(1));
        }
        if !shares.is_empty() {
            let loads = terms.into_iter().zip(queues).zip(&split.added);
            rows.extend(loads.map(|((terms, queue), &fixed)| (terms + queue.utilization(fixed)).leq(peak)));
            let solution = variables.minimise(peak).using(clarabel).with_all(rows).solve().ok()?;
            shares
                .into_iter()
                .for_each(|(flow, path, share)| split.set(flow, path, solution.value(share).max(0.0)));
        }
        Some(split)
    }

    /// One path for each flow: in turn, the one that adds the least cost, until no flow would move.
    pub fn round_by_cost(mut self) -> Vec<usize> {
        let mut chosen = Vec::new();
        for _ in 0..MOST_PASSES {
            let again = self.round(
                |queue, added, rate| queue.cost(added + rate) - queue.cost(added),
                |sum, next| sum + next,
                0.0,
            );
            if std::mem::replace(&mut chosen, again) == chosen {
                break;
            }
        }
        chosen
    }

    /// One path for each flow: that of its largest share, unless another raises the peak less.
    pub fn round_by_peak(mut self) -> Vec<usize> {
        let peak = self.peak();
        self.round(|queue, added, rate| queue.utilization(added + rate), f64::max, peak)
    }

    /// Puts each flow on the path whose queues' scores fold to the least; among equals, its largest share.
    fn round(
        &mut self,
        score: fn(Queue, f64, f64) -> f64,
        fold: fn(f64, f64) -> f64,
        start: f64,
    ) -> Vec<usize> {
        let mut chosen = vec![0; self.flows.len()];
        for flow in self.with_a_choice() {
            let (Flow { rate, paths }, shares) = (&self.flows[flow], self.shares[flow].clone());
            (0..paths.len()).for_each(|path| self.set(flow, path, 0.0));
            chosen[flow] = self.least(flow, |path| {
                let scores =
                    paths[path].iter().map(|&queue| score(self.queues[queue], self.added[queue], *rate));
                // Single precision, so that rounding errors break no ties.
                (scores.fold(start, fold) as f32, -shares[path])
            });
            self.set(flow, chosen[flow], 1.0);
        }
        chosen
    }

    fn with_a_choice(&self) -> impl Iterator<Item = usize> + use<'a> {
        self.flows.iter().enumerate().filter(|(_, flow)| flow.paths.len() > 1).map(|(index, _)| index)
    }

    fn least<K: PartialOrd>(&self, flow: usize, key: impl Fn(usize) -> K) -> usize {
        let keys = (0..self.shares[flow].len()).map(|path| (path, key(path)));
        keys.reduce(|least, next| if next.1 < least.1 { next } else { least }).map_or(0, |(path, _)| path)
    }

    fn set(&mut self, flow: usize, path: usize, share: f64) {
        let change = self.flows[flow].rate * (share - std::mem::replace(&mut self.shares[flow][path], share));
        self.flows[flow].paths[path].iter().for_each(|&queue| self.added[queue] += change);
    }

    fn marginal_cost(&self, flow: usize, path: usize) -> f64 {
        self.flows[flow].paths[path]
            .iter()
            .map(|&queue| self.queues[queue].marginal_cost(self.added[queue]))
            .sum()
    }

    /// What the flow would save on its cheapest path, if marginal costs stayed as they are.
    fn regret(&self, flow: usize) -> f64 {
        let cheapest = self.marginal_cost(flow, self.least(flow, |path| self.marginal_cost(flow, path)));
        let excess = |(path, share): (usize, &f64)| share * (self.marginal_cost(flow, path) - cheapest);
        self.flows[flow].rate * self.shares[flow].iter().enumerate().map(excess).sum::<f64>()
    }

    /// Moves as much of a flow from one path to another as lowers the cost, found by bisection.
    fn shift(&mut self, flow: usize, from: usize, to: usize) {
        let (Flow { rate, paths }, available) = (&self.flows[flow], self.shares[flow][from]);
        if from == to || available == 0.0 {
            return;
        }
        let slope = |path: usize, other: usize, share: f64| -> f64 {
            let own = paths[path].iter().filter(|queue| !paths[other].contains(queue));
            own.map(|&queue| self.queues[queue].marginal_cost(self.added[queue] + share * rate)).sum()
        };
        let pays = |share: f64| slope(to, from, share) < slope(from, to, -share);
        let (mut low, mut high) = (if pays(available) { available } else { 0.0 }, available);
        while high - low > 1e-9 && pays(low) {
            let middle = (low + high) / 2.0;
            *if pays(middle) { &mut low } else { &mut high } = middle;
        }
        self.set(flow, from, available - low);
        self.set(flow, to, self.shares[flow][to] + low);
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, seq::index::sample};

    use super::*;
    use crate::model::random;

    #[test]
    fn the_delay_is_that_of_a_queue_up_to_the_knee_and_straight_beyond() {
        let queue = Queue { capacity: 100.0, load: 50.0 };
        assert_eq!([0.0, 30.0, 49.0, 53.0].map(|added| queue.delay(added)), [0.02, 0.05, 1.0, 5.0]);
    }

    /// The least cost and the least peak, over every way to split three flows in two in so many steps.
    fn brute_force(queues: &[Queue], flows: &[Flow], steps: u32) -> (f64, f64) {
        let mut least = (f64::INFINITY, f64::INFINITY);
        for code in 0..(steps + 1).pow(3) {
            let mut added = [0.0; 5];
            for (digit, flow) in (0..).zip(flows) {
                let share = f64::from(code / (steps + 1).pow(digit) % (steps + 1)) / f64::from(steps);
                for (path, share) in flow.paths.iter().zip([share, 1.0 - share]) {
                    path.iter().for_each(|&queue| added[queue] += share * flow.rate);
                }
            }
            let each = || queues.iter().zip(added);
            least.0 =
                least.0.min(each().map(|(queue, added)| added / (queue.capacity - queue.load - added)).sum());
            least.1 = least
                .1
                .min(each().map(|(queue, added)| (queue.load + added) / queue.capacity).fold(0.0, f64::max));
        }
        least
    }

    #[test]
    fn both_optima_agree_with_brute_force() {
        for seed in 0..12 {
            let random = &mut random::stream(seed, "test", 0);
            let queues = [(); 5].map(|()| Queue {
                capacity: random.random_range(12.0..20.0),
                load: random.random_range(0.0..2.0),
            });
            let flows = [(); 3].map(|()| Flow {
                rate: random.random_range(1.0..3.0),
                paths: (0..2).map(|_| sample(random, 5, 2).into_vec()).collect(),
            });
            let (cost, peak) = brute_force(&queues, &flows, 50);
            let (split, bound) = Split::least_cost(&queues, &flows, 1e-6);
            assert!(
                bound <= cost + 1e-12 && split.cost() <= bound * (1.0 + 2e-6) && split.cost() > 0.999 * cost,
                "seed {seed}"
            );
            let rounded = Split::whole(&queues, &flows, split.round_by_cost()).cost();
            assert!(rounded < 1.02 * brute_force(&queues, &flows, 1).0, "seed {seed}");
            let found = Split::least_peak(&queues, &flows).unwrap().peak();
            assert!(found <= peak + 1e-6 && found > peak - 0.005, "seed {seed}: {found} against {peak}");
        }
    }
}
