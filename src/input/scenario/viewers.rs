//! A scenario's `viewers`.

use std::collections::BTreeMap;

use rand::Rng;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{check_share, nodes::NodeSet};
use crate::{
    Error, Result,
    model::{Audience, BitRate, Device, Part, Ranking, Seconds, StartAt, Viewer, World, random},
};

/// The most viewers a scenario may have.
const MAX_VIEWERS: usize = 2_000_000;

/// Viewers with the same habits.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ViewerSpec {
    /// The routers that they hang off.
    nodes: NodeSet,
    /// At each of those routers. Default: 1.
    count: Option<u32>,
    /// If given, each router draws its number of viewers from `count` to this, by `layout_seed`.
    max_count: Option<u32>,
    /// The rate of each viewer's own link. Default: 100Mbps.
    access: Option<BitRate>,
    /// The delay of that link. Default: 1ms.
    access_delay: Option<Seconds>,
    /// The exponent of the videos' popularity. Default: 1.
    zipf: Option<f64>,
    #[serde(default)]
    ranking: Ranking,
    /// The mean time between one viewer's Poisson arrivals. Without it, one viewing follows another.
    session_gap: Option<Seconds>,
    #[serde(default)]
    start_at: StartAt,
    /// The chance of going on after each segment. Default: 1.
    keep_watching: Option<f64>,
    /// Weights of the qualities that viewings want, from the lowest up. Default: all equal.
    levels: Option<Vec<f64>>,
    /// Default: festive.
    player: Option<String>,
    /// phone, laptop, television, or one of `devices`. Default: laptop.
    device: Option<String>,
    /// If false, they wait for a `join` event. Default: true.
    present: Option<bool>,
}

impl ViewerSpec {
    /// Adds the audience, its viewers, and their devices and links.
    pub fn add_to(&self, world: &mut World, devices: &BTreeMap<String, Device>) -> Result<()> {
        let edges = self.nodes.resolve(&world.topology).map_err(|error| error.at("nodes"))?;
        let least = self.count.unwrap_or(1);
        let most = self.max_count.unwrap_or(least);
        if most < least {
            return Err(
                Error::input(format!("found {most}; must be at least `count`, {least}")).at("max_count")
            );
        }
        if world.viewers.len() + edges.len() * most as usize > MAX_VIEWERS {
            return Err(Error::input(format!("over the limit of {MAX_VIEWERS} viewers")).at("count"));
        }
        let rate = self.access.unwrap_or(BitRate(100e6));
        if rate.0 < 1.0 {
            return Err(Error::input("must be at least 1bps").at("access"));
        }
        let audience = world.audiences.len();
        world.audiences.push(self.audience(world, devices)?);
        let mut stream = random::stream(world.layout_seed, "viewer count", audience as u64);
        let repeated = |edge| std::iter::repeat_n(edge, stream.random_range(least..=most) as usize);
        for edge in edges.into_iter().flat_map(repeated) {
            let name = format!("viewer-{}", world.viewers.len());
            let access =
                world.topology.add_device(name, edge, rate, self.access_delay.unwrap_or(Seconds(1e-3)));
            world.viewers.push(Viewer { node: world.topology.from(access), edge, access, audience });
        }
        Ok(())
    }

    fn audience(&self, world: &World, devices: &BTreeMap<String, Device>) -> Result<Audience> {
        let zipf = self.zipf.unwrap_or(1.0);
        if zipf < 0.0 {
            return Err(Error::input(format!("found {zipf}; must be 0 or more")).at("zipf"));
        }
        if self.session_gap.is_some_and(|gap| gap.0 < 1e-6) {
            return Err(Error::input("must be at least 1us; leave it out for no pause").at("session_gap"));
        }
        let levels = world.catalog.levels() as usize;
        let weights = self.levels.clone().unwrap_or_else(|| vec![1.0; levels]);
        let total: f64 = weights.iter().sum();
        if weights.len() != levels || weights.iter().any(|&weight| weight < 0.0) || !total.is_normal() {
            return Err(Error::input(format!("needs {levels} weights from 0 up, not all 0")).at("levels"));
        }
        let device = self.device.as_deref().unwrap_or("laptop");
        Ok(Audience {
            zipf,
            ranking: self.ranking,
            session_gap: self.session_gap,
            start_at: self.start_at,
            keep_watching: check_share(self.keep_watching.unwrap_or(1.0), "keep_watching")?,
            level_shares: weights.iter().map(|weight| weight / total).collect(),
            player: Part::parse(self.player.as_deref().unwrap_or("festive"))
                .map_err(|error| error.at("player"))?,
            device: *devices
                .get(device)
                .ok_or_else(|| Error::unknown("device", device, devices.keys()).at("device"))?,
            present: self.present.unwrap_or(true),
        })
    }
}
