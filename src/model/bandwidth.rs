//! Links whose rate follows a bandwidth trace.
//!
//! Only hosts follow a trace. Schemes read the link's `rate` and `delay`, which are then the trace's means.

use std::sync::Arc;

use rand::Rng;

use super::{BitRate, Link, Seconds, StartAt, random};

/// A time this close below the end of a step belongs to the next, whatever a host's rounding.
const NEARLY: f64 = 1e-7;

/// A stretch of time with one rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    pub end: f64,
    pub rate: BitRate,
    pub round_trip: Option<Seconds>,
}

/// Steps from time zero, which repeat for ever.
#[derive(Debug, PartialEq)]
pub struct Bandwidth {
    steps: Vec<Step>,
    /// The bits carried by the end of each step.
    carried: Vec<f64>,
}

impl Bandwidth {
    /// From steps whose ends do not fall. `None` if they carry nothing.
    pub fn new(given: impl IntoIterator<Item = Step>) -> Option<Self> {
        let mut steps: Vec<Step> = Vec::new();
        for step in given {
            match steps.last_mut() {
                None if step.end <= 0.0 => {}
                Some(last) if step.end <= last.end => {}
                Some(last) if (last.rate, last.round_trip) == (step.rate, step.round_trip) => {
                    last.end = step.end
                }
                _ => steps.push(step),
            }
        }
        let mut trace = Self { steps, carried: Vec::new() };
        let mut total = 0.0;
        let running = |(length, step): (f64, &Step)| {
            total += length * step.rate.0;
            total
        };
        trace.carried = trace.steps().map(running).collect();
        total.is_normal().then_some(trace)
    }

    /// Nothing for a while, and from then on this rate.
    pub fn pause(length: Seconds, then: BitRate) -> Option<Self> {
        let step = |end, rate| Step { end, rate, round_trip: None };
        Self::new([step(length.0, BitRate(0.0)), step(length.0 + 1e12, then)])
    }

    /// Each with its length.
    pub fn steps(&self) -> impl Iterator<Item = (f64, &Step)> + Clone {
        self.steps.iter().scan(0.0, |start, step| Some((step.end - std::mem::replace(start, step.end), step)))
    }

    pub fn length(&self) -> Seconds {
        Seconds(self.steps[self.steps.len() - 1].end)
    }

    fn total(&self) -> f64 {
        self.carried[self.carried.len() - 1]
    }

    pub fn mean_rate(&self) -> BitRate {
        BitRate(self.total() / self.length().0)
    }

    pub fn peak_rate(&self) -> BitRate {
        BitRate(self.steps.iter().map(|step| step.rate.0).fold(0.0, f64::max))
    }

    pub fn mean_round_trip(&self) -> Option<Seconds> {
        let sum: Option<f64> = self.steps().map(|(length, step)| Some(length * step.round_trip?.0)).sum();
        Some(Seconds(sum? / self.length().0))
    }

    /// The whole rounds before a time, and the place of its step.
    fn locate(&self, time: f64) -> (f64, usize) {
        let rounds = (time / self.length().0).floor();
        let within = time - rounds * self.length().0;
        match self.steps.partition_point(|step| step.end <= within) {
            index if index == self.steps.len() => (rounds + 1.0, 0),
            index => (rounds, index),
        }
    }

    fn bits_by(&self, time: f64) -> f64 {
        let (rounds, index) = self.locate(time);
        let (start, before) = self.start_of(index);
        rounds * self.total() + before + (time - rounds * self.length().0 - start) * self.steps[index].rate.0
    }

    /// When a step starts, and the bits carried by then.
    fn start_of(&self, index: usize) -> (f64, f64) {
        index.checked_sub(1).map_or((0.0, 0.0), |last| (self.steps[last].end, self.carried[last]))
    }

    /// The first time by which so many bits, more than none, have been carried.
    fn time_of(&self, bits: f64) -> f64 {
        let rounds = (bits / self.total()).ceil() - 1.0;
        let within = (bits - rounds * self.total()).clamp(f64::MIN_POSITIVE, self.total());
        let index = self.carried.partition_point(|&carried| carried < within);
        let (start, before) = self.start_of(index);
        rounds * self.length().0 + start + (within - before) / self.steps[index].rate.0
    }
}

