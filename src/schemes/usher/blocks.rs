//! Which requests a router reports. Every member hears of every report, so in a large zone one request stands for
//! a block of segments.

use std::ops::Range;

/// A block has one segment for so many members of the zone.
const MEMBERS_PER_SEGMENT: usize = 12;
const LONGEST: usize = 8;
/// Players change level often in a video's first segments, so each of these is a block of its own.
const SINGLE_SEGMENTS: u32 = 16;

/// The division of every video into blocks of this many segments.
#[derive(Clone, Copy)]
pub struct Blocks(u32);

impl Blocks {
    pub const SINGLE: Self = Self(1);

    pub fn for_zone(members: usize) -> Self {
        Self((members / MEMBERS_PER_SEGMENT).clamp(1, LONGEST) as u32)
    }

    /// The segments of the block that this segment is in.
    pub fn around(self, segment: u32) -> Range<u32> {
        let (first, length) = match segment.checked_sub(SINGLE_SEGMENTS) {
            Some(later) => (segment - later % self.0, self.0),
            None => (segment, 1),
        };
        first..first.saturating_add(length)
    }

    /// The number of the block that this segment is in.
    pub fn number(self, segment: u32) -> u32 {
        segment.checked_sub(SINGLE_SEGMENTS).map_or(segment, |later| SINGLE_SEGMENTS + later / self.0)
    }

    /// The first segment from this one on whose request is reported.
    pub fn next_report(self, segment: u32) -> u32 {
        let block = self.around(segment);
        if block.start == segment { segment } else { block.end }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_follow_each_other_without_gaps_and_are_numbered_in_turn() {
        for (members, firsts) in
            [(23, [14, 15, 16, 17, 18]), (36, [14, 15, 16, 19, 22]), (255, [14, 15, 16, 24, 32])]
        {
            let blocks = Blocks::for_zone(members);
            for (number, pair) in (14..).zip(firsts.windows(2)) {
                for segment in pair[0]..pair[1] {
                    assert_eq!((blocks.around(segment), blocks.number(segment)), (pair[0]..pair[1], number));
                }
            }
        }
    }
}
