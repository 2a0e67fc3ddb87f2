//! A scheme never costs the program an answer that NFD would have given. tests/cases/features.cc is a mesh that
//! uses one feature of NDN at a time, and counts for itself what its applications send and get.

use std::{fs, process::Command, thread};

use serde_json::Value;

use crate::{built, parse, reelcache, succeed};

/// The schemes that steer Interests, keep packets by themselves or plan.
const ACTIVE: [&str; 6] = ["usher", "hash-routing", "vip", "lru+nearest", "lfu+linkshare", "ripple-finder"];

struct Run {
    result: Value,
    printed: String,
}

impl Run {
    fn metric(&self, name: &str) -> f64 {
        self.result["metrics"][name].as_f64().unwrap()
    }

    /// The number that the program has printed after this text.
    fn own(&self, label: &str) -> f64 {
        let rest = self.printed.split_once(label).unwrap().1;
        rest.split_whitespace().next().unwrap().parse().unwrap()
    }

    fn answered(&self) -> f64 {
        self.own("got=") / self.own("sent=")
    }

    fn warns(&self, text: &str) -> bool {
        self.result["warnings"].to_string().contains(text)
    }
}

fn command(scheme: &str, flags: &str) -> Command {
    let mut command = Command::new(built("test/features"));
    command.arg(format!("--ReelScheme={scheme}")).args(flags.split_whitespace());
    command.args(["--ReelResult=-", "--ReelSweep=true", "--ReelCheckStores=true"]);
    command
}

fn run(scheme: &str, flags: &str) -> Run {
    let output = succeed(&mut command(scheme, flags));
    let (printed, result) = output.split_once('{').unwrap();
    Run { result: parse(&format!("{{{}", result.lines().next().unwrap())), printed: printed.into() }
}

/// Every part that `list` names and that runs under a program's own applications, as a whole scheme.
fn every_scheme() -> Vec<String> {
    let listed = parse(&succeed(reelcache().args(["list", "--json"])));
    let whole = |part: &Value| {
        let name = part["name"].as_str().unwrap();
        if part["role"] == "placement" { name.to_owned() } else { format!("lru+{name}") }
    };
    let runs = |scheme: &String| {
        let output = command(scheme, "--side=2 --duration=0.1").output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() || message.contains("cannot run under your own"),
            "{scheme}: {message}"
        );
        output.status.success()
    };
    listed["schemes"].as_array().unwrap().iter().map(whole).filter(runs).collect()
}

