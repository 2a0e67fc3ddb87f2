//! `compare` as a whole experiment: the papers' schemes on one program, the program's own row, sweeps, and the
//! figures by node. tests/cases/videos.cc has our viewers, and features.cc has applications of its own.

use std::{collections::BTreeMap, fs, path::Path, process::Command};

use serde_json::Value;

use crate::{built, parse, reelcache, refusal, succeed};

const PAPERS: [&str; 5] = ["ripple-classic", "cave-cop", "irs+linkshare", "lcc-plus", "joint-transcode"];

fn metric(run: &Value, name: &str) -> f64 {
    run["metrics"][name].as_f64().unwrap_or_else(|| panic!("no {name} in {}", run["metrics"]))
}

fn runs(command: &mut Command) -> Vec<Value> {
    parse(&succeed(command))["runs"].as_array().unwrap().clone()
}

fn compare(folder: &Path, ours: &str, program: &str, theirs: &str) -> Vec<Value> {
    let mut command = reelcache();
    command.current_dir(folder).args(["compare", "--json"]).args(ours.split_whitespace());
    runs(command.arg("--").arg(built(program)).args(theirs.split_whitespace()))
}

fn twin(flags: &str) -> Vec<Value> {
    let mut command = reelcache();
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(["run", "tests/cases/videos.json", "--json"]);
    runs(command.args(flags.split_whitespace()))
}

/// The result of one run of a program by itself, which is the last line that it prints.
fn direct(program: &str, flags: &str) -> Value {
    let printed = succeed(Command::new(built(program)).args(flags.split_whitespace()).arg("--ReelResult=-"));
    parse(printed.lines().last().unwrap())
}

fn flags_for(schemes: &[&str]) -> String {
    schemes.iter().map(|scheme| format!("--scheme={scheme} ")).collect()
}

