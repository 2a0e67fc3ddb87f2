//! The notes that routers pass on, and their exchange between two neighbours, which survives any loss.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{prices::Price, zone::Member};
use crate::schemes::wire;

/// So many notes of the longest kind fit one packet.
const MOST_IN_BATCH: usize = 800;
/// With so many waiting, the neighbour is out of reach or cannot keep up, and hears of no more requests.
const MOST_WAITING: usize = 8 * MOST_IN_BATCH;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Note {
    /// A request has entered the zone at this member.
    Asked(Member, u32),
    Holds(Member, u32),
    Dropped(Member, u32),
    /// The size of the member's cache, and the worth of a byte that it would give up.
    Floor(Member, f32, f32),
    /// Of the hop with this number.
    Price(u16, Price),
}

#[derive(Default, Serialize, Deserialize)]
struct Batch {
    /// The number of the last batch that came the other way.
    heard: u32,
    number: u32,
    notes: Vec<Note>,
}

/// One end of the exchange. It sends a batch again until the other end has named it.
#[derive(Default)]
pub struct Exchange {
    sent: Batch,
    waiting: VecDeque<Note>,
    /// How many waited after the last thinning.
    thinned: usize,
}

impl Exchange {
    pub fn tell(&mut self, note: Note) {
        if self.waiting.len() < MOST_WAITING || !matches!(note, Note::Asked(..)) {
            self.waiting.push_back(note);
        }
        if self.waiting.len() > 2 * MOST_WAITING.max(self.thinned) {
            self.thin();
        }
    }

    /// Leaves only the notes that still say something, so that what waits is bounded by what the zone holds.
    fn thin(&mut self) {
        let subject = |note: &Note| match *note {
            Note::Asked(..) => None,
            Note::Holds(member, item) | Note::Dropped(member, item) => Some((0, member, item)),
            Note::Floor(member, ..) => Some((1, member, 0)),
            Note::Price(hop, _) => Some((2, 0, hop.into())),
        };
        let mut spans = FxHashMap::default();
        for (place, note) in self.waiting.iter().enumerate() {
            spans.entry(subject(note)).or_insert((*note, place)).1 = place;
        }
        let notes = std::mem::take(&mut self.waiting).into_iter().enumerate();
        let telling = notes.filter(|(place, note)| match (spans[&subject(note)], note) {
            (_, Note::Asked(..)) | ((Note::Holds(..), _), Note::Dropped(..)) => false,
            ((_, last), _) => last == *place,
        });
        self.waiting.extend(telling.map(|(_, note)| note));
        self.thinned = self.waiting.len();
    }

    pub fn len(&self) -> usize {
        self.sent.notes.len() + self.waiting.len()
    }

    pub fn write(&mut self) -> Vec<u8> {
        if self.sent.notes.is_empty() && !self.waiting.is_empty() {
            self.sent.number = self.sent.number.wrapping_add(1);
            if self.waiting.len() <= MOST_IN_BATCH {
                // The two buffers change places, so that no note is copied.
                self.waiting =
                    std::mem::replace(&mut self.sent.notes, std::mem::take(&mut self.waiting).into()).into();
            } else {
                self.sent.notes.extend(self.waiting.drain(..MOST_IN_BATCH));
            }
        }
        wire::encode(&self.sent)
    }

    /// The notes that are new, and whether either end has more to send at once.
    pub fn read(&mut self, body: &[u8]) -> (Vec<Note>, bool) {
        let Some(mut batch) = wire::decode::<Batch>(body) else { return (Vec::new(), false) };
        let taken = batch.heard == self.sent.number && !self.sent.notes.is_empty();
        if taken {
            self.sent.notes.clear();
        }
        if batch.number == self.sent.heard.wrapping_add(1) {
            self.sent.heard = batch.number;
        } else {
            batch.notes.clear();
        }
        let more = batch.notes.len() == MOST_IN_BATCH || (taken && self.waiting.len() >= MOST_IN_BATCH);
        (batch.notes, more)
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::random::stream;

    #[test]
    fn every_note_arrives_once_and_in_order_though_messages_are_lost_and_late() {
        let (mut ends, mut random) = ([Exchange::default(), Exchange::default()], stream(1, "test", 0));
        let (mut heard, mut in_transit) = ([Vec::new(), Vec::new()], Vec::new());
        for step in 0..3000 {
            let from = step as usize % 2;
            if step < 2000 {
                ends[from].tell(Note::Asked(0, step));
            }
            in_transit.push((1 - from, ends[from].write()));
            if in_transit.len() > 3 {
                let (to, body) = in_transit.remove(random.random_range(0..3));
                if random.random_bool(0.6) {
                    heard[to].extend(ends[to].read(&body).0);
                }
            }
        }
        for (notes, first) in heard.into_iter().zip([1, 0]) {
            assert!(notes.into_iter().eq((first..2000).step_by(2).map(|step| Note::Asked(0, step))));
        }
    }

    #[test]
    fn a_neighbour_that_was_long_cut_off_gets_what_is_held_now_in_packets_that_fit() {
        let (mut near, mut far) = (Exchange::default(), Exchange::default());
        for item in u32::MAX - 100_000..u32::MAX {
            near.tell(Note::Asked(1, item));
            near.tell(Note::Holds(1, item + 1));
            near.tell(Note::Dropped(1, item));
            near.tell(Note::Floor(1, 1.0, 1.0));
            assert!(near.len() <= 2 * MOST_WAITING);
        }
        let mut held = vec![u32::MAX - 100_000];
        while near.len() > 0 {
            let body = near.write();
            assert!(body.len() <= wire::MOST_BYTES);
            for note in far.read(&body).0 {
                match note {
                    Note::Holds(_, item) => held.push(item),
                    Note::Dropped(_, item) => held.retain(|&other| other != item),
                    _ => {}
                }
            }
            near.read(&far.write());
        }
        assert_eq!(held, [u32::MAX]);
    }
}
