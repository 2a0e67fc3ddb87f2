//! `cargo bench --bench growth`: what ten times the network, or ten times the file, costs. With `-- readers`, only
//! the files.

mod common;

use std::{
    fs::File,
    io::{BufWriter, Write},
    process::ExitCode,
};

use common::{Measured, Targets, best_of, reelcache, scenario, scratch};
use serde_json::json;

/// A hundred viewers at each router, and an origin for every fifty routers. The links are full.
fn network(routers: u32, tries: usize) -> Measured {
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
    let run = best_of(tries, &mut reelcache("run", scenario("growth.json", &document)));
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
    ("dated log", &[("time,user,title", |n| format!("2024-03-01T18:{:02}:00+01:00,u{n},film{n}", n % 60))]),
    ("inet", &[("{count} {count}", |n| format!("{n} 1 1")), ("", |n| format!("{n} {} 5", n / 2))]),
    ("edge list", &[("", |n| format!("n{n} n{}", n / 2))]),
    ("edge table", &[("source,target,delay_ms", |n| format!("n{n},n{},5", n / 2))]),
    ("edges with braces", &[("", |n| format!("{n} {} {{'weight': 2}}", n / 2))]),
    ("caida", &[("", |n| format!("{n}|{}|-1", n / 2))]),
    (
        "mini-ndn",
        &[("[nodes]", |n| format!("n{n}: _")), ("[links]", |n| format!("n{n}:n{} delay=1ms", n / 2))],
    ),
    (
        "node-link",
        &[
            (r#"{"nodes": ["#, |n| format!(r#"{}{{"id": {n}}}"#, comma(n))),
            (r#"], "edges": ["#, |n| format!(r#"{}{{"source": {n}, "target": {}}}"#, comma(n), n / 2)),
            ("]}", |_| "".into()),
        ],
    ),
    ("hls", &[("#EXTM3U", |n| format!("#EXTINF:4.{n},\n#EXT-X-BYTERANGE:900\n{n}.ts"))]),
    ("amust", &[("", |n| format!("b_2s_{}kbit/b_2s{}.m4s,900", 1 + n % 10, n / 10))]),
    ("dot", &[("graph {", |n| format!("n{n} -- n{} [weight=2];", n / 2)), ("}", |_| "".into())]),
    (
        "repetita",
        &[
            ("NODES {count}\nlabel x y", |n| format!("n{n} 0 0")),
            ("EDGES {count}\nlabel src dest weight bw delay", |n| format!("e{n} {n} {} 1 1000 10", n / 2)),
        ],
    ),
    (
        "sndlib",
        &[
            ("NODES (", |n| format!("n{n} ( 1 2 )")),
            (")\nLINKS (", |n| format!("L{n} ( n{n} n{} ) 10 0 0 0 ( )", n / 2)),
            (")", |_| "".into()),
        ],
    ),
    (
        "sndlib xml",
        &[
            ("<network><networkStructure><nodes>", |n| format!("<node id='{n}'/>")),
            ("</nodes><links>", |n| format!("<link><source>{n}</source><target>{}</target></link>", n / 2)),
            ("</links></networkStructure></network>", |_| "".into()),
        ],
    ),
    ("video_size_0", &[("", |n| format!("{}", 100_000 + n % 977))]),
    ("two columns", &[("", |n| format!("{} {}.5", 1000 * n, 3000 + n % 977))]),
    ("six columns", &[("", |n| format!("{} {n} 50.1 4.2 {} 1000", 1_300_000_000 + n, 9000 + n % 977))]),
    ("durations", &[("duration_ms,bandwidth_kbps", |n| format!("1000,{}", 1 + n % 977))]),
];

/// For `replay`, which gets ten times as many, since it is that much quicker.
const TRACES: &[(&str, &[Section])] = &[
    ("trace", &[("url,size", |n| format!("/video/{},900", n / 2))]),
    ("squid", &[("", |n| format!("{n} 1 host TCP_MISS/200 900 GET http://host/{} -", n / 2))]),
];

const REPLAY: &[&str] = &["replay", "--size=100", "--no-optimum"];

fn comma(place: u32) -> &'static str {
    if place > 0 { "," } else { "" }
}

fn reading(name: &str, sections: &[Section], count: u32, job: &[&str]) -> f64 {
    let mut file = BufWriter::new(File::create(scratch(name)).unwrap());
    for (head, line) in sections {
        writeln!(file, "{}", head.replace("{count}", &count.to_string())).unwrap();
        (0..count).for_each(|number| writeln!(file, "{}", line(number)).unwrap());
    }
    drop(file);
    best_of(7, reelcache(job[0], scratch(name)).args(&job[1..]).stderr(std::process::Stdio::null())).cpu_s
}

/// Records of libCacheSim's binary form, packed with gzip.
fn unpacking(count: u32) -> f64 {
    let file = BufWriter::new(File::create(scratch("records.gz")).unwrap());
    let mut packer = flate2::write::GzEncoder::new(file, flate2::Compression::fast());
    let records: Vec<u8> =
        (0..count).flat_map(|n| [n, n / 2, 0, 900, u32::MAX, u32::MAX]).flat_map(u32::to_le_bytes).collect();
    packer.write_all(&records).unwrap();
    packer.finish().unwrap().flush().unwrap();
    best_of(7, reelcache(REPLAY[0], scratch("records.gz")).args(&REPLAY[1..])).cpu_s
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    for (files, count, job) in [(FILES, 10_000, &["inspect"][..]), (TRACES, 100_000, REPLAY)] {
        for (name, sections) in files {
            let ratio = reading(name, sections, 10 * count, job) / reading(name, sections, count, job);
            targets.at_most(
                &format!("{name}: time to read ten times {count} entries, over that"),
                ratio,
                15.0,
            );
        }
    }
    targets.at_most("packed oracleGeneral: the same", unpacking(1_000_000) / unpacking(100_000), 15.0);
    if std::env::args().any(|argument| argument == "readers") {
        return targets.verdict();
    }
    let (small, large) = (network(100, 5), network(1000, 2));
    targets.at_most(
        "time of 100,000 viewers on 1,000 routers, over a tenth of each",
        large.cpu_s / small.cpu_s,
        12.0,
    );
    targets.at_most("memory of the same", large.peak_mb / small.peak_mb, 12.0);
    targets.at_most(
        "memory of a million viewers on 10,000 routers, in GB",
        network(10_000, 1).peak_mb / 1e3,
        4.0,
    );
    targets.verdict()
}
