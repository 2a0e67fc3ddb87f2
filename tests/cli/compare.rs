//! How `reelcache compare` starts and stops a program. Shell scripts stand in for programs that never simulate.

use std::{
    fs,
    os::unix::{fs::PermissionsExt, process::ExitStatusExt},
    path::Path,
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

/// A `compare` of one run of this script, which lies where waf would have built it.
fn compare(folder: &Path, script: &str) -> Command {
    let path = folder.join("build/scratch/program");
    ["build/scratch", "build/c4che", "tmp"]
        .iter()
        .for_each(|inner| fs::create_dir_all(folder.join(inner)).unwrap());
    fs::write(&path, format!("#!/bin/sh\n{script}\n")).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
    command.current_dir(folder).env("TMPDIR", folder.join("tmp")).env("NOTE", folder.join("note"));
    command.args(["compare", "--scheme", "lru", "--"]).arg(path).stderr(Stdio::null());
    command
}

fn eventually(is_true: impl Fn() -> bool) -> bool {
    (0..3000).any(|_| {
        sleep(Duration::from_millis(10));
        is_true()
    })
}

#[test]
fn the_trees_libraries_come_first_as_under_waf() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = compare(folder.path(), r#"printf %s "$LD_LIBRARY_PATH" > "$NOTE""#);
    command.env("LD_LIBRARY_PATH", "/old/lib").status().unwrap();
    let expected = format!("{}:/old/lib", folder.path().join("build/lib").display());
    assert_eq!(fs::read_to_string(folder.path().join("note")).unwrap(), expected);
}

#[test]
fn sigterm_ends_the_runs_with_what_they_started_and_removes_their_folders() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = compare(folder.path(), r#"sleep 100 & echo $! > "$NOTE"; wait"#).spawn().unwrap();
    let note = || fs::read_to_string(folder.path().join("note")).unwrap_or_default();
    assert!(eventually(|| note().ends_with('\n')));
    Command::new("sh").args(["-c", &format!("kill {}", command.id())]).status().unwrap();
    assert_eq!(command.wait().unwrap().signal(), Some(15));
    // A process that has ended and has not been reaped has no command line.
    assert!(eventually(|| fs::read(format!("/proc/{}/cmdline", note().trim()))
        .unwrap_or_default()
        .is_empty()));
    assert_eq!(fs::read_dir(folder.path().join("tmp")).unwrap().count(), 0);
}
