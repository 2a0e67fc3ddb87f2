//! An experiment: every run of a scenario's sweep, schemes and seeds, each with a key that changes
//! whenever its result could.

use std::{
    fs,
    path::{self, Path, PathBuf},
    sync::OnceLock,
};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{Host, Program, files, host, merging::List, network::Network, own, plugins};
use crate::{
    Error, Result, Scenario, engine,
    input::{Reading, json, scenario::Point, text},
    schemes::{self, Caching},
};

/// The format of experiment.json that this release writes, and the newest that it reads.
const FORMAT: u64 = 1;
const MAX_RUNS: u64 = 1_000_000;
/// The most different networks that a manifest keeps for the report to draw.
const MAX_NETWORKS: usize = 100;
/// The keys of a scenario that no run's result depends on.
pub const UNHASHED: [&str; 4] = ["schemes", "seeds", "description", "labels"];
pub const FILE_NAME: &str = "experiment.json";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u64,
    /// Of reelcache.
    pub version: String,
    pub host: Host,
    /// The paths in the scenario are relative to this file.
    pub scenario_file: PathBuf,
    /// With the command line's settings applied.
    pub scenario: Value,
    /// Whether each run writes a row for each segment.
    pub segments: bool,
    /// With `--detail`, the length of its steps, or `auto`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    pub points: Vec<Point>,
    /// For each point, a hash of all that its runs depend on but their scheme and seed.
    #[serde(default)]
    pub fingerprints: Vec<String>,
    networks: Vec<Network>,
    /// For each point, its place in `networks`. Earlier releases kept a network for each of the first four points.
    #[serde(default)]
    network_of: Vec<Option<usize>>,
    pub jobs: Vec<Job>,
    /// What each command has asked for, the latest last.
    #[serde(default)]
    pub lists: Vec<List>,
    /// For `compare`: the user's program, which takes the place of the scenario.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub program: Option<Program>,
    /// The plug-ins that were loaded.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub plugins: Vec<plugins::Library>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Job {
    /// Its place in `points`.
    pub point: usize,
    pub scheme: String,
    pub seed: u64,
    pub key: String,
}

pub fn hash_file(hasher: &mut Sha256, path: &Path) -> Result<()> {
    let bytes = fs::read(path).map_err(|error| text::unreadable(error).at(path.display()))?;
    hasher.update(Sha256::digest(bytes));
    Ok(())
}

/// The programs themselves are hashed, since a rebuild need not change the version number.
fn hash_programs(host: Host) -> Result<Sha256> {
    static OWN: OnceLock<Result<Sha256>> = OnceLock::new();
    let own = OWN.get_or_init(|| {
        let mut hasher = Sha256::new();
        hash_file(&mut hasher, &own::program()?.code).map(|()| hasher)
    });
    let mut hasher = own.clone()?;
    if host == Host::Ndnsim {
        hash_file(&mut hasher, &host::ndnsim_program()?)?;
    }
    Ok(hasher)
}

/// Everything that the runs at one point depend on. More seeds or schemes change none of them.
fn hash_point(mut hasher: Sha256, scenario: &Scenario, reading: &Reading) -> Result<Sha256> {
    let keys = scenario.document().as_object().into_iter().flatten();
    for (key, value) in keys.filter(|(key, _)| !UNHASHED.contains(&key.as_str())) {
        hasher.update(format!("{key}={value}\n"));
        // Such as the viewers' player. Options alone choose no part.
        let text = if key == "options" { String::new() } else { value.to_string() };
        plugins::add_to(&mut hasher, |name| text.contains(name))?;
    }
    plugins::add_option_files(&mut hasher, scenario.document())?;
    reading.files.iter().try_for_each(|path| hash_file(&mut hasher, path))?;
    Ok(hasher)
}

