//! A drawing as a PDF of one column's width, with the glyphs that it uses embedded.

use std::{collections::BTreeMap, io::Write};

use flate2::{Compression, write::ZlibEncoder};
use pdf_writer::{
    Content, Filter, Name, Pdf, Rect, Ref, Str,
    types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap},
};
use sha2::{Digest, Sha256};
use subsetter::GlyphRemapper;
use ttf_parser::{GlyphId, Tag};

use super::{
    Anchor, At, COLUMN_WIDTH, Canvas, Colour, Pen, Shape,
    font::{self, Font},
};
use crate::{Error, Result};

const IDENTITY: SystemInfo<'_> =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The glyphs of one font that a drawing uses, numbered anew.
struct Subset {
    font: &'static Font,
    glyphs: GlyphRemapper,
    /// The letter of each new number, so that the text can be searched and copied.
    letters: BTreeMap<u16, char>,
}

fn shares(Colour(red, green, blue): Colour) -> [f32; 3] {
    [red, green, blue].map(|part| f32::from(part) / 255.0)
}

fn short(value: f64) -> f32 {
    ((value * 100.0).round() / 100.0) as f32
}

fn deflate(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).map_err(Error::failure)
}

fn draw_path(content: &mut Content, points: &[At], pen: Option<Pen>, fill: Option<Colour>) {
    if let Some(pen) = pen {
        let [red, green, blue] = shares(pen.colour);
        content.set_stroke_rgb(red, green, blue).set_line_width(short(pen.width));
        content.set_dash_pattern(pen.dashes.iter().map(|&length| short(length)), 0.0);
    }
    if let Some([red, green, blue]) = fill.map(shares) {
        content.set_fill_rgb(red, green, blue);
    }
    content.move_to(short(points[0].0), short(points[0].1));
    points[1..].iter().for_each(|&(x, y)| _ = content.line_to(short(x), short(y)));
    match (pen, fill) {
        (Some(_), Some(_)) => content.close_path().fill_nonzero_and_stroke(),
        (None, Some(_)) => content.fill_nonzero(),
        (_, None) => content.stroke(),
    };
}

/// Shows a text in as many fonts as its letters need.
fn show(content: &mut Content, subsets: &mut Vec<Subset>, text: &str, size: f64) {
    let number = |letter: char| {
        let (font, glyph) = font::glyph(letter);
        let place = subsets.iter().position(|subset| std::ptr::eq(subset.font, font)).unwrap_or_else(|| {
            subsets.push(Subset { font, glyphs: GlyphRemapper::new(), letters: BTreeMap::new() });
            subsets.len() - 1
        });
        let number = subsets[place].glyphs.remap(glyph.0);
        subsets[place].letters.insert(number, letter);
        (place, number)
    };
    for run in Vec::from_iter(text.chars().map(number)).chunk_by(|a, b| a.0 == b.0) {
        let bytes = Vec::from_iter(run.iter().flat_map(|(_, number)| number.to_be_bytes()));
        content.set_font(Name(format!("F{}", run[0].0).as_bytes()), short(size)).show(Str(&bytes));
    }
}

