//! The multiple-choice knapsack: at most one offer from each class, for the most value that fits.
//!
//! As in Pisinger's minimal algorithm, the search starts from the linear relaxation and opens classes
//! outward from the one that it cuts. It keeps only the sizes that some selection has and that could still
//! beat the best, so the cost does not grow with the unit of size.

use std::ops::Range;

/// The search gives up when it has made this many states in one step, or in all. That happens only
/// where a great many offers have the same value per size, and the gap is then tiny.
const MOST_STATES: [usize; 2] = [2_000_000, 20_000_000];
/// Gains below this share of the value are rounding errors.
const ROUNDING: f64 = 1e-13;
/// Leaves room to add sizes.
const LARGEST_SIZE: u64 = 1 << 61;

#[derive(Debug, Clone, Copy, Default)]
pub struct Offer<T> {
    pub name: T,
    pub size: u64,
    pub value: f64,
}

/// The default name stands for taking nothing.
#[derive(Default)]
pub struct MultipleChoice<T> {
    /// Class after class, the offers that no smaller one matches in value, the smallest first.
    offers: Vec<Offer<T>>,
    classes: Vec<Range<usize>>,
}

pub struct Selection<T> {
    /// By class.
    pub names: Vec<T>,
    pub value: f64,
    /// No selection is worth more.
    pub bound: f64,
    /// What a unit of room is worth in the relaxation.
    pub price: f64,
}

/// From one corner of a class's convex hull to the next.
struct Step {
    class: usize,
    to: usize,
    size: i64,
    slope: f64,
}

/// The relaxation's solution without the step that it cuts.
struct Relaxed {
    /// The steepest first.
    steps: Vec<Step>,
    taken: usize,
    /// By class, its offer.
    picks: Vec<usize>,
    room: i64,
}

/// A selection that differs from the relaxed one in open classes only. It may be overfull.
#[derive(Clone, Copy)]
struct State {
    room: i64,
    value: f64,
    /// Its last change.
    trail: Option<u32>,
}

struct Change {
    before: Option<u32>,
    class: u32,
    offer: u32,
}

impl<T: Copy + Default> MultipleChoice<T> {
    pub fn add_class(&mut self, offers: &mut Vec<Offer<T>>) {
        offers.insert(0, Offer::default());
        offers.sort_by(|a, b| a.size.cmp(&b.size).then(b.value.total_cmp(&a.value)));
        offers.dedup_by(|next, kept| next.value <= kept.value);
        self.classes.push(self.offers.len()..self.offers.len() + offers.len());
        self.offers.append(offers);
    }

    /// A selection worth at least 1 - `epsilon` of the best. With 0 it is exact, in pseudo-polynomial
    /// time; above 0 each step keeps on the order of classes / `epsilon` states, which makes it an FPTAS.
    pub fn solve(&self, capacity: u64, epsilon: f64) -> Selection<T> {
        let capacity = capacity.min(LARGEST_SIZE);
        let Relaxed { steps, taken, mut picks, room } = self.relax(capacity);
        let price = steps.get(taken).map_or(0.0, |step| step.slope);
        let mut best = State { room, value: self.value(&picks), trail: None };
        let relaxed = best.value + price * room as f64;
        // The optimum is at least half the relaxation. Pruning and thinning may each lose this much.
        let slack = epsilon / 2.0 * best.value.max(relaxed / 2.0);
        let grain = slack / self.classes.len() as f64;
        let worth_beating = |best: &State| best.value + slack + ROUNDING * relaxed;

        let (mut states, mut changes) = (vec![best], Vec::new());
        let mut core = Core::new(&steps, taken, self.classes.len(), capacity as i64 - room);
        let (mut made, mut thinned, mut paired) = (0, 0.0, 0);
        while !states.is_empty() {
            if states.len() > 4 * paired {
                paired = states.len();
                let closed = picks.iter().copied().enumerate().filter(|&(class, _)| !core.open[class]);
                best = self.pair(&states, closed, capacity, best, &mut changes);
            }
            let Some(class) = core.next_class() else { break };
            let held = self.offers[picks[class]];
            let promising = |&offer: &usize| {
                let (size, value) = self.change(picks[class], offer);
                offer == picks[class] || relaxed + value - price * size as f64 > worth_beating(&best)
            };
            let offers: Vec<usize> = self.fitting(class, capacity).filter(promising).collect();
            if offers.len() == 1 {
                core.open(class, held.size);
                continue;
            }
            made += states.len() * offers.len();
            if states.len() * offers.len() > MOST_STATES[0] || made > MOST_STATES[1] {
                break;
            }
            core.open(class, held.size);
            let mut candidates = Vec::new();
            for offer in offers {
                let (size, value) = self.change(picks[class], offer);
                let changed = states.iter().map(|old| State {
                    room: old.room - size,
                    value: old.value + value,
                    ..*old
                });
                let alive = changed.filter(|state| core.ceiling(state) > worth_beating(&best));
                candidates.extend(alive.map(|state| (state, offer as u32)));
            }
            candidates.sort_by(|(a, _), (b, _)| b.room.cmp(&a.room).then(b.value.total_cmp(&a.value)));
            candidates.dedup_by(|(next, _), (kept, _)| next.value <= kept.value + grain);
            thinned += grain;
            states.clear();
            for (mut state, offer) in candidates {
                if offer as usize != picks[class] {
                    changes.push(Change { before: state.trail, class: class as u32, offer });
                    state.trail = Some(changes.len() as u32 - 1);
                }
                best = if state.room >= 0 && state.value > best.value { state } else { best };
                states.push(state);
            }
        }
        let unexplored = states.iter().map(|state| core.ceiling(state) - best.value).fold(slack, f64::max);
        let change_at = |trail: Option<u32>| trail.map(|index| &changes[index as usize]);
        for change in std::iter::successors(change_at(best.trail), |change| change_at(change.before)) {
            picks[change.class as usize] = change.offer as usize;
        }
        let value = self.value(&picks);
        let names = picks.iter().map(|&offer| self.offers[offer].name).collect();
        Selection { names, value, bound: (value + unexplored + thinned).min(relaxed).max(value), price }
    }

