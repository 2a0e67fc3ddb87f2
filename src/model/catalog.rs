//! The videos on offer. An item is one level of one segment of one video.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{BitRate, Bytes, Seconds};
use crate::{Error, Result};

/// The most items a catalogue may have.
pub const MAX_ITEMS: u64 = 50_000_000;

/// A version or a layer, counted from 0, the lowest.
pub type Level = u32;

/// An item's number, from 0. The segments of one level of one video are numbered in a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId(pub u32);

impl ItemId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One level of one segment of one video.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
pub struct Item {
    /// From 0.
    pub video: u32,
    /// From 0, within the video.
    pub segment: u32,
    /// The version or layer, from 0, the lowest.
    pub level: Level,
}

/// How a video's levels relate.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coding {
    /// Each level plays alone.
    #[default]
    Versions,
    /// A quality needs every layer up to it.
    Layers,
}

#[derive(Debug, Clone)]
pub struct Catalog {
    coding: Coding,
    segment_duration: Seconds,
    /// The nominal rate of each level itself: for layers, without those below.
    bitrates: Vec<BitRate>,
    /// For each video the segments before it, and at the end the total.
    first_segment: Vec<u32>,
    /// By item. Those past its end have their level's nominal size.
    sizes: Vec<Bytes>,
    /// By item: the score of playing that quality, such as VMAF. Empty if none is known.
    scores: Vec<f64>,
    /// By video, if they differ. `bitrates` and `segment_duration` are then those of a longest ladder, and the
    /// levels that a video lacks have ids that nobody asks for.
    ladders: Vec<Ladder>,
    /// In a catalogue of live channels, the videos that they show again and again.
    programme: Option<Box<Catalog>>,
}

#[derive(Debug, Clone, PartialEq)]
struct Ladder {
    bitrates: Vec<BitRate>,
    segment_duration: Seconds,
}

impl Catalog {
    /// A catalogue at constant bitrates. `segments` gives each video's length.
    pub fn new(
        coding: Coding,
        segments: impl IntoIterator<Item = u32>,
        segment_duration: Seconds,
        bitrates: Vec<BitRate>,
    ) -> Result<Self> {
        if bitrates.is_empty() || bitrates.iter().any(|rate| rate.over(segment_duration) == Bytes(0)) {
            return Err(Error::input(
                "needs at least one bitrate, and at each a segment of at least one byte",
            ));
        }
        let mut first_segment = vec![0];
        let mut total = 0;
        for count in segments {
            total += u64::from(count);
            if count == 0 {
                return Err(Error::input("a video needs at least one segment"));
            }
            Self::check_items(total.saturating_mul(bitrates.len() as u64))?;
            first_segment.push(total as u32);
        }
        if total == 0 {
            return Err(Error::input("needs at least one video"));
        }
        Ok(Self {
            coding,
            segment_duration,
            bitrates,
            first_segment,
            sizes: Vec::new(),
            scores: Vec::new(),
            ladders: Vec::new(),
            programme: None,
        })
    }

    /// Videos of one length.
    pub fn uniform(
        coding: Coding,
        videos: u32,
        segments: u32,
        segment_duration: Seconds,
        bitrates: Vec<BitRate>,
    ) -> Result<Self> {
        Self::check_items((u64::from(videos) * u64::from(segments)).saturating_mul(bitrates.len() as u64))?;
        Self::new(coding, std::iter::repeat_n(segments, videos as usize), segment_duration, bitrates)
    }

    /// So many videos like this catalogue's only one.
    pub fn repeated(&self, videos: u32) -> Result<Self> {
        if self.videos() > 1 {
            return Err(Error::input(format!("has {} videos of its own; leave out `videos`", self.videos())));
        }
        let copies = Self::uniform(
            self.coding,
            videos,
            self.segments(0),
            self.segment_duration,
            self.bitrates.clone(),
        )?;
        let copies = Self { scores: self.scores.repeat(videos as usize), ..copies };
        Ok(copies.with_sizes(|item| self.size(self.id(Item { video: 0, ..item }))))
    }

    /// The videos of these catalogues, which have one each and the same coding, with their own ladders.
    pub fn joined(videos: &[Self]) -> Result<Self> {
        let longest = videos.iter().max_by_key(|video| video.levels());
        let Self { coding, segment_duration, bitrates, .. } =
            longest.ok_or_else(|| Error::input("needs at least one video"))?;
        let lengths = videos.iter().map(|video| video.segments(0));
        let mut joined =
            Self::new(*coding, lengths, *segment_duration, bitrates.clone())?.with_sizes(|item| {
                let (own, item) = (&videos[item.video as usize], Item { video: 0, ..item });
                if own.contains(item) { own.size(own.id(item)) } else { Bytes(1) }
            });
        let ladder = |video: &Self| Ladder {
            bitrates: video.bitrates.clone(),
            segment_duration: video.segment_duration,
        };
        joined.ladders = videos.iter().map(ladder).collect();
        if joined.ladders.iter().all(|ladder| *ladder == joined.ladders[0]) {
            joined.ladders.clear();
        }
        Ok(joined)
    }

