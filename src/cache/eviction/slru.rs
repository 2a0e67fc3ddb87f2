//! Segmented LRU. A new item is on probation; a hit moves it to the protected segment, whose
//! overflow goes back on probation. Victims come from probation.

use std::sync::Arc;

use crate::{
    Result,
    cache::{
        Eviction,
        factory::{Factory, check_share},
        queue::Queue,
    },
    model::Part,
};

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    /// The protected segment's share of the cache.
    protected: Option<f64>,
}

#[derive(Default)]
pub struct Slru {
    probation: Queue,
    protected: Queue,
    protected_limit: u128,
}

pub fn configure(part: &Part) -> Result<Factory<dyn Eviction>> {
    let share = check_share(part, "protected", part.options::<Options>()?.protected.unwrap_or(0.8))?;
    Ok(Arc::new(move |capacity, _| Box::new(Slru::new(capacity as f64 * share))))
}

impl Slru {
    pub fn new(protected: f64) -> Self {
        Self { protected_limit: protected as u128, ..Self::default() }
    }

    /// The keys with their sizes, in the order in which they would leave.
    pub fn victims(&self) -> impl Iterator<Item = (u64, u64)> {
        self.probation.iter().chain(self.protected.iter()).map(|(key, member)| (key, member.size))
    }
}

impl Eviction for Slru {
    fn hit(&mut self, key: u64) {
        let Some(member) = self.probation.remove(key) else {
            self.protected.renew(key);
            return;
        };
        self.protected.push(key, member.size, 0);
        while self.protected.size() > self.protected_limit
            && let Some((demoted, member)) = self.protected.pop()
        {
            self.probation.push(demoted, member.size, 0);
        }
    }

    fn evict(&mut self) -> Option<u64> {
        self.probation.pop().or_else(|| self.protected.pop()).map(|(key, _)| key)
    }

    fn insert(&mut self, key: u64, size: u64) {
        self.probation.push(key, size, 0);
    }

    fn remove(&mut self, key: u64) {
        self.probation.remove(key).or_else(|| self.protected.remove(key));
    }
}
