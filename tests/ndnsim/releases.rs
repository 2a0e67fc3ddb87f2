//! What a user is told whose ndnSIM is of a release that the module is not for.

use std::{fs, process::Command};

#[test]
#[ignore = "needs ndnSIM's build tools"]
fn make_names_the_release_that_it_found_and_those_that_would_do() {
    for release in ["2.7", "2.10"] {
        let tree = tempfile::tempdir().unwrap();
        let folder = tree.path().join("src/ndnSIM/docs/source");
        fs::create_dir_all(&folder).unwrap();
        fs::write(
            folder.join("RELEASE_NOTES.rst"),
            format!("Notes\n\nRelease {release} (x)\n\nRelease 2.9\n"),
        )
        .unwrap();
        let output = Command::new("make")
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .env_remove("MAKEFLAGS")
            .args(["ndnsim", &format!("NDNSIM_DIR={}", tree.path().display())])
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        let expected = format!("has ndnSIM {release}, and reelcache needs 2.8 or 2.9");
        assert!(!output.status.success() && message.contains(&expected), "{message}");
    }
}
