//! A viewer's choices: Algorithms 1 and 3.

use std::collections::BTreeMap;

use super::{cache::needed, message::Offer};
use crate::model::{Catalog, Device, Level, NodeId, ViewerId};

/// One viewing. The paper's users have one each.
pub struct Viewer {
    pub id: ViewerId,
    pub video: u32,
    /// The segment that it last asked for, and its quality.
    pub segment: u32,
    pub quality: Level,
    /// The qualities that it would consider.
    qualities: std::ops::Range<Level>,
    device: Device,
    /// The last that its router sent.
    pub offers: Vec<Offer>,
    /// Its μ' by quality, at each cache that it has sent a pseudo-request.
    pub bids: BTreeMap<NodeId, Vec<f32>>,
}

impl Viewer {
    /// A version above the one that fills the screen is worth no more, but may be the one at hand.
    pub fn new(catalog: &Catalog, id: ViewerId, device: Device, video: u32, only_native: bool) -> Self {
        let native = device.native_level(catalog);
        let qualities = if only_native { native..native + 1 } else { 0..catalog.levels() };
        Self {
            id,
            video,
            segment: 0,
            quality: 0,
            qualities,
            device,
            offers: Vec::new(),
            bids: BTreeMap::new(),
        }
    }

    /// The source and quality with the most utility net of `cost`, which bars one with `None`. The
    /// null version is worth 0 and loses a tie; among the others the nearest source wins it.
    fn best(
        &self,
        catalog: &Catalog,
        cost: impl Fn(&Offer, Level, f64) -> Option<f64>,
    ) -> Option<(NodeId, Level)> {
        let mut best: Option<(f64, NodeId, Level)> = None;
        let rates = self.qualities.clone().map(|level| (level, catalog.bitrate(level)));
        let versions =
            Vec::from_iter(rates.map(|(level, rate)| (level, rate.mbps(), self.device.utility(rate))));
        for offer in &self.offers {
            for &(level, mbps, utility) in &versions {
                let Some(cost) = cost(offer, level, mbps) else { continue };
                let gain = utility - cost;
                if best.map_or(gain >= 0.0, |(most, ..)| gain > most) {
                    best = Some((gain, NodeId(offer.source), level));
                }
            }
        }
        best.map(|(_, source, level)| (source, level))
    }

    /// The quality to fetch. Until it has heard any prices, the lowest. With a `caution` above 1 the
    /// prices count that many times, and it takes the lowest quality in place of the null version.
    pub fn choose(&self, catalog: &Catalog, caution: f64) -> Option<Level> {
        if self.offers.is_empty() {
            return Some(0);
        }
        let cost = |offer: &Offer, level, mbps: f64| {
            (needed(catalog, level) & !offer.held == 0).then(|| caution * mbps * f64::from(offer.prices.real))
        };
        self.best(catalog, cost).map(|(_, level)| level).or((caution > 1.0).then_some(0))
    }

    /// Where its pseudo-request goes: as above, but any cache will do for its bid. Where caches keep only
    /// what passes, `passed` lists those on its way to the origin, and it asks only for what is stored or could
    /// come to be: in one of those, up to the quality that it fetches or the lowest that is worth anything.
    pub fn choose_pseudo(&self, catalog: &Catalog, passed: Option<&[NodeId]>) -> Option<(NodeId, Level)> {
        let useful = (0..catalog.levels()).find(|&level| self.device.utility(catalog.bitrate(level)) > 0.0);
        let reach = self.quality.max(useful.unwrap_or(0));
        self.best(catalog, |offer, level, mbps| {
            let may_come =
                passed.is_none_or(|passed| level <= reach && passed.contains(&NodeId(offer.source)));
            if !may_come && needed(catalog, level) & !offer.held != 0 {
                return None;
            }
            let bid = self.bids.get(&NodeId(offer.source)).and_then(|bids| bids.get(level as usize));
            Some(mbps * f64::from(offer.prices.pseudo) + f64::from(bid.copied().unwrap_or_default()))
        })
    }
}
