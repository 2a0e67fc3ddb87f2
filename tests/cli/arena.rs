//! `reelcache arena`.

use super::{Folder, repository};

#[test]
fn the_arena_pairs_the_seeds_marks_what_is_given_and_bounds_every_scheme() {
    let folder = Folder::new();
    let schemes = ["--scheme=usher", "--scheme=lru", "--scheme=random+nrr", "--scheme=ripple-finder"];
    let arena = folder.json(&[&["arena", "s.json", "--out=a"][..], &schemes].concat())["arenas"][0].take();
    let runs = folder.json(&[&["run", "s.json"][..], &schemes[..2]].concat())["runs"].take();
    let mbps = |run: usize| runs[run]["metrics"]["bitrate_mbps"].as_f64().unwrap();
    let standings = arena["schemes"].as_array().unwrap();
    let ratio = standings[1]["first_ratio"]["mean"].as_f64().unwrap();
    assert!((ratio - (mbps(0) / mbps(2) + mbps(1) / mbps(3)) / 2.0).abs() < 1e-12);
    let given = Vec::from_iter(standings.iter().map(|standing| standing["given"].to_string()));
    assert_eq!(given, [r#"["paths"]"#, "[]", r#"["copies"]"#, r#"["counts","fills"]"#]);
    let bound = arena["bound_mbps"]["mean"].as_f64().unwrap();
    assert!(standings.iter().all(|standing| standing["bitrate_mbps"]["mean"].as_f64().unwrap() <= bound));
    assert!(roxmltree::Document::parse(&folder.read("a/arena.svg")).is_ok());
    assert_eq!(folder.output(&["arena", "s.json", "./s.json"]).status.code(), Some(2));
}

#[test]
fn every_arena_and_scheme_of_the_examples_is_accepted() {
    let folder = Folder::new();
    for name in ["examples/arena", "examples/arena/tuning"] {
        let paths = std::fs::read_dir(repository().join(name)).unwrap().map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.is_file()) {
            let jobs =
                folder.text(&["jobs", path.to_str().unwrap(), "--out=jobs", "--seeds=1", "--set=sweep={}"]);
            assert!(!jobs.is_empty(), "{path:?}");
        }
    }
}

#[test]
fn drawn_arenas_repeat_from_their_numbers_and_leads_follow_from_the_runs() {
    let folder = Folder::new();
    let short = [
        "--seeds=1",
        "--set=duration=100s",
        "--set=warmup=50s",
        "--set=events=[]",
        "--scheme=no-cache",
        "--scheme=lru+nearest",
    ];
    let record =
        folder.json(&[&["arena", "--draw=3", "--first=5", "--out=a"][..], &short].concat())["records"][0]
            .take();
    folder.json(&[&["arena", "--draw=1", "--first=7", "--out=b"][..], &short].concat());
    assert_eq!(folder.read("a/drawn-7.json"), folder.read("b/drawn-7.json"));
    let leads = [5, 6, 7].map(|number| {
        let runs =
            folder.json(&[&["run", &format!("a/drawn-{number}.json")][..], &short].concat())["runs"].take();
        let metric = |run: usize, name: &str| runs[run]["metrics"][name].as_f64().unwrap();
        100.0 * (metric(0, "qoe_linear") - metric(1, "qoe_linear")) / metric(1, "bitrate_mbps")
    });
    assert!(leads[0] != leads[1] && leads[1] != leads[2]);
    assert!(
        (record["mean_lead_percent"]["mean"].as_f64().unwrap() - leads.iter().sum::<f64>() / 3.0).abs()
            < 1e-9
    );
    assert_eq!(record["worst_lead_percent"], leads.into_iter().fold(f64::INFINITY, f64::min));
    assert_eq!(record["losses"], leads.iter().filter(|&&lead| lead < 0.0).count());
}
