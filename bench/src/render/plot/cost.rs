//! The headline ratio against size.

use super::lines::{self, Axis, Height, Panel};
use super::{Chart, subtitle};
use crate::results::case::{ONE_BLOCK, Op, Setting, USUAL_SHARES};
use crate::results::{Results, cost, slices};
use crate::size;

/// A panel for the fewest threads and one for the most. No chart unless the run varied the size.
pub fn chart(results: &Results) -> Option<Chart> {
    let mut points: Vec<_> =
        cost::all(results).iter().map(|cost| (cost.ssake.case.setting, cost.ratio)).collect();
    let n = points.iter().map(|(setting, _)| setting.n).min_by_key(|n| n.abs_diff(USUAL_SHARES))?;
    points.retain(|(setting, _)| setting.n == n && setting.bytes != ONE_BLOCK);
    let panel = |threads: usize| {
        let line = |op: Op| {
            let on_line = points.iter().filter(|(at, _)| (at.op, at.threads) == (op, threads));
            on_line.map(|&(setting, ratio)| (setting.bytes, ratio)).collect()
        };
        let [_, _, shares, threads] =
            Setting::new(Op::Share, 1).shares(n, n).threads(threads).phrases();
        Panel {
            heading: format!("{shares}, {threads}"),
            lines: vec![line(Op::Share), line(Op::Reconstruct)],
        }
    };
    let threads = || points.iter().map(|(setting, _)| setting.threads);
    let mut panels: Vec<_> =
        slices::distinct([threads().min()?, threads().max()?]).into_iter().map(panel).collect();
    panels.retain(|panel| panel.lines.iter().any(|line| line.len() > 1));
    let title = "SSAKE against the fastest plain AES-CTR of the run";
    let axes = (
        &Axis::logarithmic("plaintext size", &size::display),
        &Height { unit: "ratio", level: Some(1.0) },
    );
    let subtitle = subtitle(&format!("1 is equal speed. {}", results.origin()));
    (!panels.is_empty()).then(|| Chart {
        name: "cost",
        title: title.into(),
        canvas: lines::draw(title, &subtitle, axes, &["share", "reconstruct"], &panels),
    })
}