#[test]
#[ignore = "needs ndnSIM"]
fn under_no_feature_does_a_scheme_answer_a_point_less_than_nfd() {
    let features = [
        "--mode=prefix",
        "--mode=digest",
        "--mode=params --ReelFill=fetch",
        "--mode=fresh --freshMs=500",
        "--mode=fresh --freshMs=500 --vary=1",
        "--mode=hint",
        "--hopLimit=7",
        "--prefix=/localhop/x",
        "--strategy=multicast",
        "--mode=sync --prefix=/ndn/multicast/sync",
        "--mode=split --strategy=multicast",
        "--mode=twins",
        "--strategy=mine",
        "--mode=noroutes --strategy=self-learning",
        "--ReelNodes=1,2,3,5,6,7,8",
        "--mode=lan --strategy=multicast --ReelNodes=routers --rate=100",
        "--mode=plan",
        "--mode=bridge",
        "--mode=wifi --strategy=multicast",
        "--mode=stop --at=2",
        "--mode=grow --at=2",
        "--mode=close --at=2",
    ];
    let schemes = every_scheme();
    assert!(schemes.len() > 40, "{schemes:?}");
    let check = |feature: &&str| {
        let flags = format!("{feature} --side=3 --names=60 --cs=5 --duration=4.5");
        let stock = run("nfd-lru", &flags);
        // ndnSIM 2.8's multicast loses some Interests wherever the Data is not cached, also with NFD's own stores off.
        let uncached =
            feature.contains("split").then(|| run("nfd-lru", &format!("{flags} --cs=0 --hostCs=0")));
        let uncached = uncached.filter(|uncached| uncached.metric("timeouts") > 0.0);
        let faults = schemes.iter().filter_map(|scheme| {
            let ours = run(scheme, &flags);
            // Once the producer has gone, a rule that keeps other names answers other Interests.
            let is_excused = feature.contains("stop") && ours.warns("had stopped")
                // On Wi-Fi, caches that hold different names answer together with the producer, and their Data collide.
                || feature.contains("wifi") && ours.warns("in a collision")
                || uncached.as_ref().is_some_and(|uncached| ours.answered() >= uncached.answered());
            let (answered, usual) = (ours.answered(), stock.answered());
            // One Data packet answers all of an application's pending Interests for its name. A rule with fewer hits
            // has more Interests pending, and so brings fewer packets although none of its Interests goes unanswered.
            let loses_none = ours.metric("timeouts") + ours.metric("nacks") == 0.0
                && ours.own("sent=") - ours.own("got=") <= ours.metric("retransmissions");
            (answered < usual - 0.01 && !is_excused && !loses_none)
                .then(|| format!("{scheme} {feature}: {answered} of {usual}"))
        });
        faults.collect::<Vec<_>>()
    };
    let faults: Vec<String> = thread::scope(|scope| {
        let share = |half| features.iter().skip(half).step_by(2).flat_map(check).collect::<Vec<_>>();
        [0, 1]
            .map(|half| scope.spawn(move || share(half)))
            .into_iter()
            .flat_map(|half| half.join().unwrap())
            .collect()
    });
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn prefixes_and_digests_keep_nine_tenths_of_the_hits_of_exact_names() {
    for scheme in every_scheme() {
        let hits = |mode| run(&scheme, &format!("--mode={mode} --side=3 --names=60 --cs=5 --duration=4.5"));
        let [exact, prefix, digest] =
            ["plain", "prefix", "digest"].map(|mode| hits(mode).metric("hit_ratio"));
        assert!(prefix.min(digest) >= 0.9 * exact, "{scheme}: {exact}, {prefix}, {digest}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn caches_go_on_answering_after_the_last_producer_has_stopped() {
    for scheme in ACTIVE {
        let [early, whole] = ["--duration=2", "--duration=4"]
            .map(|duration| run(scheme, &format!("--mode=stop --stock=1 --at=2 --rate=40 {duration}")));
        assert!(whole.metric("answered") > early.metric("answered") + 100.0, "{scheme}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn interests_with_parameters_are_steered_and_fetched() {
    for (scheme, flags) in [("hash-routing", ""), ("lcc-plus", "--ReelFill=fetch")] {
        let ours = run(scheme, &format!("--mode=params --duration=10 {flags}"));
        assert!(ours.answered() == 1.0 && ours.metric("fetches") > 0.0, "{scheme}: {}", ours.result);
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn stale_copies_are_no_sources_and_new_versions_keep_their_counts_and_pins() {
    for flags in ["--mode=fresh --duration=30", "--mode=fresh --vary=1 --duration=30"] {
        let [stock, usher, finder, lfu] = ["nfd-lru", "usher", "ripple-finder", "lfu"].map(|s| run(s, flags));
        assert!(usher.metric("fallbacks") < 0.01 * usher.metric("requests"), "{flags}");
        assert!(usher.metric("delay_s") < stock.metric("delay_s"), "{flags}");
        assert!([usher, finder, lfu].iter().all(|ours| ours.metric("hit_ratio") > stock.metric("hit_ratio")));
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_fib_takes_over_at_a_router_outside_the_scheme() {
    let ours = run("usher", "--ReelNodes=1,2,3,4,5,6,7,8,9,10,11,12,13,14,15 --duration=10");
    assert!(ours.metric("fallbacks") < 0.02 * ours.metric("requests"), "{}", ours.result);
}

#[test]
#[ignore = "needs ndnSIM"]
fn shared_media_and_several_producers_cost_no_answers_and_bring_no_storm() {
    let lan = "--mode=lan --strategy=multicast --ReelNodes=routers --duration=20 --rate=40";
    for flags in [lan, "--mode=split --strategy=multicast --duration=10"] {
        let usual = run("nfd-lru", flags).answered();
        for scheme in ["usher", "hash-routing", "vip"] {
            assert!(run(scheme, flags).answered() >= usual - 0.005, "{scheme} {flags}");
        }
    }
    let vip = run("vip", "--mode=plan --duration=10");
    assert!(vip.own("heard=") <= vip.own("sent="));
}

#[test]
#[ignore = "needs ndnSIM"]
fn sync_scope_and_the_programs_own_strategy_are_as_under_nfd() {
    for scheme in ACTIVE {
        // Each of the four members hears the three others.
        let sync = run(scheme, "--mode=sync --prefix=/ndn/multicast/sync --duration=10");
        assert_eq!(sync.own("heard="), 3.0 * sync.own("sent="), "{scheme}");
        let scoped = run(scheme, "--prefix=/localhop/x --duration=8");
        assert!(scoped.own("maxHops=") == 1.0 && scoped.warns("/localhop scope"), "{scheme}");
    }
    // The program casts its strategy back to its own class, and prints the Interests that it has seen.
    let seen = |scheme| run(scheme, "--strategy=mine --duration=4").own("mine=");
    assert_eq!(seen("lru"), seen("nfd-lru"));
}

#[test]
#[ignore = "needs ndnSIM"]
fn caches_keep_their_contents_when_a_node_is_added_or_a_face_closes() {
    for (scheme, mode) in [("usher", "grow"), ("usher", "close"), ("vip", "grow"), ("vip", "close")] {
        let ours = run(scheme, &format!("--mode={mode} --at=6 --duration=10"));
        assert_eq!(ours.own("least held after"), ours.own("held before"), "{scheme} {mode}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_planner_sees_through_a_bridge_and_a_scheme_on_wifi_says_why_it_is_idle() {
    let hits = |scheme| run(scheme, "--mode=bridge --duration=10").metric("hit_ratio");
    assert!(hits("ripple-finder") > 1.1 * hits("nfd-lru"));
    let wifi = "--mode=wifi --strategy=multicast --side=3 --duration=6";
    let stock = run("nfd-lru", wifi);
    for scheme in ["hash-routing", "usher"] {
        let ours = run(scheme, wifi);
        assert!(ours.warns("on shared media") && ours.own("got=") == stock.own("got="), "{scheme}");
    }
    assert!(stock.answered() > 0.5);
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_delays_are_those_of_ndnsims_own_tracer_across_an_outage() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("delays.txt");
    let flags = format!("--mode=late --at=12 --stock=1 --side=2 --duration=20 --delays={}", trace.display());
    let ours = run("lru", &flags);
    let text = fs::read_to_string(trace).unwrap();
    for (kind, metric) in [("FullDelay", "delay_s"), ("LastDelay", "last_delay_s")] {
        let rows = text.lines().map(|line| line.split('\t').collect::<Vec<_>>()).filter(|row| row[4] == kind);
        let delays: Vec<f64> = rows.map(|row| row[5].parse().unwrap()).collect();
        let mean = delays.iter().sum::<f64>() / delays.len() as f64;
        assert!((ours.metric(metric) / mean - 1.0).abs() < 0.01, "{kind}: {mean}, {}", ours.result);
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn no_request_counts_both_as_a_hit_and_at_the_producer() {
    let ours = run("hash-routing", "--duration=10");
    let at_producer = ours.metric("producer_interests") - ours.metric("producer_fetches");
    assert!(ours.metric("hit_ratio") + at_producer / ours.metric("requests") <= 1.0, "{}", ours.result);
}

#[test]
#[ignore = "needs ndnSIM"]
fn control_messages_give_way_on_slow_and_busy_links() {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), reelcache());
    command.current_dir(&folder).args(["compare", "--json", "--scheme=nfd-lru", "--scheme=usher", "--"]);
    let runs = parse(&succeed(command.arg(built("test/ndn-different-strategy-per-prefix"))))["runs"].take();
    let answered = |run: usize| runs[run]["metrics"]["answered_ratio"].as_f64().unwrap();
    assert!(answered(1) >= answered(0) - 0.01, "{runs}");
}