    /// Makes each video a live channel that lasts a little longer than this, and repeats the video's segments.
    pub fn into_live(self, run: Seconds) -> Result<Self> {
        let segments = |video| ((run.0 / self.segment_duration_of(video).0).ceil() as u32).saturating_add(2);
        let lengths = (0..self.videos()).map(segments);
        let channels = Self::new(self.coding, lengths, self.segment_duration, self.bitrates.clone())?;
        Ok(Self { ladders: self.ladders.clone(), programme: Some(Box::new(self)), ..channels })
    }

    pub fn is_live(&self) -> bool {
        self.programme.is_some()
    }

    /// When a segment comes to exist. A live channel starts at time zero, and has a segment once all of it has
    /// been recorded.
    pub fn produced_at(&self, video: u32, segment: u32) -> f64 {
        if self.is_live() { f64::from(segment + 1) * self.segment_duration_of(video).0 } else { 0.0 }
    }

    pub fn item_produced_at(&self, id: ItemId) -> f64 {
        if !self.is_live() {
            return 0.0;
        }
        let Item { video, segment, .. } = self.item(id);
        self.produced_at(video, segment)
    }

    /// The item of this programme that a channel's item shows.
    fn shown(&self, item: Item) -> Item {
        Item { segment: item.segment % self.segments(item.video), ..item }
    }

    /// Whether [`Self::levels`], [`Self::bitrate`] and [`Self::segment_duration`] hold for every video.
    pub fn has_one_ladder(&self) -> bool {
        self.ladders.is_empty()
    }

    fn rates_of(&self, video: u32) -> &[BitRate] {
        self.ladders.get(video as usize).map_or(&self.bitrates, |ladder| &ladder.bitrates)
    }

    pub fn levels_of(&self, video: u32) -> Level {
        self.rates_of(video).len() as Level
    }

    /// The nominal rate of playing a quality of one video, with every layer that it needs.
    pub fn bitrate_of(&self, video: u32, quality: Level) -> BitRate {
        BitRate(self.needed_for(quality).map(|level| self.rates_of(video)[level as usize].0).sum())
    }

    pub fn segment_duration_of(&self, video: u32) -> Seconds {
        self.ladders.get(video as usize).map_or(self.segment_duration, |ladder| ladder.segment_duration)
    }

    /// Gives each quality of each segment a score. `score` is asked in the order of the ids.
    pub fn with_scores(mut self, score: impl FnMut(Item) -> f64) -> Self {
        self.scores = self.items().map(|id| self.item(id)).map(score).collect();
        self
    }

    pub fn score(&self, quality: Item) -> Option<f64> {
        match &self.programme {
            Some(programme) => programme.score(programme.shown(quality)),
            None => self.scores.get(self.id(quality).index()).copied(),
        }
    }

    pub fn check_items(items: u64) -> Result<()> {
        if items > MAX_ITEMS {
            return Err(Error::input(format!(
                "videos x segments x levels is over the limit of {MAX_ITEMS} items"
            )));
        }
        Ok(())
    }

    /// Gives each item its own size, which is above zero. `size` is asked in the order of the ids.
    pub fn with_sizes(mut self, size: impl FnMut(Item) -> Bytes) -> Self {
        self.sizes = self.items().map(|id| self.item(id)).map(size).collect();
        self
    }

    /// Adds videos of one segment until there are so many. Their items have the nominal sizes.
    pub fn grow(&mut self, videos: u32) -> Result<()> {
        while self.videos() < videos {
            Self::check_items((self.item_count() + self.bitrates.len()) as u64)?;
            self.first_segment.push(self.first_segment[self.videos() as usize] + 1);
        }
        Ok(())
    }

    pub fn set_size(&mut self, id: ItemId, size: Bytes) {
        while self.sizes.len() < self.item_count() {
            self.sizes.push(self.size(ItemId(self.sizes.len() as u32)));
        }
        self.sizes[id.index()] = size;
    }

    pub fn coding(&self) -> Coding {
        self.coding
    }

    pub fn segment_duration(&self) -> Seconds {
        self.segment_duration
    }

    pub fn videos(&self) -> u32 {
        self.first_segment.len() as u32 - 1
    }

    pub fn levels(&self) -> Level {
        self.bitrates.len() as Level
    }

    pub fn segments(&self, video: u32) -> u32 {
        self.first_segment[video as usize + 1] - self.first_segment[video as usize]
    }

    pub fn item_count(&self) -> usize {
        self.first_segment[self.videos() as usize] as usize * self.bitrates.len()
    }

    pub fn items(&self) -> impl Iterator<Item = ItemId> + use<> {
        (0..self.item_count() as u32).map(ItemId)
    }

    pub fn contains(&self, item: Item) -> bool {
        item.video < self.videos() && item.level < self.levels() && item.segment < self.segments(item.video)
    }

    pub fn id(&self, item: Item) -> ItemId {
        debug_assert!(self.contains(item));
        ItemId(self.version(item.video, item.level).start + item.segment)
    }

