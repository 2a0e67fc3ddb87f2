//! A scenario's `catalog`.

use std::path::Path;

use rand::Rng;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    Error, Result,
    input::{
        Reading,
        kind::Kind,
        sizes,
        table::{Columns, Description, Separator, Units},
        text,
        video::{self, Choice, Ladder, Timing, Video, VideoRange, size_lists},
    },
    model::{BitRate, Bytes, Catalog, Coding, Seconds, random},
};

/// For a file that is only planned, where few planners care.
const USUAL_SEGMENT_DURATION: Seconds = Seconds(4.0);

/// The videos: either `file`, or `videos`, `segments`, `segment_duration` and `bitrates`.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CatalogSpec {
    /// A DASH manifest, an HLS playlist, Sabre's movie, one of AMuSt's lists, or a CSV file with the columns level
    /// and bytes, and perhaps video and segment. Or a folder of all but the last, each a video with its own ladder.
    /// Or a matrix of sizes, or a folder with a list of sizes for each level.
    file: Option<String>,
    /// With a file of one video: how many videos like it there are. Default there: 1.
    videos: Option<u32>,
    /// In each video. With a manifest or a movie: the first so many.
    segments: Option<u32>,
    /// If given, each video draws its length from `segments` to this, by `layout_seed`.
    max_segments: Option<u32>,
    /// Default: the manifest's or the movie's; with a CSV file and no viewers, 4s.
    segment_duration: Option<Seconds>,
    /// The rate of each version, rising; or of each layer alone, from the base up. Default, with a
    /// file: each level's mean.
    bitrates: Option<Vec<BitRate>>,
    /// The least and the most that a video takes with all its levels. Each video is scaled to a size
    /// drawn evenly between them, from `layout_seed`.
    video_size: Option<[Bytes; 2]>,
    /// Default: versions, or what the manifest says.
    coding: Option<Coding>,
    /// For a manifest with several: avc, hevc, vvc, av1, vp9, vp8 or dolby-vision; or all. Default: its first.
    codec: Option<String>,
    /// For a manifest whose periods differ in their bitrates.
    ladder: Option<Ladder>,
    /// For a manifest with levels in SDR and in HDR. Default: sdr.
    video_range: Option<VideoRange>,
    /// Quality scores for one video: a folder with a list for each level, or a file with a row for each.
    scores: Option<String>,
    /// For each role, the heading of its column or its number from 1. The roles are video, segment, level, size and score.
    #[serde(default)]
    columns: Columns,
    /// For each role, the unit of its column, whatever the heading says.
    #[serde(default)]
    units: Units,
    separator: Option<Separator>,
    /// Whether the first row is a header, for a table that does not show it.
    header: Option<bool>,
    /// Whether each video is a channel that produces segments for as long as the run lasts. A file's segments
    /// are shown again and again, and a catalogue without a file needs no `segments`.
    #[serde(default)]
    live: bool,
}

impl CatalogSpec {
    /// `watched` says whether the scenario has viewers.
    pub fn resolve(&self, reading: &mut Reading, watched: bool, run: Option<Seconds>) -> Result<Catalog> {
        let videos = self.videos(reading, watched)?;
        if !self.live {
            return Ok(videos);
        }
        let run = run.ok_or_else(|| Error::input("needs the scenario's `duration`").at("live"))?;
        videos.into_live(run).map_err(|error| error.at("live"))
    }

    fn videos(&self, reading: &mut Reading, watched: bool) -> Result<Catalog> {
        if self.coding != Some(Coding::Layers) && !self.bitrates.iter().flatten().is_sorted_by(|a, b| a < b) {
            return Err(
                Error::input("versions must be listed from the lowest rate up, each once").at("bitrates")
            );
        }
        match &self.file {
            Some(name) => self.read(name, reading, watched),
            None if self.codec.is_some() || self.ladder.is_some() => {
                Err(Error::input("`codec` and `ladder` choose within a manifest; give a `file`"))
            }
            None if self.video_range.is_some() || self.scores.is_some() || self.is_described() => {
                Err(Error::input(
                    "`video_range`, `scores`, `columns`, `units`, `separator` and `header` need a `file`",
                ))
            }
            None => self.generate(reading.layout_seed),
        }
    }

    fn choice(&self) -> Choice {
        Choice { codec: self.codec.clone(), ladder: self.ladder, video_range: self.video_range }
    }