    /// The best selection that is a state with one change in a closed class, or else `best`. It helps where
    /// the open classes are too alike in size to fill the room. States come with the most room first.
    fn pair(
        &self,
        states: &[State],
        closed: impl Iterator<Item = (usize, usize)>,
        capacity: u64,
        mut best: State,
        changes: &mut Vec<Change>,
    ) -> State {
        for (class, held) in closed {
            for offer in self.fitting(class, capacity) {
                let (size, value) = self.change(held, offer);
                let Some(old) = states[..states.partition_point(|state| state.room >= size)].last() else {
                    break;
                };
                if old.value + value > best.value {
                    changes.push(Change { before: old.trail, class: class as u32, offer: offer as u32 });
                    let trail = Some(changes.len() as u32 - 1);
                    best = State { room: old.room - size, value: old.value + value, trail };
                }
            }
        }
        best
    }

    /// What one offer adds in size and in value when it takes the place of another.
    fn change(&self, from: usize, to: usize) -> (i64, f64) {
        let (from, to) = (self.offers[from], self.offers[to]);
        (to.size as i64 - from.size as i64, to.value - from.value)
    }

    fn value(&self, picks: &[usize]) -> f64 {
        picks.iter().map(|&offer| self.offers[offer].value).sum()
    }

    fn fitting(&self, class: usize, capacity: u64) -> impl Iterator<Item = usize> {
        self.classes[class].clone().take_while(move |&offer| self.offers[offer].size <= capacity)
    }

    fn relax(&self, capacity: u64) -> Relaxed {
        let mut steps: Vec<Step> = Vec::new();
        for (class, offers) in self.classes.iter().enumerate() {
            let first = steps.len();
            for to in self.fitting(class, capacity).skip(1) {
                loop {
                    let last = steps[first..].last();
                    let from = self.offers[last.map_or(offers.start, |last| last.to)];
                    let size = (self.offers[to].size - from.size) as i64;
                    let slope = (self.offers[to].value - from.value) / size as f64;
                    if last.is_none_or(|last| last.slope > slope) {
                        steps.push(Step { class, to, size, slope });
                        break;
                    }
                    steps.pop();
                }
            }
        }
        steps.sort_by(|a, b| b.slope.total_cmp(&a.slope));
        let mut picks: Vec<usize> = self.classes.iter().map(|offers| offers.start).collect();
        let (mut taken, mut room) = (0, capacity as i64);
        while let Some(step) = steps.get(taken).filter(|step| step.size <= room) {
            (picks[step.class], room, taken) = (step.to, room - step.size, taken + 1);
        }
        Relaxed { steps, taken, picks, room }
    }
}

/// The open classes, and what the others could still do for a state.
struct Core<'a> {
    /// Each ends, toward the cut, at a step of a class that is not open.
    taken: &'a [Step],
    left_out: &'a [Step],
    open: Vec<bool>,
    /// The room that the classes which are not open could give back.
    removable: i64,
    /// Classes that can grow and classes that can shrink take turns.
    grow: bool,
}

impl<'a> Core<'a> {
    fn new(steps: &'a [Step], taken: usize, classes: usize, removable: i64) -> Self {
        let (taken, left_out) = steps.split_at(taken);
        Self { taken, left_out, open: vec![false; classes], removable, grow: true }
    }

    fn next_class(&self) -> Option<usize> {
        let (growing, shrinking) = (self.left_out.first(), self.taken.last());
        Some(if self.grow { growing.or(shrinking) } else { shrinking.or(growing) }?.class)
    }

