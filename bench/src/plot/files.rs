//! The chart of a run on files.

use super::bars::{self, Bar, Panel};
use super::frame::Marker;
use super::{BLUE, Chart, GREY, SPEED, subtitle};
use crate::files::record::{FileResults, Timing};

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
    let panels =
        [("From the file", true), ("Back to the file", false)].map(|(heading, forward)| {
            let timings = results.timings.iter().filter(|timing| timing.forward == forward);
            Panel { heading: heading.into(), bars: timings.map(bar).collect() }
        });
    let title = "Whole processes on files";
    let is_shortened = results.timings.iter().any(|timing| timing.bytes < results.bytes);
    let origin = results.origin() + if is_shortened { ", less for zfec and gfsplit" } else { "" };
    let canvas = bars::draw(title, &subtitle(&origin), &SPEED, &panels);
    Chart { name: "files", title: title.into(), canvas }
}
