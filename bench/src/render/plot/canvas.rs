//! A drawing as a list of shapes, which becomes the same picture in SVG and in PNG.

use std::sync::LazyLock;

use ab_glyph::{Font as _, FontRef, Glyph, ScaleFont};
use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::output::printable;

/// The first is built in; an SVG viewer that lacks it falls back to one of like width.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

/// PNG pixels for each unit, which keeps text sharp on dense screens.
const PNG_SCALE: f64 = 2.0;

pub type Point = (f64, f64);

pub const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
pub const FAINT_INK: RGBColor = RGBColor(0x5c, 0x5c, 0x5c);
pub const GRID: RGBColor = RGBColor(0xe2, 0xe2, 0xe2);

#[derive(Clone, Copy)]
pub struct Font {
    /// The em, in units.
    pub size: f64,
    pub bold: bool,
    pub color: RGBColor,
}

impl Font {
    pub fn width(self, text: &str) -> f64 {
        self.lay_out(text, (0.0, 0.0)).1
    }

    /// Cuts `text` short with an ellipsis if it is wider than `room`.
    pub fn fit(self, text: &str, room: f64) -> String {
        let mut text = printable(text);
        if self.width(&text) > room {
            text = text.chars().take(room as usize).collect();
            while self.width(&format!("{text}…")) > room && text.pop().is_some() {}
            text.push('…');
        }
        text
    }

    fn face(self) -> &'static FontRef<'static> {
        static FACES: LazyLock<[FontRef; 2]> = LazyLock::new(|| {
            [dejavu::sans::regular(), dejavu::sans::bold()]
                .map(|bytes| FontRef::try_from_slice(bytes).expect("the built-in font is valid"))
        });
        &FACES[usize::from(self.bold)]
    }

    /// The glyphs from a point on the baseline, and where they end.
    fn lay_out(self, text: &str, (x, y): Point) -> (Vec<Glyph>, f64) {
        let face = self.face();
        let face = face.as_scaled(
            self.size as f32 * face.height_unscaled() / face.units_per_em().unwrap_or(1.0),
        );
        let mut glyphs = Vec::<Glyph>::new();
        let mut x = x as f32;
        for mut glyph in text.chars().map(|c| face.scaled_glyph(c)) {
            x += glyphs.last().map_or(0.0, |previous| face.kern(previous.id, glyph.id));
            glyph.position = ab_glyph::point(x, y as f32);
            x += face.h_advance(glyph.id);
            glyphs.push(glyph);
        }
        (glyphs, x.into())
    }

    /// Done here because plotters drops each glyph's side bearing, which spaces letters unevenly.
    fn rasterize(self, text: &str, start: Point) -> Vec<Pixel<(i32, i32)>> {
        let mut pixels = Vec::new();
        for outline in self
            .lay_out(text, start)
            .0
            .into_iter()
            .filter_map(|glyph| self.face().outline_glyph(glyph))
        {
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                let at = (corner.x as i32 + x as i32, corner.y as i32 + y as i32);
                pixels.push(Pixel::new(at, self.color.mix(coverage.min(1.0).into())));
            });
        }
        pixels
    }
}

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Center,
    Right,
}

impl Align {
    /// Where a text of this width starts.
    fn left_edge(self, x: f64, width: f64) -> f64 {
        match self {
            Align::Left => x,
            Align::Center => x - width / 2.0,
            Align::Right => x - width,
        }
    }
}

enum Shape {
    Box(Point, Point, RGBColor),
    Polygon(Vec<Point>, RGBColor),
    Line(Vec<Point>, RGBColor, f64),
    /// The point is on the text's middle line.
    Text(String, Point, Align, Font),
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Svg,
    Png,
}

pub struct Canvas {
    pub width: f64,
    pub height: f64,
    shapes: Vec<Shape>,
}

impl Canvas {
    pub fn new(width: f64) -> Self {
        Canvas { width, height: 0.0, shapes: Vec::new() }
    }

