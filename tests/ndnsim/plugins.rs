//! The same plug-in files in the fluid host, in a scenario file's run in ndnSIM, and in ndnSIM's own examples.

use std::process::Command;

use serde_json::Value;

use crate::{built, parse, reelcache, refusal, succeed};

fn flag(option: &str, plugin: &str) -> String {
    format!("--{option}={}", built(&format!("plugins/{plugin}.so")).display())
}

fn metric(run: &Value, name: &str) -> f64 {
    run["metrics"][name].as_f64().unwrap()
}

/// The runs of these schemes on a small mesh.
fn on_a_mesh(host: &str, plugins: &[&str], schemes: &[&str]) -> Vec<Value> {
    let mut command = reelcache();
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args([
        "run",
        "examples/plugins/mesh.json",
        "--json",
        "--host",
        host,
    ]);
    command.args(plugins.iter().map(|plugin| flag("plugin", plugin))).arg("--seeds=1");
    let settings =
        ["caches.0.size=50MB", "warmup=10min", "duration=15min", "packets.scale=8", "packets.warmup=fluid"];
    command.args(settings.map(|setting| format!("--set={setting}")));
    let runs = parse(&succeed(command.args(schemes.iter().map(|scheme| format!("--scheme={scheme}")))));
    runs["runs"].as_array().unwrap().clone()
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_examples_give_agreeing_figures_in_both_hosts() {
    let plugins = ["eviction", "admission", "planner", "forwarding", "player"];
    let schemes = ["bimodal+small-first+affordable", "gossip", "densest-first"];
    let [fluid, packets] = ["fluid", "ndnsim"].map(|host| on_a_mesh(host, &plugins, &schemes));
    for (fluid, packets) in fluid.iter().zip(&packets) {
        // The targets for the built-in schemes, in docs/performance.md.
        let [bitrates, hits] =
            ["bitrate_mbps", "hit_ratio"].map(|name| [fluid, packets].map(|run| metric(run, name)));
        assert!((bitrates[0] / bitrates[1] - 1.0).abs() <= 0.1, "{}: {bitrates:?}", fluid["scheme"]);
        assert!((hits[0] - hits[1]).abs() <= 0.03, "{}: {hits:?}", fluid["scheme"]);
    }
    for (run, name) in [
        (0, "small-first.admitted"),
        (0, "affordable.buffer_s"),
        (1, "gossip.followed"),
        (1, "control_bytes"),
    ] {
        let ratio = metric(&fluid[run], name) / metric(&packets[run], name);
        assert!((0.8..1.25).contains(&ratio), "{name}: {ratio}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn under_compare_the_twins_give_the_built_in_figures_and_a_rule_with_messages_spares_the_producer() {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), reelcache());
    let schemes = [
        "hash-routing",
        "hash-twin",
        "fifo",
        "fifo-twin",
        "lru",
        "bimodal:p=1",
        "gossip:period=200ms",
        "densest-first",
    ];
    command
        .current_dir(&folder)
        .args(["compare", "--json"])
        .args(schemes.map(|scheme| format!("--scheme={scheme}")));
    command.args(["twins", "eviction", "forwarding", "planner"].map(|plugin| flag("plugin", plugin)));
    command.arg("--").arg(built("reelcache-zipf-mesh")).args(["--side=3", "--names=500", "--cacheSize=30"]);
    let runs = parse(&succeed(command.args([
        "--duration=10s",
        "--ReelWarmup=5s",
        "--ReelSpare=none",
        "--ReelNodes=routers",
    ])))["runs"]
        .take();
    for pair in [0, 2, 4] {
        assert_eq!(runs[pair]["metrics"], runs[pair + 1]["metrics"], "{}", schemes[pair]);
    }
    for (run, name) in [(&runs[6], "gossip.followed"), (&runs[7], "densest-first.plans")] {
        assert!(
            metric(run, name) > 0.0 && metric(run, "answered") >= metric(&runs[4], "answered") - 5.0,
            "{run}"
        );
        assert!(metric(run, "producer_interests") < metric(&runs[4], "producer_interests"), "{run}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn an_unedited_example_loads_a_plug_in_and_refuses_a_bad_one_with_one_line() {
    let folder = tempfile::tempdir().unwrap();
    let example = |arguments: &[&str]| {
        let mut command = Command::new(built("test/ndn-zipf-mandelbrot"));
        command.current_dir(&folder).args(arguments).args(["--ReelCacheSize=5", "--ReelResult=-"]);
        command
    };
    let (eviction, faulty) = (flag("ReelPlugin", "eviction"), flag("ReelPlugin", "faulty"));
    let hits =
        |policy: &str| metric(&parse(&succeed(&mut example(&[policy, &eviction, &faulty]))), "hit_ratio");
    assert_eq!(hits("--ReelPolicy=bimodal:p=1"), hits("--ReelPolicy=lru"));
    assert_ne!(hits("--ReelPolicy=bimodal:p=0"), hits("--ReelPolicy=lru"));
    for (arguments, cause) in [
        (["--ReelPlugin=nothing.so", "--ReelScheme=lru"], "nothing.so: cannot read the plug-in"),
        ([&faulty, "--ReelPolicy=bad-victim"], "plug-in `bad-victim`, in `evict`"),
        ([&faulty, "--ReelScheme=bad-hop"], "is no neighbour of node"),
    ] {
        let message = refusal(&mut example(&arguments));
        assert!(message.contains(cause), "{message}");
    }
}
