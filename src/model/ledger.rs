//! The metrics that plug-ins add to one run.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

use super::Mean;

/// What a metric makes of its values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Total {
    Sum,
    Mean,
}

/// Its clones write to the same books, so a run's caches, viewings and protocol each keep one.
#[derive(Clone, Default)]
pub struct Ledger(Arc<Books>);

#[derive(Default)]
struct Books {
    warming_up: AtomicBool,
    metrics: Mutex<BTreeMap<String, (Total, Mean)>>,
}

impl Ledger {
    fn metrics(&self) -> MutexGuard<'_, BTreeMap<String, (Total, Mean)>> {
        self.0.metrics.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Values count from the end of the warm-up.
    pub fn set_time(&self, now: f64, warmup: f64) {
        self.0.warming_up.store(now < warmup, Ordering::Relaxed);
    }

    /// A sum that gets no value is then 0, and not missing from the mean over seeds.
    pub fn open(&self, name: &str, total: Total) {
        self.metrics().entry(name.to_owned()).or_insert((total, Mean::default()));
    }

    pub fn record(&self, name: &str, value: f64) {
        if !self.0.warming_up.load(Ordering::Relaxed) {
            self.metrics().get_mut(name).into_iter().for_each(|(_, values)| values.add(value));
        }
    }

    pub fn merge(&self, other: &Self) {
        let others = other.metrics().clone();
        for (name, (total, values)) in others {
            self.metrics().entry(name).or_insert((total, Mean::default())).1.merge(values);
        }
    }

    /// A mean of no values is NaN.
    pub fn figures(&self) -> BTreeMap<String, f64> {
        let figure = |&(total, values): &(Total, Mean)| match total {
            Total::Sum => values.sum,
            Total::Mean => values.get(),
        };
        self.metrics().iter().map(|(name, metric)| (name.clone(), figure(metric))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_warm_up_is_left_out_and_merged_means_weigh_each_value_alike() {
        let [first, second] = [(); 2].map(|()| Ledger::default());
        for (ledger, values) in [(&first, &[1.0, 2.0][..]), (&second, &[6.0])] {
            ledger.open("mean", Total::Mean);
            ledger.open("unused", Total::Sum);
            ledger.set_time(9.0, 10.0);
            ledger.record("mean", 100.0);
            ledger.set_time(10.0, 10.0);
            values.iter().for_each(|&value| ledger.record("mean", value));
        }
        first.merge(&second);
        assert_eq!(first.figures(), [("mean".into(), 3.0), ("unused".into(), 0.0)].into());
    }
}
