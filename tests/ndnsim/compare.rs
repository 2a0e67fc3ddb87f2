//! `reelcache compare` on programs that know nothing of reelcache.

use std::{env, fs, path::Path};

use serde_json::Value;

use crate::{built, parse, reelcache, refusal, succeed};

fn metric(run: &Value, name: &str) -> f64 {
    run["metrics"][name].as_f64().unwrap()
}

#[test]
#[ignore = "needs ndnSIM"]
fn on_a_mesh_each_scheme_answers_as_many_as_nfd_and_spares_the_producer_a_tenth() {
    let folder = tempfile::tempdir().unwrap();
    let schemes =
        ["nfd-lru", "lru+nearest", "lfu+linkshare", "ripple-finder", "lcc-plus", "femtocaching-per-byte"];
    let mut command = reelcache();
    command
        .current_dir(&folder)
        .args(["compare", "--json"])
        .args(schemes.iter().flat_map(|scheme| ["--scheme", scheme]));
    command.arg("--").arg(built("reelcache-zipf-mesh")).args([
        "--side=3",
        "--names=500",
        "--cacheSize=30",
        "--duration=20s",
    ]);
    let runs = parse(&succeed(command.arg("--ReelWarmup=10s")))["runs"].take();
    let [stock, others @ ..] = &runs.as_array().unwrap()[..] else { panic!() };
    for run in others {
        // The last few are still on their way at the end.
        assert!(metric(run, "answered") >= metric(stock, "answered") - 5.0, "{run}");
        assert!(
            metric(run, "producer_interests") <= 0.9 * metric(stock, "producer_interests"),
            "{run} {stock}"
        );
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn on_a_mesh_usher_sends_the_producer_a_fifth_fewer_interests_than_perfect_lfu() {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), reelcache());
    command.current_dir(&folder).args(["compare", "--json", "--scheme=usher", "--scheme=perfect-lfu", "--"]);
    command.arg(built("reelcache-zipf-mesh")).args(["--side=3", "--names=500", "--cacheSize=30"]);
    let runs = parse(&succeed(command.args(["--duration=10s", "--ReelWarmup=5s"])))["runs"].take();
    let ratio = |name: &str| metric(&runs[0], name) / metric(&runs[1], name);
    assert!(ratio("producer_interests") <= 0.8 && ratio("answered") > 0.99, "{runs}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn runs_find_their_inputs_keep_their_outputs_and_resume_until_an_input_changes() {
    let folder = tempfile::TempDir::with_prefix("reel test").unwrap();
    let place = "src/ndnSIM/examples/topologies/topo-tree.txt";
    let topology = fs::read_to_string(Path::new(&env::var_os("NDNSIM_DIR").unwrap()).join(place)).unwrap();
    fs::create_dir_all(folder.path().join(place).parent().unwrap()).unwrap();
    fs::write(folder.path().join(place), &topology).unwrap();
    fs::write(folder.path().join("cs-trace.txt"), "mine").unwrap();
    let compare = || {
        let mut command = reelcache();
        command
            .current_dir(&folder)
            .args(["compare", "--scheme", "nfd-fifo", "--out", "out", "--json", "--"]);
        let run = parse(&succeed(command.arg(built("test/ndn-tree-cs-tracers"))))["runs"][0].take();
        let trace = folder.path().join("out/files").join(run["key"].as_str().unwrap()).join("cs-trace.txt");
        (run, fs::metadata(trace).unwrap().modified().unwrap())
    };
    let (run, written) = compare();
    // Four leaves ask for the same 200 names. The first to ask reaches the producer, and the others hit.
    assert_eq!(["requests", "producer_interests"].map(|name| metric(&run, name)), [800.0, 200.0]);
    assert_eq!(metric(&run, "hit_ratio"), 599.0 / 800.0);
    assert_eq!(fs::read_to_string(folder.path().join("cs-trace.txt")).unwrap(), "mine");
    assert!(
        fs::read_to_string(folder.path().join("out/report.html")).unwrap().contains("Interests at producers")
    );

    fs::write(folder.path().join("notes.txt"), "not read").unwrap();
    assert_eq!(compare(), (run.clone(), written));
    fs::write(folder.path().join(place), topology.replace("1ms", "2ms")).unwrap();
    assert!(metric(&compare().0, "delay_s") > 1.2 * metric(&run, "delay_s"));
}

#[test]
#[ignore = "needs ndnSIM"]
fn what_cannot_be_compared_is_refused_with_its_cause() {
    let (folder, program) = (tempfile::tempdir().unwrap(), built("test/ndn-simple"));
    let program = program.to_str().unwrap();
    for (arguments, cause) in [
        (&["--scheme", "lru:size=1", "--", program][..], "size"),
        (&["--sweep", "RngRun=1,2", "--", program], "--RngRun is set for each run"),
        (&["--", program, "--RngRun=4"], "--RngRun is set for each run"),
        (&["--", "./nothing"], "./nothing: there is no such program"),
    ] {
        let message = refusal(reelcache().current_dir(&folder).arg("compare").args(arguments));
        assert!(message.contains(cause), "{message}");
    }
}