    fn description(&self) -> Description {
        Description {
            columns: self.columns.clone(),
            units: self.units.clone(),
            separator: self.separator,
            header: self.header,
        }
    }

    fn is_described(&self) -> bool {
        self.description().has_layout() || !self.units.is_empty()
    }

    /// Refuses the keys that describe a table, for a file that is none.
    fn check_undescribed(&self, path: &Path) -> Result<()> {
        if !self.is_described() {
            return Ok(());
        }
        Err(Error::input("is no table; leave out `columns`, `units`, `separator` and `header`")
            .at(path.display()))
    }

    fn read(&self, name: &str, reading: &mut Reading, watched: bool) -> Result<Catalog> {
        if self.video_size.is_some() || self.max_segments.is_some() {
            return Err(Error::input("`file` takes the place of `video_size` and `max_segments`"));
        }
        let description = self.description().checked(&sizes::ROLES)?;
        if reading.is_folder(name) {
            let path = reading.path(name);
            return match size_lists::read_folder(&path, &description, reading)? {
                Some(video) => self.repeat(video, &path, reading),
                None => self.read_folder(&path, reading),
            };
        }
        let path = reading.file(name);
        let text = reading.text(&path, text::DESCRIPTION)?;
        let source = (path.as_path(), text.as_str(), &description);
        if description.columns.is_empty()
            && let Some(video) = video::parse(&path, &text, &self.choice(), reading)?
        {
            self.check_undescribed(&path)?;
            self.repeat(video, &path, reading)
        } else if sizes::is_meant(source) {
            let catalog = self.read_table(source, reading, watched)?;
            match self.videos {
                Some(videos) => catalog.repeated(videos).map_err(|error| error.at(path.display())),
                None => Ok(catalog),
            }
        } else if size_lists::fits(&path, &text, &description) {
            self.repeat(size_lists::read(&path, &text, &description)?, &path, reading)
        } else {
            Err(Kind::Video.refusal(&path, &text))
        }
    }

    /// The catalogue of `videos` videos like this one.
    fn repeat(&self, mut video: Video, path: &Path, reading: &mut Reading) -> Result<Catalog> {
        let in_file = |error: Error| error.at(path.display());
        if let Some(name) = &self.scores {
            size_lists::read_scores(&mut video, &reading.path(name), reading)
                .map_err(|error| error.at("scores"))?;
        }
        let lacks_rates = video.bitrates.is_empty() && video.coding == Coding::Versions;
        if let Some(bitrates) = self.bitrates.clone().filter(|_| lacks_rates) {
            if bitrates.len() != video.sizes.len() {
                let cause = format!("needs one for each of the file's {} levels", video.sizes.len());
                return Err(Error::input(cause).at("bitrates"));
            }
            video.bitrates = bitrates;
        }
        if self.bitrates.is_some() && !lacks_rates || self.coding.is_some_and(|coding| coding != video.coding)
        {
            return Err(in_file(Error::input("has its own `bitrates` and `coding`; leave those keys out")));
        }
        let catalog = video.catalog(self.videos.unwrap_or(1), self.segments, self.segment_duration);
        reading.warnings.extend(video.oddities.into_warnings(path));
        catalog.map_err(in_file)
    }

    fn read_folder(&self, folder: &Path, reading: &mut Reading) -> Result<Catalog> {
        if self.videos.is_some() || self.bitrates.is_some() || self.coding.is_some() || self.scores.is_some()
        {
            return Err(Error::input(
                "a folder takes the place of `videos`, `bitrates` and `coding`, and has no `scores`",
            ));
        }
        self.check_undescribed(folder)?;
        let mut videos: Vec<Catalog> = Vec::new();
        for (path, video) in video::folder::read(folder, &self.choice(), reading)? {
            let in_file = |error: Error| error.at(path.display());
            if videos.first().is_some_and(|first| first.coding() != video.coding) {
                return Err(in_file(Error::input(
                    "a folder cannot mix videos in layers with videos in versions",
                )));
            }
            let duration = self.segment_duration.filter(|_| video.timing == Timing::Unknown);
            let segments = self.segments.map(|most| most.min(video.segments.unwrap_or(most)));
            videos.push(video.catalog(1, segments, duration).map_err(in_file)?);
            reading.warnings.extend(video.oddities.into_warnings(&path));
        }
        Catalog::joined(&videos)
    }

