//! One router: what it tells its zone, and what it does with what it hears.

use std::sync::Arc;

use petgraph::visit::EdgeRef;
use smallvec::SmallVec;

use super::{
    exchange::{Exchange, Note},
    prices::{Atlas, PriceMeter},
    replacement::Replacement,
    site::{Piece, Site},
    zone::{Member, Zone},
    zone_state::ZoneState,
};
use crate::model::{Bytes, Hop, Item, ItemId, NodeId};

/// The least and the most seconds between two exchanges with the parent.
const PAUSES: [f64; 2] = [0.1, 8.0];
/// In a network that is one zone, the members make so many exchanges in all for each request, but no more than
/// one for so many bytes requested.
const EXCHANGES: f64 = 8.0;
const BYTES: f64 = 5e4;
/// The most seconds for which a set of prices holds.
const PRICE_PERIOD: f64 = 10.0;
/// A fetch is taken for lost after so many segment durations.
const FETCH_PATIENCE: f64 = 30.0;
/// A cache fetches only while it sees less than this share of an even part of the zone's requests.
const BYPASSED: f64 = 0.5;
const MOST_CANDIDATES: usize = 64;

struct Peer {
    node: NodeId,
    /// Its number, while it passes notes on to nobody and has had no request.
    leaf: Option<Member>,
    exchange: Exchange,
}

pub struct Router {
    me: Member,
    zone_state: ZoneState,
    replacement: Replacement,
    meters: Vec<PriceMeter>,
    /// Its neighbours in the zone's tree, the parent first.
    peers: Vec<Peer>,
    /// When the present period of prices began, and when it ends. Every router keeps the same.
    period: [f64; 2],
    /// When the meters were last read.
    read_at: f64,
    /// The zone's requests, and the seconds in which they were heard of. Both fade.
    heard: [f64; 2],
    last_asked: Option<ItemId>,
    transits: u32,
    /// Of the items that were the last asked for at each exchange.
    mean_size: f64,
    /// Until when it starts no other fetch.
    fetching: f64,
    /// The item that it is fetching, and since when.
    fetched: Option<(ItemId, f64)>,
    /// The items that have passed it, fading as `heard` does.
    passed: f64,
}

impl Router {
    pub fn new(site: &Site<'_, '_>, zone: &Arc<Zone>, me: Member, atlas: Atlas) -> Self {
        let children = (0..).zip(&zone.parents).filter(|(_, parent)| **parent == Some(me));
        let peers = zone.parents[usize::from(me)].into_iter().chain(children.map(|(child, _)| child));
        let peer = |member: Member| Peer {
            node: zone.nodes[usize::from(member)],
            leaf: (!zone.parents.contains(&Some(member))).then_some(member),
            exchange: Exchange::default(),
        };
        let hops = zone.graph.edges(u32::from(me).into());
        Self {
            me,
            zone_state: ZoneState::new(site, zone.clone(), me, atlas),
            replacement: Replacement::new(me, zone.blocks),
            meters: hops.map(|hop| PriceMeter::new(*hop.weight(), hop.id().index() as u16)).collect(),
            peers: peers.map(peer).collect(),
            period: [0.0, 0.0],
            read_at: 0.0,
            heard: [0.0; 2],
            last_asked: None,
            transits: 0,
            mean_size: 0.0,
            fetching: 0.0,
            fetched: None,
            passed: 0.0,
        }
    }

    pub fn shares_zone(&self, node: NodeId) -> bool {
        self.zone_state.zone.member(node).is_some()
    }

    /// A measure of its state: the entries of all its tables.
    pub fn entries(&self) -> usize {
        self.zone_state.entries() + self.peers.iter().map(|peer| peer.exchange.len()).sum::<usize>()
    }

    /// Takes a note in, and passes it to the peers that it did not come from. A mere end host hears of no requests.
    fn hear(&mut self, site: &Site<'_, '_>, note: Note, from: Option<usize>) {
        let is_request = matches!(note, Note::Asked(..));
        for (place, peer) in self.peers.iter_mut().enumerate() {
            let no_cache = |leaf: Member| self.zone_state.floors[usize::from(leaf)].capacity == 0.0;
            if Some(place) == from {
                peer.leaf.take_if(|_| is_request);
            } else if !(is_request && peer.leaf.is_some_and(no_cache)) {
                peer.exchange.tell(note);
            }
        }
        let has_rival = self.zone_state.hear(site, note);
        match note {
            Note::Asked(_, item) => self.on_asked(site, ItemId(item)),
            Note::Holds(_, item) if has_rival => {
                self.replacement.appraise(site, &self.zone_state, ItemId(item))
            }
            _ => {}
        }
    }

