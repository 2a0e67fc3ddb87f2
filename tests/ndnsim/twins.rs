//! The papers' experiments as C++ scenarios, against their scenario files in the fluid host.

use std::process::Command;

use crate::{built, parse, reelcache, succeed};

/// The C++ scenario's bitrate over the file's.
fn ratio(example: &str, options: &[&str], file: &str, scheme: &str, settings: &[&str]) -> f64 {
    let program = parse(&succeed(Command::new(built(example)).args(options)));
    let mut command = reelcache();
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(["run", file, "--scheme", scheme, "--seeds", "1", "--json"]);
    let twin = parse(&succeed(command.args(settings.iter().flat_map(|setting| ["--set", setting]))))["runs"]
        [0]
    .take();
    assert_eq!(program["metrics"]["viewings"], twin["metrics"]["viewings"]);
    let [program, twin] = [program, twin].map(|run| run["metrics"]["bitrate_mbps"].as_f64().unwrap());
    program / twin
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_ripple_scenario_has_its_files_viewings_and_nearly_its_bitrate() {
    let settings = ["warmup=100s", "duration=300s", "planning.fill=passing"];
    let options = ["--warmup=100", "--duration=300"];
    let ratio = ratio("reelcache-ripple", &options, "examples/ripple/small.json", "ripple-finder", &settings);
    assert!((0.95..1.05).contains(&ratio), "{ratio}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_cavecop_scenario_has_its_files_bitrate() {
    let (options, settings) = (["--warmup=12", "--duration=16", "--scale=4"], ["warmup=12s", "duration=16s"]);
    let ratio =
        ratio("reelcache-cavecop", &options, "examples/cavecop/topology1.json", "cave-cop", &settings);
    assert!((0.95..1.05).contains(&ratio), "{ratio}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_first_releases_cavecop_scenario_adopts_its_network_to_the_same_effect() {
    let bitrate = |program| {
        let options = ["--warmup=2", "--duration=4", "--scale=4"];
        parse(&succeed(Command::new(built(program)).args(options)))["metrics"]["bitrate_mbps"]
            .as_f64()
            .unwrap()
    };
    let ratio = bitrate("test/released-reelcache-cavecop") / bitrate("reelcache-cavecop");
    assert!((0.99..1.01).contains(&ratio), "{ratio}");
}
