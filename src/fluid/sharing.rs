//! Max-min fair sharing of links among flows, and when each flow ends.
//!
//! A change reaches only the flows that are tied to it through links that can fill up, so only
//! those get new rates.

use std::{cmp::Reverse, collections::BinaryHeap};

use fixedbitset::FixedBitSet;
use slab::Slab;
use smallvec::SmallVec;

use crate::model::Timers;

/// When a change reaches more flows than this, the next one waits for the batching interval.
const LARGE: usize = 200;

/// Most paths are short, and are then kept beside their flow.
pub type Links = SmallVec<[u32; 6]>;

struct Flow<T> {
    tag: T,
    links: Links,
    /// The rate of its slowest link.
    limit: f64,
    rate: f64,
    /// When it ends at that rate. Until it has a rate: its bits.
    end: f64,
    /// When it is next looked at, which is no later than its end.
    look_at: f64,
}

impl<T> Flow<T> {
    fn bits_left(&self, now: f64) -> f64 {
        if self.rate > 0.0 { (self.rate * (self.end - now)).max(0.0) } else { self.end }
    }
}

#[derive(Clone, Default)]
struct Link {
    capacity: f64,
    flows: Vec<u32>,
    /// The sum of its flows' limits. While that fits, the link holds nobody back.
    most_load: f64,
    round: u64,
    spare: f64,
    open: usize,
}

impl Link {
    /// Starts a round with no flow fixed, and returns the fair share.
    fn enter(&mut self, round: u64) -> f64 {
        (self.round, self.spare, self.open) = (round, self.capacity, self.flows.len());
        self.spare / self.open as f64
    }
}

pub struct Sharing<T> {
    flows: Slab<Flow<T>>,
    links: Vec<Link>,
    /// By link. Apart from the links, so that the many that cannot fill are never touched.
    can_fill: FixedBitSet,
    /// By flow: whether it has been reached in this round, and still waits for its rate.
    unfixed: FixedBitSet,
    looks: Timers<usize>,
    round: u64,
    changed_links: Vec<u32>,
    changed_flows: Vec<u32>,
    batching: f64,
    not_before: f64,
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    /// The flows that this round reaches, each with its limit.
    reached: Vec<(f64, u32)>,
}

impl<T: Copy> Sharing<T> {
    /// In a large, tightly tied network, rates are worked out at most once in `batching` seconds.
    pub fn new(capacities: impl Iterator<Item = f64>, batching: f64) -> Self {
        let links: Vec<Link> = capacities.map(|capacity| Link { capacity, ..Link::default() }).collect();
        Self {
            flows: Slab::new(),
            can_fill: FixedBitSet::with_capacity(links.len()),
            links,
            unfixed: FixedBitSet::new(),
            looks: Timers::default(),
            round: 0,
            changed_links: Vec::new(),
            changed_flows: Vec::new(),
            batching,
            not_before: 0.0,
            queue: BinaryHeap::new(),
            reached: Vec::new(),
        }
    }

    pub fn add(&mut self, tag: T, links: Links, bits: f64) -> usize {
        let limit = self.limit(&links);
        let key = self.flows.vacant_key();
        for &link in &links {
            self.links[link as usize].flows.push(key as u32);
            self.add_load(link, limit);
        }
        self.changed_flows.push(key as u32);
        self.unfixed.grow(key + 1);
        self.flows.insert(Flow { tag, links, limit, rate: 0.0, end: bits, look_at: f64::INFINITY })
    }

    fn limit(&self, links: &[u32]) -> f64 {
        links.iter().map(|&link| self.links[link as usize].capacity).fold(f64::INFINITY, f64::min)
    }

    fn add_load(&mut self, index: u32, load: f64) {
        let link = &mut self.links[index as usize];
        link.most_load = if link.flows.is_empty() { 0.0 } else { link.most_load + load };
        self.can_fill.set(index as usize, link.flows.len() > 1 && link.most_load > link.capacity);
    }

    /// Returns the bits that it had to go.
    pub fn remove(&mut self, now: f64, key: usize) -> f64 {
        let flow = self.flows.remove(key);
        for &index in &flow.links {
            if self.can_fill[index as usize] {
                self.changed_links.push(index);
            }
            let flows = &mut self.links[index as usize].flows;
            if let Some(place) = flows.iter().position(|&other| other as usize == key) {
                flows.swap_remove(place);
            }
            self.add_load(index, -flow.limit);
        }
        flow.bits_left(now)
    }

