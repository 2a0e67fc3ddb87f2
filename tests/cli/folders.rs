//! A results folder never loses or mixes work.

use std::{
    collections::BTreeSet,
    fs,
    process::{Output, Stdio},
};

use serde_json::Value;

use super::{Folder, repository};

/// With tests/cases/engine/plain.json as `p.json`.
pub fn plain() -> Folder {
    let folder = Folder::new();
    fs::copy(repository().join("tests/cases/engine/plain.json"), folder.path("p.json")).unwrap();
    folder
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Each run of a document as its scheme and seed.
fn runs(document: &Value) -> String {
    let name = |run: &Value| format!("{}{}", run["scheme"].as_str().unwrap(), run["seed"]);
    Vec::from_iter(document["runs"].as_array().unwrap().iter().map(name)).join(" ")
}

fn reported(folder: &Folder, name: &str) -> Value {
    folder.read(&format!("{name}/results.json")).parse().unwrap()
}

/// Whether the run files of a folder are those of its report, and no others.
fn is_unmixed(folder: &Folder, name: &str) -> bool {
    let document = reported(folder, name);
    let keys = document["runs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|run| format!("{}.json", run["key"].as_str().unwrap()));
    let files = folder.files(&format!("{name}/runs")).into_keys().map(|path| path.display().to_string());
    BTreeSet::from_iter(keys) == BTreeSet::from_iter(files)
}

#[test]
fn schemes_and_seeds_of_one_scenario_add_up() {
    let folder = plain();
    folder.text(&words("run p.json --scheme lru --seeds 2 --out o"));
    assert_eq!(runs(&folder.json(&words("run p.json --scheme lfu --baseline lru --out o"))), "lfu1");
    assert_eq!(runs(&reported(&folder, "o")), "lru1 lru2 lfu1");
    assert!(folder.text(&words("report o")).contains("means of 1 to 2 seeds"));
    folder.text(&words("run p.json --scheme lfu --seeds 2 --set labels.lfu=LFU --out o"));
    folder.text(&words("run p.json --scheme lru --scheme lfu --seeds 2 --out whole"));
    assert_eq!(folder.read("o/summary.csv"), folder.read("whole/summary.csv"));
    assert!(!folder.path("o/earlier").exists());
}

#[test]
fn another_experiment_is_kept_apart_and_the_first_can_come_back() {
    let folder = plain();
    folder.text(&words("run p.json --segments --out o"));
    folder.write("o/figures/mine.pdf", "the user's own");
    let mut first = folder.files("o");
    let output = folder.output(&words("run p.json --scheme lfu --set duration=20s --out o"));
    assert!(
        said(&output).contains("`duration`") && said(&output).contains("o/earlier/1"),
        "{}",
        said(&output)
    );
    assert_eq!(
        first.remove(std::path::Path::new("figures/mine.pdf")).unwrap(),
        folder.read("o/figures/mine.pdf")
    );
    assert!(folder.files("o/earlier/1") == first && is_unmixed(&folder, "o"));

    folder.text(&words("run p.json --scheme fifo --out o"));
    assert_eq!(runs(&reported(&folder, "o")), "lru1 fifo1");
    assert_eq!(runs(&folder.json(&words("report o/earlier/2"))), "lfu1");
}

#[test]
fn a_longer_sweep_takes_over_the_runs_that_it_shares() {
    let folder = plain();
    folder.text(&words("run p.json --set sweep={\"viewers.0.zipf\":[1]} --out o"));
    let (name, text) = folder.files("o/runs").pop_first().unwrap();
    fs::write(folder.path("o/runs").join(name), text.replace("\"restarts\":0.0", "\"restarts\":7.0"))
        .unwrap();
    let document = folder.json(&words("run p.json --set sweep={\"viewers.0.zipf\":[0.5,1]} --out o"));
    assert_eq!([0, 1].map(|run| document["runs"][run]["metrics"]["restarts"].as_f64().unwrap()), [0.0, 7.0]);
}

#[test]
fn each_list_of_jobs_runs_its_own_runs() {
    let folder = plain();
    for (name, options) in
        [("a", "--scheme lru"), ("b", "--scheme fifo --slurm"), ("c", "--set duration=20s")]
    {
        folder.write(name, &folder.text(&words(&format!("jobs p.json {options} --out o"))));
    }
    folder.shell("sh a");
    let output = folder.output(&words("report o/earlier/1 --json"));
    assert_eq!(runs(&serde_json::from_slice(&output.stdout).unwrap()), "lru1");
    assert!(!output.status.success() && said(&output).contains("fifo, seed 1: has no result"));
    folder.shell("SLURM_ARRAY_TASK_ID=0 sh b && sh c");
    assert_eq!(runs(&folder.json(&words("report o/earlier/1"))), "lru1 fifo1");
    assert_eq!(folder.json(&words("report o"))["scenario"]["duration"], "20s");
    assert!(is_unmixed(&folder, "o") && is_unmixed(&folder, "o/earlier/1"));
}

#[test]
fn commands_at_once_add_up_or_are_refused_or_kept_apart() {
    let folder = plain();
    let at_once = |lines: [&str; 2]| {
        let start =
            |line| folder.command(&words(line)).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        lines.map(start).map(|child| child.wait_with_output().unwrap())
    };
    let outputs = at_once(["run p.json --scheme lru --out o", "run p.json --scheme lfu --out o"]);
    assert!(outputs.iter().all(|output| output.status.success()));
    assert!(["lru1 lfu1", "lfu1 lru1"].contains(&&*runs(&reported(&folder, "o"))));

    let outputs = at_once([
        "run p.json --set sweep={\"viewers.0.zipf\":[0.5,1]} --metric hops --out two",
        "run p.json --set sweep={\"duration\":[\"5s\",\"6s\"]} --metric hops --out two",
    ]);
    match outputs.iter().find(|output| !output.status.success()) {
        Some(refused) => {
            assert!(refused.status.code() == Some(2) && said(refused).contains("is running in this"))
        }
        None => assert!(is_unmixed(&folder, "two/earlier/1")),
    }
    assert!(is_unmixed(&folder, "two"));
}

#[test]
fn a_run_file_that_has_been_copied_over_another_is_refused_and_done_again() {
    let folder = plain();
    let line = words("run p.json --set sweep={\"viewers.0.zipf\":[0.5,1]} --seeds 2 --metric hops --out o");
    let first = folder.json(&line);
    let file =
        |run: usize| folder.path(&format!("o/runs/{}.json", first["runs"][run]["key"].as_str().unwrap()));
    // Another seed, and the same scheme and seed at another point.
    for other in [1, 2] {
        fs::copy(file(other), file(0)).unwrap();
        let output = folder.output(&words("report o --metric hops"));
        assert!(
            output.status.code() == Some(2) && said(&output).contains("holds another run"),
            "{}",
            said(&output)
        );
        assert_eq!(folder.json(&line), first);
    }
}

#[test]
fn a_folder_whose_manifest_cannot_be_read_is_left_alone() {
    let folder = plain();
    fs::create_dir(folder.path("o")).unwrap();
    folder.write("o/experiment.json", "{\"format\": 99}");
    assert_eq!(folder.output(&words("run p.json --out o")).status.code(), Some(2));
    assert_eq!(folder.read("o/experiment.json"), "{\"format\": 99}");
}
