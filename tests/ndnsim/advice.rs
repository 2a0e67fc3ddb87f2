//! A program's own player under a scheme that advises it: `ns3-module/examples/reelcache-own-player.cc`.

use std::process::Command;

use serde_json::Value;

use super::{built, parse, reelcache, refusal, succeed};

fn player(arguments: &[&str]) -> Command {
    let mut command = Command::new(built("reelcache-own-player"));
    command.args(arguments);
    command
}

/// The players' mean bitrate in kbit/s, and the share of the time that they stall.
fn watch(arguments: &[&str]) -> [f64; 2] {
    let printed = parse(&succeed(&mut player(arguments)));
    ["bitrate_kbps", "stalled_ratio"].map(|name| printed[name].as_f64().unwrap())
}

#[test]
#[ignore = "needs ndnSIM"]
fn advised_players_share_the_trunk_without_stalls_and_others_keep_their_own_choice() {
    // A packet of 1,250 bytes takes about 1,330 on the link of 2 Mbps, which four players share.
    let fair_share = 2000.0 / 4.0 * 1250.0 / 1330.0;
    let [bitrate, stalled] = watch(&["--duration=80s"]);
    // The prices keep 5% of the link free.
    assert!((bitrate / (0.95 * fair_share) - 1.0).abs() < 0.05 && stalled < 0.01, "{bitrate} {stalled}");
    for scheme in ["--ReelScheme=lru", "--ReelScheme=nfd-lru"] {
        let [bitrate, stalled] = watch(&["--duration=40s", scheme]);
        assert!(
            bitrate == 800.0 && (stalled - (1.0 - fair_share / 800.0)).abs() < 0.05,
            "{scheme}: {stalled}"
        );
    }
}

/// The store has room for two of the four top versions, of 480 packets each, and the trunk then carries the other
/// two. The players ask for each video in a loop, so LRU never has a hit.
#[test]
#[ignore = "needs ndnSIM"]
fn a_cache_comes_to_hold_the_whole_versions_that_relieve_the_trunk() {
    let program = ["--cachePackets=1100", "--duration=80s", "--ReelWarmup=40s"];
    let mut compare = reelcache();
    compare.args(["compare", "--json", "--scheme=greedy-version", "--scheme=lru", "--"]);
    let runs: Value = parse(&succeed(compare.arg(built("reelcache-own-player")).args(program)));
    let metric = |run: usize, name: &str| runs["runs"][run]["metrics"][name].as_f64().unwrap();
    assert!((metric(0, "hit_ratio") - 0.5).abs() < 0.05 && metric(1, "hit_ratio") == 0.0, "{runs}");
    assert!((metric(0, "throughput_mbps") - 3.2).abs() < 0.1 && metric(0, "control_bytes") > 0.0, "{runs}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_scheme_that_needs_more_than_the_hook_is_refused() {
    assert!(refusal(&mut player(&["--ReelScheme=cache-all-versions"])).contains("how popular each video is"));
}
