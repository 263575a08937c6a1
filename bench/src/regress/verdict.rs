//! From ratios of times, new over old, to a verdict.

use crate::results::stats::Estimate;

/// Passes before a case can be cleared, so that one burst of noise cannot hide a slowdown.
pub const MIN_PASSES: usize = 2;

/// Passes after the first that a slowdown has to show in.
const CONFIRMATIONS: usize = 3;

/// In the order of a report: what needs attention comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Slower,
    Inconclusive,
    New,
    Removed,
    Faster,
    Unchanged,
}

impl Verdict {
    /// `limit` is the largest ratio that passes.
    pub fn of(ratio: Estimate, limit: f64) -> Self {
        if ratio.low > limit {
            Verdict::Slower
        } else if ratio.high > limit {
            Verdict::Inconclusive
        } else if ratio.high < limit.recip() {
            Verdict::Faster
        } else {
            Verdict::Unchanged
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Verdict::Slower => "SLOWER",
            Verdict::Inconclusive => "inconclusive",
            Verdict::New => "new",
            Verdict::Removed => "removed",
            Verdict::Faster => "faster",
            Verdict::Unchanged => "ok",
        }
    }
}

/// Two samples taken back to back, in nanoseconds a call.
#[derive(Clone, Copy)]
pub struct Pair {
    pub old: f64,
    pub new: f64,
}

/// One case's samples, pass by pass. Each pass has its own two processes.
#[derive(Default)]
pub struct Evidence {
    pub passes: Vec<Vec<Pair>>,
}

impl Evidence {
    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.passes.iter().flatten()
    }

    pub fn ratio(&self) -> Estimate {
        ratio(&self.passes)
    }

    pub fn verdict(&self, limit: f64) -> Verdict {
        match Verdict::of(self.ratio(), limit) {
            Verdict::Slower if !self.is_confirmed(limit) => Verdict::Inconclusive,
            _ if self.passes.len() < MIN_PASSES => Verdict::Inconclusive,
            Verdict::Faster if self.passes.len() < CONFIRMATIONS => Verdict::Unchanged,
            verdict => verdict,
        }
    }

    /// Whether another pass could tell more. A gain is checked too, before it is announced.
    pub fn is_open(&self, limit: f64) -> bool {
        let verdict = self.verdict(limit);
        verdict == Verdict::Inconclusive || verdict != Verdict::of(self.ratio(), limit)
    }

    /// The first pass does not count: among many cases, some look slow in it by chance. The later
    /// passes must also be slow one by one, since a single process can be slow from start to end.
    fn is_confirmed(&self, limit: f64) -> bool {
        let repeats = &self.passes[1..];
        let slow = repeats.chunks(1).filter(|pass| ratio(pass).median > limit).count();
        slow >= CONFIRMATIONS && slow * 4 >= repeats.len() * 3 && ratio(repeats).low > limit
    }
}

fn ratio(passes: &[Vec<Pair>]) -> Estimate {
    Estimate::of(passes.iter().flatten().map(|pair| pair.new / pair.old))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A pass for each ratio, with samples spread this far around it, on a machine that drifts.
    fn verdict(ratios: &[f64], spread: f64) -> Verdict {
        let pass = |ratio: &f64| {
            let pair = |step: i32| {
                let old = 100.0 + 4.0 * f64::from(step);
                Pair { old, new: old * (ratio + spread * f64::from(step) / 10.0) }
            };
            (-10..=10).map(pair).collect()
        };
        Evidence { passes: ratios.iter().map(pass).collect() }.verdict(1.05)
    }

    #[test]
    fn two_passes_clear_a_case_and_three_show_a_gain() {
        assert_eq!(verdict(&[1.0], 0.01), Verdict::Inconclusive);
        assert_eq!(verdict(&[1.0, 1.07], 0.01), Verdict::Inconclusive);
        assert_eq!(verdict(&[1.03; 2], 0.01), Verdict::Unchanged);
        assert_eq!(verdict(&[0.9; 2], 0.01), Verdict::Unchanged);
        assert_eq!(verdict(&[0.9; 3], 0.01), Verdict::Faster);
    }

    #[test]
    fn a_slowdown_needs_three_more_passes() {
        assert_eq!(verdict(&[1.1; 3], 0.01), Verdict::Inconclusive);
        assert_eq!(verdict(&[1.1; 4], 0.01), Verdict::Slower);
    }

    #[test]
    fn unlucky_processes_do_not_fail_a_case() {
        assert_eq!(verdict(&[1.3, 1.0, 1.0], 0.01), Verdict::Unchanged);
        assert_eq!(verdict(&[1.3, 1.3, 1.0, 1.3, 1.0, 1.3], 0.01), Verdict::Inconclusive);
    }

    #[test]
    fn noise_is_inconclusive_on_either_side_of_the_limit() {
        assert_eq!(verdict(&[1.0; 4], 0.5), Verdict::Inconclusive);
        assert_eq!(verdict(&[1.1; 4], 0.5), Verdict::Inconclusive);
    }
}
