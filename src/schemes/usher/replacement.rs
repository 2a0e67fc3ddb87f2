//! A router's decisions about its own cache. None looks at more than a few of the items that it holds.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    blocks::Blocks,
    exchange::Note,
    site::Site,
    zone::Member,
    zone_state::{Floor, Market, ZoneState},
};
use crate::{
    model::ItemId,
    schemes::{
        Space,
        contents::{Contents, Displaced},
    },
};

/// A passing item must be worth so many times what it displaces, and one that has to be fetched so many.
const MARGIN: f32 = 1.05;
const FETCH_MARGIN: f32 = 2.0;
/// A fetch must repay itself within this share of the time that the counts stand for.
const HORIZON: f32 = 0.5;
/// How often the least worthy items are appraised anew before they are taken to be that.
const SECOND_LOOKS: usize = 6;

pub struct Replacement {
    me: Member,
    blocks: Blocks,
    contents: Contents,
    /// The held items in the order of their next appraisal.
    round: hashlink::LinkedHashSet<ItemId, rustc_hash::FxBuildHasher>,
    considered: u32,
    /// By [`Self::reached_by`], the held items that owe some of their worth to a viewing under way.
    awaited: FxHashMap<(u32, u32), SmallVec<[ItemId; 2]>>,
    /// Items to think about fetching, each with the time for that.
    pub candidates: VecDeque<(f64, ItemId)>,
    /// The largest that has been considered.
    largest: Space,
    /// Whether the floor may have moved since it was last worked out.
    changed: bool,
    /// What the zone must be told.
    pub news: Vec<Note>,
}

impl Replacement {
    pub fn new(me: Member, blocks: Blocks) -> Self {
        Self {
            me,
            blocks,
            contents: Contents::default(),
            round: Default::default(),
            considered: 0,
            awaited: FxHashMap::default(),
            candidates: VecDeque::new(),
            largest: Space(1),
            changed: false,
            news: Vec::new(),
        }
    }

    pub fn holds(&self, item: ItemId) -> bool {
        self.contents.holds(item)
    }

    pub fn appraise(&mut self, site: &Site<'_, '_>, zone_state: &ZoneState, item: ItemId) {
        if self.holds(item) {
            self.changed = true;
            let market = zone_state.market(site, item);
            self.contents.rate(item, market.worth(self.me).into());
            self.note_awaited(site, item, &market);
        }
    }

    /// The video and segment of the report which shows that a viewing has reached this item.
    fn reached_by(&self, site: &Site<'_, '_>, item: ItemId) -> (u32, u32) {
        let name = site.name(item);
        (name.video, self.blocks.next_report(name.segment))
    }

    fn note_awaited(&mut self, site: &Site<'_, '_>, item: ItemId, market: &Market<'_>) {
        if market.awaited {
            let awaited = self.awaited.entry(self.reached_by(site, item)).or_default();
            awaited.extend((!awaited.contains(&item)).then_some(item));
        }
    }

    /// A viewing has reached this segment, so no level of it is awaited by that viewing any more.
    pub fn on_asked(&mut self, site: &Site<'_, '_>, zone_state: &ZoneState, item: ItemId) {
        if !self.awaited.is_empty() {
            for held in self.awaited.remove(&self.reached_by(site, item)).into_iter().flatten() {
                self.appraise(site, zone_state, held);
            }
        }
    }

    /// Appraises held items anew, in turn, as others are considered, so that none keeps an old worth for long.
    fn consider(&mut self, site: &Site<'_, '_>, zone_state: &ZoneState, size: Space) {
        (self.largest, self.changed) = (self.largest.max(size), true);
        self.considered = (self.considered + 1) % zone_state.zone.patience;
        if let Some(&item) = self.round.front().filter(|_| self.considered == 0) {
            self.round.to_back(&item);
            self.appraise(site, zone_state, item);
        }
    }

