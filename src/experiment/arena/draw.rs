//! Arenas that nobody chose: a scenario drawn from a number.

use rand::{Rng, seq::IndexedRandom};
use serde_json::{Value, json};

use crate::{
    Result, Scenario,
    input::scenario::FORMAT,
    model::{
        World,
        random::{self, Random},
    },
};

/// usher and five simple rivals.
pub const SCHEMES: [&str; 6] =
    ["usher", "lru", "lru+nearest", "slru+nearest", "w-tinylfu+nearest", "perfect-lfu+hash-routing"];
const LADDERS: [&[&str]; 2] = [
    &["1Mbps", "2.5Mbps", "5Mbps", "8Mbps"],
    &["300kbps", "750kbps", "1.2Mbps", "1.85Mbps", "2.85Mbps", "4.3Mbps"],
];
const PLAYERS: [&str; 6] = ["festive", "throughput", "buffer-based", "bola", "dynamic", "robust-mpc"];
const SEGMENT_S: f64 = 4.0;
const DURATION_S: u32 = 2400;

fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices.choose(random).unwrap_or(&choices[0]).clone()
}

fn shape(random: &mut Random) -> Value {
    match random.random_range(0..5) {
        0 => {
            let (depth, fanout) = pick(random, &[(2, 3), (3, 2), (2, 4), (4, 2)]);
            json!({"shape": "tree", "depth": depth, "fanout": fanout})
        }
        1 => json!({"shape": "ring", "routers": random.random_range(8..=16)}),
        2 => {
            json!({"shape": "grid", "rows": random.random_range(3..=5), "columns": random.random_range(3..=5)})
        }
        3 => {
            json!({"shape": "barabasi-albert", "routers": random.random_range(12..=40), "links_per_router": random.random_range(1..=2)})
        }
        _ => json!({"shape": "two-level-barabasi-albert", "domains": random.random_range(3..=5),
                    "routers_per_domain": random.random_range(4..=7), "links_per_router": 2}),
    }
}

/// The most viewers whose ways to the origin share one direction of a link.
fn busiest(world: &World) -> f64 {
    let mut viewers = vec![0.0; 2 * world.topology.links().len()];
    let ways = world.viewers.iter().filter_map(|viewer| world.origin_route(viewer.edge, 0));
    ways.flatten().for_each(|hop| viewers[hop.index()] += 1.0);
    viewers.into_iter().fold(1.0, f64::max)
}

/// The scenario with this number, which is the same in every release.
pub fn scenario(number: u64) -> Result<Value> {
    let random = &mut random::stream(number, "arena", 0);
    let (shape, segments) = (shape(random), pick(random, &[8, 15, 15, 30]));
    let (length, edges) = (f64::from(segments) * SEGMENT_S, random.random_range(4..=7));
    let near_viewers = json!({"pick": pick(random, &["lowest-degree", "sample"]), "count": edges});
    let everywhere = json!({"pick": "all"});
    let mut document = json!({
        "format": FORMAT,
        "description": format!("Drawn arena {number}"),
        "layout_seed": number,
        "topology": {"generate": shape, "rate": "1Mbps", "delay": format!("{}ms", random.random_range(1..=10))},
        "origins": {"pick": pick(random, &["highest-betweenness", "highest-degree", "sample"]), "count": 1},
        "caches": [{"nodes": pick(random, &[&everywhere, &everywhere, &everywhere, &near_viewers]),
                    "size": pick(random, &["2%", "5%", "10%", "20%", "40%"])}],
        "catalog": {"videos": pick(random, &[30, 100, 500]), "segments": segments,
                    "segment_duration": format!("{SEGMENT_S}s"), "bitrates": pick(random, &LADDERS)},
        "viewers": [{"nodes": near_viewers, "count": random.random_range(4..=8), "access": "20Mbps",
                     "session_gap": format!("{}s", 2.0 * length), "overlap": random.random_bool(0.7),
                     "zipf": pick(random, &[0.3, 0.6, 0.8, 1.0, 1.2]), "player": pick(random, &PLAYERS),
                     "ranking": pick(random, &["shared", "shared", "shared", "per-node"])}],
        "schemes": SCHEMES,
        "duration": format!("{DURATION_S}s"),
        "warmup": format!("{}s", DURATION_S / 2),
        "seeds": 3,
    });
    // The share of the time for which a viewer fetches video.
    let mut activity = 0.5;
    match random.random_range(0..4) {
        0 => {
            document["viewers"][0]["watch_time"] = json!({"exponential": format!("{}s", length)});
            activity *= 0.8;
        }
        1 => {
            document["viewers"][0]["keep_watching"] = json!(0.95);
            activity *= (1.0 - 0.95f64.powi(segments)) / (0.05 * f64::from(segments));
        }
        _ => {}
    }
    match random.random_range(0..4) {
        0 => {
            let (every, lives) = (pick(random, &[10, 30]), pick(random, &[3, 10, 30]));
            document["releases"] =
                json!({"every": format!("{every}s"), "half_life": format!("{}s", every * lives)});
            document["catalog"]["videos"] = json!(DURATION_S / every + 5 * lives);
        }
        1 => {
            let replace = |step: u32| json!({"at": format!("{}s", step * DURATION_S / 5), "do": "replace-videos", "count": 3});
            document["events"] = (1..5).map(replace).collect();
        }
        _ => {}
    }
    // Without caches, the busiest link gives each of its viewers from 70% of the second level to 60% of the top.
    let (world, _) = Scenario::from_document("a drawn arena", document.clone()).resolve()?;
    let [low, high] =
        [world.catalog.bitrate(1).mbps(), 0.6 * world.catalog.bitrate(world.catalog.levels() - 1).mbps()];
    let each = 0.7 * low * (high / (0.7 * low)).powf(random.random());
    document["topology"]["rate"] = json!(format!("{:.1}Mbps", each * activity * busiest(&world)));
    Ok(document)
}
