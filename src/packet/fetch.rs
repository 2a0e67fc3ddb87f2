//! Fetching one item as chunks: timeouts and retransmission, under a congestion window.

use std::{collections::VecDeque, ops::Range};

use fixedbitset::FixedBitSet;

use super::window::{Echo, Window};

const FIRST_TIMEOUT: f64 = 1.0;
const LEAST_TIMEOUT: f64 = 0.2;
const MOST_TIMEOUT: f64 = 4.0;
const NACK_PAUSE: f64 = 0.01;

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
    pub window: Window,
    /// The fraction of the window that whole packets have not used yet.
    carry: f64,
    /// Smoothed, with its mean deviation.
    round_trip: Option<(f64, f64)>,
    backoff: f64,
    last_cut: f64,
    paused_until: f64,
    /// Nothing times out before this.
    excused_until: f64,
    /// When a live segment is produced. An Interest that is sent earlier waits for that, and counts as sent then.
    pub produced_at: f64,
    /// Whether chunks that it has not asked for yet count. A router's fetch sees those that others asked for.
    pub overhears: bool,
}

impl Fetch {
    /// The chunks before `first` have come already.
    pub fn new(Range { start: first, end: chunks }: Range<u32>, window: Window) -> Self {
        let mut received = FixedBitSet::with_capacity(chunks as usize);
        received.insert_range(..first as usize);
        Self {
            received,
            missing: chunks - first,
            next: first,
            attempts: vec![0; chunks as usize],
            in_flight: VecDeque::new(),
            lost: VecDeque::new(),
            window,
            carry: 0.0,
            round_trip: None,
            backoff: 1.0,
            last_cut: f64::NEG_INFINITY,
            paused_until: 0.0,
            excused_until: 0.0,
            produced_at: f64::NEG_INFINITY,
            overhears: false,
        }
    }

    pub fn done(&self) -> bool {
        self.missing == 0
    }

    /// The share of its chunks that have come.
    pub fn share_received(&self) -> f64 {
        1.0 - f64::from(self.missing) / self.attempts.len() as f64
    }

    /// Gives the oldest Interest the time that `passed_at` says its links needed, from its sending, for so many
    /// packets.
    pub fn excuse(&mut self, passed_at: impl FnOnce(f64, usize) -> Option<f64>) {
        if let Some(at) = self.in_flight.front().and_then(|&(_, sent)| passed_at(sent, self.in_flight.len()))
        {
            self.excused_until = at + self.timeout();
        }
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
        let expiry = expiry.max(self.excused_until);
        if self.paused_until > now { expiry.min(self.paused_until) } else { expiry }
    }

    /// A chunk to ask for now, with the number of this attempt.
    pub fn next_interest(&mut self, now: f64) -> Option<(u32, u8)> {
        if now < self.paused_until || self.in_flight.len() as f64 + 1.0 > self.window.size + self.carry {
            return None;
        }
        let lost = std::iter::from_fn(|| self.lost.pop_front()).find(|&chunk| !self.received[chunk as usize]);
        let fresh = || (self.next..self.attempts.len() as u32).find(|&chunk| !self.received[chunk as usize]);
        let chunk = lost.or_else(fresh)?;
        self.next = self.next.max(chunk + 1);
        let attempts = &mut self.attempts[chunk as usize];
        *attempts = attempts.wrapping_add(1);
        self.in_flight.push_back((chunk, now.max(self.produced_at)));
        Some((chunk, *attempts))
    }

    fn take_in_flight(&mut self, chunk: u32) -> Option<f64> {
        let place = self.in_flight.iter().position(|&(other, _)| other == chunk)?;
        self.in_flight.remove(place).map(|(_, sent)| sent)
    }

    pub fn on_data(&mut self, now: f64, chunk: u32, echo: Echo) {
        if (chunk >= self.next && !self.overhears) || self.received.put(chunk as usize) {
            return;
        }
        self.missing -= 1;
        let Some(sent) = self.take_in_flight(chunk) else { return };
        // Of a chunk that was asked for twice, nobody knows which Interest was answered.
        if self.attempts[chunk as usize] != 1 || sent < echo.ready_at() || sent <= self.produced_at {
            return;
        }
        let sample = now - sent;
        self.backoff = 1.0;
        self.round_trip = Some(self.round_trip.map_or((sample, sample / 2.0), |(mean, deviation)| {
            (mean + (sample - mean) / 8.0, deviation + ((sample - mean).abs() - deviation) / 4.0)
        }));
        if self.window.heeds_mark(echo) {
            self.cut(now, sent);
        } else {
            // The last chunk is shorter than the others, and so quicker.
            let typical = chunk as usize + 1 < self.attempts.len();
            self.window.on_sample(sample, echo, self.in_flight.len() + 1, typical);
        }
        self.carry = (self.carry + 0.618).fract();
    }

