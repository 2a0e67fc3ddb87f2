//! What the earlier releases stored and printed, from tests/released.

use std::{fs, path::Path, process::Command};

use serde_json::Value;

use super::{Folder, repository};

// Its Rust examples, which must compile as they are.
#[expect(dead_code)]
#[path = "../released/examples/eviction.rs"]
mod eviction;
#[expect(dead_code)]
#[path = "../released/examples/planner.rs"]
mod planner;

fn released(name: &str) -> String {
    fs::read_to_string(repository().join("tests/released").join(name)).unwrap()
}

/// Whether `new` has all that `old` has. Fields may be added.
fn keeps(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => {
            old.iter().all(|(key, value)| new.get(key).is_some_and(|other| keeps(value, other)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(a, b)| keeps(a, b))
        }
        (Value::Number(old), Value::Number(new)) => {
            let [old, new] = [old, new].map(|number| number.as_f64().unwrap());
            (old - new).abs() <= 1e-9 * old.abs()
        }
        _ => old == new,
    }
}

#[test]
fn its_results_open_whole_and_its_scenario_gives_them_again() {
    let (folder, experiment) = (Folder::new(), released("results/experiment.json"));
    fs::create_dir_all(folder.path("old/runs")).unwrap();
    folder.write("old/experiment.json", &experiment);
    folder.write("s.json", &released("scenario.json"));
    let experiment: Value = serde_json::from_str(&experiment).unwrap();
    let stored = experiment["jobs"].as_array().unwrap().iter().map(|job| {
        let name = format!("runs/{}.json", job["key"].as_str().unwrap());
        folder.write(&format!("old/{name}"), &released(&format!("results/{name}")));
        serde_json::from_str(&released(&format!("results/{name}"))).unwrap()
    });
    let stored = Value::Array(stored.collect());
    let mut uncorrected = stored.clone();
    // That release counted a restarted transfer whole for its last way, as docs/upgrading.md says.
    for run in uncorrected.as_array_mut().unwrap().iter_mut().filter(|run| run["metrics"]["restarts"] != 0.0)
    {
        run.as_object_mut().unwrap().remove("links");
        for corrected in ["hops", "byte_hit_ratio", "origin_bytes", "link_bytes", "max_link_load"] {
            run["metrics"].as_object_mut().unwrap().remove(corrected);
        }
    }
    for (command, expected) in [(["report", "old"], stored), (["run", "s.json"], uncorrected)] {
        let runs = folder.json(&command)["runs"].take();
        assert!(keeps(&expected, &runs), "{command:?}: {runs}");
    }
    let plan = folder.json(&["plan", "s.json", "--scheme", "lcc-plus"]);
    assert!(keeps(&serde_json::from_str(&released("plan.json")).unwrap(), &plan), "{plan}");
}

#[test]
fn the_folders_of_both_releases_open_whole_and_outlive_a_new_run() {
    for name in ["results", "second/sweep"] {
        let (folder, source) = (Folder::new(), repository().join("tests/released").join(name));
        assert!(Command::new("cp").arg("-R").arg(source).arg(folder.path("old")).status().unwrap().success());
        let (before, experiment) = (folder.files("old"), released(&format!("{name}/experiment.json")));
        let jobs = serde_json::from_str::<Value>(&experiment).unwrap()["jobs"].take();
        let stored = |job: &Value| folder.read(&format!("old/runs/{}.json", job["key"].as_str().unwrap()));
        let stored = Value::from_iter(
            jobs.as_array().unwrap().iter().map(|job| stored(job).parse::<Value>().unwrap()),
        );
        assert!(keeps(&stored, &folder.json(&["report", "old"])["runs"]), "{name}");
        let after = folder.files("old");
        // Each file that the release wrote is written again, and its tables have the same figures.
        for (path, text) in before.iter().filter(|(path, _)| !path.ends_with("figures.txt")) {
            assert!(after[path] == *text, "{path:?}");
        }
        for figure in before.get(Path::new("figures.txt")).into_iter().flat_map(|names| names.lines()) {
            assert!(after.contains_key(&Path::new("figures").join(figure)), "{figure}");
        }
        folder.text(&["run", "s.json", "--scheme=lru", "--seeds=1", "--out=old"]);
        assert!(keeps(&stored, &folder.json(&["report", "old/earlier/1"])["runs"]), "{name}");
    }
}
