//! Fetching one item as chunks: a congestion window, timeouts and retransmission.
//!
//! The window follows delay, as in FAST TCP: each transfer aims to keep a few packets queued, which
//! shares a link evenly whatever the round trips. A timeout or a Nack halves it.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

/// The packets that a transfer aims to keep queued, and its first window.
pub const QUEUED: f64 = 3.0;
const FIRST_TIMEOUT: f64 = 1.0;
const LEAST_TIMEOUT: f64 = 0.2;
const MOST_TIMEOUT: f64 = 4.0;
const NACK_PAUSE: f64 = 0.01;

/// A path with nothing else on it.
#[derive(Debug, Clone, Copy)]
pub struct Path {
    pub round_trip: f64,
    /// The time that one Data packet takes on the slowest link.
    pub packet_time: f64,
    /// When the source can first send. A wait for that is not a sign of congestion.
    pub ready_at: f64,
}

pub struct Fetch {
    received: FixedBitSet,
    missing: u32,
    /// The first chunk that has never been asked for.
    next: u32,
    /// By chunk, how often it has been asked for.
    attempts: Vec<u8>,
    /// Chunks with the time they were asked for, oldest first.
    in_flight: VecDeque<(u32, f64)>,
    lost: VecDeque<u32>,
    pub window: f64,
    /// The fraction of the window that whole packets have not used yet.
    carry: f64,
    slow_start: bool,
    /// Smoothed, with its mean deviation.
    round_trip: Option<(f64, f64)>,
    backoff: f64,
    last_cut: f64,
    paused_until: f64,
}

impl Fetch {
    pub fn new(chunks: u32, window: f64) -> Self {
        Self {
            received: FixedBitSet::with_capacity(chunks as usize),
            missing: chunks,
            next: 0,
            attempts: vec![0; chunks as usize],
            in_flight: VecDeque::new(),
            lost: VecDeque::new(),
            window,
            carry: 0.0,
            slow_start: true,
            round_trip: None,
            backoff: 1.0,
            last_cut: f64::NEG_INFINITY,
            paused_until: 0.0,
        }
    }

    pub fn done(&self) -> bool {
        self.missing == 0
    }

    pub fn timeout(&self) -> f64 {
        let expected =
            self.round_trip.map_or(FIRST_TIMEOUT, |(mean, deviation)| 1.5 * mean + 4.0 * deviation);
        let expected = expected.max(LEAST_TIMEOUT);
        (expected * self.backoff).min(MOST_TIMEOUT.max(expected))
    }

    /// When [`Self::expire`] and [`Self::next_interest`] must be called at the latest.
    pub fn deadline(&self, now: f64) -> f64 {
        let expiry = self.in_flight.front().map_or(f64::INFINITY, |&(_, sent)| sent + self.timeout());
        if self.paused_until > now { expiry.min(self.paused_until) } else { expiry }
    }

    /// A chunk to ask for now, with the number of this attempt.
    pub fn next_interest(&mut self, now: f64) -> Option<(u32, u8)> {
        if now < self.paused_until || self.in_flight.len() as f64 + 1.0 > self.window + self.carry {
            return None;
        }
        let lost = std::iter::from_fn(|| self.lost.pop_front()).find(|&chunk| !self.received[chunk as usize]);
        let chunk = lost.or_else(|| ((self.next as usize) < self.attempts.len()).then_some(self.next))?;
        self.next = self.next.max(chunk + 1);
        let attempts = &mut self.attempts[chunk as usize];
        *attempts = attempts.wrapping_add(1);
        self.in_flight.push_back((chunk, now));
        Some((chunk, *attempts))
    }

    fn take_in_flight(&mut self, chunk: u32) -> Option<f64> {
        let place = self.in_flight.iter().position(|&(other, _)| other == chunk)?;
        self.in_flight.remove(place).map(|(_, sent)| sent)
    }

    pub fn on_data(&mut self, now: f64, chunk: u32, path: Path) {
        if chunk >= self.next || self.received.put(chunk as usize) {
            return;
        }
        self.missing -= 1;
        let Some(sent) = self.take_in_flight(chunk) else { return };
        // Of a chunk that was asked for twice, nobody knows which Interest was answered.
        if self.attempts[chunk as usize] != 1 || sent < path.ready_at {
            return;
        }
        let sample = now - sent;
        self.backoff = 1.0;
        self.round_trip = Some(self.round_trip.map_or((sample, sample / 2.0), |(mean, deviation)| {
            (mean + (sample - mean) / 8.0, deviation + ((sample - mean).abs() - deviation) / 4.0)
        }));
        let queued = self.window * (1.0 - path.round_trip / sample).max(0.0);
        self.slow_start &= queued < QUEUED;
        self.window += if self.slow_start { 1.0 } else { 0.5 * (QUEUED - queued) / self.window };
        self.window = self.window.clamp(1.0, path.round_trip / path.packet_time + QUEUED);
        self.carry = (self.carry + 0.618).fract();
    }

    pub fn on_nack(&mut self, now: f64, chunk: u32) {
        if let Some(sent) = self.take_in_flight(chunk) {
            self.paused_until = now + NACK_PAUSE * self.backoff;
            self.on_loss(now, chunk, sent);
        }
    }

    pub fn expire(&mut self, now: f64) {
        let timeout = self.timeout();
        while let Some(&(chunk, sent)) = self.in_flight.front().filter(|&&(_, sent)| sent + timeout <= now) {
            self.in_flight.pop_front();
            self.on_loss(now, chunk, sent);
        }
    }

    fn on_loss(&mut self, now: f64, chunk: u32, sent: f64) {
        self.lost.push_back(chunk);
        // Losses from one window count once.
        if sent >= self.last_cut {
            (self.last_cut, self.slow_start) = (now, false);
            self.window = (self.window / 2.0).max(1.0);
            self.backoff = (2.0 * self.backoff).min(32.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATH: Path = Path { round_trip: 0.01, packet_time: 0.001, ready_at: 0.0 };

    fn send(fetch: &mut Fetch, now: f64) -> Vec<(u32, u8)> {
        std::iter::from_fn(|| fetch.next_interest(now)).collect()
    }

    #[test]
    fn a_chunk_that_times_out_is_asked_for_again_under_half_the_window() {
        let mut fetch = Fetch::new(100, 4.0);
        assert_eq!(send(&mut fetch, 0.0), [(0, 1), (1, 1), (2, 1), (3, 1)]);
        assert_eq!(fetch.deadline(0.0), 1.0);
        fetch.expire(1.0);
        assert_eq!(send(&mut fetch, 1.0), [(0, 2), (1, 2)]);
    }

    #[test]
    fn a_nack_brings_a_short_pause_and_then_a_second_attempt() {
        let mut fetch = Fetch::new(1, 4.0);
        send(&mut fetch, 0.0);
        fetch.on_nack(0.5, 0);
        assert_eq!((send(&mut fetch, 0.5), fetch.deadline(0.5)), (vec![], 0.51));
        assert_eq!(send(&mut fetch, 0.51), [(0, 2)]);
    }

    #[test]
    fn a_chunk_that_arrives_twice_counts_once() {
        let mut fetch = Fetch::new(2, 4.0);
        send(&mut fetch, 0.0);
        fetch.on_data(0.01, 0, PATH);
        fetch.on_data(0.01, 0, PATH);
        assert!(!fetch.done());
        fetch.on_data(0.01, 1, PATH);
        assert!(fetch.done());
    }
}