    pub fn fill_box(&mut self, from: Point, to: Point, color: RGBColor) {
        self.shapes.push(Shape::Box(from, to, color));
    }

    pub fn polygon(&mut self, corners: Vec<Point>, color: RGBColor) {
        self.shapes.push(Shape::Polygon(corners, color));
    }

    pub fn line(&mut self, points: impl Into<Vec<Point>>, color: RGBColor, width: f64) {
        self.shapes.push(Shape::Line(points.into(), color, width));
    }

    pub fn text(&mut self, text: &str, at: Point, align: Align, font: Font) {
        self.shapes.push(Shape::Text(printable(text), at, align, font));
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        let size = (self.width as u32, self.height as u32);
        self.draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area(), Format::Svg, 1.0)?;
        Ok(svg)
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let (width, height) = ((self.width * PNG_SCALE) as u32, (self.height * PNG_SCALE) as u32);
        let mut pixels = vec![0; 3 * width as usize * height as usize];
        self.draw(
            &BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area(),
            Format::Png,
            PNG_SCALE,
        )?;
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width, height);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        writer.finish()?;
        Ok(file)
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
        format: Format,
        scale: f64,
    ) -> Result<()> {
        let pixel = |&(x, y): &Point| ((x * scale).round() as i32, (y * scale).round() as i32);
        let pixels = |points: &[Point]| points.iter().map(pixel).collect::<Vec<_>>();
        area.fill(&WHITE)?;
        for shape in &self.shapes {
            match shape {
                Shape::Box(from, to, color) => {
                    area.draw(&Rectangle::new([pixel(from), pixel(to)], color.filled()))?
                }
                Shape::Polygon(corners, color) => {
                    area.draw(&Polygon::new(pixels(corners), color.filled()))?
                }
                Shape::Line(points, color, width) => area.draw(&PathElement::new(
                    pixels(points),
                    color.stroke_width((width * scale) as u32),
                ))?,
                Shape::Text(text, (x, y), align, font) if format == Format::Png => {
                    let start = (
                        align.left_edge(*x, font.width(text)) * scale,
                        ((y + 0.35 * font.size) * scale).round(),
                    );
                    let scaled = Font { size: font.size * scale, ..*font };
                    scaled.rasterize(text, start).iter().try_for_each(|pixel| area.draw(pixel))?;
                }
                Shape::Text(text, at, align, font) => {
                    let anchor = match align {
                        Align::Left => HPos::Left,
                        Align::Center => HPos::Center,
                        Align::Right => HPos::Right,
                    };
                    let weight = if font.bold { FontStyle::Bold } else { FontStyle::Normal };
                    // plotters divides by this factor when it writes SVG.
                    let face = FontDesc::new(FontFamily::Name(FONT), font.size * 1.24, weight);
                    area.draw_text(
                        text,
                        &face.color(&font.color).pos(Pos::new(anchor, VPos::Center)),
                        pixel(at),
                    )?;
                }
            }
        }
        Ok(area.present()?)
    }

    /// A text that overlaps another or leaves the canvas.
    #[cfg(test)]
    pub fn misplaced_text(&self) -> Option<&str> {
        let mut taken: Vec<[f64; 4]> = Vec::new();
        for shape in &self.shapes {
            let Shape::Text(text, (x, y), align, font) = shape else { continue };
            let width = font.width(text);
            let left = align.left_edge(*x, width);
            let right = left + width;
            let top = y - font.size / 2.0;
            let bottom = y + font.size / 2.0;
            let is_outside = left < 0.0 || top < 0.0 || right > self.width || bottom > self.height;
            if is_outside
                || taken.iter().any(|&[l, r, t, b]| left < r && l < right && top < b && t < bottom)
            {
                return Some(text);
            }
            taken.push([left, right, top, bottom]);
        }
        None
    }
}
