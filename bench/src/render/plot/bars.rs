//! Bar charts. The bars lie flat, so that long names need no slant.

use plotters::style::WHITE;

use super::canvas::{Align, Canvas, FAINT_INK, GRID, INK};
use super::frame::{self, Area, LABEL, Marker, SMALL, Scale};
use crate::results::stats::Estimate;

const ROW: f64 = 24.0;
const AXIS: f64 = 40.0;
const MAX_NAME_WIDTH: f64 = 170.0;

pub struct Bar {
    pub name: String,
    pub value: Estimate,
    /// Its entry in the legend.
    pub class: (&'static str, Marker),
}

pub struct Panel {
    pub heading: String,
    pub bars: Vec<Bar>,
}

pub struct Unit {
    pub name: &'static str,
    pub format: fn(f64) -> String,
    /// A longer bar is drawn broken, so that it does not flatten the rest.
    pub ceiling: f64,
}

pub fn draw(title: &str, subtitle: &str, unit: &Unit, panels: &[Panel]) -> Canvas {
    let bars = || panels.iter().flat_map(|panel| &panel.bars);
    let mut canvas = frame::start(
        title,
        subtitle,
        &crate::results::slices::distinct(bars().map(|bar| bar.class)),
    );
    let name_width =
        bars().map(|bar| LABEL.width(&bar.name)).fold(0.0, f64::max).min(MAX_NAME_WIDTH);
    for row in panels.chunks(2) {
        let headings: Vec<&str> = row.iter().map(|panel| panel.heading.as_str()).collect();
        let max_bars = row.iter().map(|panel| panel.bars.len()).max().unwrap_or(0);
        let areas = frame::add_row(&mut canvas, &headings, max_bars as f64 * ROW + AXIS);
        // Side by side, equal lengths should mean equal values.
        let ends = row
            .iter()
            .flat_map(|panel| &panel.bars)
            .flat_map(|bar| [bar.value.low, bar.value.high]);
        let scale = Scale::covering(ends.map(|end| end.min(unit.ceiling)));
        for (panel, area) in row.iter().zip(areas) {
            draw_panel(&mut canvas, area, &panel.bars, unit, &scale, name_width);
        }
    }
    canvas
}

fn draw_panel(
    canvas: &mut Canvas,
    area: Area,
    bars: &[Bar],
    unit: &Unit,
    scale: &Scale,
    name_width: f64,
) {
    let (left, right) = (area.left + name_width + 10.0, area.right - 52.0);
    let floor = area.bottom - AXIS;
    let x = |value: f64| scale.place(value.min(unit.ceiling), left, right);
    for (value, label) in scale.ticks() {
        canvas.line([(x(value), area.top), (x(value), floor)], GRID, 1.0);
        canvas.text(&label, (x(value), floor + 12.0), Align::Center, SMALL);
    }
    canvas.text(unit.name, ((left + right) / 2.0, floor + 30.0), Align::Center, SMALL);
    for (row, Bar { name, value, class }) in bars.iter().enumerate() {
        let y = area.top + (row as f64 + 0.5) * ROW;
        canvas.text(&LABEL.fit(name, name_width), (left - 10.0, y), Align::Right, LABEL);
        canvas.fill_box(
            (x(value.median.min(0.0)), y - 8.0),
            (x(value.median.max(0.0)), y + 8.0),
            class.1.color,
        );
        canvas.line([(x(value.low), y), (x(value.high), y)], INK, 1.0);
        if value.median > unit.ceiling {
            let gap = x(unit.ceiling) - 14.0;
            canvas.line([(gap - 3.0, y + 10.0), (gap + 3.0, y - 10.0)], WHITE, 4.0);
        }
        for end in [value.low, value.high].into_iter().filter(|&end| end <= unit.ceiling) {
            canvas.line([(x(end), y - 4.0), (x(end), y + 4.0)], INK, 1.0);
        }
        let label = (unit.format)(value.median);
        let start = x(value.high.max(0.0)) + 6.0;
        // Clears the grid behind the figure.
        canvas.fill_box(
            (start - 2.0, y - 8.0),
            (start + LABEL.width(&label) + 2.0, y + 8.0),
            WHITE,
        );
        canvas.text(&label, (start, y), Align::Left, LABEL);
    }
    canvas.line([(x(0.0), area.top), (x(0.0), floor)], FAINT_INK, 1.0);
}
