//! Max-min fair sharing of links among flows, and when each flow ends.
//!
//! A change reaches only the flows that are tied to it through links that can fill up, so only
//! those get new rates.

use std::{cmp::Reverse, collections::BinaryHeap};

use slab::Slab;

use crate::engine::Timers;

/// When a change reaches more flows than this, the next one waits for the batching interval.
const LARGE: usize = 200;

struct Flow<T> {
    tag: T,
    links: Vec<usize>,
    /// The rate of its slowest link.
    limit: f64,
    rate: f64,
    /// Bits to go at the time `since`.
    left: f64,
    since: f64,
    /// Tells its current end in the queue from outdated ones.
    stamp: u64,
    round: u64,
    fixed: bool,
}

#[derive(Clone, Default)]
struct Link {
    capacity: f64,
    flows: Vec<usize>,
    /// The sum of its flows' limits. While that fits, the link holds nobody back.
    most_load: f64,
    round: u64,
    spare: f64,
    open: usize,
}

impl Link {
    fn can_fill(&self) -> bool {
        self.flows.len() > 1 && self.most_load > self.capacity
    }
}

pub struct Sharing<T> {
    flows: Slab<Flow<T>>,
    links: Vec<Link>,
    ends: Timers<(usize, u64)>,
    stamps: u64,
    round: u64,
    changed_links: Vec<usize>,
    changed_flows: Vec<usize>,
    batching: f64,
    not_before: f64,
    queue: BinaryHeap<Reverse<(u64, usize)>>,
}

impl<T: Copy> Sharing<T> {
    /// In a large, tightly tied network, rates are worked out at most once in `batching` seconds.
    pub fn new(capacities: impl Iterator<Item = f64>, batching: f64) -> Self {
        Self {
            flows: Slab::new(),
            links: capacities.map(|capacity| Link { capacity, ..Link::default() }).collect(),
            ends: Timers::default(),
            stamps: 0,
            round: 0,
            changed_links: Vec::new(),
            changed_flows: Vec::new(),
            batching,
            not_before: 0.0,
            queue: BinaryHeap::new(),
        }
    }

    pub fn add(&mut self, now: f64, tag: T, links: Vec<usize>, bits: f64) -> usize {
        let limit = self.limit(&links);
        let key = self.flows.vacant_key();
        for &link in &links {
            self.links[link].flows.push(key);
            self.links[link].most_load += limit;
        }
        self.changed_flows.push(key);
        self.flows.insert(Flow {
            tag,
            links,
            limit,
            rate: 0.0,
            left: bits,
            since: now,
            stamp: 0,
            round: 0,
            fixed: false,
        })
    }

    fn limit(&self, links: &[usize]) -> f64 {
        links.iter().map(|&link| self.links[link].capacity).fold(f64::INFINITY, f64::min)
    }

    /// Returns the bits that it had to go.
    pub fn remove(&mut self, now: f64, key: usize) -> f64 {
        let flow = self.flows.remove(key);
        for &index in &flow.links {
            let link = &mut self.links[index];
            if link.can_fill() {
                self.changed_links.push(index);
            }
            if let Some(place) = link.flows.iter().position(|&other| other == key) {
                link.flows.swap_remove(place);
            }
            link.most_load = if link.flows.is_empty() { 0.0 } else { link.most_load - flow.limit };
        }
        (flow.left - flow.rate * (now - flow.since)).max(0.0)
    }

    pub fn set_capacity(&mut self, index: usize, capacity: f64) {
        self.links[index].capacity = capacity;
        for key in self.links[index].flows.clone() {
            let limit = self.limit(&self.flows[key].links);
            let flow = &mut self.flows[key];
            flow.links.iter().for_each(|&link| self.links[link].most_load += limit - flow.limit);
            self.changed_links.extend(&flow.links);
            flow.limit = limit;
        }
    }

    /// When [`Self::pop_finished`] and [`Self::update`] must be called at the latest.
    pub fn next_event(&self) -> f64 {
        let waiting = !self.changed_flows.is_empty() || !self.changed_links.is_empty();
        self.ends.next().min(if waiting { self.not_before } else { f64::INFINITY })
    }

    pub fn pop_finished(&mut self, now: f64) -> Option<T> {
        while let Some((key, stamp)) = self.ends.pop_due(now) {
            if let Some(tag) = self.flows.get(key).filter(|flow| flow.stamp == stamp).map(|flow| flow.tag) {
                self.remove(now, key);
                return Some(tag);
            }
        }
        None
    }

    /// Gives new rates to the flows that the changes so far reach.
    pub fn update(&mut self, now: f64) {
        if now < self.not_before || (self.changed_flows.is_empty() && self.changed_links.is_empty()) {
            return;
        }
        let reached = self.reached_flows();
        self.fill(now, &reached);
        self.not_before = if reached.len() > LARGE { now + self.batching } else { now };
        self.changed_flows = reached;
        self.changed_flows.clear();
    }