    pub fn bits_left(&self, now: f64, key: usize) -> f64 {
        self.flows[key].bits_left(now)
    }

    pub fn is_busy(&self, index: usize) -> bool {
        !self.links[index].flows.is_empty()
    }

    /// A capacity of 0 holds the link's flows where they are.
    pub fn set_capacity(&mut self, index: usize, capacity: f64) {
        self.links[index].capacity = capacity;
        let alone = self.links[index].flows.len() == 1;
        for place in 0..self.links[index].flows.len() {
            let key = self.links[index].flows[place];
            let links = self.flows[key as usize].links.clone();
            let limit = self.limit(&links);
            let before = std::mem::replace(&mut self.flows[key as usize].limit, limit);
            // A flow that another link holds back, before and after, changes nothing for anyone.
            let matters = self.flows[key as usize].rate >= before.min(limit) * (1.0 - 1e-9);
            for link in links {
                let could_fill = self.can_fill[link as usize];
                self.add_load(link, limit - before);
                if !alone || (matters && could_fill) {
                    self.changed_links.push(link);
                }
            }
            if matters {
                self.changed_flows.push(key);
            }
        }
    }

    /// When [`Self::pop_finished`] and [`Self::update`] must be called at the latest.
    pub fn next_event(&self) -> f64 {
        let waiting = !self.changed_flows.is_empty() || !self.changed_links.is_empty();
        self.looks.next().min(if waiting { self.not_before } else { f64::INFINITY })
    }

    pub fn pop_finished(&mut self, now: f64) -> Option<T> {
        while let Some(key) = self.looks.pop_due(now) {
            let Some(flow) = self.flows.get_mut(key).filter(|flow| flow.look_at <= now) else { continue };
            if flow.end <= now {
                let tag = flow.tag;
                self.remove(now, key);
                return Some(tag);
            }
            flow.look_at = flow.end;
            self.looks.add(flow.end, key);
        }
        None
    }

