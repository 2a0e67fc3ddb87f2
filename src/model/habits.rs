//! What a viewer does during a viewing: how long it watches, where it seeks, how closely it follows a live
//! channel, and where it moves.

use std::{f64::consts::SQRT_2, str::FromStr};

use rand::Rng;
use rand_distr::{Exp1, StandardNormal};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::{NodeId, Seconds, ViewerId, parse_value, random::Random, split_quantity};
use crate::{Error, Result};

/// A place in a video, such as 90s or 25%.
#[derive(Debug, Clone, Copy, PartialEq, JsonSchema)]
#[schemars(with = "String")]
pub enum Position {
    Time(Seconds),
    /// From 0 to 1.
    Share(f64),
}

impl Position {
    /// In seconds, in a video of this length.
    pub fn within(self, length: f64) -> f64 {
        match self {
            Self::Time(time) => time.0,
            Self::Share(share) => share * length,
        }
    }

    pub fn is_share(self) -> bool {
        matches!(self, Self::Share(_))
    }
}

impl FromStr for Position {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        match split_quantity(text) {
            Some((percent, "%")) if percent <= 100.0 => Ok(Self::Share(percent / 100.0)),
            _ => {
                text.parse().map(Self::Time).map_err(|error| Error::input(format!("{error}, or 0% to 100%")))
            }
        }
    }
}

impl<'de> Deserialize<'de> for Position {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_value(deserializer)
    }
}

/// How much video a viewing plays before its viewer quits.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum WatchTime {
    /// Always this much.
    Exact(Position),
    /// With this mean.
    Exponential(Seconds),
    /// Between these two.
    Uniform([Seconds; 2]),
    /// `sigma` is the standard deviation of the time's natural logarithm.
    Lognormal { median: Seconds, sigma: f64 },
    /// The share of viewings that are still playing after each time, with straight lines between the points.
    Retention(Vec<(Position, f64)>),
}

impl WatchTime {
    /// In seconds, for a video of this length. It is infinite for a viewer who stays to the end.
    pub fn draw(&self, length: f64, random: &mut Random) -> f64 {
        match self {
            Self::Exact(position) => position.within(length),
            Self::Exponential(mean) => mean.0 * random.sample::<f64, _>(Exp1),
            Self::Uniform([least, most]) => least.0 + (most.0 - least.0) * random.random::<f64>(),
            Self::Lognormal { median, sigma } => {
                median.0 * (sigma * random.sample::<f64, _>(StandardNormal)).exp()
            }
            Self::Retention(points) => {
                let draw = 1.0 - random.random::<f64>();
                let crossing = lines(points, length).find(|(_, (_, share))| *share < draw);
                crossing.map_or(f64::INFINITY, |((from, above), (to, below))| {
                    from + (to - from) * (above - draw) / (above - below)
                })
            }
        }
    }

    /// The share of viewings that play more than so many seconds.
    pub fn survival(&self, length: f64, time: f64) -> f64 {
        match self {
            Self::Exact(position) => f64::from(time < position.within(length)),
            Self::Exponential(mean) => (-time / mean.0).exp(),
            Self::Uniform([least, _]) if time < least.0 => 1.0,
            Self::Uniform([least, most]) => ((most.0 - time) / (most.0 - least.0)).max(0.0),
            Self::Lognormal { median, sigma } => normal_tail((time / median.0).ln() / sigma),
            Self::Retention(points) => match lines(points, length).find(|(_, (to, _))| time < *to) {
                Some(((from, above), (to, below))) => above + (below - above) * (time - from) / (to - from),
                None => points.last().map_or(1.0, |&(_, share)| share),
            },
        }
    }
}

/// The straight lines of a retention curve, which starts with everyone watching.
fn lines(points: &[(Position, f64)], length: f64) -> impl Iterator<Item = ((f64, f64), (f64, f64))> {
    points.iter().scan((0.0, 1.0), move |last, &(position, share)| {
        let point = (position.within(length), share);
        Some((std::mem::replace(last, point), point))
    })
}