    fn open(&mut self, class: usize, size: u64) {
        (self.open[class], self.removable, self.grow) = (true, self.removable - size as i64, !self.grow);
        while self.left_out.first().is_some_and(|step| self.open[step.class]) {
            self.left_out = &self.left_out[1..];
        }
        while self.taken.last().is_some_and(|step| self.open[step.class]) {
            self.taken = &self.taken[..self.taken.len() - 1];
        }
    }

    /// The most that a state can be worth once it fits.
    fn ceiling(&self, state: &State) -> f64 {
        if state.room < -self.removable {
            return f64::NEG_INFINITY;
        }
        let next = if state.room >= 0 { self.left_out.first() } else { self.taken.last() };
        state.value + state.room as f64 * next.map_or(0.0, |step| step.slope)
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::random::{self, Random};

    /// Each offer is named by its size and value.
    type Classes = Vec<Vec<(u64, f64)>>;

    /// With a small `spread`, values are nearly in proportion to sizes, which is the hard case.
    fn draw(random: &mut Random, classes: usize, largest: u64, spread: f64) -> Classes {
        let mut class = |_| {
            let offers = random.random_range(0..=4);
            let offer = |_| {
                let size = random.random_range(0..=largest);
                (size, size as f64 / largest as f64 + spread * random.random_range(-0.2..1.0))
            };
            (0..offers).map(offer).collect()
        };
        (0..classes).map(&mut class).collect()
    }

    /// Checks that the selection fits and has the value that it claims.
    fn solve(classes: &Classes, capacity: u64, epsilon: f64) -> Selection<(u64, f64)> {
        let mut knapsack = MultipleChoice::default();
        for class in classes {
            let offer = |&(size, value)| Offer { name: (size, value), size, value };
            knapsack.add_class(&mut class.iter().map(offer).collect());
        }
        let selection = knapsack.solve(capacity, epsilon);
        let names = &selection.names;
        assert!(names.iter().zip(classes).all(|(name, class)| *name == (0, 0.0) || class.contains(name)));
        assert!(names.iter().map(|name| name.0).sum::<u64>() <= capacity);
        assert_eq!(names.iter().map(|name| name.1).sum::<f64>(), selection.value);
        selection
    }

    fn brute_force(classes: &[Vec<(u64, f64)>], room: u64) -> f64 {
        let Some((class, rest)) = classes.split_first() else { return 0.0 };
        let fitting = class.iter().filter(|(size, _)| *size <= room);
        fitting
            .map(|(size, value)| value + brute_force(rest, room - size))
            .fold(brute_force(rest, room), f64::max)
    }

    /// The textbook table, with an entry for each capacity.
    fn by_table(classes: &Classes, capacity: u64) -> f64 {
        let mut best = vec![0.0_f64; capacity as usize + 1];
        for class in classes {
            let before = best.clone();
            for &(size, value) in class {
                for (entry, before) in best.iter_mut().skip(size as usize).zip(&before) {
                    *entry = entry.max(before + value);
                }
            }
        }
        best[capacity as usize]
    }

    #[test]
    fn the_exact_solver_equals_brute_force_in_bytes_and_in_terabytes() {
        for seed in 0..600 {
            let random = &mut random::stream(seed, "test", 0);
            let largest = [6, 1_000_000_000_000][seed as usize % 2];
            let classes = draw(random, 8, largest, [0.0, 0.01, 1.0][seed as usize % 3]);
            let capacity = random.random_range(0..5 * largest);
            let (found, expected) = (solve(&classes, capacity, 0.0), brute_force(&classes, capacity));
            assert!((found.value - expected).abs() < 1e-9 && found.bound - expected < 1e-9, "seed {seed}");
        }
    }

    #[test]
    fn room_is_filled_even_if_the_classes_around_the_cut_are_alike_in_size() {
        // Each is worth its size and a little, so the best selection is the fullest.
        let classes = Vec::from_iter(
            (0..2000).map(|index| 1_000_000 + 997 * index).map(|size| vec![(size, size as f64 + 1e-6)]),
        );
        let selection = solve(&classes, 1_500_700_000, 1e-6);
        assert!(selection.value > (1.0 - 1e-6) * 1_500_700_000.0, "{}", selection.value);
    }

    #[test]
    fn the_approximation_keeps_its_epsilon_and_its_bound_holds() {
        let mut inexact = 0;
        for seed in 0..90 {
            let random = &mut random::stream(seed, "test", 0);
            let classes = draw(random, 40, 100, [0.0, 0.01, 1.0][seed as usize % 3]);
            let capacity = random.random_range(50..1500);
            let expected = by_table(&classes, capacity);
            for epsilon in [0.0, 0.001, 0.01, 0.1, 0.5] {
                let Selection { value, bound, .. } = solve(&classes, capacity, epsilon);
                assert!(bound >= expected - 1e-9, "seed {seed}, {epsilon}");
                assert!(value >= (1.0 - epsilon) * bound - 1e-9, "seed {seed}, {epsilon}");
                inexact += u32::from(value < expected - 1e-9);
            }
        }
        assert!(inexact > 50, "{inexact}");
    }
}
