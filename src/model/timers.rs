//! A queue of things due at given times. Those due together come out in the order they went in.

use std::{
    cmp::Ordering,
    collections::{BinaryHeap, VecDeque},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

struct Timer<T> {
    at: f64,
    order: u64,
    what: T,
}

impl<T> Ord for Timer<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.at.total_cmp(&self.at).then(other.order.cmp(&self.order))
    }
}

impl<T> PartialOrd for Timer<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Timer<T> {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl<T> Eq for Timer<T> {}

pub struct Timers<T> {
    heap: BinaryHeap<Timer<T>>,
    added: Arc<AtomicU64>,
}

impl<T> Default for Timers<T> {
    fn default() -> Self {
        Self { heap: BinaryHeap::new(), added: Arc::default() }
    }
}

impl<T> Timers<T> {
    /// An empty queue whose entries can be ranked against another's, by [`Self::rank`].
    pub fn beside<U>(other: &Timers<U>) -> Self {
        Self { heap: BinaryHeap::new(), added: other.added.clone() }
    }

    pub fn add(&mut self, at: f64, what: T) {
        self.heap.push(self.timer(at, what));
    }

    fn timer(&self, at: f64, what: T) -> Timer<T> {
        // Queues that share a count belong to one run, and so to one thread at a time.
        let order = self.added.load(Relaxed);
        self.added.store(order + 1, Relaxed);
        Timer { at, order, what }
    }

    pub fn retain(&mut self, keeps: impl Fn(&T) -> bool) {
        self.heap.retain(|timer| keeps(&timer.what));
    }

    /// When the first entry is due, and when it went in.
    pub fn rank(&self) -> (f64, u64) {
        self.heap.peek().map_or((f64::INFINITY, u64::MAX), |timer| (timer.at, timer.order))
    }

    /// Infinite when there is none.
    pub fn next(&self) -> f64 {
        self.heap.peek().map_or(f64::INFINITY, |timer| timer.at)
    }

    pub fn pop_due(&mut self, now: f64) -> Option<T> {
        if self.next() <= now { self.heap.pop().map(|timer| timer.what) } else { None }
    }
}

/// The same queue, for many entries that mostly go in in the order of their times. Those need no sorting.
pub struct Conveyor<T> {
    line: VecDeque<Timer<T>>,
    others: Timers<T>,
}

impl<T> Conveyor<T> {
    pub fn beside<U>(other: &Timers<U>) -> Self {
        Self { line: VecDeque::new(), others: Timers::beside(other) }
    }

    pub fn add(&mut self, at: f64, what: T) {
        if self.line.back().is_none_or(|last| last.at <= at) {
            self.line.push_back(self.others.timer(at, what));
        } else {
            self.others.add(at, what);
        }
    }

    fn line_leads(&self) -> Option<&Timer<T>> {
        self.line.front().filter(|first| (first.at, first.order) < self.others.rank())
    }

    pub fn rank(&self) -> (f64, u64) {
        self.line_leads().map_or_else(|| self.others.rank(), |first| (first.at, first.order))
    }

    pub fn pop_due(&mut self, now: f64) -> Option<T> {
        if self.line_leads().is_some_and(|first| first.at <= now) {
            return self.line.pop_front().map(|timer| timer.what);
        }
        self.others.pop_due(now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_conveyor_gives_its_entries_by_time_and_then_in_the_order_they_went_in() {
        let mut conveyor = Conveyor::beside(&Timers::<()>::default());
        for (at, name) in [(2.0, 'c'), (1.0, 'a'), (3.0, 'e'), (2.0, 'd'), (1.0, 'b'), (3.0, 'f')] {
            conveyor.add(at, name);
        }
        assert_eq!(conveyor.rank(), (1.0, 1));
        let mut due = |now| String::from_iter(std::iter::from_fn(|| conveyor.pop_due(now)));
        assert_eq!([due(0.5), due(2.0), due(9.0)], ["", "abcd", "ef"]);
    }
}
