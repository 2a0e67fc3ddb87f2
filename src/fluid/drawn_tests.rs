//! Small scenarios that mix all features at random, run under the ledger of bytes.
//!
//! `REELCACHE_DRAWN=0..5000 cargo test --lib drawn` runs other seeds. A failure prints its scenario.

use std::{
    ops::Range,
    panic::{self, AssertUnwindSafe},
};

use rand::{Rng, seq::IndexedRandom};
use serde_json::{Value, json};

use super::{Host, viewer_tests::Files};
use crate::{
    Result, Scenario, cache,
    engine::{Engine, RunResult, Setup},
    model::{
        Coding,
        random::{self, Random},
    },
    player,
    schemes::{self, Role},
};

const USUAL_SEEDS: Range<u64> = 0..150;
const BITRATES: [&str; 3] = ["300kbps", "800kbps", "2Mbps"];
/// In seconds. Every link that fails or pauses is back by two thirds of it.
const DURATION: f64 = 60.0;

struct Draw<'a> {
    random: Random,
    files: &'a Files,
    routers: Vec<String>,
    videos: u32,
    is_live: bool,
}

impl<'a> Draw<'a> {
    fn new(seed: u64, files: &'a Files) -> Self {
        let mut random = random::stream(seed, "drawn scenario", 0);
        let routers = (1..=random.random_range(1..7)).map(|node| format!("r{node}")).collect();
        let (videos, is_live) = (random.random_range(1..5), random.random_bool(0.25));
        Self { random, files, routers, videos, is_live }
    }

    fn chance(&mut self, share: f64) -> bool {
        self.random.random_bool(share)
    }

    fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.random).unwrap().clone()
    }

    /// Now and then on a whole second, so that events coincide.
    fn time(&mut self, range: Range<f64>) -> f64 {
        let time = self.random.random_range(range);
        if self.chance(0.3) { time.ceil() } else { time }
    }

    fn seconds(&mut self, range: Range<f64>) -> String {
        format!("{}s", self.time(range))
    }

    fn router(&mut self) -> String {
        self.one_of(&self.routers.clone())
    }

    /// Sets a key, with this chance.
    fn maybe(&mut self, share: f64, object: &mut Value, key: &str, value: impl FnOnce(&mut Self) -> Value) {
        if self.chance(share) {
            object[key] = value(self);
        }
    }

    /// A random tree under the origin `r0`, and a few more links.
    fn links(&mut self) -> Vec<[usize; 2]> {
        let count = self.routers.len() + 1;
        let mut links = Vec::from_iter((1..count).map(|node| [self.random.random_range(0..node), node]));
        for _ in 0..self.random.random_range(0..4) {
            let upper = self.random.random_range(1..count);
            let link = [self.random.random_range(0..upper), upper];
            links.extend((!links.contains(&link)).then_some(link));
        }
        links
    }

    fn trace(&mut self, name: &str) -> Value {
        let mut periods = vec![(self.time(0.2..5.0), self.one_of(&[1.0, 8.0]))];
        periods.extend((0..3).map(|_| (self.time(0.2..3.0), self.one_of(&[0.0, 0.5, 3.0, 20.0]))));
        self.files.trace(name, self.one_of(&[0, 40]), &periods)
    }

    fn log(&mut self, name: &str) -> Value {
        let follow_users = self.chance(0.5);
        let mut text = "time,user,node,video,watched\n".to_owned();
        for _ in 0..self.random.random_range(1..12) {
            let video = self.random.random_range(0..self.videos).to_string();
            let video = if follow_users && self.chance(0.3) { String::new() } else { video };
            let (at, user, watched) = (self.time(0.0..50.0), self.one_of(&["x", "y"]), self.time(0.0..20.0));
            text += &format!("{at},{user},{},{video},{watched}\n", self.router());
        }
        let mut log = json!({"file": self.files.write(name, &text), "follow_users": follow_users});
        self.maybe(0.5, &mut log, "columns", |_| json!({"watch_time": "watched"}));
        log
    }

    fn viewers(&mut self, group: usize) -> Value {
        let player = self.one_of(&player::players()[..12]).0;
        let player = if player == "layered" { "layered:prebuffer=2s".into() } else { player };
        let mut viewers = json!({"player": player, "access": self.one_of(&["700kbps", "3Mbps", "100Mbps"])});
        if self.chance(0.2) {
            viewers["log"] = self.log(&format!("log{group}.csv"));
        } else {
            (viewers["nodes"], viewers["count"]) =
                (json!([self.router(), self.router()]), self.one_of(&[1, 2, 4]).into());
            self.maybe(0.5, &mut viewers, "session_gap", |draw| draw.seconds(4.0..20.0).into());
            self.maybe(0.2, &mut viewers, "ranking", |_| "per-node".into());
            self.maybe(0.15, &mut viewers, "present", |_| false.into());
            self.maybe(
                0.3,
                &mut viewers,
                "moves",
                |draw| json!({"every": draw.seconds(0.5..15.0), "among": "r*"}),
            );
        }
        self.maybe(0.4, &mut viewers, "overlap", |draw| draw.chance(0.4).into());
        self.maybe(0.2, &mut viewers, "keep_watching", |_| 0.7.into());
        self.maybe(0.25, &mut viewers, "access_trace", |draw| draw.trace(&format!("access{group}.json")));
        self.maybe(0.4, &mut viewers, "watch_time", |draw| {
            let time = draw.seconds(0.5..12.0);
            draw.one_of(&[json!(time), json!({"exponential": time}), json!({"retention": [[time, 0.3]]})])
        });
        if self.is_live {
            viewers["live"] = json!({"catch_up_speed": self.one_of(&[1.0, 1.1, 2.0])});
            self.maybe(0.5, &mut viewers["live"], "max_latency", |draw| draw.seconds(6.0..12.0).into());
            return viewers;
        }
        self.maybe(0.2, &mut viewers, "start_at", |_| "anywhere".into());
        self.maybe(0.35, &mut viewers, "seeks", |draw| {
            let [at, to, every] = [0.0, 0.0, 1.0].map(|least| draw.seconds(least..10.0));
            let listed = json!([{"at": at, "to": to}, {"at": "90%", "to": "50%"}]);
            draw.one_of(&[listed, json!({"every": every}), json!({"every": every, "distance": "3s"})])
        });
        viewers
    }

    fn events(&mut self, links: &[[usize; 2]], caches: &[String]) -> Vec<Value> {
        let mut events = Vec::new();
        for index in 0..self.random.random_range(0..10) {
            let at = self.time(0.0..DURATION / 2.0);
            let (later, at) = (format!("{}s", at + self.time(0.01..DURATION / 6.0 - 1.0)), format!("{at}s"));
            let (link, cache) = (self.one_of(links).map(|node| format!("r{node}")), self.one_of(caches));
            let (share, video) = (self.one_of(&[0.4, 1.0]), self.random.random_range(0..self.videos));
            events.extend(match self.random.random_range(0..10) {
                0..=2 => vec![json!({"at": at, "do": "link-down", "link": link}), json!({"at": later, "do": "link-up", "link": link})],
                3 => vec![json!({"at": at, "do": "cache-down", "nodes": cache}), json!({"at": later, "do": "cache-up", "nodes": cache})],
                4 => vec![
                    json!({"at": at, "do": "link-rate", "link": link, "rate": self.one_of(&["0bps", "300kbps"])}),
                    json!({"at": later, "do": "link-rate", "link": link, "rate": "5Mbps"}),
                ],
                5 => vec![json!({"at": at, "do": "link-trace", "link": link, "trace": self.trace(&format!("link{index}.json"))})],
                6 => vec![json!({"at": at, "do": "leave", "share": share}), json!({"at": later, "do": "join"})],
                7 => vec![json!({"at": at, "do": "change-video", "share": share})],
                8 => vec![json!({"at": at, "do": "move", "share": share, "to": [self.router(), self.router()]})],
                _ => vec![json!({"at": at, "do": "flash-crowd", "video": video, "share": share, "over": self.one_of(&["0s", "2s"])})],
            });
        }
        events
    }

    fn scenario(&mut self) -> Value {
        let links = self.links();
        let written = Vec::from_iter(links.iter().map(|[a, b]| {
            let (rate, delay) =
                (self.one_of(&["1Mbps", "3Mbps", "20Mbps"]), self.one_of(&["0s", "2ms", "80ms"]));
            json!([format!("r{a}"), format!("r{b}"), rate, delay])
        }));
        let mut caches = self.routers.clone();
        caches.retain(|_| self.chance(0.7));
        caches.push(self.router());
        let mut catalog = json!({
            "videos": self.videos, "segments": self.random.random_range(1..10), "live": self.is_live,
            "segment_duration": self.one_of(&["500ms", "1s", "2s"]), "coding": self.one_of(&["versions", "versions", "layers"]),
            "bitrates": BITRATES[..self.random.random_range(1..=3)],
        });
        self.maybe(0.2, &mut catalog, "video_size", |_| json!(["200kB", "2MB"]));
        let mut planning = json!({"fill": self.one_of(&["at-once", "passing", "fetch", "fetch"]), "period": self.seconds(4.0..20.0)});
        self.maybe(0.5, &mut planning, "demand", |draw| draw.one_of(&["measured", "expected"]).into());
        self.maybe(0.4, &mut planning, "spare", |_| "lru".into());
        json!({
            "format": 1, "topology": {"links": written}, "origins": ["r0"], "catalog": catalog, "planning": planning,
            "caches": [{"nodes": caches, "size": self.one_of(&["100kB", "700kB", "3MB", "1GB"])}],
            "viewers": Vec::from_iter((0..self.random.random_range(1..=3)).map(|group| self.viewers(group))),
            "events": self.events(&links, &caches), "merge_requests": self.chance(0.85),
            "control_loss": self.one_of(&[0.0, 0.0, 0.1]),
            "duration": format!("{DURATION}s"), "warmup": self.one_of(&["0s", "0s", "10s"]),
        })
    }

    fn scheme(&mut self) -> String {
        let built_in = Vec::from_iter(schemes::built_in().filter(|&name| name != "nfd-lru"));
        let mut with_role = |wanted: Role| {
            let parts = schemes::parts()
                .into_iter()
                .filter(|(name, _, role)| *role == wanted && built_in.contains(&name.as_str()));
            self.one_of(&Vec::from_iter(parts)).0
        };
        let (placement, selection) = (with_role(Role::Placement), with_role(Role::Selection));
        let policy = [cache::evictions(), cache::admissions()].map(|mut policies| {
            policies.retain(|(name, _)| cache::built_in().any(|known| known == name));
            self.one_of(&policies).0
        });
        let mut parts = if self.chance(0.5) {
            vec![placement]
        } else {
            policy[..self.random.random_range(1..=2)].to_vec()
        };
        parts.extend(self.chance(0.4).then_some(selection));
        parts.extend(self.chance(0.35).then(|| format!("prefetch:ahead={}", self.random.random_range(1..5))));
        parts.join("+")
    }
}

