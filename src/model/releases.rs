//! Popularity that changes by itself: videos come out one after another, and each then fades.
//!
//! A video's weight is its rank's share, halved in each half-life since its release. All fade alike, so the
//! chances change only at a release.

use rand::seq::SliceRandom;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Seconds, World, random};
use crate::{Error, Result};

/// Videos come out in a random order and at a steady pace, which began before the run, and the last by its end.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Releases {
    /// The time from one release to the next.
    pub every: Seconds,
    /// The time in which a video loses half its appeal.
    pub half_life: Seconds,
}

impl Releases {
    /// How many come out after time zero and by this time.
    fn by(&self, time: f64) -> usize {
        (time / self.every.0) as usize
    }

    pub fn check(&self, world: &World) -> Result<()> {
        if self.every.0 < 0.001 || self.half_life.0 < 0.001 {
            return Err(Error::input("`every` and `half_life` must be at least 1ms"));
        }
        if world.on_offer.end < world.catalog.videos() {
            return Err(Error::input("cannot be combined with a `replace-videos` event"));
        }
        let (new, videos) = (self.by(world.duration.0), world.catalog.videos() as usize);
        if new >= videos {
            return Err(Error::input(format!(
                "the run releases {new} videos, so the catalogue needs more than that, and has {videos}"
            )));
        }
        Ok(())
    }
}

/// One audience's chances at one router.
pub struct Fading {
    releases: Releases,
    duration: f64,
    /// In the order of release: the video, and the logarithm of the weights up to it, all taken at one time.
    sums: Vec<(u32, f64)>,
}

impl Fading {
    /// From the videos by rank, and the ranks' shares.
    pub fn new(world: &World, releases: Releases, by_rank: &[u32], shares: &[f64]) -> Self {
        let mut weights = vec![0.0; by_rank.len()];
        by_rank
            .iter()
            .zip(shares)
            .for_each(|(&video, &share)| weights[video as usize] = share.max(f64::MIN_POSITIVE));
        let mut order: Vec<u32> = (0..by_rank.len() as u32).collect();
        order.shuffle(&mut random::stream(world.layout_seed, "releases", 0));
        let fresher = std::f64::consts::LN_2 * releases.every.0 / releases.half_life.0;
        let mut sum = f64::NEG_INFINITY;
        let add = |(place, video): (usize, u32)| {
            let own = weights[video as usize].ln() + fresher * place as f64;
            sum = sum.max(own) + (-(sum - own).abs()).exp().ln_1p();
            (video, sum)
        };
        Self { releases, duration: world.duration.0, sums: order.into_iter().enumerate().map(add).collect() }
    }

    fn newest(&self, now: f64) -> usize {
        self.sums.len() - 1 - self.releases.by(self.duration).saturating_sub(self.releases.by(now))
    }

    /// The video for a draw from 0 up to 1.
    pub fn pick(&self, now: f64, draw: f64) -> u32 {
        let newest = self.newest(now);
        let goal = self.sums[newest].1 + draw.ln();
        self.sums[self.sums[..newest].partition_point(|&(_, sum)| sum <= goal)].0
    }

    /// By video, its share of the whole run's viewings.
    pub fn mean_shares(&self) -> Vec<f64> {
        let (first, every) = (self.newest(0.0), self.releases.every.0);
        // The share of the run for which a video is the newest.
        let as_newest = |place: usize| match place.checked_sub(first) {
            Some(_) if self.duration == 0.0 => 1.0,
            Some(count) => (self.duration - count as f64 * every).clamp(0.0, every) / self.duration,
            None => 0.0,
        };
        let (mut shares, mut to_older) = (vec![0.0; self.sums.len()], 0.0);
        for (place, &(video, sum)) in self.sums.iter().enumerate().rev() {
            let reaching = to_older + as_newest(place);
            to_older = reaching * place.checked_sub(1).map_or(0.0, |older| (self.sums[older].1 - sum).exp());
            shares[video as usize] = reaching - to_older;
        }
        shares
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::input::scenario::test_world;

    #[test]
    fn a_video_is_unseen_before_its_release_and_then_halves_against_each_newer_one() {
        let world = test_world(json!({
            "topology": {"generate": {"shape": "line", "routers": 1}, "rate": "1Mbps"}, "origins": ["r0"],
            "catalog": {"videos": 3, "segments": 1, "segment_duration": "1s", "bitrates": ["1Mbps"]},
            "releases": {"every": "10s", "half_life": "10s"}, "duration": "15s",
        }));
        let fading = Fading::new(&world, world.releases.unwrap(), &[0, 1, 2], &[1.0 / 3.0; 3]);
        let order = [0, 1, 2].map(|place| fading.sums[place].0);
        let picks = |now| {
            let picked = |video| {
                (0..21).filter(|&draw| fading.pick(now, (f64::from(draw) + 0.5) / 21.0) == video).count()
            };
            order.map(picked)
        };
        assert_eq!([picks(9.9), picks(10.0)], [[7, 14, 0], [3, 6, 12]]);
        // Two thirds of the run have the first chances, and a third the second.
        let shares = fading.mean_shares();
        assert_eq!(order.map(|video| (shares[video as usize] * 63e6).round()), [17e6, 34e6, 12e6]);
    }
}
