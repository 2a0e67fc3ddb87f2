//! "Cache less for more", by Chai and others: only the most central cache of the path keeps a copy.

use super::{Admission, Passage};

#[derive(Default)]
pub struct Central;

impl Admission for Central {
    fn admits(&mut self, _: u64, _: u64, passage: &Passage) -> bool {
        passage.is_most_central
    }

    fn reads_passage(&self) -> bool {
        true
    }
}
