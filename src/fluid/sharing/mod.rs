//! Max-min fair sharing of links among flows, and when each flow ends.
//!
//! Two methods give the same rates. A run starts with [`Filling`], and goes over to [`BottleneckGroups`] once a change
//! reaches many flows. They round differently, and a run's course follows from its last digits, so small
//! networks stay with the first to keep the figures that have been published from them.

mod filling;
mod group;
mod groups;
mod mesh;
#[cfg(test)]
mod tests;

pub use self::mesh::Links;
use self::{filling::Filling, groups::BottleneckGroups, mesh::Mesh};
use crate::model::TransferId;

/// An update of more steps than this is a large one.
const LARGE: usize = 200;

/// A method. Flows have the keys that the mesh gave them.
trait Rates {
    /// The mesh has it already. It has no rate until the next update.
    fn add(&mut self, mesh: &Mesh, key: usize, bits: f64);

    /// The mesh still has it.
    fn remove(&mut self, mesh: &Mesh, now: f64, key: usize);

    fn bits_left(&self, now: f64, key: usize) -> f64;

    /// A link has a new capacity. This mends its flows' limits.
    fn on_capacity(&mut self, mesh: &mut Mesh, now: f64, link: usize);

    fn has_changes(&self) -> bool;

    /// Makes the rates right for the changes so far, and says how many steps that took.
    fn update(&mut self, mesh: &Mesh, now: f64) -> usize;

    /// No flow ends before this.
    fn next_look(&self) -> f64;

    /// A flow that has ended, which the caller must remove.
    fn finished(&mut self, now: f64) -> Option<usize>;
}

pub struct Sharing {
    mesh: Mesh,
    rates: Box<dyn Rates>,
    is_grouped: bool,
    batching: f64,
    not_before: f64,
}

impl Sharing {
    /// After a large update, the next waits for `batching` seconds.
    pub fn new(capacities: impl Iterator<Item = f64>, batching: f64) -> Self {
        let rates = Box::new(Filling::default());
        Self { mesh: Mesh::new(capacities), rates, is_grouped: false, batching, not_before: 0.0 }
    }

    pub fn add(&mut self, transfer: TransferId, links: Links, bits: f64) -> usize {
        let key = self.mesh.add(transfer, links);
        self.rates.add(&self.mesh, key, bits);
        key
    }

    /// Returns the bits that it had to go.
    pub fn remove(&mut self, now: f64, key: usize) -> f64 {
        let bits = self.bits_left(now, key);
        self.rates.remove(&self.mesh, now, key);
        self.mesh.remove(key);
        bits
    }

    pub fn bits_left(&self, now: f64, key: usize) -> f64 {
        self.rates.bits_left(now, key)
    }

    /// The longest that a flow may keep its rate after a change.
    pub fn longest_lag(&self) -> f64 {
        if self.not_before > 0.0 { self.batching } else { 0.0 }
    }

    pub fn flows_on(&self, link: usize) -> usize {
        self.mesh.links[link].flows.len()
    }

    /// A capacity of 0 holds the link's flows where they are.
    pub fn set_capacity(&mut self, now: f64, link: usize, capacity: f64) {
        self.mesh.links[link].capacity = capacity;
        self.rates.on_capacity(&mut self.mesh, now, link);
    }

    /// When [`Self::pop_finished`] and [`Self::update`] must be called at the latest.
    pub fn next_event(&self) -> f64 {
        self.rates.next_look().min(if self.rates.has_changes() { self.not_before } else { f64::INFINITY })
    }

    pub fn pop_finished(&mut self, now: f64) -> Option<TransferId> {
        let key = self.rates.finished(now)?;
        let transfer = self.mesh.flows[key].transfer;
        self.remove(now, key);
        Some(transfer)
    }

    /// Gives new rates to the flows that the changes so far reach.
    pub fn update(&mut self, now: f64) {
        if now < self.not_before || !self.rates.has_changes() || self.rates.update(&self.mesh, now) <= LARGE {
            return;
        }
        if self.is_grouped {
            self.not_before = now + self.batching;
        } else {
            self.group_flows(now);
        }
    }

    fn group_flows(&mut self, now: f64) {
        let mut groups = BottleneckGroups::default();
        self.mesh.flows.iter().for_each(|(key, _)| groups.add(&self.mesh, key, self.bits_left(now, key)));
        groups.update(&self.mesh, now);
        (self.rates, self.is_grouped) = (Box::new(groups), true);
    }
}
