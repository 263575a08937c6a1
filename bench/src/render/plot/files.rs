//! The chart of a run on files.

use super::bars::{self, Bar, Panel};
use super::frame::Marker;
use super::{BLUE, Chart, GREY, SPEED, subtitle};
use crate::results::file_runs::{FileResults, Timing};

pub fn chart(results: &FileResults) -> Chart {
    let bar = |timing: &Timing| {
        let (class, color) =
            if timing.job.starts_with("sake") { ("Sake", BLUE) } else { ("other tool", GREY) };
        Bar {
            name: timing.job.clone(),
            value: timing.gbps(),
            class: (class, Marker::square(color)),
        }
    };
    let mut panels = Vec::new();
    for (place, timings) in results.places() {
        for (heading, forward) in [("From the file", true), ("Back to the file", false)] {
            let bars = timings.iter().filter(|timing| timing.forward == forward).map(bar).collect();
            panels.push(Panel { heading: format!("{heading}, {place}"), bars });
        }
    }
    let title = "Whole processes on files";
    let canvas = bars::draw(title, &subtitle(&results.origin()), &SPEED, &panels);
    Chart { name: "files", title: title.into(), canvas }
}
