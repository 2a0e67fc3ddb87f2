//! Sweeps: resuming, job lists, and the report.

use std::{
    fs,
    io::Write,
    process::{Command, Stdio},
};

use super::{Folder, TOPOLOGY};

const SWEEP: [&str; 5] = [
    "s.json",
    "--set",
    r#"sweep={"viewers.0.zipf": [0.8, 1.2], "caches.0.size": ["5MB", "10%"]}"#,
    "--seeds",
    "3",
];

fn sweep<'a>(command: &'a str, rest: &[&'a str]) -> Vec<&'a str> {
    [&[command][..], &SWEEP, rest].concat()
}

#[test]
fn a_sweep_that_is_killed_and_resumed_gives_the_same_files() {
    let folder = Folder::new();
    folder.text(&sweep("run", &["--out", "whole"]));
    let mut child = folder.command(&sweep("run", &["--out", "cut"])).stdout(Stdio::null()).spawn().unwrap();
    while folder.files("cut/runs").len() < 3 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    folder.text(&sweep("run", &["--out", "cut"]));
    assert_eq!(folder.files("whole/runs").len(), 2 * 2 * 2 * 3);
    assert!(folder.files("whole") == folder.files("cut"));
}

#[test]
fn a_stored_run_is_used_until_an_input_changes() {
    let folder = Folder::new();
    let hops = || {
        folder.json(&["run", "s.json", "--scheme", "lru", "--seeds", "1", "--out", "o"])["runs"][0]["metrics"]
            ["hops"]
            .clone()
    };
    hops();
    let (name, text) = folder.files("o/runs").pop_first().unwrap();
    let mut stored: serde_json::Value = serde_json::from_str(&text).unwrap();
    stored["metrics"]["hops"] = 99.0.into();
    fs::write(folder.path("o/runs").join(name), stored.to_string()).unwrap();
    assert_eq!(hops(), 99.0);
    folder.write("net.txt", &TOPOLOGY.replace("10Mbps", "11Mbps"));
    assert_ne!(hops(), 99.0);
}

#[test]
fn job_lists_give_the_same_files_as_one_run_whatever_the_folder_is_called() {
    const AWKWARD: &str = "it's $(touch oops) {} ü";
    let folder = Folder::new();
    folder.text(&sweep("run", &["--out", "whole"]));
    let has_parallel = Command::new("parallel")
        .arg("--version")
        .output()
        .is_ok_and(|output| output.stdout.starts_with(b"GNU"));
    if !has_parallel {
        writeln!(std::io::stderr(), "SKIPPED: GNU parallel is not installed, so sh runs the job lines")
            .unwrap();
    }
    folder.write("lines", &folder.text(&sweep("jobs", &["--out", AWKWARD])));
    folder.write("array", &folder.text(&sweep("jobs", &["--out", "slurm", "--slurm"])));
    let lines = if has_parallel { "parallel < lines" } else { "sh -e lines" };
    let script =
        format!("{lines} && for task in $(seq 0 23); do SLURM_ARRAY_TASK_ID=$task sh array || exit 1; done");
    assert!(
        Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).status().unwrap().success()
    );
    for name in [AWKWARD, "slurm"] {
        folder.text(&["report", name]);
        assert!(folder.files("whole") == folder.files(name), "{name}");
    }
    assert!(!folder.path("oops").exists());
}

#[test]
fn a_job_refuses_inputs_that_have_changed_and_the_report_names_what_is_missing() {
    let folder = Folder::new();
    folder.text(&["jobs", "s.json", "--out", "o"]);
    folder.text(&["job", "o", "0"]);
    folder.write("net.txt", &TOPOLOGY.replace("10Mbps", "11Mbps"));
    assert_eq!(folder.output(&["job", "o", "1"]).status.code(), Some(2));
    let output = folder.output(&["report", "o"]);
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("3 of 4 runs gave no result"));
    assert_eq!(folder.read("o/results.csv").lines().count(), 2);
}

#[test]
fn one_run_that_fails_does_not_lose_the_others() {
    let folder = Folder::new();
    let key = folder.json(&["run", "s.json"])["runs"][0]["key"].as_str().unwrap().to_owned();
    fs::create_dir_all(folder.path(&format!("o/runs/{key}.json/in-the-way"))).unwrap();
    let output = folder.output(&["run", "s.json", "--out", "o", "--json"]);
    let document: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("lru, seed 1"));
    assert_eq!(["runs", "failures"].map(|list| document[list].as_array().unwrap().len()), [3, 1]);
}

#[test]
fn names_from_files_stay_text() {
    const MARKUP: &str = "=<script>x&</script>";
    let folder = Folder::new();
    fs::write(folder.path(&MARKUP.replace('/', "")), TOPOLOGY.replace("edge2", MARKUP)).unwrap();
    let sweep = format!(
        r#"sweep={{"topology": ["{}"], "viewers.0.nodes": [["edge1", "=*"]]}}"#,
        MARKUP.replace('/', "")
    );
    let description = format!("description={MARKUP}");
    folder.text(&["run", "s.json", "--set", &sweep, "--set", &description, "--segments", "--out", "o"]);
    for (path, text) in folder.files("o") {
        match path.extension().unwrap().to_str().unwrap() {
            "html" => assert!(!text.contains("<script") && text.contains("script")),
            "svg" => assert!(
                roxmltree::Document::parse(&text)
                    .unwrap()
                    .descendants()
                    .all(|node| !node.has_tag_name("script"))
            ),
            "csv" => {
                // Of the figures' data, only the curves over the topology have its name.
                let has_name = !path.starts_with("figures") || path.to_str().unwrap().contains("sweep0");
                assert!(
                    text.contains("'=<") == has_name && !text.contains(",=") && !text.contains("\n="),
                    "{path:?}"
                )
            }
            _ => {}
        }
    }
}

#[test]
fn the_summary_pairs_differences_by_seed() {
    let folder = Folder::new();
    let runs = &folder.json(&["run", "s.json", "--out", "o"])["runs"];
    let hops = |run: usize| runs[run]["metrics"]["hops"].as_f64().unwrap();
    let differences = [hops(2) - hops(0), hops(3) - hops(1)];
    let summary = folder.read("o/summary.csv");
    let row: Vec<&str> =
        summary.lines().find(|line| line.starts_with("ripple-finder,hops,")).unwrap().split(',').collect();
    // With two seeds the standard error is half their distance, and t is 12.706.
    let expected =
        [(differences[0] + differences[1]) / 2.0, 12.7062 * (differences[0] - differences[1]).abs() / 2.0];
    assert!(
        row[6..]
            .iter()
            .zip(expected)
            .all(|(cell, value)| (cell.parse::<f64>().unwrap() - value).abs() < 1e-4),
        "{row:?}"
    );
}
