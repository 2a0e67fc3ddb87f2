//! Rates by progressive filling, flow by flow.
//!
//! A change reaches only the flows that are tied to it through links that can fill up, so only
//! those get new rates.

use std::{cmp::Reverse, collections::BinaryHeap};

use fixedbitset::FixedBitSet;

use super::{Rates, mesh::Mesh};
use crate::model::Timers;

#[derive(Clone, Copy)]
struct Pace {
    rate: f64,
    /// When the flow ends at that rate. Until it has a rate: its bits.
    end: f64,
    /// When it is next looked at, which is no later than its end.
    look_at: f64,
}

const GONE: Pace = Pace { rate: 0.0, end: 0.0, look_at: f64::INFINITY };

impl Pace {
    fn bits_left(&self, now: f64) -> f64 {
        if self.rate > 0.0 { (self.rate * (self.end - now)).max(0.0) } else { self.end }
    }
}

/// What a link has left in a round, and for how many flows.
#[derive(Clone, Default)]
struct Room {
    round: u64,
    spare: f64,
    open: usize,
}

#[derive(Default)]
pub struct Filling {
    /// By flow.
    paces: Vec<Pace>,
    /// By link, up to the last that could ever fill.
    rooms: Vec<Room>,
    /// By flow: whether it has been reached in this round, and still waits for its rate.
    unfixed: FixedBitSet,
    looks: Timers<usize>,
    round: u64,
    changed_links: Vec<u32>,
    changed_flows: Vec<u32>,
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    /// The flows that this round reaches, each with its limit.
    reached: Vec<(f64, u32)>,
}

impl Rates for Filling {
    fn add(&mut self, _: &Mesh, key: usize, bits: f64) {
        self.changed_flows.push(key as u32);
        self.unfixed.grow(key + 1);
        self.paces.resize(self.paces.len().max(key + 1), GONE);
        self.paces[key] = Pace { end: bits, ..GONE };
    }

    fn remove(&mut self, mesh: &Mesh, _: f64, key: usize) {
        self.changed_links.extend(mesh.ties(key));
        self.paces[key] = GONE;
    }

    fn bits_left(&self, now: f64, key: usize) -> f64 {
        self.paces[key].bits_left(now)
    }

    fn on_capacity(&mut self, mesh: &mut Mesh, _: f64, index: usize) {
        let alone = mesh.links[index].flows.len() == 1;
        for key in mesh.links[index].flows.clone() {
            let flow = &mesh.flows[key as usize];
            let limit = mesh.limit(&flow.links);
            // A flow that another link holds back, before and after, changes nothing for anyone.
            let matters = self.paces[key as usize].rate >= flow.limit.min(limit) * (1.0 - 1e-9);
            let changed = |&&link: &&u32| !alone || (matters && mesh.can_fill[link as usize]);
            self.changed_links.extend(flow.links.iter().filter(changed));
            self.changed_flows.extend(matters.then_some(key));
            mesh.set_limit(key as usize, limit);
        }
    }

    fn has_changes(&self) -> bool {
        !self.changed_flows.is_empty() || !self.changed_links.is_empty()
    }

    fn update(&mut self, mesh: &Mesh, now: f64) -> usize {
        self.round += 1;
        self.reached.clear();
        self.gather_changes(mesh);
        self.reach_tied(mesh);
        self.reached.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.fill(mesh, now);
        self.reached.len()
    }

    fn next_look(&self) -> f64 {
        self.looks.next()
    }

    fn finished(&mut self, now: f64) -> Option<usize> {
        while let Some(key) = self.looks.pop_due(now) {
            let pace = &mut self.paces[key];
            if pace.look_at <= now {
                if pace.end <= now {
                    return Some(key);
                }
                pace.look_at = pace.end;
                self.looks.add(pace.end, key);
            }
        }
        None
    }
}

impl Filling {
    /// Adds the flows of the changed links to the changed flows, each once.
    fn gather_changes(&mut self, Mesh { flows, links, .. }: &Mesh) {
        let Self { unfixed, changed_flows, changed_links, .. } = self;
        changed_links.sort_unstable();
        changed_links.dedup();
        changed_flows.retain(|&key| flows.contains(key as usize));
        changed_flows.extend(changed_links.drain(..).flat_map(|link| &links[link as usize].flows));
        changed_flows.retain(|&key| !unfixed.put(key as usize));
    }

    /// Finds the flows that are tied to the changed ones, and queues the links that tie them.
    fn reach_tied(&mut self, mesh: &Mesh) {
        let Self { rooms, unfixed, reached, changed_flows, .. } = self;
        while let Some(key) = changed_flows.pop() {
            reached.push((mesh.flows[key as usize].limit, key));
            for index in mesh.ties(key as usize) {
                rooms.resize(rooms.len().max(index as usize + 1), Room::default());
                let (link, room) = (&mesh.links[index as usize], &mut rooms[index as usize]);
                if room.round != self.round {
                    *room = Room { round: self.round, spare: link.capacity, open: link.flows.len() };
                    self.queue.push(Reverse(((room.spare / room.open as f64).to_bits(), index)));
                    changed_flows.extend(link.flows.iter().filter(|&&other| !unfixed.put(other as usize)));
                }
            }
        }
    }

    /// All rates rise together, and each stops at its limit or at a full link. A link's fair share only
    /// grows as flows are fixed, so its place in the queue is mended lazily.
    fn fill(&mut self, mesh: &Mesh, now: f64) {
        for place in 0..self.reached.len() {
            let (limit, key) = self.reached[place];
            while self.unfixed[key as usize] {
                let Some(&Reverse((queued, index))) =
                    self.queue.peek().filter(|top| top.0.0 < limit.to_bits())
                else {
                    self.fix(mesh, now, key as usize, limit);
                    break;
                };
                self.queue.pop();
                let room = &self.rooms[index as usize];
                let share = room.spare / room.open as f64;
                if room.open > 0 && share.to_bits() > queued {
                    self.queue.push(Reverse((share.to_bits(), index)));
                } else if room.open > 0 {
                    for &key in &mesh.links[index as usize].flows {
                        self.fix(mesh, now, key as usize, share);
                    }
                }
            }
        }
        self.queue.clear();
    }

    fn fix(&mut self, mesh: &Mesh, now: f64, key: usize, rate: f64) {
        if !self.unfixed[key] {
            return;
        }
        self.unfixed.remove(key);
        for index in mesh.ties(key) {
            let room = &mut self.rooms[index as usize];
            room.spare = (room.spare - rate).max(0.0);
            room.open -= 1;
        }
        let pace = &mut self.paces[key];
        if rate == 0.0 {
            *pace = Pace { end: pace.bits_left(now), ..GONE };
        } else if (rate - pace.rate).abs() > 1e-12 * rate {
            let left = pace.bits_left(now) / rate;
            (pace.rate, pace.end) = (rate, now + left);
            if pace.end < pace.look_at {
                // A rate that has changed will change again. An early look covers many small changes.
                pace.look_at = if pace.look_at.is_finite() { now + 0.75 * left } else { pace.end };
                self.looks.add(pace.look_at, key);
            }
        }
    }
}
