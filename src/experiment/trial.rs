//! Tries one part of a plug-in. Every run checks each answer, so a trial only has to reach the rare cases, and
//! to see whether a seed gives the same run again.

use rand::Rng;
use serde_json::json;

use crate::{
    Error, Result, Scenario,
    cache::{CacheSpec, Passage},
    engine::{RunResult, Setup},
    ffi::plugins::Added,
    fluid,
    input::scenario::FORMAT,
    model::{Ledger, Part, random},
};

const ADVICE: &str = "keep all that changes in the part's state, draw only with `random`, and let no order \
                      depend on addresses or on a seeded hash table";

/// A ring with a chord and two origins, on which links and caches fail, one router is cut off for a while, and
/// viewers give up their videos.
pub fn scenario() -> Scenario {
    let ends = ["a b", "b c", "c d", "d e", "e a", "b e", "c leaf", "a server", "d mirror"];
    let links = ends.map(|ends| Vec::from_iter(ends.split(' ').chain(["10Mbps", "2ms"])));
    let event =
        |at: &str, action: &str, key: &str, value: &[&str]| json!({"at": at, "do": action, key: value});
    let document = json!({
        "format": FORMAT,
        "topology": {"links": links},
        "origins": ["server", "mirror"],
        "caches": [{"nodes": ["a", "b", "c", "leaf"], "size": "12MB"}, {"nodes": ["d"], "size": "1MB"}],
        "catalog": {"videos": 12, "segments": 12, "segment_duration": "2s", "bitrates": ["500kbps", "2Mbps", "5Mbps"]},
        "viewers": [{"nodes": ["b", "e", "leaf"], "count": 3, "access": "10Mbps", "zipf": 1, "session_gap": "30s"}],
        "events": [
            event("2min", "link-down", "link", &["a", "b"]),
            event("3min", "cache-down", "nodes", &["b", "c"]),
            event("200s", "link-down", "link", &["c", "leaf"]),
            event("220s", "link-up", "link", &["c", "leaf"]),
            event("4min", "link-up", "link", &["a", "b"]),
            event("5min", "cache-up", "nodes", &["b", "c"]),
            event("6min", "change-video", "nodes", &["b", "leaf"]),
        ],
        "duration": "8min",
        "warmup": "1min",
    });
    Scenario::from_document("the check's scenario", document)
}

/// What else a host may do to a cache: erase, replace and resize, down to no room, with keys that are hashes.
/// Returns the keys that left.
fn exercise(spec: &CacheSpec, seed: u64) -> Vec<u64> {
    let (mut random, mut evicted) = (random::stream(seed, "trial", 0), Vec::new());
    let keys: Vec<u64> = [0, u64::MAX].into_iter().chain((0..200).map(|_| random.random())).collect();
    let mut cache = spec.build(100, seed);
    for step in 1..=20_000 {
        let popular = random.random_range(1..=keys.len());
        let key = keys[random.random_range(0..popular)];
        let (path_hops, size) =
            (random.random_range(1..5), 1 + key % 9 + u64::from(random.random_ratio(1, 50)));
        let hops_from_source = random.random_range(1..=path_hops);
        let passage = Passage {
            hops_from_source,
            path_hops,
            capacity_ahead: cache.capacity() * u64::from(1 + path_hops - hops_from_source),
            is_edge: hops_from_source == path_hops,
            is_most_central: random.random(),
        };
        match step % 2000 {
            0 => cache.resize([0, 1, 30, 400][step / 2000 % 4], &mut evicted),
            1000 => cache.clear(),
            _ if random.random_ratio(1, 20) => _ = cache.remove(key),
            _ => _ = (cache.lookup(key), cache.offer(key, size, &passage, &mut evicted)),
        }
    }
    evicted
}

/// The first run and the third have the same seed. The one between them stirs whatever runs share.
fn repeat<T>(run: impl Fn(u64) -> Result<T>) -> Result<[T; 2]> {
    let (first, _) = (run(1)?, run(2)?);
    Ok([first, run(1)?])
}

fn difference(first: &RunResult, second: &RunResult) -> Option<String> {
    let metric = first.metrics.iter().find(|&(name, value)| second.metrics.get(name) != Some(value));
    let metric = metric
        .map(|(name, _)| format!("`{name}` is {} and then {}", first.metric(name), second.metric(name)));
    metric.or_else(|| (first != second).then(|| "in their links, caches or series".to_owned()))
}

/// The error says what the part has got wrong.
pub fn run(Added { name, kind }: &Added, scenario: &Scenario) -> Result<()> {
    let differ = |how: String| Err(Error::input(format!("two runs of one seed differ: {how}; {ADVICE}")));
    let scheme = &if *kind == "player" { format!("lru+{name}") } else { name.clone() };
    let run = |seed| {
        Ok(fluid::run_scenario(scenario, Setup { scheme, seed, keep_segments: false })?.result(fluid::NAME))
    };
    let [first, second] = repeat(run)?;
    difference(&first, &second).map_or(Ok(()), differ)?;
    if ["eviction", "admission"].contains(kind) {
        let part = scenario.resolve()?.0.with_options(&Part::named(name));
        let spec = CacheSpec::new(&part, None, &Ledger::default())?;
        let [first, second] = repeat(|seed| Ok(exercise(&spec, seed)))?;
        if first != second {
            return differ("one cache evicts other keys".into());
        }
    }
    Ok(())
}
