//! A drawing made of lines, polygons and text, which is written as SVG or as PDF.
//!
//! Both files come from one list of shapes, so they show the same figure. Converting the SVG with svg2pdf would
//! bring a whole SVG renderer and a text shaper into the build, for three kinds of shape.

pub mod font;
mod pdf;
mod svg;

use std::path::Path;

pub use svg::escape;

use super::files;
use crate::Result;

/// The width of a column of a two-column paper, in points. IEEEtran's is 251.06, and ACM's is a little less.
pub const COLUMN_WIDTH: f64 = 250.0;

/// In points, from the top left corner.
pub type At = (f64, f64);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Colour(pub u8, pub u8, pub u8);

pub const BLACK: Colour = Colour(0, 0, 0);
pub const WHITE: Colour = Colour(255, 255, 255);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The lengths of the dashes and the gaps, in turn. A solid line has none.
    pub dashes: &'static [f64],
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: &[] }
    }
}

/// Which part of a text lies at its place. `Upward` text is centred there, and reads from below.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    Upward,
}

#[derive(Debug, Clone)]
enum Shape {
    /// A path with a fill is closed.
    Path { points: Vec<At>, pen: Option<Pen>, fill: Option<Colour> },
    /// Its place is on the baseline.
    Text { at: At, text: String, size: f64, anchor: Anchor, colour: Colour },
}

#[derive(Debug, Clone)]
pub struct Canvas {
    pub width: f64,
    pub height: f64,
    shapes: Vec<Shape>,
}

/// Neither XML nor a font has a place for control characters and noncharacters, so each becomes a space.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || u32::from(letter) & 0xFFFE == 0xFFFE, " ")
}

impl Canvas {
    /// The caller sets the height, once it is known.
    pub fn new(width: f64) -> Self {
        Self { width, height: 0.0, shapes: Vec::new() }
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = At>, pen: Pen) {
        self.path(points, Some(pen), None);
    }

    pub fn path(&mut self, points: impl IntoIterator<Item = At>, pen: Option<Pen>, fill: Option<Colour>) {
        let points = Vec::from_iter(points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()));
        if points.len() > 1 {
            self.shapes.push(Shape::Path { points, pen, fill });
        }
    }

    pub fn rectangle(&mut self, (left, top): At, (right, bottom): At, pen: Option<Pen>, fill: Colour) {
        self.path([(left, top), (right, top), (right, bottom), (left, bottom)], pen, Some(fill));
    }

    /// The middle of the letters' height lies at the place.
    pub fn text(&mut self, at: At, text: &str, size: f64, anchor: Anchor) {
        self.coloured_text(at, text, size, anchor, BLACK);
    }

    pub fn coloured_text(&mut self, (x, y): At, text: &str, size: f64, anchor: Anchor, colour: Colour) {
        let drop = 0.35 * size;
        let at = if anchor == Anchor::Upward { (x + drop, y) } else { (x, y + drop) };
        self.shapes.push(Shape::Text { at, text: printable(text), size, anchor, colour });
    }

    /// Writes NAME.svg and NAME.pdf into a folder, and returns the SVG.
    pub fn save(&self, folder: &Path, name: &str) -> Result<String> {
        let svg = self.svg();
        files::write(&folder.join(format!("{name}.pdf")), &self.pdf()?)?;
        files::write(&folder.join(format!("{name}.svg")), svg.as_bytes()).map(|()| svg)
    }
}
