//! The figures' font, which is built in, and the machine's own fonts for the scripts that it lacks.

use std::{
    collections::BTreeSet,
    process::Command,
    sync::{LazyLock, Mutex, PoisonError},
};

use ttf_parser::{Face, GlyphId};

use crate::experiment::progress::say;

pub struct Font {
    pub data: &'static [u8],
    /// Its place in a file that has several fonts.
    pub index: u32,
    pub name: String,
    pub face: Face<'static>,
}

static BUILT_IN: LazyLock<Font> = LazyLock::new(|| {
    Font::new(dejavu::sans_condensed::regular(), 0, "DejaVuSansCondensed")
        .expect("the built-in font is sound")
});

/// The machine's fonts that have been read, and the letters that none of its fonts has.
static FALLBACKS: Mutex<(Vec<&Font>, BTreeSet<char>)> = Mutex::new((Vec::new(), BTreeSet::new()));

impl Font {
    fn new(data: &'static [u8], index: u32, name: &str) -> Option<Self> {
        let name = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "");
        Some(Self { data, index, name, face: Face::parse(data, index).ok()? })
    }

    /// Asks fontconfig for a font with this letter that a PDF can embed. The font is kept until the process ends.
    fn of_machine(letter: char) -> Option<&'static Self> {
        let wanted = format!(":charset={:x}:color=false:scalable=true", u32::from(letter));
        let format = "%{index}\n%{postscriptname}\n%{file}";
        let answer = Command::new("fc-match").args(["-f", format, &wanted]).output().ok()?.stdout;
        let mut lines = str::from_utf8(&answer).ok()?.splitn(3, '\n');
        let (index, name) = (lines.next()?.parse::<u32>().ok()? & 0xFFFF, lines.next()?);
        let data = std::fs::read(lines.next()?).ok()?;
        let glyph = Face::parse(&data, index).ok()?.glyph_index(letter)?;
        subsetter::subset(&data, index, &subsetter::GlyphRemapper::new_from_glyphs(&[glyph.0])).ok()?;
        Some(Box::leak(Box::new(Self::new(data.leak(), index, name)?)))
    }

    /// A length in the font's units as a share of its size.
    pub fn share(&self, units: impl Into<f64>) -> f64 {
        units.into() / f64::from(self.face.units_per_em())
    }

    pub fn advance(&self, glyph: GlyphId) -> f64 {
        self.share(self.face.glyph_hor_advance(glyph).unwrap_or(0))
    }
}

/// The font and the glyph of a letter. A letter that no font has is drawn as the replacement character.
pub fn glyph(letter: char) -> (&'static Font, GlyphId) {
    let within = |font: &'static Font| Some((font, font.face.glyph_index(letter)?));
    if let Some(found) = within(&BUILT_IN) {
        return found;
    }
    let (fonts, missing) = &mut *FALLBACKS.lock().unwrap_or_else(PoisonError::into_inner);
    let mut found = fonts.iter().copied().find_map(within);
    if found.is_none() && !missing.contains(&letter) {
        found = Font::of_machine(letter).inspect(|font| fonts.push(font)).and_then(within);
    }
    if found.is_none() && missing.insert(letter) && missing.len() == 1 {
        say(format_args!(
            "warning: no font on this machine has `{letter}`, so the PDF figures show a mark in its place; install \
             one that fontconfig finds, and write the report again"
        ));
    }
    found.unwrap_or((&BUILT_IN, BUILT_IN.face.glyph_index(char::REPLACEMENT_CHARACTER).unwrap_or_default()))
}

/// The width of a text, in the unit of its size.
pub fn width(text: &str, size: f64) -> f64 {
    size * super::printable(text).chars().map(glyph).map(|(font, glyph)| font.advance(glyph)).sum::<f64>()
}

/// Breaks a text into lines of at most this width, after a space or a sign where it can. A text that needs more
/// lines than `most` loses its middle, since names tend to differ at their ends.
pub fn wrap(text: &str, size: f64, room: f64, most: usize) -> Vec<String> {
    wrap_by(text, |text| width(text, size), room, most)
}

/// The same for text that is set in another font.
pub fn wrap_by(text: &str, width: impl Fn(&str) -> f64, room: f64, most: usize) -> Vec<String> {
    let (mut lines, mut line, mut used) = (Vec::new(), String::new(), 0.0);
    for word in text.split_inclusive([' ', '+', ':', ',', '/', '_']) {
        let is_too_long = width(word.trim_end()) > room;
        for piece in word.split_inclusive(|_| is_too_long) {
            if !line.is_empty() && used + width(piece.trim_end()) > room + 1e-6 {
                lines.push(std::mem::take(&mut line).trim_end().to_owned());
                used = 0.0;
            }
            line += piece;
            used += width(piece);
        }
    }
    lines.push(line);
    if lines.len() > most {
        lines.drain(most - 1..lines.len() - 1);
        lines[most - 1] = String::from_iter(['…'].into_iter().chain(lines[most - 1].chars().skip(2)));
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapped_lines_fit_and_keep_every_letter() {
        for text in ["lru+nearest+prefetch:ahead=3", "A long name in plain words", &"x".repeat(60)] {
            let lines = wrap(text, 8.0, 60.0, 9);
            assert!(lines.len() > 1 && lines.iter().all(|line| width(line, 8.0) <= 60.0), "{lines:?}");
            assert_eq!(lines.concat().replace(' ', ""), text.replace(' ', ""));
        }
    }
}
