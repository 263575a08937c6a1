//! Throughput from one recorded run to the next.

use super::lines::{self, Axis, Panel};
use super::{Chart, LEGEND_NOTE};
use crate::results::case::{Op, Setting};
use crate::results::history::Recorded;
use crate::results::slices;

/// The latest run's headline cases. No chart unless one of them was measured before.
pub fn chart(history: &[Recorded]) -> Option<Chart> {
    let headline =
        slices::featured_near_and_far(&history.last()?.results, &[Op::Share, Op::Reconstruct]);
    let panel = |&setting: &Setting| {
        let line = |subject: &&str| {
            let speed = |run: &Recorded| Some(run.results.find(subject, setting)?.gbps());
            history.iter().enumerate().filter_map(|(at, run)| Some((at, speed(run)?))).collect()
        };
        Panel { heading: setting.to_string(), lines: headline.subjects.iter().map(line).collect() }
    };
    let mut panels: Vec<Panel> = headline.settings.iter().map(panel).collect();
    panels.retain(|panel| panel.lines.iter().any(|line| line.len() > 1));
    if panels.is_empty() {
        return None;
    }
    let breaks: Vec<usize> = (1..history.len())
        .filter(|&at| history[at - 1].results.platform() != history[at].results.platform())
        .collect();
    let axis = Axis {
        name: "commit that recorded the run",
        format: &|at| history[at].label.clone(),
        spacing: |at| at,
        breaks: &breaks,
    };
    let title = "Throughput over the recorded runs";
    let subtitle = format!("{LEGEND_NOTE} Lines break where the CPU, back end or input changed.");
    let legend = lines::legend(&headline.subjects);
    let canvas = lines::draw(title, &subtitle, (&axis, &lines::SPEED), &legend, &panels);
    Some(Chart { name: "trend", title: title.to_owned(), canvas })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::{case, with_speeds};

    fn run(bytes: usize) -> Recorded {
        let results = with_speeds([(case("ssake", Setting::new(Op::Share, bytes)), 10.0)]);
        Recorded { label: "0123abc".into(), results }
    }

    #[test]
    fn a_trend_needs_one_case_in_two_runs() {
        assert!(chart(&[run(1000)]).is_none());
        assert!(chart(&[run(1000), run(2000)]).is_none());
        let long: Vec<_> = (0..31).map(|_| run(1000)).collect();
        assert_eq!(chart(&long).unwrap().canvas.misplaced_text(), None);
    }
}
