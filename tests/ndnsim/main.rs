//! Whole programs in real ndnSIM. `make test` builds them and then runs these with `--ignored`.

mod advice;
mod behaviour;
mod collaborative;
mod compare;
mod detail;
#[path = "../common/detail_totals.rs"]
mod detail_totals;
mod drop_in;
mod experiments;
mod features;
mod layered;
mod plugins;
mod releases;
mod transcode;
mod twins;
mod video;
mod warm;

use std::{
    path::{Path, PathBuf},
    process::{Command, Output},
};

/// A program that `make test` has built.
fn built(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("build").join(name)
}

/// The standard output of a command that must succeed.
fn succeed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {status}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

fn parse(json: &str) -> serde_json::Value {
    serde_json::from_str(json).unwrap()
}

fn reelcache() -> Command {
    Command::new(env!("CARGO_BIN_EXE_reelcache"))
}

/// The one line with which a command must refuse its input.
fn refusal(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    // ndnSIM 2.8 warns of its own Zipf consumer.
    let is_ours = |line: &&str| !line.starts_with("WARNING: Interest.CanBePrefix will be set to false");
    let message: String = stderr.split_inclusive('\n').filter(is_ours).collect();
    assert_eq!((output.status.code(), message.lines().count()), (Some(2), 1), "{command:?}: {message}");
    message
}
