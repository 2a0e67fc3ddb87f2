//! What a chart shows. Its names are those of the results, and a [`Look`] gives them their labels when it is drawn.

use super::{bars, labels::Labels, lines};
use crate::experiment::{canvas::Canvas, statistics::Estimate};

#[derive(Debug, Clone)]
pub struct Line {
    pub name: String,
    pub points: Vec<(f64, Estimate)>,
}

impl Line {
    /// A line whose name begins with this has a paper's values. They are drawn as marks, and are not joined.
    pub const PUBLISHED: &str = "published: ";
}

#[derive(Debug, Clone)]
pub enum Chart {
    Bars {
        title: String,
        bars: Vec<(String, Estimate)>,
    },
    /// With `ticks`, the x values are 0, 1, 2 and so on, and these are their names. Names that are all sizes, rates,
    /// times or percentages are drawn to scale.
    Lines {
        x_title: String,
        y_title: String,
        ticks: Vec<String>,
        lines: Vec<Line>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Scale {
    Linear,
    Log,
}

/// How charts are drawn.
#[derive(Debug, Clone, Default)]
pub struct Look {
    pub labels: Labels,
    /// A scheme's place here gives its colour, marker and dashes, which are therefore the same in every figure.
    pub schemes: Vec<String>,
    /// By default, the scale that spreads the values more evenly.
    pub x_scale: Option<Scale>,
}

impl Look {
    /// The number of a line's style. A name that is no scheme goes by its place in the chart.
    pub(super) fn style_of(&self, name: &str, place: usize) -> usize {
        self.schemes.iter().position(|scheme| scheme == name).unwrap_or(self.schemes.len() + place)
    }
}

impl Chart {
    pub fn draw(&self, look: &Look) -> Canvas {
        match self {
            Self::Bars { title, bars } => bars::draw(title, bars, look),
            Self::Lines { x_title, y_title, ticks, lines } => {
                lines::draw([x_title, y_title], ticks, lines, look)
            }
        }
    }
}
