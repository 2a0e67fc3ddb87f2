//! A router's zone state, made of the notes that it has heard, and what a copy is worth by it.

use std::{cell::RefCell, sync::Arc};

use rustc_hash::FxHashMap;

use super::{
    demand::Demand,
    exchange::Note,
    prices::{Atlas, CUT_OFF, DOWN, Map, Price},
    site::{Piece, Site},
    zone::{MOST_MEMBERS, Member, Members, Zone},
};
use crate::model::{Hop, ItemId};

/// What an origin costs beyond the way to it, so that where links are idle a copy a few hops farther is used.
const ORIGIN_CHARGE: f32 = 0.5;
/// What an origin outside the zone costs, since the prices of the way there are not known.
const OUTSIDE: f32 = 15.0;
/// Segment n counts 1 + this / (n + 1) times: a viewing waits for its first, and judges the network by the next.
const URGENCY: f32 = 4.0;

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
    holders: FxHashMap<ItemId, Members>,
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
    rates: [f32; MOST_MEMBERS],
    costs: [f32; MOST_MEMBERS],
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
        self.costs.iter_mut().zip(self.map.to(source)).for_each(|(old, new)| *old = old.min(new + charge));
    }

    pub fn cost(&self, member: Member) -> f32 {
        self.costs[usize::from(member)]
    }
}

impl ZoneState {
    pub fn new(site: &Site<'_, '_>, zone: Arc<Zone>, atlas: Atlas) -> Self {
        let prices = vec![0; zone.graph.edge_count()];
        Self {
            demand: Demand::new(zone.nodes.len(), site.format()),
            holders: FxHashMap::default(),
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
        self.demand.entries() + self.holders.len() + self.prices.len() + self.floors.len()
    }

    pub fn hear(&mut self, site: &Site<'_, '_>, note: Note) {
        match note {
            Note::Asked(member, item) => {
                self.demand.count(site.now(), member, ItemId(item), site.name(ItemId(item)), self.copies)
            }
            Note::Holds(member, item) => self.set_holder(ItemId(item), member, true),
            Note::Dropped(member, item) => self.set_holder(ItemId(item), member, false),
            Note::Floor(member, capacity, worth) => {
                self.floors[usize::from(member)] = Floor { capacity, worth }
            }
            Note::Price(hop, price) => self.prices[usize::from(hop)] = price,
        }
    }

    fn set_holder(&mut self, item: ItemId, member: Member, holds: bool) {
        let before = self.holders(item);
        self.copies = self.copies + usize::from(holds) - usize::from(before.has(member));
        match before.with(member, holds) {
            none if none == Members::default() => self.holders.remove(&item),
            after => self.holders.insert(item, after),
        };
    }

    pub fn holders(&self, item: ItemId) -> Members {
        self.holders.get(&item).copied().unwrap_or_default()
    }

    /// Takes up the prices heard so far.
    pub fn draw_map(&mut self, site: &Site<'_, '_>) {
        let hops = self.zone.graph.edge_weights().zip(&self.prices);
        let prices = hops.map(|(&hop, &price)| if site.is_up(hop) { price } else { DOWN }).collect();
        self.map = self.atlas.map(&self.zone, prices);
        self.origins.get_mut().clear();
    }

    /// The item's sources in the zone, each with its charge, and what an origin outside it costs.
    fn sources(
        &self,
        site: &Site<'_, '_>,
        item: ItemId,
        holders: Members,
    ) -> (impl Iterator<Item = (Member, f32)> + use<>, f32) {
        let origins = *self.origins.borrow_mut().entry(site.prefix(item)).or_insert_with(|| {
            let inside = site.origins(item).iter().filter_map(|&origin| self.zone.member(origin));
            inside.fold(Members::default(), |origins, origin| origins.with(origin, true))
        });
        let outside = if origins == Members::default() { OUTSIDE } else { CUT_OFF };
        let origins = origins.iter().map(|origin| (origin, ORIGIN_CHARGE));
        (holders.iter().map(|holder| (holder, 0.0)).chain(origins), outside)
    }

    /// The market as it would be without a copy at this member.
    pub fn market(&self, site: &Site<'_, '_>, item: ItemId, without: Member) -> Market<'_> {
        let (sources, outside) = self.sources(site, item, self.holders(item).with(without, false));
        let (rates, costs) = ([0.0; MOST_MEMBERS], [outside; MOST_MEMBERS]);
        let mut market = Market { map: &self.map, rates, costs, awaited: false };
        let rates = &mut market.rates[..self.zone.nodes.len()];
        let name = site.name(item);
        market.awaited = self.demand.expect(site, item, name, rates);
        if site.uses(Piece::Beginnings) && site.format().is_some() {
            rates.iter_mut().for_each(|rate| *rate *= 1.0 + URGENCY / (1.0 + name.segment as f32));
        }
        sources.for_each(|(source, charge)| market.add(source, charge));
        market
    }

    /// The cheapest way to the cheapest source. `None`: along the default route to the origin.
    pub fn way(&mut self, site: &Site<'_, '_>, item: ItemId, from: Member) -> Option<Vec<Hop>> {
        let find = |zone_state: &Self| {
            let (sources, outside) = zone_state.sources(site, item, zone_state.holders(item));
            let costs = sources
                .map(|(source, charge)| (zone_state.map.to(source)[usize::from(from)] + charge, source));
            let (_, source) = costs.filter(|&(cost, _)| cost < outside).min_by(|a, b| a.0.total_cmp(&b.0))?;
            let is_copy = zone_state.holders(item).has(source);
            (is_copy || site.reroutes_origins()).then(|| zone_state.map.path(from, source))?
        };
        let hops = find(self)?;
        if hops.iter().all(|&hop| site.is_up(hop)) {
            return Some(hops);
        }
        self.draw_map(site);
        find(self)
    }
}
