//! Medians and their intervals. Nothing here assumes a distribution: timings have long tails.

use std::ops::RangeInclusive;

/// Below this, not even the least and the greatest sample enclose the median 95% of the time.
pub const MIN_SAMPLES: usize = 6;

/// A median with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub median: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// # Panics
    /// If there are no samples. Loading and measuring both rule that out.
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let mut sorted: Vec<f64> = samples.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let count = sorted.len();
        let trimmed = outside_interval(count);
        Estimate {
            median: (sorted[(count - 1) / 2] + sorted[count / 2]) / 2.0,
            low: sorted[trimmed],
            high: sorted[count - 1 - trimmed],
        }
    }

    /// Divides round by round, which cancels whatever slowed a whole round.
    pub fn of_ratios(
        over: impl IntoIterator<Item = f64>,
        under: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self::of(over.into_iter().zip(under).map(|(over, under)| over / under))
    }

    /// Whether the true median lies in `range`. None if the interval reaches both in and out.
    pub fn is_within(self, range: RangeInclusive<f64>) -> Option<bool> {
        let is_inside = range.contains(&self.low) && range.contains(&self.high);
        let is_outside = self.high < *range.start() || self.low > *range.end();
        (is_inside || is_outside).then_some(is_inside)
    }

    /// Applies a monotonic function.
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        let (low, high) = (f(self.low), f(self.high));
        Estimate { median: f(self.median), low: low.min(high), high: low.max(high) }
    }
}

/// How many samples may be left out at each end. The number that fall below the true median is
/// binomial with p = 1/2, and each tail may hold 2.5%.
fn outside_interval(count: usize) -> usize {
    // Logarithms, because 2^-count underflows for long runs.
    let mut log_term = -(count as f64) * std::f64::consts::LN_2;
    let mut tail = log_term.exp();
    for below in 1..count {
        log_term += ((count - below + 1) as f64 / below as f64).ln();
        tail += log_term.exp();
        if tail > 0.025 {
            return below - 1;
        }
    }
    0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interval_has_the_sign_tests_ranks() {
        for (count, low, high) in [
            (1, 1, 1),
            (6, 1, 6),
            (9, 2, 8),
            (15, 4, 12),
            (30, 10, 21),
            (100, 40, 61),
            (2000, 956, 1045),
        ] {
            let estimate = Estimate::of((1..=count).rev().map(f64::from));
            assert_eq!((estimate.low, estimate.high), (low.into(), high.into()), "{count}");
            assert_eq!(estimate.median, f64::from(count + 1) / 2.0);
        }
    }

    #[test]
    fn a_verdict_follows_the_interval_and_not_the_median() {
        let verdict = |low, high| Estimate { median: 6.6, low, high }.is_within(2.0..=7.0);
        assert_eq!([verdict(5.9, 7.0), verdict(7.1, 12.0)], [Some(true), Some(false)]);
        assert_eq!(verdict(0.0, 1.9), Some(false));
        assert_eq!([verdict(5.9, 12.0), verdict(1.0, 6.8), verdict(1.0, 8.0)], [None; 3]);
    }

    #[test]
    fn ratios_cancel_a_slow_round() {
        let ratio = Estimate::of_ratios([2.0, 20.0, 4.0], [1.0, 10.0, 2.0]);
        assert_eq!((ratio.low, ratio.median, ratio.high), (2.0, 2.0, 2.0));
    }

    #[test]
    fn a_falling_function_swaps_the_ends() {
        let inverse = Estimate::of([1.0, 2.0, 4.0]).map(f64::recip);
        assert_eq!((inverse.low, inverse.median, inverse.high), (0.25, 0.5, 1.0));
    }
}
