//! The names that have been seen, as a catalogue that grows and forgets.
//!
//! A title is a video of one segment in the world's catalogue, and has an item for each level. An item has
//! one packet, or with a pattern all those of one level of one segment. Under a protocol that decides what the stores
//! keep, each packet is a title of its own, and the pattern gives its place in its video.

use std::{collections::hash_map, sync::Arc};

use rustc_hash::{FxHashMap, FxHashSet};
use slab::Slab;

use super::{SeenName, name, settings::Settings, videos::Videos};
use crate::{
    Result,
    model::{Bytes, Item, ItemId, Level, VideoPlace, World},
};

/// The least number of names that is remembered, and the number for each packet that the stores can hold.
const LEAST_NAMES: usize = 20_000;
const NAMES_PER_PLACE: usize = 16;

pub struct Packet {
    pub item: ItemId,
    /// The name of the Interest that brought it, which may be only a prefix of the Data's.
    pub name: Box<[u8]>,
    /// That Interest, encoded, if its name alone would not bring the packet again.
    pub interest: Option<Box<[u8]>>,
    /// The size of the first version that was seen.
    pub bytes: u32,
    /// The stores that hold it.
    pub copies: u32,
}

#[derive(Default, Clone)]
pub struct Entry {
    /// The keys of the packets that have come, in that order.
    pub packets: Vec<u64>,
    pub bytes: u64,
    /// The Interests for any of them, halved whenever names are forgotten.
    pub asked: u32,
    /// Whether the latest of those Interests had MustBeFresh, and whether any has been without it.
    pub wants_fresh: bool,
    takes_stale: bool,
}

impl Entry {
    /// Whether a stale copy would have answered none of the Interests so far.
    pub fn wants_only_fresh(&self) -> bool {
        self.wants_fresh && !self.takes_stale
    }
}

struct Title {
    hash: u64,
    /// One of the title's names, by which its producers are found.
    name: Box<[u8]>,
    /// Whether a producer is known for it.
    published: bool,
}

pub struct NameTable {
    levels: Level,
    titles: Slab<Title>,
    by_hash: FxHashMap<u64, usize>,
    /// By video, segment and level, the title of the packet that leads it.
    leaders: FxHashMap<(u32, u32, Level), usize>,
    /// By item.
    entries: Vec<Entry>,
    packets: FxHashMap<u64, Packet>,
    /// The producers' prefixes with their groups, and the lengths that they have, the longest first.
    prefixes: (FxHashMap<Box<[u8]>, u32>, Vec<usize>),
    /// The titles and packets that were left when names were last forgotten.
    kept: usize,
    /// The bytes of all the packets that have been learnt, and their number.
    learnt: (u64, u64),
    pub matched: bool,
    /// Only under a scheme that advises the program's players. Their segments are never forgotten.
    pub videos: Option<Arc<Videos>>,
    /// The first name that fitted the pattern and was of none of those videos' segments.
    pub unlisted: Option<String>,
}

impl NameTable {
    pub fn new(world: &mut World, videos: Option<Arc<Videos>>) -> Result<Self> {
        let listed = videos.as_ref().map_or(0, |videos| videos.titles());
        world.catalog.grow(listed)?;
        let unseen = |title| (title as usize, Title { hash: 0, name: Box::default(), published: false });
        world.published.get_or_insert_default().groups = vec![0; listed as usize];
        Ok(Self {
            levels: world.catalog.levels(),
            titles: (0..listed).map(unseen).collect(),
            by_hash: FxHashMap::default(),
            leaders: FxHashMap::default(),
            entries: vec![Entry::default(); (listed * world.catalog.levels()) as usize],
            packets: FxHashMap::default(),
            prefixes: Default::default(),
            kept: 0,
            learnt: (0, 0),
            matched: false,
            videos,
            unlisted: None,
        })
    }

    /// Takes note of who produces what now, and sorts the titles into those groups.
    pub fn publish(&mut self, world: &mut World, prefixes: FxHashMap<Box<[u8]>, u32>) {
        if prefixes != self.prefixes.0 {
            let mut lengths: Vec<usize> = prefixes.keys().map(|prefix| prefix.len()).collect();
            lengths.sort_unstable_by(|a, b| b.cmp(a));
            lengths.dedup();
            self.prefixes = (prefixes, lengths);
            Vec::from_iter(self.titles.iter().map(|(video, _)| video))
                .into_iter()
                .for_each(|video| self.sort(world, video));
        }
    }

