//! Branch and bound over the segments, which closes small programs.

use super::program::{Program, Solution};

const MOST_VARIABLES: usize = 150;
const MOST_CACHES_OF_A_SEGMENT: usize = 10;
const MOST_BRANCHES: u64 = 3_000_000;

/// One set of caches for one segment.
struct Choice {
    held: Vec<bool>,
    reward: f64,
    /// The price of the room that it takes.
    rent: f64,
}

struct Tree<'a> {
    program: &'a Program,
    /// By segment, the most reward less rent first.
    choices: &'a [Vec<Choice>],
    /// By segment, what it and all later ones could earn: less their rents, and with room for free.
    promise: Vec<(f64, f64)>,
    partial: Solution,
    best: &'a mut Solution,
    objective: f64,
    branches: u64,
    out_of_time: &'a dyn Fn() -> bool,
}

/// Improves a feasible solution, and says whether it is now proven to be the best.
pub fn close(program: &Program, prices: &[f64], best: &mut Solution, out_of_time: &dyn Fn() -> bool) -> bool {
    let widths = (0..program.segments.len()).map(|segment| program.caches(segment).len());
    if program.segments.len() > MOST_VARIABLES
        || widths.clone().sum::<usize>() > MOST_VARIABLES
        || widths.max() > Some(MOST_CACHES_OF_A_SEGMENT)
    {
        return false;
    }
    let choices: Vec<_> =
        (0..program.segments.len()).map(|segment| choices(program, prices, segment)).collect();
    let mut promise = vec![(0.0, 0.0); choices.len() + 1];
    for (segment, choices) in choices.iter().enumerate().rev() {
        let most = choices.iter().map(|choice| choice.reward).fold(0.0, f64::max);
        promise[segment] =
            (promise[segment + 1].0 + choices[0].reward - choices[0].rent, promise[segment + 1].1 + most);
    }
    let (partial, objective) = (Solution::empty(program), best.objective(program));
    let room = prices.iter().zip(&program.capacities).map(|(price, &capacity)| price * capacity as f64).sum();
    Tree { program, choices: &choices, promise, partial, best, objective, branches: 0, out_of_time }
        .branch(0, 0.0, room)
}

fn choices(program: &Program, prices: &[f64], index: usize) -> Vec<Choice> {
    let (segment, mut trial) = (&program.segments[index], Solution::empty(program));
    let mut choices = Vec::new();
    for subset in 0..1_u32 << program.caches(index).len() {
        let held: Vec<bool> = (0..segment.sites.len()).map(|site| (subset << 1) >> site & 1 == 1).collect();
        trial.insert(program, index, &held);
        if !trial.overfills(program, index) {
            let reward =
                segment.requests.clone().map(|request| program.reward(request, trial.depths[request])).sum();
            let rent = prices.iter().zip(&trial.used).map(|(price, &used)| price * used as f64).sum();
            choices.push(Choice { held, reward, rent });
        }
        trial.remove(program, index);
    }
    choices.sort_by(|a, b| (b.reward - b.rent).total_cmp(&(a.reward - a.rent)));
    choices
}

impl Tree<'_> {
    /// Tries the choices from this segment on, given the reward of the earlier ones and the price of the
    /// room that they leave. False if it had to give up.
    fn branch(&mut self, segment: usize, reward: f64, room: f64) -> bool {
        let (program, (priced, free)) = (self.program, self.promise[segment]);
        if reward + free.min(priced + room) <= self.objective * (1.0 + 1e-12) {
            return true;
        }
        let Some(choices) = self.choices.get(segment) else {
            (*self.best, self.objective) = (self.partial.clone(), reward);
            return true;
        };
        for choice in choices {
            self.branches += 1;
            if self.branches > MOST_BRANCHES || (self.branches % 4096 == 1 && (self.out_of_time)()) {
                return false;
            }
            self.partial.insert(program, segment, &choice.held);
            let feasible =
                !self.partial.overfills(program, segment) && self.partial.is_in_order(program, segment);
            if feasible && !self.branch(segment + 1, reward + choice.reward, room - choice.rent) {
                return false;
            }
            self.partial.remove(program, segment);
        }
        true
    }
}