/// An error is a scheme's refusal of the scenario.
fn check(document: &Value, scheme: &str, seed: u64) -> Result<RunResult> {
    let world = Scenario::from_document("drawn.json", document.clone()).resolve().unwrap().0;
    let mut engine = Engine::new(world, Setup { scheme, seed, keep_segments: true })?;
    engine.keep_detail("auto".parse()?, Default::default())?;
    let whole_segments = engine.world().packets.whole_segments;
    if whole_segments {
        super::run(&mut engine, DURATION)?;
    } else {
        let mut host = Host::new(&mut engine)?;
        host.run(DURATION, &mut |_| {})?;
        host.take_actions();
        assert_eq!(host.stranded(), [], "these transfers wait for nothing");
    }
    let result = engine.result(super::NAME);
    let run = serde_json::to_value(&result).unwrap();
    super::detail_totals::check_scenario(&run, engine.world().warmup.0, |name| result.detail[name].clone());
    let (world, rows, metric) = (engine.world(), engine.segment_rows(), |name| result.metric(name));
    assert!(
        (0.0..=metric("delivered_bytes") + 1.0).contains(&metric("wasted_bytes")),
        "{:?}",
        result.metrics
    );
    assert!(
        rows.iter().all(|row| row.arrived_at >= world.catalog.produced_at(row.item.video, row.item.segment))
    );
    // No picture is shown before its segment is whole, though a segment that is skipped need not be waited for.
    let is_too_early = metric("latency_s") < world.catalog.segment_duration().0 - 1e-6;
    assert!(!is_too_early || metric("skipped_ratio") > 0.0, "{:?}", result.metrics);
    // A PIT entry outlives a request that is given up, so with whole segments its bytes may go uncounted.
    if world.warmup.0 == 0.0 && !whole_segments {
        assert!(metric("max_link_load") <= 1.0 + 1e-4, "{:?}", result.metrics);
        // Whatever a viewer got has left an origin, or was placed, or was made from something that was.
        let distinct =
            std::collections::BTreeSet::from_iter(rows.iter().map(|row| world.catalog.id(row.item)));
        let least = world.catalog.sum_sizes(distinct.into_iter()).0 as f64;
        let is_exact = metric("transcoded_bytes") == 0.0
            && !world.catalog.is_live()
            && world.catalog.coding() == Coding::Versions;
        assert!(
            !is_exact || metric("origin_bytes") + metric("placed_bytes") >= 0.999 * least,
            "{:?}",
            result.metrics
        );
    }
    Ok(result)
}