    fn sort(&mut self, world: &mut World, video: usize) {
        let (title, (groups, lengths)) = (&mut self.titles[video], &self.prefixes);
        let group = lengths.iter().find_map(|&length| groups.get(title.name.get(..length)?));
        title.published = group.is_some();
        let groups = &mut world.published.get_or_insert_default().groups;
        groups.resize(groups.len().max(video + 1), 0);
        groups[video] = group.copied().unwrap_or(0);
    }

    /// Notes a new packet's place in its video, for a protocol that reads those.
    fn note_place(&mut self, world: &mut World, title: usize, item: Item) {
        let Some(video_places) = &mut world.published.get_or_insert_default().video_places else { return };
        let leader = self.leaders.entry((item.video, item.segment, item.level)).or_insert(title);
        let place = VideoPlace { item, leads: *leader == title };
        video_places.resize(video_places.len().max(title + 1), place);
        video_places[title] = place;
    }

    /// The item of a name, which joins the catalogue if it is new.
    pub fn item(&mut self, world: &mut World, settings: &Settings, seen: SeenName<'_>) -> Result<ItemId> {
        if let Some(packet) = self.packets.get(&seen.key) {
            return Ok(packet.item);
        }
        let read = settings
            .pattern
            .as_ref()
            .map_or(Ok(None), |pattern| pattern.read(seen.name, &settings.ladder))?;
        self.matched |= read.is_some();
        if let Some((videos, read)) = self.videos.as_ref().zip(read) {
            if let Some(item) = videos.locate(&read).map(|item| videos.in_table(item)) {
                let title = self.video(item) as usize;
                if self.titles[title].name.is_empty() {
                    self.titles[title].name = seen.name.into();
                    self.sort(world, title);
                }
                return Ok(item);
            }
            self.unlisted.get_or_insert_with(|| name::uri(seen.name));
        }
        let by_packet = world.published.as_ref().is_some_and(|published| published.video_places.is_some());
        let (hash, level) =
            read.filter(|_| !by_packet).map_or((seen.key, 0), |read| (read.title, read.item.level));
        let video = match self.by_hash.get(&hash) {
            Some(&video) => video,
            None => {
                let video = self.titles.insert(Title { hash, name: seen.name.into(), published: false });
                self.by_hash.insert(hash, video);
                world.catalog.grow(video as u32 + 1)?;
                world.on_offer = 0..world.catalog.videos();
                self.entries.resize(world.catalog.item_count(), Entry::default());
                self.sort(world, video);
                self.note_place(
                    world,
                    video,
                    read.map_or(Item { video: hash as u32, segment: 0, level: 0 }, |read| read.item),
                );
                video
            }
        };
        Ok(ItemId(video as u32 * self.levels + level))
    }

    /// Learns a Data packet. Returns whether it was new.
    pub fn add(&mut self, world: &mut World, item: ItemId, seen: SeenName<'_>, bytes: u32) -> bool {
        let hash_map::Entry::Vacant(place) = self.packets.entry(seen.key) else { return false };
        let entry = &mut self.entries[item.index()];
        entry.packets.push(seen.key);
        entry.bytes += u64::from(bytes);
        world.catalog.set_size(item, Bytes(entry.bytes.max(1)));
        self.learnt = (self.learnt.0 + u64::from(bytes), self.learnt.1 + 1);
        place.insert(Packet { item, name: seen.name.into(), interest: None, bytes, copies: 0 });
        true
    }

    /// Keeps an encoded Interest with which a known packet can be fetched, unless the packet has one.
    pub fn remember_interest(&mut self, key: u64, wire: Option<&[u8]>) {
        if let Some(wire) = wire
            && let Some(packet) = self.packets.get_mut(&key)
        {
            packet.interest.get_or_insert_with(|| wire.into());
        }
    }

