//! Reading the video, the segment and the level out of a user's own names.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use smallvec::SmallVec;

use super::name;
use crate::{
    Error, Result,
    model::{BitRate, Item, Level},
};

const FIELDS: [&str; 4] = ["video", "segment", "level", "chunk"];

/// One name component: fixed text, and then any number of fields, each with the fixed text that follows it.
struct Piece {
    before: Vec<u8>,
    fields: Vec<(&'static str, Vec<u8>)>,
}

/// Names that agree in all that the pattern covers but the level are one title. Names that agree in the
/// level too are the packets of one item.
pub struct Pattern {
    text: String,
    pieces: Vec<Piece>,
}

/// The levels, from the lowest up, each with what the names call it if they do not use its number or rate.
pub struct Ladder(pub Vec<(Option<String>, BitRate)>);

/// What a pattern reads in one name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading<'a> {
    /// What the name has for its video, which is empty if the pattern has none.
    pub video: &'a [u8],
    /// What it has for its segment, if that is a number.
    pub segment: Option<u32>,
    /// A hash of the video and the segment.
    pub title: u64,
    /// A segment that is no number counts as a video of its own.
    pub item: Item,
}

/// What each field of a pattern stands for in one name.
type Captures<'a> = SmallVec<[(&'static str, &'a [u8]); 4]>;

impl Piece {
    fn parse(text: &str) -> Result<Self> {
        let mut parts = text.split('{');
        let mut piece = Self { before: parts.next().unwrap_or_default().into(), fields: Vec::new() };
        for part in parts {
            let (field, after) = part
                .split_once('}')
                .ok_or_else(|| Error::input(format!("`{text}` opens a {{ and never closes it")))?;
            if piece.fields.last().is_some_and(|(_, between)| between.is_empty()) {
                return Err(Error::input(format!("`{text}` has two fields with no text between them")));
            }
            let known = FIELDS.into_iter().find(|&known| known == field);
            piece.fields.push((known.ok_or_else(|| Error::unknown("field", field, FIELDS))?, after.into()));
        }
        Ok(piece)
    }

    /// Adds what the fields stand for in a component, or returns `None` if the component does not fit. Where the
    /// text between two fields occurs several times, the earlier field takes all that it can, so that
    /// `{video}_{level}` reads `big_buck_3`.
    fn capture<'a>(&self, component: &'a [u8], captures: &mut Captures<'a>) -> Option<()> {
        let rest = component.strip_prefix(&self.before[..])?;
        let Some((_, end)) = self.fields.last() else { return rest.is_empty().then_some(()) };
        let mut rest = rest.strip_suffix(&end[..])?;
        for place in (1..self.fields.len()).rev() {
            let between = &self.fields[place - 1].1;
            let at = rest.windows(between.len()).rposition(|window| window == between)?;
            captures.push((self.fields[place].0, &rest[at + between.len()..]));
            rest = &rest[..at];
        }
        captures.push((self.fields[0].0, rest));
        Some(())
    }

    fn has(&self, field: &str) -> usize {
        self.fields.iter().filter(|(own, _)| *own == field).count()
    }
}

impl Pattern {
    pub fn parse(text: &str) -> Result<Self> {
        let path = text.strip_prefix('/').ok_or_else(|| {
            Error::input(format!(
                "found `{text}`; write a name such as /video/{{video}}/{{level}}/{{segment}}"
            ))
        })?;
        let pieces = path.trim_end_matches('/').split('/').map(Piece::parse).collect::<Result<Vec<_>>>()?;
        let count = |field| pieces.iter().map(|piece| piece.has(field)).sum::<usize>();
        if let Some(field) = FIELDS.into_iter().find(|&field| count(field) > 1) {
            return Err(Error::input(format!("`{text}` has {{{field}}} twice")));
        }
        if pieces.iter().all(|piece| piece.fields.is_empty()) {
            return Err(Error::input(format!(
                "`{text}` has no field; use {{video}}, {{segment}} and {{level}}"
            )));
        }
        Ok(Self { text: text.to_owned(), pieces })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn has(&self, field: &str) -> bool {
        self.pieces.iter().any(|piece| piece.has(field) > 0)
    }

    fn captures<'a>(&self, wire: &'a [u8]) -> Option<Captures<'a>> {
        let (mut components, mut captures) = (name::components(wire), Captures::new());
        for piece in &self.pieces {
            piece.capture(components.next()?, &mut captures)?;
        }
        Some(captures)
    }

    /// `None` if the name does not fit.
    pub fn read<'a>(&self, wire: &'a [u8], ladder: &Ladder) -> Result<Option<Reading<'a>>> {
        let Some(captures) = self.captures(wire) else { return Ok(None) };
        let field = |name: &str| captures.iter().find(|(field, _)| *field == name).map(|&(_, value)| value);
        let level = field("level")
            .map_or(Ok(0), |value| ladder.level(value))
            .map_err(|error| error.at(name::uri(wire)))?;
        let hash = |fields: &[Option<&[u8]>]| BuildHasherDefault::<DefaultHasher>::new().hash_one(fields);
        let title = hash(&[field("video"), field("segment")]);
        let segment = field("segment").and_then(number).and_then(|segment| u32::try_from(segment).ok());
        let video = if segment.is_some() { hash(&[field("video")]) } else { title };
        let item = Item { video: video as u32, segment: segment.unwrap_or(0), level };
        Ok(Some(Reading { video: field("video").unwrap_or_default(), segment, title, item }))
    }
}

/// Reads digits, or NDN's binary form of a number.
pub fn number(value: &[u8]) -> Option<u64> {
    let digits = std::str::from_utf8(value).ok().and_then(|text| text.parse().ok());
    digits.or_else(|| [1, 2, 4, 8].contains(&value.len()).then(|| name::big_endian(value)))
}

