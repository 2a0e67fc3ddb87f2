//! The videos that a program has listed, for a scheme that must know whole videos.
//!
//! Their segments are the first titles of the name table, in order. So an item of the real catalogue and the name
//! table's item for it follow from each other before any name has been seen.

use std::str::FromStr;

use rustc_hash::FxHashMap;

use super::pattern::{Reading, number};
use crate::{
    Error, Result,
    model::{Catalog, Item, ItemId},
};

/// One video, as `NAME,SEGMENTS,FIRST`.
#[derive(Clone)]
pub struct Listed {
    name: String,
    pub segments: u32,
    /// The number that names give its first segment.
    first: u32,
}

impl FromStr for Listed {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut fields = text.rsplitn(3, ',');
        let mut count = || fields.next()?.trim().parse().ok();
        match (count(), count(), fields.next()) {
            (Some(first), Some(segments), Some(name)) => Ok(Self { name: name.into(), segments, first }),
            _ => Err(Error::input(format!(
                "found `{text}`; write the video's name, its number of segments and the number of the first, as in bunny,300,1"
            ))),
        }
    }
}

pub struct Videos {
    pub catalog: Catalog,
    listed: Vec<Listed>,
    by_name: FxHashMap<Box<[u8]>, u32>,
    /// Whether names say which video they are of. Otherwise there is only one.
    are_named: bool,
}

impl Videos {
    pub fn new(listed: &[Listed], catalog: Catalog, are_named: bool) -> Result<Self> {
        let mut by_name = FxHashMap::default();
        for (video, Listed { name, .. }) in (0..).zip(listed) {
            if by_name.insert(name.as_bytes().into(), video).is_some() {
                return Err(Error::input(format!("`{name}` is listed twice")));
            }
        }
        Ok(Self { catalog, listed: listed.to_vec(), by_name, are_named })
    }

    pub fn find(&self, name: &str) -> Result<u32> {
        let unknown = || Error::unknown("video", name, self.listed.iter().map(|video| &video.name));
        self.by_name.get(name.as_bytes()).copied().ok_or_else(unknown)
    }

    /// The number of titles that they take in the name table.
    pub fn titles(&self) -> u32 {
        self.catalog.item_count() as u32 / self.catalog.levels()
    }

    /// The listed segment that a name is of, if any. A video whose name is a number may be named in NDN's binary form.
    pub fn locate(&self, reading: &Reading<'_>) -> Option<Item> {
        let as_number = || self.by_name.get(number(reading.video)?.to_string().as_bytes());
        let video = if self.are_named { *self.by_name.get(reading.video).or_else(as_number)? } else { 0 };
        let segment = reading.segment?.checked_sub(self.listed[video as usize].first)?;
        Some(Item { video, segment, level: reading.item.level }).filter(|&item| self.catalog.contains(item))
    }

    /// The name table's item for a segment.
    pub fn in_table(&self, Item { video, segment, level }: Item) -> ItemId {
        ItemId(self.catalog.version(video, 0).start + segment * self.catalog.levels() + level)
    }

    /// The inverse of [`Self::in_table`]. `None` for an item of no listed video.
    pub fn in_catalog(&self, id: ItemId) -> Option<Item> {
        // Both numberings give a video the same range of ids.
        let video = (id.index() < self.catalog.item_count()).then(|| self.catalog.item(id).video)?;
        let (offset, levels) = (id.0 - self.catalog.version(video, 0).start, self.catalog.levels());
        Some(Item { video, segment: offset / levels, level: offset % levels })
    }
}
