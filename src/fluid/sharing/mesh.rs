//! Which flows cross which links.

use fixedbitset::FixedBitSet;
use slab::Slab;
use smallvec::SmallVec;

use crate::model::TransferId;

/// Most paths are short, and are then kept beside their flow.
pub type Links = SmallVec<[u32; 6]>;

pub struct Flow {
    pub transfer: TransferId,
    pub links: Links,
    /// The rate of its slowest link.
    pub limit: f64,
}

pub struct Link {
    pub capacity: f64,
    pub flows: SmallVec<[u32; 4]>,
    /// The sum of its flows' limits. While that fits, the link holds nobody back.
    pub most_load: f64,
}

pub struct Mesh {
    pub flows: Slab<Flow>,
    pub links: Vec<Link>,
    /// By link. Apart from the links, so that the many that cannot fill are never touched.
    pub can_fill: FixedBitSet,
}

/// A full link has thousands of flows, and a whole block of them is compared at once.
fn place_of(key: u32, flows: &[u32]) -> Option<usize> {
    const BLOCK: usize = 32;
    let has_it = |block: &[u32]| block.iter().fold(false, |found, &other| found | (other == key));
    let start = BLOCK * flows.chunks_exact(BLOCK).take_while(|block| !has_it(block)).count();
    Some(start + flows[start..].iter().position(|&other| other == key)?)
}

impl Mesh {
    pub fn new(capacities: impl Iterator<Item = f64>) -> Self {
        let link = |capacity| Link { capacity, flows: SmallVec::new(), most_load: 0.0 };
        let links: Vec<Link> = capacities.map(link).collect();
        Self { flows: Slab::new(), can_fill: FixedBitSet::with_capacity(links.len()), links }
    }

    pub fn add(&mut self, transfer: TransferId, links: Links) -> usize {
        let (key, limit) = (self.flows.vacant_key(), self.limit(&links));
        for &link in &links {
            self.links[link as usize].flows.push(key as u32);
            self.add_load(link, limit);
        }
        self.flows.insert(Flow { transfer, links, limit })
    }

    pub fn remove(&mut self, key: usize) {
        let flow = self.flows.remove(key);
        for &index in &flow.links {
            let flows = &mut self.links[index as usize].flows;
            if let Some(place) = place_of(key as u32, flows) {
                flows.swap_remove(place);
            }
            self.add_load(index, -flow.limit);
        }
    }

    pub fn limit(&self, links: &[u32]) -> f64 {
        links.iter().map(|&link| self.links[link as usize].capacity).fold(f64::INFINITY, f64::min)
    }

    pub fn set_limit(&mut self, key: usize, limit: f64) {
        let before = std::mem::replace(&mut self.flows[key].limit, limit);
        self.flows[key].links.clone().into_iter().for_each(|link| self.add_load(link, limit - before));
    }

    /// Those of a flow's links that can fill.
    pub fn ties(&self, key: usize) -> impl Iterator<Item = u32> {
        self.flows[key].links.iter().copied().filter(|&index| self.can_fill[index as usize])
    }

    fn add_load(&mut self, index: u32, load: f64) {
        let link = &mut self.links[index as usize];
        link.most_load = if link.flows.is_empty() { 0.0 } else { link.most_load + load };
        self.can_fill.set(index as usize, link.flows.len() > 1 && link.most_load > link.capacity);
    }
}
