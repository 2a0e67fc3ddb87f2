//! Only the cache nearest the consumer keeps a copy.

use super::{Admission, Passage};

#[derive(Default)]
pub struct Edge;

impl Admission for Edge {
    fn admits(&mut self, _: u64, _: u64, passage: &Passage) -> bool {
        passage.is_edge
    }

    fn reads_passage(&self) -> bool {
        true
    }
}
