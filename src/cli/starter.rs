//! `reelcache init --plugin`: a plug-in to start from, with all that it needs to be built.

use std::{
    fs,
    path::{Path, PathBuf},
};

use clap::ValueEnum;
use serde_json::json;

use super::{print, print_json};
use crate::{Error, Result, experiment::files};

#[derive(Clone, Copy, ValueEnum)]
pub enum Kind {
    Eviction,
    Admission,
    Planner,
    Forwarding,
    Player,
    /// A forwarding rule as a cargo package
    Rust,
}

/// A file of the checkout.
macro_rules! source {
    ($($path:literal),+) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), $("/", $path),+))
    };
}

/// The files of the crate that Rust plug-ins depend on.
macro_rules! sdk {
    ($($path:literal),+) => {
        [$((concat!("reelcache-plugin/", $path), source!("crates/plugin", $path))),+]
    };
}

struct Starter {
    /// The one to edit comes first.
    files: Vec<(PathBuf, String)>,
    build: String,
    library: PathBuf,
}

/// As one word of a shell line, which no program takes for a flag.
fn word(path: &Path) -> Result<String> {
    let text = path.to_str().ok_or_else(|| Error::input("the name is not UTF-8").at(path.display()))?;
    let text = if text.starts_with('-') { format!("./{text}") } else { text.to_owned() };
    shlex::try_quote(&text).map(String::from).map_err(Error::input)
}

/// An example's text in C and in Python.
macro_rules! example {
    ($stem:literal) => {
        [
            include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/plugins/", $stem, ".c")),
            include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/plugins/python/", $stem, ".py")),
        ]
    };
}

/// The file's ending chooses the language.
fn in_one_file(out: &Path, [text, python]: [&str; 2]) -> Result<Starter> {
    if out.extension().is_some_and(|ending| ending == "py") {
        return Ok(Starter {
            files: vec![(out.to_owned(), python.into())],
            build: String::new(),
            library: out.to_owned(),
        });
    }
    if out.extension().is_none_or(|ending| ending != "c") {
        return Err(Error::input("name a file that ends in .c or .py").at(out.display()).at("--out"));
    }
    let folder = out.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let (header, library) = (out.with_file_name("reelcache.h"), out.with_extension("so"));
    Ok(Starter {
        files: vec![(out.to_owned(), text.into()), (header, source!("include/reelcache.h").into())],
        build: format!("cc -O2 -shared -fPIC -I{} {} -o {}", word(folder)?, word(out)?, word(&library)?),
        library,
    })
}

fn in_rust(out: &Path) -> Result<Starter> {
    // A workspace of its own, so that it builds inside another's folder too.
    let manifest = source!("examples/plugins/rust/Cargo.toml")
        .replace("../../../crates/plugin", "reelcache-plugin")
        + "\n[workspace]\n";
    let own = [("src/lib.rs", source!("examples/plugins/rust/src/lib.rs")), ("Cargo.toml", &manifest)];
    let sdk =
        sdk!["Cargo.toml", "src/abi.rs", "src/context.rs", "src/lib.rs", "src/parts.rs", "src/registry.rs"];
    let (manifest, target) = (word(&out.join("Cargo.toml"))?, out.join("target"));
    Ok(Starter {
        files: own.into_iter().chain(sdk).map(|(name, text)| (out.join(name), text.to_owned())).collect(),
        build: format!("cargo build --release --manifest-path {manifest} --target-dir {}", word(&target)?),
        library: target.join("release").join(format!("libleast_loaded{}", std::env::consts::DLL_SUFFIX)),
    })
}

pub fn run(kind: Kind, out: Option<&Path>, json: bool) -> Result<()> {
    let out = |usual: &'static str| out.unwrap_or(Path::new(usual));
    let starter = match kind {
        Kind::Eviction => in_one_file(out("eviction.c"), example!("eviction")),
        Kind::Admission => in_one_file(out("admission.c"), example!("admission")),
        Kind::Planner => in_one_file(out("planner.c"), example!("planner")),
        Kind::Forwarding => in_one_file(out("forwarding.c"), example!("forwarding")),
        Kind::Player => in_one_file(out("player.c"), example!("player")),
        Kind::Rust => in_rust(out("plugin")),
    }?;
    // An earlier plug-in may have brought the same header.
    for (index, (path, text)) in starter.files.iter().enumerate() {
        let is_spare = index > 0 && fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes());
        if path.symlink_metadata().is_ok() && !is_spare {
            return Err(Error::input("exists already; name another place with --out").at(path.display()));
        }
    }
    starter.files.iter().try_for_each(|(path, text)| files::write(path, text.as_bytes()))?;
    let Starter { files, build, library } = &starter;
    if json {
        let files = Vec::from_iter(files.iter().map(|(path, _)| path));
        return print_json(&json!({"files": files, "build": build, "library": library}));
    }
    let (beside, build) = if build.is_empty() {
        ("", String::new())
    } else {
        (", with the interface beside it", format!("  {build}\n"))
    };
    print(&format!(
        "Wrote {}{beside}. Edit it, then\n{build}  reelcache check {}\n",
        files[0].0.display(),
        word(library)?
    ))
}