/// A trace as one link follows it.
#[derive(Debug, Clone, PartialEq)]
pub struct Course {
    pub trace: Arc<Bandwidth>,
    /// The trace's time at the run's time zero.
    pub offset: f64,
}

/// The traces from which a group's viewers draw.
#[derive(Debug, Clone)]
pub struct TracePool {
    pub traces: Vec<Arc<Bandwidth>>,
    pub start_at: StartAt,
}

impl TracePool {
    /// It depends on the seed and the viewer's number alone, so every scheme sees the same.
    pub fn draw(&self, seed: u64, viewer: u32) -> Course {
        let mut stream = random::stream(seed, "bandwidth", viewer.into());
        let trace = self.traces[stream.random_range(0..self.traces.len() as u32) as usize].clone();
        let share = if self.start_at == StartAt::Anywhere { stream.random() } else { 0.0 };
        Course { offset: share * trace.length().0, trace }
    }
}

impl Link {
    pub fn follow(&mut self, course: Course) {
        self.rate = course.trace.mean_rate();
        self.delay = course.trace.mean_round_trip().map_or(self.delay, |both| Seconds(both.0 / 2.0));
        self.course = Some(course);
    }

    /// The step that it is in, whose end is in the run's time and may be infinite.
    pub fn step_at(&self, now: f64) -> Step {
        let Some(Course { trace, offset }) = &self.course else {
            return Step { end: f64::INFINITY, rate: self.rate, round_trip: None };
        };
        let (rounds, index) = trace.locate(now + offset + NEARLY);
        let end = (rounds * trace.length().0 + trace.steps[index].end - offset).max(now.next_up());
        Step { end: if trace.steps.len() > 1 { end } else { f64::INFINITY }, ..trace.steps[index] }
    }

    /// One way.
    pub fn delay_at(&self, now: f64) -> f64 {
        self.step_at(now).round_trip.map_or(self.delay.0, |both| both.0 / 2.0)
    }

    /// The bits that it can carry between two times.
    pub fn carries(&self, from: f64, to: f64) -> f64 {
        match &self.course {
            _ if to <= from => 0.0,
            Some(Course { trace, offset }) => trace.bits_by(to + offset) - trace.bits_by(from + offset),
            None => self.rate.0 * (to - from),
        }
    }

    /// The seconds that it takes to carry so many bits, starting now.
    pub fn time_for(&self, now: f64, bits: f64) -> f64 {
        match &self.course {
            Some(Course { trace, offset }) => {
                (trace.time_of(trace.bits_by(now + offset) + bits) - offset - now).max(0.0)
            }
            None => bits / self.rate.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::NodeId;

    #[test]
    fn a_link_repeats_its_trace_from_its_offset() {
        // 10 bps for 2 s, nothing for 3 s, and 4 bps for 5 s. The link starts 1 s in.
        let steps = [(2.0, 10.0), (5.0, 0.0), (10.0, 4.0)].map(|(end, rate)| Step {
            end,
            rate: BitRate(rate),
            round_trip: None,
        });
        let mut link = Link::new([NodeId(0), NodeId(1)], BitRate(1.0), Seconds(0.0));
        link.follow(Course { trace: Arc::new(Bandwidth::new(steps).unwrap()), offset: 1.0 });
        assert_eq!(link.rate, BitRate(4.0));
        let step = |now| (link.step_at(now).rate.0, link.step_at(now).end);
        assert_eq!([0.0, 1.0, 8.0, 9.0].map(step), [(10.0, 1.0), (0.0, 4.0), (4.0, 9.0), (10.0, 11.0)]);
        assert_eq!([1.0, 5.0, 20.5].map(|to| link.carries(0.0, to)), [10.0, 14.0, 85.0]);
        assert_eq!([10.0, 14.0, 30.0, 85.0].map(|bits| link.time_for(0.0, bits)), [1.0, 5.0, 9.0, 20.5]);
    }
}
