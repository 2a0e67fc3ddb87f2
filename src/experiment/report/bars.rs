//! A bar for each scheme, with its interval.

use super::{
    axis::Axis,
    chart::{Line, Look},
    lines::{draw_x_ticks, draw_x_title},
    style::{FRAME, GRID, LINE_HEIGHT, Style, TEXT_SIZE},
};
use crate::experiment::{
    canvas::{Anchor, COLUMN_WIDTH, Canvas, Colour, WHITE, font},
    statistics::Estimate,
};

const WIDEST_NAME: f64 = 105.0;

/// Mixed with white, so that a black error bar shows on it.
fn paler(Colour(red, green, blue): Colour) -> Colour {
    let mix = |part: u8| part + ((255 - part) as f64 * 0.35) as u8;
    Colour(mix(red), mix(green), mix(blue))
}

pub fn draw(title: &str, bars: &[(String, Estimate)], look: &Look) -> Canvas {
    let axis = Axis::of_values(title, &look.labels, &Vec::from_iter(bars.iter().map(|bar| bar.1)), true);
    let wrap =
        |(name, _): &(String, Estimate)| font::wrap(&look.labels.scheme(name), TEXT_SIZE, WIDEST_NAME, 3);
    let names = Vec::from_iter(bars.iter().map(wrap));
    let left = 6.0 + names.iter().flatten().map(|line| font::width(line, TEXT_SIZE)).fold(0.0, f64::max);
    let last_tick = axis.ticks.last().map_or(0.0, |(_, text)| font::width(text, TEXT_SIZE));
    let (top, right) = (2.0, COLUMN_WIDTH - 2.0 - last_tick / 2.0);
    let row = |name: &[String]| LINE_HEIGHT * name.len() as f64 + if bars.len() > 20 { 1.0 } else { 4.0 };
    let bottom = top + 4.0 + names.iter().map(|name| row(name)).sum::<f64>();
    let x = |value: f64| left + (right - left) * axis.share(value);

    let mut canvas = Canvas::new(COLUMN_WIDTH);
    axis.ticks.iter().for_each(|&(value, _)| canvas.line([(x(value), top), (x(value), bottom)], GRID));
    let mut y = top + 2.0;
    for (place, ((name, value), lines)) in bars.iter().zip(&names).enumerate() {
        let (middle, style) = (y + row(lines) / 2.0, Style(look.style_of(name, place)));
        let fill = if name.starts_with(Line::PUBLISHED) { WHITE } else { paler(style.colour()) };
        canvas.rectangle((x(0.0), middle - 4.0), (x(value.mean), middle + 4.0), Some(style.thin()), fill);
        if value.ci95.is_some() {
            let ends = [x(value.low()), x(value.high())];
            canvas.line(ends.map(|x| (x, middle)), FRAME);
            ends.into_iter().for_each(|x| canvas.line([(x, middle - 2.0), (x, middle + 2.0)], FRAME));
        }
        for (index, line) in lines.iter().enumerate() {
            let offset = LINE_HEIGHT * (index as f64 - (lines.len() - 1) as f64 / 2.0);
            canvas.text((left - 4.0, middle + offset), line, TEXT_SIZE, Anchor::End);
        }
        y += row(lines);
    }
    canvas.line([(left, top), (left, bottom), (right, bottom)], FRAME);
    let below = draw_x_ticks(&mut canvas, &axis, [left, right], bottom);
    canvas.height = draw_x_title(&mut canvas, &axis, [left, right], below);
    canvas
}