/// The chance that a standard normal variable exceeds `z`, to within 1e-7: Abramowitz and Stegun, 7.1.26.
fn normal_tail(z: f64) -> f64 {
    const TERMS: [f64; 5] = [1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592];
    let x = z.abs() / SQRT_2;
    let t = 1.0 / (1.0 + 0.3275911 * x);
    let tail = 0.5 * TERMS.iter().fold(0.0, |sum, term| (sum + term) * t) * (-x * x).exp();
    if z < 0.0 { 1.0 - tail } else { tail }
}

#[derive(Debug, Clone, JsonSchema)]
#[schemars(untagged)]
pub enum Seeks {
    /// Every viewing makes these, in this order.
    Listed(Vec<Seek>),
    Random(RandomSeeks),
}

/// When playback reaches `at`, it jumps to the start of the segment that holds `to`.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Seek {
    pub at: Position,
    pub to: Position,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RandomSeeks {
    /// The mean of the video that is played between two seeks, which is exponential.
    pub every: Seconds,
    /// The mean length of a jump, which is exponential. Without it, every segment is as likely a target.
    pub distance: Option<Seconds>,
    /// With a `distance`, the share of the jumps that go forward. Default: 0.5.
    pub forward: Option<f64>,
}

/// How a player follows a live channel.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LivePlayback {
    /// The latency that the player joins at, and returns to. Default: two segments.
    pub target_latency: Option<Seconds>,
    /// The speed of playback while the latency is above its target, from 1 to 2. Default: 1.1.
    pub catch_up_speed: f64,
    /// The player skips ahead to its target rather than ask for a segment that it would play later than this.
    pub max_latency: Option<Seconds>,
}

impl Default for LivePlayback {
    fn default() -> Self {
        Self { target_latency: None, catch_up_speed: 1.1, max_latency: None }
    }
}

impl LivePlayback {
    /// In seconds, on a channel with segments of this duration.
    pub fn target(&self, segment: Seconds) -> f64 {
        self.target_latency.map_or(2.0 * segment.0, |target| target.0)
    }

    /// The segment that a viewer at its target latency is playing at this time.
    pub fn segment_at(&self, segment: Seconds, time: f64) -> u32 {
        ((time - self.target(segment)) / segment.0 + 1e-9) as u32
    }
}

/// How an audience's viewers change routers, besides by events.
#[derive(Debug, Clone, Default)]
pub enum Moves {
    #[default]
    None,
    /// After an exponential stay with this mean, to another of these routers.
    Random {
        every: Seconds,
        among: Vec<NodeId>,
    },
    Logged(Vec<(Seconds, ViewerId, NodeId)>),
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::model::random;

    #[test]
    fn draws_and_survival_both_follow_the_distribution() {
        let retention = json!({"retention": [["10%", 0.6], ["50%", 0.2]]});
        for (written, time, share) in [
            (json!({"exact": "25%"}), 24.0, 1.0),
            (json!({"exact": "25%"}), 25.0, 0.0),
            (json!({"exponential": "20s"}), 20.0, 0.367_879_4),
            (json!({"uniform": ["10s", "50s"]}), 20.0, 0.75),
            (json!({"uniform": ["10s", "10s"]}), 10.0, 0.0),
            // One standard deviation above the median, and two below it.
            (json!({"lognormal": {"median": "10s", "sigma": 0.5}}), 10.0 * 0.5_f64.exp(), 0.158_655_3),
            (json!({"lognormal": {"median": "10s", "sigma": 0.5}}), 10.0 / 1.0_f64.exp(), 0.977_249_9),
            (retention.clone(), 5.0, 0.8),
            (retention.clone(), 40.0, 0.3),
            (retention, 99.0, 0.2),
        ] {
            let watch_time: WatchTime = serde_json::from_value(written.clone()).unwrap();
            assert!((watch_time.survival(100.0, time) - share).abs() < 1e-6, "{written}");
            let mut stream = random::stream(1, "test", 0);
            let longer = (0..20_000).filter(|_| watch_time.draw(100.0, &mut stream) > time).count();
            assert!((longer as f64 / 20_000.0 - share).abs() < 0.01, "{written}: {longer}");
        }
    }
}