    /// One member at a time thinks about fetching an item, once the request's own path has had its turn.
    fn on_asked(&mut self, site: &Site<'_, '_>, item: ItemId) {
        let name = site.name(item);
        let block = self.zone_state.zone.blocks.around(name.segment);
        self.heard[0] += block.len() as f64;
        self.last_asked = Some(item);
        self.replacement.on_asked(site, &self.zone_state, item);
        let turn = (self.period[0] / 30.0) as u32;
        let turns = self.zone_state.floors.len() as u32 * self.zone_state.zone.patience;
        let chosen = (item.0.wrapping_mul(0x9e37_79b9) >> 8).wrapping_add(turn) % turns;
        let candidates = &mut self.replacement.candidates;
        if chosen == u32::from(self.me) && candidates.len() < MOST_CANDIDATES && site.uses(Piece::Fetches) {
            let wait = site.format().map(|format| 3.0 * f64::from(format.segment_duration));
            let due = site.now() + wait.unwrap_or(self.period[1] - self.period[0]);
            let rest = block.skip(1).filter_map(|segment| site.find(Item { segment, ..name }));
            candidates.extend([item].into_iter().chain(rest).map(|item| (due, item)));
        }
    }

    fn tell_news(&mut self, site: &Site<'_, '_>) {
        for note in std::mem::take(&mut self.replacement.news) {
            self.hear(site, note, None);
        }
    }

    /// A request begins here. `None`: along the default route to the origin.
    pub fn on_request(&mut self, site: &mut Site<'_, '_>, item: ItemId) -> Option<Vec<Hop>> {
        if self.is_reported(site, item) {
            self.hear(site, Note::Asked(self.me, item.0), None);
        }
        self.zone_state.way(site, item)
    }

    fn is_reported(&self, site: &Site<'_, '_>, item: ItemId) -> bool {
        let segment = site.name(item).segment;
        site.places() && self.zone_state.zone.blocks.next_report(segment) == segment
    }

    /// The same for one that comes from another zone. In a large network the zone hears only of a sample.
    pub fn on_transit(&mut self, site: &mut Site<'_, '_>, item: ItemId) -> Option<Vec<Hop>> {
        self.transits = (self.transits + 1) % self.zone_state.zone.patience;
        if self.transits < 2 {
            return self.on_request(site, item);
        }
        if self.is_reported(site, item) {
            self.zone_state.hear(site, Note::Asked(self.me, item.0));
        }
        self.zone_state.way(site, item)
    }

    /// So many bytes have come in by a hop of this router's.
    pub fn meter(&mut self, hop: Hop, size: Bytes) {
        self.meters.iter_mut().filter(|meter| meter.hop == hop).for_each(|meter| meter.add(size));
    }

    /// A request has left by a hop of this router's, or with -1 has ended.
    pub fn count_pending(&mut self, now: f64, hop: Hop, change: i32) {
        self.meters.iter_mut().filter(|meter| meter.hop == hop).for_each(|meter| meter.count(now, change));
    }

    /// An item has come in by a hop of this router's, on its way past these routers.
    pub fn on_data(
        &mut self,
        site: &mut Site<'_, '_>,
        hop: Hop,
        item: ItemId,
        size: Bytes,
        path: impl Iterator<Item = NodeId>,
    ) {
        self.meter(hop, size);
        if !site.places() {
            return;
        }
        // A cache rests after a fetch for as long as the fetch took.
        match self.fetched.take_if(|(fetched, _)| *fetched == item) {
            Some((_, since)) => self.fetching = 2.0 * site.now() - since,
            None => self.passed += 1.0,
        }
        let path: SmallVec<[Member; 16]> =
            path.filter_map(|node| self.zone_state.zone.member(node)).collect();
        self.replacement.on_data(site, &self.zone_state, item, site.footprint(size), &path);
        self.tell_news(site);
    }

    /// Takes over an item that its cache holds already.
    pub fn inherit(&mut self, site: &Site<'_, '_>, item: ItemId) {
        self.replacement.record(item, site.footprint(site.size(item)), 0.0);
        self.tell_news(site);
    }