    /// Also readies, for [`Self::fill`], the links that tie them together.
    fn reached_flows(&mut self) -> Vec<usize> {
        self.round += 1;
        self.changed_links.sort_unstable();
        self.changed_links.dedup();
        let mut reached = std::mem::take(&mut self.changed_flows);
        reached.extend(self.changed_links.drain(..).flat_map(|link| &self.links[link].flows));
        let round = self.round;
        let first_visit = |flows: &mut Slab<Flow<T>>, key: usize| {
            flows.get_mut(key).is_some_and(|flow| std::mem::replace(&mut flow.round, round) != round)
        };
        reached.retain(|&key| first_visit(&mut self.flows, key));
        let mut next = 0;
        while let Some(&key) = reached.get(next) {
            next += 1;
            self.flows[key].fixed = false;
            for position in 0..self.flows[key].links.len() {
                let index = self.flows[key].links[position];
                let link = &mut self.links[index];
                if link.round != round && link.can_fill() {
                    (link.round, link.spare, link.open) = (round, link.capacity, link.flows.len());
                    self.queue.push(Reverse(((link.spare / link.open as f64).to_bits(), index)));
                    reached.extend(link.flows.iter().filter(|&&other| first_visit(&mut self.flows, other)));
                }
            }
        }
        reached.sort_by(|&a, &b| self.flows[a].limit.total_cmp(&self.flows[b].limit));
        reached
    }

    /// Progressive filling: all rates rise together, and each stops at its limit or at a full link.
    /// A link's fair share only grows as flows are fixed, so its place in the queue is mended lazily.
    fn fill(&mut self, now: f64, by_limit: &[usize]) {
        for &key in by_limit {
            while !self.flows[key].fixed {
                let limit = self.flows[key].limit;
                let Some(&Reverse((queued, index))) =
                    self.queue.peek().filter(|top| top.0.0 < limit.to_bits())
                else {
                    self.fix(now, key, limit);
                    break;
                };
                self.queue.pop();
                let link = &self.links[index];
                let share = link.spare / link.open as f64;
                if link.open > 0 && share.to_bits() > queued {
                    self.queue.push(Reverse((share.to_bits(), index)));
                } else if link.open > 0 {
                    (0..link.flows.len())
                        .for_each(|position| self.fix(now, self.links[index].flows[position], share));
                }
            }
        }
        self.queue.clear();
    }

    fn fix(&mut self, now: f64, key: usize, rate: f64) {
        let flow = &mut self.flows[key];
        if std::mem::replace(&mut flow.fixed, true) {
            return;
        }
        for &index in &flow.links {
            let link = &mut self.links[index];
            if link.round == self.round {
                link.spare = (link.spare - rate).max(0.0);
                link.open -= 1;
            }
        }
        if (rate - flow.rate).abs() > 1e-12 * rate {
            flow.left = (flow.left - flow.rate * (now - flow.since)).max(0.0);
            self.stamps += 1;
            (flow.rate, flow.since, flow.stamp) = (rate, now, self.stamps);
            self.ends.add(now + flow.left / rate, (key, flow.stamp));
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
        let keys = [vec![0, 1], vec![0], vec![0]].map(|links| sharing.add(0.0, (), links, 100.0));
        sharing.update(0.0);
        assert_eq!(keys.map(|key| sharing.flows[key].rate), [2.0, 4.0, 4.0]);
    }

    /// Rates are max-min fair exactly when they fit and each flow is the fastest on some full link.
    #[test]
    fn every_flow_has_a_bottleneck_after_any_changes() {
        let mut stream = random::stream(1, "test", 0);
        let mut sharing = Sharing::new((1..=12).map(|link| f64::from(link * link)), 0.0);
        for _ in 0..3000 {
            let keys: Vec<usize> = sharing.flows.iter().map(|(key, _)| key).collect();
            if stream.random_range(0..20) == 0 {
                sharing.set_capacity(stream.random_range(0..12), stream.random_range(1.0..150.0));
            } else if stream.random_range(0..16) < keys.len() {
                sharing.remove(0.0, keys[stream.random_range(0..keys.len())]);
            } else {
                let length = stream.random_range(1..4);
                sharing.add(0.0, (), rand::seq::index::sample(&mut stream, 12, length).into_vec(), 1e9);
            }
            sharing.update(0.0);
            let rates = |link: usize| sharing.links[link].flows.iter().map(|&key| sharing.flows[key].rate);
            let spare = |link: usize| sharing.links[link].capacity - rates(link).sum::<f64>();
            assert!((0..12).all(|link| spare(link) > -1e-6));
            for (_, flow) in &sharing.flows {
                let holds_back =
                    |&link: &usize| spare(link) < 1e-6 && rates(link).all(|rate| rate < flow.rate + 1e-6);
                assert!(flow.links.iter().any(holds_back));
            }
        }
    }
}
