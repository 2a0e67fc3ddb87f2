//! A queue of things due at given times. Those due together come out in the order they went in.

use std::{
    cmp::Ordering,
    collections::BinaryHeap,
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
        self.heap.push(Timer { at, order: self.added.fetch_add(1, Relaxed), what });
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
