//! A router's zone state, made of the notes that it has heard, and what a copy is worth by it.

use std::{cell::RefCell, sync::Arc};

use rustc_hash::FxHashMap;

use super::{
    demand::Demand,
    exchange::Note,
    prices::{Atlas, CUT_OFF, DOWN, Map, Price},
    site::{Piece, Site},
    zone::{Member, Members, Zone},
};
use crate::model::{Hop, Item, ItemId, VideoPlace};

/// What an origin costs beyond the way to it, so that where links are idle a copy a few hops farther is used.
const ORIGIN_CHARGE: f32 = 0.5;
/// What an origin outside the zone costs, since the prices of the way there are not known.
const OUTSIDE: f32 = 15.0;
/// A viewing that has been lured to a high level needs so many segments before its buffer can ride out a miss.
const LURED_SEGMENTS: u32 = 3;
/// An origin that costs no more than this delivers the top level nearly as fast as it is played.
const SUSTAINED: f32 = 2.5;
/// The stall of one lured viewing undoes the gain of so many hits.
const LURE_HARM: f32 = 5.0;

/// What a member has said of its cache.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Floor {
    pub capacity: f32,
    /// Of a byte that it would give up.
    pub worth: f32,
}

pub struct ZoneState {
    pub zone: Arc<Zone>,
    pub demand: Demand,
    /// The router whose state this is.
    me: Member,
    /// How many copies it knows of.
    copies: usize,
    /// By prefix, its origins in the zone, as the routes had them when the map was drawn.
    origins: RefCell<FxHashMap<u32, Members>>,
    /// By member.
    pub floors: Vec<Floor>,
    /// By the hop's number. The map has them as they were when it was last drawn.
    prices: Vec<Price>,
    atlas: Atlas,
    map: Arc<Map>,
}

/// For one item: how often each member will ask for it, and what its cheapest source costs.
pub struct Market<'a> {
    map: &'a Map,
    rates: Vec<f32>,
    costs: Vec<f32>,
    /// Whether a viewing under way is expected to ask for it.
    pub awaited: bool,
}

impl Market<'_> {
    /// What a further copy at this member would save, per byte and second.
    pub fn worth(&self, cache: Member) -> f32 {
        let savings = self.map.to(cache).iter().zip(&self.costs).map(|(new, old)| (old - new).max(0.0));
        savings.zip(&self.rates).map(|(saving, rate)| saving * rate).sum()
    }

    /// Adds a source, which costs this much beyond the way to it.
    pub fn add(&mut self, source: Member, charge: f32) {
        self.costs
            .iter_mut()
            .zip(self.map.to(source))
            .for_each(|(old, new)| *old = if new + charge < *old { new + charge } else { *old });
    }

    pub fn cost(&self, member: Member) -> f32 {
        self.costs[usize::from(member)]
    }
}

impl ZoneState {
    pub fn new(site: &Site<'_, '_>, zone: Arc<Zone>, me: Member, atlas: Atlas) -> Self {
        let prices = vec![0; zone.graph.edge_count()];
        Self {
            demand: Demand::new(zone.nodes.len(), site.format(), zone.blocks),
            me,
            copies: 0,
            origins: RefCell::default(),
            floors: vec![Floor::default(); zone.nodes.len()],
            map: atlas.map(&zone, prices.clone()),
            prices,
            atlas,
            zone,
        }
    }

    pub fn entries(&self) -> usize {
        self.demand.entries() + self.copies + self.prices.len() + self.floors.len()
    }

    /// Returns whether the note tells of another copy of something that this router holds.
    pub fn hear(&mut self, site: &Site<'_, '_>, note: Note) -> bool {
        match note {
            Note::Asked(member, item) => {
                let VideoPlace { item, leads } = site.video_place(ItemId(item));
                if leads {
                    self.demand.count(site.now(), member, item, self.copies);
                }
            }
            Note::Holds(holder, item) => {
                let heard = site.directory(&self.zone).hear_of_copy(self.me, ItemId(item), holder);
                self.copies += usize::from(heard.is_news);
                return heard.has_own && holder != self.me;
            }
            Note::Dropped(holder, item) => {
                self.copies -=
                    usize::from(site.directory(&self.zone).hear_of_loss(self.me, ItemId(item), holder));
            }
            Note::Floor(member, capacity, worth) => {
                self.floors[usize::from(member)] = Floor { capacity, worth }
            }
            Note::Price(hop, price) => self.prices[usize::from(hop)] = price,
        }
        false
    }

