//! Bad input gets one message with the place and the cause, and exit code 2.

use super::{Folder, TOPOLOGY};

fn assert_refused(folder: &Folder, arguments: &[&str], words: &[&str]) {
    let output = folder.output(arguments);
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), message.lines().count()), (Some(2), 1), "{arguments:?}: {message}");
    assert!(
        output.stdout.is_empty() && words.iter().all(|word| message.contains(word)),
        "{arguments:?}: {message}"
    );
}

#[test]
fn a_wrong_setting_is_named_with_its_cause() {
    let folder = Folder::new();
    for (setting, words) in [
        ("topology=gone.txt", &["gone.txt", "cannot read"][..]),
        ("viewers.0.zpif=1", &["viewers.0", "unknown key `zpif`", "`zipf`"]),
        ("schemes.0=lur", &["unknown scheme `lur`", "ripple-finder"]),
        ("schemes.0=lru+ripple-finder", &["`lru` and `ripple-finder`"]),
        ("schemes.0=nfd-lru", &["--host ndnsim"]),
        ("caches.0.nodes.0=egde1", &["caches.0", "unknown node `egde1`", "edge1"]),
        ("caches.0.size=70Mb", &["caches.0.size", "`70Mb`", "MB"]),
        ("duration=3600", &["duration", "`3600`", "min"]),
        ("warmup=1h", &["duration", "warmup"]),
        ("origins.0=island", &["viewers.0", "`island` is unreachable from `edge1`"]),
        ("viewers.0.player=dash", &["viewers.0.player", "festive"]),
        ("options.festiv.window=3", &["options", "`festiv`"]),
        ("options.festive.windw=3", &["`festive`", "`windw`"]),
        ("catalog.videos=4000000000", &["catalog", "limit"]),
        ("format=2", &["format", "reads 1"]),
        (r#"sweep={"viewers.0.zipf": [1, -1]}"#, &["viewers.0", "zipf", "-1"]),
        (
            r#"events=[{"at": "1s", "do": "link-down", "link": ["edge1", "edge2"]}]"#,
            &["events.0", "no link joins"],
        ),
    ] {
        assert_refused(&folder, &["run", "s.json", "--set", setting], &[words, &["s.json"]].concat());
    }
}

#[test]
fn a_broken_file_is_named_with_its_line() {
    let folder = Folder::new();
    assert_refused(&folder, &["run", "gone.json"], &["gone.json", "cannot read"]);
    folder.write("twice.json", "{\"format\": 1,\n\"format\": 1}");
    assert_refused(&folder, &["run", "twice.json"], &["twice.json", "line 2", "`format` stands twice"]);
    folder.write("net.txt", &TOPOLOGY.replace("10Mbps", "fast"));
    assert_refused(&folder, &["run", "s.json"], &["net.txt", "line 8", "`fast`"]);
}

#[test]
fn a_scheme_that_plans_nothing_cannot_be_planned() {
    assert_refused(&Folder::new(), &["plan", "s.json", "--scheme", "lru"], &["`lru` plans no placement"]);
}
