//! A first-in, first-out queue of keys, for policies that never need to look a key up in it.

use std::collections::{VecDeque, hash_map::Entry};

use rustc_hash::FxHashMap;

/// A key that leaves from the middle is only noted, and is passed over when it comes to the front. So an item
/// that is never hit costs no lookup at all.
#[derive(Default)]
pub struct Line {
    keys: VecDeque<u64>,
    /// How many of a key's places are void. They all lie ahead of the one that counts.
    void: FxHashMap<u64, usize>,
    void_places: usize,
}

impl Line {
    /// For a key that is not in the line.
    pub fn join(&mut self, key: u64) {
        self.keys.push_back(key);
    }

    /// For a key that is.
    pub fn leave(&mut self, key: u64) {
        *self.void.entry(key).or_default() += 1;
        self.void_places += 1;
        if 4 * self.void_places > 3 * self.keys.len() + 64 {
            let mut keys = std::mem::take(&mut self.keys);
            keys.retain(|&key| !self.passes_over(key));
            self.keys = keys;
        }
    }

    /// Takes the oldest.
    pub fn pop(&mut self) -> Option<u64> {
        loop {
            let key = self.keys.pop_front()?;
            if !self.passes_over(key) {
                return Some(key);
            }
        }
    }

    fn passes_over(&mut self, key: u64) -> bool {
        let Entry::Occupied(mut places) = self.void.entry(key) else { return false };
        *places.get_mut() -= 1;
        if *places.get() == 0 {
            places.remove();
        }
        self.void_places -= 1;
        true
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::random;

    #[test]
    fn it_gives_the_order_of_a_plain_list_and_stays_short() {
        let (mut line, mut list, mut stream) = (Line::default(), Vec::new(), random::stream(1, "test", 0));
        for step in 0..20_000 {
            let key = stream.random_range(0..30);
            if let Some(place) = list.iter().position(|&other| other == key) {
                list.remove(place);
                line.leave(key);
            }
            if stream.random_bool(0.8) {
                list.push(key);
                line.join(key);
            }
            // With long stretches in which none is taken.
            if step / 1000 % 2 == 0 && stream.random_bool(0.3) {
                assert_eq!(line.pop(), (!list.is_empty()).then(|| list.remove(0)));
            }
            assert!(line.keys.len() <= 4 * 30 + 64);
        }
    }
}
