//! The Lagrangian relaxation of constraints 3 and 9, which splits the program by segment.
//!
//! Subgradient steps on its multipliers give the bound. Going on with a growing penalty on whatever
//! is broken then draws the segments' choices together into a nearly feasible placement.

use super::{
    program::{Program, Solution, in_order},
    response::Responder,
};

/// At the start and the end of a stage, as shares of a price.
const STEP_LENGTH: [f64; 2] = [0.5, 0.01];
const CLASH_PENALTY: [f64; 2] = [0.01, 2.0];
/// How much a cache's price rises with its fullness within one pass.
const STIFFNESS: [f64; 2] = [0.1, 1.0];
const RECONCILING_STEP_LENGTH: f64 = 0.05;
/// The weight of the newest subgradient in the running means.
const RECENCY: f64 = 0.3;

fn between([first, last]: [f64; 2], progress: f64) -> f64 {
    first * (last / first).powf(progress)
}

/// One inequality of constraint 9. It bars a request from a depth and beyond while the request above it is
/// cached at less.
#[derive(Clone)]
struct Row {
    request: u32,
    above: u32,
    depth: u32,
    /// Of the request's segment.
    size: f64,
    /// The multiplier, and the running mean of its subgradient.
    price: f64,
    disorder: f64,
}

#[derive(Clone)]
pub struct Relaxation<'a> {
    program: &'a Program,
    responder: Responder,
    pub solution: Solution,
    /// By router, for each byte: the multipliers of constraint 3.
    pub prices: Vec<f64>,
    /// What a byte is worth where room runs out, about. It scales every step.
    pub unit_price: f64,
    rows: Vec<Row>,
    /// By slot: the rewards less the rows' multipliers.
    rewards: Vec<f64>,
    /// Running means of the subgradients, which keep the steps from zigzagging.
    excess: Vec<f64>,
    /// The rows that have a price.
    priced: Vec<u32>,
    /// By segment, whether some relaxed solution since the prices took shape has cached it.
    pub promising: Vec<bool>,
    /// The least value that the relaxation has had.
    pub bound: f64,
}

impl<'a> Relaxation<'a> {
    pub fn new(program: &'a Program) -> Self {
        let unit_price = unit_price(program);
        let mut rows = Vec::new();
        for (index, request) in (0..).zip(&program.requests) {
            let (Some(above), size) = (request.above, program.segments[request.segment].size as f64) else {
                continue;
            };
            let row =
                |depth| Row { request: index, above: above as u32, depth, size, price: 0.0, disorder: 0.0 };
            rows.extend((2..request.slots.len() as u32).map(row));
        }
        let mut relaxation = Self {
            program,
            responder: Responder::new(program),
            solution: Solution::empty(program),
            prices: vec![0.0; program.capacities.len()],
            unit_price,
            priced: Vec::new(),
            rows,
            rewards: program.rewards.clone(),
            excess: vec![0.0; program.capacities.len()],
            promising: vec![false; program.segments.len()],
            bound: f64::INFINITY,
        };
        relaxation.evaluate();
        relaxation.prices.fill(unit_price);
        relaxation
    }

    /// Lowers the bound. `steps` runs from 0 to 1.
    pub fn tighten(&mut self, steps: impl Iterator<Item = f64>) {
        for progress in steps {
            self.evaluate();
            self.step(between(STEP_LENGTH, progress));
            if progress > 0.3 {
                for (request, &depth) in self.program.requests.iter().zip(&self.solution.depths) {
                    self.promising[request.segment] |= depth > 0;
                }
            }
        }
    }