impl Subset {
    /// Returns the font's object.
    fn embed(&self, pdf: &mut Pdf, next: &mut Ref) -> Result<Ref> {
        let [whole, glyphs, descriptor, file, letters] = [(); 5].map(|()| next.bump());
        let (font, face) = (self.font, &self.font.face);
        let data = subsetter::subset(font.data, font.index, &self.glyphs).map_err(Error::failure)?;
        // Two subsets in one paper must have different names, or a tool may take one for the other.
        let tag =
            String::from_iter(Sha256::digest(&data)[..6].iter().map(|byte| char::from(b'A' + byte % 26)));
        let name = format!("{tag}+{}", font.name);
        let name = Name(name.as_bytes());
        let is_true_type = face.raw_face().table(Tag::from_bytes(b"glyf")).is_some();
        let thousandths = |units: i16| (1000.0 * font.share(units)) as f32;

        pdf.type0_font(whole)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(letters);
        let mut cid = pdf.cid_font(glyphs);
        cid.subtype(if is_true_type { CidFontType::Type2 } else { CidFontType::Type0 });
        cid.base_font(name).system_info(IDENTITY).font_descriptor(descriptor);
        if is_true_type {
            cid.cid_to_gid_map_predefined(Name(b"Identity"));
        }
        let widths = self.glyphs.remapped_gids().map(|glyph| short(1000.0 * font.advance(GlyphId(glyph))));
        cid.widths().consecutive(0, widths);
        drop(cid);

        let bounds = face.global_bounding_box();
        let [left, bottom, right, top] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(thousandths);
        let mut about = pdf.font_descriptor(descriptor);
        about
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0);
        about.ascent(thousandths(face.ascender())).descent(thousandths(face.descender()));
        about.cap_height(thousandths(face.capital_height().unwrap_or(face.ascender()))).stem_v(80.0);
        let program = if is_true_type {
            about.font_file2(file);
            &data[..]
        } else {
            about.font_file3(file);
            let tables = ttf_parser::RawFace::parse(&data, 0).map_err(Error::failure)?;
            tables.table(Tag::from_bytes(b"CFF ")).unwrap_or_default()
        };
        drop(about);
        let packed = deflate(program)?;
        let mut stream = pdf.stream(file, &packed);
        stream.filter(Filter::FlateDecode);
        if is_true_type {
            stream.pair(Name(b"Length1"), program.len() as i32);
        } else {
            stream.pair(Name(b"Subtype"), Name(b"CIDFontType0C"));
        }
        drop(stream);

        let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        self.letters.iter().for_each(|(&number, &letter)| map.pair(number, letter));
        pdf.cmap(letters, &map.finish());
        Ok(whole)
    }
}

impl Canvas {
    /// A wider drawing is scaled down to the column.
    pub fn pdf(&self) -> Result<Vec<u8>> {
        let scale = COLUMN_WIDTH / self.width;
        let height = short(scale * self.height);
        let (mut content, mut subsets) = (Content::new(), Vec::new());
        content.transform([scale as f32, 0.0, 0.0, -scale as f32, 0.0, height]);
        content.set_line_join(LineJoinStyle::RoundJoin);
        for shape in &self.shapes {
            match *shape {
                Shape::Path { ref points, pen, fill } => draw_path(&mut content, points, pen, fill),
                Shape::Text { at: (x, y), ref text, size, anchor, colour } => {
                    let ([red, green, blue], width) = (shares(colour), font::width(text, size));
                    let matrix = match anchor {
                        Anchor::Start => [1.0, 0.0, 0.0, -1.0, x, y],
                        Anchor::Middle => [1.0, 0.0, 0.0, -1.0, x - width / 2.0, y],
                        Anchor::End => [1.0, 0.0, 0.0, -1.0, x - width, y],
                        Anchor::Upward => [0.0, -1.0, -1.0, 0.0, x, y + width / 2.0],
                    };
                    content.set_fill_rgb(red, green, blue).begin_text().set_text_matrix(matrix.map(short));
                    show(&mut content, &mut subsets, text, size);
                    content.end_text();
                }
            }
        }

        let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
        // pdfTeX warns of a figure that is newer than the PDF that it writes.
        pdf.set_version(1, 4);
        let [catalog, pages, page, stream] = [(); 4].map(|()| next.bump());
        let fonts =
            subsets.iter().map(|subset| subset.embed(&mut pdf, &mut next)).collect::<Result<Vec<_>>>()?;
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        let mut sheet = pdf.page(page);
        sheet.parent(pages).media_box(Rect::new(0.0, 0.0, COLUMN_WIDTH as f32, height)).contents(stream);
        let names = Vec::from_iter((0..fonts.len()).map(|place| format!("F{place}")));
        sheet.resources().fonts().pairs(names.iter().map(|name| Name(name.as_bytes())).zip(fonts));
        drop(sheet);
        pdf.stream(stream, &deflate(&content.finish())?).filter(Filter::FlateDecode);
        Ok(pdf.finish())
    }
}
