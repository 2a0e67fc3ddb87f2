//! The command, as a user runs it.

mod arena;
mod bad_input;
mod cases;
mod compare;
mod detail;
#[path = "../common/detail_totals.rs"]
mod detail_totals;
mod engine_cases;
mod figures;
mod folders;
mod inputs;
mod manual;
mod plugins;
mod readers;
mod released;
mod replay;
mod run;
mod rust_parts;
mod sweeps;

use std::{
    collections::BTreeMap,
    fs,
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::{Value, json};

/// A folder that holds a small scenario, `s.json`, and its topology. Commands run in it.
struct Folder(tempfile::TempDir);

const TOPOLOGY: &str = "router\nserver\ncore\nedge1\nedge2\nisland\nlink\nserver core 10Mbps 1 5ms\n\
                        core edge1 20Mbps 1 1ms\ncore edge2 20Mbps 1 1ms\n";

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let scenario = json!({
            "format": 1,
            "topology": "net.txt",
            "origins": ["server"],
            "caches": [{"nodes": ["edge*", "core"], "size": "20MB"}],
            "catalog": {"videos": 8, "segments": 10, "segment_duration": "4s", "bitrates": ["1Mbps", "4Mbps"]},
            "viewers": [{"nodes": ["edge*"], "count": 2, "session_gap": "60s"}],
            "schemes": ["lru", "ripple-finder"],
            "duration": "20min", "warmup": "5min", "seeds": 2,
        });
        folder.write("s.json", &serde_json::to_string_pretty(&scenario).unwrap());
        folder.write("net.txt", TOPOLOGY);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    fn output(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    fn text(&self, arguments: &[&str]) -> String {
        let output = self.output(arguments);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(&self.text(&[arguments, &["--json"]].concat())).unwrap()
    }

    /// Every file under a subfolder, by its path from there. Locks, and the parts that a killed run leaves, are hidden.
    fn files(&self, name: &str) -> BTreeMap<PathBuf, String> {
        let (mut files, mut folders) = (BTreeMap::new(), vec![self.path(name)]);
        while let Some(folder) = folders.pop() {
            for path in fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    folders.push(path);
                } else if !path.file_name().unwrap().to_string_lossy().starts_with('.') {
                    let text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
                    files.insert(path.strip_prefix(self.path(name)).unwrap().to_owned(), text);
                }
            }
        }
        files
    }
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Whether a program is installed. If it is not, this says what is skipped.
fn has_program(name: &str, skipped: &str) -> bool {
    let found =
        std::env::split_paths(&std::env::var_os("PATH").unwrap()).any(|folder| folder.join(name).is_file());
    if !found {
        let _ = writeln!(std::io::stderr(), "SKIPPED: {skipped}, since {name} is not installed");
    }
    found
}

/// One of the public files that are not ours to ship, if they lie beside the checkout.
fn public_data(name: &str) -> Option<PathBuf> {
    let path = repository().join("../shared/data").join(name);
    if !path.exists() {
        // Not `eprintln!`, which the test harness hides.
        let _ = writeln!(std::io::stderr(), "SKIPPED: a test that needs {}", path.display());
    }
    path.exists().then_some(path)
}
