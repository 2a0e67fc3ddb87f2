//! `--detail` in ndnSIM: for a scenario file, and for a user's own program.

use std::{fs, path::Path};

use serde_json::Value;

use crate::{
    built,
    detail_totals::{self, Row, measured, number, sum},
    parse, reelcache, succeed,
};

/// Gives each run of a command to `check`, with a way to read its tables.
fn each_run(arguments: &[&str], check: impl Fn(&Value, &dyn Fn(&str) -> String)) {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), reelcache());
    command.current_dir(&folder).arg(arguments[0]).args(["--json", "--detail", "--metric=hops", "--out=o"]);
    for run in parse(&succeed(command.args(&arguments[1..])))["runs"].as_array().unwrap() {
        let tables = folder.path().join("o/detail").join(run["key"].as_str().unwrap());
        check(run, &|name| fs::read_to_string(tables.join(name)).unwrap());
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_scenarios_tables_add_up_in_packets_too() {
    let scenario = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/scenario.json");
    let line = [
        "run",
        scenario.to_str().unwrap(),
        "--host=ndnsim",
        "--set=packets.scale=4",
        "--set=planning.fill=fetch",
    ];
    let schemes = ["--scheme=nfd-lru", "--scheme=lru+linkshare", "--scheme=lcc-plus"];
    for warmup in ["--set=packets.warmup=packets", "--set=packets.warmup=fluid"] {
        each_run(&[&line[..], &schemes, &[warmup]].concat(), |run, table| {
            detail_totals::check_scenario(run, 10.0, table)
        });
    }
}

/// The links' bytes and each node's lookups are those of the result.
fn check_program(run: &Value, warmup: f64, table: &dyn Fn(&str) -> String) -> (Vec<Row>, Vec<Row>) {
    let (caches, links) = (measured(&table("caches.csv"), warmup), measured(&table("links.csv"), warmup));
    let bytes: f64 =
        ["viewer_bytes", "fill_bytes", "control_bytes"].map(|kind| sum(&links, kind)).iter().sum();
    assert_eq!(bytes, run["metrics"]["link_bytes"].as_f64().unwrap());
    let last = caches.iter().map(|row| number(row, "time_s")).fold(0.0, f64::max);
    for node in run["nodes"].as_array().unwrap() {
        let own = || caches.iter().filter(|row| node["node"] == row["node"]);
        let held = sum(own().filter(|row| number(row, "time_s") == last), "held_items");
        let expected = ["hits", "misses", "store_packets"].map(|name| node[name].as_f64().unwrap());
        assert_eq!([sum(own(), "hits"), sum(own(), "misses"), held], expected, "{node}");
    }
    (caches, links)
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_programs_tables_add_up_and_tell_the_schemes_traffic_apart() {
    let program = built("reelcache-zipf-mesh");
    let schemes = ["--scheme=nfd-lru", "--scheme=lru", "--scheme=lcc-plus", "--scheme=usher"];
    let rest =
        ["--", program.to_str().unwrap(), "--side=3", "--names=500", "--cacheSize=30", "--duration=8s"];
    let evictions = std::cell::RefCell::new(Vec::new());
    each_run(
        &[&["compare"][..], &schemes, &rest, &["--ReelWarmup=2500ms", "--ReelFill=fetch"]].concat(),
        |run, table| {
            let (caches, links) = check_program(run, 2.5, table);
            let has = |metric: &str| run["metrics"][metric].as_f64() > Some(0.0);
            assert_eq!(sum(&links, "fill_bytes") > 0.0, has("fetches"), "{}", run["scheme"]);
            assert_eq!(sum(&links, "control_bytes") > 0.0, has("control_bytes"), "{}", run["scheme"]);
            evictions.borrow_mut().push(sum(&caches, "evictions"));
        },
    );
    // NFD's LRU and ours keep the same packets.
    let evictions = evictions.into_inner();
    assert!(evictions[0] > 0.0 && (evictions[0] - evictions[1]).abs() < 0.01 * evictions[0], "{evictions:?}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_program_with_our_viewers_has_their_viewings_by_packets_and_on_whole_segments() {
    let program = built("test/videos");
    for (scheme, is_whole) in [("--scheme=nfd-lru", false), ("--scheme=ripple-finder", true)] {
        each_run(&["compare", scheme, "--", program.to_str().unwrap()], |run, table| {
            assert_eq!(run.get("packet_scale").is_some(), is_whole);
            if is_whole {
                return detail_totals::check_scenario(run, 0.0, table);
            }
            let caches = check_program(run, 0.0, table).0;
            assert!(
                caches
                    .iter()
                    .any(|row| row["video"] == "0" && row["level"] == "0" && number(row, "held_bytes") > 0.0)
            );
            detail_totals::check_viewings(run, 0.0, table);
        });
    }
}
