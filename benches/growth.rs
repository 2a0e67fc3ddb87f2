//! `cargo bench --bench growth`: what ten times the network, or ten times the file, costs.

mod common;

use std::{
    fs::File,
    io::{BufWriter, Write},
    process::ExitCode,
};

use common::{Measured, Targets, best_of, reelcache, scenario, scratch};
use serde_json::json;

/// A hundred viewers at each router, and an origin for every fifty routers. The links are full.
fn network(routers: u32) -> Measured {
    let document = json!({
        "format": 1,
        "topology": {"generate": {"shape": "barabasi-albert", "routers": routers, "links_per_router": 2},
                     "rate": "1Gbps", "servers": routers / 50},
        "origins": "server*",
        "caches": [{"nodes": "r*", "size": "1GB"}],
        "catalog": {"videos": 1000, "segments": 25, "segment_duration": "4s",
                    "bitrates": ["1Mbps", "2.5Mbps", "5Mbps", "8Mbps"]},
        "viewers": [{"nodes": "r*", "count": 100, "access": "20Mbps", "session_gap": "300s"}],
        "schemes": ["lru"], "duration": "200s",
    });
    let run = best_of(2, &mut reelcache("run", scenario("growth.json", &document)));
    let (requests, load) = (run.metric("requests"), run.metric("max_link_load"));
    println!(
        "{routers} routers: {:.2} s, {:.0} MB, {requests} requests, top load {load:.2}",
        run.cpu_s, run.peak_mb
    );
    run
}

/// Text with a line for each number below a count: what comes first, then each such line.
type Section = (&'static str, fn(u32) -> String);

const FILES: &[(&str, &[Section])] = &[
    ("annotated", &[("router", |n| format!("n{n}")), ("link", |n| format!("n{n} n{} 1Mbps 1 1ms", n / 2))]),
    ("brite", &[("Nodes:", |n| format!("{n} 1 1")), ("Edges:", |n| format!("{n} {n} {} 1 1 10", n / 2))]),
    ("cch", &[("", |n| format!("{n} @Paris (1) -> <{}> =r r0", n / 2))]),
    ("latencies", &[("", |n| format!("n{n} n{} 1", n / 2))]),
    (
        "gml",
        &[
            ("graph [", |n| format!("node [ id {n} ] edge [ source {n} target {} ]", n / 2)),
            ("]", |_| "".into()),
        ],
    ),
    (
        "graphml",
        &[
            ("<graphml><graph>", |n| format!("<node id='{n}'/><edge source='{n}' target='{}'/>", n / 2)),
            ("</graph></graphml>", |_| "".into()),
        ],
    ),
    (
        "mpd",
        &[
            (
                "<MPD><Period><AdaptationSet contentType='video'><Representation bandwidth='9'><SegmentList duration='2'>",
                |n| format!("<SegmentURL mediaRange='0-{n}'/>"),
            ),
            ("</SegmentList></Representation></AdaptationSet></Period></MPD>", |_| "".into()),
        ],
    ),
    ("sizes", &[("video,level,bytes", |n| format!("{n},0,5"))]),
    ("log", &[("time,node,video", |n| format!("{n},n{},{}", n % 50, n % 900))]),
];

fn reading(name: &str, sections: &[Section], count: u32) -> f64 {
    let mut file = BufWriter::new(File::create(scratch(name)).unwrap());
    for (head, line) in sections {
        writeln!(file, "{head}").unwrap();
        (0..count).for_each(|number| writeln!(file, "{}", line(number)).unwrap());
    }
    drop(file);
    best_of(7, reelcache("inspect", scratch(name)).stderr(std::process::Stdio::null())).cpu_s
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    for (name, sections) in FILES {
        let ratio = reading(name, sections, 100_000) / reading(name, sections, 10_000);
        targets.at_most(&format!("{name}: time to read 100,000 entries over 10,000"), ratio, 15.0);
    }
    let (small, large) = (network(100), network(1000));
    targets.at_most(
        "time of 100,000 viewers on 1,000 routers, over a tenth of each",
        large.cpu_s / small.cpu_s,
        15.0,
    );
    targets.at_most("memory of the same", large.peak_mb / small.peak_mb, 12.0);
    targets.verdict()
}
