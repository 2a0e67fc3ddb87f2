//! The adaptive replacement cache of Megiddo and Modha, with lists measured by size.
//!
//! `recent` and `frequent` are their T1 and T2, the ghosts B1 and B2, and `target` is p. In a
//! network other requests come between a miss and its data, so ghosts are consulted on arrival.

use crate::{
    Result,
    cache::{Eviction, factory::Factory, queue::Queue},
    model::{Part, part::NoOptions},
};

#[derive(Default, Clone, Copy, PartialEq)]
enum Arrival {
    #[default]
    New,
    RecentGhost,
    FrequentGhost,
}

#[derive(Default)]
struct Arc {
    capacity: u128,
    target: f64,
    recent: Queue,
    frequent: Queue,
    recent_ghosts: Queue,
    frequent_ghosts: Queue,
    arrival: Arrival,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Eviction>> {
    part.options::<NoOptions>()?;
    Ok(std::sync::Arc::new(|capacity, _| Box::new(Arc { capacity: capacity.into(), ..Arc::default() })))
}

impl Arc {
    fn trim_ghosts(&mut self) {
        let recent_side = |arc: &Self| arc.recent.size() + arc.recent_ghosts.size();
        while recent_side(self) > self.capacity && self.recent_ghosts.pop().is_some() {}
        let room = 2 * self.capacity - recent_side(self);
        while self.frequent.size() + self.frequent_ghosts.size() > room
            && self.frequent_ghosts.pop().is_some()
        {}
    }
}

impl Eviction for Arc {
    fn hit(&mut self, key: u64) {
        if let Some(member) = self.recent.remove(key) {
            self.frequent.push(key, member.size, 0);
        } else {
            self.frequent.renew(key);
        }
    }

    fn accept(&mut self, key: u64, size: u64, _: u64) -> bool {
        let (recent, frequent) = (self.recent_ghosts.size() as f64, self.frequent_ghosts.size() as f64);
        let step = |other: f64, own: f64| (other / own.max(1.0)).max(1.0) * size as f64;
        self.arrival = if self.recent_ghosts.remove(key).is_some() {
            self.target = (self.target + step(frequent, recent)).min(self.capacity as f64);
            Arrival::RecentGhost
        } else if self.frequent_ghosts.remove(key).is_some() {
            self.target = (self.target - step(recent, frequent)).max(0.0);
            Arrival::FrequentGhost
        } else {
            Arrival::New
        };
        true
    }

    fn evict(&mut self) -> Option<u64> {
        let recent = self.recent.size() as f64;
        let over = recent > self.target || (recent == self.target && self.arrival == Arrival::FrequentGhost);
        let (list, ghosts) = if self.frequent.is_empty() || (over && !self.recent.is_empty()) {
            (&mut self.recent, &mut self.recent_ghosts)
        } else {
            (&mut self.frequent, &mut self.frequent_ghosts)
        };
        let (key, member) = list.pop()?;
        ghosts.push(key, member.size, 0);
        Some(key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        let list = if self.arrival == Arrival::New { &mut self.recent } else { &mut self.frequent };
        list.push(key, size, 0);
        self.trim_ghosts();
    }

    fn remove(&mut self, key: u64) {
        self.recent.remove(key).or_else(|| self.frequent.remove(key));
    }
}