    /// Moves `solution` toward feasibility, one segment at a time. `steps` runs from 0 to 1. A segment that stays
    /// where it is and in order waits twice as many passes for its next turn, up to `longest_rest`, a power of two.
    pub fn reconcile(&mut self, steps: impl Iterator<Item = f64>, longest_rest: usize) {
        let program = self.program;
        let promising = (0..program.segments.len()).filter(|&segment| self.promising[segment]);
        let (promising, mut rests) = (Vec::from_iter(promising), vec![1; program.segments.len()]);
        let mut before = Vec::new();
        for (pass, progress) in steps.enumerate() {
            let penalty = between(CLASH_PENALTY, progress) * self.unit_price;
            let stiffness = between(STIFFNESS, progress);
            for &segment in &promising {
                // Those that rest take their turns in different passes.
                if (pass + segment) & (rests[segment] - 1) != 0 {
                    continue;
                }
                before.clear();
                before.extend_from_slice(&self.solution.held[program.caches(segment)]);
                self.solution.remove(program, segment);
                let (solution, size) = (&self.solution, program.segments[segment].size as f64);
                let cost = |node: usize| {
                    let fullness =
                        (solution.used[node] as f64 + size / 2.0) / program.capacities[node] as f64;
                    let price = self.prices[node] + stiffness * self.unit_price * (fullness - 1.0);
                    if size > program.capacities[node] as f64 { f64::INFINITY } else { size * price.max(0.0) }
                };
                let reward = |request: usize, depth| {
                    let request = &program.requests[request];
                    self.rewards[request.slots.start + depth]
                        - penalty * size * f64::from(solution.clashes(request, depth))
                };
                self.responder.respond(program, segment, cost, reward);
                self.solution.insert(program, segment, &self.responder.held);
                if before == self.solution.held[program.caches(segment)]
                    && self.solution.is_in_order(program, segment)
                {
                    rests[segment] = longest_rest.min(2 * rests[segment]);
                    continue;
                }
                rests[segment] = 1;
                for request in &program.requests[program.segments[segment].requests.clone()] {
                    request
                        .above
                        .into_iter()
                        .chain(request.below)
                        .for_each(|next| rests[program.requests[next].segment] = 1);
                }
            }
            self.step(RECONCILING_STEP_LENGTH);
        }
    }

    /// Solves the relaxation at the present multipliers.
    fn evaluate(&mut self) {
        let program = self.program;
        let rents =
            self.prices.iter().zip(&program.capacities).map(|(price, &capacity)| price * capacity as f64);
        let mut value =
            rents.sum::<f64>() + self.priced.iter().map(|&row| self.rows[row as usize].price).sum::<f64>();
        for (index, segment) in program.segments.iter().enumerate() {
            let cost = |node: usize| {
                if segment.size > program.capacities[node] {
                    f64::INFINITY
                } else {
                    segment.size as f64 * self.prices[node]
                }
            };
            let reward = |request: usize, depth| self.rewards[program.requests[request].slots.start + depth];
            value += self.responder.respond(program, index, cost, reward);
            self.solution.replace(program, index, &self.responder.held);
        }
        self.bound = self.bound.min(value);
    }

    /// Raises the multipliers of what `solution` breaks, and lowers those of what it leaves slack.
    fn step(&mut self, length: f64) {
        let (program, solution) = (self.program, &self.solution);

        for (node, &capacity) in program.capacities.iter().enumerate().filter(|(_, capacity)| **capacity > 0)
        {
            let excess = (solution.used[node] as f64 / capacity as f64 - 1.0).min(1.0);
            self.excess[node] += RECENCY * (excess - self.excess[node]);
            let change = length * self.excess[node] * (self.prices[node] + 0.2 * self.unit_price);
            self.prices[node] = (self.prices[node] + change).max(0.0);
        }
        // Which rows have a price is as good as random, so this loop does not branch on it.
        let (scale, mut priced) = (length * self.unit_price, 0);
        self.priced.resize(self.rows.len(), 0);
        for (index, row) in (0..).zip(&mut self.rows) {
            let ([above, own], depth) = (
                [row.above, row.request].map(|request| solution.depths[request as usize]),
                row.depth as usize,
            );
            let sides = u8::from(!in_order(above, depth)) + u8::from(own >= depth);
            row.disorder += RECENCY * (f64::from(sides) - 1.0 - row.disorder);
            row.price = (row.price + scale * row.size * row.disorder).max(0.0);
            self.priced[priced] = index;
            priced += usize::from(row.price > 0.0);
        }
        self.priced.truncate(priced);
        self.rewards.copy_from_slice(&program.rewards);
        for row in self.priced.iter().map(|&row| &self.rows[row as usize]) {
            let [own, above] =
                [row.request, row.above].map(|request| &program.requests[request as usize].slots);
            let depth = row.depth as usize;
            for slots in [own.start + depth..own.end, above.start + 1..above.start + depth] {
                self.rewards[slots].iter_mut().for_each(|reward| *reward -= row.price);
            }
        }
    }
}

/// The gain per byte of the request at which all the room would run out, if each had its own copy.
fn unit_price(program: &Program) -> f64 {
    let mut gains = Vec::new();
    for request in &program.requests {
        let (rewards, size) =
            (&program.rewards[request.slots.clone()], program.segments[request.segment].size as f64);
        let gain = rewards.iter().copied().fold(0.0, f64::max) - rewards[0];
        gains.extend((gain > 0.0).then_some((gain / size, size)));
    }
    gains.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut room: f64 = program.capacities.iter().map(|&capacity| capacity as f64).sum();
    let first_left_out = gains.iter().find(|(_, size)| {
        room -= size;
        room < 0.0
    });
    first_left_out.or(gains.last()).map_or(0.0, |&(gain, _)| gain)
}