    pub fn on_nack(&mut self, now: f64, chunk: u32) {
        if let Some(sent) = self.take_in_flight(chunk) {
            self.paused_until = now + NACK_PAUSE * self.backoff;
            self.on_loss(now, chunk, sent);
        }
    }

    pub fn expire(&mut self, now: f64) {
        if now < self.excused_until {
            return;
        }
        let timeout = self.timeout();
        while let Some(&(chunk, sent)) = self.in_flight.front().filter(|&&(_, sent)| sent + timeout <= now) {
            self.in_flight.pop_front();
            self.on_loss(now, chunk, sent);
        }
    }

    fn on_loss(&mut self, now: f64, chunk: u32, sent: f64) {
        self.lost.push_back(chunk);
        if self.cut(now, sent) {
            self.backoff = (2.0 * self.backoff).min(32.0);
        }
    }

    /// Losses from one window count once. Says whether this one did.
    fn cut(&mut self, now: f64, sent: f64) -> bool {
        let counts = sent >= self.last_cut;
        if counts {
            self.last_cut = now;
            self.window.halve();
        }
        counts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packet::window::Transport;

    const PATH: Echo = Echo::Known { round_trip: 0.01, packet_time: 0.001, ready_at: 0.0 };

    fn four() -> Window {
        let mut window = Window::new(Transport::Delay);
        window.size = 4.0;
        window
    }

    fn send(fetch: &mut Fetch, now: f64) -> Vec<(u32, u8)> {
        std::iter::from_fn(|| fetch.next_interest(now)).collect()
    }

    #[test]
    fn a_chunk_that_times_out_is_asked_for_again_under_half_the_window() {
        let mut fetch = Fetch::new(0..100, four());
        assert_eq!(send(&mut fetch, 0.0), [(0, 1), (1, 1), (2, 1), (3, 1)]);
        assert_eq!(fetch.deadline(0.0), 1.0);
        fetch.expire(1.0);
        assert_eq!(send(&mut fetch, 1.0), [(0, 2), (1, 2)]);
    }

    #[test]
    fn a_nack_brings_a_short_pause_and_then_a_second_attempt() {
        let mut fetch = Fetch::new(0..1, four());
        send(&mut fetch, 0.0);
        fetch.on_nack(0.5, 0);
        assert_eq!((send(&mut fetch, 0.5), fetch.deadline(0.5)), (vec![], 0.51));
        assert_eq!(send(&mut fetch, 0.51), [(0, 2)]);
    }

    /// The share of a link that one transfer uses, and the longest queue in its second half. A packet takes
    /// 1 ms on the link and 40 ms to come round, and the queue holds 50.
    fn over_a_link(transport: Transport) -> (f64, f64) {
        const CHUNKS: u32 = 20_000;
        let mut fetch = Fetch::new(0..CHUNKS, Window::new(transport));
        let (mut now, mut free_at, mut longest, mut arrivals) = (0.0, 0.0f64, 0.0f64, VecDeque::new());
        while !fetch.done() {
            for (chunk, _) in send(&mut fetch, now) {
                let queue = ((free_at - now) / 0.001).max(0.0);
                longest = if chunk > CHUNKS / 2 { longest.max(queue) } else { 0.0 };
                if queue < 50.0 {
                    free_at = free_at.max(now) + 0.001;
                    arrivals.push_back((free_at + 0.04, chunk));
                }
            }
            now = fetch.deadline(now).min(arrivals.front().map_or(f64::INFINITY, |&(at, _)| at));
            match arrivals.pop_front() {
                Some((at, chunk)) if at <= now => {
                    fetch.on_data(now, chunk, Echo::Seen { hops: 2, marked: false })
                }
                later => {
                    later.into_iter().for_each(|arrival| arrivals.push_front(arrival));
                    fetch.expire(now);
                }
            }
        }
        (f64::from(CHUNKS) * 0.001 / now, longest)
    }

    #[test]
    fn both_windows_fill_a_link_and_only_the_loss_based_one_fills_its_queue() {
        let (used, queue) = over_a_link(Transport::Delay);
        assert!(used > 0.97 && queue < 6.0, "{used}, {queue}");
        let (used, queue) = over_a_link(Transport::Loss);
        assert!(used > 0.9 && queue > 45.0, "{used}, {queue}");
    }

    #[test]
    fn a_chunk_that_arrives_twice_counts_once() {
        let mut fetch = Fetch::new(0..2, four());
        send(&mut fetch, 0.0);
        fetch.on_data(0.01, 0, PATH);
        fetch.on_data(0.01, 0, PATH);
        assert!(!fetch.done());
        fetch.on_data(0.01, 1, PATH);
        assert!(fetch.done());
    }
}
