//! Charts as SVG, with 95% intervals.

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use crate::{Error, Result, experiment::statistics::Estimate};

const WIDTH: u32 = 520;
const FONT: (&str, u32) = ("sans-serif", 16);
const LEGEND_ROW: u32 = 20;
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];
pub const GRID: RGBColor = RGBColor(228, 228, 228);

pub type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;
pub type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;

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
    /// With `ticks`, the x values are 0, 1, 2 and so on, and these are their names.
    Lines {
        x_title: String,
        y_title: String,
        ticks: Vec<String>,
        lines: Vec<Line>,
    },
}

pub fn colour(index: usize) -> RGBColor {
    COLOURS[index % COLOURS.len()]
}

/// Covers zero and all the values, with a little to spare.
fn span(estimates: impl Iterator<Item = Estimate>) -> std::ops::Range<f64> {
    let (low, high) = estimates
        .fold((0.0_f64, 0.0_f64), |(low, high), value| (low.min(value.mean), high.max(value.high())));
    if low == high { 0.0..1.0 } else { 1.05 * low..1.05 * high }
}

fn number(value: &f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(*value);
    if rounded.abs() >= 1e6 {
        format!("{rounded:e}")
    } else {
        ((rounded * 1e9).round() / 1e9 + 0.0).to_string()
    }
}

/// XML has no way to hold most control characters.
pub fn label(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Chart {
    pub fn svg(&self) -> Result<String> {
        let height = match self {
            Self::Bars { bars, .. } => 64 + 30 * bars.len() as u32,
            Self::Lines { lines, .. } => {
                320 + LEGEND_ROW * (lines.len() as u32).div_ceil(legend_columns(lines))
            }
        };
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        area.fill(&WHITE)
            .and_then(|()| match self {
                Self::Bars { title, bars } => draw_bars(&area, title, bars),
                Self::Lines { x_title, y_title, ticks, lines } => {
                    draw_lines(&area, [x_title, y_title], ticks, lines)
                }
            })
            .and_then(|()| area.present())
            .map_err(Error::failure)?;
        drop(area);
        Ok(svg)
    }
}

fn draw_bars(area: &Area<'_>, title: &str, bars: &[(String, Estimate)]) -> Drawn {
    let longest = bars.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0) as u32;
    let range = span(bars.iter().map(|(_, value)| *value));
    let mut chart = ChartBuilder::on(area)
        .margin(8)
        .margin_left((16 + 7 * longest).min(300))
        .margin_right(20)
        .x_label_area_size(46)
        .build_cartesian_2d(range.clone(), bars.len() as f64..0.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh().x_labels(6).max_light_lines(0).bold_line_style(GRID).label_style(FONT);
    mesh.x_label_formatter(&number).x_desc(label(title)).draw()?;
    for (index, (name, value)) in bars.iter().enumerate() {
        let (top, ends) = (index as f64, [value.low().max(range.start), value.high()]);
        chart.draw_series([Rectangle::new(
            [(0.0, top + 0.15), (value.mean, top + 0.85)],
            colour(index).filled(),
        )])?;
        if value.ci95.is_some() {
            chart.draw_series([PathElement::new(ends.map(|x| (x, top + 0.5)), BLACK)])?;
            chart.draw_series(ends.map(|x| PathElement::new([(x, top + 0.35), (x, top + 0.65)], BLACK)))?;
        }
        let (x, y) = chart.backend_coord(&(range.start, top + 0.5));
        area.draw_text(
            &label(name),
            &TextStyle::from(FONT).pos(Pos::new(HPos::Right, VPos::Center)),
            (x - 6, y),
        )?;
    }
    Ok(())
}

fn legend_columns(lines: &[Line]) -> u32 {
    let longest = lines.iter().map(|line| line.name.chars().count()).max().unwrap_or(0) as u32;
    ((WIDTH - 70) / (46 + 7 * longest)).max(1)
}

fn draw_lines(area: &Area<'_>, titles: [&String; 2], ticks: &[String], lines: &[Line]) -> Drawn {
    let points = || lines.iter().flat_map(|line| &line.points);
    let (first, last) =
        points().fold((f64::MAX, f64::MIN), |(first, last), (x, _)| (first.min(*x), last.max(*x)));
    let (first, last) = if first <= last { (first, last) } else { (0.0, 1.0) };
    let (pad, range) =
        (if last > first { 0.04 * (last - first) } else { 0.5 }, span(points().map(|(_, value)| *value)));
    let (plot, legend) = area.split_vertically(312);
    let mut chart = ChartBuilder::on(&plot)
        .margin(10)
        .x_label_area_size(44)
        .y_label_area_size(66)
        .build_cartesian_2d(first - pad..last + pad, range.clone())?;
    let tick = |x: &f64| match ticks.get(x.round() as usize) {
        None if ticks.is_empty() => number(x),
        Some(name) if (x - x.round()).abs() < 1e-6 => label(name),
        _ => String::new(),
    };
    let mut mesh = chart.configure_mesh();
    mesh.x_labels(ticks.len().max(7) + 1)
        .y_labels(7)
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT);
    mesh.x_label_formatter(&tick)
        .y_label_formatter(&number)
        .x_desc(label(titles[0]))
        .y_desc(label(titles[1]))
        .draw()?;
    let columns = legend_columns(lines);
    for (index, line) in lines.iter().enumerate() {
        let (colour, low) = (colour(index), |value: &Estimate| value.low().max(range.start));
        // Colours repeat after seven lines, so each further seven are drawn thinner.
        let stroke = colour.stroke_width(if index < COLOURS.len() { 2 } else { 1 });
        let is_published = line.name.starts_with(Line::PUBLISHED);
        let mark = |at| EmptyElement::at(at) + Rectangle::new([(-4, -4), (4, 4)], colour.stroke_width(2));
        if is_published {
            chart.draw_series(line.points.iter().map(|(x, value)| mark((*x, value.mean))))?;
        } else if line.points.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            // A staircase has neither intervals nor measured points to mark.
        } else if line.points.len() > 20 {
            let (upper, lower) =
                (line.points.iter().map(|(x, value)| (*x, value.high())), line.points.iter().rev());
            let outline: Vec<(f64, f64)> = upper.chain(lower.map(|(x, value)| (*x, low(value)))).collect();
            chart.draw_series([Polygon::new(outline, colour.mix(0.13))])?;
        } else {
            let bar = |(x, value): &(f64, Estimate)| {
                PathElement::new([(*x, low(value)), (*x, value.high())], colour)
            };
            chart.draw_series(line.points.iter().map(bar))?;
            chart.draw_series(
                line.points.iter().map(|(x, value)| Circle::new((*x, value.mean), 3, colour.filled())),
            )?;
        }
        let (column, row) = (index as u32 % columns, index as u32 / columns);
        let (x, y) = ((60 + column * (WIDTH - 70) / columns) as i32, (10 + row * LEGEND_ROW) as i32);
        if is_published {
            legend.draw(&Rectangle::new([(x + 7, y - 4), (x + 15, y + 4)], colour.stroke_width(2)))?;
        } else {
            chart.draw_series(LineSeries::new(
                line.points.iter().map(|(x, value)| (*x, value.mean)),
                stroke,
            ))?;
            legend.draw(&PathElement::new([(x, y), (x + 22, y)], stroke))?;
        }
        legend.draw_text(
            &label(&line.name),
            &TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center)),
            (x + 28, y),
        )?;
    }
    Ok(())
}
