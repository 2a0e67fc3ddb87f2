//! A queue whose members can be found by key, and which knows its total size.

use hashlink::LinkedHashMap;
use rustc_hash::FxBuildHasher;

/// Keys from oldest to newest, each with a value.
pub type Order<T> = LinkedHashMap<u64, T, FxBuildHasher>;

#[derive(Clone, Copy)]
pub struct Member {
    pub size: u64,
    /// Recent hits, for the rules that give second chances.
    pub hits: u8,
}

#[derive(Default)]
pub struct Queue {
    members: Order<Member>,
    // Wider than a size, since a queue of ghosts briefly holds more than the cache can.
    size: u128,
}

impl Queue {
    pub fn size(&self) -> u128 {
        self.size
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// Adds a key that is not in the queue, as the newest.
    pub fn push(&mut self, key: u64, size: u64, hits: u8) {
        self.size += u128::from(size);
        self.members.insert(key, Member { size, hits });
    }

    /// From the oldest on.
    pub fn iter(&self) -> impl Iterator<Item = (u64, Member)> {
        self.members.iter().map(|(&key, &member)| (key, member))
    }

    /// Takes the oldest.
    pub fn pop(&mut self) -> Option<(u64, Member)> {
        self.members.pop_front().inspect(|(_, member)| self.size -= u128::from(member.size))
    }

    pub fn remove(&mut self, key: u64) -> Option<Member> {
        self.members.remove(&key).inspect(|member| self.size -= u128::from(member.size))
    }

    /// Makes a key the newest, and says whether it is in the queue.
    pub fn renew(&mut self, key: u64) -> bool {
        self.members.to_back(&key).is_some()
    }

    /// Counts a hit, up to `limit`, and says whether the key is in the queue.
    pub fn count_hit(&mut self, key: u64, limit: u8) -> bool {
        self.members.get_mut(&key).map(|member| member.hits = limit.min(member.hits + 1)).is_some()
    }
}
