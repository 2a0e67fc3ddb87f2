//! Who holds what, as each member of a zone has heard it.
//!
//! Real routers would each keep a table. The simulator keeps one for the zone, and notes beside each copy which members
//! have heard of it. That saves time and memory, and tells no router anything.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::zone::{Member, Members};
use crate::model::ItemId;

/// By item, each holder with the members that believe it to have a copy.
#[derive(Default)]
pub struct Directory(FxHashMap<ItemId, SmallVec<[(Member, Members); 1]>>);

impl Directory {
    /// A member has heard that a holder has taken an item, or dropped it. Returns whether that was news to it.
    pub fn hear(&mut self, member: Member, item: ItemId, holder: Member, holds: bool) -> bool {
        let mut entry = match self.0.entry(item) {
            Entry::Occupied(entry) => entry,
            Entry::Vacant(entry) => entry.insert_entry(SmallVec::new()),
        };
        let copies = entry.get_mut();
        let place = copies.iter().position(|copy| copy.0 == holder).unwrap_or_else(|| {
            copies.push((holder, Members::default()));
            copies.len() - 1
        });
        let believers = &mut copies[place].1;
        let is_news = believers.has(member) != holds;
        believers.set(member, holds);
        if !holds && *believers == Members::default() {
            copies.swap_remove(place);
        }
        if copies.is_empty() {
            entry.remove();
        }
        is_news
    }

    /// The holders of an item that this member knows of.
    pub fn holders(&self, member: Member, item: ItemId) -> Members {
        let known = self.0.get(&item).into_iter().flatten().filter(|(_, believers)| believers.has(member));
        known.map(|&(holder, _)| holder).collect()
    }
}