    fn holders(&self, site: &Site<'_, '_>, item: ItemId) -> Members {
        site.holders(&self.zone, self.me, item)
    }

    /// Takes up the prices heard so far.
    pub fn draw_map(&mut self, site: &Site<'_, '_>) {
        let hops = self.zone.graph.edge_weights().zip(&self.prices);
        let prices = hops.map(|(&hop, &price)| if site.is_up(hop) { price } else { DOWN }).collect();
        self.map = self.atlas.map(&self.zone, prices);
        self.origins.get_mut().clear();
    }

    /// The item's origins in the zone, and what an origin outside it costs.
    fn origins(&self, site: &Site<'_, '_>, item: ItemId) -> (Members, f32) {
        let inside = || site.origins(item).iter().filter_map(|&origin| self.zone.member(origin)).collect();
        let origins = *self.origins.borrow_mut().entry(site.prefix(item)).or_insert_with(inside);
        (origins, if origins.is_empty() { OUTSIDE } else { CUT_OFF })
    }

    /// The market as it would be without a copy at this router.
    pub fn market(&self, site: &Site<'_, '_>, item: ItemId) -> Market<'_> {
        let (origins, outside) = self.origins(site, item);
        let (rates, costs) = (vec![0.0; self.floors.len()], vec![outside; self.floors.len()]);
        let mut market = Market { map: &self.map, rates, costs, awaited: false };
        let name = site.name(item);
        market.awaited = self.demand.expect(site, name, &mut market.rates);
        origins.iter().for_each(|origin| market.add(origin, ORIGIN_CHARGE));
        let kept = 1.0 - LURE_HARM * self.demand.opening_share(name);
        if let Some(share) = (kept < 0.9 && site.uses(Piece::Lures)).then(|| self.lure(site, name)).flatten()
        {
            let lured =
                market.rates.iter_mut().zip(&market.costs).filter(|(_, cost)| **cost * share > SUSTAINED);
            lured.for_each(|(rate, _)| *rate *= kept.max(0.0));
        }
        self.holders(site, item)
            .iter()
            .filter(|&holder| holder != self.me)
            .for_each(|holder| market.add(holder, 0.0));
        market
    }

    /// When a viewing's first segment comes fast, some players jump to a high level with nothing in their buffers.
    /// If a segment that they would then need is in no cache, this gives its bitrate as a share of the top one.
    fn lure(&self, site: &Site<'_, '_>, first: Item) -> Option<f32> {
        let level = self.demand.boldest_level().filter(|&level| level > first.level)?;
        let later = |ahead| site.find(Item { segment: first.segment.checked_add(ahead)?, level, ..first });
        let is_uncached = |item| self.holders(site, item).is_empty();
        (1..=LURED_SEGMENTS).filter_map(later).any(is_uncached).then(|| site.share_of_top(level))
    }

    /// The cheapest way to the cheapest source. `None`: along the default route to the origin.
    pub fn way(&mut self, site: &Site<'_, '_>, item: ItemId) -> Option<Vec<Hop>> {
        let (holders, video) = (self.holders(site, item), site.name(item).video);
        let find = |zone_state: &Self| {
            let (origins, outside) = zone_state.origins(site, item);
            let cost = |source: Member, charge: f32| {
                (zone_state.map.to(source)[usize::from(zone_state.me)] + charge, source)
            };
            let costs = holders
                .iter()
                .map(|holder| cost(holder, 0.0))
                .chain(origins.iter().map(|origin| cost(origin, ORIGIN_CHARGE)));
            let (_, source) = costs.filter(|&(cost, _)| cost < outside).min_by(|a, b| a.0.total_cmp(&b.0))?;
            (holders.has(source) || site.reroutes_origins())
                .then(|| zone_state.map.path(zone_state.me, source, video))?
        };
        let hops = find(self)?;
        if hops.iter().all(|&hop| site.is_up(hop)) {
            return Some(hops);
        }
        self.draw_map(site);
        find(self)
    }
}
