//! A drawing as SVG. Its text stays text, in the PDF's font or in one of much the same widths.

use std::fmt::Write;

use super::{Anchor, COLUMN_WIDTH, Canvas, Colour, Shape, printable};

/// A figure of one column is shown at about this many pixels for each point.
const ZOOM: f64 = 2.0;

/// Text for XML or HTML. Its line breaks are kept.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.split('\n').map(printable).collect::<Vec<_>>().join("\n").chars() {
        match letter {
            '&' | '<' | '>' | '"' | '\'' => escaped += &format!("&#{};", u32::from(letter)),
            other => escaped.push(other),
        }
    }
    escaped
}

fn hex(Colour(red, green, blue): Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

impl Canvas {
    pub fn svg(&self) -> String {
        let Self { width, height, .. } = *self;
        let zoom = if width <= COLUMN_WIDTH { ZOOM } else { 1.0 };
        let mut svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{:.0}" height="{:.0}" viewBox="0 0 {width:.1} {height:.1}" font-family="'DejaVu Sans Condensed',Helvetica,Arial,'Liberation Sans',sans-serif" stroke-linejoin="round"><rect width="100%" height="100%" fill="white"/>"#,
            zoom * width,
            zoom * height
        );
        for shape in &self.shapes {
            // Writing to a string cannot fail.
            _ = write_shape(&mut svg, shape);
        }
        svg + "\n</svg>\n"
    }
}

fn write_shape(svg: &mut String, shape: &Shape) -> std::fmt::Result {
    match shape {
        Shape::Path { points, pen, fill } => {
            write!(svg, "\n<{} points=\"", if fill.is_some() { "polygon" } else { "polyline" })?;
            points.iter().try_for_each(|(x, y)| write!(svg, "{x:.2},{y:.2} "))?;
            write!(svg, r#"" fill="{}""#, fill.map_or("none".into(), hex))?;
            if let Some(pen) = pen {
                write!(svg, r#" stroke="{}" stroke-width="{:.2}""#, hex(pen.colour), pen.width)?;
            }
            if let Some(pen) = pen.filter(|pen| !pen.dashes.is_empty()) {
                let dashes = Vec::from_iter(pen.dashes.iter().map(f64::to_string));
                write!(svg, r#" stroke-dasharray="{}""#, dashes.join(" "))?;
            }
            write!(svg, "/>")
        }
        Shape::Text { at: (x, y), text, size, anchor, colour } => {
            write!(svg, "\n<text x=\"{x:.2}\" y=\"{y:.2}\" font-size=\"{size}\" fill=\"{}\"", hex(*colour))?;
            match anchor {
                Anchor::Start => Ok(()),
                Anchor::Middle => write!(svg, r#" text-anchor="middle""#),
                Anchor::End => write!(svg, r#" text-anchor="end""#),
                Anchor::Upward => {
                    write!(svg, r#" text-anchor="middle" transform="rotate(-90 {x:.2} {y:.2})""#)
                }
            }?;
            write!(svg, ">{}</text>", escape(text))
        }
    }
}