    fn read_table(&self, source: sizes::Source<'_>, reading: &mut Reading, watched: bool) -> Result<Catalog> {
        let path = source.0;
        if self.scores.is_some() {
            return Err(Error::input(
                "a table of sizes has its scores in a column; name it as `columns.score`",
            ));
        }
        if self.segments.is_some() {
            return Err(Error::input("a table of sizes takes the place of `segments`"));
        }
        let duration = self.segment_duration.or((!watched).then_some(USUAL_SEGMENT_DURATION));
        let duration = duration.filter(|duration| duration.0 > 0.0).ok_or_else(|| {
            Error::input("needs a `segment_duration` above 0, to turn the file's sizes into bitrates")
        })?;
        let catalog = sizes::parse(
            source,
            self.coding.unwrap_or_default(),
            duration,
            self.bitrates.clone(),
            &mut reading.warnings,
        )?;
        if !(0..catalog.levels()).map(|level| catalog.bitrate(level)).is_sorted() {
            let cause =
                "a version is smaller on average than the one below it, but level 0 should be the lowest";
            reading.warnings.push(format!("{}: {cause}", path.display()));
        }
        let scored = sizes::scored(source, &catalog).unwrap_or_else(|error| {
            reading.warnings.push(format!("{error}; so `quality_score` is left out"));
            None
        });
        Ok(scored.unwrap_or(catalog))
    }

    fn generate(&self, layout_seed: u64) -> Result<Catalog> {
        let missing = |key: &str| Error::input(format!("missing key `{key}`; or give a `file`"));
        let videos = self.videos.ok_or_else(|| missing("videos"))?;
        let segments = self.segments.or(self.live.then_some(1)).ok_or_else(|| missing("segments"))?;
        let duration = self.segment_duration.ok_or_else(|| missing("segment_duration"))?;
        let bitrates = self.bitrates.clone().ok_or_else(|| missing("bitrates"))?;
        let most = self.max_segments.unwrap_or(segments);
        if most < segments {
            let cause = format!("found {most}; must be at least `segments`, {segments}");
            return Err(Error::input(cause).at("max_segments"));
        }
        Catalog::check_items(
            (u64::from(videos) * u64::from(segments)).saturating_mul(bitrates.len() as u64),
        )?;
        let mut random = random::stream(layout_seed, "video length", 0);
        let lengths = (0..videos).map(|_| random.random_range(segments..=most));
        let catalog = Catalog::new(self.coding.unwrap_or_default(), lengths, duration, bitrates)?;
        match self.video_size {
            Some(range) => scaled(catalog, range, layout_seed).map_err(|error| error.at("video_size")),
            None => Ok(catalog),
        }
    }
}

fn scaled(catalog: Catalog, [least, most]: [Bytes; 2], layout_seed: u64) -> Result<Catalog> {
    if least == Bytes(0) || least > most {
        return Err(Error::input(format!(
            "found {least} and {most}; give a size above 0, then one no smaller"
        )));
    }
    let nominal: Vec<f64> = (0..catalog.levels()).map(|level| catalog.nominal_size(level).0 as f64).collect();
    let whole = |video| nominal.iter().sum::<f64>() * f64::from(catalog.segments(video));
    let mut random = random::stream(layout_seed, "video size", 0);
    let factors: Vec<f64> = (0..catalog.videos())
        .map(|video| random.random_range(least.0..=most.0) as f64 / whole(video))
        .collect();
    Ok(catalog.with_sizes(|item| {
        Bytes((nominal[item.level as usize] * factors[item.video as usize]).round().max(1.0) as u64)
    }))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::input::scenario::test_world;

    #[test]
    fn drawn_sizes_cover_their_range_and_keep_the_levels_in_proportion() {
        let catalog = test_world(json!({
            "topology": {"generate": {"shape": "line", "routers": 1}, "rate": "1Mbps"},
            "origins": ["r0"],
            "catalog": {"videos": 2000, "segments": 2, "segment_duration": "1s", "bitrates": ["1Mbps", "3Mbps"],
                        "video_size": ["20MB", "400MB"]},
        }))
        .catalog;
        for video in 0..2000 {
            let [low, high] = [0, 1].map(|level| catalog.version_size(video, level).0 as f64);
            assert!((high / low - 3.0).abs() < 1e-5 && (20e6..=400e6).contains(&(low + high)));
        }
        assert!((catalog.total_size().0 as f64 / 2000.0 / 210e6 - 1.0).abs() < 0.04);
    }
}
