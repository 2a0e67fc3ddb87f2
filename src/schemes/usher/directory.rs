//! Who holds what, as each member of a zone has heard it.
//!
//! Real routers would each keep a table. The simulator keeps one for the zone, and notes beside each copy which members
//! have heard of it. That saves time and memory, and tells no router anything.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::zone::{Member, Members};
use crate::model::ItemId;

/// By item, each holder with the members that believe it to have a copy.
#[derive(Default)]
pub struct Directory(FxHashMap<ItemId, SmallVec<[(Member, Members); 2]>>);

/// What a member finds as it hears of another's copy.
pub struct Heard {
    pub is_news: bool,
    /// Whether the member has told the zone of a copy of its own.
    pub has_own: bool,
}

impl Directory {
    /// A member has heard that a holder has taken an item.
    pub fn hear_of_copy(&mut self, member: Member, item: ItemId, holder: Member) -> Heard {
        let (copies, mut heard) = (self.0.entry(item).or_default(), Heard { is_news: true, has_own: false });
        let mut is_listed = false;
        for (other, believers) in copies.iter_mut() {
            heard.has_own |= *other == member && believers.has(member);
            if *other == holder {
                (is_listed, heard.is_news) = (true, !believers.has(member));
                believers.set(member, true);
            }
        }
        if !is_listed {
            copies.push((holder, Members::from_iter([member])));
        }
        heard
    }

    /// A member has heard that a holder has dropped an item. Returns whether that was news to it.
    pub fn hear_of_loss(&mut self, member: Member, item: ItemId, holder: Member) -> bool {
        let Some(copies) = self.0.get_mut(&item) else { return false };
        let Some(place) = copies.iter().position(|copy| copy.0 == holder && copy.1.has(member)) else {
            return false;
        };
        copies[place].1.set(member, false);
        if copies[place].1.is_empty() {
            copies.swap_remove(place);
            if copies.is_empty() {
                self.0.remove(&item);
            }
        }
        true
    }

    /// The holders of an item that this member knows of.
    pub fn holders(&self, member: Member, item: ItemId) -> Members {
        let mut holders = Members::default();
        for (holder, believers) in self.0.get(&item).map_or(&[][..], SmallVec::as_slice) {
            holders.set(*holder, believers.has(member));
        }
        holders
    }
}
