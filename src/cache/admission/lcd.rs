//! Leave copy down: each request draws an item one cache nearer to its consumer.

use super::{Admission, Passage};

#[derive(Default)]
pub struct LeaveCopyDown;

impl Admission for LeaveCopyDown {
    fn admits(&mut self, _: u64, _: u64, passage: &Passage) -> bool {
        passage.hops_from_source == 1
    }

    fn reads_passage(&self) -> bool {
        true
    }
}