    /// What must leave for an item, if that is worth less than `most`. A recorded worth may have risen
    /// since it was set.
    fn displaced(
        &mut self,
        site: &Site<'_, '_>,
        zone_state: &ZoneState,
        size: Space,
        most: f64,
    ) -> Option<Displaced> {
        let mut seen: Vec<ItemId> = Vec::new();
        for _ in 0..SECOND_LOOKS {
            let displaced = self.contents.displaced(size, site.capacity()).filter(|out| out.loss <= most)?;
            let known = seen.len();
            seen.extend(displaced.items.iter().filter(|item| !seen.contains(item)).collect::<Vec<_>>());
            if seen.len() == known {
                return Some(displaced);
            }
            seen[known..].iter().for_each(|&item| self.appraise(site, zone_state, item));
        }
        None
    }

    /// Tells the zone of its floor, if that is not about what it last told.
    pub fn tell_floor(&mut self, site: &Site<'_, '_>, told: Floor) {
        let capacity = site.capacity().0 as f32;
        if std::mem::take(&mut self.changed) || capacity != told.capacity {
            let size = self.largest.min(site.capacity());
            let loss = self.contents.displaced(size, site.capacity()).map_or(0.0, |displaced| displaced.loss);
            let worth = (loss / size.0.max(1) as f64) as f32;
            if capacity != told.capacity || (worth - told.worth).abs() > 0.1 * told.worth {
                self.news.push(Note::Floor(self.me, capacity, worth));
            }
        }
    }

    /// An item is passing this router and the others on its path. Each works out, from its own zone state, in
    /// which order they would gain from a copy, and counts on the copies of those that come before it.
    pub fn on_data(
        &mut self,
        site: &mut Site<'_, '_>,
        zone_state: &ZoneState,
        item: ItemId,
        size: Space,
        path: &[Member],
    ) {
        if self.holds(item) || size > site.capacity() {
            return;
        }
        self.consider(site, zone_state, size);
        let mut market = zone_state.market(site, item);
        let most = |worth: f32| f64::from(worth / MARGIN) * size.0 as f64;
        if self
            .contents
            .displaced(size, site.capacity())
            .is_none_or(|out| out.loss > most(market.worth(self.me)))
        {
            return;
        }
        let floor = |cache: Member| zone_state.floors[usize::from(cache)];
        let mut open: SmallVec<[Member; 16]> =
            path.iter().copied().filter(|&cache| floor(cache).capacity >= size.0 as f32).collect();
        loop {
            let gains = open.iter().map(|&cache| (market.worth(cache) - MARGIN * floor(cache).worth, cache));
            let best = gains.filter(|&(gain, _)| gain > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, other)) = best.filter(|&(_, cache)| cache != self.me) else { break };
            market.add(other, 0.0);
            open.retain(|cache| *cache != other);
        }
        let worth = market.worth(self.me);
        let Some(displaced) = self.displaced(site, zone_state, size, most(worth)) else {
            return;
        };
        for victim in displaced.items {
            self.forget(site, victim);
            site.discard(victim);
        }
        self.record(item, size, worth);
        self.note_awaited(site, item, &market);
        site.keep(item);
    }

    /// Notes that the cache holds an item, and has the zone told.
    pub fn record(&mut self, item: ItemId, size: Space, worth: f32) {
        self.contents.add(item, size, worth.into());
        self.round.insert(item);
        self.news.push(Note::Holds(self.me, item.0));
    }

    /// Whether a copy that would not pass by repays its fetching.
    pub fn wants(&mut self, site: &Site<'_, '_>, zone_state: &ZoneState, item: ItemId) -> bool {
        let size = site.footprint(site.size(item));
        if self.holds(item) || size > site.capacity() {
            return false;
        }
        self.consider(site, zone_state, size);
        let market = zone_state.market(site, item);
        let repaid = market.cost(self.me) / (HORIZON * zone_state.demand.memory(site.now()));
        let most = f64::from((market.worth(self.me) - repaid) / FETCH_MARGIN) * size.0 as f64;
        self.displaced(site, zone_state, size, most).is_some()
    }

    /// The item is not in the store any more.
    pub fn forget(&mut self, site: &Site<'_, '_>, item: ItemId) {
        if self.round.remove(&item) {
            self.contents.remove(item);
            self.changed = true;
            self.news.push(Note::Dropped(self.me, item.0));
            let report = self.reached_by(site, item);
            if let Some(awaited) = self.awaited.get_mut(&report) {
                awaited.retain(|other| *other != item);
                if awaited.is_empty() {
                    self.awaited.remove(&report);
                }
            }
        }
    }
}
