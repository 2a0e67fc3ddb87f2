//! Plug-ins as shared libraries. `cc` builds them here, as a user would.

use std::{fs, process::Command};

use serde_json::{Value, json};

use super::{Folder, repository};

impl Folder {
    /// Runs a shell line in which `reelcache` is the command under test, and returns what it printed.
    pub fn shell(&self, line: &str) -> String {
        let line = format!("reelcache() {{ \"$REELCACHE\" \"$@\"; }}\n{line}");
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", &line])
            .current_dir(self.path(""))
            .env("REELCACHE", env!("CARGO_BIN_EXE_reelcache"));
        let output = shell.env("REPOSITORY", repository()).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// From a source in the checkout.
    fn build(&self, source: &str, library: &str) {
        self.shell(&format!(
            "cc -shared -fPIC -I\"$REPOSITORY/include\" \"$REPOSITORY/{source}\" -o '{library}'"
        ));
    }

    /// The standard error of a command that must refuse its input.
    fn refusal(&self, arguments: &[&str]) -> String {
        let output = self.output(arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments:?}: {message}");
        message
    }

    fn names(&self, arguments: &[&str]) -> std::collections::BTreeSet<String> {
        let listing = self.json(&[&["list"], arguments].concat());
        let parts = listing.as_object().unwrap().values().flat_map(|list| list.as_array().unwrap());
        parts.map(|part| part["name"].as_str().unwrap().to_owned()).collect()
    }
}

#[test]
fn each_kind_is_written_out_builds_with_its_line_adds_one_name_and_passes_the_check() {
    let (folder, built_in) = (Folder::new(), Folder::new().names(&[]));
    for (kind, name) in [
        ("eviction", "bimodal"),
        ("admission", "small-first"),
        ("planner", "densest-first"),
        ("forwarding", "gossip"),
        ("player", "affordable"),
        ("rust", "least-loaded"),
    ] {
        let out = format!("it's mine/{kind}{}", if kind == "rust" { "" } else { ".c" });
        let written = folder.json(&["init", "--plugin", kind, "--out", &out]);
        folder.shell(written["build"].as_str().unwrap());
        let library = written["library"].as_str().unwrap();
        assert_eq!(Vec::from_iter(&folder.names(&["--plugin", library]) - &built_in), [name]);
        let kind = kind.replace("rust", "forwarding");
        assert_eq!(
            folder.json(&["check", library])["parts"],
            json!([{"name": name, "kind": kind, "problem": null}])
        );
    }
}

#[test]
fn init_writes_over_nothing() {
    let folder = Folder::new();
    for name in ["player.c", "reelcache.h"] {
        folder.write(name, "mine");
        assert!(folder.refusal(&["init", "--plugin", "player"]).contains(&format!("{name}: exists already")));
        assert_eq!(folder.read(name), "mine");
        fs::remove_file(folder.path(name)).unwrap();
    }
    assert!(!folder.path("player.c").exists());
}

#[test]
fn built_in_parts_written_again_give_the_same_results_through_failures() {
    let folder = Folder::new();
    folder.build("tests/c/plugins/twins.c", "twins.so");
    folder.build("examples/plugins/eviction.c", "eviction.so");
    let scenario = json!({
        "format": 1,
        "topology": {"generate": {"shape": "barabasi-albert", "routers": 10, "links_per_router": 2}, "servers": 2,
                     "rate": "10Mbps", "delay": "2ms"},
        "origins": ["server0", "server1"],
        "caches": [{"nodes": ["r*"], "size": "15MB"}],
        "catalog": {"videos": 10, "segments": 10, "segment_duration": "4s", "bitrates": ["1Mbps", "2.5Mbps", "5Mbps"]},
        "viewers": [{"nodes": ["r5", "r7", "r8", "r9"], "count": 3, "session_gap": "60s"}],
        "events": [{"at": "3min", "do": "link-down", "link": ["r0", "r1"]}, {"at": "4min", "do": "cache-down", "nodes": ["r2"]},
                   {"at": "6min", "do": "cache-up", "nodes": ["r2"]}],
        "duration": "8min", "warmup": "1min", "seeds": 2,
    });
    folder.write("mesh.json", &scenario.to_string());
    let mut seen = Vec::new();
    for pair in [
        ["hash-routing", "hash-twin"],
        ["slru+hash-routing:routing=multicast", "slru+hash-twin:routing=multicast"],
        ["hash-routing:routing=asymmetric", "hash-twin:routing=asymmetric"],
        ["lru+throughput", "lru+throughput-twin"],
        ["lru+throughput:safety=0.6:buffer=12s", "lru+throughput-twin:safety=0.6:buffer=12s"],
        ["fifo", "fifo-twin"],
        ["lru", "bimodal:p=1"],
    ] {
        let [built_in, twin] = pair.map(|scheme| {
            let mut runs = folder.json(&[
                "run",
                "mesh.json",
                "--plugin=twins.so",
                "--plugin=eviction.so",
                "--scheme",
                scheme,
            ]);
            let runs = runs["runs"].as_array_mut().unwrap();
            runs.iter_mut().for_each(|run| (run["scheme"], run["key"]) = (Value::Null, Value::Null));
            runs.clone()
        });
        assert!(built_in == twin, "{pair:?}: {}\n{}", built_in[0]["metrics"], twin[0]["metrics"]);
        assert!(!seen.contains(&twin), "{pair:?} is not told from another pair");
        seen.push(twin);
    }
}

#[test]
fn a_file_that_cannot_be_loaded_gets_one_line_with_the_cause() {
    let folder = Folder::new();
    folder.build("examples/plugins/player.c", "good.so");
    folder.write("mine.c", "int nothing;");
    folder.shell(
        r#"build() { cc -shared -fPIC -I. -I"$REPOSITORY/include" -xc - -o "$1"; }
        player=$REPOSITORY/examples/plugins/player.c
        build other.so < mine.c
        cp good.so copy.so
        head -c 5000 good.so > cut.so
        sed 's/"affordable"/"lru"/' "$player" | build taken.so
        sed 's/"affordable"/"a+b"/' "$player" | build misnamed.so
        sed 's/.choose = choose, //' "$player" | build hookless.so
        sed 's/    add->player/    reelcache_abi_version(); &/' "$player" | build unlinked.so
        sed 's/\(ABI_VERSION\) 1/\1 2/' "$REPOSITORY/include/reelcache.h" > reelcache.h; build version.so < "$player"
        sed 's/\(PLUGIN_REVISION\) [0-9]*/\1 9/' "$REPOSITORY/include/reelcache.h" > reelcache.h; build newer.so < "$player""#,
    );
    for (file, cause) in [
        ("missing.so", "cannot read the plug-in: No such file"),
        (".", "it is not a file"),
        ("s.json", "cannot be loaded as a shared library"),
        ("mine.c", "it is source code"),
        ("cut.so", "it is cut short"),
        ("other.so", "is no reelcache plug-in"),
        ("unlinked.so", "undefined symbol: reelcache_abi_version"),
        ("version.so", "built for ABI version 2, revision 2, and this reelcache has version 1"),
        ("newer.so", "revision 9"),
        ("taken.so", "the name `lru` is taken"),
        ("copy.so", "the name `affordable` is taken"),
        ("misnamed.so", "`a+b` cannot name a part"),
        ("hookless.so", "`affordable` lacks the hook `choose`"),
    ] {
        let message = folder.refusal(&[
            "run",
            "s.json",
            "--plugin",
            "good.so",
            "--plugin",
            "./good.so",
            "--plugin",
            file,
        ]);
        assert!(message.starts_with(&format!("error: {file}: ")) && message.contains(cause), "{message}");
        assert_eq!(message.lines().count(), 1, "{message}");
    }
}

#[test]
fn the_check_names_each_mistake_and_a_run_ends_with_the_same_message() {
    let folder = Folder::new();
    folder.build("tests/c/plugins/faulty.c", "faulty.so");
    let output = folder.output(&["check", "faulty.so", "--json"]);
    assert_eq!(output.status.code(), Some(2));
    let findings = serde_json::from_slice::<Value>(&output.stdout).unwrap()["parts"].take();
    let expected = [
        ("bad-victim", "in `evict`: it chose key 987654321, which the cache does not hold"),
        ("bad-hop", "is no neighbour of node"),
        ("bad-source", "in `route`: its answer: there is no node 999"),
        ("bad-way", "twice, as no Interest can"),
        ("bad-timer", "follow each other at 0 s for ever"),
        ("bad-message", "in `create`: its call of `send`: the body has 8001 bytes"),
        ("bad-level", "in `choose`: its answer: there is no level"),
        ("bad-item", "its call of `place`: there is no item 4000000"),
        ("bad-worth", "it returned NaN"),
        ("bad-call", "its call of `holds`: it is only for forwarding rules"),
        ("bad-option", "unknown option `chanse`; known: chance"),
        ("unsteady", "two runs of one seed differ: `"),
        ("fatal", "it ended the process (exit status: 3)"),
    ];
    assert_eq!(findings.as_array().unwrap().len(), expected.len());
    for (finding, (name, cause)) in findings.as_array().unwrap().iter().zip(expected) {
        assert!(finding["name"] == name && finding["problem"].as_str().unwrap().contains(cause), "{finding}");
        if name.starts_with("bad-") && name != "bad-timer" {
            let scheme = name.replace("bad-level", "lru+bad-level");
            let message =
                folder.refusal(&["run", "s.json", "--seeds=1", "--plugin=faulty.so", "--scheme", &scheme]);
            assert_eq!(message.matches(&format!("plug-in `{name}`, in `")).count(), 1, "{message}");
            assert!(message.contains(cause) && !message.contains("panic"), "{message}");
        }
    }
}

#[test]
fn a_new_build_changes_the_keys_of_its_own_runs_and_stops_old_jobs() {
    let folder = Folder::new();
    folder.build("examples/plugins/player.c", "a player.so");
    let arguments =
        ["s.json", "--plugin=a player.so", "--seeds=1", "--scheme=lru", "--scheme=lru+affordable"];
    let keys = |more: &[&str]| {
        let runs = folder.json(&[&["run"], &arguments[..], more].concat());
        [0, 1].map(|run| runs["runs"][run]["key"].as_str().unwrap().to_owned())
    };
    let (before, as_own_player) = (keys(&[]), keys(&["--set=viewers.0.player=affordable"]));
    let jobs = folder.text(&[&["jobs", "--out=out"], &arguments[..]].concat());
    folder.shell(&format!("cd /\n{jobs}"));
    // A report loads no code, and needs none.
    assert_eq!(
        folder.json(&["report", "out"])["runs"],
        folder.json(&[&["run"], &arguments[..]].concat())["runs"]
    );
    assert!(folder.read("out/summary.csv").contains("lru+affordable,affordable.buffer_s,1,"));
    assert!(folder.refusal(&["job", "out", "1"]).contains("a plug-in"));

    folder.shell(r#"sed s/0.7/0.6/ "$REPOSITORY/examples/plugins/player.c" | cc -shared -fPIC -I"$REPOSITORY/include" -xc - -o 'a player.so'"#);
    let after = keys(&[]);
    assert!(before[0] == after[0] && before[1] != after[1]);
    assert_ne!(as_own_player[0], keys(&["--set=viewers.0.player=affordable"])[0]);
    assert!(folder.refusal(&["job", "--plugin=a player.so", "out", "1"]).contains("has changed"));
}

#[test]
fn replay_and_plan_take_plug_ins_and_a_scenario_does_not() {
    let folder = Folder::new();
    folder.build("examples/plugins/eviction.c", "eviction.so");
    folder.build("examples/plugins/planner.c", "planner.so");
    folder.build("tests/c/plugins/faulty.c", "faulty.so");
    folder.write(
        "loop.csv",
        &(0..60).fold("id,size\n".to_owned(), |text, time| text + &format!("{},1\n", time % 6)),
    );
    // With p=0 the first three of the six stay for good, and hit in each of nine more rounds.
    let replay = ["replay", "loop.csv", "--size=4", "--plugin=eviction.so", "--plugin=faulty.so", "--policy"];
    assert_eq!(folder.json(&[&replay[..], &["bimodal:p=0"]].concat())["hits"], 27);
    assert_eq!(folder.refusal(&[&replay[..], &["bad-victim"]].concat()).lines().count(), 1);
    assert!(
        folder.refusal(&[&replay[..], &["bimodal:q=0"]].concat()).contains("unknown option `q`; known: p")
    );

    // The one cache is the edge, so the rule admits all that it is asked about.
    folder.build("examples/plugins/admission.c", "admission.so");
    let admitting = folder.json(&[&replay[..], &["small-first", "--plugin=admission.so"]].concat());
    assert_eq!(admitting["metrics"], json!({"small-first.admitted": 1.0}));

    let plan = folder.json(&["plan", "s.json", "--plugin=planner.so", "--scheme=densest-first"]);
    assert!(plan["objective"].as_f64().unwrap() > 0.0 && plan["placement"][0]["node"].is_string());
    assert!(folder.refusal(&["run", "s.json", "--set=plugin=planner.so"]).contains("unknown key `plugin`"));
}

/// A player that asks for the level in `level.txt`, plus 1 if its part's `data` has reached it.
const READER: &str = r#"
#include <reelcache.h>
#include <stdio.h>
static uint32_t choose(const reelcache_Context* ctx, const reelcache_View* view) {
    FILE* file = fopen("model/level.txt", "r");
    int level = fgetc(file) - '0';
    fclose(file);
    fputs("choosing\n", stderr);
    return level + (ctx->data != NULL);
}
static void add_parts(const reelcache_Registry* add) {
    reelcache_Part part = {.name = "reader", .data = DATA};
    reelcache_PlayerHooks hooks = {.choose = choose};
    add->player(add, &part, &hooks);
    add->reads(add, "model");
}
const reelcache_Plugin reelcache_plugin = {REELCACHE_ABI_VERSION, REVISION, add_parts};
"#;

impl Folder {
    /// The bitrate of [`READER`] with this level in its file, when it is built with these flags.
    fn bitrate_of_reader(&self, flags: &str, level: &str) -> Value {
        self.write("reader.c", READER);
        self.shell(&format!(
            "cc -shared -fPIC -I\"$REPOSITORY/include\" {flags} reader.c -o reader.so && mkdir -p model"
        ));
        self.write("model/level.txt", level);
        let words = ["run", "s.json", "--seeds=1", "--plugin=reader.so", "--scheme=lru+reader", "--out=out"];
        self.json(&words)["runs"][0]["metrics"]["bitrate_mbps"].take()
    }
}

#[test]
fn an_edit_in_a_declared_folder_repeats_the_run_and_the_check_shows_what_a_part_prints() {
    let folder = Folder::new();
    let bitrates = ["0", "1"].map(|level| folder.bitrate_of_reader("-DREVISION=2 -DDATA=0", level));
    assert_eq!(bitrates, [1.0, 4.0]);
    let finding = folder.json(&["check", "reader.so"])["parts"][0].take();
    assert_eq!(finding["printed"]["first"], json!(["choosing"]));
    assert!(!folder.text(&["check", "reader.so"]).contains(" ok"));
}

#[test]
fn a_part_is_read_only_as_far_as_its_revision_had_it() {
    let bitrate =
        |revision| Folder::new().bitrate_of_reader(&format!("-DREVISION={revision} -DDATA=add"), "0");
    assert_eq!([1, 2].map(bitrate), [1.0, 4.0]);
}

#[test]
fn plug_ins_built_against_the_released_interface_give_the_figures_of_todays_builds() {
    let folder = Folder::new();
    for (kind, scheme) in [
        ("eviction", "bimodal"),
        ("admission", "small-first"),
        ("planner", "densest-first"),
        ("forwarding", "gossip"),
        ("player", "lru+affordable"),
    ] {
        let metrics = |headers: &str, library: &str| {
            let source = format!("\"$REPOSITORY/tests/released/second/plugins/{kind}.c\"");
            folder.shell(&format!("cc -shared -fPIC -I\"$REPOSITORY/{headers}\" {source} -o {library}"));
            let arguments = ["run", "s.json", "--seeds=1", "--plugin", library, "--scheme", scheme];
            folder.json(&arguments)["runs"][0]["metrics"].take()
        };
        let released = metrics("tests/released/second", "released.so");
        assert!(released["requests"].as_f64().unwrap() > 0.0, "{kind}");
        assert_eq!(released, metrics("include", "today.so"), "{kind}");
    }
}