    /// Counts an Interest. Returns whether the item has been asked for more often than it has packets.
    pub fn on_request(&mut self, item: ItemId, must_be_fresh: bool) -> bool {
        let entry = &mut self.entries[item.index()];
        entry.asked = entry.asked.saturating_add(1);
        entry.wants_fresh = must_be_fresh;
        entry.takes_stale |= !must_be_fresh;
        entry.asked as usize > entry.packets.len().max(1)
    }

    pub fn video(&self, item: ItemId) -> u32 {
        item.0 / self.levels
    }

    pub fn items(&self, video: u32) -> impl Iterator<Item = ItemId> + Clone + use<> {
        (video * self.levels..(video + 1) * self.levels).map(ItemId)
    }

    pub fn is_published(&self, item: ItemId) -> bool {
        self.titles.get(self.video(item) as usize).is_some_and(|title| title.published)
    }

    pub fn entry(&self, item: ItemId) -> &Entry {
        &self.entries[item.index()]
    }

    pub fn packet(&self, key: u64) -> Option<&Packet> {
        self.packets.get(&key)
    }

    pub fn count_copy(&mut self, key: u64, added: bool) {
        if let Some(packet) = self.packets.get_mut(&key) {
            packet.copies = if added { packet.copies + 1 } else { packet.copies.saturating_sub(1) };
        }
    }

    /// The mean size of the Data packets seen so far, or ndnSIM's default payload if there are none.
    pub fn mean_bytes(&self) -> u64 {
        self.learnt.0.checked_div(self.learnt.1).unwrap_or(1024).max(1)
    }

    /// The number of titles and packets that the table remembers.
    pub fn len(&self) -> usize {
        self.titles.len() + self.packets.len()
    }

    /// Whether it is time to forget, beside stores that hold so many packets in all.
    pub fn is_full(&self, places: impl FnOnce() -> u64) -> bool {
        self.len() > 2 * self.kept.max(LEAST_NAMES)
            && self.len() > (places() as usize).saturating_mul(2 * NAMES_PER_PLACE)
    }

    /// Forgets the less asked half of the packets, but none that is held, and then the titles that have no
    /// packet left and are not `in_use`. Returns the keys and the titles that have gone.
    pub fn forget(&mut self, world: &mut World, in_use: &FxHashSet<u32>) -> (Vec<u64>, FxHashSet<u32>) {
        let rank = |(&key, packet): (&u64, &Packet)| {
            let entry = self.entry(packet.item);
            (u64::from(entry.asked) * 16 / entry.packets.len() as u64, packet.item, key)
        };
        let mut ranked: Vec<_> =
            self.packets.iter().filter(|(_, packet)| packet.copies == 0).map(rank).collect();
        ranked.sort_unstable();
        let keys: Vec<u64> = ranked[..ranked.len().div_ceil(2)].iter().map(|&(.., key)| key).collect();
        keys.iter().for_each(|key| drop(self.packets.remove(key)));
        for (id, entry) in (0..).zip(&mut self.entries) {
            entry.packets.retain(|key| self.packets.contains_key(key));
            entry.bytes = entry.packets.iter().map(|key| u64::from(self.packets[key].bytes)).sum();
            entry.asked = if entry.packets.is_empty() { 0 } else { entry.asked.div_ceil(2) };
            world.catalog.set_size(ItemId(id), Bytes(entry.bytes.max(1)));
        }
        let unused = |video: &u32| {
            !in_use.contains(video) && self.items(*video).all(|item| self.entry(item).packets.is_empty())
        };
        let listed = self.videos.as_ref().map_or(0, |videos| videos.titles() as usize);
        let videos: Vec<u32> =
            self.titles.iter().skip(listed).map(|(video, _)| video as u32).filter(unused).collect();
        for item in videos.iter().flat_map(|&video| self.items(video)).collect::<Vec<_>>() {
            self.entries[item.index()] = Entry::default();
        }
        videos.iter().for_each(|&video| _ = self.by_hash.remove(&self.titles.remove(video as usize).hash));
        self.leaders.retain(|_, title| self.titles.contains(*title));
        self.kept = self.len() * 2 / 3;
        (keys, videos.into_iter().collect())
    }
}
