//! Cache everything everywhere, as NDN does by default.

use super::{Admission, Passage};

#[derive(Default)]
pub struct Always;

impl Admission for Always {
    fn admits(&mut self, _: u64, _: u64, _: &Passage) -> bool {
        true
    }
}
