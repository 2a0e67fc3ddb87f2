//! The arenas in one figure: the first scheme, the best other one, LRU and the bound.

use super::{Arena, Standing};
use crate::experiment::{
    canvas::{Anchor, BLACK, Canvas, Colour, Pen, WHITE},
    report::style::{GRID, Style},
};

const SIZE: f64 = 13.0;
const ROW: f64 = 54.0;
const LEFT: f64 = 120.0;
const RIGHT: f64 = 745.0;
const TOP: f64 = 36.0;

pub fn svg(arenas: &[Arena]) -> String {
    let bitrates = arenas.iter().flat_map(|arena| &arena.schemes).map(|standing| standing.bitrate_mbps);
    let all = bitrates.chain(arenas.iter().map(|arena| arena.bound_mbps)).flatten();
    let most = 1.03 * all.map(|estimate| estimate.high()).fold(0.01, f64::max);
    let (x, bottom) =
        (|mbps: f64| LEFT + (RIGHT - LEFT) * mbps.max(0.0) / most, TOP + ROW * arenas.len() as f64);
    let (mut canvas, black, bound) = (Canvas::new(760.0), Pen::solid(BLACK, 1.0), Style(1).colour());
    canvas.height = bottom + 48.0;
    for (mbps, text) in crate::experiment::report::axis::ticks_up_to(most) {
        canvas.line([(x(mbps), TOP), (x(mbps), bottom)], Pen { width: 1.0, ..GRID });
        canvas.text((x(mbps), bottom + 12.0), &text, SIZE, Anchor::Middle);
    }
    canvas.line([(LEFT, bottom), (RIGHT, bottom)], black);
    let colours = [Style(0).colour(), Colour(230, 159, 0), Colour(170, 170, 170)];
    for (row, arena) in arenas.iter().enumerate() {
        let y = |share: f64| TOP + ROW * (row as f64 + share);
        let shown = [arena.schemes.first(), arena.rival(), arena.standing("lru")];
        for (place, standing) in shown.into_iter().enumerate() {
            let Some(Standing { scheme, bitrate_mbps: Some(mbps), .. }) = standing else { continue };
            let middle = y(0.22 + 0.27 * place as f64);
            canvas.rectangle((LEFT, middle - 7.0), (x(mbps.mean), middle + 7.0), None, colours[place]);
            canvas.line([(x(mbps.low()), middle), (x(mbps.high()), middle)], black);
            let colour = if place == 0 { WHITE } else { BLACK };
            canvas.coloured_text((LEFT + 4.0, middle), scheme, SIZE - 1.0, Anchor::Start, colour);
        }
        if let Some(mbps) = arena.bound_mbps {
            canvas.line([(x(mbps.mean), y(0.09)), (x(mbps.mean), y(0.89))], Pen::solid(bound, 3.0));
        }
        canvas.text((LEFT - 8.0, y(0.5)), &arena.name, SIZE, Anchor::End);
    }
    let title = "Mean bitrate (Mbps), with 95% intervals";
    canvas.text(((LEFT + RIGHT) / 2.0, bottom + 34.0), title, SIZE, Anchor::Middle);
    canvas.text(
        (LEFT, 18.0),
        "In each arena: the first scheme, the best of the others, and lru",
        SIZE,
        Anchor::Start,
    );
    canvas.coloured_text((RIGHT, 18.0), "| upper bound", SIZE, Anchor::End, bound);
    canvas.svg()
}
