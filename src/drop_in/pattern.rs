//! Reading the video, the segment and the level out of a user's own names.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::name;
use crate::{
    Error, Result,
    model::{BitRate, Level},
};

const FIELDS: [&str; 4] = ["video", "segment", "level", "chunk"];

/// One component: fixed text, or a field with fixed text on either side.
struct Piece {
    before: Vec<u8>,
    field: Option<&'static str>,
    after: Vec<u8>,
}

/// Names that agree in all that the pattern covers but the level are one title. Names that agree in the
/// level too are the packets of one item.
pub struct Pattern {
    text: String,
    pieces: Vec<Piece>,
}

/// The levels, from the lowest up, each with what the names call it if they do not use its number or rate.
pub struct Ladder(pub Vec<(Option<String>, BitRate)>);

impl Piece {
    fn parse(text: &str) -> Result<Self> {
        let Some((before, rest)) = text.split_once('{') else {
            return Ok(Self { before: text.into(), field: None, after: Vec::new() });
        };
        let (field, after) = rest
            .split_once('}')
            .ok_or_else(|| Error::input(format!("`{text}` opens a {{ and never closes it")))?;
        if after.contains('{') {
            return Err(Error::input(format!("`{text}` has two fields; a component may have one")));
        }
        let field = FIELDS
            .into_iter()
            .find(|&known| known == field)
            .ok_or_else(|| Error::unknown("field", field, FIELDS))?;
        Ok(Self { before: before.into(), field: Some(field), after: after.into() })
    }

    /// What the field stands for in a component that fits.
    fn capture<'a>(&self, component: &'a [u8]) -> Option<&'a [u8]> {
        let rest = component.strip_prefix(&self.before[..])?.strip_suffix(&self.after[..])?;
        (self.field.is_some() || rest.is_empty()).then_some(rest)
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
        let count = |field| pieces.iter().filter(|piece| piece.field == Some(field)).count();
        if let Some(field) = FIELDS.into_iter().find(|&field| count(field) > 1) {
            return Err(Error::input(format!("`{text}` has {{{field}}} twice")));
        }
        if pieces.iter().all(|piece| piece.field.is_none()) {
            return Err(Error::input(format!(
                "`{text}` has no field; use {{video}}, {{segment}} and {{level}}"
            )));
        }
        Ok(Self { text: text.to_owned(), pieces })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn has_level(&self) -> bool {
        self.pieces.iter().any(|piece| piece.field == Some("level"))
    }

    /// The hash of a name's title, and its level. `None` if the name does not fit.
    pub fn read(&self, wire: &[u8], ladder: &Ladder) -> Result<Option<(u64, Level)>> {
        let (mut components, mut level) = (name::components(wire), None);
        let mut title = DefaultHasher::new();
        for piece in &self.pieces {
            let Some(value) = components.next().and_then(|component| piece.capture(component)) else {
                return Ok(None);
            };
            match piece.field {
                Some("level") => level = Some(value),
                Some("video" | "segment") => value.hash(&mut title),
                _ => {}
            }
        }
        let level =
            level.map_or(Ok(0), |value| ladder.level(value)).map_err(|error| error.at(name::uri(wire)))?;
        Ok(Some((title.finish(), level)))
    }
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
        let digits = std::str::from_utf8(value).ok().and_then(|text| text.parse::<u64>().ok());
        let number = digits.or_else(|| [1, 2, 4, 8].contains(&value.len()).then(|| name::big_endian(value)));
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
        Pattern::parse(pattern)?.read(&name::wire(uri), &Ladder::parse(ladder)?)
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
    fn a_mistake_is_named() {
        for (pattern, ladder, cause) in [
            ("v/{level}", "1Mbps", "write a name such as"),
            ("/v/{quality}", "1Mbps", "unknown field `quality`"),
            ("/v/{level", "1Mbps", "never closes"),
            ("/v/{video}_{level}", "1Mbps", "two fields"),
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
