//! The arenas in one figure: the first scheme, the best other one, LRU and the bound.

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{Arena, Standing};
use crate::{
    Error, Result,
    experiment::report::chart::{Area, Drawn, GRID, colour, label},
};

const FONT: (&str, u32) = ("sans-serif", 15);
const GREY: RGBColor = RGBColor(170, 170, 170);

pub fn svg(arenas: &[Arena]) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (760, 90 + 54 * arenas.len() as u32)).into_drawing_area();
    area.fill(&WHITE)
        .and_then(|()| draw(&area, arenas))
        .and_then(|()| area.present())
        .map_err(Error::failure)?;
    drop(area);
    Ok(svg)
}

fn draw(area: &Area<'_>, arenas: &[Arena]) -> Drawn {
    let bitrates = arenas.iter().flat_map(|arena| &arena.schemes).map(|standing| standing.bitrate_mbps);
    let all = bitrates.chain(arenas.iter().map(|arena| arena.bound_mbps)).flatten();
    let most = all.map(|estimate| estimate.high()).fold(0.01, f64::max);
    let mut chart = ChartBuilder::on(area)
        .margin(8)
        .margin_left(120)
        .margin_top(36)
        .x_label_area_size(44)
        .build_cartesian_2d(0.0..1.03 * most, arenas.len() as f64..0.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh().x_labels(8).max_light_lines(0).bold_line_style(GRID).label_style(FONT);
    mesh.x_desc("mean bitrate (Mbps), with 95% intervals").draw()?;
    let text = |words: &str, side: HPos, colour: &RGBColor, at: (i32, i32)| {
        area.draw_text(
            &label(words),
            &TextStyle::from(FONT).color(colour).pos(Pos::new(side, VPos::Center)),
            at,
        )
    };
    let colours = [colour(0), colour(4), GREY];
    for (row, arena) in arenas.iter().enumerate() {
        let top = row as f64;
        let shown = [arena.schemes.first(), arena.rival(), arena.standing("lru")];
        for (place, standing) in shown.into_iter().enumerate() {
            let Some(Standing { scheme, bitrate_mbps: Some(mbps), .. }) = standing else { continue };
            let middle = top + 0.22 + 0.27 * place as f64;
            let corners = [(0.0, middle - 0.13), (mbps.mean, middle + 0.13)];
            chart.draw_series([Rectangle::new(corners, colours[place].filled())])?;
            chart.draw_series([PathElement::new(
                [(mbps.low().max(0.0), middle), (mbps.high(), middle)],
                BLACK,
            )])?;
            let (x, y) = chart.backend_coord(&(0.0, middle));
            text(scheme, HPos::Left, if place == 0 { &WHITE } else { &BLACK }, (x + 4, y + 1))?;
        }
        let bound = arena.bound_mbps.map(|bound| [(bound.mean, top + 0.09), (bound.mean, top + 0.89)]);
        chart.draw_series(bound.map(|ends| PathElement::new(ends, colour(1).stroke_width(3))))?;
        let (x, y) = chart.backend_coord(&(0.0, top + 0.5));
        text(&arena.name, HPos::Right, &BLACK, (x - 8, y))?;
    }
    text("In each arena: the first scheme, the best of the others, and lru", HPos::Left, &BLACK, (120, 18))?;
    text("| upper bound", HPos::Right, &colour(1), (750, 18))
}