#[test]
#[ignore = "needs ndnSIM"]
fn one_program_runs_a_scheme_of_each_paper_with_its_scenario_files_bitrate() {
    let (folder, schemes) = (tempfile::tempdir().unwrap(), flags_for(&PAPERS));
    let programs = compare(folder.path(), &schemes, "test/videos", "--ReelWarmup=40s");
    for (program, file) in programs.iter().zip(twin(&schemes)) {
        let ratio = metric(program, "bitrate_mbps") / metric(&file, "bitrate_mbps");
        println!("{}: {ratio}", file["scheme"]);
        assert!((0.95..1.05).contains(&ratio), "{}: {ratio}", file["scheme"]);
    }
    assert!(metric(&programs[1], "control_bytes") > 0.0 && metric(&programs[4], "transcoded_bytes") > 0.0);
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_same_demand_gives_a_program_the_plan_of_its_scenario_file() {
    let schemes =
        flags_for(&["ripple-finder", "ripple-classic", "irs+linkshare", "lcc-plus", "joint-transcode"]);
    let (folder, demand) = (tempfile::tempdir().unwrap(), "planning.demand=expected");
    let programs =
        compare(folder.path(), &schemes, "test/videos", &format!("--duration=5 --ReelSet={demand}"));
    let files = twin(&format!("{schemes} --set={demand} --set=duration=5s --set=warmup=0s"));
    let held = |run: &Value| {
        let caches = run["caches"].as_array().unwrap().iter();
        BTreeMap::from_iter(caches.map(|cache| (cache["node"].to_string(), cache["bytes_by_level"].clone())))
    };
    for (program, file) in programs.iter().zip(files) {
        assert!(metric(program, "placed_bytes") > 0.0);
        assert_eq!(held(program), held(&file), "{}", file["scheme"]);
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_program_that_whole_segments_would_change_runs_by_packet_unless_the_scheme_cannot() {
    let run = |flags: &str| direct("test/videos", &format!("--duration=10 {flags}"));
    let is_whole = |run: &Value| !run["packet_scale"].is_null();
    let warns = |run: &Value, text: &str| run["warnings"].to_string().contains(text);
    assert!(is_whole(&run("--ReelScheme=avic")) && !is_whole(&run("--ReelScheme=lfu")));
    assert!(!is_whole(&run("--ReelScheme=avic --ReelSegments=packets")));
    let kept = run("--ReelScheme=ripple-finder --strategy=multicast");
    assert!(!is_whole(&kept) && warns(&kept, "multicast") && metric(&kept, "plans") > 0.0, "{kept}");
    let taken = run("--ReelScheme=cave-cop --strategy=multicast");
    assert!(is_whole(&taken) && warns(&taken, "multicast"));

    // Packet by packet the ladder is recognised too, so a scheme that transcodes says what it lacks.
    let mut command = Command::new(built("test/videos"));
    let message = refusal(command.args(["--ReelScheme=lru+transcode", "--ReelSegments=packets"]));
    assert!(message.contains("SetTranscoder"), "{message}");
}

#[test]
#[ignore = "needs ndnSIM"]
fn on_whole_segments_a_viewer_keeps_its_start_time() {
    let viewings = |late| {
        metric(&direct("test/videos", &format!("--ReelScheme=avic --duration=10 --late={late}")), "viewings")
    };
    assert_eq!([5, 15].map(viewings), [6.0, 3.0]);
}

#[test]
#[ignore = "needs ndnSIM"]
fn the_own_row_is_the_program_as_it_is_and_its_policy_can_be_named() {
    let (folder, flags) = (tempfile::tempdir().unwrap(), "--side=3 --names=60 --cs=5 --duration=4.5");
    let alone = direct("test/features", &format!("{flags} --policy=keep-first"));
    let rows = compare(
        folder.path(),
        "--scheme=own --scheme=nfd-lru",
        "test/features",
        &format!("{flags} --policy=keep-first"),
    );
    for part in ["metrics", "series", "nodes", "links", "consumers"] {
        assert_eq!(rows[0][part], alone[part], "{part}");
    }
    assert_ne!(metric(&rows[0], "hit_ratio"), metric(&rows[1], "hit_ratio"));
    let named = compare(folder.path(), "--scheme=keep-first", "test/features", flags);
    assert_eq!(metric(&named[0], "hit_ratio"), metric(&alone, "hit_ratio"));
}

#[test]
#[ignore = "needs ndnSIM"]
fn each_nodes_packets_and_each_consumers_delay_are_those_of_ndnsims_tracers() {
    let folder = tempfile::tempdir().unwrap();
    let [rates, delays] = ["rates.txt", "delays.txt"].map(|name| folder.path().join(name));
    // The tracer's last row is at 4 s, and the run ends a microsecond later.
    let flags = format!(
        "--side=3 --names=60 --cs=5 --stock=1 --duration=4.000001 --rates={} --delays={}",
        rates.display(),
        delays.display()
    );
    let result = direct("test/features", &format!("{flags} --ReelScheme=lru+nearest"));
    let rows = |path| {
        Vec::from_iter(
            fs::read_to_string(path)
                .unwrap()
                .lines()
                .map(|line| Vec::from_iter(line.split('\t').map(str::to_owned))),
        )
    };
    let (rates, delays) = (rows(&rates), rows(&delays));
    let kinds = [
        ("InInterests", "in_interests"),
        ("OutInterests", "out_interests"),
        ("InData", "in_data"),
        ("OutData", "out_data"),
        ("InNacks", "in_nacks"),
    ];
    assert_eq!(result["nodes"].as_array().unwrap().len(), 18);
    for node in result["nodes"].as_array().unwrap() {
        for (kind, name) in kinds {
            let own = rates
                .iter()
                .filter(|row| node["node"] == row[1] && row[3].starts_with("netdev") && row[4] == kind);
            assert_eq!(
                node[name],
                own.map(|row| row[7].parse::<f64>().unwrap()).sum::<f64>() + 0.0,
                "{name} of {node}"
            );
        }
    }
    assert_eq!(result["consumers"].as_array().unwrap().len(), 8);
    for consumer in result["consumers"].as_array().unwrap() {
        let own = delays.iter().filter(|row| consumer["node"] == row[1] && row[4] == "LastDelay");
        let own = Vec::from_iter(own.map(|row| row[5].parse::<f64>().unwrap()));
        assert_eq!(consumer["answered"], own.len() as f64);
        let mean = own.iter().sum::<f64>() / own.len() as f64;
        assert!((consumer["last_delay_s"].as_f64().unwrap() / mean - 1.0).abs() < 1e-4, "{mean}: {consumer}");
    }
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_sweep_covers_our_flags_and_the_programs_and_its_jobs_give_the_same_runs() {
    let folder = tempfile::tempdir().unwrap();
    let (ours, theirs) = (
        "--scheme=own --scheme=lfu --sweep=ReelCacheSize=3,30 --sweep=rate=10,20",
        "--side=2 --names=60 --duration=3",
    );
    let swept = compare(folder.path(), &format!("{ours} --out=out"), "test/features", theirs);
    assert_eq!(swept.len(), 8);
    let alone =
        direct("test/features", &format!("{theirs} --cs=30 --rate=20 --ReelCacheSize=30 --ReelScheme=own"));
    assert_eq!(swept[6]["metrics"], alone["metrics"]);
    assert!(metric(&swept[6], "hit_ratio") > metric(&swept[2], "hit_ratio"));
    let report = fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert!(["Cache size", "PIT entries", "throughput"].iter().all(|text| report.contains(text)));
    // Eight nodes in each of eight runs, and the header.
    assert_eq!(fs::read_to_string(folder.path().join("out/nodes.csv")).unwrap().lines().count(), 65);

    let mut command = reelcache();
    command.current_dir(&folder).args(["jobs", "--out=later"]).args(ours.split_whitespace());
    let lines = succeed(command.arg("--").arg(built("test/features")).args(theirs.split_whitespace()));
    succeed(Command::new("sh").current_dir(&folder).args(["-ec", &lines]));
    let merged = runs(reelcache().current_dir(&folder).args(["report", "later", "--json"]));
    let figures = |runs: &[Value]| Vec::from_iter(runs.iter().map(|run| run["metrics"].clone()));
    assert_eq!(figures(&merged), figures(&swept));
}

#[test]
#[ignore = "needs ndnSIM"]
fn a_run_that_answers_little_names_the_likely_cause() {
    for (flags, cause) in
        [("--mode=noroutes", "no route"), ("--mode=fail --at=0.1 --names=9999 --duration=9", "down")]
    {
        let run = direct("test/features", &format!("--side=2 --duration=2 {flags}"));
        assert!(run["warnings"].to_string().contains(cause), "{}", run["warnings"]);
        let lost = metric(&run, if cause == "down" { "timeouts" } else { "nacks" });
        assert!(lost > 0.4 * metric(&run, "requests"), "{}", run["metrics"]);
    }
}
