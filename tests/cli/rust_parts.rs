//! Parts in Rust, built into the program. Their hooks take the same way as those of a library.

use std::collections::{BTreeMap, VecDeque};

use reelcache::{
    Scenario, add_plugin,
    plugin::{
        Admission, Context, Download, Eviction, Forwarding, Part, Passage, Planner, Player, Request, Route,
        View,
    },
};
use serde_json::json;

use super::Folder;

/// The metrics of a run of the folder's scenario.
fn run(folder: &Folder, scheme: &str) -> reelcache::Result<BTreeMap<String, f64>> {
    Scenario::load(folder.path("s.json"))?.run(scheme, 1)
}

/// One viewer, who watches ten segments of 2 s, 500 kB and 2 Mbps, or of a tenth of that, from time zero.
fn line() -> Folder {
    let (folder, log) = (Folder::new(), "time,node,video\n0,edge,0\n");
    let scenario = json!({
        "format": 1,
        "topology": {"links": [["edge", "core", "10Mbps", "3ms"], ["core", "server", "20Mbps", "7ms"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["edge"], "size": "1200kB"}],
        "catalog": {"videos": 1, "segments": 10, "segment_duration": "2s", "bitrates": ["200kbps", "2Mbps"]},
        "viewers": [{"log": "log.csv", "player": "fixed", "levels": [0, 1]}],
        "duration": "60s",
    });
    folder.write("log.csv", log);
    folder.write("s.json", &scenario.to_string());
    folder
}

struct Queue(VecDeque<u64>);

impl Eviction for Queue {
    fn new(_: &Context) -> Self {
        Self(VecDeque::new())
    }

    fn evict(&mut self, context: &Context) -> Option<u64> {
        assert!(context.text("mood") != "cross", "no victim today");
        self.0.pop_front()
    }

    fn insert(&mut self, _: &Context, key: u64, _: u64) {
        self.0.push_back(key);
    }

    fn remove(&mut self, _: &Context, key: u64) {
        self.0.retain(|&other| other != key);
    }
}

struct CopyDown;

impl Admission for CopyDown {
    fn new(_: &Context) -> Self {
        Self
    }

    fn admits(&mut self, _: &Context, _: u64, _: u64, passage: Option<&Passage>) -> bool {
        passage.is_some_and(|passage| passage.hops_from_source == 1)
    }
}

#[test]
fn cache_rules_give_the_figures_of_their_twins_and_a_panic_ends_only_its_run() {
    add_plugin(|add| {
        add.eviction::<Queue>(Part::new("queue", "").options("mood=calm"));
        add.admission::<CopyDown>(Part::new("copy-down", ""));
    })
    .unwrap();
    let folder = Folder::new();
    let error = run(&folder, "queue:mood=cross").unwrap_err();
    assert_eq!(error.to_string(), "plug-in `queue`, in `evict`: it panicked: no victim today");
    assert_eq!(run(&folder, "queue+copy-down"), run(&folder, "fifo+lcd"));
    assert_ne!(run(&folder, "queue+copy-down"), run(&folder, "queue"));
}

#[test]
fn a_plug_in_with_a_name_that_is_taken_adds_nothing() {
    let error = add_plugin(|add| {
        ["free", "bola"].into_iter().for_each(|name| add.admission::<CopyDown>(Part::new(name, "")))
    });
    assert!(error.unwrap_err().to_string().contains("`bola` is taken"));
    assert!(run(&Folder::new(), "free").unwrap_err().to_string().contains("unknown scheme `free`"));
}

/// The edge asks the origin for the time once a second, and notes what its first link carries at each request.
struct Pinger;

impl Forwarding for Pinger {
    fn new(context: &Context) -> Self {
        context.wake(0.5, 7);
        Self
    }

    fn route(&mut self, context: &Context, request: &Request) -> Route {
        let next = context.neighbours(request.edge).next().unwrap();
        assert_eq!(
            (context.link_rate(request.edge, next), context.link_delay(request.edge, next)),
            (10e6, 0.003)
        );
        assert_eq!(context.item(request.video, request.segment, request.level), Some(request.item));
        if request.segment == 3 {
            context.record("load", context.link_load(request.edge, next));
        }
        Route::Origin
    }

    fn finish(&mut self, context: &Context, request: &Request) {
        context.record("bytes", request.bytes as f64);
    }

    fn timer(&mut self, context: &Context, token: u64) {
        context.send(0, context.origin(0, 0), &context.now().to_le_bytes());
        context.wake(1.0, token);
    }

    fn query(&mut self, context: &Context, node: u32, from: u32, body: &[u8]) {
        assert_eq!((node, from), (2, 0));
        context.reply(body);
    }

    fn answer(&mut self, context: &Context, node: u32, from: u32, body: &[u8]) {
        assert_eq!((node, from), (0, 2));
        context.record("round_trip", context.now() - f64::from_le_bytes(body.try_into().unwrap()));
        context.record("answers", 1.0);
    }
}

#[test]
fn messages_timers_loads_and_metrics_are_as_worked_out_by_hand() {
    add_plugin(|add| {
        add.forwarding::<Pinger>(Part::new("pinger", "").sums("answers,bytes").means("round_trip,load"))
    })
    .unwrap();
    let folder = line();
    let metrics = run(&folder, "pinger").unwrap();
    assert!((metrics["pinger.round_trip"] - 0.020).abs() < 1e-9);
    // 60 queries and replies of 8 bytes and a header of 50, over two links each.
    assert_eq!([metrics["pinger.answers"], metrics["control_bytes"]], [60.0, 60.0 * 2.0 * 58.0 * 2.0]);
    // A segment takes about 0.4 s, so the first three were asked for within one segment duration.
    assert_eq!([metrics["pinger.load"], metrics["pinger.bytes"]], [3.0 * 2e6, 10.0 * 500e3]);

    let mut later = Scenario::load(folder.path("s.json")).unwrap();
    later.set("warmup", "45s").unwrap();
    let metrics = later.run("pinger", 1).unwrap();
    assert_eq!([metrics["pinger.answers"], metrics["pinger.bytes"]], [15.0, 0.0]);
    assert!(!metrics.contains_key("pinger.load"));
}

/// Places what is asked for, from the last segment back.
struct Endings;

impl Planner for Endings {
    fn new(_: &Context) -> Self {
        Self
    }

    fn plan(&mut self, context: &Context) -> f64 {
        for wanted in Vec::from_iter(context.demand()).into_iter().rev() {
            context.place(wanted.node, wanted.item);
        }
        context.record("room", context.room(0) as f64);
        0.0
    }
}

#[test]
fn a_planner_fills_a_cache_as_far_as_it_has_room() {
    add_plugin(|add| add.planner::<Endings>(Part::new("endings", "").means("room"))).unwrap();
    let metrics = run(&line(), "endings").unwrap();
    // Two segments of 500 kB fit into 1200 kB.
    assert_eq!(metrics["endings.room"], 200e3);
}

/// Tries the top level of each segment once, and gives that up.
struct Fickle(Option<u32>);

impl Player for Fickle {
    const MAY_ABANDON: bool = true;

    fn new(_: &Context) -> Self {
        Self(None)
    }

    fn choose(&mut self, context: &Context, view: &View) -> u32 {
        assert_eq!((context.bitrate(1), context.segment_bytes(view.segments_left - 1, 0)), (2e6, 50_000));
        u32::from(self.0.replace(view.segment) != Some(view.segment))
    }

    fn abandons(&mut self, context: &Context, _: &View, download: &Download) -> bool {
        context.record("dropped", 1.0);
        download.received_bytes < download.bytes
    }
}

#[test]
fn a_player_may_give_up_downloads() {
    add_plugin(|add| add.player::<Fickle>(Part::new("fickle", "").sums("dropped"))).unwrap();
    let metrics = run(&line(), "lru+fickle").unwrap();
    assert!(metrics["fickle.dropped"] == 10.0 && (metrics["bitrate_mbps"] - 0.2).abs() < 1e-9, "{metrics:?}");
}
