//! The routers and links of an experiment, kept with its results so that a report can draw them.

use serde::{Deserialize, Serialize};

use crate::model::World;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub nodes: Vec<Router>,
    /// By place in `nodes`.
    pub links: Vec<[u32; 2]>,
    /// Of each quality.
    /// Zero where the videos have ladders of their own.
    pub bitrates_mbps: Vec<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Router {
    pub name: String,
    pub origin: bool,
    pub viewers: u32,
}

impl Network {
    pub fn of(world: &World) -> Self {
        let topology = &world.topology;
        let router = |node| Router {
            name: topology.name(node).to_owned(),
            origin: world.origins.contains(&node),
            viewers: 0,
        };
        let mut nodes: Vec<Router> = topology.routers().map(router).collect();
        world.viewers.iter().for_each(|viewer| nodes[viewer.edge.index()].viewers += 1);
        Self {
            nodes,
            links: topology.router_links().iter().map(|link| link.ends.map(|end| end.0)).collect(),
            bitrates_mbps: (0..world.catalog.levels())
                .map(
                    |level| {
                        if world.catalog.has_one_ladder() { world.catalog.bitrate(level).mbps() } else { 0.0 }
                    },
                )
                .collect(),
        }
    }
}
