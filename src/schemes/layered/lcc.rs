//! Layer-aware cooperative caching, section 4.2, and its guarantee.

use serde::Deserialize;

use super::{
    knapsack,
    region::{Held, Layers, Region, each},
    waits::Waits,
};
use crate::{
    Error, Result,
    solve::{MultipleChoice, Selection},
};

/// F: the share of each cache for what the region as a whole wants.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub enum Share {
    /// The best of 0, 0.1 and so on to 1.
    #[default]
    Search,
    /// The one with the best guarantee, Eq. 25.
    Theorem,
    Fixed(f64),
}

impl TryFrom<serde_json::Value> for Share {
    type Error = Error;
    fn try_from(value: serde_json::Value) -> Result<Self> {
        match (value.as_str(), value.as_f64()) {
            (Some("search"), _) => Ok(Self::Search),
            (Some("theorem"), _) => Ok(Self::Theorem),
            (_, Some(share)) if (0.0..=1.0).contains(&share) => Ok(Self::Fixed(share)),
            _ => {
                Err(Error::input(format!("found {value}; write a number from 0 to 1, `search` or `theorem`")))
            }
        }
    }
}

pub struct Solution {
    pub held: Held,
    pub share: f64,
    /// The part of the best possible saving that Theorem 3 promises, for the best share that was tried.
    pub ratio: f64,
}

pub fn lcc(region: &Region<'_>, share: Share, epsilon: f64, out_of_time: &dyn Fn() -> bool) -> Solution {
    let theorem = Theorem::new(region);
    let shares = match share {
        Share::Search => (0..=10).map(|tenths| f64::from(tenths) / 10.0).collect(),
        Share::Theorem => vec![theorem.best_share()],
        Share::Fixed(share) => vec![share],
    };
    let pooled = knapsack::offers(&Waits::new(region, &region.empty()), |_| f64::INFINITY);
    let (mut least, mut best) = (f64::INFINITY, Solution { held: region.empty(), share: 0.0, ratio: 0.0 });
    for share in shares {
        let mut held = fill_for_region(region, &pooled, share, epsilon);
        for cache in region.caches() {
            let more = fill_for_node(region, cache, &held[cache], epsilon).names;
            held[cache].iter_mut().zip(more).for_each(|(held, more)| *held |= more);
        }
        best.ratio = best.ratio.max(theorem.ratio(share));
        let delay = region.total_delay(&held);
        if delay < least {
            (least, best.held, best.share) = (delay, held, share);
        }
        if out_of_time() {
            break;
        }
    }
    best
}

/// Stage 2, P_n(A_n): what a node adds to the layers that it has, with no regard to other caches.
pub fn fill_for_node(region: &Region<'_>, node: usize, held: &[Layers], epsilon: f64) -> Selection<Layers> {
    let used: u64 = region.titles.iter().zip(held).map(|(title, &layers)| title.size(layers)).sum();
    let offers = knapsack::offers(&Waits::new(&region.alone(node), &vec![held.to_vec()]), |_| f64::INFINITY);
    offers.solve(region.capacities[node] - used, epsilon)
}

/// Stage 1. A pick goes to the node that asks for it most, of those that are short of their share and have
/// room. One that fits none is shared out by layer, as far as it goes.
fn fill_for_region(region: &Region<'_>, pooled: &MultipleChoice<Layers>, share: f64, epsilon: f64) -> Held {
    let quotas: Vec<f64> = region.capacities.iter().map(|&capacity| share * capacity as f64).collect();
    let picks = pooled.solve(quotas.iter().sum::<f64>() as u64, epsilon).names;
    let asked = |node: usize, title: usize| region.demand(node, title).iter().sum::<f64>();
    let popularity = |title: usize| (region.members().map(|node| asked(node, title)).sum(), title);
    let mut order: Vec<(f64, usize)> =
        (0..picks.len()).filter(|&title| picks[title] != 0).map(popularity).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut held, mut used) = (region.empty(), vec![0; quotas.len()]);
    let mut put = |title: usize, layers: Layers| {
        let size = region.titles[title].size(layers);
        let short = |node: usize| quotas[node] - used[node] as f64;
        let open = region
            .members()
            .filter(|&node| short(node) > 0.0 && size <= region.capacities[node] - used[node]);
        let keener = |&a: &usize, &b: &usize| {
            asked(b, title).total_cmp(&asked(a, title)).then(short(b).total_cmp(&short(a)))
        };
        let node = open.min_by(keener)?;
        held[node][title] |= layers;
        used[node] += size;
        Some(())
    };
    for (_, title) in order {
        put(title, picks[title]).or_else(|| each(picks[title]).try_for_each(|layer| put(title, 1 << layer)));
    }
    held
}

/// The terms of Theorem 3, whose ratio is the lesser of a line that rises with F and one that falls.
struct Theorem {
    /// ρ = F - `pooled_loss`, and ρ' = 1 - F - `local_loss`.
    pooled_loss: f64,
    local_loss: f64,
    /// μ and μ': how alike each node's peers are in the delay that they save, and in their own.
    saving_evenness: f64,
    delay_evenness: f64,
    /// It takes layers that shrink upward, and peers that are faster than the origin.
    applies: bool,
}

impl Theorem {
    fn new(region: &Region<'_>) -> Self {
        let whole = region.titles.iter().map(|title| title.sizes.iter().map(|&size| size as f64).sum());
        let largest = whole.fold(0.0, f64::max);
        let capacities = region.capacities.iter().map(|&capacity| capacity as f64);
        let mut theorem = Self {
            pooled_loss: largest / capacities.clone().sum::<f64>(),
            local_loss: 2.0 * largest / capacities.fold(f64::INFINITY, f64::min),
            saving_evenness: 1.0,
            delay_evenness: 1.0,
            applies: region.titles.iter().all(|title| title.sizes.is_sorted_by(|a, b| a >= b)),
        };
        for node in region.members().filter(|_| region.nodes.len() > 1) {
            let peers = region.members().filter(|&peer| peer != node);
            let delays = peers.map(|peer| 1.0 / region.peer_rates[node][peer]);
            let (least, most) = (delays.clone().fold(f64::INFINITY, f64::min), delays.fold(0.0, f64::max));
            for origin in region.origin_rates[node].iter().map(|rate| 1.0 / rate) {
                if most < origin {
                    theorem.saving_evenness = theorem.saving_evenness.min((origin - most) / (origin - least));
                    theorem.delay_evenness = theorem.delay_evenness.min(least / most);
                } else {
                    theorem.applies = false;
                }
            }
        }
        theorem
    }

    fn ratio(&self, share: f64) -> f64 {
        let rising = (share - self.pooled_loss) * self.saving_evenness;
        let falling = (1.0 - share - self.local_loss) * self.delay_evenness;
        if self.applies { rising.min(falling).max(0.0) } else { 0.0 }
    }

    /// Where the two lines cross.
    fn best_share(&self) -> f64 {
        let crossing = (self.delay_evenness * (1.0 - self.local_loss)
            + self.saving_evenness * self.pooled_loss)
            / (self.saving_evenness + self.delay_evenness);
        if crossing > 0.0 { crossing.min(1.0) } else { 0.0 }
    }
}
