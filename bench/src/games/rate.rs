//! How often an adversary won, and whether that is more than luck.

use std::fmt;

/// Standard deviations that chance exceeds once in a million. A run judges hundreds of rates, so at
/// 95% most runs would see a win that is none.
const DEVIATIONS: f64 = 4.892;

#[derive(Clone)]
pub struct WinRate {
    pub wins: u32,
    pub trials: u32,
}

impl WinRate {
    pub fn percent(&self) -> f64 {
        f64::from(self.wins) / f64::from(self.trials) * 100.0
    }

    /// Wilson's score interval, which stays sound at a rate of 1.
    fn interval(&self) -> (f64, f64) {
        let (wins, trials) = (f64::from(self.wins), f64::from(self.trials));
        let square = DEVIATIONS * DEVIATIONS;
        let middle = wins + square / 2.0;
        let half = DEVIATIONS * (wins * (trials - wins) / trials + square / 4.0).sqrt();
        (((middle - half) / (trials + square)).max(0.0), (middle + half) / (trials + square))
    }

    /// Being reliably wrong counts too: the opposite guess would win.
    pub fn beats_chance(&self) -> bool {
        let (low, high) = self.interval();
        low > 0.5 || high < 0.5
    }
}

impl fmt::Display for WinRate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (low, high) = self.interval();
        let [low, high] = [low * 100.0, high * 100.0];
        let rate = self.percent();
        let mark = if self.beats_chance() { " WON" } else { "" };
        write!(f, "{rate:5.1} ({low:.1} to {high:.1}){mark}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_beats_chance_only_far_from_a_half() {
        let beats =
            [0, 420, 430, 570, 580, 1000].map(|wins| WinRate { wins, trials: 1000 }.beats_chance());
        assert_eq!(beats, [true, true, false, false, true, true]);
    }
}
