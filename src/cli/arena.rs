//! `reelcache arena`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::{ScenarioArgs, print, print_json};
use crate::{
    Error, Result,
    experiment::{
        Host, Manifest,
        arena::{self, Arena, draw, leads},
        files,
        folder::{self, Folder},
        report::Choice,
        summary::align,
    },
};

#[derive(clap::Args)]
pub struct Args {
    /// The scenarios' JSON files, such as examples/arena/*.json. Their sweeps are left out
    #[arg(required_unless_present = "draw", conflicts_with = "draw")]
    scenarios: Vec<PathBuf>,
    /// In place of scenario files, draw N arenas at random, and write them into the folder of --out
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000))]
    draw: Option<u32>,
    /// The number of the first arena to draw. Tune a scheme on one range of numbers, and report on another
    #[arg(long, value_name = "NUMBER", default_value_t = 1, requires = "draw")]
    first: u32,
    /// Run this scheme in place of the scenarios'; may be repeated. The first is held against the others
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Run the seeds 1 to N, in place of each scenario's own
    #[arg(long, value_name = "N")]
    seeds: Option<u64>,
    /// Set a dotted key in every scenario, such as viewers.0.player=bola
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Keep the runs, the reports and arena.svg here. Runs that it already holds are not done again
    #[arg(long, value_name = "DIR", default_value = "results/arena")]
    out: PathBuf,
}

impl Args {
    /// The given files, or those of the drawn arenas, which it writes.
    fn paths(&self) -> Result<Vec<PathBuf>> {
        let Some(count) = self.draw else { return Ok(self.scenarios.clone()) };
        let write = |place: u32| {
            let number = u64::from(self.first) + u64::from(place);
            let path = self.out.join(format!("drawn-{number}.json"));
            files::write_json(&path, &draw::scenario(number)?).map(|()| path)
        };
        (0..count).map(write).collect()
    }

    fn manifest(&self, path: &Path) -> Result<Manifest> {
        let mut scenario = ScenarioArgs { scenario: path.to_owned(), set: self.set.clone() }.load()?;
        scenario.set_value("sweep", json!({}))?;
        super::run::manifest(scenario, &self.scheme, self.seeds, Host::Fluid, false)
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let mut entries: Vec<(String, Manifest)> = Vec::new();
    for path in &args.paths()? {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if entries.iter().any(|(other, _)| *other == name) {
            let cause = format!("another scenario is named `{name}` too, and each needs a folder of its own");
            return Err(Error::input(cause).at(path.display()));
        }
        entries.push((name, args.manifest(path)?));
    }
    let mut arenas = Vec::new();
    for (name, manifest) in entries {
        let place = Folder::enter(&args.out.join(&name), &manifest, &Choice::default())?;
        let outcome = manifest.run_all(Some(&place.path));
        folder::report(&place.path, &place.path, Some(&outcome), &Choice::default())?;
        super::run::check(&manifest, &outcome).map_err(|error| error.at(&name))?;
        arenas.push(Arena::new(name, &manifest, &outcome.runs, args.draw.is_none())?);
    }
    let records = leads::records(&arenas);
    let (figure, document) = (args.out.join("arena.svg"), json!({"arenas": arenas, "records": records}));
    files::write_json(&args.out.join("arena.json"), &document)?;
    let mut tables = vec![align(&leads::by_arena(&arenas), 2), align(&leads::by_scheme(&records), 2)];
    if args.draw.is_none() {
        files::write(&figure, arena::figure::svg(&arenas).as_bytes())?;
        tables.splice(..0, [align(&arena::summary(&arenas), 3), align(&arena::bitrates(&arenas), 2)]);
        tables.push(format!("Figure: {}\n", figure.display()));
    }
    if json {
        return print_json(&document);
    }
    print(&format!(
        "Fluid host; means with 95% intervals. A lead is in linear QoE over the best other scheme, in % of its \
         bitrate.\n\n{}",
        tables.join("\n")
    ))
}
