//! The playback buffer: it plays what has arrived, in order, and stalls when it runs dry.

use std::collections::VecDeque;

use crate::model::{Level, Seconds};

/// So many seconds of video, or of latency, count as none. It covers a host's rounding of times.
const NEGLIGIBLE: f64 = 1e-6;

/// What a viewer saw between two times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Span {
    Played(Level),
    /// A segment that the viewer chose not to fetch.
    Skipped,
    Stalled,
}

/// A span with its times.
#[derive(Debug, Clone, Copy)]
pub struct Stretch {
    pub span: Span,
    pub from: f64,
    pub to: f64,
    /// The place in the video at `from`, in seconds.
    position: f64,
    speed: f64,
}

impl Stretch {
    /// On a live channel, how far playback is behind the live edge at a time within the stretch.
    pub fn latency_at(&self, time: f64) -> f64 {
        time - (self.position + self.speed * (time - self.from))
    }
}

/// A segment in the buffer.
#[derive(Debug, Clone, Copy)]
pub struct Buffered {
    pub segment: u32,
    pub quality: Option<Level>,
    /// The bytes that are wasted if none of it is played.
    pub bytes: f64,
    /// Whether the viewing ends with it.
    pub is_last: bool,
}

/// On a live channel, playback runs at `speed` while its latency is above `target` and a whole segment waits
/// behind the one that is playing.
#[derive(Debug, Clone, Copy)]
pub struct CatchUp {
    pub target: f64,
    pub speed: f64,
}

#[derive(Debug, Clone)]
pub struct Playback {
    segment: f64,
    startup_segments: usize,
    catch_up: Option<CatchUp>,
    buffered: VecDeque<Buffered>,
    /// What is left of the first buffered segment.
    left: f64,
    /// The segment that playback waits for while the buffer is empty.
    awaited: u32,
    ended: bool,
    /// The seconds of video that have been played.
    played: f64,
    /// Playback halts when `played` reaches this, for the viewer to seek or quit.
    halt: f64,
    /// The time up to which spans have been reported. `None` until playback starts, and while it waits after a seek.
    clock: Option<f64>,
}

impl Playback {
    pub fn new(first: u32, segment: Seconds, startup: Seconds, catch_up: Option<CatchUp>) -> Self {
        Self {
            segment: segment.0,
            startup_segments: ((startup.0 / segment.0 - 1e-9).ceil() as usize).max(1),
            catch_up: catch_up.filter(|catch_up| catch_up.speed > 1.0),
            buffered: VecDeque::new(),
            left: segment.0,
            awaited: first,
            ended: false,
            played: 0.0,
            halt: f64::INFINITY,
            clock: None,
        }
    }

    /// Plays on until `now`, and reports each stretch.
    pub fn advance(&mut self, now: f64, mut report: impl FnMut(Stretch)) {
        while let Some(from) = self.clock.filter(|&clock| clock < now && !self.ended && !self.has_halted()) {
            let position = self.position();
            let Some(&Buffered { segment, quality, is_last, .. }) = self.buffered.front() else {
                report(Stretch { span: Span::Stalled, from, to: now, position, speed: 0.0 });
                self.clock = Some(now);
                return;
            };
            let (speed, at_that_speed) = self.speed(from - position);
            let amount = self.left.min(self.halt - self.played).min(at_that_speed);
            let end = from + amount / speed;
            let (span, to) = (quality.map_or(Span::Skipped, Span::Played), end.min(now));
            report(Stretch { span, from, to, position, speed });
            let undone = (end - to) * speed;
            self.played += amount - undone;
            self.left = self.left - amount + undone;
            if self.left <= 0.0 {
                self.buffered.pop_front();
                (self.left, self.awaited, self.ended) = (self.segment, segment + 1, is_last);
            }
            self.clock = Some(to);
        }
    }

    /// The speed at this latency, and the seconds of video after which the target is reached.
    fn speed(&self, latency: f64) -> (f64, f64) {
        match self.catch_up {
            Some(CatchUp { target, speed }) if latency > target + NEGLIGIBLE && self.buffered.len() > 1 => {
                (speed, (latency - target) * speed / (speed - 1.0))
            }
            _ => (1.0, f64::INFINITY),
        }
    }

    /// Adds the next segment, after [`Self::advance`] to the same time. True if playback starts.
    pub fn push(&mut self, now: f64, segment: Buffered) -> bool {
        self.buffered.push_back(segment);
        let starts = !self.is_running() && (segment.is_last || self.buffered.len() >= self.startup_segments);
        if starts {
            self.clock = Some(now);
        }
        starts
    }

    /// Whether it is playing or stalled, and not waiting for its first picture or for the first after a seek.
    pub fn is_running(&self) -> bool {
        self.clock.is_some()
    }

    /// The place in the video, in seconds.
    pub fn position(&self) -> f64 {
        f64::from(self.buffered.front().map_or(self.awaited, |first| first.segment) + 1) * self.segment
            - self.left
    }

