//! A viewer's choices: Algorithms 1 and 3.

use super::{
    cache::needed,
    message::{Levels, Offer},
};
use crate::model::{Catalog, Device, Level, NodeId, ViewerId};

/// One viewing. The paper's users have one each.
pub struct Viewer {
    pub id: ViewerId,
    pub video: u32,
    /// The segment that it last asked for, and its quality.
    pub segment: u32,
    pub quality: Level,
    /// The qualities that it would consider.
    versions: Vec<Version>,
    /// The lowest quality that is worth anything.
    useful: Level,
    /// The last that its router sent.
    pub offers: Vec<Offer>,
    /// Offers whose message is worked out in place of being sent, and when they arrive.
    pub coming: Option<(f64, Vec<Offer>)>,
    /// The caches that it has sent a pseudo-request, in ascending order.
    pub caches: Vec<NodeId>,
    /// By node and then by quality, its μ' there.
    bids: Vec<f32>,
    levels: usize,
}

struct Version {
    quality: Level,
    needs: Levels,
    mbps: f64,
    utility: f64,
}

impl Viewer {
    /// A version above the one that fills the screen is worth no more, but may be the one at hand.
    pub fn new(catalog: &Catalog, id: ViewerId, device: Device, video: u32, only_native: bool) -> Self {
        let native = device.native_level(catalog);
        let qualities = if only_native { native..native + 1 } else { 0..catalog.levels() };
        let utility = |quality| device.utility(catalog.bitrate(quality));
        let version = |quality| Version {
            quality,
            needs: needed(catalog, quality),
            mbps: catalog.bitrate(quality).mbps(),
            utility: utility(quality),
        };
        Self {
            id,
            video,
            segment: 0,
            quality: 0,
            versions: qualities.map(version).collect(),
            useful: (0..catalog.levels()).find(|&quality| utility(quality) > 0.0).unwrap_or(0),
            offers: Vec::new(),
            coming: None,
            caches: Vec::new(),
            bids: Vec::new(),
            levels: catalog.levels() as usize,
        }
    }

    /// Takes the offers that have arrived before this time.
    pub fn receive(&mut self, now: f64) {
        if let Some((_, offers)) = self.coming.take_if(|(arrival, _)| *arrival < now) {
            self.offers = offers;
        }
    }

    pub fn on_pseudo_request(&mut self, cache: NodeId) {
        if let Err(place) = self.caches.binary_search(&cache) {
            self.caches.insert(place, cache);
        }
    }

    pub fn on_bids(&mut self, cache: NodeId, bids: impl Iterator<Item = f32>) {
        let first = cache.index() * self.levels;
        if self.bids.len() <= first {
            self.bids.resize(first + self.levels, 0.0);
        }
        self.bids[first..][..self.levels].iter_mut().zip(bids).for_each(|(own, bid)| *own = bid);
    }

    /// The source and quality with the most utility net of `cost`, which bars one with `None`. The
    /// null version is worth 0 and loses a tie; among the others the nearest source wins it.
    fn best(&self, cost: impl Fn(&Offer, &Version) -> Option<f64>) -> Option<(NodeId, Level)> {
        let (mut best, mut most) = (None, 0f64.next_down());
        for offer in &self.offers {
            for version in &self.versions {
                let Some(cost) = cost(offer, version) else { continue };
                if version.utility - cost > most {
                    (best, most) = (Some((NodeId(offer.source), version.quality)), version.utility - cost);
                }
            }
        }
        best
    }

    /// The quality to fetch. Until it has heard any prices, the lowest. With a `caution` above 1 the
    /// prices count that many times, and it takes the lowest quality in place of the null version.
    pub fn choose(&self, caution: f64) -> Option<Level> {
        if self.offers.is_empty() {
            return Some(0);
        }
        let cost = |offer: &Offer, version: &Version| {
            (version.needs & !offer.held == 0).then(|| caution * version.mbps * f64::from(offer.prices.real))
        };
        self.best(cost).map(|(_, level)| level).or((caution > 1.0).then_some(0))
    }

    /// Where its pseudo-request goes: as above, but any cache will do for its bid. Where caches keep only
    /// what passes, `passed` lists those on its way to the origin, and it asks only for what is stored or could
    /// come to be: in one of those, up to the quality that it fetches or the lowest that is worth anything.
    pub fn choose_pseudo(&self, passed: Option<&[NodeId]>) -> Option<(NodeId, Level)> {
        let reach = self.quality.max(self.useful);
        self.best(|offer, version| {
            let may_come = passed
                .is_none_or(|passed| version.quality <= reach && passed.contains(&NodeId(offer.source)));
            if !may_come && version.needs & !offer.held != 0 {
                return None;
            }
            let bid = self.bids.get(offer.source as usize * self.levels + version.quality as usize);
            Some(version.mbps * f64::from(offer.prices.pseudo) + f64::from(bid.copied().unwrap_or_default()))
        })
    }
}
