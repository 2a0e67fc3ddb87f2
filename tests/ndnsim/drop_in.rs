//! ndnSIM's own examples, unedited, under `--ReelPolicy`.

use std::{collections::BTreeMap, env, fs, path::Path, process::Command};

use crate::{built, refusal, succeed};

/// Hits and misses by node.
type Totals = BTreeMap<String, [u64; 2]>;

fn totals(trace: &str) -> Totals {
    let mut lines = trace.lines();
    assert_eq!(lines.next(), Some("Time\tNode\tType\tPackets\t"));
    let mut totals = Totals::new();
    for line in lines {
        let [_, node, kind, packets] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let column = ["CacheHits", "CacheMisses"].iter().position(|known| *known == kind).unwrap();
        totals.entry(node.to_owned()).or_default()[column] += packets.parse::<u64>().unwrap();
    }
    totals
}

/// Runs in a folder of its own, from which the example still finds its topology. The trace has the
/// name that one example gives its own CsTracer.
fn run(example: &str, options: &[&str]) -> Totals {
    let folder = tempfile::tempdir().unwrap();
    let sources = Path::new(&env::var_os("NDNSIM_DIR").unwrap()).join("src");
    std::os::unix::fs::symlink(sources, folder.path().join("src")).unwrap();
    let mut command = Command::new(built("test").join(example));
    succeed(command.current_dir(&folder).args(options).arg("--ReelTrace=cs-trace.txt"));
    totals(&fs::read_to_string(folder.path().join("cs-trace.txt")).unwrap())
}

#[test]
#[ignore = "needs ndnSIM"]
fn ndn_simple_misses_each_of_its_hundred_names_at_each_node() {
    let expected = ["0", "1", "2"].map(|node| (node.to_owned(), [0, 100]));
    assert_eq!(run("ndn-simple", &["--ReelPolicy=lfu"]), expected.into());
}

#[test]
#[ignore = "needs ndnSIM"]
fn in_the_tree_each_name_misses_once_on_each_router_and_then_hits() {
    // Four leaves ask for the same 200 names, 10 ms apart; an answer takes less than 6 ms. The first
    // Interest of leaf-1 leaves before the routes are in, so L3RateTracer sees 399 reach rtr-1.
    let totals = run("ndn-tree-cs-tracers", &["--ReelPolicy=lfu"]);
    let leaves = ["leaf-1", "leaf-2", "leaf-3", "leaf-4"].map(|leaf| (leaf, [0, 200]));
    let routers = [("rtr-1", [199, 200]), ("rtr-2", [200, 200]), ("root", [200, 200])];
    assert_eq!(
        totals,
        leaves.into_iter().chain(routers).map(|(node, counts)| (node.into(), counts)).collect()
    );

    // A packet is over 1,024 bytes, so nothing fits, and every request reaches the root.
    let totals = run("ndn-tree-cs-tracers", &["--ReelPolicy=lfu", "--ReelCacheSize=1kB"]);
    assert_eq!([totals["rtr-1"], totals["root"]], [[0, 399], [0, 799]]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn under_zipf_a_cache_that_never_fills_counts_as_nfds_own() {
    let nfd = run("ndn-zipf-mandelbrot", &[]);
    let [hits, misses] = nfd["0"];
    assert!(hits > 20 && (95..=100).contains(&(hits + misses)), "{nfd:?}");
    for policy in ["lru", "lfu", "arc"] {
        assert_eq!(run("ndn-zipf-mandelbrot", &[&format!("--ReelPolicy={policy}")]), nfd, "{policy}");
    }
    assert!(run("ndn-zipf-mandelbrot", &["--ReelCacheSize=5"])["0"][0] < hits);
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_policy_written_in_the_scenario_runs_like_ours() {
    let hits = |policy| totals(&succeed(Command::new(built("reelcache-own-policy")).arg(policy)))["1"][0];
    // Under steady demand CLIMB is known to beat LRU, and LRU to beat FIFO.
    let [climb, lru, fifo] = ["--policy=climb", "--policy=lru", "--policy=fifo"].map(hits);
    assert!(climb > lru && lru > fifo, "{climb}, {lru}, {fifo}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_bad_option_ends_the_run_with_one_message() {
    for (option, expected) in [
        ("--ReelPolicy=lur", "unknown policy `lur`; known: lru, lfu, perfect-lfu"),
        ("--ReelCacheSize=64Mb", "`64Mb` is not a cache size"),
        ("--ReelScheme=cave-cop", "SchemeHelper::AddVideo"),
        ("--ReelPattern=/a/{video}", "--ReelPattern needs --ReelScheme"),
        ("--ReelResult=no/such/folder/result.json", "no/such/folder/result.json: cannot write"),
        ("--ReelTrace=no/such/folder/trace.txt", "no/such/folder/trace.txt: cannot write"),
    ] {
        let message = refusal(Command::new(built("test/ndn-simple")).arg(option));
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_mend_of_ndnsims_crash_is_announced_once_and_can_be_turned_off() {
    let notes = |options: &[&str]| {
        let output = Command::new(built("test/ndn-zipf-mandelbrot")).args(options).output().unwrap();
        (output.status.success(), String::from_utf8_lossy(&output.stderr).matches("note: reelcache").count())
    };
    // Only where the function has a result to return can it fail to.
    let source = Path::new(&env::var_os("NDNSIM_DIR").unwrap()).join("src/ndnSIM/NFD/daemon/fw/strategy.cpp");
    let has_fault = fs::read_to_string(source).unwrap().contains("bool\nStrategy::sendData(");
    assert_eq!(notes(&[]), (true, has_fault.into()));
    // Whether the tree's own function then crashes depends on how it was compiled.
    assert_eq!(notes(&["--ReelMendSendData=false"]).1, 0);
}