    pub fn played(&self) -> f64 {
        self.played
    }

    /// Has playback halt once it has played so many seconds in all.
    pub fn halt_at(&mut self, played: f64) {
        self.halt = played;
    }

    pub fn has_halted(&self) -> bool {
        self.is_running() && self.halt - self.played <= NEGLIGIBLE
    }

    /// The time until playback halts, if what is buffered takes it that far.
    pub fn time_to_halt(&self) -> Option<f64> {
        let amount = (self.halt - self.played).max(0.0);
        (self.is_running() && amount <= self.buffer().0 + NEGLIGIBLE).then(|| self.time_to_play(amount))
    }

    /// The time that so many seconds of the buffer take to play, if nothing is added.
    pub fn time_to_play(&self, amount: f64) -> f64 {
        let (Some(now), Some(_)) = (self.clock, self.catch_up) else { return amount };
        let (mut ahead, mut end) = (Self { halt: self.played + amount, ..self.clone() }, now);
        ahead.advance(now + amount, |stretch| end = stretch.to);
        end - now
    }

    /// Jumps to the start of a segment that is buffered and not yet begun, and returns the bytes passed over.
    /// `None` if there is no such segment.
    pub fn skip_to(&mut self, segment: u32) -> Option<f64> {
        let place = self.buffered.iter().position(|buffered| buffered.segment == segment)?;
        (place > 0 || self.left == self.segment).then(|| self.drop_first(place))
    }

    /// Empties the buffer, to start again at this segment. Returns the bytes that were not played.
    pub fn restart_at(&mut self, segment: u32) -> f64 {
        (self.awaited, self.ended, self.clock) = (segment, false, None);
        self.drop_first(self.buffered.len())
    }

    /// Of a segment that was begun, the part that is left counts as not played.
    fn drop_first(&mut self, count: usize) -> f64 {
        let mut share = std::mem::replace(&mut self.left, self.segment) / self.segment;
        self.buffered.drain(..count).map(|dropped| std::mem::replace(&mut share, 1.0) * dropped.bytes).sum()
    }

    /// How much more it will have stalled at a later time, if nothing is added.
    pub fn stall_until(&self, now: f64) -> f64 {
        let mut stall = 0.0;
        if self.buffer_at(now).0 <= 0.0 {
            self.clone().advance(now, |stretch| {
                stall += f64::from(stretch.span == Span::Stalled) * (stretch.to - stretch.from)
            });
        }
        stall
    }

    /// At a later time, if nothing is added.
    pub fn buffer_at(&self, now: f64) -> Seconds {
        let Some(clock) = self.clock else { return self.buffer() };
        if self.catch_up.is_none() {
            return Seconds((self.buffer().0 - (now - clock)).max(0.0));
        }
        let mut ahead = self.clone();
        ahead.advance(now, |_| {});
        ahead.buffer()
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

    /// Of 100 bytes, at the level of its own number.
    fn segment(segment: u32, is_last: bool) -> Buffered {
        Buffered { segment, quality: Some(segment), bytes: 100.0, is_last }
    }

    #[test]
    fn a_late_segment_stalls_for_as_long_as_it_is_late_and_the_end_does_not() {
        let mut playback = Playback::new(0, Seconds(4.0), Seconds(0.0), None);
        let mut spans = Vec::new();
        for (now, number) in [(1.0, 0), (7.5, 1)] {
            playback.advance(now, |stretch| spans.push((stretch.span, stretch.from, stretch.to)));
            playback.push(now, segment(number, number == 1));
        }
        playback.advance(20.0, |stretch| spans.push((stretch.span, stretch.from, stretch.to)));
        assert_eq!(
            spans,
            [(Span::Played(0), 1.0, 5.0), (Span::Stalled, 5.0, 7.5), (Span::Played(1), 7.5, 11.5)]
        );
    }

    #[test]
    fn playback_waits_for_the_startup_buffer() {
        let mut playback = Playback::new(0, Seconds(0.5), Seconds(1.0), None);
        assert_eq!(
            [playback.push(1.0, segment(0, false)), playback.push(2.0, segment(1, false))],
            [false, true]
        );
        playback.advance(2.25, |_| {});
        assert_eq!(playback.buffer(), Seconds(0.75));
    }

    #[test]
    fn catching_up_ends_at_the_target_or_at_the_last_buffered_segment() {
        // From a latency of 10 s at double speed, each 2 s of video gain 1 s.
        for (target, time) in [(9.0, 1.0 + 10.0), (2.0, 4.0 + 4.0)] {
            let mut playback =
                Playback::new(0, Seconds(4.0), Seconds(0.0), Some(CatchUp { target, speed: 2.0 }));
            (0..3).for_each(|number| _ = playback.push(10.0, segment(number, false)));
            assert_eq!(playback.time_to_play(12.0), time);
        }
    }
}