    /// Gives new rates to the flows that the changes so far reach.
    pub fn update(&mut self, now: f64) {
        if now < self.not_before || (self.changed_flows.is_empty() && self.changed_links.is_empty()) {
            return;
        }
        self.round += 1;
        self.reached.clear();
        self.gather_changes();
        // A search from so many would find most of the others, and costs more than taking them all in turn.
        if self.changed_flows.len() > LARGE.max(self.flows.len() / 8) {
            self.reach_all();
        } else {
            self.reach_tied();
        }
        if self.reached.len() > 5 * LARGE {
            self.reached.sort_unstable_by_key(|&(limit, _)| limit.to_bits());
        } else {
            self.reached.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        self.fill(now);
        self.not_before = if self.reached.len() > LARGE { now + self.batching } else { now };
    }

    /// Adds the flows of the changed links to the changed flows, each once.
    fn gather_changes(&mut self) {
        let Self { flows, links, unfixed, changed_flows, changed_links, .. } = self;
        changed_links.sort_unstable();
        changed_links.dedup();
        changed_flows.retain(|&key| flows.contains(key as usize));
        changed_flows.extend(changed_links.drain(..).flat_map(|link| &links[link as usize].flows));
        changed_flows.retain(|&key| !unfixed.put(key as usize));
    }

    fn reach_all(&mut self) {
        self.changed_flows.clear();
        for (key, flow) in &self.flows {
            self.unfixed.insert(key);
            self.reached.push((flow.limit, key as u32));
        }
        for index in self.can_fill.ones() {
            self.queue.push(Reverse((self.links[index].enter(self.round).to_bits(), index as u32)));
        }
    }

    /// Finds the flows that are tied to the changed ones, and queues the links that tie them.
    fn reach_tied(&mut self) {
        let Self { flows, links, unfixed, reached, changed_flows, .. } = self;
        while let Some(key) = changed_flows.pop() {
            let flow = &flows[key as usize];
            reached.push((flow.limit, key));
            for &index in flow.links.iter().filter(|&&index| self.can_fill[index as usize]) {
                let link = &mut links[index as usize];
                if link.round != self.round {
                    self.queue.push(Reverse((link.enter(self.round).to_bits(), index)));
                    changed_flows.extend(link.flows.iter().filter(|&&other| !unfixed.put(other as usize)));
                }
            }
        }
    }

    /// Progressive filling: all rates rise together, and each stops at its limit or at a full link.
    /// A link's fair share only grows as flows are fixed, so its place in the queue is mended lazily.
    fn fill(&mut self, now: f64) {
        for place in 0..self.reached.len() {
            let (limit, key) = self.reached[place];
            while self.unfixed[key as usize] {
                let Some(&Reverse((queued, index))) =
                    self.queue.peek().filter(|top| top.0.0 < limit.to_bits())
                else {
                    self.fix(now, key, limit);
                    break;
                };
                self.queue.pop();
                let link = &self.links[index as usize];
                let share = link.spare / link.open as f64;
                if link.open > 0 && share.to_bits() > queued {
                    self.queue.push(Reverse((share.to_bits(), index)));
                } else if link.open > 0 {
                    for position in 0..link.flows.len() {
                        self.fix(now, self.links[index as usize].flows[position], share);
                    }
                }
            }
        }
        self.queue.clear();
    }

    fn fix(&mut self, now: f64, key: u32, rate: f64) {
        let key = key as usize;
        if !self.unfixed[key] {
            return;
        }
        self.unfixed.remove(key);
        let flow = &mut self.flows[key];
        for &index in flow.links.iter().filter(|&&index| self.can_fill[index as usize]) {
            let link = &mut self.links[index as usize];
            link.spare = (link.spare - rate).max(0.0);
            link.open -= 1;
        }
        if rate == 0.0 {
            (flow.end, flow.rate, flow.look_at) = (flow.bits_left(now), 0.0, f64::INFINITY);
        } else if (rate - flow.rate).abs() > 1e-12 * rate {
            let left = flow.bits_left(now) / rate;
            (flow.rate, flow.end) = (rate, now + left);
            if flow.end < flow.look_at {
                // A rate that has changed will change again. An early look covers many small changes.
                flow.look_at = if flow.look_at.is_finite() { now + 0.75 * left } else { flow.end };
                self.looks.add(flow.look_at, key);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::random;

    #[test]
    fn what_one_flow_cannot_use_goes_to_the_others() {
        let mut sharing = Sharing::new([10.0, 2.0].into_iter(), 0.0);
        let keys = [vec![0, 1], vec![0], vec![0]].map(|links| sharing.add((), links.into(), 100.0));
        sharing.update(0.0);
        assert_eq!(keys.map(|key| sharing.flows[key].rate), [2.0, 4.0, 4.0]);
    }

    #[test]
    fn every_flow_has_a_bottleneck_after_any_changes() {
        change_at_random(8, 3000, 1);
    }

    #[test]
    fn so_it_has_when_many_change_at_once() {
        change_at_random(2 * LARGE, 40, 100);
    }

    /// Rates are max-min fair exactly when they fit and each flow is the fastest on some full link.
    fn change_at_random(usual_flows: usize, updates: usize, changes_in_each: usize) {
        let mut stream = random::stream(1, "test", 0);
        let mut sharing = Sharing::new((1..=12).map(|link| f64::from(link * link)), 0.0);
        for _ in 0..updates {
            for _ in 0..changes_in_each {
                let keys: Vec<usize> = sharing.flows.iter().map(|(key, _)| key).collect();
                if stream.random_range(0..4) == 0 {
                    let capacity = stream.random_range(-20.0..150.0f64).max(0.0);
                    sharing.set_capacity(stream.random_range(0..12), capacity);
                } else if stream.random_range(0..2 * usual_flows) < keys.len() {
                    sharing.remove(0.0, keys[stream.random_range(0..keys.len())]);
                } else {
                    let length = stream.random_range(1..4);
                    let links = rand::seq::index::sample(&mut stream, 12, length);
                    sharing.add((), links.iter().map(|link| link as u32).collect(), 1e9);
                }
            }
            sharing.update(0.0);
            let rates =
                |link: usize| sharing.links[link].flows.iter().map(|&key| sharing.flows[key as usize].rate);
            let spare = |link: usize| sharing.links[link].capacity - rates(link).sum::<f64>();
            assert!((0..12).all(|link| spare(link) > -1e-6));
            for (_, flow) in &sharing.flows {
                let holds_back =
                    |link: usize| spare(link) < 1e-6 && rates(link).all(|rate| rate < flow.rate + 1e-6);
                assert!(flow.links.iter().map(|&link| link as usize).any(holds_back));
            }
        }
    }
}
