//! What the players of Spiteri, Sitaraman and Sparacio, "From Theory to Practice: Improving Bitrate Adaptation
//! in the DASH Reference Player", know of the network, and the rules that they share.

use super::{Download, View};
use crate::model::{Level, Seconds};

/// In seconds: of downloading for the rate, and of video for the latency.
const HALF_LIVES: [f64; 2] = [3.0, 8.0];
/// The share of an estimate that is relied on.
pub const SAFETY: f64 = 0.9;
/// The share of the buffer that one download may use up falls to this.
const LEAST_SHARE: f64 = 0.5;
/// A download is given this many seconds before it is judged,
const GRACE: f64 = 0.5;
/// and is too slow if it will take this many segment durations.
const TOO_SLOW: f64 = 1.8;

/// A mean in which old samples fade.
#[derive(Clone, Copy, Default)]
struct Fading {
    sum: f64,
    weight: f64,
}

impl Fading {
    fn add(&mut self, value: f64, half_lives: f64) {
        let kept = 0.5f64.powf(half_lives);
        self.sum += (1.0 - kept) * (value - self.sum);
        self.weight += (1.0 - kept) * (1.0 - self.weight);
    }

    fn get(self) -> f64 {
        if self.weight > 0.0 { self.sum / self.weight } else { 0.0 }
    }
}

/// The rate from the first byte on, and the wait for that byte: each the worse of a quick and a slow mean.
#[derive(Clone, Default)]
pub struct Forecast {
    rates: [Fading; 2],
    latencies: [Fading; 2],
    pub downloads: u32,
    /// How often [`Self::within_buffer`] has been asked.
    guarded: i32,
}

impl Forecast {
    pub fn add(&mut self, download: &Download, segment: Seconds) {
        self.downloads += 1;
        for (index, half_life) in HALF_LIVES.into_iter().enumerate() {
            self.rates[index].add(download.rate(), download.flowing() / half_life);
            self.latencies[index].add(download.latency.0, segment.0 / half_life);
        }
    }

    pub fn rate(&self) -> f64 {
        self.rates[0].get().min(self.rates[1].get())
    }

    fn latency(&self) -> f64 {
        self.latencies[0].get().max(self.latencies[1].get())
    }

    /// The highest level whose segments would come, at this rate, as fast as they are played.
    pub fn sustained(&self, view: &View<'_>, rate: f64) -> Level {
        view.highest_within(view.levels() - 1, rate * (view.duration().0 - self.latency()))
    }

    /// The insufficient-buffer rule: the highest level up to `wanted` that would come well before a stall.
    pub fn within_buffer(&mut self, view: &View<'_>, wanted: Level) -> Level {
        self.guarded = self.guarded.saturating_add(1);
        let share = SAFETY.powi(self.guarded).max(LEAST_SHARE);
        view.highest_within(wanted, share * (view.buffer.0 - self.latency()) * self.rate())
    }

    /// Lets the insufficient-buffer rule use as large a share of the buffer as at the start.
    pub fn trust_buffer_again(&mut self) {
        self.guarded = 0;
    }

    /// The age up to which [`Self::is_too_slow`] stays false, even if no more of the download comes.
    pub fn patience(view: &View<'_>, download: &Download) -> Seconds {
        let (share, latency) = (download.received.bits() / download.size.bits(), download.latency.0);
        if download.bits_at(view, 0) >= download.bits_left() {
            return Seconds(f64::INFINITY);
        }
        Seconds((latency + share * (TOO_SLOW * view.duration().0 - latency)).max(GRACE))
    }

    /// Whether a download will be late, and a level that its rate sustains is smaller than what is left of it.
    pub fn is_too_slow(&self, view: &View<'_>, download: &Download) -> bool {
        let left = download.bits_left();
        let late = download.time.0 + left / download.rate() > TOO_SLOW * view.duration().0;
        download.time.0 >= GRACE && late && {
            let lower = self.sustained(view, SAFETY * download.rate());
            lower < download.level && download.bits_at(view, lower) < left
        }
    }
}
