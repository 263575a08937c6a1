//! Throughput against size, shares or threads, wherever a run varied them.

use super::Chart;
use super::lines::{self, Axis, Panel};
use crate::results::case::{ONE_BLOCK, Op, Setting};
use crate::results::{Results, slices};
use crate::size::{self, MIB};

pub struct Curve {
    name: &'static str,
    title: &'static str,
    axis: Axis<'static>,
    /// Splits a setting into its place on the axis and what stays fixed along a line.
    split: fn(Setting) -> (usize, Setting),
    /// Which of the setting's phrases the axis replaces.
    phrase: usize,
    /// Where the default sweep varies this axis.
    usual_bytes: usize,
}

pub const CURVES: [Curve; 3] = [
    Curve {
        name: "size",
        title: "Throughput against size",
        axis: Axis::logarithmic("plaintext size", &size::display),
        split: |setting| (setting.bytes, Setting { bytes: 1, ..setting }),
        phrase: 1,
        usual_bytes: MIB,
    },
    Curve {
        name: "shares",
        title: "Throughput against the number of shares",
        axis: Axis::logarithmic("shares, n", &|n| n.to_string()),
        split: |setting| {
            (setting.n, setting.shares(if setting.k == setting.n { 0 } else { setting.k }, 0))
        },
        phrase: 2,
        usual_bytes: MIB,
    },
    Curve {
        name: "threads",
        title: "Throughput against threads",
        axis: Axis::logarithmic("threads", &|threads| threads.to_string()),
        split: |setting| (setting.threads, setting.threads(0)),
        phrase: 3,
        usual_bytes: 16 * MIB,
    },
];

impl Curve {
    pub fn chart(&self, results: &Results) -> Option<Chart> {
        let subjects = slices::featured(results);
        let mut settings: Vec<Setting> = slices::coverage(results, &subjects).into_keys().collect();
        // The fixed-cost probe would stretch the axis for a point at zero.
        if slices::distinct(settings.iter().map(|setting| setting.bytes)).len() > 3 {
            settings.retain(|setting| setting.bytes != ONE_BLOCK);
        }
        let fixed = |setting| (self.split)(setting).1;
        let line_through =
            |setting| settings.iter().copied().filter(move |&other| fixed(other) == fixed(setting));
        let wanted = [1, usize::MAX].into_iter().flat_map(|threads| {
            [Op::Share, Op::Reconstruct]
                .map(|op| Setting::new(op, self.usual_bytes).threads(threads))
        });
        let varied: Vec<Setting> =
            settings.iter().copied().filter(|&setting| line_through(setting).count() > 1).collect();
        let mut chosen: Vec<Setting> = Vec::new();
        for wanted in wanted {
            let nearest =
                *varied.iter().min_by_key(|&&setting| slices::distance(setting, wanted))?;
            if chosen.iter().all(|&other| fixed(other) != fixed(nearest)) {
                chosen.push(nearest);
            }
        }

        let panel = |&setting: &Setting| {
            let mut phrases = setting.phrases().to_vec();
            phrases[self.phrase] = if self.name == "shares" && setting.k < setting.n {
                format!("k = {}", setting.k)
            } else {
                String::new()
            };
            phrases.retain(|phrase| !phrase.is_empty());
            let points = |subject: &&str| {
                let point =
                    |stop| Some(((self.split)(stop).0, results.find(subject, stop)?.gbps()));
                line_through(setting).filter_map(point).collect()
            };
            Panel { heading: phrases.join(", "), lines: subjects.iter().map(points).collect() }
        };
        let panels: Vec<Panel> = chosen.iter().map(panel).collect();
        let canvas = lines::draw(
            self.title,
            &super::subtitle(&results.origin()),
            (&self.axis, &lines::SPEED),
            &lines::legend(&subjects),
            &panels,
        );
        Some(Chart { name: self.name, title: self.title.to_owned(), canvas })
    }
}
