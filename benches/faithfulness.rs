//! The fluid host against ndnSIM, on the two ndnSIM papers' scenarios and on two topologies that come with
//! ndnSIM. An argument picks the scenarios whose names hold it.

mod common;

use std::{env, path::Path, process::ExitCode};

use common::{Targets, mean_and_half, measure, ndnsim_tree, reelcache, scenario};
use serde_json::{Value, json};

const SEEDS: usize = 3;
/// Student's t for 95% and two degrees of freedom.
const T: f64 = 4.303;

/// Each metric with the gap that it may have, and whether that is relative.
const METRICS: [(&str, f64, bool); 3] =
    [("bitrate_mbps", 0.10, true), ("hit_ratio", 0.03, false), ("rebuffer_ratio", 0.02, false)];

/// The mean over one scheme's seeds, and half its interval.
fn estimate(runs: &[Value], metric: &str) -> (f64, f64) {
    let values: Vec<f64> = runs.iter().map(|run| run["metrics"][metric].as_f64().unwrap()).collect();
    mean_and_half(&values, T)
}

fn compare(targets: &mut Targets, name: &str, file: &Path, settings: &[&str]) {
    let hosts = ["fluid", "ndnsim"].map(|host| {
        let mut command = reelcache("run", file);
        command.args(["--host", host, &format!("--seeds={SEEDS}")]);
        measure(command.args(settings.iter().map(|setting| format!("--set={setting}"))))
    });
    println!("\n{name}: {:.0} s and at most {:.0} MB in ndnSIM", hosts[1].cpu_s, hosts[1].peak_mb);
    let runs = hosts.map(|host| host.json()["runs"].as_array().unwrap().clone());
    let schemes: Vec<[&[Value]; 2]> =
        runs[0].chunks(SEEDS).zip(runs[1].chunks(SEEDS)).map(Into::into).collect();
    for scheme in &schemes {
        println!("{} (fluid, then ndnSIM)", scheme[0][0]["scheme"].as_str().unwrap());
        for (metric, most, relative) in METRICS {
            let [fluid, packets] = scheme.map(|runs| estimate(runs, metric));
            let gap = (fluid.0 - packets.0).abs() / if relative { packets.0 } else { 1.0 };
            let both =
                format!("{metric} {:.3} ± {:.3}, {:.3} ± {:.3}; gap", fluid.0, fluid.1, packets.0, packets.1);
            targets.at_most(&both, gap, most);
        }
        for metric in ["switches", "utility_ratio", "frozen_ratio"] {
            if scheme.iter().copied().flatten().all(|run| run["metrics"][metric].is_number()) {
                let [fluid, packets] = scheme.map(|runs| estimate(runs, metric).0);
                println!("       {metric} {fluid:.3}, {packets:.3}");
            }
        }
    }
    let (mut apart, mut agreed) = (0, 0);
    for (metric, ..) in METRICS {
        for (first, second) in
            (0..schemes.len()).flat_map(|first| (0..first).map(move |second| (first, second)))
        {
            let hosts =
                [0, 1].map(|host| [first, second].map(|scheme| estimate(schemes[scheme][host], metric)));
            if hosts.iter().any(|[a, b]| (a.0 - b.0).abs() > a.1 + b.1) {
                let [fluid, packets] = hosts.map(|[a, b]| a.0 > b.0);
                apart += 1;
                agreed += usize::from(fluid == packets);
            }
        }
    }
    targets.check(
        agreed == apart,
        &format!("same order in {agreed} of the {apart} pairs whose intervals are apart"),
    );
}

/// Viewers at every router that is not the origin, with the file's delays and weights.
fn public(topology: &Path, rate: &str) -> Value {
    json!({
        "format": 1,
        "topology": {"file": topology, "rate": rate},
        "origins": {"pick": "highest-betweenness", "count": 1},
        "caches": [{"nodes": {"pick": "all"}, "size": "100MB"}],
        "catalog": {"videos": 20, "segments": 25, "segment_duration": "4s", "bitrates": ["1Mbps", "2.5Mbps", "5Mbps"]},
        "viewers": [{"nodes": {"pick": "lowest-degree", "count": 8}, "count": 2, "access": "20Mbps", "session_gap": "200s"}],
        "schemes": ["no-cache", "lru", "lfu"],
        "packets": {"scale": 4},
        "duration": "900s", "warmup": "300s",
    })
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    let Some(tree) = ndnsim_tree("the fluid host against ndnSIM") else { return targets.verdict() };
    let example = |name: &str| Path::new("examples").join(name);
    let mut cases = vec![
        ("ripple", example("ripple/small.json"), &["duration=2400s", "warmup=1200s", "packets.scale=8"][..]),
        ("cavecop1", example("cavecop/topology1.json"), &["duration=20s"]),
        ("cavecop2", example("cavecop/topology2.json"), &["duration=20s"]),
    ];
    for name in ["abilene", "tree-25-node"] {
        let topology = tree.join(format!("src/ndnSIM/examples/topologies/topo-{name}.txt"));
        cases.push((name, scenario(&format!("{name}.json"), &public(&topology, "10Mbps")), &[]));
    }
    let wanted = env::args().nth(1).filter(|argument| !argument.starts_with('-')).unwrap_or_default();
    for (name, file, settings) in cases.iter().filter(|case| case.0.contains(&wanted)) {
        compare(&mut targets, name, file, settings);
    }
    targets.verdict()
}
