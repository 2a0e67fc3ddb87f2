//! A queue of things due at given times. Those due together come out in the order they went in.

use std::{cmp::Ordering, collections::BinaryHeap};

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
    added: u64,
}

impl<T> Default for Timers<T> {
    fn default() -> Self {
        Self { heap: BinaryHeap::new(), added: 0 }
    }
}

impl<T> Timers<T> {
    pub fn add(&mut self, at: f64, what: T) {
        self.added += 1;
        self.heap.push(Timer { at, order: self.added, what });
    }

    /// Infinite when there is none.
    pub fn next(&self) -> f64 {
        self.heap.peek().map_or(f64::INFINITY, |timer| timer.at)
    }

    pub fn pop_due(&mut self, now: f64) -> Option<T> {
        if self.next() <= now { self.heap.pop().map(|timer| timer.what) } else { None }
    }
}
