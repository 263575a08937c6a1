//! Line charts over an axis of whole numbers.

use plotters::style::RGBColor;

use super::canvas::{Align, Canvas, FAINT_INK, GRID};
use super::frame::{self, Area, Marker, SMALL, Scale};
use crate::results::slices::MAX_FEATURED;
use crate::results::stats::Estimate;

const HEIGHT: f64 = 280.0;

/// The Okabe-Ito colours, with grey for their yellow, which is too pale for a line.
const MARKERS: [Marker; MAX_FEATURED] = [
    Marker::square(RGBColor(0xe6, 0x9f, 0x00)),
    Marker { color: RGBColor(0xd5, 0x5e, 0x00), corners: 3, turn: 0.0 },
    Marker { color: RGBColor(0xcc, 0x79, 0xa7), corners: 3, turn: 0.5 },
    Marker { color: RGBColor(0x00, 0x9e, 0x73), corners: 4, turn: 0.0 },
    Marker { color: RGBColor(0x56, 0xb4, 0xe9), corners: 3, turn: 0.25 },
    Marker { color: RGBColor(0x00, 0x72, 0xb2), corners: 16, turn: 0.0 },
    Marker { color: RGBColor(0x00, 0x00, 0x00), corners: 3, turn: 0.75 },
    Marker { color: RGBColor(0x88, 0x88, 0x88), corners: 5, turn: 0.0 },
];

/// For one scheme of ours and two rivals: blue, orange and grey.
pub const OURS_AND_RIVALS: [Marker; 3] = [MARKERS[5], MARKERS[0], MARKERS[7]];

/// Gives each name a marker.
pub fn legend<'a>(names: &[&'a str]) -> Vec<(&'a str, Marker)> {
    names.iter().copied().zip(MARKERS).collect()
}

pub struct Panel {
    pub heading: String,
    /// For each name in the legend, its points by rising x.
    pub lines: Vec<Vec<(usize, Estimate)>>,
}

pub struct Axis<'a> {
    pub name: &'static str,
    pub format: &'a dyn Fn(usize) -> String,
    /// Turns a stop into a distance along the axis.
    pub spacing: fn(f64) -> f64,
    /// Stops that no line joins to an earlier one.
    pub breaks: &'a [usize],
}

impl<'a> Axis<'a> {
    pub const fn logarithmic(name: &'static str, format: &'a dyn Fn(usize) -> String) -> Self {
        Axis { name, format, spacing: f64::ln, breaks: &[] }
    }
}

/// What the lines' heights mean.
pub struct Height {
    pub unit: &'static str,
    /// A level to mark across each panel.
    pub level: Option<f64>,
}

pub const SPEED: Height = Height { unit: "GB/s", level: None };

pub fn draw(
    title: &str,
    subtitle: &str,
    (axis, height): (&Axis, &Height),
    legend: &[(&str, Marker)],
    panels: &[Panel],
) -> Canvas {
    let mut canvas = frame::start(title, subtitle, legend);
    for row in panels.chunks(2) {
        let headings: Vec<&str> = row.iter().map(|panel| panel.heading.as_str()).collect();
        let points = row.iter().flat_map(|panel| panel.lines.iter().flatten());
        let scale = Scale::covering(points.map(|(_, value)| value.high).chain(height.level));
        for (panel, area) in row.iter().zip(frame::add_row(&mut canvas, &headings, HEIGHT)) {
            draw_panel(&mut canvas, area, panel, legend, (axis, height), &scale);
        }
    }
    canvas
}

fn draw_panel(
    canvas: &mut Canvas,
    area: Area,
    panel: &Panel,
    legend: &[(&str, Marker)],
    (axis, height): (&Axis, &Height),
    scale: &Scale,
) {
    let left = area.left + 44.0;
    let top = area.top + 24.0;
    let floor = area.bottom - 40.0;
    let y = |value| scale.place(value, floor, top);
    canvas.text(height.unit, (left - 8.0, area.top + 8.0), Align::Right, SMALL);
    for (value, label) in scale.ticks() {
        canvas.line([(left, y(value)), (area.right, y(value))], GRID, 1.0);
        canvas.text(&label, (left - 8.0, y(value)), Align::Right, SMALL);
    }
    if let Some(level) = height.level {
        canvas.line([(left, y(level)), (area.right, y(level))], FAINT_INK, 1.0);
    }

    let stops: std::collections::BTreeSet<usize> =
        panel.lines.iter().flatten().map(|&(stop, _)| stop).collect();
    let (Some(&first), Some(&last)) = (stops.first(), stops.last()) else { return };
    let distance = |stop: usize| (axis.spacing)(stop as f64) - (axis.spacing)(first as f64);
    let span = distance(last).max(f64::MIN_POSITIVE);
    let x = |stop: usize| left + 16.0 + (area.right - left - 40.0) * distance(stop) / span;
    // From the right, so that where labels crowd, the largest stop keeps its own.
    let mut free_up_to = f64::INFINITY;
    for &stop in stops.iter().rev() {
        canvas.line([(x(stop), floor), (x(stop), floor + 4.0)], FAINT_INK, 1.0);
        let label = (axis.format)(stop);
        let half = SMALL.width(&label) / 2.0;
        let middle = x(stop).min(area.right - half);
        if middle + half <= free_up_to {
            canvas.text(&label, (middle, floor + 14.0), Align::Center, SMALL);
            free_up_to = middle - half - 10.0;
        }
    }
    canvas.line([(left, floor), (area.right, floor)], FAINT_INK, 1.0);
    canvas.text(axis.name, ((left + area.right) / 2.0, floor + 32.0), Align::Center, SMALL);

    for (line, (_, marker)) in panel.lines.iter().zip(legend) {
        for pair in line.windows(2) {
            if axis.breaks.iter().any(|&stop| pair[0].0 < stop && stop <= pair[1].0) {
                continue;
            }
            canvas.line(
                [&pair[0], &pair[1]].map(|(stop, value)| (x(*stop), y(value.median))),
                marker.color,
                2.0,
            );
        }
        for &(stop, value) in line {
            canvas.line([(x(stop), y(value.low)), (x(stop), y(value.high))], marker.color, 1.0);
            marker.draw(canvas, (x(stop), y(value.median)), 4.5);
        }
    }
}
