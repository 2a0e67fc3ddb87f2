//! The colours, dashes and markers that tell lines apart, also in grey.

use std::f64::consts::TAU;

use crate::experiment::canvas::{At, BLACK, Canvas, Colour, Pen, WHITE};

/// The sizes of text in points, as it stands in a paper.
pub const TITLE_SIZE: f64 = 8.0;
pub const TEXT_SIZE: f64 = 7.5;
pub const LINE_HEIGHT: f64 = 9.5;
pub const FRAME: Pen = Pen::solid(BLACK, 0.5);
pub const GRID: Pen = Pen::solid(Colour(222, 222, 222), 0.4);

/// Okabe and Ito's colours, which stay apart for colour-blind readers. The palest two are darkened for print.
const COLOURS: [Colour; 7] = [
    Colour(0, 114, 178),
    Colour(213, 94, 0),
    Colour(0, 158, 115),
    Colour(40, 40, 40),
    Colour(204, 121, 167),
    Colour(205, 140, 0),
    Colour(66, 160, 213),
];
const DASHES: [&[f64]; 6] =
    [&[], &[4.0, 1.6], &[1.0, 1.3], &[5.0, 1.3, 1.0, 1.3], &[8.0, 2.0], &[3.0, 1.2, 1.0, 1.2, 1.0, 1.2]];
/// Each outline's corners, its radius, and its turn. Each is drawn filled for one line and hollow for another.
const OUTLINES: [(u32, f64, f64); 5] =
    [(14, 2.1, 0.0), (4, 2.6, 0.5), (3, 2.9, 0.0), (4, 2.7, 0.0), (3, 2.9, 0.5)];

/// So many consecutive styles all have different markers.
pub const MARKERS: usize = 2 * OUTLINES.len();

#[derive(Debug, Clone, Copy)]
pub struct Style(pub usize);

impl Style {
    pub fn colour(self) -> Colour {
        COLOURS[self.0 % COLOURS.len()]
    }

    pub fn pen(self) -> Pen {
        Pen { colour: self.colour(), width: 0.9, dashes: DASHES[self.0 % DASHES.len()] }
    }

    pub fn mark(self, canvas: &mut Canvas, at: At) {
        let fill = if self.0.is_multiple_of(2) { self.colour() } else { WHITE };
        canvas.path(outline(at, OUTLINES[self.0 % OUTLINES.len()], 1.0), Some(self.thin()), Some(fill));
    }

    /// A published value is the line's own marker, larger and around a cross.
    pub fn mark_published(self, canvas: &mut Canvas, (x, y): At) {
        let corners = Vec::from_iter(outline((x, y), OUTLINES[self.0 % OUTLINES.len()], 1.7));
        canvas.line(corners.iter().chain(&corners[..1]).copied(), self.thin());
        canvas.line([(x - 1.5, y), (x + 1.5, y)], self.thin());
        canvas.line([(x, y - 1.5), (x, y + 1.5)], self.thin());
    }

    pub fn thin(self) -> Pen {
        Pen::solid(self.colour(), 0.6)
    }
}

/// The corners of a regular polygon, with the first on top unless it is turned.
pub fn outline((x, y): At, (corners, radius, turn): (u32, f64, f64), scale: f64) -> impl Iterator<Item = At> {
    (0..corners).map(move |corner| {
        let (sine, cosine) = (TAU * (f64::from(corner) + turn) / f64::from(corners)).sin_cos();
        (x + scale * radius * sine, y - scale * radius * cosine)
    })
}