impl Ladder {
    /// Reads `1Mbps,2.5Mbps` or `sd=1Mbps,hd=5Mbps`.
    pub fn parse(text: &str) -> Result<Self> {
        let rung = |text: &str| {
            let (label, rate) =
                text.split_once('=').map_or((None, text), |(label, rate)| (Some(label.trim()), rate));
            Ok((label.map(str::to_owned), rate.trim().parse()?))
        };
        let rungs: Vec<(Option<String>, BitRate)> = text.split(',').map(rung).collect::<Result<_>>()?;
        if rungs.iter().any(|(label, _)| label.is_some() != rungs[0].0.is_some()) {
            return Err(Error::input("give every rate a label, as in sd=1Mbps,hd=5Mbps, or none"));
        }
        if let Some(place) = (1..rungs.len())
            .find(|&at| rungs[at].0.is_some() && rungs[..at].iter().any(|rung| rung.0 == rungs[at].0))
        {
            return Err(Error::input(format!(
                "has the label `{}` twice",
                rungs[place].0.as_deref().unwrap_or_default()
            )));
        }
        if rungs.iter().any(|(_, rate)| rate.0 < 8.0) {
            return Err(Error::input("each rate must be at least 8bps"));
        }
        Ok(Self(rungs))
    }

    pub fn rates(&self) -> Vec<BitRate> {
        self.0.iter().map(|&(_, rate)| rate).collect()
    }

    /// By its label; or else by a number, in digits or in NDN's binary form, that is its place from 0 or
    /// its rate in bit/s or kbit/s.
    fn level(&self, value: &[u8]) -> Result<Level> {
        let number = number(value);
        let named = |(place, (label, rate)): &(Level, &(Option<String>, BitRate))| match label {
            Some(label) => label.as_bytes() == value,
            None => number
                .is_some_and(|number| [(*place).into(), rate.0, rate.0 / 1e3].contains(&(number as f64))),
        };
        (0..).zip(&self.0).find(named).map(|(place, _)| place).ok_or_else(|| {
            Error::input(format!(
                "the level `{}` is none of the {} bitrates; names may give a level's place from 0, its rate in \
                 bit/s or kbit/s, or a label that is listed as in sd=1Mbps,hd=5Mbps",
                name::escaped(value),
                self.0.len()
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(pattern: &str, ladder: &str, uri: &str) -> Result<Option<(u64, Level)>> {
        let wire = name::wire(uri);
        let reading = Pattern::parse(pattern)?.read(&wire, &Ladder::parse(ladder)?)?;
        Ok(reading.map(|reading| (reading.title, reading.item.level)))
    }

    #[test]
    fn a_level_is_found_by_its_place_its_rate_or_its_label() {
        for (ladder, level) in [
            ("1Mbps,2.5Mbps", "1"),
            ("1Mbps,2.5Mbps", "\x01"),
            ("1Mbps,2.5Mbps", "2500"),
            ("1Mbps,2.5Mbps", "2500000"),
            ("1=1Mbps, 2=2.5Mbps", "2"),
            ("sd=1Mbps,hd=2.5Mbps", "hd"),
        ] {
            let found = read("/v/{video}/r{level}p/{segment}", ladder, &format!("/v/a/r{level}p/7"));
            assert_eq!(found.unwrap().unwrap().1, 1, "{ladder} {level}");
        }
    }

    #[test]
    fn levels_and_chunks_share_a_title_and_segments_do_not() {
        let title =
            |uri| read("/v/{video}/{level}/{segment}", "1Mbps,2Mbps", uri).unwrap().map(|found| found.0);
        assert_eq!(title("/v/a/0/7"), title("/v/a/1/7/chunk3"));
        assert_ne!(title("/v/a/0/7"), title("/v/a/0/8"));
        assert_ne!(title("/v/a1/0/7"), title("/v/a/0/17"));
        assert_eq!([title("/w/a/0/7"), title("/v/a/0"), title("/vv/a/0/7")], [None; 3]);
    }

    #[test]
    fn one_component_may_have_several_fields() {
        let amust = |uri| read("/v/{video}/repr_{level}_seg_{segment}.264", "1Mbps,2Mbps", uri).unwrap();
        let [low, high, later] =
            ["/v/a/repr_0_seg_7.264", "/v/a/repr_1_seg_7.264/3", "/v/a/repr_1_seg_8.264"]
                .map(|uri| amust(uri).unwrap());
        assert_eq!((low.0 == high.0, high.0 == later.0, low.1, high.1), (true, false, 0, 1));
        assert_eq!([amust("/v/a/repr_0_7.264"), amust("/v/a/repr_0_seg_7.mp4")], [None; 2]);
        assert_eq!(read("/{video}_{level}", "1Mbps,2Mbps", "/big_buck_1").unwrap().unwrap().1, 1);
    }

    #[test]
    fn a_mistake_is_named() {
        for (pattern, ladder, cause) in [
            ("v/{level}", "1Mbps", "write a name such as"),
            ("/v/{quality}", "1Mbps", "unknown field `quality`"),
            ("/v/{level", "1Mbps", "never closes"),
            ("/v/{video}{level}", "1Mbps", "two fields"),
            ("/{level}/{level}", "1Mbps", "twice"),
            ("/v/x", "1Mbps", "has no field"),
            ("/v/{level}", "a=1Mbps,2Mbps", "every rate a label"),
            ("/v/{level}", "a=1Mbps,a=2Mbps", "`a` twice"),
            ("/v/{level}", "1Mbps,2Mbps", "/v/2: the level `2` is none of the 2 bitrates"),
        ] {
            let error = read(pattern, ladder, "/v/2").unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
