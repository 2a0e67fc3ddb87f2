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
/// The seconds over which a load is averaged, once the network is old enough.
const MEMORY: f32 = 200.0;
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
    pub told: Price,
}

impl PriceMeter {
    pub fn new(hop: Hop, number: u16) -> Self {
        Self { hop, number, bits: 0.0, seconds: 0.0, told: 0 }
    }

    pub fn add(&mut self, size: Bytes) {
        self.bits += size.bits() as f32;
    }

    /// The price after so many more seconds. It is the rate that a viewer wants, over the link's spare rate.
    pub fn read(&mut self, site: &Site<'_, '_>, elapsed: f32) -> Price {
        self.seconds += elapsed;
        let rate = site.rate(self.hop).0 as f32;
        let load = (self.bits / (rate * self.seconds.max(1e-3))).min(MOST_LOAD);
        let memory = MEMORY.min(site.now() as f32 / 2.0 + 1.0);
        let kept = (-elapsed / memory).exp();
        (self.bits, self.seconds) = (self.bits * kept, self.seconds * kept);
        let wanted = site.format().map_or(rate / 10.0, |format| format.top_bitrate.0 as f32);
        let price = LEAST + if site.uses(Piece::Prices) { wanted / (rate * (1.0 - load)) } else { 1.0 };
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

    /// `None` if failed links bar every way.
    pub fn path(&self, from: Member, source: Member) -> Option<Vec<Hop>> {
        let (row, mut at, mut hops) = (self.to(source), usize::from(from), Vec::new());
        while at != usize::from(source) {
            let onward = self.zone.graph.edges_directed((at as u32).into(), Direction::Outgoing);
            let nearer = onward.filter(|hop| row[hop.target().index()] < row[at] && row[at] < CUT_OFF);
            let through = nearer.map(|hop| (self.costs[hop.id().index()] + row[hop.target().index()], hop));
            let (_, hop) = through.min_by(|a, b| a.0.total_cmp(&b.0))?;
            hops.push(*hop.weight());
            at = hop.target().index();
        }
        Some(hops)
    }
}
