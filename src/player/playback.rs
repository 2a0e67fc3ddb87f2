//! The playback buffer: it plays what has arrived, in order, and stalls when it runs dry.

use std::collections::VecDeque;

use crate::model::{Level, Seconds};

/// What a viewer saw between two times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Span {
    Played(Level),
    /// A segment that the viewer chose not to fetch.
    Skipped,
    Stalled,
}

#[derive(Debug, Clone)]
pub struct Playback {
    segment: f64,
    startup_segments: usize,
    /// Segments of the viewing that have not been played to their end.
    unplayed: u32,
    buffered: VecDeque<Option<Level>>,
    /// What is left of the first buffered segment.
    left: f64,
    /// The time up to which spans have been reported. `None` until playback starts.
    clock: Option<f64>,
}

impl Playback {
    pub fn new(segments: u32, segment: Seconds, startup: Seconds) -> Self {
        let startup_segments = ((startup.0 / segment.0 - 1e-9).ceil() as usize).clamp(1, segments as usize);
        let buffered = VecDeque::new();
        Self {
            segment: segment.0,
            startup_segments,
            unplayed: segments,
            buffered,
            left: segment.0,
            clock: None,
        }
    }

    /// Plays on until `now`, and reports each span with its start and end.
    pub fn advance(&mut self, now: f64, mut report: impl FnMut(Span, f64, f64)) {
        let Some(clock) = &mut self.clock else { return };
        while *clock < now && self.unplayed > 0 {
            let Some(&quality) = self.buffered.front() else {
                report(Span::Stalled, *clock, now);
                *clock = now;
                break;
            };
            let end = *clock + self.left;
            report(quality.map_or(Span::Skipped, Span::Played), *clock, end.min(now));
            if end <= now {
                self.buffered.pop_front();
                self.unplayed -= 1;
                self.left = self.segment;
            } else {
                self.left = end - now;
            }
            *clock = end.min(now);
        }
    }

    /// Adds the next segment, after [`Self::advance`] to the same time. True if playback starts.
    pub fn push(&mut self, now: f64, quality: Option<Level>) -> bool {
        self.buffered.push_back(quality);
        let starts = !self.started() && self.buffered.len() >= self.startup_segments;
        if starts {
            self.clock = Some(now);
        }
        starts
    }

    pub fn started(&self) -> bool {
        self.clock.is_some()
    }

    /// At a later time, if nothing is added.
    pub fn buffer_at(&self, now: f64) -> Seconds {
        Seconds((self.buffer().0 - self.clock.map_or(0.0, |clock| now - clock)).max(0.0))
    }

    /// As of the last [`Self::advance`].
    pub fn buffer(&self) -> Seconds {
        Seconds(
            self.buffered.len().checked_sub(1).map_or(0.0, |whole| whole as f64 * self.segment + self.left),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_segment_stalls_for_as_long_as_it_is_late_and_the_end_does_not() {
        let mut playback = Playback::new(2, Seconds(4.0), Seconds(0.0));
        let mut spans = Vec::new();
        for (now, level) in [(1.0, 0), (7.5, 1)] {
            playback.advance(now, |span, from, to| spans.push((span, from, to)));
            playback.push(now, Some(level));
        }
        playback.advance(20.0, |span, from, to| spans.push((span, from, to)));
        assert_eq!(
            spans,
            [(Span::Played(0), 1.0, 5.0), (Span::Stalled, 5.0, 7.5), (Span::Played(1), 7.5, 11.5)]
        );
    }

    #[test]
    fn playback_waits_for_the_startup_buffer() {
        let mut playback = Playback::new(10, Seconds(0.5), Seconds(1.0));
        assert_eq!([playback.push(1.0, Some(0)), playback.push(2.0, None)], [false, true]);
        playback.advance(2.25, |_, _, _| {});
        assert_eq!(playback.buffer(), Seconds(0.75));
    }
}
