//! What a user may set for a scheme in a scenario of their own.

use serde_json::Value;

use super::{
    pattern::{Ladder, Pattern},
    videos::{Listed, Videos},
};
use crate::{
    Error, Result,
    input::json,
    model::{BitRate, Catalog, Coding, DemandSource, Fill, Planning, Seconds, part::loose_value},
};

const KEYS: [&str; 11] = [
    "transcoder",
    "video",
    "segment_duration",
    "pattern",
    "bitrates",
    "coding",
    "period",
    "fill",
    "spare",
    "half_life",
    "warmup",
];
/// Names say nothing of time. Rules that turn requests into link loads spread each over this long.
const SEGMENT_DURATION: Seconds = Seconds(1.0);

pub struct Settings {
    pub pattern: Option<Pattern>,
    pub ladder: Ladder,
    coding: Coding,
    pub planning: Planning,
    pub warmup: Seconds,
    /// Whether the host can make a lower version's packet from a higher one's.
    pub transcodes: bool,
    /// The program's videos and the duration of their segments, for a scheme that advises its players.
    listed: Vec<Listed>,
    segment_duration: Option<Seconds>,
}

impl Settings {
    /// From `KEY=VALUE` lines. A later one wins.
    pub fn parse<'a>(lines: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let planning = Planning {
            demand: Some(DemandSource::Measured),
            period: None,
            fill: Fill::Passing,
            spare: Some("lru".into()),
            half_life: Some(Seconds(1800.0)),
            ..Planning::default()
        };
        let (pattern, ladder) = (None, Ladder(Vec::new()));
        let mut settings = Self {
            pattern,
            ladder,
            coding: Coding::Versions,
            planning,
            warmup: Seconds(0.0),
            transcodes: false,
            listed: Vec::new(),
            segment_duration: None,
        };
        for line in lines {
            let (key, value) = line
                .split_once('=')
                .ok_or_else(|| Error::input(format!("found `{line}`; write KEY=VALUE")))?;
            settings.set(key, value.trim()).map_err(|error| error.at(key))?;
        }
        settings.check()?;
        if settings.ladder.0.is_empty() {
            settings.ladder.0.push((None, BitRate(8000.0)));
        }
        Ok(settings)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let unless_none = Some(value).filter(|&value| value != "none");
        match key {
            "pattern" => self.pattern = Some(Pattern::parse(value)?),
            "bitrates" => self.ladder = Ladder::parse(value)?,
            "coding" => self.coding = json::typed(&Value::from(value))?,
            "period" => self.planning.period = Some(value.parse()?),
            "fill" => self.planning.fill = json::typed(&Value::from(value))?,
            "spare" => self.planning.spare = unless_none.map(str::to_owned),
            "half_life" => self.planning.half_life = unless_none.map(str::parse).transpose()?,
            "transcoder" => self.transcodes = json::typed(&loose_value(value))?,
            "video" => self.listed.push(value.parse()?),
            "segment_duration" => self.segment_duration = Some(value.parse()?),
            "warmup" => self.warmup = value.parse()?,
            _ => return Err(Error::unknown("setting", key, KEYS)),
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        self.planning.check()?;
        let (has_level, rates) =
            (self.pattern.as_ref().is_some_and(|pattern| pattern.has("level")), self.ladder.rates());
        let faults = [
            (
                self.planning.fill == Fill::AtOnce,
                "fill: a store holds real packets, which must come over the links; write passing or fetch",
            ),
            (has_level && rates.is_empty(), "pattern: {level} needs the bitrates, as in 1Mbps,2.5Mbps,5Mbps"),
            (!has_level && !rates.is_empty(), "bitrates: they need a pattern with {level} in it"),
            (
                self.coding == Coding::Versions && !rates.is_sorted_by(|a, b| a < b),
                "bitrates: list the versions from the lowest rate up, each once",
            ),
        ];
        faults.iter().find(|(found, _)| *found).map_or(Ok(()), |(_, cause)| Err(Error::input(cause)))
    }

    /// The videos that the program has listed, if any.
    pub fn videos(&self) -> Result<Option<Videos>> {
        if self.listed.is_empty() {
            return Ok(None);
        }
        let has = |field| self.pattern.as_ref().is_some_and(|pattern| pattern.has(field));
        if !has("segment") || !has("level") || (self.listed.len() > 1 && !has("video")) {
            return Err(Error::input(
                "listed videos need a pattern with {video}, {segment} and {level} in it",
            )
            .at("video"));
        }
        let missing =
            || Error::input("listed videos need the duration of a segment, as in 2s").at("segment_duration");
        let lengths = self.listed.iter().map(|video| video.segments);
        let catalog = Catalog::new(
            self.coding,
            lengths,
            self.segment_duration.ok_or_else(missing)?,
            self.ladder.rates(),
        );
        catalog
            .and_then(|catalog| Videos::new(&self.listed, catalog, has("video")))
            .map(Some)
            .map_err(|error| error.at("video"))
    }

    /// So many titles, each as a video of one segment.
    pub fn catalog(&self, titles: usize) -> Result<Catalog> {
        Catalog::uniform(self.coding, titles.max(1) as u32, 1, SEGMENT_DURATION, self.ladder.rates())
    }
}
