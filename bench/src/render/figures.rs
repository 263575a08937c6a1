//! Speeds, percentages and ratios, as tables and charts print them.

use crate::results::stats::Estimate;

/// Three significant digits.
pub fn format_speed(gbps: f64) -> String {
    let decimals = (2.0 - gbps.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{gbps:.decimals$}")
}

pub fn format_percent(percent: f64) -> String {
    let decimals = usize::from(percent.abs() < 9.95);
    format!("{percent:+.decimals$}%")
}

pub fn format_speed_interval(gbps: Estimate) -> String {
    format!("{} to {}", format_speed(gbps.low), format_speed(gbps.high))
}

pub fn format_percent_interval(percent: Estimate) -> String {
    let [median, low, high] = [percent.median, percent.low, percent.high].map(format_percent);
    format!("{median} ({low} to {high})")
}

pub fn format_ratio(Estimate { median, low, high }: Estimate) -> String {
    format!("{median:.2}× ({low:.2} to {high:.2})")
}
