//! What all charts share: heading, legend, a grid of panels, and axis ticks.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::style::RGBColor;

use super::canvas::{Align, Canvas, FAINT_INK, Font, INK, Point};

const WIDTH: f64 = 1000.0;
const MARGIN: f64 = 20.0;
const GUTTER: f64 = 28.0;
const PANEL_HEADING: f64 = 30.0;

const TITLE: Font = Font { size: 18.0, bold: true, color: INK };
const HEADING: Font = Font { size: 13.0, bold: true, color: INK };
pub const LABEL: Font = Font { size: 13.0, bold: false, color: INK };
pub const SMALL: Font = Font { size: 12.0, bold: false, color: FAINT_INK };

/// A colour with a shape, so that neither has to be told apart alone.
#[derive(Clone, Copy, PartialEq)]
pub struct Marker {
    pub color: RGBColor,
    pub corners: u8,
    /// Where the first corner points, in turns clockwise from the top.
    pub turn: f64,
}

impl Marker {
    pub const fn square(color: RGBColor) -> Self {
        Marker { color, corners: 4, turn: 0.125 }
    }

    pub fn draw(self, canvas: &mut Canvas, (x, y): Point, radius: f64) {
        let corner = |index| {
            let angle =
                (self.turn + f64::from(index) / f64::from(self.corners)) * std::f64::consts::TAU;
            (x + radius * angle.sin(), y - radius * angle.cos())
        };
        canvas.polygon((0..self.corners).map(corner).collect(), self.color);
    }
}

/// The room of one panel, below its heading.
#[derive(Clone, Copy)]
pub struct Area {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

/// A canvas with the title, the line below it and the legend drawn.
pub fn start(title: &str, subtitle: &str, legend: &[(&str, Marker)]) -> Canvas {
    let mut canvas = Canvas::new(WIDTH);
    let room = WIDTH - 2.0 * MARGIN;
    canvas.text(title, (MARGIN, 26.0), Align::Left, TITLE);
    canvas.text(&SMALL.fit(subtitle, room), (MARGIN, 50.0), Align::Left, SMALL);
    let (mut x, mut y) = (MARGIN, 76.0);
    for (name, marker) in legend {
        let name = LABEL.fit(name, room / 2.0);
        let width = 20.0 + LABEL.width(&name);
        if x + width > WIDTH - MARGIN {
            (x, y) = (MARGIN, y + 20.0);
        }
        marker.draw(&mut canvas, (x + 7.0, y), 7.0);
        canvas.text(&name, (x + 20.0, y), Align::Left, LABEL);
        x += width + 22.0;
    }
    canvas.height = y + 16.0;
    canvas
}

/// Grows the canvas by a row of panels with these headings, and returns their areas.
pub fn add_row(canvas: &mut Canvas, headings: &[&str], height: f64) -> Vec<Area> {
    let count = headings.len() as f64;
    let width = (WIDTH - 2.0 * MARGIN - GUTTER * (count - 1.0)) / count;
    let top = canvas.height + PANEL_HEADING;
    canvas.height = top + height + 12.0;
    let panel = |(column, heading): (usize, &&str)| {
        let left = MARGIN + column as f64 * (width + GUTTER);
        canvas.text(&HEADING.fit(heading, width), (left, top - 14.0), Align::Left, HEADING);
        Area { left, right: left + width, top, bottom: top + height }
    };
    headings.iter().enumerate().map(panel).collect()
}

/// A linear axis that includes zero.
pub struct Scale {
    min: f64,
    max: f64,
}

impl Scale {
    pub fn covering(values: impl IntoIterator<Item = f64>) -> Self {
        let (min, max) = values
            .into_iter()
            .fold((0.0, 0.0), |(min, max), value| (value.min(min), value.max(max)));
        Scale { min, max: if max > min { max + (max - min) * 0.03 } else { 1.0 } }
    }

    /// Where `value` lies between the ends `from` and `to`.
    pub fn place(&self, value: f64, from: f64, to: f64) -> f64 {
        from + (to - from) * (value - self.min) / (self.max - self.min)
    }

    /// Round values, with their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let values = RangedCoordf64::from(self.min..self.max).key_points(8);
        let step = values.get(1).map_or(self.max, |second| second - values[0]);
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        // Adding zero turns -0 into 0.
        values.into_iter().map(|value| (value, format!("{:.decimals$}", value + 0.0))).collect()
    }
}