    pub fn on_lost(&mut self, site: &Site<'_, '_>, item: ItemId) {
        self.replacement.forget(site, item);
        self.tell_news(site);
    }

    /// Prices that are told in one period take effect in the next, so that all members use the same.
    fn keep_period(&mut self, site: &Site<'_, '_>) {
        if site.now() < self.period[1] {
            return;
        }
        while site.now() >= self.period[1] {
            let start = self.period[1];
            self.period = [start, start + (start / 4.0).clamp(0.5, PRICE_PERIOD)];
        }
        self.zone_state.draw_map(site);
        let elapsed = (site.now() - std::mem::replace(&mut self.read_at, site.now())) as f32;
        for meter in &mut self.meters {
            let price = meter.read(site, elapsed);
            if price.abs_diff(meter.told) > 1 {
                meter.told = price;
                self.replacement.news.push(Note::Price(meter.number, price));
            }
        }
    }

    pub fn on_timer(&mut self, site: &mut Site<'_, '_>) {
        self.keep_period(site);
        if site.places() {
            self.fetch(site);
            self.replacement.tell_floor(site, self.zone_state.floors[usize::from(self.me)]);
        }
        self.tell_news(site);
        self.ask_parent(site);
        if let Some(item) = self.last_asked.take() {
            self.mean_size += 0.1 * (site.size(item).0 as f64 - self.mean_size);
        }
        let pause = self.pause(site.now());
        self.heard[1] += pause;
        self.passed *= 0.98;
        self.heard = self.heard.map(|sum| sum * 0.98);
        site.wake(pause);
    }

    /// Short enough for news to be fresh, and long enough for the messages to be few beside the requests and
    /// small beside the data. A young network changes fast.
    fn pause(&self, now: f64) -> f64 {
        let [requests, seconds] = self.heard;
        let per_request = EXCHANGES.min(self.mean_size / BYTES);
        let pause = self.zone_state.floors.len() as f64 * seconds.max(1e-9) / (requests * per_request);
        (pause.min(now / 50.0).max(PAUSES[0]) * f64::from(self.zone_state.zone.patience)).min(PAUSES[1])
    }

    fn fetch(&mut self, site: &mut Site<'_, '_>) {
        while let Some(&(_, item)) = self.replacement.candidates.front().filter(|(due, _)| *due <= site.now())
        {
            self.replacement.candidates.pop_front();
            let is_bypassed = self.passed * (self.zone_state.floors.len() as f64) < BYPASSED * self.heard[0];
            if is_bypassed
                && site.now() >= self.fetching
                && self.replacement.wants(site, &self.zone_state, item)
            {
                let patience = site
                    .format()
                    .filter(|_| site.reroutes_origins())
                    .map_or(0.0, |format| FETCH_PATIENCE * f64::from(format.segment_duration));
                (self.fetching, self.fetched) = (site.now() + patience, Some((item, site.now())));
                let way = self.zone_state.way(site, item);
                site.fetch(item, way.unwrap_or_default());
            }
        }
    }

    fn ask_parent(&mut self, site: &mut Site<'_, '_>) {
        if let Some(parent) = self.peers.first_mut().filter(|_| self.me > 0) {
            site.send(parent.node, parent.exchange.write());
        }
    }

    /// Returns the peer's place, and whether there is more to exchange at once.
    fn read(&mut self, site: &Site<'_, '_>, from: NodeId, body: &[u8]) -> Option<(usize, bool)> {
        self.keep_period(site);
        let peer = self.peers.iter().position(|peer| peer.node == from)?;
        let (notes, more) = self.peers[peer].exchange.read(body);
        notes.into_iter().for_each(|note| self.hear(site, note, Some(peer)));
        Some((peer, more))
    }

    pub fn on_query(&mut self, site: &Site<'_, '_>, child: NodeId, body: &[u8]) -> Option<Vec<u8>> {
        self.read(site, child, body).map(|(peer, _)| self.peers[peer].exchange.write())
    }

    pub fn on_reply(&mut self, site: &mut Site<'_, '_>, parent: NodeId, body: &[u8]) {
        if self.read(site, parent, body).is_some_and(|(_, more)| more) {
            self.ask_parent(site);
        }
    }
}
