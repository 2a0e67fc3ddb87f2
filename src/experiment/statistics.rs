//! Means over seeds, with 95% intervals from Student's t.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Estimate {
    pub mean: f64,
    /// Half the interval's width. `None` from a single value.
    pub ci95: Option<f64>,
    pub n: usize,
}

impl Estimate {
    /// Of the values that are numbers; `None` if none is.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
        let n = values.len() as f64;
        let mean = values.iter().sum::<f64>() / n;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n - 1.0);
        let ci95 =
            StudentsT::new(0.0, 1.0, n - 1.0).ok().map(|t| t.inverse_cdf(0.975) * (variance / n).sqrt());
        (n > 0.0).then_some(Self { mean, ci95, n: values.len() })
    }

    pub fn low(&self) -> f64 {
        self.mean - self.ci95.unwrap_or(0.0)
    }

    pub fn high(&self) -> f64 {
        self.mean + self.ci95.unwrap_or(0.0)
    }

    pub fn show(&self, decimals: usize) -> String {
        match self.ci95 {
            Some(half) => format!("{:.decimals$} ± {half:.decimals$}", self.mean),
            None => format!("{:.decimals$}", self.mean),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_uses_the_t_table() {
        // s = sqrt(2.5), and the table gives 2.776 for four degrees of freedom.
        let estimate = Estimate::of([1.0, 2.0, 3.0, 4.0, 5.0, f64::NAN]).unwrap();
        assert_eq!((estimate.mean, estimate.n), (3.0, 5));
        assert!((estimate.ci95.unwrap() - 2.776 * 0.5f64.sqrt()).abs() < 1e-3);
    }

    #[test]
    fn one_value_has_no_interval_and_none_has_no_mean() {
        assert_eq!(Estimate::of([7.0]), Some(Estimate { mean: 7.0, ci95: None, n: 1 }));
        assert_eq!(Estimate::of([]), None);
    }
}