pub fn hex(hasher: Sha256) -> String {
    hasher.finalize()[..12].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Everything that one scheme's runs at a point depend on.
fn hash_scheme(point: &Sha256, scheme: &str) -> Result<Sha256> {
    let mut hasher = point.clone();
    plugins::add_to(&mut hasher, |name| scheme.contains(name))?;
    plugins::add_option_files(&mut hasher, &scheme.into()).map(|()| hasher)
}

fn key(hasher: &Sha256, scheme: &str, seed: u64) -> String {
    hex(hasher.clone().chain_update(format!("{seed} {scheme}")))
}

impl Manifest {
    /// Checks every point and scheme, so that bad input stops the experiment before any run.
    /// Returns the warnings too.
    pub fn new(scenario: &Scenario, host: Host, segments: bool) -> Result<(Self, Vec<String>)> {
        Self::from_seed(scenario, host, segments, 1)
    }

    /// The same, with the seeds counted from `first`.
    pub fn from_seed(
        scenario: &Scenario,
        host: Host,
        segments: bool,
        first: u64,
    ) -> Result<(Self, Vec<String>)> {
        let (spec, points) = (scenario.spec()?, scenario.points()?);
        let seeds = spec.seeds.unwrap_or(1);
        check_size(&spec.schemes, seeds, points.len()).map_err(|error| scenario.blame(error))?;
        let programs = hash_programs(host)?;
        let (mut jobs, mut warnings, mut networks) = (Vec::new(), Vec::new(), Vec::new());
        let (mut fingerprints, mut network_of) = (Vec::new(), Vec::new());
        for (point, (_, scenario)) in points.iter().enumerate() {
            let (world, mut reading) = scenario.resolve()?;
            if host == Host::Fluid && world.topology.links().iter().any(|link| link.loss > 0.0) {
                reading
                    .warnings
                    .push("the fluid host does not model packet loss; use --host ndnsim for that".into());
            }
            reading.warnings.extend(engine::overload(&world));
            let hasher = hash_point(programs.clone(), scenario, &reading)?;
            fingerprints.push(hex(hasher.clone()));
            for scheme in &spec.schemes {
                let (parts, _) = engine::assemble(scheme, &world).map_err(|error| scenario.blame(error))?;
                if host == Host::Fluid && matches!(parts.caching, Caching::Host) {
                    return Err(scenario.blame(crate::fluid::no_host_stores()));
                }
                let hasher = hash_scheme(&hasher, scheme)?;
                jobs.extend((first..first + seeds).map(|seed| Job {
                    point,
                    scheme: scheme.clone(),
                    seed,
                    key: key(&hasher, scheme, seed),
                }));
            }
            engine::check_runnable(&world).map_err(|error| scenario.blame(error))?;
            let network = Network::of(&world);
            if networks.len() < MAX_NETWORKS && !networks.contains(&network) {
                networks.push(network.clone());
            }
            network_of.push(networks.iter().position(|known| *known == network));
            reading.warnings.retain(|warning| !warnings.contains(warning));
            warnings.append(&mut reading.warnings);
        }
        let manifest = Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            host,
            scenario_file: path::absolute(scenario.path()).map_err(Error::failure)?,
            scenario: scenario.document().clone(),
            segments,
            points: points.into_iter().map(|(point, _)| point).collect(),
            detail: None,
            fingerprints,
            networks,
            network_of,
            lists: Vec::new(),
            jobs,
            program: None,
            plugins: plugins::loaded()?.into(),
        };
        Ok((manifest, warnings))
    }

    /// The runs of a user's own program at each point, under each scheme and seed.
    pub fn of_program(program: Program, points: Vec<Point>, schemes: &[String], seeds: u64) -> Result<Self> {
        check_size(schemes, seeds, points.len())?;
        let (mut jobs, hashers) = (Vec::new(), program.hashes(&points)?);
        for (point, hasher) in hashers.iter().enumerate() {
            for scheme in schemes {
                let hasher = &hash_scheme(hasher, scheme)?;
                jobs.extend((1..=seeds).map(|seed| Job {
                    point,
                    scheme: scheme.clone(),
                    seed,
                    key: key(hasher, scheme, seed),
                }));
            }
        }
        Ok(Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            host: Host::Ndnsim,
            scenario_file: program.path.clone(),
            scenario: serde_json::json!({"program": program.path, "arguments": program.arguments, "timer_sweeper": program.sweeps}),
            segments: false,
            points,
            detail: None,
            fingerprints: hashers.into_iter().map(hex).collect(),
            networks: Vec::new(),
            network_of: Vec::new(),
            lists: Vec::new(),
            jobs,
            program: Some(program),
            plugins: plugins::loaded()?.into(),
        })
    }

    pub fn save(&self, folder: &Path) -> Result<()> {
        files::write_json(&folder.join(FILE_NAME), self)
    }

    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let manifest: Self = json::stored(&path, FORMAT)?;
        // A key names files, which may be moved.
        let is_sound =
            |job: &&Job| !job.key.is_empty() && job.key.chars().all(|letter| letter.is_ascii_alphanumeric());
        match manifest.jobs.iter().find(|job| !is_sound(job)) {
            Some(job) => {
                Err(Error::input(format!("`{}` is not the key of a run", job.key)).at(path.display()))
            }
            None => Ok(manifest),
        }
    }

    pub fn network_at(&self, point: usize) -> Option<&Network> {
        self.networks.get(self.network_of.get(point).copied().unwrap_or(Some(point))?)
    }

    /// The swept values of a job.
    pub fn point_of(&self, job: &Job) -> Result<&Point> {
        self.points
            .get(job.point)
            .ok_or_else(|| Error::input(format!("{FILE_NAME} has no point {}", job.point)))
    }

    /// The scenario at a job's point.
    pub fn scenario_for(&self, job: &Job) -> Result<Scenario> {
        Scenario::from_document(&self.scenario_file, self.scenario.clone()).at(self.point_of(job)?)
    }

    /// A job that runs later, or elsewhere, must find the inputs and the program that it was made for.
    pub fn check_current(&self, job: &Job) -> Result<()> {
        let hasher = match &self.program {
            Some(program) => hash_scheme(
                &program.hashes(std::slice::from_ref(self.point_of(job)?))?.remove(0),
                &job.scheme,
            )?,
            None => {
                let scenario = self.scenario_for(job)?;
                let point = hash_point(hash_programs(self.host)?, &scenario, &scenario.resolve()?.1)?;
                hash_scheme(&point, &job.scheme)?
            }
        };
        if key(&hasher, &job.scheme, job.seed) == job.key {
            return Ok(());
        }
        Err(Error::input(
            "an input file, a plug-in or reelcache itself has changed since the jobs were written; write them again",
        ))
    }
}

fn check_size(schemes: &[String], seeds: u64, points: usize) -> Result<()> {
    if schemes.is_empty() {
        return Err(schemes::none_named());
    }
    if seeds == 0 {
        return Err(Error::input("must be at least 1").at("seeds"));
    }
    if seeds.saturating_mul((schemes.len() * points) as u64) > MAX_RUNS {
        return Err(Error::input(format!("points x schemes x seeds is over the limit of {MAX_RUNS} runs")));
    }
    match (1..schemes.len()).find(|&index| schemes[..index].contains(&schemes[index])) {
        Some(index) => Err(Error::input(format!("lists `{}` twice", schemes[index])).at("schemes")),
        None => Ok(()),
    }
}
