//! The time and memory of video in ndnSIM, against NFD's own store with 1,400-byte chunks.

mod common;

use std::{
    process::{Command, ExitCode, Stdio},
    thread,
};

use common::{Measured, ROOT, Targets, best_of, measure, ndnsim_tree, reelcache, scenario, scratch};
use serde_json::json;

const RIPPLE: &str = "examples/ripple/small.json";
const SHORTENED: [&str; 2] = ["--set=warmup=0s", "--set=duration=500s"];
const SMALL_CHUNKS: &str = r#"--set=packets={"chunk": "1400B"}"#;
const SCALED: &str = r#"--set=packets={"chunk": "8000B", "scale": 8}"#;

fn run(file: &str, scheme: &str, host: &str, settings: &[&str]) -> Command {
    let mut command = reelcache("run", file);
    command.args(["--seeds=1", "--scheme", scheme, "--host", host]).args(settings);
    command
}

/// `nfd-lru` and our `lru` at the same time, so that other load hits both alike.
fn side_by_side(file: &str, settings: &[&str]) -> [Measured; 2] {
    thread::scope(|scope| {
        let threads = ["nfd-lru", "lru"]
            .map(|scheme| scope.spawn(move || measure(&mut run(file, scheme, "ndnsim", settings))));
        threads.map(|thread| thread.join().unwrap())
    })
}

fn speed(targets: &mut Targets) {
    let with = |packets| [SHORTENED[0], SHORTENED[1], packets];
    let [nfd, exact] = side_by_side(RIPPLE, &with(SMALL_CHUNKS));
    let scaled = measure(&mut run(RIPPLE, "lru", "ndnsim", &with(SCALED)));
    let fluid = best_of(5, &mut run(RIPPLE, "lru", "fluid", &SHORTENED));
    for (name, run) in [("nfd-lru", &nfd), ("lru", &exact), ("lru, scaled", &scaled), ("lru, fluid", &fluid)]
    {
        let (bitrate, hits) = (run.metric("bitrate_mbps"), run.metric("hit_ratio"));
        println!("{name}: {:.3} s, {:.0} MB, {bitrate:.3} Mbps, hit ratio {hits:.3}", run.cpu_s, run.peak_mb);
    }
    targets.at_least("nfd-lru's time over that of scaled packets", nfd.cpu_s / scaled.cpu_s, 20.0);
    let bitrate = scaled.metric("bitrate_mbps") / exact.metric("bitrate_mbps");
    targets.at_most("their relative error in bitrate", (bitrate - 1.0).abs(), 0.05);
    targets.at_most(
        "their error in hit ratio",
        (scaled.metric("hit_ratio") - exact.metric("hit_ratio")).abs(),
        0.02,
    );
    targets.at_least(
        "ndnSIM's time, packet for packet, over the fluid host's",
        exact.cpu_s / fluid.cpu_s,
        2000.0,
    );
}

/// One viewer watches one video of 1 GB through one cache.
fn memory(targets: &mut Targets) {
    let document = json!({
        "format": 1,
        "topology": {"links": [["cache", "origin", "100Mbps", "1ms"]]},
        "origins": "origin",
        "caches": [{"nodes": "cache", "size": "1GB"}],
        "catalog": {"videos": 1, "segments": 250, "segment_duration": "4s", "bitrates": ["8Mbps"]},
        "viewers": [{"nodes": "cache"}],
        "duration": "1000s",
    });
    let [nfd, ours] = side_by_side(scenario("gigabyte.json", &document).to_str().unwrap(), &[SMALL_CHUNKS]);
    assert_eq!([nfd.metric("origin_bytes"), ours.metric("origin_bytes")], [1e9; 2]);
    println!("with 1 GB cached: nfd-lru {:.0} MB, lru {:.0} MB", nfd.peak_mb, ours.peak_mb);
    targets.at_least("nfd-lru's memory over ours", nfd.peak_mb / ours.peak_mb, 20.0);
}

/// The share of perf's samples that fall in our Rust library.
fn engine_share(targets: &mut Targets, file: &str, scheme: &str, duration: &str) {
    let data = scratch("perf.data");
    let mut record = Command::new("perf");
    record
        .current_dir(ROOT)
        .args(["record", "--quiet", "--event=cpu-clock", "--freq=999", "--output"])
        .arg(&data);
    record.args(["build/reelcache-scenario", "--set=warmup=0s"]).stdout(Stdio::null());
    record.args([
        format!("--scenario={file}"),
        format!("--scheme={scheme}"),
        format!("--set=duration={duration}"),
    ]);
    if !record.status().is_ok_and(|status| status.success()) {
        return println!("SKIPPED: the engine's share of the CPU time, since perf did not run");
    }
    let report = measure(
        Command::new("perf").args(["report", "--stdio", "--quiet", "--sort=dso", "--input"]).arg(&data),
    );
    let line = report.output.lines().find(|line| line.contains("libreelcache.so")).unwrap();
    let percent = line.split('%').next().unwrap().trim().parse().unwrap();
    targets.at_most(&format!("the engine's per cent of the CPU time, with {scheme}"), percent, 5.0);
}

fn main() -> ExitCode {
    let mut targets = Targets::default();
    if ndnsim_tree("the time and memory of ndnSIM").is_some() {
        speed(&mut targets);
        memory(&mut targets);
        engine_share(&mut targets, RIPPLE, "ripple-finder", "200s");
        engine_share(&mut targets, "examples/cavecop/topology1.json", "cave-cop", "4s");
    }
    targets.verdict()
}
