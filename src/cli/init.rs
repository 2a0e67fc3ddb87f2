//! `reelcache init`: a scenario to start from.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Value, json};

use super::{print, print_json, starter, warn};
use crate::{
    Error, Result, Scenario,
    experiment::files,
    input::{
        inspect::{Facts, Options, TopologyFacts, inspect},
        kind::Kind,
        scenario::FORMAT,
    },
};

const VIDEOS: u32 = 20;
const MOST_EDGES: usize = 32;
/// Beyond this many nodes, betweenness would slow down every run.
const MOST_FOR_BETWEENNESS: usize = 5000;
/// For a video whose file does not say.
const SEGMENTS: u32 = 75;

#[derive(clap::Args)]
pub struct Args {
    /// A topology file
    #[arg(required_unless_present = "plugin")]
    topology: Option<PathBuf>,
    /// A DASH manifest, Sabre's movie or a table of sizes; without one, a ladder of constant bitrates
    video: Option<PathBuf>,
    /// Write a plug-in of this kind, and no scenario. It is in Python if --out ends in .py
    #[arg(long, value_name = "KIND", conflicts_with = "topology")]
    plugin: Option<starter::Kind>,
    /// The file to write, which must not exist yet; by default scenario.json, KIND.c, or the folder `plugin`
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

/// What a scenario is made from.
struct Sources {
    topology: PathBuf,
    video: Option<PathBuf>,
    out: PathBuf,
}

pub fn run(Args { topology, video, plugin, out }: Args, json: bool) -> Result<()> {
    match plugin {
        Some(kind) => starter::run(kind, out.as_deref(), json),
        None => {
            let (topology, out) = (topology.unwrap_or_default(), out.unwrap_or("scenario.json".into()));
            write_scenario(&Sources { topology, video, out }, json)
        }
    }
}

fn write_scenario(args: &Sources, json: bool) -> Result<()> {
    if args.out.symlink_metadata().is_ok() {
        return Err(Error::input("exists already; name another file with --out").at(args.out.display()));
    }
    let as_topology = Options { kind: Some(Kind::Topology), ..Options::default() };
    let (Facts::Topology(network), _) = inspect(&args.topology, &as_topology)? else {
        return Err(Error::input("is not a topology").at(args.topology.display()));
    };
    if network.largest_part < 2 {
        return Err(Error::input("has no link").at(args.topology.display()));
    }
    let folder = args.out.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    fs::create_dir_all(folder).map_err(|error| Error::input(error).at(folder.display()))?;
    let mut warnings = Vec::new();
    let centre = if network.nodes > MOST_FOR_BETWEENNESS { "highest-degree" } else { "highest-betweenness" };
    let document = json!({
        "format": FORMAT,
        "topology": {"file": relative(&args.topology, folder)?},
        "origins": {"pick": centre, "count": 1},
        "caches": [{"nodes": {"pick": "all"}, "size": cache_size(&network)}],
        "catalog": catalog(args.video.as_deref(), folder, &mut warnings)?,
        "viewers": [{"nodes": edges(&network), "count": 2, "access": "20Mbps", "zipf": 1.0, "session_gap": "10min",
                     "overlap": false}],
        "schemes": ["no-cache", "lru", "lfu"],
        "duration": "1h",
        "warmup": "20min",
        "seeds": 3,
    });
    let scenario = Scenario::from_document(&args.out, document);
    warnings.extend(scenario.resolve()?.1.warnings);
    files::write(&args.out, format!("{:#}\n", scenario.document()).as_bytes())?;
    warn(&warnings);
    let name = args.out.to_string_lossy();
    if json {
        return print_json(&json!({"scenario": name, "warnings": warnings}));
    }
    let quoted = shlex::try_quote(&name).map_err(Error::input)?;
    print(&format!(
        "Wrote {name}. Its roles, caches and viewers are guesses: edit them, then\n  reelcache run {quoted}\n"
    ))
}

/// A share that the caches divide, so that each holds a twentieth of the catalogue.
fn cache_size(network: &TopologyFacts) -> String {
    format!("{}%", 5 * (network.largest_part - 1))
}

fn edges(network: &TopologyFacts) -> Value {
    match network.leaves {
        2..=MOST_EDGES => json!({"pick": "leaves"}),
        0 | 1 => json!({"pick": "lowest-degree", "count": (network.largest_part / 2).min(MOST_EDGES)}),
        _ => json!({"pick": "sample", "count": MOST_EDGES, "among": {"pick": "leaves"}}),
    }
}

fn catalog(video: Option<&Path>, folder: &Path, warnings: &mut Vec<String>) -> Result<Value> {
    let Some(path) = video else {
        let bitrates = ["1Mbps", "2.5Mbps", "5Mbps", "8Mbps"];
        return Ok(
            json!({"videos": VIDEOS, "segments": SEGMENTS, "segment_duration": "4s", "bitrates": bitrates}),
        );
    };
    let (Facts::Video(facts), _) = inspect(path, &Options::default())? else {
        return Err(Error::input("is not a video").at(path.display()));
    };
    let mut catalog = json!({"file": relative(path, folder)?});
    if facts.videos == 1 {
        catalog["videos"] = VIDEOS.into();
    }
    let no_length = facts.segments.is_none() && facts.declared_length_s.is_none();
    for (key, value, missing) in [
        ("segment_duration", json!("4s"), facts.segment_duration_s.is_none()),
        ("segments", json!(SEGMENTS), no_length),
    ] {
        if missing {
            warnings.push(format!("{}: gives no `{key}`; the scenario guesses {value}", path.display()));
            catalog[key] = value;
        }
    }
    Ok(catalog)
}

/// A file as a scenario in that folder names it.
fn relative(file: &Path, folder: &Path) -> Result<String> {
    let real = |path: &Path| path.canonicalize().map_err(|error| Error::input(error).at(path.display()));
    let whole = real(file)?;
    let path = pathdiff::diff_paths(&whole, real(folder)?).unwrap_or(whole);
    path.to_str().map(str::to_owned).ok_or_else(|| Error::input("the name is not UTF-8").at(file.display()))
}
