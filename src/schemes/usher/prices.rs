//! What links cost: measuring a router's own, and the cheapest ways across a zone.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use petgraph::{
    Direction,
    algo::dijkstra,
    visit::{EdgeRef, Reversed},
};

use super::{
    site::{Piece, Site},
    zone::{Member, Zone},
};
use crate::model::{Bytes, Hop};

/// What a link costs, however fast and idle.
const LEAST: f32 = 0.05;
/// Prices are told in steps of this factor.
const STEP: f32 = 1.1;
const MOST_LOAD: f32 = 0.97;
/// The seconds over which a load is averaged, once the network is old enough. With a short memory, all routers would
/// move to a cheap link together, and then all leave it.
const MEMORY: f32 = 600.0;
/// A video may take a way that is dearer than the cheapest by up to this share.
const SPREAD: f32 = 0.7;
/// What a source costs that cannot be reached.
pub const CUT_OFF: f32 = 1e4;

/// A price in steps above the least.
pub type Price = u8;
pub const DOWN: Price = Price::MAX;

/// The data that comes in over one of a router's links.
pub struct PriceMeter {
    pub hop: Hop,
    /// The hop's number in the zone's graph.
    pub number: u16,
    bits: f32,
    seconds: f32,
    /// The requests that wait for data from the link, and their sum over the time until `counted_at`.
    pending: u32,
    pending_seconds: f32,
    counted_at: f64,
    pub told: Price,
}

impl PriceMeter {
    pub fn new(hop: Hop, number: u16) -> Self {
        Self {
            hop,
            number,
            bits: 0.0,
            seconds: 0.0,
            pending: 0,
            pending_seconds: 0.0,
            counted_at: 0.0,
            told: 0,
        }
    }

    pub fn add(&mut self, size: Bytes) {
        self.bits += size.bits() as f32;
    }

    /// A request has been sent on the link, or with -1 has ended.
    pub fn count(&mut self, now: f64, change: i32) {
        self.pending_seconds +=
            self.pending as f32 * (now - std::mem::replace(&mut self.counted_at, now)) as f32;
        self.pending = self.pending.saturating_add_signed(change);
    }

    /// The price after so many more seconds. It is the rate that a viewer wants, over the rate that a new transfer
    /// would get: the link's spare rate, or an equal share with the pending requests if that is more.
    pub fn read(&mut self, site: &Site<'_, '_>, elapsed: f32) -> Price {
        self.seconds += elapsed;
        let rate = site.rate(self.hop).0 as f32;
        let load = (self.bits / (rate * self.seconds.max(1e-3))).min(MOST_LOAD);
        self.count(site.now(), 0);
        let sharers = (1.0 / (1.0 - load)).min(1.0 + self.pending_seconds / self.seconds.max(1e-3));
        let memory = MEMORY.min(site.now() as f32 / 2.0 + 1.0);
        let kept = (-elapsed / memory).exp();
        [&mut self.bits, &mut self.seconds, &mut self.pending_seconds]
            .into_iter()
            .for_each(|sum| *sum *= kept);
        let wanted = site
            .format()
            .filter(|_| site.reroutes_origins())
            .map_or(rate / 10.0, |format| format.top_bitrate.0 as f32);
        let price = LEAST + if site.uses(Piece::Prices) { wanted / rate * sharers } else { 1.0 };
        ((price.min(CUT_OFF / 10.0) / LEAST).log(STEP).round()) as Price
    }
}

/// The cheapest ways across a zone at one set of prices, worked out as they are asked for.
pub struct Map {
    zone: Arc<Zone>,
    /// By the hop's number.
    prices: Vec<Price>,
    costs: Vec<f32>,
    /// By source, what it costs each member.
    rows: Vec<OnceLock<Vec<f32>>>,
}

/// The members of a zone have mostly heard the same prices, from which the same map follows. This saves
/// the simulator from working it out for each, and tells no router anything.
#[derive(Clone, Default)]
pub struct Atlas(Arc<Mutex<Option<Arc<Map>>>>);

impl Atlas {
    pub fn map(&self, zone: &Arc<Zone>, prices: Vec<Price>) -> Arc<Map> {
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|map| map.prices != prices);
        let cost = |&price: &Price| if price == DOWN { CUT_OFF } else { LEAST * STEP.powi(price.into()) };
        let new = || {
            let (costs, rows) = (prices.iter().map(cost).collect(), vec![OnceLock::new(); zone.nodes.len()]);
            Arc::new(Map { zone: zone.clone(), prices, costs, rows })
        };
        last.get_or_insert_with(new).clone()
    }
}

impl Map {
    /// By member, the price of fetching from this one.
    pub fn to(&self, source: Member) -> &[f32] {
        self.rows[usize::from(source)].get_or_init(|| {
            let graph = Reversed(&self.zone.graph);
            let found = dijkstra(graph, u32::from(source).into(), None, |hop| self.costs[hop.id().index()]);
            let mut row = vec![CUT_OFF; self.rows.len()];
            found.into_iter().for_each(|(member, cost)| row[member.index()] = cost.min(CUT_OFF));
            row
        })
    }

    /// A cheap way for one video. `None` if failed links bar every way. Each video sees the costs a little differently,
    /// so that the load spreads over ways that cost about the same, while a viewing keeps to one.
    pub fn path(&self, from: Member, source: Member, video: u32) -> Option<Vec<Hop>> {
        let (row, mut at, mut hops) = (self.to(source), usize::from(from), Vec::new());
        while at != usize::from(source) {
            let onward = self.zone.graph.edges_directed((at as u32).into(), Direction::Outgoing);
            let nearer = onward.filter(|hop| row[hop.target().index()] < row[at] && row[at] < CUT_OFF);
            let through = nearer.map(|hop| (self.costs[hop.id().index()] + row[hop.target().index()], hop));
            let open = through.filter(|&(cost, _)| cost < CUT_OFF);
            let seen = open.map(|(cost, hop)| (cost * jitter(video, from, hop.id().index()), hop));
            let (_, hop) = seen.min_by(|a, b| a.0.total_cmp(&b.0))?;
            hops.push(*hop.weight());
            at = hop.target().index();
        }
        Some(hops)
    }
}

/// A factor from 1 to 1 + [`SPREAD`], which is always the same for one video, first router and hop.
fn jitter(video: u32, from: Member, hop: usize) -> f32 {
    let mixed =
        (u64::from(video) << 32 | u64::from(from) << 24 | hop as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    1.0 + SPREAD * (mixed >> 40) as f32 / (1 << 24) as f32
}