fn seeds(usual: Range<u64>) -> Range<u64> {
    std::env::var("REELCACHE_DRAWN").map_or(usual, |range| {
        let (first, end) =
            range.split_once("..").expect("REELCACHE_DRAWN is a range of seeds, such as 0..5000");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

#[test]
fn drawn_scenarios_conserve_every_byte() {
    let seeds = seeds(USUAL_SEEDS);
    let (files, mut failed) = (Files::new(), Vec::new());
    let mut seen = [
        "restarts",
        "moves",
        "seeks",
        "merged_bytes",
        "fill_bytes",
        "prefetched_bytes",
        "latency_s",
        "wasted_bytes",
    ]
    .map(|name| (name, 0));
    for seed in seeds.clone() {
        let mut draw = Draw::new(seed, &files);
        let mut scenario = draw.scenario();
        // The ledger follows flows, so only the figures are checked where segments are packets.
        if seed % 11 == 10 && scenario["merge_requests"] == true {
            scenario["packets"] = json!({"whole_segments": true});
        }
        // Not every scheme suits every scenario, so schemes are drawn until one runs.
        loop {
            let scheme = draw.scheme();
            match panic::catch_unwind(AssertUnwindSafe(|| check(&scenario, &scheme, seed))) {
                Ok(Err(error)) if error.is_bad_input() => continue,
                Ok(Ok(result)) => {
                    seen.iter_mut().for_each(|(name, runs)| *runs += u64::from(result.metric(name) > 0.0))
                }
                other => {
                    eprintln!("seed {seed} under {scheme}: {:?}\n{scenario}", other.map(Result::err).ok());
                    failed.push(seed);
                }
            }
            break;
        }
    }
    assert_eq!(failed, [0_u64; 0]);
    eprintln!("of {} runs, so many had each: {seen:?}", seeds.end - seeds.start);
    assert!(seen.iter().all(|&(_, runs)| runs >= (seeds.end - seeds.start) / 20), "{seen:?}");
}

/// A loss that is too rare to happen has every message simulated.
#[test]
fn cave_cops_reckoned_messages_give_the_figures_of_simulated_ones() {
    let files = Files::new();
    for seed in seeds(0..40) {
        let mut draw = Draw::new(seed, &files);
        let (mut scenario, scheme) =
            (draw.scenario(), draw.one_of(&["cave-cop", "cave-cop", "greedy-version", "cache-all-versions"]));
        let is_harmless = |event: &Value| {
            ["leave", "join", "change-video", "flash-crowd"].iter().any(|kind| event["do"] == *kind)
        };
        scenario["events"].as_array_mut().unwrap().retain(is_harmless);
        for link in scenario["topology"]["links"].as_array_mut().unwrap() {
            link[3] = draw.one_of(&["1ms", "3.3ms", "17ms"]).into();
        }
        scenario["viewers"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|group| _ = group.as_object_mut().unwrap().remove("moves"));
        scenario["planning"]["fill"] = draw.one_of(&["at-once", "at-once", "passing", "fetch"]).into();
        scenario["warmup"] = draw.one_of(&["0s", "10s", "10.004s"]).into();
        let scheme = format!("{scheme}:largest_program=0");
        let [reckoned, simulated] = [0.0, 1e-300].map(|loss| {
            scenario["control_loss"] = loss.into();
            check(&scenario, &scheme, seed).unwrap()
        });
        for name in simulated.metrics.keys() {
            let (found, expected) = (reckoned.metric(name), simulated.metric(name));
            let agrees = (found - expected).abs() <= 1e-9 * expected.abs().max(1.0)
                || (found.is_nan() && expected.is_nan());
            assert!(agrees, "seed {seed} under {scheme}: {name} is {found}, and not {expected}\n{scenario}");
        }
    }
}
