//! Local search among feasible placements: take a few segments out, and put each back where it
//! does best.

use rand::{
    Rng,
    seq::{IndexedRandom, SliceRandom},
};

use super::{
    program::{Program, Solution},
    response::Responder,
};
use crate::model::random::Random;

/// All three are shares of the price of a segment's room.
const FIRST_HEAT: f64 = 0.1;
const PRICE_NOISE: f64 = 0.3;
const CREDIT_LOST: f64 = 0.3;

pub struct Search<'a> {
    program: &'a Program,
    responder: Responder,
    /// By router, what a byte is worth to other segments.
    prices: &'a [f64],
    /// Always feasible.
    pub solution: Solution,
}

impl<'a> Search<'a> {
    /// Starts from any solution, by moving the segments that break a constraint, the least valuable
    /// first.
    pub fn repair(program: &'a Program, prices: &'a [f64], solution: Solution) -> Self {
        let mut search = Self { program, responder: Responder::new(program), prices, solution };
        let gain = |segment: usize| search.gain(segment) / program.segments[segment].size as f64;
        for segment in sorted_by(program, gain) {
            if search.solution.overfills(program, segment) || !search.solution.is_in_order(program, segment) {
                search.solution.remove(program, segment);
                search.put_back(segment, || 1.0, 0.0);
            }
        }
        search
    }

    /// Simulated annealing. Free room counts for its whole price at first, and for less at the
    /// end. `steps` runs from 0 to 1, with one move for each promising segment at each.
    pub fn anneal(
        &mut self,
        promising: &[bool],
        unit_price: f64,
        random: &mut Random,
        steps: impl Iterator<Item = f64>,
    ) {
        let program = self.program;
        let promising: Vec<usize> = (0..promising.len()).filter(|&segment| promising[segment]).collect();
        let mut best = (self.solution.objective(program), self.solution.clone());
        let (mut moved, mut saved) = (Vec::new(), Vec::new());

        for progress in steps {
            let credit = 1.0 - CREDIT_LOST * progress;
            for &segment in &promising {
                self.neighbourhood(segment, &promising, random, &mut moved);
                let before = self.worth(&moved, credit);
                saved.clear();
                for &segment in &moved {
                    saved.extend_from_slice(&self.solution.held[program.segments[segment].sites.clone()]);
                    self.solution.remove(program, segment);
                }
                for &segment in &moved {
                    self.put_back(
                        segment,
                        || credit * (1.0 + PRICE_NOISE * random.random_range(-1.0..1.0)),
                        0.0,
                    );
                }
                let heat = FIRST_HEAT * (1.0 - progress) * unit_price * program.segments[segment].size as f64;
                if self.worth(&moved, credit) - before < heat * (1.0 - random.random::<f64>()).ln() {
                    moved.iter().for_each(|&segment| self.solution.remove(program, segment));
                    let mut rest = saved.as_slice();
                    for &segment in &moved {
                        self.solution.insert(program, segment, rest);
                        rest = &rest[program.segments[segment].sites.len()..];
                    }
                }
            }
            let objective = self.solution.objective(program);
            if objective > best.0 {
                best = (objective, self.solution.clone());
            }
        }
        self.solution = best.1;
    }

    /// Uses up the room that is left, without lowering the objective. Where the reward does not care,
    /// a nearer copy is preferred, since an empty cache would help no viewer.
    pub fn fill(&mut self) {
        let program = self.program;
        let rate = |segment: usize| -> f64 {
            program.requests[program.segments[segment].requests.clone()]
                .iter()
                .map(|request| request.rate)
                .sum()
        };
        // The room goes to the larger gains first.
        let order = sorted_by(program, |segment| -rate(segment));
        for (credit, nearness) in [(0.5, 0.0), (0.2, 0.0), (0.0, 0.0), (0.0, 1e-9)] {
            for &segment in &order {
                let (gain, saved) = (
                    self.gain(segment),
                    self.solution.held[program.segments[segment].sites.clone()].to_vec(),
                );
                self.solution.remove(program, segment);
                self.put_back(segment, || credit, nearness);
                if self.gain(segment) < gain {
                    self.solution.remove(program, segment);
                    self.solution.insert(program, segment, &saved);
                }
            }
        }
    }

    /// A segment, some that rank near it on one path, and some that hold room it could use, shuffled.
    fn neighbourhood(
        &self,
        segment: usize,
        promising: &[usize],
        random: &mut Random,
        moved: &mut Vec<usize>,
    ) {
        let program = self.program;
        moved.clear();
        moved.push(segment);
        let request = &program.requests[random.random_range(program.segments[segment].requests.clone())];
        let above = std::iter::successors(request.above, |&request| program.requests[request].above);
        let below = std::iter::successors(request.below, |&request| program.requests[request].below);
        let near = above.take(random.random_range(0..3)).chain(below.take(random.random_range(0..3)));
        moved.extend(near.map(|request| program.requests[request].segment));
        if let Some(site) = program.sites[program.caches(segment)].choose(random) {
            let holds = |&other: &usize| self.solution.holds(program, site.node, other);
            let wanted = random.random_range(0..3);
            moved
                .extend((0..40).filter_map(|_| promising.choose(random).copied()).filter(holds).take(wanted));
        }
        moved.sort_unstable();
        moved.dedup();
        moved.shuffle(random);
    }

    /// Puts a removed segment where it does best without breaking a constraint. Each price is scaled by
    /// a call of `credit`, and a request earns `nearness` times its rate for each step of depth.
    fn put_back(&mut self, segment: usize, mut credit: impl FnMut() -> f64, nearness: f64) {
        let (program, solution, size) = (self.program, &self.solution, self.program.segments[segment].size);
        let cost = |node: usize| {
            let fits = solution.used[node] + size <= program.capacities[node];
            if fits { size as f64 * self.prices[node] * credit() } else { f64::INFINITY }
        };
        let reward = |index: usize, depth| match &program.requests[index] {
            request if solution.clashes(request, depth) > 0 => f64::NEG_INFINITY,
            request => program.reward(index, depth) + nearness * request.rate * depth as f64,
        };
        self.responder.respond(program, segment, cost, reward);
        self.solution.insert(program, segment, &self.responder.held);
    }

    /// What a segment earns beyond what it would at the origin.
    fn gain(&self, segment: usize) -> f64 {
        if !self.solution.is_cached(segment) {
            return 0.0;
        }
        let gain = |request| {
            self.program.reward(request, self.solution.depths[request]) - self.program.reward(request, 0)
        };
        self.program.segments[segment].requests.clone().map(gain).sum()
    }

    /// The segments' gains, less a share of the price of the room that they take.
    fn worth(&self, segments: &[usize], credit: f64) -> f64 {
        let worth = |&segment: &usize| {
            let held = self.program.caches(segment).filter(|&site| self.solution.held[site]);
            let price: f64 = held.map(|site| self.prices[self.program.sites[site].node]).sum();
            self.gain(segment) - credit * price * self.program.segments[segment].size as f64
        };
        segments.iter().filter(|&&segment| self.solution.is_cached(segment)).map(worth).sum()
    }
}

fn sorted_by(program: &Program, key: impl Fn(usize) -> f64) -> Vec<usize> {
    let keys: Vec<f64> = (0..program.segments.len()).map(key).collect();
    let mut segments: Vec<usize> = (0..keys.len()).collect();
    segments.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    segments
}