    pub fn item(&self, id: ItemId) -> Item {
        let row = id.0 / self.levels();
        // Most catalogues' videos are all of one length.
        let guess = row / self.first_segment[1];
        let video = match self.first_segment.get(guess as usize..guess as usize + 2) {
            Some(&[first, next]) if (first..next).contains(&row) => guess,
            _ => self.first_segment.partition_point(|&first| first <= row) as u32 - 1,
        };
        let offset = id.0 - self.first_segment[video as usize] * self.levels();
        let segments = self.segments(video);
        Item { video, segment: offset % segments, level: offset / segments }
    }

    /// The ids of all the segments of one level of one video.
    pub fn version(&self, video: u32, level: Level) -> Range<u32> {
        let segments = self.segments(video);
        let start = self.first_segment[video as usize] * self.levels() + level * segments;
        start..start + segments
    }

    pub fn size(&self, id: ItemId) -> Bytes {
        match (self.sizes.get(id.index()), &self.programme) {
            (Some(&size), _) => size,
            (None, Some(programme)) => programme.size(programme.id(programme.shown(self.item(id)))),
            (None, None) => self.nominal_size(self.item(id).level),
        }
    }

    /// The bytes of these items. In the order of their ids, a version is looked up only once.
    pub fn sum_sizes(&self, ids: impl Iterator<Item = ItemId>) -> Bytes {
        if self.is_live() {
            return ids.map(|id| self.size(id)).sum();
        }
        let mut version = (0..0, Bytes(0));
        let size = |id: ItemId| {
            self.sizes.get(id.index()).copied().unwrap_or_else(|| {
                if !version.0.contains(&id.0) {
                    let Item { video, level, .. } = self.item(id);
                    version = (self.version(video, level), self.nominal_size(level));
                }
                version.1
            })
        };
        ids.map(size).sum()
    }

    /// A level's own bitrate over one segment.
    pub fn nominal_size(&self, level: Level) -> Bytes {
        self.bitrates[level as usize].over(self.segment_duration)
    }

    pub fn version_size(&self, video: u32, level: Level) -> Bytes {
        let ids = self.version(video, level);
        if self.is_live() {
            return self.sum_sizes(ids.map(ItemId));
        }
        if self.sizes.len() < ids.end as usize {
            return Bytes(self.nominal_size(level).0.saturating_mul(ids.len() as u64));
        }
        self.sizes[ids.start as usize..ids.end as usize].iter().copied().sum()
    }

    pub fn total_size(&self) -> Bytes {
        let video_size = |video| (0..self.levels_of(video)).map(move |level| self.version_size(video, level));
        (0..self.videos()).flat_map(video_size).sum()
    }

    /// The levels that must be fetched to play a quality.
    pub fn needed_for(&self, quality: Level) -> Range<Level> {
        match self.coding {
            Coding::Versions => quality..quality + 1,
            Coding::Layers => 0..quality + 1,
        }
    }

    /// The nominal rate of playing a quality, with every layer that it needs.
    pub fn bitrate(&self, quality: Level) -> BitRate {
        BitRate(self.needed_for(quality).map(|level| self.bitrates[level as usize].0).sum())
    }

    /// The bytes of one segment at a quality, with every layer that it needs.
    pub fn quality_size(&self, video: u32, segment: u32, quality: Level) -> Bytes {
        self.needed_for(quality).map(|level| self.size(self.id(Item { video, segment, level }))).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn catalog(coding: Coding) -> Catalog {
        Catalog::new(coding, [3, 1, 2], Seconds(4.0), vec![BitRate(1e6), BitRate(2.5e6)]).unwrap()
    }

    #[test]
    fn ids_and_items_match_one_to_one_when_lengths_differ() {
        let catalog = catalog(Coding::Versions);
        assert_eq!(catalog.item_count(), 12);
        assert!(
            catalog
                .items()
                .all(|id| catalog.contains(catalog.item(id)) && catalog.id(catalog.item(id)) == id)
        );
        assert_eq!(catalog.total_size(), Bytes(6 * (500_000 + 1_250_000)));
    }

    #[test]
    fn a_live_channel_repeats_its_videos_sizes_until_the_run_has_ended() {
        let sized = catalog(Coding::Versions).with_sizes(|item| Bytes(u64::from(1 + item.segment)));
        let live = sized.into_live(Seconds(18.0)).unwrap();
        let sizes = |video| Vec::from_iter(live.version(video, 1).map(|id| live.size(ItemId(id)).0));
        assert_eq!([sizes(0), sizes(2)], [[1, 2, 3, 1, 2, 3, 1], [1, 2, 1, 2, 1, 2, 1]]);
        assert_eq!((live.total_size(), live.produced_at(0, 4)), (Bytes(2 * (13 + 7 + 10)), 20.0));
    }

    #[test]
    fn a_layered_quality_includes_the_layers_below() {
        assert_eq!(catalog(Coding::Layers).bitrate(1), BitRate(3.5e6));
        assert_eq!(catalog(Coding::Layers).quality_size(0, 0, 1), Bytes(1_750_000));
        assert_eq!(catalog(Coding::Versions).quality_size(0, 0, 1), Bytes(1_250_000));
    }
}
