//! The one registry of the parts that users add while a program runs, and the names that are free for them.
//!
//! Shared libraries, compiled-in plug-ins and the first release's callbacks and traits all end up in [`add`].
//! The tables of built-in parts in `cache`, `schemes` and `player` look here for any name that they lack.

use std::sync::{Arc, PoisonError, RwLock};

use crate::{
    Error, Result,
    cache::{self, CacheSpec},
    model::{Ledger, Part, part::is_name},
    player::{self, Player},
    schemes::{self, Job, Scheme},
};

/// Checks a part's options, and puts the part into a cache's spec or into a scheme.
pub type Apply<T> = Arc<dyn Fn(&Part, &mut T) -> Result<()> + Send + Sync>;
/// Checks a part's options, and makes its ABR algorithm.
pub type Configure = Arc<dyn Fn(&Part, &Ledger) -> Result<Player> + Send + Sync>;

#[derive(Clone)]
pub enum Kind {
    Eviction(Apply<CacheSpec>),
    Admission(Apply<CacheSpec>),
    Scheme(Job, Apply<Scheme>),
    Player(Configure),
}

/// One part that a user has added.
#[derive(Clone)]
pub struct PlugIn {
    pub name: String,
    pub summary: String,
    pub kind: Kind,
}

static PLUG_INS: RwLock<Vec<PlugIn>> = RwLock::new(Vec::new());

/// Adds all of these parts for the rest of the process, or none of them if a name is malformed or taken.
pub fn add(parts: Vec<PlugIn>) -> Result<()> {
    let mut added = PLUG_INS.write().unwrap_or_else(PoisonError::into_inner);
    for (place, PlugIn { name, .. }) in parts.iter().enumerate() {
        if !is_name(name) {
            return Err(Error::input(format!("`{name}` cannot name a part; use letters, digits, - and _")));
        }
        let built_in = cache::built_in().chain(schemes::built_in()).chain(player::built_in());
        let earlier = added.iter().chain(&parts[..place]).map(|part| &part.name);
        if built_in.into_iter().any(|known| known == name) || earlier.into_iter().any(|known| known == name) {
            return Err(Error::input(format!(
                "the name `{name}` is taken, since a part of that name exists already; give yours another"
            )));
        }
    }
    added.extend(parts);
    Ok(())
}

/// Frees every name. The runs that have begun keep their parts.
#[cfg(feature = "cli")]
pub fn clear() {
    PLUG_INS.write().unwrap_or_else(PoisonError::into_inner).clear();
}

/// The added parts, in the order in which they came.
pub fn all() -> Vec<PlugIn> {
    PLUG_INS.read().unwrap_or_else(PoisonError::into_inner).clone()
}

/// What the added part of this name is, if there is one.
pub fn find(name: &str) -> Option<Kind> {
    let added = PLUG_INS.read().unwrap_or_else(PoisonError::into_inner);
    added.iter().find(|part| part.name == name).map(|part| part.kind.clone())
}
